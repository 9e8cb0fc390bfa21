//! Routes that may be overloaded or late, at a price. Only for models that [`Fines::suit`].
//!
//! Lateness is time warp (Nagata, Bräysy and Dullaert, 2010): a late vehicle is put back to the end of the window, so one
//! delay is paid for once, and what an insertion adds takes constant time to find.

use super::{Broken, Route, Rule};
use crate::model::{Model, Vehicle};
use crate::travel::UNREACHABLE_S;

/// What one route pays for its [`Overrun`]. It is part of the route's cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fines {
    pub per_load: f64,
    pub per_late_s: f64,
}

/// How far a route breaks its rules; nothing unless it has fines.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Overrun {
    /// In mean shipments, summed over the load types.
    pub loads: f64,
    pub late_s: i32,
    /// Beyond the limit on its duration. It is fined as lateness is.
    pub long_s: i32,
}

/// The lateness of a route up to a stop, and from that stop on. Both include the stop's own.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lateness {
    pub until_s: i32,
    pub from_s: i32,
}

/// A route counts as having the time to spare that it could buy for this many of its mean legs.
const AFFORDABLE_LEGS: f64 = 2.0;

impl Fines {
    /// Hard windows, capacities and routes' durations are all that counts, nothing is loaded on the way, and there is no traffic.
    pub fn suit(model: &Model) -> bool {
        model.needs.plain_but_for_duration
            && !model.needs.load_profile
            && !model.needs.traffic
            && model.nodes.iter().all(|node| !node.paired)
    }

    #[inline]
    pub(super) fn of(self, overrun: Overrun) -> f64 {
        self.per_load * overrun.loads + self.per_late_s * f64::from(overrun.late_s + overrun.long_s)
    }

    /// The lateness that an amount of money pays for.
    #[inline]
    pub(super) fn seconds_for(self, amount: f64) -> i32 {
        ((amount / self.per_late_s) as i32).clamp(0, UNREACHABLE_S)
    }
}

/// For [`Overrun::loads`], given by type what is on board at the start.
#[inline]
pub(super) fn overload(model: &Model, vehicle: &Vehicle, loads: impl Iterator<Item = i64>) -> f64 {
    let types = loads.zip(&vehicle.load_limits).zip(&model.cargo.shipments_per_unit);
    types.map(|((load, limit), per_unit)| (load - limit.max).max(0) as f64 * per_unit).sum()
}

impl Route {
    pub fn keeps_its_rules(&self) -> bool {
        self.overrun == Overrun::default()
    }

    /// An unused vehicle may have a shift that is too short for its own way home. No fine makes that usable.
    pub fn can_have_fines(&self, model: &Model) -> bool {
        model.vehicles[self.vehicle].takes_work() && self.stops[0].leave_s < UNREACHABLE_S
    }

    #[inline]
    pub(super) fn fine(&self) -> f64 {
        self.fines.map_or(0.0, |fines| fines.of(self.overrun))
    }

    #[inline(always)]
    pub(super) fn lateness(&self, stop: usize) -> Lateness {
        self.lateness.get(stop).copied().unwrap_or_default()
    }

    /// Takes the place of the tests for capacity and windows. A leg that cannot be driven is still an error.
    pub(super) fn measure_overrun(&mut self, model: &Model) -> Result<(), Broken> {
        let (mut arrival_s, mut late_s) = (self.stops[0].open_s, 0);
        for (index, stop) in self.stops.iter_mut().enumerate() {
            let start_s = arrival_s.max(stop.open_s);
            late_s += (start_s - stop.close_s).max(0);
            if late_s >= UNREACHABLE_S {
                return Err(Rule::TimeWindow.at(index));
            }
            stop.leave_s = start_s.min(stop.close_s) + stop.service_s;
            arrival_s = stop.leave_s + stop.hop.seconds();
        }
        self.lateness.clear();
        if late_s > 0 {
            let (mut arrival_s, mut until_s) = (self.stops[0].open_s, 0);
            self.lateness.extend(self.stops.iter().map(|stop| {
                until_s += (arrival_s.max(stop.open_s) - stop.close_s).max(0);
                arrival_s = stop.leave_s + stop.hop.seconds();
                Lateness { until_s, from_s: 0 }
            }));
        }
        let (mut next_latest_s, mut from_s, mut spare_s) = (i32::MAX / 2, 0, 0);
        let last = self.stops.len() - 1;
        for (index, stop) in self.stops.iter_mut().enumerate().rev() {
            if index < last {
                spare_s = spare_s.max(next_latest_s - stop.hop.seconds() - stop.leave_s);
            }
            let latest_s = stop.close_s.min(next_latest_s - stop.hop.seconds() - stop.service_s);
            from_s += (stop.open_s - latest_s).max(0);
            (stop.latest_s, next_latest_s) = (latest_s.max(stop.open_s), latest_s.max(stop.open_s));
            self.lateness.get_mut(index).into_iter().for_each(|own| own.from_s = from_s);
        }
        self.spare_s = spare_s;
        (self.overrun.late_s, self.overrun.long_s) = (late_s, 0);
        self.measure_overload(model);
        Ok(())
    }

    /// Takes the place of a timetable, after [`Self::measure_overrun`], and returns its cost. The stops get the times of a
    /// route that starts at 0 and does all its waiting before its end.
    pub(super) fn measure_duration(&mut self, model: &Model) -> f64 {
        let (vehicle, end, mut busy_s, mut travel_s) = (&model.vehicles[self.vehicle], self.end(), 0, 0);
        for stop in &mut self.stops {
            stop.at_s = busy_s;
            busy_s += stop.service_s + stop.hop.seconds();
            travel_s += stop.hop.travel_s;
        }
        let duration_s = busy_s.max(self.stops[end].leave_s - self.stops[0].latest_s);
        (self.stops[end].at_s, self.totals.busy_s, self.totals.travel_s) = (duration_s, busy_s, travel_s);
        self.overrun.long_s = (duration_s - vehicle.duration_limit.max_s).max(0);
        vehicle.duration_cost(duration_s)
    }

    #[inline]
    pub(super) fn measure_overload(&mut self, model: &Model) {
        self.overrun.loads = overload(model, &model.vehicles[self.vehicle], self.peaks.iter().copied());
    }

    /// After a sweep, and once the cost is known.
    #[inline]
    pub(super) fn add_affordable_time(&mut self) {
        if let Some(fines) = self.fines {
            self.spare_s +=
                self.overrun.late_s + fines.seconds_for(AFFORDABLE_LEGS * self.cost / self.stops.len() as f64);
        }
    }

    /// Whether a new stop is on time and makes no other late, going by the sweep before it went in.
    #[inline]
    pub(super) fn has_time_for(&self, stop: usize) -> bool {
        let [from, new, to] = [&self.stops[stop - 1], &self.stops[stop], &self.stops[stop + 1]];
        let start_s = new.open_s.max(from.leave_s + from.hop.seconds());
        self.overrun.late_s == 0 && start_s <= new.close_s.min(to.latest_s - new.hop.seconds() - new.service_s)
    }
}
