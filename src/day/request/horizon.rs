//! When a vehicle may start, and how far the request's time reaches.

use super::Builder;
use crate::api::pb::{self, TimeWindow};
use crate::api::time::unix_s;
use crate::day::state::last_second;
use crate::day::windows::{extend, fit, open_from};

impl Builder<'_> {
    /// A vehicle that has not left starts now at the earliest, or is out of service.
    pub(super) fn schedule_start(&mut self, van: usize) {
        let (day, now_s) = (self.basis.day, self.basis.now_s);
        let (state, vehicle, route) = (&day.vans[van], &mut self.model.vehicles[van], &mut self.routes[van]);
        if state.departure.is_some() {
            (route.note.has_left, vehicle.ignore) = (true, false);
            return;
        }
        let ready_s = now_s.max(state.delay.map_or(0, |delay| delay.until_s)).max(self.horizon_s.0);
        // A driver who is late for planned work leaves late; a spare vehicle that has missed its start stays.
        let is_expected =
            self.basis.published.is_none_or(|plan| van >= plan.routes.len() || plan.visits(van).next().is_some());
        let is_in_time = last_second(&vehicle.start_time_windows).is_none_or(|last_s| ready_s <= last_s);
        if state.halted().is_some() || ready_s > day.shift_end_s(van) || !(is_in_time || is_expected) {
            (vehicle.ignore, vehicle.used_if_route_is_empty) = (true, false);
        } else if ready_s > self.horizon_s.0 {
            open_from(&mut vehicle.start_time_windows, ready_s);
        }
        (route.start_s, route.floor_s) = (fit(&vehicle.start_time_windows, ready_s, self.horizon_s).0, now_s);
        route.note.set_off_s = route.start_s;
    }

    /// Where the horizon has grown for some, all others get the original one as windows of their own.
    pub(super) fn set_horizon(&mut self) {
        let (first_s, last_s) = self.basis.day.opening.horizon_s;
        let grown_s = self.horizon_s;
        if grown_s == (first_s, last_s) {
            return;
        }
        let lacks_end = |windows: &[TimeWindow]| grown_s.1 > last_s && last_second(windows).is_none();
        let lacks_start =
            |windows: &[TimeWindow]| grown_s.0 < first_s && windows.first().is_none_or(|own| own.start_time.is_none());
        let is_concerned = |shipment: &pb::Shipment| {
            let mut visits = shipment.pickups.iter().chain(&shipment.deliveries);
            visits.any(|visit| lacks_end(&visit.time_windows) || lacks_start(&visit.time_windows))
        };
        let shipments = self.model.shipments.iter_mut().filter(|own| is_concerned(own)).map(|own| &mut **own);
        let visits = shipments.flat_map(|own| own.pickups.iter_mut().chain(&mut own.deliveries));
        let terminals =
            self.model.vehicles.iter_mut().flat_map(|own| [&mut own.start_time_windows, &mut own.end_time_windows]);
        for windows in visits.map(|visit| &mut visit.time_windows).chain(terminals) {
            if lacks_end(windows) {
                let opens_s = windows.last().and_then(|last| unix_s(last.start_time).max(unix_s(last.soft_end_time)));
                extend(windows, last_s.max(opens_s.unwrap_or(0)));
            }
            if lacks_start(windows) {
                open_from(windows, first_s);
            }
        }
    }

    pub(super) fn cover(&mut self, time_s: i64) {
        self.horizon_s = (self.horizon_s.0.min(time_s), self.horizon_s.1.max(time_s));
    }
}
