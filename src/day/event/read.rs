//! Finds the events in a text: one, an array of them, JSON Lines, or a bare request.

use std::fmt;

use jiff::tz::TimeZone;
use serde::de::{Deserializer, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::envelope::Event;
use super::fields;
use crate::api::json::ReadError;

/// The most events in one text. Reading stops at the first beyond them.
pub const MAX_EVENTS: usize = 100_000;

/// What a text holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// Never empty. A text that cannot be read at all is one error.
    pub events: Vec<Result<Event, ReadError>>,
    /// It stops in the middle of a value, or before the first, as a file does that is still being written.
    pub ends_early: bool,
}

/// Reads every event that can be read. A time without a UTC offset is local to `zone`.
pub fn read(text: &str, zone: Option<&TimeZone>) -> Batch {
    let mut reader = Reader { text, zone, counted: (0, 1), is_in_lines: false, batch: Batch::default() };
    let mut rest = text.trim_ascii_start();
    let mut is_first = true;
    while !rest.is_empty() && reader.batch.events.len() <= MAX_EVENTS {
        rest = reader.value(rest, is_first).trim_ascii_start();
        is_first = false;
    }
    if reader.batch.events.is_empty() {
        reader.batch.ends_early = is_first;
        reader.refuse(1, "there is no event in this text".into());
    }
    reader.batch
}

struct Reader<'a> {
    text: &'a str,
    zone: Option<&'a TimeZone>,
    /// An offset and its line. It only moves on, so that counting lines takes one pass.
    counted: (usize, usize),
    /// Damage has shown it to be JSON Lines. No value is followed beyond its line then, so no text is read twice.
    is_in_lines: bool,
    batch: Batch,
}

impl<'a> Reader<'a> {
    /// Reads the value that `rest` begins with, and returns what follows it.
    fn value(&mut self, rest: &'a str, is_first: bool) -> &'a str {
        let scope = if self.is_in_lines { rest.split_once('\n').map_or(rest, |(line, _)| line) } else { rest };
        let mut values = serde_json::Deserializer::from_str(scope).into_iter::<&RawValue>();
        match values.next() {
            Some(Ok(value)) => {
                if value.get().starts_with('[') {
                    // It is valid, so the only error is about the items that are left unread.
                    _ = serde_json::Deserializer::from_str(value.get()).deserialize_seq(&mut *self);
                } else {
                    self.event(value.get());
                }
                &rest[values.byte_offset()..]
            }
            Some(Err(error)) => self.pass_over(rest, &error, is_first),
            None => "",
        }
    }

    /// In JSON Lines, damage ends with its line. Elsewhere nobody can tell where it ends.
    fn pass_over(&mut self, rest: &'a str, error: &serde_json::Error, is_first: bool) -> &'a str {
        let (own, following) = rest.split_once('\n').unwrap_or((rest, ""));
        let is_whole = |line: &str| line.starts_with('{') && line.trim_ascii_end().ends_with('}');
        let next = following.lines().find(|line| !line.trim_ascii().is_empty());
        let opens_more = own.starts_with('[') || own.trim_ascii_end().ends_with(['[', '{']);
        self.is_in_lines |= !error.is_eof() && !opens_more && next.is_some_and(|next| !is_first || is_whole(next));
        let line = self.line_of(rest);
        if self.is_in_lines && next.is_some() {
            let own_error = serde_json::from_str::<&RawValue>(own).err();
            self.refuse(line, cause(own_error.as_ref().unwrap_or(error)));
            return following;
        }
        self.batch.ends_early = error.is_eof();
        self.refuse(line + error.line().saturating_sub(1), cause(error));
        ""
    }

    fn event(&mut self, text: &'a str) {
        let line = self.line_of(text);
        self.batch.events.push(fields::event(text, line, self.zone));
    }

    fn refuse(&mut self, line: usize, cause: String) {
        self.batch.events.push(Err(ReadError { line, field: String::new(), cause }));
    }

    fn line_of(&mut self, part: &str) -> usize {
        let offset = fields::offset_in(self.text, part);
        self.counted = (offset, self.counted.1 + fields::line_ends(&self.text[self.counted.0..offset]));
        self.counted.1
    }
}

impl<'a> Visitor<'a> for &mut Reader<'a> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<(), A::Error> {
        while self.batch.events.len() <= MAX_EVENTS
            && let Some(item) = items.next_element::<&RawValue>()?
        {
            self.event(item.get());
        }
        Ok(())
    }
}

fn cause(error: &serde_json::Error) -> String {
    if error.is_eof() {
        return "this is not JSON: it ends too early".into();
    }
    format!("this is not JSON: {} at column {}", fields::without_place(error), error.column())
}
