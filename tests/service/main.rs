//! The real binary: `solve` and `check`, Google's service, the TCP guard, and days on roads.

mod commands;
mod mock_osrm;
mod requests;
