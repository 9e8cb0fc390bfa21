//! The insertion scan: a constant-time test and price at each gap of a route.
//!
//! It passes over no place that keeps every rule, unless its price is out of the running.

use super::loads::{self, Room};
use super::probe::{AnyWay, Probe, Reach, Rows};
use super::rules::{calm, limits, shipment_types, trips, unloading};
use super::slack::NewStop;
use super::{Placement, Route, Stop, fined_scan};
use crate::model::{Hop, Job, JobId, Model, NodeId, NodeKind, Vehicle};

/// Takes the places that a scan finds.
pub trait Collector {
    /// Only places with a lower estimate are wanted.
    fn bound(&self) -> f64;
    fn offer(&mut self, placement: Placement);

    /// It can do without places that are seldom the best.
    fn is_hasty(&self) -> bool;
}

pub trait Routes<'a>: Iterator<Item = &'a Route> + Clone {}

impl<'a, T: Iterator<Item = &'a Route> + Clone> Routes<'a> for T {}

/// Scratch space for scanning.
#[derive(Default)]
pub struct Scanner {
    /// The time from the first vehicle's start to the last one's end, where that has a price.
    pub fleet_span_s: i32,
    full: Vec<bool>,
    drops: Vec<Drop>,
}

/// A pair's delivery in one gap.
struct Drop {
    gap: usize,
    inward: Hop,
    outward: Hop,
    cost: f64,
    /// The least cost in this gap or a later one.
    least_from_here: f64,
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
    trips: i32,
}

impl Growth {
    fn plus(self, other: Self) -> Self {
        Self {
            cost: self.cost + other.cost,
            travel_s: self.travel_s + other.travel_s,
            meters: self.meters + other.meters,
            busy_s: self.busy_s + other.busy_s,
            wait_s: self.wait_s + other.wait_s,
            trips: self.trips + other.trips,
        }
    }
}

impl Scanner {
    /// Offers `found` the places for a movable shipment in prepared routes.
    pub fn scan<'a>(&mut self, model: &'a Model, routes: impl Routes<'a>, job: JobId, found: &mut impl Collector) {
        match (model.shared_table, model.needs.plain) {
            (Some(table), true) => self.scan_by::<true, _>(model, routes, job, Rows::of(table), found),
            (Some(table), false) => self.scan_by::<false, _>(model, routes, job, Rows::of(table), found),
            (None, true) => self.scan_by::<true, _>(model, routes, job, AnyWay::of(model), found),
            (None, false) => self.scan_by::<false, _>(model, routes, job, AnyWay::of(model), found),
        }
    }

    #[inline(never)]
    fn scan_by<'a, const PLAIN: bool, R: Reach>(
        &mut self,
        model: &'a Model,
        routes: impl Routes<'a>,
        id: JobId,
        reach: impl Fn(NodeId, u32, u32) -> R,
        found: &mut impl Collector,
    ) {
        let job = &model.jobs[id];
        let is_pair = job.is_open_pair();
        let target = |id: NodeId| (id, &model.nodes[id], reach(id, model.nodes[id].row, model.nodes[id].column));
        let firsts = job.open_nodes().take(if is_pair { job.nodes(NodeKind::Pickup).len() } else { usize::MAX });
        for first in firsts.map(target) {
            let changes = model.cargo.changes(first.0);
            let is_depot_load = is_pair && model.needs.depot_calls && found.is_hasty() && model.is_companion(first.0);
            for route in routes.clone() {
                let vehicle = &model.vehicles[route.vehicle];
                if let Some(fines) = route.fines {
                    if job.allows(route.vehicle) {
                        fined_scan::scan::<PLAIN, _>(model, route, fines, first, found);
                    }
                    continue;
                }
                let scan = Scan::<PLAIN> { model, vehicle, route, job, fleet_span_s: self.fleet_span_s };
                let may_deliver = |second| scan.may_visit(&Probe::new(vehicle, target(second)), found.bound());
                if is_depot_load && !job.nodes(NodeKind::Delivery).any(may_deliver) {
                    continue;
                }
                let full = match loads::room(model, vehicle, route, first.0, changes, &mut self.full) {
                    Room::Nowhere => continue,
                    Room::Everywhere => &[],
                    Room::Masked => self.full.as_slice(),
                };
                if !vehicle.takes_work()
                    || !job.allows(route.vehicle)
                    || !(PLAIN || shipment_types::admits(model, route, id))
                {
                    continue;
                }
                let opening = if route.is_empty() { vehicle.fixed_cost } else { 0.0 };
                let base = opening + model.charge(first.0, route.vehicle);
                if !is_pair {
                    let is_priced = !PLAIN && model.needs.load_profile && !first.1.paired;
                    let loading = if is_priced { loads::surcharge(vehicle, route, changes) } else { 0.0 };
                    scan.single(&Probe::new(vehicle, first), base + loading, full, found);
                    continue;
                }
                for second in job.nodes(NodeKind::Delivery).map(target) {
                    let base = base + model.charge(second.0, route.vehicle);
                    scan.pair(
                        &Probe::new(vehicle, first),
                        &Probe::new(vehicle, second),
                        base,
                        full,
                        &mut self.drops,
                        found,
                    );
                }
            }
        }
    }
}

impl<const PLAIN: bool> Scan<'_, PLAIN> {
    /// The first gap whose next stop can wait for the visit to end.
    #[inline(always)]
    fn first_gap<R>(&self, probe: &Probe<R>) -> usize {
        let held = self.vehicle.injected.held;
        held + self.route.stops[held + 1..].partition_point(|next| next.latest_s < probe.open_s + probe.service_s)
    }

    /// Whether a visit fits anywhere for less than `bound`, were it alone. Most routes are ruled out by this.
    #[inline]
    fn may_visit<R: Reach>(&self, probe: &Probe<R>, bound: f64) -> bool {
        let gaps = self.route.stops[self.first_gap(probe)..].array_windows();
        gaps.take_while(|[from, _]| from.leave_s <= probe.close_s).any(|[from, to]| {
            let (inward, outward) = (probe.inward(from), probe.outward(to));
            let latest_s = probe.close_s.min(to.latest_s - outward.seconds() - probe.service_s);
            let is_in_time = probe.start_s::<PLAIN>(from.leave_s + inward.seconds()) <= latest_s;
            is_in_time & (inward.cost + outward.cost - from.hop.cost < bound)
        })
    }

    #[inline(never)]
    fn fits_in_traffic<R: Reach>(&self, probe: &Probe<R>, from: &Stop, [inward, outward]: [Hop; 2], to: &Stop) -> bool {
        let leave_s = probe.leave_s::<PLAIN>(self.vehicle.arrival_s(from.leave_s, inward));
        leave_s.is_some_and(|leave_s| self.vehicle.arrival_s(leave_s, outward) <= to.latest_s)
    }

    /// A model with both pairs and traffic is not plain.
    #[inline(always)]
    fn arrival_s(&self, leave_s: i32, hop: Hop) -> i32 {
        if PLAIN { leave_s + hop.seconds() } else { self.vehicle.arrival_s(leave_s, hop) }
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
            if probe.is_too_far::<PLAIN>(from, to, bound - self.least_standing_cost(gap, probe)) {
                continue;
            }
            let (inward, outward) = (probe.inward(from), probe.outward(to));
            let mut cost = inward.cost + outward.cost - from.hop.cost;
            let least = cost + self.least_time_cost(gap, from, inward.seconds() + probe.service_s + outward.seconds());
            let start_s = probe.start_s::<PLAIN>(from.leave_s + inward.seconds());
            let latest_s = probe.close_s.min(to.latest_s - outward.seconds() - probe.service_s);
            // One branch that is seldom taken costs less than two that are hard to predict.
            if std::hint::select_unpredictable(start_s <= latest_s, least, f64::INFINITY) >= bound
                || full.get(gap) == Some(&true)
                || trips::is_within_call(self.model, from, to)
                || (self.model.needs.traffic && !self.fits_in_traffic(probe, from, [inward, outward], to))
            {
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
        // The goods are loaded at the last call before the delivery can be made, or later.
        let is_last_call = |&gap: &usize| trips::can_wait_for(self.model, pickup.id, &stops[gap]);
        let calls = (first_gap..=first_drop.min(stops.len() - 2)).rev().take_while(|_| self.model.needs.depot_calls);
        let first_gap = { calls }.find(is_last_call).unwrap_or(first_gap);
        let mut bound = found.bound() - base;
        let direct = self.model.hop(self.vehicle, (pickup.id, pickup.node.row), (delivery.id, delivery.node.column));
        let longest_ride_s = self.job.ride.filter(|_| !PLAIN).map_or(i32::MAX, |ride| ride.longest_s(direct.travel_s));
        let (mut has_drops, is_hasty) = (false, found.is_hasty());
        for (pair, gap) in stops[first_gap..].windows(2).zip(first_gap..) {
            let (from, to) = (&pair[0], &pair[1]);
            if from.leave_s > pickup.close_s.min(delivery.close_s) {
                break;
            }
            let is_odd =
                is_hasty && self.vehicle.injected.held == 0 && trips::breaks_trip(self.model, pickup.id, from, to);
            // Only a way by the delivery that is shorter than the straight one could make up for such a pickup.
            let is_too_far = || pickup.is_too_far::<PLAIN>(from, to, bound - self.least_standing_cost(gap, pickup));
            if is_odd
                || full.get(gap) == Some(&true)
                || trips::is_within_call(self.model, from, to)
                || (is_hasty && is_too_far())
            {
                continue;
            }
            let inward = pickup.inward(from);
            let Some(picked_s) = pickup.leave_s::<PLAIN>(self.arrival_s(from.leave_s, inward)) else { continue };
            let mut offer = |drop_gap: usize, cost: f64, bound: &mut f64| {
                if cost < *bound && (PLAIN || unloading::admits(self.model, self.route, gap, drop_gap)) {
                    let (first, second) = ((pickup.id, gap as u32), Some((delivery.id, drop_gap as u32)));
                    found.offer(Placement { vehicle: self.route.vehicle, first, second, estimate: base + cost });
                    *bound = found.bound() - base;
                }
            };
            if gap >= first_drop
                && let Some(leave_s) = delivery.leave_s::<PLAIN>(self.arrival_s(picked_s, direct))
                && let onward = delivery.outward(to)
                && self.arrival_s(leave_s, onward) <= to.latest_s
            {
                let legs = inward.cost + direct.cost + onward.cost - from.hop.cost;
                let growth = || self.growth(gap, [(pickup, inward), (delivery, direct)], onward);
                offer(gap, if PLAIN || legs >= bound { legs } else { self.cost_of(growth()) }, &mut bound);
            }
            let outward = pickup.outward(to);
            let mut arrival_s = self.arrival_s(picked_s, outward);
            let pickup_cost = inward.cost + outward.cost - from.hop.cost;
            if arrival_s > to.latest_s || pickup_cost >= bound || trips::can_wait_for(self.model, pickup.id, to) {
                continue;
            }
            if !std::mem::replace(&mut has_drops, true) {
                let most_cost = if is_hasty { bound } else { f64::INFINITY };
                self.list_drops(delivery, first_drop.max(gap + 1), most_cost, drops);
            }
            let mut later = drops.iter().skip_while(|drop| drop.gap <= gap).peekable();
            if later.peek().is_none_or(|drop| pickup_cost + drop.least_from_here >= bound) {
                continue;
            }
            let pickup_growth = if PLAIN { Growth::default() } else { self.growth(gap, [(pickup, inward)], outward) };
            let mut ride_s = pickup.service_s + outward.seconds();
            for (stop, drop_gap) in stops[gap + 1..].iter().zip(gap + 1..) {
                let Some(&drop) = later.peek() else { break };
                let leave_s = arrival_s.max(stop.open_s) + stop.service_s;
                if pickup_cost + drop.least_from_here >= bound
                    || leave_s > delivery.close_s
                    || full.get(drop_gap) == Some(&true)
                    || trips::can_wait_for(self.model, pickup.id, stop)
                {
                    break;
                }
                ride_s += stop.service_s;
                if later.next_if(|drop| drop.gap == drop_gap).is_some()
                    && pickup_cost + drop.cost < bound
                    && ride_s + drop.inward.seconds() <= longest_ride_s
                    && let Some(done_s) = delivery.leave_s::<PLAIN>(self.arrival_s(leave_s, drop.inward))
                    && self.arrival_s(done_s, drop.outward) <= stops[drop_gap + 1].latest_s
                {
                    let growth = || pickup_growth.plus(self.growth(drop_gap, [(delivery, drop.inward)], drop.outward));
                    offer(drop_gap, if PLAIN { pickup_cost + drop.cost } else { self.cost_of(growth()) }, &mut bound);
                }
                arrival_s = leave_s + stop.hop.seconds();
                ride_s += stop.hop.seconds();
            }
        }
    }

    /// Fills `drops` with the gaps in which a delivery fits, without the pickup's delay, for less than `bound`.
    fn list_drops<R: Reach>(&self, delivery: &Probe<R>, first_gap: usize, bound: f64, drops: &mut Vec<Drop>) {
        drops.clear();
        let gaps = self.route.stops[first_gap..].array_windows().zip(first_gap..);
        for ([from, to], gap) in gaps.take_while(|([from, _], _)| from.leave_s <= delivery.close_s) {
            if delivery.is_too_far::<PLAIN>(from, to, bound - self.least_standing_cost(gap, delivery))
                || trips::is_within_call(self.model, from, to)
            {
                continue;
            }
            let (inward, outward) = (delivery.inward(from), delivery.outward(to));
            let leave_s = delivery.leave_s::<PLAIN>(from.leave_s + inward.seconds());
            if leave_s.is_some_and(|leave_s| leave_s + outward.seconds() <= to.latest_s) {
                let cost = inward.cost + outward.cost - from.hop.cost;
                drops.push(Drop { gap, inward, outward, cost, least_from_here: cost });
            }
        }
        for index in (1..drops.len()).rev() {
            drops[index - 1].least_from_here = drops[index - 1].cost.min(drops[index].least_from_here);
        }
    }

    /// A visit may take the place of the waiting in its gap.
    #[inline(always)]
    fn least_standing_cost<R>(&self, gap: usize, probe: &Probe<R>) -> f64 {
        match self.route.slack.get(gap) {
            Some(slack) if !PLAIN => self.vehicle.per_s * f64::from(probe.service_s - slack.wait_s),
            _ => 0.0,
        }
    }

    /// The least that time adds to an estimate when a gap's driving and service take `busy_s`.
    #[inline(always)]
    fn least_time_cost(&self, gap: usize, from: &Stop, busy_s: i32) -> f64 {
        match self.route.slack.get(gap) {
            Some(slack) if !PLAIN => slack.least(self.vehicle, busy_s, busy_s - from.hop.seconds()),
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
            trips: match self.model.needs.trips {
                true => trips::added(self.model, self.route, gap, visits.map(|(probe, _)| probe.id)),
                false => 0,
            },
        };
        let mut leave_s = from.leave_s;
        let new_stops = visits.map(|(probe, hop)| {
            let busy_s = hop.seconds() + probe.service_s;
            let Hop { cost, travel_s, meters, .. } = hop;
            growth = growth.plus(Growth { cost, travel_s, meters, busy_s, ..Growth::default() });
            let window = probe.node.window_at(leave_s.max(from.at_s) + hop.seconds());
            leave_s += busy_s;
            NewStop { approach_s: hop.seconds(), window, service_s: probe.service_s }
        });
        if let Some(slack) = self.route.slack.get(gap) {
            let (wait_s, soft) = slack.guess(self.vehicle, &new_stops, onward.seconds());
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
        if growth.trips > 0 {
            cost += trips::surcharge(vehicle, route, growth.trips);
        }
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
