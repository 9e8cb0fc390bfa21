//! The insertion scan for a route with fines for its times, in which every gap has a price.

use super::Collector;
use crate::model::{Model, Node, NodeId};
use crate::schedule::fines::{FORBIDDEN_COST, Fines};
use crate::schedule::probe::{Probe, Reach};
use crate::schedule::{Placement, Route};
use crate::travel::UNREACHABLE_S;

/// Offers `found` the best place for a single visit. Unless `PLAIN`, its duration counts too, which is a guess where it is late.
#[inline(always)]
pub(super) fn scan<const PLAIN: bool, R: Reach>(
    model: &Model,
    route: &Route,
    fines: Fines,
    visit: (NodeId, &Node, R),
    found: &mut impl Collector,
) {
    let (vehicle, stops) = (&model.vehicles[route.vehicle], route.stops.as_slice());
    let opening = if route.is_empty() { vehicle.fixed_cost } else { 0.0 };
    let overloading = route.overloading_cost(model, fines, model.cargo.changes(visit.0));
    let base = opening + overloading + model.charge(visit.0, route.vehicle);
    let (mut bound, mut best) = (found.bound().min(FORBIDDEN_COST) - base, None);
    if bound <= 0.0 {
        return;
    }
    let (probe, allowed_s) = (Probe::new(vehicle, visit), fines.seconds_for(bound) + route.overrun.late_s);
    let (held, earliest_end_s) = (vehicle.injected.held, probe.open_s + probe.service_s - allowed_s);
    let first_gap = held + stops[held + 1..].partition_point(|next| next.latest_s < earliest_end_s);
    let last_leave_s = probe.close_s + allowed_s;
    let (end, busy_s) = (&stops[stops.len() - 1], route.totals.busy_s);
    // The visit may take the place of all the route's waiting.
    let least_standing = if PLAIN { 0.0 } else { vehicle.per_s * f64::from(probe.service_s - (end.at_s - busy_s)) };
    for [from, to] in stops[first_gap..].array_windows().take_while(|[from, _]| from.leave_s <= last_leave_s) {
        if probe.is_too_far::<PLAIN>(from, to, bound - least_standing) {
            continue;
        }
        let (inward, outward) = (probe.inward(from), probe.outward(to));
        let start_s = probe.open_s.max(from.leave_s + inward.seconds());
        let arrival_s = start_s.min(probe.close_s) + probe.service_s + outward.seconds();
        let late_s =
            from.late_until_s + (start_s - probe.close_s).max(0) + (arrival_s - to.latest_s).max(0) + to.late_from_s;
        let fine = fines.per_late_s * f64::from(late_s - route.overrun.late_s);
        let mut cost = inward.cost + outward.cost - from.hop.cost + fine;
        if !PLAIN && cost < bound {
            let end_s = end.leave_s.max(arrival_s.min(to.latest_s) + (busy_s - to.at_s).max(0));
            let leave_by_s = probe.close_s.min(to.latest_s - outward.seconds() - probe.service_s).max(probe.open_s)
                - inward.seconds();
            let first_s = stops[0].latest_s.min(leave_by_s.max(from.leave_s) - from.at_s - from.service_s);
            let added_s = inward.seconds() + probe.service_s + outward.seconds() - from.hop.seconds();
            let price = |duration_s: i32| {
                vehicle.duration_cost(duration_s)
                    + fines.per_late_s * f64::from((duration_s - vehicle.duration_limit.max_s).max(0))
            };
            cost += price((busy_s + added_s).max(end_s - first_s)) - price(end.at_s);
        }
        if cost < bound && late_s < UNREACHABLE_S {
            (bound, best) = (cost, Some(from));
        }
    }
    if let Some(gap) = best.and_then(|from| stops.element_offset(from)) {
        let first = (probe.id, gap as u32);
        found.offer(Placement { vehicle: route.vehicle, first, second: None, estimate: base + bound });
    }
}
