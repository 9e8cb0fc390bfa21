//! Protobuf's wire format: building it field by field, and walking what prost has encoded.

use prost::encoding::{WireType, decode_key, decode_varint, encode_key, encode_varint};

use super::refusal::{Read, refuse};
use super::schema::Kind;

/// How deep objects may nest. The API's own messages reach 8.
pub const MAX_DEPTH: usize = 32;
/// An empty object takes two bytes of text and hundreds of memory, so their number is capped apart from file size.
pub const MAX_OBJECTS: usize = 4_000_000;
/// The most objects in one list.
pub const MAX_LIST_OBJECTS: usize = 200_000;

/// The bytes of a message that is being read.
#[derive(Default)]
pub struct Builder {
    pub bytes: Vec<u8>,
    depth: usize,
    objects: usize,
}

/// Where the body of an unfinished message starts.
#[must_use]
pub struct Open(usize);

impl Builder {
    pub fn integer(&mut self, number: u32, value: i64) {
        encode_key(number, WireType::Varint, &mut self.bytes);
        encode_varint(value as u64, &mut self.bytes);
    }

    pub fn double(&mut self, number: u32, value: f64) {
        encode_key(number, WireType::SixtyFourBit, &mut self.bytes);
        self.bytes.extend_from_slice(&value.to_le_bytes());
    }

    pub fn string(&mut self, number: u32, value: &str) {
        encode_key(number, WireType::LengthDelimited, &mut self.bytes);
        encode_varint(value.len() as u64, &mut self.bytes);
        self.bytes.extend_from_slice(value.as_bytes());
    }

    /// Counts an object that will take memory of its own, as item `index` of its list.
    pub fn count_object(&mut self, index: usize) -> Read<()> {
        self.objects += 1;
        if index >= MAX_LIST_OBJECTS {
            return refuse(format!("a list may hold at most {MAX_LIST_OBJECTS} objects"));
        }
        if self.objects > MAX_OBJECTS {
            return refuse(format!("a message may hold at most {MAX_OBJECTS} objects"));
        }
        Ok(())
    }

    pub fn open(&mut self, number: u32) -> Read<Open> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return refuse(format!("objects may nest at most {MAX_DEPTH} deep"));
        }
        encode_key(number, WireType::LengthDelimited, &mut self.bytes);
        self.bytes.push(0);
        Ok(Open(self.bytes.len()))
    }

    pub fn close(&mut self, Open(start): Open) {
        self.depth -= 1;
        let length = self.bytes.len() - start;
        if length < 0x80 {
            self.bytes[start - 1] = length as u8;
        } else {
            let mut prefix = Vec::new();
            encode_varint(length as u64, &mut prefix);
            self.bytes.splice(start - 1..start, prefix);
        }
    }
}

/// One value on the wire.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Integer(i64),
    Double(f64),
    Bytes(&'a [u8]),
}

impl<'a> Value<'a> {
    /// What a field of this kind holds when it is absent.
    pub fn default_of(kind: Kind) -> Self {
        match kind {
            Kind::Double => Self::Double(0.0),
            Kind::String | Kind::Message(_) => Self::Bytes(&[]),
            _ => Self::Integer(0),
        }
    }

    pub fn integer(self) -> i64 {
        if let Self::Integer(value) = self { value } else { 0 }
    }

    pub fn double(self) -> f64 {
        if let Self::Double(value) = self { value } else { 0.0 }
    }

    pub fn bytes(self) -> &'a [u8] {
        if let Self::Bytes(value) = self { value } else { &[] }
    }

    pub fn text(self) -> &'a str {
        str::from_utf8(self.bytes()).unwrap_or_default()
    }

    /// Visits the value itself, or each one if it is a packed run of numbers.
    pub fn unpack(self, kind: Kind, mut visit: impl FnMut(Value<'a>)) {
        match (self, kind) {
            (Self::Bytes(packed), Kind::Double) => {
                packed.as_chunks().0.iter().for_each(|&bytes| visit(Self::Double(f64::from_le_bytes(bytes))));
            }
            (Self::Bytes(mut packed), Kind::Int32 | Kind::Int64 | Kind::Bool | Kind::Enum(_)) => {
                while let Ok(value) = decode_varint(&mut packed) {
                    visit(Self::Integer(value as i64));
                }
            }
            _ => visit(self),
        }
    }
}

/// The fields of an encoded message, by number. prost writes the values of one field next to each other.
pub fn fields(mut bytes: &[u8]) -> impl Iterator<Item = (u32, Value<'_>)> {
    std::iter::from_fn(move || {
        if bytes.is_empty() {
            return None;
        }
        let (number, wire_type) = decode_key(&mut bytes).ok()?;
        let value = match wire_type {
            WireType::Varint => Value::Integer(decode_varint(&mut bytes).ok()? as i64),
            WireType::SixtyFourBit => Value::Double(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?)),
            _ => {
                let length = decode_varint(&mut bytes).ok()? as usize;
                Value::Bytes(bytes.split_off(..length)?)
            }
        };
        Some((number, value))
    })
}

/// Fields 1 and 2 of a small message, such as a map entry or a time, with their defaults.
pub fn pair(bytes: &[u8], kinds: [Kind; 2]) -> [Value<'_>; 2] {
    let mut values = kinds.map(Value::default_of);
    for (number, value) in fields(bytes) {
        values[usize::from(number != 1)] = value;
    }
    values
}
