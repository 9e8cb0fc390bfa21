//! Google's messages: reading, writing and validation.

pub mod binary;
mod code_page;
mod codec;
pub mod fault;
pub mod injection;
pub mod json;
mod map;
mod nearest;
pub mod objectives;
mod reading;
mod shared;
pub mod table;
pub mod text;
pub mod textproto;
pub mod time;
pub mod validate;

pub use codec::refusal::{quoted, suggestion};
pub use map::Map;
pub use nearest::nearest;
pub use reading::{Loads, Reading};
pub use shared::Shared;

#[allow(missing_docs, clippy::all, reason = "generated from proto/")]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/messages.rs"));
}

pub use generated::google::maps::routeoptimization::v1 as pb;
pub use generated::google::r#type::LatLng;
pub use generated::google::{longrunning, rpc};

/// Any message generated from `proto/`.
pub trait Message: prost::Name + Default + 'static {}

impl<M: prost::Name + Default + 'static> Message for M {}

#[cfg(test)]
pub use codec::samples;
