//! One re-plan: the day as a request, solved, checked, and compared with the plan before.

use std::borrow::Cow;
use std::fmt;

use super::journey::{Journey, Task};
use super::plan::{Plan, Role};
use super::request::{Basis, Built};
use super::settings::Context;
use super::state::{DAY_S, Day, service_s};
use super::{changes, late};
use crate::api::fault::{Fault, describe};
use crate::api::pb::optimize_tours_validation_error::field_reference::IndexOrKey;
use crate::api::time::unix_s;
use crate::api::{Loads, Reading};
use crate::check;
use crate::engine::{self, Effort, Problem, Rank, Search};
use crate::travel::Travel;

/// How every request of a day is read.
pub const READING: Reading = Reading { loads: Loads::Separate, history: true };

pub(super) const REPAIR: Search = Search { effort: Effort::Repair, seed: 0, threads: 1, time_used: &|| 0.0 };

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

/// Why there is no plan to publish.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Withheld {
    causes: Vec<String>,
    /// The vehicles at fault, as far as that is known.
    vans: Vec<usize>,
}

impl fmt::Display for Withheld {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.causes[..self.causes.len().min(5)].join("; "))
    }
}

impl std::error::Error for Withheld {}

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

/// A plan, with the last resort if need be: first for the vehicles at fault, then for all.
fn solve(basis: Basis, is_calm: bool, search: Search) -> Result<Plan, Withheld> {
    let mut trouble = match solve_and_settle(basis, is_calm, search) {
        Err(trouble) if search.effort == Effort::Repair => trouble,
        result => return result,
    };
    let (cause, mut lawless) = (trouble.to_string(), Vec::new());
    for is_last in [false, false, true] {
        lawless.append(&mut trouble.vans);
        if is_last || lawless.is_empty() {
            lawless = (0..basis.day.vans.len()).collect();
        }
        match solve_and_settle(Basis { lawless: &lawless, draft: None, ..basis }, is_calm, search) {
            Ok(plan) => {
                let warning = format!("{} routes are closed, and planned without their rules: {cause}", lawless.len());
                return Ok(Plan { warnings: vec![warning], ..plan });
            }
            Err(next) => trouble = next,
        }
    }
    Err(trouble)
}

/// A request has one shape for each order, and the answer may show that another suits it better: a load that a vehicle
/// collects at its own start needs no pickup, one that no vehicle in the yard can take needs one, and goods that
/// would be stranded may be late.
fn solve_and_settle(basis: Basis, is_calm: bool, search: Search) -> Result<Plan, Withheld> {
    let (day, mut overdue) = (basis.day, Vec::new());
    let mut plan = solve_once(basis, is_calm, search)?;
    for _ in 0..2 {
        let (known, has_any_left) = (overdue.len(), plan.routes.iter().any(|note| note.has_left));
        let mut is_settled = true;
        for (order, note) in plan.skipped().filter_map(|(_, note)| Some((note.order? as usize, note))) {
            let journey = Journey::of(day, &day.orders[order]);
            if !note.is_overdue && (journey.retry.is_some() || matches!(journey.task, Task::Fetch { .. })) {
                overdue.push(order);
            }
            is_settled &= !(has_any_left && !note.has_helper_pickup && day.is_at_depot(order));
        }
        let loads_at_start = |van: usize| {
            !plan.routes[van].has_left
                && plan
                    .open_visits(van)
                    .next()
                    .is_some_and(|(_, note)| note.has_helper_pickup && note.role() == Role::Order)
                && plan
                    .stops(van)
                    .take(plan.pickups_at_start(van, &day.start_site(van)))
                    .any(|stop| day.is_at_depot(stop.order))
        };
        if is_settled && overdue.len() == known && !(0..plan.routes.len()).any(loads_at_start) {
            break;
        }
        match solve_once(Basis { draft: Some(&plan), overdue: &overdue, ..basis }, is_calm, REPAIR) {
            Ok(next) if unserved(&next) <= unserved(&plan) => plan = next,
            _ => break,
        }
    }
    Ok(plan)
}

pub(super) fn solve_once(basis: Basis, is_calm: bool, search: Search) -> Result<Plan, Withheld> {
    let Built { request, mut standing, legs, routes } = basis.build();
    if !is_calm {
        (standing.vehicle_change_s, standing.order_change_s) = (0.0, 0.0);
        standing.ranks.iter_mut().filter(|rank| **rank == Rank::Planned).for_each(|rank| *rank = Rank::New);
    }
    let injected = request.injected_solution_constraint.as_ref().map_or(&[][..], |constraint| &constraint.routes);
    let problem = Problem { request: &request, travel: basis.travel, reading: READING, standing: &standing };
    let response = engine::solve(problem, search).map(|solved| solved.response).map_err(|faults| Withheld {
        causes: faults.iter().map(describe).collect(),
        vans: faults
            .iter()
            .filter_map(|fault| Some(injected.get(route_at_fault(fault)?)?.vehicle_index as usize))
            .collect(),
    })?;
    let violations = check::check(&request, basis.travel, READING, &response);
    let mut faults: Vec<_> = violations.into_iter().map(|violation| (violation.message, violation.route)).collect();
    for skipped in response.skipped_shipments.iter().filter(|own| standing.ranks[own.index as usize] == Rank::Promised)
    {
        let route =
            injected.iter().find(|route| route.visits.iter().any(|visit| visit.shipment_index == skipped.index));
        faults.push((
            format!("{:?} is promised, but has no place", skipped.label),
            route.map(|own| own.vehicle_index as usize),
        ));
    }
    if !faults.is_empty() {
        let vans = faults.iter().filter_map(|fault| fault.1).collect();
        return Err(Withheld { vans, causes: faults.into_iter().map(|fault| fault.0).collect() });
    }
    let (first_event, last_event) = (basis.day.first_event, basis.day.last_event);
    Ok(Plan { first_event, last_event, request, response: response.into(), legs, routes, ..Plan::default() })
}

/// The index among the injected routes that a fault's field leads to.
fn route_at_fault(fault: &Fault) -> Option<usize> {
    let mut steps = std::iter::successors(fault.fields.first(), |step| step.sub_field.as_deref());
    match steps.find(|step| step.name == "routes")?.index_or_key {
        Some(IndexOrKey::Index(index)) => usize::try_from(index).ok(),
        _ => None,
    }
}

fn unserved(plan: &Plan) -> i32 {
    plan.response.metrics.as_ref().map_or(0, |metrics| metrics.skipped_mandatory_shipment_count)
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
