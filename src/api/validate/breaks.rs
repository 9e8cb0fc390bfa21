//! A vehicle's break rule.

use prost_types::Duration;

use super::codes::*;
use super::report::{At, Report};
use crate::api::pb::BreakRule;
use crate::api::pb::break_rule::{BreakRequest, FrequencyConstraint};
use crate::api::time::time_text;

const MAX_BREAKS: usize = 100;

pub fn check(report: &mut Report, at: &At, rule: &BreakRule) {
    let (breaks, frequencies) = (rule.break_requests.len(), rule.frequency_constraints.len());
    report.require(breaks > 0 || frequencies == 0, BREAK_RULE_EMPTY, at, "");
    let too_many =
        SHIPMENT_MODEL_TOO_LARGE.saying("a vehicle may have at most 100 breaks and 100 frequency constraints");
    report.require(breaks.max(frequencies) <= MAX_BREAKS, too_many, at, breaks.max(frequencies));
    let mut free_from_s = 0;
    for (at, asked) in at.items("break_requests", &rule.break_requests) {
        let Some((earliest_s, latest_s, length_s)) = request(report, &at, asked) else { continue };
        if free_from_s > latest_s {
            report.error(BREAK_REQUEST_NON_SCHEDULABLE, &at.field("latest_start_time"), time_text(latest_s));
        }
        free_from_s = earliest_s.max(free_from_s).min(latest_s) + length_s;
    }
    for (at, constraint) in at.items("frequency_constraints", &rule.frequency_constraints) {
        frequency(report, &at, constraint);
    }
}

/// Gives the earliest start, the latest start and the length of a sound request.
fn request(report: &mut Report, at: &At, asked: &BreakRequest) -> Option<(i64, i64, i64)> {
    let (at_earliest, at_latest) = (at.field("earliest_start_time"), at.field("latest_start_time"));
    report.require(
        asked.earliest_start_time.is_some(),
        BREAK_REQUEST_UNSPECIFIED_EARLIEST_START_TIME,
        &at_earliest,
        "",
    );
    report.require(asked.latest_start_time.is_some(), BREAK_REQUEST_UNSPECIFIED_LATEST_START_TIME, &at_latest, "");
    let earliest_s = report.time(BREAK_ERROR, &at_earliest, asked.earliest_start_time);
    let latest_s = report.time(BREAK_ERROR, &at_latest, asked.latest_start_time);
    let codes = [
        BREAK_REQUEST_UNSPECIFIED_DURATION,
        BREAK_REQUEST_DURATION_NEGATIVE_OR_NAN,
        BREAK_REQUEST_DURATION_EXCEEDS_GLOBAL_DURATION,
    ];
    let length_s = required(report, codes, &at.field("min_duration"), asked.min_duration, 1);
    let (earliest_s, latest_s) = earliest_s.zip(latest_s)?;
    if let Some((first_s, last_s)) = report.horizon_s {
        if earliest_s < first_s {
            report.error(
                BREAK_REQUEST_EARLIEST_START_TIME_BEFORE_GLOBAL_START_TIME,
                &at_earliest,
                time_text(earliest_s),
            );
        }
        if latest_s + length_s.unwrap_or(0) > last_s {
            report.error(BREAK_REQUEST_LATEST_END_TIME_AFTER_GLOBAL_END_TIME, &at_latest, time_text(latest_s));
        }
    }
    if latest_s < earliest_s {
        report.error(BREAK_REQUEST_LATEST_START_TIME_BEFORE_EARLIEST_START_TIME, &at_latest, time_text(latest_s));
        return None;
    }
    Some((earliest_s, latest_s, length_s?))
}

fn frequency(report: &mut Report, at: &At, constraint: &FrequencyConstraint) {
    let codes = [
        BREAK_FREQUENCY_MISSING_MIN_BREAK_DURATION,
        BREAK_FREQUENCY_MIN_BREAK_DURATION_NEGATIVE_OR_NAN,
        BREAK_FREQUENCY_MIN_BREAK_DURATION_EXCEEDS_GLOBAL_DURATION,
    ];
    required(report, codes, &at.field("min_break_duration"), constraint.min_break_duration, 0);
    let codes = [
        BREAK_FREQUENCY_MISSING_MAX_INTER_BREAK_DURATION,
        BREAK_FREQUENCY_MAX_INTER_BREAK_DURATION_NEGATIVE_OR_NAN,
        BREAK_FREQUENCY_MAX_INTER_BREAK_DURATION_EXCEEDS_GLOBAL_DURATION,
    ];
    required(report, codes, &at.field("max_inter_break_duration"), constraint.max_inter_break_duration, 1);
}

fn required(report: &mut Report, codes: [Code; 3], at: &At, span: Option<Duration>, least_s: i64) -> Option<i64> {
    let [missing, invalid, too_long] = codes;
    report.require(span.is_some(), missing, at, "");
    let seconds = report.duration([invalid, too_long], at, span)?;
    report.require(seconds >= least_s, invalid, at, format_args!("{seconds}s")).then_some(seconds)
}
