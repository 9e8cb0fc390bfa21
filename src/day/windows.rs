//! Time windows, narrowed and widened.

use crate::api::pb::TimeWindow;
use crate::api::time::{timestamp, unix_s};

/// When the last of some windows closes, unless it is open-ended.
pub fn last_second(windows: &[TimeWindow]) -> Option<i64> {
    unix_s(windows.last()?.end_time)
}

/// Cuts windows to a span. False if there were some, and none is left.
pub fn clip(windows: &mut Vec<TimeWindow>, first_s: i64, last_s: i64) -> bool {
    let had_none = windows.is_empty();
    windows.retain(|own| {
        unix_s(own.end_time).is_none_or(|end_s| end_s >= first_s)
            && unix_s(own.start_time).is_none_or(|start_s| start_s <= last_s)
    });
    times_mut(windows).for_each(|time| time.seconds = time.seconds.min(last_s).max(first_s));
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

/// The first second from `ready_s` on that is not before or between the windows.
pub fn earliest_from(windows: &[TimeWindow], ready_s: i64) -> i64 {
    let open = windows.iter().find(|own| unix_s(own.end_time).is_none_or(|end_s| end_s >= ready_s));
    ready_s.max(open.and_then(|own| unix_s(own.start_time)).unwrap_or(ready_s))
}

/// Lets the last window run to `end_s`.
pub fn extend(windows: &mut Vec<TimeWindow>, end_s: i64) {
    if windows.is_empty() {
        windows.push(TimeWindow::default());
    }
    windows.last_mut().into_iter().for_each(|last| last.end_time = timestamp(end_s));
}

pub fn times_mut(windows: &mut [TimeWindow]) -> impl Iterator<Item = &mut prost_types::Timestamp> {
    let all = windows
        .iter_mut()
        .map(|own| [&mut own.start_time, &mut own.end_time, &mut own.soft_start_time, &mut own.soft_end_time]);
    all.flatten().flatten()
}
