use fastrand::Rng;
use serde_json::{Value, json};

use super::*;
use crate::api::fault::{describe, field_path};
use crate::api::samples::{edited, random, seeds};
use crate::api::{json, objectives};
use crate::travel::Travel;

/// A day from second 1,000 to second 100,000, with one of most things.
fn sound() -> Value {
    let visit = json!({"tags": ["b"], "timeWindows": [{}]});
    let row = json!({"durations": ["0s", "60s"], "meters": [0, 500]});
    json!({"model": {
        "globalStartTime": {"seconds": 1000}, "globalEndTime": {"seconds": 100000},
        "shipments": [
            {"label": "pair", "pickups": [visit], "deliveries": [visit], "shipmentType": "x"},
            {"label": "drop", "deliveries": [visit], "shipmentType": "y"}],
        "vehicles": [
            {"label": "van", "startTags": ["a"], "endTags": ["a"], "breakRule": {"breakRequests": [
                {"earliestStartTime": {"seconds": 2000}, "latestStartTime": {"seconds": 3000}, "minDuration": "600s"}]}},
            {"label": "bike"}],
        "durationDistanceMatrixSrcTags": ["a", "b"], "durationDistanceMatrixDstTags": ["a", "b"],
        "durationDistanceMatrices": [{"rows": [row, row]}]}})
}

fn request(edits: &str) -> pb::OptimizeToursRequest {
    json::read(&edited(sound(), edits).to_string()).unwrap_or_else(|error| panic!("{edits}: {error}"))
}

fn summary(faults: &[Fault]) -> String {
    let each = faults.iter().map(|fault| format!("{} {}", fault.code, field_path(&fault.fields[0])));
    each.collect::<Vec<_>>().join(", ")
}

/// Paths that the table of cases abbreviates.
const SHORT: [(&str, &str); 9] = [
    ("$window", "$visit.timeWindows[0]"),
    ("$visit", "shipments[1].deliveries[0]"),
    ("$load", "vehicles[0].loadLimits[\"kg\"]"),
    ("$hours", "vehicles[0].routeDurationLimit"),
    ("$meters", "vehicles[0].routeDistanceLimit"),
    ("$break", "vehicles[0].breakRule.breakRequests[0]"),
    ("$often", "vehicles[0].breakRule.frequencyConstraints[0]"),
    ("$matrix", "durationDistanceMatrices[0]"),
    ("$held", "injectedSolutionConstraint"),
];

#[test]
fn each_mistake_gets_exactly_its_code_and_field() {
    let mut wrong = Vec::new();
    for line in include_str!("cases.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let line = SHORT.iter().fold(line.to_owned(), |line, (short, long)| line.replace(short, long));
        let (edits, expected) = line.split_once(" => ").unwrap();
        let Findings { errors, warnings } = validate(&request(edits));
        let found = match (summary(&errors), summary(&warnings)) {
            (errors, warnings) if errors.is_empty() && warnings.is_empty() => "valid".to_owned(),
            (errors, warnings) if errors.is_empty() => format!("warning {warnings}"),
            (errors, _) => errors,
        };
        if found != expected {
            wrong.push(format!("{line}\n    found {found}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_fault_has_name_path_and_value() {
    let errors = validate(&request(r#"shipments[1].loadDemands["kg"].amount = -3"#)).errors;
    let fields = json!([{"name": "shipments", "index": 1, "subField":
        {"name": "load_demands", "key": "kg", "subField": {"name": "amount"}}}]);
    assert_eq!(json::to_value(&errors[0])["fields"], fields);
    let line =
        r#"shipments[1].loadDemands["kg"].amount: an amount cannot be negative; found -3 (AMOUNT_NEGATIVE_VALUE 3100)"#;
    assert_eq!(describe(&errors[0]), line);
}

#[test]
fn a_missing_end_is_explained_by_its_default() {
    let errors = validate(&request(r#"globalStartTime = "2027-03-01T00:00:00Z"; globalEndTime = null"#)).errors;
    assert_eq!(errors.len(), 1);
    assert!(errors[0].error_message.contains("globalEndTime defaults to the start of 1971"));
}

#[test]
fn errors_come_many_at_once_up_to_the_limit() {
    let mut request = request("");
    request.model.as_mut().unwrap().shipments = vec![Default::default(); 20_000];
    for (asked, listed) in [(None, 100), (Some(3), 3), (Some(15_000), 10_000)] {
        request.max_validation_errors = asked;
        assert_eq!(validate(&request).errors.len(), listed);
    }
}

#[test]
fn a_model_beyond_the_limits_is_refused_at_once() {
    let refusal = |grow: &dyn Fn(&mut pb::ShipmentModel)| {
        let mut request = request("");
        grow(request.model.as_mut().unwrap());
        summary(&validate(&request).errors)
    };
    assert_eq!(refusal(&|model| model.shipments.resize(MAX_STOPS, Default::default())), "2200 shipments");
    assert_eq!(refusal(&|model| model.vehicles.resize(MAX_VEHICLES + 1, pb::Vehicle::default())), "2200 vehicles");
    let many_types = || (0..257).map(|kind| (kind.to_string(), Default::default())).collect();
    assert_eq!(refusal(&|model| model.vehicles[0].load_limits = many_types()), "2201 vehicles");
}

#[test]
fn additions_are_judged_against_matrices_that_have_moved_out() {
    let mut request = request("");
    let travel = Travel::take_from(&mut request).unwrap();
    let (model, tags) = (request.model.as_ref().unwrap(), travel.matrix_tags());
    let shipment = |text| summary(&validate_shipment(model, tags, &json::read(text).unwrap(), None).errors);
    assert_eq!(shipment(r#"{"deliveries": [{"tags": ["b"]}]}"#), "");
    assert_eq!(
        shipment(r#"{"deliveries": [{"tags": ["c"]}], "allowedVehicleIndices": [2]}"#),
        "26 deliveries[0].tags, 4007 allowedVehicleIndices[0]"
    );
    let vehicle = |text| summary(&validate_vehicle(model, tags, &json::read(text).unwrap(), Some(0)).errors);
    assert_eq!(vehicle(r#"{"startTags": ["a"], "costPerKilometer": 1}"#), "");
    assert_eq!(vehicle(r#"{"startTags": ["c"], "fixedCost": -1}"#), "26 startTags, 4220 fixedCost");
}

#[test]
fn history_is_not_held_to_modelling_limits() {
    let request = request(
        r#"shipments[0].loadDemands["kg"].amount = 1; shipments[1].allowedVehicleIndices = [1];
        vehicles[0].loadLimits["kg"] = {"softMaxLoad": 1, "costPerUnitAboveSoftMax": 1};
        injectedSolutionConstraint.routes = [{"visits": [{"shipmentIndex": 1}]}]"#,
    );
    assert_eq!(validate(&request).errors.len(), 2);
    assert_eq!(validate_as(&request, Reading { history: true, ..Reading::default() }), Findings::default());
}

#[test]
fn objectives_become_the_documented_costs() {
    let costs = |edits: &str| {
        let mut request = request(edits);
        assert_eq!(validate(&request), Findings::default());
        objectives::apply(&mut request);
        assert_eq!(validate(&request), Findings::default());
        let van = &request.model.unwrap().vehicles[0];
        [van.cost_per_hour, van.cost_per_traveled_hour, van.cost_per_kilometer, van.fixed_cost]
    };
    assert_eq!(costs(""), [0.0; 4]);
    assert_eq!(costs("objectives = [{}]"), [30.0, 0.0, 0.2, 0.0]);
    assert_eq!(costs(r#"objectives = [{"type": "MIN_DISTANCE", "weight": 2}]"#), [30.0, 0.0, 60.2, 0.0]);
    let all = r#"objectives = [{"weight": 0}, {"type": 11}, {"type": 12, "weight": 0.5}, {"type": 13}]"#;
    assert_eq!(costs(all), [1000.0, 500.0, 0.0, 10_000.0]);
    let no_meters = "objectives = [{}]; durationDistanceMatrices[0].rows[0].meters = []; durationDistanceMatrices[0].rows[1].meters = []";
    assert_eq!(costs(no_meters), [30.0, 0.0, 0.0, 0.0]);
}

#[test]
fn nonsense_gets_faults_that_are_fit_to_print() {
    for seed in seeds(300) {
        let Findings { errors, warnings } = validate(&random(&mut Rng::with_seed(seed)));
        for fault in errors.iter().chain(&warnings) {
            assert!(!describe(fault).contains(char::is_control) && fault.fields.len() == 1, "seed {seed}: {fault:?}");
        }
    }
}
