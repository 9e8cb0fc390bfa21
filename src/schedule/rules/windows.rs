//! A stop starts within one of its time windows.

use super::{Excess, Rule};
use crate::model::{Model, NodeId};
use crate::schedule::Route;
use crate::travel::UNREACHABLE_S;

/// A vehicle can wait for any window to open, so only the end of the last one can be missed.
pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    for (index, stop) in route.stops.iter().enumerate() {
        Excess::note(found, route, Rule::TimeWindow.at(index), 0, stop.at_s - model.nodes[stop.node].window.close_s);
    }
}

/// The least that a route's stops are late at any times, which is far quicker to find than all that it exceeds.
pub fn least_excess(model: &Model, route: &Route) -> impl Iterator<Item = Excess> {
    let mut arrival_s = 0;
    route.stops.iter().enumerate().filter_map(move |(index, stop)| {
        let start_s = if index == 0 { stop.open_s } else { stop.open_s.max(arrival_s) };
        // Under traffic, a drive is known only once it has a time.
        let hop_s = if model.needs.traffic { 0 } else { stop.hop.seconds() };
        arrival_s = (start_s + stop.service_s + hop_s).min(UNREACHABLE_S);
        let amount = i64::from(start_s) - i64::from(model.nodes[stop.node].window.close_s);
        (amount > 0).then_some(Excess { rule: Rule::TimeWindow, vehicle: route.vehicle, stop: index, index: 0, amount })
    })
}

pub fn widen(model: &mut Model, node: NodeId, by_s: i32) {
    model.nodes[node].extend(by_s);
}
