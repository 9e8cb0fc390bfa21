//! Simulated annealing over ruin and recreate.

use std::sync::atomic::{AtomicU64, Ordering};

use super::Search;
use super::board::Board;
use super::budget::{BATCH, Budget, Progress};
use super::draft::Draft;
use super::insert::Diligence;
use super::neighbours::Neighbours;
use super::plan::{Plan, Score};
use crate::model::{JobId, VehicleId};
use crate::schedule::{Care, Outset};

/// Temperatures, in mean leg costs.
const HOT: f64 = 1.5;
const COLD: f64 = 0.03;
/// A plan that is good already first gets this many cold iterations for each visit, or this share of the budget
/// if that is less, so that a search that is cut short has still gained something.
const POLISH_ITERATIONS_PER_VISIT: u64 = 20;
const POLISH_SHARE: f64 = 0.1;
/// Where a vehicle's fixed cost is this many mean legs, up to this share of the budget goes on needing fewer.
const DEAR_VEHICLE: f64 = 5.0;
const SHRINK_SHARE: f64 = 0.3;
const MOST_LEFT_OVER_SHARE: f64 = 0.15;

/// One stretch of cooling, which ends at share `until` of the budget or after `most_iterations` in all.
#[derive(Clone, Copy)]
struct Phase {
    mean_leg_cost: f64,
    from_temperature: f64,
    to_temperature: f64,
    until: f64,
    most_iterations: u64,
}

/// Returns the best plan seen, and the number of iterations.
pub fn run(mut draft: Draft, search: Search, budget: Budget, is_warm: bool) -> (Plan, u64) {
    let model = draft.model;
    let neighbours = Neighbours::new(model);
    let progress = Progress { budget, time_used: search.time_used, iterations: AtomicU64::new(0) };
    let mut best = (draft.plan.clone(), draft.sums.score);
    if !is_warm && draft.plan.absent.iter().any(|&job| model.jobs[job].penalty.is_some()) {
        // Dropping an order that does not pay is easier than finding the many that pay for a vehicle together.
        draft.fill(Diligence::Hasty, true, || search.is_over());
        if draft.sums.score < best.1 {
            best = (draft.plan.clone(), draft.sums.score);
        }
    }
    let scale = mean_leg_cost(&draft);
    let cooling = Phase {
        mean_leg_cost: scale,
        from_temperature: HOT * scale,
        to_temperature: COLD * scale,
        until: 1.0,
        most_iterations: budget.iterations,
    };
    if is_warm {
        let most_iterations = budget.iterations.min(POLISH_ITERATIONS_PER_VISIT * neighbours.movable.len() as u64);
        let polish = Phase { from_temperature: COLD * scale, until: POLISH_SHARE, most_iterations, ..cooling };
        best = run_phase(&mut draft, best, polish, search.threads, &neighbours, &progress);
    }
    if is_worth_shrinking(&draft, scale) && !(is_warm && model.steering.vehicle_change > 0.0) {
        let shrunk = shrink(&mut draft, search.threads, scale, &neighbours, &progress);
        draft = Draft::new(model, shrunk, draft.random.next());
        if draft.sums.score < best.1 {
            best = (draft.plan.clone(), draft.sums.score);
        }
    }
    best = run_phase(&mut draft, best, cooling, search.threads, &neighbours, &progress);
    (best.0, progress.iterations.into_inner())
}

/// Vehicles are dear, or there are too few: a handful of mandatory shipments that could each go alone are left over.
fn is_worth_shrinking(draft: &Draft, mean_leg_cost: f64) -> bool {
    let (model, absent) = (draft.model, &draft.plan.absent);
    if absent.is_empty() {
        let active = draft.plan.routes.iter().filter(|route| !route.is_empty());
        return active
            .map(|route| model.vehicles[route.vehicle].fixed_cost - DEAR_VEHICLE * mean_leg_cost)
            .sum::<f64>()
            >= 0.0;
    }
    let working = model.vehicle_ids().filter(|&vehicle| model.vehicles[vehicle].takes_work());
    let outsets: Vec<_> = working.map(|vehicle| (vehicle, Outset::new(model, vehicle))).collect();
    let mut hindrances = Vec::new();
    let mut could_go_alone = |job: JobId| {
        outsets.iter().filter(|(vehicle, _)| model.jobs[job].allows(*vehicle)).any(|(_, outset)| {
            outset.hindrances(model, job, &mut hindrances);
            hindrances.is_empty()
        })
    };
    absent.len() as f64 <= MOST_LEFT_OVER_SHARE * model.jobs.len() as f64
        && absent.iter().all(|&job| model.jobs[job].penalty.is_none() && could_go_alone(job))
}

fn mean_leg_cost(draft: &Draft) -> f64 {
    let model = draft.model;
    let (mut cost, mut legs) = (0.0, 0.0);
    for route in draft.plan.routes.iter().filter(|route| !route.is_empty()) {
        let vehicle = &model.vehicles[route.vehicle];
        let per_s = vehicle.per_s + model.span_per_s / model.vehicles.len() as f64;
        for stop in &route.stops[vehicle.injected.held..route.stops.len() - 1] {
            cost += stop.hop.cost + per_s * f64::from(stop.hop.seconds());
            legs += 1.0;
        }
    }
    if cost > 0.0 { cost / legs } else { model.steering.driving_per_s }
}

/// Each thread tries on its own.
fn shrink(draft: &mut Draft, threads: usize, mean_leg_cost: f64, neighbours: &Neighbours, progress: &Progress) -> Plan {
    let start = draft.plan.clone();
    let plans = on_threads(draft, threads, |draft| {
        let mut iterations = 0;
        draft.shrink_fleet(neighbours, mean_leg_cost, || {
            iterations += 1;
            iterations % BATCH == 1 && !progress.claim_batch(SHRINK_SHARE)
        })
    });
    let worth = |plan: &Plan| (plan.absent.len(), plan.route_cost());
    plans.into_iter().fold(start, |best, plan| if worth(&plan) < worth(&best) { plan } else { best })
}

/// Runs `work` on `draft` in this thread, and on copies of it in the others.
fn on_threads<T: Send>(draft: &mut Draft, threads: usize, work: impl Fn(&mut Draft) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let spawn = |_| {
            let (model, plan, seed, work) = (draft.model, draft.plan.clone(), draft.random.next(), &work);
            // Without another thread the search is slower, not wrong.
            std::thread::Builder::new()
                .name("search".into())
                .spawn_scoped(scope, move || work(&mut Draft::new(model, plan, seed)))
                .ok()
        };
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        let own = work(draft);
        let others =
            others.into_iter().map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [own].into_iter().chain(others).collect()
    })
}

fn run_phase(
    draft: &mut Draft,
    best: (Plan, Score),
    phase: Phase,
    threads: usize,
    neighbours: &Neighbours,
    progress: &Progress,
) -> (Plan, Score) {
    let board = Board::new(draft, best.0, best.1);
    on_threads(draft, threads, |draft| work(draft, &board, phase, neighbours, progress));
    board.into_best()
}

fn work(draft: &mut Draft, board: &Board, phase: Phase, neighbours: &Neighbours, progress: &Progress) {
    draft.inserter.loosen(draft.model, draft.random.next(), phase.mean_leg_cost);
    let (mut seen, mut changed) = (1, Vec::new());
    let began = progress.share(false);
    loop {
        let share = progress.share(!draft.plan.absent.is_empty());
        let batch = BATCH.min(phase.most_iterations.saturating_sub(progress.iterations.load(Ordering::Relaxed)));
        if share >= phase.until || batch == 0 || Some(draft.sums.score) < progress.budget.enough {
            return;
        }
        progress.iterations.fetch_add(batch, Ordering::Relaxed);
        let cooled = (share - began) / (phase.until - began);
        let temperature = phase.from_temperature * (phase.to_temperature / phase.from_temperature).powf(cooled);
        for _ in 0..batch {
            board.pull(draft, &mut seen);
            let tolerance = -temperature * (1.0 - draft.random.unit()).ln();
            let limit = draft.sums.score.plus_cost(tolerance);
            changed.clear();
            if draft.ruin(neighbours, phase.mean_leg_cost) && draft.recreate(neighbours, limit) {
                let originals = draft.journal.originals().iter();
                changed.extend(
                    originals.filter(|old| !old.has_same_order(&draft.plan.routes[old.vehicle])).map(|old| old.vehicle),
                );
            }
            if changed.is_empty() || !draft.retime(&changed) {
                draft.undo();
            } else {
                board.push(draft, &changed, &mut seen);
            }
        }
    }
}

impl Draft<'_> {
    /// Looks for better gaps for the breaks of routes that are about to be kept, and restores the other touched
    /// ones, whose timetables may have suffered. Returns whether the routes still fit together.
    fn retime(&mut self, changed: &[VehicleId]) -> bool {
        if !self.model.needs.timetable {
            return true;
        }
        for index in 0..self.journal.originals().len() {
            let vehicle = self.journal.originals()[index].vehicle;
            if !changed.contains(&vehicle) {
                self.edit(vehicle, |draft| draft.plan.routes[vehicle].copy_from(&draft.journal.originals()[index]));
            } else if (self.model.needs.several_windows || !self.plan.routes[vehicle].rests.is_empty())
                && self
                    .edit(vehicle, |draft| {
                        draft.pricer.refresh(draft.model, &mut draft.plan.routes[vehicle], Care::Good)
                    })
                    .is_err()
            {
                return false;
            }
        }
        self.update_fleet_cost()
    }
}
