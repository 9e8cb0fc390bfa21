//! A CSV file as the events that it stands for.

use super::Setup;
use super::intake::MAX_EVENTS;
use crate::api::json::ReadError;
use crate::day::{self, Batch, Day, Event};
use crate::inbox::Refusal;
use crate::sheets::{self, Context, Line};

/// What a table has to say beside its events. Other files have nothing.
#[derive(Default)]
pub(super) struct Remarks {
    pub warnings: Vec<String>,
    headings: Vec<(&'static str, String)>,
}

impl Remarks {
    /// The author of a table knows its columns, not the fields of events.
    pub fn name_column(&self, refusal: &mut Refusal) {
        if let Some((_, heading)) = self.headings.iter().find(|(field, _)| *field == refusal.field) {
            refusal.field.clone_from(heading);
        }
    }
}

pub(super) fn read(text: &str, setup: &Setup, day: &Day) -> Result<(Batch, Remarks), ReadError> {
    let (config, fleet) = (&setup.config, day.fleet());
    let context = Context {
        zone: config.time_zone.as_ref(),
        date_order: config.inbox.date_order,
        day: fleet.as_ref(),
        is_under_way: day.has_any_left(),
        now_s: day.now_s(setup.context(day, None)),
    };
    let sheets::Converted { rows, warnings, headings, ends_early } = sheets::convert(text, context, MAX_EVENTS)?;
    let event = |Line { number: line, event }| match day::read(&event.to_string(), None).events.swap_remove(0) {
        Ok(event) => Ok(Event { line, is_row: true, ..event }),
        Err(error) => Err(ReadError { line, ..error }),
    };
    let events = rows.into_iter().map(|row| row.and_then(event)).collect();
    Ok((Batch { events, ends_early }, Remarks { warnings, headings }))
}
