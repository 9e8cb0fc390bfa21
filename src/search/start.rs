//! The first plan: the injected routes, mended where they no longer hold, and then all else that fits.

use std::cmp::Reverse;

use super::districts::{District, MOST_TRIED_EVERYWHERE};
use super::draft::Draft;
use super::insert::Diligence;
use super::solution::{Score, Solution};
use crate::model::{Freedom, JobId, Model, NodeId, Rank, VehicleId};
use crate::schedule::{Broken, Care, Pricer, Route, Rule};
use crate::travel::halves;

const DISTRICT_SHIPMENTS: usize = 128;

/// What a vehicle is bound to do breaks a rule.
#[derive(Clone, Copy, Debug)]
pub struct Infeasible {
    pub vehicle: VehicleId,
    pub node: NodeId,
    /// None: there are more such vehicles than may be active.
    pub rule: Option<Rule>,
}

impl Infeasible {
    pub(super) fn at(route: &Route, broken: Broken) -> Self {
        Self {
            vehicle: route.vehicle,
            node: route.stops[broken.stop.min(route.stops.len() - 1)].node,
            rule: Some(broken.rule),
        }
    }
}

/// The movable shipment to take out of a route that breaks a rule. Promised ones go last; before that, those
/// that may be the cause, by rank, the nearest first.
pub(super) fn scapegoat(model: &Model, route: &Route, broken: Broken) -> Option<JobId> {
    let open = route.visits().iter().zip(1..).skip(model.vehicles[route.vehicle].injected.held);
    let jobs =
        open.map(|(stop, index)| (model.nodes[stop.node].job, index)).filter(|&(job, _)| model.jobs[job].is_movable());
    let least_dear = jobs.min_by_key(|&(job, index): &(JobId, usize)| {
        let is_promised = model.jobs[job].rank == Rank::Promised;
        (is_promised, index > broken.stop, Score::of_absence(model, job).missing, index.abs_diff(broken.stop))
    });
    least_dear.map(|(job, _)| job)
}

fn mended_route(
    model: &Model,
    pricer: &mut Pricer,
    vehicle: VehicleId,
    visits: &[NodeId],
) -> Result<Route, Infeasible> {
    let mut route = Route::new(model, vehicle, visits);
    loop {
        let judged = pricer.check_pairing(model, &route).and_then(|()| {
            pricer.refresh(model, &mut route, Care::Quick).or_else(|_| pricer.refresh(model, &mut route, Care::Final))
        });
        let Err(broken) = judged else { return Ok(route) };
        let job = scapegoat(model, &route, broken).ok_or_else(|| Infeasible::at(&route, broken))?;
        route.remove(model, |node| model.nodes[node].job == job);
        route.recall_times(model);
    }
}

impl<'a> Draft<'a> {
    pub fn from_injected(model: &'a Model<'a>, seed: u64) -> Result<Self, Infeasible> {
        Self::from_visits(model, model.vehicles.iter().map(|vehicle| &vehicle.injected.visits), seed)
    }

    /// What breaks a rule in `solution` is taken out, and put where it fits.
    pub(super) fn mended(model: &'a Model<'a>, solution: &Solution, seed: u64) -> Option<Self> {
        let visits = solution.routes.iter().map(|route| Vec::from_iter(route.nodes()));
        let mut draft = Self::from_visits(model, visits, seed).ok()?;
        draft.fill(Diligence::Hasty, false, || false);
        Some(draft)
    }

    /// `visits` go by vehicle.
    fn from_visits(
        model: &'a Model<'a>,
        visits: impl Iterator<Item: AsRef<[NodeId]>>,
        seed: u64,
    ) -> Result<Self, Infeasible> {
        let mut pricer = Pricer::default();
        let routes =
            model.vehicle_ids().zip(visits).map(|(id, own)| mended_route(model, &mut pricer, id, own.as_ref()));
        let mut solution = Solution { routes: routes.collect::<Result<_, _>>()?, absent: Vec::new() };
        while solution.active_vehicles() > model.max_active_vehicles {
            retire_a_vehicle(model, &mut pricer, &mut solution)?;
        }
        let mut is_placed = vec![false; model.jobs.len()];
        solution.routes.iter().flat_map(|route| route.open_jobs(model)).for_each(|job| is_placed[job] = true);
        solution.absent = model.job_ids().filter(|&job| model.jobs[job].is_movable() && !is_placed[job]).collect();
        let mut draft = Self::new(model, solution, seed);
        draft.untangle()?;
        Ok(draft)
    }

    /// Inserts the absent shipments one by one, highest rank first. A `generous` fill pays more than a penalty.
    /// Returns how many were never tried, because the time was over.
    pub(super) fn fill(&mut self, diligence: Diligence, generous: bool, is_over: impl Fn() -> bool) -> usize {
        let (model, mut untried) = (self.model, self.solution.absent.len());
        loop {
            let mut jobs = self.solution.absent.clone();
            self.random.shuffle(&mut jobs);
            self.sort_by_district(&mut jobs);
            jobs.sort_by_cached_key(|&job| Reverse(Score::of_absence(model, job).missing));
            let mut district = (jobs.len() > MOST_TRIED_EVERYWHERE).then(District::default);
            for &job in jobs.iter().take_while(|_| !is_over()) {
                untried = untried.saturating_sub(1);
                self.release(job);
                let absence = Score::of_absence(model, job);
                let bound = if generous || absence.missing > 0 { f64::INFINITY } else { absence.cost };
                let is_placed = match &mut district {
                    Some(district) => self.insert_nearby(job, bound, diligence, district),
                    None => self.insert(job, bound, diligence, None),
                };
                if !is_placed {
                    self.leave_out(job);
                }
            }
            self.keep();
            // One insertion can make another possible or worth while.
            if self.solution.absent.len() == jobs.len() || self.solution.absent.is_empty() {
                return untried;
            }
        }
    }

    /// District by district, and in each the far stops first, since they shape a route. Taken from the whole map
    /// at once, the far stops would make routes that circle the depot.
    fn sort_by_district(&mut self, jobs: &mut [JobId]) {
        let model = self.model;
        let Some(vehicle) = model.vehicles.first().filter(|_| jobs.len() > DISTRICT_SHIPMENTS) else {
            return jobs.sort_by_cached_key(|&job| Reverse(self.inserter.remoteness_s(model, job)));
        };
        let last_node = |job: JobId| model.jobs[job].open_nodes().last().unwrap_or_default();
        let apart_s = |from: JobId, to: JobId| model.direct_s(vehicle, last_node(from), last_node(to));
        halves(jobs, apart_s).into_iter().for_each(|half| self.sort_by_district(half));
    }

    /// Makes the movable shipments for which `leaves` holds absent, and any others that cannot stay without them.
    /// After an error the plan is as it was.
    pub fn take_out(&mut self, leaves: &dyn Fn(JobId) -> bool) -> Result<(), Infeasible> {
        let model = self.model;
        let seated = model.job_ids().filter(|&job| model.jobs[job].is_movable() && leaves(job));
        let seated: Vec<_> = seated.filter_map(|job| Some((job, self.seats[job]?))).collect();
        seated.iter().for_each(|&(job, _)| self.release(job));
        for &(_, vehicle) in &seated {
            if !self.journal.is_touched(vehicle)
                && let Err(broken) = self.cut_until_feasible(vehicle, Some(Care::Quick))
            {
                let infeasible = Infeasible::at(&self.solution.routes[vehicle], broken);
                self.undo();
                return Err(infeasible);
            }
        }
        std::mem::take(&mut self.pending).into_iter().for_each(|job| self.leave_out(job));
        self.update_fleet_cost();
        self.keep();
        Ok(())
    }

    /// Like [`Self::cut`], taking out further shipments for as long as the route breaks a rule.
    pub(super) fn cut_until_feasible(&mut self, vehicle: VehicleId, care: Option<Care>) -> Result<(), Broken> {
        while let Err(broken) = self.cut(vehicle, care) {
            self.release(scapegoat(self.model, &self.solution.routes[vehicle], broken).ok_or(broken)?);
        }
        Ok(())
    }

    /// For goods on board whose delivery found no place.
    pub(super) fn why_undeliverable(&mut self, job: JobId) -> Infeasible {
        let own = &self.model.jobs[job];
        let vehicle = own.home.unwrap_or_default();
        let (Freedom::Aboard { pickup: node }, false) = (own.freedom, self.model.vehicles[vehicle].takes_work()) else {
            let rule = self.obstacle(job, vehicle).unwrap_or(Rule::Precedence);
            return Infeasible { vehicle, node: own.open_nodes().next().unwrap_or_default(), rule: Some(rule) };
        };
        Infeasible { vehicle, node, rule: Some(Rule::Pairing) }
    }
}

/// Empties the route with the least to lose.
fn retire_a_vehicle(model: &Model, pricer: &mut Pricer, solution: &mut Solution) -> Result<(), Infeasible> {
    let loss = |route: &Route| {
        let jobs = route.visits().iter().map(|stop| model.nodes[stop.node].job);
        let is_bound = |job: JobId| model.jobs[job].freedom != Freedom::Free;
        (
            jobs.clone().any(is_bound),
            jobs.map(|job| Score::of_absence(model, job).missing).sum::<u128>(),
            route.stops.len(),
        )
    };
    let Some(route) = solution.routes.iter_mut().filter(|route| !route.is_empty()).min_by_key(|route| loss(route))
    else {
        return Ok(());
    };
    if loss(route).0 {
        return Err(Infeasible { vehicle: route.vehicle, node: route.stops[1].node, rule: None });
    }
    route.remove(model, |_| true);
    pricer.refresh(model, route, Care::Final).map_err(|broken| Infeasible::at(route, broken))
}
