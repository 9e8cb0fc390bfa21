//! What an event has besides its body: where it came from, and what it turned out to mean.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::body::{Body, Details, VisitKind};
use crate::day::assignment::Assignment;
use crate::day::calendar::Weekdays;
use crate::day::site::Site;

/// One report. Times are Unix seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// Where it begins in its text, from 1.
    pub line: usize,
    pub id: Option<String>,
    /// `None` is now.
    pub time_s: Option<i64>,
    pub body: Body,
    /// The date that an order or a vehicle is for, or from which it repeats on `days`.
    pub date: Option<Date>,
    pub days: Option<Weekdays>,
    /// This is not logged.
    pub source: Source,
    /// Set on an event that comes from a log. It is boxed because a large table's events, which have none, are held at once.
    pub resolved: Option<Box<Resolved>>,
}

/// What an event was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Message,
    /// A row of a table, which changes an order that it would otherwise add twice.
    Row,
    /// A row with times of day and no date, read before any day.
    RowForNextDay,
    /// A row that says how its order stands. A visit then names no vehicle.
    Status,
}

impl Event {
    pub fn is_row(&self) -> bool {
        self.source != Source::Message
    }

    pub fn new(body: Body) -> Self {
        Self { line: 1, id: None, time_s: None, body, date: None, days: None, source: Source::Message, resolved: None }
    }
}

/// What an event meant in view of the plan and the settings of its moment. With it, replay needs neither.
/// This is stored: a field may be added, and none changed.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Resolved {
    /// The day's clock once the event has happened.
    pub now: i64,
    /// It went to the book, and changes nothing in the day.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_booked: bool,
    /// It has changed the book as well as the day.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub edits_book: bool,
    /// It is a position that moves only the clock.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_held: bool,
    /// The event that it retracts, counted from the day's first, so that a log can be played into another store.
    pub retracts: Option<u64>,
    /// The reported starts that cannot have been: each with its order and its time. Its own may be among them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub void_starts: Vec<(String, i64)>,
    /// The vehicles that have left since the event before.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub departures: Vec<Leaving>,
    /// Which of the visit's alternatives was made.
    pub alternative: Option<usize>,
    /// The place of a visit that the order itself does not have.
    pub site: Option<Site>,
    /// The depot at which, as the report shows, the vehicle had made `stops`.
    pub depot: Option<Site>,
    /// The report named no `kind`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_kind_guessed: bool,
    /// A delay as the earliest start of the next stop, or the earliest departure if there is none.
    pub until: Option<i64>,
    /// The stops that are locked, the one that is delayed, or those at `depot`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stops: Vec<(String, VisitKind)>,
    /// The locks on every vehicle, or what a new day had in the book.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assignments: Vec<Assignment>,
    /// By label, of the orders that have joined a new day.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub details: BTreeMap<String, Details>,
}

/// A departure, with the delivery-only loads that go along.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leaving {
    pub vehicle: String,
    /// `None` where it is inferred from a later report.
    pub time: Option<i64>,
    pub carries: Vec<String>,
    /// The latest start that is promised for each of its customers' visits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub promises: Vec<(String, VisitKind, i64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub planned: Option<RouteTotals>,
}

/// What a route comes to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteTotals {
    pub orders: u32,
    pub meters: u32,
    pub seconds: u32,
}
