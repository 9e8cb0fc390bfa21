//! An event in short, as the cause of a change.

use serde::Serialize;
use serde_with::skip_serializing_none;

use super::event::Body;
use crate::api::time;

/// It is stored with plans, so its field numbers are for good.
#[skip_serializing_none]
#[derive(Clone, PartialEq, Serialize, prost::Message)]
pub struct Cause {
    /// Its number. `None` where the cause is no event.
    #[prost(uint64, optional, tag = "1")]
    pub event: Option<u64>,
    /// The event's type; else `clock`, for time that has passed or roads that have become known.
    #[prost(string, tag = "2")]
    #[serde(rename = "type")]
    pub kind: String,
    #[prost(string, optional, tag = "3")]
    pub id: Option<String>,
    #[prost(int64, tag = "4")]
    #[serde(rename = "time", serialize_with = "time::serialize")]
    pub time_s: i64,
    #[prost(string, optional, tag = "5")]
    pub vehicle: Option<String>,
    #[prost(string, optional, tag = "6")]
    pub shipment: Option<String>,
}

impl Cause {
    pub fn of(number: u64, id: Option<String>, time_s: i64, body: &Body) -> Self {
        let (vehicle, shipment) = (body.vehicle().map(Into::into), body.shipment().map(Into::into));
        Self { event: Some(number), kind: body.name().into(), id, time_s, vehicle, shipment }
    }
}
