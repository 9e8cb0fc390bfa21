//! The search for vehicles that wait in the yard while more orders are expected.
//!
//! First the routes that leave before the next wave are planned, with the orders that must go and those that are worth
//! taking along. The rest are then planned on vehicles that leave after it.

use super::build::Scope;
use super::inputs::{Planner, Withheld};
use super::plan::Plan;
use super::solve::REPAIR;
use super::votes::Poll;
use crate::day::{PublishedPlan, windows};
use crate::engine::Search;
use crate::history::Outlook;

/// The shares of the time by which these are done: the vehicles that do not wait, the votes, and the routes that leave.
const OTHERS_DONE: f64 = 0.3;
const VOTES_DONE: f64 = 0.74;
const LEAVING_DONE: f64 = 0.94;
/// What leaving an order behind costs, in mean costs of an order: with no vote for its going, and with all.
const LATER_COSTS: (f64, f64) = (0.15, 3.4);

pub struct Lookahead<'a> {
    planner: Planner<'a>,
    outlook: Outlook,
    /// The vehicles that wait, and those of them that can still leave once the next wave is in.
    waiting: Vec<usize>,
    patient: Vec<usize>,
}

impl<'a> Planner<'a> {
    /// Nothing if no order waits, or none is expected.
    pub(super) fn lookahead(self, plan: &Plan) -> Option<Lookahead<'a>> {
        let is_waiting = |&id: &usize| self.is_waiting(plan, id) && !plan.parts[id].vehicle.ignore;
        let waiting: Vec<_> = (0..plan.parts.len()).filter(is_waiting).collect();
        waiting.iter().find(|&&id| plan.parts[id].open().len() > 0).filter(|_| !self.ties_routes())?;
        let outlook = Outlook::new(self.day, self.learned.orders, self.context.calendar, plan.time_s)?;
        let can_wait = |&id: &usize| {
            let last_start_s = windows::last_second(&plan.parts[id].vehicle.start_time_windows);
            self.start_after_s(&outlook) < last_start_s.unwrap_or(self.day.shift_end_s(id))
        };
        let patient: Vec<_> = waiting.iter().copied().filter(can_wait).collect();
        (!patient.is_empty()).then_some(Lookahead { planner: self, outlook, waiting, patient })
    }

    /// A route that can start as late as this is planned to leave after the next wave.
    pub(super) fn start_after_s(self, outlook: &Outlook) -> i64 {
        outlook.waves_s[0] + self.context.settings.leave_margin.as_secs()
    }
}

impl Lookahead<'_> {
    /// A plan from `start`, and whether other orders leave before the next wave in it.
    pub fn search(
        &self,
        start: &Plan,
        free_after_event: Option<u64>,
        search: Search,
    ) -> Result<(Plan, bool), Withheld> {
        let (planner, mut whole) = (self.planner, start.clone());
        let has_free_visits = |id: usize| start.parts[id].open().len() > start.parts[id].note.held as usize;
        let has_other_work = (0..start.parts.len()).any(|id| has_free_visits(id) && !self.waiting.contains(&id));
        if has_other_work || !start.unplanned().is_empty() {
            whole = search.stage(OTHERS_DONE, OTHERS_DONE, |search| planner.search(start, free_after_event, search))?;
        }
        let scope = Scope { vehicles: &self.waiting, ..Scope::default() };
        let poll = Poll::new(planner, &self.outlook, planner.build(&whole, scope));
        let Some(votes) = search.stage(VOTES_DONE, VOTES_DONE, |search| poll.votes(search)) else {
            return Ok((whole, false));
        };
        let (mut plan, home) = (whole.clone(), Some(self.waiting[0]));
        let without_place = |plan: &Plan| {
            let orders = plan.unplanned().iter().filter_map(|own| own.entry.order());
            Vec::from_iter(orders.filter(|&order| !whole.is_unplanned(order)).map(|order| (order, home)))
        };
        let (mut later, earliest_start_s) = (self.patient.clone(), Some(planner.start_after_s(&self.outlook)));
        let mut offered: Vec<_> = self.leaving_first(&plan, &later).into_iter().map(|order| (order, home)).collect();
        if votes.iter().any(|(_, share)| share.is_none()) {
            let later_costs = &self.later_costs(&whole, &votes);
            search.stage(LEAVING_DONE, LEAVING_DONE - VOTES_DONE, |search| {
                planner.solve(&mut plan, Scope { later_costs, ..scope }, search)
            })?;
            later.retain(|&id| !self.outlook.is_before(&plan.parts[id].route));
            offered = without_place(&plan);
        }
        let scope = Scope { vehicles: &later, stale: &later, offered: &offered, earliest_start_s, ..Scope::default() };
        if !later.is_empty() {
            search.stage(1.0, 1.0 - LEAVING_DONE, |search| planner.solve(&mut plan, scope, search))?;
        }
        // Where too few vehicles are left to wait with, an order goes early rather than not at all.
        let offered = without_place(&plan);
        if !offered.is_empty() {
            planner.solve(
                &mut plan,
                Scope { vehicles: &self.waiting, offered: &offered, ..Scope::default() },
                REPAIR,
            )?;
        }
        let differs = self.leaving_first(&plan, &self.waiting) != self.leaving_first(start, &self.waiting);
        Ok(if without_place(&plan).is_empty() { (plan, differs) } else { (whole, false) })
    }

    fn later_costs(&self, plan: &Plan, votes: &[(usize, Option<f64>)]) -> Vec<(usize, f64)> {
        let mean_cost =
            self.waiting.iter().map(|&id| plan.parts[id].route.route_total_cost).sum::<f64>() / votes.len() as f64;
        let cost = |share: f64| (LATER_COSTS.0 + (LATER_COSTS.1 - LATER_COSTS.0) * share * share) * mean_cost;
        let mut costs: Vec<_> = votes.iter().filter_map(|&(order, share)| Some((order, cost(share?)))).collect();
        costs.sort_unstable_by_key(|&(order, _)| order);
        costs
    }

    /// The orders of those `vehicles` that leave before the next wave.
    fn leaving_first(&self, plan: &Plan, vehicles: &[usize]) -> Vec<usize> {
        let leaving = vehicles.iter().filter(|&&id| self.outlook.is_before(&plan.parts[id].route));
        let mut orders: Vec<_> = leaving.flat_map(|&id| plan.open_visits(id)).map(|visit| visit.order).collect();
        orders.sort_unstable();
        orders.dedup();
        orders
    }
}
