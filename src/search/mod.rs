//! Finds a good plan: mends the injected one, inserts what is missing, then ruins and recreates it.
//!
//! It knows no rule by name, and is handed its seed and its stop signal.

mod anneal;
mod budget;
mod candidates;
mod coolings;
mod cross;
mod districts;
mod draft;
mod exhaustive;
mod fleet;
mod fleet_size;
mod insert;
mod least_excess;
mod leniency;
mod neighbours;
mod parts;
mod phase;
mod population;
mod random;
mod recreate;
mod reorder;
mod ruin;
mod shared;
mod shortlist;
mod shrink;
mod sketch;
mod solution;
mod start;
mod tails;
#[cfg(test)]
mod test_plans;
mod tour;

pub use draft::Draft;
pub use least_excess::{lessen_excess, place_with_least_excess};
pub use random::Random;
pub use solution::Solution;
pub use start::Infeasible;

use crate::model::{JobId, Model};
use crate::schedule::{Care, Pricer};
use budget::Budget;
use insert::Diligence;
use solution::Score;

/// [`Effort::Fast`] runs this many iterations for each visit that is free to move, within these bounds.
const FAST_ITERATIONS_PER_VISIT: u64 = 250;
const FAST_ITERATIONS: (u64, u64) = (2_000, 500_000);
/// Where routes need timetables, an iteration's work grows with their length, and the product is bounded by this.
const FAST_TIMED_VISITS: u64 = 2_000_000;
/// Where a few shipments are left over that may yet fit, it searches again for this many times as long.
const PACKING_EFFORT: u64 = 8;
/// Spent before giving up on work that had a place and lost it: for each vehicle, and at most.
const RESCUE_ITERATIONS: (u64, u64) = (48, 300);
/// With more shipments to insert than this, few times stay as they were anyway.
const MOST_CAREFUL_INSERTIONS: usize = 32;

/// How much search follows the first complete plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// None: injected routes are mended and what is unplanned is inserted.
    Repair,
    /// A number of iterations that suits the request's size: `RETURN_FAST`.
    Fast,
    /// This many iterations. With one thread, the result depends on the seed alone.
    Iterations(u64),
    /// Until the time is used up, or a plan of a few stops is proved to be the best.
    AllTheTime,
}

/// How to search.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub effort: Effort,
    pub seed: u64,
    pub threads: usize,
    /// The share of the allowed time that has passed, asked thousands of times a second. At 1 or more the best
    /// plan so far is returned within a millisecond or so, which is also how a search is cancelled.
    pub time_used: &'a (dyn Fn() -> f64 + Sync),
}

impl Search<'_> {
    /// Hands `act` a search that ends at share `until` of this one's time, or after that `share` of its iterations.
    pub fn stage<T>(self, until: f64, share: f64, act: impl FnOnce(Search) -> T) -> T {
        let from = (self.time_used)();
        let time_used = || if from < until { ((self.time_used)() - from) / (until - from) } else { 1.0 };
        let effort = match self.effort {
            Effort::Iterations(count) => Effort::Iterations((count as f64 * share) as u64),
            other => other,
        };
        act(Search { effort, time_used: &time_used, ..self })
    }

    fn is_over(&self) -> bool {
        (self.time_used)() >= 1.0
    }
}

/// Returns a plan with its final times, the number of iterations, and how many shipments there was no time to try.
pub fn run(model: &Model, search: Search) -> Result<(Solution, u64, usize), Infeasible> {
    let mut draft = Draft::from_injected(model, search.seed)?;
    let is_warm = draft.has_movable_visits();
    // The search's prices for times can be a little high, so its best may be dearer than what it was given.
    let given = (model.needs.timetable && (search.effort != Effort::Repair || !draft.solution.absent.is_empty()))
        .then(|| draft.solution.clone());
    // Only an exhaustive insertion sees what it does to the times of other visits.
    let minds_etas = model.steering.eta_per_s > 0.0 && draft.solution.absent.len() <= MOST_CAREFUL_INSERTIONS;
    let untried = draft.fill(if minds_etas { Diligence::Exhaustive } else { Diligence::Persistent }, false, || {
        // A repair is never cut short, but asks too, which shows its caller that it is getting on.
        search.is_over() && search.effort != Effort::Repair
    });
    let mut iterations = 0;
    let is_displaced =
        |&job: &JobId| model.jobs[job].home.is_some() && Score::of_absence(model, job) >= Score::ONE_PLANNED_MISSING;
    if draft.solution.absent.iter().any(is_displaced) {
        let rescue = Search { threads: 1, time_used: &|| 0.0, ..search };
        let budget = Budget::iterations(RESCUE_ITERATIONS.1.min(RESCUE_ITERATIONS.0 * model.vehicles.len() as u64));
        let (solution, spent) = anneal::run(draft, rescue, budget.until_better_than(Score::ONE_PLANNED_MISSING), true);
        (draft, iterations) = (Draft::new(model, solution, search.seed), spent);
    }
    if search.effort != Effort::Repair {
        let spent;
        (draft, spent) = improve(draft, search, is_warm);
        iterations += spent;
    }
    let (mut solution, score) = draft.finish()?;
    if let Some(given) = given.filter(|given| given.absence_score(model).missing <= score.missing)
        && let Ok((given, given_score)) = Draft::new(model, given, search.seed).finish()
        && given_score < score
    {
        solution = given;
    }
    Ok((solution, iterations, untried))
}

/// Gives the routes of a solution their final times again, after a change from outside the search.
pub fn retime(model: &Model, mut solution: Solution) -> Result<Solution, Infeasible> {
    let mut pricer = Pricer::default();
    for route in &mut solution.routes {
        pricer.refresh(model, route, Care::Final).map_err(|broken| Infeasible::at(route, broken))?;
    }
    Ok(Draft::new(model, solution, 0).finish()?.0)
}

fn improve<'a>(draft: Draft<'a>, search: Search, is_warm: bool) -> (Draft<'a>, u64) {
    let model = draft.model;
    let movable_visits: u64 =
        model.jobs.iter().filter(|job| job.is_movable()).map(|job| 1 + u64::from(job.is_open_pair())).sum();
    if movable_visits == 0 || !model.vehicles.iter().any(|vehicle| vehicle.takes_work()) {
        return (draft, 0);
    }
    let route_length = movable_visits.div_ceil(draft.sums.active_vehicles.max(1) as u64);
    let affordable = if model.needs.timetable { FAST_TIMED_VISITS / route_length } else { u64::MAX };
    let fast = (FAST_ITERATIONS_PER_VISIT * movable_visits).min(affordable).clamp(FAST_ITERATIONS.0, FAST_ITERATIONS.1);
    let is_tiny = exhaustive::is_feasible_for(model);
    let budget = match search.effort {
        _ if is_tiny => Budget::iterations(exhaustive::WARM_UP_ITERATIONS),
        Effort::Iterations(count) => Budget::iterations(count),
        Effort::AllTheTime => Budget::time(),
        Effort::Fast | Effort::Repair => Budget::iterations_or_time(fast),
    };
    let threads = if is_tiny { 1 } else { search.threads };
    let anneal = |draft, budget, is_warm| {
        let (solution, iterations) = anneal::run(draft, Search { threads, ..search }, budget, is_warm);
        (Draft::new(model, solution, search.seed), iterations)
    };
    let (mut draft, mut iterations) = anneal(draft, budget, is_warm);
    if search.effort == Effort::Fast && !is_tiny && anneal::is_nearly_packed(&draft) {
        let spent;
        (draft, spent) = anneal(draft, Budget::iterations_or_time(FAST_ITERATIONS.1.min(PACKING_EFFORT * fast)), true);
        iterations += spent;
    }
    draft.fill(Diligence::Exhaustive, false, || search.is_over());
    if is_tiny {
        draft = exhaustive::improve(draft, search);
    }
    (draft, iterations)
}
