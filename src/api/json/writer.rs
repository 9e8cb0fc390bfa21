//! An encoded message as canonical proto3 JSON.

use prost_types::Timestamp;

use super::Style;
use crate::api::codec::scalar::{push_double, push_integer, push_string};
use crate::api::codec::schema::{Field, Form, Kind, MessageType};
use crate::api::codec::wire::{self, Value};
use crate::api::time::{push_fraction, push_timestamp};

/// Returns `out` with the message at its end.
pub fn write(mut out: String, message: &MessageType, encoded: &[u8], style: Style) -> String {
    out.reserve(encoded.len() * 2);
    let mut writer = Writer { out, style, depth: 0, is_first: true };
    writer.message(message, encoded);
    writer.out
}

struct Writer {
    out: String,
    style: Style,
    depth: usize,
    /// Nothing has been written yet in the innermost object or list.
    is_first: bool,
}

impl Writer {
    fn message(&mut self, message: &MessageType, encoded: &[u8]) {
        if matches!(message.form, Form::Duration | Form::Timestamp) && self.time(message.form, encoded) {
            return;
        }
        self.open('{');
        if message.form == Form::Any {
            let [url, packed] = wire::pair(encoded, [Kind::String; 2]);
            self.key("@type");
            push_string(&mut self.out, url.text());
            if let Some(inner) = url.text().rsplit('/').next().and_then(MessageType::named) {
                self.members(inner, packed.bytes());
            }
        } else {
            self.members(message, encoded);
        }
        self.close('}');
    }

    fn members(&mut self, message: &MessageType, encoded: &[u8]) {
        let mut values = wire::fields(encoded).peekable();
        while let Some((number, first)) = values.next() {
            let Some(field) = message.numbered(number) else { continue };
            self.plain_key(&field.json_name);
            if field.repeated {
                let rest = std::iter::from_fn(|| Some(values.next_if(|next| next.0 == number)?.1));
                self.repeated(field, std::iter::once(first).chain(rest));
            } else {
                self.value(field.kind, first);
            }
        }
    }

    fn repeated<'a>(&mut self, field: &Field, values: impl Iterator<Item = Value<'a>>) {
        if let Some(entry) = field.map_entry() {
            self.open('{');
            for encoded in values {
                let [key, value] = wire::pair(encoded.bytes(), [Kind::String, entry.fields[1].kind]);
                self.key(key.text());
                self.value(entry.fields[1].kind, value);
            }
            self.close('}');
        } else {
            self.open('[');
            for values in values {
                values.unpack(field.kind, |value| {
                    self.item();
                    self.value(field.kind, value);
                });
            }
            self.close(']');
        }
    }

    fn value(&mut self, kind: Kind, value: Value) {
        let out = &mut self.out;
        match kind {
            Kind::Message(id) => self.message(id.get(), value.bytes()),
            Kind::String => push_string(out, value.text()),
            Kind::Bool => out.push_str(if value.integer() == 0 { "false" } else { "true" }),
            Kind::Int32 => push_integer(out, value.integer()),
            Kind::Int64 => {
                out.push('"');
                push_integer(out, value.integer());
                out.push('"');
            }
            Kind::Double => match value.double() {
                value if value.is_finite() => push_double(out, value),
                f64::INFINITY => out.push_str("\"Infinity\""),
                f64::NEG_INFINITY => out.push_str("\"-Infinity\""),
                _ => out.push_str("\"NaN\""),
            },
            Kind::Enum(id) => match id.name_of(value.integer() as i32).filter(|_| !self.style.enums_as_numbers) {
                Some(name) => push_string(out, name),
                None => push_integer(out, value.integer()),
            },
        }
    }

    /// Writes nothing and returns false for a value that has no string form; as an object it still reads back.
    fn time(&mut self, form: Form, encoded: &[u8]) -> bool {
        let [seconds, nanos] = wire::pair(encoded, [Kind::Int64; 2]).map(Value::integer);
        let start = self.out.len();
        self.out.push('"');
        let written = match form {
            Form::Duration => push_duration(&mut self.out, seconds, nanos),
            _ => push_timestamp(&mut self.out, Timestamp { seconds, nanos: nanos as i32 }),
        };
        self.out.push('"');
        if !written {
            self.out.truncate(start);
        }
        written
    }

    fn open(&mut self, bracket: char) {
        self.out.push(bracket);
        (self.depth, self.is_first) = (self.depth + 1, true);
    }

    fn close(&mut self, bracket: char) {
        self.depth -= 1;
        if !self.is_first {
            self.new_line();
        }
        self.out.push(bracket);
        self.is_first = false;
    }

    fn item(&mut self) {
        if !std::mem::take(&mut self.is_first) {
            self.out.push(',');
        }
        self.new_line();
    }

    fn key(&mut self, name: &str) {
        self.item();
        push_string(&mut self.out, name);
        self.colon();
    }

    /// For a name that needs no escapes.
    #[inline]
    fn plain_key(&mut self, name: &str) {
        self.item();
        self.out.push('"');
        self.out.push_str(name);
        self.out.push('"');
        self.colon();
    }

    #[inline]
    fn colon(&mut self) {
        self.out.push(':');
        if self.style.indented {
            self.out.push(' ');
        }
    }

    fn new_line(&mut self) {
        if self.style.indented {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", self.depth));
        }
    }
}

fn push_duration(out: &mut String, seconds: i64, nanos: i64) -> bool {
    if nanos.abs() > 999_999_999 || seconds.signum() * nanos.signum() < 0 || seconds == i64::MIN {
        return false;
    }
    if seconds == 0 && nanos < 0 {
        out.push('-');
    }
    push_integer(out, seconds);
    push_fraction(out, nanos.unsigned_abs() as u32);
    out.push('s');
    true
}
