use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, items, time, town_day};

fn report(kind: &str, after_s: i64, fields: &Value) -> Value {
    let mut event = json!({"type": kind, "time": time(DAY_START_S + after_s), "vehicle": "=van"});
    event.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    event
}

fn one_van() -> Depot {
    let (depot, mut day) = (Depot::start(""), town_day(DAY_START_S, 1, 3));
    day["model"]["vehicles"][0]["label"] = "=van".into();
    depot.apply(&day);
    depot
}

#[test]
fn an_event_is_undone_by_command_and_stays_so_after_a_kill() {
    let mut depot = one_van();
    depot.apply(&report("visit_completed", 900, &json!({"shipment": "order-1", "id": "slip"})));
    assert!(depot.output_of(&["undo"]).ends_with("2      08:15  visit_completed  =van     order-1\n"));
    assert_eq!(depot.output_of(&["undo", "slip"]), "Event slip is undone. `replan undo 3` brings it back.\n");
    depot.end(rustix::process::Signal::KILL);
    depot.resume();
    assert_eq!(depot.get("/v1/shipments/order-1?event=3")["state"], "planned");
    assert_eq!(depot.output_of(&["undo", "2"]), "Event 2 is undone already.\n");
    assert_eq!(depot.run(&["undo", "1"]).status.code(), Some(2));
}

#[test]
fn a_day_is_reported_while_it_runs_and_after_it_has_ended() {
    let depot = one_van();
    depot.apply(&report("vehicle_departed", 0, &json!({})));
    let route = depot.get("/v1/routes/%3Dvan");
    for stop in items(&route["stops"]) {
        depot.apply(&json!({"type": "visit_completed", "vehicle": "=van", "shipment": stop["shipment"], "time": stop["endTime"]}));
    }
    let running = depot.get("/v1/report");
    let total = &running["total"];
    assert_eq!([&total["onTime"], &total["open"], &total["seconds"]], [&json!(3), &json!(0), &total["plannedSeconds"]]);
    assert_eq!(total["meters"], total["plannedMeters"]);
    depot.apply(&town_day(DAY_START_S + 86_400, 1, 1));
    assert_eq!(depot.get("/v1/report?day=1"), running);
    let csv = depot.output_of(&["report", "--day", "1", "--csv"]);
    assert!(csv.lines().nth(1).unwrap().starts_with("2027-03-01,'=van,3,3,3,0,0,0,"), "{csv}");
    assert!(depot.output_of(&["report"]).starts_with("Orders of 2027-03-02"));
    assert_eq!(depot.call("GET", "/v1/report?day=2", "").0, 404);
}

#[test]
fn positions_that_change_nothing_make_no_version() {
    let depot = one_van();
    let version = depot.apply(&json!({"type": "route_locked", "level": "sequence"}))["version"].clone();
    let ping = |after_s: i64, latitude: f64| {
        let event = report("vehicle_position", after_s - 600, &json!({"location": {"lat": latitude, "lng": 5.0}}));
        depot.call("POST", "/v1/events", &event.to_string()).1["results"][0]["status"].clone()
    };
    assert_eq!(
        [ping(0, 52.0), ping(5, 52.0001), ping(10, 52.1), ping(15, 52.0)],
        ["duplicate", "duplicate", "applied", "duplicate"]
    );
    let routes = depot.get("/v1/routes?event=3&settled=true");
    assert_eq!([&routes["version"], &routes["routes"][0]["state"]], [&version, &json!("at_start")]);
}
