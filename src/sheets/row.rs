//! One row's cells as text, choices and numbers. Its times are in `times.rs`, and its places in `places.rs`.

use std::borrow::Cow;
use std::cell::OnceCell;

use csv::StringRecord;
use jiff::SignedDuration;
use jiff::civil::Date;

use super::header::Column;
use super::numbers;
use super::sheet::NUMBER_MARK;
use super::table::Table;
use super::units::Quantity;
use crate::api::json::ReadError;
use crate::api::quoted;
use crate::api::table::{plain, unguarded};
use crate::day::{Body, Event, Source};

pub type Read<T> = Result<T, ReadError>;

/// How databases and spreadsheets write an empty number, time or choice.
const NOTHING: [&str; 5] = ["null", "n/a", "na", "-", "\\n"];
const LONGEST_S: f64 = 366.0 * 86_400.0;

pub struct Row<'a> {
    pub table: &'a Table<'a>,
    pub line: usize,
    pub cells: &'a StringRecord,
    /// The date of its times of day, once asked for.
    pub date_of_times: OnceCell<Read<Option<Date>>>,
    /// It has a time of day, and there is no day yet that the time could be on.
    pub has_times_for_any_day: std::cell::Cell<bool>,
}

/// A cell that holds a value.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    row: &'a Row<'a>,
    pub column: &'a Column,
    pub text: &'a str,
    /// A workbook holds it as a number.
    pub is_number: bool,
}

/// A cell's text, and whether a workbook holds it as a number.
pub fn text_of(cell: &str) -> (&str, bool) {
    cell.strip_prefix(NUMBER_MARK).map_or((unguarded(cell), false), |number| (number, true))
}

/// The name of a column that opens with `prefix`. Most rows ask for dozens that have none.
pub fn prefixed<'a>(prefix: &str, name: &'a str) -> Cow<'a, str> {
    if prefix.is_empty() { name.into() } else { [prefix, name].concat().into() }
}

impl Cell<'_> {
    /// `how` follows "is read as".
    pub fn guess(self, kind: &'static str, how: impl FnOnce() -> String) {
        let (Row { table, line, .. }, position) = (self.row, self.column.position);
        table.guess(position, kind, || {
            format!("line {line}: {}: {} is read as {}", &table.header.headings[position], quoted(self.text), how())
        });
    }

    /// The number that is `part` of the cell, with the decimal mark that its column shows where it could be two.
    fn number(self, part: &str) -> Result<f64, String> {
        numbers::amount(part, self.is_number.then_some('.')).or_else(|cause| {
            let number = numbers::amount(part, Some(self.row.table.decimal_mark(self.column.position).ok_or(cause)?))?;
            self.guess("mark", || format!("{number}, like the other numbers of its column"));
            Ok(number)
        })
    }

    /// In the unit of `load_type`.
    fn load(self, load_type: &str) -> Result<f64, String> {
        let Column { quantity, type_unit, .. } = *self.column;
        let (digits, word) = numbers::split_unit(self.text);
        let of_type = Quantity::parse(if word.is_empty() { "" } else { load_type }, true)
            .and_then(|own| own.measure)
            .or(quantity.measure);
        let unit = match Quantity::parse(word, true) {
            _ if word.is_empty() || plain(word) == plain(load_type) => {
                if word.is_empty() {
                    quantity.unit
                } else {
                    type_unit
                }
            }
            Some(own) if own.unit.is_some() && of_type.is_none_or(|measure| own.measure == Some(measure)) => own.unit,
            _ => return Err(format!("is not a number from 0 up, or not in a unit of {}", quoted(load_type))),
        };
        let number = self.number(digits)?;
        match (unit, type_unit.or(quantity.unit)) {
            (Some(from), Some(to)) => Ok(number * (from.1 / to.1)),
            (Some((name, _)), None) if self.row.table.first_unit(self.column.position) != Some(name) => {
                Err("is not in the unit of the other cells; name a unit in the heading".into())
            }
            _ => Ok(number),
        }
    }
}

impl<'a> Row<'a> {
    pub fn new(table: &'a Table<'a>, line: usize, cells: &'a StringRecord) -> Self {
        Self { table, line, cells, date_of_times: OnceCell::new(), has_times_for_any_day: false.into() }
    }

    pub fn becomes(&self, body: Body) -> Event {
        Event { line: self.line, source: Source::Row, ..Event::new(body) }
    }

    pub fn fault(&self, column: &str, cause: impl Into<String>) -> ReadError {
        let header = &self.table.header;
        let field = header.position(column).map_or(column, |position| &header.headings[position]);
        ReadError { line: self.line, field: field.to_owned(), cause: cause.into() }
    }

    /// Nothing if the column is absent or the cell empty.
    pub fn text(&self, column: &str) -> Option<&'a str> {
        Some(text_of(self.cells.get(self.table.header.position(column)?)?).0).filter(|text| !text.is_empty())
    }

    /// Text for people, on one line.
    pub fn words(&self, column: &str) -> String {
        self.text(column).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub fn label(&self, column: &str) -> Read<&'a str> {
        match self.text(column) {
            None => Err(self.fault(column, "is empty")),
            Some(text)
                if numbers::is_rounded_away(text)
                    || ["#REF!", "#N/A", "#VALUE!", "#formula without a result"].contains(&text) =>
            {
                Err(self.fault(
                    column,
                    format!("{} is what a spreadsheet has left of a label; save the column as text", quoted(text)),
                ))
            }
            Some(text) => Ok(text),
        }
    }

    fn parse_in<T>(&self, column: &Column, parse: impl FnOnce(Cell) -> Result<T, String>) -> Read<Option<T>> {
        let (text, is_number) = text_of(self.cells.get(column.position).unwrap_or_default());
        if text.is_empty() || NOTHING.iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Ok(None);
        }
        parse(Cell { row: self, column, text, is_number }).map(Some).map_err(|cause| ReadError {
            line: self.line,
            field: self.table.header.headings[column.position].to_owned(),
            cause: format!("{} {cause}", quoted(text)),
        })
    }

    /// `parse` words its refusal to follow the cell's text, as in `is not a number`.
    pub fn parse<T>(&self, column: &str, parse: impl FnOnce(Cell) -> Result<T, String>) -> Read<Option<T>> {
        self.table.header.columns.get(column).map_or(Ok(None), |column| self.parse_in(column, parse))
    }

    /// The documented word of the first of the `choices` that lists the cell's word.
    pub fn choice(&self, column: &str, choices: &[&'static str]) -> Read<Option<&'static str>> {
        self.parse(column, |cell| {
            let (given, documented) =
                (plain(cell.text), |words: &&'static str| words.split('|').next().unwrap_or_default());
            choices.iter().find(|words| words.split('|').any(|word| word == given)).map(documented).ok_or_else(|| {
                let mut all: Vec<_> = choices.iter().map(documented).collect();
                all.dedup();
                format!("is not one of {}", all.join(", "))
            })
        })
    }

    /// A sum of money, or any other number without a unit.
    pub fn amount(&self, column: &str) -> Read<Option<f64>> {
        self.parse(column, |cell| cell.number(cell.text.trim_matches(['€', '$', '£', '₩', '¥', '원', ' ', '\u{a0}'])))
    }

    /// Each load or capacity that the row states, by load type.
    pub fn loads(&self) -> Read<Vec<(&'a str, f64)>> {
        let read = |(load_type, column): (&'a String, &Column)| {
            let amount = self.parse_in(column, |cell| cell.load(load_type)).transpose()?;
            Some(amount.map(|amount| (load_type.as_str(), amount)))
        };
        self.table.header.loads.iter().filter_map(read).collect()
    }

    /// A length of time in seconds. A bare number counts the unit in the heading, or else `unit_s`.
    pub fn seconds(&self, column: &str, unit_s: Option<f64>) -> Read<Option<i64>> {
        self.parse(column, |cell| {
            let is_hours_and_minutes = cell.text.matches(':').count() == 1
                && (cell.column.remark.ends_with("hmm") || cell.text.trim_start_matches('0').starts_with(':'));
            let text = if is_hours_and_minutes {
                format!("{}:00", cell.text)
            } else {
                cell.text.replace('분', "m").replace("시간", "h")
            };
            let is_bare = numbers::split_unit(cell.text).1.is_empty() && !cell.text.contains(':');
            let seconds = match (cell.column.unit_s().or(unit_s), is_bare) {
                (Some(unit_s), true) => cell.number(cell.text)? * unit_s,
                _ => text.trim_end_matches('.').to_lowercase().parse::<SignedDuration>().or(text.parse()).map_err(|_| {
                    "is not a length of time with its unit, such as 5 min or 00:05:00; or put (min) into the heading"
                })?.as_secs_f64(),
            };
            if is_hours_and_minutes && cell.column.remark.is_empty() {
                cell.guess("length", || "hours and minutes".into());
            }
            let is_sane = (0.0..=LONGEST_S).contains(&seconds);
            is_sane.then_some(seconds.round() as i64).ok_or_else(|| "is negative, or longer than a year".to_owned())
        })
    }
}
