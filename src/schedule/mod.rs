//! The best times and the exact cost of a given order of stops, and the places where a shipment might fit.
//!
//! Every rule of the model is known here and nowhere in the search.

mod alone;
mod bill;
mod calm;
mod fined_scan;
mod fines;
mod limits;
pub mod loads;
mod pricing;
mod probe;
mod route;
mod rule;
mod scan;
mod shipment_types;
mod slack;
mod sweep;
mod tails;
mod timing;
mod unloading;

pub use alone::{Hindrance, Outset};
pub use bill::{Item, bill};
pub use fines::Fines;
pub use pricing::Pricer;
pub use route::{Placement, Route, Stop, Tail, TimedBreak};
pub use rule::{Broken, Rule};
pub use scan::{Collector, Scanner};
pub use tails::cheapest_tail_swap;
pub use timing::Care;
