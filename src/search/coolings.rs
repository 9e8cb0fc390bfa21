//! Cools the whole plan, once or several times: as a sketch, then with fines, then within the rules.

use std::sync::{Mutex, PoisonError};

use super::budget::Progress;
use super::draft::Draft;
use super::fleet_size::FleetSize;
use super::neighbours::Neighbours;
use super::phase::{Phase, better, on_threads, run_phase};
use super::sketch;
use super::solution::{Score, Solution};

/// In iterations for each visit: with fewer, fines do not find their level in time.
const LEAST_LENIENT_ITERATIONS: f64 = 40.0;
/// The shares of the cooling at which a lawful plan is due and at which fines end: as a rule, and in a tight packing.
const LENIENT_SHARES: (f64, f64) = (0.79, 0.86);
const PACKING_SHARES: (f64, f64) = (0.3, 0.75);

#[derive(Clone, Copy)]
pub struct Coolings {
    /// It is rounded so that no thread is idle.
    pub count: usize,
    /// The share of the budget at which the first begins. The last ends with `phase`.
    pub from: f64,
    pub phase: Phase,
    /// Of all together.
    pub iterations_per_visit: f64,
    pub may_sketch: bool,
    pub is_lenient: bool,
}

impl Coolings {
    /// The best plan of each cooling that there was time to begin. They go side by side as far as the threads divide
    /// evenly, since threads on one plan sometimes undo each other's work.
    pub fn run(
        self,
        draft: &mut Draft,
        threads: usize,
        neighbours: &Neighbours,
        progress: &Progress,
    ) -> Vec<(Solution, Score)> {
        let abreast = (1..=self.count).rfind(|&abreast| threads.is_multiple_of(abreast)).unwrap_or(1);
        let turns = (self.count + abreast / 2) / abreast;
        let share = (self.phase.until - self.from) / turns as f64;
        let fleet_size = Mutex::new(FleetSize::default());
        let fleet_size = || fleet_size.lock().unwrap_or_else(PoisonError::into_inner);
        let plans = on_threads(draft, abreast, |own| {
            let cool = |turn: usize| {
                let from = self.from + turn as f64 * share;
                let one = Self {
                    count: 1,
                    from,
                    phase: Phase { until: from + share, ..self.phase },
                    iterations_per_visit: self.iterations_per_visit / (abreast * turns) as f64,
                    ..self
                };
                let limit = fleet_size().next_limit();
                let found = one.cool(own.fork(), limit, threads / abreast, neighbours, progress);
                fleet_size().note(own.model, limit, &found);
                found
            };
            Vec::from_iter((0..turns).take_while(|_| progress.share(false) < self.phase.until).map(cool))
        });
        plans.into_iter().flatten().collect()
    }

    /// Only fines can make room for the work of the vehicles beyond `most_vehicles`, so without them those stay.
    fn cool(
        mut self,
        mut draft: Draft,
        most_vehicles: Option<usize>,
        threads: usize,
        neighbours: &Neighbours,
        progress: &Progress,
    ) -> (Solution, Score) {
        let mut best = draft.scored();
        let sketching = Phase { until: self.from + sketch::SHARE * (self.phase.until - self.from), ..self.phase };
        if self.may_sketch
            && sketch::SHARE * self.iterations_per_visit >= LEAST_LENIENT_ITERATIONS
            && let Some(sketched) = sketch::run(&mut draft, sketching, threads, neighbours, progress)
        {
            (best, draft) = (better(best, sketched.scored()), sketched);
            (self.from, self.phase.from_temperature) = (sketching.until, sketch::RESUMING_TEMPERATURE);
            self.iterations_per_visit *= 1.0 - sketch::SHARE;
        }
        if self.is_lenient && self.iterations_per_visit >= LEAST_LENIENT_ITERATIONS {
            let (lenient, (start, score)) = (self.lenient_part(!draft.solution.absent.is_empty()), draft.scored());
            most_vehicles.into_iter().for_each(|most| draft.retire_down_to(most));
            let found = run_phase(&mut draft, (start, score), lenient, threads, neighbours, progress);
            // If the fines have led nowhere, what is left is a whole cooling of its own.
            if found.1 < score {
                self.phase.from_temperature = lenient.to_temperature;
            }
            best = better(best, found);
        }
        run_phase(&mut draft, best, self.phase, threads, neighbours, progress)
    }

    fn lenient_part(self, is_packing: bool) -> Phase {
        let (lawful_share, share) = if is_packing { PACKING_SHARES } else { LENIENT_SHARES };
        let Phase { from_temperature, to_temperature, until, .. } = self.phase;
        Phase {
            to_temperature: from_temperature * (to_temperature / from_temperature).powf(share),
            until: self.from + share * (until - self.from),
            lawful_by: Some(lawful_share / share),
            ..self.phase
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenarios::street::{job, request, van, with_model};
    use crate::search::budget::Budget;
    use crate::search::test_plans::plan;

    /// The costs of the plans that five coolings give, if so much of the time is gone.
    fn costs(threads: usize, time_used: f64) -> Vec<f64> {
        with_model(request(&[van("x"), van("y")], &[job("a", 1), job("b", 2), job("c", 3)]), |model| {
            let start = plan(model, &[&[0, 2][..], &[1]]);
            let neighbours = Neighbours::new(model, &start.routes, 5.0);
            let time_used = || time_used;
            let progress = Progress::new(Budget::iterations(1_000), &time_used);
            let phase = Phase {
                from_temperature: 1.0,
                to_temperature: 0.1,
                until: 1.0,
                most_iterations: 1_000,
                lawful_by: None,
            };
            let coolings = Coolings {
                count: 5,
                from: 0.0,
                phase,
                iterations_per_visit: 333.0,
                may_sketch: false,
                is_lenient: true,
            };
            let plans = coolings.run(&mut Draft::new(model, start, 1), threads, &neighbours, &progress);
            plans.iter().map(|(_, score)| score.cost.round()).collect()
        })
    }

    #[test]
    fn each_cooling_has_its_turn_and_none_begins_once_the_time_is_over() {
        assert_eq!(costs(1, 0.0), [30.0; 5]);
        assert_eq!(costs(2, 1.0), [0.0; 0]);
    }
}
