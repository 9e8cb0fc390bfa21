//! Whether an event about an order or a vehicle is for the running day, for the book, or for both.

use jiff::civil::Date;

use super::intake::{Judged, heed, require_brief, require_label, require_short};
use crate::api::pb;
use crate::api::time::timestamp;
use crate::api::validate::{validate_shipment, validate_vehicle};
use crate::day::address::address_key;
use crate::day::assignment::Assignment;
use crate::day::book::{Book, DRAFT_ROUTES, Edit, List, Term};
use crate::day::booking::Booking;
use crate::day::calendar::{Weekdays, WorkingHours, days_between, opens_s, shift_start_s, weekday};
use crate::day::event::{Body, Event, LockLevel, Source, Terms};
use crate::day::journey::Journey;
use crate::day::opening::{ORDER_REACH_S, index_vehicle_costs};
use crate::day::rejection::{Rejection, quoted, reject};
use crate::day::settings::Context;
use crate::day::state::Day;

const MOST_DAYS_AHEAD: i64 = 366;

pub struct Filing<'a> {
    pub day: &'a Day,
    pub book: &'a Book,
    pub context: Context<'a>,
    /// Only real changes, so that none means that the book knew it already.
    pub edits: Vec<Edit>,
    pub notes: Vec<String>,
}

impl Filing<'_> {
    /// Returns whether the running day must judge the event, which may have been rewritten for it.
    pub fn file(&mut self, event: &mut Event) -> Judged<bool> {
        event.resolved.take_if(|logged| logged.is_booked);
        let is_for_today = match &event.body {
            Body::Tick => false,
            _ if event.resolved.is_some() && event.days.is_none() => true,
            Body::ShipmentAdded(_) if event.source == Source::RowForNextDay && !self.day.is_started() => {
                self.enter(Some(Term::NextDay), event)?
            }
            Body::ShipmentAdded(terms) => self.enter(self.term(event.date, opens_s(&terms.shipment)), event)?,
            Body::ShipmentChanged(terms) => self.change(&terms.shipment.clone(), event)?,
            Body::VehicleAdded(own) | Body::VehicleChanged(own) => {
                self.enter(self.term(event.date, shift_start_s(own)), event)?
            }
            Body::ShipmentCancelled { shipment } => self.cancel(List::Orders, shipment, event)?,
            Body::VehicleCancelled { vehicle } => self.cancel(List::Fleet, vehicle, event)?,
            Body::AddressLocated { address, location } => {
                require_short("address", address)?;
                if address_key(address).is_empty() {
                    reject!("address", "an address needs a letter or a digit");
                }
                let booking = Booking { location: Some(*location), ..Booking::default() };
                self.put(List::Addresses, Term::NextDay, &address_key(address), Some(booking))?;
                self.day.is_started()
            }
            Body::ShipmentMoved { shipment } => self.move_to_date(&shipment.clone(), event)?,
            Body::ShipmentPinned { shipment, vehicle } => self.pin(shipment, vehicle.as_deref(), event.date)?,
            Body::RouteLocked { vehicle, level, visits } => {
                match event.date.and_then(|_| self.term(event.date, None)) {
                    Some(term) => self.lock(term, vehicle.as_deref(), *level, *visits).map(|()| false)?,
                    None => true,
                }
            }
            _ => true,
        };
        let may_change = event.is_row() || event.days.is_some();
        if let Body::ShipmentAdded(terms) = &mut event.body
            && is_for_today
            && may_change
            && let Some(&index) = self.day.order_indices.get(terms.shipment.label.as_str())
        {
            self.day.settle_terms(terms, &mut Vec::new())?;
            let order = &self.day.orders[index];
            if Journey::of(self.day, order).is_served(order) && (order.is_cancelled || !order.has_terms(terms)) {
                self.notes.push(format!("{} has been served, so it stays as it was", quoted(order.label())));
                return Ok(false);
            } else if !order.is_cancelled && !order.has_terms(terms) {
                event.body = Body::ShipmentChanged(std::mem::take(terms));
            }
        }
        Ok(is_for_today)
    }

    pub fn hours(&self) -> Option<WorkingHours> {
        self.day.hours(self.context.calendar)
    }

    /// `None` is the running day.
    fn term(&self, date: Option<Date>, opens_s: Option<i64>) -> Option<Term> {
        let calendar = self.context.calendar;
        match date.or(opens_s.map(|opens_s| calendar.date(opens_s))) {
            Some(date) => {
                self.hours().is_none_or(|own| !own.covers(date, opens_s, calendar)).then_some(Term::Date(date))
            }
            None if self.day.is_started() && self.day.now_s(self.context) <= self.day.opening.horizon_s.1 => None,
            None => Some(Term::NextDay),
        }
    }

    fn put(&mut self, list: List, term: Term, label: &str, booking: Option<Booking>) -> Judged<()> {
        let today = Some(self.day.now_s(self.context))
            .filter(|&now_s| now_s > 0)
            .map(|now_s| self.context.calendar.date(now_s));
        if let (Term::Date(date), Some(today), Some(_)) = (term, today, &booking)
            && days_between(today, date) > MOST_DAYS_AHEAD
        {
            reject!("date", "{date} is more than a year after today, which is {today}");
        }
        if self.book.get(list, term, label) != booking {
            self.edits.push((list, term, label.into(), booking));
        }
        Ok(())
    }

    /// Books an order or a vehicle for `term`, or for its days of the week.
    fn enter(&mut self, term: Option<Term>, event: &mut Event) -> Judged<bool> {
        if term.is_none() && event.days.is_none() {
            return Ok(true);
        }
        let (list, label, mut booking) = self.booking(&event.body)?;
        let own_date =
            booking.times_mut().map(|time| time.seconds).min().map(|time_s| self.context.calendar.date(time_s));
        let Some(days) = event.days else {
            let term = term.unwrap_or(Term::NextDay);
            booking.date = if let Term::Date(date) = term { date.to_string() } else { String::new() };
            let is_other = |known: Booking| !known.is_cancellation() && known != booking;
            if !event.is_row()
                && matches!(event.body, Body::ShipmentAdded(_))
                && self.book.get(list, term, &label).is_some_and(is_other)
            {
                reject!("shipment.label", "{} exists already; use shipment_changed to change it", quoted(&label));
            }
            return self.put(list, term, &label, Some(booking)).map(|()| false);
        };
        booking.date = event.date.or(own_date).map(|date| date.to_string()).unwrap_or_default();
        booking.starts_on_date = event.date.is_some();
        days.indices().try_for_each(|weekday| self.put(list, Term::Weekly(weekday), &label, Some(booking.clone())))?;
        let Some(hours) = self.hours().filter(|own| self.day.now_s(self.context) < own.last_end_s) else {
            return Ok(false);
        };
        let is_today = days.indices().any(|own| own == weekday(hours.date)) && event.date <= Some(hours.date);
        // An order that is done or cancelled today stays so.
        let is_settled = self.day.order_indices.contains_key(label.as_str()) && !self.is_open_today(&label);
        Ok(is_today && !(list == List::Orders && is_settled) && self.rewrite_for_today(booking, hours, event)?)
    }

    /// Returns whether the day has anything to learn from it.
    fn rewrite_for_today(&self, booking: Booking, hours: WorkingHours, event: &mut Event) -> Judged<bool> {
        let (day, calendar) = (self.day, self.context.calendar);
        let mut booking = self.book.with_known_addresses(booking).moved_to(hours.date, calendar);
        event.date = Some(hours.date);
        event.body = match booking.vehicle.take() {
            Some(vehicle) if day.model.vehicles.contains(&vehicle) => return Ok(false),
            Some(own) if day.vehicle_indices.contains_key(own.label.as_str()) => Body::VehicleChanged(Box::new(own)),
            Some(vehicle) => Body::VehicleAdded(Box::new(vehicle)),
            None => {
                let shipment = booking.shipment_in(&day.fleet().unwrap_or_default(), hours, calendar);
                let shipment = Box::new(shipment.map_err(|cause| Rejection::new("shipment", cause))?);
                Body::ShipmentAdded(Terms {
                    shipment,
                    details: booking.details.unwrap_or_default(),
                    ..Terms::default()
                })
            }
        };
        Ok(true)
    }

    /// Validates what an event would book, as far as that can be done without its day.
    fn booking(&mut self, body: &Body) -> Judged<(List, String, Booking)> {
        let (tags, fleet) = (self.day.matrix_tags(), &self.day.model.vehicles);
        let around = |time_s: Option<i64>, vehicles: &[pb::Vehicle]| {
            let time_s = time_s.unwrap_or(self.day.now_s(self.context));
            let [global_start_time, global_end_time] =
                [-ORDER_REACH_S, ORDER_REACH_S].map(|by_s| timestamp((time_s + by_s).max(0)));
            pb::ShipmentModel { global_start_time, global_end_time, vehicles: vehicles.to_vec(), ..Default::default() }
        };
        let mut booking = match body {
            Body::VehicleAdded(own) | Body::VehicleChanged(own) => {
                Booking { vehicle: Some((**own).clone()), ..Booking::default() }
            }
            Body::ShipmentAdded(own) | Body::ShipmentChanged(own) => {
                Booking { shipment: Some((*own.shipment).clone()), ..Booking::default() }
            }
            _ => reject!("days", "only an order or a vehicle can repeat"),
        };
        let first_s = booking.times_mut().map(|time| time.seconds).min();
        if let Some(vehicle) = &booking.vehicle {
            require_label("vehicle.label", &vehicle.label)?;
            heed(validate_vehicle(&around(first_s, &[]), None, vehicle, None), "vehicle", &mut self.notes)?;
            return Ok((List::Fleet, vehicle.label.clone(), booking));
        }
        let mut shipment = booking.shipment.take().unwrap_or_default();
        require_label("shipment.label", &shipment.label)?;
        let names_indices = !shipment.allowed_vehicle_indices.is_empty() || !shipment.costs_per_vehicle.is_empty();
        let frame = around(first_s, if names_indices { fleet } else { &[] });
        heed(validate_shipment(&frame, tags, &shipment, None), "shipment", &mut self.notes)?;
        index_vehicle_costs(&mut shipment);
        let dearest = shipment.costs_per_vehicle.iter().copied().fold(0.0, f64::max);
        let (label, is_whole) = (shipment.label.clone(), shipment.costs_per_vehicle.len() == fleet.len());
        let (Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms)) = body else {
            reject!("type", "this cannot be booked")
        };
        require_brief(&terms.details)?;
        let mut booking = Booking::of_order(shipment, &terms.details, fleet, if is_whole { dearest } else { 0.0 });
        booking.allowed_vehicles.extend(terms.allowed_vehicles.iter().cloned());
        Ok((List::Orders, label, booking))
    }

    fn is_open_today(&self, label: &str) -> bool {
        let order = self.day.order_indices.get(label).map(|&index| &self.day.orders[index]);
        order.is_some_and(|order| !order.is_cancelled && !Journey::of(self.day, order).is_served(order))
    }

    /// Changes the order of the date that the event names; else today's; else the first that waits.
    fn change(&mut self, shipment: &pb::Shipment, event: &mut Event) -> Judged<bool> {
        let (label, term) = (&shipment.label, self.term(event.date, opens_s(shipment)));
        let is_booked = |term| self.book.get(List::Orders, term, label).is_some_and(|own| !own.is_cancellation());
        if event.days.is_some() || term.is_some_and(is_booked) {
            return self.enter(term, event);
        }
        match if self.is_open_today(label) { None } else { self.book.find(List::Orders, label) } {
            None => Ok(true),
            Some((Term::Weekly(_), _)) if term.is_some() => self.enter(term, event),
            Some((Term::Weekly(_), _)) => {
                reject!("days", "{} repeats; give the days or the date to change", quoted(label))
            }
            Some((old, _)) if event.date.is_none() && opens_s(shipment).is_none() => self.enter(Some(old), event),
            Some((old, _)) => {
                self.put(List::Orders, old, label, None)?;
                if let (None, Body::ShipmentChanged(terms)) = (term, &mut event.body) {
                    event.body = Body::ShipmentAdded(std::mem::take(terms));
                }
                self.enter(term, event)
            }
        }
    }

    /// Cancels for the event's date, or its days. With neither, a weekly booking ends for good.
    fn cancel(&mut self, list: List, label: &str, event: &Event) -> Judged<bool> {
        let (book, is_order) = (self.book, list == List::Orders);
        if let (Some(date), None) = (event.date, event.days) {
            let (term, repeats) = (Term::Date(date), book.get(list, Term::Weekly(weekday(date)), label).is_some());
            if is_order && book.get(List::LeftBehind, term, label).is_some() {
                return self.put(List::LeftBehind, term, label, None).map(|()| false);
            } else if self.term(event.date, None).is_some() && (repeats || book.get(list, term, label).is_some()) {
                return self.put(list, term, label, repeats.then(Booking::default)).map(|()| false);
            } else if is_order && self.term(event.date, None).is_none() {
                return Ok(true);
            }
            reject!("date", "{} is not booked for {date}", quoted(label));
        }
        event
            .days
            .unwrap_or(Weekdays::ALL)
            .indices()
            .try_for_each(|own| self.put(list, Term::Weekly(own), label, None))?;
        if !self.edits.is_empty() && event.days.is_none() {
            self.notes.push(format!("{} no longer repeats", quoted(label)));
        }
        let is_for_today = is_order && event.days.is_none() && self.is_open_today(label);
        if is_for_today || event.days.is_some() || !self.edits.is_empty() {
            return Ok(is_for_today);
        }
        let lists = [list].into_iter().chain(is_order.then_some(List::LeftBehind));
        match lists.into_iter().find_map(|list| Some((list, book.find(list, label)?.0))) {
            Some((list, term)) => self.put(list, term, label, None).map(|()| false),
            None if is_order => Ok(true),
            None => reject!("vehicle", "{} is not booked; vehicle_finished ends its work today", quoted(label)),
        }
    }

    /// Pins the order of the date that the event names; else today's; else the first that waits.
    fn pin(&mut self, label: &str, vehicle: Option<&str>, date: Option<Date>) -> Judged<bool> {
        let term = match date {
            Some(_) => self.term(date, None),
            None if self.is_open_today(label) => None,
            None => self.book.find(List::Orders, label).map(|(term, _)| term),
        };
        let is_booked = |term| self.book.get(List::Orders, term, label).map(|own| !own.is_cancellation());
        match term {
            None => Ok(true),
            Some(Term::Weekly(_)) if self.day.order_indices.contains_key(label) => Ok(true),
            Some(Term::Weekly(_)) => reject!("date", "{} repeats; give the date to pin it for", quoted(label)),
            Some(term @ Term::Date(date))
                if is_booked(term).or(is_booked(Term::Weekly(weekday(date)))) != Some(true) =>
            {
                reject!("date", "{} is not booked for {date}", quoted(label))
            }
            Some(term) => {
                let pin =
                    vehicle.map(|own| Booking { assignments: vec![Assignment::pin(label, own)], ..Booking::default() });
                self.put(List::Drafts, term, &format!("pin {label}"), pin).map(|()| false)
            }
        }
    }

    /// Locks the routes of a draft as they were last shown.
    fn lock(&mut self, term: Term, vehicle: Option<&str>, level: LockLevel, visits: Option<usize>) -> Judged<()> {
        let Some(Booking { assignments: mut routes, .. }) = self.book.get(List::Drafts, term, DRAFT_ROUTES) else {
            reject!("date", "{term} has no draft to lock yet; replan routes --date {term} makes one")
        };
        if let Some(label) = vehicle.filter(|&label| routes.iter().all(|own| own.vehicle != label)) {
            return Err(Rejection::unknown("vehicle", "vehicle", label, routes.iter().map(|own| own.vehicle.as_str())));
        }
        routes.retain(|own| vehicle.is_none_or(|label| label == own.vehicle));
        routes.into_iter().try_for_each(|route| {
            let label = format!("lock {}", route.vehicle);
            let lock = Booking { assignments: vec![route.locked(level, visits)], ..Booking::default() };
            self.put(List::Drafts, term, &label, (level != LockLevel::None).then_some(lock))
        })
    }

    fn move_to_date(&mut self, label: &str, event: &mut Event) -> Judged<bool> {
        let Some(date) = event.date else { reject!("date", "this field is missing") };
        let found =
            [List::LeftBehind, List::Orders].into_iter().find_map(|list| Some((list, self.book.find(list, label)?)));
        let Some((list, (old, booking))) = found.filter(|(_, (term, _))| !matches!(term, Term::Weekly(_))) else {
            reject!("shipment", "{} is neither left behind nor waiting for one date", quoted(label))
        };
        let term = self.term(Some(date), None);
        if (list, Some(old)) == (List::Orders, term) {
            return Ok(false);
        }
        let is_taken = match (term, self.hours()) {
            (None, Some(hours)) if date < hours.date => reject!("date", "{date} has passed"),
            (None, _) => self.day.order_indices.contains_key(label),
            (Some(_), _) => self.book.on(List::Orders, date, self.context.calendar).contains_key(label),
        };
        if is_taken {
            reject!("date", "{date} has an order {} already", quoted(label));
        }
        self.put(list, old, label, None)?;
        match (term, self.hours()) {
            (None, Some(hours)) => self.rewrite_for_today(booking, hours, event),
            _ => self
                .put(List::Orders, Term::Date(date), label, Some(booking.moved_to(date, self.context.calendar)))
                .map(|()| false),
        }
    }
}
