//! Days with the real engine and checker, under a clock that the tests set.

mod accepting;
mod calm;
mod choices;
pub(crate) mod depot;
mod events;
mod field_cases;
mod late_rules;
mod learning;
mod planning;
mod positions;
pub(crate) mod random_day;
mod reading;
mod retractions;
mod route_set;
mod rules;
mod simulated;
pub(crate) mod street;
mod trips;
mod waiting;
