//! The rules and costs that follow from a route's order of visits alone.

use super::{BruteVehicle, Visit, overtime};
use crate::api::Loads;
use crate::api::pb::vehicle::LoadLimit;

/// `None` if the order breaks a rule, or leaves a pickup undelivered.
pub fn cost(van: &BruteVehicle, route: &[Visit]) -> Option<f64> {
    if !unloads_in_turn(van, route) || !mixes_types_rightly(van, route) {
        return None;
    }
    let vehicle = van.vehicle;
    let mut cost = if route.is_empty() { 0.0 } else { vehicle.fixed_cost };
    for (position, &visit) in route.iter().enumerate() {
        cost += van.asked(visit).cost;
        let shipment = &van.model.shipments[visit.shipment];
        if route[..position].iter().all(|other| other.shipment != visit.shipment) {
            let owner = |at: usize| shipment.costs_per_vehicle_indices.get(at).map_or(at, |&owner| owner as usize);
            cost += (0..)
                .zip(&shipment.costs_per_vehicle)
                .filter(|(at, _)| owner(*at) == van.index)
                .map(|own| own.1)
                .sum::<f64>();
        }
    }
    let mut drives = Vec::new();
    for (from, to) in van.hops(route) {
        let (seconds, meters) = van.drive(from, to);
        drives.push((seconds, meters));
        for rule in van.attributes(from, to) {
            let limit = rule.distance_limit.unwrap_or_default();
            let above = (meters - limit.soft_max_meters() as f64).max(0.0);
            cost += rule.cost + rule.cost_per_kilometer * meters / 1000.0;
            cost += limit.cost_per_kilometer_below_soft_max() * (meters - above) / 1000.0;
            cost += limit.cost_per_kilometer_above_soft_max() * above / 1000.0;
        }
    }
    let (seconds, meters) = drives.iter().fold((0, 0.0), |sum, drive| (sum.0 + drive.0, sum.1 + drive.1));
    let limit = vehicle.route_distance_limit.unwrap_or_default();
    if limit.max_meters.is_some_and(|max| meters > max as f64) {
        return None;
    }
    cost += (meters - limit.soft_max_meters() as f64).max(0.0) / 1000.0 * limit.cost_per_kilometer_above_soft_max();
    cost += meters / 1000.0 * vehicle.cost_per_kilometer + seconds as f64 / 3600.0 * vehicle.cost_per_traveled_hour;
    cost += overtime(vehicle.travel_duration_limit, seconds)?;
    for (kind, limit) in &vehicle.load_limits {
        cost += load_cost(van, route, &drives, kind, limit)?;
    }
    Some(cost)
}

fn unloads_in_turn(van: &BruteVehicle, route: &[Visit]) -> bool {
    let mut on_board = Vec::new();
    for visit in route {
        let shipment = &van.model.shipments[visit.shipment];
        if visit.is_pickup && !shipment.deliveries.is_empty() {
            on_board.push(visit.shipment);
        } else if let Some(depth) = on_board.iter().position(|&index| index == visit.shipment) {
            if depth != [depth, on_board.len() - 1, 0][van.vehicle.unloading_policy as usize] {
                return false;
            }
            on_board.remove(depth);
        }
    }
    on_board.is_empty()
}

fn mixes_types_rightly(van: &BruteVehicle, route: &[Visit]) -> bool {
    let at =
        |shipment, is_pickup| route.iter().position(|visit| (visit.shipment, visit.is_pickup) == (shipment, is_pickup));
    let stay = |visit: &Visit| {
        let (on, off) =
            (at(visit.shipment, true).map_or(0, |on| on + 1), at(visit.shipment, false).unwrap_or(route.len()) + 1);
        (&van.model.shipments[visit.shipment].shipment_type, on, off)
    };
    let stays: Vec<_> = route.iter().map(stay).collect();
    let clashes = van.model.shipment_type_incompatibilities.iter().any(|rule| {
        let listed = || stays.iter().filter(|stay| rule.types.contains(stay.0));
        listed().any(|a| listed().any(|b| a.0 != b.0 && (rule.incompatibility_mode == 1 || a.1 < b.2 && b.1 < a.2)))
    });
    let is_helped = van.model.shipment_type_requirements.iter().all(|rule| {
        stays.iter().filter(|stay| rule.dependent_shipment_types.contains(stay.0)).all(|&(_, on, off)| {
            let moment = if rule.requirement_mode == 2 { on } else { off };
            let mut helpers = stays.iter().filter(|stay| rule.required_shipment_type_alternatives.contains(stay.0));
            helpers.any(|helper| rule.requirement_mode == 1 || (helper.1..=helper.2).contains(&moment))
        })
    });
    !clashes && is_helped
}

fn load_cost(van: &BruteVehicle, route: &[Visit], drives: &[(i64, f64)], kind: &str, limit: &LoadLimit) -> Option<f64> {
    let amount = |visit: &Visit| -> i64 {
        let both = [&van.model.shipments[visit.shipment].load_demands, &van.asked(*visit).load_demands];
        both.iter().filter_map(|demands| demands.get(kind)).map(|load| load.amount).sum()
    };
    let mut loads = vec![0];
    for visit in route {
        loads.push(loads[loads.len() - 1] + if visit.is_pickup { amount(visit) } else { -amount(visit) });
    }
    let unmatched = route.iter().filter(|visit| !visit.is_pickup).map(|delivery| {
        let pickup = route.iter().find(|visit| visit.is_pickup && visit.shipment == delivery.shipment);
        (amount(delivery) - pickup.map_or(0, amount)).max(0)
    });
    let needed = if van.loads == Loads::Netted { -loads.iter().min()? } else { unmatched.sum() };
    let (first, last) = (limit.start_load_interval.unwrap_or_default(), limit.end_load_interval.unwrap_or_default());
    let at_start = needed.max(first.min).max(last.min - loads[route.len()]);
    loads.iter_mut().for_each(|load| *load += at_start);
    let peak = *loads.iter().max()?;
    let bounds = [(peak, limit.max_load), (at_start, first.max), (loads[route.len()], last.max)];
    if bounds.iter().any(|(load, max)| max.is_some_and(|max| *load > max)) {
        return None;
    }
    let mut cost = (peak - limit.soft_max_load).max(0) as f64 * limit.cost_per_unit_above_soft_max;
    for (load, &(seconds, meters)) in loads.into_iter().zip(drives) {
        for (price, units) in
            [(limit.cost_per_kilometer, meters / 1000.0), (limit.cost_per_traveled_hour, seconds as f64 / 3600.0)]
        {
            let price = price.unwrap_or_default();
            let above = (load - price.load_threshold()).max(0);
            cost += units
                * ((load - above) as f64 * price.cost_per_unit_below_threshold()
                    + above as f64 * price.cost_per_unit_above_threshold());
        }
    }
    Some(cost)
}
