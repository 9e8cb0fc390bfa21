//! A timed route's costs, item by item, without the prices that only steer the search.

use super::{Route, loads};
use crate::model::{Model, NodeKind};

/// A priced field of the request. Those of a window or a visit say whose it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Fixed,
    PerHour,
    PerTraveledHour,
    PerKilometer,
    Early(NodeKind),
    Late(NodeKind),
    Visit(NodeKind),
    PerVehicle,
    Transitions,
    RouteDurationLinear,
    RouteDurationQuadratic,
    TravelDurationLinear,
    TravelDurationQuadratic,
    Distance,
    SoftLoad,
    LoadPerKilometer,
    LoadPerTraveledHour,
}

/// Calls `charge` with every cost of a used route, some items more than once.
pub fn bill(model: &Model, route: &Route, mut charge: impl FnMut(Item, f64)) {
    let vehicle = &model.vehicles[route.vehicle];
    let (mut travel_s, mut meters) = (0, 0.0);
    for (index, stop) in route.stops.iter().enumerate() {
        let node = &model.nodes[stop.node];
        let window = node.window_at(stop.at_s);
        charge(Item::Early(node.kind), window.early_cost(stop.at_s));
        charge(Item::Late(node.kind), window.late_cost(stop.at_s));
        charge(Item::Visit(node.kind), node.cost);
        if node.kind == NodeKind::Delivery || (node.kind == NodeKind::Pickup && !node.paired) {
            charge(Item::PerVehicle, model.jobs[node.job].cost_on(route.vehicle));
        }
        if let Some(next) = route.stops.get(index + 1).filter(|_| !model.transitions.is_empty()) {
            charge(Item::Transitions, model.transitions.between(stop.node, next.node, stop.hop.meters).1);
        }
        travel_s += stop.hop.travel_s;
        meters += stop.hop.meters;
    }
    let (start_s, end_s) = route.span_s();
    let duration_s = end_s - start_s;
    charge(Item::Fixed, if route.is_empty() { 0.0 } else { vehicle.fixed_cost });
    charge(Item::PerHour, vehicle.source.cost_per_hour * f64::from(duration_s) / 3600.0);
    charge(Item::PerTraveledHour, vehicle.source.cost_per_traveled_hour * f64::from(travel_s) / 3600.0);
    charge(Item::PerKilometer, vehicle.source.cost_per_kilometer * meters / 1000.0);
    charge(Item::RouteDurationLinear, vehicle.duration_limit.linear_cost(duration_s));
    charge(Item::RouteDurationQuadratic, vehicle.duration_limit.quadratic_cost(duration_s));
    charge(Item::TravelDurationLinear, vehicle.travel_limit.linear_cost(travel_s));
    charge(Item::TravelDurationQuadratic, vehicle.travel_limit.quadratic_cost(travel_s));
    charge(Item::Distance, vehicle.distance_limit.cost(meters));
    for (kind, limit) in vehicle.load_limits.iter().enumerate() {
        let items = [Item::SoftLoad, Item::LoadPerKilometer, Item::LoadPerTraveledHour];
        items.into_iter().zip(loads::costs(limit, route, kind)).for_each(|(item, cost)| charge(item, cost));
    }
}
