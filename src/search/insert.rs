//! Puts one shipment into its cheapest place: a scan for likely places, then exact prices for the best few.

use super::draft::Draft;
use super::neighbours::Neighbours;
use super::random::Random;
use crate::model::{JobId, Kind, Model, VehicleId};
use crate::schedule::{Care, Collector, Placement, Route, Rule, Scanner};

/// The scan overlooks this share of the places that it finds, which varies the result.
const BLINK_RATE: f64 = 0.01;
/// In mean leg costs: a place is priced only if its estimate is this close to the lowest.
const ESTIMATE_MARGIN: f64 = 0.05;
/// The routes of this many nearest visits are tried; fewer where each takes longer to scan.
const NEAR_VISITS: usize = 32;
const NEAR_TIMED_VISITS: usize = 24;
/// The most places that get an exact price, and the most that are kept for it where many break a rule.
const PRICED_PLACES: usize = 3;
const LONG_SHORTLIST: usize = 12;
/// Among many different idle vehicles, this many are tried.
const SAMPLED_SPARES: usize = 6;

/// How many of the places that the scan finds get an exact price.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Diligence {
    /// The best few, while their estimates are in the running.
    Hasty,
    /// The same, and if none of them holds, the best that does in each route.
    Persistent,
    /// All whose estimates are in the running.
    Exhaustive,
}

/// The places with the lowest estimates, in order.
struct Shortlist {
    places: Vec<Placement>,
    length: usize,
    bound: f64,
    /// A place whose estimate is this much above the lowest is not worth keeping.
    margin: f64,
    /// Some place is missing for lack of room.
    is_cut_short: bool,
    blinks: Option<Random>,
}

impl Shortlist {
    fn reset(&mut self, length: usize, bound: f64) {
        self.places.clear();
        (self.length, self.bound, self.is_cut_short) = (length, bound, false);
    }
}

impl Collector for Shortlist {
    #[inline]
    fn bound(&self) -> f64 {
        self.bound
    }

    #[inline]
    fn offer(&mut self, placement: Placement) {
        if self.blinks.as_mut().is_some_and(|random| random.chance(BLINK_RATE)) {
            return;
        }
        if self.places.len() == self.length {
            self.places.pop();
        }
        let at = self.places.iter().rposition(|other| other.estimate <= placement.estimate).map_or(0, |last| last + 1);
        self.places.insert(at, placement);
        self.bound = self.bound.min(self.places[0].estimate + self.margin);
        if self.places.len() == self.length {
            (self.bound, self.is_cut_short) = (self.bound.min(self.places[self.length - 1].estimate), true);
        }
    }
}

/// Scratch space, and what is known of the idle vehicles.
pub(super) struct Inserter {
    scanner: Scanner,
    shortlist: Shortlist,
    candidates: Vec<VehicleId>,
    /// By vehicle, and one more for no vehicle: the number of the last insertion for which it was a candidate.
    listed_in: Vec<u64>,
    insertion: u64,
    /// One vehicle of each class that has no open visits; None after a change to which those are.
    spares: Option<Vec<VehicleId>>,
    trial: Route,
    best: Route,
    /// By job, from the first vehicle's start; negative until it is asked for.
    remoteness_s: Vec<i32>,
}

impl Inserter {
    pub fn new(model: &Model) -> Self {
        Self {
            scanner: Scanner::default(),
            shortlist: Shortlist {
                places: Vec::new(),
                length: 0,
                bound: 0.0,
                margin: f64::INFINITY,
                is_cut_short: false,
                blinks: None,
            },
            candidates: Vec::new(),
            listed_in: vec![0; model.vehicles.len() + 1],
            insertion: 0,
            spares: None,
            trial: Route::default(),
            best: Route::default(),
            remoteness_s: vec![-1; model.jobs.len()],
        }
    }

    /// From now on the scan overlooks a few places, and trusts its estimates where the model lets it.
    pub fn loosen(&mut self, model: &Model, seed: u64, mean_leg_cost: f64) {
        if !model.needs.second_guessing {
            self.shortlist.margin = ESTIMATE_MARGIN * mean_leg_cost;
        }
        self.shortlist.blinks = Some(Random::new(seed));
    }

    /// A route had `before` stops and now has `after`.
    #[inline]
    pub fn note_lengths(&mut self, model: &Model, vehicle: VehicleId, before: usize, after: usize) {
        if before != after && before.min(after) == model.vehicles[vehicle].injected.held + 2 {
            self.spares = None;
        }
    }

    #[inline]
    pub fn remoteness_s(&mut self, model: &Model, job: JobId) -> i32 {
        if self.remoteness_s[job] < 0 {
            let from_start = |node| model.vehicles.first().map(|vehicle| model.direct_s(vehicle, vehicle.start, node));
            self.remoteness_s[job] = model.jobs[job].open_nodes().filter_map(from_start).max().unwrap_or(0);
        }
        self.remoteness_s[job]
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
        let known = self.candidates.len();
        self.candidates.resize(known + seats.len(), VehicleId::default());
        let (candidates, listed_in) = (self.candidates.as_mut_slice(), self.listed_in.as_mut_slice());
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
        self.candidates.truncate(roomy);
    }

    #[inline]
    fn list(&mut self, vehicle: VehicleId) {
        if std::mem::replace(&mut self.listed_in[vehicle], self.insertion) != self.insertion {
            self.candidates.push(vehicle);
        }
    }
}

impl Draft<'_> {
    /// Inserts a pending shipment if it has a place that adds less than `bound`. With `neighbours`, only the
    /// routes near it are tried.
    pub(super) fn insert(
        &mut self,
        job: JobId,
        bound: f64,
        diligence: Diligence,
        neighbours: Option<&Neighbours>,
    ) -> bool {
        let model = self.model;
        self.list_candidates(job, neighbours);
        if !model.needs.plain {
            let found = self.price_best_place(job, bound, diligence).is_some();
            if found {
                let mut best = std::mem::take(&mut self.inserter.best);
                self.pricer.prepare(model, &mut best);
                self.seat(job, Some(best.vehicle));
                self.replace(&mut best);
                self.inserter.best = best;
                self.update_fleet_cost();
            }
            return found;
        }
        self.scan(job, 0..self.inserter.candidates.len(), 1, bound);
        let Some(&place) = self.inserter.shortlist.places.first() else { return false };
        self.seat(job, Some(place.vehicle));
        self.edit(place.vehicle, |draft| {
            draft.pricer.insert_plainly(model, &mut draft.plan.routes[place.vehicle], &place)
        });
        true
    }

    fn list_candidates(&mut self, id: JobId, neighbours: Option<&Neighbours>) {
        let (model, job) = (self.model, &self.model.jobs[id]);
        self.inserter.candidates.clear();
        self.inserter.insertion += 1;
        let is_picky = job.allowed.is_some() || !job.vehicle_costs.is_empty();
        match (&job.allowed, neighbours) {
            (Some(allowed), _) if neighbours.is_none() || allowed.len() <= NEAR_VISITS => {
                self.inserter.candidates.extend(allowed)
            }
            (_, None) if is_picky => self.inserter.candidates.extend(model.vehicle_ids()),
            (_, None) => {
                let busy = model.vehicle_ids().filter(|&vehicle| !self.plan.routes[vehicle].is_empty());
                busy.chain(job.home).for_each(|vehicle| self.inserter.list(vehicle));
                self.list_spares(usize::MAX);
            }
            (_, Some(neighbours)) => {
                let touched = self.journal.originals().iter().map(|route| route.vehicle);
                touched.chain(job.home).for_each(|vehicle| self.inserter.list(vehicle));
                for node in job.open_nodes() {
                    let near = neighbours.of(node).iter().take(if model.needs.timetable {
                        NEAR_TIMED_VISITS
                    } else {
                        NEAR_VISITS
                    });
                    let service_s = model.nodes[node].service_s;
                    self.inserter.list_roomy(near.map(|near| self.seats[near.job]), &self.plan.routes, service_s);
                }
                self.list_spares(SAMPLED_SPARES);
                for _ in 0..if is_picky { SAMPLED_SPARES } else { 0 } {
                    let any = self.random.below(job.allowed.as_ref().map_or(model.vehicles.len(), Vec::len));
                    self.inserter.list(job.allowed.as_ref().map_or(VehicleId(any as u32), |allowed| allowed[any]));
                }
            }
        }
        if self.sums.active_vehicles >= self.max_active_vehicles {
            self.inserter.candidates.retain(|&vehicle| !self.plan.routes[vehicle].is_empty());
        }
    }

    fn list_spares(&mut self, most: usize) {
        let spares = self.inserter.spares.take().unwrap_or_else(|| self.find_spares());
        let first = if spares.len() > most { self.random.below(spares.len()) } else { 0 };
        spares[first..].iter().chain(&spares[..first]).take(most).for_each(|&vehicle| self.inserter.list(vehicle));
        self.inserter.spares = Some(spares);
    }

    pub(super) fn any_spare(&mut self) -> Option<VehicleId> {
        self.inserter.candidates.clear();
        self.inserter.insertion += 1;
        self.list_spares(1);
        self.inserter.candidates.pop()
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

    #[inline]
    fn scan(&mut self, job: JobId, candidates: std::ops::Range<usize>, length: usize, bound: f64) {
        let inserter = &mut self.inserter;
        inserter.shortlist.reset(length, bound);
        let routes = inserter.candidates[candidates].iter().map(|&vehicle| &self.plan.routes[vehicle]);
        inserter.scanner.scan(self.model, routes, job, &mut inserter.shortlist);
    }

    /// Leaves the priced route in `inserter.best`, and returns what it adds.
    fn price_best_place(&mut self, job: JobId, bound: f64, diligence: Diligence) -> Option<f64> {
        /// Bounds the work on a long route for a pair, whose places are many.
        const MOST_PLACES: usize = 2000;
        self.inserter.scanner.fleet_span_s = self.least_span_s();
        let mut least = bound;
        if diligence != Diligence::Exhaustive {
            let length = if self.model.needs.second_guessing { LONG_SHORTLIST } else { PRICED_PLACES };
            self.scan(job, 0..self.inserter.candidates.len(), length, bound);
            self.price_shortlist(job, &mut least, PRICED_PLACES, Care::Quick);
            if least < bound || diligence == Diligence::Hasty || !self.inserter.shortlist.is_cut_short {
                return (least < bound).then_some(least);
            }
        }
        let (wanted, care) =
            if diligence == Diligence::Exhaustive { (usize::MAX, Care::Good) } else { (1, Care::Quick) };
        for index in 0..self.inserter.candidates.len() {
            // An estimate can be too high, so the exhaustive scan is not bounded by the price to beat.
            self.scan(job, index..index + 1, MOST_PLACES, if wanted == 1 { least } else { f64::INFINITY });
            self.price_shortlist(job, &mut least, wanted, care);
        }
        (least < bound).then_some(least)
    }

    /// Stops after `wanted` places that keep every rule, or where the estimates are out of the running.
    fn price_shortlist(&mut self, job: JobId, least: &mut f64, mut wanted: usize, care: Care) {
        let mut trial = std::mem::take(&mut self.inserter.trial);
        let margin = if care == Care::Quick { 1.0 - 1e-6 } else { 2.0 };
        for index in 0..self.inserter.shortlist.places.len() {
            let place = self.inserter.shortlist.places[index];
            if wanted == 0 || place.estimate >= (*least * margin).max(*least - 1e-6 * least.abs()) {
                break;
            }
            let Some(added) = self.price_place(job, &place, &mut trial, care) else { continue };
            wanted -= 1;
            if added < *least {
                *least = added;
                std::mem::swap(&mut trial, &mut self.inserter.best);
            }
        }
        self.inserter.trial = trial;
    }

    fn price_place(&mut self, job: JobId, place: &Placement, trial: &mut Route, care: Care) -> Option<f64> {
        let route = &self.plan.routes[place.vehicle];
        trial.copy_stops_from(route);
        trial.insert(self.model, place);
        self.pricer.price(self.model, trial, care).ok()?;
        let added = trial.cost - route.cost;
        if !self.model.needs.fleet_timing {
            return Some(added);
        }
        std::mem::swap(&mut self.plan.routes[place.vehicle], trial);
        self.seats[job] = Some(place.vehicle);
        let fleet_cost = self.fleet_cost();
        self.seats[job] = None;
        std::mem::swap(&mut self.plan.routes[place.vehicle], trial);
        Some(added + fleet_cost? - self.sums.fleet_cost)
    }

    /// A vehicle's route with an absent shipment in its cheapest place, if it has one. The plan stays as it is.
    pub fn best_route_with(&mut self, job: JobId, vehicle: VehicleId) -> Option<Route> {
        self.inserter.candidates = vec![vehicle];
        self.price_best_place(job, f64::INFINITY, Diligence::Exhaustive).map(|_| self.inserter.best.clone())
    }

    /// The rule that most often stands in the way of an absent shipment on one vehicle.
    pub fn obstacle(&mut self, id: JobId, vehicle: VehicleId) -> Option<Rule> {
        let (model, job, route) = (self.model, &self.model.jobs[id], &self.plan.routes[vehicle]);
        let (mut rules, trial) = (Vec::new(), &mut self.inserter.trial);
        let first = job.open_nodes().next()?;
        for gap in model.vehicles[vehicle].injected.held as u32..route.stops.len() as u32 - 1 {
            let second =
                job.nodes(Kind::Delivery).next().filter(|_| job.is_open_pair()).map(|delivery| (delivery, gap));
            trial.copy_stops_from(route);
            trial.insert(model, &Placement { vehicle, first: (first, gap), second, estimate: 0.0 });
            rules.extend(self.pricer.price(model, trial, Care::Quick).err().map(|broken| broken.rule));
        }
        // Windows rule out most places of any shipment, so another rule says more.
        rules.sort_unstable();
        rules.chunk_by(PartialEq::eq).max_by_key(|same| (same[0] != Rule::TimeWindow, same.len())).map(|same| same[0])
    }
}
