//! A stop starts within one of its time windows.

use super::{Excess, Rule};
use crate::model::{Model, NodeId};
use crate::schedule::Route;

/// A vehicle can wait for any window to open, so only the end of the last one can be missed.
pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    for (index, stop) in route.stops.iter().enumerate() {
        Excess::note(found, route, Rule::TimeWindow.at(index), 0, stop.at_s - model.nodes[stop.node].window.close_s);
    }
}

pub fn widen(model: &mut Model, node: NodeId, by_s: i32) {
    model.nodes[node].extend(by_s);
}
