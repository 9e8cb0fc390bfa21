//! Branch and bound over the gaps of breaks and the windows of stops.

use super::relax::Relaxed;
use super::{Broken, Care, Lane, Rule, TimedBreak, Timetable, breaks, frequency};
use crate::model::Model;

/// Branches after a first timetable is found, by [`Care`].
const QUICK_BRANCHES: i32 = 4;
const GOOD_BRANCHES: i32 = 32;
/// A final timetable gets this many, divided by its number of points.
const FINAL_POINT_BRANCHES: i32 = 40_000;
/// Without any timetable yet, the search goes on for this many times as long.
const PATIENCE: i32 = 8;

impl Timetable {
    pub(super) fn choose(&mut self, model: &Model, care: Care) -> Result<f64, Broken> {
        let break_count = self.lanes.last().map_or(0, |lane| lane.breaks.end);
        let has_frequencies = self.lanes.iter().any(|lane| !model.vehicles[lane.vehicle].frequencies.is_empty());
        let stretches: &[bool] = if has_frequencies { &[false, true] } else { &[false] };
        let is_hinted = self.hints.len() == break_count;
        let care = if care == Care::Quick && !is_hinted { Care::Good } else { care };
        self.driven_s.resize(break_count, (0, i32::MAX));
        (self.best_cost, self.broken) = (f64::INFINITY, None);
        if is_hinted {
            self.explore_from_hints(model, care, stretches);
        }
        if break_count > 0 && self.best_cost.is_infinite() {
            self.hints.clear();
            for lane in &self.lanes {
                let (asked, points) = (&model.vehicles[lane.vehicle].breaks, &self.given[lane.points.clone()]);
                let placed = self.earliest.place(model, asked, points, &mut self.hints);
                placed.map_err(|point| Rule::Break.at(point.min(points.len() - 1)))?;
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

    fn explore_from_hints(&mut self, model: &Model, care: Care, stretches: &[bool]) {
        self.placed.clone_from(&self.hints);
        for lane in &self.lanes {
            // A hint may come from a stretched break, or from outside.
            let vehicle = &model.vehicles[lane.vehicle];
            let mut least_before = 0;
            for (rest, asked) in self.placed[lane.breaks.clone()].iter_mut().zip(&vehicle.breaks) {
                let lengths_s =
                    frequency::lengths_s(vehicle, asked.duration_s).filter(|&length_s| length_s <= rest.duration_s);
                least_before = rest.before.max(least_before);
                *rest = TimedBreak {
                    before: least_before,
                    start_s: 0,
                    duration_s: lengths_s.max().unwrap_or(asked.duration_s),
                };
            }
        }
        self.explore_stretches(model, care, stretches);
    }

    fn explore_stretches(&mut self, model: &Model, care: Care, stretches: &[bool]) {
        for &stretch in stretches {
            self.may_stretch = stretch;
            self.branches_left = match care {
                Care::Quick => QUICK_BRANCHES,
                Care::Good => GOOD_BRANCHES,
                Care::Final => (FINAL_POINT_BRANCHES / self.given.len() as i32).max(GOOD_BRANCHES),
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
        } else if let Some((point, sides)) = self.misplaced_point(model) {
            for (open_s, close_s) in sides {
                self.narrowed.push((point, open_s, close_s));
                self.explore(model, give_up_at);
                self.narrowed.pop();
            }
        } else if let Some(index) = self.time_rests(model) {
            self.branch_on_drive(model, index, give_up_at);
        } else {
            self.best_cost = relaxed.bound;
            self.best_times_s.clone_from(&self.times_s);
            std::mem::swap(&mut self.best_rests, &mut self.rests);
        }
    }

    /// Halves the range of how much of its drive comes before a stretched break that leaves no time for the drive.
    fn branch_on_drive(&mut self, model: &Model, (index, travel_s): (usize, i32), give_up_at: i32) {
        let (least_s, most_s) = self.driven_s[index];
        let middle_s = least_s.midpoint(most_s.min(travel_s));
        for half_s in [(middle_s + 1, most_s), (least_s, middle_s)] {
            self.driven_s[index] = half_s;
            self.explore(model, give_up_at);
        }
        self.driven_s[index] = (least_s, most_s);
    }

    fn branch_on_break(&mut self, model: &Model, lane: &Lane, relaxed: &Relaxed, give_up_at: i32) {
        let vehicle = &model.vehicles[lane.vehicle];
        let asked = vehicle.breaks[self.placed.len() - lane.breaks.start];
        let points = &self.points[lane.points.clone()];
        let count = points.len();
        let previous = self.placed[lane.breaks.start..].last().map_or(0, |rest| rest.before as usize);
        let first =
            points.partition_point(|point| point.window.close_s < asked.earliest_s + asked.duration_s).max(previous);
        let last = points.partition_point(|point| point.window.open_s + point.service_s <= asked.latest_s);
        // Outside the route a break is free, so those two places come first.
        let outside = [count, 0].into_iter().filter(|before| (first..=last).contains(before));
        for before in outside.chain((first.max(1)..=last.min(count - 1)).rev()) {
            let is_inside = (1..count).contains(&before);
            for duration_s in
                frequency::lengths_s(vehicle, asked.duration_s).take(if is_inside { usize::MAX } else { 1 })
            {
                if self.beats_best(if is_inside { relaxed.bound_inside } else { relaxed.bound }) {
                    self.placed.push(TimedBreak { before: before as u32, start_s: 0, duration_s });
                    self.explore(model, give_up_at);
                    self.placed.pop();
                }
            }
        }
    }

    /// A point that is between its windows or owes one of them a price, and the two ranges to try for it.
    fn misplaced_point(&self, model: &Model) -> Option<(usize, [(i32, i32); 2])> {
        let points = if model.needs.several_windows { self.points.as_slice() } else { &[] };
        points.iter().zip(&self.times_s).enumerate().find_map(|(index, (point, &at_s))| {
            let window = model.nodes[point.node].window_at(at_s);
            if window.contains(at_s) && window.cost(at_s) <= point.window.cost(at_s) {
                return None;
            }
            let split_s = if point.window.open_s < window.open_s { window.open_s } else { window.close_s + 1 };
            Some((index, [(split_s, i32::MAX), (i32::MIN, split_s - 1)]))
        })
    }

    /// Fills `rests`. Returns a break that is stretched too far, and the length of its drive.
    fn time_rests(&mut self, model: &Model) -> Option<(usize, i32)> {
        self.rests.clear();
        self.rests.extend(self.placed.iter().map(|&rest| TimedBreak { start_s: i32::MIN, ..rest }));
        for lane in &self.lanes {
            let (vehicle, rests) = (&model.vehicles[lane.vehicle], &mut self.rests[lane.breaks.clone()]);
            let (points, times_s) = (&self.given[lane.points.clone()], &self.times_s[lane.points.clone()]);
            if !vehicle.frequencies.is_empty() {
                frequency::read(&self.network, lane.break_variables, points.len(), rests);
                if let Some((index, travel_s)) =
                    frequency::overstretched(points, times_s, rests, &self.driven_s[lane.breaks.clone()])
                {
                    return Some((lane.breaks.start + index, travel_s));
                }
            }
            breaks::start_early(&vehicle.breaks, points, times_s, rests);
        }
        None
    }
}
