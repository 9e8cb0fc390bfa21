//! One thread's plan, with a journal that undoes a change by restoring only the routes that it touched.

use super::candidates::Candidates;
use super::insert::Inserter;
use super::neighbours::Near;
use super::random::Random;
use super::solution::{Score, Solution};
use crate::model::{JobId, Model, Rank, VehicleId};
use crate::schedule::{Broken, Care, Pricer, Route, Tail, TailScanner};

/// The sums over a plan that are kept up to date.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    /// Of the routes, of the shipments that are left out for good, and of `fleet_cost`.
    pub score: Score,
    /// What routes cost together beyond what they cost alone.
    pub fleet_cost: f64,
    pub active_vehicles: usize,
}

pub struct Draft<'a> {
    pub model: &'a Model<'a>,
    /// During a change, `absent` is as it was before.
    pub solution: Solution,
    pub(super) sums: Sums,
    /// The model's limit, or a lower one while a smaller fleet is tried.
    pub(super) max_active_vehicles: usize,
    pub(super) is_shrinking: bool,
    /// By job: the vehicle that has it, or that has its held visits and nothing of it to place.
    pub(super) seats: Vec<Option<VehicleId>>,
    /// Shipments out of their routes, or taken from the absent, that the change has yet to place or leave out.
    pub(super) pending: Vec<JobId>,
    pub(super) left_out: Vec<JobId>,
    /// By job: the cost of the cheaper leg beside its visit, when that was last in a ruined string.
    pub(super) cheaper_legs: Vec<f32>,
    /// Scratch space for sorting `pending`.
    pub(super) keys: Vec<((Rank, i64), JobId)>,
    /// Scratch space for the stops of a route that a string can be made of.
    pub(super) string_stops: Vec<usize>,
    /// Scratch space for tails that change routes.
    pub(super) tails: [Tail; 2],
    pub(super) tail_scanner: TailScanner,
    /// The visits that ruins centre on, if not all movable ones.
    pub(super) centres: Vec<Near>,
    /// The place among those of the last ruin's centre.
    pub(super) turn: usize,
    pub(super) random: Random,
    pub(super) pricer: Pricer,
    pub(super) candidates: Candidates,
    pub(super) inserter: Inserter,
    pub(super) journal: Journal,
}

#[derive(Default)]
pub(super) struct Journal {
    sums: Sums,
    /// The first `touched` are the routes as they were; the rest are spare buffers.
    routes: Vec<Route>,
    touched: usize,
    is_touched: Vec<bool>,
    seats: Vec<(JobId, Option<VehicleId>)>,
    /// By node: the number of the last change in which its shipment became pending.
    pending_in: Vec<u64>,
    change: u64,
    /// How many absent shipments became pending.
    pub retried: usize,
}

impl Journal {
    /// The routes as they were before the change.
    pub fn originals(&self) -> &[Route] {
        &self.routes[..self.touched]
    }

    /// The route as it was before the change, if it has those visits again.
    #[inline]
    pub fn original_like(&self, route: &Route) -> Option<&Route> {
        self.originals().iter().find(|old| old.vehicle == route.vehicle).filter(|old| old.has_same_order(route))
    }

    #[inline]
    pub fn is_touched(&self, vehicle: VehicleId) -> bool {
        self.is_touched[vehicle]
    }

    /// A buffer for a route's original, unless that is saved already.
    #[inline]
    fn slot(&mut self, vehicle: VehicleId) -> Option<&mut Route> {
        if std::mem::replace(&mut self.is_touched[vehicle], true) {
            return None;
        }
        if self.touched == self.routes.len() {
            self.routes.push(Route::default());
        }
        self.touched += 1;
        Some(&mut self.routes[self.touched - 1])
    }
}

impl<'a> Draft<'a> {
    pub(super) fn new(model: &'a Model<'a>, solution: Solution, seed: u64) -> Self {
        let journal = Journal {
            is_touched: vec![false; model.vehicles.len()],
            pending_in: vec![0; model.nodes.len()],
            ..Journal::default()
        };
        let mut draft = Self {
            model,
            solution,
            sums: Sums::default(),
            max_active_vehicles: model.max_active_vehicles,
            is_shrinking: false,
            seats: vec![None; model.jobs.len()],
            pending: Vec::new(),
            left_out: Vec::new(),
            cheaper_legs: vec![0.0; model.jobs.len()],
            keys: Vec::new(),
            string_stops: Vec::new(),
            tails: Default::default(),
            tail_scanner: TailScanner::default(),
            centres: Vec::new(),
            turn: Random::new(seed).below(model.nodes.len()),
            random: Random::new(seed),
            pricer: Pricer::default(),
            candidates: Candidates::new(model),
            inserter: Inserter::new(model),
            journal,
        };
        model.vehicle_ids().for_each(|vehicle| draft.seat_route(vehicle));
        draft.unseat_absent();
        draft.sums.score = draft.solution.absence_score(model);
        draft.sums.score.cost += draft.solution.route_cost();
        draft.sums.active_vehicles = draft.solution.active_vehicles();
        draft.update_fleet_cost();
        draft.begin();
        draft
    }

    /// A copy with a seed of its own, between changes.
    pub(super) fn fork(&mut self) -> Self {
        let copy = Self::new(self.model, self.solution.clone(), self.random.next());
        Self { max_active_vehicles: self.max_active_vehicles, ..copy }
    }

    pub(super) fn scored(&self) -> (Solution, Score) {
        (self.solution.clone(), self.sums.score)
    }

    pub(super) fn seat_route(&mut self, vehicle: VehicleId) {
        for stop in self.solution.routes[vehicle].visits() {
            self.seats[self.model.nodes[stop.node].job] = Some(vehicle);
        }
    }

    pub(super) fn unseat_absent(&mut self) {
        self.solution.absent.iter().for_each(|&job| self.seats[job] = None);
    }

    pub(super) fn has_movable_visits(&self) -> bool {
        self.model.job_ids().any(|job| self.seats[job].is_some() && self.model.jobs[job].is_movable())
    }

    /// How many visits a route has after its held ones.
    #[inline]
    pub(super) fn open_visit_count(&self, vehicle: VehicleId) -> usize {
        self.solution.routes[vehicle].open_visits(self.model).len()
    }

    /// Starts a change from the plan as it is.
    pub(super) fn begin(&mut self) {
        let journal = &mut self.journal;
        journal.routes[..journal.touched].iter().for_each(|route| journal.is_touched[route.vehicle] = false);
        (journal.sums, journal.touched, journal.retried) = (self.sums, 0, 0);
        journal.change += 1;
        journal.seats.clear();
        self.pending.clear();
        self.left_out.clear();
    }

    /// Takes the change back and starts another.
    pub(super) fn undo(&mut self) {
        let journal = &mut self.journal;
        for original in &mut journal.routes[..journal.touched] {
            let changed = &mut self.solution.routes[original.vehicle];
            self.candidates.note_change(self.model, original.vehicle, changed.stops.len(), original.stops.len());
            std::mem::swap(changed, original);
        }
        journal.seats.iter().rev().for_each(|&(job, seat)| self.seats[job] = seat);
        self.sums = journal.sums;
        self.begin();
    }

    pub(super) fn changes_active_count(&self) -> bool {
        self.sums.active_vehicles != self.journal.sums.active_vehicles
    }

    /// Whether the change, once complete, serves other shipments than before.
    pub(super) fn changes_absent(&self) -> bool {
        let was_absent = |job: &JobId| self.journal.seats.iter().all(|(moved, _)| moved != job);
        self.left_out.len() != self.journal.retried || !self.left_out.iter().all(was_absent)
    }

    /// The shipments that are absent after a complete change.
    pub(super) fn absent_now(&self) -> Vec<JobId> {
        self.solution.absent.iter().filter(|&&job| !self.is_pending(job)).chain(&self.left_out).copied().collect()
    }

    /// Keeps a complete change and starts another.
    pub(super) fn keep(&mut self) {
        self.solution.absent = self.absent_now();
        self.begin();
    }

    /// It is, or was, pending in this change.
    #[inline]
    pub(super) fn is_pending(&self, job: JobId) -> bool {
        self.model.jobs[job]
            .open_nodes()
            .next()
            .is_some_and(|node| self.journal.pending_in[node] == self.journal.change)
    }

    #[inline]
    pub(super) fn seat(&mut self, job: JobId, seat: Option<VehicleId>) {
        self.journal.seats.push((job, std::mem::replace(&mut self.seats[job], seat)));
    }

    /// Makes a movable shipment pending. If it is in a route, [`Self::cut`] must follow for that route.
    #[inline]
    pub(super) fn release(&mut self, job: JobId) {
        if self.is_pending(job) {
            return;
        }
        self.model.jobs[job].open_nodes().for_each(|node| self.journal.pending_in[node] = self.journal.change);
        self.pending.push(job);
        if self.seats[job].is_some() {
            self.seat(job, None);
        } else {
            self.journal.retried += 1;
            self.sums.score -= Score::of_absence(self.model, job);
        }
    }

    /// Takes the released shipments out of a route. After an error the route is unpriced.
    pub(super) fn cut(&mut self, vehicle: VehicleId, care: Option<Care>) -> Result<(), Broken> {
        self.edit(vehicle, |draft| {
            let (route, journal) = (&mut draft.solution.routes[vehicle], &draft.journal);
            route.remove(draft.model, |node| journal.pending_in[node] == journal.change);
            draft.judge(vehicle, care)
        })
    }

    /// Prices and prepares a route that is being edited. With no `care` it is only checked, and [`Self::finish_pricing`]
    /// must follow.
    pub(super) fn judge(&mut self, vehicle: VehicleId, care: Option<Care>) -> Result<(), Broken> {
        let route = &mut self.solution.routes[vehicle];
        match care {
            Some(care) => self.pricer.refresh(self.model, route, care),
            None => route.check_loads_and_windows(self.model, None),
        }
    }

    /// Returns whether the route keeps every rule, if need be after giving up more shipments.
    pub(super) fn finish_pricing(&mut self, vehicle: VehicleId) -> bool {
        let priced = self.edit(vehicle, |draft| {
            let (model, route) = (draft.model, &mut draft.solution.routes[vehicle]);
            draft.pricer.price_checked(model, route, Care::Quick).map(|()| draft.pricer.prepare(model, route))
        });
        priced.is_ok() || self.cut_until_feasible(vehicle, Some(Care::Quick)).is_ok()
    }

    pub(super) fn leave_out(&mut self, job: JobId) {
        self.left_out.push(job);
        self.sums.score += Score::of_absence(self.model, job);
    }

    /// Changes one route in place, keeping the journal and the sums.
    #[inline]
    pub(super) fn edit<T>(&mut self, vehicle: VehicleId, change: impl FnOnce(&mut Self) -> T) -> T {
        let route = &self.solution.routes[vehicle];
        let before = (route.cost, route.stops.len());
        if let Some(original) = self.journal.slot(vehicle) {
            original.copy_from(route);
        }
        let outcome = change(self);
        self.account(vehicle, before);
        outcome
    }

    /// Puts a prepared route into the plan, and leaves a spare buffer in its place.
    pub(super) fn replace(&mut self, route: &mut Route) {
        let vehicle = route.vehicle;
        std::mem::swap(&mut self.solution.routes[vehicle], route);
        let before = (route.cost, route.stops.len());
        if let Some(original) = self.journal.slot(vehicle) {
            std::mem::swap(original, route);
        }
        self.account(vehicle, before);
    }

    #[inline]
    fn account(&mut self, vehicle: VehicleId, (cost, stops): (f64, usize)) {
        let route = &self.solution.routes[vehicle];
        self.sums.score.cost += route.cost - cost;
        self.sums.active_vehicles = self.sums.active_vehicles + usize::from(!route.is_empty()) - usize::from(stops > 2);
        self.candidates.note_change(self.model, vehicle, stops, route.stops.len());
    }
}
