//! Plans a delivery fleet's day and re-plans it as events arrive.
//!
//! The daemon is the `replan` binary. As a library, replan solves one request of Google's Route Optimization API
//! with [`Solver`], offline:
//!
//! ```
//! let request = r#"{
//!   "useGeodesicDistances": true,
//!   "geodesicMetersPerSecond": 10,
//!   "model": {
//!     "vehicles": [{"startLocation": {"latitude": 52.0, "longitude": 4.0}, "costPerKilometer": 1}],
//!     "shipments": [
//!       {"label": "far", "deliveries": [{"arrivalLocation": {"latitude": 52.2, "longitude": 4.0}}]},
//!       {"label": "near", "deliveries": [{"arrivalLocation": {"latitude": 52.1, "longitude": 4.0}}]}
//!     ]
//!   }
//! }"#;
//! let response = replan::Solver::new().timeout(std::time::Duration::from_secs(5)).solve(request)?;
//!
//! let response: serde_json::Value = serde_json::from_str(&response)?;
//! assert_eq!(response["routes"][0]["visits"][0]["shipmentLabel"], "near");
//! assert!(replan::Solver::new().solve(r#"{"model": {"shipments": [{}]}}"#).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// In import order: each module uses only those above it.

mod api;

mod travel;

mod model;

mod schedule;

mod search;

mod check;

mod engine;

mod day;

mod history;

mod planner;

mod views;

mod simulation;

mod sheets;

mod roads;

mod config;

mod store;

mod inbox;

mod service;

mod daemon;

mod server;
mod solver;
pub use solver::{Error, Solver};

#[doc(hidden)]
pub mod cli;

#[cfg(test)]
mod conformance;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod scenarios;
