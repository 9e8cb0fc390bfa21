//! The insertion scan for a route with fines for its times, in which every gap has a price.

use super::{Collector, Scan};
use crate::model::Hop;
use crate::schedule::choices::Choices;
use crate::schedule::fines::{FORBIDDEN_COST, Fines};
use crate::schedule::pause::Pause;
use crate::schedule::probe::{Probe, Reach};
use crate::schedule::rules::limits;
use crate::schedule::{Placement, Stop};
use crate::travel::UNREACHABLE_S;

/// One way to make a visit between two neighbouring stops.
#[derive(Clone, Copy)]
struct Detour<'a> {
    from: &'a Stop,
    to: &'a Stop,
    /// To the visit, and on from it.
    hops: [Hop; 2],
    pauses: [Option<Pause>; 2],
    open_s: i32,
    close_s: i32,
    service_s: i32,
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
        let (vehicle, route, stops) = (self.vehicle, self.route, self.route.stops.as_slice());
        let (mut bound, mut best) = (found.bound().min(FORBIDDEN_COST) - base, None);
        let allowed_s = fines.seconds_for(bound) + route.overrun.late_s;
        let (held, earliest_end_s) = (vehicle.injected.held, probe.open_s + probe.service_s - allowed_s);
        let first_gap = held + stops[held + 1..].partition_point(|next| next.latest_s < earliest_end_s);
        let last_leave_s = probe.close_s + allowed_s;
        // The visit may take the place of all the route's waiting.
        let wait_s = route.span_s().1 - route.totals.busy_s;
        let least_standing = if PLAIN { 0.0 } else { vehicle.per_s * f64::from(probe.service_s - wait_s) };
        for [from, to] in stops[first_gap..].array_windows().take_while(|[from, _]| from.leave_s <= last_leave_s) {
            if probe.is_too_far::<PLAIN>(from, to, bound - least_standing) {
                continue;
            }
            let gap = stops.element_offset(from).unwrap_or_default();
            if full.get(gap) == Some(&true) {
                continue;
            }
            let (hops, &Probe { open_s, close_s, service_s, .. }) = ([probe.inward(from), probe.outward(to)], probe);
            let detour = Detour { from, to, hops, pauses: [None; 2], open_s, close_s, service_s };
            let has_choices =
                !probe.node.windows.is_empty() || route.rests.iter().any(|rest| rest.before as usize == gap + 1);
            let (cost, choices) = match !PLAIN && has_choices {
                true => self.cheapest_choices(probe, fines, gap, detour),
                false => (self.detour_cost(fines, detour), None),
            };
            let cost = if !PLAIN && cost < bound { cost + self.disorder_cost(gap, probe) } else { cost };
            if cost < bound {
                (bound, best) = (cost, Some((gap as u32, choices)));
            }
        }
        if let Some((gap, choices)) = best {
            found.offer(Placement { choices, ..Placement::single(route.vehicle, probe.id, gap, base + bound) });
        }
    }

    /// Tries each of a visit's windows, with each of the gap's breaks before it or after it.
    #[inline(never)]
    fn cheapest_choices<R>(
        &self,
        probe: &Probe<R>,
        fines: Fines,
        gap: usize,
        detour: Detour,
    ) -> (f64, Option<Choices>) {
        let (rests, mut cheapest) = (&self.route.rests, (f64::INFINITY, None));
        let taken_by = |stop: usize| rests.partition_point(|rest| rest.before as usize <= stop);
        for rested in taken_by(gap)..=taken_by(gap + 1) {
            let pauses = [true, false].map(|is_inward| {
                Some(Pause::of(self.vehicle, rests, |index, before| before == gap + 1 && (index < rested) == is_inward))
            });
            for window in probe.node.all_windows() {
                let (open_s, close_s) = (window.open_s.max(probe.open_s), window.close_s);
                let cost = self.detour_cost(fines, Detour { pauses, open_s, close_s, ..detour });
                if cost < cheapest.0 {
                    cheapest = (cost, Some(Choices { close_s, rested: rested as u32 }));
                }
            }
        }
        cheapest
    }

    /// Infinite if a leg cannot be driven, or a limit on driving is passed.
    #[inline(always)]
    fn detour_cost(&self, fines: Fines, detour: Detour) -> f64 {
        let (route, Detour { from, to, hops: [inward, outward], pauses, open_s, close_s, service_s }) =
            (self.route, detour);
        let (ready_s, missed_before_s) = Pause::forward(pauses[0], from.leave_s, inward);
        let start_s = open_s.max(ready_s);
        let (arrival_s, missed_after_s) = Pause::forward(pauses[1], start_s.min(close_s) + service_s, outward);
        let missed_s = missed_before_s + (start_s - close_s).max(0) + missed_after_s;
        let late_s = from.late_until_s + missed_s + to.late_after_arrival_s(arrival_s);
        let mut cost =
            inward.cost + outward.cost - from.hop.cost + fines.per_late_s * f64::from(late_s - route.overrun.late_s);
        if !PLAIN {
            let latest_s = close_s.min(Pause::backward(pauses[1], to.latest_s, outward).0 - service_s).max(open_s);
            let leave_by_s = Pause::backward(pauses[0], latest_s, inward).0;
            let span_s = (from.start_to_leave_by_s(leave_by_s), route.end_after_arrival_s(to, arrival_s));
            let added_s = inward.seconds() + service_s + outward.seconds() - from.hop.seconds();
            cost += route.lengthening_cost(self.vehicle, fines, span_s, added_s);
            if self.vehicle.has_driving_limit() {
                let travel_s = inward.travel_s + outward.travel_s - from.hop.travel_s;
                let meters = inward.meters + outward.meters - from.hop.meters;
                cost += limits::surcharge(self.vehicle, route, travel_s, meters, added_s).unwrap_or(f64::INFINITY);
            }
        }
        if late_s < UNREACHABLE_S { cost } else { f64::INFINITY }
    }
}
