//! Times under traffic. A timetable takes the drives as given, so it is made again until they are those of its own times.

use super::{Broken, Care, Timetable};
use crate::model::Model;
use crate::schedule::Route;

/// In the first rounds each drive is set to what it is expected to take. In the rest it may only grow, which must end.
const EXACT_ROUNDS: usize = 3;
const ROUNDS: usize = 8;
/// A drive that is allowed this much too long is not worth another round.
const SPARE_S: i32 = 2;

/// A stop that the search has just inserted has no time.
pub(super) fn are_timed(routes: &[&Route]) -> bool {
    routes.iter().all(|route| route.stops.is_sorted_by_key(|stop| stop.at_s))
}

impl Timetable {
    /// It never fails on routes that keep every rule at the times that they have, or at their earliest.
    pub(super) fn choose_in_traffic(&mut self, model: &Model, routes: &[&Route], care: Care) -> Result<f64, Broken> {
        let mut outcome = self.choose(model, care);
        // With only windows to keep, the sweep has shown that the earliest times do, and a quick price may be a guess.
        let has_only_windows = |route: &&Route| {
            let vehicle = &model.vehicles[route.vehicle];
            vehicle.breaks.is_empty() && vehicle.frequencies.is_empty() && !vehicle.limited
        };
        if care == Care::Quick && self.ties.is_empty() && routes.iter().all(has_only_windows) {
            return outcome;
        }
        for round in 0..ROUNDS {
            if outcome.is_err() {
                break;
            } else if self.drives_hold(model, routes, if round < EXACT_ROUNDS { SPARE_S } else { i32::MAX }) {
                // The cheapest times know nothing of a limit on driving, and may lie in a rush hour that breaks it.
                if routes.iter().enumerate().all(|(lane, route)| self.keeps_travel_limit(model, lane, route)) {
                    return outcome;
                }
                break;
            }
            self.revise_drives(model, routes, round >= EXACT_ROUNDS);
            self.hints.clone_from(&self.best_rests);
            outcome = self.choose(model, care);
        }
        let broken = outcome.err();
        let timed = |time: fn(&mut Route, &Model)| {
            Vec::from_iter(routes.iter().map(|&route| route.clone()).map(|mut own| (time(&mut own, model), own).1))
        };
        let pinned =
            if are_timed(routes) { self.choose_pinned(model, &timed(Route::drive_as_timed), care).ok() } else { None };
        pinned
            .map_or_else(|| self.choose_pinned(model, &timed(Route::time_forward), care), Ok)
            .map_err(|own| broken.unwrap_or(own))
    }

    /// Only the breaks are left to place.
    fn choose_pinned(&mut self, model: &Model, routes: &[Route], care: Care) -> Result<f64, Broken> {
        self.lay_out(model, &routes.iter().collect::<Vec<_>>());
        let stops = routes.iter().flat_map(|route| &route.stops);
        self.given.iter_mut().zip(stops).for_each(|(point, stop)| point.window.narrow(stop.at_s, stop.at_s));
        self.choose(model, care)
    }

    /// The time between two points of the best timetable that is left for driving.
    fn room_s(&self, lane: usize, gap: usize) -> i32 {
        let (lane, rests) = (&self.lanes[lane], &self.best_rests);
        let (from, rests) = (lane.points.start + gap, &rests[lane.breaks.clone()]);
        let rest_s: i32 = rests.iter().filter(|rest| rest.before as usize == gap + 1).map(|rest| rest.duration_s).sum();
        self.best_times_s[from + 1]
            - self.best_times_s[from]
            - self.given[from].service_s
            - self.given[from + 1].delay_s
            - rest_s
    }

    /// Whether each drive fits into the best timetable, and was not taken to be more than `spare_s` longer than it is.
    fn drives_hold(&self, model: &Model, routes: &[&Route], spare_s: i32) -> bool {
        routes.iter().enumerate().all(|(lane, route)| {
            (0..route.end()).zip(self.lanes[lane].points.clone()).all(|(gap, from)| {
                let drive_s = route.drive_from_s(model, gap, self.best_times_s[from] + self.given[from].service_s);
                drive_s <= self.room_s(lane, gap)
                    && self.given[from + 1].travel_s(&self.given[from]) - drive_s <= spare_s
            })
        })
    }

    fn keeps_travel_limit(&self, model: &Model, lane: usize, route: &Route) -> bool {
        let drives_s = (0..route.end())
            .zip(self.lanes[lane].points.clone())
            .map(|(gap, from)| route.drive_from_s(model, gap, self.best_times_s[from] + self.given[from].service_s));
        let vehicle = &model.vehicles[route.vehicle];
        !vehicle.limited || drives_s.sum::<i32>() <= vehicle.travel_limit.max_s
    }

    /// Follows each change down its route, until waiting absorbs it.
    fn revise_drives(&mut self, model: &Model, routes: &[&Route], only_grows: bool) {
        for (lane, route) in routes.iter().enumerate() {
            let mut shift_s = 0;
            for (gap, from) in (0..route.end()).zip(self.lanes[lane].points.clone()) {
                let (taken_s, room_s) = (self.given[from + 1].travel_s(&self.given[from]), self.room_s(lane, gap));
                let drive_s =
                    route.drive_from_s(model, gap, self.best_times_s[from] + self.given[from].service_s + shift_s);
                let next = &mut self.given[from + 1];
                let least_shift_s = if room_s > taken_s { 0 } else { next.window.open_s - self.best_times_s[from + 1] };
                // Growing by more than is missing saves the rounds in which the rest would creep up.
                let change_s = if only_grows { 2 * (drive_s - taken_s).max(0) } else { drive_s - taken_s };
                next.gap_s += change_s;
                shift_s = (shift_s + taken_s + change_s - room_s).max(least_shift_s);
            }
        }
    }
}
