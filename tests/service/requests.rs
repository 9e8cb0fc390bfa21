//! Requests with known answers.

use serde_json::{Value, json};

use crate::mock_osrm::At;

pub const DEPOT: At = (43.0, 7.0);
pub const MORNING: &str = "2027-03-01T08:00:00Z";

/// Stops on a line, a minute apart, for one van at 60 an hour: the best plan costs 2 for each stop.
pub fn line(stops: i64) -> Value {
    let tags: Vec<String> = (0..=stops).map(|number| format!("p{number}")).collect();
    let row = |from: i64| json!({"durations": (0..=stops).map(|to| format!("{}s", 60 * (from - to).abs())).collect::<Vec<_>>()});
    let shipment = |tag| json!({"label": tag, "deliveries": [{"tags": [tag]}]});
    json!({"label": "line", "model": {
        "shipments": tags[1..].iter().map(shipment).collect::<Vec<_>>(),
        "vehicles": [{"startTags": ["p0"], "endTags": ["p0"], "costPerTraveledHour": 60}],
        "durationDistanceMatrixSrcTags": tags, "durationDistanceMatrixDstTags": tags,
        "durationDistanceMatrices": [{"rows": (0..=stops).map(row).collect::<Vec<_>>()}],
    }})
}

/// A [`line`] whose search goes on until its timeout.
pub fn lasting(timeout: &str) -> Value {
    let mut request = line(12);
    request["searchMode"] = json!("CONSUME_ALL_AVAILABLE_TIME");
    request["timeout"] = json!(timeout);
    request
}

pub fn cost(response: &Value) -> f64 {
    (response["metrics"]["totalCost"].as_f64().unwrap_or_else(|| panic!("{response}")) * 1e6).round() / 1e6
}

pub fn location(at: At) -> Value {
    json!({"latitude": at.0, "longitude": at.1})
}

/// The place of the order that is labelled with this number.
pub fn place(number: usize) -> At {
    (43.001 + (number * 7 % 13) as f64 * 0.001, 7.001 + (number * 5 % 11) as f64 * 0.001)
}

pub fn order(label: &str, at: At) -> Value {
    json!({"label": label, "deliveries": [{"arrivalLocation": location(at), "duration": "60s"}]})
}

/// Orders by coordinates, for one van.
pub fn town(orders: usize) -> Value {
    json!({"model": {
        "globalStartTime": MORNING, "globalEndTime": "2027-03-01T18:00:00Z",
        "shipments": (0..orders).map(|number| order(&number.to_string(), place(number))).collect::<Vec<_>>(),
        "vehicles": [{"label": "van", "startLocation": location(DEPOT), "endLocation": location(DEPOT), "costPerHour": 30}],
    }})
}

/// For each leg of a [`town`]'s route: its planned seconds, and the mock server's.
pub fn legs(response: &Value) -> (Vec<i64>, Vec<i64>) {
    let route = &response["routes"][0];
    let stop = |visit: &Value| place(visit["shipmentLabel"].as_str().unwrap().parse().unwrap());
    let stops: Vec<At> =
        [DEPOT].into_iter().chain(route["visits"].as_array().unwrap().iter().map(stop)).chain([DEPOT]).collect();
    let seconds =
        |leg: &Value| leg["travelDuration"].as_str().unwrap_or("0s").trim_end_matches('s').parse::<i64>().unwrap();
    let planned = route["transitions"].as_array().unwrap().iter().map(seconds).collect();
    (planned, stops.windows(2).map(|ends| crate::mock_osrm::drive(ends[0], ends[1]).0).collect())
}

/// The names of a response's warnings.
pub fn warnings(response: &Value) -> Vec<&str> {
    let found = response["validationErrors"].as_array().into_iter().flatten();
    found.map(|warning| warning["displayName"].as_str().unwrap()).collect()
}
