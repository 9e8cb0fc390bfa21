//! The insertion scan for a pickup and its delivery, in a route with fines for its times.
//!
//! Only the annealing uses it, so it passes over places that are seldom the best. The pickup chooses its window and its
//! breaks as if it had no delivery.

use super::fined::Gap;
use super::{Collector, Scan};
use crate::schedule::fines::{FORBIDDEN_COST, Fines};
use crate::schedule::probe::{Probe, Reach};
use crate::schedule::rules::trips;
use crate::schedule::{Placement, Stop};

/// The least that a delivery adds: in one gap, and in that or any later one.
#[derive(Clone, Copy)]
pub(super) struct Floor {
    here: f64,
    from_here: f64,
}

impl<const PLAIN: bool> Scan<'_, PLAIN> {
    pub(super) fn fined_pair<R: Reach>(
        &self,
        [pickup, delivery]: [&Probe<R>; 2],
        fines: Fines,
        base: f64,
        full: &[bool],
        floors: &mut Vec<Floor>,
        found: &mut impl Collector,
    ) {
        let (model, route, stops) = (self.model, self.route, self.route.stops.as_slice());
        let (mut bound, mut best) = (found.bound().min(FORBIDDEN_COST) - base, None);
        let Some(first_drop) = self.list_floors(delivery, fines, bound, floors) else { return };
        let (first_gap, last_leave_s) = self.affordable_gaps(pickup, fines, bound);
        let first_gap = self.first_loading_gap(pickup, first_gap, first_drop);
        let least_standing = self.least_service_cost(pickup.service_s + delivery.service_s);
        for ([from, to], gap) in stops[first_gap..].array_windows().zip(first_gap..) {
            if from.leave_s > last_leave_s || floors[gap].from_here >= bound {
                break;
            }
            if self.splits_call_or_trip(pickup, [from, to], true)
                || full.get(gap) == Some(&true)
                || pickup.is_too_far::<PLAIN>(from, to, bound - least_standing)
            {
                continue;
            }
            let place = self.gap(gap, from, to);
            let picked = self.try_visit(pickup, fines, place);
            if picked.cost.is_infinite() {
                continue;
            }
            let mut from = Stop { node: pickup.id, row: pickup.node.row, ..picked.stop };
            let mut rested = picked.choices.map_or(place.rested[0], |choices| choices.rested as usize);
            for (to, drop_gap) in stops[gap + 1..].iter().zip(gap..) {
                let next_rested = self.rests_before(drop_gap + 1);
                // In the pickup's own gap, the delivery may lie on its way.
                if floors[drop_gap].here + if drop_gap == gap { 0.0 } else { picked.cost } < bound {
                    let place = Gap { from: &from, to, rested: [rested, next_rested], earlier: Some(&picked) };
                    let mut dropped = self.try_visit(delivery, fines, place);
                    if !PLAIN && dropped.cost < bound {
                        dropped.cost += self.disorder_cost(gap, pickup) + self.disorder_cost(drop_gap, delivery);
                        dropped.cost += self.trips_cost(|| match drop_gap == gap {
                            true => trips::added(model, route, gap, [pickup.id, delivery.id]),
                            false => {
                                trips::added(model, route, gap, [pickup.id])
                                    + trips::added(model, route, drop_gap, [delivery.id])
                            }
                        });
                    }
                    if dropped.cost < bound {
                        (bound, best) = (dropped.cost, Some((gap, drop_gap, [picked.choices, dropped.choices])));
                    }
                }
                if picked.cost + floors[drop_gap + 1].from_here >= bound
                    || full.get(drop_gap + 1) == Some(&true)
                    || trips::can_wait_for(model, pickup.id, to)
                {
                    break;
                }
                (from, rested) = (to.reached_from(&from, self.pause([rested, next_rested]), from.hop), next_rested);
            }
        }
        if let Some((gap, drop_gap, choices)) = best {
            let first = Placement::single(route.vehicle, pickup.id, gap as u32, base + bound);
            found.offer(Placement { second: Some((delivery.id, drop_gap as u32)), choices, ..first });
        }
    }

    /// Gives `floors` an entry for each stop, for the gap after it. Returns the first gap whose floor is below `bound`.
    #[inline(always)]
    fn list_floors<R: Reach>(
        &self,
        delivery: &Probe<R>,
        fines: Fines,
        bound: f64,
        floors: &mut Vec<Floor>,
    ) -> Option<usize> {
        let (stops, (first_gap, last_leave_s)) = (&self.route.stops, self.affordable_gaps(delivery, fines, bound));
        let (least_standing, mut from_here) = (self.least_service_cost(delivery.service_s), f64::INFINITY);
        floors.clear();
        floors.resize(stops.len(), Floor { here: f64::INFINITY, from_here });
        for (gap, ([from, to], floor)) in stops.array_windows().zip(floors.iter_mut()).enumerate().rev() {
            if gap >= first_gap && from.leave_s <= last_leave_s && !trips::is_within_call(self.model, from, to) {
                floor.here = (delivery.least_detour_cost(from, to) + least_standing).max(0.0);
                from_here = from_here.min(floor.here);
            }
            floor.from_here = from_here;
        }
        floors.iter().position(|floor| floor.here < bound)
    }
}
