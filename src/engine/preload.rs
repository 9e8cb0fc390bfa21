//! A vehicle that would pick goods up at the depot where it starts leaves with them instead.

use crate::model::{Commitments, JobId, Model, NodeKind};
use crate::schedule::{Route, Stop};
use crate::search::Solution;

/// Takes such pickups out of the routes, which then need pricing. Returns the shipments that have lost theirs.
pub fn preload(model: &mut Model, commitments: &Commitments, solution: &mut Solution) -> Vec<JobId> {
    let mut all = Vec::new();
    for route in &mut solution.routes {
        let (loading, rest) = route.visits().split_at(pickups_at_start(model, commitments, route));
        if !loading.is_empty() {
            let jobs: Vec<_> = loading.iter().map(|stop| model.nodes[stop.node].job).collect();
            jobs.iter().for_each(|&job| model.preload(job));
            let visits: Vec<_> = rest.iter().map(|stop| stop.node).collect();
            *route = Route::new(model, route.vehicle, &visits);
            all.extend(jobs);
        }
    }
    all
}

/// How many of a route's first visits can be dropped with every rule still kept.
fn pickups_at_start(model: &Model, commitments: &Commitments, route: &Route) -> usize {
    let (vehicle, start) = (&model.vehicles[route.vehicle], &route.stops[0]);
    if vehicle.injected.held > 0 || vehicle.load_limits.iter().any(|limit| limit.binds_start()) {
        return 0;
    }
    let is_at_start = |stop: &&Stop| {
        let (node, leg) = (&model.nodes[stop.node], model.drive(vehicle, start.row, stop.column));
        let is_there = stop.row == start.row || (leg.seconds, leg.meters) == (0, 0.0);
        is_there && node.kind == NodeKind::Pickup && commitments.shipment(node.job.index()).is_depot_load
    };
    let count = route.visits().iter().take_while(is_at_start).count();
    let (by_depot, next) = (route.stops[count].hop, &route.stops[count + 1]);
    let direct = model.hop(vehicle, (start.node, start.row), (next.node, next.column));
    if direct.travel_s <= by_depot.travel_s && direct.delay_s <= by_depot.delay_s && direct.meters <= by_depot.meters {
        count
    } else {
        0
    }
}
