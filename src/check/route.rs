//! One route: every rule in turn, and the limits and prices of the route as a whole.

use super::breaks::{self, Breaks};
use super::costs::{Costs, Key};
use super::metrics::Totals;
use super::stops::{self, CheckedStop, visits};
use super::{Case, Faults, MadeVisits, hours, legs, limit_s, loads, pairs, types};
use crate::api::pb;

/// A used route of a sound shape.
pub struct CheckedRoute<'a> {
    pub vehicle: &'a pb::Vehicle,
    /// Start, visits, end.
    pub stops: Vec<CheckedStop<'a>>,
    /// One fewer than the stops.
    pub legs: &'a [pb::shipment_route::Transition],
    /// It says that traffic leaves too little time between its stops.
    pub is_jammed: bool,
}

impl CheckedRoute<'_> {
    pub fn span_s(&self) -> (i64, i64) {
        (self.stops[0].time_s, self.stops[self.stops.len() - 1].time_s)
    }
}

/// What a route really comes to.
pub struct Tally {
    pub span_s: (i64, i64),
    pub totals: Totals,
    pub costs: Costs,
}

/// `None` for a route that is unused or cannot be followed.
pub fn check(
    faults: &mut Faults,
    case: &Case,
    index: usize,
    given: &pb::ShipmentRoute,
    made: &mut [MadeVisits],
) -> Option<Tally> {
    let vehicle = &case.model.vehicles[index];
    faults.equal(format_args!("vehicleIndex"), given.vehicle_index.into(), index as i64);
    if given.visits.is_empty() && !vehicle.used_if_route_is_empty {
        faults.require(given.transitions.is_empty(), format_args!("the vehicle is unused, yet has transitions"));
        return None;
    }
    faults.require(!vehicle.ignore, format_args!("the vehicle is ignored, yet used"));
    let stops = stops::read(faults, case, index, given, made)?;
    let (visit_count, leg_count) = (given.visits.len(), given.transitions.len());
    if leg_count != visit_count + 1 {
        faults.add(format_args!("{visit_count} visits need {} transitions, not {leg_count}", visit_count + 1));
        return None;
    }
    let is_jammed = case.request.consider_road_traffic && given.has_traffic_infeasibilities;
    let route = CheckedRoute { vehicle, stops, legs: &given.transitions, is_jammed };
    let mut tally = Tally { span_s: route.span_s(), totals: work_totals(&route), costs: Costs::default() };
    let breaks = Breaks::of(given);
    stops::check(faults, case, index, &route.stops, &mut tally.costs);
    legs::check(faults, case, &route, &breaks, &mut tally);
    if !is_jammed {
        breaks::check(faults, &route, &breaks);
    }
    loads::check(faults, case.reading.loads, &route, &mut tally);
    pairs::check(faults, case, &route);
    types::check(faults, case.model, &route.stops);
    limits(faults, vehicle, &tally.totals, &mut tally.costs);
    tally.totals.compare(faults, "metrics", given.metrics.as_ref().unwrap_or(&Default::default()));
    tally.costs.compare(faults, &given.route_costs, given.route_total_cost);
    Some(tally)
}

fn work_totals(route: &CheckedRoute) -> Totals {
    let (start_s, end_s) = route.span_s();
    let mut totals = Totals { total_s: end_s - start_s, ..Totals::default() };
    for (stop, work) in visits(&route.stops) {
        totals.visit_s += stop.duration_s;
        if work.earlier.is_none() {
            totals.shipments += 1;
            totals.mandatory_shipments += i32::from(work.shipment.penalty_cost.is_none());
            totals.penalties += work.shipment.penalty_cost();
        }
    }
    totals
}

fn limits(faults: &mut Faults, vehicle: &pb::Vehicle, totals: &Totals, costs: &mut Costs) {
    costs.add(Key::Fixed, if totals.shipments > 0 { vehicle.fixed_cost } else { 0.0 });
    costs.add(Key::Hour, vehicle.cost_per_hour * hours(totals.total_s));
    costs.add(Key::TraveledHour, vehicle.cost_per_traveled_hour * hours(totals.travel_s));
    costs.add(Key::Kilometer, vehicle.cost_per_kilometer * totals.meters / 1000.0);
    for (field, limit, spent_s, keys) in [
        ("routeDurationLimit", vehicle.route_duration_limit, totals.total_s, [Key::RouteOvertime, Key::RouteSquared]),
        (
            "travelDurationLimit",
            vehicle.travel_duration_limit,
            totals.travel_s,
            [Key::TravelOvertime, Key::TravelSquared],
        ),
    ] {
        let Some(limit) = limit else { continue };
        let max_s = limit_s(limit.max_duration);
        faults.require(spent_s <= max_s, format_args!("{spent_s} s is over the {field} of {max_s} s"));
        let hours_over = |soft| hours((spent_s - limit_s(soft)).max(0));
        costs.add(keys[0], hours_over(limit.soft_max_duration) * limit.cost_per_hour_after_soft_max());
        let squared = hours_over(limit.quadratic_soft_max_duration).powi(2);
        costs.add(keys[1], squared * limit.cost_per_square_hour_after_quadratic_soft_max());
    }
    if let Some(limit) = vehicle.route_distance_limit {
        let (meters, max) = (totals.meters, limit.max_meters.unwrap_or(i64::MAX));
        // The last bit of a sum depends on the order of its terms.
        faults
            .require(meters <= max as f64 + 1e-6, format_args!("{meters} m is over the routeDistanceLimit of {max} m"));
        let over = (meters - limit.soft_max_meters.unwrap_or(i64::MAX) as f64).max(0.0);
        costs.add(Key::ExtraDistance, over / 1000.0 * limit.cost_per_kilometer_above_soft_max());
    }
}
