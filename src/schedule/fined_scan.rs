//! The insertion scan for a route with fines, in which every gap has a price.

use super::fines::{Fines, overload};
use super::probe::{Probe, Reach};
use super::{Collector, Placement, Route};
use crate::model::Model;
use crate::travel::UNREACHABLE_S;

/// Offers `found` the places for a single visit.
#[inline(always)]
pub(super) fn scan<R: Reach>(model: &Model, route: &Route, fines: Fines, probe: &Probe<R>, found: &mut impl Collector) {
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
        let cost = inward.cost + outward.cost - from.hop.cost + fine;
        if cost < bound && late_s < UNREACHABLE_S {
            let first = (probe.id, gap as u32);
            found.offer(Placement { vehicle: route.vehicle, first, second: None, estimate: base + cost });
            bound = found.bound() - base;
        }
    }
}
