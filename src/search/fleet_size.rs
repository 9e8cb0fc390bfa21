//! Tells which of several coolings get a vehicle fewer.
//!
//! Heat spreads the load evenly, so a cooling seldom ends with the fewest vehicles that can carry it. Only a cooling can tell
//! whether that is cheaper. So one tries it, and the others follow while such plans are cheaper in the mean.

use super::solution::{Score, Solution};
use crate::model::Model;
use crate::schedule::loads;

#[derive(Default)]
pub struct FleetSize {
    /// Of the finished coolings: those without a limit, and those with it.
    free_costs: Vec<f64>,
    limited_costs: Vec<f64>,
    /// One less than the cheapest plan has, if that is the fewest for the loads. It stays once it is tried.
    limit: Option<usize>,
    is_tried: bool,
}

impl FleetSize {
    /// The most vehicles for the cooling that begins now.
    pub fn next_limit(&mut self) -> Option<usize> {
        let limit = self.limit?;
        let mean = |costs: &[f64]| Some(costs.iter().sum::<f64>() / costs.len() as f64).filter(|_| !costs.is_empty());
        let is_cheaper = mean(&self.limited_costs).is_some_and(|cost| Some(cost) < mean(&self.free_costs));
        (!std::mem::replace(&mut self.is_tried, true) || is_cheaper).then_some(limit)
    }

    /// Takes the result of a cooling that had `limit`.
    pub fn note(&mut self, model: &Model, limit: Option<usize>, (plan, score): &(Solution, Score)) {
        if !self.is_tried && self.free_costs.iter().all(|&cost| score.cost < cost) {
            let (count, fullness) = (plan.active_vehicles(), loads::fullness(model, |id| !plan.routes[id].is_empty()));
            // It is a whole number of vehicles where they are exactly full, and rounding must not add one.
            let fewest = (fullness * count as f64 - 1e-9).ceil() as usize;
            self.limit = (count > 1 && fewest == count - 1).then_some(fewest);
        }
        if limit.is_some() { &mut self.limited_costs } else { &mut self.free_costs }.push(score.cost);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::scenarios::street::{job, parcel, request, van, with, with_model};
    use crate::search::test_plans::plan;

    /// The limit of each cooling, if they end at these costs with parcels of these sizes on three vans that each hold 7.
    fn limits(sizes: [i64; 3], costs: [f64; 5]) -> [Option<usize>; 5] {
        let parcels = sizes.map(|size| parcel(&size.to_string(), 1, size));
        with_model(request(&["x", "y", "z"].map(van), &parcels), |model| {
            let mut size = FleetSize::default();
            costs.map(|cost| {
                let limit = size.next_limit();
                size.note(model, limit, &(plan(model, &[[0], [1], [2]]), Score { missing: 0, cost }));
                limit
            })
        })
    }

    #[test]
    fn a_vehicle_fewer_is_tried_once_if_it_is_the_fewest_and_again_while_it_is_cheaper() {
        assert_eq!(limits([7, 4, 3], [10.0, 11.0, 10.0, 10.0, 10.0]), [None, Some(2), None, None, None]);
        assert_eq!(limits([7, 4, 3], [10.0, 9.0, 10.5, 12.0, 10.0]), [None, Some(2), Some(2), Some(2), None]);
        for too_full_or_roomy in [[7, 5, 3], [1, 2, 4]] {
            assert_eq!(limits(too_full_or_roomy, [10.0; 5]), [None; 5]);
        }
    }

    #[test]
    fn a_fleet_that_can_carry_nothing_is_not_made_smaller() {
        let vans = ["x", "y"].map(|label| with(van(label), json!({"loadLimits": {"units": {"maxLoad": 0}}})));
        with_model(request(&vans, &[job("a", 1), job("b", 2), parcel("c", 3, 1)]), |model| {
            let mut size = FleetSize::default();
            size.note(model, None, &(plan(model, &[[0], [1]]), Score::default()));
            assert_eq!(size.next_limit(), None);
        });
    }
}
