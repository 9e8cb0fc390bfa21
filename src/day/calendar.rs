//! Dates where the depot is. Without a zone, that is UTC.

use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::windows::last_second;
use crate::api::pb;
use crate::api::time::unix_s;

pub const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const WEEKDAYS_IN_FULL: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Some days of the week. Bit 0 is Monday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weekdays(pub u8);

impl Weekdays {
    pub const ALL: Self = Self(0x7f);
    pub const EXPECTED: &str = "expected days of the week, such as daily, Mon-Fri or Mon|Thu";

    pub fn parse(text: &str) -> Option<Self> {
        let text = text
            .to_lowercase()
            .replace(['–', '~'], "-")
            .replace("매일", "daily")
            .replace("평일", "mon-fri")
            .replace("요일", "");
        let text =
            "월화수목금토일".chars().zip(WEEKDAYS_IN_FULL).fold(text, |all, (letter, name)| all.replace(letter, name));
        let index = |word: &str| WEEKDAYS_IN_FULL.iter().position(|name| word.len() > 1 && name.starts_with(word));
        let mut bits = 0;
        for part in text.split(['|', ',', ';', '/']).map(str::trim) {
            let (first, last) =
                if part == "daily" { ("mon", "sun") } else { part.split_once('-').unwrap_or((part, part)) };
            let (first, last) = (index(first.trim())?, index(last.trim())?);
            (first..=first + (last + 7 - first) % 7).for_each(|weekday| bits |= 1 << (weekday % 7));
        }
        Some(Self(bits))
    }

    pub fn indices(self) -> impl Iterator<Item = usize> {
        (0..7).filter(move |weekday| self.0 >> weekday & 1 == 1)
    }

    pub fn text(self) -> String {
        self.indices().map(|weekday| WEEKDAYS[weekday]).collect::<Vec<_>>().join("|")
    }
}

/// Monday is 0.
pub fn weekday(date: Date) -> usize {
    date.weekday().to_monday_zero_offset() as usize
}

pub fn days_between(from: Date, to: Date) -> i64 {
    to.duration_since(from).as_hours() / 24
}

pub fn days_on(date: Date, days: i64) -> Date {
    date.saturating_add(SignedDuration::from_hours(24 * days))
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Calendar<'a>(pub Option<&'a TimeZone>);

impl Calendar<'_> {
    fn local(self, unix_s: i64) -> jiff::civil::DateTime {
        self.0.unwrap_or(&TimeZone::UTC).to_datetime(Timestamp::from_second(unix_s).unwrap_or(Timestamp::MAX))
    }

    pub fn date(self, unix_s: i64) -> Date {
        self.local(unix_s).date()
    }

    /// From Monday 00:00.
    pub fn hour_of_week(self, unix_s: i64) -> usize {
        let local = self.local(unix_s);
        24 * weekday(local.date()) + local.hour() as usize
    }

    /// A time that a clock change skips is taken after it, and one that it repeats the first time.
    pub fn unix_s(self, date: Date, time: Time) -> i64 {
        self.0.unwrap_or(&TimeZone::UTC).to_timestamp(date.to_datetime(time)).unwrap_or(Timestamp::MAX).as_second()
    }

    /// The same time of day, so many dates later.
    pub fn days_on_s(self, unix_s: i64, days: i64) -> i64 {
        let local = self.local(unix_s);
        if days == 0 { unix_s } else { self.unix_s(days_on(local.date(), days), local.time()) }
    }
}

/// A day's date, and when its fleet works.
#[derive(Clone, Copy, Debug)]
pub struct WorkingHours {
    pub date: Date,
    pub first_start_s: i64,
    pub last_end_s: i64,
}

impl WorkingHours {
    pub fn of(vehicles: &[pb::Vehicle], (first_s, last_s): (i64, i64), calendar: Calendar) -> Self {
        let starts_s = vehicles.iter().map(|vehicle| shift_start_s(vehicle).unwrap_or(first_s));
        let ends_s = vehicles.iter().map(|vehicle| last_second(&vehicle.end_time_windows).unwrap_or(last_s));
        let (first_start_s, last_end_s) = (starts_s.min().unwrap_or(first_s), ends_s.max().unwrap_or(last_s));
        Self { date: calendar.date(first_s), first_start_s, last_end_s }
    }

    /// Whether work of a date need not wait for a later day. A night shift takes what opens before it ends.
    pub fn covers(self, date: Date, opens_s: Option<i64>, calendar: Calendar) -> bool {
        date <= self.date || opens_s.is_some_and(|opens_s| opens_s < self.last_end_s && date <= calendar.date(opens_s))
    }
}

pub fn shift_start_s(vehicle: &pb::Vehicle) -> Option<i64> {
    unix_s(vehicle.start_time_windows.first()?.start_time)
}

/// When the first window of a shipment opens, if it says.
pub fn opens_s(shipment: &pb::Shipment) -> Option<i64> {
    let opens_s = |visit: &pb::shipment::VisitRequest| unix_s(visit.time_windows.first()?.start_time);
    [&shipment.pickups, &shipment.deliveries].into_iter().find_map(|visits| visits.iter().map(opens_s).min()?)
}
