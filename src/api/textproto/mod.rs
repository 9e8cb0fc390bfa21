//! Messages in protobuf's text format. `prost-reflect` has a reader too, but its errors name no line or field, and
//! it builds a tree many times the size of the text.

mod reader;
mod scanner;
#[cfg(test)]
mod tests;

use super::Message;
use super::codec::refusal::ReadError;
use super::codec::scalar::{push_double, push_integer, push_string};
use super::codec::schema::{Field, Kind, MessageType};
use super::codec::wire::{self, Value};

pub fn read<M: Message>(text: &str) -> Result<M, ReadError> {
    reader::read(text)
}

/// One field a line, indented.
pub fn write<M: Message>(message: &M) -> String {
    let mut out = String::new();
    push_message(&mut out, MessageType::of::<M>(), &message.encode_to_vec(), 0);
    out
}

fn push_message(out: &mut String, message: &MessageType, encoded: &[u8], depth: usize) {
    for (number, values) in wire::fields(encoded) {
        if let Some(field) = message.numbered(number) {
            values.unpack(field.kind, |value| push_field(out, field, value, depth));
        }
    }
}

fn push_field(out: &mut String, field: &Field, value: Value, depth: usize) {
    let indent = std::iter::repeat_n("  ", depth);
    out.extend(indent.clone());
    out.push_str(&field.name);
    out.push_str(if matches!(field.kind, Kind::Message(_)) { " {\n" } else { ": " });
    match field.kind {
        Kind::Message(id) => {
            push_message(out, id.get(), value.bytes(), depth + 1);
            out.extend(indent);
            out.push('}');
        }
        Kind::String => push_string(out, value.text()),
        Kind::Bool => out.push_str(if value.integer() == 0 { "false" } else { "true" }),
        Kind::Int32 | Kind::Int64 => push_integer(out, value.integer()),
        Kind::Double if value.double().is_finite() => push_double(out, value.double()),
        Kind::Double => out.push_str(&value.double().to_string().to_lowercase()),
        Kind::Enum(id) => match id.name_of(value.integer() as i32) {
            Some(name) => out.push_str(name),
            None => push_integer(out, value.integer()),
        },
    }
    out.push('\n');
}
