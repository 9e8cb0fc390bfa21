//! Messages as JSON: every spelling in use is read, and the canonical proto3 form is written.

mod reader;
mod rows;
mod scanner;
#[cfg(test)]
mod tests;
mod times;
mod writer;

use jiff::tz::TimeZone;

pub use super::codec::refusal::ReadError;
use super::codec::schema::MessageType;
use super::{Message, Shared};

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
pub fn read_in<M: Message>(text: &str, zone: Option<&TimeZone>) -> Result<M, ReadError> {
    reader::read(text, zone)
}

/// Compact canonical JSON.
pub fn write<M: Message>(message: &M) -> String {
    write_as(message, Style::default())
}

pub fn write_as<M: Message>(message: &M, style: Style) -> String {
    writer::write(MessageType::of::<M>(), &message.encode_to_vec(), style)
}

/// Like [`write`], from the encoding that the message has kept.
pub fn write_shared<M: Message>(message: &Shared<M>) -> String {
    writer::write(MessageType::of::<M>(), message.encoded(), Style::default())
}

/// The message as a JSON value, to embed in another. For a large one, [`write`] is much quicker.
pub fn to_value<M: Message>(message: &M) -> serde_json::Value {
    serde_json::from_str(&write(message)).expect("the writer makes valid JSON")
}
