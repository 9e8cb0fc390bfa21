//! Time windows, narrowed and widened.

use super::state::last_second;
use crate::api::pb::TimeWindow;
use crate::api::time::{timestamp, unix_s};

/// Cuts windows to a span. False if there were some, and none is left.
pub fn clip(windows: &mut Vec<TimeWindow>, first_s: i64, last_s: i64) -> bool {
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

/// Whether [`clip`] would change nothing.
pub fn are_within(windows: &[TimeWindow], first_s: i64, last_s: i64) -> bool {
    let times = |own: &TimeWindow| [own.start_time, own.end_time, own.soft_start_time, own.soft_end_time];
    windows.iter().flat_map(times).filter_map(unix_s).all(|time_s| (first_s..=last_s).contains(&time_s))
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

/// Lets the last window run to `time_s`, if it closes before.
pub fn admit(windows: &mut Vec<TimeWindow>, time_s: i64, horizon_s: (i64, i64)) {
    if fit(windows, time_s, horizon_s).1 > 0 {
        extend(windows, time_s);
    }
}

/// Lets the last window run to `end_s`.
pub fn extend(windows: &mut Vec<TimeWindow>, end_s: i64) {
    if windows.is_empty() {
        windows.push(TimeWindow::default());
    }
    windows.last_mut().into_iter().for_each(|last| last.end_time = timestamp(end_s));
}
