//! What a plan is made from, and why there may be none.

use std::borrow::Cow;

use super::plan::Plan;
use crate::api::{Loads, Reading, pb};
use crate::check::Violation;
use crate::day::{Context, Day, PublishedPlan};
use crate::travel::Travel;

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
    pub check: Check,
    /// Called for each order that is tried or explained, so that long work can be told from a hang.
    pub on_progress: &'a (dyn Fn() + Sync),
}

impl<'a> Planner<'a> {
    /// Now never goes back from one plan of a day to the next.
    pub fn now_s(self, published: Option<&Plan>) -> i64 {
        self.day.now_s(self.context).max(published.map_or(0, |plan| plan.time_s))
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
