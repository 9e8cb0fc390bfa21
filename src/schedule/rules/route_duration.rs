//! A route lasts only so long from its start to its end.

use super::{Excess, Rule, Tie};
use crate::model::{Model, Vehicle};
use crate::schedule::Route;
use crate::travel::UNREACHABLE_S;

/// The route's start has position `first`.
pub fn tie(model: &Model, route: &Route, first: usize) -> Option<Tie> {
    let max_s = model.vehicles[route.vehicle].duration_limit.max_s;
    (max_s < UNREACHABLE_S).then(|| Tie {
        from: first + route.end(),
        to: first,
        least_s: -max_s,
        rule: Rule::RouteDuration,
    })
}

pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    if let Some(tie) = tie(model, route, 0) {
        Excess::note(found, route, tie.broken(), 0, tie.shortfall_s(|stop| route.stops[stop].at_s));
    }
}

pub fn widen(vehicle: &mut Vehicle, by_s: i32) {
    vehicle.duration_limit.max_s += by_s;
}
