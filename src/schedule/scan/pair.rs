//! The insertion scan for a pickup and its delivery.

use super::{Collector, Growth, Scan};
use crate::model::Hop;
use crate::schedule::probe::{Probe, Reach};
use crate::schedule::rules::{trips, unloading};
use crate::schedule::{Placement, Stop};

/// A pair's delivery in one gap.
pub(super) struct Drop {
    gap: usize,
    inward: Hop,
    outward: Hop,
    cost: f64,
    /// The least cost in this gap or a later one.
    least_from_here: f64,
}

impl<const PLAIN: bool> Scan<'_, PLAIN> {
    /// Whether a visit fits anywhere for less than `bound`, were it alone. Most routes are ruled out by this.
    #[inline]
    pub(super) fn may_visit<R: Reach>(&self, probe: &Probe<R>, bound: f64) -> bool {
        let gaps = self.route.stops[self.first_gap(probe)..].array_windows();
        gaps.take_while(|[from, _]| from.leave_s <= probe.close_s).any(|[from, to]| {
            let (inward, outward) = (probe.inward(from), probe.outward(to));
            let latest_s = probe.close_s.min(to.latest_s - outward.seconds() - probe.service_s);
            let is_in_time = probe.start_s::<PLAIN>(from.leave_s + inward.seconds()) <= latest_s;
            is_in_time & (inward.cost + outward.cost - from.hop.cost < bound)
        })
    }

    /// A model with both pairs and traffic is not plain.
    #[inline(always)]
    fn arrival_s(&self, leave_s: i32, hop: Hop) -> i32 {
        if PLAIN { leave_s + hop.seconds() } else { self.vehicle.arrival_s(leave_s, hop) }
    }

    /// Goods are loaded at the last call before their delivery can be made, in gap `first_drop`, or later.
    #[inline(always)]
    pub(super) fn first_loading_gap<R>(&self, pickup: &Probe<R>, first_gap: usize, first_drop: usize) -> usize {
        let is_last_call = |&gap: &usize| trips::can_wait_for(self.model, pickup.id, &self.route.stops[gap]);
        let calls =
            (first_gap..=first_drop.min(self.route.end() - 1)).rev().take_while(|_| self.model.needs.depot_calls);
        { calls }.find(is_last_call).unwrap_or(first_gap)
    }

    /// A pickup between these stops would split a call at a depot or, which only a hasty scan minds, a trip.
    #[inline(always)]
    pub(super) fn splits_call_or_trip<R>(&self, pickup: &Probe<R>, [from, to]: [&Stop; 2], is_hasty: bool) -> bool {
        (is_hasty && self.vehicle.injected.held == 0 && trips::breaks_trip(self.model, pickup.id, from, to))
            || trips::is_within_call(self.model, from, to)
    }

    pub(super) fn pair<R: Reach>(
        &self,
        pickup: &Probe<R>,
        delivery: &Probe<R>,
        base: f64,
        full: &[bool],
        drops: &mut Vec<Drop>,
        found: &mut impl Collector,
    ) {
        let stops = self.route.stops.as_slice();
        let (first_gap, first_drop) = (self.first_gap(pickup), self.first_gap(delivery));
        let first_gap = self.first_loading_gap(pickup, first_gap, first_drop);
        let mut bound = found.bound() - base;
        let direct = self.model.hop(self.vehicle, (pickup.id, pickup.node.row), (delivery.id, delivery.node.column));
        let longest_ride_s = self.job.ride.filter(|_| !PLAIN).map_or(i32::MAX, |ride| ride.longest_s(direct.travel_s));
        let (mut has_drops, is_hasty) = (false, found.is_hasty());
        for (pair, gap) in stops[first_gap..].windows(2).zip(first_gap..) {
            let (from, to) = (&pair[0], &pair[1]);
            if from.leave_s > pickup.close_s.min(delivery.close_s) {
                break;
            }
            // Only a way by the delivery that is shorter than the straight one could make up for such a pickup.
            let is_too_far = || pickup.is_too_far::<PLAIN>(from, to, bound - self.least_standing_cost(gap, pickup));
            if self.splits_call_or_trip(pickup, [from, to], is_hasty)
                || full.get(gap) == Some(&true)
                || (is_hasty && is_too_far())
            {
                continue;
            }
            let inward = pickup.inward(from);
            let Some(picked_s) = pickup.leave_s::<PLAIN>(self.arrival_s(from.leave_s, inward)) else { continue };
            let mut offer = |drop_gap: usize, cost: f64, bound: &mut f64| {
                if cost < *bound && (PLAIN || unloading::admits(self.model, self.route, gap, drop_gap)) {
                    let first = Placement::single(self.route.vehicle, pickup.id, gap as u32, base + cost);
                    found.offer(Placement { second: Some((delivery.id, drop_gap as u32)), ..first });
                    *bound = found.bound() - base;
                }
            };
            if gap >= first_drop
                && let Some(leave_s) = delivery.leave_s::<PLAIN>(self.arrival_s(picked_s, direct))
                && let onward = delivery.outward(to)
                && self.arrival_s(leave_s, onward) <= to.latest_s
            {
                let legs = inward.cost + direct.cost + onward.cost - from.hop.cost;
                let growth = || self.growth(gap, [(pickup, inward), (delivery, direct)], onward);
                offer(gap, if PLAIN || legs >= bound { legs } else { self.cost_of(growth()) }, &mut bound);
            }
            let outward = pickup.outward(to);
            let mut arrival_s = self.arrival_s(picked_s, outward);
            let pickup_cost = inward.cost + outward.cost - from.hop.cost;
            if arrival_s > to.latest_s || pickup_cost >= bound || trips::can_wait_for(self.model, pickup.id, to) {
                continue;
            }
            if !std::mem::replace(&mut has_drops, true) {
                let most_cost = if is_hasty { bound } else { f64::INFINITY };
                self.list_drops(delivery, first_drop.max(gap + 1), most_cost, drops);
            }
            let mut later = drops.iter().skip_while(|drop| drop.gap <= gap).peekable();
            if later.peek().is_none_or(|drop| pickup_cost + drop.least_from_here >= bound) {
                continue;
            }
            let pickup_growth = if PLAIN { Growth::default() } else { self.growth(gap, [(pickup, inward)], outward) };
            let mut ride_s = pickup.service_s + outward.seconds();
            for (stop, drop_gap) in stops[gap + 1..].iter().zip(gap + 1..) {
                let Some(&drop) = later.peek() else { break };
                let leave_s = arrival_s.max(stop.open_s) + stop.service_s;
                if pickup_cost + drop.least_from_here >= bound
                    || leave_s > delivery.close_s
                    || full.get(drop_gap) == Some(&true)
                    || trips::can_wait_for(self.model, pickup.id, stop)
                {
                    break;
                }
                ride_s += stop.service_s;
                if later.next_if(|drop| drop.gap == drop_gap).is_some()
                    && pickup_cost + drop.cost < bound
                    && ride_s + drop.inward.seconds() <= longest_ride_s
                    && let Some(done_s) = delivery.leave_s::<PLAIN>(self.arrival_s(leave_s, drop.inward))
                    && self.arrival_s(done_s, drop.outward) <= stops[drop_gap + 1].latest_s
                {
                    let growth = || pickup_growth.plus(self.growth(drop_gap, [(delivery, drop.inward)], drop.outward));
                    offer(drop_gap, if PLAIN { pickup_cost + drop.cost } else { self.cost_of(growth()) }, &mut bound);
                }
                arrival_s = leave_s + stop.hop.seconds();
                ride_s += stop.hop.seconds();
            }
        }
    }

    /// Fills `drops` with the gaps in which a delivery fits, without the pickup's delay, for less than `bound`.
    fn list_drops<R: Reach>(&self, delivery: &Probe<R>, first_gap: usize, bound: f64, drops: &mut Vec<Drop>) {
        drops.clear();
        let gaps = self.route.stops[first_gap..].array_windows().zip(first_gap..);
        for ([from, to], gap) in gaps.take_while(|([from, _], _)| from.leave_s <= delivery.close_s) {
            if delivery.is_too_far::<PLAIN>(from, to, bound - self.least_standing_cost(gap, delivery))
                || trips::is_within_call(self.model, from, to)
            {
                continue;
            }
            let (inward, outward) = (delivery.inward(from), delivery.outward(to));
            let leave_s = delivery.leave_s::<PLAIN>(from.leave_s + inward.seconds());
            if leave_s.is_some_and(|leave_s| leave_s + outward.seconds() <= to.latest_s) {
                let cost = inward.cost + outward.cost - from.hop.cost;
                drops.push(Drop { gap, inward, outward, cost, least_from_here: cost });
            }
        }
        for index in (1..drops.len()).rev() {
            drops[index - 1].least_from_here = drops[index - 1].cost.min(drops[index].least_from_here);
        }
    }
}
