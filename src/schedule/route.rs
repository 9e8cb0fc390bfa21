//! One vehicle's stops, with all that an insertion needs to know laid out beside them.

use std::ops::Range;

use super::choices::Choices;
use super::fines::{Fines, Overrun};
use super::slack::Slack;
use crate::model::{Hop, JobId, Model, NodeId, Vehicle, VehicleId};

#[derive(Clone, Copy, Debug, Default)]
pub struct Stop {
    pub node: NodeId,
    pub row: u32,
    pub column: u32,
    /// The hull of its windows, unless one of them has been chosen.
    pub open_s: i32,
    pub close_s: i32,
    pub service_s: i32,
    /// The earliest that the vehicle can leave, and the latest that it can arrive and still do the rest.
    /// Both heed hard windows, and may heed the breaks that cannot be on the stop's other side.
    pub leave_s: i32,
    pub latest_s: i32,
    /// The lateness of a route with fines up to this stop, and from it on. Both include the stop's own.
    pub late_until_s: i32,
    pub late_from_s: i32,
    /// Its start in the best timetable, where one has been worked out.
    pub at_s: i32,
    /// Its place in this vehicle's injected route, from 1; 0 if it has none.
    pub order: u32,
    /// To the next stop. Empty at the end, and on an unused vehicle.
    pub hop: Hop,
}

/// A break in a timetable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimedBreak {
    /// The stop that it comes before: 0 is before the start, and the number of stops is after the end.
    pub before: u32,
    pub start_s: i32,
    pub duration_s: i32,
}

/// The end of a route, on its way to another. Its breaks count stops from the last one that stays behind.
#[derive(Default)]
pub struct Tail {
    stops: Vec<Stop>,
    rests: Vec<TimedBreak>,
    /// The class of vehicle for which its stops and the legs between them hold.
    class: Option<u32>,
}

impl Tail {
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.stops.iter().map(|stop| stop.node)
    }

    /// Of these, only the nodes and the chosen windows count.
    pub fn set_stops(&mut self, stops: Vec<Stop>) {
        (self.stops, self.class) = (stops, None);
    }
}

/// Where a shipment's visits go. Gap `i` follows stop `i` of the route as it is before either is inserted.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub vehicle: VehicleId,
    pub first: (NodeId, u32),
    pub second: Option<(NodeId, u32)>,
    /// For each visit. Only in a route with time fines, where there is something to choose.
    pub choices: [Option<Choices>; 2],
    /// The added cost: exact in a plain model, else a guess that is seldom too high.
    pub estimate: f64,
}

impl Placement {
    #[inline]
    pub fn single(vehicle: VehicleId, node: NodeId, gap: u32, estimate: f64) -> Self {
        Self { vehicle, first: (node, gap), second: None, choices: [None; 2], estimate }
    }

    /// The positions of its first and its last visit, once they are inserted.
    #[inline]
    pub(super) fn stops(&self) -> (usize, usize) {
        let first = self.first.1 as usize + 1;
        (first, self.second.map_or(first, |(_, gap)| gap as usize + 2))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub travel_s: i32,
    pub meters: f64,
    /// Driving, delays and service: the duration without waiting or breaks.
    pub busy_s: i32,
    /// The whole timetable could start this much later at no cost.
    pub slack_s: i32,
    /// Only where trips have a limit or a price.
    pub trips: i32,
    pub is_on_a_trip_after_held: bool,
}

/// After a change, `cost` and the caches are stale until a [`super::Pricer`] has seen the route.
#[derive(Clone, Debug, Default)]
pub struct Route {
    pub vehicle: VehicleId,
    /// The start, the visits, the end.
    pub stops: Vec<Stop>,
    pub cost: f64,
    /// The breaks of the last timetable. After a change, they say where to try first; they may be missing.
    pub rests: Vec<TimedBreak>,
    /// Not kept in a plain model.
    pub totals: Totals,
    /// With these it may break its rules. Only while annealing.
    pub fines: Option<Fines>,
    pub overrun: Overrun,
    /// The sum of the visits' charges.
    pub(super) charges: f64,
    /// By load type, the most that is ever on board, ballast aside.
    pub(super) peaks: Vec<i64>,
    /// By load type, then gap; empty unless the model needs a load profile.
    pub(super) loads: Vec<i64>,
    /// By gap; empty unless the model needs timetables.
    pub(super) slack: Vec<Slack>,
    /// With `slack`: no gap has more time than this to spare, beyond its own leg, but at a high price.
    pub(super) cheap_spare_s: i32,
    /// By gap: the drive at the best hour, where it depends on the hour. Empty without traffic.
    pub(super) free_drives_s: Vec<Option<i32>>,
}

/// Most of a route's lists are empty in most models, and this makes no call for those.
#[inline(always)]
fn copy<T: Copy>(to: &mut Vec<T>, from: &[T]) {
    to.clear();
    if !from.is_empty() {
        to.extend_from_slice(from);
    }
}

impl Route {
    /// `visits` start with the vehicle's held ones.
    pub fn new(model: &Model, id: VehicleId, visits: &[NodeId]) -> Self {
        let vehicle = &model.vehicles[id];
        let mut route = Self { vehicle: id, peaks: vec![0; model.cargo.names.len()], ..Self::default() };
        let nodes = [&vehicle.start].into_iter().chain(visits).chain([&vehicle.end]);
        route.stops = nodes.enumerate().map(|(index, &node)| route.stop(model, node, index)).collect();
        route.count(model, 1..route.end(), 1);
        (0..=visits.len()).for_each(|gap| route.link(model, gap));
        (1..vehicle.injected.facts.min(route.stops.len())).for_each(|stop| route.fit_to_fact(vehicle, stop));
        route.recall_times(model);
        route
    }

    /// Takes the gaps of its breaks, and under traffic its times, from a timetable that is known for just these visits.
    pub fn recall_times(&mut self, model: &Model) {
        let (vehicle, visits) = (&model.vehicles[self.vehicle], self.visits().iter().map(|stop| &stop.node));
        let Some(known) = vehicle.injected.known.iter().rfind(|own| visits.clone().eq(&own.visits)) else { return };
        let hint = |&(before, duration_s)| TimedBreak { before, start_s: 0, duration_s };
        self.rests = known.breaks.iter().map(hint).collect();
        if vehicle.pace.is_some() {
            self.stops.iter_mut().zip(&known.times_s).for_each(|(stop, &time_s)| stop.at_s = time_s);
        }
    }

    /// The same visits and gaps of breaks, with the model's present windows and loads. It is not priced.
    pub fn rebuilt(&self, model: &Model) -> Self {
        let visits = Vec::from_iter(self.nodes());
        let mut route = Self { rests: self.rests.clone(), ..Self::new(model, self.vehicle, &visits) };
        route.stops.iter_mut().zip(&self.stops).for_each(|(new, old)| new.at_s = old.at_s);
        route
    }

    /// Like `clone`, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.copy_stops_from(other);
        (self.cheap_spare_s, self.overrun) = (other.cheap_spare_s, other.overrun);
        copy(&mut self.loads, &other.loads);
        copy(&mut self.slack, &other.slack);
        copy(&mut self.free_drives_s, &other.free_drives_s);
    }

    /// Leaves out the caches that pricing makes anew.
    pub fn copy_stops_from(&mut self, other: &Self) {
        (self.vehicle, self.cost, self.totals, self.charges) = (other.vehicle, other.cost, other.totals, other.charges);
        self.fines = other.fines;
        copy(&mut self.stops, &other.stops);
        copy(&mut self.rests, &other.rests);
        copy(&mut self.peaks, &other.peaks);
    }

    #[inline]
    pub fn visits(&self) -> &[Stop] {
        &self.stops[1..self.stops.len() - 1]
    }

    /// Those of its visits.
    #[inline]
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + Clone {
        self.visits().iter().map(|stop| stop.node)
    }

    /// The visits after the held ones.
    #[inline]
    pub fn open_visits(&self, model: &Model) -> &[Stop] {
        &self.visits()[model.vehicles[self.vehicle].injected.held..]
    }

    /// One for each of those.
    #[inline]
    pub fn open_jobs(&self, model: &Model) -> impl ExactSizeIterator<Item = JobId> {
        self.open_visits(model).iter().map(|stop| model.nodes[stop.node].job)
    }

    /// The position of its end among its stops.
    #[inline]
    pub fn end(&self) -> usize {
        self.stops.len() - 1
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.stops.len() == 2
    }

    /// It drives, even if only from its start to its end.
    #[inline]
    pub fn is_used(&self, model: &Model) -> bool {
        !self.is_empty() || model.vehicles[self.vehicle].source.used_if_route_is_empty
    }

    /// The start and the end in the last timetable.
    #[inline]
    pub fn span_s(&self) -> (i32, i32) {
        (self.stops[0].at_s, self.stops[self.stops.len() - 1].at_s)
    }

    /// The price of its time, less the driving, in the last timetable.
    pub fn standing_cost(&self, model: &Model) -> f64 {
        let (start_s, end_s) = self.span_s();
        model.vehicles[self.vehicle].per_s * f64::from(end_s - start_s - self.totals.travel_s)
    }

    /// With the same windows, where those have been chosen.
    pub fn has_same_order(&self, other: &Self) -> bool {
        let is_same = |(a, b): (&Stop, &Stop)| (a.node, a.close_s) == (b.node, b.close_s);
        self.stops.len() == other.stops.len() && self.stops.iter().zip(&other.stops).all(is_same)
    }

    /// Inserts a shipment's visits, and returns by how much legs, charges and the fixed cost went up.
    pub fn insert(&mut self, model: &Model, placement: &Placement) -> f64 {
        let mut added = if self.is_empty() { model.vehicles[self.vehicle].fixed_cost } else { 0.0 } - self.charges;
        if let Some((node, gap)) = placement.second {
            added += self.insert_visit(model, node, gap as usize);
        }
        added += self.insert_visit(model, placement.first.0, placement.first.1 as usize);
        for (choices, stop) in placement.choices.into_iter().zip(<[usize; 2]>::from(placement.stops())) {
            choices.into_iter().for_each(|choices| self.choose(model, stop, choices));
        }
        added + self.charges
    }

    #[inline(always)]
    fn insert_visit(&mut self, model: &Model, node: NodeId, gap: usize) -> f64 {
        let (vehicle, from, to) = (&model.vehicles[self.vehicle], &self.stops[gap], &self.stops[gap + 1]);
        let mut stop = self.stop(model, node, gap + 1);
        stop.hop = model.hop(vehicle, (node, stop.row), (to.node, to.column));
        let inward = model.hop(vehicle, (from.node, from.row), (node, stop.column));
        let added = inward.cost + stop.hop.cost - std::mem::replace(&mut self.stops[gap].hop, inward).cost;
        self.stops.insert(gap + 1, stop);
        self.count(model, gap + 1..gap + 2, 1);
        if !self.rests.is_empty() {
            self.shift_rests_for_insertion(vehicle, gap + 1);
        }
        added
    }

    /// Takes out the visits after the held ones for which `leaves` holds.
    pub fn remove(&mut self, model: &Model, leaves: impl Fn(NodeId) -> bool) {
        let mut until = self.end();
        let first_open = model.vehicles[self.vehicle].injected.held + 1;
        while let Some(last) = self.stops[first_open..until].iter().rposition(|stop| leaves(stop.node)) {
            let staying = self.stops[first_open..][..last].iter().rposition(|stop| !leaves(stop.node));
            let string = first_open + staying.map_or(0, |staying| staying + 1)..first_open + last + 1;
            until = string.start;
            for rest in &mut self.rests {
                rest.before -= (rest.before as usize).saturating_sub(string.start).min(string.len()) as u32;
            }
            self.count(model, string.clone(), -1);
            self.stops.drain(string);
            self.link(model, until - 1);
        }
        if self.is_empty() {
            self.charges = 0.0;
            self.rests.clear();
            self.link(model, 0);
        }
    }

    /// Copies what comes after stop `gap`.
    pub fn copy_tail(&self, model: &Model, gap: usize, tail: &mut Tail) {
        copy(&mut tail.stops, &self.visits()[gap..]);
        // Where a stop's place in the injected route counts, it differs from vehicle to vehicle.
        tail.class = Some(model.vehicles[self.vehicle].class).filter(|_| model.steering.order_change == 0.0);
        tail.rests.clear();
        tail.rests.extend(
            self.rests.iter().map(|&rest| TimedBreak { before: rest.before.saturating_sub(gap as u32), ..rest }),
        );
    }

    /// Replaces the visits after stop `gap`, which is not before the last held one.
    pub fn replace_tail(&mut self, model: &Model, gap: usize, tail: &Tail) {
        let end = self.stops[self.stops.len() - 1];
        self.count(model, gap + 1..self.end(), -1);
        self.stops.truncate(gap + 1);
        if tail.class == Some(model.vehicles[self.vehicle].class) {
            self.stops.extend(tail.stops.iter().map(|&stop| Stop { at_s: 0, ..stop }));
            self.stops.push(end);
            self.link(model, gap);
            self.link(model, self.end() - 1);
        } else {
            tail.nodes().for_each(|node| self.stops.push(self.stop(model, node, self.stops.len())));
            if self.time_fines(model).is_some() {
                tail.stops.iter().zip(gap + 1..).for_each(|(old, stop)| self.choose_window(model, stop, old.close_s));
            }
            self.stops.push(end);
            (gap..self.end()).for_each(|gap| self.link(model, gap));
        }
        self.count(model, gap + 1..self.end(), 1);
        if self.rests.len() != tail.rests.len() || self.is_empty() {
            self.rests.clear();
        }
        for (rest, brought) in self.rests.iter_mut().zip(&tail.rests).filter(|(rest, _)| rest.before > gap as u32) {
            rest.before = gap as u32 + brought.before.clamp(1, tail.stops.len() as u32 + 1);
        }
    }

    #[inline]
    fn stop(&self, model: &Model, id: NodeId, index: usize) -> Stop {
        let (node, vehicle) = (&model.nodes[id], &model.vehicles[self.vehicle]);
        let is_home = node.order > 0 && model.jobs[node.job].home == Some(self.vehicle) && !vehicle.is_waiting;
        Stop {
            node: id,
            row: node.row,
            column: node.column,
            open_s: vehicle.injected.open_s(index, &node.window),
            close_s: node.window.close_s,
            service_s: vehicle.service_s(node),
            order: if is_home { node.order } else { 0 },
            ..Stop::default()
        }
    }

    /// Adds these visits to the running sums, or with `sign` -1 takes them off.
    #[inline(always)]
    fn count(&mut self, model: &Model, stops: Range<usize>, sign: i64) {
        let nodes = self.stops[stops].iter().map(|stop| stop.node);
        if model.needs.charges {
            self.charges += sign as f64 * nodes.clone().map(|node| model.charge(node, self.vehicle)).sum::<f64>();
        }
        if !model.needs.load_profile {
            for (kind, peak) in self.peaks.iter_mut().enumerate() {
                *peak -= sign * nodes.clone().map(|node| model.cargo.change(node, kind)).sum::<i64>();
            }
        }
    }

    #[inline]
    fn link(&mut self, model: &Model, gap: usize) {
        let (from, to) = (&self.stops[gap], &self.stops[gap + 1]);
        let hop = model.hop(&model.vehicles[self.vehicle], (from.node, from.row), (to.node, to.column));
        self.stops[gap].hop = if self.is_used(model) { hop } else { Hop::default() };
    }

    /// The way to a fact took no longer than the time that there was for it.
    fn fit_to_fact(&mut self, vehicle: &Vehicle, stop: usize) {
        let arrived_s = self.stops[stop].close_s;
        let from = &mut self.stops[stop - 1];
        let left_s = from.open_s + from.service_s;
        let spare_s = (arrived_s - left_s - vehicle.injected.past_break_s(left_s, arrived_s)).max(0);
        let travel_s = from.hop.travel_s.min(spare_s);
        from.hop.cost -= vehicle.per_travel_s * f64::from(from.hop.travel_s - travel_s);
        (from.hop.travel_s, from.hop.delay_s) = (travel_s, from.hop.delay_s.min(spare_s - travel_s));
    }

    /// A break in the gap that a new stop splits goes after that stop if there is time, else before it.
    fn shift_rests_for_insertion(&mut self, vehicle: &Vehicle, stop: usize) {
        let (before, new) = (&self.stops[stop - 1], &self.stops[stop]);
        let done_s = (before.at_s + before.service_s + before.hop.seconds()).max(new.open_s) + new.service_s;
        let mut follows = false;
        for (rest, asked) in self.rests.iter_mut().zip(&vehicle.breaks) {
            follows |= rest.before > stop as u32 || (rest.before == stop as u32 && done_s <= asked.latest_s);
            rest.before += u32::from(follows);
        }
    }
}
