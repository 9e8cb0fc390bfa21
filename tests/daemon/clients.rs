//! The client commands, as a dispatcher reads them.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, REPLAN, order, position, town_day, wait_until};
use crate::depot_with_day;

/// One van, and one order ten minutes from the depot.
fn tiny_day(van: &str, order: &str) -> Value {
    json!({"label": "monday", "model": {
        "globalStartTime": "2027-03-01T08:00:00Z", "globalEndTime": "2027-03-01T16:00:00Z",
        "vehicles": [{"label": van, "startTags": ["depot"], "endTags": ["depot"], "costPerKilometer": 1,
                      "loadLimits": {"kg": {"maxLoad": 10}}}],
        "shipments": [parcel(order, 4)],
        "durationDistanceMatrixSrcTags": ["depot", "mill"], "durationDistanceMatrixDstTags": ["depot", "mill"],
        "durationDistanceMatrices": [{"rows": [
            {"durations": ["0s", "600s"], "meters": [0, 4000]}, {"durations": ["600s", "0s"], "meters": [4000, 0]},
        ]}],
    }})
}

fn parcel(label: &str, kg: u32) -> Value {
    json!({"label": label, "deliveries": [{"tags": ["mill"], "duration": "300s"}], "loadDemands": {"kg": {"amount": kg}}})
}

fn complaint(depot: &Depot, arguments: &[&str]) -> (Option<i32>, String) {
    let output = depot.run(arguments);
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn tables_show_the_day_in_the_depots_time() {
    let depot = Depot::start("time_zone = 'Europe/Amsterdam'");
    depot.apply(&tiny_day("van 1/a", "flour"));
    let status = "\
State   idle
Time    2027-03-01 09:00:00 CET
Day     monday (1 vehicles, 1 shipments)
Events  1 on disk, 1 in the plan
Plan    version 1: cost 8.00, 0 late, 0 unplanned
";
    assert_eq!(depot.output_of(&["status"]), status);
    let route = "\
Plan 1, 2027-03-01 09:00:00 CET

van 1/a: at start, 1 stops, 8.0 km
TIME   STOP      SHIPMENT  STATE  LOAD  PLACE
09:00  start                      4 kg  depot
09:10  delivery  flour     free   0 kg  mill
09:25  end                              depot
";
    assert_eq!([depot.output_of(&["routes"]), depot.output_of(&["routes", "van 1/a"])], [route, route]);
    assert_eq!(depot.output_of(&["days"]), "STARTED  LABEL   EVENTS  PLANS\n09:00    monday  1-1     1-1\n");

    fs::write(depot.path("salt.json"), parcel("salt", 1).to_string()).unwrap();
    assert!(depot.output_of(&["quote", "salt.json"]).starts_with("VEHICLE  ETA    ADDED COST\nvan 1/a  09:1"));
    depot.apply(&json!({"type": "shipment_added", "shipment": parcel("anvil", 50)}));
    assert_eq!(
        depot.output_of(&["changes", "--since", "1"]),
        "09:00  plan 2  anvil is unplanned  (event 2: shipment_added anvil)\n"
    );
    let anvil = depot.output_of(&["shipment", "anvil"]);
    assert!(anvil.contains("State     unplanned\n") && anvil.contains("\nvan 1/a  impossible  "), "{anvil}");
    assert!(depot.output_of(&["routes"]).contains("WITHOUT A PLACE  STATE      REASON\nanvil            unplanned  "));
}

#[test]
fn json_is_the_daemons_own_answer() {
    let depot = depot_with_day("");
    let commands: [(&[&str], &str); 5] = [
        (&["status"], "/v1/status"),
        (&["routes"], "/v1/routes"),
        (&["routes", "van-1"], "/v1/routes/van-1"),
        (&["shipment", "order-2"], "/v1/shipments/order-2"),
        (&["changes", "--since", "0"], "/v1/changes?since=0"),
    ];
    for (arguments, path) in commands {
        let printed = depot.output_of(&[arguments, &["--json"]].concat());
        assert_eq!(serde_json::from_str::<Value>(&printed).unwrap(), depot.get(path));
    }
}

#[test]
fn send_reports_each_file_and_knows_one_that_came_through_the_inbox() {
    let depot = Depot::start("");
    depot.drop_file("day.json", town_day(DAY_START_S, 1, 2).to_string());
    depot.wait_for_file("done/day.json");
    fs::write(depot.path("mixed.jsonl"), format!("{}\n{{\"type\": \"lunch\"}}", position(1))).unwrap();
    fs::write(depot.path("cut.json"), "{").unwrap();
    let output = depot.run(&["send", "done/day.json", "absent.json", "cut.json", "mixed.jsonl"]);
    let printed = "done/day.json: 1 duplicate, last event 1\nmixed.jsonl: 1 applied, 1 rejected, last event 2\n";
    assert_eq!((output.status.code(), &*String::from_utf8(output.stdout).unwrap()), (Some(2), printed));
    let complaints = String::from_utf8(output.stderr).unwrap();
    for expected in ["absent.json: No such file", "cut.json: line 1: ", "mixed.jsonl: line 2: type: "] {
        assert!(complaints.contains(expected), "{complaints}");
    }
}

#[test]
fn watch_prints_changes_until_the_daemon_stops() {
    let mut depot = depot_with_day("");
    let since = depot.get("/v1/plan")["version"].to_string();
    let mut command = Command::new(REPLAN);
    command.args(["watch", "--since", &since]).env("REPLAN_SOCKET", depot.path("replan.sock"));
    let mut watch = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    depot.apply(&json!({"type": "shipment_added", "shipment": order(8)}));
    let mut lines = BufReader::new(watch.stdout.take().unwrap()).lines().map(Result::unwrap);
    let line = lines.find(|line| line.contains("order-8 goes to van-")).unwrap();
    assert!(line.ends_with("(event 2: shipment_added order-8)"), "{line}");
    depot.end(Signal::TERM);
    assert_eq!(watch.wait().unwrap().code(), Some(1));
}

#[test]
fn failures_say_what_to_do_and_set_the_exit_code() {
    let mut depot = depot_with_day("");
    let unknown = "replan: there is no vehicle \"van1\"; the nearest is \"van-1\"\n";
    assert_eq!(complaint(&depot, &["routes", "van1"]), (Some(1), unknown.to_owned()));
    depot.end(Signal::TERM);
    let (code, text) = complaint(&depot, &["status"]);
    assert!(
        code == Some(1) && text.contains("no daemon answers at ./replan.sock") && text.contains("replan run"),
        "{text}"
    );

    let check = || Command::new(REPLAN).args(["config", "check"]).arg(depot.path("replan.toml")).output().unwrap();
    assert!(String::from_utf8(check().stdout).unwrap().contains("\nclock = \"events\"\n"));
    depot.configure("search.thread = 4");
    for output in [check(), depot.command().output().unwrap()] {
        assert_eq!(output.status.code(), Some(2));
        assert!(
            String::from_utf8(output.stderr).unwrap().contains("search.thread: unknown key; did you mean threads?")
        );
    }
}

#[test]
fn control_characters_reach_no_terminal_and_no_log() {
    const NASTY: &str = "a\u{1b}[2J\n\r\u{7}\u{9b}\u{7f}\u{202e}z";
    for format in ["text", "json"] {
        let mut depot = Depot::start(&format!("log = {{ level = 'debug', format = '{format}' }}"));
        let mut day = tiny_day(NASTY, NASTY);
        day["label"] = json!(NASTY);
        depot.apply(&day);
        depot.apply(&json!({"type": "shipment_added", "id": NASTY, "shipment": parcel(&NASTY[1..], 50)}));
        depot.drop_file(NASTY, json!({"type": "vehicle_departed", "vehicle": NASTY[1..], NASTY: 1}).to_string());
        depot.wait_for_file(&format!("rejected/{NASTY}"));
        let sent = format!("rejected/{NASTY}");
        let commands: [&[&str]; 9] = [
            &["status"],
            &["days"],
            &["routes"],
            &["routes", "--json"],
            &["routes", &NASTY[1..]],
            &["shipment", &NASTY[1..]],
            &["changes"],
            &["export"],
            &["send", &sent],
        ];
        let outputs =
            commands.map(|arguments| depot.run(arguments)).map(|output| [output.stdout, output.stderr].concat());
        depot.end(Signal::TERM);
        for text in outputs.map(|bytes| String::from_utf8(bytes).unwrap()).into_iter().chain([depot.log()]) {
            let is_raw = |letter: char| letter != '\n' && letter.is_control() || letter == '\u{202e}';
            assert!(text.contains("[2J") && !text.contains("[2J\n") && !text.contains(is_raw), "{text:?}");
        }
    }
}

#[test]
fn a_folder_alone_is_enough_however_long_its_path() {
    let mut depot = Depot::prepare("");
    let dir = depot.path(&"long/".repeat(30));
    depot.spawn(Command::new(REPLAN).arg("run").arg("--dir").arg(&dir));
    wait_until("an answer", || {
        Command::new(REPLAN).arg("status").arg("--dir").arg(&dir).output().unwrap().status.success()
    });
    assert!(["inbox", "done", "rejected", "replan.sock", "replan.redb"].iter().all(|name| dir.join(name).exists()));
}
