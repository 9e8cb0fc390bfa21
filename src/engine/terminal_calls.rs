//! A vehicle leaves with what it would load where it starts, and arrives with what it would unload where it ends.

use std::collections::BTreeSet;

use crate::model::{Model, NodeId, Purpose};
use crate::schedule::{Route, Stop};
use crate::search::Solution;

/// Takes such visits out of the routes, which then need pricing, and returns them.
pub fn drop_all(model: &mut Model, solution: &mut Solution) -> Vec<NodeId> {
    let mut all = Vec::new();
    for route in &mut solution.routes {
        let visits: Vec<_> = route.nodes().collect();
        let kept = loadings_at_start(model, route)..visits.len() - unloadings_at_end(model, route);
        if kept.len() < visits.len() {
            let dropped = [&visits[..kept.start], &visits[kept.end..]].concat();
            // It keeps its times and breaks, which under traffic may not be found again.
            let sorted = BTreeSet::from_iter(&dropped);
            route.remove(model, |node| sorted.contains(&node));
            all.extend(dropped.into_iter().inspect(|&node| model.drop_depot_visit(node)));
            *route = route.rebuilt(model);
        }
    }
    all
}

/// How many of a route's first visits can be dropped with every rule still kept.
fn loadings_at_start(model: &Model, route: &Route) -> usize {
    let vehicle = &model.vehicles[route.vehicle];
    let may = vehicle.injected.held == 0 && !vehicle.load_limits.iter().any(|limit| limit.binds_start());
    let count = route
        .visits()
        .iter()
        .take_while(|stop| may && is_call_at(model, vehicle.start, stop, Purpose::Loading))
        .count();
    // Without its visit, nothing would keep the vehicle from leaving before the goods are ready.
    let are_ready =
        route.visits()[..count].iter().all(|stop| model.nodes[stop.node].window.open_s <= route.stops[0].open_s);
    if are_ready && is_no_longer(model, route, [0, count + 1], count) { count } else { 0 }
}

fn unloadings_at_end(model: &Model, route: &Route) -> usize {
    let vehicle = &model.vehicles[route.vehicle];
    let may = !vehicle.load_limits.iter().any(|limit| limit.binds_end());
    let open = route.open_visits(model).iter().rev();
    let count = open.take_while(|stop| may && is_call_at(model, vehicle.end, stop, Purpose::Unloading)).count();
    let last = route.end() - count - 1;
    if is_no_longer(model, route, [last, route.end()], last) { count } else { 0 }
}

fn is_call_at(model: &Model, terminal: NodeId, stop: &Stop, purpose: Purpose) -> bool {
    model.purposes[stop.node] == purpose && model.is_same_place(&model.nodes[terminal], &model.nodes[stop.node])
}

/// Whether the direct way between two stops is no longer than the route's leg in gap `instead_of`.
fn is_no_longer(model: &Model, route: &Route, stops: [usize; 2], instead_of: usize) -> bool {
    let ([from, to], old) = (stops.map(|stop| &route.stops[stop]), route.stops[instead_of].hop);
    let direct = model.hop(&model.vehicles[route.vehicle], (from.node, from.row), (to.node, to.column));
    direct.travel_s <= old.travel_s && direct.delay_s <= old.delay_s && direct.meters <= old.meters
}
