//! One shipment and its visits.

use super::codes::*;
use super::places::Places;
use super::report::{At, MAX_COST, Report, number};
use super::{limits, windows};
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;

/// Every pickup is tried with every delivery, so the work grows with the square of this.
const MAX_ALTERNATIVES: usize = 500;

pub fn check(report: &mut Report, at: &At, shipment: &pb::Shipment, model: &pb::ShipmentModel, places: &Places) {
    let has_visits = !shipment.pickups.is_empty() || !shipment.deliveries.is_empty();
    report.require(has_visits, SHIPMENT_NO_PICKUP_NO_DELIVERY, at, "");
    for (field, visits) in [("pickups", &shipment.pickups), ("deliveries", &shipment.deliveries)] {
        let too_many = SHIPMENT_MODEL_TOO_LARGE.saying("a pickup or delivery may have at most 500 alternatives");
        report.require(visits.len() <= MAX_ALTERNATIVES, too_many, &at.field(field), visits.len());
        for (at, asked) in at.items(field, visits) {
            visit(report, &at, asked, places);
        }
    }
    report.display_name(SHIPMENT_ERROR, at, &shipment.display_name);
    limits::demands(report, at, &shipment.load_demands);
    report.cost(SHIPMENT_INVALID_PENALTY_COST, &at.field("penalty_cost"), shipment.penalty_cost);
    vehicles(report, at, shipment, model.vehicles.len());
    ride_limits(report, at, shipment);
}

fn visit(report: &mut Report, at: &At, visit: &VisitRequest, places: &Places) {
    places.visit(report, at, visit);
    report.names([VISIT_REQUEST_EMPTY_TAG, VISIT_REQUEST_DUPLICATE_TAG], at, "tags", &visit.tags);
    let codes =
        ["a visit type cannot be empty", "this type is listed twice"].map(|text| VISIT_REQUEST_ERROR.saying(text));
    report.names(codes, at, "visit_types", &visit.visit_types);
    windows::check(report, at, "time_windows", &visit.time_windows);
    let codes = [VISIT_REQUEST_DURATION_NEGATIVE_OR_NAN, VISIT_REQUEST_DURATION_EXCEEDS_GLOBAL_DURATION];
    report.duration(codes, &at.field("duration"), visit.duration);
    report.cost(VISIT_REQUEST_ERROR.saying(COST), &at.field("cost"), visit.cost);
    limits::demands(report, at, &visit.load_demands);
}

fn vehicles(report: &mut Report, at: &At, shipment: &pb::Shipment, fleet_size: usize) {
    let codes = [SHIPMENT_ALLOWED_VEHICLE_INDEX_OUT_OF_BOUNDS, SHIPMENT_DUPLICATE_ALLOWED_VEHICLE_INDEX];
    report.indices(codes, at, "allowed_vehicle_indices", &shipment.allowed_vehicle_indices, fleet_size);
    let (costs, owners) = (&shipment.costs_per_vehicle, &shipment.costs_per_vehicle_indices);
    let codes = [SHIPMENT_COST_FOR_VEHICLE_INDEX_OUT_OF_BOUNDS, SHIPMENT_DUPLICATE_COST_FOR_VEHICLE_INDEX];
    report.indices(codes, at, "costs_per_vehicle_indices", owners, fleet_size);
    let (code, wanted) = match (costs.len(), owners.len()) {
        (0, 0) => return,
        (_, 0) => (SHIPMENT_INCONSISTENT_COST_FOR_VEHICLE_SIZE_WITHOUT_INDEX, fleet_size),
        (_, count) => (SHIPMENT_INCONSISTENT_COST_FOR_VEHICLE_SIZE_WITH_INDEX, count),
    };
    let found = costs.len();
    report.require(found == wanted, code, &at.field("costs_per_vehicle"), format_args!("{found} costs, not {wanted}"));
    for (at, &cost) in at.items("costs_per_vehicle", costs) {
        report.cost(SHIPMENT_INVALID_COST_FOR_VEHICLE, &at, cost);
    }
}

fn ride_limits(report: &mut Report, at: &At, shipment: &pb::Shipment) {
    let time = (at.field("pickup_to_delivery_time_limit"), shipment.pickup_to_delivery_time_limit);
    let codes =
        [SHIPMENT_PD_TIME_LIMIT_DURATION_NEGATIVE_OR_NAN, SHIPMENT_PD_TIME_LIMIT_DURATION_EXCEEDS_GLOBAL_DURATION];
    report.duration(codes, &time.0, time.1);
    let absolute =
        (at.field("pickup_to_delivery_absolute_detour_limit"), shipment.pickup_to_delivery_absolute_detour_limit);
    let codes = [
        SHIPMENT_PD_ABSOLUTE_DETOUR_LIMIT_DURATION_NEGATIVE_OR_NAN,
        SHIPMENT_PD_ABSOLUTE_DETOUR_LIMIT_DURATION_EXCEEDS_GLOBAL_DURATION,
    ];
    report.duration(codes, &absolute.0, absolute.1);
    let relative =
        (at.field("pickup_to_delivery_relative_detour_limit"), shipment.pickup_to_delivery_relative_detour_limit);
    if let Some(share) = relative.1 {
        let is_valid = (0.0..=MAX_COST).contains(&share);
        report.require(is_valid, SHIPMENT_PD_RELATIVE_DETOUR_LIMIT_INVALID, &relative.0, number(share));
    }
    let is_pair = !shipment.pickups.is_empty() && !shipment.deliveries.is_empty();
    for (at, is_set) in
        [(time.0, time.1.is_some()), (absolute.0, absolute.1.is_some()), (relative.0, relative.1.is_some())]
    {
        report.require(is_pair || !is_set, SHIPMENT_PD_LIMIT_WITHOUT_PICKUP_AND_DELIVERY, &at, "");
    }
}
