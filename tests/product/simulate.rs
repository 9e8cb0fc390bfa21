use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::common::{DAY_START_S, Depot, REPLAN, items, town_day};

fn with_request(depot: Depot) -> Depot {
    fs::write(depot.path("day.json"), town_day(DAY_START_S, 4, 16).to_string()).unwrap();
    depot
}

#[test]
fn the_report_agrees_with_the_daemon_also_on_a_second_run() {
    let depot = with_request(Depot::start(""));
    for _ in 0..2 {
        let (events_before, version_before) = (depot.last_event(), depot.get("/v1/status")["planVersion"].clone());
        let arguments =
            ["simulate", "day.json", "--json", "--seed", "3", "--breakdowns", "1", "--cancellations", "0.2"];
        let report: Value = serde_json::from_str(&depot.output_of(&arguments)).unwrap();
        assert_eq!(report["events"]["applied"], depot.last_event() - events_before, "{report}");

        let routes = depot.get("/v1/routes");
        let stops = || items(&routes["routes"]).iter().flat_map(|route| items(&route["stops"]));
        let delivered =
            stops().filter(|stop| stop["kind"] == "delivery" && stop["state"] == "done" && stop["note"] != "failed");
        assert_eq!((&report["orders"], &report["served"]), (&16.into(), &delivered.count().into()), "{report}");
        assert!(report["served"].as_u64() > Some(0) && report["cost"].as_f64() > Some(0.0), "{report}");
        assert_eq!(report["lateSeconds"], stops().map(|stop| stop["lateSeconds"].as_i64().unwrap()).sum::<i64>());

        let changes = depot.get(&format!("/v1/changes?since={version_before}"));
        let is_move = |change: &&Value| change["kind"] == "moved" && change["cause"]["type"] != "day_started";
        assert_eq!(report["vehicleChanges"], items(&changes["changes"]).iter().filter(is_move).count(), "{report}");
    }
}

#[test]
fn with_no_daemon_named_it_brings_its_own() {
    let depot = with_request(Depot::start(""));
    let mut command = Command::new(REPLAN);
    command.args(["simulate", "day.json", "--failures", "0", "--cancellations", "0", "--breakdowns", "0"]);
    let output = command.current_dir(depot.path("")).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(
        text.starts_with("Orders served") && text.contains(" of 16") && text.contains("Changed vehicle"),
        "{output:?}"
    );
    assert_eq!(depot.last_event(), 0, "the daemon in the current folder is left alone");
}

#[test]
fn a_working_daemon_and_a_bad_request_are_refused() {
    let depot = with_request(Depot::start("clock = \"system\""));
    let output = depot.run(&["simulate", "day.json"]);
    assert_eq!((output.status.code(), depot.last_event()), (Some(2), 0));
    assert!(String::from_utf8_lossy(&output.stderr).contains("clock = \"events\""));

    let depot = Depot::start("");
    fs::write(depot.path("day.json"), r#"{"model": {"shipments": [{}]}}"#).unwrap();
    let output = depot.run(&["simulate", "day.json"]);
    assert_eq!((output.status.code(), depot.last_event()), (Some(2), 0));
    assert!(String::from_utf8_lossy(&output.stderr).contains("shipments[0]"), "{output:?}");
}
