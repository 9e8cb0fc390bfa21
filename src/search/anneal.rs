//! Simulated annealing over ruin and recreate: which phases a search has, and how hot they are.

use std::sync::atomic::Ordering;

use super::Search;
use super::budget::{BATCH, Budget, Progress};
use super::coolings::Coolings;
use super::draft::Draft;
use super::insert::Diligence;
use super::neighbours::Neighbours;
use super::phase::{Pace, Phase, better, on_threads, run_phase};
use super::solution::Solution;
use super::{parts, population, reorder};
use crate::model::JobId;
use crate::schedule::{Outset, loads, trips};

/// Temperatures, in mean move costs.
const HOT: f64 = 1.25;
const COLD: f64 = 0.033;
/// A leg that costs this many times as much as most legs do is one that a good plan avoids.
const PROHIBITIVE_LEG: f64 = 100.0;
/// A given plan first gets this many cold iterations for each visit, so that a search that is cut short has still gained something.
const POLISH_ITERATIONS_PER_VISIT: u64 = 20;
/// A new plan gets enough to make the lists of neighbours, which would make the pace look several times slower than it is.
const WARM_UP_ITERATIONS_PER_VISIT: u64 = 1;
/// Neither takes more of the budget than this.
const POLISH_SHARE: f64 = 0.1;
/// The most of the budget that goes on needing fewer vehicles: where they are dear, and where they are too few.
const SAVING_SHARE: f64 = 0.5;
const SQUEEZING_SHARE: f64 = 0.3;
const MOST_LEFT_OVER_SHARE: f64 = 0.15;

/// A single cooling of the whole plan gets this many iterations for each visit, or this share of all if that is more. Its
/// parts get the rest.
const WHOLE_PLAN_ITERATIONS: f64 = 700.0;
const LEAST_WHOLE_PLAN_SHARE: f64 = 0.4;
/// In iterations for each visit: with more, several plans are cooled and then crossed. Their number and the length of
/// each cooling both grow with the root of the budget.
const LEAST_CROSSING_ITERATIONS: f64 = 600.0;
const ITERATIONS_PER_PAIR_OF_PLANS: f64 = 130.0;
const MOST_PLANS: usize = 32;
const SEVERAL_COOLINGS_SHARE: f64 = 0.65;
/// Crossing gives cheaper plans than one long cooling at 1,000 visits, and dearer at 10,000. Sizes between are not measured.
const MOST_CROSSED_VISITS: usize = 1200;

/// Fines find room for the last few shipments of a tight packing: this many, or this share of all.
const MOST_LENIENT_LEFT_OVER: (usize, f64) = (3, 0.04);
/// In a fleet that is less full than this, what keeps a shipment out is not its load.
const TIGHT_FULLNESS: f64 = 0.9;
/// The share of the budget that shows how many iterations the rest will hold.
const PACING_SHARE: f64 = 0.02;

/// Returns the best plan seen, and the number of iterations.
pub fn run(mut draft: Draft, search: Search, budget: Budget, is_warm: bool) -> (Solution, u64) {
    let model = draft.model;
    let progress = Progress::new(budget, search.time_used);
    if model.needs.calm {
        draft.price_moved_etas();
    }
    let mut best = draft.scored();
    if !is_warm && draft.solution.absent.iter().any(|&job| model.jobs[job].penalty.is_some()) {
        // Dropping an order that does not pay is easier than finding the many that pay for a vehicle together.
        draft.fill(Diligence::Hasty, true, || search.is_over());
        best = better(best, draft.scored());
    }
    let neighbours = Neighbours::new(model, &draft.solution.routes, mean_leg_cost(&draft));
    let run = |draft: &mut Draft, best, phase| run_phase(draft, best, phase, search.threads, &neighbours, &progress);
    // Where change has a price, the best plans have the outlines of the given one, and heat would only lose those.
    let is_anchored = is_warm && model.steering.vehicle_change > 0.0;
    let hot = if is_anchored && best.1.missing == 0 { parts::TEMPERATURES.0 } else { HOT };
    let cooling = Phase {
        from_temperature: hot,
        to_temperature: COLD,
        until: 1.0,
        most_iterations: budget.iterations,
        lawful_by: None,
    };
    let polishing = if is_warm { POLISH_ITERATIONS_PER_VISIT } else { WARM_UP_ITERATIONS_PER_VISIT };
    let most_iterations = budget.iterations.min(polishing * neighbours.movable.len() as u64);
    best = run(&mut draft, best, Phase { from_temperature: COLD, until: POLISH_SHARE, most_iterations, ..cooling });
    let is_shrunk = !is_anchored && is_worth_shrinking(&draft, neighbours.mean_leg_cost);
    if is_shrunk {
        let shrunk = shrink(&mut draft, search.threads, &neighbours, &progress);
        draft = Draft::new(model, shrunk, draft.random.next());
        best = better(best, draft.scored());
    }
    let reordering_share = reorder::share_for(&mut draft, &neighbours);
    let until = 1.0 - reordering_share * (1.0 - progress.share(false));
    // Rising fines would bring back the vehicles that were saved.
    let has_saved_vehicles =
        is_shrunk && draft.solution.absent.is_empty() && draft.are_vehicles_dear(neighbours.mean_leg_cost);
    let do_fines_pay = model.needs.time_fines || (model.needs.load_fines && !model.needs.load_profile);
    let is_lenient = (do_fines_pay || is_nearly_packed(&draft)) && !has_saved_vehicles;

    let (spent, from) = (progress.iterations.load(Ordering::Relaxed), progress.share(false) + PACING_SHARE);
    best = run(&mut draft, best, Phase { to_temperature: hot, until: from.min(1.0), ..cooling });
    let per_share = (progress.iterations.load(Ordering::Relaxed) - spent) as f64 / PACING_SHARE;
    let left_per_visit = per_share * (until - from) / neighbours.movable.len() as f64;
    let is_packing = is_nearly_packed(&draft);
    let (count, share) = if is_packing { (1, 1.0) } else { coolings_for(left_per_visit, neighbours.movable.len()) };
    let coolings = Coolings {
        count,
        from,
        phase: Phase { until: until - (1.0 - share) * (until - from), ..cooling },
        iterations_per_visit: left_per_visit * share,
        may_sketch: !has_saved_vehicles,
        is_lenient: is_lenient && (is_packing || draft.solution.absent.is_empty()),
    };
    let mut plans = coolings.run(&mut draft, search.threads, &neighbours, &progress);
    plans.extend((is_warm && count > 1).then(|| best.clone()));
    let pace = Pace { share_per_iteration: search.threads as f64 / per_share, until, is_lenient };
    let plans = population::run(&mut draft, plans, pace, search.threads, &neighbours, &progress);
    let mut best = plans.into_iter().fold(best, better).0;
    if share < 1.0 {
        let pace = pace.suiting(&best);
        best = parts::run(Draft::new(model, best, draft.random.next()), pace, search.threads, &neighbours, &progress);
    }
    if reordering_share > 0.0 {
        best = reorder::run(Draft::new(model, best, draft.random.next()), search.threads, &neighbours, &progress);
    }
    (best, progress.iterations.into_inner())
}

/// How many coolings of the whole plan a budget is best spent on, and their share of it.
fn coolings_for(iterations_per_visit: f64, visits: usize) -> (usize, f64) {
    if iterations_per_visit > LEAST_CROSSING_ITERATIONS && visits <= MOST_CROSSED_VISITS {
        let count = (iterations_per_visit / ITERATIONS_PER_PAIR_OF_PLANS).sqrt().round() as usize;
        (count.min(MOST_PLANS), SEVERAL_COOLINGS_SHARE)
    } else {
        (1, LEAST_WHOLE_PLAN_SHARE.max(WHOLE_PLAN_ITERATIONS / iterations_per_visit.max(WHOLE_PLAN_ITERATIONS)))
    }
}

/// A few mandatory shipments are left over, and fines may yet find room for them.
pub fn is_nearly_packed(draft: &Draft) -> bool {
    let (model, (count, share)) = (draft.model, MOST_LENIENT_LEFT_OVER);
    let fullness = || loads::fullness(model, |id| !model.vehicles[id].source.ignore);
    (1..=count.max((share * model.jobs.len() as f64) as usize)).contains(&draft.solution.absent.len())
        && (model.needs.time_fines || model.needs.load_fines)
        && (if model.needs.time_fines { 0.0 } else { TIGHT_FULLNESS }..=1.0).contains(&fullness())
        && could_each_go_alone(draft)
}

/// Vehicles are dear, or there are too few: a handful of shipments are left over.
fn is_worth_shrinking(draft: &Draft, mean_leg_cost: f64) -> bool {
    match draft.solution.absent.len() {
        0 => draft.are_vehicles_dear(mean_leg_cost),
        count => count as f64 <= MOST_LEFT_OVER_SHARE * draft.model.jobs.len() as f64 && could_each_go_alone(draft),
    }
}

/// Whether each absent shipment is mandatory, and some vehicle could serve it if it had no other.
fn could_each_go_alone(draft: &Draft) -> bool {
    let model = draft.model;
    let working = model.vehicle_ids().filter(|&vehicle| model.vehicles[vehicle].takes_work());
    let outsets: Vec<_> = working.map(|vehicle| (vehicle, Outset::new(model, vehicle))).collect();
    let mut hindrances = Vec::new();
    let mut could_go_alone = |job: JobId| {
        outsets.iter().filter(|(vehicle, _)| model.jobs[job].allows(*vehicle)).any(|(_, outset)| {
            outset.hindrances(model, job, &mut hindrances);
            hindrances.is_empty()
        })
    };
    draft.solution.absent.iter().all(|&job| model.jobs[job].penalty.is_none() && could_go_alone(job))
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
    let share = if draft.are_vehicles_dear(neighbours.mean_leg_cost) { SAVING_SHARE } else { SQUEEZING_SHARE };
    let plans = on_threads(draft, threads, |draft| {
        let mut iterations = 0;
        draft.shrink_fleet(neighbours, || {
            iterations += 1;
            iterations % BATCH == 1 && !progress.claim_batch(share)
        })
    });
    let worth = |solution: &Solution| (solution.absent.len(), solution.route_cost());
    plans.into_iter().fold(start, |best, solution| if worth(&solution) < worth(&best) { solution } else { best })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plans_are_crossed_only_with_a_large_budget_and_not_on_a_very_large_day() {
        let asked = [(300.0, 500), (700.0, 500), (13_000.0, 500), (1_400.0, 2_000), (13_000.0, 10_000)];
        let coolings = asked.map(|(iterations_per_visit, visits)| coolings_for(iterations_per_visit, visits));
        assert_eq!(coolings, [(1, 1.0), (2, 0.65), (10, 0.65), (1, 0.5), (1, 0.4)]);
    }
}
