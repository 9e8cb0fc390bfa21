//! What a newcomer and a depot's own systems meet first, against the real binary.

#[path = "../common/mod.rs"]
pub mod common;

mod addresses;
mod demo;
mod learning;
mod records;
mod simulate;
mod tables;
