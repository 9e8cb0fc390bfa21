//! Takes strings of neighbouring visits out of a few routes (Christiaens and Vanden Berghe, 2020).

use super::draft::Draft;
use super::neighbours::{Near, Neighbours};
use crate::model::VehicleId;

const MEAN_REMOVED: f64 = 10.0;
const LONGEST_STRING: f64 = 10.0;
/// The share of strings that keep a run of visits in their middle, and the chance of that run to end at each visit.
const SPLIT_RATE: f64 = 0.5;
const SPLIT_END_RATE: f64 = 0.1;
/// At most this many absent shipments near the ruin get another try.
const RETRIED: usize = 4;

impl Draft<'_> {
    /// Returns false if it leaves a route that breaks a rule.
    pub(super) fn ruin(&mut self, neighbours: &Neighbours) -> bool {
        let mean_length = neighbours.movable.len() as f64 / self.sums.active_vehicles.max(1) as f64;
        let longest = LONGEST_STRING.min(mean_length).max(1.0);
        let mut strings = 1 + (self.random.unit() * (4.0 * MEAN_REMOVED / (1.0 + longest) - 1.0)) as usize;
        let centre = self.pick_centre(neighbours);
        for near in neighbours.of(centre.node) {
            match self.seats[near.job] {
                Some(vehicle) if !self.journal.is_touched(vehicle) => {
                    if !self.release_string(vehicle, *near, longest as usize) {
                        continue;
                    }
                    if self.cut_until_feasible(vehicle).is_err() {
                        return false;
                    }
                    strings -= 1;
                    if strings == 0 {
                        break;
                    }
                }
                None if self.journal.retried < RETRIED && self.model.jobs[near.job].is_movable() => {
                    self.release(near.job)
                }
                _ => {}
            }
        }
        if let Some(&job) = self.plan.absent.get(self.random.below(self.plan.absent.len())) {
            self.release(job);
        }
        true
    }

    fn pick_centre(&mut self, neighbours: &Neighbours) -> Near {
        if !self.plan.absent.is_empty() && self.random.chance(0.2) {
            let job = self.plan.absent[self.random.below(self.plan.absent.len())];
            let mut nodes = self.model.jobs[job].open_nodes();
            if let Some(node) = nodes.nth(self.random.below(nodes.len())) {
                return Near { node, job };
            }
        }
        neighbours.movable[self.random.below(neighbours.movable.len())]
    }

    /// Releases up to `longest` visits around `near`. False if the route has none to give.
    fn release_string(&mut self, vehicle: VehicleId, near: Near, longest: usize) -> bool {
        let open = self.open_visits(vehicle);
        let first_open = self.model.vehicles[vehicle].injected.held + 1;
        let stops = &self.plan.routes[vehicle].stops;
        let Some(at) = stops.iter().position(|stop| stop.node == near.node).filter(|_| open > 0) else { return false };
        let at = at.saturating_sub(first_open);
        let removed = 1 + self.random.below(longest.min(open));
        let mut kept = 0;
        if removed > 1 && removed < open && self.random.chance(SPLIT_RATE) {
            kept = 1;
            while removed + kept < open && !self.random.chance(SPLIT_END_RATE) {
                kept += 1;
            }
        }
        let length = removed + kept;
        let (earliest, latest) = ((at + 1).saturating_sub(length), at.min(open - length));
        let first = first_open + earliest + self.random.below(latest - earliest + 1);
        let before_kept = if kept > 0 { 1 + self.random.below(removed - 1) } else { removed };
        for index in (first..first + before_kept).chain(first + before_kept + kept..first + length) {
            let job = self.model.nodes[self.plan.routes[vehicle].stops[index].node].job;
            if self.model.jobs[job].is_movable() {
                self.release(job);
            }
        }
        true
    }
}
