//! The best times and the exact cost of a given order of stops, and the places where a shipment might fit.
//!
//! Every rule of the model is known here and nowhere in the search.

mod alone;
mod bill;
mod choices;
mod fines;
mod pause;
mod positions;
mod pricing;
mod probe;
mod route;
mod rules;
mod scan;
mod slack;
mod sweep;
mod tails;
#[cfg(test)]
mod tests;
mod timing;
mod traffic;

pub use alone::{Hindrance, Outset};
pub use bill::{Item, bill};
pub use fines::Fines;
pub use pricing::Pricer;
pub use route::{Placement, Route, Stop, Tail, TimedBreak};
pub use rules::{Broken, Excess, Rule, calm, loads, precedence, shipment_types, trips, windows};
pub use scan::{Collector, Scanner};
pub use tails::TailScanner;
pub use timing::Care;
