//! The daemon as its users meet it: the real binary, its inbox and its socket.

#[path = "../common/mod.rs"]
pub mod common;

mod clients;
// These order faults that only a debug build obeys.
#[cfg(debug_assertions)]
mod crashes;
mod inbox;
mod long_runs;
mod socket;
mod store;
mod systemd;
mod tls;
mod webhook;
mod week;
mod whole_day;

use common::{DAY_START_S, Depot, town_day};

/// A daemon with a small day as event 1, and its plan settled.
fn depot_with_day(config: &str) -> Depot {
    let depot = Depot::start(config);
    depot.apply(&town_day(DAY_START_S, 2, 8));
    depot
}
