//! Changes the day by a resolved event. It needs no plan and no settings, and judges nothing, so that a log
//! replays into the same day under any later release.

use std::sync::Arc;

use compact_str::CompactString;

use super::address::AddressMatch;
use super::assignment::Assignment;
use super::cause::Cause;
use super::event::{Body, Event, Leaving, LockLevel, Resolved, Terms, VisitKind};
use super::journey::Journey;
use super::order::Order;
use super::rejection::{Rejection, reject};
use super::site::Site;
use super::state::Day;
use super::vehicle::{Delay, Departure, Halt, Lock, VehicleState};
use crate::api::pb;
use crate::travel::Place;

impl Day {
    /// Fails only on a label that the day does not have, which acceptance rules out.
    pub(super) fn apply(&mut self, number: u64, event: Event) -> Result<(), Rejection> {
        let (Some(time_s), Some(resolved)) = (event.time_s, event.resolved.map(|own| *own)) else {
            reject!("resolved", "this event has not been accepted")
        };
        let cause = Arc::new(Cause::of(number, event.id, time_s, &event.body));
        if let Body::DayStarted { request, .. } = event.body {
            *self = Self { first_event: number, last_event: number, clock_s: resolved.now, ..Self::open(*request) };
            for (label, details) in resolved.details {
                if let Some(&order) = self.order_indices.get(label.as_str()) {
                    Arc::make_mut(&mut self.orders[order]).details = details;
                    self.split(order, time_s);
                }
            }
            self.assign(&resolved.assignments);
            self.latest = cause;
            return Ok(());
        }
        (self.last_event, self.clock_s) = (number, self.clock_s.max(resolved.now));
        if resolved.is_booked || resolved.is_held {
            self.latest = cause;
            return Ok(());
        }
        self.depart(&resolved.departures)?;
        self.assign(&resolved.assignments);
        self.change(event.body, time_s, resolved)?;
        if let Some(&order) = cause.shipment.as_deref().and_then(|label| self.order_indices.get(label)) {
            for order in [order].into_iter().chain(self.orders[order].parts.clone()) {
                self.order_mut(order).history.push(Arc::clone(&cause));
            }
        }
        if let Some(&vehicle) = cause.vehicle.as_deref().and_then(|label| self.vehicle_indices.get(label)) {
            self.state_mut(vehicle).latest = Arc::clone(&cause);
        }
        self.latest = cause;
        Ok(())
    }

    pub fn depart(&mut self, departures: &[Leaving]) -> Result<(), Rejection> {
        for Leaving { vehicle, time, carries, promises, planned } in departures {
            let vehicle = self.find_vehicle("resolved", vehicle)?;
            let state = self.state_mut(vehicle);
            state.departure.get_or_insert(time.map_or(Departure::Inferred, Departure::Presumed));
            state.planned = state.planned.or(*planned);
            for label in carries {
                let order = self.find_order("resolved", label)?;
                if self.is_at_depot(order) {
                    self.order_mut(order).loaded_on = Some(vehicle);
                    self.state_mut(vehicle).orders.insert(order);
                }
            }
            for (label, kind, until_s) in promises {
                let (order, (first_s, last_s)) = (self.find_order("resolved", label)?, self.opening.horizon_s);
                self.order_mut(order).promised_s[*kind as usize].get_or_insert((*until_s).clamp(first_s, last_s));
            }
        }
        Ok(())
    }

    fn change(&mut self, body: Body, time_s: i64, resolved: Resolved) -> Result<(), Rejection> {
        let stops = resolved.stops.iter().map(|(label, kind)| Ok((self.find_order("resolved", label)?, *kind)));
        let stops = stops.collect::<Result<Vec<_>, Rejection>>()?;
        let is_added = matches!(body, Body::VehicleAdded(_));
        let changes_fleet = is_added
            || matches!(body, Body::VehicleChanged(_) | Body::VehicleBrokeDown { .. } | Body::VehicleFinished { .. });
        match body {
            Body::DayStarted { .. } | Body::Tick | Body::ShipmentMoved { .. } | Body::VehicleCancelled { .. } => {}
            Body::EventRetracted(_) => {}
            Body::RouteSet { vehicle, .. } => self.set_route(self.find_vehicle("vehicle", &vehicle)?, stops),
            Body::PlanRenewed => self.renewed_event = self.last_event,
            Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
                let order = self.place_order(terms, time_s);
                self.orders[order].parts.clone().into_iter().for_each(|part| self.order_mut(part).is_withdrawn = false);
                self.renew_parts(order, time_s);
            }
            Body::AddressLocated { address, location } => {
                for (order, kind) in stops {
                    let Order { shipment, details, .. } = &*self.orders[order];
                    let (mut shipment, mut details) = (Box::new(pb::Shipment::clone(shipment)), details.clone());
                    AddressMatch { is_pickup: kind == VisitKind::Pickup, ..AddressMatch::given(&address, location) }
                        .apply(&mut shipment, &mut details);
                    self.place_order(Terms { shipment, details, ..Terms::default() }, time_s);
                    self.renew_parts(order, time_s);
                }
            }
            Body::ShipmentCancelled { shipment } => {
                let order = self.find_order("shipment", &shipment)?;
                self.order_mut(order).is_withdrawn = self.orders[order].whole.is_some();
                self.cancel(order);
            }
            Body::Visit(visit) => self.record(&visit, time_s, &resolved, &stops)?,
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
                let (vehicle, site) = (self.find_vehicle("vehicle", &vehicle)?, self.completed(site));
                self.record_call(vehicle, time_s, &resolved, &stops);
                self.state_mut(vehicle).was_seen(time_s, site);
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
            Body::VehicleAdded(vehicle) | Body::VehicleChanged(vehicle) => {
                self.enlist(*vehicle, time_s, is_added);
            }
            Body::ShipmentPinned { shipment, vehicle } => {
                let vehicle = vehicle.map(|vehicle| self.find_vehicle("vehicle", &vehicle)).transpose()?;
                self.pin(self.find_order("shipment", &shipment)?, vehicle);
            }
            Body::RouteLocked { vehicle: None, .. } => {}
            Body::RouteLocked { vehicle: Some(vehicle), level, visits } => {
                self.vehicle_mut(&vehicle)?.lock = Lock { level, stops, is_whole: visits.is_none(), set_event: None };
            }
        }
        if changes_fleet {
            self.split_for_fleet(time_s);
        }
        Ok(())
    }

    pub(super) fn cancel(&mut self, order: usize) {
        self.cancelled_count += usize::from(!std::mem::replace(&mut self.order_mut(order).is_cancelled, true));
        self.orders[order].parts.clone().into_iter().for_each(|part| self.cancel(part));
    }

    fn set_route(&mut self, vehicle: usize, stops: Vec<(usize, VisitKind)>) {
        let event = self.last_event;
        for &(order, _) in &stops {
            let pinned_to = self.orders[order].pinned_to.filter(|&own| own == vehicle);
            self.pin(order, Some(vehicle));
            (self.order_mut(order).pinned_to, self.order_mut(order).set_on) = (pinned_to, Some((vehicle, event)));
        }
        self.state_mut(vehicle).lock =
            Lock { level: LockLevel::Sequence, stops, is_whole: true, set_event: Some(event) };
    }

    fn pin(&mut self, order: usize, vehicle: Option<usize>) {
        self.order_mut(order).pinned_to = vehicle;
        self.order_mut(order).set_on.take_if(|(own, _)| vehicle.is_some_and(|vehicle| vehicle != *own));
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
                self.state_mut(vehicle).lock = Lock { level, stops, is_whole: assignment.is_whole, set_event: None };
            } else if assignment.level == Assignment::PIN {
                visits.iter().for_each(|visit| self.pin(visit.order, Some(vehicle)));
            } else if self.first_event == self.last_event {
                Arc::get_mut(&mut self.opening)
                    .into_iter()
                    .for_each(|opening| opening.routes[vehicle].clone_from(&visits));
            }
        }
    }

    /// Returns its index.
    pub fn place_order(&mut self, Terms { shipment, details, .. }: Terms, time_s: i64) -> usize {
        let mut shipment = *shipment;
        self.note_fractions_of_order(&shipment);
        let prices_whole_fleet = shipment.costs_per_vehicle.len() == self.vehicles.len();
        let Some(&index) = self.order_indices.get(shipment.label.as_str()) else {
            let label = CompactString::from(&shipment.label);
            let (shipment, added_s) = (shipment.into(), Some(time_s));
            let order = Arc::new(Order { shipment, details, prices_whole_fleet, added_s, ..Order::default() });
            let index = self.retracted_indices.get(&label).copied().unwrap_or(self.orders.len());
            if index < self.orders.len() {
                Arc::make_mut(&mut self.retracted_indices).remove(&label);
                (self.orders[index], self.order_events[index]) = (order, self.last_event);
                self.cancelled_count -= 1;
            } else {
                self.orders.push(order);
                self.order_events.push(self.last_event);
            }
            Arc::make_mut(&mut self.order_indices).insert(label, index);
            self.note_stop_times(index);
            return index;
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
        for kind in [VisitKind::Pickup, VisitKind::Delivery] {
            order.promised_s[kind as usize].take_if(|_| kind.visits(&shipment) != kind.visits(&order.shipment));
        }
        (order.prices_whole_fleet, order.details) = (prices_whole_fleet, details);
        (order.shipment, order.renewed_at_event) = (shipment.into(), event);
        (order.is_cancelled, order.is_withdrawn) = (false, false);
        self.note_stop_times(index);
        index
    }

    /// A vehicle that is known already comes back from a breakdown, and if it is added anew, from the end of duty.
    fn enlist(&mut self, mut vehicle: pb::Vehicle, time_s: i64, is_added: bool) {
        self.implied_depots = Arc::default();
        self.note_fractions(vehicle.load_limits.keys());
        let Some(&index) = self.vehicle_indices.get(vehicle.label.as_str()) else {
            let (label, state) = (CompactString::from(&vehicle.label), VehicleState::default());
            let index = self.place_vehicle(vehicle, VehicleState { described_event: self.last_event, ..state });
            Arc::make_mut(&mut self.vehicle_indices).insert(label, index);
            return;
        };
        let vehicles = &mut Arc::make_mut(&mut self.model).vehicles;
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

    /// For a label that is not in use. Returns its index, which is the old one if a retracted vehicle had that label.
    pub(super) fn place_vehicle(&mut self, vehicle: pb::Vehicle, state: VehicleState) -> usize {
        let vehicles = &mut Arc::make_mut(&mut self.model).vehicles;
        let index = vehicles.iter().position(|own| own.label == vehicle.label).unwrap_or(vehicles.len());
        let replaced = index..vehicles.len().min(index + 1);
        vehicles.splice(replaced.clone(), [vehicle]);
        self.vehicles.splice(replaced, [Arc::new(VehicleState { changed_event: self.last_event, ..state })]);
        index
    }

    /// A reported tag with the tag that the matrix pairs it with.
    fn completed(&self, site: Site) -> Site {
        site.tags.first().and_then(|tag| self.site_of_tag(tag)).unwrap_or(site)
    }

    pub(super) fn order_mut(&mut self, order: usize) -> &mut Order {
        self.order_events[order] = self.last_event;
        Arc::make_mut(&mut self.orders[order])
    }

    pub(super) fn state_mut(&mut self, vehicle: usize) -> &mut VehicleState {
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
