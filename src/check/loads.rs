//! What is on board, against the vehicle's limits and at its prices.

use std::collections::BTreeSet;

use super::costs::{Costs, Key};
use super::route::{CheckedRoute, Tally};
use super::stops::{CheckedStop, Work, visits};
use super::{Faults, hours, length_s};
use crate::api::Loads;
use crate::api::pb::shipment_route::Transition;
use crate::api::pb::vehicle::LoadLimit;
use crate::api::pb::vehicle::load_limit::LoadCost;

/// Above any load of a valid request, and small enough to add all of those to.
const MAX_BALLAST: i64 = 1 << 61;

pub fn check(faults: &mut Faults, loads: Loads, route: &CheckedRoute, tally: &mut Tally) {
    let mut kinds: BTreeSet<&str> = route.vehicle.load_limits.keys().collect();
    for (_, work) in visits(&route.stops) {
        let demands = work.shipment.load_demands.iter().chain(&work.asked.load_demands);
        kinds.extend(demands.filter(|(_, load)| load.amount != 0).map(|(kind, _)| kind));
    }
    for (leg, to) in route.legs.iter().zip(&route.stops[1..]) {
        for (kind, load) in leg.vehicle_loads.iter().filter(|(kind, _)| !kinds.contains(kind)) {
            faults.equal(format_args!("the load of {kind:?} on the way to {to}"), load.amount, 0);
        }
    }
    for kind in kinds {
        let limit = route.vehicle.load_limits.get(kind);
        let carried = profile(loads, route, kind, limit);
        for ((leg, to), &load) in route.legs.iter().zip(&route.stops[1..]).zip(&carried) {
            faults.equal(format_args!("the load of {kind:?} on the way to {to}"), stated(leg, kind), load);
        }
        let peak = carried.iter().copied().max().unwrap_or(0);
        tally.totals.max_loads.insert(kind, peak);
        if let Some(limit) = limit {
            within(faults, &route.stops, kind, limit, &carried);
            let excess = peak.saturating_sub(limit.soft_max_load).max(0);
            tally.costs.add(Key::ExtraLoad, excess as f64 * limit.cost_per_unit_above_soft_max);
            carriage(route.legs, limit, &carried, &mut tally.costs);
        }
    }
}

fn stated(leg: &Transition, kind: &str) -> i64 {
    leg.vehicle_loads.get(kind).map_or(0, |load| load.amount)
}

fn demand(work: &Work, kind: &str) -> i64 {
    [&work.shipment.load_demands, &work.asked.load_demands].iter().filter_map(|all| Some(all.get(kind)?.amount)).sum()
}

/// The load on each transition.
fn profile(loads: Loads, route: &CheckedRoute, kind: &str, limit: Option<&LoadLimit>) -> Vec<i64> {
    let mut carried = Vec::with_capacity(route.legs.len());
    let (mut change, mut at_start) = (0, 0);
    carried.push(0);
    for (_, work) in visits(&route.stops) {
        let amount = demand(work, kind);
        change += if work.is_pickup { amount } else { -amount };
        carried.push(change);
        if loads == Loads::Netted {
            at_start = at_start.max(-change);
        } else if !work.is_pickup {
            let picked_up = work.earlier.map_or(0, |position| carried[position] - carried[position - 1]);
            at_start += (amount - picked_up).max(0);
        }
    }
    // A least load at the start or end may be met with ballast, which only the response can tell.
    let intervals = limit.into_iter().flat_map(|limit| [limit.start_load_interval, limit.end_load_interval]);
    if intervals.flatten().any(|interval| interval.min > 0) {
        at_start = at_start.max(stated(&route.legs[0], kind).min(MAX_BALLAST));
    }
    carried.iter_mut().for_each(|load| *load += at_start);
    carried
}

fn within(faults: &mut Faults, stops: &[CheckedStop], kind: &str, limit: &LoadLimit, carried: &[i64]) {
    let max = limit.max_load.unwrap_or(i64::MAX);
    for (to, &load) in stops[1..].iter().zip(carried) {
        faults.require(load <= max, format_args!("{load} of {kind:?} on the way to {to} is over the maxLoad of {max}"));
    }
    for (field, interval, load) in [
        ("startLoadInterval", limit.start_load_interval, carried[0]),
        ("endLoadInterval", limit.end_load_interval, carried[carried.len() - 1]),
    ] {
        let fits = interval.is_none_or(|interval| (interval.min..=interval.max.unwrap_or(i64::MAX)).contains(&load));
        faults.require(fits, format_args!("{load} of {kind:?} is outside the {field}"));
    }
}

fn carriage(legs: &[Transition], limit: &LoadLimit, carried: &[i64], costs: &mut Costs) {
    let rate = |price: LoadCost, load: i64| {
        let below = load.min(price.load_threshold());
        below as f64 * price.cost_per_unit_below_threshold()
            + (load - below) as f64 * price.cost_per_unit_above_threshold()
    };
    for (leg, &load) in legs.iter().zip(carried) {
        if let Some(price) = limit.cost_per_kilometer {
            costs.add(Key::LoadKilometer, rate(price, load) * leg.travel_distance_meters / 1000.0);
        }
        if let Some(price) = limit.cost_per_traveled_hour {
            costs.add(Key::LoadHour, rate(price, load) * hours(length_s(leg.travel_duration)));
        }
    }
}
