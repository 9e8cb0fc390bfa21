//! Judges an event against the day, and settles what it means in view of the plan.

mod carry_over;
mod departures;
mod fleet;
mod orders;
mod start;
mod visits;

pub(super) use start::give_labels;

use super::event::{Body, Event, Resolved};
use super::plan::Plan;
use super::rejection::{Rejection, reject};
use super::settings::Context;
use super::state::{DAY_S, Day, HOUR_S};
use crate::api::fault::describe;
use crate::api::time::{time_text, unix_s};
use crate::api::validate::Findings;

/// How far a sender's clock may run ahead of the system's.
const CLOCK_SKEW_S: i64 = 15 * 60;
/// How far outside the day's horizon its drivers may be at work.
const OVERTIME_S: i64 = 12 * HOUR_S;

/// An event that was not rejected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Accepted {
    Applied {
        /// The event for the log: one line of JSON, for [`Day::replay`].
        entry: String,
        /// What the sender should know of how it was understood.
        notes: Vec<String>,
    },
    /// The day knew it already, and is unchanged.
    Duplicate,
}

/// One event on its way in.
struct Intake<'a> {
    /// With the departures that the clock implies.
    day: &'a Day,
    plan: Option<&'a Plan>,
    context: Context<'a>,
    time_s: i64,
    /// It states its time, by which a repeat or a stale change can be told.
    is_timed: bool,
    /// It comes from a log, so what it meant is settled and only checked.
    is_logged: bool,
    resolved: Resolved,
    notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum News {
    Fresh,
    Known,
}

type Judged = Result<News, Rejection>;

impl Day {
    /// Applies an event as number `last_event() + 1`, or leaves the day as it is.
    pub fn accept(&mut self, mut event: Event, plan: Option<&Plan>, context: Context) -> Result<Accepted, Rejection> {
        let (mut notes, mut departed) = (Vec::new(), None);
        if let Body::DayStarted { .. } = event.body {
            start::resolve(self, &mut event, context, &mut notes)?;
        } else {
            let plan = plan.filter(|plan| plan.is_of(self));
            let (time_s, now_s) = self.times_s(&event, plan, context)?;
            let (is_timed, is_logged) = (event.time_s.is_some() && event.resolved.is_none(), event.resolved.is_some());
            let by_clock =
                || Resolved { departures: self.leaving_by_clock(plan, context, now_s), ..Resolved::default() };
            let resolved = Resolved { now: now_s, ..event.resolved.take().unwrap_or_else(by_clock) };
            self.check_logged(&resolved)?;
            if !resolved.departures.is_empty() {
                departed.insert(self.clone()).depart(&resolved.departures)?;
            }
            let day = departed.as_ref().unwrap_or(self);
            let mut intake = Intake { day, plan, context, time_s, is_timed, is_logged, resolved, notes };
            if intake.judge(&mut event.body)? == News::Known {
                return Ok(Accepted::Duplicate);
            }
            (event.time_s, event.resolved, notes) = (Some(time_s), Some(intake.resolved), intake.notes);
        }
        let entry = event.to_json();
        self.apply(self.last_event + 1, event)?;
        Ok(Accepted::Applied { entry, notes })
    }

    /// The event's time, and now once it has happened.
    fn times_s(&self, event: &Event, plan: Option<&Plan>, context: Context) -> Result<(i64, i64), Rejection> {
        if !self.is_started() {
            reject!("", "there is no day yet; send a day_started event or a request first");
        }
        let now_s = self.now_s(context).max(plan.map_or(0, |plan| plan.time_s));
        let time_s = event.time_s.unwrap_or(now_s);
        let claimed_s = event.resolved.as_ref().map_or(time_s, |logged| logged.now.max(time_s));
        let (first_s, last_s) = self.opening.horizon_s;
        let planned_end_s = plan.and_then(|plan| unix_s(plan.response.metrics.as_ref()?.latest_vehicle_end_time));
        let latest_s = match context.wall_s {
            Some(_) => now_s + CLOCK_SKEW_S,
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
        for (label, _) in &resolved.stops {
            self.find_order("resolved", label)?;
        }
        let (first_s, last_s) = self.opening.horizon_s;
        let mut times_s = resolved.departures.iter().filter_map(|leaving| leaving.time).chain(resolved.until);
        let is_sound = times_s.all(|time_s| (first_s - DAY_S..=last_s + 30 * DAY_S).contains(&time_s))
            && resolved.site.as_ref().is_none_or(|site| site.is_on_the_globe());
        if is_sound { Ok(()) } else { Err(Rejection::new("resolved", "this was not resolved for the present day")) }
    }
}

impl Intake<'_> {
    fn judge(&mut self, body: &mut Body) -> Judged {
        match body {
            Body::DayStarted { .. } => Ok(News::Fresh),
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
            Body::RouteLocked { vehicle, level, visits } => self.lock(vehicle, *level, *visits),
        }
    }

    /// The vehicle of a report from the road, which must be from this day: labels recur from one day to the next.
    fn on_duty(&self, label: &str) -> Result<usize, Rejection> {
        let van = self.day.find_van("vehicle", label)?;
        self.require_today("time", self.time_s).map(|()| van)
    }

    /// A change that arrives after a later one must not undo it.
    fn require_latest(&self, changed_s: Option<i64>) -> Result<(), Rejection> {
        match changed_s.filter(|&changed_s| self.is_timed && changed_s > self.time_s) {
            Some(changed_s) => reject!("time", "a later change stands, from {}", time_text(changed_s)),
            None => Ok(()),
        }
    }

    fn require_today(&self, field: &str, time_s: i64) -> Result<(), Rejection> {
        let (first_s, last_s) = self.day.opening.horizon_s;
        if !(first_s - OVERTIME_S / 2..=last_s + 7 * DAY_S).contains(&time_s) {
            let [time, first, last] = [time_s, first_s, last_s].map(time_text);
            reject!(field, "{time} is not in the present day, which runs from {first} to {last}");
        }
        Ok(())
    }
}

/// Turns validation's errors into a rejection of `field`, and its warnings into notes.
fn heed(findings: Findings, field: &str, notes: &mut Vec<String>) -> Result<(), Rejection> {
    notes.extend(findings.warnings.iter().take(10).map(describe));
    Rejection::unless_valid(field, &findings.errors)
}

/// Labels that begin with `~` are the planner's own.
fn is_usable(label: &str) -> bool {
    !label.is_empty() && !label.starts_with('~')
}

fn require_label(field: &str, label: &str) -> Result<(), Rejection> {
    if is_usable(label) { Ok(()) } else { Err(Rejection::new(field, "a label is needed, and cannot begin with ~")) }
}
