//! Numbers, truth values and enums from their text.

use super::refusal::{Read, quoted, refuse, suggestion};
use super::schema::{EnumId, Kind};
use super::wire::Builder;

/// Adds field `number`, of any kind but a message, from its text.
pub fn put(wire: &mut Builder, number: u32, kind: Kind, text: &str) -> Read<()> {
    match kind {
        Kind::Double => wire.double(number, double(text)?),
        Kind::Int32 => wire.integer(number, int32(text)?.into()),
        Kind::Int64 => wire.integer(number, int64(text)?),
        Kind::Bool => wire.integer(number, truth(text)?.into()),
        Kind::Enum(id) => wire.integer(number, enum_number(id, text)?.into()),
        Kind::String => wire.string(number, text),
        Kind::Message(_) => return refuse(format!("expected an object, found {}", quoted(text))),
    }
    Ok(())
}

/// `NaN` and `Infinity` pass, for validation to refuse with its code; digits that overflow do not.
pub fn double(text: &str) -> Read<f64> {
    match text.trim_ascii().parse::<f64>() {
        Ok(value) if value.is_finite() || !text.contains(|letter: char| letter.is_ascii_digit()) => Ok(value),
        Ok(_) => refuse(format!("{} is too large a number", quoted(text))),
        Err(_) if text.contains(',') => {
            refuse(format!("expected a number with a decimal point and no commas, found {}", quoted(text)))
        }
        Err(_) => refuse(format!("expected a number, found {}", quoted(text))),
    }
}

/// Also reads `5.0` and `1e3`, as far as a double holds every whole number.
pub fn int64(text: &str) -> Read<i64> {
    if let Ok(value) = text.trim_ascii().parse() {
        return Ok(value);
    }
    match double(text)? {
        value if value.abs() >= (1_u64 << 53) as f64 => refuse(format!("{} is too large a number", quoted(text))),
        value if value.fract() == 0.0 => Ok(value as i64),
        _ => refuse(format!("expected a whole number, found {}", quoted(text))),
    }
}

pub fn int32(text: &str) -> Read<i32> {
    int64(text)?.try_into().or_else(|_| refuse(format!("{} is too large a number", quoted(text))))
}

fn truth(text: &str) -> Read<bool> {
    match text {
        "true" | "True" | "TRUE" | "t" | "1" => Ok(true),
        "false" | "False" | "FALSE" | "f" | "0" => Ok(false),
        _ => refuse(format!("expected true or false, found {}", quoted(text))),
    }
}

/// An unknown number passes, as it does on the wire; validation refuses it.
fn enum_number(id: EnumId, text: &str) -> Read<i32> {
    let values = &id.get().values;
    match values.iter().find(|value| value.0 == text) {
        Some(value) => Ok(value.1),
        None => int32(text).or_else(|_| {
            let names = values.iter().map(|value| value.0.as_str());
            refuse(format!("unknown value {}; {}", quoted(text), suggestion(text, names)))
        }),
    }
}

/// Appends the shortest text that reads back as the finite `value`.
pub fn push_double(out: &mut String, value: f64) {
    let whole = value as i32;
    if f64::from(whole) == value {
        push_integer(out, whole.into());
    } else {
        out.push_str(zmij::Buffer::new().format_finite(value));
    }
}

pub fn push_integer(out: &mut String, value: i64) {
    out.push_str(itoa::Buffer::new().format(value));
}

/// Appends a quoted string that is valid in JSON and in the text format, and safe on a terminal.
pub fn push_string(out: &mut String, text: &str) {
    out.push('"');
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\') {
        out.push_str(text);
    } else {
        for letter in text.chars() {
            match letter {
                '"' | '\\' => out.extend(['\\', letter]),
                '\n' => out.push_str("\\n"),
                '\t' => out.push_str("\\t"),
                _ if letter.is_control() => out.push_str(&format!("\\u{:04x}", u32::from(letter))),
                _ => out.push(letter),
            }
        }
    }
    out.push('"');
}
