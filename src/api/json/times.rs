//! Durations and timestamps, as a string or as `{"seconds", "nanos"}`.

use jiff::tz::TimeZone;
use prost_types::{Duration, Timestamp};

use super::reader::members;
use super::scanner::Scanner;
use crate::api::codec::refusal::{Read, quoted, refuse};
use crate::api::codec::scalar;
use crate::api::codec::schema::MessageType;
use crate::api::time::parse_timestamp;

pub fn duration(scanner: &mut Scanner) -> Read<Duration> {
    if scanner.peek() == Some(b'{') {
        return parts(scanner).map(|(seconds, nanos)| Duration { seconds, nanos });
    }
    let text = scanner.scalar("a duration such as \"300s\"")?;
    parse_duration(text.trim_ascii())
        .map_or_else(|| refuse(format!("expected seconds and an s, such as \"300s\", found {}", quoted(&text))), Ok)
}

pub fn timestamp(scanner: &mut Scanner, zone: Option<&TimeZone>) -> Read<Timestamp> {
    if scanner.peek() == Some(b'{') {
        return parts(scanner).map(|(seconds, nanos)| Timestamp { seconds, nanos });
    }
    parse_timestamp(&scanner.scalar("a time such as \"2027-03-01T08:00:00Z\"")?, zone).or_else(refuse)
}

fn parts(scanner: &mut Scanner) -> Read<(i64, i32)> {
    let (mut seconds, mut nanos) = (0, 0);
    let message = MessageType::named("google.protobuf.Duration").expect("proto/ imports it");
    members(
        scanner,
        |scanner| scanner,
        message,
        |scanner, field| {
            let text = scanner.scalar("a number")?;
            match field.number {
                1 => seconds = scalar::int64(&text)?,
                _ => nanos = scalar::int32(&text)?,
            }
            Ok(())
        },
    )?;
    Ok((seconds, nanos))
}

fn parse_duration(text: &str) -> Option<Duration> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let text = text.strip_suffix('s')?;
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    if fraction.len() > 9 || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let nanos = fraction.parse::<i32>().ok()? * 10_i32.pow(9 - fraction.len() as u32);
    Some(Duration { seconds: whole.parse::<i64>().ok()? * i64::from(sign), nanos: nanos * sign })
}
