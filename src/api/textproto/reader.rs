//! The text format to a message in one pass.

use super::scanner::Scanner;
use crate::api::Message;
use crate::api::codec::refusal::{Given, Read, ReadError, refuse, unknown_field};
use crate::api::codec::scalar;
use crate::api::codec::schema::{Field, Form, Kind, MessageType};
use crate::api::codec::wire::{Builder, MAX_DEPTH};

pub fn read<M: Message>(text: &str) -> Result<M, ReadError> {
    let mut reader = Reader { scanner: Scanner { text, at: 0 }, wire: Builder::default() };
    let read = reader.members(MessageType::of::<M>(), None);
    let decoded = read.and_then(|()| M::decode(&*reader.wire.bytes).or_else(|error| refuse(error.to_string())));
    decoded.map_err(|refusal| refusal.at(text, reader.scanner.at))
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    wire: Builder,
}

impl Reader<'_> {
    /// Reads fields up to the bracket `close`, or to the end of the text.
    fn members(&mut self, message: &MessageType, close: Option<u8>) -> Read<()> {
        let (mut given, mut counts) = (Given::default(), [0; 64]);
        self.each_member(close, |reader, name| {
            let Some(position) = message.position(name) else {
                return unknown_field(message, name, false).and_then(|()| reader.skip(0));
            };
            let (field, count) = (&message.fields[position], &mut counts[position]);
            if !field.repeated {
                let read = given.mark(message, position).and_then(|()| reader.value(field, 0));
                return read.map_err(|refusal| refusal.within(name));
            }
            reader.each_item(|reader| {
                reader.value(field, *count).map_err(|refusal| refusal.within(format_args!("{name}[{count}]")))?;
                *count += 1;
                Ok(())
            })
        })
    }

    fn each_member(&mut self, close: Option<u8>, mut read: impl FnMut(&mut Self, &str) -> Read<()>) -> Read<()> {
        while self.scanner.peek() != close {
            let name = self.scanner.word("a field's name")?;
            self.scanner.take(b':');
            read(self, name)?;
            if !self.scanner.take(b',') {
                self.scanner.take(b';');
            }
        }
        self.scanner.at += usize::from(close.is_some());
        Ok(())
    }

    /// Reads one value, or a list of them.
    fn each_item(&mut self, mut read: impl FnMut(&mut Self) -> Read<()>) -> Read<()> {
        if !self.scanner.take(b'[') {
            return read(self);
        }
        while !self.scanner.take(b']') {
            read(self)?;
            if !self.scanner.take(b',') && self.scanner.peek() != Some(b']') {
                return self.scanner.expected("a comma or ]");
            }
        }
        Ok(())
    }

    fn value(&mut self, field: &Field, index: usize) -> Read<()> {
        if let Kind::Message(id) = field.kind {
            let Some(close) = self.scanner.open() else { return self.scanner.expected("{") };
            if !matches!(id.get().form, Form::Duration | Form::Timestamp) {
                self.wire.count_object(index)?;
            }
            let open = self.wire.open(field.number)?;
            self.members(id.get(), Some(close))?;
            self.wire.close(open);
            return Ok(());
        }
        let text = match (self.scanner.string()?, field.kind) {
            (Some(text), _) => text,
            (None, Kind::String) => return self.scanner.expected("a string in quotes"),
            (None, kind) => as_decimal(self.scanner.word("a value")?, kind),
        };
        scalar::put(&mut self.wire, field.number, field.kind, &text)
    }

    /// Passes over the value of a retired field.
    fn skip(&mut self, depth: usize) -> Read<()> {
        if depth >= MAX_DEPTH {
            return refuse(format!("objects may nest at most {MAX_DEPTH} deep"));
        }
        self.each_item(|reader| match reader.scanner.open() {
            Some(close) => reader.each_member(Some(close), |reader, _| reader.skip(depth + 1)),
            None if reader.scanner.string()?.is_some() => Ok(()),
            None => reader.scanner.word("a value").map(drop),
        })
    }
}

/// The format has C's spellings of numbers: `0x1F`, `017` and `1.5f`.
fn as_decimal(word: &str, kind: Kind) -> String {
    let (sign, digits) = word.split_at(usize::from(word.starts_with('-')));
    let whole = match (kind, digits.as_bytes()) {
        (_, [b'0', b'x' | b'X', ..]) => u64::from_str_radix(&digits[2..], 16).ok(),
        (Kind::Double, [.., b'0'..=b'9' | b'.', b'f' | b'F']) => return word[..word.len() - 1].to_owned(),
        (_, [b'0', _, ..]) => u64::from_str_radix(digits, 8).ok(),
        _ => None,
    };
    whole.map_or_else(|| word.to_owned(), |whole| format!("{sign}{whole}"))
}
