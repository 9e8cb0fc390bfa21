//! The request's options, and the model's horizon and objectives.

use super::codes::*;
use super::report::{At, Report, YEAR_S, number, shown};
use crate::api::pb;
use crate::api::pb::optimize_tours_request::{SearchMode, SolvingMode};
use crate::api::pb::shipment_model::objective::Type;
use crate::api::time::{horizon_s, time_text};

/// Also gives the report its horizon.
pub fn check(report: &mut Report, request: &pb::OptimizeToursRequest, model: &pb::ShipmentModel) {
    let at = |name| At::ROOT.field(name);
    let (solving, search) = (request.solving_mode, request.search_mode);
    let bad_mode = REQUEST_OPTIONS_INVALID_SOLVING_MODE;
    report.require(SolvingMode::try_from(solving).is_ok(), bad_mode, &at("solving_mode"), solving);
    if request.solving_mode() == SolvingMode::TransformAndReturnRequest && model.objectives.is_empty() {
        report.error(bad_mode.saying("TRANSFORM_AND_RETURN_REQUEST needs objectives"), &at("solving_mode"), "");
    }
    let bad_search = REQUEST_OPTIONS_ERROR.saying("unknown search mode");
    report.require(SearchMode::try_from(search).is_ok(), bad_search, &at("search_mode"), search);
    if let Some(count) = request.max_validation_errors {
        report.require(count > 0, REQUEST_OPTIONS_INVALID_MAX_VALIDATION_ERRORS, &at("max_validation_errors"), count);
    }
    if let Some(timeout) = request.timeout {
        let valid = (0..=YEAR_S).contains(&timeout.seconds) && (0..1_000_000_000).contains(&timeout.nanos);
        let code = REQUEST_OPTIONS_ERROR.saying("a timeout must be from 0 to 365 days");
        report.require(valid, code, &at("timeout"), shown(&timeout));
    }
    if let Some(count) = model.max_active_vehicles {
        report.require(count > 0, SHIPMENT_MODEL_MAX_ACTIVE_VEHICLES_NOT_POSITIVE, &at("max_active_vehicles"), count);
    }
    if request.consider_road_traffic && model.global_start_time.is_none() {
        report.error(REQUEST_OPTIONS_TRAFFIC_ENABLED_WITHOUT_GLOBAL_START_TIME, &at("global_start_time"), "");
    }
    geodesic(report, request, model);
    report.horizon_s = horizon(report, model);
    objectives(report, model);
}

fn geodesic(report: &mut Report, request: &pb::OptimizeToursRequest, model: &pb::ShipmentModel) {
    let at = At::ROOT.field("geodesic_meters_per_second");
    match (request.use_geodesic_distances, request.geodesic_meters_per_second) {
        (_, Some(speed)) if !speed.is_finite() => {
            report.error(REQUEST_OPTIONS_INVALID_GEODESIC_METERS_PER_SECOND, &at, speed);
        }
        (true, None) => report.error(REQUEST_OPTIONS_MISSING_GEODESIC_METERS_PER_SECOND, &at, ""),
        (true, Some(speed)) if speed < 1.0 => {
            report.error(REQUEST_OPTIONS_GEODESIC_METERS_PER_SECOND_TOO_SMALL, &at, number(speed));
        }
        (false, Some(speed)) if speed != 0.0 => {
            let unused = REQUEST_OPTIONS_ERROR.saying("this speed has no effect without useGeodesicDistances");
            report.warn(unused, &at, number(speed));
        }
        _ => {}
    }
    if request.use_geodesic_distances && !model.duration_distance_matrices.is_empty() {
        let both = REQUEST_OPTIONS_ERROR.saying("geodesic distances cannot be used together with matrices");
        report.error(both, &At::ROOT.field("use_geodesic_distances"), true);
    }
}

fn horizon(report: &mut Report, model: &pb::ShipmentModel) -> Option<(i64, i64)> {
    let (at_start, at_end) = (At::ROOT.field("global_start_time"), At::ROOT.field("global_end_time"));
    let start = report.time(SHIPMENT_MODEL_GLOBAL_START_TIME_NEGATIVE_OR_NAN, &at_start, model.global_start_time);
    let end = report.time(SHIPMENT_MODEL_GLOBAL_END_TIME_TOO_LARGE_OR_NAN, &at_end, model.global_end_time);
    if start.is_some() != model.global_start_time.is_some() || end.is_some() != model.global_end_time.is_some() {
        return None;
    }
    let (mut reversed, mut too_long) =
        (SHIPMENT_MODEL_GLOBAL_START_TIME_AFTER_GLOBAL_END_TIME, SHIPMENT_MODEL_GLOBAL_DURATION_TOO_LONG);
    if end.is_none() {
        reversed = reversed.saying("globalEndTime defaults to the start of 1971, before globalStartTime; set it");
    }
    if start.is_none() {
        too_long = too_long.saying("globalStartTime defaults to 1970, over a year before globalEndTime; set it");
    }
    let (start, end) = horizon_s(model);
    let span = format!("{} to {}", time_text(start), time_text(end));
    let valid = report.require(start <= end, reversed, &at_start, &span)
        && report.require(end - start <= YEAR_S, too_long, &at_end, &span);
    valid.then_some((start, end))
}

fn objectives(report: &mut Report, model: &pb::ShipmentModel) {
    for (at, objective) in At::ROOT.items("objectives", &model.objectives) {
        let (kind, weight) = (objective.r#type.unwrap_or(0), objective.weight.unwrap_or(1.0));
        let unknown = SHIPMENT_MODEL_ERROR.saying("unknown objective");
        report.require(Type::try_from(kind).is_ok(), unknown, &at.field("type"), kind);
        let bad_weight = SHIPMENT_MODEL_ERROR.saying("a weight must be a number from 0 to 1e9");
        report.require((0.0..=1e9).contains(&weight), bad_weight, &at.field("weight"), number(weight));
    }
}
