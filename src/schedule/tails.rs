//! Where two routes could exchange everything that follows.

use std::ops::Range;

use super::{Route, Stop};
use crate::model::{Freedom, Model, NodeKind, Purpose, Vehicle};

/// Each route keeps its stops up to its gap, and takes the other's visits after that.
#[derive(Clone, Copy, Debug)]
pub struct TailSwap {
    pub gaps: [usize; 2],
    /// The change in the cost of the two legs, in charges and in fixed costs. It leaves out all that differs
    /// between the vehicles, and only pricing tells whether every rule is kept.
    pub estimate: f64,
}

/// The cheapest exchange with an estimate below `bound` that cuts each route in one of its `gaps`.
pub fn cheapest_tail_swap(
    model: &Model,
    routes: [&Route; 2],
    gaps: [Range<usize>; 2],
    mut bound: f64,
) -> Option<TailSwap> {
    let [a, b] = routes;
    let [vehicle_a, vehicle_b] = routes.map(|route| &model.vehicles[route.vehicle]);
    let [last_a, last_b] = routes.map(|route| route.stops.len() - 2);
    let mut cheapest = None;
    let fines_now = a.fine() + b.fine();
    let allowed_s = |route: &Route| route.fines.map_or(0, |fines| fines.seconds_for(bound + fines_now));
    let (allowed_a_s, allowed_b_s) = (allowed_s(a), allowed_s(b));
    let gaps_b = gaps[1].start.max(vehicle_b.injected.held)..gaps[1].end.min(last_b + 1);
    for i in gaps[0].start.max(vehicle_a.injected.held)..gaps[0].end.min(last_a + 1) {
        let (head_a, tail_a) = (&a.stops[i], &a.stops[i + 1]);
        if is_loading(model, head_a) {
            continue;
        }
        for j in gaps_b.clone().take_while(|&j| b.stops[j].leave_s <= tail_a.latest_s + allowed_b_s || i == last_a) {
            let (head_b, tail_b) = (&b.stops[j], &b.stops[j + 1]);
            let changes_nothing =
                (i, j) == (last_a, last_b) || ((i, j) == (0, 0) && vehicle_a.class == vehicle_b.class);
            if changes_nothing
                || is_loading(model, head_b)
                || (j < last_b && head_a.leave_s > tail_b.latest_s + allowed_a_s)
            {
                continue;
            }
            let Some(into_a) = join(model, (a, i), if j < last_b { (b, j + 1) } else { (a, last_a + 1) }) else {
                continue;
            };
            let legs = into_a - driving(vehicle_a, head_a) - driving(vehicle_b, head_b) - fines_now;
            // The second leg is far away in the table. It can only add, unless a vehicle is saved.
            if legs >= bound && (i, j) != (0, last_b) && (i, j) != (last_a, 0) {
                continue;
            }
            let Some(into_b) = join(model, (b, j), if i < last_a { (a, i + 1) } else { (b, last_b + 1) }) else {
                continue;
            };
            let fixed = |vehicle: &Vehicle, was_used: bool, is_used: bool| {
                vehicle.fixed_cost * f64::from(i8::from(is_used) - i8::from(was_used))
            };
            let estimate = legs
                + into_b
                + fixed(vehicle_a, last_a > 0, i > 0 || j < last_b)
                + fixed(vehicle_b, last_b > 0, j > 0 || i < last_a);
            if estimate < bound
                && let Some(estimate) = load_fines(model, routes, [i, j]).map(|fines| estimate + fines)
                && estimate < bound
                && let Some((from_a, from_b)) = handover(model, a, i, b).zip(handover(model, b, j, a))
                && estimate + from_a + from_b < bound
            {
                bound = estimate + from_a + from_b;
                cheapest = Some(TailSwap { gaps: [i, j], estimate: bound });
            }
        }
    }
    cheapest
}

/// A cut just after some loading is no better than one before it.
#[inline(always)]
fn is_loading(model: &Model, from: &Stop) -> bool {
    model.needs.depot_calls && model.purposes[from.node] == Purpose::Loading
}

#[inline]
fn driving(vehicle: &Vehicle, from: &Stop) -> f64 {
    from.hop.cost + vehicle.per_s * f64::from(from.hop.seconds())
}

/// The cost of a new leg from a stop of one route to a stop of another, with the fine for all lateness that the first
/// then has. None if it arrives too late and has no fines.
#[inline(always)]
fn join(model: &Model, (head, last): (&Route, usize), (tail, first): (&Route, usize)) -> Option<f64> {
    let (vehicle, from, to) = (&model.vehicles[head.vehicle], &head.stops[last], &tail.stops[first]);
    let hop = model.hop(vehicle, (from.node, from.row), (to.node, to.column));
    let (late_s, cost) = (vehicle.arrival_s(from.leave_s, hop) - to.latest_s, driving(vehicle, &Stop { hop, ..*from }));
    let Some(fines) = head.fines else { return (late_s <= 0).then_some(cost) };
    let late_s = head.lateness(last).until_s + late_s.max(0) + tail.lateness(first).from_s;
    Some(cost + fines.per_late_s * f64::from(late_s))
}

/// What both routes then pay for overloads; None if one may not have any. Certain only where nothing is loaded on the
/// way; elsewhere it is left to pricing.
fn load_fines(model: &Model, routes: [&Route; 2], gaps: [usize; 2]) -> Option<f64> {
    let mut total = 0.0;
    for (kind, per_unit) in model.cargo.shipments_per_unit.iter().enumerate().filter(|_| !model.needs.load_profile) {
        let tail = |side: usize| {
            -routes[side].visits()[gaps[side]..].iter().map(|stop| model.cargo.changes(stop.node)[kind]).sum::<i64>()
        };
        let gained = tail(1) - tail(0);
        for (route, gained) in routes.into_iter().zip([gained, -gained]) {
            let over = route.peaks[kind] + gained - model.vehicles[route.vehicle].load_limits[kind].max;
            if over > 0 {
                total += route.fines?.per_load * per_unit * over as f64;
            }
        }
    }
    Some(total)
}

/// What the charges go up by when the visits after `gap` change routes; None if they may not.
fn handover(model: &Model, from: &Route, gap: usize, to: &Route) -> Option<f64> {
    let (mut added, mut on_board) = (0.0, 0);
    for stop in &from.visits()[gap..] {
        let node = &model.nodes[stop.node];
        let job = &model.jobs[node.job];
        if job.freedom != Freedom::Free || !job.allows(to.vehicle) {
            return None;
        }
        // What was loaded at a depot is loaded on the other vehicle instead.
        let is_depot_load = job.nodes(NodeKind::Pickup).all(|pickup| model.is_companion(pickup));
        on_board += i32::from(node.paired && !is_depot_load) * if node.kind == NodeKind::Pickup { 1 } else { -1 };
        added += model.charge(stop.node, to.vehicle) - model.charge(stop.node, from.vehicle);
    }
    (on_board == 0).then_some(added)
}
