use std::sync::atomic::AtomicBool;
use std::time::Instant;

use serde_json::{Value, json};

use super::*;
use crate::api::json::{read, to_value};
use crate::roads::polyline;

fn service(settings: &str) -> Service {
    Service { source: Source::new(&toml::from_str(settings).unwrap()).unwrap(), time_zone: None }
}

fn answer(service: &Service, request: &Value) -> Result<Value, Vec<String>> {
    let (budget, stop) = (Budget { began: Instant::now(), timeout: None }, &AtomicBool::new(false));
    let run = Run { reading: Reading::default(), seed: 0, threads: 1, iterations: Some(100), budget, stop };
    let solved = service.optimize(&mut read(&request.to_string()).unwrap(), run);
    solved.map(|solved| to_value(&solved.response)).map_err(|why| why.to_string().lines().map(Into::into).collect())
}

fn at(clock: &str) -> String {
    format!("2027-03-01T{clock}:00Z")
}

/// One van that leaves at 07:30 for one stop of ten minutes, an hour away on empty roads. An hour costs 6.
fn errand() -> Value {
    json!({"label": "errand", "model": {
        "globalStartTime": at("06:00"), "globalEndTime": at("20:00"),
        "durationDistanceMatrixSrcTags": ["depot", "shop"], "durationDistanceMatrixDstTags": ["depot", "shop"],
        "durationDistanceMatrices": [{"rows": [{"durations": ["0s", "3600s"]}, {"durations": ["3600s", "0s"]}]}],
        "shipments": [{"label": "parcel", "deliveries": [{"tags": ["shop"], "duration": "600s"}]}],
        "vehicles": [{
            "startTags": ["depot"], "endTags": ["depot"], "costPerHour": 6,
            "startTimeWindows": [{"startTime": at("07:30"), "endTime": at("07:30")}],
        }],
    }})
}

/// Two stops by coordinates, the second after the first.
fn trip() -> Value {
    let place = |latitude: f64| json!({"latitude": latitude, "longitude": 7});
    json!({"model": {
        "shipments": [{
            "label": "parcel",
            "pickups": [{"arrivalLocation": place(43.01), "departureLocation": place(43.02)}],
            "deliveries": [{"arrivalLocation": place(43.03)}],
        }],
        "vehicles": [{"label": "van", "startLocation": place(43.0)}],
    }})
}

fn with(mut request: Value, changes: &[(&str, Value)]) -> Value {
    for (path, value) in changes {
        let (parent, key) = path.rsplit_once('/').unwrap();
        request.pointer_mut(parent).unwrap()[key] = value.clone();
    }
    request
}

/// The route and total cost of the errand when drives take twice as long from 08:00 to 09:00.
fn in_rush_hour(changes: &[(&str, Value)]) -> (Value, f64) {
    let request = with(with(errand(), &[("/considerRoadTraffic", json!(true))]), changes);
    let response = answer(&service("traffic = { 8 = 2.0 }"), &request).unwrap();
    (response["routes"][0].clone(), response["metrics"]["totalCost"].as_f64().unwrap_or_default())
}

fn latitudes(shape: &Value) -> Vec<i32> {
    polyline::decode(shape["points"].as_str().unwrap()).unwrap().iter().map(|vertex| vertex[0]).collect()
}

#[test]
fn validate_only_answers_with_the_errors_that_solving_refuses_with() {
    let bad = with(errand(), &[("/model/vehicles/0/costPerHour", json!(-1))]);
    assert!(answer(&service(""), &bad).unwrap_err()[0].starts_with("vehicles[0].costPerHour"));
    let response = answer(&service(""), &with(bad, &[("/solvingMode", json!("VALIDATE_ONLY"))])).unwrap();
    assert_eq!(response["validationErrors"].as_array().unwrap().len(), 1);
    assert_eq!((&response["requestLabel"], &response["routes"]), (&json!("errand"), &Value::Null));
}

#[test]
fn detecting_infeasible_shipments_plans_nothing() {
    let window = ("/model/shipments/0/deliveries/0/timeWindows", json!([{"endTime": at("08:00")}]));
    let request = with(errand(), &[window, ("/solvingMode", json!("DETECT_SOME_INFEASIBLE_SHIPMENTS"))]);
    let response = answer(&service(""), &request).unwrap();
    assert_eq!((&response["skippedShipments"][0]["label"], &response["routes"]), (&json!("parcel"), &Value::Null));
}

#[test]
fn a_transformed_request_solves_to_the_same_cost() {
    let objectives = ("/model/objectives", json!([{"type": "MIN_TRAVEL_TIME"}]));
    let request = with(trip(), &[objectives]);
    let transform = [("/solvingMode", json!("TRANSFORM_AND_RETURN_REQUEST"))];
    let processed = &answer(&service(""), &with(request.clone(), &transform)).unwrap()["processedRequest"];
    assert_eq!(processed["model"]["objectives"], Value::Null);
    let [direct, indirect] = [&request, processed].map(|request| answer(&service(""), request).unwrap());
    assert!(direct["metrics"]["totalCost"].as_f64().unwrap() > 0.0);
    assert_eq!(direct["metrics"], indirect["metrics"]);
    assert!(answer(&service(""), &with(trip(), &transform)).unwrap_err()[0].contains("objectives"));
}

#[test]
fn straight_lines_are_the_last_resort_and_say_so() {
    let response = answer(&service("speed_kmh = 18\ndetour_factor = 2"), &trip()).unwrap();
    assert_eq!(response["routes"][0]["transitions"][0]["travelDuration"], "445s", "1,112 m twice, at 5 m/s");
    assert_eq!(response["validationErrors"][0]["displayName"], "TRAVEL_IS_STRAIGHT_LINES");
}

#[test]
fn unknown_place_ids_are_errors_in_every_mode_and_within_the_cap() {
    let unknown = json!({"startWaypoint": {"placeId": "a"}, "endWaypoint": {"placeId": "b"}});
    let request = with(trip(), &[("/model/vehicles", json!([unknown]))]);
    assert_eq!(answer(&service(""), &request).unwrap_err().len(), 2);
    let request = with(request, &[("/solvingMode", json!("VALIDATE_ONLY")), ("/maxValidationErrors", json!(1))]);
    assert_eq!(answer(&service(""), &request).unwrap()["validationErrors"].as_array().unwrap().len(), 1);
}

#[test]
fn traffic_slows_only_the_part_of_a_drive_that_falls_in_its_hour() {
    let (route, cost) = in_rush_hour(&[]);
    assert_eq!(route["transitions"][0]["travelDuration"], "5400s");
    assert_eq!(route["transitions"][1]["travelDuration"], "3600s");
    assert_eq!(
        (&route["visits"][0]["startTime"], &route["vehicleEndTime"]),
        (&json!(at("09:00")), &json!(at("10:10")))
    );
    assert_eq!((&route["hasTrafficInfeasibilities"], cost), (&Value::Null, 16.0));
    assert_eq!(route["metrics"]["travelDuration"], "9000s");
}

#[test]
fn traffic_hours_are_local() {
    let time_zone = Some(TimeZone::fixed(jiff::tz::offset(1)));
    let service = Service { time_zone, ..service("traffic = { 9 = 2.0 }") };
    let response = answer(&service, &with(errand(), &[("/considerRoadTraffic", json!(true))])).unwrap();
    assert_eq!(response["routes"][0]["transitions"][0]["travelDuration"], "5400s");
}

#[test]
fn a_vehicle_leaves_earlier_for_the_traffic() {
    let window =
        ("/model/shipments/0/deliveries/0/timeWindows", json!([{"startTime": at("08:30"), "endTime": at("08:45")}]));
    for price in [0, 6] {
        let free = [("/model/vehicles/0/startTimeWindows", json!([])), ("/model/vehicles/0/costPerHour", json!(price))];
        let (route, _) = in_rush_hour(&[&free[..], std::slice::from_ref(&window)].concat());
        assert_eq!(
            [&route["vehicleStartTime"], &route["visits"][0]["startTime"]],
            [&json!(at("07:15")), &json!(at("08:30"))]
        );
        assert_eq!(route["hasTrafficInfeasibilities"], Value::Null);
    }
}

#[test]
fn what_traffic_puts_beyond_a_window_or_a_limit_is_left_out() {
    let window = ("/model/shipments/0/deliveries/0/timeWindows", json!([{"endTime": at("08:45")}]));
    for rule in [window, ("/model/vehicles/0/travelDurationLimit", json!({"maxDuration": "8000s"}))] {
        assert_eq!(in_rush_hour(&[rule]).0["visits"], Value::Null);
    }
}

#[test]
fn an_hour_may_be_quicker_than_the_map() {
    let response =
        answer(&service("traffic = { 7 = 0.5 }"), &with(errand(), &[("/considerRoadTraffic", json!(true))])).unwrap();
    assert_eq!([0, 1].map(|leg| &response["routes"][0]["transitions"][leg]["travelDuration"]), ["1800s", "3600s"]);
}

#[test]
fn traffic_moves_no_frozen_visit() {
    let visits = json!([{"startTime": at("08:30")}]);
    let frozen = json!({"vehicleStartTime": at("07:30"), "vehicleEndTime": at("09:40"), "visits": visits});
    let relaxations = json!([{"relaxations": [{"level": "RELAX_ALL_AFTER_THRESHOLD", "thresholdVisitCount": 2}]}]);
    let constraint = json!({"routes": [frozen], "constraintRelaxations": relaxations});
    let (route, _) = in_rush_hour(&[("/injectedSolutionConstraint", constraint)]);
    assert_eq!(route["visits"][0]["startTime"], at("08:30"));
    assert_eq!((&route["hasTrafficInfeasibilities"], &route["vehicleEndTime"]), (&json!(true), &json!(at("09:50"))));
}

#[test]
fn a_break_moves_with_the_traffic() {
    let pause = json!({"earliestStartTime": at("08:40"), "latestStartTime": at("09:20"), "minDuration": "1800s"});
    let (route, _) = in_rush_hour(&[("/model/vehicles/0/breakRule", json!({"breakRequests": [pause]}))]);
    assert_eq!((&route["hasTrafficInfeasibilities"], &route["vehicleEndTime"]), (&Value::Null, &json!(at("10:40"))));
    assert!(route["breaks"][0]["startTime"].as_str().unwrap() >= &*at("09:10"));
}

#[test]
fn without_factors_traffic_is_unavailable() {
    let response = answer(&service(""), &with(errand(), &[("/considerRoadTraffic", json!(true))])).unwrap();
    let transition = &response["routes"][0]["transitions"][0];
    assert_eq!((&transition["trafficInfoUnavailable"], &transition["travelDuration"]), (&json!(true), &json!("3600s")));
}

#[test]
fn without_roads_polylines_are_straight_segments() {
    let request = with(trip(), &[("/populatePolylines", json!(true)), ("/populateTransitionPolylines", json!(true))]);
    let route = &answer(&service(""), &request).unwrap()["routes"][0];
    assert_eq!(latitudes(&route["routePolyline"]), [4_300_000, 4_301_000, 4_302_000, 4_303_000]);
    assert_eq!(latitudes(&route["transitions"][1]["routePolyline"]), [4_302_000, 4_303_000]);
}

#[test]
fn refreshing_draws_the_given_routes_and_changes_nothing_else() {
    let visit =
        |label: &str, is_pickup: bool| json!({"shipmentLabel": label, "shipmentIndex": 7, "isPickup": is_pickup});
    let visits = [visit("parcel", true), visit("gone", false), visit("parcel", false)];
    let routes = json!([{"vehicleLabel": "van", "vehicleIndex": 3, "visits": visits, "routeTotalCost": 12.5}]);
    let request = with(
        trip(),
        &[
            ("/refreshDetailsRoutes", routes),
            ("/populatePolylines", json!(true)),
            ("/interpretInjectedSolutionsUsingLabels", json!(true)),
            ("/model/shipments/0/ignore", json!(true)),
        ],
    );
    let route = &answer(&service(""), &request).unwrap()["routes"][0];
    assert_eq!(latitudes(&route["routePolyline"]), [4_300_000, 4_301_000, 4_302_000, 4_303_000]);
    assert_eq!((&route["routeTotalCost"], route["visits"].as_array().unwrap().len()), (&json!(12.5), 2));
}

#[test]
fn time_that_runs_out_is_an_error_before_any_plan_and_a_warning_after_part_of_one() {
    let without_time = |request: &Value| {
        let (budget, stop) = (Budget { began: Instant::now(), timeout: Some(Duration::ZERO) }, &AtomicBool::new(false));
        let run = Run { reading: Reading::default(), seed: 0, threads: 1, iterations: None, budget, stop };
        service("").optimize(&mut read(&request.to_string()).unwrap(), run).map(|solved| to_value(&solved.response))
    };
    assert!(matches!(without_time(&errand()), Err(Unanswered::OutOfTime)));

    let mut request = errand();
    request["injectedFirstSolutionRoutes"] = json!([{"visits": [{"shipmentIndex": 0}]}]);
    assert_eq!(without_time(&request).unwrap()["validationErrors"], Value::Null);
    request["model"]["shipments"].as_array_mut().unwrap().push(json!({"deliveries": [{"tags": ["shop"]}]}));
    let response = without_time(&request).unwrap();
    let warning = &response["validationErrors"][0];
    assert_eq!(response["skippedShipments"][0]["index"], 1);
    assert_eq!(warning["displayName"], "PLAN_INCOMPLETE");
    assert_eq!(warning["errorMessage"], "the time ran out before 1 of the skipped shipments were tried");
}
