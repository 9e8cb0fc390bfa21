//! The insertion scan for a route with fines for its times, in which every gap has a price.

use super::{Collector, Growth, Scan};
use crate::model::Hop;
use crate::schedule::choices::Choices;
use crate::schedule::fines::{FORBIDDEN_COST, Fines};
use crate::schedule::pause::{FAR_S, Pause};
use crate::schedule::probe::{Probe, Reach};
use crate::schedule::rules::{limits, trips};
use crate::schedule::{Placement, Stop};
use crate::travel::UNREACHABLE_S;

/// Two neighbouring stops.
#[derive(Clone, Copy)]
pub(super) struct Gap<'a> {
    pub from: &'a Stop,
    pub to: &'a Stop,
    /// How many of the route's breaks come before each.
    pub rested: [usize; 2],
    /// A new visit before the gap, which `from` has the times of.
    pub earlier: Option<&'a Trial>,
}

/// A new visit as it would be made. All but `choices` and `stop` count the earlier one too.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// Infinite if a leg cannot be driven, or a limit on driving is passed.
    pub cost: f64,
    pub choices: Option<Choices>,
    /// With no node.
    pub stop: Stop,
    growth: Growth,
    /// The route must start by then.
    start_s: i32,
}

impl<const PLAIN: bool> Scan<'_, PLAIN> {
    /// Offers `found` the best place for a single visit. Unless `PLAIN`, its duration counts too, which is a guess where it is late.
    #[inline(always)]
    pub(super) fn fined<R: Reach>(
        &self,
        probe: &Probe<R>,
        fines: Fines,
        base: f64,
        full: &[bool],
        found: &mut impl Collector,
    ) {
        let (stops, mut bound, mut best) =
            (self.route.stops.as_slice(), found.bound().min(FORBIDDEN_COST) - base, None);
        let (first_gap, last_leave_s) = self.affordable_gaps(probe, fines, bound);
        let least_standing = self.least_service_cost(probe.service_s);
        for [from, to] in stops[first_gap..].array_windows().take_while(|[from, _]| from.leave_s <= last_leave_s) {
            if probe.is_too_far::<PLAIN>(from, to, bound - least_standing) {
                continue;
            }
            let gap = stops.element_offset(from).unwrap_or_default();
            if full.get(gap) == Some(&true) {
                continue;
            }
            let Trial { mut cost, choices, .. } = self.try_visit(probe, fines, self.gap(gap, from, to));
            if !PLAIN && cost < bound {
                let trips = || trips::added(self.model, self.route, gap, [probe.id]);
                cost += self.disorder_cost(gap, probe) + self.trips_cost(trips);
            }
            if cost < bound {
                (bound, best) = (cost, Some((gap as u32, choices)));
            }
        }
        if let Some((gap, choices)) = best {
            let placement = Placement::single(self.route.vehicle, probe.id, gap, base + bound);
            found.offer(Placement { choices: [choices, None], ..placement });
        }
    }

    /// The first gap in which a visit's lateness may cost less than `bound`, and the latest that such a gap begins.
    #[inline(always)]
    pub(super) fn affordable_gaps<R>(&self, probe: &Probe<R>, fines: Fines, bound: f64) -> (usize, i32) {
        let allowed_s = fines.seconds_for(bound) + self.route.overrun.late_s;
        let (held, earliest_end_s) = (self.vehicle.injected.held, probe.open_s + probe.service_s - allowed_s);
        let first_gap = held + self.route.stops[held + 1..].partition_point(|next| next.latest_s < earliest_end_s);
        (first_gap, probe.close_s + allowed_s)
    }

    /// Service may take the place of all the route's waiting.
    #[inline(always)]
    pub(super) fn least_service_cost(&self, service_s: i32) -> f64 {
        let wait_s = self.route.span_s().1 - self.route.totals.busy_s;
        if PLAIN { 0.0 } else { self.vehicle.per_s * f64::from(service_s - wait_s) }
    }

    #[inline(always)]
    pub(super) fn trips_cost(&self, added: impl Fn() -> i32) -> f64 {
        if self.model.needs.trips { trips::surcharge(self.vehicle, self.route, added().max(0)) } else { 0.0 }
    }

    #[inline(always)]
    pub(super) fn gap<'a>(&self, gap: usize, from: &'a Stop, to: &'a Stop) -> Gap<'a> {
        Gap { from, to, rested: [self.rests_before(gap), self.rests_before(gap + 1)], earlier: None }
    }

    #[inline(always)]
    pub(super) fn rests_before(&self, stop: usize) -> usize {
        if PLAIN { 0 } else { self.route.rests.iter().filter(|rest| rest.before as usize <= stop).count() }
    }

    /// The breaks from index `first` up to `end`.
    #[inline(always)]
    pub(super) fn pause(&self, [first, end]: [usize; 2]) -> Option<Pause> {
        (first < end).then(|| Pause::of(self.vehicle, &self.route.rests, |index, _| (first..end).contains(&index)))
    }

    #[inline(always)]
    pub(super) fn try_visit<R: Reach>(&self, probe: &Probe<R>, fines: Fines, gap: Gap) -> Trial {
        let &Probe { open_s, close_s, service_s, .. } = probe;
        let (inward, stop) = (
            probe.inward(gap.from),
            Stop { open_s, close_s, service_s, hop: probe.outward(gap.to), ..Stop::default() },
        );
        match !PLAIN && (!probe.node.windows.is_empty() || gap.rested[0] < gap.rested[1]) {
            true => self.try_choices(probe, fines, gap, inward, stop),
            false => self.try_stop(fines, gap, inward, stop, [None; 2]),
        }
    }

    /// Tries each of a visit's windows, with each of the gap's breaks before it or after it.
    #[inline(never)]
    fn try_choices<R>(&self, probe: &Probe<R>, fines: Fines, gap: Gap, inward: Hop, stop: Stop) -> Trial {
        let mut cheapest = Trial { cost: f64::INFINITY, choices: None, stop, growth: Growth::default(), start_s: 0 };
        for rested in gap.rested[0]..=gap.rested[1] {
            let pauses = [self.pause([gap.rested[0], rested]), self.pause([rested, gap.rested[1]])];
            for window in probe.node.all_windows() {
                let (open_s, close_s) = (window.open_s.max(probe.open_s), window.close_s);
                let trial = self.try_stop(fines, gap, inward, Stop { open_s, close_s, ..stop }, pauses);
                if trial.cost < cheapest.cost {
                    cheapest = Trial { choices: Some(Choices { close_s, rested: rested as u32 }), ..trial };
                }
            }
        }
        cheapest
    }

    /// `pauses` are before the stop and after it.
    #[inline(always)]
    fn try_stop(&self, fines: Fines, gap: Gap, inward: Hop, stop: Stop, pauses: [Option<Pause>; 2]) -> Trial {
        let (route, Gap { from, to, .. }, outward) = (self.route, gap, stop.hop);
        let stop = stop.reached_from(from, pauses[0], inward);
        let (arrival_s, missed_s) = Pause::forward(pauses[1], stop.leave_s, outward);
        let late_s = stop.late_until_s + missed_s + to.late_after_arrival_s(arrival_s);
        let own = Growth {
            cost: inward.cost + outward.cost - from.hop.cost,
            travel_s: inward.travel_s + outward.travel_s - from.hop.travel_s,
            meters: inward.meters + outward.meters - from.hop.meters,
            busy_s: inward.seconds() + stop.service_s + outward.seconds() - from.hop.seconds(),
            ..Growth::default()
        };
        let growth = gap.earlier.map_or(own, |earlier| earlier.growth.plus(own));
        let leave_by_s = Pause::backward(pauses[1], to.latest_s, outward).0;
        let latest_s = stop.close_s.min(leave_by_s - stop.service_s).max(stop.open_s);
        let start_s = from.start_to_leave_by_s(Pause::backward(pauses[0], latest_s, inward).0);
        let start_s = start_s.min(gap.earlier.map_or(FAR_S, |earlier| earlier.start_s));
        let mut cost = growth.cost + fines.per_late_s * f64::from(late_s - route.overrun.late_s);
        if !PLAIN {
            let Growth { travel_s, meters, busy_s, .. } = growth;
            cost += route.lengthening_cost(
                self.vehicle,
                fines,
                (start_s, route.end_after_arrival_s(to, arrival_s)),
                busy_s,
            );
            if self.vehicle.has_driving_limit() {
                cost += limits::surcharge(self.vehicle, route, travel_s, meters, busy_s).unwrap_or(f64::INFINITY);
            }
        }
        Trial { cost: if late_s < UNREACHABLE_S { cost } else { f64::INFINITY }, choices: None, stop, growth, start_s }
    }
}
