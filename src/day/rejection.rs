//! Why an event or a question is refused.

use std::fmt;

use crate::api::fault::{Fault, describe, field_path};
use crate::api::json::ReadError;

/// A refusal that has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    /// Empty if it is about the whole event.
    pub field: String,
    pub cause: String,
}

impl Rejection {
    pub(super) fn new(field: &str, cause: impl Into<String>) -> Self {
        Self { field: field.into(), cause: cause.into() }
    }

    /// Refuses `label`, and names the nearest of `known`.
    pub(super) fn unknown<'a>(field: &str, what: &str, label: &str, known: impl Iterator<Item = &'a str>) -> Self {
        const CANDIDATES: usize = 16;
        let plain = |label: &str| label.chars().take(64).flat_map(char::to_lowercase).collect::<String>();
        let given = plain(label);
        // An edit distance to each of 10,000 labels would let a file of stale events hold up the day.
        let mut candidates: Vec<_> = known.map(|known| (unlike_middle(label, known), known)).collect();
        if candidates.len() > CANDIDATES {
            candidates.select_nth_unstable(CANDIDATES);
        }
        let distance = |known: &&str| strsim::osa_distance(&given, &plain(known));
        let nearest = candidates.into_iter().take(CANDIDATES).map(|(_, known)| known).min_by_key(distance);
        let hint = nearest.map(|nearest| format!("; the nearest is {}", quoted(nearest))).unwrap_or_default();
        Self::new(field, format!("there is no {what} {}{hint}", quoted(label)))
    }

    /// Passes if validation of the message in `field` found no errors.
    pub(super) fn unless_valid(field: &str, errors: &[Fault]) -> Result<(), Self> {
        const SHOWN: usize = 10;
        let Some(first) = errors.first() else { return Ok(()) };
        let path = first.fields.first().map(field_path).filter(|path| !path.is_empty());
        let mut causes: Vec<String> = errors.iter().take(SHOWN).map(describe).collect();
        if let Some(cause) = path.as_ref().and_then(|path| causes[0].strip_prefix(path)?.strip_prefix(": ")) {
            causes[0] = cause.to_owned();
        }
        if errors.len() > SHOWN {
            causes.push(format!("and {} more", errors.len() - SHOWN));
        }
        Err(Self { field: path.map_or(field.into(), |path| format!("{field}.{path}")), cause: causes.join("; ") })
    }
}

/// How much of the longer label is left without the beginning and the end that the two share.
fn unlike_middle(a: &str, b: &str) -> usize {
    let is_alike = |(a, b): &(u8, u8)| a.eq_ignore_ascii_case(b);
    let front = a.bytes().zip(b.bytes()).take_while(is_alike).count();
    let back = a.bytes().rev().zip(b.bytes().rev()).take_while(is_alike).count();
    a.len().max(b.len()) - (front + back).min(a.len().min(b.len()))
}

impl From<ReadError> for Rejection {
    fn from(ReadError { field, cause, .. }: ReadError) -> Self {
        Self { field, cause }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.field.is_empty() { out.write_str(&self.cause) } else { write!(out, "{}: {}", self.field, self.cause) }
    }
}

impl std::error::Error for Rejection {}

/// Returns early with a [`Rejection`] of a field.
macro_rules! reject {
    ($field:expr, $($cause:tt)+) => {
        return Err($crate::day::Rejection::new($field, format!($($cause)+)))
    };
}

pub(super) use {crate::api::quoted, reject};
