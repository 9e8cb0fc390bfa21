//! The routes of the socket.

use std::fs;
use std::io::{BufRead, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, items, order, position, town_day, wait_until};
use crate::depot_with_day;

fn added(number: u64) -> Value {
    json!({"type": "shipment_added", "shipment": order(number)})
}

fn statuses(depot: &Depot, events: &Value) -> Vec<Value> {
    let (code, receipt) = depot.call("POST", "/v1/events", &events.to_string());
    assert_eq!(code, 200, "{receipt}");
    items(&receipt["results"]).iter().map(|result| result["status"].clone()).collect()
}

#[test]
fn before_any_day_there_is_a_status_and_no_plan() {
    let depot = Depot::start("");
    let status = depot.get("/v1/status");
    assert_eq!(status["state"], "idle");
    assert_eq!([&status["lastEvent"], &status["plannedEvent"], &status["planVersion"]], [0, 0, 0]);
    assert_eq!(fs::metadata(depot.path("replan.sock")).unwrap().permissions().mode() & 0o777, 0o660);
    for path in ["/v1/plan", "/v1/plan/request", "/v1/routes", "/v1/routes/van", "/v1/shipments/a", "/v1/events"] {
        assert_eq!(depot.call("GET", path, "").0, 404, "{path}");
    }
    assert_eq!(depot.get("/v1/changes")["changes"], json!([]));
    assert_eq!(statuses(&depot, &position(1)), ["rejected"]);
}

#[test]
fn every_error_has_googles_shape() {
    let depot = depot_with_day("");
    let calls = [
        ("GET", "/v2/plan", "", 404, "NOT_FOUND", "no route /v2/plan"),
        ("DELETE", "/v1/plan", "", 405, "UNIMPLEMENTED", "takes no DELETE"),
        ("GET", "/v1/plan?evnt=1", "", 400, "INVALID_ARGUMENT", "evnt"),
        ("GET", "/v1/plan?event=x", "", 400, "INVALID_ARGUMENT", "event"),
        ("GET", "/v1/plan?version=99", "", 404, "NOT_FOUND", "no plan version 99; 1 to "),
        ("GET", "/v1/plan?event=9&timeout=1ms", "", 504, "DEADLINE_EXCEEDED", "in time"),
        ("GET", "/v1/routes/van-01", "", 404, "NOT_FOUND", "the nearest is \"van-"),
        ("GET", "/v1/routes/%ff", "", 400, "INVALID_ARGUMENT", "UTF-8"),
        ("GET", "/v1/shipments/Order-3", "", 404, "NOT_FOUND", "the nearest is \"order-3\""),
        ("POST", "/v1/events", "{\"type\":", 400, "INVALID_ARGUMENT", "line 1"),
        ("POST", "/v1/events", "", 400, "INVALID_ARGUMENT", ""),
        ("POST", "/v1/quote", "{\"delivery\": []}", 400, "INVALID_ARGUMENT", "deliveries"),
    ];
    for (method, path, body, code, status, message) in calls {
        let (found, answer) = depot.call(method, path, body);
        let error = &answer["error"];
        assert_eq!((found, &error["code"], &error["status"]), (code, &json!(code), &json!(status)), "{path}");
        assert!(error["message"].as_str().unwrap().contains(message) && error["details"].is_array(), "{path}: {error}");
    }
}

#[test]
fn a_post_says_what_became_of_each_event() {
    let depot = depot_with_day("");
    let events = json!([position(1), position(1), {"type": "shipment_cancelled", "shipment": "order-99"}, added(8)]);
    let (_, receipt) = depot.call("POST", "/v1/events", &events.to_string());
    let results = &receipt["results"];
    assert_eq!([&receipt["lastEvent"], &results[0]["event"], &results[3]["event"]], [3, 2, 3]);
    assert_eq!(results[1], json!({"status": "duplicate", "reason": "it was applied as event 2"}));
    assert!(results[2]["reason"].as_str().unwrap().contains("there is no shipment \"order-99\""), "{receipt}");
}

#[test]
fn a_post_without_id_or_time_is_a_repeat_only_if_nothing_came_between() {
    let depot = depot_with_day("");
    let pin = json!({"type": "shipment_pinned", "shipment": "order-0", "vehicle": "van-1"});
    let unpin = json!({"type": "shipment_pinned", "shipment": "order-0"});
    let found = [&pin, &pin, &unpin, &pin].map(|event| statuses(&depot, event).remove(0));
    assert_eq!(found, ["applied", "duplicate", "applied", "applied"]);
}

#[test]
fn a_caller_can_wait_for_the_plan_of_an_event_yet_to_come() {
    let depot = depot_with_day("search.improve = '1h'");
    let mut waiting = depot.request("GET", "/v1/plan?event=2", b"").unwrap();
    depot.drop_file("a.json", added(8).to_string());
    let mut answer = String::new();
    waiting.read_to_string(&mut answer).unwrap();
    assert!(answer.contains("\"lastEvent\":2") && answer.contains("order-8"));
    assert_eq!(depot.get("/v1/status")["state"], "solving");
    assert_eq!(depot.call("GET", "/v1/plan?settled=true&timeout=1ms", "").0, 504);
    // Neither a query, an event nor a stop waits for the search.
    assert_eq!(depot.get("/v1/routes/van-0")["lastEvent"], 2);
    assert_eq!(statuses(&depot, &added(9)), ["applied"]);
    assert!({ depot }.end(rustix::process::Signal::TERM).success());
}

#[test]
fn older_versions_read_as_they_were_published() {
    let depot = depot_with_day("");
    let published = (8..14).map(|number| (depot.apply(&added(number)), depot.get("/v1/plan/request")));
    for (plan, request) in published.collect::<Vec<_>>() {
        assert_eq!(depot.get(&format!("/v1/plan?version={}", plan["version"])), plan);
        assert_eq!(depot.get(&format!("/v1/plan/request?version={}", plan["version"])), request);
    }
}

#[test]
fn watch_streams_what_changes_lists() {
    let depot = depot_with_day("search.improve = '0s'");
    // With a vehicle on the road, new orders call for no renewal, whose search would add versions.
    depot.apply(&json!({"type": "vehicle_departed", "vehicle": "van-0"}));
    let since = depot.get("/v1/plan")["version"].as_u64().unwrap();
    depot.apply(&added(8));
    let stream = depot.request("GET", &format!("/v1/watch?since={since}"), b"").unwrap();
    let mut messages =
        stream.lines().filter_map(|line| serde_json::from_str::<Value>(line.unwrap().strip_prefix("data: ")?).ok());
    let past = messages.next().unwrap();
    depot.apply(&added(9));
    let live = messages.next().unwrap();
    assert_eq!([&past["version"], &live["version"], &live["lastEvent"]], [since + 1, since + 2, 4]);
    let listed = depot.get(&format!("/v1/changes?since={since}"));
    assert_eq!(items(&listed["changes"]), [items(&past["changes"]), items(&live["changes"])].concat());
    assert!(items(&live["changes"]).iter().any(|change| change["shipment"] == "order-9"), "{live}");
}

#[test]
fn watch_opens_with_the_version_that_it_starts_after() {
    let depot = depot_with_day("");
    let first_id = |path: &str| {
        let mut lines = depot.request("GET", path, b"").unwrap().lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("id:") || line.starts_with("data:")).unwrap()
    };
    assert_eq!(first_id("/v1/watch?status=true"), format!("id: {}", depot.get("/v1/plan")["version"]));
    assert_eq!(first_id("/v1/watch?since=0"), "id: 0");
}

#[test]
fn a_quote_changes_nothing() {
    let depot = depot_with_day("");
    let before = depot.get("/v1/status");
    let (code, quote) = depot.call("POST", "/v1/quote", &order(8).to_string());
    assert!(code == 200 && quote.to_string().contains("addedCost"), "{quote}");
    assert_eq!(depot.get("/v1/status"), before);
}

#[test]
fn slow_and_idle_clients_hold_up_nobody() {
    let depot = Depot::start("");
    depot.apply(&town_day(DAY_START_S, 20, 150));
    let starts: [&[u8]; 4] = [
        b"",
        b"GET /v1/sta",
        b"POST /v1/events HTTP/1.1\r\nContent-Length: 9999\r\n\r\n{",
        b"GET /v1/watch?since=0&status=true HTTP/1.1\r\n\r\n",
    ];
    let never_read = b"GET /v1/plan HTTP/1.1\r\n\r\n".repeat(50);
    let stall = |start: &[u8]| {
        let mut stream = UnixStream::connect(depot.path("replan.sock")).unwrap();
        stream.write_all(start).unwrap();
        stream
    };
    let _stalled: Vec<_> = starts.into_iter().chain([&*never_read]).cycle().take(100).map(stall).collect();
    assert_eq!(depot.apply(&position(1))["lastEvent"], 2);
}

#[test]
fn beyond_the_limits_the_refusal_is_immediate() {
    let mut depot = Depot::prepare("");
    depot.spawn(&mut depot.command_after("ulimit -n 150"));
    depot.wait_until_up();
    let connect = || UnixStream::connect(depot.path("replan.sock")).unwrap();
    let first_line = |stream| std::io::BufReader::new(stream).lines().next().unwrap().unwrap();

    let mut huge = connect();
    huge.write_all(b"POST /v1/events HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n").unwrap();
    assert_eq!(first_line(huge), "HTTP/1.1 400 Bad Request");

    let crowd: Vec<_> = (0..150).map(|_| connect()).collect();
    assert_eq!(first_line(connect()), "HTTP/1.1 503 Service Unavailable");
    depot.drop_file("day.json", town_day(DAY_START_S, 1, 1).to_string());
    depot.wait_for_file("done/day.json");
    drop(crowd);
    wait_until("an answer", || depot.exchange("GET", "/v1/plan", b"").is_ok_and(|(code, _)| code == 200));
}

#[test]
fn the_plan_file_follows_the_plan_once_its_folder_exists() {
    let depot = depot_with_day("plan_file = 'out/plan.json'");
    depot.wait_for_problem("cannot write the plan to");
    fs::create_dir(depot.path("out")).unwrap();
    let plan = depot.apply(&added(8));
    let read =
        || fs::read(depot.path("out/plan.json")).ok().map(|bytes| serde_json::from_slice::<Value>(&bytes).unwrap());
    wait_until("the plan as a file", || read().as_ref() == Some(&plan));
    wait_until("the problem to go", || depot.get("/v1/status")["problems"] == json!([]));
}

#[test]
fn metrics_count_what_happened() {
    let depot = depot_with_day("");
    statuses(&depot, &json!([position(1), position(1), {"type": "none"}]));
    let (_, text) = depot.exchange("GET", "/metrics", b"").unwrap();
    assert!(["0.001", "1", "2.5", "10"].iter().all(|le| text.contains(&format!("_bucket{{le=\"{le}\"}} "))), "{text}");
    let expected = [
        "replan_events_total{status=\"applied\"} 2",
        "replan_events_total{status=\"duplicate\"} 1",
        "replan_events_total{status=\"rejected\"} 1",
        "replan_planned_event 2",
        "replan_shipments 8",
        "# TYPE replan_events_total counter",
        "replan_files_total{status=\"rejected\"} 0",
        "replan_store_failures_total 0",
        "# TYPE replan_repair_seconds histogram",
        "replan_repair_seconds_bucket{le=\"+Inf\"} 2",
    ];
    expected.iter().for_each(|expected| assert!(text.lines().any(|line| line == *expected), "{expected} in {text}"));
}
