//! Protobuf times as whole seconds.

use prost_types::{Duration, Timestamp};

use super::pb;

/// Where `globalEndTime` lies when it is not set: the start of 1971.
pub const DEFAULT_GLOBAL_END_S: i64 = 31_536_000;

/// A field that holds `unix_s`.
pub fn timestamp(unix_s: i64) -> Option<Timestamp> {
    Some(Timestamp { seconds: unix_s, nanos: 0 })
}

/// A field that holds `seconds`.
pub fn duration(seconds: i64) -> Option<Duration> {
    Some(Duration { seconds, nanos: 0 })
}

/// Seconds since 1970, if the field is set.
pub fn unix_s(field: Option<Timestamp>) -> Option<i64> {
    field.map(|time| time.seconds)
}

/// The length of a duration; an unset one is zero.
pub fn seconds(field: Option<Duration>) -> i64 {
    field.map_or(0, |span| span.seconds)
}

/// The model's first and last second, defaults applied.
pub fn horizon_s(model: &pb::ShipmentModel) -> (i64, i64) {
    (unix_s(model.global_start_time).unwrap_or(0), unix_s(model.global_end_time).unwrap_or(DEFAULT_GLOBAL_END_S))
}
