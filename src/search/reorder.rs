//! A better order for long routes in which only the legs count. Ruin and recreate is slow there, and never turns a stretch round.

use super::budget::{BATCH, Progress};
use super::draft::Draft;
use super::neighbours::Neighbours;
use super::phase::on_threads;
use super::solution::Solution;
use super::tour::Tour;
use crate::model::VehicleId;
use crate::schedule::{Care, Stop, Tail};

const LEAST_VISITS: usize = 80;
/// Of the budget, where all visits are in such routes: if there is one, and if there are several.
const SHARES: (f64, f64) = (0.9, 0.15);

/// The routes whose best order by legs alone keeps their rules, and costs no more. Each is left in that order.
fn tours<'a>(draft: &mut Draft<'a>, neighbours: &Neighbours) -> Vec<(VehicleId, Tour<'a>)> {
    let (model, mut found) = (draft.model, Vec::new());
    for vehicle in model.vehicle_ids() {
        let open = draft.solution.routes[vehicle].open_visits(model);
        let is_free = |stop: &crate::schedule::Stop| {
            !model.nodes[stop.node].paired && model.jobs[model.nodes[stop.node].job].is_movable()
        };
        if open.len() >= LEAST_VISITS && open.iter().all(is_free) {
            let tour = Tour::new(model, &draft.solution.routes[vehicle], neighbours);
            found.extend(draft.adopt(vehicle, &tour).then_some((vehicle, tour)));
        }
    }
    found
}

/// How much of what is left of the budget [`run`] should have.
pub fn share_for(draft: &mut Draft, neighbours: &Neighbours) -> f64 {
    let tours = tours(draft, neighbours);
    let visits: usize = tours.iter().map(|(_, tour)| tour.visits().count()).sum();
    let share = visits as f64 / neighbours.movable.len() as f64;
    share * if share == 1.0 && tours.len() == 1 { SHARES.0 } else { SHARES.1 }
}

/// Spends the rest of the budget. Each thread tries on its own.
pub fn run(mut draft: Draft, threads: usize, neighbours: &Neighbours, progress: &Progress) -> Solution {
    let plans = on_threads(&mut draft, threads, |draft| {
        let mut tours = tours(draft, neighbours);
        while !tours.is_empty() && progress.claim_batch(1.0) {
            let chosen = draft.random.below(tours.len());
            (0..BATCH).for_each(|_| tours[chosen].1.kick(&mut draft.random));
        }
        tours.iter().for_each(|(vehicle, tour)| _ = draft.adopt(*vehicle, tour));
        (draft.sums.score.cost, draft.solution.clone())
    });
    plans.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(draft.solution, |(_, best)| best)
}

impl Draft<'_> {
    fn adopt(&mut self, vehicle: VehicleId, tour: &Tour) -> bool {
        let (mut tail, before) = (Tail::default(), self.sums.score);
        let held = self.model.vehicles[vehicle].injected.held;
        self.solution.routes[vehicle].copy_tail(self.model, held, &mut tail);
        tail.set_stops(tour.visits().map(|node| Stop { node, ..Stop::default() }).collect());
        let holds = self.give_tail(vehicle, held, &tail, Some(Care::Good)) && self.update_fleet_cost();
        let is_kept = holds && self.sums.score <= before.plus_cost(1e-9 * before.cost);
        if is_kept {
            self.keep()
        } else {
            self.undo()
        }
        is_kept
    }
}
