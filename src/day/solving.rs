//! From a basis to a plan that has passed the checker, in as many solves as that takes.

use std::fmt;

use super::journey::{Journey, Task};
use super::plan::{Plan, Role};
use super::request::{Basis, Built};
use crate::api::fault::{Fault, describe};
use crate::api::pb::optimize_tours_validation_error::field_reference::IndexOrKey;
use crate::api::{Loads, Reading};
use crate::check;
use crate::engine::{self, Earlier, Effort, Problem, Rank, Search};

/// How every request of a day is read.
pub const READING: Reading = Reading { loads: Loads::Separate, history: true };

pub(super) const REPAIR: Search = Search { effort: Effort::Repair, seed: 0, threads: 1, time_used: &|| 0.0 };

/// Why there is no plan to publish.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Withheld {
    causes: Vec<String>,
    /// The vehicles at fault, as far as that is known.
    vans: Vec<usize>,
}

impl Withheld {
    /// Each fault is a cause, with its vehicle if it has one.
    fn unless_empty(faults: Vec<(String, Option<usize>)>) -> Result<(), Self> {
        if faults.is_empty() {
            return Ok(());
        }
        let vans = faults.iter().filter_map(|fault| fault.1).collect();
        Err(Self { vans, causes: faults.into_iter().map(|fault| fault.0).collect() })
    }
}

impl fmt::Display for Withheld {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.causes[..self.causes.len().min(5)].join("; "))
    }
}

impl std::error::Error for Withheld {}

/// A plan, with the last resort if need be: first for the vehicles at fault, then for all.
pub(super) fn solve(basis: Basis, is_calm: bool, search: Search) -> Result<Plan, Withheld> {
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
/// would be stranded may be late. Of the plans on the way, it gives the last that passes the checker.
fn solve_and_settle(basis: Basis, is_calm: bool, search: Search) -> Result<Plan, Withheld> {
    let (day, mut overdue, mut outdone) = (basis.day, Vec::new(), Vec::new());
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
            Ok(next) if unserved(&next) <= unserved(&plan) => outdone.push(std::mem::replace(&mut plan, next)),
            _ => break,
        }
    }
    outdone.into_iter().rfold(checked(plan, basis), |later, plan| later.or_else(|_| checked(plan, basis)))
}

pub(super) fn checked(plan: Plan, basis: Basis) -> Result<Plan, Withheld> {
    let violations = check::check(&plan.request, basis.travel, READING, &plan.response);
    Withheld::unless_empty(violations.into_iter().map(|violation| (violation.message, violation.route)).collect())?;
    Ok(plan)
}

/// The plan is not checked yet.
pub(super) fn solve_once(basis: Basis, is_calm: bool, search: Search) -> Result<Plan, Withheld> {
    let Built { request, mut commitments, legs, routes } = basis.build();
    if !is_calm {
        commitments.change_prices = Default::default();
        commitments
            .shipments
            .iter_mut()
            .map(|own| &mut own.rank)
            .filter(|rank| **rank == Rank::Planned)
            .for_each(|rank| *rank = Rank::New);
    }
    let injected = request.injected_solution_constraint.as_ref().map_or(&[][..], |constraint| &constraint.routes);
    let problem = Problem { request: &request, travel: basis.travel, reading: READING, commitments: &commitments };
    let earlier = basis
        .latest()
        .and_then(|plan| Some(Earlier { model: plan.request.model.as_ref()?, routes: &plan.response.routes }));
    let response =
        engine::solve_after(problem, search, earlier).map(|solved| solved.response).map_err(|faults| Withheld {
            causes: faults.iter().map(describe).collect(),
            vans: faults
                .iter()
                .filter_map(|fault| Some(injected.get(route_at_fault(fault)?)?.vehicle_index as usize))
                .collect(),
        })?;
    let mut faults = Vec::new();
    for skipped in
        response.skipped_shipments.iter().filter(|own| commitments.shipments[own.index as usize].rank == Rank::Promised)
    {
        let route =
            injected.iter().find(|route| route.visits.iter().any(|visit| visit.shipment_index == skipped.index));
        faults.push((
            format!("{:?} is promised, but has no place", skipped.label),
            route.map(|own| own.vehicle_index as usize),
        ));
    }
    Withheld::unless_empty(faults)?;
    let (first_event, last_event) = (basis.day.first_event, basis.day.last_event);
    Ok(Plan {
        first_event,
        last_event,
        request: request.into(),
        response: response.into(),
        legs,
        routes,
        ..Plan::default()
    })
}

/// The index among the injected routes that a fault's field leads to.
fn route_at_fault(fault: &Fault) -> Option<usize> {
    let mut steps = std::iter::successors(fault.fields.first(), |step| step.sub_field.as_deref());
    match steps.find(|step| step.name == "routes")?.index_or_key {
        Some(IndexOrKey::Index(index)) => usize::try_from(index).ok(),
        _ => None,
    }
}

pub(super) fn unserved(plan: &Plan) -> i32 {
    plan.response.metrics.as_ref().map_or(0, |metrics| metrics.skipped_mandatory_shipment_count)
}
