//! Google's calls on the socket. `.ci/run` also runs Google's own client, over gRPC too.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixStream;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{Depot, items, town_day, wait_for, wait_until};
use crate::requests::{cost, lasting, line};

const PARENT: &str = "/v1/projects/depot";

fn post(depot: &Depot, method: &str, request: &Value) -> (u16, Value) {
    depot.call("POST", &format!("{PARENT}:{method}"), &request.to_string())
}

/// The route of the new operation.
fn begin(depot: &Depot, method: &str, request: &Value) -> String {
    let (code, operation) = post(depot, method, request);
    assert_eq!(code, 200, "{operation}");
    format!("/v1/{}", operation["name"].as_str().unwrap())
}

fn outcome(depot: &Depot, operation: &str) -> Value {
    wait_for("the operation to end", || Some(depot.get(operation)).filter(|operation| operation["done"] == true))
}

fn batch(models: &[(&str, &str)]) -> Value {
    let format = |path: &str| if path.ends_with(".txtpb") { "PROTO_TEXT" } else { "JSON" };
    let config = |&(input, output): &(&str, &str)| {
        json!({
            "inputConfig": {"gcsSource": {"uri": format!("gs://{input}")}, "dataFormat": format(input)},
            "outputConfig": {"gcsDestination": {"uri": format!("gs://{output}")}, "dataFormat": format(output)},
        })
    };
    json!({"modelConfigs": models.iter().map(config).collect::<Vec<_>>()})
}

fn upload(depot: &Depot, name: &str, request: &Value) {
    fs::create_dir_all(depot.path("buckets/b")).unwrap();
    fs::write(depot.path("buckets/b").join(name), request.to_string()).unwrap();
}

fn download(depot: &Depot, name: &str) -> Value {
    serde_json::from_slice(&fs::read(depot.path("buckets/b").join(name)).unwrap()).unwrap()
}

fn violated_field(error: &Value) -> &Value {
    assert_eq!(error["details"][0]["@type"], "type.googleapis.com/google.rpc.BadRequest", "{error}");
    &error["details"][0]["fieldViolations"][0]["field"]
}

/// The niceness of each thread that works on a call.
fn call_threads(depot: &Depot) -> Vec<i32> {
    let threads = fs::read_dir(format!("/proc/{}/task", depot.pid().as_raw_pid())).unwrap().flatten();
    let stats = threads.filter_map(|thread| fs::read_to_string(thread.path().join("stat")).ok());
    stats.filter_map(|stat| stat.split_once("(call) ")?.1.split(' ').nth(16)?.parse().ok()).collect()
}

#[test]
fn optimize_tours_answers_and_leaves_the_day_alone() {
    let depot = Depot::start("");
    assert_eq!(cost(&post(&depot, "optimizeTours", &line(4)).1), 8.0);
    let mut request = line(1);
    request["model"]["vehicles"] = json!([]);
    let path = format!("{PARENT}/locations/eu:optimizeTours?%24alt=json%3Benum-encoding%3Dint");
    assert_eq!(depot.call("POST", &path, &request.to_string()).1["skippedShipments"][0]["reasons"][0]["code"], 1);
    assert_eq!(depot.last_event(), 0);
}

#[test]
fn errors_have_googles_shape() {
    let depot = Depot::start("");
    let mut invalid = line(2);
    invalid["model"]["shipments"][1]["penaltyCost"] = json!(-1);
    let mut twice = batch(&[("b/in.json", "b/out.json"), ("b/other.json", "b/out.json")]);
    let overwrites = twice.clone();
    twice["modelConfigs"][0]["inputConfig"]["dataFormat"] = Value::Null;
    for (method, request, field) in [
        ("optimizeTours", &invalid, "shipments[1].penaltyCost"),
        ("optimizeToursLongRunning", &invalid, "shipments[1].penaltyCost"),
        ("optimizeTours", &json!({"model": {"shipments": 3}}), "model.shipments"),
        ("optimizeTours?fields=routes", &line(1), "fields"),
        ("batchOptimizeTours", &json!({}), "modelConfigs"),
        ("batchOptimizeTours", &twice, "modelConfigs[0].inputConfig.dataFormat"),
        ("batchOptimizeTours", &overwrites, "modelConfigs[1].outputConfig.gcsDestination.uri"),
        ("OptimizeToursUri", &json!({"input": {"uri": "gs://b/in.csv"}}), "input.uri"),
    ] {
        let (code, body) = post(&depot, method, request);
        assert_eq!((code, &body["error"]["status"]), (400, &json!("INVALID_ARGUMENT")), "{body}");
        assert_eq!(violated_field(&body["error"]), field);
    }
    assert_eq!(violated_field(&depot.call("POST", "/v1/projects/a/b:optimizeTours", "{}").1["error"]), "parent");
    for path in [":optimiseTours", "/operations/0123456789abcdef0123456789abcdef", "/operations/..%2Freplan.redb"] {
        assert_eq!(depot.call("GET", &format!("{PARENT}{path}"), "").1["error"]["status"], "NOT_FOUND");
    }
}

#[test]
fn the_callers_deadline_ends_a_search() {
    let depot = Depot::start("");
    let call = |seconds: &str| {
        let (mut stream, body) = (UnixStream::connect(depot.path("replan.sock")).unwrap(), lasting("900s").to_string());
        let headers = format!("X-Server-Timeout: {seconds}\r\nContent-Length: {}", body.len());
        write!(stream, "POST {PARENT}:optimizeTours HTTP/1.0\r\n{headers}\r\n\r\n{body}").unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        answer
    };
    // A very busy machine may miss the deadline, but must then say so.
    let answer = call("1");
    assert!(answer.contains("\"totalCost\"") || answer.contains("DEADLINE_EXCEEDED"), "{answer}");
    assert!(call("0").starts_with("HTTP/1.0 504"));
    assert!(call("soon").starts_with("HTTP/1.0 400"));
}

#[test]
fn calls_queue_within_a_bound_give_way_to_the_day_and_end_with_their_caller() {
    let depot = Depot::start("google = { solves = 1, queue = 1 }");
    let endless = || depot.request("POST", &format!("{PARENT}:optimizeTours"), lasting("900s").to_string().as_bytes());
    let status = || post(&depot, "optimizeTours", &lasting("0.05s")).1["error"]["status"].clone();
    let solving = endless().unwrap();
    wait_until("a search of low priority", || (0..50).all(|_| call_threads(&depot) == [19]));
    wait_until("the turn to be taken", || status() == "DEADLINE_EXCEEDED");
    let mut waiting = Vec::new();
    wait_until("the queue to fill", || {
        waiting.push(endless().unwrap());
        status() == "RESOURCE_EXHAUSTED"
    });
    assert_eq!(depot.apply(&town_day(0, 2, 8))["lastEvent"], 1);

    drop((solving, waiting));
    wait_until("the lane to clear", || post(&depot, "optimizeTours", &line(2)).0 == 200);
    wait_until("the searches to end", || call_threads(&depot).is_empty());
}

#[test]
fn a_batch_writes_each_answer_and_reports_the_first_failure() {
    let depot = Depot::start("");
    upload(&depot, "three.json", &line(3));
    upload(&depot, "broken.json", &json!({"modle": {}}));
    let models =
        [("b/three.json", "b/out/a.txtpb"), ("b/broken.json", "b/out/b.json"), ("b/three.json", "b/out/c.json")];
    let operation = begin(&depot, "batchOptimizeTours", &batch(&models));
    assert!(operation.starts_with("/v1/projects/depot/locations/global/operations/"));
    let error = &outcome(&depot, &operation)["error"];
    assert!(error["message"].as_str().unwrap().starts_with("modelConfigs[1]: line 1: modle: unknown field"), "{error}");
    assert_eq!((&error["code"], violated_field(error)), (&json!(3), &json!("modle")));
    assert_eq!(depot.names_in("buckets/b/out"), ["a.txtpb", "c.json"]);
    assert_eq!(cost(&download(&depot, "out/c.json")), 6.0);
    assert!(fs::read_to_string(depot.path("buckets/b/out/a.txtpb")).unwrap().contains("request_label: \"line\""));

    let files = json!({"input": {"uri": "gs://b/three.json"}, "output": {"uri": "gs://b/d.json"}});
    assert_eq!(outcome(&depot, &begin(&depot, "OptimizeToursUri", &files))["response"]["output"], files["output"]);
    assert_eq!(cost(&download(&depot, "d.json")), 6.0);
}

#[test]
fn no_path_leaves_the_folder_of_buckets() {
    let depot = Depot::start("");
    upload(&depot, "in.json", &line(1));
    fs::create_dir(depot.path("outside")).unwrap();
    fs::write(depot.path("outside/in.json"), line(1).to_string()).unwrap();
    for path in ["b/../../outside/in.json", "../outside/in.json", "/outside/in.json", "b//in.json", "b/", "b", "b/\0"] {
        for model in [(path, "b/out.json"), ("b/in.json", path)] {
            assert_eq!(post(&depot, "batchOptimizeTours", &batch(&[model])).0, 400, "{model:?}");
        }
    }

    symlink(depot.path("outside"), depot.path("buckets/linked")).unwrap();
    symlink(depot.path("outside/in.json"), depot.path("buckets/b/link.json")).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, depot.path("buckets/b/pipe.json"), rustix::fs::Mode::RWXU).unwrap();
    let error_code =
        |model| outcome(&depot, &begin(&depot, "batchOptimizeTours", &batch(&[model])))["error"]["code"].clone();
    assert_eq!(error_code(("linked/in.json", "b/out.json")), 7);
    assert_eq!(error_code(("b/link.json", "b/out.json")), 7);
    assert_eq!(error_code(("b/in.json", "linked/out.json")), 7);
    assert_eq!(error_code(("b/pipe.json", "b/out.json")), 9);
    assert_eq!(error_code(("b/none.json", "b/out.json")), 5);
    assert_eq!(error_code(("b/in.json", "b/link.json")), Value::Null, "the link itself is replaced");
    assert_eq!(depot.names_in("outside"), ["in.json"]);
    assert_eq!(fs::read_to_string(depot.path("outside/in.json")).unwrap(), line(1).to_string());
}

#[test]
fn operations_survive_a_kill_and_a_stop_and_go_on_where_they_were() {
    for signal in [Signal::KILL, Signal::TERM] {
        let mut depot = Depot::start("google = { solves = 1 }");
        let finished = begin(&depot, "optimizeToursLongRunning", &line(2));
        let before = outcome(&depot, &finished);
        assert_eq!(cost(&before["response"]), 4.0);
        upload(&depot, "first.json", &line(3));
        upload(&depot, "second.json", &lasting("900s"));
        let models = [("b/first.json", "b/1.json"), ("b/first.json", "b/2.json"), ("b/second.json", "b/3.json")];
        let running = begin(&depot, "batchOptimizeTours", &batch(&models));
        depot.wait_for_file("buckets/b/2.json");
        let queued = begin(&depot, "optimizeToursLongRunning", &line(5));

        depot.end(signal);
        assert!(!depot.path("buckets/b/3.json").exists(), "a search that was cut short leaves no answer");
        fs::remove_file(depot.path("buckets/b/1.json")).unwrap();
        upload(&depot, "second.json", &line(4));
        depot.resume();
        assert_eq!(depot.get(&finished), before);
        assert_eq!(outcome(&depot, &running)["error"], Value::Null);
        assert_eq!(cost(&download(&depot, "3.json")), 8.0);
        assert!(!depot.path("buckets/b/1.json").exists(), "what was done is not done again");
        assert_eq!(cost(&outcome(&depot, &queued)["response"]), 10.0);
    }
}

#[test]
fn an_instance_answers_for_and_cancels_the_operations_of_another() {
    let first = Depot::start("google = { solves = 1, queue = 0 }");
    let operation = begin(&first, "optimizeToursLongRunning", &lasting("900s"));
    assert_eq!(post(&first, "optimizeToursLongRunning", &line(1)).0, 429);
    let second = Depot::start(&format!("google.operations = {:?}", first.path("operations")));
    assert_eq!(second.get(&operation)["done"], Value::Null);

    assert_eq!(second.call("POST", &format!("{operation}:cancel"), "{}"), (200, json!({})));
    assert_eq!(first.get(&operation)["error"]["code"], 1);
    wait_until("the search to stop", || call_threads(&first).is_empty());
    assert!(!second.log().contains("resuming"));
    assert_eq!(first.call("DELETE", &operation, ""), (200, json!({})));
    assert_eq!(second.call("GET", &operation, "").0, 404);
}

#[test]
fn finished_operations_expire() {
    let mut depot = Depot::start("");
    let operation = begin(&depot, "optimizeToursLongRunning", &line(1));
    outcome(&depot, &operation);
    let result = depot.path("operations").join(operation.rsplit('/').next().unwrap()).join("result");
    fs::File::open(result).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    depot.end(Signal::TERM);
    depot.resume();
    wait_until("it to expire", || depot.call("GET", &operation, "").0 == 404);
}

#[test]
fn operations_are_listed_by_parent_state_and_page() {
    let depot = Depot::start("");
    let names = |page: &Value| -> Vec<String> {
        items(&page["operations"]).iter().map(|own| format!("/v1/{}", own["name"].as_str().unwrap())).collect()
    };
    let list = |query: &str| depot.get(&format!("{PARENT}/operations?{query}"));
    assert_eq!(list(""), json!({}));
    let mut finished = [1, 2, 3].map(|stops| begin(&depot, "optimizeToursLongRunning", &line(stops)));
    finished.sort();
    let outcomes = finished.each_ref().map(|operation| outcome(&depot, operation));
    let running = begin(&depot, "optimizeToursLongRunning", &lasting("900s"));

    let first = list("filter=done%3Dtrue&pageSize=2");
    assert_eq!(items(&first["operations"]), &outcomes[..2]);
    let second = list(&format!("filter=done%3Dtrue&pageSize=2&pageToken={}", first["nextPageToken"].as_str().unwrap()));
    assert_eq!(second, json!({"operations": outcomes[2..]}));
    assert_eq!(names(&list("filter=done%3Dfalse")), [running]);
    assert_eq!(names(&depot.get(&format!("{PARENT}/locations/global/operations"))).len(), 4);
    for elsewhere in ["/v1/projects/dep/operations", "/v1/projects/depot/locations/eu/operations"] {
        assert_eq!(depot.get(elsewhere), json!({}));
    }
    for (field, value) in [("filter", "old"), ("pageSize", "-1"), ("pageSize", "x"), ("pageToken", ".."), ("by", "id")]
    {
        let (_, body) = depot.call("GET", &format!("{PARENT}/operations?{field}={value}"), "");
        assert_eq!(violated_field(&body["error"]), field);
    }
}

#[test]
fn a_timeout_too_short_for_any_plan_is_a_missed_deadline() {
    let (depot, request) = (Depot::start(""), lasting("0.001s"));
    let (code, body) = post(&depot, "optimizeTours", &request);
    assert_eq!((code, &body["error"]["status"]), (504, &json!("DEADLINE_EXCEEDED")), "{body}");
    assert_eq!(outcome(&depot, &begin(&depot, "optimizeToursLongRunning", &request))["error"]["code"], 4);
}
