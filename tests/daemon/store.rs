//! Restarts, a failing disk, damage, backups and exports.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, items, order, position, time, town_day, wait_until};
use crate::depot_with_day;

/// Runs a daemon that must refuse to start, and returns what it says.
fn refusal(mut command: std::process::Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

/// A van has left and made a visit, and an order has come since.
fn depot_at_mid_day() -> Depot {
    let depot = depot_with_day("");
    let plan = depot.get("/v1/plan");
    let route = items(&plan["response"]["routes"]).iter().find(|route| !items(&route["visits"]).is_empty()).unwrap();
    let (van, shipment) = (&route["vehicleLabel"], &route["visits"][0]["shipmentLabel"]);
    depot.apply(&json!({"type": "vehicle_departed", "time": time(DAY_START_S), "vehicle": van}));
    depot.apply(
        &json!({"type": "visit_completed", "time": time(DAY_START_S + 1500), "vehicle": van, "shipment": shipment}),
    );
    depot.apply(&json!({"type": "shipment_added", "id": "new", "shipment": order(8)}));
    depot
}

fn answers(depot: &Depot) -> [Value; 4] {
    ["/v1/plan", "/v1/plan/request", "/v1/routes", "/v1/changes?since=0"].map(|path| depot.get(path))
}

#[test]
fn the_last_plan_is_served_straight_after_any_kind_of_stop() {
    let mut depot = depot_at_mid_day();
    let before = answers(&depot);
    for signal in [Signal::KILL, Signal::TERM, Signal::INT] {
        let is_clean = depot.end(signal).success();
        assert_eq!((is_clean, depot.path("replan.sock").exists()), (signal != Signal::KILL, signal == Signal::KILL));
        depot.resume();
        assert_eq!(answers(&depot), before);
        assert_eq!(depot.get("/v1/status")["state"], "idle");
    }
}

#[test]
fn a_search_that_a_kill_cut_short_is_taken_up_again() {
    let mut depot = Depot::start("search.first_plan = '1h'");
    depot.call("POST", "/v1/events", &town_day(DAY_START_S, 8, 60).to_string());
    depot.end(Signal::KILL);
    // A busy machine gives the search a few hundredths of this.
    depot.configure("search.first_plan = '2s'");
    depot.resume();
    wait_until("a better plan", || depot.get("/v1/status")["planVersion"] != 1);
    let cost = |path| depot.get(path)["response"]["metrics"]["totalCost"].as_f64().unwrap();
    assert!(cost("/v1/plan") < cost("/v1/plan?version=1"));
}

/// A limit on file size binds root too, and fails a write as a full disk does.
#[cfg(target_os = "linux")]
#[test]
fn on_a_full_disk_files_stay_queries_go_on_and_it_recovers() {
    use rustix::process::{Resource, Rlimit, getrlimit, prlimit};
    let depot = depot_with_day("");
    let (before, usual) = (answers(&depot), getrlimit(Resource::Fsize));
    prlimit(Some(depot.pid()), Resource::Fsize, Rlimit { current: Some(0), ..usual }).unwrap();
    depot.drop_file("a.json", position(1).to_string());
    depot.wait_for_problem("File too large");
    let (code, refusal) = depot.call("POST", "/v1/events", &position(2).to_string());
    assert_eq!((code, &refusal["error"]["status"]), (503, &json!("UNAVAILABLE")));
    assert_eq!([depot.get("/v1/plan"), depot.get("/v1/plan/request"), depot.get("/v1/routes")], before[..3]);
    assert_eq!((depot.names_in("inbox"), depot.last_event()), (vec!["a.json".to_owned()], 1));

    prlimit(Some(depot.pid()), Resource::Fsize, usual).unwrap();
    depot.wait_for_file("done/a.json");
    wait_until("the problem to go", || depot.get("/v1/status")["problems"] == json!([]));
    depot.apply(&position(2));
    assert_eq!(depot.logged_ids(), ["e-1", "e-2"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_store_that_cannot_be_written_at_the_start_is_served_and_left_alone() {
    use rustix::process::{Resource, getrlimit, prlimit};
    let mut depot = depot_with_day("");
    let before = answers(&depot);
    depot.end(Signal::KILL);
    let bytes = fs::read(depot.path("replan.redb")).unwrap();
    depot.drop_file("a.json", position(1).to_string());
    depot.spawn(&mut depot.command_after("ulimit -S -f 0"));
    depot.wait_until_up();
    depot.wait_for_problem("events wait until it can be written");
    assert_eq!([depot.get("/v1/plan"), depot.get("/v1/plan/request"), depot.get("/v1/routes")], before[..3]);
    assert!(fs::read(depot.path("replan.redb")).unwrap() == bytes);
    prlimit(Some(depot.pid()), Resource::Fsize, getrlimit(Resource::Fsize)).unwrap();
    depot.wait_for_file("done/a.json");
}

#[test]
fn a_second_daemon_is_refused_and_disturbs_nothing() {
    let depot = depot_with_day("");
    assert!(refusal(depot.command()).contains("replan.redb: the store is in use by another daemon"));
    let other = Depot::prepare(&format!("socket = {:?}", depot.path("replan.sock")));
    assert!(refusal(other.command()).contains("another daemon is listening there"));
    assert_eq!(depot.apply(&position(1))["lastEvent"], 2);
}

#[test]
fn a_damaged_store_is_left_alone_and_a_backup_restores_the_day() {
    let mut depot = depot_at_mid_day();
    let before = answers(&depot);
    depot.output_of(&["backup", "copy.redb"]);
    assert_eq!(depot.run(&["backup", "copy.redb"]).status.code(), Some(2));
    depot.drop_file("later.json", position(1).to_string());
    depot.wait_for_file("done/later.json");
    depot.end(Signal::TERM);

    let mut bytes = fs::read(depot.path("replan.redb")).unwrap();
    let hits: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"visit_completed")).collect();
    hits.into_iter().for_each(|at| bytes[at] = b'V');
    fs::write(depot.path("replan.redb"), &bytes).unwrap();
    assert!(refusal(depot.command()).contains("replan.redb: the store is damaged"));
    assert!(fs::read(depot.path("replan.redb")).unwrap() == bytes);

    fs::rename(depot.path("copy.redb"), depot.path("replan.redb")).unwrap();
    depot.resume();
    assert_eq!(answers(&depot), before);
    depot.output_of(&["send", "done/later.json"]);
    assert_eq!(depot.logged_ids(), ["new", "e-1"]);
}

#[test]
fn the_exported_log_replays_into_the_same_day() {
    let (depot, rehearsal) = (depot_at_mid_day(), Depot::start("departures = 'planned'"));
    let log = depot.output_of(&["export"]);
    assert_eq!(log.lines().count(), 4);
    rehearsal.drop_file("log.jsonl", &log);
    rehearsal.wait_for_file("done/log.jsonl");
    assert_eq!(rehearsal.output_of(&["export"]), log);
}

#[test]
fn a_new_day_archives_the_old_one_until_it_expires() {
    let depot = Depot::start("store.keep_days = 1");
    let matrix_day = json!({"label": "monday", "model": {
        "vehicles": [{"label": "van", "startTags": ["a"], "endTags": ["a"]}],
        "shipments": [{"label": "order", "deliveries": [{"tags": ["b"]}]}],
        "durationDistanceMatrixSrcTags": ["a", "b"], "durationDistanceMatrixDstTags": ["a", "b"],
        "durationDistanceMatrices": [{"rows": [{"durations": ["0s", "70s"]}, {"durations": ["90s", "0s"]}]}],
    }});
    let plan = depot.apply(&matrix_day);
    let (request, log) = (depot.get("/v1/plan/request"), depot.output_of(&["export"]));
    assert_eq!(request["model"]["durationDistanceMatrices"][0]["rows"][1]["durations"][0], "90s");

    depot.apply(&town_day(DAY_START_S, 1, 1));
    assert_eq!(depot.get(&format!("/v1/plan?version={}", plan["version"])), plan);
    assert_eq!(depot.get(&format!("/v1/plan/request?version={}", plan["version"])), request);
    assert_eq!(depot.output_of(&["export", "--day", "1"]), log);
    let monday = &depot.get("/v1/days")["days"][0];
    assert_eq!(
        [&monday["label"], &monday["lastEvent"], &monday["lastVersion"]],
        [&json!("monday"), &json!(1), &plan["version"]]
    );

    depot.apply(&town_day(DAY_START_S + 86_400, 1, 1));
    assert_eq!(items(&depot.get("/v1/days")["days"]).len(), 2);
    assert_eq!(["/v1/plan?version=1", "/v1/events?day=1"].map(|path| depot.call("GET", path, "").0), [404, 404]);
}

#[test]
fn a_store_of_format_1_opens_and_its_day_goes_on() {
    opens_and_goes_on(include_bytes!("format-1.redb"));
}

#[test]
fn a_store_of_format_2_opens_and_its_day_goes_on() {
    opens_and_goes_on(include_bytes!("format-2.redb"));
}

/// `fixture` is a backup of a day like that of [`depot_at_mid_day`]. Every later release must open it.
fn opens_and_goes_on(fixture: &[u8]) {
    let mut depot = Depot::prepare("");
    fs::write(depot.path("replan.redb"), fixture).unwrap();
    depot.resume();
    let (plan, log) = (depot.get("/v1/plan"), depot.output_of(&["export"]));
    assert_eq!((&plan["lastEvent"], log.lines().count()), (&json!(4), 4));
    let visit: Value = serde_json::from_str(log.lines().nth(2).unwrap()).unwrap();
    let stop = &depot.get(&format!("/v1/routes/{}", visit["vehicle"].as_str().unwrap()))["stops"][0];
    assert_eq!(
        (&stop["shipment"], &stop["state"], &stop["endTime"]),
        (&visit["shipment"], &json!("done"), &visit["time"])
    );
    assert_eq!(items(&depot.get("/v1/plan/request?version=1")["model"]["shipments"]).len(), 8);
    assert_eq!(depot.get("/v1/changes?since=0")["changes"][0]["kind"], "new_day");

    let repeated = json!({"type": "shipment_added", "id": "new", "shipment": order(9)});
    assert_eq!(depot.call("POST", "/v1/events", &repeated.to_string()).1["results"][0]["status"], "duplicate");
    assert_eq!(depot.apply(&position(1))["lastEvent"], 5);
    let [first, latest] = ["/v1/plan?version=1", "/v1/plan"].map(|path| depot.get(path));
    depot.end(Signal::KILL);
    depot.resume();
    assert_eq!(["/v1/plan?version=1", "/v1/plan"].map(|path| depot.get(path)), [first, latest]);
}

#[test]
fn nothing_is_acknowledged_while_the_store_is_not_in_its_place() {
    for (moved, is_replaced) in [("data/replan.redb", false), ("data", false), ("data/replan.redb", true)] {
        let mut depot = depot_with_day("store.path = 'data/replan.redb'");
        let post = || depot.call("POST", "/v1/events", &position(1).to_string()).0;
        fs::rename(depot.path(moved), depot.path("away")).unwrap();
        if is_replaced {
            fs::copy(depot.path("away"), depot.path(moved)).unwrap();
        }
        assert_eq!(post(), 503);
        depot.wait_for_problem(if is_replaced { "its file was replaced" } else { "its file was moved or renamed" });
        assert_eq!(depot.get("/v1/plan")["lastEvent"], 1);

        fs::rename(depot.path("away"), depot.path(moved)).unwrap();
        wait_until("the store to be taken up again", || post() == 200);
        depot.end(Signal::KILL);
        depot.resume();
        assert_eq!(depot.logged_ids(), ["e-1"]);
    }
}
