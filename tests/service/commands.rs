//! `replan solve` and `replan check`.

use std::fs::{self, File};
use std::process::Command;

use serde_json::{Value, json};

use crate::mock_osrm::{MockOsrm, Mood, SHAPE};
use crate::requests::{cost, lasting, legs, line, order, town, warnings};

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Ran {
    fn response(&self) -> Value {
        assert_eq!(self.code, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Runs the command in a folder that holds `files`; the first is also its stdin.
fn replan(arguments: &str, files: &[(&str, &[u8])]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_replan"));
    command.args(arguments.split(' ')).current_dir(&folder).stdin(File::open(folder.path().join(files[0].0)).unwrap());
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap(), stdout, stderr }
}

fn solve(options: &str, request: &Value) -> Ran {
    replan(format!("solve - {options}").trim(), &[("request", request.to_string().as_bytes())])
}

fn on_roads(mock: &MockOsrm, arguments: &str, request: &Value, response: &Value) -> Ran {
    let (config, request, response) =
        (format!("travel.osrm = {:?}", mock.url), request.to_string(), response.to_string());
    let files = [("request", request.as_bytes()), ("response", response.as_bytes()), ("config", config.as_bytes())];
    replan(&format!("{arguments} --config config"), &files)
}

#[test]
fn solve_prints_the_response_and_one_line_of_log() {
    let ran = solve("--iterations 500", &line(12));
    assert_eq!(cost(&ran.response()), 24.0);
    assert!(
        ran.stderr.starts_with("replan: cost=24.00 vehicles=1 skipped=0 iterations=500 seconds="),
        "{}",
        ran.stderr
    );
    assert_eq!(ran.stderr.lines().count(), 1);
}

#[test]
fn a_request_reads_the_same_as_utf16_and_as_a_text_proto() {
    let text = "# One stop\nuse_geodesic_distances: true geodesic_meters_per_second: 10
        model { vehicles { fixed_cost: 7 } shipments { pickups { arrival_location { latitude: 1 } } } }";
    assert_eq!(cost(&replan("solve request", &[("request", text.as_bytes())]).response()), 7.0);
    let wide: Vec<u8> = format!("\u{feff}{}", line(3)).encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(cost(&replan("solve request", &[("request", &wide)]).response()), 6.0);
}

#[test]
fn iterations_give_the_same_bytes_whatever_the_timeouts() {
    let mut request = town(40);
    let first = solve("--iterations 300 --seed 5", &request).stdout;
    assert_eq!(solve("--iterations 300 --seed 5 --timeout 10m", &request).stdout, first);
    request["timeout"] = json!("0.000001s");
    assert_eq!(solve("--iterations 300 --seed 5", &request).stdout, first);
    assert!(first.contains("\"visits\""));
}

#[test]
fn an_endless_search_ends_at_the_timeout_of_the_flag_or_else_the_request() {
    assert_eq!(solve("--timeout 200ms", &lasting("86400s")).response()["requestLabel"], "line");
    assert_eq!(solve("--threads 2", &lasting("0.2s")).response()["requestLabel"], "line");
}

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    let mut invalid = line(2);
    invalid["model"]["shipments"][1]["penaltyCost"] = json!(-1);
    for (ran, cause) in [
        (solve("", &invalid), "stdin: shipments[1].penaltyCost: "),
        (replan("solve request", &[("request", b"{\n\"modle\": {}}")]), "request: line 2: modle: unknown field"),
        (replan("solve request", &[("request", b"")]), "request: line 1: "),
        (replan("solve missing", &[("request", b"")]), "missing: No such file"),
        (replan("check - -", &[("request", b"")]), "only one of"),
        (solve("--timeout soon", &line(2)), "such as 500ms"),
        (solve("--threads 0", &line(2)), "--threads"),
    ] {
        assert_eq!((ran.code, &*ran.stdout), (2, ""));
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[test]
fn check_passes_an_answer_and_lists_the_faults_of_a_doctored_one() {
    let mut response = solve("", &line(3)).response();
    let check = |response: &Value| {
        replan(
            "check request response",
            &[("request", line(3).to_string().as_bytes()), ("response", response.to_string().as_bytes())],
        )
    };
    assert_eq!(check(&response).stdout, "The plan breaks no rule. Cost: 6.00. Skipped shipments: 0.\n");
    response["routes"][0]["transitions"][0]["travelDuration"] = json!("1s");
    let ran = check(&response);
    assert_eq!(ran.code, 1);
    assert!(ran.stdout.starts_with("route 0: "), "{}", ran.stdout);
    assert_eq!(ran.stderr, format!("replan: the plan has {} faults\n", ran.stdout.lines().count()));
}

#[test]
fn solve_and_check_use_the_roads_of_the_config() {
    let mock = MockOsrm::start(100);
    let mut request = town(8);
    request["populateTransitionPolylines"] = json!(true);
    request["model"]["shipments"].as_array_mut().unwrap().push(order("at-sea", (61.0, 7.0)));
    let ran = on_roads(&mock, "solve request", &request, &Value::Null);
    let response = ran.response();
    let (planned, own) = legs(&response);
    assert_eq!((planned.len(), planned), (9, own));
    assert_eq!(response["routes"][0]["transitions"][0]["routePolyline"]["points"], SHAPE.0);
    assert_eq!(response["skippedShipments"][0]["label"], "at-sea");
    assert!(ran.stderr.contains("shipment \"at-sea\" has a place 1930000 m from the nearest road"), "{}", ran.stderr);
    assert_eq!(on_roads(&mock, "check request response", &request, &response).code, 0);

    mock.set(Mood::Down);
    let estimated = on_roads(&mock, "solve request", &request, &Value::Null).response();
    assert_eq!(warnings(&estimated), ["TRAVEL_IS_ESTIMATED", "POLYLINES_ARE_STRAIGHT"]);
    assert!(on_roads(&mock, "check request response", &request, &response).stdout.contains("cannot be checked"));
    mock.set(Mood::Garbled);
    assert!(on_roads(&mock, "solve request", &request, &Value::Null).stderr.contains("does not match the question"));
    mock.set(Mood::Up);
    assert_eq!(on_roads(&mock, "check request response", &request, &estimated).code, 1);
}

#[test]
fn an_off_map_order_is_unplanned_even_for_a_vehicle_that_starts_and_ends_anywhere() {
    let request = json!({"model": {"vehicles": [{}], "shipments": [order("at-sea", (61.0, 7.0))]}});
    let response = on_roads(&MockOsrm::start(100), "solve request", &request, &Value::Null).response();
    assert_eq!(response["skippedShipments"][0]["label"], "at-sea");
    assert_eq!(warnings(&response), ["PLACE_IS_OFF_THE_MAP"]);
}

#[test]
fn a_stalled_server_does_not_hold_solve_past_its_timeout() {
    let mock = MockOsrm::start(100);
    mock.set(Mood::Stalled);
    let ran = on_roads(&mock, "solve request --timeout 400ms", &town(3), &Value::Null);
    assert!(ran.stderr.contains("the road server has not answered yet"), "{}", ran.stderr);
}
