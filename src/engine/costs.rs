//! Costs under the keys that Google reports them by.

use crate::api::Map;
use crate::model::{Model, NodeKind};
use crate::schedule::{Item, Route, bill};

pub const PENALTIES: &str = "model.shipments.penalty_cost";
pub const GLOBAL_DURATION: &str = "model.global_duration_cost_per_hour";

/// Keys whose cost is zero are left out.
pub fn of_route(model: &Model, route: &Route) -> Map<f64> {
    let mut items: Vec<(Item, f64)> = Vec::new();
    bill(model, route, |item, cost| match items.iter_mut().find(|(known, _)| *known == item) {
        Some((_, sum)) => *sum += cost,
        None if cost != 0.0 => items.push((item, cost)),
        None => {}
    });
    items.into_iter().map(|(item, cost)| (key(item), cost)).collect()
}

fn key(item: Item) -> String {
    let windows = |kind| match kind {
        NodeKind::Start => "vehicles.start_time_windows.",
        NodeKind::End => "vehicles.end_time_windows.",
        NodeKind::Pickup => "shipments.pickups.time_windows.",
        NodeKind::Delivery => "shipments.deliveries.time_windows.",
    };
    const LINEAR: &str = "cost_per_hour_after_soft_max";
    const QUADRATIC: &str = "cost_per_square_hour_after_quadratic_soft_max";
    let (holder, field) = match item {
        Item::Fixed => ("vehicles.", "fixed_cost"),
        Item::PerHour => ("vehicles.", "cost_per_hour"),
        Item::PerTraveledHour => ("vehicles.", "cost_per_traveled_hour"),
        Item::PerKilometer => ("vehicles.", "cost_per_kilometer"),
        Item::Early(kind) => (windows(kind), "cost_per_hour_before_soft_start_time"),
        Item::Late(kind) => (windows(kind), "cost_per_hour_after_soft_end_time"),
        Item::Visit(NodeKind::Pickup) => ("shipments.pickups.", "cost"),
        Item::Visit(_) => ("shipments.deliveries.", "cost"),
        Item::PerVehicle => ("shipments.", "costs_per_vehicle"),
        Item::Transitions => ("", "transition_attributes"),
        Item::RouteDurationLinear => ("vehicles.route_duration_limit.", LINEAR),
        Item::RouteDurationQuadratic => ("vehicles.route_duration_limit.", QUADRATIC),
        Item::TravelDurationLinear => ("vehicles.travel_duration_limit.", LINEAR),
        Item::TravelDurationQuadratic => ("vehicles.travel_duration_limit.", QUADRATIC),
        Item::Distance => ("vehicles.route_distance_limit.", "cost_per_kilometer_above_soft_max"),
        Item::SoftLoad => ("vehicles.load_limits.", "cost_per_unit_above_soft_max"),
        Item::LoadPerKilometer => ("vehicles.load_limits.", "cost_per_kilometer"),
        Item::LoadPerTraveledHour => ("vehicles.load_limits.", "cost_per_traveled_hour"),
    };
    ["model.", holder, field].concat()
}
