//! Branch and bound over the gaps of breaks and the windows of stops.

use super::frequency::{self, Stretch};
use super::{Broken, Care, Event, Lane, Rest, Rule, Timetable, breaks};
use crate::model::{Model, Window};

/// Branches after a first timetable is found, by [`Care`].
const QUICK_BRANCHES: i32 = 4;
const GOOD_BRANCHES: i32 = 32;
/// A final timetable gets this many, divided by its number of events.
const FINAL_EVENT_BRANCHES: i32 = 40_000;
/// Without any timetable yet, the search goes on for this many times as long.
const PATIENCE: i32 = 8;

/// The best times for the choices made so far.
struct Relaxed {
    /// No way of making the other choices costs less.
    bound: f64,
    /// The same, if the next break is taken during its route.
    bound_inside: f64,
}

impl Timetable {
    pub(super) fn choose(&mut self, model: &Model, care: Care) -> Result<f64, Broken> {
        let break_count = self.lanes.last().map_or(0, |lane| lane.breaks.end);
        let has_frequencies = self.lanes.iter().any(|lane| !model.vehicles[lane.vehicle].frequencies.is_empty());
        let stretches = [Stretch::Never, Stretch::AfterDriving, Stretch::BeforeDriving];
        let stretches = &stretches[..if has_frequencies { 3 } else { 1 }];
        let is_hinted = self.hints.len() == break_count;
        let care = if care == Care::Quick && !is_hinted { Care::Good } else { care };
        (self.best_cost, self.broken) = (f64::INFINITY, None);
        if is_hinted {
            self.explore_from_hints(model, care, stretches);
        }
        if break_count > 0 && self.best_cost.is_infinite() {
            self.hints.clear();
            for lane in &self.lanes {
                let (asked, events) = (&model.vehicles[lane.vehicle].breaks, &self.given[lane.events.clone()]);
                let placed = self.earliest.place(model, asked, events, &mut self.hints);
                placed.map_err(|event| Rule::Break.at(event.min(events.len() - 1)))?;
            }
            self.broken = None;
            self.explore_from_hints(model, care, stretches);
        }
        if break_count > 0 && (care != Care::Quick || self.best_cost.is_infinite()) {
            self.placed.clear();
            self.explore_stretches(model, care, stretches);
        }
        if self.best_cost.is_finite() { Ok(self.best_cost) } else { Err(self.broken.unwrap_or(Rule::Break.at(0))) }
    }

    fn explore_from_hints(&mut self, model: &Model, care: Care, stretches: &[Stretch]) {
        self.placed.clone_from(&self.hints);
        for lane in &self.lanes {
            // A hint may come from a stretched break, or from outside.
            let vehicle = &model.vehicles[lane.vehicle];
            let mut least_before = 0;
            for (rest, asked) in self.placed[lane.breaks.clone()].iter_mut().zip(&vehicle.breaks) {
                let lengths_s =
                    frequency::lengths_s(vehicle, asked.duration_s).filter(|&length_s| length_s <= rest.duration_s);
                least_before = rest.before.max(least_before);
                *rest =
                    Rest { before: least_before, start_s: 0, duration_s: lengths_s.max().unwrap_or(asked.duration_s) };
            }
        }
        self.explore_stretches(model, care, stretches);
    }

    fn explore_stretches(&mut self, model: &Model, care: Care, stretches: &[Stretch]) {
        for &stretch in stretches {
            self.stretch = stretch;
            self.branches_left = match care {
                Care::Quick => QUICK_BRANCHES,
                Care::Good => GOOD_BRANCHES,
                Care::Final => (FINAL_EVENT_BRANCHES / self.given.len() as i32).max(GOOD_BRANCHES),
            };
            let give_up_at = -PATIENCE * self.branches_left - self.given.len() as i32;
            self.explore(model, give_up_at);
            if care == Care::Quick && self.best_cost.is_finite() {
                return;
            }
        }
    }

    fn beats_best(&self, cost: f64) -> bool {
        cost < self.best_cost * (1.0 - 1e-12)
    }

    fn explore(&mut self, model: &Model, give_up_at: i32) {
        self.branches_left -= 1;
        if self.branches_left < if self.best_cost.is_finite() { 0 } else { give_up_at } {
            return;
        }
        let relaxed = match self.relax(model) {
            Ok(relaxed) if self.beats_best(relaxed.bound) => relaxed,
            outcome => return self.broken = self.broken.or(outcome.err()),
        };
        if let Some(lane) = self.lanes.iter().find(|lane| lane.breaks.contains(&self.placed.len())).cloned() {
            self.branch_on_break(model, &lane, &relaxed, give_up_at);
        } else if let Some((event, sides)) = self.misplaced_event(model) {
            for (open_s, close_s) in sides {
                self.narrowed.push((event, open_s, close_s));
                self.explore(model, give_up_at);
                self.narrowed.pop();
            }
        } else {
            self.best_cost = relaxed.bound;
            self.best_times_s.clone_from(&self.times_s);
            self.record_rests(model);
        }
    }

    fn branch_on_break(&mut self, model: &Model, lane: &Lane, relaxed: &Relaxed, give_up_at: i32) {
        let vehicle = &model.vehicles[lane.vehicle];
        let asked = vehicle.breaks[self.placed.len() - lane.breaks.start];
        let events = &self.events[lane.events.clone()];
        let count = events.len();
        let previous = self.placed[lane.breaks.start..].last().map_or(0, |rest| rest.before as usize);
        let first =
            events.partition_point(|event| event.window.close_s < asked.earliest_s + asked.duration_s).max(previous);
        let last = events.partition_point(|event| event.window.open_s + event.service_s <= asked.latest_s);
        // Outside the route a break is free, so those two places come first.
        let outside = [count, 0].into_iter().filter(|before| (first..=last).contains(before));
        for before in outside.chain((first.max(1)..=last.min(count - 1)).rev()) {
            let is_inside = (1..count).contains(&before);
            for duration_s in
                frequency::lengths_s(vehicle, asked.duration_s).take(if is_inside { usize::MAX } else { 1 })
            {
                if self.beats_best(if is_inside { relaxed.bound_inside } else { relaxed.bound }) {
                    self.placed.push(Rest { before: before as u32, start_s: 0, duration_s });
                    self.explore(model, give_up_at);
                    self.placed.pop();
                }
            }
        }
    }

    /// An event that is between its windows or owes one of them a price, and the two ranges to try for it.
    fn misplaced_event(&self, model: &Model) -> Option<(usize, [(i32, i32); 2])> {
        let events = if model.needs.several_windows { self.events.as_slice() } else { &[] };
        events.iter().zip(&self.times_s).enumerate().find_map(|(index, (event, &at_s))| {
            let window = model.nodes[event.node].window_at(at_s);
            if window.contains(at_s) && window.cost(at_s) <= event.window.cost(at_s) {
                return None;
            }
            let split_s = if event.window.open_s < window.open_s { window.open_s } else { window.close_s + 1 };
            Some((index, [(split_s, i32::MAX), (i32::MIN, split_s - 1)]))
        })
    }

    fn relax(&mut self, model: &Model) -> Result<Relaxed, Broken> {
        self.events.clone_from(&self.given);
        self.times_s.resize(self.events.len(), 0);
        for &(event, open_s, close_s) in &self.narrowed {
            self.events[event].window.narrow(open_s, close_s);
        }
        let mut needs_network = self.span_per_s > 0.0;
        let (mut cost, mut bound, mut inside_extra) = (0.0, 0.0, 0.0);
        for lane in &self.lanes {
            let vehicle = &model.vehicles[lane.vehicle];
            let (events, times_s) = (&mut self.events[lane.events.clone()], &mut self.times_s[lane.events.clone()]);
            let placed = &self.placed[lane.breaks.start.min(self.placed.len())..lane.breaks.end.min(self.placed.len())];
            let open_breaks = &vehicle.breaks[placed.len()..];
            let late = |event: usize| (if placed.is_empty() { Rule::TimeWindow } else { Rule::Break }).at(event);
            if !breaks::apply(&vehicle.breaks, placed, events) {
                return Err(late(0));
            }
            if model.needs.several_windows || !open_breaks.is_empty() {
                tighten(model, events).map_err(late)?;
            }
            let last = events.len() - 1;
            let duration_matters =
                vehicle.duration_limit.is_set() || model.span_per_s > 0.0 || !vehicle.frequencies.is_empty();
            self.chain.solve(events, vehicle.per_s, if duration_matters { last } else { 1 }, times_s).map_err(late)?;
            let duration_s = times_s[last] - times_s[0];
            let own = lane_cost(model, lane, events, times_s);
            cost += own;
            // Without soft windows the chain's duration is the shortest, whatever its price.
            needs_network |= vehicle.limited
                && vehicle.duration_limit.cost(duration_s) > 0.0
                && events.iter().any(|event| event.window.is_soft());
            needs_network |= open_breaks.is_empty() && !vehicle.frequencies.is_empty();
            let mut own_bound = own;
            if let Some((next, later)) = open_breaks.split_first() {
                let has_left = placed.last().is_some_and(|rest| rest.before > 0);
                let inside_s = |asked: &crate::model::Break| {
                    let fits_before = !has_left && asked.earliest_s + asked.duration_s <= events[0].window.close_s;
                    if fits_before || events[last].window.open_s <= asked.latest_s { 0 } else { asked.duration_s }
                };
                let busy_s = events
                    .iter()
                    .map(|event| event.gap_s)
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
        let broken_tie = self.ties.iter().find(|tie| !tie.holds(&self.times_s)).map(super::Tie::broken);
        self.network.clear();
        if needs_network || broken_tie.is_some() {
            let cost = self.solve_network(model, cost).ok_or_else(|| {
                let by_frequency = self.lanes.iter().any(|lane| !model.vehicles[lane.vehicle].frequencies.is_empty());
                let tied = self.ties.first().filter(|_| !by_frequency).map(super::Tie::broken);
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
            let (start, end) = (lane.events.start, lane.events.end - 1);
            for index in lane.events.clone() {
                let per_s = vehicle.per_s * f64::from(i8::from(index == end) - i8::from(index == start));
                self.network.variable(self.events[index].window, per_s, self.times_s[index]);
                if index > start {
                    self.network.keep_apart(index - 1, index, self.events[index].gap_s);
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
            if let Some(rests) = self.placed.get(lane.breaks.clone()).filter(|_| !vehicle.frequencies.is_empty()) {
                let events = &self.events[lane.events.clone()];
                frequency::add(&mut self.network, vehicle, events, lane.events.start, rests, self.stretch);
            }
        }
        if self.span_per_s > 0.0 {
            let any_time = Window::hard(i32::MIN / 4, i32::MAX / 4);
            let first_s = self.fleet_span_s().0;
            let [first, last] =
                [-1.0, 1.0].map(|sign| self.network.variable(any_time, sign * self.span_per_s, first_s));
            for lane in &self.lanes {
                self.network.keep_apart(first, lane.events.start, 0);
                self.network.keep_apart(lane.events.end - 1, last, 0);
            }
        }
        if !self.network.settle() {
            return None;
        }
        let settled = self.read_network(model);
        if is_chain_optimal && settled <= chain_cost * (1.0 + 1e-12) {
            return Some(settled);
        }
        self.network.descend();
        Some(self.read_network(model))
    }

    /// Takes the network's times and returns their cost.
    fn read_network(&mut self, model: &Model) -> f64 {
        self.times_s.copy_from_slice(&self.network.times_s()[..self.events.len()]);
        let own =
            |lane: &Lane| lane_cost(model, lane, &self.events[lane.events.clone()], &self.times_s[lane.events.clone()]);
        let (first_s, last_s) = self.fleet_span_s();
        self.lanes.iter().map(own).sum::<f64>() + self.span_per_s * f64::from(last_s - first_s)
    }

    fn fleet_span_s(&self) -> (i32, i32) {
        let spans_s =
            self.lanes.iter().map(|lane| (self.times_s[lane.events.start], self.times_s[lane.events.end - 1]));
        spans_s.reduce(|all, own| (all.0.min(own.0), all.1.max(own.1))).unwrap_or_default()
    }

    fn record_rests(&mut self, model: &Model) {
        self.best_rests.clear();
        self.best_rests.extend(self.placed.iter().map(|&rest| Rest { start_s: i32::MIN, ..rest }));
        for lane in &self.lanes {
            let (vehicle, rests) = (&model.vehicles[lane.vehicle], &mut self.best_rests[lane.breaks.clone()]);
            if !vehicle.frequencies.is_empty() {
                frequency::read(&self.network, lane.break_variables, lane.events.len(), rests);
            }
            breaks::start_early(
                &vehicle.breaks,
                &self.events[lane.events.clone()],
                &self.times_s[lane.events.clone()],
                rests,
            );
        }
    }
}

#[inline]
fn lane_cost(model: &Model, lane: &Lane, events: &[Event], times_s: &[i32]) -> f64 {
    let windows = events.iter().zip(times_s).map(|(event, &at_s)| event.window.cost(at_s));
    model.vehicles[lane.vehicle].duration_cost(times_s[times_s.len() - 1] - times_s[0]) + windows.sum::<f64>()
}

/// Narrows each event to the times that its neighbours allow, or returns one that has none left. An event that is
/// down to one of its windows takes on that window's prices.
fn tighten(model: &Model, events: &mut [Event]) -> Result<(), usize> {
    let mut previous_s = i32::MIN;
    for (index, event) in events.iter_mut().enumerate() {
        previous_s = model.nodes[event.node].earliest_from(event.window.open_s.max(previous_s + event.gap_s));
        if previous_s > event.window.close_s {
            return Err(index);
        }
        event.window.open_s = previous_s;
    }
    let mut latest_s = i32::MAX;
    for event in events.iter_mut().rev() {
        let node = &model.nodes[event.node];
        let (open_s, close_s) = (event.window.open_s, node.latest_until(event.window.close_s.min(latest_s)));
        let own = node.window_at(open_s);
        event.window = Window { open_s, close_s, ..if close_s <= own.close_s { *own } else { event.window } };
        latest_s = close_s - event.gap_s;
    }
    Ok(())
}
