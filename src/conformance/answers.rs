//! What a response says beyond its routes: every metric and every skip reason.

use serde_json::{Value, json};

use super::Response;
use super::examples::plan;
use crate::api::json;
use crate::api::samples::edited;

#[test]
fn every_field_of_a_route_and_of_the_fleet_is_filled() {
    let plan = plan(
        "a>c b",
        r#"vehicles[0].endTags = ["c"]; vehicles[0].startTimeWindows = [{"startTime": @100, "endTime": @100}];
        shipments[0].loadDemands.kg.amount = 3; shipments[0].pickups[0].duration = "100s";
        shipments[0].pickups[0].label = "dock"; shipments[1].loadDemands.kg.amount = 1; shipments[1].penaltyCost = 50;
        shipments[1].deliveries[0].timeWindows = [{"startTime": @5000}];
        transitionAttributes = [{"srcTag": "b", "dstTag": "c", "delay": "300s"}];
        vehicles[0].breakRule.breakRequests = [{"earliestStartTime": @3000, "latestStartTime": @3000, "minDuration": "500s"}];
        vehicles[0].loadLimits.kg.maxLoad = 4; vehicles[0].routeDistanceLimit.maxMeters = 60000;
        vehicles[0].routeDurationLimit.maxDuration = "28000s"; vehicles[0].travelDurationLimit.maxDuration = "54000s";
        vehicles[1] = $truck; vehicles[1].ignore = true"#,
    );
    let metrics = r#"{"performedShipmentCount": 2, "performedMandatoryShipmentCount": 1, "performedShipmentPenaltyCostSum": 50,
        "travelDuration": "5400s", "waitDuration": "700s", "delayDuration": "300s", "breakDuration": "500s",
        "visitDuration": "100s", "totalDuration": "7000s", "travelDistanceMeters": 30000, "maxLoads": {"kg": {"amount": 4}}}"#;
    let leg = |start_s: i32, [travel_s, wait_s, break_s, delay_s]: [i32; 4], load: i32| {
        format!(
            r#"{{"startTime": @{start_s}, "travelDuration": @{travel_s}, "waitDuration": @{wait_s}, "breakDuration": @{break_s},
            "delayDuration": @{delay_s}, "totalDuration": @{}, "travelDistanceMeters": {}, "vehicleLoads": {{"kg": {{"amount": {load}}}}}}}"#,
            travel_s + wait_s + break_s + delay_s,
            travel_s / 1800 * 10_000
        )
    };
    let legs = [
        leg(100, [1800, 0, 0, 0], 1),
        leg(2000, [1800, 700, 500, 0], 4),
        leg(5000, [1800, 0, 0, 300], 3),
        leg(7100, [0; 4], 0),
    ];
    let costs = r#"{"model.vehicles.cost_per_kilometer": 30}"#;
    let expected = format!(
        r#"routes[0] = {{"vehicleLabel": "van", "vehicleStartTime": @100, "vehicleEndTime": @7100, "visits": [
            {{"isPickup": true, "startTime": @1900, "detour": "0s", "shipmentLabel": "a>c", "visitLabel": "dock", "loadDemands": {{"kg": {{"amount": 3}}}}}},
            {{"shipmentIndex": 1, "startTime": @5000, "detour": "1300s", "shipmentLabel": "b", "loadDemands": {{"kg": {{"amount": -1}}}}}},
            {{"startTime": @7100, "detour": "1500s", "shipmentLabel": "a>c", "loadDemands": {{"kg": {{"amount": -3}}}}}}],
            "transitions": [{}], "breaks": [{{"startTime": @3000, "duration": "500s"}}], "metrics": {metrics},
            "vehicleFullness": {{"maxFullness": 1, "distance": 0.5, "travelDuration": 0.1, "activeDuration": 0.25, "maxLoad": 1, "activeSpan": 1}},
            "routeCosts": {costs}, "routeTotalCost": 30}};
        routes[1] = {{"vehicleIndex": 1, "vehicleLabel": "truck"}};
        metrics = {{"aggregatedRouteMetrics": {metrics}, "usedVehicleCount": 1, "earliestVehicleStartTime": @100,
            "latestVehicleEndTime": @7100, "costs": {costs}, "totalCost": 30}}"#,
        legs.join(",")
    );
    let expected: Response = json::read(&edited(json!({}), &expected).to_string()).unwrap();
    assert_eq!(without_zero_parts(json::to_value(&plan)), without_zero_parts(json::to_value(&expected)));
}

/// A transition's break and delay may be zero or absent.
fn without_zero_parts(mut response: Value) -> Value {
    for leg in response["routes"][0]["transitions"].as_array_mut().unwrap() {
        leg.as_object_mut()
            .unwrap()
            .retain(|name, value| *value != "0s" || !["breakDuration", "delayDuration"].contains(&&**name));
    }
    response
}

#[test]
fn every_skip_reason_is_given_where_it_applies() {
    for (edits, code, vehicle) in [
        ("vehicles = []", "NO_VEHICLE", None),
        (
            "shipments[0].loadDemands.kg.amount = 2; vehicles[0].loadLimits.kg.maxLoad = 1",
            "DEMAND_EXCEEDS_VEHICLE_CAPACITY",
            Some(0),
        ),
        (
            "vehicles[0].routeDistanceLimit.maxMeters = 39999",
            "CANNOT_BE_PERFORMED_WITHIN_VEHICLE_DISTANCE_LIMIT",
            Some(0),
        ),
        (
            "vehicles[0].routeDurationLimit.maxDuration = @7199",
            "CANNOT_BE_PERFORMED_WITHIN_VEHICLE_DURATION_LIMIT",
            Some(0),
        ),
        (
            "vehicles[0].travelDurationLimit.maxDuration = @7199",
            "CANNOT_BE_PERFORMED_WITHIN_VEHICLE_TRAVEL_DURATION_LIMIT",
            Some(0),
        ),
        (
            "vehicles[0].endTimeWindows = [{\"endTime\": @7199}]",
            "CANNOT_BE_PERFORMED_WITHIN_VEHICLE_TIME_WINDOWS",
            Some(0),
        ),
        (
            "shipments[0].deliveries[0].timeWindows = [{\"endTime\": @3599}]",
            "CANNOT_BE_PERFORMED_WITHIN_VEHICLE_TIME_WINDOWS",
            Some(0),
        ),
        ("vehicles[0].ignore = true", "VEHICLE_IGNORED", Some(0)),
        ("shipments[0].ignore = true", "SHIPMENT_IGNORED", None),
        ("injectedSolutionConstraint.skippedShipments = [{}]", "SKIPPED_IN_INJECTED_SOLUTION_CONSTRAINT", None),
        (
            r#"vehicles[0].usedIfRouteIsEmpty = true; injectedSolutionConstraint.routes = [{"vehicleStartTime": @0, "vehicleEndTime": @9000}]"#,
            "VEHICLE_ROUTE_IS_FULLY_SEQUENCE_CONSTRAINED",
            Some(0),
        ),
        ("shipments[0].penaltyCost = 0", "ZERO_PENALTY_COST", None),
    ] {
        let skipped = &plan("b", edits).skipped_shipments[0];
        let reasons: Vec<_> =
            skipped.reasons.iter().map(|why| (why.code().as_str_name(), why.example_vehicle_index)).collect();
        assert_eq!(reasons, [(code, vehicle)], "{edits}");
        assert_eq!(skipped.estimated_incompatible_vehicle_ratio, vehicle.map(|_| 1.0), "{edits}");
    }
}

#[test]
fn reasons_differ_by_vehicle_and_a_mere_bad_bargain_has_none() {
    let plan = plan(
        "b c",
        "vehicles[1] = $truck; shipments[0].allowedVehicleIndices = [1]; shipments[0].loadDemands.kg.amount = 2;
        vehicles[1].loadLimits.kg.maxLoad = 1; shipments[1].penaltyCost = 59",
    );
    let expected = json!([
        {"label": "b", "estimatedIncompatibleVehicleRatio": 1, "reasons": [
            {"code": "VEHICLE_NOT_ALLOWED", "exampleVehicleIndex": 0, "exampleVehicleIndices": [0]},
            {"code": "DEMAND_EXCEEDS_VEHICLE_CAPACITY", "exampleVehicleIndex": 1, "exampleVehicleIndices": [1], "exampleExceededCapacityType": "kg"}]},
        {"index": 1, "label": "c", "penaltyCost": 59}]);
    assert_eq!(json::to_value(&plan)["skippedShipments"], expected);
    assert_eq!(plan.metrics.unwrap().skipped_mandatory_shipment_count, 1);
}

#[test]
fn a_visit_may_be_left_somewhere_else_than_it_is_reached() {
    // A degree along the equator is 111,195 m.
    let at = |longitude: i32| format!(r#"{{"longitude": {longitude}}}"#);
    let edits = format!(
        r#"useGeodesicDistances = true; geodesicMetersPerSecond = 100; model = {{
        "vehicles": [{{"startLocation": {}, "endWaypoint": {{"location": {{"latLng": {}}}}}}}],
        "shipments": [{{"deliveries": [{{"arrivalLocation": {}, "departureLocation": {}}}]}}]}}"#,
        at(1),
        at(7),
        at(2),
        at(5)
    );
    let legs = &plan("", &edits).routes[0].transitions;
    let legs: Vec<_> =
        legs.iter().map(|leg| (leg.travel_distance_meters.round(), leg.travel_duration.unwrap().seconds)).collect();
    assert_eq!(legs, [(111_195.0, 1112), (222_390.0, 2224)]);
}
