//! Matrix rows, which are nearly all of a large request. Their usual spelling is read eight bytes at a time.

use prost_types::Duration;

use super::reader::members;
use super::scanner::Scanner;
use super::times;
use crate::api::codec::refusal::Read;
use crate::api::codec::scalar;
use crate::api::codec::schema::{Kind, MessageType};
use crate::api::pb::shipment_model::duration_distance_matrix::Row;

/// The bytes that a quick reader may look at.
type Window = [u8; 24];

pub fn row(scanner: &mut Scanner, message: &MessageType, likely_length: usize) -> Read<Row> {
    let mut row = Row::default();
    members(
        scanner,
        |scanner| scanner,
        message,
        |scanner, field| {
            if field.kind == Kind::Double {
                let any_double = |scanner: &mut Scanner| scalar::double(&scanner.scalar("a number")?);
                row.meters = list(scanner, likely_length, quick_double, any_double)?;
            } else {
                row.durations = list(scanner, likely_length, quick_duration, times::duration)?;
            }
            Ok(())
        },
    )?;
    Ok(row)
}

/// `quick` gives a value and its length, which counts only if a comma follows; `any` reads all the rest.
fn list<T>(
    scanner: &mut Scanner,
    capacity: usize,
    quick: impl Fn(&Window) -> Option<(T, usize)>,
    any: impl Fn(&mut Scanner) -> Read<T>,
) -> Read<Vec<T>> {
    let bytes = scanner.text.as_bytes();
    let mut more = scanner.enter(*b"[]")?;
    let mut items = Vec::with_capacity(capacity);
    while more {
        let mut at = scanner.at;
        while let Some(window) = bytes[at..].first_chunk()
            && let Some((item, length)) = quick(window)
            && window[length] == b','
        {
            items.push(item);
            at += length + 1;
            while let Some(b' ' | b'\n' | b'\r' | b'\t') = bytes.get(at) {
                at += 1;
            }
        }
        scanner.at = at;
        items.push(any(scanner).map_err(|refusal| refusal.within(format_args!("[{}]", items.len())))?);
        more = scanner.more(b']')?;
    }
    Ok(items)
}

#[inline]
fn quick_duration(window: &Window) -> Option<(Duration, usize)> {
    let (seconds, digits) = leading_digits(&window[1..])?;
    let framed = window[0] == b'"' && window[digits + 1] == b's' && window[digits + 2] == b'"';
    framed.then_some((Duration { seconds, nanos: 0 }, digits + 3))
}

#[inline]
fn quick_double(window: &Window) -> Option<(f64, usize)> {
    const POWERS_OF_TEN: [i64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    let (whole, digits) = leading_digits(window).filter(|&(_, digits)| digits == 1 || window[0] != b'0')?;
    if window[digits] != b'.' {
        return Some((whole as f64, digits));
    }
    let (fraction, places) = leading_digits(&window[digits + 1..])?;
    // Both sides of the division are exact, so the quotient is correctly rounded.
    let scale = POWERS_OF_TEN[places];
    Some(((whole * scale + fraction) as f64 / scale as f64, digits + 1 + places))
}

/// The value and the count of one to seven digits, found without a branch on their count.
#[inline]
fn leading_digits(bytes: &[u8]) -> Option<(i64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let values = u64::from_le_bytes(*bytes.first_chunk()?) ^ (EACH * 0x30);
    let above_nine = (values.wrapping_add(EACH * 0x76) | values) & (EACH * 0x80);
    let count = above_nine.trailing_zeros() as usize / 8;
    if !(1..8).contains(&count) {
        return None;
    }
    let ones = values << (64 - 8 * count);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some(((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64, count))
}
