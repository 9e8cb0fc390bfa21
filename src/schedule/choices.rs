//! What a route with time fines chooses in place of a timetable: a gap for each break, and a window for each visit.
//!
//! With those chosen, only single hard windows are left, for which the sweeps and the insertion scan are exact. A visit
//! keeps its window until it is inserted again.

use super::pause::{FAR_S, Pause};
use super::{Fines, Route, TimedBreak};
use crate::model::{Hop, Model, Window};

/// Those of a new visit.
#[derive(Clone, Copy, Debug)]
pub struct Choices {
    /// The end of its window.
    pub(super) close_s: i32,
    /// How many of the route's breaks come before it.
    pub(super) rested: u32,
}

impl Route {
    /// Each of its vehicle's breaks has a gap.
    #[inline]
    pub(super) fn has_all_rests(&self, model: &Model) -> bool {
        self.rests.len() == model.vehicles[self.vehicle].breaks.len()
    }

    /// For the visit that has just become stop `stop`.
    #[inline]
    pub(super) fn choose(&mut self, model: &Model, stop: usize, choices: Choices) {
        self.choose_window(model, stop, choices.close_s);
        for (rest, index) in self.rests.iter_mut().zip(0..) {
            let stop = stop as u32;
            rest.before = if index < choices.rested { rest.before.min(stop) } else { rest.before.max(stop + 1) };
        }
    }

    /// Holds a visit to its window at `time_s`.
    pub(super) fn choose_window(&mut self, model: &Model, stop: usize, time_s: i32) {
        self.set_window(model, stop, model.nodes[self.stops[stop].node].window_at(time_s));
    }

    /// Holds each visit to the window that it has in the timetable.
    pub(super) fn choose_timed_windows(&mut self, model: &Model) {
        (1..self.end()).for_each(|stop| self.choose_window(model, stop, self.stops[stop].at_s));
    }

    /// Gives each visit all its windows again.
    pub(super) fn free_windows(&mut self, model: &Model) {
        (1..self.end()).for_each(|stop| self.set_window(model, stop, &model.nodes[self.stops[stop].node].window));
    }

    fn set_window(&mut self, model: &Model, stop: usize, window: &Window) {
        self.stops[stop].open_s = model.vehicles[self.vehicle].injected.open_s(stop, window);
        self.stops[stop].close_s = window.close_s;
    }

    /// Breaks that have no gaps go after the end, where they are free if they are on time. An unused vehicle takes none.
    pub(super) fn supply_rests(&mut self, model: &Model) {
        if !self.is_used(model) {
            self.rests.clear();
        } else if !self.has_all_rests(model) {
            let before = self.stops.len() as u32;
            let breaks = model.vehicles[self.vehicle].breaks.iter();
            self.rests = breaks.map(|asked| TimedBreak { before, start_s: 0, duration_s: asked.duration_s }).collect();
        }
    }

    /// Moves each break in turn to its cheapest gap between those of its neighbours. The route has been swept, and stays so.
    pub(super) fn move_rests(&mut self, model: &Model, fines: Fines) {
        for (index, asked) in model.vehicles[self.vehicle].breaks.iter().enumerate() {
            let gap_of = |index: usize| self.rests.get(index).map(|rest| rest.before as usize);
            let (first, last) =
                (gap_of(index.wrapping_sub(1)).unwrap_or(0), gap_of(index + 1).unwrap_or(self.stops.len()));
            let present = std::mem::replace(&mut self.rests[index].before, u32::MAX) as usize;
            self.sweep_around_gap(model, present);
            self.measure_duration(model);
            let early = self.stops.partition_point(|stop| stop.latest_s < asked.earliest_s + asked.duration_s);
            let late = self.stops.partition_point(|stop| stop.leave_s <= asked.latest_s);
            let others = early.min(late).clamp(first, last)..=early.max(late).clamp(first, last);
            let costs =
                [present].into_iter().chain(others).map(|next| (self.rest_cost(model, fines, index, next), next));
            let cheapest = costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(present, |(_, next)| next);
            self.rests[index].before = cheapest as u32;
            self.sweep_around_gap(model, cheapest);
        }
    }

    /// After a break has come or gone before stop `next`, which may be one past the end.
    fn sweep_around_gap(&mut self, model: &Model, next: usize) {
        self.sweep_around(model, next.min(self.end()), next.saturating_sub(1));
    }

    /// The fine for all lateness, and what the duration adds, if a break that was left out comes before stop `next`.
    fn rest_cost(&self, model: &Model, fines: Fines, index: usize, next: usize) -> f64 {
        let vehicle = &model.vehicles[self.vehicle];
        let pause = Some(Pause::of(vehicle, &self.rests, |other, before| other == index || before == next));
        let (from, to) = (self.stops.get(next.wrapping_sub(1)), self.stops.get(next));
        let hop = from.map_or(Hop::default(), |from| from.hop);
        let (arrival_s, missed_s) = Pause::forward(pause, from.map_or(-FAR_S, |from| from.leave_s), hop);
        let (leave_by_s, _) = Pause::backward(pause, to.map_or(FAR_S, |to| to.latest_s), hop);
        let late_s =
            from.map_or(0, |from| from.late_until_s) + missed_s + to.map_or(0, |to| to.late_after_arrival_s(arrival_s));
        let start_s = from.map_or(FAR_S, |from| from.start_to_leave_by_s(leave_by_s));
        let end_s = to.map_or(-FAR_S, |to| self.end_after_arrival_s(to, arrival_s));
        let added_s = from.and(to).map_or(0, |_| vehicle.breaks[index].duration_s);
        fines.per_late_s * f64::from(late_s) + self.lengthening_cost(vehicle, fines, (start_s, end_s), added_s)
    }
}

#[cfg(test)]
mod tests;
