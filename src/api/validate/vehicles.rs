//! One vehicle.

use super::codes::*;
use super::places::Places;
use super::report::{At, Report, number};
use super::{breaks, limits, windows};
use crate::api::pb;
use crate::api::pb::vehicle::{TravelMode, UnloadingPolicy};
use crate::api::time::unix_s;

pub fn check(report: &mut Report, at: &At, vehicle: &pb::Vehicle, places: &Places) {
    report.display_name(VEHICLE_ERROR, at, &vehicle.display_name);
    places.vehicle(report, at, vehicle);
    report.names([VEHICLE_EMPTY_START_TAG, VEHICLE_DUPLICATE_START_TAG], at, "start_tags", &vehicle.start_tags);
    report.names([VEHICLE_EMPTY_END_TAG, VEHICLE_DUPLICATE_END_TAG], at, "end_tags", &vehicle.end_tags);
    windows::check(report, at, "start_time_windows", &vehicle.start_time_windows);
    windows::check(report, at, "end_time_windows", &vehicle.end_time_windows);
    shift(report, at, vehicle);
    manner(report, at, vehicle);
    report.cost(VEHICLE_INVALID_COST_PER_HOUR, &at.field("cost_per_hour"), vehicle.cost_per_hour);
    let per_traveled_hour = vehicle.cost_per_traveled_hour;
    report.cost(VEHICLE_INVALID_COST_PER_TRAVELED_HOUR, &at.field("cost_per_traveled_hour"), per_traveled_hour);
    report.cost(VEHICLE_INVALID_FIXED_COST, &at.field("fixed_cost"), vehicle.fixed_cost);
    distances(report, at, vehicle, places);
    for (kind, limit) in &vehicle.load_limits {
        limits::load(report, &at.entry("load_limits", kind), limit);
    }
    limits::duration(report, &at.field("route_duration_limit"), &vehicle.route_duration_limit.unwrap_or_default());
    limits::duration(report, &at.field("travel_duration_limit"), &vehicle.travel_duration_limit.unwrap_or_default());
    for (kind, &extra) in &vehicle.extra_visit_duration_for_visit_type {
        let at = at.entry("extra_visit_duration_for_visit_type", kind);
        report.require(!kind.is_empty(), VEHICLE_EXTRA_VISIT_DURATION_EMPTY_KEY, &at, "");
        let codes =
            [VEHICLE_EXTRA_VISIT_DURATION_NEGATIVE_OR_NAN, VEHICLE_EXTRA_VISIT_DURATION_EXCEEDS_GLOBAL_DURATION];
        report.duration(codes, &at, Some(extra));
    }
    if let Some(rule) = &vehicle.break_rule {
        breaks::check(report, &at.field("break_rule"), rule);
    }
}

fn manner(report: &mut Report, at: &At, vehicle: &pb::Vehicle) {
    let (mode, policy) = (vehicle.travel_mode, vehicle.unloading_policy);
    let unknown = VEHICLE_ERROR.saying("unknown value");
    report.require(TravelMode::try_from(mode).is_ok(), unknown, &at.field("travel_mode"), mode);
    report.require(UnloadingPolicy::try_from(policy).is_ok(), unknown, &at.field("unloading_policy"), policy);
    let (multiple, code) = (vehicle.travel_duration_multiple.unwrap_or(1.0), VEHICLE_INVALID_TRAVEL_DURATION_MULTIPLE);
    report.require((0.001..=1000.0).contains(&multiple), code, &at.field("travel_duration_multiple"), number(multiple));
    if vehicle.ignore && vehicle.used_if_route_is_empty {
        report.error(VEHICLE_IGNORED_WITH_USED_IF_ROUTE_IS_EMPTY, &at.field("used_if_route_is_empty"), true);
    }
}

fn distances(report: &mut Report, at: &At, vehicle: &pb::Vehicle, places: &Places) {
    report.cost(VEHICLE_INVALID_COST_PER_KILOMETER, &at.field("cost_per_kilometer"), vehicle.cost_per_kilometer);
    if vehicle.cost_per_kilometer > 0.0 {
        places.needs_meters(report, &at.field("cost_per_kilometer"), Some(vehicle));
    }
    for (kind, _) in vehicle.load_limits.iter().filter(|(_, limit)| limit.cost_per_kilometer.is_some()) {
        places.needs_meters(report, &at.entry("load_limits", kind).field("cost_per_kilometer"), Some(vehicle));
    }
    if let Some(limit) = vehicle.route_distance_limit.filter(|limit| *limit != pb::DistanceLimit::default()) {
        let (at, below) = (at.field("route_distance_limit"), limit.cost_per_kilometer_below_soft_max());
        places.needs_meters(report, &at, Some(vehicle));
        limits::distance(report, &at, &limit);
        report.require(
            below == 0.0,
            DISTANCE_LIMIT_ERROR,
            &at.field("cost_per_kilometer_below_soft_max"),
            number(below),
        );
    }
}

/// Whether the start and end windows leave any shift at all.
fn shift(report: &mut Report, at: &At, vehicle: &pb::Vehicle) {
    let first = |windows: &[pb::TimeWindow]| unix_s(windows.first()?.start_time);
    let last = |windows: &[pb::TimeWindow]| unix_s(windows.last()?.end_time);
    let (starts, ends) = (&vehicle.start_time_windows, &vehicle.end_time_windows);
    if first(starts).zip(last(ends)).is_some_and(|(start, end)| start > end) {
        let (code, at) =
            (VEHICLE_ERROR.saying("this vehicle must end before it may start"), at.field("end_time_windows"));
        if vehicle.used_if_route_is_empty { report.error(code, &at, "") } else { report.warn(code, &at, "") }
    }
    let limit = vehicle.route_duration_limit.and_then(|limit| limit.max_duration);
    if let (Some(start), Some(end), Some(limit)) = (last(starts), first(ends), limit) {
        let (shortest_s, code) = (end.saturating_sub(start), VEHICLE_MINIMUM_DURATION_LONGER_THAN_DURATION_LIMIT);
        let value = format_args!("{}s, for a shift of at least {shortest_s}s", limit.seconds);
        report.require(
            shortest_s <= limit.seconds,
            code,
            &at.field("route_duration_limit").field("max_duration"),
            value,
        );
    }
}
