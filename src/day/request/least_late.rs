//! The order of a vehicle's obligations that breaks its rules least, as far as moving single steps finds it.

use super::witness::{Step, Timing, Witness};

impl Witness<'_> {
    /// The first `placed` stops in their order, each break where the plan before had it, and the end.
    pub fn as_planned(&self, placed: usize) -> Vec<Step> {
        let mut steps: Vec<Step> = (0..placed).map(Step::Visit).chain([Step::End]).collect();
        let mut at = 0;
        for &(_, pause, planned_s) in &self.breaks {
            let due_s = planned_s.unwrap_or(pause.earliest_s);
            let is_fixed = pause.earliest_s < self.route.floor_s && pause.earliest_s == pause.latest_s;
            let is_earlier =
                |step: &&Step| matches!(**step, Step::Visit(stop) if self.stops[stop].planned_s < Some(due_s));
            at += steps[at..].iter().take_while(is_earlier).filter(|_| !is_fixed).count();
            steps.insert(at, Step::Break);
            at += 1;
        }
        steps
    }

    /// Puts a stop where it does least harm.
    pub fn insert(&mut self, steps: &mut Vec<Step>, stop: usize) {
        self.keep_hops();
        let end = steps.iter().position(|&step| step == Step::End).unwrap_or(0);
        let mut timing = Timing::default();
        let best = (self.first_free(steps)..=end).rev().min_by_key(|&at| {
            steps.insert(at, Step::Visit(stop));
            let score = self.drive(steps, &mut timing);
            steps.remove(at);
            score
        });
        steps.insert(best.unwrap_or(end), Step::Visit(stop));
    }

    /// Moves single steps while that lessens the breach, and the budget of steps driven lasts.
    pub fn improve(&mut self, steps: &mut Vec<Step>, mut budget: usize) {
        self.keep_hops();
        let mut timing = Timing::default();
        let mut score = self.drive(steps, &mut timing);
        let visits = self.stops.iter().enumerate().skip(self.route.held()).filter(|(_, stop)| !stop.is_ordered);
        let breaks = (0..self.breaks.len()).map(|nth| (Step::Break, nth));
        let movable: Vec<_> = breaks.chain(visits.map(|(stop, _)| (Step::Visit(stop), 0))).collect();
        let mut untried = movable.len();
        for &(step, nth) in movable.iter().cycle() {
            if untried == 0 || score.is_clean() || budget < steps.len().pow(2) {
                return;
            }
            (untried, budget) = (untried - 1, budget - steps.len().pow(2));
            let Some(from) = (0..steps.len()).filter(|&at| steps[at] == step).nth(nth) else { continue };
            steps.remove(from);
            let end = steps.iter().position(|&step| step == Step::End).unwrap_or(0);
            let places = if step == Step::Break { 0..=steps.len() } else { self.first_free(steps)..=end };
            let tried = places.map(|at| {
                steps.insert(at, step);
                let score = self.drive(steps, &mut timing);
                steps.remove(at);
                (score, at)
            });
            let better = tried.min().filter(|(best, _)| best.breach() < score.breach());
            steps.insert(better.map_or(from, |(_, at)| at), step);
            if let Some((best, _)) = better {
                (score, untried) = (best, movable.len());
            }
        }
    }

    fn first_free(&self, steps: &[Step]) -> usize {
        steps
            .iter()
            .rposition(|&step| matches!(step, Step::Visit(stop) if stop < self.route.held()))
            .map_or(0, |last| last + 1)
    }
}
