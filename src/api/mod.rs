//! Google's messages: reading, writing and validation.

pub mod fault;
mod reading;
pub mod time;

pub use reading::{Loads, Reading};

#[allow(missing_docs, clippy::all, reason = "generated from proto/")]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/messages.rs"));
}

pub use generated::google::maps::routeoptimization::v1 as pb;
pub use generated::google::r#type::LatLng;
