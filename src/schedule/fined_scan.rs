//! The insertion scan for a route with fines, in which every gap has a price.

use super::fines::{Fines, overload};
use super::probe::{Probe, Reach};
use super::{Collector, Placement, Route};
use crate::model::Model;
use crate::travel::UNREACHABLE_S;

/// Offers `found` the places for a single visit. Unless `PLAIN`, its duration counts too, which is a guess where it is late.
#[inline(always)]
pub(super) fn scan<const PLAIN: bool, R: Reach>(
    model: &Model,
    route: &Route,
    fines: Fines,
    probe: &Probe<R>,
    found: &mut impl Collector,
) {
    let (vehicle, stops) = (&model.vehicles[route.vehicle], route.stops.as_slice());
    let loads = route.peaks.iter().zip(model.cargo.changes(probe.id)).map(|(peak, change)| peak - change);
    let opening = if route.is_empty() { vehicle.fixed_cost } else { 0.0 };
    let overloading = fines.per_load * (overload(model, vehicle, loads) - route.overrun.loads);
    let base = opening + overloading + model.charge(probe.id, route.vehicle);
    let mut bound = found.bound() - base;
    if bound <= 0.0 {
        return;
    }
    let allowed_s = fines.seconds_for(bound) + route.overrun.late_s;
    let (held, earliest_end_s) = (vehicle.injected.held, probe.open_s + probe.service_s - allowed_s);
    let first_gap = held + stops[held + 1..].partition_point(|next| next.latest_s < earliest_end_s);
    for (pair, gap) in stops[first_gap..].windows(2).zip(first_gap..) {
        let (from, to) = (&pair[0], &pair[1]);
        if from.leave_s > probe.close_s + allowed_s {
            break;
        }
        let (inward, outward) = (probe.inward(from), probe.outward(to));
        let start_s = probe.open_s.max(from.leave_s + inward.seconds());
        let arrival_s = start_s.min(probe.close_s) + probe.service_s + outward.seconds();
        let mut late_s = (start_s - probe.close_s).max(0) + (arrival_s - to.latest_s).max(0);
        if route.overrun.late_s > 0 {
            late_s += route.lateness(gap).until_s + route.lateness(gap + 1).from_s;
        }
        let fine = fines.per_late_s * f64::from(late_s - route.overrun.late_s);
        let mut cost = inward.cost + outward.cost - from.hop.cost + fine;
        if !PLAIN && cost < bound {
            let (end, busy_s) = (&stops[stops.len() - 1], route.totals.busy_s);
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
            let first = (probe.id, gap as u32);
            found.offer(Placement { vehicle: route.vehicle, first, second: None, estimate: base + cost });
            bound = found.bound() - base;
        }
    }
}
