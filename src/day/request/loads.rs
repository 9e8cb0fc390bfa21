//! Load limits, where the day has not kept them.

use super::{Builder, Call};
use crate::api::pb;
use crate::day::event::Kind;
use crate::engine::Rank;

/// What a visit adds to one type of load, and what the vehicle must have left its start with for it.
pub fn change(model: &pb::ShipmentModel, call: Call, name: &str) -> (i64, i64) {
    let shipment = &model.shipments[call.leg];
    let own = |visit: &pb::shipment::VisitRequest| visit.load_demands.get(name).map_or(0, |load| load.amount);
    let (shared, extra) = (shipment.load_demands.get(name).map_or(0, |load| load.amount), own(call.asked(model)));
    match (call.kind, shipment.pickups.iter().map(own).min()) {
        (Kind::Pickup, _) => (shared + extra, 0),
        (Kind::Delivery, None) => (-shared - extra, shared + extra),
        (Kind::Delivery, Some(collected)) => (-shared - extra, (extra - collected).max(0)),
    }
}

/// The load at the start, and after each call.
fn profile(model: &pb::ShipmentModel, calls: &[Call], name: &str) -> Vec<i64> {
    let (mut loads, mut load, mut preloaded) = (vec![0], 0, 0);
    for (change, needed) in calls.iter().map(|&call| change(model, call, name)) {
        (load, preloaded) = (load + change, preloaded + needed);
        loads.push(load);
    }
    loads.iter_mut().for_each(|load| *load += preloaded);
    loads
}

impl Builder<'_> {
    /// `calls` are the vehicle's facts and obligations.
    pub(super) fn fit_loads(&mut self, van: usize, calls: &[Call]) {
        let mut limits = std::mem::take(&mut self.model.vehicles[van].load_limits);
        let (facts, has_left) = (self.routes[van].facts.len(), self.routes[van].note.has_left);
        for (name, limit) in limits.iter_mut() {
            let most = limit.max_load.unwrap_or(i64::MAX);
            let loads = self.forgive_past_overload(calls, facts, name, most);
            let (first, last, peak) = (loads[0], loads[calls.len()], loads.iter().copied().max().unwrap_or(0));
            if peak > most {
                (limit.max_load, self.routes[van].is_overloaded) = (Some(peak), true);
            }
            if has_left {
                limit.start_load_interval = None;
            }
            let ends = [(limit.start_load_interval, first), (limit.end_load_interval, last)];
            let ballast =
                ends.iter().filter_map(|(interval, load)| Some(interval.as_ref()?.min - load)).fold(0, i64::max);
            let is_over = |(interval, load): &(Option<pb::vehicle::load_limit::Interval>, i64)| {
                interval.and_then(|own| own.max).is_some_and(|max| load + ballast > max)
            };
            if peak + ballast > most || ends.iter().any(is_over) {
                for (interval, load) in [(&mut limit.start_load_interval, first), (&mut limit.end_load_interval, last)]
                {
                    interval
                        .iter_mut()
                        .for_each(|own| (own.min, own.max) = (own.min.min(load), own.max.map(|max| max.max(load))));
                }
            }
        }
        self.model.vehicles[van].load_limits = limits;
    }

    /// A limit holds for the whole route, so one that is widened for the past would let the future be overloaded.
    /// Instead, as many delivered legs as it takes lose their load. Returns the profile after that.
    fn forgive_past_overload(&mut self, calls: &[Call], facts: usize, name: &str, most: i64) -> Vec<i64> {
        let mut loads = profile(&self.model, calls, name);
        if loads[..=facts].iter().all(|&load| load <= most) {
            return loads;
        }
        for (position, call) in calls[..facts].iter().enumerate().filter(|(_, call)| call.kind == Kind::Delivery) {
            let boarded = calls[..position].iter().position(|pickup| pickup.leg == call.leg).map_or(0, |at| at + 1);
            if loads[boarded..=position].iter().any(|&load| load > most) {
                let shipment = &mut *self.model.shipments[call.leg];
                shipment.load_demands.remove(name);
                shipment
                    .pickups
                    .iter_mut()
                    .chain(&mut shipment.deliveries)
                    .for_each(|own| own.load_demands.remove(name));
                loads = profile(&self.model, calls, name);
            }
        }
        loads
    }

    /// A widened capacity is no room for more: while a vehicle is overloaded, it gets no new load.
    pub(super) fn bar_overloaded_vehicles(&mut self) {
        let fleet = 0..self.routes.len() as i32;
        for van in
            fleet.clone().filter(|&van| self.routes[van as usize].is_overloaded && !self.routes[van as usize].is_closed)
        {
            for (leg, shipment) in self.legs.iter_mut().zip(&mut self.model.shipments) {
                let has_load = leg.note.order.is_some_and(|order| self.basis.day.orders[order as usize].gist.has_load);
                if !has_load || leg.rank == Rank::Promised || leg.van == Some(van as usize) {
                    continue;
                }
                let allowed = &mut shipment.allowed_vehicle_indices;
                if allowed.is_empty() {
                    allowed.extend(fleet.clone());
                }
                allowed.retain(|&own| own != van);
                leg.is_excluded |= allowed.is_empty();
            }
        }
    }
}
