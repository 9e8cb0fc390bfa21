//! Fleet minimisation: empties a route, then works its shipments into the others.
//!
//! Annealing alone seldom gets there, since a vehicle's fixed cost is only saved with its last visit. Here a
//! shipment may be left out at a price that grows while it is, so the hard ones get in and the easy ones make way.

use super::draft::Draft;
use super::insert::Diligence;
use super::neighbours::Neighbours;
use super::ruin::Extent;
use super::solution::Solution;
use crate::model::{Freedom, VehicleId};

/// A vehicle is worth saving if its fixed cost is this many mean legs.
const DEAR_VEHICLE: f64 = 5.0;
/// It gives up after this many iterations for each visit without saving a vehicle.
const PATIENCE_PER_VISIT: usize = 200;
/// Iterations for each visit that let a plan settle before its cost is judged.
const SETTLING_PER_VISIT: usize = 2;
/// In mean leg costs: the temperature, the price of leaving a shipment out, and its growth in each iteration out.
const TEMPERATURE: f64 = 1.5;
const LEAST_PRICE: f64 = 5.0;
const PRICE_GROWTH: f64 = 0.6;

impl Draft<'_> {
    /// Those that are in use, taken together.
    pub(super) fn are_vehicles_dear(&self, mean_leg_cost: f64) -> bool {
        let active = self.solution.routes.iter().filter(|route| !route.is_empty());
        let fixed_cost: f64 = active.map(|route| self.model.vehicles[route.vehicle].fixed_cost).sum();
        fixed_cost >= DEAR_VEHICLE * mean_leg_cost * self.sums.active_vehicles as f64
    }

    /// Works the absent shipments in, then saves dear vehicles for as long as that makes the plan cheaper.
    /// `is_over` is asked once in each iteration.
    pub(super) fn shrink_fleet(&mut self, neighbours: &Neighbours, mut is_over: impl FnMut() -> bool) -> Solution {
        self.is_shrinking = true;
        let (visits, mean_leg_cost) = (neighbours.movable.len(), neighbours.mean_leg_cost);
        let mut prices = vec![LEAST_PRICE * mean_leg_cost; self.model.jobs.len()];
        let (mut cheapest, mut cost_to_beat) = (self.solution.clone(), f64::INFINITY);
        loop {
            let mut patience = PATIENCE_PER_VISIT * visits;
            let mut settling = SETTLING_PER_VISIT * visits;
            while settling > 0 && patience > 0 && !is_over() {
                if self.solution.absent.is_empty() {
                    settling -= 1
                } else {
                    patience -= 1
                }
                if self.reshuffle(neighbours, &prices) {
                    self.keep()
                } else {
                    self.undo()
                }
                self.solution.absent.iter().for_each(|&job| prices[job.index()] += PRICE_GROWTH * mean_leg_cost);
            }
            if !self.solution.absent.is_empty() || self.solution.route_cost() > cost_to_beat {
                return cheapest;
            }
            (cheapest, cost_to_beat) = (self.solution.clone(), self.solution.route_cost());
            if settling > 0 || !self.are_vehicles_dear(mean_leg_cost) || !self.retire_route() {
                return cheapest;
            }
        }
    }

    /// Empties routes until `most` are left, as far as any can be, and lets no other start.
    pub(super) fn retire_down_to(&mut self, most: usize) {
        while self.sums.active_vehicles > most && self.retire_route() {}
        self.max_active_vehicles = most.max(self.sums.active_vehicles);
    }

    /// Empties the route with the fewest visits for its fixed cost, and lets no other start.
    fn retire_route(&mut self) -> bool {
        let model = self.model;
        let is_free = |vehicle: VehicleId| {
            let visits = self.solution.routes[vehicle].visits();
            !visits.is_empty()
                && visits.iter().all(|stop| model.jobs[model.nodes[stop.node].job].freedom == Freedom::Free)
        };
        let effort = |&vehicle: &VehicleId| {
            self.open_visit_count(vehicle) as f64 / (model.vehicles[vehicle].fixed_cost + f64::EPSILON)
        };
        let easiest =
            model.vehicle_ids().filter(|&vehicle| is_free(vehicle)).min_by(|a, b| effort(a).total_cmp(&effort(b)));
        let Some(vehicle) = easiest.filter(|_| self.sums.active_vehicles > 1) else { return false };
        let seats = self.seats.clone();
        self.max_active_vehicles = self.sums.active_vehicles - 1;
        self.take_out(&|job| seats[job] == Some(vehicle)).is_ok()
    }

    /// One ruin and recreate in which a shipment may be left out at its price, unless none is. Returns whether to keep it.
    fn reshuffle(&mut self, neighbours: &Neighbours, prices: &[f64]) -> bool {
        let temperature = TEMPERATURE * neighbours.mean_leg_cost;
        let mut allowance = self.solution.route_cost() - temperature * (1.0 - self.random.unit()).ln();
        if !self.ruin(neighbours, Extent::USUAL) || !self.update_fleet_cost() {
            return false;
        }
        let retried = self.solution.absent.iter().filter(|&&job| self.is_pending(job));
        allowance += retried.map(|&job| prices[job.index()]).sum::<f64>() - self.solution.route_cost();
        self.sort_pending();
        while let Some(job) = self.pending.pop() {
            let before = self.sums.score.cost;
            if self.insert(job, allowance, Diligence::Hasty, Some(neighbours)) {
                allowance -= self.sums.score.cost - before;
            } else {
                self.leave_out(job);
                allowance -= prices[job.index()];
                if allowance < 0.0 || self.solution.absent.is_empty() {
                    return false;
                }
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::JobId;
    use crate::scenarios::street::{job, request, van, with_model};
    use crate::search::test_plans::plan;

    #[test]
    fn the_shortest_routes_retire_and_the_limit_holds_on_every_thread() {
        let jobs = Vec::from_iter((1..7).map(|place| job(&place.to_string(), place)));
        with_model(request(&["x", "y", "z"].map(van), &jobs), |model| {
            let mut draft = Draft::new(model, plan(model, &[&[0, 1][..], &[2], &[3, 4, 5]]), 1);
            draft.retire_down_to(1);
            assert_eq!(draft.solution.absent, [2, 0, 1].map(JobId));
            assert_eq!((draft.sums.active_vehicles, draft.fork().max_active_vehicles), (1, 1));
        });
    }
}
