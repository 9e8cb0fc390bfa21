//! The best times for the choices made so far, with the open choices left out.

use super::{Broken, Lane, Rule, Tie, TimePoint, Timetable, breaks, frequency};
use crate::model::{Break, Model, Vehicle, Window};

pub(super) struct Relaxed {
    /// No way of making the other choices costs less.
    pub bound: f64,
    /// The same, if the next break is taken during its route.
    pub bound_inside: f64,
}

impl Timetable {
    pub(super) fn relax(&mut self, model: &Model) -> Result<Relaxed, Broken> {
        self.points.clone_from(&self.given);
        self.times_s.resize(self.points.len(), 0);
        for &(point, open_s, close_s) in &self.narrowed {
            self.points[point].window.narrow(open_s, close_s);
        }
        let mut needs_network = self.span_per_s > 0.0;
        let (mut cost, mut bound, mut inside_extra) = (0.0, 0.0, 0.0);
        for lane in &self.lanes {
            let vehicle = &model.vehicles[lane.vehicle];
            let (points, times_s) = (&mut self.points[lane.points.clone()], &mut self.times_s[lane.points.clone()]);
            let placed = lane.placed(&self.placed);
            let open_breaks = &vehicle.breaks[placed.len()..];
            let late = |point: usize| (if placed.is_empty() { Rule::TimeWindow } else { Rule::Break }).at(point);
            if !breaks::apply(&vehicle.breaks, placed, points) {
                return Err(late(0));
            }
            if model.needs.several_windows || !open_breaks.is_empty() {
                tighten(model, points).map_err(late)?;
            }
            let last = points.len() - 1;
            self.chain.solve(points, vehicle.per_s, tight_until(model, vehicle, last), times_s).map_err(late)?;
            let duration_s = times_s[last] - times_s[0];
            let own = lane_cost(vehicle, points, times_s);
            cost += own;
            // Without soft windows the chain's duration is the shortest, whatever its price.
            needs_network |= vehicle.limited
                && vehicle.duration_limit.cost(duration_s) > 0.0
                && points.iter().any(|point| point.window.is_soft());
            needs_network |= !vehicle.frequencies.is_empty() && (open_breaks.is_empty() || !placed.is_empty());
            let mut own_bound = own;
            if let Some((next, later)) = open_breaks.split_first() {
                let has_left = placed.last().is_some_and(|rest| rest.before > 0);
                let inside_s = |asked: &Break| {
                    let fits_before = !has_left && asked.earliest_s + asked.duration_s <= points[0].window.close_s;
                    if fits_before || points[last].window.open_s <= asked.latest_s { 0 } else { asked.duration_s }
                };
                let busy_s = points
                    .iter()
                    .map(|point| point.gap_s)
                    .chain(later.iter().map(inside_s))
                    .fold(0, i32::saturating_add);
                let least = |next_s: i32| vehicle.duration_cost(busy_s.min(1 << 29) + next_s).max(own);
                own_bound = least(inside_s(next));
                if lane.breaks.contains(&self.placed.len()) {
                    inside_extra = least(next.duration_s) - own_bound;
                }
            }
            bound += own_bound;
        }
        let broken_tie = self.ties.iter().find(|tie| tie.shortfall_s(|point| self.times_s[point]) > 0).map(Tie::broken);
        self.network.clear();
        if needs_network || broken_tie.is_some() {
            let cost = self.solve_network(model, cost).ok_or_else(|| {
                let by_frequency = self.lanes.iter().any(|lane| !model.vehicles[lane.vehicle].frequencies.is_empty());
                let tied = self.ties.first().filter(|_| !by_frequency).map(Tie::broken);
                broken_tie.or(tied).unwrap_or(Rule::BreakFrequency.at(self.given.len() - 1))
            })?;
            return Ok(Relaxed { bound: cost, bound_inside: cost });
        }
        Ok(Relaxed { bound, bound_inside: bound + inside_extra })
    }

    /// Starts from the chains' times, which cost `chain_cost`.
    fn solve_network(&mut self, model: &Model, chain_cost: f64) -> Option<f64> {
        let mut is_chain_optimal = self.span_per_s == 0.0;
        for lane in &self.lanes {
            let vehicle = &model.vehicles[lane.vehicle];
            let (start, end) = (lane.points.start, lane.points.end - 1);
            for index in lane.points.clone() {
                let per_s = vehicle.per_s * f64::from(i8::from(index == end) - i8::from(index == start));
                self.network.variable(self.points[index].window, per_s, self.times_s[index]);
                if index > start {
                    self.network.keep_apart(index - 1, index, self.points[index].gap_s);
                }
            }
            if vehicle.duration_limit.is_set() {
                self.network.price_span(start, end, vehicle.duration_limit);
                is_chain_optimal &= vehicle.duration_limit.cost(self.times_s[end] - self.times_s[start]) == 0.0;
            }
        }
        self.ties.iter().for_each(|tie| self.network.keep_apart(tie.from, tie.to, tie.least_s));
        for lane in &mut self.lanes {
            let vehicle = &model.vehicles[lane.vehicle];
            lane.break_variables = self.network.len();
            if !vehicle.frequencies.is_empty() {
                let (points, rests) = (&self.given[lane.points.clone()], lane.placed(&self.placed));
                let driven_s = self.may_stretch.then(|| &self.driven_s[lane.breaks.clone()]);
                frequency::add(&mut self.network, vehicle, points, lane.points.start, rests, driven_s);
            }
        }
        if self.span_per_s > 0.0 {
            let any_time = Window::hard(i32::MIN / 4, i32::MAX / 4);
            let first_s = self.fleet_span_s().0;
            let [first, last] =
                [-1.0, 1.0].map(|sign| self.network.variable(any_time, sign * self.span_per_s, first_s));
            for lane in &self.lanes {
                self.network.keep_apart(first, lane.points.start, 0);
                self.network.keep_apart(lane.points.end - 1, last, 0);
            }
        }
        if !self.network.settle() {
            return None;
        }
        if !is_chain_optimal || self.read_network(model) > chain_cost * (1.0 + 1e-12) {
            self.network.descend();
        }
        self.lanes.iter().for_each(|lane| self.network.postpone(lane.points.start));
        Some(self.read_network(model))
    }

    /// Takes the network's times and returns their cost.
    fn read_network(&mut self, model: &Model) -> f64 {
        self.times_s.copy_from_slice(&self.network.times_s()[..self.points.len()]);
        let own = |lane: &Lane| {
            lane_cost(
                &model.vehicles[lane.vehicle],
                &self.points[lane.points.clone()],
                &self.times_s[lane.points.clone()],
            )
        };
        let (first_s, last_s) = self.fleet_span_s();
        self.lanes.iter().map(own).sum::<f64>() + self.span_per_s * f64::from(last_s - first_s)
    }

    fn fleet_span_s(&self) -> (i32, i32) {
        let spans_s =
            self.lanes.iter().map(|lane| (self.times_s[lane.points.start], self.times_s[lane.points.end - 1]));
        spans_s.reduce(|all, own| (all.0.min(own.0), all.1.max(own.1))).unwrap_or_default()
    }
}

/// Among equally cheap timetables, the one with the least time from the start to this point is taken.
#[inline]
pub(super) fn tight_until(model: &Model, vehicle: &Vehicle, last: usize) -> usize {
    let duration_matters = vehicle.duration_limit.is_set() || model.span_per_s > 0.0 || !vehicle.frequencies.is_empty();
    if duration_matters { last } else { 1 }
}

#[inline]
pub(super) fn lane_cost(vehicle: &Vehicle, points: &[TimePoint], times_s: &[i32]) -> f64 {
    let windows = points.iter().zip(times_s).map(|(point, &at_s)| point.window.cost(at_s));
    vehicle.duration_cost(times_s[times_s.len() - 1] - times_s[0]) + windows.sum::<f64>()
}

/// Narrows each point to the times that its neighbours allow, or returns one that has none left. A point that is
/// down to one of its windows takes on that window's prices.
fn tighten(model: &Model, points: &mut [TimePoint]) -> Result<(), usize> {
    let mut previous_s = i32::MIN;
    for (index, point) in points.iter_mut().enumerate() {
        previous_s = model.nodes[point.node].earliest_from(point.window.open_s.max(previous_s + point.gap_s));
        if previous_s > point.window.close_s {
            return Err(index);
        }
        point.window.open_s = previous_s;
    }
    let mut latest_s = i32::MAX;
    for point in points.iter_mut().rev() {
        let node = &model.nodes[point.node];
        let (open_s, close_s) = (point.window.open_s, node.latest_until(point.window.close_s.min(latest_s)));
        let own = node.window_at(open_s);
        point.window = Window { open_s, close_s, ..if close_s <= own.close_s { *own } else { point.window } };
        latest_s = close_s - point.gap_s;
    }
    Ok(())
}
