//! Goods ride only so long from the start of their pickup to the start of their delivery.

use super::{Excess, Rule, Tie};
use crate::model::{Model, NodeId, NodeKind};
use crate::schedule::Route;
use crate::schedule::positions::Positions;

/// One for each delivery that is still to be made. The route's start has position `first`.
pub fn ties(model: &Model, route: &Route, first: usize, positions: &Positions) -> impl Iterator<Item = Tie> {
    let vehicle = &model.vehicles[route.vehicle];
    let open = vehicle.injected.facts.max(1)..if model.needs.positions { route.end() } else { 0 };
    open.filter_map(move |delivery| {
        let (id, node) = (route.stops[delivery].node, &model.nodes[route.stops[delivery].node]);
        let limits = model.jobs[node.job].ride.filter(|_| node.kind == NodeKind::Delivery)?;
        let pickup = positions.of(node.job, NodeKind::Pickup)?;
        let longest_s = limits.longest_s(model.direct_s(vehicle, route.stops[pickup - first].node, id));
        Some(Tie { from: first + delivery, to: pickup, least_s: -longest_s, rule: Rule::RideTime })
    })
}

pub fn excess(model: &Model, route: &Route, positions: &Positions, found: &mut Vec<Excess>) {
    for tie in ties(model, route, 0, positions) {
        Excess::note(found, route, tie.broken(), 0, tie.shortfall_s(|stop| route.stops[stop].at_s));
    }
}

pub fn widen(model: &mut Model, delivery: NodeId, by_s: i32) {
    model.jobs[model.nodes[delivery].job].ride.iter_mut().for_each(|limits| limits.allowance_s += by_s);
}
