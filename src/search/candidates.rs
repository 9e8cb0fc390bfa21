//! Which routes a shipment is tried in.

use std::ops::Range;

use super::draft::Draft;
use super::neighbours::Neighbours;
use crate::model::{JobId, Model, VehicleId};
use crate::schedule::Route;

/// The routes of this many nearest visits are tried.
const NEAR_VISITS: usize = 6;
/// A dear place may be beaten from farther away: this many visits count as near for each mean leg that a visit costs.
const NEAR_VISITS_PER_LEG: f64 = 24.0;
/// A shipment that allows no more vehicles than this is tried on them all.
const FEW_VEHICLES: usize = 10;
/// Among many different idle vehicles, this many are tried.
const SAMPLED_SPARES: usize = 6;

pub(super) struct Candidates {
    pub vehicles: Vec<VehicleId>,
    /// By vehicle, and one more for no vehicle: the number of the last insertion for which it was listed.
    listed_in: Vec<u64>,
    insertion: u64,
    /// One vehicle of each class that has no open visits; None after a change to which those are.
    spares: Option<Vec<VehicleId>>,
}

impl Candidates {
    pub fn new(model: &Model) -> Self {
        Self { vehicles: Vec::new(), listed_in: vec![0; model.vehicles.len() + 1], insertion: 0, spares: None }
    }

    /// A route had `before` stops and now has `after`.
    #[inline]
    pub fn note_lengths(&mut self, model: &Model, vehicle: VehicleId, before: usize, after: usize) {
        if before != after && before.min(after) == model.vehicles[vehicle].injected.held + 2 {
            self.spares = None;
        }
    }

    /// Lists the vehicles that have `service_s` to spare somewhere. Which ones are new is hard to predict, so
    /// this is written without branches.
    #[inline]
    fn list_roomy(
        &mut self,
        seats: impl ExactSizeIterator<Item = Option<VehicleId>>,
        routes: &[Route],
        service_s: i32,
    ) {
        let known = self.vehicles.len();
        self.vehicles.resize(known + seats.len(), VehicleId::default());
        let (candidates, listed_in) = (self.vehicles.as_mut_slice(), self.listed_in.as_mut_slice());
        let nowhere = listed_in.len() - 1;
        listed_in[nowhere] = self.insertion;
        let mut count = known;
        for seat in seats {
            let index = seat.map_or(nowhere, VehicleId::index);
            candidates[count] = VehicleId(index as u32);
            count += usize::from(std::mem::replace(&mut listed_in[index], self.insertion) != self.insertion);
        }
        let mut roomy = known;
        for index in known..count {
            candidates[roomy] = candidates[index];
            roomy += usize::from(routes[candidates[index].index()].spare_s >= service_s);
        }
        self.vehicles.truncate(roomy);
    }

    #[inline]
    fn list(&mut self, vehicle: VehicleId) {
        if std::mem::replace(&mut self.listed_in[vehicle], self.insertion) != self.insertion {
            self.vehicles.push(vehicle);
        }
    }
}

impl Draft<'_> {
    /// With `neighbours`, only the routes near the shipment and a few others.
    pub(super) fn list_candidates(&mut self, id: JobId, neighbours: Option<&Neighbours>) {
        let (model, job) = (self.model, &self.model.jobs[id]);
        self.candidates.vehicles.clear();
        self.candidates.insertion += 1;
        let is_picky = job.allowed.is_some() || !job.vehicle_costs.is_empty();
        match (&job.allowed, neighbours) {
            (Some(allowed), _) if neighbours.is_none() || allowed.len() <= FEW_VEHICLES => {
                allowed.iter().for_each(|&vehicle| self.candidates.list(vehicle))
            }
            (_, None) if is_picky => self.candidates.vehicles.extend(model.vehicle_ids()),
            (_, None) => {
                let busy = model.vehicle_ids().filter(|&vehicle| !self.solution.routes[vehicle].is_empty());
                busy.chain(job.home).for_each(|vehicle| self.candidates.list(vehicle));
                self.list_spares(usize::MAX);
            }
            (_, Some(neighbours)) => {
                let touched = self.journal.originals().iter().map(|route| route.vehicle);
                touched.chain(job.home).for_each(|vehicle| self.candidates.list(vehicle));
                self.list_near(id, neighbours, 0..NEAR_VISITS);
                self.list_spares(SAMPLED_SPARES);
                for _ in 0..if is_picky { SAMPLED_SPARES / 2 } else { 0 } {
                    let any = self.random.below(job.allowed.as_ref().map_or(model.vehicles.len(), Vec::len));
                    self.candidates.list(job.allowed.as_ref().map_or(VehicleId(any as u32), |allowed| allowed[any]));
                }
            }
        }
        self.keep_fleet_limit();
    }

    /// Adds the routes that may have a place for less than `cost`, though they are not among the nearest.
    pub(super) fn list_farther(&mut self, job: JobId, neighbours: &Neighbours, cost: f64) {
        let visits = if self.model.jobs[job].is_open_pair() { 2.0 } else { 1.0 };
        // Its service costs the same on every route.
        let avoidable = cost - self.model.service_cost(job);
        let count = (NEAR_VISITS_PER_LEG * avoidable / (visits * neighbours.mean_leg_cost)) as usize;
        if count > NEAR_VISITS {
            self.list_near(job, neighbours, NEAR_VISITS..count);
        }
    }

    /// The routes of a shipment's neighbours, by their `ranks` in nearness.
    #[inline]
    fn list_near(&mut self, job: JobId, neighbours: &Neighbours, ranks: Range<usize>) {
        let model = self.model;
        for node in model.jobs[job].open_nodes().filter(|&node| !model.is_companion(node)) {
            let near = neighbours.of(node).iter().take(ranks.end).skip(ranks.start);
            let service_s = model.nodes[node].service_s;
            self.candidates.list_roomy(near.map(|near| self.seats[near.job]), &self.solution.routes, service_s);
        }
    }

    /// These routes, and up to `spares` idle vehicles that differ.
    pub(super) fn list_given(&mut self, vehicles: impl Iterator<Item = VehicleId>, spares: usize) {
        self.candidates.vehicles.clear();
        self.candidates.insertion += 1;
        vehicles.for_each(|vehicle| self.candidates.list(vehicle));
        if spares > 0 {
            self.list_spares(spares);
        }
        self.keep_fleet_limit();
    }

    #[inline]
    fn keep_fleet_limit(&mut self) {
        if self.sums.active_vehicles >= self.max_active_vehicles {
            self.candidates.vehicles.retain(|&vehicle| !self.solution.routes[vehicle].is_empty());
        }
    }

    fn list_spares(&mut self, most: usize) {
        let spares = self.candidates.spares.take().unwrap_or_else(|| self.find_spares());
        let first = if spares.len() > most { self.random.below(spares.len()) } else { 0 };
        spares[first..].iter().chain(&spares[..first]).take(most).for_each(|&vehicle| self.candidates.list(vehicle));
        self.candidates.spares = Some(spares);
    }

    pub(super) fn any_spare(&mut self) -> Option<VehicleId> {
        self.candidates.vehicles.clear();
        self.candidates.insertion += 1;
        self.list_spares(1);
        self.candidates.vehicles.pop()
    }

    fn find_spares(&self) -> Vec<VehicleId> {
        let mut has_spare = vec![false; self.model.vehicles.len()];
        let idle = self
            .model
            .vehicle_ids()
            .filter(|&vehicle| self.open_visits(vehicle) == 0 && self.model.vehicles[vehicle].takes_work());
        idle.filter(|&vehicle| !std::mem::replace(&mut has_spare[self.model.vehicles[vehicle].class as usize], true))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::scenarios::street::{job, request, van, with, with_model};
    use crate::search::test_plans::plan;

    #[test]
    fn a_dear_detour_widens_the_choice_of_routes_and_a_dear_service_does_not() {
        let labels = Vec::from_iter((0..20).map(|index| index.to_string()));
        let vans = Vec::from_iter(labels.iter().map(|label| with(van(label), json!({"costPerHour": 3600}))));
        with_model(request(&vans, &Vec::from_iter(labels.iter().map(|label| job(label, 1)))), |model| {
            let solution = plan(model, &Vec::from_iter((0..20).map(|job| [job])));
            let (service, leg) = (300.0, 24.0);
            let neighbours = Neighbours::new(model, &solution.routes, leg);
            let mut draft = Draft::new(model, solution, 1);
            draft.list_candidates(JobId(0), Some(&neighbours));
            for (cost, routes) in [(service, NEAR_VISITS), (service + leg / 2.0, 12)] {
                draft.list_farther(JobId(0), &neighbours, cost);
                assert_eq!(draft.candidates.vehicles.len(), routes);
            }
        });
    }
}
