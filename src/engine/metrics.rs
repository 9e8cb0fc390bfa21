//! Sums over a route and over the fleet, and how full a vehicle is.

use crate::api::pb::shipment_route::{Transition, VehicleLoad};
use crate::api::{Map, Shared, pb, time};
use crate::model::{Model, NodeKind};
use crate::schedule::Route;

pub fn of_route(model: &Model, route: &Route, transitions: &[Transition]) -> pb::AggregatedMetrics {
    let sum = |part: fn(&Transition) -> Option<prost_types::Duration>| {
        time::duration(transitions.iter().map(part).map(time::seconds).sum())
    };
    let nodes = route.visits().iter().map(|stop| &model.nodes[stop.node]);
    let penalties =
        nodes.filter(|node| !node.paired || node.kind == NodeKind::Delivery).map(|node| model.jobs[node.job].penalty);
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

pub fn of_fleet(routes: &[Shared<pb::ShipmentRoute>]) -> pb::AggregatedMetrics {
    let all = || routes.iter().filter_map(|route| route.metrics.as_ref());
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

pub fn fullness(vehicle: &pb::Vehicle, metrics: &pb::AggregatedMetrics, fleet_span_s: i32) -> pb::VehicleFullness {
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
        Some(share(time::seconds(metrics.total_duration) as f64, fleet_span_s.into())),
    ];
    let [distance, travel_duration, active_duration, max_load, active_span] = parts;
    let max_fullness = parts.into_iter().flatten().reduce(f64::max);
    pb::VehicleFullness { max_fullness, distance, travel_duration, active_duration, max_load, active_span }
}
