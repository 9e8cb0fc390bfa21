//! Why a vehicle could not do a shipment even if it had no other open work. Only certain reasons are given.

use super::Route;
use crate::model::{Freedom, JobId, Model, NodeId, NodeKind, VehicleId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hindrance {
    /// Of this load type.
    Capacity(usize),
    Distance,
    TravelDuration,
    RouteDuration,
    TimeWindows,
}

/// The best that a vehicle can have done by the time it leaves a stop.
#[derive(Clone, Copy)]
pub struct Outset {
    vehicle: VehicleId,
    node: NodeId,
    /// It can leave in this range having been out for `duration_s`, and no earlier.
    leave_s: (i32, i32),
    duration_s: i32,
    travel_s: i32,
    meters: f64,
    is_late: bool,
}

impl Outset {
    /// After its held visits, which must be feasible. In a running day a hold may yield, so only facts count.
    pub fn new(model: &Model, id: VehicleId) -> Self {
        let vehicle = &model.vehicles[id];
        let held = vehicle.injected.held;
        let certain = if model.is_running_day { held.min(vehicle.injected.facts.saturating_sub(1)) } else { held };
        let route = Route::new(model, id, &vehicle.injected.visits[..certain]);
        let leave_s = (route.stops[0].open_s, route.stops[0].close_s);
        let start =
            Self { vehicle: id, node: vehicle.start, leave_s, duration_s: 0, travel_s: 0, meters: 0.0, is_late: false };
        let held = route.stops.iter().zip(route.visits());
        held.fold(start, |outset, (from, to)| outset.after(model, from.hop, to.node, to.open_s))
    }

    fn after(self, model: &Model, hop: crate::model::Hop, id: NodeId, floor_s: i32) -> Self {
        let node = &model.nodes[id];
        let vehicle = &model.vehicles[self.vehicle];
        let is_fact = (1..vehicle.injected.facts as u32).contains(&node.order) && node.kind != NodeKind::End;
        let arrival_s = if is_fact { self.leave_s.0 + hop.seconds() } else { vehicle.arrival_s(self.leave_s.0, hop) };
        let service_s = vehicle.service_s(node);
        let start_s = node.earliest_from(arrival_s.max(floor_s));
        let laziest_s = self.leave_s.1 + hop.seconds();
        Self {
            node: id,
            leave_s: (start_s + service_s, laziest_s.min(node.window.close_s).max(start_s) + service_s),
            duration_s: self.duration_s + hop.seconds() + (start_s - laziest_s).max(0) + service_s,
            travel_s: self.travel_s + hop.travel_s,
            meters: self.meters + hop.meters,
            is_late: self.is_late || start_s > node.window.close_s,
            ..self
        }
    }

    fn then(self, model: &Model, next: NodeId) -> Self {
        let vehicle = &model.vehicles[self.vehicle];
        let hop = model.hop(vehicle, (self.node, model.nodes[self.node].row), (next, model.nodes[next].column));
        self.after(model, hop, next, vehicle.injected.floor_s)
    }

    /// Fills `found`, which stays empty if some choice of alternatives might work.
    pub fn hindrances(&self, model: &Model, id: JobId, found: &mut Vec<Hindrance>) {
        let (job, vehicle) = (&model.jobs[id], &model.vehicles[self.vehicle]);
        let alternatives = |kind| {
            let nodes = job.nodes(kind).take(if kind == NodeKind::Pickup && job.freedom != Freedom::Free {
                0
            } else {
                usize::MAX
            });
            (nodes.len() == 0).then_some(None).into_iter().chain(nodes.map(Some))
        };
        found.clear();
        for pickup in alternatives(NodeKind::Pickup) {
            for delivery in alternatives(NodeKind::Delivery) {
                let visits = || pickup.into_iter().chain(delivery);
                let end = visits().chain([vehicle.end]).fold(*self, |outset, node| outset.then(model, node));
                let is_too_much = |&kind: &usize| {
                    visits().any(|node| model.cargo.changes(node)[kind].abs() > vehicle.load_limits[kind].max)
                };
                let limits = [
                    (end.meters > vehicle.distance_limit.max_meters, Hindrance::Distance),
                    (end.duration_s > vehicle.duration_limit.max_s, Hindrance::RouteDuration),
                    (end.travel_s > vehicle.travel_limit.max_s, Hindrance::TravelDuration),
                    (end.is_late, Hindrance::TimeWindows),
                ];
                let over_capacity = (0..vehicle.load_limits.len()).filter(is_too_much).map(Hindrance::Capacity);
                let mut own =
                    over_capacity.chain(limits.into_iter().filter_map(|(holds, why)| holds.then_some(why))).peekable();
                if own.peek().is_none() {
                    return found.clear();
                }
                own.for_each(|why| {
                    if !found.contains(&why) {
                        found.push(why)
                    }
                });
            }
        }
    }
}
