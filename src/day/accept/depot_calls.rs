//! Reports that have to do with a call at a depot. Drivers need not report each parcel there, or any.

use super::intake::{Intake, Judged, News};
use super::void_starts::MOST_SPEED_MULTIPLE;
use crate::api::quoted;
use crate::api::time::seconds;
use crate::day::event::{Outcome, Visit, VisitKind};
use crate::day::journey::{Ending, Journey};
use crate::day::order::Order;
use crate::day::published::PlannedCall;
use crate::day::rejection::{Rejection, reject};
use crate::day::site::Site;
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
        // A parcel that is delivered out of turn, with no time for its call, was simply taken along.
        let is_possible = |call: &PlannedCall| {
            call.is_next || self.has_had_time(vehicle, order, call.approach_s / MOST_SPEED_MULTIPLE) != Some(false)
        };
        let Some(call) = own.or_else(for_room).filter(is_possible) else { return };
        let ordered_by_s = began_s.max(self.time_s - call.onward_s);
        self.log_call(vehicle, call, |index, other| {
            !is_loading && (index == order || other.added_s <= Some(ordered_by_s))
        });
    }

    /// A vehicle that was seen at its next call, and is now seen elsewhere, has made that call.
    pub fn infer_call_from_position(&mut self, vehicle: usize, site: &Site) {
        let state = &self.day.vehicles[vehicle];
        let Some((seen_s, seen)) = state.position.as_ref().filter(|own| own.0 < self.time_s && !own.1.is_near(site))
        else {
            return;
        };
        let is_latest = state.reported_s.is_none_or(|own| own.1 < *seen_s);
        let last = self.open_stops(vehicle).last().filter(|_| is_latest);
        let calls = self.plan.zip(last).map(|(plan, last)| plan.calls_until(vehicle, last.order, last.kind));
        let call = calls
            .into_iter()
            .flatten()
            .next()
            .filter(|call| call.is_next && call.site.is_near(seen) && !call.site.is_near(site));
        let ordered_by_s = Some(self.time_s);
        call.into_iter().for_each(|call| self.log_call(vehicle, call, |_, order| order.added_s <= ordered_by_s));
    }

    fn log_call(&mut self, vehicle: usize, call: PlannedCall, is_loaded: impl Fn(usize, &Order) -> bool) {
        let was_made = |&&(index, kind): &&(usize, VisitKind)| {
            let order = &self.day.orders[index];
            match kind {
                VisitKind::Pickup => is_loaded(index, order) && self.day.is_at_depot(index),
                VisitKind::Delivery => Journey::of(self.day, order).only_rides_on(order, vehicle),
            }
        };
        let labelled = |&(index, kind): &(usize, VisitKind)| (self.day.orders[index].label().to_owned(), kind);
        self.resolved.stops = call.visits.iter().filter(was_made).map(labelled).collect();
        self.resolved.depot = Some(call.site).filter(|_| !self.resolved.stops.is_empty());
    }

    /// Whether more than `needed_s` have passed since the vehicle last reported, and since the order came.
    /// `None` where that is not known, or the plan does not know that report yet.
    fn has_had_time(&self, vehicle: usize, order: usize, needed_s: i64) -> Option<bool> {
        let state = &self.day.vehicles[vehicle];
        let left_s = match state.departure {
            Some(Departure::Reported(time_s) | Departure::Presumed(time_s)) => Some(time_s),
            _ => None,
        };
        let heard_s =
            state.reported_s.map(|own| own.1).max(left_s)?.max(state.position.as_ref().map_or(0, |own| own.0));
        let since_s = heard_s.max(self.day.orders[order].added_s.unwrap_or(0));
        self.plan.filter(|plan| state.latest.event <= Some(plan.events().1)).map(|_| self.time_s - since_s > needed_s)
    }

    /// Whether a report without a kind, of a parcel for a later trip, is nearer in time to its delivery than to its loading.
    pub fn has_had_time_to_deliver(&self, vehicle: usize, order: usize, outcome: Outcome) -> bool {
        let door = self.day.orders[order].shipment.deliveries.first().filter(|_| outcome == Outcome::Started);
        let unserved_s = door.map_or(0, |visit| seconds(visit.duration));
        self.loading_call(vehicle, order, VisitKind::Delivery).is_some_and(|call| {
            self.has_had_time(vehicle, order, call.approach_s + (call.onward_s - unserved_s) / 2) == Some(true)
        })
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
        let is_second_tap = || {
            let call = self.plan.and_then(|plan| plan.calls_until(vehicle, index, VisitKind::Delivery).pop());
            let soonest_s = self.time_s - call.map_or(0, |call| call.approach_s / MOST_SPEED_MULTIPLE);
            order.is_collection() && order.reports.iter().any(|own| own.end_s > Some(soonest_s))
        };
        let is_meant = match visit.kind {
            _ if self.is_logged => {
                visit.kind == Some(VisitKind::Delivery)
                    && self.resolved.alternative.is_none()
                    && self.resolved.site.is_some()
            }
            Some(VisitKind::Pickup) => false,
            _ if !(is_due || is_unloaded) || !order.reports.iter().all(is_new) => false,
            None if is_second_tap() => false,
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
