//! Puts the pending shipments back, in one of several orders, and gives up as soon as the result cannot be accepted.

use super::draft::Draft;
use super::insert::Diligence;
use super::neighbours::Neighbours;
use super::solution::Score;
use crate::model::JobId;
use crate::schedule::Route;

/// Optional shipments may together pay for a trip that none pays for alone. So this share of changes serves them
/// whatever they cost, and the others for up to so many times their penalties.
const GENEROUS_RATE: f64 = 0.3;
const MOST_PENALTIES_PAID: f64 = 3.0;

impl Draft<'_> {
    /// Returns whether the change is complete with a score below `limit`.
    ///
    /// The service of the shipments that are still to come is paid for in advance, so a hopeless change ends sooner.
    /// That is done only as far as taking them out saved time, since service may as well fill a wait.
    pub(super) fn recreate(&mut self, neighbours: &Neighbours, limit: Score) -> bool {
        if !self.update_fleet_cost() {
            return false;
        }
        self.sort_pending();
        let thrift = (self.random.unit() - GENEROUS_RATE) / (1.0 - GENEROUS_RATE);
        let penalties_paid = (thrift >= 0.0).then_some(MOST_PENALTIES_PAID - (MOST_PENALTIES_PAID - 1.0) * thrift);
        let mut second_chances = if self.model.types.requirements.is_empty() { 0 } else { self.pending.len() };
        let mut owed: f64 = self.pending.iter().map(|&job| self.model.service_cost(job)).sum();
        let reserved_share = if owed > 0.0 { (self.standing_saved() / owed).clamp(0.0, 1.0) } else { 0.0 };
        while let Some(job) = self.pending.pop() {
            owed -= self.model.service_cost(job);
            let limit = limit.plus_cost(-reserved_share * owed.max(0.0));
            let absence = Score::of_absence(self.model, job);
            let affordable =
                if self.sums.score.missing < limit.missing { f64::INFINITY } else { limit.cost - self.sums.score.cost };
            let worth = penalties_paid.filter(|_| absence.missing == 0).map(|times| times * absence.cost);
            let bound = affordable.min(worth.unwrap_or(f64::INFINITY));
            if !self.insert(job, bound, Diligence::Hasty, Some(neighbours)) {
                if second_chances > 0 {
                    self.pending.insert(0, job);
                } else {
                    self.leave_out(job);
                }
            }
            second_chances = second_chances.saturating_sub(1);
            if self.sums.score >= limit {
                return false;
            }
        }
        self.sums.score < limit
    }

    fn standing_saved(&self) -> f64 {
        let saved =
            |old: &Route| old.standing_cost(self.model) - self.solution.routes[old.vehicle].standing_cost(self.model);
        self.journal.originals().iter().map(saved).sum()
    }

    /// The last is placed first.
    pub(super) fn sort_pending(&mut self) {
        let model = self.model;
        let mut pending = std::mem::take(&mut self.pending);
        self.random.shuffle(&mut pending);
        let first_node =
            |job: JobId| model.jobs[job].open_nodes().find(|&node| !model.is_companion(node)).unwrap_or_default();
        let window = |job: JobId| &model.nodes[first_node(job)].window;
        let order = self.random.below(21);
        let mut key = |job: JobId| match order {
            0..3 => 0,
            3..11 => self.inserter.remoteness_s(model, job).into(),
            // Costs are not negative, so their bits are in the same order.
            11..16 => self.cheaper_legs[job].to_bits().into(),
            16 => model.cargo.changes(first_node(job)).first().map_or(0, |change| change.abs()),
            17 => (window(job).open_s - window(job).close_s).into(),
            18..20 => (-window(job).open_s).into(),
            _ => window(job).close_s.into(),
        };
        self.keys.clear();
        self.keys.extend(pending.iter().map(|&job| ((model.jobs[job].rank, key(job)), job)));
        self.keys.sort_by_key(|&(key, _)| key);
        pending.clear();
        pending.extend(self.keys.iter().map(|&(_, job)| job));
        self.pending = pending;
    }
}
