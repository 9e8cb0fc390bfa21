//! When a vehicle has left, and with what.

use super::intake::Intake;
use crate::day::event::{Leaving, VisitKind};
use crate::day::journey::{Journey, Task};
use crate::day::published::{PlannedVisit, PublishedPlan};
use crate::day::settings::{Context, Departures};
use crate::day::state::Day;

impl Day {
    /// The vehicles whose planned start has passed. Every later plan keeps that start and that load, so the same
    /// departures follow from it until an event logs them.
    pub fn leaving_by_clock(&self, plan: Option<&dyn PublishedPlan>, context: Context, now_s: i64) -> Vec<Leaving> {
        let Some(plan) = plan.filter(|_| context.departures == Departures::Planned) else { return Vec::new() };
        let in_the_yard = self.vehicles.iter().enumerate().filter(|(_, state)| state.departure.is_none());
        let leaving = in_the_yard.filter_map(|(vehicle, state)| {
            let start_s = plan.start_s(vehicle).filter(|&start_s| start_s < now_s)?;
            // A delay that the plan does not know yet keeps it in the yard.
            let is_kept = state.halted().is_some() || state.delay.is_some_and(|delay| delay.until_s > start_s);
            let leaves = !is_kept && state.recalled_event <= plan.events().1 && !plan.open_visits(vehicle).is_empty();
            leaves.then(|| {
                self.leaving(
                    vehicle,
                    Some(plan),
                    Some(start_s),
                    start_s,
                    context.settings.promise.map(|own| own.as_secs()),
                )
            })
        });
        leaving.collect()
    }

    /// It carries what the plan has it deliver without a pickup, as far as that was ordered by `loaded_s`.
    /// Its customers are promised their planned times plus `margin_s`.
    fn leaving(
        &self,
        vehicle: usize,
        plan: Option<&dyn PublishedPlan>,
        time: Option<i64>,
        loaded_s: i64,
        margin_s: Option<i64>,
    ) -> Leaving {
        let planned = plan.map(|plan| plan.open_visits(vehicle)).unwrap_or_default();
        let fetched: Vec<_> = planned.iter().filter(|own| own.kind == VisitKind::Pickup).map(|own| own.order).collect();
        let carried =
            planned.iter().map(|visit| visit.order).filter(|order| !fetched.contains(order)).filter(|&index| {
                let order = &self.orders[index];
                self.is_at_depot(index)
                    && order.added_s <= Some(loaded_s)
                    && self.pin_in_force(order).is_none_or(|own| own == vehicle)
            });
        let carries = carried.map(|order| self.orders[order].label().to_owned()).collect();
        let promise = |visit: &PlannedVisit| {
            let (order, until_s) = (&self.orders[visit.order], visit.time_s? + margin_s?);
            let is_own = order.has(visit.kind)
                && (visit.kind == VisitKind::Delivery || Journey::of(self, order).task == Task::Whole);
            let is_current = order.revision == visit.revision && order.renewed_at_event <= plan?.events().1;
            (is_own && is_current).then(|| (order.label().to_owned(), visit.kind, until_s))
        };
        let promises = planned.iter().filter_map(promise).collect();
        let planned = plan.map(|plan| plan.totals(vehicle));
        Leaving { vehicle: self.vehicle_label(vehicle).to_owned(), time, carries, promises, planned }
    }
}

impl Intake<'_> {
    /// The event shows that `vehicle` is on the road.
    pub fn infer_departure(&mut self, vehicle: usize) {
        self.log_departure(vehicle, 0);
    }

    /// It has left `late_s` after its planned start.
    pub fn log_departure(&mut self, vehicle: usize, late_s: i64) {
        if self.day.vehicles[vehicle].departure.is_none() {
            let margin_s = self.context.settings.promise.map(|own| own.as_secs() + late_s);
            self.resolved.departures.push(self.day.leaving(vehicle, self.plan, None, self.time_s, margin_s));
        }
    }
}
