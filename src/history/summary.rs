//! What has been learned, and what it is worth, for people to read.

use std::collections::BTreeMap;

use serde::Serialize;

use super::lessons::HOURS_OF_WEEK;
use super::record::DayRecord;
use super::{History, Lessons};
use crate::day::calendar::WEEKDAYS;

const TRIED_DAYS: usize = 5;
const LISTED_DOORS: usize = 20;

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub days: usize,
    /// Those whose real times are known.
    pub stops: usize,
    /// How many times as long as stated a drive takes.
    pub pace: f64,
    /// By weekday and hour, for the hours that have been driven.
    pub hours: BTreeMap<&'static str, BTreeMap<usize, f64>>,
    /// The time for each visit beyond that stated, at a door that is new.
    pub extra_seconds: i64,
    pub door_count: usize,
    /// Those that differ most from that.
    pub doors: Vec<Door>,
    /// The orders that come while a day runs, in the mean.
    pub orders_a_day: usize,
    /// Nothing until there are two days.
    pub eta_error_seconds: Option<EtaErrors>,
}

#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Door {
    pub place: String,
    pub extra_seconds: i64,
}

/// The mean error of the times that were foretold as a vehicle left, by what they are foretold with.
#[derive(Debug, Serialize)]
pub struct EtaErrors {
    pub stated: i64,
    pub pace: i64,
    pub service: i64,
    pub both: i64,
}

impl Summary {
    pub(super) fn of(history: &History) -> Self {
        let (lessons, driven, round) =
            (history.lessons(), history.driven(), |pace: f64| (pace * 100.0).round() / 100.0);
        let mut hours = BTreeMap::<_, BTreeMap<_, _>>::new();
        for hour in driven.iter().flat_map(|day| &day.steps).map(|step| step.hour_of_week as usize % HOURS_OF_WEEK) {
            hours.entry(WEEKDAYS[hour / 24]).or_default().insert(hour % 24, round(lessons.pace_at(hour)));
        }
        let extra_s = |door| lessons.extra_at_s(door).round() as i64;
        let extra_seconds = extra_s(usize::MAX);
        let doors =
            lessons.doors.iter().map(|(place, &door)| Door { place: place.clone(), extra_seconds: extra_s(door) });
        let mut doors: Vec<_> = doors.filter(|door| door.extra_seconds != extra_seconds).collect();
        doors.sort_by_cached_key(|door| (-(door.extra_seconds - extra_seconds).abs(), door.place.clone()));
        doors.truncate(LISTED_DOORS);
        let orders: usize = history.records.values().map(|day| day.arrivals.len() * day.arrival_step as usize).sum();
        Self {
            days: history.records.len(),
            stops: driven.iter().map(|day| day.steps.len()).sum(),
            pace: round(lessons.multiple()),
            hours,
            extra_seconds,
            door_count: lessons.doors.len(),
            doors,
            orders_a_day: orders / history.records.len().max(1),
            eta_error_seconds: eta_errors(&driven),
        }
    }
}

/// Each of the latest days is foretold from those before it, along its routes as they were driven.
fn eta_errors(days: &[&DayRecord]) -> Option<EtaErrors> {
    let (mut sums_s, mut count) = ([0.0_f64; 4], 0.0);
    for (index, day) in days.iter().enumerate().take(TRIED_DAYS.min(days.len().saturating_sub(1))) {
        let errors_s = Lessons::from(&days[index + 1..]).eta_errors_s(day);
        sums_s.iter_mut().zip(errors_s).for_each(|(sum_s, error_s)| *sum_s += error_s);
        count += day.steps.len() as f64;
    }
    let [stated, pace, service, both] = sums_s.map(|sum_s| (sum_s / count).round() as i64);
    (count > 0.0).then_some(EtaErrors { stated, pace, service, both })
}
