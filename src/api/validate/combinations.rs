//! Features that Google's model keeps apart. The solver handles them together, and a running day needs that.

use std::collections::{HashMap, HashSet};

use super::codes::*;
use super::report::{At, Report, named};
use crate::api::pb;
use crate::api::pb::vehicle::TravelMode;

pub fn check(report: &mut Report, request: &pb::OptimizeToursRequest, model: &pb::ShipmentModel) {
    if request.consider_road_traffic {
        let (code, at) = (REQUEST_OPTIONS_TRAFFIC_ENABLED_WITH_PRECEDENCES, At::ROOT.field("precedence_rules"));
        report.require(model.precedence_rules.is_empty(), code, &at, "");
        for (at, vehicle) in At::ROOT.items("vehicles", &model.vehicles) {
            let (drives, at) = (vehicle.travel_mode() != TravelMode::Walking, at.field("travel_mode"));
            report.require(drives, REQUEST_OPTIONS_TRAVEL_MODE_INCOMPATIBLE_WITH_TRAFFIC, &at, "WALKING");
        }
    }
    load_types(report, model);
    detours(report, model);
    requirements(report, model);
}

fn load_types(report: &mut Report, model: &pb::ShipmentModel) {
    // By type: whether some pickup loads it, and whether some delivery unloads it.
    let mut uses: HashMap<&str, [bool; 2]> = HashMap::new();
    for shipment in model.shipments.iter().filter(|shipment| !shipment.ignore) {
        for (side, visits) in [&shipment.pickups, &shipment.deliveries].into_iter().enumerate() {
            let shared = shipment.load_demands.iter().filter(|_| !visits.is_empty());
            for (kind, load) in shared.chain(visits.iter().flat_map(|visit| &visit.load_demands)) {
                uses.entry(kind).or_default()[side] |= load.amount > 0;
            }
        }
    }
    let limited: HashSet<&str> = model.vehicles.iter().flat_map(|v| v.load_limits.keys()).collect();
    let unlimited: HashSet<String> =
        uses.keys().filter(|kind| !limited.contains(*kind)).map(|kind| kind.trim().to_lowercase()).collect();
    let mut warned = HashSet::new();
    for (at, vehicle) in At::ROOT.items("vehicles", &model.vehicles) {
        for (kind, limit) in &vehicle.load_limits {
            let (at, is_mixed) = (at.entry("load_limits", kind), uses.get(kind) == Some(&[true; 2]));
            report.require(limit.soft_max_load <= 0 || !is_mixed, LOAD_LIMIT_MIXED_DEMAND_TYPE, &at, named(kind));
            if unlimited.contains(&kind.trim().to_lowercase()) && warned.insert(kind) {
                let misspelt =
                    "a shipment spells this load type with other capitals or spaces, and is not limited by it";
                report.warn(LOAD_LIMIT_ERROR.saying(misspelt), &at, named(kind));
            }
        }
    }
}

fn detours(report: &mut Report, model: &pb::ShipmentModel) {
    let has_limit = |shipment: &pb::Shipment| {
        shipment.pickup_to_delivery_absolute_detour_limit.is_some()
            || shipment.pickup_to_delivery_relative_detour_limit.is_some()
    };
    if !model.shipments.iter().any(|shipment| has_limit(shipment)) {
        return;
    }
    let (matrices, at) = (model.duration_distance_matrices.len(), At::ROOT.field("duration_distance_matrices"));
    report.require(matrices <= 1, VEHICLE_MATRIX_INDEX_WITH_SHIPMENT_PD_DETOUR_LIMITS, &at, matrices);
    for (at, vehicle) in At::ROOT.items("vehicles", &model.vehicles) {
        let (multiple, at) = (vehicle.travel_duration_multiple.unwrap_or(1.0), at.field("travel_duration_multiple"));
        report.require(multiple == 1.0, VEHICLE_TRAVEL_DURATION_MULTIPLE_WITH_SHIPMENT_PD_DETOUR_LIMITS, &at, multiple);
    }
    let slow_types: HashSet<_> =
        model.vehicles.iter().flat_map(|vehicle| vehicle.extra_visit_duration_for_visit_type.keys()).collect();
    for (at, shipment) in At::ROOT.items("shipments", &model.shipments).filter(|(_, shipment)| has_limit(shipment)) {
        let mut types = shipment.pickups.iter().chain(&shipment.deliveries).flat_map(|visit| &visit.visit_types);
        if let Some(kind) = types.find(|kind| slow_types.contains(kind.as_str())) {
            report.error(SHIPMENT_PD_DETOUR_LIMIT_AND_EXTRA_VISIT_DURATION, &at, named(kind));
        }
    }
}

fn requirements(report: &mut Report, model: &pb::ShipmentModel) {
    if model.shipment_type_requirements.is_empty() {
        return;
    }
    for (at, shipment) in At::ROOT.items("shipments", &model.shipments) {
        let code = SHIPMENT_ERROR.saying("a model with type requirements cannot ignore a shipment");
        report.require(!shipment.ignore, code, &at.field("ignore"), true);
    }
    let present: HashSet<_> = model.shipments.iter().map(|shipment| &shipment.shipment_type).collect();
    for (at, rule) in At::ROOT.items("shipment_type_requirements", &model.shipment_type_requirements) {
        let required = &rule.required_shipment_type_alternatives;
        if let Some(first) = required.first().filter(|_| !required.iter().any(|kind| present.contains(kind))) {
            let at = at.field("required_shipment_type_alternatives");
            report.error(SHIPMENT_TYPE_REQUIREMENT_NO_REQUIRED_TYPE_FOUND, &at, named(first));
        }
    }
}
