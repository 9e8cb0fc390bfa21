//! Plans a delivery fleet's day and re-plans it as events arrive.

// In import order: each module uses only those above it.

mod api;

mod travel;

mod model;

mod schedule;

mod search;

mod check;

mod engine;

mod day;

mod config;

mod store;

mod inbox;

mod service;

mod daemon;

mod server;

#[doc(hidden)]
pub mod cli;

#[cfg(test)]
mod conformance;
