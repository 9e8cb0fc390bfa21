//! Simulated annealing over ruin and recreate: which phases a search has, and how hot they are.

use std::sync::atomic::{AtomicU64, Ordering};

use super::Search;
use super::budget::{BATCH, Budget, Progress};
use super::draft::Draft;
use super::insert::Diligence;
use super::neighbours::Neighbours;
use super::phase::{Phase, on_threads, run_phase};
use super::reorder;
use super::solution::Solution;
use crate::model::JobId;
use crate::schedule::{Fines, Outset, trips};

/// Temperatures, in mean leg costs.
const HOT: f64 = 0.95;
const COLD: f64 = 0.03;
/// A leg that costs this many times as much as most legs do is one that a good plan avoids.
const PROHIBITIVE_LEG: f64 = 100.0;
/// A plan that is good already first gets this many cold iterations for each visit, or this share of the budget
/// if that is less, so that a search that is cut short has still gained something.
const POLISH_ITERATIONS_PER_VISIT: u64 = 20;
const POLISH_SHARE: f64 = 0.1;
/// Where vehicles are dear or too few, up to this share of the budget goes on needing fewer.
const SHRINK_SHARE: f64 = 0.3;
const MOST_LEFT_OVER_SHARE: f64 = 0.15;

/// Leniency gains nothing with more routes, or with fewer iterations of one thread for each visit.
const MOST_LENIENT_ROUTES: usize = 50;
const LEAST_LENIENT_ITERATIONS_PER_VISIT: f64 = 150.0;
/// Fines find room for the last few shipments of a tight packing. With more left over, there probably is none.
const MOST_LENIENT_LEFT_OVER: usize = 3;
/// The share of the budget that shows how many iterations the rest will hold.
const PACING_SHARE: f64 = 0.02;
/// Changing fines stir a plan too, so it takes less heat.
const LENIENT_HOT: f64 = 0.6;
const LENIENT_COLD: f64 = 0.02;

/// Returns the best plan seen, and the number of iterations.
pub fn run(mut draft: Draft, search: Search, budget: Budget, is_warm: bool) -> (Solution, u64) {
    let model = draft.model;
    let progress = Progress { budget, time_used: search.time_used, iterations: AtomicU64::new(0) };
    let mut best = (draft.solution.clone(), draft.sums.score);
    if !is_warm && draft.solution.absent.iter().any(|&job| model.jobs[job].penalty.is_some()) {
        // Dropping an order that does not pay is easier than finding the many that pay for a vehicle together.
        draft.fill(Diligence::Hasty, true, || search.is_over());
        if draft.sums.score < best.1 {
            best = (draft.solution.clone(), draft.sums.score);
        }
    }
    let scale = mean_leg_cost(&draft);
    let neighbours = Neighbours::new(model, scale);
    let mut cooling = Phase {
        from_temperature: HOT * scale,
        to_temperature: COLD * scale,
        until: 1.0,
        most_iterations: budget.iterations,
        is_lenient: false,
    };
    if is_warm {
        let most_iterations = budget.iterations.min(POLISH_ITERATIONS_PER_VISIT * neighbours.movable.len() as u64);
        let polish = Phase { from_temperature: COLD * scale, until: POLISH_SHARE, most_iterations, ..cooling };
        best = run_phase(&mut draft, best, polish, search.threads, &neighbours, &progress);
    }
    let is_shrunk = is_worth_shrinking(&draft, scale) && !(is_warm && model.steering.vehicle_change > 0.0);
    if is_shrunk {
        let shrunk = shrink(&mut draft, search.threads, &neighbours, &progress);
        draft = Draft::new(model, shrunk, draft.random.next());
        if draft.sums.score < best.1 {
            best = (draft.solution.clone(), draft.sums.score);
        }
    }
    let reordering_share = reorder::share_for(&mut draft, &neighbours);
    cooling.until -= reordering_share * (1.0 - progress.share(false));
    // Rising fines would bring back the vehicles that were saved.
    let has_saved_vehicles = is_shrunk && draft.solution.absent.is_empty() && draft.are_vehicles_dear(scale);
    if Fines::suit(model) && !has_saved_vehicles && draft.sums.active_vehicles <= MOST_LENIENT_ROUTES {
        let (spent, until) = (progress.iterations.load(Ordering::Relaxed), progress.share(false) + PACING_SHARE);
        let pacing = Phase { to_temperature: cooling.from_temperature, until: until.min(1.0), ..cooling };
        best = run_phase(&mut draft, best, pacing, search.threads, &neighbours, &progress);
        let left =
            (progress.iterations.load(Ordering::Relaxed) - spent) as f64 / PACING_SHARE * (cooling.until - until);
        let left_per_visit = left / (search.threads.max(1) * neighbours.movable.len()) as f64;
        let may_all_fit = draft.solution.absent.len() <= if is_shrunk { MOST_LENIENT_LEFT_OVER } else { 0 };
        if may_all_fit && left_per_visit >= LEAST_LENIENT_ITERATIONS_PER_VISIT {
            (cooling.from_temperature, cooling.to_temperature) = (LENIENT_HOT * scale, LENIENT_COLD * scale);
            cooling.is_lenient = true;
        }
    }
    best = run_phase(&mut draft, best, cooling, search.threads, &neighbours, &progress);
    if reordering_share > 0.0 {
        best.0 = reorder::run(Draft::new(model, best.0, draft.random.next()), search.threads, &neighbours, &progress);
    }
    (best.0, progress.iterations.into_inner())
}

/// Vehicles are dear, or there are too few: a handful of mandatory shipments that could each go alone are left over.
fn is_worth_shrinking(draft: &Draft, mean_leg_cost: f64) -> bool {
    let (model, absent) = (draft.model, &draft.solution.absent);
    if absent.is_empty() {
        return draft.are_vehicles_dear(mean_leg_cost);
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

/// A first plan may pay a price that is meant to forbid, so legs that are out of all proportion do not count.
fn mean_leg_cost(draft: &Draft) -> f64 {
    let (model, mut costs) = (draft.model, Vec::new());
    for route in draft.solution.routes.iter().filter(|route| !route.is_empty()) {
        let vehicle = &model.vehicles[route.vehicle];
        let per_s = vehicle.per_s + model.span_per_s / model.vehicles.len() as f64;
        let legs = route.stops[vehicle.injected.held..].array_windows();
        let legs = legs.filter(|[stop, next]| !trips::is_within_call(model, stop, next));
        costs.extend(legs.map(|[stop, _]| stop.hop.cost + per_s * f64::from(stop.hop.seconds())));
    }
    costs.sort_unstable_by(f64::total_cmp);
    let paid = &costs[costs.partition_point(|&cost| cost <= 0.0)..];
    let Some(usual) = paid.get(paid.len() * 3 / 4) else { return model.steering.driving_per_s };
    let ordinary = &costs[..costs.partition_point(|&cost| cost <= PROHIBITIVE_LEG * usual)];
    ordinary.iter().sum::<f64>() / ordinary.len() as f64
}

/// Each thread tries on its own.
fn shrink(draft: &mut Draft, threads: usize, neighbours: &Neighbours, progress: &Progress) -> Solution {
    let start = draft.solution.clone();
    let plans = on_threads(draft, threads, |draft| {
        let mut iterations = 0;
        draft.shrink_fleet(neighbours, || {
            iterations += 1;
            iterations % BATCH == 1 && !progress.claim_batch(SHRINK_SHARE)
        })
    });
    let worth = |solution: &Solution| (solution.absent.len(), solution.route_cost());
    plans.into_iter().fold(start, |best, solution| if worth(&solution) < worth(&best) { solution } else { best })
}
