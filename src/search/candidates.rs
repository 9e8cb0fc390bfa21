//! Which routes a shipment is tried in.

use super::draft::Draft;
use super::neighbours::Neighbours;
use crate::model::{JobId, Model, VehicleId};

/// In mean legs for each visit: a place in a ruined route that costs less than this is hardly ever beaten elsewhere.
const CHEAP_PLACE: f64 = 0.4;
/// A dearer place may be beaten from farther away: this many visits count as near for each mean leg that a visit costs.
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
    /// By vehicle: the time that its route has to spare, if that has been asked for since its last change.
    spare_s: Vec<Option<i32>>,
    /// One vehicle of each class that has no open visits; None after a change to which those are.
    spares: Option<Vec<VehicleId>>,
}

impl Candidates {
    pub fn new(model: &Model) -> Self {
        let (listed_in, spare_s) = (vec![0; model.vehicles.len() + 1], vec![None; model.vehicles.len()]);
        Self { vehicles: Vec::new(), listed_in, insertion: 0, spare_s, spares: None }
    }

    /// A route has changed. It had `before` stops and now has `after`.
    #[inline]
    pub fn note_change(&mut self, model: &Model, vehicle: VehicleId, before: usize, after: usize) {
        self.spare_s[vehicle] = None;
        if before != after && before.min(after) == model.vehicles[vehicle].injected.held + 2 {
            self.spares = None;
        }
    }

    /// Marks up to 64 seats as listed, and returns a bit for each that was not, the last in the lowest. Which ones are
    /// new is hard to predict, so this is written without branches.
    #[inline]
    fn mark_new(&mut self, seats: impl Iterator<Item = Option<VehicleId>>) -> u64 {
        let (listed_in, insertion) = (self.listed_in.as_mut_slice(), self.insertion);
        let nowhere = listed_in.len() - 1;
        listed_in[nowhere] = insertion;
        seats.fold(0, |bits, seat| {
            let listed_in = &mut listed_in[seat.map_or(nowhere, VehicleId::index)];
            2 * bits + u64::from(std::mem::replace(listed_in, insertion) != insertion)
        })
    }

    #[inline]
    fn list(&mut self, vehicle: VehicleId) {
        if std::mem::replace(&mut self.listed_in[vehicle], self.insertion) != self.insertion {
            self.vehicles.push(vehicle);
        }
    }
}

impl Draft<'_> {
    /// With `is_after_ruin`, only the ruined routes and a few others, and [`Self::list_rivals`] should follow.
    pub(super) fn list_candidates(&mut self, id: JobId, is_after_ruin: bool) {
        let (model, job) = (self.model, &self.model.jobs[id]);
        self.candidates.vehicles.clear();
        self.candidates.insertion += 1;
        let is_picky = job.allowed.is_some() || !job.vehicle_costs.is_empty();
        match (&job.allowed, is_after_ruin) {
            (Some(allowed), _) if !is_after_ruin || allowed.len() <= FEW_VEHICLES => {
                allowed.iter().for_each(|&vehicle| self.candidates.list(vehicle))
            }
            (_, false) if is_picky => self.candidates.vehicles.extend(model.vehicle_ids()),
            (_, false) => {
                let busy = model.vehicle_ids().filter(|&vehicle| !self.solution.routes[vehicle].is_empty());
                busy.chain(job.home).for_each(|vehicle| self.candidates.list(vehicle));
                self.list_spares(usize::MAX);
            }
            (_, true) => {
                self.journal.originals().iter().for_each(|route| self.candidates.list(route.vehicle));
                job.home.into_iter().for_each(|vehicle| self.candidates.list(vehicle));
                for _ in 0..if is_picky { SAMPLED_SPARES / 2 } else { 0 } {
                    let any = self.random.below(job.allowed.as_ref().map_or(model.vehicles.len(), Vec::len));
                    self.candidates.list(job.allowed.as_ref().map_or(VehicleId(any as u32), |allowed| allowed[any]));
                }
            }
        }
        self.keep_fleet_limit();
    }

    /// Adds the routes nearby, and the idle vehicles, that may have a place for less than `cost`.
    pub(super) fn list_rivals(&mut self, job: JobId, neighbours: &Neighbours, cost: f64) {
        let visits = if self.model.jobs[job].is_open_pair() { 2.0 } else { 1.0 };
        // Its service costs the same on every route.
        let legs = (cost - self.model.service_cost(job)) / (visits * neighbours.mean_leg_cost);
        if legs > CHEAP_PLACE {
            self.list_near(job, neighbours, (NEAR_VISITS_PER_LEG * legs) as usize);
            self.list_spares(SAMPLED_SPARES);
            self.keep_fleet_limit();
        }
    }

    /// The routes of a shipment's `count` nearest neighbours that have the time for its service.
    #[inline]
    fn list_near(&mut self, job: JobId, neighbours: &Neighbours, count: usize) {
        let model = self.model;
        for node in model.jobs[job].open_nodes().filter(|&node| !model.is_companion(node)) {
            let (all, seats) = (neighbours.of(node), &self.seats);
            for near in all[..count.min(all.len())].chunks(u64::BITS as usize) {
                let mut new = self.candidates.mark_new(near.iter().map(|near| seats[near.job]));
                while let Some(bit) = new.checked_ilog2() {
                    new ^= 1 << bit;
                    let Some(vehicle) = seats[near[near.len() - 1 - bit as usize].job] else { continue };
                    let measure = || self.solution.routes[vehicle].spare_s(model);
                    if *self.candidates.spare_s[vehicle].get_or_insert_with(measure) >= model.nodes[node].service_s {
                        self.candidates.vehicles.push(vehicle);
                    }
                }
            }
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
        for index in first..first + most.min(spares.len()) {
            self.candidates.list(spares[index.checked_sub(spares.len()).unwrap_or(index)]);
        }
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
            .filter(|&vehicle| self.open_visit_count(vehicle) == 0 && self.model.vehicles[vehicle].takes_work());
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
            draft.list_candidates(JobId(0), true);
            for (cost, routes) in [(service + leg / 4.0, 0), (service + leg / 2.0, 12), (service + leg, 20)] {
                draft.list_rivals(JobId(0), &neighbours, cost);
                assert_eq!(draft.candidates.vehicles.len(), routes);
            }
        });
    }
}
