//! Facts in, plan out. No I/O and no clock.
//!
//! A plan has one part for each vehicle, which holds that vehicle's share of the request and its route. A repair builds
//! the parts that are stale again, assembles a few of them into a small request, and has the engine solve it and the
//! checker check it. The whole request and response are assembled only for the search and for readers.

mod assembly;
mod attempts;
mod balance;
mod build;
mod changes;
mod export;
mod format_1;
mod improve;
mod inputs;
mod late;
mod lookahead;
mod nearby;
mod part;
mod plan;
mod relax;
mod repair;
mod solve;
mod stale;
mod stored;
mod tracker;
mod trips;
mod undone;
mod votes;

pub use inputs::Planner;
#[cfg(any(test, feature = "fuzzing"))]
pub use inputs::{Check, READING};
pub use part::{Entry, Late, Part, Role};
pub use plan::{Change, Plan, Warning};
pub use repair::Occasion;
#[cfg(test)]
pub use solve::REPAIR;
pub use tracker::{Tracker, Verdict};
