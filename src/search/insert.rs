//! Puts one shipment into its cheapest place: a scan for likely places, then exact prices for the best few.

use super::draft::Draft;
use super::neighbours::Neighbours;
use super::random::Random;
use super::shortlist::Shortlist;
use crate::model::{JobId, Model, NodeKind, VehicleId};
use crate::schedule::{Care, Collector, Placement, Route, Rule, Scanner};

/// In mean leg costs: a place is priced only if its estimate is this close to the lowest.
const ESTIMATE_MARGIN: f64 = 0.05;
/// The most places that get an exact price, and the most that are kept for it where many break a rule.
const PRICED_PLACES: usize = 3;
const LONG_SHORTLIST: usize = 12;
/// An estimate can be too high, so an exhaustive insertion prices those up to this many times the price to beat.
const DOUBT: f64 = 2.0;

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

/// Scratch space.
pub(super) struct Inserter {
    scanner: Scanner,
    shortlist: Shortlist,
    trial: Route,
    best: Route,
    /// By job, from the first vehicle's start; negative until it is asked for.
    remoteness_s: Vec<i32>,
}

impl Inserter {
    pub fn new(model: &Model) -> Self {
        Self {
            scanner: Scanner::default(),
            shortlist: Shortlist::new(),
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

    #[inline]
    pub fn remoteness_s(&mut self, model: &Model, job: JobId) -> i32 {
        if self.remoteness_s[job] < 0 {
            let from_start = |node| model.vehicles.first().map(|vehicle| model.direct_s(vehicle, vehicle.start, node));
            self.remoteness_s[job] = model.jobs[job].open_nodes().filter_map(from_start).max().unwrap_or(0);
        }
        self.remoteness_s[job]
    }
}

impl Draft<'_> {
    /// Inserts a pending shipment if it has a place that adds less than `bound`. With `neighbours`, only the
    /// ruined routes and their rivals are tried.
    pub(super) fn insert(
        &mut self,
        job: JobId,
        bound: f64,
        diligence: Diligence,
        neighbours: Option<&Neighbours>,
    ) -> bool {
        self.list_candidates(job, neighbours.is_some());
        self.insert_in_listed(job, bound, diligence, neighbours)
    }

    #[inline]
    pub(super) fn insert_in_listed(
        &mut self,
        job: JobId,
        bound: f64,
        diligence: Diligence,
        neighbours: Option<&Neighbours>,
    ) -> bool {
        let model = self.model;
        let has_time_fines = |&vehicle: &VehicleId| self.solution.routes[vehicle].time_fines(model).is_some();
        let mut least = bound;
        if model.needs.plain || self.candidates.vehicles.iter().any(has_time_fines) {
            self.shortlist_places(job, neighbours, 1, bound);
            let Some(&place) = self.inserter.shortlist.places.first() else { return false };
            if self.solution.routes[place.vehicle].takes_plain_insertions(model) {
                self.seat(job, Some(place.vehicle));
                self.edit(place.vehicle, |draft| {
                    draft.pricer.insert_plainly(model, &mut draft.solution.routes[place.vehicle], &place)
                });
                return true;
            }
            self.price_shortlist(job, &mut least, 1, Care::Quick);
        } else {
            least = self.price_best_place(job, bound, diligence, neighbours).unwrap_or(bound);
        }
        if least < bound {
            let mut best = std::mem::take(&mut self.inserter.best);
            if self.journal.original_like(&best).is_none() {
                self.pricer.prepare(model, &mut best);
            }
            self.seat(job, Some(best.vehicle));
            self.replace(&mut best);
            self.inserter.best = best;
            self.update_fleet_cost();
        }
        least < bound
    }

    /// Scans the listed routes, and with `neighbours` also the others that could still beat them.
    #[inline]
    fn shortlist_places(&mut self, job: JobId, neighbours: Option<&Neighbours>, length: usize, bound: f64) {
        let listed = self.candidates.vehicles.len();
        self.inserter.shortlist.reset(length, bound);
        self.scan(job, 0..listed);
        if let Some(neighbours) = neighbours {
            self.list_rivals(job, neighbours, self.inserter.shortlist.bound());
            if self.candidates.vehicles.len() > listed {
                self.scan(job, listed..self.candidates.vehicles.len());
            }
        }
    }

    #[inline]
    fn scan(&mut self, job: JobId, candidates: std::ops::Range<usize>) {
        let inserter = &mut self.inserter;
        let routes = self.candidates.vehicles[candidates].iter().map(|&vehicle| &self.solution.routes[vehicle]);
        inserter.scanner.scan(self.model, routes, job, &mut inserter.shortlist);
    }

    /// Leaves the priced route in `inserter.best`, and returns what it adds.
    fn price_best_place(
        &mut self,
        job: JobId,
        bound: f64,
        diligence: Diligence,
        neighbours: Option<&Neighbours>,
    ) -> Option<f64> {
        /// Bounds the work on a long route for a pair, whose places are many.
        const MOST_PLACES: usize = 2000;
        self.inserter.scanner.fleet_span_s = self.least_span_s();
        let mut least = bound;
        if diligence != Diligence::Exhaustive {
            let length = if self.model.needs.second_guessing { LONG_SHORTLIST } else { PRICED_PLACES };
            self.shortlist_places(job, neighbours, length, bound);
            self.price_shortlist(job, &mut least, PRICED_PLACES, Care::Quick);
            if least < bound || diligence == Diligence::Hasty || !self.inserter.shortlist.is_cut_short {
                return (least < bound).then_some(least);
            }
        }
        let (wanted, care) =
            if diligence == Diligence::Exhaustive { (usize::MAX, Care::Good) } else { (1, Care::Quick) };
        for index in 0..self.candidates.vehicles.len() {
            self.inserter.shortlist.reset(MOST_PLACES, if wanted == 1 { least } else { least.max(least * DOUBT) });
            self.scan(job, index..index + 1);
            self.price_shortlist(job, &mut least, wanted, care);
        }
        (least < bound).then_some(least)
    }

    /// Stops after `wanted` places that keep every rule, or where the estimates are out of the running.
    fn price_shortlist(&mut self, job: JobId, least: &mut f64, mut wanted: usize, care: Care) {
        let mut trial = std::mem::take(&mut self.inserter.trial);
        let margin = if care == Care::Quick { 1.0 - 1e-6 } else { DOUBT };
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
        let route = &self.solution.routes[place.vehicle];
        trial.copy_stops_from(route);
        trial.insert(self.model, place);
        // Most changes put some route back as it was.
        if let Some(original) = self.journal.original_like(trial) {
            trial.copy_from(original);
        } else {
            trial.check_loads_and_windows(self.model, Some(place)).ok()?;
            self.pricer.price_checked(self.model, trial, care).ok()?;
        }
        let added = trial.cost - route.cost;
        if !self.model.needs.fleet_timing {
            return Some(added);
        }
        std::mem::swap(&mut self.solution.routes[place.vehicle], trial);
        self.seats[job] = Some(place.vehicle);
        let fleet_cost = self.fleet_cost();
        self.seats[job] = None;
        std::mem::swap(&mut self.solution.routes[place.vehicle], trial);
        Some(added + fleet_cost? - self.sums.fleet_cost)
    }

    /// A vehicle's route with an absent shipment in its cheapest place, if it has one. The plan stays as it is.
    pub fn best_route_with(&mut self, job: JobId, vehicle: VehicleId) -> Option<Route> {
        self.candidates.vehicles = vec![vehicle];
        self.price_best_place(job, f64::INFINITY, Diligence::Exhaustive, None).map(|_| self.inserter.best.clone())
    }

    /// The rule that most often stands in the way of an absent shipment on one vehicle.
    pub fn obstacle(&mut self, id: JobId, vehicle: VehicleId) -> Option<Rule> {
        let (model, job, route) = (self.model, &self.model.jobs[id], &self.solution.routes[vehicle]);
        let (mut rules, trial) = (Vec::new(), &mut self.inserter.trial);
        let first = job.open_nodes().next()?;
        for gap in model.vehicles[vehicle].injected.held as u32..route.stops.len() as u32 - 1 {
            let second =
                job.nodes(NodeKind::Delivery).next().filter(|_| job.is_open_pair()).map(|delivery| (delivery, gap));
            trial.copy_stops_from(route);
            trial.insert(model, &Placement { second, ..Placement::single(vehicle, first, gap, 0.0) });
            rules.extend(self.pricer.price(model, trial, Care::Quick).err().map(|broken| broken.rule));
        }
        // Windows rule out most places of any shipment, so another rule says more.
        rules.sort_unstable();
        rules.chunk_by(PartialEq::eq).max_by_key(|same| (same[0] != Rule::TimeWindow, same.len())).map(|same| same[0])
    }
}
