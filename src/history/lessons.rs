//! How drives and doors really go.
//!
//! A step takes its stated drive times a pace, its stated service, and its door's extra time for each visit. The terms
//! are estimated in turn, each from what the others leave, so completions alone are enough to tell them apart.

use std::collections::HashMap;

use super::estimates::{Sample, by_group, shared, trust};
use super::record::{DayRecord, Step, door_name};
use super::{fade, steps};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::HOUR_S;
use crate::day::{Context, Day};
use crate::travel::{Factors, Place, Travel};

pub const HOURS_OF_WEEK: usize = 7 * 24;
/// Rounds with only the terms that all steps share, and then with all terms.
const ROUNDS: [usize; 2] = [10, 5];
const PACES: (f64, f64) = (0.3, 5.0);
/// Smaller differences from the stated figures are not worth planning with.
const LEAST_PACE: f64 = 0.05;
const LEAST_HOURLY_PACE: f64 = 0.08;
const LEAST_EXTRA_S: f64 = 10.0;
/// What is learned counts only if it leaves less than this share of the ETA error.
const MOST_ERROR_LEFT: f64 = 0.85;
/// A shorter drive is mostly parking.
const SHORTEST_DRIVE_S: i32 = 30;
/// So much more time at a door is taken for a break, until the door has this many steps to judge it by.
const BREAK_S: f64 = 1200.0;
const STEPS_TO_JUDGE_BY: usize = 3;
/// Today's pace is that of the latest hours.
const TODAY_S: i64 = 2 * HOUR_S;

/// Paces are shares of the stated drive, to be added up.
#[derive(Clone, Debug, Default)]
pub struct Lessons {
    pace: f64,
    by_hour: Vec<f64>,
    by_hour_of_week: Vec<f64>,
    extra_s: f64,
    by_door_s: Vec<f64>,
    pub(super) doors: HashMap<String, usize>,
    /// The pace of each hour against [`Self::multiple`]; nothing if all hours are alike.
    pub factors: Option<Factors>,
}

/// A step, with its day's place among the days and its door's index in the lessons.
#[derive(Clone, Copy)]
struct Seen<'a> {
    step: &'a Step,
    day: usize,
    door: usize,
    weight: f64,
}

impl Lessons {
    /// `days` are newest first.
    pub(super) fn from(days: &[&DayRecord]) -> Self {
        let (mut own, mut all) = (Self::default(), Vec::new());
        for (day, record) in days.iter().enumerate() {
            let mut index = |name: &String| {
                let next = own.doors.len();
                *own.doors.entry(name.clone()).or_insert(next)
            };
            let (doors, weight) = (Vec::from_iter(record.doors.iter().map(&mut index)), fade(day));
            let seen = |step| Some(Seen { step, day, door: *doors.get(Step::door(step))?, weight });
            all.extend(record.steps.iter().filter_map(seen));
        }
        for round in 0..ROUNDS[0] + ROUNDS[1] {
            if round >= ROUNDS[0] {
                own.fit_groups(&all);
            }
            own.pace = 0.0;
            own.pace = shared(&Vec::from_iter(all.iter().filter_map(|&seen| own.drive_sample(seen))), LEAST_PACE);
            own.extra_s = 0.0;
            own.extra_s = shared(&Vec::from_iter(all.iter().map(|&seen| own.door_sample(seen))), LEAST_EXTRA_S);
        }
        // Only now, or the other terms would take up what is held back.
        let trust = trust(all.iter().map(|seen| seen.weight).sum());
        (own.pace, own.extra_s) = (trust * own.pace, trust * own.extra_s);
        let factor = |hour: usize| (own.pace_at(hour) / own.multiple() * 100.0).round() / 100.0;
        let factors: Factors = std::array::from_fn(|weekday| std::array::from_fn(|hour| factor(24 * weekday + hour)));
        own.factors =
            factors.as_flattened().iter().any(|factor| (factor - 1.0).abs() > LEAST_HOURLY_PACE).then_some(factors);
        if own.factors.is_none() {
            (own.by_hour, own.by_hour_of_week) = Default::default();
        }
        // One wrong report makes a step long and the next short. That can sway the terms, but not a route's sum.
        let [stated_s, pace_s, service_s, both_s] = days.iter().enumerate().fold([0.0; 4], |sums_s, (later, day)| {
            let errors_s = own.eta_errors_s(day);
            std::array::from_fn(|with| sums_s[with] + fade(later) * errors_s[with])
        });
        let helps = |alone_s: f64, other_s: f64| {
            alone_s.min(both_s) < MOST_ERROR_LEFT * stated_s && both_s.min(alone_s) < other_s
        };
        if !helps(pace_s, service_s) {
            (own.pace, own.by_hour, own.by_hour_of_week, own.factors) = Default::default();
        }
        if !helps(service_s, pace_s) {
            (own.extra_s, own.by_door_s) = Default::default();
        }
        own
    }

    /// The sums of a day's ETA errors: as stated, with the pace, with the doors, and with both.
    pub(super) fn eta_errors_s(&self, day: &DayRecord) -> [f64; 4] {
        let extras_s = Vec::from_iter(day.doors.iter().map(|name| self.extra_at_s(self.door(name))));
        [(false, false), (true, false), (false, true), (true, true)].map(|(has_pace, has_doors)| {
            eta_error_s(&day.steps, |step| {
                let extra_s =
                    extras_s.get(step.door()).filter(|_| has_doors).map_or(0.0, |own| own * f64::from(step.visits));
                let drive_s = if has_pace { self.drive_s(step) } else { step.stated_drive_s.into() };
                drive_s + (f64::from(step.stated_service_s) + extra_s).max(0.0)
            })
        })
    }

    fn fit_groups(&mut self, all: &[Seen]) {
        let hourly = |own: &Self, count: usize| {
            let mut groups = vec![Vec::new(); count];
            all.iter().for_each(|&seen| groups[seen.step.hour_of_week as usize % count].extend(own.drive_sample(seen)));
            by_group(&groups)
        };
        self.by_hour.clear();
        self.by_hour = hourly(self, 24);
        self.by_hour_of_week.clear();
        self.by_hour_of_week = hourly(self, HOURS_OF_WEEK);
        self.by_door_s.clear();
        let mut groups = vec![Vec::new(); self.doors.len()];
        all.iter().for_each(|&seen| groups[seen.door].push(self.door_sample(seen)));
        for group in groups.iter_mut().filter(|group| group.len() < STEPS_TO_JUDGE_BY) {
            group.retain(|sample| sample.excess_s < BREAK_S);
        }
        self.by_door_s = by_group(&groups);
    }

    /// What the terms leave unexplained of the drive.
    fn drive_sample(&self, seen: Seen) -> Option<Sample> {
        let size = Some(seen.step.stated_drive_s).filter(|&drive_s| drive_s >= SHORTEST_DRIVE_S)?.into();
        let whole = self.door_sample(seen);
        let excess_s =
            seen.step.real_drive_s.map_or(whole.excess_s, |real_s| f64::from(real_s) - self.drive_s(seen.step));
        Some(Sample { excess_s, size, ..whole })
    }

    /// What they leave of the whole step, so parking counts for the door.
    fn door_sample(&self, Seen { step, day, door, weight }: Seen) -> Sample {
        let size = f64::from(step.visits.max(1));
        let service_s = f64::from(step.stated_service_s) + size * self.extra_at_s(door);
        Sample { excess_s: f64::from(step.real_s) - self.drive_s(step) - service_s, size, day, weight }
    }

    fn drive_s(&self, step: &Step) -> f64 {
        f64::from(step.stated_drive_s) * self.pace_at(step.hour_of_week as usize)
    }

    pub(super) fn pace_at(&self, hour_of_week: usize) -> f64 {
        let term = |terms: &[f64], index: usize| terms.get(index).copied().unwrap_or(0.0);
        let hourly = term(&self.by_hour, hour_of_week % 24) + term(&self.by_hour_of_week, hour_of_week);
        (1.0 + self.pace + hourly).clamp(PACES.0, PACES.1)
    }

    pub(super) fn extra_at_s(&self, door: usize) -> f64 {
        self.extra_s + self.by_door_s.get(door).copied().unwrap_or(0.0)
    }

    /// An index that gives a door which was never seen only what all doors share.
    pub(super) fn door(&self, name: &str) -> usize {
        self.doors.get(name).copied().unwrap_or(usize::MAX)
    }

    /// How many times as long as stated a drive takes, at an ordinary hour.
    pub fn multiple(&self) -> f64 {
        (1.0 + self.pace).clamp(PACES.0, PACES.1)
    }

    /// How long a visit takes that is stated to take `stated_s`.
    pub fn service_s(&self, day: &Day, visit: &VisitRequest, stated_s: i64) -> i64 {
        (stated_s + self.extra_at_s(self.door(&door_name(day, Place::arrival(visit)))).round() as i64).max(0)
    }

    /// How many times as long as these lessons say the fleet's latest drives have taken.
    pub fn pace_of(&self, day: &Day, travel: &Travel, context: Context) -> f64 {
        let DayRecord { doors, steps, .. } = steps::of_day(day, travel, context, day.clock_s - TODAY_S);
        let samples = steps.iter().filter_map(|step| {
            let sample = self.drive_sample(Seen { step, day: 0, door: self.door(&doors[step.door()]), weight: 1.0 })?;
            Some(Sample { size: self.drive_s(step), ..sample })
        });
        let samples = Vec::from_iter(samples);
        let pace = (1.0 + trust(samples.len() as f64) * shared(&samples, LEAST_PACE)).clamp(PACES.0, PACES.1);
        let extras_s = Vec::from_iter(doors.iter().map(|name| self.extra_at_s(self.door(name))));
        let service_s = |step: &Step| f64::from(step.stated_service_s) + f64::from(step.visits) * extras_s[step.door()];
        let error_s = |pace: f64| eta_error_s(&steps, |step| pace * self.drive_s(step) + service_s(step));
        if error_s(pace) < MOST_ERROR_LEFT * error_s(1.0) { pace } else { 1.0 }
    }
}

/// The sum over all stops of how far off their ETAs are, as foretold when their runs began.
fn eta_error_s(steps: &[Step], foretold_s: impl Fn(&Step) -> f64) -> f64 {
    let errors_s = steps.iter().scan(0.0, |error_s: &mut f64, step| {
        *error_s = if step.begins_run { 0.0 } else { *error_s } + foretold_s(step) - f64::from(step.real_s);
        Some(error_s.abs())
    });
    errors_s.sum()
}

impl Step {
    fn door(&self) -> usize {
        self.door as usize
    }
}
