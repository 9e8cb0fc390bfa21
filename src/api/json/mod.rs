//! Messages as JSON: every spelling in use is read, and the canonical proto3 form is written.

use jiff::tz::TimeZone;

use super::Message;

/// Why a text is not the message that it should be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    /// Counted from 1, within the text that was handed in.
    pub line: usize,
    /// Such as `model.shipments[3].label`; empty at the top level.
    pub field: String,
    pub cause: String,
}

impl std::fmt::Display for ReadError {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.field.as_str() {
            "" => write!(out, "line {}: {}", self.line, self.cause),
            field => write!(out, "line {}: {field}: {}", self.line, self.cause),
        }
    }
}

impl std::error::Error for ReadError {}

/// How to write JSON. The default is compact, with enums by name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub enums_as_numbers: bool,
    pub indented: bool,
}

/// Reads a message whose times all state their UTC offset.
pub fn read<M: Message>(text: &str) -> Result<M, ReadError> {
    read_in(text, None)
}

/// Reads a message; a time without a UTC offset is local to `zone`, and refused if there is none.
pub fn read_in<M: Message>(_text: &str, _zone: Option<&TimeZone>) -> Result<M, ReadError> {
    unimplemented!()
}

/// Compact canonical JSON.
pub fn write<M: Message>(message: &M) -> String {
    write_as(message, Style::default())
}

pub fn write_as<M: Message>(_message: &M, _style: Style) -> String {
    unimplemented!()
}

/// The message as a JSON value, to embed in another. For a large one, [`write`] is much quicker.
pub fn to_value<M: Message>(message: &M) -> serde_json::Value {
    serde_json::from_str(&write(message)).expect("the writer makes valid JSON")
}
