//! Enters an event in the day and its log, and plays the day again when one is retracted.
//!
//! A log replays through this, so what a retraction does is for good.

use std::sync::Arc;

use super::cause::Cause;
use super::event::{self, Body, Event, Leaving, Outcome, Resolved, Visit, VisitKind};
use super::log::Entry;
use super::order::{Order, Report};
use super::rejection::{Rejection, reject};
use super::site::Site;
use super::state::Day;
use super::vehicle::{Halt, VehicleState};
use crate::api::pb;

/// Whether a later event still makes sense on the day as it then is. One that does not is passed over.
pub(super) type Stands<'a> = &'a mut dyn FnMut(&Day, &Entry, &Event) -> bool;

impl Day {
    /// Applies a logged entry as event `number`. After an error the day is of no use.
    pub fn replay(&mut self, number: u64, text: &str) -> Result<(), Rejection> {
        self.enter(number, read(text)?, text, &mut |_, _, _| true)
    }

    /// `text` is `event` as it is logged.
    pub(super) fn enter(&mut self, number: u64, event: Event, text: &str, stands: Stands) -> Result<(), Rejection> {
        let is_kept = |own: &&Resolved| !own.is_booked && !matches!(event.body, Body::DayStarted { .. });
        let Some(&Resolved { edits_book, retracts, .. }) = event.resolved.as_deref().filter(is_kept) else {
            return self.apply(number, event);
        };
        let cause = Cause::of(number, event.id.clone(), event.time_s.unwrap_or_default(), &event.body);
        self.keep(Arc::new(Entry { number, cause, text: text.into(), edits_book }));
        self.apply(number, event)?;
        if let Some(offset) = retracts {
            self.log.retractions.push((number, self.first_event.saturating_add(offset)));
            let replayed = self.played_again(stands)?;
            self.take_over(replayed);
        }
        Ok(())
    }

    fn keep(&mut self, entry: Arc<Entry>) {
        let mut log = std::mem::take(&mut self.log);
        log.push(entry, self.orders.len(), || self.clone());
        self.log = log;
    }

    fn played_again(&self, stands: Stands) -> Result<Self, Rejection> {
        let (mut log, retracted, mut shown) = (self.log.clone(), self.log.retracted(), Shown::default());
        let (before, entries) = log.rewind();
        let mut day = Self { log, ..Self::clone(&before) };
        // Plans name orders by index, so each keeps the one that it has now.
        for order in &self.orders[day.orders.len()..] {
            let shipment = order.shipment.clone();
            Arc::make_mut(&mut day.retracted_indices).insert(order.label().into(), day.orders.len());
            day.orders.push(Arc::new(Order { shipment, is_cancelled: true, is_retracted: true, ..Order::default() }));
            day.order_events.push(0);
            day.cancelled_count += 1;
        }
        for entry in entries {
            let mut event = read(&entry.text)?;
            let Some(mut resolved) = event.resolved.take() else { reject!("resolved", "it is missing from the log") };
            day.keep(Arc::clone(&entry));
            if retracted.contains(&entry.number) || day.is_repeated_by(&event) {
                shown.take_from(&mut day, std::mem::replace(&mut event.body, Body::Tick), &mut resolved);
            } else {
                shown.hand_on(&day, &event, &mut resolved);
            }
            day.drop_unknown_labels(&mut resolved);
            event.resolved = Some(resolved);
            if stands(&day, &entry, &event) {
                day.apply(entry.number, event)?;
            }
        }
        Ok(day)
    }

    /// Whether an event says again what a retracted one had undone: a start that it voided, or a halt that it ended.
    fn is_repeated_by(&self, event: &Event) -> bool {
        let halt_of = |label: &str| self.vehicles[*self.vehicle_indices.get(label)?].halted();
        match &event.body {
            Body::Visit(Visit { outcome: Outcome::Started, vehicle, shipment, kind, .. }) => {
                let is_same = |own: &Report| {
                    (own.start_s, Some(own.kind), self.vehicle_label(own.vehicle)) == (event.time_s, *kind, vehicle)
                };
                self.order_indices
                    .get(shipment.as_str())
                    .is_some_and(|&own| self.orders[own].reports.iter().any(is_same))
            }
            Body::VehicleBrokeDown { vehicle, site } => {
                halt_of(vehicle).is_some_and(|halt| !halt.is_breakdown || halt.is_at(site.as_ref()))
            }
            Body::VehicleFinished { vehicle } => halt_of(vehicle).is_some_and(|halt| !halt.is_breakdown),
            _ => false,
        }
    }

    /// What was settled in view of a plan may name what is now retracted, without depending on it.
    fn drop_unknown_labels(&self, resolved: &mut Resolved) {
        let is_known = |label: &String| self.order_indices.contains_key(label.as_str());
        resolved.departures.retain(|leaving| self.vehicle_indices.contains_key(leaving.vehicle.as_str()));
        for leaving in &mut resolved.departures {
            leaving.carries.retain(is_known);
            leaving.promises.retain(|promise| is_known(&promise.0));
        }
        resolved.stops.retain(|stop| is_known(&stop.0));
        resolved.void_starts.retain(|start| is_known(&start.0));
    }

    /// Becomes `new`, with all that differs marked as changed by the latest event.
    fn take_over(&mut self, mut new: Self) {
        let number = self.last_event;
        for (index, order) in new.orders.iter_mut().enumerate() {
            let same = self.orders.get(index).filter(|old| Arc::ptr_eq(old, order) || *old == order);
            new.order_events[index] = same.map_or(number, |_| self.order_events[index]);
            same.inspect(|old| order.clone_from(old));
        }
        for (id, (state, old)) in new.vehicles.iter_mut().zip(&self.vehicles).enumerate() {
            let &VehicleState { changed_event, described_event, recalled_event, .. } = &**old;
            let mut own = VehicleState { changed_event, described_event, recalled_event, ..VehicleState::clone(state) };
            if own.halt != old.halt || new.model.vehicles[id] != self.model.vehicles[id] {
                own.described_event = number;
                own.orders.union(&old.orders).for_each(|&order| new.order_events[order] = number);
            }
            if own.departure.is_none() && old.departure.is_some() {
                own.recalled_event = number;
            }
            *state =
                if own == **old { Arc::clone(old) } else { Arc::new(VehicleState { changed_event: number, ..own }) };
        }
        let recounted_event = if new.fractional_types == self.fractional_types { self.recounted_event } else { number };
        *self = Self { recounted_event, clock_s: self.clock_s, latest: Arc::clone(&self.latest), ..new };
    }
}

fn read(text: &str) -> Result<Event, Rejection> {
    Ok(event::read(text, None).events.swap_remove(0)?)
}

type Stops = Vec<(String, VisitKind)>;

/// What retracted events were the first to show. The next event that shows the same gets it.
#[derive(Default)]
struct Shown {
    departures: Vec<Leaving>,
    /// Each with its vehicle.
    depot_calls: Vec<(String, Site, Stops)>,
    /// Each with the stop that it delayed. A later delay of that stop was counted on top of it.
    delays_s: Vec<(String, Stops, i64)>,
}

impl Shown {
    /// Leaves in `resolved` only what the clock had brought about.
    fn take_from(&mut self, day: &mut Day, body: Body, resolved: &mut Resolved) {
        let Resolved { now, departures, depot, stops, .. } = std::mem::take(resolved);
        let (by_clock, inferred): (Vec<_>, Vec<_>) = departures.into_iter().partition(|own| own.time.is_some());
        *resolved = Resolved { now, departures: by_clock, ..Resolved::default() };
        self.departures.extend(inferred);
        match body {
            Body::Visit(Visit { vehicle, .. }) | Body::VehiclePosition { vehicle, .. } => {
                self.depot_calls.extend(depot.map(|site| (vehicle, site, stops)))
            }
            Body::VehicleDelayed { vehicle, delay_s } => self.delays_s.push((vehicle, stops, delay_s)),
            Body::VehicleAdded(vehicle) if !day.vehicle_indices.contains_key(vehicle.label.as_str()) => {
                let halt = Some(Halt { time_s: now, is_breakdown: false, site: None, is_over: false });
                let state = VehicleState { is_retracted: true, halt, ..VehicleState::default() };
                day.place_vehicle(pb::Vehicle { ignore: true, ..*vehicle }, state);
            }
            _ => {}
        }
    }

    fn hand_on(&mut self, day: &Day, event: &Event, resolved: &mut Resolved) {
        let Some((label, &id)) = event.body.vehicle().and_then(|own| Some((own, day.vehicle_indices.get(own)?))) else {
            return;
        };
        let is_on_the_road = match &event.body {
            Body::Visit(visit) => {
                let is_of_call = |call: &(String, Site, Stops)| {
                    call.0 == label && call.2.iter().any(|stop| stop.0 == visit.shipment)
                };
                if let Some(at) = self.depot_calls.iter().position(is_of_call).filter(|_| resolved.depot.is_none()) {
                    let (_, site, stops) = self.depot_calls.swap_remove(at);
                    (resolved.depot, resolved.stops) = (Some(site), stops);
                }
                !resolved.void_starts.iter().any(|start| start.0 == visit.shipment && Some(start.1) == event.time_s)
            }
            Body::VehicleDelayed { delay_s, .. } => {
                let same = self.delays_s.iter().filter(|own| own.0 == label && own.1 == resolved.stops);
                let (retracted_s, earliest_s) =
                    (same.map(|own| own.2).sum::<i64>(), event.time_s.map(|own| own + delay_s));
                resolved.until = resolved.until.map(|until_s| until_s - retracted_s).max(earliest_s);
                false
            }
            Body::VehiclePosition { site, .. } | Body::VehicleBrokeDown { site: Some(site), .. } => {
                !resolved.is_held && !site.is_near(&day.start_site(id))
            }
            body => matches!(body, Body::VehicleDeparted { .. }),
        };
        let has_left =
            day.vehicles[id].departure.is_some() || resolved.departures.iter().any(|own| own.vehicle == label);
        if is_on_the_road && !has_left {
            resolved.departures.extend(self.departures.iter().rfind(|own| own.vehicle == label).cloned());
        }
    }
}
