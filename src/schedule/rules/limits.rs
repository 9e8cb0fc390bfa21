//! Limits on a route's distance and driving time.

use super::{Broken, Excess, Rule};
use crate::model::{Model, Vehicle};
use crate::schedule::route::{Route, Totals};

/// Sums up a route that keeps its windows, and returns the cost of passing soft limits.
pub fn price(vehicle: &Vehicle, route: &mut Route) -> Result<f64, Broken> {
    let totals = &mut route.totals;
    *totals = Totals { slack_s: totals.slack_s, ..Totals::default() };
    for stop in &route.stops {
        totals.travel_s += stop.hop.travel_s;
        totals.meters += stop.hop.meters;
        totals.busy_s += stop.service_s + stop.hop.seconds();
    }
    if !vehicle.limited {
        return Ok(0.0);
    }
    let end = route.stops.len() - 1;
    if totals.meters > vehicle.distance_limit.max_meters {
        return Err(Rule::Distance.at(end));
    }
    if totals.travel_s > vehicle.travel_limit.max_s {
        return Err(Rule::TravelDuration.at(end));
    }
    if totals.busy_s > vehicle.duration_limit.max_s {
        return Err(Rule::RouteDuration.at(end));
    }
    Ok(vehicle.travel_limit.cost(totals.travel_s) + vehicle.distance_limit.cost(totals.meters))
}

pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    let vehicle = &model.vehicles[route.vehicle];
    if vehicle.limited {
        let travel_s: i64 = route.stops.iter().map(|stop| i64::from(stop.hop.travel_s)).sum();
        Excess::note(
            found,
            route,
            Rule::TravelDuration.at(route.end()),
            0,
            travel_s - i64::from(vehicle.travel_limit.max_s),
        );
        let over_meters =
            route.stops.iter().map(|stop| stop.hop.meters).sum::<f64>() - vehicle.distance_limit.max_meters;
        Excess::note(found, route, Rule::Distance.at(route.end()), 0, over_meters.ceil() as i64);
    }
}

pub fn widen(vehicle: &mut Vehicle, rule: Rule, by: i64) {
    match rule {
        Rule::Distance => vehicle.distance_limit.max_meters += by as f64,
        _ => vehicle.travel_limit.max_s += by as i32,
    }
}

/// What the limits add when a route grows by so much; None if that is too much.
#[inline]
pub fn surcharge(vehicle: &Vehicle, route: &Route, travel_s: i32, meters: f64, busy_s: i32) -> Option<f64> {
    /// The scan's distances are single precision.
    const ROUNDING: f64 = 1.0 - 1e-6;
    let old = &route.totals;
    let (travel_s, meters) = (old.travel_s + travel_s, old.meters + meters);
    let fits = meters * ROUNDING <= vehicle.distance_limit.max_meters
        && travel_s <= vehicle.travel_limit.max_s
        && old.busy_s + busy_s <= vehicle.duration_limit.max_s;
    let cost = |travel_s, meters| vehicle.travel_limit.cost(travel_s) + vehicle.distance_limit.cost(meters);
    fits.then(|| cost(travel_s, meters) - cost(old.travel_s, old.meters))
}
