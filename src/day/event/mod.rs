//! What a depot reports, and its text.

mod body;
mod fields;
mod read;
mod write;

pub use body::{Body, Details, Event, Leaving, LockLevel, Outcome, Resolved, Source, Terms, Visit, VisitKind};
pub use read::{Batch, MAX_EVENTS, read};
