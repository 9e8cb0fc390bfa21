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
use super::{Message, pb};

/// Room for brackets, and for a few that the caller adds.
const SPARE_BYTES: usize = 32;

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
    writer::write(String::new(), MessageType::of::<M>(), &message.encode_to_vec(), style)
}

/// Appends what [`write`] gives, without a second copy of a large message.
pub fn append<M: Message>(out: &mut String, message: &M) {
    *out = writer::write(std::mem::take(out), MessageType::of::<M>(), &message.encode_to_vec(), Style::default());
}

/// Appends what [`write`] gives, taking the text of each route that has been written before from there.
pub fn append_response(out: &mut String, response: &pb::OptimizeToursResponse) {
    let route_type = MessageType::of::<pb::ShipmentRoute>();
    let text_of = |bytes: &[u8]| writer::write(String::new(), route_type, bytes, Style::default());
    let texts = response.routes.iter().map(|own| own.json(text_of));
    let rest = write(&pb::OptimizeToursResponse { routes: Vec::new(), ..response.clone() });
    if response.routes.is_empty() {
        return out.push_str(&rest);
    }
    out.reserve(texts.clone().map(|text| text.len() + 1).sum::<usize>() + rest.len() + SPARE_BYTES);
    for (index, text) in texts.enumerate() {
        out.push_str(if index == 0 { "{\"routes\":[" } else { "," });
        out.push_str(text);
    }
    out.push_str(if rest == "{}" { "]" } else { "]," });
    out.push_str(&rest[1..]);
}

/// The message as a JSON value, to embed in another. For a large one, [`write`] is much quicker.
pub fn to_value<M: Message>(message: &M) -> serde_json::Value {
    serde_json::from_str(&write(message)).expect("the writer makes valid JSON")
}
