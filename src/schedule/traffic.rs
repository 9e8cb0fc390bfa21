//! A route's drives, where they depend on when they begin.
//!
//! A drive goes by the time at which its stop is left, also if a break follows. The drive to a fact is as it was.

use super::Route;
use crate::model::Model;

impl Route {
    /// Must follow any change of its stops, before the other functions here.
    pub(super) fn look_up_free_drives(&mut self, model: &Model) {
        let (vehicle, is_used) = (&model.vehicles[self.vehicle], self.is_used(model));
        let free_s = self.stops.array_windows().zip(1..).map(|([from, to], next)| {
            (is_used && next >= vehicle.injected.facts).then(|| model.drive(vehicle, from.row, to.column).seconds)
        });
        self.free_drives_s.clear();
        self.free_drives_s.extend(free_s.take_while(|_| vehicle.pace.is_some()));
    }

    /// The drive after stop `gap`, if that is left at `leave_s`.
    #[inline]
    pub(super) fn drive_from_s(&self, model: &Model, gap: usize, leave_s: i32) -> i32 {
        match (&model.vehicles[self.vehicle].pace, self.free_drives_s.get(gap)) {
            (Some(pace), Some(&Some(free_s))) => pace.arrival_s(leave_s, free_s) - leave_s,
            _ => self.stops[gap].hop.travel_s,
        }
    }

    /// The latest time to leave stop `gap` at, for the next to start by `start_s`.
    #[inline]
    pub(super) fn leave_by_s(&self, model: &Model, gap: usize, start_s: i32) -> i32 {
        let hop = self.stops[gap].hop;
        match (&model.vehicles[self.vehicle].pace, self.free_drives_s.get(gap)) {
            (Some(pace), Some(&Some(free_s))) => pace.departure_s(start_s - hop.delay_s, free_s),
            _ => start_s - hop.seconds(),
        }
    }

    /// Makes each drive that of its timetable.
    pub(super) fn drive_as_timed(&mut self, model: &Model) {
        for gap in 0..self.free_drives_s.len() {
            self.stops[gap].hop.travel_s =
                self.drive_from_s(model, gap, self.stops[gap].at_s + self.stops[gap].service_s);
        }
    }

    /// The price of the driving that traffic adds.
    pub(super) fn traffic_cost(&self, model: &Model) -> f64 {
        let lost_s = self
            .stops
            .iter()
            .zip(&self.free_drives_s)
            .filter_map(|(stop, free_s)| Some(stop.hop.travel_s - (*free_s)?));
        model.vehicles[self.vehicle].per_travel_s * f64::from(lost_s.sum::<i32>())
    }
}
