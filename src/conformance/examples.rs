//! Small requests whose answers were worked out by hand: one for each rule.
//!
//! Places lie on a line: depot, a, b, c, each 10 km and half an hour from the next.

use serde_json::{Value, json};

use super::{Request, Response, solve};
use crate::api::samples::edited;
use crate::api::validate::validate;
use crate::api::{Loads, Reading, json, pb};
use crate::engine::Effort;

/// One van at the depot, at 1 a kilometre, for a day from second 0. Shipments are listed as `a` (a delivery),
/// `a>` (a pickup) or `a>b` (both).
fn request(shipments: &str, edits: &str) -> Request {
    let places = ["depot", "a", "b", "c"];
    let row = |from: i32| {
        let steps = [0, 1, 2, 3].map(|to: i32| (to - from).abs());
        json!({"durations": steps.map(|steps| format!("{}s", steps * 1800)), "meters": steps.map(|steps| steps * 10_000)})
    };
    let shipment = |name: &str| {
        let (pickup, delivery) = name.split_once('>').unwrap_or(("", name));
        let visit = |tag: &str| (!tag.is_empty()).then(|| json!([{"tags": [tag]}]));
        json!({"label": name, "pickups": visit(pickup), "deliveries": visit(delivery)})
    };
    let model = json!({
        "globalEndTime": {"seconds": 86_400}, "shipments": shipments.split_whitespace().map(shipment).collect::<Value>(),
        "vehicles": [{"label": "van", "startTags": ["depot"], "endTags": ["depot"], "costPerKilometer": 1}],
        "durationDistanceMatrixSrcTags": places, "durationDistanceMatrixDstTags": places,
        "durationDistanceMatrices": [{"rows": [row(0), row(1), row(2), row(3)]}]});
    let edits = edits.replace(
        "$truck",
        r#"{"label": "truck", "startTags": ["depot"], "endTags": ["depot"], "costPerKilometer": 2}"#,
    );
    let request = json::read(&edited(json!({"model": model}), &edits).to_string()).unwrap();
    assert_eq!(validate(&request).errors, [], "{edits}");
    request
}

pub fn plan(shipments: &str, edits: &str) -> Response {
    solve(&request(shipments, edits), Reading::default(), Effort::Fast).unwrap_or_else(|why| panic!("{edits}: {why}"))
}

/// Each used route as `van 0 +a@1800 3600`, with `+` for a pickup and `-` for a delivery; then costs by key.
fn summary(request: &Request, response: &Response) -> String {
    let mut parts = Vec::new();
    for route in response.routes.iter().filter(|route| !route.transitions.is_empty()) {
        let mut words = vec![route.vehicle_label.clone(), route.vehicle_start_time.unwrap().seconds.to_string()];
        for visit in &route.visits {
            let shipment = &request.model.as_ref().unwrap().shipments[visit.shipment_index as usize];
            let (sign, asked) = if visit.is_pickup { ('+', &shipment.pickups) } else { ('-', &shipment.deliveries) };
            let place = &asked[visit.visit_request_index as usize].tags[0];
            words.push(format!("{sign}{place}@{}", visit.start_time.unwrap().seconds));
        }
        words.push(route.vehicle_end_time.unwrap().seconds.to_string());
        let pause = |pause: &pb::shipment_route::Break| {
            format!("break@{}+{}", pause.start_time.unwrap().seconds, pause.duration.unwrap().seconds)
        };
        words.extend(route.breaks.iter().map(pause));
        parts.push(words.join(" "));
    }
    parts.extend(response.skipped_shipments.iter().map(|skipped| format!("skip {}", skipped.label)));
    let costs = &response.metrics.as_ref().unwrap().costs;
    parts.extend(costs.iter().map(|(key, cost)| format!("{} {}", &key["model.".len()..], (cost * 1e6).round() / 1e6)));
    parts.join(", ")
}

#[test]
fn each_rule_gives_the_plan_and_costs_worked_out_for_it() {
    let mut wrong = Vec::new();
    for example in include_str!("examples.txt").split("\n\n").skip(1) {
        let lines: Vec<&str> = example.lines().collect();
        let [title, edits @ .., expected] = &lines[..] else { panic!("{example}") };
        let request = request(title.split_once(':').unwrap().1, &edits.join(";"));
        let found =
            solve(&request, Reading::default(), Effort::Fast).map_or_else(|why| why, |plan| summary(&request, &plan));
        if Some(&*found.replace("vehicles.cost_per_kilometer ", "km ")) != expected.strip_prefix("=> ") {
            wrong.push(format!("{example}\nfound {found}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn a_pickup_feeds_a_later_delivery_unless_loads_are_separate() {
    let edits = r#"shipments[0].loadDemands.kg.amount = 4; shipments[1].loadDemands.kg.amount = 5;
        vehicles[0].endTags = ["c"]; vehicles[0].loadLimits.kg.maxLoad = 9"#;
    for (loads, expected) in [(Loads::Netted, [1, 5, 0]), (Loads::Separate, [5, 9, 4])] {
        let plan = solve(&request("a> b", edits), Reading { loads, history: false }, Effort::Fast).unwrap();
        let carried: Vec<i64> = plan.routes[0].transitions.iter().map(|leg| leg.vehicle_loads["kg"].amount).collect();
        assert_eq!(carried, expected);
    }
}

#[test]
fn history_stands_even_where_it_was_late_and_faster_than_the_map() {
    let request = request(
        "b c",
        r#"shipments[0].deliveries[0].timeWindows = [{"endTime": @100}]; injectedSolutionConstraint = {
        "routes": [{"vehicleStartTime": @0, "visits": [{"startTime": @622}]}],
        "constraintRelaxations": [{"relaxations": [{"level": 3, "thresholdVisitCount": 2}]}]}"#,
    );
    let plan = solve(&request, Reading { history: true, ..Reading::default() }, Effort::Fast).unwrap();
    assert_eq!(summary(&request, &plan), "van 0 -b@622 -c@2422 7822, vehicles.cost_per_kilometer 60");
    let refusal = solve(&request, Reading::default(), Effort::Fast).unwrap_err();
    assert!(refusal.contains("routes[0].visits[0]") && refusal.ends_with("2010)"), "{refusal}");
}

#[test]
fn numbers_at_their_limits_overflow_nothing() {
    let types: Vec<String> = (0..100).map(|kind| format!("\"t{kind}\"")).collect();
    let extras: Vec<String> = types.iter().map(|kind| format!("{kind}: \"31536000s\"")).collect();
    let delays = types.iter().map(|tag| format!(r#"{{"excludedSrcTag": {tag}, "dstTag": "b", "delay": "31536000s"}}"#));
    let most = i64::MAX;
    let edits = format!(
        r#"globalEndTime = @31536000; shipments[0].deliveries[0].visitTypes = [{}];
        vehicles[0].extraVisitDurationForVisitType = {{{}}}; transitionAttributes = [{}];
        shipments[2].pickupToDeliveryRelativeDetourLimit = 1e15; shipments[2].loadDemands.kg.amount = 1e13;
        vehicles[0].loadLimits.kg = {{"maxLoad": {most}, "startLoadInterval": {{"min": 1e13, "max": {most}}},
            "endLoadInterval": {{"max": {most}}}, "costPerKilometer": {{"loadThreshold": {most}, "costPerUnitBelowThreshold": 1e15}}}};
        vehicles[0].loadLimits.m3 = {{"softMaxLoad": {most}, "costPerUnitAboveSoftMax": 1e15}};
        vehicles[0].routeDistanceLimit = {{"maxMeters": {most}, "softMaxMeters": {most}, "costPerKilometerAboveSoftMax": 1e15}};
        vehicles[0].costPerHour = 1e15; durationDistanceMatrices[0].rows[1].meters[3] = 1e12;
        injectedFirstSolutionRoutes = [{{"vehicleStartTime": @0, "visits": [{{"startTime": @253402300799}}, {{"shipmentIndex": 1}}]}}]"#,
        types.join(","),
        extras.join(","),
        delays.collect::<Vec<_>>().join(",")
    );
    let skipped: Vec<i32> = plan("a b a>c", &edits).skipped_shipments.iter().map(|skipped| skipped.index).collect();
    assert_eq!(skipped, [0, 1]);
}
