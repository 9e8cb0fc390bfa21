//! What is on board in each gap, whether it fits, and what carrying it costs.

use super::{Broken, Excess, Rule};
use crate::model::{Freedom, Job, JobId, LoadLimit, Model, NodeId, NodeKind, Vehicle, VehicleId};
use crate::schedule::Route;

/// Fills `loads`, one for each gap, for a type whose visits add `change`. Ballast is left out. Returns the peak.
pub fn profile(model: &Model, route: &Route, netted: bool, change: impl Fn(NodeId) -> i64, loads: &mut [i64]) -> i64 {
    let injected = &model.vehicles[route.vehicle].injected;
    let pickup_of = |index: usize| {
        let job = model.nodes[route.stops[index].node].job;
        route.stops[1..index].iter().find(|stop| model.nodes[stop.node].job == job).map_or(0, |stop| change(stop.node))
    };
    let mut undelivered: i64 = injected.aboard.iter().map(|&pickup| change(pickup)).sum();
    let (mut load, mut preloaded) = (0, 0);
    loads[0] = 0;
    for (stop, index) in route.visits().iter().zip(1..) {
        let (node, amount) = (&model.nodes[stop.node], change(stop.node));
        load += amount;
        loads[index] = load;
        if node.kind == NodeKind::Delivery {
            let job = &model.jobs[node.job];
            if let Freedom::Aboard { pickup } = job.freedom {
                undelivered -= change(pickup);
            }
            if !node.paired {
                preloaded -= amount;
            } else if job.uneven {
                preloaded += (-amount - pickup_of(index)).max(0);
            }
        }
    }
    if undelivered != 0 {
        loads[injected.held..].iter_mut().for_each(|load| *load -= undelivered);
    }
    preload(loads, netted, preloaded)
}

/// Adds what is on board from the start: `amount`, or if `netted` just enough for no load to be negative. Returns the peak.
#[inline]
fn preload(loads: &mut [i64], netted: bool, amount: i64) -> i64 {
    add(loads, if netted { -loads.iter().copied().fold(i64::MAX, i64::min) } else { amount })
}

/// Returns the highest of the new loads.
#[inline]
fn add(loads: &mut [i64], amount: i64) -> i64 {
    loads.iter_mut().map(|load| (*load += amount, *load).1).fold(0, i64::max)
}

pub fn measure(model: &Model, route: &mut Route) {
    let gaps = route.stops.len() - 1;
    let mut all = std::mem::take(&mut route.loads);
    all.resize(gaps * route.peaks.len(), 0);
    for (kind, loads) in all.chunks_exact_mut(gaps).enumerate() {
        route.peaks[kind] =
            profile(model, route, model.cargo.netted[kind], |node| model.cargo.change(node, kind), loads);
    }
    route.loads = all;
}

/// Like [`measure`], after stops `first` and `last` went in: one visit, or a pair that moves the same load at both.
pub fn measure_after_insertion(model: &Model, route: &mut Route, first: usize, last: usize) {
    let (gaps, id) = (route.stops.len() - 1, route.stops[first].node);
    if first == last && model.nodes[id].paired {
        return measure(model, route);
    }
    for (kind, &change) in model.cargo.changes(id).iter().enumerate() {
        let [start, first, last, end] = [0, first, last, gaps].map(|gap| kind * gaps + gap);
        route.loads.insert(first, route.loads[first - 1]);
        route.peaks[kind] = if first < last {
            route.loads.insert(last, route.loads[last - 1]);
            add(&mut route.loads[first..last], change).max(route.peaks[kind])
        } else {
            add(&mut route.loads[first..end], change);
            preload(&mut route.loads[start..end], model.cargo.netted[kind], (-change).max(0))
        };
    }
}

/// The costs of one load type: above its soft maximum, by distance, and by driving time.
pub fn costs(limit: &LoadLimit, route: &Route, kind: usize) -> [f64; 3] {
    let Some(loads) = route.loads.chunks_exact(route.stops.len() - 1).nth(kind) else { return [0.0; 3] };
    let ballast = limit.ballast(loads[0], loads[loads.len() - 1]);
    let mut costs = [limit.soft_cost(route.peaks[kind] + ballast), 0.0, 0.0];
    if limit.prices_carriage() {
        for (stop, load) in route.stops.iter().zip(loads) {
            costs[1] += limit.per_meter.of(load + ballast) * stop.hop.meters;
            costs[2] += limit.per_travel_s.of(load + ballast) * f64::from(stop.hop.travel_s);
        }
    }
    costs
}

/// A route with fines pays for an overload instead, and has no other rule for its loads.
#[inline]
pub fn price(model: &Model, route: &mut Route) -> Result<f64, Broken> {
    let limits = &model.vehicles[route.vehicle].load_limits;
    let gaps = route.stops.len() - 1;
    if !model.needs.load_profile {
        let fits = route.fines.is_some() || limits.iter().zip(&route.peaks).all(|(limit, &peak)| peak <= limit.max);
        return if fits { Ok(0.0) } else { Err(Rule::Capacity.at(gaps - 1)) };
    }
    measure(model, route);
    if route.fines.is_some() || !route.is_used(model) {
        return Ok(0.0);
    }
    let mut cost = 0.0;
    for (kind, (limit, loads)) in limits.iter().zip(route.loads.chunks_exact(gaps)).enumerate() {
        let ballast = limit.ballast(loads[0], loads[gaps - 1]);
        if route.peaks[kind].saturating_add(ballast) > limit.max {
            return Err(Rule::Capacity.at(loads
                .iter()
                .position(|&load| load == route.peaks[kind])
                .unwrap_or(0)
                .max(1)));
        }
        if loads[0] + ballast > limit.start.max || loads[gaps - 1] + ballast > limit.end.max {
            return Err(Rule::LoadInterval.at(gaps));
        }
        cost += costs(limit, route, kind).iter().sum::<f64>();
    }
    Ok(cost)
}

/// The share of some vehicles' capacities that is taken by all that must be delivered, for the type of which that is most.
pub fn fullness(model: &Model, counts: impl Fn(VehicleId) -> bool) -> f64 {
    let mandatory =
        model.jobs.iter().filter(|job| job.penalty.is_none() && !matches!(job.freedom, Freedom::Excluded(_)));
    let shares = (0..model.cargo.names.len()).map(|kind| {
        let least = |job: &Job| job.nodes(NodeKind::Delivery).map(|node| -model.cargo.change(node, kind)).min();
        let vehicles = model.vehicle_ids().filter(|&id| counts(id));
        let room: i128 = vehicles.map(|id| i128::from(model.vehicles[id].load_limits[kind].max)).sum();
        mandatory.clone().filter_map(least).map(i128::from).sum::<i128>() as f64 / room as f64
    });
    shares.fold(0.0, f64::max)
}

/// A capacity holds for the whole route, so widening it for the past would let the future be overloaded. An overload
/// that is over is therefore an excess of the deliveries that ended it, and the others are about the route's end.
pub fn excess(model: &Model, route: &Route, found: &mut Vec<Excess>) {
    let (vehicle, end) = (&model.vehicles[route.vehicle], route.end());
    let mut loads = vec![0; end];
    for (kind, limit) in vehicle.load_limits.iter().enumerate() {
        let mut delivered = Vec::new();
        let measure = |delivered: &[JobId], loads: &mut [i64]| {
            let counts = |node: NodeId| i64::from(!delivered.contains(&model.nodes[node].job));
            profile(
                model,
                route,
                model.cargo.netted[kind],
                |node| counts(node) * model.cargo.change(node, kind),
                loads,
            );
            loads.iter().fold(0, |most, &load| load.max(most))
        };
        let mut peak = measure(&delivered, &mut loads);
        for stop in 1..vehicle.injected.facts.min(end) {
            let node = &model.nodes[route.stops[stop].node];
            if peak > limit.max
                && node.kind == NodeKind::Delivery
                && model.cargo.change(route.stops[stop].node, kind) != 0
            {
                let boarded =
                    (1..stop).find(|&other| model.nodes[route.stops[other].node].job == node.job).unwrap_or(0);
                let over = loads[boarded..stop].iter().fold(0, |most, &load| load.max(most)) - limit.max;
                Excess::note(found, route, Rule::Capacity.at(stop), kind, over);
                delivered.extend((over > 0).then_some(node.job));
                peak = measure(&delivered, &mut loads);
            }
        }
        Excess::note(found, route, Rule::Capacity.at(end), kind, peak - limit.max);
        let (first, last) = (loads[0], loads[end - 1]);
        let (ballast, over) = (limit.ballast(first, last), (first - limit.start.max).max(last - limit.end.max));
        if over + ballast > 0 || peak.saturating_add(ballast) > limit.max.max(peak) {
            Excess::note(found, route, Rule::LoadInterval.at(end), kind, over.max(ballast));
        }
    }
}

/// Goods that were delivered from an overloaded vehicle lose their load. A vehicle that is overloaded now gets a larger
/// capacity, which is no room for more: it takes no new load.
pub fn widen(model: &mut Model, excess: &Excess, node: NodeId) {
    let (id, by) = (excess.vehicle, excess.amount);
    let limit = &mut model.vehicles[id].load_limits[excess.index];
    if excess.rule == Rule::LoadInterval {
        for interval in [&mut limit.start, &mut limit.end] {
            (interval.min, interval.max) = ((interval.min - by).max(0), interval.max.saturating_add(by));
        }
    } else if model.nodes[node].kind == NodeKind::Delivery {
        let job = model.nodes[node].job;
        model.cargo.waive(job, &model.jobs[job], excess.index);
    } else {
        limit.max += by;
        let fleet = model.vehicle_ids().collect::<Vec<_>>();
        for job in model.jobs.iter_mut().filter(|job| job.home != Some(id) && job.allows(id)) {
            if job.open_nodes().any(|node| model.cargo.changes(node).iter().any(|&change| change != 0)) {
                job.allowed.get_or_insert_with(|| fleet.clone()).retain(|&other| other != id);
            }
        }
    }
}

/// Where a route has room for a shipment's load. It errs towards room only in a model that second-guesses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Room {
    Everywhere,
    Nowhere,
    /// Not where the mask is set: for a single visit the gap that it goes into, for a pair any gap that it rides in.
    Masked,
}

/// `changes` are those of `node`.
#[inline(always)]
pub fn room(
    model: &Model,
    vehicle: &Vehicle,
    route: &Route,
    node: NodeId,
    changes: &[i64],
    full: &mut Vec<bool>,
) -> Room {
    let mut amounts = vehicle.load_limits.iter().zip(&route.peaks).zip(changes);
    if amounts.all(|((limit, peak), change)| peak + change.abs() <= limit.max) {
        Room::Everywhere
    } else if model.needs.load_profile {
        room_in_places(model, route, node, full)
    } else {
        Room::Nowhere
    }
}

fn room_in_places(model: &Model, route: &Route, node: NodeId, full: &mut Vec<bool>) -> Room {
    full.clear();
    full.resize(route.stops.len() - 1, false);
    let amounts = model.vehicles[route.vehicle].load_limits.iter().zip(&route.peaks).zip(model.cargo.changes(node));
    for (kind, ((limit, peak), change)) in amounts.enumerate() {
        if change.abs() > limit.max {
            return Room::Nowhere;
        }
        if peak + change.abs() > limit.max && !model.jobs[model.nodes[node].job].uneven {
            mask(model, route, node, kind, full);
        }
    }
    if full.contains(&false) { Room::Masked } else { Room::Nowhere }
}

fn mask(model: &Model, route: &Route, id: NodeId, kind: usize, full: &mut [bool]) {
    let (node, vehicle) = (&model.nodes[id], &model.vehicles[route.vehicle]);
    let (change, max) = (model.cargo.change(id, kind), vehicle.load_limits[kind].max);
    let loads = &route.loads[kind * full.len()..][..full.len()];
    let netted = model.cargo.netted[kind];
    if netted && !node.paired {
        return mask_netted(loads, change, max, full);
    }
    // Netted, the new goods may stand in for some that are now on board from the start.
    let most = max - change.abs() + if netted { loads[0].min(change.abs()) } else { 0 };
    let gaps = full.iter_mut().zip(loads);
    let mut is_over = false;
    let mut spread = |(full, &load): (&mut bool, &i64)| {
        is_over |= load > most;
        *full |= is_over;
    };
    match (node.kind, node.paired) {
        _ if model.jobs[node.job].is_open_pair() => gaps.for_each(|(full, &load)| *full |= load > most),
        (NodeKind::Pickup, _) => gaps.rev().for_each(&mut spread),
        (_, true) => gaps.skip(vehicle.injected.held).for_each(&mut spread),
        (_, false) => gaps.for_each(&mut spread),
    }
}

/// Netted, the room needed is the distance between the highest and the lowest running total.
fn mask_netted(loads: &[i64], change: i64, max: i64, full: &mut [bool]) {
    // The visit shifts all later totals, which must not part any of them from an earlier one by more than `max`.
    let sign = change.signum();
    let mut furthest_before = i64::MAX;
    let mut blocked_until = None;
    for (gap, &load) in loads.iter().enumerate() {
        if sign * load < furthest_before {
            furthest_before = sign * load;
            let later = loads[gap..].iter().rposition(|&later| sign * (later + change) - furthest_before > max);
            blocked_until = blocked_until.max(later.map(|offset| gap + offset));
        }
        full[gap] |= Some(gap) <= blocked_until;
    }
}

/// A guess at what a one-way load adds above the soft limits.
#[inline]
pub fn surcharge(vehicle: &Vehicle, route: &Route, changes: &[i64]) -> f64 {
    let amounts = vehicle.load_limits.iter().zip(&route.peaks).zip(changes);
    amounts.map(|((limit, &peak), change)| limit.soft_cost(peak + change.abs()) - limit.soft_cost(peak)).sum()
}
