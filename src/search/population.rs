//! Crosses plans that were cooled apart, until they have nothing more to give each other.
//!
//! The outlines of the routes freeze while it is hot, well in some places and badly in others. Each plan is lucky elsewhere.

use std::sync::{Mutex, PoisonError};

use super::budget::Progress;
use super::draft::Draft;
use super::leniency::least_fines;
use super::neighbours::Neighbours;
use super::phase::{Pace, on_threads, run_phase};
use super::solution::{Score, Solution};

/// It ends after this many fruitless tries in a row, for each visit of each plan.
const PATIENCE_PER_VISIT: f64 = 0.1;
/// A crossing is annealed for this many iterations, and this many more for each visit along its seam.
const ITERATIONS: (f64, f64) = (80.0, 3.0);
/// In mean move costs. It only mends the seam.
const TEMPERATURES: (f64, f64) = (0.05, 0.03);

/// A plan gives way to its own crossing if that is better, and is not a copy of another plan.
pub fn run(
    draft: &mut Draft,
    plans: Vec<(Solution, Score)>,
    pace: Pace,
    threads: usize,
    neighbours: &Neighbours,
    progress: &Progress,
) -> Vec<(Solution, Score)> {
    let (model, count) = (draft.model, plans.len());
    if count < 2 {
        return plans;
    }
    let patience = (PATIENCE_PER_VISIT * (count * neighbours.movable.len()) as f64) as usize;
    let state = Mutex::new((plans, 0));
    let lock = || state.lock().unwrap_or_else(PoisonError::into_inner);
    on_threads(draft, threads, |own| {
        loop {
            let index = own.random.below(count);
            let (parent, mut donor) = {
                let (plans, fruitless) = &mut *lock();
                *fruitless += 1;
                if *fruitless > patience || progress.share(!plans[index].0.absent.is_empty()) >= pace.until {
                    return;
                }
                (plans[index].clone(), plans[(index + 1 + own.random.below(count - 1)) % count].0.clone())
            };
            let (mut start, pace) = (parent.0.clone(), pace.suiting(&parent.0));
            let least = pace.is_lenient.then(|| least_fines(model, neighbours.mean_leg_cost, false));
            let fines = progress.fine_levels.first_fines(model, least);
            for plan in [&mut start, &mut donor] {
                plan.set_fines(model, &mut own.pricer, |_| fines);
            }
            let start = Draft::new(model, start, own.random.next());
            let Some(mut child) = start.crossed(&donor, neighbours, || progress.share(false) >= pace.until) else {
                continue;
            };
            let iterations = ITERATIONS.0 + ITERATIONS.1 * child.centres.len() as f64;
            let phase = pace.phase(TEMPERATURES, iterations, progress);
            let found = run_phase(&mut child, parent, phase, 1, neighbours, progress);
            let (plans, fruitless) = &mut *lock();
            let is_copy = |(_, score): &(Solution, Score)| {
                score.missing == found.1.missing && (score.cost - found.1.cost).abs() <= 1e-9 * found.1.cost
            };
            if found.1 < plans[index].1 && !plans.iter().any(is_copy) {
                (plans[index], *fruitless) = (found, 0);
            }
        }
    });
    state.into_inner().unwrap_or_else(PoisonError::into_inner).0
}
