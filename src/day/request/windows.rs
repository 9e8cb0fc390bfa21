//! Time windows, narrowed and widened; a vehicle's start; the horizon.

use super::Builder;
use crate::api::pb::TimeWindow;
use crate::api::time::{timestamp, unix_s};
use crate::day::state::last_second;

/// Cuts windows to a span. False if there were some, and none is left.
pub(in crate::day) fn clip(windows: &mut Vec<TimeWindow>, first_s: i64, last_s: i64) -> bool {
    let had_none = windows.is_empty();
    windows.retain(|own| {
        unix_s(own.end_time).is_none_or(|end_s| end_s >= first_s)
            && unix_s(own.start_time).is_none_or(|start_s| start_s <= last_s)
    });
    for own in windows.iter_mut() {
        let times = [&mut own.start_time, &mut own.end_time, &mut own.soft_start_time, &mut own.soft_end_time];
        times.into_iter().flatten().for_each(|time| time.seconds = time.seconds.min(last_s).max(first_s));
    }
    had_none || !windows.is_empty()
}

/// Closes all before `first_s`. Where that leaves nothing, the one second `first_s` is left, and the result is false.
pub fn open_from(windows: &mut Vec<TimeWindow>, first_s: i64) -> bool {
    let is_open = clip(windows, first_s, i64::MAX);
    if windows.is_empty() {
        windows.push(TimeWindow { end_time: timestamp(first_s).filter(|_| !is_open), ..Default::default() });
    }
    windows[0].start_time.get_or_insert(prost_types::Timestamp { seconds: first_s, nanos: 0 });
    is_open
}

/// Makes the end of the last window a soft one.
pub fn soften(windows: &mut Vec<TimeWindow>, cost_per_hour: f64) {
    let Some(mut last) = windows.pop() else { return };
    if let Some(end) = last.end_time.take().filter(|_| last.soft_end_time.is_none()) {
        (last.soft_end_time, last.cost_per_hour_after_soft_end_time) = (Some(end), Some(cost_per_hour));
    }
    *windows = vec![last];
}

/// The first second from `ready_s` at which a visit may start, and by how much that misses its last window.
pub fn fit(windows: &[TimeWindow], ready_s: i64, (first_s, last_s): (i64, i64)) -> (i64, i64) {
    let open = windows.iter().find(|own| unix_s(own.end_time).is_none_or(|end_s| end_s >= ready_s));
    let start_s = ready_s.max(open.and_then(|own| unix_s(own.start_time)).unwrap_or(first_s));
    (start_s, (start_s - last_second(windows).unwrap_or(last_s)).max(0))
}

/// Lets the last window run to `end_s`.
pub fn extend(windows: &mut Vec<TimeWindow>, end_s: i64) {
    if windows.is_empty() {
        windows.push(TimeWindow::default());
    }
    windows.last_mut().into_iter().for_each(|last| last.end_time = timestamp(end_s));
}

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
        let visits = self.model.shipments.iter_mut().flat_map(|own| own.pickups.iter_mut().chain(&mut own.deliveries));
        let terminals =
            self.model.vehicles.iter_mut().flat_map(|own| [&mut own.start_time_windows, &mut own.end_time_windows]);
        for windows in visits.map(|visit| &mut visit.time_windows).chain(terminals) {
            if grown_s.1 > last_s && last_second(windows).is_none() {
                let opens_s = windows.last().and_then(|last| unix_s(last.start_time).max(unix_s(last.soft_end_time)));
                extend(windows, last_s.max(opens_s.unwrap_or(0)));
            }
            if grown_s.0 < first_s && windows.first().is_none_or(|first| first.start_time.is_none()) {
                open_from(windows, first_s);
            }
        }
    }

    pub(super) fn cover(&mut self, time_s: i64) {
        self.horizon_s = (self.horizon_s.0.min(time_s), self.horizon_s.1.max(time_s));
    }
}
