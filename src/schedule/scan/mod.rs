//! The insertion scan: a constant-time test and price at each gap of a route.
//!
//! It passes over no place that keeps every rule, unless its price is out of the running.

mod fined;
mod fined_pair;
mod pair;

use super::loads::{self, Room};
use super::probe::{AnyWay, Probe, Reach, Rows};
use super::rules::{calm, limits, shipment_types, trips};
use super::slack::NewStop;
use super::{Placement, Route, Stop};
use crate::model::{Hop, Job, JobId, Model, NodeId, NodeKind, Vehicle};
use fined_pair::Floor;
use pair::Drop;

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
    floors: Vec<Floor>,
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
        match (&model.floors, model.needs.plain) {
            (Some(floors), true) => self.scan_by::<true, _>(model, routes, job, Rows::of(floors), found),
            (Some(floors), false) => self.scan_by::<false, _>(model, routes, job, Rows::of(floors), found),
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
                let scan = Scan::<PLAIN> { model, vehicle, route, job, fleet_span_s: self.fleet_span_s };
                let may_deliver = |second| scan.may_visit(&Probe::new(vehicle, target(second)), found.bound());
                if is_depot_load && route.time_fines(model).is_none() && !job.nodes(NodeKind::Delivery).any(may_deliver)
                {
                    continue;
                }
                let (full, overloading) = match loads::room(model, vehicle, route, first.0, changes, &mut self.full) {
                    Room::Nowhere => match route.fines.map(|fines| route.overloading_cost(model, fines, changes)) {
                        Some(fine) if fine < found.bound() => (&[][..], fine),
                        _ => continue,
                    },
                    Room::Everywhere => (&[][..], 0.0),
                    Room::Masked => (self.full.as_slice(), 0.0),
                };
                if !vehicle.takes_work()
                    || !job.allows(route.vehicle)
                    || !(PLAIN || shipment_types::admits(model, route, id))
                {
                    continue;
                }
                let opening = if route.is_empty() { vehicle.fixed_cost } else { 0.0 };
                let base = opening + overloading + model.charge(first.0, route.vehicle);
                if let Some(fines) = route.time_fines(model).filter(|_| !is_pair) {
                    scan.fined(&Probe::new(vehicle, first), fines, base, full, found);
                    continue;
                }
                if !is_pair {
                    let is_priced = !PLAIN && model.needs.load_profile && !first.1.paired;
                    let loading = if is_priced { loads::surcharge(vehicle, route, changes) } else { 0.0 };
                    scan.single(&Probe::new(vehicle, first), base + loading, full, found);
                    continue;
                }
                for second in job.nodes(NodeKind::Delivery).map(target) {
                    let base = base + model.charge(second.0, route.vehicle);
                    let (pickup, delivery) = (&Probe::new(vehicle, first), &Probe::new(vehicle, second));
                    match route.time_fines(model) {
                        Some(fines) => scan.fined_pair([pickup, delivery], fines, base, full, &mut self.floors, found),
                        None => scan.pair(pickup, delivery, base, full, &mut self.drops, found),
                    }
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

    #[inline(never)]
    fn fits_in_traffic<R: Reach>(&self, probe: &Probe<R>, from: &Stop, [inward, outward]: [Hop; 2], to: &Stop) -> bool {
        let leave_s = probe.leave_s::<PLAIN>(self.vehicle.arrival_s(from.leave_s, inward));
        leave_s.is_some_and(|leave_s| self.vehicle.arrival_s(leave_s, outward) <= to.latest_s)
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
                found.offer(Placement::single(self.route.vehicle, probe.id, gap as u32, base + cost));
                bound = found.bound() - base;
            }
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
        growth.cost += self.disorder_cost(gap, visits[0].0);
        growth
    }

    #[inline]
    fn disorder_cost<R>(&self, gap: usize, probe: &Probe<R>) -> f64 {
        let counts = self.model.needs.calm && self.job.home == Some(self.route.vehicle);
        if counts { calm::surcharge(self.model, self.route, gap, probe.node.order) } else { 0.0 }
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
