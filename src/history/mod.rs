//! What past days teach: the pace of drives, the time at doors, and the orders to come. No I/O and no clock.
//!
//! Each day leaves a small record, with no vehicle, driver or customer's name in it. All else is worked out from the
//! records when it is first asked for, so a depot that uses none of it pays only for keeping them.

mod arrivals;
mod estimates;
mod lessons;
mod record;
mod steps;
mod summary;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub use arrivals::Outlook;
pub use lessons::Lessons;
pub use record::DayRecord;
#[cfg(test)]
pub use record::Step;
pub use summary::Summary;

const MOST_DAYS: usize = 40;
const MOST_STEPS: usize = 60_000;
/// A day counts half once there are this many after it. Days without work do not age it.
const HALF_LIFE_DAYS: f64 = 10.0;

/// The `[learn]` table of the config: what plans use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub pace: bool,
    pub service: bool,
    pub orders: bool,
}

/// By the first event of their days.
pub type Records = BTreeMap<u64, Arc<DayRecord>>;

#[derive(Default)]
pub struct History {
    pub records: Records,
    /// Names the source of legs. Drives that were set against another source teach nothing.
    pub legs: String,
    lessons: OnceLock<Lessons>,
    summary: OnceLock<Summary>,
}

/// What one day's plans are to use.
#[derive(Clone, Copy, Default)]
pub struct Learned<'a> {
    /// With how many times as long as usual this day's drives take.
    pub pace: Option<(&'a Lessons, f64)>,
    pub service: Option<&'a Lessons>,
    pub orders: Option<&'a History>,
    /// The newest day that it comes from.
    pub last_day: u64,
}

impl History {
    /// Keeps the newest of `records`.
    pub fn new(mut records: Records, legs: String) -> Self {
        while records.len() > MOST_DAYS || records.values().map(|day| day.steps.len()).sum::<usize>() > MOST_STEPS {
            records.pop_first();
        }
        Self { records, legs, ..Self::default() }
    }

    pub fn lessons(&self) -> &Lessons {
        self.lessons.get_or_init(|| Lessons::from(&self.driven()))
    }

    pub fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| Summary::of(self))
    }

    pub fn learned(&self, settings: Settings, today_pace: f64) -> Learned<'_> {
        Learned {
            pace: settings.pace.then(|| (self.lessons(), today_pace)),
            service: settings.service.then(|| self.lessons()),
            orders: settings.orders.then_some(self),
            last_day: self.records.last_key_value().map_or(0, |(&event, _)| event),
        }
    }

    /// The days whose drives can be compared with today's, newest first.
    fn driven(&self) -> Vec<&DayRecord> {
        self.records
            .values()
            .rev()
            .map(|day| &**day)
            .filter(|day| day.legs == self.legs && !day.steps.is_empty())
            .collect()
    }
}

fn fade(later_days: usize) -> f64 {
    (-(later_days as f64) / HALF_LIFE_DAYS).exp2()
}
