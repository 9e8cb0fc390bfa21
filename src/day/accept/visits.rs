//! Reports of visits.

use super::{Intake, Judged, News};
use crate::api::time::time_text;
use crate::day::event::{Kind, Outcome, Visit};
use crate::day::journey::{Journey, Task};
use crate::day::rejection::{Rejection, quoted, reject};
use crate::day::site::Site;
use crate::day::state::{Order, Report};

impl Intake<'_> {
    pub(super) fn visit(&mut self, visit: &mut Visit) -> Judged {
        let van = self.on_duty(&visit.vehicle)?;
        let index = self.day.find_order("shipment", &visit.shipment)?;
        let order = &*self.day.orders[index];
        if let Some(start_s) = visit.start_s {
            self.require_start(start_s)?;
        }
        if order.reports.iter().any(|known| self.repeats(known, van, visit)) {
            return Ok(News::Known);
        }
        let journey = Journey::of(self.day, order);
        let kind = visit.kind.unwrap_or_else(|| self.guess_kind(van, index, &journey, visit.outcome));
        if kind.visits(&order.shipment).is_empty() && (kind == Kind::Delivery || !order.is_depot_load()) {
            reject!("kind", "{} has no {}", quoted(order.label()), kind.name());
        }
        self.refuse_contradiction(van, order, &journey, kind, visit)?;
        if !self.is_logged {
            self.resolved.is_kind_guessed = visit.kind.is_none();
            self.locate(van, index, &journey, kind);
        }
        let is_own = self.resolved.alternative.is_some_and(|own| own < kind.visits(&order.shipment).len());
        if !is_own && (self.resolved.site.is_none() || kind == Kind::Delivery) {
            reject!("resolved", "the shipment has no such visit");
        }
        if order.is_cancelled {
            self.notes.push(format!("{} was cancelled, but the visit stands as reported", quoted(order.label())));
        }
        (visit.kind, visit.shipment) = (Some(kind), order.label().to_owned());
        self.infer_departure(van);
        Ok(News::Fresh)
    }

    pub(super) fn require_start(&self, start_s: i64) -> Result<(), Rejection> {
        if start_s > self.time_s {
            reject!("startTime", "{} is after the end, {}", time_text(start_s), time_text(self.time_s));
        }
        self.require_today("startTime", start_s)
    }

    fn repeats(&self, known: &Report, van: usize, visit: &Visit) -> bool {
        let is_same = match visit.outcome {
            Outcome::Started => known.start_s == Some(self.time_s),
            outcome => known.outcome == outcome && known.end_s == Some(self.time_s),
        };
        is_same && known.van == van && visit.kind.is_none_or(|kind| kind == known.kind)
    }

    /// The visit that was open at the report's time.
    fn guess_kind(&self, van: usize, index: usize, journey: &Journey, outcome: Outcome) -> Kind {
        let order = &self.day.orders[index];
        let is_half = |&kind: &Kind| order.other_half(van, kind, outcome, self.time_s).is_some();
        if let Some(kind) = [Kind::Pickup, Kind::Delivery].into_iter().find(is_half) {
            return kind;
        }
        let has_own_pickup = !order.shipment.pickups.is_empty();
        let is_collected = order
            .reports
            .iter()
            .any(|known| known.kind == Kind::Pickup && !known.has_failed() && known.time_s() <= self.time_s);
        let is_pickup = match journey.task {
            _ if order.shipment.deliveries.is_empty() => true,
            Task::Fetch { from, .. } => from != van,
            _ if has_own_pickup => !is_collected,
            Task::Whole => self.planned_visit(van, index, Kind::Pickup).is_some(),
            _ => false,
        };
        if is_pickup { Kind::Pickup } else { Kind::Delivery }
    }

    fn refuse_contradiction(
        &self,
        van: usize,
        order: &Order,
        journey: &Journey,
        kind: Kind,
        visit: &Visit,
    ) -> Result<(), Rejection> {
        let half = order.other_half(van, kind, visit.outcome, self.time_s);
        let overtaking = order.overtaking_report(van, self.time_s).filter(|_| kind == Kind::Pickup);
        let known_start_s = half.and_then(|half| order.reports[half].start_s);
        let time_s = visit.start_s.or(known_start_s).unwrap_or(self.time_s);
        let has_failed = match half {
            Some(half) if visit.outcome == Outcome::Started => order.reports[half].has_failed(),
            _ => matches!(visit.outcome, Outcome::Failed { .. }),
        };
        for (index, known) in order.reports.iter().enumerate() {
            // Goods are collected again only from a vehicle that came to a halt with them.
            let is_handover = |from: usize, to: usize| from != to && self.day.vans[from].halt.is_some();
            let clashes = match (known.kind, kind) {
                _ if Some(index) == half || Some(index) == overtaking => false,
                (Kind::Pickup, Kind::Delivery) => {
                    !known.has_failed() && time_s < known.time_s() && (!has_failed || known.van == van)
                }
                (Kind::Delivery, Kind::Pickup) => known.time_s() < time_s && (!known.has_failed() || known.van == van),
                _ if known.has_failed() => !has_failed && time_s < known.time_s() && kind == Kind::Delivery,
                _ if has_failed && time_s < known.time_s() => false,
                (Kind::Pickup, _) if time_s < known.time_s() => !is_handover(van, known.van),
                (Kind::Pickup, _) => {
                    let is_fetched_back = journey.carrier().is_some_and(|from| is_handover(from, van));
                    !is_handover(known.van, van) && !is_fetched_back
                }
                (Kind::Delivery, _) => true,
            };
            if clashes {
                let (label, by) = (quoted(order.label()), quoted(self.day.van_label(known.van)));
                let (kind, at) = (known.kind.name(), time_text(known.end_s.unwrap_or(known.time_s())));
                reject!("shipment", "this contradicts the {kind} of {label} that {by} reported for {at}");
            }
        }
        Ok(())
    }

    /// Settles which alternative was made, or where a pickup that the order does not have took place.
    fn locate(&mut self, van: usize, index: usize, journey: &Journey, kind: Kind) {
        let order = &self.day.orders[index];
        let planned = self.planned_visit(van, index, kind);
        let from = journey.carrier().filter(|&from| from != van && self.day.vans[from].halt.is_some());
        if kind == Kind::Delivery || (from.is_none() && !order.shipment.pickups.is_empty()) {
            let own = planned.map(|(alternative, _)| alternative);
            self.resolved.alternative = Some(own.filter(|&own| own < kind.visits(&order.shipment).len()).unwrap_or(0));
            return;
        }
        let unplanned = || match from {
            Some(from) => Some(self.day.halt_site(from)),
            None => self.day.depots(self.context.settings).into_iter().next(),
        };
        self.resolved.site = Some(planned.map(|(_, site)| site).or_else(unplanned).unwrap_or_default());
    }

    /// The alternative and the place that the plan has for this visit on `van`.
    fn planned_visit(&self, van: usize, order: usize, kind: Kind) -> Option<(usize, Site)> {
        let plan = self.plan?;
        let (visit, _) =
            plan.open_visits(van).find(|(visit, note)| note.order == Some(order as u32) && Kind::of(visit) == kind)?;
        Some((visit.visit_request_index as usize, Site::of_pickup(plan.asked(visit))))
    }
}
