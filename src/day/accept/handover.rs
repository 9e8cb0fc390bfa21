//! When a day starts, every order of the old day and of the book joins it, waits, or is listed as left behind.

use std::collections::HashSet;

use jiff::civil::Date;

use crate::api::fault::describe;
use crate::api::pb;
use crate::api::time::horizon_s;
use crate::api::validate::{MAX_STOPS, MatrixTags, Tags, validate_shipment, validate_vehicle};
use crate::day::assignment::Assignment;
use crate::day::book::{Book, Edit, List, Term};
use crate::day::booking::{Booking, has_outgrown};
use crate::day::calendar::{Calendar, WorkingHours, days_on};
use crate::day::event::{Outcome, Resolved};
use crate::day::journey::Journey;
use crate::day::order::{Order, clear_ride_limits};
use crate::day::rejection::quoted;
use crate::day::state::Day;

/// How long an order that was left behind stays listed.
const LISTED_DAYS: i64 = 366;
const MOST_CAUSES_TOLD: usize = 20;

pub struct Handover<'a> {
    pub old: &'a Day,
    pub book: &'a Book,
    pub calendar: Calendar<'a>,
    pub carries_over: bool,
    /// The request is from a log, so it already has the orders that joined it.
    pub is_logged: bool,
}

impl Handover<'_> {
    /// Adds to a valid request what joins it, and returns what that changes in the book.
    pub fn complete(
        &self,
        request: &mut pb::OptimizeToursRequest,
        resolved: &mut Resolved,
        notes: &mut Vec<String>,
    ) -> Vec<Edit> {
        let (model, mut edits) = (request.model.get_or_insert_default(), Vec::new());
        let own_tags = Tags::of(model);
        let tags = own_tags.as_ref().map(|own| own as &dyn MatrixTags);
        // Validation of one shipment or vehicle looks at all that the model has, so it gets a model with few.
        let mut frame = pb::ShipmentModel {
            shipments: Vec::from_iter(model.shipments.first().cloned()),
            vehicles: model.vehicles.clone(),
            global_start_time: model.global_start_time,
            global_end_time: model.global_end_time,
            ..Default::default()
        };
        let date = self.calendar.date(horizon_s(model).0);
        for vehicle in
            self.take(List::Fleet, date, &mut edits).filter(|own| own.0 >= date).filter_map(|own| own.1.vehicle)
        {
            match validate_vehicle(&frame, tags, &vehicle, None).errors.first() {
                _ if frame.vehicles.iter().any(|own| own.label == vehicle.label) => {}
                Some(error) => notes.push(format!("{} cannot join: {}", quoted(&vehicle.label), describe(error))),
                None if model
                    .shipments
                    .iter()
                    .any(|own| own.costs_per_vehicle_indices.len() != own.costs_per_vehicle.len()) =>
                {
                    notes.push(format!("{} cannot join: costsPerVehicle does not name it", quoted(&vehicle.label)))
                }
                None => frame.vehicles.push(vehicle),
            }
        }
        let hours = WorkingHours::of(&frame.vehicles, horizon_s(&frame), self.calendar);
        let is_restart = self.old.hours(self.calendar).is_some_and(|old| old.date == date);
        let given: HashSet<String> = model.shipments.iter().map(|own| own.label.clone()).collect();
        let (mut joined, mut shipments, mut carried, mut left) = (HashSet::new(), Vec::new(), 0, 0);
        for (own_date, booking, is_due) in self.candidates(hours, is_restart, &mut edits) {
            let booking = self.book.with_known_addresses(booking);
            let label = booking.shipment.as_ref().map(|own| own.label.clone()).unwrap_or_default();
            if given.contains(&label) && (is_due || is_restart || self.carries_over || self.is_logged) {
                continue;
            }
            let shipment = booking.shipment_in(&frame, hours, self.calendar).and_then(|shipment| {
                match validate_shipment(&frame, tags, &shipment, None).errors.first() {
                    _ if joined.contains(&label) => Err("this day has an order with that label".into()),
                    _ if given.len() + shipments.len() >= MAX_STOPS / 2 => Err("this day is full".into()),
                    error => error.map_or(Ok(shipment), |error| Err(describe(error))),
                }
            });
            match Some(shipment).filter(|_| is_due || self.carries_over) {
                Some(Ok(shipment)) => {
                    shipments.push(shipment.into());
                    resolved.details.extend(booking.details.map(|details| (label.clone(), details)));
                    joined.insert(label);
                    carried += usize::from(!is_due);
                }
                refused => {
                    if let Some(Err(cause)) = refused.filter(|_| notes.len() < MOST_CAUSES_TOLD) {
                        notes.push(format!("{} is not carried over: {cause}", quoted(&label)));
                    }
                    edits.push((List::LeftBehind, Term::Date(own_date), label, Some(booking)));
                    left += 1;
                }
            }
        }
        notes.extend((carried > 0).then(|| format!("{carried} open orders are carried over")));
        notes.extend((left > 0).then(|| format!("{left} open orders are left behind; replan orders lists them")));
        let expired = self.take(List::LeftBehind, days_on(date, -LISTED_DAYS), &mut edits).count();
        notes.extend(
            (expired > 0).then(|| format!("{expired} orders that were left behind a year ago are no longer listed")),
        );
        model.vehicles = frame.vehicles;
        model.shipments.append(&mut shipments);
        edits
    }

    /// What the book has for a completed request's date: its locks, its pins, and its draft unless that is outgrown.
    pub fn assignments(
        &self,
        request: &pb::OptimizeToursRequest,
        edits: &mut Vec<Edit>,
        notes: &mut Vec<String>,
    ) -> Vec<Assignment> {
        let Some(model) = &request.model else { return Vec::new() };
        let date = self.calendar.date(horizon_s(model).0);
        let has_routes =
            !request.injected_first_solution_routes.is_empty() || request.injected_solution_constraint.is_some();
        let mut all = Vec::new();
        for (_, booking) in self.take(List::Drafts, date, edits).filter(|own| own.0 == date) {
            let is_outdated = has_routes || has_outgrown(model.shipments.len() as u64, booking.searched_orders);
            all.extend(booking.assignments.into_iter().filter(|own| own.level != Assignment::DRAFT || !is_outdated));
        }
        let is_absent = |own: &&Assignment| !model.vehicles.iter().any(|vehicle| vehicle.label == own.vehicle);
        let lapsed = all.iter().filter(|own| own.level != Assignment::DRAFT).filter(is_absent).take(MOST_CAUSES_TOLD);
        notes.extend(
            lapsed.map(|own| format!("{} is not in this day, so a lock or a pin lapses", quoted(&own.vehicle))),
        );
        all
    }

    /// Takes out of a list all up to a date, and what waits for the next day, which gets that date.
    fn take(&self, list: List, last: Date, edits: &mut Vec<Edit>) -> impl Iterator<Item = (Date, Booking)> + use<> {
        let mut taken = Vec::new();
        for term in self.book.terms(list) {
            let date = match term {
                Term::Date(date) if date <= last => date,
                Term::NextDay => last,
                _ => continue,
            };
            for (label, booking) in self.book.page(list, term) {
                edits.push((list, term, label, None));
                taken.extend((!booking.is_cancellation()).then_some((date, booking)));
            }
        }
        taken.into_iter()
    }

    /// The orders that cannot wait any longer, each with its date and whether it is due now rather than overdue.
    fn candidates(&self, hours: WorkingHours, is_restart: bool, edits: &mut Vec<Edit>) -> Vec<(Date, Booking, bool)> {
        let (book, calendar, today) = (self.book, self.calendar, hours.date);
        let mut all: Vec<_> = self.take(List::Orders, today, edits).collect();
        // The old day of the same date has had the weekly orders already.
        let weekly = book.on(List::Orders, today, calendar).into_iter().filter(|(label, _)| {
            book.get(List::Orders, Term::Date(today), label).is_none()
                && !(is_restart && self.old.order_indices.contains_key(label.as_str()))
        });
        all.extend(weekly.map(|(_, booking)| (today, booking)));
        for term in book.terms(List::Orders) {
            let Term::Date(date) = term else { continue };
            if date > today && date <= calendar.date(hours.last_end_s) {
                for (label, own) in
                    book.page(List::Orders, term).filter(|own| hours.covers(date, own.1.opens_s(), calendar))
                {
                    edits.push((List::Orders, term, label, None));
                    all.push((date, own));
                }
            }
        }
        let mut all: Vec<_> = all.into_iter().map(|(date, booking)| (date, booking, date >= today)).collect();
        let Some(old) = self.old.hours(calendar) else { return all };
        for (order, booking) in self.old.orders.iter().filter_map(|order| Some((order, self.rest_of(order)?))) {
            let later =
                booking.opens_s().filter(|&opens_s| opens_s >= old.last_end_s).map(|opens_s| calendar.date(opens_s));
            let date = later.unwrap_or(old.date);
            let booking = Booking { date: date.to_string(), ..booking };
            let is_due = later.map_or(order.added_s >= Some(old.last_end_s), |date| date >= today);
            if later.is_none() || hours.covers(date, booking.opens_s(), calendar) {
                all.push((date, booking, is_due));
            } else if book.get(List::Orders, Term::Date(date), order.label()).is_none() {
                edits.push((List::Orders, Term::Date(date), order.label().into(), Some(booking)));
            } else {
                all.push((old.date, booking, false));
            }
        }
        all.sort_by_key(|&(_, _, is_due)| !is_due);
        all
    }

    /// What is left of an open order. Goods that were on board have come back, so they start from the depot.
    fn rest_of(&self, order: &Order) -> Option<Booking> {
        let is_open = |order: &Order| !order.is_cancelled && !Journey::of(self.old, order).is_served(order);
        let journey = (is_open(order) && order.whole.is_none()).then(|| Journey::of(self.old, order))?;
        let mut shipment = pb::Shipment::clone(&order.shipment);
        if let Some(whole) = order.parts.first().and_then(|&part| self.old.orders[part].whole) {
            let (open, closed): (Vec<_>, Vec<_>) =
                order.parts.iter().partition(|&&part| is_open(&self.old.orders[part]));
            let mut rest = self.old.without_parts(whole, [].into_iter());
            // What the open parts hold is the whole, less all that they do not.
            let others = self.old.without_parts(whole, open.iter().copied());
            for (name, load) in others.load_demands.iter().filter(|_| !closed.is_empty()) {
                rest.load_demands.or_default(name).amount -= load.amount;
            }
            shipment = (!open.is_empty()).then_some(rest)?;
        }
        if !journey.rides.is_empty() {
            shipment.pickups.clear();
            clear_ride_limits(&mut shipment);
        }
        let retry_s =
            match order.reports.last().filter(|last| last.event > order.renewed_at_event).map(|last| last.outcome) {
                Some(Outcome::Failed { retry_s }) => retry_s,
                _ => None,
            };
        Some(Booking {
            retry_s,
            ..Booking::of_order(shipment, &order.details, &self.old.model.vehicles, order.cost_on_new_vehicle())
        })
    }
}
