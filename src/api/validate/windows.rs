//! Time windows.

use super::codes::*;
use super::report::{At, Report, YEAR_S, shown};
use crate::api::pb::TimeWindow;
use crate::api::time::time_text;

pub fn check(report: &mut Report, at: &At, field: &'static str, windows: &[TimeWindow]) {
    let mut previous_end_s = None;
    for (at, window) in at.items(field, windows) {
        let (start_s, end_s) = times(report, &at, window);
        let in_order = previous_end_s.is_none_or(|previous| previous < start_s);
        report.require(in_order, TIME_WINDOW_OVERLAPPING_ADJACENT_OR_EARLIER_THAN_PREVIOUS, &at, shown(window));
        previous_end_s = Some(end_s);
        soft_costs(report, &at, window, windows.len() == 1);
    }
}

/// Gives the hard bounds; one that is missing or invalid is open.
fn times(report: &mut Report, at: &At, window: &TimeWindow) -> (i64, i64) {
    let mut time = |code, field, time| {
        let (at, horizon_s) = (at.field(field), report.horizon_s);
        let seconds = report.time(code, &at, time)?;
        if let Some((first, last)) = horizon_s.filter(|&(first, last)| !(first..=last).contains(&seconds)) {
            let mut code = TIME_WINDOW_OUTSIDE_GLOBAL_TIME_WINDOW;
            if (first, last) == (0, YEAR_S) {
                code = code.saying("globalStartTime and globalEndTime default to the year 1970; set them");
            }
            let [found, first, last] = [seconds, first, last].map(time_text);
            report.error(code, &at, format_args!("{found}, outside {first} to {last}"));
        }
        Some(seconds)
    };
    let start = time(TIME_WINDOW_INVALID_START_TIME, "start_time", window.start_time).unwrap_or(i64::MIN);
    let end = time(TIME_WINDOW_INVALID_END_TIME, "end_time", window.end_time).unwrap_or(i64::MAX);
    let soft_start = time(TIME_WINDOW_INVALID_SOFT_START_TIME, "soft_start_time", window.soft_start_time);
    let soft_end = time(TIME_WINDOW_INVALID_SOFT_END_TIME, "soft_end_time", window.soft_end_time);
    report.require(start <= end, TIME_WINDOW_START_TIME_AFTER_END_TIME, at, shown(window));
    if let Some(soft) = soft_start {
        report.require(start <= soft, TIME_WINDOW_START_TIME_AFTER_SOFT_START_TIME, at, shown(window));
        if soft > end {
            report.warn(TIME_WINDOW_SOFT_START_TIME_AFTER_END_TIME, at, shown(window));
        }
    }
    if let Some(soft) = soft_end {
        report.require(soft <= end, TIME_WINDOW_SOFT_END_TIME_AFTER_END_TIME, at, shown(window));
        if soft < start {
            report.warn(TIME_WINDOW_START_TIME_AFTER_SOFT_END_TIME, at, shown(window));
        }
    }
    (start, end)
}

fn soft_costs(report: &mut Report, at: &At, window: &TimeWindow, is_alone: bool) {
    let early = (
        ("soft_start_time", window.soft_start_time),
        ("cost_per_hour_before_soft_start_time", window.cost_per_hour_before_soft_start_time),
        [
            TIME_WINDOW_INVALID_COST_PER_HOUR_BEFORE_SOFT_START_TIME,
            TIME_WINDOW_COST_BEFORE_SOFT_START_TIME_WITHOUT_SOFT_START_TIME,
            TIME_WINDOW_SOFT_START_TIME_WITHOUT_COST_BEFORE_SOFT_START_TIME,
            TIME_WINDOW_COST_BEFORE_SOFT_START_TIME_SET_AND_MULTIPLE_WINDOWS,
        ],
    );
    let late = (
        ("soft_end_time", window.soft_end_time),
        ("cost_per_hour_after_soft_end_time", window.cost_per_hour_after_soft_end_time),
        [
            TIME_WINDOW_INVALID_COST_PER_HOUR_AFTER_SOFT_END_TIME,
            TIME_WINDOW_COST_AFTER_SOFT_END_TIME_WITHOUT_SOFT_END_TIME,
            TIME_WINDOW_SOFT_END_TIME_WITHOUT_COST_AFTER_SOFT_END_TIME,
            TIME_WINDOW_COST_AFTER_SOFT_END_TIME_SET_AND_MULTIPLE_WINDOWS,
        ],
    );
    for ((time_field, time), (cost_field, cost), [invalid, no_time, no_cost, not_alone]) in [early, late] {
        report.soft_limit([invalid, no_time, no_cost], at, (time_field, time.is_some()), (cost_field, cost));
        report.require(is_alone || time.is_none(), not_alone, &at.field(cost_field), "");
    }
}
