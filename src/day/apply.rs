//! Changes the day by a resolved event. It needs no plan and no settings, and judges nothing, so that a log
//! replays into the same day under any later release.

use std::sync::Arc;

use super::assignment::Assignment;
use super::cause::Cause;
use super::event::{self, Body, Event, Leaving, LockLevel, Outcome, Resolved, Terms, Visit, VisitKind};
use super::journey::Journey;
use super::order::{Order, Report, service_s};
use super::rejection::{Rejection, reject};
use super::site::Site;
use super::state::Day;
use super::vehicle::{Delay, Departure, Halt, Lock, VehicleState};
use crate::api::pb;
use crate::travel::Place;

impl Day {
    /// Applies a logged entry as event `number`. After an error the day is of no use.
    pub fn replay(&mut self, number: u64, entry: &str) -> Result<(), Rejection> {
        let event = event::read(entry, None).events.swap_remove(0)?;
        self.apply(number, event)
    }

    /// Fails only on a label that the day does not have, which acceptance rules out.
    pub fn apply(&mut self, number: u64, event: Event) -> Result<(), Rejection> {
        let (Some(time_s), Some(resolved)) = (event.time_s, event.resolved) else {
            reject!("resolved", "this event has not been accepted")
        };
        let cause = Arc::new(Cause::of(number, event.id, time_s, &event.body));
        if let Body::DayStarted { request, .. } = event.body {
            *self = Self { first_event: number, last_event: number, clock_s: resolved.now, ..Self::open(*request) };
            for (label, details) in resolved.details {
                let order = self.order_indices.get(label.as_str()).map(|&order| &mut self.orders[order]);
                order.into_iter().for_each(|order| Arc::make_mut(order).details.clone_from(&details));
            }
            self.assign(&resolved.assignments);
            self.latest = cause;
            return Ok(());
        }
        (self.last_event, self.clock_s) = (number, self.clock_s.max(resolved.now));
        if resolved.is_booked {
            self.latest = cause;
            return Ok(());
        }
        self.depart(&resolved.departures)?;
        self.assign(&resolved.assignments);
        self.change(event.body, time_s, resolved)?;
        if let Some(&order) = cause.shipment.as_deref().and_then(|label| self.order_indices.get(label)) {
            self.order_mut(order).history.push(Arc::clone(&cause));
        }
        if let Some(&vehicle) = cause.vehicle.as_deref().and_then(|label| self.vehicle_indices.get(label)) {
            self.state_mut(vehicle).latest = Arc::clone(&cause);
        }
        self.latest = cause;
        Ok(())
    }

    pub fn depart(&mut self, departures: &[Leaving]) -> Result<(), Rejection> {
        for Leaving { vehicle, time, carries } in departures {
            let vehicle = self.find_vehicle("resolved", vehicle)?;
            self.state_mut(vehicle).departure.get_or_insert(time.map_or(Departure::Inferred, Departure::Presumed));
            for label in carries {
                let order = self.find_order("resolved", label)?;
                if self.is_at_depot(order) {
                    self.order_mut(order).loaded_on = Some(vehicle);
                    self.state_mut(vehicle).orders.insert(order);
                }
            }
        }
        Ok(())
    }

    fn change(&mut self, body: Body, time_s: i64, resolved: Resolved) -> Result<(), Rejection> {
        let stops = resolved.stops.iter().map(|(label, kind)| Ok((self.find_order("resolved", label)?, *kind)));
        let stops = stops.collect::<Result<Vec<_>, Rejection>>()?;
        match body {
            Body::DayStarted { .. } | Body::Tick | Body::ShipmentMoved { .. } | Body::VehicleCancelled { .. } => {}
            Body::PlanRenewed => self.renewed_event = self.last_event,
            Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => self.place_order(terms, time_s),
            Body::ShipmentCancelled { shipment } => {
                let order = self.find_order("shipment", &shipment)?;
                self.cancelled_count += usize::from(!std::mem::replace(&mut self.order_mut(order).is_cancelled, true));
            }
            Body::Visit(visit) => self.record(&visit, time_s, &resolved)?,
            Body::BreakTaken { vehicle, start_s } => {
                let breaks = &mut self.vehicle_mut(&vehicle)?.breaks;
                breaks.push((start_s.unwrap_or(time_s), time_s));
                breaks.sort_unstable();
            }
            Body::VehicleDeparted { vehicle } => {
                self.vehicle_mut(&vehicle)?.departure = Some(Departure::Reported(time_s))
            }
            Body::VehicleFinished { vehicle } => {
                let site =
                    Some(self.end_site(self.find_vehicle("vehicle", &vehicle)?)).filter(|site| !site.is_nowhere());
                self.vehicle_mut(&vehicle)?.halt = Some(Halt { time_s, is_breakdown: false, site, is_over: false });
            }
            Body::VehiclePosition { vehicle, site } => {
                let site = self.completed(site);
                self.vehicle_mut(&vehicle)?.was_seen(time_s, site);
            }
            Body::VehicleDelayed { vehicle, delay_s } => {
                let (next, until_s) = (stops.first().copied(), resolved.until.unwrap_or(time_s + delay_s));
                let delay = &mut self.vehicle_mut(&vehicle)?.delay;
                if delay.is_none_or(|known| known.reported_s <= time_s) {
                    *delay = Some(Delay { reported_s: time_s, length_s: delay_s, next, until_s });
                }
            }
            Body::VehicleBrokeDown { vehicle, site } => {
                let site = site.map(|site| self.completed(site));
                let state = self.vehicle_mut(&vehicle)?;
                // The news of its repair may have come first.
                let is_over = state.described_s > Some(time_s);
                (state.halt, state.lock) = (Some(Halt { time_s, is_breakdown: true, site, is_over }), Lock::default());
            }
            Body::VehicleAdded(vehicle) => self.enlist(*vehicle, time_s, true),
            Body::VehicleChanged(vehicle) => self.enlist(*vehicle, time_s, false),
            Body::ShipmentPinned { shipment, vehicle } => {
                let vehicle = vehicle.map(|vehicle| self.find_vehicle("vehicle", &vehicle)).transpose()?;
                self.pin(self.find_order("shipment", &shipment)?, vehicle);
            }
            Body::RouteLocked { vehicle: None, .. } => {}
            Body::RouteLocked { vehicle: Some(vehicle), level, visits } => {
                self.vehicle_mut(&vehicle)?.lock = Lock { level, stops, is_whole: visits.is_none() };
            }
        }
        Ok(())
    }

    fn pin(&mut self, order: usize, vehicle: Option<usize>) {
        self.order_mut(order).pinned_to = vehicle;
        vehicle.into_iter().for_each(|vehicle| _ = self.state_mut(vehicle).orders.insert(order));
        // The later of two instructions wins.
        for other in 0..self.vehicles.len() {
            if vehicle.is_some_and(|vehicle| vehicle != other)
                && self.vehicles[other].lock.stops.iter().any(|stop| stop.0 == order)
            {
                self.state_mut(other).lock.stops.retain(|stop| stop.0 != order);
            }
        }
    }

    /// Passes over the vehicles and orders that the day does not have.
    fn assign(&mut self, assignments: &[Assignment]) {
        for assignment in assignments {
            let Some(&vehicle) = self.vehicle_indices.get(assignment.vehicle.as_str()) else { continue };
            let visits = assignment.visits_in(self);
            if let Some(level) = LockLevel::ALL.into_iter().find(|level| level.name() == assignment.level) {
                let stops = visits.iter().map(|visit| (visit.order, visit.kind)).collect();
                self.state_mut(vehicle).lock = Lock { level, stops, is_whole: assignment.is_whole };
            } else if assignment.level == Assignment::PIN {
                visits.iter().for_each(|visit| self.pin(visit.order, Some(vehicle)));
            } else if self.first_event == self.last_event {
                Arc::get_mut(&mut self.opening)
                    .into_iter()
                    .for_each(|opening| opening.routes[vehicle].clone_from(&visits));
            }
        }
    }

    pub fn place_order(&mut self, Terms { shipment, details, .. }: Terms, time_s: i64) {
        let mut shipment = *shipment;
        self.note_fractions_of_order(&shipment);
        let prices_whole_fleet = shipment.costs_per_vehicle.len() == self.vehicles.len();
        let Some(&index) = self.order_indices.get(shipment.label.as_str()) else {
            Arc::make_mut(&mut self.order_indices).insert(shipment.label.as_str().into(), self.orders.len());
            let (shipment, added_s) = (shipment.into(), Some(time_s));
            self.orders.push(Arc::new(Order { shipment, details, prices_whole_fleet, added_s, ..Order::default() }));
            self.order_events.push(self.last_event);
            return;
        };
        let is_under_way = !Journey::of(self, &self.orders[index]).rides.is_empty();
        let event = self.last_event;
        self.cancelled_count -= usize::from(self.orders[index].is_cancelled);
        let order = self.order_mut(index);
        if is_under_way {
            shipment.pickups = order.shipment.pickups.clone();
        }
        let places = |shipment: &pb::Shipment| {
            [&shipment.pickups, &shipment.deliveries]
                .map(|visits| visits.iter().map(|visit| Site::of(Place::arrival(visit))).collect::<Vec<_>>())
        };
        order.revision += u32::from(places(&shipment) != places(&order.shipment));
        (order.prices_whole_fleet, order.details) = (prices_whole_fleet, details);
        (order.shipment, order.is_cancelled, order.renewed_at_event) = (shipment.into(), false, event);
    }

    /// A vehicle that is known already comes back from a breakdown, and if it is added anew, from the end of duty.
    fn enlist(&mut self, mut vehicle: pb::Vehicle, time_s: i64, is_added: bool) {
        self.implied_depots = Arc::default();
        self.note_fractions(vehicle.load_limits.keys());
        let vehicles = &mut Arc::make_mut(&mut self.model).vehicles;
        let Some(&index) = self.vehicle_indices.get(vehicle.label.as_str()) else {
            Arc::make_mut(&mut self.vehicle_indices).insert(vehicle.label.as_str().into(), vehicles.len());
            vehicles.push(vehicle);
            self.vehicles.push(Arc::new(VehicleState { described_event: self.last_event, ..VehicleState::default() }));
            return;
        };
        let (state, old) = (Arc::make_mut(&mut self.vehicles[index]), &vehicles[index]);
        if state.departure.is_some() {
            (vehicle.start_location, vehicle.start_waypoint) = (old.start_location, old.start_waypoint.clone());
            vehicle.start_tags.clone_from(&old.start_tags);
        }
        (vehicles[index], state.described_s) = (vehicle, Some(time_s));
        state.described_event = self.last_event;
        let is_ended = |halt: &&mut Halt| !halt.is_over && (halt.is_breakdown || is_added);
        if let Some(halt) = state.halt.as_mut().filter(is_ended) {
            halt.is_over = true;
            if let Some(site) = halt.site.clone() {
                state.was_seen(time_s, site);
            }
        }
    }

    fn record(&mut self, visit: &Visit, time_s: i64, resolved: &Resolved) -> Result<(), Rejection> {
        let (vehicle, index) =
            (self.find_vehicle("vehicle", &visit.vehicle)?, self.find_order("shipment", &visit.shipment)?);
        let kind = visit.kind.unwrap_or(VisitKind::Delivery);
        let own =
            resolved.alternative.and_then(|alternative| kind.visits(&self.orders[index].shipment).get(alternative));
        let Some(asked) = own.cloned().or_else(|| resolved.site.as_ref().map(Site::visit)) else {
            reject!("resolved", "the shipment has no such visit")
        };
        let is_start = visit.outcome == Outcome::Started;
        let report = Report {
            vehicle,
            kind,
            is_kind_guessed: resolved.is_kind_guessed,
            outcome: visit.outcome,
            alternative: own.and(resolved.alternative),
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
        let model = Arc::clone(&self.model);
        self.order_mut(index).add(report, &model.vehicles[vehicle]);
        Ok(())
    }

    /// A reported tag with the tag that the matrix pairs it with.
    fn completed(&self, site: Site) -> Site {
        site.tags.first().and_then(|tag| self.site_of_tag(tag)).unwrap_or(site)
    }

    fn order_mut(&mut self, order: usize) -> &mut Order {
        self.order_events[order] = self.last_event;
        Arc::make_mut(&mut self.orders[order])
    }

    fn state_mut(&mut self, vehicle: usize) -> &mut VehicleState {
        let state = Arc::make_mut(&mut self.vehicles[vehicle]);
        state.changed_event = self.last_event;
        state
    }

    fn vehicle_mut(&mut self, label: &str) -> Result<&mut VehicleState, Rejection> {
        let vehicle = self.find_vehicle("vehicle", label)?;
        Ok(self.state_mut(vehicle))
    }
}

impl VehicleState {
    fn was_seen(&mut self, time_s: i64, site: Site) {
        if self.position.as_ref().is_none_or(|(known_s, _)| *known_s <= time_s) {
            self.position = Some((time_s, site));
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
                (known.end_s, known.outcome) = (report.end_s, report.outcome);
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
