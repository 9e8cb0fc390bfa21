//! JSON to a message in one pass, with no tree in between.

use std::any::{Any, TypeId};
use std::collections::BTreeSet;

use jiff::tz::TimeZone;

use super::scanner::Scanner;
use super::{ReadError, rows, times};
use crate::api::codec::refusal::{Given, Read, quoted, refuse, unknown_field};
use crate::api::codec::scalar;
use crate::api::codec::schema::{Field, Form, Kind, MessageType};
use crate::api::codec::wire::Builder;
use crate::api::pb::shipment_model::duration_distance_matrix::Row;
use crate::api::{Message, pb};

pub fn read<M: Message>(text: &str, zone: Option<&TimeZone>) -> Result<M, ReadError> {
    let is_request = TypeId::of::<M>() == TypeId::of::<pb::OptimizeToursRequest>();
    let scanner = Scanner { text, at: if text.starts_with('\u{feff}') { 3 } else { 0 } };
    let mut reader = Reader { scanner, zone, wire: Builder::default(), rows: is_request.then(Vec::new) };
    let read = reader.document(MessageType::of::<M>());
    let decoded = read.and_then(|()| M::decode(&*reader.wire.bytes).or_else(|error| refuse(error.to_string())));
    let mut message = decoded.map_err(|refusal| refusal.at(text, reader.scanner.at))?;
    if let Some(pb::OptimizeToursRequest { model: Some(model), .. }) = (&mut message as &mut dyn Any).downcast_mut() {
        let places = model.duration_distance_matrices.iter_mut().flat_map(|matrix| &mut matrix.rows);
        places.zip(reader.rows.into_iter().flatten()).for_each(|(place, row)| *place = row);
    }
    Ok(message)
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    zone: Option<&'a TimeZone>,
    wire: Builder,
    /// A request's matrix rows in the order of the text. They bypass the wire, which gets an empty row for each.
    rows: Option<Vec<Row>>,
}

impl Reader<'_> {
    fn document(&mut self, message: &MessageType) -> Read<()> {
        self.body(message)?;
        if self.scanner.peek().is_some() { self.scanner.expected("the end of the text") } else { Ok(()) }
    }

    fn body(&mut self, message: &MessageType) -> Read<()> {
        let (seconds, nanos) = match (message.form, &mut self.rows) {
            (Form::Duration, _) => times::duration(&mut self.scanner).map(|span| (span.seconds, span.nanos))?,
            (Form::Timestamp, _) => times::timestamp(&mut self.scanner, self.zone).map(|at| (at.seconds, at.nanos))?,
            (Form::Any, _) => return refuse("this field is output only"),
            (Form::MatrixRow, Some(rows)) => {
                let likely_length = rows.last().map_or(0, |row| row.durations.len());
                rows.push(rows::row(&mut self.scanner, message, likely_length)?);
                return Ok(());
            }
            _ => return members(self, |reader| &mut reader.scanner, message, Self::field),
        };
        self.wire.integer(1, seconds);
        self.wire.integer(2, nanos.into());
        Ok(())
    }

    fn field(&mut self, field: &Field) -> Read<()> {
        if !field.repeated {
            return self.value(field, 0);
        }
        if let Some(entry) = field.map_entry() {
            return self.map(field, entry);
        }
        let (mut more, mut index) = (self.scanner.enter(*b"[]")?, 0);
        while more {
            self.value(field, index).map_err(|refusal| refusal.within(format_args!("[{index}]")))?;
            (more, index) = (self.scanner.more(b']')?, index + 1);
        }
        Ok(())
    }

    fn map(&mut self, field: &Field, entry: &MessageType) -> Read<()> {
        let mut keys = BTreeSet::new();
        let mut more = self.scanner.enter(*b"{}")?;
        while more {
            let key = self.scanner.key()?;
            if !self.scanner.take_null() {
                let read = if keys.insert(key.clone()) { Ok(()) } else { refuse("this key is given twice") };
                let read = read.and_then(|()| self.entry(field, entry, &key, keys.len() - 1));
                read.map_err(|refusal| refusal.within(format_args!("[{}]", quoted(&key))))?;
            }
            more = self.scanner.more(b'}')?;
        }
        Ok(())
    }

    fn entry(&mut self, field: &Field, entry: &MessageType, key: &str, index: usize) -> Read<()> {
        let open = self.wire.open(field.number)?;
        self.wire.string(1, key);
        self.value(&entry.fields[1], index)?;
        self.wire.close(open);
        Ok(())
    }

    fn value(&mut self, field: &Field, index: usize) -> Read<()> {
        let what = match field.kind {
            Kind::Message(id) => {
                let message = id.get();
                if !matches!(message.form, Form::Duration | Form::Timestamp) {
                    self.wire.count_object(index)?;
                }
                let open = self.wire.open(field.number)?;
                self.body(message)?;
                self.wire.close(open);
                return Ok(());
            }
            Kind::String if matches!(self.scanner.peek(), Some(b't' | b'f' | b'N' | b'I')) => {
                return self.scanner.expected("a string");
            }
            Kind::String | Kind::Enum(_) => "a string",
            Kind::Bool => "true or false",
            Kind::Double | Kind::Int32 | Kind::Int64 => "a number",
        };
        scalar::put(&mut self.wire, field.number, field.kind, &self.scanner.scalar(what)?)
    }
}

/// Reads an object of type `message`, with `read` called at the value of each field that is not null.
pub(super) fn members<'a, State>(
    state: &mut State,
    scanner: impl Fn(&mut State) -> &mut Scanner<'a>,
    message: &MessageType,
    mut read: impl FnMut(&mut State, &Field) -> Read<()>,
) -> Read<()> {
    let mut given = Given::default();
    let mut more = scanner(state).enter(*b"{}")?;
    while more {
        let name = scanner(state).key()?;
        match message.position(&name) {
            // A null coordinate is one that is not known. Read as zero, it would be a place on the equator.
            Some(_) if message.name != "LatLng" && scanner(state).take_null() => {}
            Some(position) => {
                let read = given.mark(message, position).and_then(|()| read(state, &message.fields[position]));
                read.map_err(|refusal| refusal.within(&name))?;
            }
            None => unknown_field(message, &name, true).and_then(|()| scanner(state).skip(0))?,
        }
        more = scanner(state).more(b'}')?;
    }
    Ok(())
}
