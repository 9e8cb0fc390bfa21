//! An event while it is judged, and the tests that several kinds of event share.

use crate::api::fault::describe;
use crate::api::time::{DAY_S, HOUR_S, time_text};
use crate::api::validate::Findings;
use crate::day::event::{Details, Resolved};
use crate::day::published::PublishedPlan;
use crate::day::rejection::{Rejection, reject};
use crate::day::settings::Context;
use crate::day::state::Day;

/// How far a sender's clock may run ahead of the system's.
pub const CLOCK_SKEW_S: i64 = 15 * 60;
/// How far outside the day's horizon its drivers may be at work.
pub const OVERTIME_S: i64 = 12 * HOUR_S;

/// One event on its way in.
pub struct Intake<'a> {
    /// With the departures that the clock implies.
    pub day: &'a Day,
    pub plan: Option<&'a dyn PublishedPlan>,
    pub context: Context<'a>,
    pub time_s: i64,
    /// It states its time, by which a repeat or a stale change can be told.
    pub is_timed: bool,
    /// It comes from a log, so what it meant is settled and only checked.
    pub is_logged: bool,
    pub resolved: Resolved,
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum News {
    Fresh,
    Known,
}

pub type Judged<T = News> = Result<T, Rejection>;

impl Intake<'_> {
    /// The vehicle of a report from the road, which must be from this day: labels recur from one day to the next.
    pub fn on_duty(&self, label: &str) -> Result<usize, Rejection> {
        let vehicle = self.day.find_vehicle("vehicle", label)?;
        self.require_today("time", self.time_s).map(|()| vehicle)
    }

    /// A change that arrives after a later one must not undo it.
    pub fn require_latest(&self, changed_s: Option<i64>) -> Result<(), Rejection> {
        match changed_s.filter(|&changed_s| self.is_timed && changed_s > self.time_s) {
            Some(changed_s) => reject!("time", "a later change stands, from {}", time_text(changed_s)),
            None => Ok(()),
        }
    }

    pub fn require_today(&self, field: &str, time_s: i64) -> Result<(), Rejection> {
        let (first_s, last_s) = self.day.opening.horizon_s;
        if !(first_s - OVERTIME_S / 2..=last_s + 7 * DAY_S).contains(&time_s) {
            let [time, first, last] = [time_s, first_s, last_s].map(time_text);
            reject!(field, "{time} is not in the present day, which runs from {first} to {last}");
        }
        Ok(())
    }
}

/// Turns validation's errors into a rejection of `field`, and its warnings into notes.
pub fn heed(findings: Findings, field: &str, notes: &mut Vec<String>) -> Result<(), Rejection> {
    notes.extend(findings.warnings.iter().take(10).map(describe));
    Rejection::unless_valid(field, &findings.errors)
}

/// Labels that begin with `~` are the planner's own.
pub fn is_usable(label: &str) -> bool {
    !label.is_empty() && !label.starts_with('~')
}

pub fn require_label(field: &str, label: &str) -> Result<(), Rejection> {
    if is_usable(label) { Ok(()) } else { Err(Rejection::new(field, "a label is needed, and cannot begin with ~")) }
}

pub fn require_brief(Details { name, phone, notes, address_matches, .. }: &Details) -> Result<(), Rejection> {
    if address_matches.len() > 2 || address_matches.iter().any(|own| own.candidates.len() > 10) {
        reject!("addressMatches", "this is written by replan itself; give address instead");
    }
    let addresses =
        address_matches.iter().flat_map(|own| own.candidates.iter().map(|own| &own.label).chain([&own.address]));
    [("name", name), ("phone", phone), ("notes", notes)]
        .into_iter()
        .chain(addresses.map(|text| ("address", text)))
        .try_for_each(|(field, text)| require_short(field, text))
}

pub fn require_short(field: &str, text: &str) -> Result<(), Rejection> {
    const MOST_LETTERS: usize = 2000;
    if text.chars().count() > MOST_LETTERS {
        reject!(field, "this may have at most {MOST_LETTERS} characters");
    }
    Ok(())
}
