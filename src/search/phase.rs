//! One stretch of cooling, on any number of threads.

use std::sync::atomic::Ordering;

use super::budget::{BATCH, Progress};
use super::candidates::Candidates;
use super::draft::Draft;
use super::leniency::least_fines;
use super::neighbours::Neighbours;
use super::ruin::{Aim, Extent};
use super::shared::SharedSolution;
use super::solution::{Score, Solution};
use crate::model::VehicleId;
use crate::schedule::{Care, Route, trips};

/// Fines are reviewed after one iteration for every so many visits, by when each visit has been moved about once.
const VISITS_PER_REVIEW_ITERATION: u64 = 10;
/// A change may cost the temperature in the mean. This share of that is always allowed, and the rest is left to chance.
const SURE_TOLERANCE: f64 = 0.6;
/// The share of a short phase after which a lawful plan is due.
const SHORT_LAWFUL_SHARE: f64 = 0.8;

/// Temperatures are in mean move costs. It ends at share `until` of the budget or after `most_iterations` in all.
#[derive(Clone, Copy)]
pub struct Phase {
    pub from_temperature: f64,
    pub to_temperature: f64,
    pub until: f64,
    pub most_iterations: u64,
    /// Routes may break their rules for a fine, and a lawful plan is due after this share of the phase.
    pub lawful_by: Option<f64>,
}

/// How short phases, each on one thread, share the budget.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The share of the budget that passes during one iteration of one thread.
    pub share_per_iteration: f64,
    pub until: f64,
    pub is_lenient: bool,
}

impl Pace {
    /// Fines that have so little time would not make room for what a plan leaves out.
    pub fn suiting(self, plan: &Solution) -> Self {
        Self { is_lenient: self.is_lenient && plan.absent.is_empty(), ..self }
    }

    /// One that begins now, and has about so many iterations.
    pub fn phase(self, temperatures: (f64, f64), iterations: f64, progress: &Progress) -> Phase {
        Phase {
            from_temperature: temperatures.0,
            to_temperature: temperatures.1,
            until: self.until.min(progress.share(false) + self.share_per_iteration * iterations),
            most_iterations: progress.budget.iterations,
            lawful_by: self.is_lenient.then_some(SHORT_LAWFUL_SHARE),
        }
    }
}

/// Runs `work` on `draft` in this thread, and on copies of it in the others.
pub fn on_threads<T: Send>(draft: &mut Draft, threads: usize, work: impl Fn(&mut Draft) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let spawn = |_| {
            let (mut copy, work) = (draft.fork(), &work);
            // Without another thread the search is slower, not wrong.
            std::thread::Builder::new().name("search".into()).spawn_scoped(scope, move || work(&mut copy)).ok()
        };
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        let own = work(draft);
        let others =
            others.into_iter().map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [own].into_iter().chain(others).collect()
    })
}

/// Returns the better of `best` and the best lawful plan on the way. A lenient phase leaves `draft` at that plan.
pub fn run_phase(
    draft: &mut Draft,
    best: (Solution, Score),
    phase: Phase,
    threads: usize,
    neighbours: &Neighbours,
    progress: &Progress,
) -> (Solution, Score) {
    let model = draft.model;
    let least_fines =
        phase.lawful_by.map(|_| least_fines(model, neighbours.mean_leg_cost, draft.sums.score.missing > 0));
    // Routes that the phase cannot ruin must not break a rule, since it could not mend them.
    let mut is_in_reach: Vec<_> = model.vehicle_ids().map(|vehicle| draft.open_visit_count(vehicle) == 0).collect();
    neighbours.movable.iter().filter_map(|near| draft.seats[near.job]).for_each(|seat| is_in_reach[seat] = true);
    draft.solution.set_fines(model, &mut draft.pricer, |route| {
        progress.fine_levels.first_fines(model, least_fines.filter(|_| is_in_reach[route.vehicle]))
    });
    let shared = SharedSolution::new(draft, best.0, best.1, least_fines);
    on_threads(draft, threads, |draft| work(draft, &shared, phase, neighbours, progress));
    let mut best = shared.into_best();
    if !draft.solution.routes.iter().all(Route::keeps_its_rules)
        && let Some(mended) = Draft::mended(model, &draft.solution, draft.random.next())
    {
        best = better(best, (mended.solution, mended.sums.score));
    }
    best.0.set_fines(model, &mut draft.pricer, |_| None);
    match least_fines {
        Some(_) => *draft = Draft::new(model, best.0.clone(), draft.random.next()),
        None => draft.solution.set_fines(model, &mut draft.pricer, |_| None),
    }
    best
}

pub fn better(first: (Solution, Score), second: (Solution, Score)) -> (Solution, Score) {
    if second.1 < first.1 { second } else { first }
}

fn work(draft: &mut Draft, shared: &SharedSolution, phase: Phase, neighbours: &Neighbours, progress: &Progress) {
    draft.inserter.loosen(draft.model, draft.random.next(), neighbours.mean_leg_cost);
    // What it remembers of the routes was measured under other fines.
    draft.candidates = Candidates::new(draft.model);
    let (mut seen, mut done, mut changed) = (1, 0, Vec::new());
    let began = progress.share(false);
    let mut extent =
        if phase.lawful_by.is_some() || draft.model.needs.timetable { Extent::SMALL } else { Extent::USUAL };
    extent.later_trips = draft.solution.routes.iter().map(|route| trips::later(draft.model, route)).sum();
    let review_interval = (draft.centres(neighbours).len() as u64 / VISITS_PER_REVIEW_ITERATION).max(BATCH);
    loop {
        let share = progress.share(!draft.solution.absent.is_empty());
        let batch = BATCH.min(phase.most_iterations.saturating_sub(progress.iterations.load(Ordering::Relaxed)));
        if share >= phase.until || batch == 0 || Some(draft.sums.score) < progress.budget.enough {
            return;
        }
        progress.iterations.fetch_add(batch, Ordering::Relaxed);
        let cooled = (share - began) / (phase.until - began);
        if let Some(lawful_by) = phase.lawful_by {
            let is_due = cooled >= lawful_by;
            extent.aim = if is_due { Aim::OnlyUnlawful } else { Aim::OftenUnlawful };
            if (is_due || done % review_interval < BATCH)
                && !shared.review(draft, &progress.fine_levels, cooled / lawful_by)
            {
                extent.aim = Aim::Anywhere;
            }
        }
        done += batch;
        let temperature = neighbours.mean_move_cost
            * phase.from_temperature
            * (phase.to_temperature / phase.from_temperature).powf(cooled);
        for _ in 0..batch {
            shared.pull(draft, &mut seen);
            let chance = -(1.0 - draft.random.unit()).ln();
            let tolerance = temperature * (SURE_TOLERANCE + (1.0 - SURE_TOLERANCE) * chance);
            let limit = draft.sums.score.plus_cost(tolerance);
            changed.clear();
            if draft.ruin(neighbours, extent) && draft.recreate(neighbours, limit) {
                let originals = draft.journal.originals().iter();
                changed.extend(
                    originals
                        .filter(|old| !old.has_same_order(&draft.solution.routes[old.vehicle]))
                        .map(|old| old.vehicle),
                );
            }
            if changed.is_empty() || !draft.retime(&changed) || draft.sums.score >= limit {
                draft.undo();
            } else {
                shared.push(draft, &changed, &mut seen);
            }
        }
    }
}

impl Draft<'_> {
    /// A quick price leaves them out, and would make this plan look better than those that are found.
    pub(super) fn price_moved_etas(&mut self) {
        let mut vehicles = self.model.vehicle_ids();
        let holds = vehicles.all(|vehicle| self.edit(vehicle, |draft| draft.judge(vehicle, Some(Care::Good))).is_ok());
        if holds && self.update_fleet_cost() { self.keep() } else { self.undo() }
    }

    /// Prices with more care the routes that are about to be kept, and restores the other touched ones, whose
    /// timetables may have suffered. Returns whether the routes still fit together.
    pub(super) fn retime(&mut self, changed: &[VehicleId]) -> bool {
        let minds_etas = self.model.steering.eta_per_s > 0.0;
        if !self.model.needs.timetable && !minds_etas {
            return true;
        }
        for index in 0..self.journal.originals().len() {
            let vehicle = self.journal.originals()[index].vehicle;
            if !changed.contains(&vehicle) {
                self.edit(vehicle, |draft| draft.solution.routes[vehicle].copy_from(&draft.journal.originals()[index]));
            } else if (minds_etas
                || self.model.needs.several_windows
                || !self.solution.routes[vehicle].rests.is_empty())
                && self
                    .edit(vehicle, |draft| {
                        draft.pricer.refresh(draft.model, &mut draft.solution.routes[vehicle], Care::Good)
                    })
                    .is_err()
            {
                return false;
            }
        }
        self.update_fleet_cost()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::NodeId;
    use crate::scenarios::street::{job, request, van, with_model};
    use crate::search::test_plans::plan;

    #[test]
    fn a_plan_that_was_priced_quickly_pays_for_its_moved_etas_before_the_search() {
        with_model(request(&[van("x")], &[job("a", 1), job("b", 2)]), |model| {
            (model.needs.calm, model.needs.plain, model.steering.eta_per_s) = (true, false, 0.01);
            // Alone it would be reached after 20 minutes. The other visit delays it by five.
            model.nodes[NodeId(1)].eta_s = Some(1200);
            let mut draft = Draft::new(model, plan(model, &[[0, 1]]), 1);
            let quick = draft.sums.score.cost;
            draft.price_moved_etas();
            assert_eq!([quick, draft.sums.score.cost].map(f64::round), [20.0, 23.0]);
        });
    }
}
