use serde_json::{Value, json};

use super::*;
use crate::api::samples::{edited, random, seeds};
use crate::api::validate::validate_as;
use crate::api::{Loads, json};

/// One van takes shipment 0 from a to b, and drops shipment 1 at b. Every leg between two places is 100 s and 1 km.
fn request() -> Value {
    let row = |own: usize| {
        let legs = [0, 1, 2].map(|to| i32::from(to != own));
        json!({"durations": legs.map(|leg| format!("{}s", leg * 100)), "meters": legs.map(|leg| leg * 1000)})
    };
    let visit = |tag: &str| json!([{"tags": [tag], "duration": "50s"}]);
    json!({"model": {
        "shipments": [
            {"pickups": visit("a"), "deliveries": visit("b"), "loadDemands": {"kg": {"amount": 2}}, "shipmentType": "x"},
            {"deliveries": visit("b"), "loadDemands": {"kg": {"amount": 3}}, "shipmentType": "y"}],
        "vehicles": [{"startTags": ["depot"], "endTags": ["depot"], "costPerKilometer": 2}, {}],
        "durationDistanceMatrixSrcTags": ["depot", "a", "b"], "durationDistanceMatrixDstTags": ["depot", "a", "b"],
        "durationDistanceMatrices": [{"rows": [row(0), row(1), row(2)]}]}})
}

fn response() -> Value {
    let at = |seconds: i32| json!({"seconds": seconds});
    let leg = |start_s: i32, travel_s: i32, load: i32| {
        json!({"startTime": at(start_s), "travelDuration": at(travel_s), "totalDuration": at(travel_s),
            "travelDistanceMeters": travel_s * 10, "vehicleLoads": {"kg": {"amount": load}}})
    };
    let costs = json!({"model.vehicles.cost_per_kilometer": 6});
    json!({"routes": [{
        "vehicleStartTime": at(0), "vehicleEndTime": at(450),
        "visits": [{"isPickup": true, "startTime": at(100)}, {"startTime": at(250)}, {"shipmentIndex": 1, "startTime": at(300)}],
        "transitions": [leg(0, 100, 3), leg(150, 100, 5), leg(300, 0, 3), leg(350, 100, 0)],
        "metrics": {"performedShipmentCount": 2, "travelDuration": "300s", "visitDuration": "150s",
            "totalDuration": "450s", "travelDistanceMeters": 3000},
        "routeCosts": costs, "routeTotalCost": 6}, {"vehicleIndex": 1}],
        "metrics": {"usedVehicleCount": 1, "costs": costs, "totalCost": 6}})
}

fn messages(request_edits: &str, response_edits: &str) -> (pb::OptimizeToursRequest, pb::OptimizeToursResponse) {
    let request = json::read(&edited(request(), request_edits).to_string()).unwrap();
    assert_eq!(validate_as(&request, HISTORY).errors, []);
    (request, json::read(&edited(response(), response_edits).to_string()).unwrap())
}

fn verdict(reading: Reading, request_edits: &str, response_edits: &str) -> Vec<String> {
    let (mut request, response) = messages(request_edits, response_edits);
    let travel = Travel::take_from(&mut request).unwrap();
    check(&request, &travel, reading, &response)
        .iter()
        .map(|violation| violation.message.replace("1970-01-01T", ""))
        .collect()
}

const HISTORY: Reading = Reading { history: true, loads: Loads::Netted };
const NONE: [&str; 0] = [];
const INJECTED: &str = r#"injectedSolutionConstraint.routes = [{"vehicleStartTime": @0, "vehicleEndTime": @450, "visits":
    [{"isPickup": true, "startTime": @100}, {"startTime": @250}, {"shipmentIndex": 1, "startTime": @300}]}]"#;

#[test]
fn a_right_plan_passes() {
    assert_eq!(verdict(Reading::default(), "", ""), NONE);
    assert_eq!(verdict(Reading::default(), INJECTED, ""), NONE);
}

#[test]
fn each_rule_of_the_request_is_held_against_the_plan() {
    for (edits, message) in [
        (
            "shipments[1].deliveries[0].timeWindows = [{\"endTime\": @299}, {\"startTime\": @301}]",
            "visit 2 at 00:05:00Z is outside its time windows",
        ),
        ("vehicles[0].startTimeWindows = [{\"startTime\": @1}]", "the start at 00:00:00Z is outside its time windows"),
        ("globalEndTime = @449", "the end at 00:07:30Z is outside the model's time span"),
        ("shipments[1].allowedVehicleIndices = [1]", "visit 2 is not allowed on this vehicle"),
        ("shipments[1].ignore = true", "visit 2 belongs to an ignored shipment"),
        ("vehicles[0].ignore = true", "the vehicle is ignored, yet used"),
        ("vehicles[0].loadLimits.kg.maxLoad = 4", "5 of \"kg\" on the way to visit 1 is over the maxLoad of 4"),
        ("vehicles[0].loadLimits.kg.startLoadInterval.max = 2", "3 of \"kg\" is outside the startLoadInterval"),
        ("vehicles[0].loadLimits.kg.endLoadInterval.min = 1", "0 of \"kg\" is outside the endLoadInterval"),
        ("vehicles[0].routeDurationLimit.maxDuration = \"449s\"", "450 s is over the routeDurationLimit of 449 s"),
        ("vehicles[0].travelDurationLimit.maxDuration = \"299s\"", "300 s is over the travelDurationLimit of 299 s"),
        ("vehicles[0].routeDistanceLimit.maxMeters = 2999", "3000 m is over the routeDistanceLimit of 2999 m"),
        (
            "shipments[0].pickupToDeliveryTimeLimit = \"149s\"",
            "visit 1 is 150 s after its pickup; pickupToDeliveryTimeLimit allows 149 s",
        ),
        (
            "shipments[0].pickupToDeliveryAbsoluteDetourLimit = \"49s\"",
            "pickupToDeliveryAbsoluteDetourLimit allows 149 s",
        ),
        ("shipments[0].pickupToDeliveryRelativeDetourLimit = 0.25", "pickupToDeliveryRelativeDetourLimit allows 125 s"),
        (
            "durationDistanceMatrices[0].rows[0].durations[1] = \"101s\"",
            "the drive to visit 0 is reported as 100 s, but takes 101 s",
        ),
        (
            "durationDistanceMatrices[0].rows[0].meters[1] = 999",
            "the drive to visit 0 is reported as 1000 m, but is 999 m",
        ),
        (
            r#"transitionAttributes = [{"excludedSrcTag": "b", "dstTag": "b", "delay": "9s"}]"#,
            "delayDuration of the transition to visit 1 is reported as 0, but is 9",
        ),
        (
            r#"shipmentTypeIncompatibilities = [{"types": ["x", "y"], "incompatibilityMode": 1}]"#,
            "\"y\" and \"x\" are on one vehicle",
        ),
        (
            r#"shipmentTypeIncompatibilities = [{"types": ["x", "y"], "incompatibilityMode": 2}]"#,
            "\"y\" and \"x\" are on board together",
        ),
        (
            r#"shipmentTypeRequirements = [{"requiredShipmentTypeAlternatives": ["x"], "dependentShipmentTypes": ["y"], "requirementMode": 3}]"#,
            "at visit 2, type \"y\" lacks a required type of [\"x\"]",
        ),
        (
            r#"precedenceRules = [{"firstIndex": 0, "secondIndex": 1, "secondIsDelivery": true, "offsetDuration": "201s"}]"#,
            "precedence rule 0 is 1 s early",
        ),
        (
            r#"vehicles[0].breakRule.breakRequests = [{"earliestStartTime": @0, "latestStartTime": @9, "minDuration": "9s"}]"#,
            "there are 0 breaks for 1 break requests",
        ),
        (
            "shipments[2].deliveries = [{\"tags\": [\"a\"]}]; shipments[2].penaltyCost = 0",
            "shipment 2 is neither performed nor listed as skipped",
        ),
        ("injectedSolutionConstraint.skippedShipments = [{\"index\": 1}]", "shipment 1 must stay skipped"),
        (
            &format!("{INJECTED}; injectedSolutionConstraint.routes[0].visits[2].startTime = @301"),
            "visit 2 is frozen at 00:05:01Z, but has moved to 00:05:00Z",
        ),
        (
            r#"injectedSolutionConstraint = {"routes": [{"vehicleIndex": 1, "visits": [{"shipmentIndex": 1}]}], "constraintRelaxations": [{"relaxations": [{"level": 2}]}]}"#,
            "route 1: shipment 1 is bound to this vehicle, but has left it",
        ),
        (
            r#"injectedSolutionConstraint.routes = [{"visits": [{"isPickup": true}, {}]}]"#,
            "visits are added to a closed route",
        ),
        (
            r#"injectedSolutionConstraint = {"routes": [{"visits": [{"shipmentIndex": 1}]}], "constraintRelaxations": [{"relaxations": [{"level": 3, "thresholdVisitCount": 2}]}]}"#,
            "visit 0 must be the injected one, of shipment 1",
        ),
        (
            r#"injectedSolutionConstraint = {"routes": [{"visits": [{"shipmentIndex": 1}]}], "constraintRelaxations": [{"relaxations": [{"level": 3, "thresholdTime": @1}]}]}"#,
            "the start at 00:00:00Z is before its thresholdTime, 00:00:01Z",
        ),
    ] {
        let found = verdict(Reading::default(), edits, "");
        assert!(found.len() == 1 && found[0].ends_with(message), "{edits}: {found:?}");
    }
}

#[test]
fn a_response_that_is_untrue_to_itself_is_caught() {
    for (edits, message) in [
        ("routes = []", "there are 0 routes for 2 vehicles"),
        ("routes[1].vehicleIndex = 0", "route 1: vehicleIndex is reported as 0, but is 1"),
        ("routes[1].transitions = [{}]", "route 1: the vehicle is unused, yet has transitions"),
        ("routes[0].transitions[4] = {}", "route 0: 3 visits need 4 transitions, not 5"),
        ("routes[0].visits[2].shipmentIndex = -1", "route 0: visit 2 is no pickup or delivery of the request"),
        ("routes[0].visits[2].shipmentIndex = 0", "route 0: visit 2 is made twice"),
        ("routes[0].visits[2].shipmentLabel = \"z\"", "route 0: visit 2 has the wrong shipmentLabel, \"z\""),
        ("routes[0].visits[0].isPickup = false", "route 0: visit 0 delivers what this vehicle has not picked up"),
        ("routes[0].visits[1].shipmentIndex = 1", "route 0: visit 0 picks up what this vehicle does not deliver"),
        (
            "routes[0].transitions[1].waitDuration = \"1s\"",
            "route 0: the transition to visit 1 has 100 s, but its parts take 101 s",
        ),
        (
            "routes[0].transitions[1].vehicleLoads.kg.amount = 4",
            "route 0: the load of \"kg\" on the way to visit 1 is reported as 4, but is 5",
        ),
        ("routes[0].metrics.visitDuration = \"1s\"", "route 0: metrics.visitDuration is reported as 1, but is 150"),
        ("routes[0].routeCosts = {}", "route 0: cost model.vehicles.cost_per_kilometer is reported as 0, but is 6"),
        ("metrics.totalCost = \"NaN\"", "the total cost is reported as NaN, but is 6"),
        ("skippedShipments = [{}]", "shipment 0 is both performed and listed as skipped"),
    ] {
        let found = verdict(Reading::default(), "", edits);
        assert!(found.iter().any(|found| found == message), "{edits}: {found:?}");
    }
}

#[test]
fn breaks_keep_their_window_length_and_frequency_and_clear_of_visits() {
    let rule = r#"vehicles[0].breakRule = {
        "breakRequests": [{"earliestStartTime": @100, "latestStartTime": @450, "minDuration": "20s"}],
        "frequencyConstraints": [{"minBreakDuration": "30s", "maxInterBreakDuration": "449s"}]}"#;
    let with_break = |start_s: i32, length_s: i32| {
        let edit = format!(r#"routes[0].breaks = [{{"startTime": @{start_s}, "duration": "{length_s}s"}}]"#);
        verdict(Reading::default(), rule, &edit)
    };
    let too_rare = "route 0: 450 s pass from 00:00:00Z without a break of 30 s; the limit is 449 s";
    assert_eq!(with_break(450, 30), [too_rare]);
    assert_eq!(with_break(110, 30), ["route 0: break 0 overlaps visit 0"]);
    let late_and_short =
        ["route 0: break 0 at 00:07:31Z is outside its window", "route 0: break 0 lasts 19 s, but needs 20 s"];
    assert_eq!(with_break(451, 19)[..2], late_and_short);
}

#[test]
fn facts_are_not_judged_by_windows_or_the_map() {
    let edits = format!(
        r#"{INJECTED}; shipments[1].deliveries[0].timeWindows = [{{"endTime": @1}}]; shipments[1].allowedVehicleIndices = [1];
        durationDistanceMatrices[0].rows[0].durations[1] = "900s""#
    );
    assert_eq!(verdict(HISTORY, &edits, ""), NONE);
    assert_eq!(verdict(Reading::default(), &edits, "").len(), 3);
    let (request, response) = messages(r#"durationDistanceMatrices[0].rows[0].durations[1] = "900s""#, "");
    assert_eq!(check_without_map(&request, Reading::default(), &response), []);
}

#[test]
fn separate_loads_do_not_feed_each_other() {
    let pickup_only = r#"shipments[0].deliveries = []; shipments[2].deliveries = [{"tags": ["b"], "duration": "50s"}]"#;
    let plan = |loads: [i32; 4]| {
        let each = (0..4).map(|leg| format!("; routes[0].transitions[{leg}].vehicleLoads.kg.amount = {}", loads[leg]));
        "routes[0].visits[1].shipmentIndex = 2; routes[0].metrics.performedShipmentCount = 3".to_owned()
            + &each.collect::<String>()
    };
    let separate = Reading { loads: Loads::Separate, history: false };
    assert_eq!(verdict(Reading::default(), pickup_only, &plan([1, 3, 3, 0])), NONE);
    assert_eq!(verdict(separate, pickup_only, &plan([3, 5, 5, 2])), NONE);
    assert_eq!(verdict(separate, pickup_only, &plan([1, 3, 3, 0])).len(), 4);
}

#[test]
fn restating_prices_a_plan_from_its_own_times() {
    let (request, mut response) = messages(
        "vehicles[0].costPerHour = 80; vehicles[0].loadLimits.kg.maxLoad = 10",
        "metrics = null; routes[0].metrics = null",
    );
    restate(&request, Reading::default(), &mut response);
    assert_eq!(check_without_map(&request, Reading::default(), &response), []);
    assert_eq!(response.routes[0].vehicle_fullness.unwrap().max_load, Some(0.5));
    assert_eq!(response.metrics.unwrap().total_cost, 16.0);
}

#[test]
fn nonsense_is_reported_and_never_trusted() {
    let (mut request, sound) = messages("vehicles[0].loadLimits.kg.endLoadInterval.min = 1", "");
    let travel = Travel::take_from(&mut request).unwrap();
    for seed in seeds(200) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let mut response = sound.clone();
        response.routes[0].transitions[rng.usize(..4)] = random(rng);
        response.routes[0].visits[rng.usize(..3)].start_time = time::timestamp(rng.i64(..));
        response.routes[0].breaks.push(random(rng));
        *response.routes[1] = random(rng);
        assert_ne!(check(&request, &travel, Reading::default(), &response), [], "seed {seed}");
    }
}

#[test]
fn a_fleet_larger_than_allowed_and_a_wrong_unloading_order_are_caught() {
    let second_van = r#"routes[1].visits = [{"shipmentIndex": 1}]"#;
    let found = verdict(Reading::default(), "maxActiveVehicles = 1", second_van);
    assert!(found.contains(&"2 vehicles are active; maxActiveVehicles is 1".to_owned()), "{found:?}");
    let two_pairs = r#"shipments[1].pickups = [{"tags": ["a"]}]; vehicles[0].unloadingPolicy = "#;
    let first_in_first_out = r#"routes[0].transitions[4] = {};
        routes[0].visits = [{"isPickup": true}, {"shipmentIndex": 1, "isPickup": true}, {}, {"shipmentIndex": 1}]"#;
    let against = |policy: i32| {
        let found = verdict(Reading::default(), &format!("{two_pairs}{policy}"), first_in_first_out);
        found.into_iter().filter(|message| message.contains("against")).collect::<Vec<_>>()
    };
    assert_eq!(against(1), ["route 0: visit 2 is against LAST_IN_FIRST_OUT"]);
    assert_eq!(against(2), NONE);
}
