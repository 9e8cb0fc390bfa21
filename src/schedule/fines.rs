//! Routes that may be overloaded or late, at a price. The needs of a model say which of the two it allows.

use super::pause::Pause;
use super::{Broken, Route, Rule, Stop};
use crate::model::{Hop, Model, Vehicle};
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

/// A route counts as having the time to spare that it could buy for this many of its mean legs.
const AFFORDABLE_LEGS: f64 = 2.0;

/// No real cost comes near it, and any overrun under [`Fines::FORBIDDING`] passes it.
pub(super) const FORBIDDEN_COST: f64 = 1e100;

impl Fines {
    /// A route with these keeps its rules, and its duration is priced without a timetable.
    pub const FORBIDDING: Self = Self { per_load: 1e200, per_late_s: 1e200 };

    /// What routes have while they anneal within the rules.
    pub fn strict(model: &Model) -> Option<Self> {
        (!model.needs.plain && model.needs.time_fines).then_some(Self::FORBIDDING)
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

/// For [`Overrun::loads`], given by type the most that is on board.
#[inline]
fn overload(model: &Model, vehicle: &Vehicle, loads: impl Iterator<Item = i64>) -> f64 {
    let types = loads.zip(&vehicle.load_limits).zip(&model.cargo.shipments_per_unit);
    types.map(|((load, limit), per_unit)| (load - limit.max).max(0) as f64 * per_unit).sum()
}

impl Stop {
    /// With the times and the lateness that it has if `hop` and `pause` lead to it from another stop.
    #[inline(always)]
    pub(super) fn reached_from(&self, from: &Self, pause: Option<Pause>, hop: Hop) -> Self {
        let (arrival_s, missed_s) = Pause::forward(pause, from.leave_s, hop);
        let start_s = arrival_s.max(self.open_s);
        Self {
            leave_s: start_s.min(self.close_s) + self.service_s,
            late_until_s: from.late_until_s + missed_s + (start_s - self.close_s).max(0),
            at_s: from.at_s + from.service_s + Pause::duration_s(pause) + hop.seconds(),
            ..*self
        }
    }

    /// Its route's lateness from here on, if the vehicle arrives at `arrival_s`.
    #[inline(always)]
    pub(super) fn late_after_arrival_s(&self, arrival_s: i32) -> i32 {
        (arrival_s - self.latest_s).max(0) + self.late_from_s
    }

    /// The latest start of its route at which it is left by `leave_by_s`, or else as soon as it can be.
    #[inline(always)]
    pub(super) fn start_to_leave_by_s(&self, leave_by_s: i32) -> i32 {
        leave_by_s.max(self.leave_s) - self.at_s - self.service_s
    }
}

impl Route {
    pub fn keeps_its_rules(&self) -> bool {
        self.overrun == Overrun::default()
    }

    /// An unused vehicle may have a shift that is too short for its own way home. No fine makes that usable.
    pub fn can_have_fines(&self, model: &Model) -> bool {
        model.vehicles[self.vehicle].takes_work() && self.stops[0].leave_s < UNREACHABLE_S
    }

    /// Its fines, if they cover its times too. It then has no timetable, and the insertion scan prices every gap.
    #[inline]
    pub fn time_fines(&self, model: &Model) -> Option<Fines> {
        self.fines.filter(|_| model.needs.time_fines)
    }

    /// What its fines go up by with a visit that makes these `changes` to the load; at most, if goods are loaded on the way.
    #[inline(always)]
    pub(super) fn overloading_cost(&self, model: &Model, fines: Fines, changes: &[i64]) -> f64 {
        let loads = self.peaks.iter().zip(changes).map(|(peak, change)| peak + change.abs());
        fines.per_load * (overload(model, &model.vehicles[self.vehicle], loads) - self.overrun.loads)
    }

    #[inline]
    pub(super) fn fine(&self) -> f64 {
        self.fines.map_or(0.0, |fines| fines.of(self.overrun))
    }

    pub(super) fn first_overrun(&self) -> Broken {
        let late = self.stops.iter().position(|stop| stop.late_until_s > 0).map(|stop| Rule::TimeWindow.at(stop));
        late.unwrap_or(if self.overrun.long_s > 0 { Rule::RouteDuration } else { Rule::Capacity }.at(self.end()))
    }

    /// After a sweep, takes the place of the test for capacity, and with fines for its times of that for windows. Breaks
    /// stay in their gaps, unless the route is late.
    #[inline]
    pub(super) fn measure_overrun(&mut self, model: &Model) {
        let may_rest_better = !self.rests.is_empty() && self.stops[self.end()].late_until_s > 0;
        if may_rest_better && let Some(fines) = self.time_fines(model) {
            self.move_rests(model, fines);
        }
        let loads = overload(model, &model.vehicles[self.vehicle], self.peaks.iter().copied());
        self.overrun = Overrun { loads, late_s: self.stops[self.end()].late_until_s, long_s: 0 };
    }

    /// Takes the place of a timetable, after [`Self::measure_overrun`], and returns its cost. The stops get the times of a
    /// route that starts at 0 and does all its waiting before its end. Breaks on the way count as busy.
    pub(super) fn measure_duration(&mut self, model: &Model) -> f64 {
        let (vehicle, end, mut busy_s, mut travel_s) = (&model.vehicles[self.vehicle], self.end(), 0, 0);
        for stop in &mut self.stops {
            stop.at_s = busy_s;
            busy_s += stop.service_s + stop.hop.seconds();
            travel_s += stop.hop.travel_s;
        }
        for (rest, asked) in self.rests.iter().zip(&vehicle.breaks) {
            if (1..=end).contains(&(rest.before as usize)) {
                self.stops[rest.before as usize..].iter_mut().for_each(|stop| stop.at_s += asked.duration_s);
                busy_s += asked.duration_s;
            }
        }
        let duration_s = busy_s.max(self.stops[end].leave_s - self.stops[0].latest_s);
        (self.stops[end].at_s, self.totals.busy_s, self.totals.travel_s) = (duration_s, busy_s, travel_s);
        self.overrun.long_s = (duration_s - vehicle.duration_limit.max_s).max(0);
        vehicle.duration_cost(duration_s)
    }

    /// When it ends, waiting aside, if the vehicle arrives at one of its stops at `arrival_s`.
    #[inline(always)]
    pub(super) fn end_after_arrival_s(&self, stop: &Stop, arrival_s: i32) -> i32 {
        arrival_s.min(stop.latest_s) + (self.totals.busy_s - stop.at_s).max(0)
    }

    /// What its duration costs more if it must start by `start_s`, cannot end before `end_s`, and is busy for `added_s` more.
    #[inline(always)]
    pub(super) fn lengthening_cost(
        &self,
        vehicle: &Vehicle,
        fines: Fines,
        (start_s, end_s): (i32, i32),
        added_s: i32,
    ) -> f64 {
        let (start, end) = (&self.stops[0], &self.stops[self.end()]);
        let price = |duration_s: i32| {
            vehicle.duration_cost(duration_s)
                + fines.per_late_s * f64::from((duration_s - vehicle.duration_limit.max_s).max(0))
        };
        let span_s = end_s.max(end.leave_s) - start_s.min(start.latest_s);
        price(span_s.max(self.totals.busy_s + added_s)) - price(end.at_s)
    }

    /// No gap of a prepared route has more time than this to spare, beyond its own leg, but at a high price.
    pub fn spare_s(&self, model: &Model) -> i32 {
        let gaps = self.stops.array_windows().zip(0..);
        let spares_s = gaps.map(|([from, to], gap)| self.leave_by_s(model, gap, to.latest_s) - from.leave_s);
        let spare_s = spares_s.fold(0, i32::max);
        match self.time_fines(model) {
            Some(fines) => {
                spare_s + self.overrun.late_s + fines.seconds_for(AFFORDABLE_LEGS * self.cost / self.stops.len() as f64)
            }
            None if model.needs.timetable => spare_s.min(self.cheap_spare_s),
            None => spare_s,
        }
    }
}
