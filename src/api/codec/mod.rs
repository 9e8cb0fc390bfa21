//! What the JSON and text formats share. Both are translated to and from protobuf's wire format, driven by the
//! descriptors of `proto/`, so a new field needs no code here.

pub mod refusal;
pub mod runtime;
#[cfg(test)]
pub mod samples;
pub mod scalar;
pub mod schema;
pub mod wire;
