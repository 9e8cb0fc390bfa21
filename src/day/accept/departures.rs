//! When a vehicle has left, and with what.

use super::Intake;
use crate::api::time::unix_s;
use crate::day::event::Leaving;
use crate::day::journey::{Journey, Task};
use crate::day::plan::{Plan, Role};
use crate::day::settings::{Context, Departures};
use crate::day::state::Day;

impl Day {
    /// The vehicles whose planned start has passed. Every later plan keeps that start and that load, so the same
    /// departures follow from it until an event logs them.
    pub(in crate::day) fn leaving_by_clock(&self, plan: Option<&Plan>, context: Context, now_s: i64) -> Vec<Leaving> {
        let Some(plan) = plan.filter(|_| context.departures == Departures::Planned) else { return Vec::new() };
        let routes = plan.response.routes.iter().zip(&self.vans).enumerate();
        let leaving = routes.filter_map(|(van, (route, state))| {
            let start_s = unix_s(route.vehicle_start_time).filter(|&start_s| start_s < now_s)?;
            // A delay that the plan does not know yet keeps it in the yard.
            let is_kept = state.halted().is_some() || state.delay.is_some_and(|delay| delay.until_s > start_s);
            let leaves = state.departure.is_none() && !route.visits.is_empty() && !is_kept;
            leaves.then(|| self.leaving(van, Some(plan), Some(start_s), start_s))
        });
        leaving.collect()
    }

    /// It carries what the plan has it deliver without a pickup, as far as that was ordered by `loaded_s`.
    fn leaving(&self, van: usize, plan: Option<&Plan>, time: Option<i64>, loaded_s: i64) -> Leaving {
        let planned = plan.into_iter().flat_map(|plan| plan.visits(van).map(|(_, note)| note));
        let orders = planned.filter(|note| note.role() == Role::Order && !note.has_helper_pickup);
        let carried = orders.filter_map(|note| Some(note.order? as usize)).filter(|&index| {
            let order = &self.orders[index];
            self.is_at_depot(index)
                && order.added_s <= Some(loaded_s)
                && self.pin_in_force(order).is_none_or(|own| own == van)
        });
        let carries = carried.map(|order| self.orders[order].label().to_owned()).collect();
        Leaving { vehicle: self.van_label(van).to_owned(), time, carries }
    }

    pub(in crate::day) fn is_at_depot(&self, order: usize) -> bool {
        let order = &self.orders[order];
        order.is_depot_load() && !order.shipment.ignore && Journey::of(self, order).task == Task::Whole
    }
}

impl Intake<'_> {
    /// The event shows that `van` is on the road.
    pub(super) fn infer_departure(&mut self, van: usize) {
        if self.day.vans[van].departure.is_none() {
            self.resolved.departures.push(self.day.leaving(van, self.plan, None, self.time_s));
        }
    }
}
