//! Times in answers.

use serde::Serializer;

use crate::api::time::time_text;

pub fn time<S: Serializer>(unix_s: &i64, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&time_text(*unix_s))
}

pub fn optional_time<S: Serializer>(unix_s: &Option<i64>, out: S) -> Result<S::Ok, S::Error> {
    match unix_s {
        Some(unix_s) => time(unix_s, out),
        None => out.serialize_none(),
    }
}
