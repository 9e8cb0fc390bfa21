//! Keeps vehicles in the yard for as long as that costs nothing.

use crate::model::{Commitments, Model};
use crate::schedule::{Care, Pricer, Route, calm};

/// Where a price or a break stops a start before its windows do, that moment is found to within this.
const PRECISION_S: i32 = 30;
const COST_TOLERANCE: f64 = 1e-9;

/// `routes` have their final times. Those of a fleet whose times depend on each other stay.
pub fn postpone(model: &mut Model, routes: &mut [Route], commitments: &Commitments) {
    let mut pricer = Pricer::default();
    for route in routes.iter_mut().filter(|route| !route.is_empty()) {
        let margin_s = commitments.vehicle(route.vehicle.index()).start_margin_s.filter(|_| !model.needs.fleet_timing);
        let (Some(margin_s), start) = (margin_s, model.vehicles[route.vehicle].start) else { continue };
        let (as_ordered, most_cost) = (model.nodes[start].clone(), route.cost - calm::eta_price(model, route));
        let mut starting_from = |time_s: i32| {
            model.nodes[start].narrow(time_s, i32::MAX);
            let mut trial = route.rebuilt(model);
            let is_as_cheap = pricer.price(model, &mut trial, Care::Final).is_ok()
                && trial.cost - calm::eta_price(model, &trial) <= most_cost + COST_TOLERANCE * most_cost.abs();
            model.nodes[start] = as_ordered.clone();
            is_as_cheap.then_some(trial)
        };
        let (mut possible_s, mut too_late_s) =
            (route.span_s().0, route.stops[0].latest_s.min(as_ordered.window.close_s) + 1);
        let mut tried_s = too_late_s - 1;
        while too_late_s - possible_s > PRECISION_S {
            *(if starting_from(tried_s).is_some() { &mut possible_s } else { &mut too_late_s }) = tried_s;
            tried_s = possible_s.midpoint(too_late_s);
        }
        if let Some(later) =
            Some(possible_s - margin_s).filter(|&time_s| time_s > route.span_s().0).and_then(starting_from)
        {
            *route = later;
        }
    }
}
