//! How many trips a route makes: a limit, and a price that steers.
//!
//! It never has an excess. Where a vehicle is bound to more trips than its limit, or has no news and
//! was published with more, the limit is that many.

use super::{Broken, Rule};
use crate::model::{Commitments, Model, NodeId, Purpose, Rank, Vehicle};
use crate::schedule::{Route, Stop};

/// After each of these visits: how many trips have begun, and whether one is under way.
fn progress(
    model: &Model,
    vehicle: &Vehicle,
    visits: impl Iterator<Item = NodeId>,
) -> impl Iterator<Item = (i32, bool)> {
    let mut state = (i32::from(vehicle.trips.has_begun), vehicle.trips.has_begun);
    [state].into_iter().chain(visits.map(move |node| {
        state = match model.purposes[node] {
            Purpose::Standing => state,
            Purpose::Work => (state.0 + i32::from(!state.1), true),
            Purpose::Loading | Purpose::Unloading => (state.0, false),
        };
        state
    }))
}

/// Sets each vehicle's limit, once its obligations are in their order.
pub fn limit(model: &mut Model, commitments: &Commitments) {
    for id in model.vehicle_ids() {
        let vehicle = &model.vehicles[id];
        let is_unchanged = commitments.vehicle(id.index()).is_unchanged;
        let is_bound = |&node: &NodeId| is_unchanged || model.jobs[model.nodes[node].job].rank == Rank::Promised;
        let bound = || progress(model, vehicle, vehicle.injected.visits.iter().copied().filter(is_bound)).last();
        let max = commitments.vehicle(id.index()).max_trips.and_then(|max| Some(bound()?.0.max(max as i32)));
        model.vehicles[id].trips.max = max;
    }
}

pub fn price(model: &Model, route: &mut Route) -> Result<f64, Broken> {
    let (vehicle, mut last) = (&model.vehicles[route.vehicle], (0, false));
    let mut is_under_way = false;
    for (stop, state) in progress(model, vehicle, route.nodes()).enumerate() {
        if vehicle.trips.max.is_some_and(|max| state.0 > max) {
            return Err(Rule::Trips.at(stop));
        }
        (last, is_under_way) = (state, if stop == vehicle.injected.held { state.1 } else { is_under_way });
    }
    (route.totals.trips, route.totals.is_on_a_trip_after_held) = (last.0, is_under_way);
    Ok(vehicle.trips.price * f64::from((last.0 - 1).max(0)))
}

/// How often a route goes back to a depot between two customers.
pub fn later(model: &Model, route: &Route) -> usize {
    let last = progress(model, &model.vehicles[route.vehicle], route.nodes()).last();
    last.map_or(0, |(trips, _)| (trips - 1).max(0) as usize)
}

/// How many trips these visits add if they go into one gap.
#[inline]
pub fn added<const N: usize>(model: &Model, route: &Route, gap: usize, visits: [NodeId; N]) -> i32 {
    let is_work = |node: NodeId| model.purposes[node] == Purpose::Work;
    let is_first = gap == model.vehicles[route.vehicle].injected.held;
    let before = if is_first { route.totals.is_on_a_trip_after_held } else { is_work(route.stops[gap].node) };
    let (after, mut previous) = (is_work(route.stops[gap + 1].node), before);
    let begun =
        visits.map(is_work).into_iter().chain([after]).filter(|&own| own & !std::mem::replace(&mut previous, own));
    begun.count() as i32 - i32::from(after && !before)
}

/// Infinite if that is too many.
#[inline]
pub fn surcharge(vehicle: &Vehicle, route: &Route, added: i32) -> f64 {
    let (old, new) = (route.totals.trips, route.totals.trips + added);
    if vehicle.trips.max.is_some_and(|max| new > max) {
        return f64::INFINITY;
    }
    vehicle.trips.price * f64::from(new.max(1) - old.max(1))
}

/// Whether a gap lies between two parcels that are loaded, or unloaded, together. Nothing need be tried there.
#[inline(always)]
pub fn is_within_call(model: &Model, from: &Stop, to: &Stop) -> bool {
    model.needs.depot_calls
        && (from.hop.seconds(), from.hop.meters) == (0, 0.0)
        && model.purposes[from.node].is_at_depot()
        && model.purposes[from.node] == model.purposes[to.node]
}

/// Whether goods that `pickup` would load could as well be loaded at a later stop.
#[inline(always)]
pub fn can_wait_for(model: &Model, pickup: NodeId, later: &Stop) -> bool {
    model.needs.depot_calls
        && [later.node, pickup].iter().all(|&node| model.purposes[node] == Purpose::Loading)
        && model.is_same_place(&model.nodes[pickup], &model.nodes[later.node])
}

/// Whether `pickup` would be a new call at a depot in the middle of a trip.
#[inline(always)]
pub fn breaks_trip(model: &Model, pickup: NodeId, from: &Stop, to: &Stop) -> bool {
    model.needs.depot_calls
        && [pickup, from.node, to.node].map(|node| model.purposes[node])
            == [Purpose::Loading, Purpose::Work, Purpose::Work]
}
