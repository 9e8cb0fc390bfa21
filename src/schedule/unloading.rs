//! Last in, first out, and first in, first out.

use super::pricing::Positions;
use super::{Broken, Route, Rule};
use crate::api::pb::vehicle::UnloadingPolicy;
use crate::model::{Model, NodeKind};

/// `on_board` is scratch space.
pub(super) fn check(
    model: &Model,
    route: &Route,
    positions: &Positions,
    on_board: &mut Vec<u32>,
) -> Result<(), Broken> {
    let vehicle = &model.vehicles[route.vehicle];
    let policy = vehicle.source.unloading_policy();
    if policy == UnloadingPolicy::Unspecified {
        return Ok(());
    }
    on_board.clear();
    for (stop, index) in route.visits().iter().zip(1..) {
        let node = &model.nodes[stop.node];
        if !node.paired || positions.of(node.job, NodeKind::Delivery).is_none() {
            continue;
        }
        if node.kind == NodeKind::Pickup {
            on_board.push(node.job.0);
        } else if let Some(place) = on_board.iter().rposition(|&job| job == node.job.0) {
            let turn = if policy == UnloadingPolicy::LastInFirstOut { on_board.len() - 1 } else { 0 };
            if place != turn && index >= vehicle.injected.facts {
                return Err(Rule::UnloadingPolicy.at(index));
            }
            on_board.remove(place);
        }
    }
    Ok(())
}

/// Whether a new pair in these two gaps can be unloaded in its turn. Held pickups are taken to be no obstacle.
pub(super) fn admits(model: &Model, route: &Route, pickup_gap: usize, delivery_gap: usize) -> bool {
    let vehicle = &model.vehicles[route.vehicle];
    let step = |stop: &super::Stop| match &model.nodes[stop.node] {
        node if !node.paired => 0,
        node if node.kind == NodeKind::Pickup => 1,
        _ => -1,
    };
    let between = route.stops[pickup_gap + 1..=delivery_gap].iter().map(step);
    match vehicle.source.unloading_policy() {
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
