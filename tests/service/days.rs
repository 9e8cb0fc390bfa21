//! The daemon on a mock road server.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{Depot, items, wait_for};
use crate::mock_osrm::{MockOsrm, Mood, SHAPE};
use crate::requests::{MORNING, legs, location, order, place, town};

fn depot_on(mock: &MockOsrm, wait: &str) -> Depot {
    Depot::start(&format!("travel = {{ osrm = {:?}, wait = {wait:?} }}", mock.url))
}

fn started(request: Value) -> Value {
    json!({"type": "day_started", "time": MORNING, "request": request})
}

fn added(number: usize) -> Value {
    json!({"type": "shipment_added", "shipment": order(&number.to_string(), place(number))})
}

fn is_estimated(plan: &Value) -> bool {
    plan["warnings"].to_string().contains("TRAVEL_IS_ESTIMATED")
}

fn assert_on_roads(plan: &Value, orders: usize) {
    let (planned, own) = legs(&plan["response"]);
    assert_eq!((planned.len(), planned, is_estimated(plan)), (orders + 1, own, false));
}

#[test]
fn a_new_order_fetches_its_row_and_column_and_a_restart_nothing() {
    let mock = MockOsrm::start(100);
    let mut depot = depot_on(&mock, "10s");
    assert_on_roads(&depot.apply(&started(town(10))), 10);
    assert_eq!(mock.take_calls().1, 11 * 11);
    assert_on_roads(&depot.apply(&added(10)), 11);
    assert_eq!(mock.take_calls().1, 2 * 11 + 1);

    depot.end(Signal::KILL);
    depot.resume();
    assert_on_roads(&depot.apply(&json!({"type": "shipment_cancelled", "shipment": "3"})), 10);
    assert_eq!(mock.take_calls().1, 0);
}

#[test]
fn estimates_are_marked_and_corrected_without_an_event() {
    for (mood, restarts) in [(Mood::Down, false), (Mood::Stalled, false), (Mood::Down, true)] {
        let mock = MockOsrm::start(100);
        mock.set(mood);
        let mut depot = depot_on(&mock, "20ms");
        depot.apply(&started(town(5)));
        assert!(is_estimated(&depot.apply(&added(5))));
        if mood == Mood::Down {
            depot.wait_for_problem("OSRM at");
        }
        if restarts {
            depot.end(Signal::TERM);
        }
        mock.set(Mood::Up);
        if restarts {
            depot.resume();
        }
        let corrected = wait_for("real legs", || Some(depot.get("/v1/plan")).filter(|plan| !is_estimated(plan)));
        assert_on_roads(&corrected, 6);
        assert_eq!(items(&depot.get("/v1/status")["problems"]).len(), 0);
    }
}

#[test]
fn an_off_map_order_is_named_and_unplanned() {
    let depot = depot_on(&MockOsrm::start(100), "10s");
    depot.apply(&started(town(3)));
    let plan = depot.apply(&json!({"type": "shipment_added", "shipment": order("at-sea", (61.0, 7.0))}));
    assert_eq!(plan["response"]["skippedShipments"][0]["label"], "at-sea");
    assert!(plan["warnings"].to_string().contains("at-sea\\\" has a place 1930000 m from the nearest road"), "{plan}");
    assert_on_roads(&plan, 3);
    let why = depot.get("/v1/shipments/at-sea").to_string();
    assert!(why.contains("no road leads to it") && why.contains("because of the lack of a road"), "{why}");
}

#[test]
fn a_report_from_where_no_road_leads_leaves_a_plan() {
    let depot = depot_on(&MockOsrm::start(100), "10s");
    let mut request = town(3);
    // The island is ten hours away.
    request["model"]["globalEndTime"] = json!("2027-03-03T00:00:00Z");
    depot.apply(&started(request));
    depot.apply(&json!({"type": "vehicle_departed", "vehicle": "van"}));
    let island = location((43.0, -0.01));
    let plan = depot.apply(
        &json!({"type": "vehicle_position", "vehicle": "van", "location": island, "time": "2027-03-01T08:01:00Z"}),
    );
    assert_eq!(items(&plan["response"]["skippedShipments"]).len(), 0, "{plan}");
}

#[test]
fn a_quote_is_on_roads_too() {
    let depot = depot_on(&MockOsrm::start(100), "10s");
    depot.apply(&started(town(0)));
    let (_, quote) = depot.call("POST", "/v1/quote", &order("0", place(0)).to_string());
    assert!(quote.to_string().contains("2027-03-01T08:01:40Z"), "200 m at 5 m/s, and a minute: {quote}");
}

#[test]
fn the_plan_can_be_had_with_polylines() {
    let depot = depot_on(&MockOsrm::start(100), "10s");
    let plain = depot.apply(&started(town(2)));
    assert!(!plain.to_string().contains("routePolyline"));
    let route = &depot.get("/v1/plan?polylines=true")["response"]["routes"][0];
    assert_eq!(route["transitions"][2]["routePolyline"]["points"], SHAPE.0);

    let mut request = town(2);
    request["populatePolylines"] = json!(true);
    assert!(depot.apply(&started(request))["response"]["routes"][0]["routePolyline"]["points"].is_string());
}

#[test]
fn events_may_name_places_by_id() {
    let mut depot = Depot::prepare("travel.places = 'places.csv'");
    fs::write(depot.path("places.csv"), "placeId,latitude,longitude\nshop,43.01,7\n").unwrap();
    depot.resume();
    depot.apply(&started(town(0)));
    let by_id = |id: &str| {
        let shipment = json!({"label": id, "deliveries": [{"arrivalWaypoint": {"placeId": id}}]});
        json!({"type": "shipment_added", "shipment": shipment})
    };
    assert_eq!(depot.apply(&by_id("shop"))["response"]["routes"][0]["transitions"][0]["travelDuration"], "145s");
    let result = depot.call("POST", "/v1/events", &by_id("mall").to_string()).1["results"][0].to_string();
    assert!(result.contains("rejected") && result.contains("placeId"), "{result}");
}
