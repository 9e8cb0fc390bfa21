//! A depot's day: events in, plans out. No I/O and no clock.
//!
//! An event is read, judged against the day and the published plan, and applied. The day holds facts alone. To plan,
//! it is turned into a request that is feasible by construction, which the engine solves and the checker checks.

mod accept;
mod apply;
mod changes;
mod event;
mod gist;
mod journey;
mod late;
mod opening;
mod plan;
mod planner;
mod recipe;
mod rejection;
mod request;
mod settings;
mod simulation;
mod site;
mod solving;
mod state;
#[cfg(test)]
mod tests;
mod text;
mod views;
mod windows;

pub use accept::Accepted;
pub use changes::Change;
pub use event::{Batch, Body, Event, MAX_EVENTS, read};
pub use late::Late;
pub use plan::Plan;
pub use planner::Planner;
pub use rejection::Rejection;
pub use settings::{Context, Departures, Settings};
pub use simulation::{Mix, Simulator};
pub use state::Day;
pub use views::{RouteView, Unplanned};
