//! Judges an event against the day, and settles what it means in view of the plan.

mod departures;
mod depot_calls;
mod filing;
mod fleet;
mod handover;
mod intake;
mod orders;
mod retractions;
mod route_set;
mod start;
mod status;
mod visits;
mod void_starts;

pub use start::give_labels;

use filing::Filing;
use intake::{CLOCK_SKEW_S, Intake, Judged, News, OVERTIME_S};

use super::book::Book;
use super::event::{Body, Event, Resolved, Source};
use super::published::PublishedPlan;
use super::rejection::{Rejection, reject};
use super::settings::Context;
use super::state::Day;
use crate::api::time::{DAY_S, HOUR_S, time_text};

/// An event that was not rejected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Accepted {
    Applied {
        /// The event for the log: one line of JSON, for [`Day::replay`].
        entry: String,
        /// What the sender should know of how it was understood.
        notes: Vec<String>,
        /// It went to the book, so a replay needs it only for its number and its time.
        is_booked: bool,
    },
    /// The day knew it already, or it has nothing left to change.
    Duplicate { notes: Vec<String> },
}

impl Day {
    /// Applies an event as number `last_event + 1`, or leaves the day and the book as they are.
    pub fn accept(
        &mut self,
        mut event: Event,
        plan: Option<&dyn PublishedPlan>,
        context: Context,
        book: &mut Book,
    ) -> Judged<Accepted> {
        let mut filing = Filing { day: self, book, context, edits: Vec::new(), notes: Vec::new() };
        let plan = plan.filter(|plan| self.is_planned_by(*plan));
        if event.source == Source::Status && !filing.settle_status(&mut event, plan) {
            return Ok(Accepted::Duplicate { notes: filing.notes });
        }
        let is_for_today = filing.file(&mut event)?;
        let Filing { mut edits, mut notes, .. } = filing;
        let starts_day = matches!(event.body, Body::DayStarted { .. });
        if starts_day {
            edits = start::resolve(self, &mut event, context, book, &mut notes)?;
        } else if !is_for_today || self.resolve(&mut event, plan, context, &mut notes)? == News::Known {
            let is_booked = event.body != Body::Tick;
            if is_booked && edits.is_empty() {
                return Ok(Accepted::Duplicate { notes });
            }
            let (time_s, now) = self.times_s(&event, plan, context)?;
            (event.time_s, event.resolved) =
                (Some(time_s), Some(Resolved { now, is_booked, ..Resolved::default() }.into()));
        }
        let is_booked = event.resolved.as_ref().is_some_and(|own| own.is_booked);
        if let Some(resolved) = event.resolved.as_mut().filter(|_| !is_booked && !starts_day) {
            resolved.edits_book = !edits.is_empty();
        }
        let entry = event.to_json();
        if let Body::EventRetracted(_) = event.body {
            let resolve = |day: &Self, later: &mut Event| day.resolve(later, None, context, &mut Vec::new()).is_ok();
            *self = self.after_retraction(event, &entry, resolve)?;
        } else {
            self.enter(self.last_event + 1, event, &entry, &mut |_, _, _| true)?;
        }
        book.edit(edits);
        Ok(Accepted::Applied { entry, notes, is_booked })
    }

    /// Judges an event of the running day, and writes into it what it means.
    fn resolve(
        &self,
        event: &mut Event,
        plan: Option<&dyn PublishedPlan>,
        context: Context,
        notes: &mut Vec<String>,
    ) -> Judged {
        if !self.is_started() {
            reject!("", "there is no day yet; send a day_started event or a request first");
        }
        let (time_s, now_s) = self.times_s(event, plan, context)?;
        let (is_timed, is_logged) = (event.time_s.is_some() && event.resolved.is_none(), event.resolved.is_some());
        let by_clock = || Resolved { departures: self.leaving_by_clock(plan, context, now_s), ..Resolved::default() };
        let resolved = Resolved { now: now_s, ..event.resolved.take().map_or_else(by_clock, |logged| *logged) };
        self.check_logged(&resolved)?;
        let mut departed = None;
        if !resolved.departures.is_empty() {
            departed.insert(self.clone()).depart(&resolved.departures)?;
        }
        let day = departed.as_ref().unwrap_or(self);
        let mut intake = Intake { day, plan, context, time_s, is_timed, is_logged, resolved, notes: Vec::new() };
        let news = intake.judge(&mut event.body)?;
        intake.resolved.retracts.take_if(|_| !matches!(event.body, Body::EventRetracted(_)));
        intake.resolved.is_held &= matches!(event.body, Body::VehiclePosition { .. });
        notes.append(&mut intake.notes);
        (event.time_s, event.resolved) = (Some(time_s), Some(intake.resolved.into()));
        Ok(news)
    }

    /// The event's time, and now once it has happened.
    fn times_s(&self, event: &Event, plan: Option<&dyn PublishedPlan>, context: Context) -> Judged<(i64, i64)> {
        let now_s = self.now_s(context).max(plan.map_or(0, |plan| plan.time_s()));
        let time_s = event.time_s.unwrap_or(now_s);
        let claimed_s = event.resolved.as_ref().map_or(time_s, |logged| logged.now.max(time_s));
        let (first_s, last_s) = self.opening.horizon_s;
        let planned_end_s = plan.and_then(PublishedPlan::end_s);
        let latest_s = match context.wall_s {
            Some(_) => now_s + CLOCK_SKEW_S,
            None if event.body == Body::Tick || !self.is_started() => i64::MAX,
            None => {
                let busy_until_s = now_s.max(first_s).max(planned_end_s.unwrap_or(0));
                (busy_until_s + DAY_S).min(last_s + OVERTIME_S).max(now_s + HOUR_S)
            }
        };
        if claimed_s > latest_s {
            reject!("time", "{} is too far in the future; it is now {}", time_text(claimed_s), time_text(now_s));
        }
        Ok((time_s, if context.wall_s.is_some() { now_s } else { now_s.max(claimed_s) }))
    }

    /// Anyone can write a line that looks like a log's.
    fn check_logged(&self, resolved: &Resolved) -> Result<(), Rejection> {
        let promised = resolved.departures.iter().flat_map(|leaving| &leaving.promises).map(|promise| &promise.0);
        for label in resolved
            .stops
            .iter()
            .map(|stop| &stop.0)
            .chain(promised)
            .chain(resolved.void_starts.iter().map(|own| &own.0))
        {
            self.find_order("resolved", label)?;
        }
        let (first_s, last_s) = self.opening.horizon_s;
        let mut times_s = resolved.departures.iter().filter_map(|leaving| leaving.time).chain(resolved.until);
        let is_sound = times_s.all(|time_s| (first_s - DAY_S..=last_s + 30 * DAY_S).contains(&time_s))
            && resolved.site.iter().chain(&resolved.depot).all(|site| site.is_on_the_globe());
        if is_sound { Ok(()) } else { Err(Rejection::new("resolved", "this was not resolved for the present day")) }
    }
}

impl Intake<'_> {
    fn judge(&mut self, body: &mut Body) -> Judged {
        match body {
            Body::DayStarted { .. } | Body::PlanRenewed | Body::Tick => Ok(News::Fresh),
            Body::ShipmentMoved { .. } | Body::VehicleCancelled { .. } => {
                reject!("resolved", "this event is only for the book")
            }
            Body::AddressLocated { address, location } => {
                self.resolved.stops = self.day.visits_to_move(address, *location);
                Ok(if self.resolved.stops.is_empty() { News::Known } else { News::Fresh })
            }
            Body::ShipmentAdded(terms) => self.added_order(terms),
            Body::ShipmentChanged(terms) => self.changed_order(terms),
            Body::ShipmentCancelled { shipment } => self.cancellation(shipment),
            Body::ShipmentPinned { shipment, vehicle } => self.pin(shipment, vehicle.as_deref()),
            Body::Visit(visit) => self.visit(visit),
            Body::BreakTaken { vehicle, start_s } => self.pause(self.on_duty(vehicle)?, start_s),
            Body::VehicleDeparted { vehicle } => self.departure(self.on_duty(vehicle)?),
            Body::VehicleFinished { vehicle } => self.finish(self.on_duty(vehicle)?),
            Body::VehiclePosition { vehicle, site } => self.position(self.on_duty(vehicle)?, site),
            Body::VehicleDelayed { vehicle, delay_s } => self.delay(self.on_duty(vehicle)?, *delay_s),
            Body::VehicleBrokeDown { vehicle, site } => self.breakdown(self.on_duty(vehicle)?, site.as_ref()),
            Body::VehicleAdded(vehicle) => self.vehicle(vehicle, true),
            Body::VehicleChanged(vehicle) => self.vehicle(vehicle, false),
            Body::RouteSet { vehicle, shipments } => self.route_set(vehicle, shipments),
            Body::EventRetracted(name) => self.retraction(name),
            Body::RouteLocked { vehicle, level, visits } => self.lock(vehicle.as_deref(), *level, *visits),
        }
    }
}
