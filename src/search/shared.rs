//! The plan that all threads anneal together, and the best that it has been.
//!
//! Each thread changes its own copy. A change goes into the shared plan unless another thread has changed one of the
//! same routes meanwhile, which is rare, since most changes are rejected. So threads never wait for each other
//! for longer than a copy of a few routes, and many threads walk the same path as one, only sooner.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::draft::{Draft, Sums};
use super::leniency::{FineLevels, Revision};
use super::solution::{Score, Solution};
use crate::model::VehicleId;
use crate::schedule::{Fines, Route};

pub struct SharedSolution {
    /// The number of changes so far, readable without the lock.
    version: AtomicU64,
    state: Mutex<State>,
}

struct State {
    solution: Solution,
    sums: Sums,
    absence: Score,
    /// By vehicle: the version that last changed its route.
    route_versions: Vec<u64>,
    /// The version that last changed which shipments are absent, or how many vehicles are active where that is limited.
    roster_version: u64,
    best: Solution,
    best_score: Score,
    best_version: u64,
    /// The lowest fines, while routes may break their rules.
    least_fines: Option<Fines>,
}

impl SharedSolution {
    /// `best` is what there is to beat, and only a plan that keeps every rule can.
    pub fn new(start: &Draft, best: Solution, best_score: Score, least_fines: Option<Fines>) -> Self {
        let state = State {
            solution: start.solution.clone(),
            sums: start.sums,
            absence: start.solution.absence_score(start.model),
            route_versions: vec![1; start.solution.routes.len()],
            roster_version: 1,
            best,
            best_score,
            best_version: 0,
            least_fines,
        };
        Self { version: AtomicU64::new(1), state: Mutex::new(state) }
    }

    pub fn into_best(self) -> (Solution, Score) {
        let state = self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        (state.best, state.best_score)
    }

    /// A panic in another thread ends the whole search when that thread is joined.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brings a draft that is between changes up to date. `seen` is the version that it has.
    #[inline]
    pub fn pull(&self, draft: &mut Draft, seen: &mut u64) {
        if self.version.load(Ordering::Relaxed) != *seen {
            let state = self.lock();
            state.copy_to(draft, *seen, u64::MAX);
            *seen = self.version.load(Ordering::Relaxed);
        }
    }

    /// Revises the fines, if there are any. Drafts pull the result. Returns whether there still are.
    pub fn review(&self, draft: &mut Draft, levels: &FineLevels, progress: f64) -> bool {
        let (model, mut guard) = (draft.model, self.lock());
        let state = &mut *guard;
        let Some(least) = state.least_fines else { return false };
        let version = self.version.load(Ordering::Relaxed) + 1;
        let is_lenient = |route: &Route| route.fines.is_some() && route.fines != Fines::strict(model);
        let lenient = state.solution.routes.iter().filter(|route| is_lenient(route));
        levels.learn(lenient.clone(), least, progress);
        let revision = Revision::new(lenient, least, progress);
        state.least_fines = revision.and(Some(least));
        for route in state.solution.routes.iter_mut().filter(|route| is_lenient(route)) {
            let fines = revision.map_or_else(|| Fines::strict(model), |revision| Some(revision.fines_of(route)));
            if fines != route.fines {
                draft.pricer.set_fines(model, route, fines);
                state.route_versions[route.vehicle] = version;
            }
        }
        state.sums.score = state.absence.plus_cost(state.solution.route_cost() + state.sums.fleet_cost);
        self.version.store(version, Ordering::Relaxed);
        revision.is_some()
    }

    /// Keeps a draft's complete change if it can be, else undoes it. `changed` are the routes that differ.
    pub fn push(&self, draft: &mut Draft, changed: &[VehicleId], seen: &mut u64) {
        let model = draft.model;
        let changes_absent = draft.changes_absent();
        let changes_roster =
            changes_absent || (draft.max_active_vehicles < model.vehicles.len() && draft.changes_active_count());
        let mut guard = self.lock();
        let state = &mut *guard;
        let version = self.version.load(Ordering::Relaxed) + 1;
        let collides = changed.iter().any(|&vehicle| state.route_versions[vehicle] > *seen)
            || (changes_roster && state.roster_version > *seen)
            || (model.needs.fleet_timing && version > *seen + 1);
        if collides {
            drop(guard);
            return draft.undo();
        }
        for &vehicle in changed {
            let (shared, own) = (&mut state.solution.routes[vehicle], &draft.solution.routes[vehicle]);
            state.sums.active_vehicles =
                state.sums.active_vehicles + usize::from(!own.is_empty()) - usize::from(!shared.is_empty());
            shared.copy_from(own);
            state.route_versions[vehicle] = version;
        }
        if changes_absent {
            draft.solution.absent = draft.absent_now();
            state.solution.absent.clone_from(&draft.solution.absent);
            state.absence = state.solution.absence_score(model);
        }
        if changes_roster {
            state.roster_version = version;
        }
        // Summed afresh, so that rounding never builds up.
        state.sums.fleet_cost = draft.sums.fleet_cost;
        state.sums.score = state.absence.plus_cost(state.solution.route_cost() + state.sums.fleet_cost);
        if state.sums.score < state.best_score && state.solution.routes.iter().all(Route::keeps_its_rules) {
            state.save_best(version);
        }
        state.copy_to(draft, *seen, version);
        self.version.store(version, Ordering::Relaxed);
        *seen = version;
    }
}

impl State {
    /// Copies what changed after version `seen`, except in version `own`.
    fn copy_to(&self, draft: &mut Draft, seen: u64, own: u64) {
        if own != seen + 1 {
            for (route, _) in
                self.solution.routes.iter().zip(&self.route_versions).filter(|&(_, &at)| at > seen && at != own)
            {
                let stale = &mut draft.solution.routes[route.vehicle];
                draft.candidates.note_change(draft.model, route.vehicle, stale.stops.len(), route.stops.len());
                stale.copy_from(route);
                draft.seat_route(route.vehicle);
            }
            if self.roster_version > seen {
                draft.solution.absent.clone_from(&self.solution.absent);
            }
            draft.unseat_absent();
        }
        draft.sums = self.sums;
        draft.begin();
    }

    fn save_best(&mut self, version: u64) {
        let changed = self.solution.routes.iter().zip(&self.route_versions).filter(|&(_, &at)| at > self.best_version);
        changed.for_each(|(route, _)| self.best.routes[route.vehicle].copy_from(route));
        if self.roster_version > self.best_version {
            self.best.absent.clone_from(&self.solution.absent);
        }
        (self.best_score, self.best_version) = (self.sums.score, version);
    }
}
