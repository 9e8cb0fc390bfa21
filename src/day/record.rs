//! Enters the report of a visit, with the call at a depot that it shows.

use std::sync::Arc;

use super::event::{Outcome, Resolved, Visit, VisitKind};
use super::order::{DepotCall, Order, Report, service_s};
use super::rejection::{Rejection, reject};
use super::site::Site;
use super::state::Day;
use crate::api::pb;

impl Day {
    /// `at_depot` are the stops of `resolved`.
    pub(super) fn record(
        &mut self,
        visit: &Visit,
        time_s: i64,
        resolved: &Resolved,
        at_depot: &[(usize, VisitKind)],
    ) -> Result<(), Rejection> {
        let (vehicle, index) =
            (self.find_vehicle("vehicle", &visit.vehicle)?, self.find_order("shipment", &visit.shipment)?);
        let kind = visit.kind.unwrap_or(VisitKind::Delivery);
        let own =
            resolved.alternative.and_then(|alternative| kind.visits(&self.orders[index].shipment).get(alternative));
        let alternative = own.and(resolved.alternative);
        let Some(asked) = own.cloned().or_else(|| resolved.site.as_ref().map(Site::visit)) else {
            reject!("resolved", "the shipment has no such visit")
        };
        let is_start = visit.outcome == Outcome::Started;
        for (label, start_s) in &resolved.void_starts {
            let order = self.find_order("resolved", label)?;
            self.order_mut(order).reports.retain(|own| (own.start_s, own.end_s) != (Some(*start_s), None));
        }
        let is_void = is_start && resolved.void_starts.contains(&(visit.shipment.clone(), time_s));
        self.state_mut(vehicle).void_start = is_void.then_some((index, kind, time_s));
        if is_void {
            return Ok(());
        }
        let report = Report {
            vehicle,
            kind,
            is_kind_guessed: resolved.is_kind_guessed,
            outcome: visit.outcome,
            reason: visit.reason.clone(),
            alternative,
            planned_s: service_s(&self.model.vehicles[vehicle], &asked),
            visit: asked,
            start_s: if is_start { Some(time_s) } else { visit.start_s },
            end_s: (!is_start).then_some(time_s),
            event: self.last_event,
        };
        self.state_mut(vehicle).orders.insert(index);
        let reported_s = &mut self.state_mut(vehicle).reported_s;
        let (first_s, last_s) = reported_s.unwrap_or((time_s, time_s));
        *reported_s = Some((first_s.min(report.time_s()), last_s.max(time_s)));
        let (began_s, event) = (report.time_s(), self.last_event);
        self.record_call(vehicle, began_s, resolved, at_depot);
        if let Some(site) =
            resolved.site.as_ref().filter(|_| kind == VisitKind::Delivery && report.alternative.is_none())
        {
            self.order_mut(index).depot_calls[kind as usize] =
                Some(Arc::new(DepotCall { vehicle, site: site.clone(), time_s, event, is_reported: true }));
            return Ok(());
        }
        let model = Arc::clone(&self.model);
        self.order_mut(index).add(report, &model.vehicles[vehicle]);
        if kind == VisitKind::Delivery {
            self.bring_call_forward(vehicle, index, began_s);
        }
        Ok(())
    }

    /// Enters the call that an event shows to have been made before `time_s`, if it shows one.
    pub(super) fn record_call(
        &mut self,
        vehicle: usize,
        time_s: i64,
        resolved: &Resolved,
        stops: &[(usize, VisitKind)],
    ) {
        let Some(site) = resolved.depot.clone() else { return };
        let call = Arc::new(DepotCall { vehicle, site, time_s, event: self.last_event, is_reported: false });
        for &(order, kind) in stops {
            self.order_mut(order).depot_calls[kind as usize] = Some(Arc::clone(&call));
            self.state_mut(vehicle).orders.insert(order);
        }
    }

    /// A call that nobody reported lies before every delivery of what it loaded, in whatever order those are reported.
    fn bring_call_forward(&mut self, vehicle: usize, order: usize, time_s: i64) {
        let call = self.orders[order].depot_calls[VisitKind::Pickup as usize].clone();
        let Some(old) = call.filter(|call| call.vehicle == vehicle && call.time_s > time_s) else { return };
        let new = Arc::new(DepotCall { time_s, ..DepotCall::clone(&old) });
        for other in self.vehicles[vehicle].orders.clone() {
            if let Some(kind) = self.orders[other].depot_calls.iter().position(|own| own.as_ref() == Some(&old)) {
                self.order_mut(other).depot_calls[kind] = Some(Arc::clone(&new));
            }
        }
    }
}

impl Order {
    /// The report that tells of the other end of the same visit: the start for an end, and the end for a start.
    pub fn other_half(&self, vehicle: usize, kind: VisitKind, outcome: Outcome, time_s: i64) -> Option<usize> {
        let mut own =
            self.reports.iter().enumerate().filter(|(_, report)| report.vehicle == vehicle && report.kind == kind);
        let found = match outcome {
            Outcome::Started => own.find(|(_, end)| end.end_s >= Some(time_s)).filter(|(_, end)| end.start_s.is_none()),
            _ => own.rfind(|(_, start)| start.time_s() <= time_s).filter(|(_, start)| start.end_s.is_none()),
        };
        found.map(|(index, _)| index)
    }

    fn add(&mut self, report: Report, vehicle: &pb::Vehicle) {
        self.revision += u32::from(report.has_failed());
        let time_s = report.end_s.unwrap_or(report.time_s());
        if let Some(half) = self.other_half(report.vehicle, report.kind, report.outcome, time_s) {
            let known = &mut self.reports[half];
            known.start_s = report.start_s.or(known.start_s);
            if report.end_s.is_some() {
                (known.end_s, known.outcome, known.reason) = (report.end_s, report.outcome, report.reason);
            }
        } else {
            let overtaken = self.overtaking_report(report.vehicle, time_s).filter(|_| report.kind == VisitKind::Pickup);
            if let Some((later, delivery)) = overtaken.zip(self.shipment.deliveries.first()) {
                let later = &mut self.reports[later];
                (later.kind, later.alternative, later.visit) = (VisitKind::Delivery, Some(0), delivery.clone());
                later.planned_s = service_s(vehicle, delivery);
            }
            self.reports.push(report);
        }
        self.reports.sort_by_key(|report| (report.time_s(), report.kind));
    }

    /// A report without a `kind` that was taken for the pickup. One from before it shows that it was the delivery.
    pub fn overtaking_report(&self, vehicle: usize, before_s: i64) -> Option<usize> {
        let [report] = &self.reports[..] else { return None };
        let is_pickup =
            report.kind == VisitKind::Pickup && report.is_kind_guessed && report.outcome == Outcome::Completed;
        (is_pickup && report.vehicle == vehicle && before_s < report.time_s() && !self.shipment.deliveries.is_empty())
            .then_some(0)
    }
}
