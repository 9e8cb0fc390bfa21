//! Takes strings of neighbouring visits out of a few routes (Christiaens and Vanden Berghe, 2020).

use super::draft::Draft;
use super::neighbours::{Near, Neighbours};
use super::solution::Score;
use crate::model::{JobId, VehicleId};
use crate::schedule::Care;

/// The longest string is this share of a mean trip, within these bounds.
const STRING_SHARE: f64 = 0.4;
const LONGEST_STRING: (f64, f64) = (6.0, 14.0);
/// The share of strings that keep a run of visits in their middle, and the chance of that run to end at each visit.
const SPLIT_RATE: f64 = 0.35;
const SPLIT_END_RATE: f64 = 0.1;
/// At most this many absent shipments near the ruin get another try. Optional ones often pay only in a group.
const RETRIED: usize = 10;
/// The most ruins that centre on an absent shipment. Unless it is pressing, one that may well be impossible is
/// only so many times as likely a centre as any other.
const ABSENT_CENTRE_RATE: f64 = 0.5;
const ABSENT_CENTRE_WEIGHT: f64 = 20.0;
/// The most that an exchange of tails may add, in mean leg costs.
const TAIL_SWAP_BOUND: f64 = 2.0;
/// The chance of each exchange of tails to be the last.
const LAST_SWAP_RATE: f64 = 0.7;
/// The share of changes that remove nothing, and only hand the tail of a route to an idle vehicle.
const DIVIDING_RATE: f64 = 0.02;
/// The share of ruins after which tails are exchanged.
const TAIL_SWAP_RATE: f64 = 0.5;
/// The share of ruins that start from an unlawful route, if that is done often.
const UNLAWFUL_RATE: f64 = 0.4;
/// Where no vehicle is idle, the last room may be anywhere. So this share of the ruins that must mend a route go on elsewhere.
const ELSEWHERE_RATE: f64 = 0.5;

/// Where ruins start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    Anywhere,
    /// At a route that breaks a rule, while there is one.
    OftenUnlawful,
    OnlyUnlawful,
}

/// How much one ruin does, and where.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    mean_removed: f64,
    /// How many trips the routes make after their first. No string is longer than a mean trip.
    pub later_trips: usize,
    pub aim: Aim,
}

impl Extent {
    pub const USUAL: Self = Self { mean_removed: 8.5, later_trips: 0, aim: Aim::Anywhere };
    /// More and smaller changes gain more where fines make room, or where times have a price.
    pub const SMALL: Self = Self { mean_removed: 7.0, ..Self::USUAL };
}

impl Draft<'_> {
    /// Returns false if it leaves a route that breaks a rule.
    pub(super) fn ruin(&mut self, neighbours: &Neighbours, extent: Extent) -> bool {
        let mean_length =
            neighbours.plan_visits as f64 / (self.sums.active_vehicles + extent.later_trips).max(1) as f64;
        let longest = (STRING_SHARE * mean_length).clamp(LONGEST_STRING.0, LONGEST_STRING.1).min(mean_length).max(1.0);
        let swap_bound = TAIL_SWAP_BOUND * neighbours.mean_leg_cost;
        let most_strings = 4.0 * extent.mean_removed / (1.0 + longest);
        let mut strings = (1 + (self.random.unit() * (most_strings - 1.0)) as usize).max(2);
        let swaps_tails = self.random.chance(TAIL_SWAP_RATE);
        let absent_rate = self.absent_rate(neighbours);
        let must_mend = extent.aim == Aim::OnlyUnlawful;
        let mends = must_mend || (extent.aim == Aim::OftenUnlawful && self.random.chance(UNLAWFUL_RATE));
        let unlawful = if mends { self.any_unlawful_visit() } else { None };
        let goes_elsewhere = must_mend && self.random.chance(ELSEWHERE_RATE) && self.any_spare().is_none();
        let centre = unlawful.filter(|_| !goes_elsewhere).unwrap_or_else(|| self.pick_centre(neighbours, absent_rate));
        if let Some(vehicle) = self.seats[centre.job].filter(|_| self.random.chance(DIVIDING_RATE)) {
            return self.divide(vehicle, swap_bound);
        }
        // A timetable is the dearest part of a price, and an exchange of tails would waste it.
        let is_timed_later = swaps_tails && self.model.needs.timetable && !self.model.needs.time_fines;
        let (mut cuts, care) = ([None; 3], (!is_timed_later).then_some(Care::Quick));
        for near in unlawful.iter().chain(neighbours.of(centre.node)) {
            match self.seats[near.job] {
                Some(vehicle) if !self.journal.is_touched(vehicle) => {
                    let Some(gap) = self.release_string(vehicle, *near, longest as usize) else { continue };
                    if let Some(cut) = cuts.get_mut(self.journal.originals().len()) {
                        *cut = Some((vehicle, gap));
                    }
                    if self.cut_until_feasible(vehicle, care).is_err() {
                        return false;
                    }
                    strings -= 1;
                    if strings == 0 {
                        break;
                    }
                }
                None if self.journal.retried < RETRIED && self.model.jobs[near.job].is_movable() => {
                    self.release(near.job)
                }
                _ => {}
            }
        }
        if let Some(job) = self.any_absent(neighbours, 2.0 * absent_rate) {
            self.release(job);
        }
        for (vehicle, gap) in cuts.into_iter().flatten().filter(|_| swaps_tails) {
            if !self.swap_tails(vehicle, gap, swap_bound, care) {
                return false;
            }
            if self.random.chance(LAST_SWAP_RATE) {
                break;
            }
        }
        !is_timed_later
            || (0..self.journal.originals().len())
                .all(|index| self.finish_pricing(self.journal.originals()[index].vehicle))
    }

    fn absent_rate(&self, neighbours: &Neighbours) -> f64 {
        let is_pressing = self.is_shrinking || self.sums.score >= Score::ONE_PLANNED_MISSING;
        let weight = if is_pressing { f64::from(u32::MAX) } else { ABSENT_CENTRE_WEIGHT };
        ABSENT_CENTRE_RATE.min(weight * self.solution.absent.len() as f64 / neighbours.plan_visits as f64)
    }

    fn any_unlawful_visit(&mut self) -> Option<Near> {
        let (before, after) = self.solution.routes.split_at(self.random.below(self.solution.routes.len()));
        let visits = after.iter().chain(before).find(|route| !route.keeps_its_rules())?.visits();
        let node = visits.get(self.random.below(visits.len()))?.node;
        Some(Near { node, job: self.model.nodes[node].job })
    }

    fn any_absent(&mut self, neighbours: &Neighbours, chance: f64) -> Option<JobId> {
        let absent = &self.solution.absent;
        let job = (chance > 0.0 && self.random.chance(chance)).then(|| absent[self.random.below(absent.len())]);
        job.filter(|&job| neighbours.is_inside[job])
    }

    fn pick_centre(&mut self, neighbours: &Neighbours, absent_rate: f64) -> Near {
        if let Some(job) = self.any_absent(neighbours, absent_rate) {
            let mut nodes = self.model.jobs[job].open_nodes().filter(|&node| !self.model.is_companion(node));
            if let Some(node) = nodes.nth(self.random.below(nodes.clone().count())) {
                return Near { node, job };
            }
        }
        self.turn = (self.turn + 1) % self.centres(neighbours).len();
        self.centres(neighbours)[self.turn]
    }

    pub(super) fn centres<'a>(&'a self, neighbours: &'a Neighbours) -> &'a [Near] {
        if self.centres.is_empty() { &neighbours.movable } else { &self.centres }
    }

    /// Releases up to `longest` visits around `near`. Returns the gap that they leave, if the route has any to give.
    fn release_string(&mut self, vehicle: VehicleId, near: Near, longest: usize) -> Option<usize> {
        let (model, stops) = (self.model, &self.solution.routes[vehicle].stops);
        let first_open = model.vehicles[vehicle].injected.held + 1;
        let at = stops.iter().position(|stop| stop.node == near.node)?;
        // A string runs on through a call at a depot, whose visits leave with their customers.
        self.string_stops.clear();
        if model.needs.depot_calls {
            self.string_stops.extend((first_open..stops.len() - 1).filter(|&own| !model.is_companion(stops[own].node)));
        }
        let (open, at) = match model.needs.depot_calls {
            true => (self.string_stops.len(), self.string_stops.partition_point(|&own| own < at)),
            false => (self.open_visit_count(vehicle), at.saturating_sub(first_open)),
        };
        let stop_at = |draft: &Self, index: usize| draft.string_stops.get(index).copied().unwrap_or(first_open + index);
        if open == 0 {
            return None;
        }
        // Later strings are there to make room for the first, and are mostly short.
        let unit = self.random.unit();
        let share = if self.journal.originals().is_empty() { unit } else { unit * unit };
        let removed = 1 + (share * longest.min(open) as f64) as usize;
        let mut kept = 0;
        if removed > 1 && removed < open && self.random.chance(SPLIT_RATE) {
            kept = 1;
            while removed + kept < open && !self.random.chance(SPLIT_END_RATE) {
                kept += 1;
            }
        }
        // A ruin that starts from an unlawful route may centre on a visit at a depot, after the last of the others.
        let (length, at) = (removed + kept, at.min(open - 1));
        let (earliest, latest) = ((at + 1).saturating_sub(length), at.min(open - length));
        let first = earliest + self.random.below(latest - earliest + 1);
        let before_kept = if kept > 0 { 1 + self.random.below(removed - 1) } else { removed };
        for index in (first..first + before_kept).chain(first + before_kept + kept..first + length) {
            let (stops, stop) = (&self.solution.routes[vehicle].stops, stop_at(self, index));
            let job = self.model.nodes[stops[stop].node].job;
            if self.model.jobs[job].is_movable() {
                self.cheaper_legs[job] = stops[stop - 1].hop.cost.min(stops[stop].hop.cost) as f32;
                self.release(job);
            }
        }
        Some(stop_at(self, first) - 1)
    }
}
