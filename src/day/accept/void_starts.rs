//! Reported starts that cannot have been: a completion says otherwise, or the vehicle was too far away.

use super::intake::Intake;
use crate::api::pb::shipment::VisitRequest;
use crate::api::quoted;
use crate::day::event::{Outcome, Visit, VisitKind};
use crate::day::order::{Order, Report};
use crate::day::site::Site;
use crate::day::vehicle::Departure;
use crate::travel::{Place, UNREACHABLE_S};

/// No vehicle drives faster than so many times the map's speed.
pub const MOST_SPEED_MULTIPLE: i64 = 3;
/// Taps and clocks are not exact, which matters on a short drive.
const TAP_SLACK_S: i64 = 60;

/// A vehicle says that it was at a visit.
struct Claim<'a> {
    order: usize,
    visit: &'a VisitRequest,
    first_s: i64,
    last_s: i64,
    /// It is a start, and nothing more is known of its order.
    is_bare_start: bool,
}

impl Intake<'_> {
    pub fn is_void(&self, order: &Order, start_s: i64) -> bool {
        self.resolved.void_starts.iter().any(|own| own.0 == order.label() && own.1 == start_s)
    }

    /// Logs the starts that this report shows to be void. If it ends a void start, that start counts after all.
    pub fn weigh_starts(&mut self, vehicle: usize, index: usize, kind: VisitKind, visit: &mut Visit) {
        let (day, order) = (self.day, &*self.day.orders[index]);
        let half = order.other_half(vehicle, kind, visit.outcome, self.time_s);
        let is_own = |&(own, own_kind, start_s): &_| (own, own_kind) == (index, kind) && start_s <= self.time_s;
        if visit.outcome != Outcome::Started {
            visit.start_s = visit.start_s.or(day.vehicles[vehicle].void_start.filter(is_own).map(|own| own.2));
        }
        // Goods are collected again from a vehicle that came to a halt with them.
        let is_outranked = |&(position, own): &(usize, &Report)| {
            let is_handover = kind == VisitKind::Pickup && day.vehicles[own.vehicle].halt.is_some();
            visit.outcome == Outcome::Completed
                && own.end_s.is_none()
                && own.kind == kind
                && Some(position) != half
                && !is_handover
        };
        let mut void =
            Vec::from_iter(order.reports.iter().enumerate().filter(is_outranked).map(|own| (index, own.1.time_s())));
        // The same start counts for no more where its report comes after the completion.
        let outranks = |own: &Report| {
            let is_handover = kind == VisitKind::Pickup && day.vehicles[vehicle].halt.is_some();
            let is_later = own.vehicle != vehicle && own.time_s() > self.time_s;
            (own.outcome, own.kind) == (Outcome::Completed, kind) && is_later && !is_handover
        };
        if half.is_none() && visit.outcome == Outcome::Started && order.reports.iter().any(outranks) {
            void.push((index, self.time_s));
        } else if half.is_none() {
            void.extend(self.out_of_reach(vehicle, index, kind, visit));
        }
        for (order, start_s) in void {
            let label = day.orders[order].label();
            self.notes.push(format!("the start reported for {} cannot be right, and does not count", quoted(label)));
            self.resolved.void_starts.push((label.into(), start_s));
        }
    }

    /// Of this report and the vehicle's report before it, the bare starts that it cannot have made.
    fn out_of_reach(&self, vehicle: usize, index: usize, kind: VisitKind, visit: &Visit) -> Vec<(usize, i64)> {
        let (day, state, is_start) = (self.day, &self.day.vehicles[vehicle], visit.outcome == Outcome::Started);
        let Some(travel) = self.context.travel else { return Vec::new() };
        let elsewhere = self.resolved.site.as_ref().map(Site::visit).unwrap_or_default();
        let own = self.resolved.alternative.and_then(|own| kind.visits(&day.orders[index].shipment).get(own));
        let mut claims = Vec::new();
        for (order, reports) in state.orders.iter().map(|&order| (order, &day.orders[order].reports)) {
            claims.extend(reports.iter().zip(1..).filter(|own| own.0.vehicle == vehicle).map(|(report, count)| {
                Claim {
                    order,
                    visit: &report.visit,
                    first_s: report.time_s(),
                    last_s: report.end_s.unwrap_or(report.time_s()),
                    is_bare_start: report.end_s.is_none() && count == reports.len() && order != index,
                }
            }));
        }
        claims.sort_by_key(|claim| claim.first_s);
        let first_s = visit.start_s.unwrap_or(self.time_s);
        let at = claims.partition_point(|claim| claim.first_s <= first_s);
        // Drivers often report the last stop only on reaching the next, so a start in turn waits for the next report.
        let is_bare_start = is_start && self.open_stops(vehicle).next().is_none_or(|next| next.order != index);
        claims.insert(
            at,
            Claim { order: index, visit: own.unwrap_or(&elsewhere), first_s, last_s: self.time_s, is_bare_start },
        );

        let van = &day.model.vehicles[vehicle];
        let is_too_far = |from: Place, from_s: i64, to: &Claim| {
            let drive_s = travel.leg(van, from, Place::arrival(to.visit)).seconds;
            drive_s < UNREACHABLE_S && i64::from(drive_s) > MOST_SPEED_MULTIPLE * (to.last_s - from_s + TAP_SLACK_S)
        };
        let mut void = Vec::new();
        for position in at.saturating_sub(1)..=at {
            let (earlier, [claim, later @ ..]) = claims.split_at(position - void.len()) else { break };
            let before = match (earlier.last(), state.departure) {
                (Some(before), _) => Some((Place::departure(before.visit), before.first_s)),
                (None, Some(Departure::Reported(time_s))) => Some((Place::start(van), time_s)),
                _ => None,
            };
            let completed = later.first().filter(|next| !next.is_bare_start && (next.order != index || !is_start));
            if claim.is_bare_start
                && (before.is_some_and(|(place, time_s)| is_too_far(place, time_s, claim))
                    || completed.is_some_and(|next| is_too_far(Place::departure(claim.visit), claim.first_s, next)))
            {
                let Claim { order, first_s, .. } = claims.remove(position - void.len());
                void.push((order, first_s));
            }
        }
        void
    }
}
