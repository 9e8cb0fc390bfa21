//! What a depot reports, and its text.

mod body;
mod envelope;
mod fields;
mod read;
mod write;

pub use body::{Body, Details, EventName, LockLevel, Outcome, Terms, Visit, VisitKind};
pub use envelope::{Event, Leaving, Resolved, RouteTotals, Source};
pub use read::{Batch, MAX_EVENTS, read};
