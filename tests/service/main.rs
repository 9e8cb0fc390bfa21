//! The real binary: `solve` and `check`, Google's service, the TCP guard, drivers' links, and days on roads.

mod commands;
#[path = "../common/mod.rs"]
pub mod common;
mod days;
mod drivers;
mod google;
mod guard;
mod mock_osrm;
mod requests;
