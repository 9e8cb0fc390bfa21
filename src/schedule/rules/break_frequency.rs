//! A driver works only so long without a break of a given length.

use super::{Excess, Rule};
use crate::model::{Model, Vehicle};
use crate::schedule::Route;

/// Stretches that ended before the last fact are history, and do not count.
pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    let (vehicle, (start_s, end_s)) = (&model.vehicles[route.vehicle], route.span_s());
    for (index, frequency) in vehicle.frequencies.iter().enumerate().filter(|_| vehicle.injected.facts <= route.end()) {
        let mut rested_s = vehicle.injected.rested_s(frequency).map_or(start_s, |rested_s| rested_s.max(start_s));
        let mut longest_s = 0;
        for taken in route.rests.iter().filter(|taken| taken.duration_s >= frequency.duration_s) {
            longest_s = longest_s.max(taken.start_s.min(end_s) - rested_s);
            rested_s = rested_s.max(taken.start_s + taken.duration_s);
        }
        let over_s = longest_s.max(end_s - rested_s) - frequency.interval_s;
        Excess::note(found, route, Rule::BreakFrequency.at(route.end()), index, over_s);
    }
}

pub fn widen(vehicle: &mut Vehicle, index: usize, by_s: i32) {
    vehicle.frequencies[index].interval_s += by_s;
}
