//! Limits on load, duration and distance.

use std::collections::HashSet;

use super::codes::*;
use super::report::{At, Report, shown};
use crate::api::pb::vehicle::load_limit::{Interval, LoadCost};
use crate::api::pb::vehicle::{DurationLimit, LoadLimit};
use crate::api::{Map, pb};

/// With at most 100,000 stops, twice this at each still adds up to under a quarter of an `i64`.
pub const MAX_AMOUNT: i64 = 10_000_000_000_000;
const MAX_LOAD_TYPES: usize = 256;
const DAY_S: i64 = 86_400;

pub fn demands(report: &mut Report, at: &At, demands: &Map<pb::shipment::Load>) {
    for (kind, &pb::shipment::Load { amount }) in demands {
        let at = at.entry("load_demands", kind);
        report.require(amount >= 0, AMOUNT_NEGATIVE_VALUE, &at.field("amount"), amount);
        report.require(amount <= MAX_AMOUNT, AMOUNT_ERROR, &at.field("amount"), amount);
    }
}

pub fn load_types<'a>(report: &mut Report, fleet: impl Iterator<Item = &'a pb::Vehicle>) {
    let count = fleet.flat_map(|vehicle| vehicle.load_limits.keys()).collect::<HashSet<_>>().len();
    report.require(count <= MAX_LOAD_TYPES, SHIPMENT_MODEL_TOO_MANY_CAPACITY_TYPES, &At::ROOT.field("vehicles"), count);
}

pub fn load(report: &mut Report, at: &At, limit: &LoadLimit) {
    let (max, soft, cost) =
        (limit.max_load.unwrap_or(i64::MAX), limit.soft_max_load, limit.cost_per_unit_above_soft_max);
    let is_valid = report.require(max >= 0, LOAD_LIMIT_MAX_LOAD_NEGATIVE_VALUE, &at.field("max_load"), max);
    let max = if is_valid { max } else { i64::MAX };
    report.require(soft >= 0, LOAD_LIMIT_NEGATIVE_SOFT_MAX, &at.field("soft_max_load"), soft);
    report.require(soft <= max, LOAD_LIMIT_SOFT_MAX_ABOVE_MAX, &at.field("soft_max_load"), soft);
    let codes = [
        LOAD_LIMIT_INVALID_COST_ABOVE_SOFT_MAX,
        LOAD_LIMIT_COST_ABOVE_SOFT_MAX_WITHOUT_SOFT_MAX,
        LOAD_LIMIT_SOFT_MAX_WITHOUT_COST_ABOVE_SOFT_MAX,
    ];
    let cost = ("cost_per_unit_above_soft_max", (cost != 0.0).then_some(cost));
    report.soft_limit(codes, at, ("soft_max_load", soft != 0), cost);
    interval(report, &at.field("start_load_interval"), limit.start_load_interval.unwrap_or_default(), max);
    interval(report, &at.field("end_load_interval"), limit.end_load_interval.unwrap_or_default(), max);
    load_cost(report, &at.field("cost_per_kilometer"), limit.cost_per_kilometer.unwrap_or_default());
    load_cost(report, &at.field("cost_per_traveled_hour"), limit.cost_per_traveled_hour.unwrap_or_default());
}

fn interval(report: &mut Report, at: &At, interval: Interval, capacity: i64) {
    let Interval { min, max } = interval;
    report.require(min >= 0, INTERVAL_NEGATIVE_MIN, &at.field("min"), min);
    report.require(min <= MAX_AMOUNT, AMOUNT_ERROR, &at.field("min"), min);
    report.require(min <= capacity, INTERVAL_MIN_EXCEEDS_CAPACITY, &at.field("min"), min);
    if let Some(max) = max
        && report.require(max >= 0, INTERVAL_NEGATIVE_MAX, &at.field("max"), max)
    {
        report.require(min <= max, INTERVAL_MIN_EXCEEDS_MAX, at, shown(&interval));
        report.require(max <= capacity, INTERVAL_MAX_EXCEEDS_CAPACITY, &at.field("max"), max);
    }
}

fn load_cost(report: &mut Report, at: &At, cost: LoadCost) {
    let (threshold, negative) = (cost.load_threshold(), LOAD_LIMIT_ERROR.saying("a load cannot be negative"));
    report.require(threshold >= 0, negative, &at.field("load_threshold"), threshold);
    let invalid = LOAD_LIMIT_ERROR.saying(COST);
    report.cost(invalid, &at.field("cost_per_unit_below_threshold"), cost.cost_per_unit_below_threshold);
    report.cost(invalid, &at.field("cost_per_unit_above_threshold"), cost.cost_per_unit_above_threshold);
}

pub fn duration(report: &mut Report, at: &At, limit: &DurationLimit) {
    let codes = [DURATION_LIMIT_MAX_DURATION_NEGATIVE_OR_NAN, DURATION_LIMIT_MAX_DURATION_EXCEEDS_GLOBAL_DURATION];
    let max_s = report.duration(codes, &at.field("max_duration"), limit.max_duration);
    soft_duration(report, at, limit, max_s);
    quadratic_duration(report, at, limit, max_s);
}

fn soft_duration(report: &mut Report, at: &At, limit: &DurationLimit, max_s: Option<i64>) {
    let (field, soft) = ("soft_max_duration", limit.soft_max_duration);
    let codes =
        [DURATION_LIMIT_SOFT_MAX_DURATION_NEGATIVE_OR_NAN, DURATION_LIMIT_SOFT_MAX_DURATION_EXCEEDS_GLOBAL_DURATION];
    if let Some((soft_s, max_s)) = report.duration(codes, &at.field(field), soft).zip(max_s) {
        let code = DURATION_LIMIT_SOFT_MAX_LARGER_THAN_MAX;
        report.require(soft_s <= max_s, code, &at.field(field), format_args!("{soft_s}s"));
    }
    let codes = [
        DURATION_LIMIT_INVALID_COST_PER_HOUR_AFTER_SOFT_MAX,
        DURATION_LIMIT_COST_AFTER_SOFT_MAX_WITHOUT_SOFT_MAX,
        DURATION_LIMIT_SOFT_MAX_WITHOUT_COST_AFTER_SOFT_MAX,
    ];
    let cost = ("cost_per_hour_after_soft_max", limit.cost_per_hour_after_soft_max);
    report.soft_limit(codes, at, (field, soft.is_some()), cost);
}

fn quadratic_duration(report: &mut Report, at: &At, limit: &DurationLimit, max_s: Option<i64>) {
    let (field, soft) = ("quadratic_soft_max_duration", limit.quadratic_soft_max_duration);
    let codes = [
        DURATION_LIMIT_INVALID_COST_AFTER_QUADRATIC_SOFT_MAX,
        DURATION_LIMIT_COST_PER_SQUARE_HOUR_WITHOUT_QUADRATIC_SOFT_MAX,
        DURATION_LIMIT_QUADRATIC_SOFT_MAX_WITHOUT_COST_PER_SQUARE_HOUR,
    ];
    let cost = ("cost_per_square_hour_after_quadratic_soft_max", limit.cost_per_square_hour_after_quadratic_soft_max);
    report.soft_limit(codes, at, (field, soft.is_some()), cost);
    let at = at.field(field);
    report.require(
        soft.is_none() || limit.max_duration.is_some(),
        DURATION_LIMIT_QUADRATIC_SOFT_MAX_WITHOUT_MAX,
        &at,
        "",
    );
    let codes = [
        DURATION_LIMIT_QUADRATIC_SOFT_MAX_DURATION_NEGATIVE_OR_NAN,
        DURATION_LIMIT_QUADRATIC_SOFT_MAX_DURATION_EXCEEDS_GLOBAL_DURATION,
    ];
    if let Some((soft_s, max_s)) = report.duration(codes, &at, soft).zip(max_s) {
        let value = format_args!("{soft_s}s");
        report.require(soft_s <= max_s, DURATION_LIMIT_QUADRATIC_SOFT_MAX_LARGER_THAN_MAX, &at, value);
        let too_far = DURATION_LIMIT_DIFF_BETWEEN_MAX_AND_QUADRATIC_SOFT_MAX_TOO_LARGE;
        report.require(max_s - soft_s <= DAY_S, too_far, &at, value);
    }
}

pub fn distance(report: &mut Report, at: &At, limit: &pb::DistanceLimit) {
    let (max, soft) = (limit.max_meters.unwrap_or(i64::MAX), limit.soft_max_meters());
    report.require(soft >= 0, DISTANCE_LIMIT_NEGATIVE_SOFT_MAX, &at.field("soft_max_meters"), soft);
    if report.require(max >= 0, DISTANCE_LIMIT_NEGATIVE_MAX, &at.field("max_meters"), max) {
        report.require(soft <= max, DISTANCE_LIMIT_SOFT_MAX_LARGER_THAN_MAX, &at.field("soft_max_meters"), soft);
    }
    let codes = [
        DISTANCE_LIMIT_INVALID_COST_AFTER_SOFT_MAX,
        DISTANCE_LIMIT_COST_AFTER_SOFT_MAX_WITHOUT_SOFT_MAX,
        DISTANCE_LIMIT_SOFT_MAX_WITHOUT_COST_AFTER_SOFT_MAX,
    ];
    let soft = ("soft_max_meters", limit.soft_max_meters.is_some());
    let below = limit.cost_per_kilometer_below_soft_max;
    if below.is_some() {
        report.soft_limit(codes, at, soft, ("cost_per_kilometer_below_soft_max", below));
    }
    let above = limit.cost_per_kilometer_above_soft_max.or(below.map(|_| 0.0));
    report.soft_limit(codes, at, soft, ("cost_per_kilometer_above_soft_max", above));
}
