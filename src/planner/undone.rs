//! A route whose latest report has been retracted, or has turned out void, goes back to how it was before.

use super::part::{Entry, Part, Role, RouteNote, visit_code};
use crate::api::pb::shipment_route::Visit;
use crate::api::time::{timestamp, unix_s};
use crate::day::{Day, Journey, VisitKind};
use crate::engine::Purpose;

/// `None` if that report stands. The result is only fit to build the vehicle's next part from.
pub fn reopened(day: &Day, id: usize, part: &Part) -> Option<Part> {
    let (note, orders) = (&part.note, day.vehicles[id].orders.iter().map(|&order| &day.orders[order]));
    let reports = orders.clone().flat_map(|order| &order.reports).map(|own| (own.time_s(), own.event, own.vehicle));
    let calls = orders.flat_map(|order| order.depot_calls.iter().flatten()).filter(|call| call.is_reported);
    let standing = reports.chain(calls.map(|own| (own.time_s, own.event, own.vehicle)));
    let standing = standing.filter(|&(_, event, vehicle)| vehicle == id && event <= note.last_event);
    if note.last_report == 0 || standing.clone().any(|own| own.1 == note.last_report) {
        return None;
    }
    let stands = |(visit, entry): (&Visit, &Entry)| {
        let Some(order) = entry.order().map(|order| &*day.orders[order]) else { return false };
        let (journey, kind) = (Journey::of(day, order), VisitKind::of(visit));
        match entry.purpose(visit) {
            _ if entry.note.role() == Role::Failed => {
                order.reports.iter().any(|own| own.vehicle == id && own.kind == kind)
            }
            Purpose::Unloading => !journey.only_rides_on(order, id),
            Purpose::Standing => true,
            _ => !journey.awaits(order, kind),
        }
    };
    let facts = part.visits().take(note.facts as usize).rposition(stands).map_or(0, |last| last + 1);
    let mut open = Vec::new();
    let mut reopened = part.clone();
    for ((visit, entry), position) in part.visits().zip(0..).skip(facts) {
        let Some(order) = entry.order() else { continue };
        let is_undone = position < note.facts;
        if is_undone {
            reopened.entries[visit.shipment_index as usize].note.revision = day.orders[order].revision;
        }
        let earlier = note.visits_before_report.iter().position(|&own| own == visit_code(order, VisitKind::of(visit)));
        open.push((earlier.or((!is_undone).then_some(usize::MAX)), visit.clone()));
    }
    // The times stay in their places, since they say which visits are due, and the first is due now.
    let times: Vec<_> = open.iter().map(|(_, visit)| visit.start_time).collect();
    open.sort_by_key(|own| own.0);
    reopened.route.visits.truncate(facts);
    reopened
        .route
        .visits
        .extend(open.into_iter().zip(times).map(|((_, visit), start_time)| Visit { start_time, ..visit }));
    if let Some(next) = reopened.route.visits.get_mut(facts) {
        next.start_time = unix_s(next.start_time).and_then(|start_s| timestamp(start_s.min(note.time_s)));
    }
    let (facts, last_report) = (facts as u32, standing.max().map_or(0, |own| own.1));
    reopened.note =
        RouteNote { facts, last_report, held: 0, is_heading: true, is_serving: false, set_off_s: 0, ..reopened.note };
    Some(reopened)
}
