//! The insertion scan: a constant-time test and price at each gap of a route.
//!
//! It passes over no place that keeps every rule, unless its price is out of the running.

use super::ease::NewStop;
use super::loads::{self, Room};
use super::{Placement, Route, Stop, calm, limits, shipment_types, unloading};
use crate::model::{Hop, Job, JobId, Kind, Map, Model, Node, NodeId, Vehicle};
use crate::travel::Cell;

/// Takes the places that a scan finds.
pub trait Collector {
    /// Only places with a lower estimate are wanted.
    fn bound(&self) -> f64;
    fn offer(&mut self, placement: Placement);
}

/// Scratch space for scanning.
#[derive(Default)]
pub struct Scanner {
    /// The time from the first vehicle's start to the last one's end, where that has a price.
    pub fleet_span_s: i32,
    full: Vec<bool>,
    drops: Vec<Drop>,
}

/// A pair's delivery in one gap.
#[derive(Clone, Copy, Default)]
struct Drop {
    inward: Hop,
    outward: Hop,
    /// Infinite if it does not fit even without the pickup's delay.
    cost: f64,
    /// The least cost in this gap or a later one.
    least_from_here: f64,
}

/// The legs between one node and the stops of a route.
trait Reach: Copy {
    fn inward(&self, from: &Stop) -> Hop;
    fn outward(&self, to: &Stop) -> Hop;
}

/// Two rows of a table, when a leg is nothing but its cell.
#[derive(Clone, Copy)]
struct Rows<'a> {
    reaching: &'a [Cell],
    leaving: &'a [Cell],
    per_meter: f64,
    per_travel_s: f64,
}

impl Rows<'_> {
    #[inline(always)]
    fn hop(&self, cell: Cell) -> Hop {
        let meters = f64::from(cell.meters);
        let cost = self.per_meter * meters + self.per_travel_s * f64::from(cell.seconds);
        Hop { travel_s: cell.seconds, delay_s: 0, meters, cost }
    }
}

impl Reach for Rows<'_> {
    #[inline(always)]
    fn inward(&self, from: &Stop) -> Hop {
        self.hop(self.reaching[from.row as usize])
    }

    #[inline(always)]
    fn outward(&self, to: &Stop) -> Hop {
        self.hop(self.leaving[to.column as usize])
    }
}

#[derive(Clone, Copy)]
struct AnyWay<'a> {
    model: &'a Model<'a>,
    vehicle: &'a Vehicle<'a>,
    node: NodeId,
    row: u32,
    column: u32,
}

impl Reach for AnyWay<'_> {
    #[inline(always)]
    fn inward(&self, from: &Stop) -> Hop {
        self.model.hop(self.vehicle, (from.node, from.row), (self.node, self.column))
    }

    #[inline(always)]
    fn outward(&self, to: &Stop) -> Hop {
        self.model.hop(self.vehicle, (self.node, self.row), (to.node, to.column))
    }
}

/// A visit to be inserted into one route.
#[derive(Clone, Copy)]
struct Probe<'a, R> {
    id: NodeId,
    node: &'a Node<'a>,
    reach: R,
    open_s: i32,
    close_s: i32,
    service_s: i32,
}

impl<R> Probe<'_, R> {
    /// When it ends at the earliest after arriving at `arrival_s`; None if that is too late.
    #[inline(always)]
    fn leave_s<const PLAIN: bool>(&self, arrival_s: i32) -> Option<i32> {
        let start_s = arrival_s.max(self.open_s);
        let start_s = if PLAIN { start_s } else { self.node.earliest_from(start_s) };
        (start_s <= self.close_s).then_some(start_s + self.service_s)
    }
}

/// One shipment against one route. `PLAIN` leaves out every rule but windows and capacity.
struct Scan<'a, const PLAIN: bool> {
    model: &'a Model<'a>,
    vehicle: &'a Vehicle<'a>,
    route: &'a Route,
    job: &'a Job,
    fleet_span_s: i32,
}

/// What new stops add to a route.
#[derive(Clone, Copy, Default)]
struct Growth {
    /// Legs, soft windows and the price of disorder.
    cost: f64,
    travel_s: i32,
    meters: f64,
    busy_s: i32,
    wait_s: i32,
}

impl Growth {
    fn plus(self, other: Self) -> Self {
        Self {
            cost: self.cost + other.cost,
            travel_s: self.travel_s + other.travel_s,
            meters: self.meters + other.meters,
            busy_s: self.busy_s + other.busy_s,
            wait_s: self.wait_s + other.wait_s,
        }
    }
}

impl Scanner {
    /// Offers `found` the places for a movable shipment in a prepared route.
    #[inline]
    pub fn scan(&mut self, model: &Model, route: &Route, id: JobId, found: &mut impl Collector) {
        let (job, vehicle, fleet_span_s) = (&model.jobs[id], &model.vehicles[route.vehicle], self.fleet_span_s);
        if !vehicle.takes_work() || !job.allows(route.vehicle) {
            return;
        }
        if model.needs.plain {
            Scan::<true> { model, vehicle, route, job, fleet_span_s }.by_any_reach(self, found);
        } else if shipment_types::admits(model, route, id) {
            Scan::<false> { model, vehicle, route, job, fleet_span_s }.by_any_reach(self, found);
        }
    }
}

impl<'a, const PLAIN: bool> Scan<'a, PLAIN> {
    #[inline]
    fn by_any_reach(&self, scratch: &mut Scanner, found: &mut impl Collector) {
        let &Self { model, vehicle, .. } = self;
        match vehicle.map {
            Map::Table(table) if vehicle.duration_multiple == 1.0 && model.transitions.is_empty() => {
                let (per_meter, per_travel_s) = (vehicle.per_meter, vehicle.per_travel_s);
                let rows = |_, node: &Node| Rows {
                    reaching: table.reaching(node.column),
                    leaving: table.leaving(node.row),
                    per_meter,
                    per_travel_s,
                };
                self.alternatives(rows, scratch, found);
            }
            _ => {
                let any = |id, node: &Node| AnyWay { model, vehicle, node: id, row: node.row, column: node.column };
                self.alternatives(any, scratch, found);
            }
        }
    }

    #[inline]
    fn alternatives<R: Reach>(
        &self,
        reach: impl Fn(NodeId, &Node) -> R,
        scratch: &mut Scanner,
        found: &mut impl Collector,
    ) {
        let probe = |id: NodeId| {
            let node = &self.model.nodes[id];
            let open_s = node.window.open_s.max(self.vehicle.injected.floor_s);
            let (close_s, service_s) = (node.window.close_s, self.vehicle.service_s(node));
            Probe { id, node, reach: reach(id, node), open_s, close_s, service_s }
        };
        let is_pair = self.job.is_open_pair();
        let firsts = self.job.open_nodes().take(if is_pair { self.job.nodes(Kind::Pickup).len() } else { usize::MAX });
        for first in firsts {
            let full = match loads::room(self.model, self.route, self.job, first, &mut scratch.full) {
                Room::Nowhere => continue,
                Room::Everywhere => &[],
                Room::Masked => scratch.full.as_slice(),
            };
            let opening = if self.route.is_empty() { self.vehicle.fixed_cost } else { 0.0 };
            let base = opening + self.model.charge(first, self.route.vehicle);
            if !is_pair {
                let loading = if PLAIN || self.model.nodes[first].paired {
                    0.0
                } else {
                    loads::surcharge(self.model, self.route, first)
                };
                self.single(&probe(first), base + loading, full, found);
                continue;
            }
            for second in self.job.nodes(Kind::Delivery) {
                let base = base + self.model.charge(second, self.route.vehicle);
                self.pair(&probe(first), &probe(second), base, full, &mut scratch.drops, found);
            }
        }
    }

    /// The first gap whose next stop can wait for the visit to end.
    #[inline(always)]
    fn first_gap<R>(&self, probe: &Probe<R>) -> usize {
        let held = self.vehicle.injected.held;
        held + self.route.stops[held + 1..].partition_point(|next| next.latest_s < probe.open_s + probe.service_s)
    }

    #[inline]
    fn single<R: Reach>(&self, probe: &Probe<R>, base: f64, full: &[bool], found: &mut impl Collector) {
        let first_gap = self.first_gap(probe);
        let mut bound = found.bound() - base;
        for (pair, gap) in self.route.stops[first_gap..].windows(2).zip(first_gap..) {
            let (from, to) = (&pair[0], &pair[1]);
            if from.leave_s > probe.close_s {
                break;
            }
            let (inward, outward) = (probe.reach.inward(from), probe.reach.outward(to));
            let mut cost = inward.cost + outward.cost - from.hop.cost;
            if cost + self.least_hourly(gap, inward.seconds() + probe.service_s + outward.seconds()) >= bound {
                continue;
            }
            let leave_s = probe.leave_s::<PLAIN>(from.leave_s + inward.seconds());
            if leave_s.is_none_or(|leave_s| leave_s + outward.seconds() > to.latest_s) || full.get(gap) == Some(&true) {
                continue;
            }
            if !PLAIN {
                cost = self.cost_of(self.growth(gap, [(probe, inward)], outward));
            }
            if cost < bound {
                let first = (probe.id, gap as u32);
                found.offer(Placement { vehicle: self.route.vehicle, first, second: None, estimate: base + cost });
                bound = found.bound() - base;
            }
        }
    }

    fn pair<R: Reach>(
        &self,
        pickup: &Probe<R>,
        delivery: &Probe<R>,
        base: f64,
        full: &[bool],
        drops: &mut Vec<Drop>,
        found: &mut impl Collector,
    ) {
        let stops = self.route.stops.as_slice();
        let (first_gap, first_drop) = (self.first_gap(pickup), self.first_gap(delivery));
        let mut bound = found.bound() - base;
        let direct = self.model.hop(self.vehicle, (pickup.id, pickup.node.row), (delivery.id, delivery.node.column));
        let longest_ride_s = self.job.ride.filter(|_| !PLAIN).map_or(i32::MAX, |ride| ride.longest_s(direct.travel_s));
        let mut has_drops = false;
        for (pair, gap) in stops[first_gap..].windows(2).zip(first_gap..) {
            let (from, to) = (&pair[0], &pair[1]);
            if from.leave_s > pickup.close_s {
                break;
            }
            let inward = pickup.reach.inward(from);
            let Some(picked_s) = pickup.leave_s::<PLAIN>(from.leave_s + inward.seconds()) else { continue };
            if full.get(gap) == Some(&true) {
                continue;
            }
            let mut offer = |drop_gap: usize, cost: f64, bound: &mut f64| {
                if cost < *bound && (PLAIN || unloading::admits(self.model, self.route, gap, drop_gap)) {
                    let (first, second) = ((pickup.id, gap as u32), Some((delivery.id, drop_gap as u32)));
                    found.offer(Placement { vehicle: self.route.vehicle, first, second, estimate: base + cost });
                    *bound = found.bound() - base;
                }
            };
            if gap >= first_drop
                && let Some(leave_s) = delivery.leave_s::<PLAIN>(picked_s + direct.seconds())
                && let onward = delivery.reach.outward(to)
                && leave_s + onward.seconds() <= to.latest_s
            {
                let legs = inward.cost + direct.cost + onward.cost - from.hop.cost;
                let growth = || self.growth(gap, [(pickup, inward), (delivery, direct)], onward);
                offer(gap, if PLAIN || legs >= bound { legs } else { self.cost_of(growth()) }, &mut bound);
            }
            let outward = pickup.reach.outward(to);
            let mut arrival_s = picked_s + outward.seconds();
            let pickup_cost = inward.cost + outward.cost - from.hop.cost;
            if arrival_s > to.latest_s || pickup_cost >= bound {
                continue;
            }
            if !std::mem::replace(&mut has_drops, true) {
                self.list_drops(delivery, first_drop.max(gap + 1), drops);
            }
            let pickup_growth = if PLAIN { Growth::default() } else { self.growth(gap, [(pickup, inward)], outward) };
            let mut ride_s = pickup.service_s + outward.seconds();
            for (drop, drop_gap) in drops[gap + 1..].iter().zip(gap + 1..) {
                let stop = &stops[drop_gap];
                let leave_s = arrival_s.max(stop.open_s) + stop.service_s;
                if pickup_cost + drop.least_from_here >= bound
                    || leave_s > delivery.close_s
                    || full.get(drop_gap) == Some(&true)
                {
                    break;
                }
                ride_s += stop.service_s;
                if pickup_cost + drop.cost < bound
                    && ride_s + drop.inward.seconds() <= longest_ride_s
                    && let Some(done_s) = delivery.leave_s::<PLAIN>(leave_s + drop.inward.seconds())
                    && done_s + drop.outward.seconds() <= stops[drop_gap + 1].latest_s
                {
                    let growth = || pickup_growth.plus(self.growth(drop_gap, [(delivery, drop.inward)], drop.outward));
                    offer(drop_gap, if PLAIN { pickup_cost + drop.cost } else { self.cost_of(growth()) }, &mut bound);
                }
                arrival_s = leave_s + stop.hop.seconds();
                ride_s += stop.hop.seconds();
            }
        }
    }

    /// Fills `drops`, one for each gap.
    fn list_drops<R: Reach>(&self, delivery: &Probe<R>, first_gap: usize, drops: &mut Vec<Drop>) {
        let stops = &self.route.stops;
        drops.resize(stops.len() - 1, Drop::default());
        let mut least = f64::INFINITY;
        for (gap, drop) in drops.iter_mut().enumerate().rev() {
            let (from, to) = (&stops[gap], &stops[gap + 1]);
            drop.cost = f64::INFINITY;
            if gap >= first_gap && from.leave_s <= delivery.close_s {
                (drop.inward, drop.outward) = (delivery.reach.inward(from), delivery.reach.outward(to));
                let leave_s = delivery.leave_s::<PLAIN>(from.leave_s + drop.inward.seconds());
                if leave_s.is_some_and(|leave_s| leave_s + drop.outward.seconds() <= to.latest_s) {
                    drop.cost = drop.inward.cost + drop.outward.cost - from.hop.cost;
                    least = least.min(drop.cost);
                }
            }
            drop.least_from_here = least;
        }
    }

    /// The least that the hourly cost goes up when a gap's driving and service take `busy_s`.
    #[inline(always)]
    fn least_hourly(&self, gap: usize, busy_s: i32) -> f64 {
        match self.route.ease.get(gap) {
            Some(ease) if !PLAIN => {
                self.vehicle.per_s * f64::from(busy_s - self.route.stops[gap].hop.seconds() - ease.wait_s)
            }
            _ => 0.0,
        }
    }

    /// `visits` go into `gap` one after the other, each with the hop that leads to it.
    #[inline]
    fn growth<R, const N: usize>(&self, gap: usize, visits: [(&Probe<R>, Hop); N], onward: Hop) -> Growth {
        let from = &self.route.stops[gap];
        let mut growth = Growth {
            cost: onward.cost - from.hop.cost,
            travel_s: onward.travel_s - from.hop.travel_s,
            meters: onward.meters - from.hop.meters,
            busy_s: onward.seconds() - from.hop.seconds(),
            wait_s: 0,
        };
        let mut leave_s = from.leave_s;
        let new_stops = visits.map(|(probe, hop)| {
            let busy_s = hop.seconds() + probe.service_s;
            growth =
                growth.plus(Growth { cost: hop.cost, travel_s: hop.travel_s, meters: hop.meters, busy_s, wait_s: 0 });
            let window = probe.node.window_at(leave_s.max(from.at_s) + hop.seconds());
            leave_s += busy_s;
            NewStop { approach_s: hop.seconds(), window, service_s: probe.service_s }
        });
        if let Some(ease) = self.route.ease.get(gap) {
            let (wait_s, soft) = ease.guess(self.vehicle, &new_stops, onward.seconds());
            growth.wait_s = wait_s;
            growth.cost += soft;
        }
        if self.model.steering.order_change > 0.0 && self.job.home == Some(self.route.vehicle) {
            growth.cost += calm::surcharge(self.model, self.route, gap, visits[0].0.node.order);
        }
        growth
    }

    /// Infinite if it passes a limit.
    #[inline]
    fn cost_of(&self, growth: Growth) -> f64 {
        let &Self { model, vehicle, route, .. } = self;
        let longer_s = growth.busy_s + growth.wait_s;
        let mut cost = growth.cost + vehicle.per_s * f64::from(longer_s);
        if vehicle.limited || model.span_per_s > 0.0 {
            let (start_s, end_s) = route.span_s();
            let duration_s = end_s - start_s + longer_s;
            cost += limits::surcharge(vehicle, route, growth.travel_s, growth.meters, growth.busy_s)
                .unwrap_or(f64::INFINITY);
            cost += vehicle.duration_limit.cost(duration_s) - vehicle.duration_limit.cost(end_s - start_s);
            cost += model.steering.driving_per_s * f64::from((duration_s - vehicle.duration_limit.max_s).max(0));
            cost += model.span_per_s * f64::from((duration_s - self.fleet_span_s).max(0));
        }
        cost
    }
}
