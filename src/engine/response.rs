//! A timed plan as Google's response.

use std::collections::{BTreeSet, HashMap};

use super::{costs, metrics, skipped};
use crate::api::pb::shipment_route::{Break, Transition, VehicleLoad, Visit};
use crate::api::{Loads, Shared, pb, time};
use crate::model::{Cargo, Freedom, LoadLimit, Model, NodeId, NodeKind};
use crate::schedule::{Route, Stop, loads};
use crate::search::{Search, Solution};

pub fn of(model: &Model, solution: &Solution, search: Search) -> pb::OptimizeToursResponse {
    let mut routes: Vec<Shared<_>> = solution.routes.iter().map(|own| route(model, own).into()).collect();
    let excluded = model.job_ids().filter(|&job| matches!(model.jobs[job].freedom, Freedom::Excluded(_)));
    let mut unserved: Vec<_> = solution.absent.iter().copied().chain(excluded).collect();
    unserved.sort_unstable();
    let skipped = unserved.iter().map(|&job| &*model.source.shipments[job]);
    let metrics =
        metrics::fleet_metrics(routes.iter().map(|own| &**own), skipped, model.source.global_duration_cost_per_hour);
    for (route, vehicle) in routes.iter_mut().zip(&model.source.vehicles) {
        route.vehicle_fullness = metrics::fullness(vehicle, route, &metrics);
    }
    let mut explainer = skipped::Explainer::new(model);
    // Each is tried on every vehicle. Asking for the time shows the caller that the work is getting on.
    let skipped_shipments =
        unserved.iter().inspect(|_| _ = (search.time_used)()).map(|&job| explainer.explain(job)).collect();
    pb::OptimizeToursResponse { routes, skipped_shipments, metrics: Some(metrics), ..Default::default() }
}

/// All but `vehicleFullness`, which depends on the other routes.
pub fn route(model: &Model, route: &Route) -> pb::ShipmentRoute {
    let vehicle = &model.vehicles[route.vehicle];
    let named = pb::ShipmentRoute {
        vehicle_index: route.vehicle.0 as i32,
        vehicle_label: vehicle.source.label.clone(),
        ..Default::default()
    };
    if !route.is_used(model) {
        return named;
    }
    let labelled = |(visit, stop): (Visit, &Stop)| {
        let (shipment, request) = asked(model, stop.node);
        Visit { shipment_label: shipment.label.clone(), visit_label: request.label.clone(), ..visit }
    };
    let mut visits: Vec<_> = bare_visits(model, route).zip(route.visits()).map(labelled).collect();
    let mut transitions: Vec<_> = bare_transitions(model, route).collect();
    add_loads(model, route, &mut visits, &mut transitions);
    let route_costs = costs::of_route(model, route);
    pb::ShipmentRoute {
        vehicle_start_time: model.clock.timestamp(route.span_s().0),
        vehicle_end_time: model.clock.timestamp(route.span_s().1),
        breaks: breaks(model, route).collect(),
        metrics: Some(metrics::of_route(model, route, &transitions)),
        route_total_cost: metrics::total(route_costs.values().copied()),
        route_costs,
        visits,
        transitions,
        ..named
    }
}

fn asked<'a>(model: &Model<'a>, id: NodeId) -> (&'a pb::Shipment, &'a pb::shipment::VisitRequest) {
    let node = &model.nodes[id];
    let shipment = &model.source.shipments[node.job];
    let alternatives = if node.kind == NodeKind::Pickup { &shipment.pickups } else { &shipment.deliveries };
    (shipment, &alternatives[model.jobs[node.job].alternative(id)])
}

fn breaks(model: &Model, route: &Route) -> impl Iterator<Item = Break> {
    let past = model.vehicles[route.vehicle].injected.past_breaks.iter().copied();
    past.chain(route.rests.iter().map(|rest| (rest.start_s, rest.duration_s))).map(|(start_s, duration_s)| Break {
        start_time: model.clock.timestamp(start_s),
        duration: time::duration(duration_s.into()),
    })
}

/// Without labels and loads.
fn bare_visits(model: &Model, route: &Route) -> impl Iterator<Item = Visit> {
    let vehicle = &model.vehicles[route.vehicle];
    let mut pickups = HashMap::new();
    route.visits().iter().map(move |stop| {
        let node = &model.nodes[stop.node];
        let origin = if node.paired { pickups.insert(node.job, stop) } else { None }.unwrap_or(&route.stops[0]);
        let direct_s = origin.at_s + origin.service_s + model.direct_s(vehicle, origin.node, stop.node);
        Visit {
            shipment_index: node.job.0 as i32,
            is_pickup: node.kind == NodeKind::Pickup,
            visit_request_index: model.jobs[node.job].alternative(stop.node) as i32,
            start_time: model.clock.timestamp(stop.at_s),
            detour: time::duration((stop.at_s - direct_s).into()),
            ..Default::default()
        }
    })
}

/// Without loads.
fn bare_transitions(model: &Model, route: &Route) -> impl Iterator<Item = Transition> {
    let injected = &model.vehicles[route.vehicle].injected;
    let unless_zero = |span_s: i32| time::duration(span_s.into()).filter(|_| span_s != 0);
    route.stops.windows(2).zip(1..).map(move |(pair, next)| {
        let (from, hop) = (&pair[0], pair[0].hop);
        let (left_s, arrived_s) = (from.at_s + from.service_s, pair[1].at_s);
        let planned_s: i32 = route.rests.iter().filter(|rest| rest.before == next).map(|rest| rest.duration_s).sum();
        let spare_s = arrived_s - left_s - hop.seconds();
        let break_s = (planned_s + injected.past_break_s(left_s, arrived_s)).min(spare_s);
        Transition {
            travel_duration: time::duration(hop.travel_s.into()),
            travel_distance_meters: hop.meters,
            delay_duration: unless_zero(hop.delay_s),
            break_duration: unless_zero(break_s),
            wait_duration: time::duration((spare_s - break_s).into()),
            total_duration: time::duration((arrived_s - left_s).into()),
            start_time: model.clock.timestamp(left_s),
            ..Default::default()
        }
    })
}

/// For each type that the vehicle limits or carries.
fn add_loads(model: &Model, route: &Route, visits: &mut [Visit], transitions: &mut [Transition]) {
    let limits = &model.vehicles[route.vehicle].source.load_limits;
    let mut names: BTreeSet<&str> = limits.keys().collect();
    for (shipment, request) in route.visits().iter().map(|stop| asked(model, stop.node)) {
        names.extend(
            shipment
                .load_demands
                .iter()
                .chain(&request.load_demands)
                .filter(|(_, load)| load.amount != 0)
                .map(|(name, _)| name),
        );
    }
    let mut carried = vec![0; transitions.len()];
    for name in names {
        let change = |node: NodeId| {
            let (shipment, request) = asked(model, node);
            let counts = i64::from(!model.cargo.is_waived(model.nodes[node].job, name));
            counts
                * Cargo::demand(shipment, request, name)
                * if model.nodes[node].kind == NodeKind::Pickup { 1 } else { -1 }
        };
        loads::profile(model, route, model.cargo.reading == Loads::Netted, change, &mut carried);
        let ballast = LoadLimit::new(limits.get(name)).ballast(carried[0], carried[carried.len() - 1]);
        for (transition, load) in transitions.iter_mut().zip(&carried) {
            transition.vehicle_loads.insert(name, VehicleLoad { amount: load + ballast });
        }
        for (visit, stop) in visits.iter_mut().zip(route.visits()) {
            visit.load_demands.insert(name, pb::shipment::Load { amount: change(stop.node) });
        }
    }
}
