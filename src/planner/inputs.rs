//! What a plan is made from, and why there may be none.

use std::borrow::Cow;

use super::plan::Plan;
use crate::api::{Loads, Reading, pb};
use crate::check::Violation;
use crate::day::{Context, Day, Leave, LockLevel, PublishedPlan};
use crate::engine::{Commitments, Problem};
use crate::history::Learned;
use crate::travel::{Factors, Traffic, Travel};

/// How every request of a day is read.
pub const READING: Reading = Reading { loads: Loads::Separate, history: true };

/// The checker, [`crate::check::check`]. Only a test puts another in its place.
pub type Check = fn(&pb::OptimizeToursRequest, &Travel, Reading, &pb::OptimizeToursResponse) -> Vec<Violation>;

/// Makes plans of a day, and answers the questions that take a solver.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub day: &'a Day,
    /// It has legs for all of [`Day::coverage`].
    pub travel: &'a Travel,
    pub context: Context<'a>,
    pub learned: Learned<'a>,
    pub check: Check,
    /// Called for each order that is tried or explained, so that long work can be told from a hang.
    pub on_progress: &'a (dyn Fn() + Sync),
}

impl<'a> Planner<'a> {
    /// Now never goes back from one plan of a day to the next.
    pub fn now_s(self, published: Option<&Plan>) -> i64 {
        self.day.now_s(self.context).max(published.map_or(0, |plan| plan.time_s))
    }

    /// Whether a vehicle waits in the yard for more orders, and has not begun to load.
    pub(super) fn is_waiting(self, plan: &Plan, id: usize) -> bool {
        let state = &self.day.vehicles[id];
        self.context.settings.leave == Leave::Latest
            && state.departure.is_none()
            && state.lock.level == LockLevel::None
            && plan.part(id).and_then(|part| part.note.load_by_s).is_none_or(|load_by_s| plan.time_s <= load_by_s)
    }

    /// The configured traffic, for a day that asks for it, times the pace that has been learned for each hour.
    pub(super) fn traffic_factors(self) -> Option<Factors> {
        let configured = self.context.traffic.filter(|_| self.day.opening.has_traffic).map(|own| *own.factors);
        // Google's model allows no traffic beside these.
        let is_allowed = || {
            let rules = &self.day.opening.rules;
            let walks = |vehicle: &pb::Vehicle| vehicle.travel_mode() == pb::vehicle::TravelMode::Walking;
            rules.precedence_rules.is_empty()
                && rules.global_start_time.is_some()
                && !self.day.model.vehicles.iter().any(walks)
        };
        let learned = self.learned.pace.and_then(|(lessons, _)| lessons.factors).filter(|_| is_allowed());
        configured.into_iter().chain(learned).reduce(|mut all, other| {
            all.as_flattened_mut().iter_mut().zip(other.as_flattened()).for_each(|(own, other)| *own *= other);
            all
        })
    }

    /// `factors` are [`Self::traffic_factors`].
    pub(super) fn problem<'p>(
        self,
        request: &'p pb::OptimizeToursRequest,
        commitments: &'p Commitments,
        factors: Option<&'p Factors>,
    ) -> Problem<'p>
    where
        'a: 'p,
    {
        let traffic = factors.map(|factors| Traffic { factors, zone: self.context.calendar.0 });
        Problem { request, travel: self.travel, traffic, reading: READING, commitments }
    }

    /// The day with the departures that the clock implies.
    pub fn departed(self, published: Option<&Plan>, now_s: i64) -> Cow<'a, Day> {
        let leaving = self.day.leaving_by_clock(published.map(|plan| plan as &dyn PublishedPlan), self.context, now_s);
        let mut day = Cow::Borrowed(self.day);
        if !leaving.is_empty() {
            day.to_mut().depart(&leaving).expect("the labels are the day's own");
        }
        day
    }
}

/// Why there is no plan to publish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", causes.iter().take(5).map(|(cause, _)| cause.as_str()).collect::<Vec<_>>().join("; "))]
pub struct Withheld {
    /// Each cause, with the vehicle at fault if that is known.
    pub(super) causes: Vec<(String, Option<usize>)>,
}
