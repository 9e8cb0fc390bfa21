//! One re-plan: the day as a request, solved, checked, and compared with the plan before.

use std::borrow::Cow;

use super::plan::Plan;
use super::request::Basis;
use super::settings::Context;
use super::solving::{REPAIR, Withheld, solve, unserved};
use super::state::{DAY_S, Day, service_s};
use super::{changes, late};
use crate::api::time::unix_s;
use crate::engine::Search;
use crate::travel::Travel;

/// A saving below this share of the cost is not worth telling drivers about.
const LEAST_GAIN: f64 = 1e-4;

/// Makes plans of a day, and answers the questions that take a solver.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub day: &'a Day,
    /// It covers [`Day::needs`].
    pub travel: &'a Travel,
    pub context: Context<'a>,
}

impl<'a> Planner<'a> {
    /// The quickest drivable plan. `draft` is an unpublished improvement of `published` to start from.
    pub fn repair(self, published: Option<&Plan>, draft: Option<&Plan>) -> Result<Plan, Withheld> {
        let version = published.map_or(0, |plan| plan.version) + 1;
        let published = published.filter(|plan| plan.is_of(self.day));
        let draft = draft.filter(|plan| plan.is_of(self.day) && published.is_some());
        let now_s = self.now_s(published);
        let day = self.departed(published, now_s);
        let basis = Basis { draft, ..self.basis(&day, published, now_s) };
        let mut plan = solve(basis, true, REPAIR)?;
        self.annotate(&mut plan, &day, published, false);
        // An order may have lost its place to a delay, and a new one have filled the gap. Then the old ones go first.
        if plan.displaces() && day.orders.iter().any(|order| order.is_newer_than(published)) {
            let without = solve(Basis { newcomers_wait: true, ..basis }, true, REPAIR)?;
            plan = solve(Basis { draft: Some(&without), ..basis }, true, REPAIR)?;
            self.annotate(&mut plan, &day, published, false);
        }
        Ok(Plan { version, ..plan })
    }

    /// Searches for a better plan at the time of `published`; `None` if it finds none that is worth a new version.
    /// Change is free if this `is_first` search of the day, unless the day's request brought its own routes.
    /// It goes on from `draft`, which an interrupted search had found, if that is still the better plan.
    pub fn improve(
        self,
        published: &Plan,
        draft: Option<&Plan>,
        is_first: bool,
        search: Search,
    ) -> Result<Option<Plan>, Withheld> {
        let day = self.departed(Some(published), published.time_s);
        let is_calm = !is_first || day.opening.routes.iter().any(|route| !route.is_empty());
        let draft = draft.and_then(|draft| self.repair(Some(published), Some(draft)).ok());
        let draft = draft.filter(|draft| is_better(draft, published) && !draft.displaces());
        let basis =
            Basis { is_thorough: true, draft: draft.as_ref(), ..self.basis(&day, Some(published), published.time_s) };
        let mut plan = solve(basis, is_calm, search)?;
        self.annotate(&mut plan, &day, Some(published), true);
        let is_worth_it = !plan.changes.is_empty() && is_better(&plan, published);
        Ok(is_worth_it.then_some(Plan { version: published.version + 1, ..plan }))
    }

    pub(super) fn now_s(self, published: Option<&Plan>) -> i64 {
        self.day.now_s(self.context).max(published.map_or(0, |plan| plan.time_s))
    }

    /// The day with the departures that the clock implies.
    pub(super) fn departed(self, published: Option<&Plan>, now_s: i64) -> Cow<'a, Day> {
        let (mut day, leaving) = (Cow::Borrowed(self.day), self.day.leaving_by_clock(published, self.context, now_s));
        if !leaving.is_empty() {
            day.to_mut().depart(&leaving).expect("the labels are the day's own");
        }
        day
    }

    pub(super) fn basis<'b>(self, day: &'b Day, published: Option<&'b Plan>, now_s: i64) -> Basis<'b>
    where
        'a: 'b,
    {
        // A day that is left running must not outgrow the solver's range of times.
        let now_s = now_s.min(day.opening.horizon_s.1 + 30 * DAY_S);
        let (travel, settings) = (self.travel, self.context.settings);
        Basis {
            day,
            travel,
            settings,
            now_s,
            published,
            draft: None,
            is_thorough: false,
            newcomers_wait: false,
            overdue: &[],
            lawless: &[],
        }
    }

    fn annotate(self, plan: &mut Plan, day: &Day, published: Option<&Plan>, is_search: bool) {
        plan.time_s = if is_search { published.map_or(0, |old| old.time_s) } else { self.now_s(published) };
        plan.late = late::list(day, self.travel, plan);
        plan.changes = changes::between(day, published, plan, is_search);
        let stale_s = |van: usize| {
            let (note, route) = (&plan.routes[van], &plan.response.routes[van]);
            let next = route.visits.get(note.facts as usize)?;
            let next_ends_s = unix_s(next.start_time)? + service_s(&day.model.vehicles[van], plan.asked(next));
            match (note.has_left, note.is_serving) {
                (false, _) => unix_s(route.vehicle_start_time),
                (true, true) => unix_s(route.transitions[note.facts as usize].start_time),
                (true, false) => Some(next_ends_s),
            }
        };
        let is_running = plan.time_s <= day.opening.horizon_s.1 + DAY_S;
        plan.stale_s = (0..plan.routes.len()).filter_map(stale_s).min().filter(|_| is_running).map(|last_s| last_s + 1);
    }
}

/// More orders served, else less lateness, else less cost, else less driving.
fn is_better(new: &Plan, old: &Plan) -> bool {
    let measures = |plan: &Plan| {
        let metrics = plan.response.metrics.as_ref();
        let travel = metrics.and_then(|metrics| metrics.aggregated_route_metrics.as_ref()?.travel_duration);
        let late_s = plan.late.iter().map(|late| late.seconds + late.amount.unwrap_or(0)).sum::<i64>();
        [
            f64::from(unserved(plan)),
            late_s as f64,
            metrics.map_or(0.0, |own| own.total_cost),
            travel.map_or(0.0, |own| own.seconds as f64),
        ]
    };
    let (new, old) = (measures(new), measures(old));
    let mut pairs = new.into_iter().zip(old);
    pairs.find(|&(new, old)| (new - old).abs() > LEAST_GAIN * old).is_some_and(|(new, old)| new < old)
}
