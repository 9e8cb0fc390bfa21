//! Sums over a route and over the fleet, and how full a vehicle is.

use super::costs;
use crate::api::pb::optimize_tours_response::Metrics;
use crate::api::pb::shipment_route::{Transition, VehicleLoad};
use crate::api::{Map, pb, time};
use crate::model::{Model, NodeKind};
use crate::schedule::Route;

pub fn of_route(model: &Model, route: &Route, transitions: &[Transition]) -> pb::AggregatedMetrics {
    let sum = |part: fn(&Transition) -> Option<prost_types::Duration>| {
        time::duration(transitions.iter().map(part).map(time::seconds).sum())
    };
    let nodes = route.visits().iter().map(|stop| &model.nodes[stop.node]);
    let penalties = nodes
        .filter(|node| !node.paired || node.kind == NodeKind::Delivery)
        .map(|node| model.source.shipments[node.job].penalty_cost);
    let (start_s, end_s) = route.span_s();
    let mut max_loads = Map::default();
    transitions.iter().for_each(|transition| raise(&mut max_loads, &transition.vehicle_loads));
    pb::AggregatedMetrics {
        performed_shipment_count: penalties.clone().count() as i32,
        performed_mandatory_shipment_count: Some(penalties.clone().filter(Option::is_none).count() as i32),
        performed_shipment_penalty_cost_sum: Some(total(penalties.flatten())),
        travel_duration: sum(|transition| transition.travel_duration),
        wait_duration: sum(|transition| transition.wait_duration),
        delay_duration: sum(|transition| transition.delay_duration),
        break_duration: sum(|transition| transition.break_duration),
        visit_duration: time::duration(route.stops.iter().map(|stop| i64::from(stop.service_s)).sum()),
        total_duration: time::duration((end_s - start_s).into()),
        travel_distance_meters: total(transitions.iter().map(|transition| transition.travel_distance_meters)),
        max_loads,
    }
}

/// The sums of a response with these routes and skipped shipments.
pub fn fleet_metrics<'a>(
    routes: impl Iterator<Item = &'a pb::ShipmentRoute> + Clone,
    skipped: impl Iterator<Item = &'a pb::Shipment> + Clone,
    global_duration_cost_per_hour: f64,
) -> Metrics {
    let used = routes.filter(|route| route.metrics.is_some());
    let first_s = used.clone().filter_map(|route| time::unix_s(route.vehicle_start_time)).min();
    let last_s = used.clone().filter_map(|route| time::unix_s(route.vehicle_end_time)).max();
    let mut costs = Map::<f64>::default();
    used.clone().flat_map(|route| &route.route_costs).for_each(|(key, cost)| *costs.or_default(key) += cost);
    let penalties = skipped.filter(|own| !own.ignore).map(|own| own.penalty_cost);
    let span_s = last_s.unwrap_or(0) - first_s.unwrap_or(0);
    let fleet_costs = [
        (costs::PENALTIES, total(penalties.clone().flatten())),
        (costs::GLOBAL_DURATION, global_duration_cost_per_hour / 3600.0 * span_s as f64),
    ];
    costs.extend(fleet_costs.into_iter().filter(|&(_, cost)| cost != 0.0));
    Metrics {
        used_vehicle_count: used.clone().count() as i32,
        aggregated_route_metrics: Some(of_routes(used)),
        skipped_mandatory_shipment_count: penalties.filter(Option::is_none).count() as i32,
        earliest_vehicle_start_time: first_s.and_then(time::timestamp),
        latest_vehicle_end_time: last_s.and_then(time::timestamp),
        total_cost: total(costs.values().copied()),
        costs,
    }
}

fn of_routes<'a>(routes: impl Iterator<Item = &'a pb::ShipmentRoute> + Clone) -> pb::AggregatedMetrics {
    let all = || routes.clone().filter_map(|route| route.metrics.as_ref());
    let sum = |part: fn(&pb::AggregatedMetrics) -> Option<prost_types::Duration>| {
        time::duration(all().map(part).map(time::seconds).sum())
    };
    let mut max_loads = Map::default();
    all().for_each(|metrics| raise(&mut max_loads, &metrics.max_loads));
    pb::AggregatedMetrics {
        performed_shipment_count: all().map(|metrics| metrics.performed_shipment_count).sum(),
        performed_mandatory_shipment_count: Some(
            all().map(|metrics| metrics.performed_mandatory_shipment_count()).sum(),
        ),
        performed_shipment_penalty_cost_sum: Some(total(
            all().map(|metrics| metrics.performed_shipment_penalty_cost_sum()),
        )),
        travel_duration: sum(|metrics| metrics.travel_duration),
        wait_duration: sum(|metrics| metrics.wait_duration),
        delay_duration: sum(|metrics| metrics.delay_duration),
        break_duration: sum(|metrics| metrics.break_duration),
        visit_duration: sum(|metrics| metrics.visit_duration),
        total_duration: sum(|metrics| metrics.total_duration),
        travel_distance_meters: total(all().map(|metrics| metrics.travel_distance_meters)),
        max_loads,
    }
}

/// Unlike `sum`, never negative zero.
pub fn total(amounts: impl Iterator<Item = f64>) -> f64 {
    amounts.fold(0.0, |sum, amount| sum + amount)
}

fn raise(most: &mut Map<VehicleLoad>, loads: &Map<VehicleLoad>) {
    for (name, load) in loads {
        most.insert(
            name,
            VehicleLoad { amount: most.get(name).map_or(load.amount, |known| known.amount.max(load.amount)) },
        );
    }
}

/// `None` for an unused vehicle.
pub fn fullness(vehicle: &pb::Vehicle, route: &pb::ShipmentRoute, fleet: &Metrics) -> Option<pb::VehicleFullness> {
    let metrics = route.metrics.as_ref()?;
    let fleet_span_s = time::unix_s(fleet.latest_vehicle_end_time)? - time::unix_s(fleet.earliest_vehicle_start_time)?;
    let share = |used: f64, limit: i64| if limit == 0 { 1.0 } else { (used / limit as f64).min(1.0) };
    let of_duration = |used, limit: Option<pb::vehicle::DurationLimit>| {
        Some(share(time::seconds(used) as f64, limit?.max_duration?.seconds))
    };
    let loads = metrics
        .max_loads
        .iter()
        .filter_map(|(name, load)| Some(share(load.amount as f64, vehicle.load_limits.get(name)?.max_load?)));
    let max_meters = vehicle.route_distance_limit.and_then(|limit| limit.max_meters);
    let parts = [
        max_meters.map(|limit| share(metrics.travel_distance_meters, limit)),
        of_duration(metrics.travel_duration, vehicle.travel_duration_limit),
        of_duration(metrics.total_duration, vehicle.route_duration_limit),
        loads.reduce(f64::max),
        Some(share(time::seconds(metrics.total_duration) as f64, fleet_span_s)),
    ];
    let [distance, travel_duration, active_duration, max_load, active_span] = parts;
    let max_fullness = parts.into_iter().flatten().reduce(f64::max);
    Some(pb::VehicleFullness { max_fullness, distance, travel_duration, active_duration, max_load, active_span })
}
