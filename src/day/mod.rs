//! The facts of a depot's day: events, whether they are accepted, and where goods are. No I/O, no clock, no solver.
//!
//! An event is read, judged against the day and the published plan, and applied.

mod accept;
mod address;
mod apply;
mod assignment;
mod book;
mod booking;
pub mod calendar;
mod cause;
mod event;
mod journey;
pub mod loads;
mod log;
mod misplaced;
mod opening;
mod order;
mod places;
mod published;
mod record;
mod rejection;
mod retraction;
mod settings;
mod site;
mod split;
mod state;
pub mod tags;
mod turnover;
mod vehicle;
pub mod windows;

pub use accept::{Accepted, give_labels};
pub use address::{AddressMatch, Candidate, Precision};
pub use assignment::Assignment;
pub use book::{Book, DRAFT_ROUTES, List, StoredBook, Term};
pub use booking::{Booking, has_outgrown};
pub use cause::Cause;
#[cfg(test)]
pub use event::EventName;
pub use event::{
    Batch, Body, Details, Event, LockLevel, MAX_EVENTS, Outcome, Resolved, RouteTotals, Source, Terms, Visit,
    VisitKind, read,
};
pub use journey::{Boarding, Ending, Journey, Ride, Task, is_in_vain};
pub use misplaced::misplacement;
pub use order::{DepotCall, Order, Report, clear_ride_limits, service_s};
pub use published::{PlannedCall, PlannedVisit, PublishedPlan};
pub use rejection::Rejection;
pub use settings::{Context, Departures, Leave, Settings};
pub use site::Site;
pub use state::Day;
pub use vehicle::{Departure, VehicleState};
