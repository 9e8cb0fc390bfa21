//! Reports of visits.

use super::intake::{Intake, Judged, News, require_short};
use crate::api::time::time_text;
use crate::day::event::{Outcome, Visit, VisitKind};
use crate::day::journey::{Journey, Task};
use crate::day::order::{Order, Report};
use crate::day::rejection::{Rejection, quoted, reject};

impl Intake<'_> {
    pub fn visit(&mut self, visit: &mut Visit) -> Judged {
        let vehicle = self.on_duty(&visit.vehicle)?;
        let index = self.day.find_order("shipment", &visit.shipment)?;
        let order = &*self.day.orders[index];
        if let Some(start_s) = visit.start_s {
            self.require_start(start_s)?;
        }
        self.require_whole("shipment", order)?;
        require_short("reason", &visit.reason)?;
        if let Some(judged) = self.unloading(vehicle, index, visit) {
            return judged;
        } else if order.reports.iter().any(|known| self.repeats(known, vehicle, visit)) {
            return Ok(News::Known);
        }
        let journey = Journey::of(self.day, order);
        let kind = visit.kind.unwrap_or_else(|| self.guess_kind(vehicle, index, &journey, visit.outcome));
        if kind.visits(&order.shipment).is_empty() && (kind == VisitKind::Delivery || !order.is_depot_load()) {
            reject!("kind", "{} has no {}", quoted(order.label()), kind.name());
        }
        if !self.is_logged {
            self.resolved.is_kind_guessed = visit.kind.is_none();
            self.locate(vehicle, index, &journey, kind);
            self.weigh_starts(vehicle, index, kind, visit);
        }
        let is_void = visit.outcome == Outcome::Started && self.is_void(order, self.time_s);
        if !is_void {
            self.refuse_clash(vehicle, order, &journey, kind, visit)?;
        }
        if !self.is_logged && !is_void {
            self.infer_depot_call(vehicle, index, kind, visit.start_s.unwrap_or(self.time_s));
        }
        let is_own = self.resolved.alternative.is_some_and(|own| own < kind.visits(&order.shipment).len());
        if !is_own && (self.resolved.site.is_none() || kind == VisitKind::Delivery) {
            reject!("resolved", "the shipment has no such visit");
        }
        if visit.kind.is_none() && kind == VisitKind::Pickup && self.day.is_at_depot(index) {
            self.notes
                .push(format!("with no kind, this is read as the loading of {} at the depot", quoted(order.label())));
        }
        if order.is_cancelled {
            self.notes.push(format!("{} was cancelled, but the visit stands as reported", quoted(order.label())));
        }
        (visit.kind, visit.shipment) = (Some(kind), order.label().to_owned());
        if !is_void {
            self.infer_departure(vehicle);
        }
        Ok(News::Fresh)
    }

    pub fn require_start(&self, start_s: i64) -> Result<(), Rejection> {
        if start_s > self.time_s {
            reject!("startTime", "{} is after the end, {}", time_text(start_s), time_text(self.time_s));
        }
        self.require_today("startTime", start_s)
    }

    fn repeats(&self, known: &Report, vehicle: usize, visit: &Visit) -> bool {
        let is_same = match visit.outcome {
            Outcome::Started => known.start_s == Some(self.time_s),
            outcome => known.outcome == outcome && known.end_s == Some(self.time_s),
        };
        is_same && known.vehicle == vehicle && visit.kind.is_none_or(|kind| kind == known.kind)
    }

    /// The visit that was open at the report's time.
    fn guess_kind(&self, vehicle: usize, index: usize, journey: &Journey, outcome: Outcome) -> VisitKind {
        let order = &self.day.orders[index];
        let is_half = |&kind: &VisitKind| order.other_half(vehicle, kind, outcome, self.time_s).is_some();
        if let Some(kind) = [VisitKind::Pickup, VisitKind::Delivery].into_iter().find(is_half) {
            return kind;
        }
        let has_own_pickup = !order.shipment.pickups.is_empty();
        let is_collected = order
            .reports
            .iter()
            .any(|known| known.kind == VisitKind::Pickup && !known.has_failed() && known.time_s() <= self.time_s);
        let is_pickup = match journey.task {
            _ if order.shipment.deliveries.is_empty() => true,
            Task::Fetch { from, .. } => from != vehicle,
            _ if has_own_pickup => !is_collected,
            Task::Whole => {
                self.planned_visit(vehicle, index, VisitKind::Pickup).is_some()
                    && !self.has_had_time_to_deliver(vehicle, index, outcome)
            }
            _ => false,
        };
        if is_pickup { VisitKind::Pickup } else { VisitKind::Delivery }
    }

    fn refuse_clash(
        &self,
        vehicle: usize,
        order: &Order,
        journey: &Journey,
        kind: VisitKind,
        visit: &Visit,
    ) -> Judged<()> {
        let half = order.other_half(vehicle, kind, visit.outcome, self.time_s);
        let overtaking = order.overtaking_report(vehicle, self.time_s).filter(|_| kind == VisitKind::Pickup);
        let known_start_s = half.and_then(|half| order.reports[half].start_s);
        let time_s = visit.start_s.or(known_start_s).unwrap_or(self.time_s);
        let has_failed = match half {
            Some(half) if visit.outcome == Outcome::Started => order.reports[half].has_failed(),
            _ => matches!(visit.outcome, Outcome::Failed { .. }),
        };
        for (index, known) in order.reports.iter().enumerate() {
            // Goods are collected again only from a vehicle that came to a halt with them.
            let is_handover = |from: usize, to: usize| from != to && self.day.vehicles[from].halt.is_some();
            let clashes = match (known.kind, kind) {
                _ if Some(index) == half || Some(index) == overtaking => false,
                _ if known.end_s.is_none() && self.is_void(order, known.time_s()) => false,
                (VisitKind::Pickup, VisitKind::Delivery) => {
                    !known.has_failed() && time_s < known.time_s() && (!has_failed || known.vehicle == vehicle)
                }
                (VisitKind::Delivery, VisitKind::Pickup) => {
                    known.time_s() < time_s && (!known.has_failed() || known.vehicle == vehicle)
                }
                _ if known.has_failed() => !has_failed && time_s < known.time_s() && kind == VisitKind::Delivery,
                _ if has_failed && time_s < known.time_s() => false,
                (VisitKind::Pickup, _) if time_s < known.time_s() => !is_handover(vehicle, known.vehicle),
                (VisitKind::Pickup, _) => {
                    let is_fetched_back = journey.carrier().is_some_and(|from| is_handover(from, vehicle));
                    !is_handover(known.vehicle, vehicle) && !is_fetched_back
                }
                (VisitKind::Delivery, _) => true,
            };
            if clashes {
                let (label, by) = (quoted(order.label()), quoted(self.day.vehicle_label(known.vehicle)));
                let (kind, at) = (known.kind.name(), time_text(known.end_s.unwrap_or(known.time_s())));
                reject!("shipment", "this contradicts the {kind} of {label} that {by} reported for {at}");
            }
        }
        Ok(())
    }

    /// Settles which alternative was made, or where a pickup that the order does not have took place.
    fn locate(&mut self, vehicle: usize, index: usize, journey: &Journey, kind: VisitKind) {
        let order = &self.day.orders[index];
        let planned = self.planned_visit(vehicle, index, kind);
        let from = journey.carrier().filter(|&from| from != vehicle && self.day.vehicles[from].halt.is_some());
        if kind == VisitKind::Delivery || (from.is_none() && !order.shipment.pickups.is_empty()) {
            self.resolved.alternative =
                Some(planned.filter(|&own| own < kind.visits(&order.shipment).len()).unwrap_or(0));
            return;
        }
        let unplanned = || match from {
            Some(from) => Some(self.day.halt_site(from)),
            None => self.day.depots(self.context.settings).into_iter().next(),
        };
        self.resolved.site =
            Some(self.plan.and_then(|plan| plan.site(vehicle, index, kind)).or_else(unplanned).unwrap_or_default());
    }

    /// The alternative that the plan has for this visit on `vehicle`.
    fn planned_visit(&self, vehicle: usize, order: usize, kind: VisitKind) -> Option<usize> {
        let visits = self.plan?.open_visits(vehicle);
        visits
            .iter()
            .find(|visit| (visit.order, visit.kind) == (order, kind) && !visit.is_unloading)
            .map(|visit| visit.alternative)
    }
}
