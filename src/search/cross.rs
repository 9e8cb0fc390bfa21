//! Puts some routes of another plan in the place of those that serve nearly the same shipments (selective route exchange:
//! Nagata and Kobayashi, 2010). The shipments on which the two sets of routes differ are the seam.

use super::draft::Draft;
use super::neighbours::Neighbours;
use super::solution::Solution;
use crate::model::{Freedom, JobId, VehicleId};
use crate::schedule::{Care, Route, Tail};

/// So many crossings are made for each one that is annealed.
const CROSSINGS: usize = 8;
/// A crossing takes up to this share of the routes, and up to this many.
const MOST_ROUTES: (f64, usize) = (0.3, 20);
/// In visits: a route that matches so much worse than the best may be picked instead.
const MATCHING_NOISE: f64 = 4.0;
/// In mean leg costs, what annealing may be hoped to save: in any crossing, and for each shipment of its seam.
const HOPED_SAVING: (f64, f64) = (0.5, 0.1);
/// The share of crossings in which the plan's other routes keep the shipments that the donor's routes have too.
const KEEPING_RATE: f64 = 0.5;
/// Ruins centre on this many visits nearest to each visit of the seam.
const SEAM_WIDTH: usize = 5;

/// The plan that gives routes.
struct Donor<'a> {
    routes: &'a Vec<Route>,
    /// By job.
    seats: Vec<Option<VehicleId>>,
}

/// Routes of one plan, picked to match those of the other.
struct Side {
    picked: Vec<VehicleId>,
    /// By vehicle: how many of its visits are in the other side's routes.
    matched: Vec<usize>,
}

impl Draft<'_> {
    /// The most promising of several crossings, if any may beat this plan. Its ruins centre on the seam.
    ///
    /// Both plans have the same fines, so that their routes have chosen windows and breaks alike.
    pub(super) fn crossed(
        mut self,
        donor: &Solution,
        neighbours: &Neighbours,
        is_over: impl Fn() -> bool,
    ) -> Option<Self> {
        let (model, leg) = (self.model, neighbours.mean_leg_cost);
        let mut seats = vec![None; model.jobs.len()];
        donor.routes.iter().for_each(|route| route.open_jobs(model).for_each(|job| seats[job] = Some(route.vehicle)));
        let donor = Donor { routes: &donor.routes, seats };
        let (mut best, mut to_beat) = (None, self.sums.score.plus_cost(HOPED_SAVING.0 * leg));
        for _ in (0..CROSSINGS).take_while(|_| !is_over()) {
            let centre = neighbours.movable[self.random.below(neighbours.movable.len())].job;
            if let Some(seam) = donor.seats[centre].and_then(|first| self.take_routes(&donor, first)) {
                let hoped = HOPED_SAVING.1 * leg * seam.len() as f64;
                if self.recreate(neighbours, to_beat.plus_cost(hoped)) && self.has_new_route() && self.retime_touched()
                {
                    to_beat = self.sums.score.plus_cost(-hoped);
                    best = Some((Solution { routes: self.solution.routes.clone(), absent: self.absent_now() }, seam));
                }
            }
            self.undo();
        }
        let (solution, seam) = best?;
        let mut child = Draft::new(model, solution, self.random.next());
        let nodes = seam.iter().flat_map(|&job| model.jobs[job].open_nodes()).filter(|&node| !model.is_companion(node));
        child.centres.extend(nodes.flat_map(|node| neighbours.of(node).iter().take(SEAM_WIDTH)));
        child.centres.sort_unstable_by_key(|near| near.node);
        child.centres.dedup_by_key(|near| near.node);
        child.random.shuffle(&mut child.centres);
        Some(child)
    }

    /// The change has done more than to put routes back, on the same vehicles or on others like them.
    fn has_new_route(&self) -> bool {
        let (originals, class) = (self.journal.originals(), |route: &Route| self.model.vehicles[route.vehicle].class);
        let is_old = |new: &Route| originals.iter().any(|old| class(old) == class(new) && old.nodes().eq(new.nodes()));
        !originals.iter().map(|old| &self.solution.routes[old.vehicle]).all(is_old)
    }

    fn retime_touched(&mut self) -> bool {
        self.retime(&Vec::from_iter(self.journal.originals().iter().map(|old| old.vehicle)))
    }

    /// The donor's routes, from `first` on, and those of this plan that they replace. The sides pick in turn.
    fn match_routes(&mut self, donor: &Donor, first: VehicleId) -> [Vec<VehicleId>; 2] {
        let model = self.model;
        let most = MOST_ROUTES.1.min(1 + (MOST_ROUTES.0 * self.sums.active_vehicles as f64) as usize);
        let plans = [(donor.routes, &donor.seats), (&self.solution.routes, &self.seats)];
        let mut sides = [(); 2].map(|()| Side { picked: Vec::new(), matched: vec![0; model.vehicles.len()] });
        let mut next = Some(first);
        for (side, other) in [(0, 1), (1, 0)].repeat(1 + self.random.below(most)) {
            let Some(vehicle) = next else { break };
            sides[side].picked.push(vehicle);
            let ((routes, seats), Side { picked, matched }) = (plans[other], &mut sides[other]);
            plans[side].0[vehicle].open_jobs(model).filter_map(|job| seats[job]).for_each(|seat| matched[seat] += 1);
            let fit = |own: VehicleId| {
                let surplus = 2.0 * matched[own] as f64 - routes[own].open_jobs(model).len() as f64;
                (surplus + MATCHING_NOISE * self.random.unit(), own)
            };
            let touched = model.vehicle_ids().filter(|own| matched[*own] > 0 && !picked.contains(own));
            next = touched.map(fit).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, own)| own);
        }
        let [given, Side { picked, matched }] = sides;
        let is_mostly_given =
            |own: &VehicleId| 2 * matched[*own] > self.open_visit_count(*own) && !picked.contains(own);
        [given.picked, picked.iter().copied().chain(model.vehicle_ids().filter(is_mostly_given)).collect()]
    }

    /// A vehicle for each of the donor's routes: one like its own that is replaced or idle, or else its own.
    fn find_takers(&self, donor: &Donor, givers: &[VehicleId], replaced: &[VehicleId]) -> Option<Vec<VehicleId>> {
        let (model, mut takers) = (self.model, Vec::new());
        let is_free = |route: &Route| route.open_jobs(model).all(|job| model.jobs[job].freedom == Freedom::Free);
        for &giver in givers {
            let can_take = |&own: &VehicleId| {
                model.vehicles[own].class == model.vehicles[giver].class
                    && !takers.contains(&own)
                    && (own == giver || (is_free(&self.solution.routes[own]) && is_free(&donor.routes[giver])))
            };
            let idle = model.vehicle_ids().filter(|&own| self.open_visit_count(own) == 0);
            takers.push(replaced.iter().copied().chain(idle).chain([giver]).find(can_take)?);
        }
        Some(takers)
    }

    /// Begins a change, and leaves pending what the donor's routes lack. Returns the seam; None if a rule is broken.
    fn take_routes(&mut self, donor: &Donor, first: VehicleId) -> Option<Vec<JobId>> {
        let model = self.model;
        let [givers, mut losers] = self.match_routes(donor, first);
        let takers = self.find_takers(donor, &givers, &losers)?;
        losers.retain(|own| !takers.contains(own));
        let is_movable = |job: &JobId| model.jobs[*job].is_movable();
        let replaced = takers.iter().chain(&losers).flat_map(|&own| self.solution.routes[own].open_jobs(model));
        Vec::from_iter(replaced.filter(is_movable)).into_iter().for_each(|job| self.release(job));

        let (mut seam, is_keeping) = (Vec::new(), self.random.chance(KEEPING_RATE));
        for job in givers.iter().flat_map(|&giver| donor.routes[giver].open_jobs(model)).filter(is_movable) {
            let seat = self.seats[job];
            seam.extend(seat.and(Some(job)));
            if seat.is_none() || !is_keeping {
                losers.extend(seat.filter(|seat| !losers.contains(seat)));
                self.release(job);
            }
        }
        losers.iter().try_for_each(|&loser| self.cut_until_feasible(loser, Some(Care::Quick))).ok()?;
        let mut tail = Tail::default();
        for (&giver, &taker) in givers.iter().zip(&takers) {
            let (mut route, held) = (donor.routes[giver].clone(), model.vehicles[giver].injected.held);
            let is_kept = |job: JobId| is_movable(&job) && !self.is_pending(job);
            route.remove(model, |node| is_kept(model.nodes[node].job));
            route.copy_tail(model, held, &mut tail);
            self.give_tail(taker, held, &tail, Some(Care::Quick)).then_some(())?;
        }
        self.pending.retain(|&job| self.seats[job].is_none());
        seam.extend(&self.pending);
        (self.sums.active_vehicles <= self.max_active_vehicles).then_some(seam)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::{Value, json};

    use super::*;
    use crate::scenarios::street::{parcel, request, van, with, with_model};
    use crate::search::test_plans::plan;

    /// The routes, by vehicle, of the crossings that many seeds give. Two parcels at each of places 1, 4, 6 and 9 fill a van.
    fn crossings(vans: &[Value], own: &[&[u32]], donor: &[&[u32]]) -> BTreeSet<Vec<Vec<u32>>> {
        let parcels = Vec::from_iter((0..8).map(|index| parcel(&index.to_string(), [1, 4, 6, 9][index / 2], 3)));
        with_model(request(vans, &parcels), |model| {
            let (own, donor) = (plan(model, own), plan(model, donor));
            let neighbours = Neighbours::new(model, &own.routes, 1.0);
            let crossed = |seed| Draft::new(model, own.clone(), seed).crossed(&donor, &neighbours, || false);
            let jobs = |route: &Route| Vec::from_iter(BTreeSet::from_iter(route.nodes().map(|node| node.0)));
            (0..30).filter_map(crossed).map(|child| child.solution.routes.iter().map(jobs).collect()).collect()
        })
    }

    #[test]
    fn a_plan_takes_the_routes_that_the_donor_has_better_and_keeps_its_own_good_ones() {
        let (own, donor): ([&[u32]; 5], [&[u32]; 5]) =
            ([&[0, 2], &[1, 3], &[4, 5], &[6, 7], &[]], [&[], &[4, 6], &[5, 7], &[0, 1], &[2, 3]]);
        let children = crossings(&["v", "w", "x", "y", "z"].map(van), &own, &donor);
        let on_any_vans = BTreeSet::from_iter(children.into_iter().map(BTreeSet::from_iter));
        assert_eq!(on_any_vans, [[vec![0, 1], vec![2, 3], vec![4, 5], vec![6, 7], vec![]].into()].into());
    }

    #[test]
    fn a_route_stays_with_its_kind_of_vehicle() {
        let cheap = with(van("cheap"), json!({"costPerKilometer": 0.5}));
        let (own, donor): ([&[u32]; 5], [&[u32]; 5]) =
            ([&[0, 1], &[2, 3], &[4, 5], &[6, 7], &[]], [&[4, 5], &[0, 1], &[], &[2, 3], &[6, 7]]);
        let children = crossings(&[van("v"), van("w"), van("x"), van("y"), cheap], &own, &donor);
        assert!(!children.is_empty() && children.iter().all(|routes| routes[4] == [6, 7]), "{children:?}");
    }

    #[test]
    fn a_plan_has_nothing_to_take_from_itself_on_other_vehicles() {
        let (own, donor): ([&[u32]; 4], [&[u32]; 4]) =
            ([&[0, 2], &[1, 3], &[4, 6], &[5, 7]], [&[5, 7], &[4, 6], &[1, 3], &[0, 2]]);
        assert_eq!(crossings(&["w", "x", "y", "z"].map(van), &own, &donor), [].into());
    }
}
