//! Each break starts by its latest start.

use super::{Excess, Rule};
use crate::model::{Model, Vehicle};
use crate::schedule::Route;

pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    let vehicle = &model.vehicles[route.vehicle];
    for ((taken, asked), index) in route.rests.iter().zip(&vehicle.breaks).zip(vehicle.injected.past_breaks.len()..) {
        Excess::note(found, route, Rule::Break.at(route.end()), index, taken.start_s - asked.latest_s);
    }
}

/// `index` counts the past breaks too, as the request does.
pub fn widen(vehicle: &mut Vehicle, index: usize, by_s: i32) {
    vehicle.breaks[index - vehicle.injected.past_breaks.len()].latest_s += by_s;
}
