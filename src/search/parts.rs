//! Anneals a few neighbouring routes again, and keeps the result only if it is better.
//!
//! A cooling of the whole plan is lucky in some places and unlucky in others, and a slower one changes that little. Part
//! by part, the luck is kept and the rest gets another try (POPMUSIC: Taillard and Voß, 2002).

use std::sync::{Mutex, PoisonError};

use super::budget::Progress;
use super::draft::Draft;
use super::neighbours::Neighbours;
use super::phase::{Pace, on_threads, run_phase};
use super::solution::{Score, Solution};
use crate::model::{JobId, Model, VehicleId};

/// A part has at least this many visits, and this many routes.
const LEAST_VISITS: usize = 150;
const LEAST_ROUTES: usize = 4;
const ITERATIONS_PER_VISIT: f64 = 50.0;
/// In mean move costs. It is cool enough for the routes to keep their outlines.
pub const TEMPERATURES: (f64, f64) = (0.45, 0.04);
/// Each visit of a part draws in the routes of this many nearest ones, the nearer the more.
const DRAWING_VISITS: usize = 40;

/// Each thread takes one part after another, from the best plan that any has found.
pub fn run(mut draft: Draft, pace: Pace, threads: usize, neighbours: &Neighbours, progress: &Progress) -> Solution {
    let (model, best) = (draft.model, Mutex::new(draft.scored()));
    let lock = || best.lock().unwrap_or_else(PoisonError::into_inner);
    on_threads(&mut draft, threads, |own| {
        loop {
            let (start, score) = lock().clone();
            if progress.share(!start.absent.is_empty()) >= pace.until || Some(score) < progress.budget.enough {
                return;
            }
            let mut draft = Draft::new(model, start.clone(), own.random.next());
            let part = neighbours.among(draft.pick_part(neighbours));
            let phase = pace.phase(TEMPERATURES, ITERATIONS_PER_VISIT * part.movable.len() as f64, progress);
            let found = run_phase(&mut draft, (start.clone(), score), phase, 1, &part, progress);
            if found.1 < score {
                let mut best = lock();
                for better in merged(model, &start, &found.0, &best.0).into_iter().chain([found]) {
                    if better.1 < best.1 {
                        *best = better;
                    }
                }
            }
        }
    });
    best.into_inner().unwrap_or_else(PoisonError::into_inner).0
}

/// A plan with both the changes that led from `start` to `own` and those that led to `other`, if they go together.
fn merged(model: &Model, start: &Solution, own: &Solution, other: &Solution) -> Option<(Solution, Score)> {
    let routes = start.routes.iter().zip(&own.routes).zip(&other.routes).map(|((start, own), other)| {
        if own.has_same_order(start) { Some(other.clone()) } else { other.has_same_order(start).then(|| own.clone()) }
    });
    let mut absences = vec![0; model.jobs.len()];
    own.absent.iter().chain(&other.absent).for_each(|&job| absences[job] += 1);
    start.absent.iter().for_each(|&job| absences[job] -= 1);
    let is_served_twice = absences.contains(&-1);
    let absent = model.job_ids().filter(|&job| absences[job] > 0).collect();
    let mut both = Draft::new(model, Solution { routes: routes.collect::<Option<_>>()?, absent }, 0);
    let holds = !is_served_twice && both.sums.active_vehicles <= model.max_active_vehicles && both.update_fleet_cost();
    holds.then_some((both.solution, both.sums.score))
}

impl Draft<'_> {
    /// By job: whether it is in one of some routes that lie close together, or is absent and near no other route.
    fn pick_part(&mut self, neighbours: &Neighbours) -> Vec<bool> {
        let (model, routes) = (self.model, &self.solution.routes);
        let nearest_seat = |node| neighbours.of(node).iter().find_map(|near| self.seats[near.job]);
        let centre = neighbours.movable[self.random.below(neighbours.movable.len())];
        let mut next = nearest_seat(centre.node);
        let (mut picked, mut visits, mut draws) = (Vec::new(), 0, vec![0.0; routes.len()]);
        while let Some(vehicle) = next.filter(|_| visits < LEAST_VISITS || picked.len() < LEAST_ROUTES) {
            picked.push(vehicle);
            for stop in routes[vehicle].visits().iter().filter(|stop| !model.is_companion(stop.node)) {
                visits += usize::from(model.jobs[model.nodes[stop.node].job].is_movable());
                for (near, rank) in neighbours.of(stop.node).iter().take(DRAWING_VISITS).zip(DRAWING_VISITS / 8..) {
                    self.seats[near.job].into_iter().for_each(|seat| draws[seat] += 1.0 / rank as f64);
                }
            }
            // Long routes are near to more, and without chance the same routes would always meet.
            let draw = |other: VehicleId| {
                (draws[other] * (1.0 + self.random.unit()) / (routes[other].stops.len() as f64).sqrt(), other)
            };
            let drawn = model.vehicle_ids().filter(|other| draws[*other] > 0.0 && !picked.contains(other));
            next = drawn.map(draw).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, other)| other);
        }
        let seat = |job: JobId| self.seats[job].or_else(|| nearest_seat(model.jobs[job].open_nodes().last()?));
        let is_inside = |job| job == centre.job || seat(job).is_none_or(|seat| picked.contains(&seat));
        model.job_ids().map(is_inside).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::scenarios::street::{job, parcel, request, van, with_model};
    use crate::search::budget::Budget;
    use crate::search::test_plans::plan;

    #[test]
    fn two_threads_changes_go_together_unless_they_share_a_route_a_shipment_or_the_last_vehicle() {
        let jobs = [job("a", 1), job("b", 2), job("c", 3), job("d", 4)];
        let mut asked = request(&["w", "x", "y", "z"].map(van), &jobs);
        asked["model"]["maxActiveVehicles"] = json!(3);
        with_model(asked, |model| {
            let both = |own: [&[u32]; 4], other: [&[u32]; 4]| {
                let [start, own, other] = [[&[0][..], &[1], &[], &[]], own, other].map(|routes| plan(model, &routes));
                merged(model, &start, &own, &other).map(|(both, score)| (both.absent, score.cost.round()))
            };
            assert_eq!(both([&[0, 2], &[1], &[], &[]], [&[0], &[3], &[], &[]]), Some((vec![JobId(1)], 70.0)));
            assert_eq!(both([&[0, 2], &[1], &[], &[]], [&[0, 3], &[1], &[], &[]]), None);
            assert_eq!(both([&[0, 2], &[1], &[], &[]], [&[0], &[1, 2], &[], &[]]), None);
            assert_eq!(both([&[0], &[1], &[2], &[]], [&[0], &[1], &[], &[3]]), None);
        });
    }

    #[test]
    fn parts_that_are_each_smaller_than_the_plan_lead_to_the_best_one() {
        let parcels = Vec::from_iter((0..315).map(|index| parcel(&index.to_string(), 1 + index % 9, 1)));
        with_model(request(&Vec::from_iter((0..45).map(|index| van(&index.to_string()))), &parcels), |model| {
            let start = plan(model, &Vec::from_iter((0..45).map(|van| Vec::from_iter(7 * van..7 * van + 7))));
            let neighbours = Neighbours::new(model, &start.routes, 1.0);
            let part = Draft::new(model, start.clone(), 1).pick_part(&neighbours);
            assert_eq!(part.iter().filter(|is_inside| **is_inside).count(), LEAST_VISITS.next_multiple_of(7));
            for threads in [1, 2] {
                let budget = Budget::iterations(40_000);
                let progress = Progress::new(budget, &|| 0.0);
                let pace = Pace { share_per_iteration: 1e-6 * threads as f64, until: 1.0, is_lenient: true };
                let found = run(Draft::new(model, start.clone(), 1), pace, threads, &neighbours, &progress);
                // Five full vans go to each of the nine places, and back.
                assert_eq!((found.route_cost().round(), found.absent), (5.0 * 450.0, Vec::new()));
            }
        });
    }
}
