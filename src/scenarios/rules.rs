//! The rules that every published plan keeps, judged from the events and the plans alone.

use std::collections::{HashMap, HashSet};

use crate::api::pb;
use crate::api::time::unix_s;
use crate::day::{Body, Day, Departures, Event};
use crate::day::{Outcome, VisitKind};
use crate::engine::Purpose;
use crate::planner::{Part, Plan};

/// What a sender knows.
#[derive(Default)]
pub struct Ledger {
    orders: HashMap<String, pb::Shipment>,
    reports: Vec<Report>,
    /// The vehicle that left with an order's goods.
    loaded: HashMap<String, String>,
    left: HashSet<String>,
    halted: HashSet<String>,
    /// Orders that were cancelled, and those whose goods have had an adventure that may excuse lateness.
    cancelled: HashSet<String>,
    troubled: HashSet<String>,
    locked: HashSet<String>,
    /// Orders that have ever been held, or that a rule ties to such a one.
    committed: HashSet<String>,
    /// The visits at a depot that the log says were made, though nobody reported them.
    inferred: HashSet<(String, VisitKind)>,
    /// The orders whose starts the latest event has voided. Their vehicles are back on the way to them.
    voided: Vec<String>,
}

struct Report {
    vehicle: String,
    shipment: String,
    kind: VisitKind,
    start_s: Option<i64>,
    end_s: Option<i64>,
    has_failed: bool,
}

impl Report {
    fn time_s(&self) -> Option<i64> {
        self.start_s.or(self.end_s)
    }
}

/// A visit of a response.
#[derive(Clone, Debug)]
pub struct Seen {
    pub label: String,
    pub order: String,
    pub kind: VisitKind,
    pub start_s: i64,
    pub end_s: i64,
    /// When the trip to it began.
    pub set_off_s: i64,
    pub is_frozen: bool,
    is_unloading: bool,
    alternative: usize,
}

pub fn seen(plan: &Plan, van: usize) -> Vec<Seen> {
    all_seen(plan).into_iter().nth(van).unwrap_or_default()
}

/// By vehicle, as a reader of the request and the response finds them.
pub fn all_seen(plan: &Plan) -> Vec<Vec<Seen>> {
    let request = plan.request();
    plan.response()
        .routes
        .iter()
        .enumerate()
        .map(|(van, route)| seen_in(&request, van, route, plan.part(van).unwrap()))
        .collect()
}

fn seen_in(request: &pb::OptimizeToursRequest, van: usize, route: &pb::ShipmentRoute, part: &Part) -> Vec<Seen> {
    let mut injected = request.injected_solution_constraint.iter().flat_map(|constraint| &constraint.routes);
    let injected = injected.find(|own| own.vehicle_index == van as i32);
    let frozen = injected.map_or(0, |own| own.visits.iter().filter(|visit| visit.start_time.is_some()).count());
    let visits = route.visits.iter().zip(route.transitions.windows(2)).enumerate().map(|(position, (visit, legs))| {
        let label = visit.shipment_label.clone();
        let is_unloading =
            part.visits().nth(position).is_some_and(|(visit, entry)| entry.purpose(visit) == Purpose::Unloading);
        Seen {
            order: label.strip_prefix('~').and_then(|own| own.split_once(':')).map_or(&*label, |own| own.1).into(),
            label,
            kind: VisitKind::of(visit),
            start_s: unix_s(visit.start_time).unwrap(),
            end_s: unix_s(legs[1].start_time).unwrap(),
            set_off_s: unix_s(legs[0].start_time).unwrap(),
            is_frozen: position < frozen,
            is_unloading,
            alternative: visit.visit_request_index as usize,
        }
    });
    visits.collect()
}

fn has_load(shipment: &pb::Shipment) -> bool {
    let of_visits = shipment.deliveries.iter().flat_map(|visit| visit.load_demands.values());
    shipment.load_demands.values().chain(of_visits).any(|load| load.amount > 0)
}

impl Ledger {
    /// Notes an event that was applied while `plan` was the published one.
    pub fn record(&mut self, event: &Event, plan: &Plan, departures: Departures, now_s: i64) {
        let time_s = event.time_s.unwrap();
        for (van, route) in plan.response().routes.iter().enumerate() {
            let is_due = departures == Departures::Planned
                && unix_s(route.vehicle_start_time).is_some_and(|start_s| start_s < now_s);
            let is_seen = matches!(event.body, Body::VehicleDeparted { .. } | Body::Visit(_))
                && event.body.vehicle() == Some(&route.vehicle_label);
            if (is_seen || is_due && !route.visits.is_empty()) && self.left.insert(route.vehicle_label.clone()) {
                let stops = seen(plan, van);
                let is_collected =
                    |stop: &Seen| stops.iter().any(|own| own.kind == VisitKind::Pickup && own.order == stop.order);
                for stop in stops
                    .iter()
                    .filter(|stop| !is_collected(stop) && self.orders.get(&stop.label).is_some_and(has_load))
                {
                    self.loaded.insert(stop.order.clone(), route.vehicle_label.clone());
                }
            }
        }
        match &event.body {
            Body::DayStarted { request, .. } => {
                let shipments = &request.model.as_ref().unwrap().shipments;
                self.orders = shipments.iter().map(|own| (own.label.clone(), (**own).clone())).collect();
            }
            Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
                self.orders.insert(terms.shipment.label.clone(), (*terms.shipment).clone());
            }
            Body::ShipmentCancelled { shipment } => _ = self.cancelled.insert(shipment.clone()),
            Body::Visit(visit) => self.record_visit(visit, time_s),
            Body::VehicleBrokeDown { vehicle, .. } | Body::VehicleFinished { vehicle } => {
                self.halted.insert(vehicle.clone());
                let aboard = self.orders.keys().filter(|order| self.holder(order) == Some(vehicle));
                self.troubled.extend(aboard.cloned().collect::<Vec<_>>());
            }
            Body::VehicleChanged(vehicle) => _ = self.halted.remove(&vehicle.label),
            Body::RouteLocked { vehicle, .. } => self.locked.extend(vehicle.clone()),
            _ => {}
        }
    }

    /// Notes what only the daemon can tell: the parts of split orders, promises, and calls that a report has shown.
    pub fn record_answer(&mut self, day: &Day, logged: &Event) {
        for order in &day.orders {
            let label = order.label().to_owned();
            self.committed.extend((order.promised_s != [None; 2]).then(|| label.clone()));
            if order.whole.is_some() {
                if order.is_cancelled {
                    self.cancelled.insert(label.clone())
                } else {
                    self.cancelled.remove(&label)
                };
                self.orders.insert(label, (*order.shipment).clone());
            }
        }
        self.voided.clear();
        for (order, start_s) in logged.resolved.iter().flat_map(|own| &own.void_starts) {
            self.voided.push(order.clone());
            self.reports.retain(|own| (&own.shipment, own.start_s, own.end_s) != (order, Some(*start_s), None));
        }
        for (order, kind) in logged.resolved.iter().filter(|own| own.depot.is_some()).flat_map(|own| &own.stops) {
            self.inferred.insert((order.clone(), *kind));
            if *kind == VisitKind::Pickup {
                self.loaded.insert(order.clone(), logged.body.vehicle().unwrap().into());
            }
        }
    }

    fn record_visit(&mut self, visit: &crate::day::Visit, time_s: i64) {
        let (kind, is_start) = (visit.kind.unwrap(), visit.outcome == Outcome::Started);
        let has_failed = matches!(visit.outcome, Outcome::Failed { .. });
        self.troubled.extend(has_failed.then(|| visit.shipment.clone()));
        let own = self
            .reports
            .iter_mut()
            .filter(|own| (&own.vehicle, &own.shipment, own.kind) == (&visit.vehicle, &visit.shipment, kind));
        let half = match is_start {
            true => own
                .filter(|own| own.end_s >= Some(time_s))
                .min_by_key(|own| own.end_s)
                .filter(|own| own.start_s.is_none()),
            false => own
                .filter(|own| own.time_s() <= Some(time_s))
                .max_by_key(|own| own.time_s())
                .filter(|own| own.end_s.is_none()),
        };
        let (start_s, end_s) = if is_start { (Some(time_s), None) } else { (visit.start_s, Some(time_s)) };
        match half {
            Some(half) => {
                (half.start_s, half.end_s, half.has_failed) =
                    (start_s.or(half.start_s), end_s.or(half.end_s), half.has_failed | has_failed)
            }
            None => {
                let (vehicle, shipment) = (visit.vehicle.clone(), visit.shipment.clone());
                self.reports.push(Report { vehicle, shipment, kind, start_s, end_s, has_failed });
            }
        }
    }

    fn reports_of(&self, order: &str) -> impl Iterator<Item = &Report> {
        self.reports.iter().filter(move |report| report.shipment == order)
    }

    /// The vehicle that has an order's goods.
    fn holder(&self, order: &str) -> Option<&String> {
        let is_handled = |report: &&Report| {
            !report.has_failed || (report.kind == VisitKind::Delivery && has_load(&self.orders[order]))
        };
        match self.reports_of(order).filter(is_handled).max_by_key(|report| (report.time_s(), report.kind)) {
            Some(last) => Some(&last.vehicle).filter(|_| last.kind == VisitKind::Pickup || last.has_failed),
            None => self.loaded.get(order),
        }
    }

    pub fn check(&mut self, old: &Plan, new: &Plan) {
        let (routes, before) = (all_seen(new), all_seen(old));
        let has_requirements = !new.request().model.unwrap().shipment_type_requirements.is_empty();
        for (van, (stops, route)) in routes.iter().zip(&new.response().routes).enumerate() {
            self.facts_win(&route.vehicle_label, stops);
            nothing_is_planned_in_the_past(new, van, stops, before.get(van).map_or(&[], Vec::as_slice), &self.voided);
            self.goods_not_on_board_are_fetched(&route.vehicle_label, stops);
            let held = stops.iter().filter(|stop| !stop.is_frozen).take(new.part(van).unwrap().note.held as usize);
            self.committed.extend(held.map(|stop| stop.order.clone()));
            self.late_is_flagged(new, &route.vehicle_label, stops, has_requirements);
        }
        self.goods_on_board_stay_on_board(new, &routes);
        displacements_are_reported(old, new);
    }

    fn facts_win(&self, vehicle: &str, stops: &[Seen]) {
        let mut reports: Vec<&Report> = self.reports.iter().filter(|report| report.vehicle == vehicle).collect();
        reports.sort_by_key(|report| {
            (report.time_s(), report.end_s.map_or(1, |end_s| 2 * (end_s - report.time_s().unwrap())))
        });
        // A pickup and its delivery that are reported for the same second were made in that order.
        for index in 1..reports.len() {
            let (first, second) = (reports[index - 1], reports[index]);
            if (&first.shipment, first.time_s()) == (&second.shipment, second.time_s()) && second.kind < first.kind {
                reports.swap(index - 1, index);
            }
        }
        let mut last_s = None;
        for report in &reports {
            let is_it = |stop: &&Seen| {
                (&stop.order, stop.kind) == (&report.shipment, report.kind)
                    && report.start_s.is_none_or(|start_s| start_s == stop.start_s)
                    && report.end_s.is_none_or(|end_s| end_s == stop.end_s)
            };
            let stop = stops.iter().filter(|stop| stop.is_frozen).find(is_it);
            let stop = stop.unwrap_or_else(|| {
                panic!("rule 1: {vehicle} lacks its {:?} of {}: {stops:?}", report.kind, report.shipment)
            });
            assert!(last_s.replace(stop.start_s) <= Some(stop.start_s), "rule 1: {} is out of order", stop.label);
        }
        for stop in stops.iter().filter(|stop| stop.is_frozen && !stop.label.starts_with('~')) {
            let is_told = |report: &&Report| {
                report.shipment == stop.order && (report.kind == stop.kind || stop.kind == VisitKind::Pickup)
            };
            let is_inferred = self.inferred.contains(&(stop.order.clone(), stop.kind));
            assert!(
                is_inferred || reports.iter().any(is_told),
                "rule 1: {} is frozen, but was never reported",
                stop.label
            );
        }
        assert!(
            !self.halted.contains(vehicle) || stops.iter().all(|stop| stop.is_frozen),
            "{vehicle} has stopped, but has work"
        );
    }

    fn goods_on_board_stay_on_board(&self, plan: &Plan, routes: &[Vec<Seen>]) {
        for (label, order) in self.orders.iter().filter(|(_, order)| !order.deliveries.is_empty()) {
            let Some(holder) = self.holder(label) else { continue };
            let open = |stops: &[Seen], kind| {
                stops.iter().position(|own| &own.order == label && own.kind == kind && !own.is_frozen)
            };
            let planned = routes.iter().enumerate().find(|(_, stops)| open(stops, VisitKind::Delivery).is_some());
            let is_unwanted = self.cancelled.contains(label) || self.reports_of(label).any(|report| report.has_failed);
            match planned
                .map(|(van, stops)| (&plan.part(van).unwrap().route.vehicle_label, open(stops, VisitKind::Pickup)))
            {
                Some((_, pickup)) if self.halted.contains(holder) => {
                    assert!(pickup.is_some(), "rule 3: {label} is not fetched")
                }
                Some(found) => assert_eq!(found, (holder, None), "rule 3: {label} has left its vehicle"),
                None if self.halted.contains(holder) => {
                    let is_listed =
                        plan.response().skipped_shipments.iter().any(|own| own.label.ends_with(&order.label));
                    assert!(is_listed || is_unwanted, "rule 3: {label} is neither fetched nor stranded");
                }
                None => assert!(is_unwanted, "rule 5: {label} is on board {holder}, but is not delivered"),
            }
        }
    }

    fn goods_not_on_board_are_fetched(&self, vehicle: &String, stops: &[Seen]) {
        for (position, stop) in stops
            .iter()
            .enumerate()
            .filter(|(_, stop)| !stop.is_frozen && stop.kind == VisitKind::Delivery && !stop.is_unloading)
        {
            let is_collected =
                stops[..position].iter().any(|own| own.order == stop.order && own.kind == VisitKind::Pickup);
            let is_loaded = !self.left.contains(vehicle) || self.holder(&stop.order) == Some(vehicle);
            assert!(
                is_collected || is_loaded || !has_load(&self.orders[&stop.order]),
                "rule 4: {} is not on {vehicle}",
                stop.order
            );
            assert!(!self.cancelled.contains(&stop.order), "{} is cancelled, but planned", stop.order);
        }
    }

    fn late_is_flagged(&self, plan: &Plan, vehicle: &String, stops: &[Seen], has_requirements: bool) {
        for stop in stops.iter().filter(|stop| !stop.is_frozen && !stop.label.starts_with('~')) {
            let is_fetched = stop.kind == VisitKind::Pickup && self.holder(&stop.order).is_some();
            let Some(asked) = stop.kind.visits(&self.orders[&stop.order]).get(stop.alternative).filter(|_| !is_fetched)
            else {
                continue;
            };
            let closes_s = asked.time_windows.last().and_then(|last| unix_s(last.end_time));
            let late_s = closes_s.map_or(0, |closes_s| (stop.start_s - closes_s).max(0));
            let listed =
                plan.late().find(|late| late.shipment.as_ref() == Some(&stop.order) && late.rule == stop.kind.name());
            assert_eq!(listed.map_or(0, |late| late.seconds), late_s, "rule 5: the lateness of {}", stop.order);
            let is_bound =
                plan.late().any(|late| late.rule == "promise" && late.shipment.as_ref() == Some(&stop.order))
                    || self.holder(&stop.order).is_some()
                    || self.committed.contains(&stop.order)
                    || self.locked.contains(vehicle);
            assert!(
                late_s == 0 || is_bound || has_requirements || self.troubled.contains(&stop.order),
                "rule 5: {} is free, yet late",
                stop.order
            );
        }
    }
}

fn nothing_is_planned_in_the_past(plan: &Plan, van: usize, stops: &[Seen], before: &[Seen], voided: &[String]) {
    let now_s = plan.time_s;
    let route = &plan.part(van).unwrap().route;
    for (position, stop) in stops.iter().filter(|stop| !stop.is_frozen).enumerate() {
        assert!(stop.end_s >= now_s, "rule 2: {} ends before now", stop.label);
        let was_open = |own: &&Seen| !own.is_frozen || voided.contains(&own.order);
        let was_planned = before.iter().filter(was_open).any(|own| (&own.order, own.kind) == (&stop.order, stop.kind));
        let is_resting = route.breaks.iter().any(|pause| unix_s(pause.start_time) == Some(stop.set_off_s));
        let is_heading = position == 0 && was_planned && plan.part(van).unwrap().note.held > 0;
        assert!(
            is_heading || (stop.start_s >= now_s && (stop.set_off_s >= now_s || is_resting)),
            "rule 2: the trip to {} began in the past",
            stop.label
        );
    }
}

/// The mandatory orders that have open visits.
pub fn served(plan: &Plan) -> HashSet<String> {
    let (stops, shipments) = (
        all_seen(plan).into_iter().flatten().filter(|stop| !stop.is_frozen && !stop.is_unloading),
        plan.request().model.unwrap_or_default().shipments,
    );
    let is_mandatory = |label: &String| shipments.iter().any(|own| &own.label == label && own.penalty_cost.is_none());
    stops.map(|stop| stop.label).filter(is_mandatory).collect()
}

fn displacements_are_reported(old: &Plan, new: &Plan) {
    let was_served = served(old);
    for skipped in new
        .response()
        .skipped_shipments
        .iter()
        .filter(|own| was_served.contains(&own.label) && !own.label.starts_with('~'))
    {
        let is_told =
            new.changes.iter().any(|own| own.kind == "displaced" && own.shipment.as_ref() == Some(&skipped.label));
        assert!(is_told, "rule 6: {} has lost its place in silence", skipped.label);
    }
}
