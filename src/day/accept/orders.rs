//! New, changed, cancelled and pinned orders.

use super::intake::{Intake, Judged, News, heed, require_brief, require_label};
use crate::api::validate::{MAX_STOPS, validate_shipment};
use crate::day::event::Terms;
use crate::day::journey::{Journey, Task};
use crate::day::opening::index_vehicle_costs;
use crate::day::order::Order;
use crate::day::rejection::{Rejection, quoted, reject};
use crate::day::state::Day;
use crate::day::tags;
use crate::day::windows::times_mut;

impl Intake<'_> {
    pub fn added_order(&mut self, terms: &mut Terms) -> Judged {
        require_label("shipment.label", &terms.shipment.label)?;
        self.day.settle_terms(terms, &mut self.notes)?;
        let Some(&index) = self.day.order_indices.get(terms.shipment.label.as_str()) else {
            if self.day.orders.len() >= MAX_STOPS / 2 {
                reject!("shipment", "a day takes no new order once it has {}", MAX_STOPS / 2);
            }
            return Ok(News::Fresh);
        };
        let order = &self.day.orders[index];
        if order.is_cancelled {
            self.notes.push(format!("{} was cancelled, and is now ordered again", quoted(order.label())));
            return self.renewal(index, terms);
        }
        if !order.has_terms(terms) {
            reject!("shipment.label", "{} exists already; use shipment_changed to change it", quoted(order.label()));
        }
        Ok(News::Known)
    }

    pub fn changed_order(&mut self, terms: &mut Terms) -> Judged {
        require_label("shipment.label", &terms.shipment.label)?;
        let index = self.day.find_order("shipment.label", &terms.shipment.label)?;
        if self.day.orders[index].is_cancelled {
            let label = quoted(&terms.shipment.label);
            reject!("shipment.label", "{label} is cancelled; use shipment_added to order it again");
        }
        let changes = self.day.orders[index].history.iter().filter(|cause| cause.kind == "shipment_changed");
        self.require_latest(changes.map(|cause| cause.time_s).max())?;
        self.day.settle_terms(terms, &mut self.notes)?;
        self.renewal(index, terms)
    }

    fn renewal(&mut self, index: usize, terms: &Terms) -> Judged {
        let (order, new) = (&self.day.orders[index], &terms.shipment);
        let (journey, label) = (Journey::of(self.day, order), quoted(order.label()));
        if journey.is_served(order) {
            reject!("shipment.label", "{label} has been served; nothing is left to change");
        }
        if journey.is_back_at_depot() {
            reject!(
                "shipment.label",
                "{label} has come back to the depot; order it for another date, or under a new label"
            );
        }
        if let Some(vehicle) = journey.carrier().map(|vehicle| quoted(self.day.vehicle_label(vehicle))) {
            if let Some(doubt) = terms.details.unlocated().and_then(|own| own.doubt()) {
                reject!("address", "{label} is on board {vehicle}, and keeps its place: {doubt}");
            } else if new.ignore {
                reject!("shipment.ignore", "{label} is on board {vehicle}; use shipment_cancelled");
            }
            if new.deliveries.is_empty() && order.shipment.pickups.is_empty() {
                reject!("shipment.deliveries", "{label} is on board {vehicle}, so it needs a delivery");
            }
            if new.pickups != order.shipment.pickups {
                self.notes.push(format!("{label} is on board {vehicle}, so its pickup stays as it was"));
            }
        }
        Ok(News::Fresh)
    }

    pub fn cancellation(&mut self, label: &mut String) -> Judged {
        let order = &self.day.orders[self.day.find_order("shipment", label)?];
        if Journey::of(self.day, order).is_served(order) {
            self.notes.push(format!("{} has been visited already, and that stands", quoted(order.label())));
        }
        order.label().clone_into(label);
        Ok(if order.is_cancelled { News::Known } else { News::Fresh })
    }

    pub fn require_whole(&self, field: &str, order: &Order) -> Result<(), Rejection> {
        let Some(&part) = order.parts.first() else { return Ok(()) };
        let [label, part] = [order, &self.day.orders[part]].map(|order| quoted(order.label()));
        reject!(field, "{label} is split; name one of its parts, such as {part}")
    }

    pub fn pin(&mut self, label: &mut String, vehicle: Option<&str>) -> Judged {
        let order = &self.day.orders[self.day.find_order("shipment", label)?];
        order.label().clone_into(label);
        self.require_whole("shipment", order)?;
        let Some(name) = vehicle else { return Ok(News::Fresh) };
        let (vehicle, task) = (self.day.find_vehicle("vehicle", name)?, Journey::of(self.day, order).task);
        self.require_working(vehicle)?;
        if task == Task::Nothing {
            reject!("shipment", "{} has no visit left to make", quoted(label));
        }
        self.require_may_serve("vehicle", vehicle, order, task).map(|()| News::Fresh)
    }

    pub fn require_may_serve(&self, field: &str, vehicle: usize, order: &Order, task: Task) -> Judged<()> {
        let (label, allowed) = (quoted(order.label()), &order.shipment.allowed_vehicle_indices);
        match task {
            Task::Deliver { vehicle: carrier } if carrier != vehicle => {
                reject!(field, "{label} is on board {}", quoted(self.day.vehicle_label(carrier)))
            }
            Task::Whole | Task::Fetch { .. } if !allowed.is_empty() && !allowed.contains(&(vehicle as i32)) => {
                reject!(
                    field,
                    "{} is not among the vehicles that {label} allows",
                    quoted(self.day.vehicle_label(vehicle))
                )
            }
            _ => Ok(()),
        }
    }
}

impl Day {
    /// Validates an order, with its vehicles turned into indices and its windows into whole seconds.
    pub fn settle_terms(&self, terms: &mut Terms, notes: &mut Vec<String>) -> Result<(), Rejection> {
        require_brief(&terms.details)?;
        let shipment = &mut *terms.shipment;
        if !terms.allowed_vehicles.is_empty() && !shipment.allowed_vehicle_indices.is_empty() {
            reject!("allowedVehicles", "give allowedVehicles or the shipment's allowedVehicleIndices, not both");
        }
        for label in terms.allowed_vehicles.drain(..) {
            let vehicle = self.find_vehicle("allowedVehicles", &label)? as i32;
            if !shipment.allowed_vehicle_indices.contains(&vehicle) {
                shipment.allowed_vehicle_indices.push(vehicle);
            }
        }
        let visits = shipment.pickups.iter_mut().chain(&mut shipment.deliveries);
        visits.flat_map(|visit| times_mut(&mut visit.time_windows)).for_each(|time| time.nanos = 0);
        heed(validate_shipment(&self.model, self.matrix_tags(), shipment, None), "shipment", notes)?;
        if let Some(cause) =
            tags::fault(shipment.pickups.iter().chain(&shipment.deliveries).flat_map(|visit| &visit.tags))
        {
            reject!("shipment", "{cause}");
        }
        index_vehicle_costs(shipment);
        self.require_countable(shipment)
    }
}
