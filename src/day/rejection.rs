//! Why an event or a question is refused.

use crate::api::fault::{Fault, describe, field_path};
use crate::api::json::ReadError;
use crate::api::nearest;

/// A refusal that has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}{}{cause}", if field.is_empty() { "" } else { ": " })]
pub struct Rejection {
    /// Empty if it is about the whole event.
    pub field: String,
    pub cause: String,
}

impl Rejection {
    pub fn new(field: &str, cause: impl Into<String>) -> Self {
        Self { field: field.into(), cause: cause.into() }
    }

    /// Refuses `label`, and names the nearest of `known`.
    pub fn unknown<'a>(field: &str, what: &str, label: &str, known: impl Iterator<Item = &'a str>) -> Self {
        let hint = nearest(label, known)
            .map(|(nearest, _)| format!("; the nearest is {}", quoted(nearest)))
            .unwrap_or_default();
        Self::new(field, format!("there is no {what} {}{hint}", quoted(label)))
    }

    /// Passes if validation of the message in `field` found no errors.
    pub fn unless_valid(field: &str, errors: &[Fault]) -> Result<(), Self> {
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

impl From<ReadError> for Rejection {
    fn from(ReadError { field, cause, .. }: ReadError) -> Self {
        Self { field, cause }
    }
}

/// Returns early with a [`Rejection`] of a field.
macro_rules! reject {
    ($field:expr, $($cause:tt)+) => {
        return Err($crate::day::rejection::Rejection::new($field, format!($($cause)+)))
    };
}

pub(super) use {crate::api::quoted, reject};
