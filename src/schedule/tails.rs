//! Where two routes could exchange everything that follows.

use std::ops::Range;

use super::probe::{AnyWay, Reach, Rows, driving_cost};
use super::{Route, Stop};
use crate::model::{Freedom, Hop, Model, NodeId, NodeKind, Purpose, Vehicle};

/// Each route keeps its stops up to its gap, and takes the other's visits after that.
#[derive(Clone, Copy, Debug)]
pub struct TailSwap {
    pub gaps: [usize; 2],
    /// The change in the cost of the two legs, in charges, fines and fixed costs. It leaves out all that differs
    /// between the vehicles, and only pricing tells whether every rule is kept.
    pub estimate: f64,
}

/// Scratch space for the two routes at hand.
#[derive(Default)]
pub struct TailScanner([Handovers; 2]);

/// What it means to give a route's tails to another vehicle. A tail goes by its number of visits.
#[derive(Default)]
struct Handovers {
    /// What the charges go up by; infinite if it may not go. Empty unless the model needs it.
    costs: Vec<f64>,
    /// By load type, then tail; empty if the model needs a load profile.
    loads: Vec<i64>,
    tails: usize,
}

impl TailScanner {
    /// The cheapest exchange with an estimate below `bound` that cuts each route in one of its `gaps`.
    pub fn cheapest(
        &mut self,
        model: &Model,
        routes: [&Route; 2],
        gaps: [Range<usize>; 2],
        bound: f64,
    ) -> Option<TailSwap> {
        match &model.floors {
            Some(floors) => self.cheapest_by(model, routes, gaps, bound, Rows::of(floors)),
            None => self.cheapest_by(model, routes, gaps, bound, AnyWay::of(model)),
        }
    }

    fn cheapest_by<R: Reach>(
        &mut self,
        model: &Model,
        [a, b]: [&Route; 2],
        gaps: [Range<usize>; 2],
        mut bound: f64,
        reach: impl Fn(NodeId, u32, u32) -> R,
    ) -> Option<TailSwap> {
        let (vehicle_a, vehicle_b) = (&model.vehicles[a.vehicle], &model.vehicles[b.vehicle]);
        let (last_a, last_b) = (a.end() - 1, b.end() - 1);
        let (first_a, first_b) =
            (gaps[0].start.max(vehicle_a.injected.held), gaps[1].start.max(vehicle_b.injected.held));
        let (fines_now, mut cheapest, mut is_measured) = (a.fine() + b.fine(), None, false);
        let allowed_s = |route: &Route| route.fines.map_or(0, |fines| fines.seconds_for(bound + fines_now));
        let (allowed_a_s, allowed_b_s) = (allowed_s(a), allowed_s(b));
        let mut first_j = first_b;
        for i in first_a..gaps[0].end.min(last_a + 1) {
            let (head_a, tail_a) = (&a.stops[i], if i < last_a { &a.stops[i + 1] } else { &b.stops[last_b + 1] });
            if is_loading(model, head_a) || (is_measured && self.0[0].cost(last_a - i).is_infinite()) {
                continue;
            }
            let leaving = reach(head_a.node, head_a.row, head_a.column);
            let reaching = reach(tail_a.node, tail_a.row, tail_a.column);
            let is_too_early = |tail_b: &&Stop| tail_b.latest_s + allowed_a_s < head_a.leave_s;
            first_j += b.visits()[first_j..].iter().take_while(is_too_early).count();
            let saved = driving_cost(vehicle_a, head_a.hop) + fines_now;
            let most_fixed_saved =
                if i == 0 { vehicle_a.fixed_cost } else { 0.0 } + if i == last_a { vehicle_b.fixed_cost } else { 0.0 };
            let last_leave_s = tail_a.latest_s + allowed_b_s;
            for ([head_b, next], j) in b.stops[first_j..].array_windows().zip(first_j..gaps[1].end) {
                if head_b.leave_s > last_leave_s {
                    break;
                }
                let tail_b = if j < last_b { next } else { &a.stops[last_a + 1] };
                let saved = saved + driving_cost(vehicle_b, head_b.hop);
                let least = leaving.least_outward(vehicle_a, tail_b) + reaching.least_inward(vehicle_b, head_b);
                if least - saved - most_fixed_saved >= bound {
                    continue;
                }
                let hops = [leaving.outward(vehicle_a, tail_b), reaching.inward(vehicle_b, head_b)];
                let mut estimate = driving_cost(vehicle_a, hops[0]) + driving_cost(vehicle_b, hops[1]) - saved;
                let fixed = |vehicle: &Vehicle, was_used: bool, is_used: bool| {
                    vehicle.fixed_cost * f64::from(i8::from(is_used) - i8::from(was_used))
                };
                estimate += late_fine(vehicle_a, a, [head_a, tail_b], hops[0])
                    + late_fine(vehicle_b, b, [head_b, tail_a], hops[1]);
                if i == 0 || j == 0 {
                    estimate += fixed(vehicle_a, last_a > 0, i > 0 || j < last_b)
                        + fixed(vehicle_b, last_b > 0, j > 0 || i < last_a);
                }
                let changes_nothing =
                    (i, j) == (last_a, last_b) || ((i, j) == (0, 0) && vehicle_a.class == vehicle_b.class);
                if estimate >= bound || changes_nothing || is_loading(model, head_b) {
                    continue;
                }
                if !std::mem::replace(&mut is_measured, true) {
                    self.0[0].measure(model, a, i, b);
                    self.0[1].measure(model, b, first_j, a);
                }
                estimate += self.handover_cost(model, [a, b], [last_a - i, last_b - j]);
                if estimate < bound {
                    (bound, cheapest) = (estimate, Some(TailSwap { gaps: [i, j], estimate }));
                }
            }
        }
        cheapest
    }

    /// The added charges, and all that both routes then pay for overloads. Where goods are loaded on the way, capacity is
    /// left to pricing.
    #[inline(always)]
    fn handover_cost(&self, model: &Model, routes: [&Route; 2], lengths: [usize; 2]) -> f64 {
        let mut total = self.0[0].cost(lengths[0]) + self.0[1].cost(lengths[1]);
        for kind in 0..if model.needs.load_profile { 0 } else { model.cargo.names.len() } {
            let load = |side: usize| self.0[side].loads[kind * self.0[side].tails + lengths[side]];
            let gained = load(1) - load(0);
            for (route, gained) in [(routes[0], gained), (routes[1], -gained)] {
                let over = route.peaks[kind] + gained - model.vehicles[route.vehicle].load_limits[kind].max;
                if over > 0 {
                    let Some(fines) = route.fines else { return f64::INFINITY };
                    total += fines.per_load * model.cargo.shipments_per_unit[kind] * over as f64;
                }
            }
        }
        total
    }
}

impl Handovers {
    /// For the tails of `from` that begin after stop `gap` or later.
    fn measure(&mut self, model: &Model, from: &Route, gap: usize, to: &Route) {
        let backwards = from.visits()[gap..].iter().rev().map(|stop| stop.node);
        self.tails = backwards.len() + 1;
        self.loads.clear();
        for kind in 0..if model.needs.load_profile { 0 } else { model.cargo.names.len() } {
            let mut load = 0;
            self.loads.push(0);
            self.loads.extend(backwards.clone().map(|node| (load -= model.cargo.change(node, kind), load).1));
        }
        self.costs.clear();
        if model.needs.handovers {
            let (mut added, mut on_board) = (0.0, 0);
            self.costs.push(0.0);
            self.costs.extend(backwards.map(|id| {
                let node = &model.nodes[id];
                let job = &model.jobs[node.job];
                if job.freedom != Freedom::Free || !job.allows(to.vehicle) {
                    added = f64::INFINITY;
                }
                // What was loaded at a depot is loaded on the other vehicle instead.
                if node.paired && !job.nodes(NodeKind::Pickup).all(|pickup| model.is_companion(pickup)) {
                    on_board += if node.kind == NodeKind::Pickup { 1 } else { -1 };
                }
                added += model.charge(id, to.vehicle) - model.charge(id, from.vehicle);
                if on_board == 0 { added } else { f64::INFINITY }
            }));
        }
    }

    #[inline(always)]
    fn cost(&self, length: usize) -> f64 {
        self.costs.get(length).copied().unwrap_or(0.0)
    }
}

/// A cut just after some loading is no better than one before it.
#[inline(always)]
fn is_loading(model: &Model, from: &Stop) -> bool {
    model.needs.depot_calls && model.purposes[from.node] == Purpose::Loading
}

/// The fine for all lateness that a route has once `hop` leads from its stop to another's. Infinite if it may not be late.
#[inline(always)]
fn late_fine(vehicle: &Vehicle, route: &Route, [from, to]: [&Stop; 2], hop: Hop) -> f64 {
    let arrival_s = vehicle.arrival_s(from.leave_s, hop);
    match route.fines {
        Some(fines) => fines.per_late_s * f64::from(from.late_until_s + to.late_after_arrival_s(arrival_s)),
        None if arrival_s > to.latest_s => f64::INFINITY,
        None => 0.0,
    }
}
