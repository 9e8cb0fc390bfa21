//! Reports that have to do with a call at a depot. Drivers need not report each parcel there, or any.

use super::intake::{Intake, Judged, News};
use crate::api::quoted;
use crate::day::event::{Outcome, Visit, VisitKind};
use crate::day::journey::{Ending, Journey};
use crate::day::published::PlannedCall;
use crate::day::rejection::{Rejection, reject};
use crate::day::vehicle::Departure;

impl Intake<'_> {
    /// The planned call that loads an order on this vehicle, as seen from the order's visit of this kind.
    fn loading_call(&self, vehicle: usize, order: usize, kind: VisitKind) -> Option<PlannedCall> {
        let mut calls = self.plan?.calls_until(vehicle, order, kind).into_iter();
        calls.find(|call| call.visits.contains(&(order, VisitKind::Pickup)))
    }

    /// Logs the call that must have come before this visit: where its goods were loaded, or where room was made for them.
    pub fn infer_depot_call(&mut self, vehicle: usize, order: usize, kind: VisitKind, began_s: i64) {
        let for_room = || {
            let needs_room = kind == VisitKind::Pickup && self.day.orders[order].has_load();
            let call = self.plan.filter(|_| needs_room)?.calls_until(vehicle, order, kind).into_iter().next()?;
            (call.is_next && call.visits.iter().any(|visit| visit.1 == VisitKind::Delivery)).then_some(call)
        };
        let own = self.loading_call(vehicle, order, kind).filter(|_| self.day.is_at_depot(order));
        // A driver who reports one parcel as loaded will report the others.
        let is_loading = own.is_some() && kind == VisitKind::Pickup;
        let Some(call) = own.or_else(for_room) else { return };
        let was_made = |&&(index, kind): &&(usize, VisitKind)| {
            let other = &self.day.orders[index];
            let was_ordered = index == order || other.added_s <= Some(began_s.max(self.time_s - call.onward_s));
            match kind {
                VisitKind::Pickup => !is_loading && was_ordered && self.day.is_at_depot(index),
                VisitKind::Delivery => Journey::of(self.day, other).only_rides_on(other, vehicle),
            }
        };
        let labelled = |&(index, kind): &(usize, VisitKind)| (self.day.orders[index].label().to_owned(), kind);
        self.resolved.stops = call.visits.iter().filter(was_made).map(labelled).collect();
        self.resolved.depot = Some(call.site).filter(|_| !self.resolved.stops.is_empty());
    }

    /// Whether a report without a kind, of a parcel for a later trip, comes so late that it must be of the delivery.
    pub fn has_had_time_to_deliver(&self, vehicle: usize, order: usize) -> bool {
        let state = &self.day.vehicles[vehicle];
        let left_s = match state.departure {
            Some(Departure::Reported(time_s) | Departure::Presumed(time_s)) => Some(time_s),
            _ => state.reported_s.map(|(first_s, _)| first_s),
        };
        let heard_s =
            state.reported_s.map(|(_, last_s)| last_s).max(left_s).filter(|_| self.day.orders[order].added_s <= left_s);
        let due = heard_s.zip(self.loading_call(vehicle, order, VisitKind::Delivery));
        due.is_some_and(|(heard_s, call)| self.time_s - heard_s > call.approach_s + call.onward_s * 3 / 4)
    }

    /// Judges a report that can only be of unloading at a depot; `None` for any other.
    pub fn unloading(&mut self, vehicle: usize, index: usize, visit: &mut Visit) -> Option<Judged> {
        let order = &*self.day.orders[index];
        let journey = Journey::of(self.day, order);
        let is_planned = |plan: &dyn crate::day::PublishedPlan| {
            plan.open_visits(vehicle).iter().any(|own| own.order == index && own.is_unloading)
        };
        let is_unloaded = journey.rides.last().is_some_and(|ride| ride.ending == Ending::Unloaded);
        let is_due = self.plan.is_some_and(is_planned) && journey.only_rides_on(order, vehicle);
        let is_new = |report: &crate::day::Report| report.end_s.is_some_and(|end_s| end_s < self.time_s);
        let is_meant = match visit.kind {
            _ if self.is_logged => {
                visit.kind == Some(VisitKind::Delivery)
                    && self.resolved.alternative.is_none()
                    && self.resolved.site.is_some()
            }
            Some(VisitKind::Pickup) => false,
            _ if !(is_due || is_unloaded) || !order.reports.iter().all(is_new) => false,
            _ => order.is_collection() || visit.shipment.starts_with("~return:"),
        };
        is_meant.then(|| {
            if matches!(visit.outcome, Outcome::Failed { .. }) {
                reject!("type", "{} is only unloaded here, which cannot fail", quoted(order.label()));
            } else if is_unloaded && !self.is_logged {
                return Ok::<_, Rejection>(News::Known);
            } else if !self.is_logged {
                self.resolved.site = self.plan.and_then(|plan| plan.site(vehicle, index, VisitKind::Delivery));
            }
            (visit.kind, visit.shipment) = (Some(VisitKind::Delivery), order.label().to_owned());
            Ok(News::Fresh)
        })
    }
}
