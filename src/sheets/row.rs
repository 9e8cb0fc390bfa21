//! One row's cells as values.

use std::collections::BTreeMap;

use csv::StringRecord;
use jiff::SignedDuration;
use jiff::civil::Date;

use super::header::{Header, Subject};
use super::{Context, Line, dates, numbers};
use crate::api::json::ReadError;
use crate::api::pb::waypoint::LocationType;
use crate::api::table::{plain, unguarded};
use crate::api::time::{DAY_S, HOUR_S};
use crate::api::{LatLng, pb, quoted};
use crate::day::calendar::{Calendar, Weekdays};

pub type Read<T> = Result<T, ReadError>;

/// How databases and spreadsheets write an empty number, time or choice.
const NOTHING: [&str; 5] = ["null", "n/a", "na", "-", "\\n"];
/// An end before its start runs past midnight only if that makes a span this short. Longer ones are more often slips.
const LONGEST_NIGHT_S: i64 = 16 * HOUR_S;
const LONGEST_S: f64 = 366.0 * 86_400.0;

pub struct Row<'a> {
    pub line: usize,
    pub cells: &'a StringRecord,
    pub header: &'a Header,
    pub context: Context<'a>,
}

/// A place, in the fields that a visit and a vehicle have for it.
#[derive(Clone)]
pub struct Place {
    pub location: Option<LatLng>,
    pub waypoint: Option<pb::Waypoint>,
    pub tags: Vec<String>,
}

impl Row<'_> {
    pub fn becomes(&self, event: serde_json::Value) -> Line {
        Line { number: self.line, event }
    }

    pub fn fault(&self, column: &str, cause: impl Into<String>) -> ReadError {
        let field = self.header.position(column).map_or(column, |position| self.header.heading(position));
        ReadError { line: self.line, field: field.to_owned(), cause: cause.into() }
    }

    /// Nothing if the column is absent or the cell empty.
    pub fn text(&self, column: &str) -> Option<&str> {
        self.cell(self.header.position(column)?)
    }

    /// Text for people, on one line.
    pub fn words(&self, column: &str) -> String {
        self.text(column).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub fn label(&self, column: &str) -> Read<&str> {
        self.text(column).ok_or_else(|| self.fault(column, "is empty"))
    }

    fn cell(&self, position: usize) -> Option<&str> {
        Some(unguarded(self.cells.get(position)?)).filter(|text| !text.is_empty())
    }

    fn parse_at<T>(&self, position: usize, parse: impl FnOnce(&str) -> Result<T, String>) -> Read<Option<T>> {
        let text = self.cell(position).filter(|text| !NOTHING.iter().any(|word| word.eq_ignore_ascii_case(text)));
        let refuse = |text: &str, cause: String| ReadError {
            line: self.line,
            field: self.header.heading(position).to_owned(),
            cause: format!("{} {cause}", quoted(text)),
        };
        text.map(|text| parse(text).map_err(|cause| refuse(text, cause))).transpose()
    }

    /// `parse` words its refusal to follow the cell's text, as in `is not a number`.
    fn parse<T>(&self, column: &str, parse: impl FnOnce(&str) -> Result<T, String>) -> Read<Option<T>> {
        self.header.position(column).map_or(Ok(None), |position| self.parse_at(position, parse))
    }

    /// The first of the `choices` that lists the cell's word; each list opens with its documented word.
    pub fn choice(&self, column: &str, choices: &[&[&'static str]]) -> Read<Option<&'static str>> {
        self.parse(column, |text| {
            let given = plain(text);
            let chosen = choices.iter().find(|words| words.contains(&given.as_str())).map(|words| words[0]);
            let documented = || choices.iter().map(|words| words[0]).collect::<Vec<_>>().join(", ");
            chosen.ok_or_else(|| format!("is not one of {}", documented()))
        })
    }

    pub fn kind(&self) -> Read<Option<&'static str>> {
        self.choice("kind", &[&["delivery", "dropoff"], &["pickup", "collection"]])
    }

    pub fn amount(&self, column: &str) -> Read<Option<f64>> {
        self.parse(column, numbers::amount)
    }

    /// Each load or capacity that the row states, by load type.
    pub fn loads(&self) -> Read<BTreeMap<String, i64>> {
        let read = |(load_type, &position): (&String, &usize)| {
            let amount = self.parse_at(position, numbers::whole).transpose()?;
            Some(amount.map(|amount| (load_type.clone(), amount)))
        };
        self.header.loads.iter().filter_map(read).collect()
    }

    /// A length of time in seconds. A bare number counts `unit_s`, if the heading names a unit.
    pub fn seconds(&self, column: &str, unit_s: Option<f64>) -> Read<Option<i64>> {
        self.parse(column, |text| {
            let seconds = match (text.parse::<SignedDuration>(), unit_s) {
                (Ok(span), _) => span.as_secs_f64(),
                (Err(_), Some(unit_s)) => numbers::amount(text)? * unit_s,
                (Err(_), None) => return Err("is not a length of time with its unit, such as 5 min or 00:05:00".into()),
            };
            let is_sane = (0.0..=LONGEST_S).contains(&seconds);
            is_sane.then_some(seconds.round() as i64).ok_or_else(|| "is negative, or longer than a year".to_owned())
        })
    }

    pub fn date(&self) -> Read<Option<Date>> {
        self.parse("date", |text| dates::date(text, self.context))
    }

    pub fn days(&self) -> Read<Option<Weekdays>> {
        self.parse("days", |text| {
            Weekdays::parse(text).ok_or_else(|| format!("is not understood; {}", Weekdays::EXPECTED))
        })
    }

    /// The event with the row's `date` and `days`.
    pub fn becomes_dated(&self, mut event: serde_json::Value) -> Read<Line> {
        self.date()?.into_iter().for_each(|date| event["date"] = date.to_string().into());
        self.days()?.into_iter().for_each(|days| event["days"] = days.text().into());
        Ok(self.becomes(event))
    }

    pub fn unix_s(&self, column: &str) -> Read<Option<i64>> {
        // The times of a weekly row can be written for any date.
        let today = self.days()?.map(|_| Calendar(self.context.zone).date(self.context.now_s.max(2 * DAY_S)));
        let is_of_running_day = |date: &Date| {
            self.header.subject == Subject::Orders && dates::night_shift_date(self.context) == Some(*date)
        };
        let date = self.date()?.filter(|date| !is_of_running_day(date) || today.is_some()).or(today);
        self.parse(column, |text| dates::unix_s(text, date, self.context))
    }

    /// A time that is not before `first_s`, where a time of day without a date can be read as past midnight.
    pub fn unix_s_from(&self, column: &str, first_s: Option<i64>) -> Read<Option<i64>> {
        let (Some(time_s), Some(first_s)) = (self.unix_s(column)?, first_s) else { return self.unix_s(column) };
        let next_s = Calendar(self.context.zone).days_on_s(time_s, 1);
        let is_past_midnight =
            time_s < first_s && next_s - first_s <= LONGEST_NIGHT_S && self.text(column).is_some_and(dates::is_bare);
        Ok(Some(if is_past_midnight { next_s } else { time_s }))
    }

    /// Two times, of which the second is not the earlier. They are meant to be after `from_s`.
    pub fn span(&self, first: &str, last: &str, from_s: Option<i64>) -> Read<(Option<i64>, Option<i64>)> {
        let start_s = self.unix_s_from(first, from_s)?;
        match (start_s, self.unix_s_from(last, start_s.or(from_s))?) {
            (Some(start_s), Some(end_s)) if end_s < start_s => {
                Err(self.fault(last, format!("lies before {first}; past midnight, write the date as well")))
            }
            span => Ok(span),
        }
    }

    /// The place in the columns that open with `prefix`.
    pub fn place(&self, prefix: &str) -> Read<Option<Place>> {
        let [latitude, longitude, place_id, tag] =
            ["latitude", "longitude", "place id", "tag"].map(|name| format!("{prefix}{name}"));
        let north = self.parse(&latitude, |text| numbers::degrees(text, 90.0))?;
        let location = match (north, self.parse(&longitude, |text| numbers::degrees(text, 180.0))?) {
            (Some(0.0), Some(0.0)) => return Err(self.fault(&latitude, "0, 0 is what a failed address search gives")),
            (Some(latitude), Some(longitude)) => Some(LatLng { latitude, longitude }),
            (Some(_), None) => return Err(self.fault(&longitude, "is missing, though the latitude is given")),
            (None, Some(_)) => return Err(self.fault(&latitude, "is missing, though the longitude is given")),
            (None, None) => None,
        };
        let by_id =
            |id: &str| pb::Waypoint { location_type: Some(LocationType::PlaceId(id.into())), ..Default::default() };
        let waypoint = self.text(&place_id).filter(|_| location.is_none()).map(by_id);
        let tags: Vec<String> = self.text(&tag).map(str::to_owned).into_iter().collect();
        Ok((location.is_some() || waypoint.is_some() || !tags.is_empty()).then_some(Place { location, waypoint, tags }))
    }
}
