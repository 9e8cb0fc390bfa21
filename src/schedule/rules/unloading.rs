//! Last in, first out, and first in, first out.

use super::{Broken, Excess, Rule};
use crate::api::pb::vehicle::UnloadingPolicy;
use crate::model::{Model, NodeKind, Vehicle};
use crate::schedule::positions::Positions;
use crate::schedule::{Route, Stop};

/// `on_board` is scratch space.
pub fn check(model: &Model, route: &Route, positions: &Positions, on_board: &mut Vec<u32>) -> Result<(), Broken> {
    out_of_turn(model, route, positions, on_board).next().map_or(Ok(()), |stop| Err(Rule::UnloadingPolicy.at(stop)))
}

pub fn excess(model: &Model, route: &Route, positions: &Positions, found: &mut Vec<Excess>) {
    for stop in out_of_turn(model, route, positions, &mut Vec::new()) {
        Excess::note(found, route, Rule::UnloadingPolicy.at(stop), 0, 1);
    }
}

pub fn widen(vehicle: &mut Vehicle) {
    vehicle.unloading_policy = UnloadingPolicy::Unspecified;
}

/// The deliveries that are still to be made, and whose goods are behind others.
fn out_of_turn(
    model: &Model,
    route: &Route,
    positions: &Positions,
    on_board: &mut Vec<u32>,
) -> impl Iterator<Item = usize> {
    let vehicle = &model.vehicles[route.vehicle];
    let policy = vehicle.unloading_policy;
    on_board.clear();
    (1..if policy == UnloadingPolicy::Unspecified { 0 } else { route.end() }).filter(move |&stop| {
        let node = &model.nodes[route.stops[stop].node];
        if !node.paired || positions.of(node.job, NodeKind::Delivery).is_none() {
            return false;
        }
        if node.kind == NodeKind::Pickup {
            on_board.push(node.job.0);
            return false;
        }
        let Some(place) = on_board.iter().rposition(|&job| job == node.job.0) else { return false };
        let turn = if policy == UnloadingPolicy::LastInFirstOut { on_board.len() - 1 } else { 0 };
        on_board.remove(place);
        place != turn && stop >= vehicle.injected.facts
    })
}

/// Whether a new pair in these two gaps can be unloaded in its turn. Held pickups are taken to be no obstacle.
pub fn admits(model: &Model, route: &Route, pickup_gap: usize, delivery_gap: usize) -> bool {
    let vehicle = &model.vehicles[route.vehicle];
    let step = |stop: &Stop| match &model.nodes[stop.node] {
        node if !node.paired => 0,
        node if node.kind == NodeKind::Pickup => 1,
        _ => -1,
    };
    let between = route.stops[pickup_gap + 1..=delivery_gap].iter().map(step);
    match vehicle.unloading_policy {
        UnloadingPolicy::Unspecified => true,
        UnloadingPolicy::LastInFirstOut => {
            between.into_iter().try_fold(0, |depth, step| Some(depth + step).filter(|&depth| depth >= 0)) == Some(0)
        }
        UnloadingPolicy::FirstInFirstOut => {
            let on_board: i32 = -route.stops[pickup_gap + 1..].iter().map(step).sum::<i32>();
            between.filter(|&step| step < 0).count() as i32 == on_board
        }
    }
}
