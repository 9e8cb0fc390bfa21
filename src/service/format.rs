//! The two text forms of a message.

use jiff::tz::TimeZone;

use crate::api::json::ReadError;
use crate::api::text::DecodeError;
use crate::api::{Message, json, text, textproto};

/// JSON, or protobuf's text format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    ProtoText,
}

impl Format {
    /// Reads a message from a file's bytes, in the given format or the one that they look like.
    pub fn read<M: Message>(format: Option<Self>, bytes: &[u8], zone: Option<&TimeZone>) -> Result<M, ReadError> {
        let text = text::decode(bytes).map_err(|error| {
            let line = if let DecodeError::Mixed { line } | DecodeError::Binary { line } = error { line } else { 1 };
            ReadError { line, field: String::new(), cause: error.to_string() }
        })?;
        // A text proto opens with a field name or a comment. An empty file is more likely a mistake than a message.
        let is_text = text.trim_start().starts_with(|first: char| first.is_ascii_alphabetic() || first == '#');
        match format.unwrap_or(if is_text { Self::ProtoText } else { Self::Json }) {
            Self::Json => json::read_in(&text, zone),
            Self::ProtoText => textproto::read(&text),
        }
    }

    pub fn write<M: Message>(self, message: &M) -> String {
        match self {
            Self::Json => json::write(message) + "\n",
            Self::ProtoText => textproto::write(message),
        }
    }
}
