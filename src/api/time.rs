//! Protobuf times as whole seconds, and as text.

use jiff::fmt::temporal::Pieces;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, civil};
use prost_types::{Duration, Timestamp};

use super::codec::refusal::quoted;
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

const EPOCH: civil::DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// Reads RFC 3339, also with a space for the `T` or without seconds. A time with no UTC offset is local to `zone`.
pub fn parse_timestamp(text: &str, zone: Option<&TimeZone>) -> Result<Timestamp, String> {
    let pieces = Pieces::parse(text.trim_ascii()).ok();
    let Some((pieces, time)) = pieces.as_ref().and_then(|pieces| Some((pieces, pieces.time()?))) else {
        return Err(format!("expected a date and time such as \"2027-03-01T08:00:00Z\", found {}", quoted(text)));
    };
    let local = pieces.date().to_datetime(time);
    let zone = zone.filter(|_| pieces.time_zone_annotation().is_none());
    let offset = match (pieces.to_numeric_offset(), zone.map(|zone| zone.to_ambiguous_timestamp(local).offset())) {
        (Some(offset), _) | (None, Some(AmbiguousOffset::Unambiguous { offset })) => offset,
        (None, found) => {
            let cause = match found {
                None => "has no time zone",
                Some(AmbiguousOffset::Gap { .. }) => "is skipped when the clocks go forward",
                Some(_) => "comes twice when the clocks go back",
            };
            return Err(format!("{} {cause}; add Z or a UTC offset such as +01:00", quoted(text)));
        }
    };
    let whole = local.duration_since(EPOCH) - SignedDuration::from_nanos(time.subsec_nanosecond().into());
    Ok(Timestamp { seconds: whole.as_secs() - i64::from(offset.seconds()), nanos: time.subsec_nanosecond() })
}

/// Appends RFC 3339 in UTC, unless the time has no such form.
pub(super) fn push_timestamp(out: &mut String, time: Timestamp) -> bool {
    let Ok(at) = EPOCH.checked_add(SignedDuration::from_secs(time.seconds)) else { return false };
    if at.year() < 1 || !(0..1_000_000_000).contains(&time.nanos) {
        return false;
    }
    let (century, year) = ((at.year() / 100) as i8, (at.year() % 100) as i8);
    let pairs = [century, year, at.month(), at.day(), at.hour(), at.minute(), at.second()];
    let mut text = *b"0000-00-00T00:00:00";
    for (at, pair) in [0, 2, 5, 8, 11, 14, 17].into_iter().zip(pairs) {
        text[at] += pair as u8 / 10;
        text[at + 1] += pair as u8 % 10;
    }
    out.push_str(str::from_utf8(&text).expect("digits are ASCII"));
    push_fraction(out, time.nanos as u32);
    out.push('Z');
    true
}

/// Appends none, three, six or nine decimals, as proto3 JSON asks.
pub(super) fn push_fraction(out: &mut String, nanos: u32) {
    if nanos != 0 {
        out.push_str(&format!(".{nanos:09}"));
        while out.ends_with("000") {
            out.truncate(out.len() - 3);
        }
    }
}

/// A second as RFC 3339 in UTC, for messages; as a number if it is beyond the calendar.
pub fn time_text(unix_s: i64) -> String {
    let mut text = String::new();
    if push_timestamp(&mut text, Timestamp { seconds: unix_s, nanos: 0 }) { text } else { unix_s.to_string() }
}

pub const HOUR_S: i64 = 3_600;
pub const DAY_S: i64 = 24 * HOUR_S;

/// The start and the end of a route's break.
pub fn break_span_s(taken: &super::pb::shipment_route::Break) -> Option<(i64, i64)> {
    unix_s(taken.start_time).map(|start_s| (start_s, start_s + seconds(taken.duration)))
}

/// For serde: Unix seconds as [`time_text`].
pub fn serialize<S: serde::Serializer>(unix_s: &i64, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&time_text(*unix_s))
}

pub fn serialize_optional<S: serde::Serializer>(unix_s: &Option<i64>, out: S) -> Result<S::Ok, S::Error> {
    serde::Serialize::serialize(&unix_s.map(time_text), out)
}
