//! The bytes of a file or a post, as events with their identities.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::Setup;
use super::crash::guarded;
use super::{places, tables};
use crate::api::{quoted, text};
use crate::day::calendar::shift_start_s;
use crate::day::{self, Batch, Body, Book, Day, Event};
use crate::inbox::Refusal;
use crate::sheets::{self, Converted, Reading};
use crate::store::{self, Store};

/// The most events in one file or post.
pub const MAX_EVENTS: usize = crate::day::MAX_EVENTS;
const MOST_DOUBTS_TOLD: usize = 10;

/// All that one file or post holds.
pub struct Events {
    /// Empty for a post that gives none.
    pub name: String,
    pub(super) items: Vec<Result<Item, Refusal>>,
    /// It stops in the middle of an event, or before the first.
    pub(super) ends_early: bool,
    /// It is no list of events at all, for the reason in its one item.
    pub(super) is_unreadable: bool,
    pub(super) warnings: Vec<String>,
    pub(super) tables: Vec<Reading>,
}

pub(super) struct Item {
    pub event: Event,
    pub identity: u128,
    /// It has no id, no time and no file name, so the same bytes later on are another event, unless nothing came between.
    pub is_anonymous: bool,
}

impl Item {
    /// The number under which it has been applied, if that still counts. `staged` are not in the store yet.
    pub fn applied_as(&self, store: &Store, staged: &HashMap<u128, u64>, day: &Day) -> store::Result<Option<u64>> {
        let earlier =
            staged.get(&self.identity).map_or_else(|| store.event_with(self.identity), |&number| Ok(Some(number)))?;
        Ok(earlier.filter(|&number| number >= day.first_event || !self.is_new_to(day)))
    }

    /// Whether it is a row of a table that names no date, and so counts again although an earlier day has had it.
    fn is_new_to(&self, day: &Day) -> bool {
        let (Event { id: None, date: None, body, .. }, true, first_s) =
            (&self.event, self.event.is_row(), day.opening.horizon_s.0)
        else {
            return false;
        };
        match body {
            Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
                let windows =
                    terms.shipment.pickups.iter().chain(&terms.shipment.deliveries).flat_map(|own| &own.time_windows);
                windows.filter_map(|own| own.end_time.or(own.start_time)).all(|time| time.seconds >= first_s)
            }
            Body::VehicleAdded(own) | Body::VehicleChanged(own) => {
                shift_start_s(own).is_none_or(|start_s| start_s >= first_s)
            }
            body => matches!(body, Body::ShipmentCancelled { .. } | Body::Visit(_)),
        }
    }
}

impl Events {
    pub(super) fn unreadable(cause: String) -> Self {
        let items = vec![Err(Refusal { cause, ..Refusal::default() })];
        Self {
            items,
            ends_early: false,
            is_unreadable: true,
            name: String::new(),
            warnings: Vec::new(),
            tables: Vec::new(),
        }
    }

    pub fn unreadable_because(&self) -> Option<&Refusal> {
        self.items.first().filter(|_| self.is_unreadable)?.as_ref().err()
    }
}

/// `name` is empty for a post that gives none. `day` and `book` settle what a table leaves unsaid.
pub fn read(name: &OsStr, bytes: &[u8], setup: &Setup, day: &Day, book: &Book) -> Events {
    let events = guarded(|| read_unguarded(name, bytes, setup, day, book)).unwrap_or_else(Events::unreadable);
    Events { name: name.to_string_lossy().into_owned(), ..events }
}

fn read_unguarded(name: &OsStr, bytes: &[u8], setup: &Setup, day: &Day, book: &Book) -> Events {
    let (config, is_workbook) = (&setup.config, sheets::is_workbook(bytes));
    let is_heading = |word: &str| sheets::is_heading(word, &config.columns);
    let (text, code_page) =
        match text::decode_with(if is_workbook { &[] } else { bytes }, config.inbox.encoding, &is_heading) {
            Ok(decoded) => decoded,
            Err(error) => {
                let ends_early = matches!(error, text::DecodeError::Damaged { .. } | text::DecodeError::Mixed { .. });
                return Events { ends_early, ..Events::unreadable(error.to_string()) };
            }
        };
    let (read, is_unreadable) = if is_workbook || sheets::is_table(&name.to_string_lossy(), &text) {
        let convert = |context: sheets::Context| {
            if is_workbook { sheets::convert_workbook(bytes, context) } else { sheets::convert_text(&text, context) }
        };
        match tables::read(convert, setup, day, book) {
            Ok(converted) => (converted, false),
            Err(error) => (
                Converted { events: vec![Err(error)], ends_early: !text.ends_with('\n'), ..Converted::default() },
                true,
            ),
        }
    } else {
        let Batch { events, ends_early } = day::read(&text, config.time_zone.as_ref());
        let is_unreadable =
            events.iter().all(Result::is_err) && (ends_early || !text.trim_start().starts_with(['{', '[']));
        (Converted { events, ends_early, ..Converted::default() }, is_unreadable)
    };
    let Converted { events, mut warnings, tables, ends_early } = read;
    if events.len() > MAX_EVENTS {
        return Events::unreadable(format!("it holds more than {MAX_EVENTS} events; split it"));
    }
    if let Some(code_page) = code_page.map(String::from) {
        let word =
            text.split(|letter: char| letter.is_ascii() && !letter.is_alphanumeric()).find(|word| !word.is_ascii());
        let word = quoted(word.unwrap_or_default());
        warnings
            .insert(0, format!("the text is read as {code_page}, as in {word}; if that is wrong, set inbox.encoding"));
    }

    let mut of_file = blake3::Hasher::new();
    of_file.update(b"file\0").update(name.as_bytes()).update(b"\0").update(blake3::hash(bytes).as_bytes());
    let mut doubts = Vec::new();
    let items = events.into_iter().zip(0_u64..).map(|(event, place)| {
        let mut event =
            event.map_err(|error| Refusal { line: Some(error.line), field: error.field, cause: error.cause })?;
        places::locate(&mut event, setup, book, &mut doubts)?;
        let in_file = || identity(of_file.clone().update(&place.to_le_bytes()));
        let identity = event.id.as_deref().map_or_else(in_file, identity_of_id);
        Ok(Item { is_anonymous: name.is_empty() && event.id.is_none() && event.time_s.is_none(), event, identity })
    });
    let items = items.collect();
    let untold = doubts.len().saturating_sub(MOST_DOUBTS_TOLD);
    warnings.extend(doubts.into_iter().take(MOST_DOUBTS_TOLD));
    warnings.extend((untold > 0).then(|| format!("{untold} more addresses are not found to the house")));
    Events { name: String::new(), items, ends_early, is_unreadable, warnings, tables }
}

/// Identities are in the store, so what is hashed can never change.
fn identity(hasher: &blake3::Hasher) -> u128 {
    u128::from_le_bytes(*hasher.finalize().as_bytes().first_chunk().expect("a hash has 32 bytes"))
}

pub fn identity_of_id(id: &str) -> u128 {
    identity(blake3::Hasher::new().update(b"id\0").update(id.as_bytes()))
}
