//! The daemon's side of a service manager: notifications, reloading, passed sockets and logs.

use std::fs::{self, File};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{UnixDatagram, UnixListener};
use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, PATIENCE, REPLAN, town_day, wait_until};
use crate::depot_with_day;

/// Waits for a notification with a line that starts so, and returns all of it.
fn hear(socket: &UnixDatagram, start: &str) -> String {
    let mut buffer = [0; 4096];
    let mut notifications = std::iter::repeat_with(|| {
        let length = socket.recv(&mut buffer).unwrap();
        String::from_utf8(buffer[..length].to_vec()).unwrap()
    });
    let began = std::time::Instant::now();
    notifications.find(|text| began.elapsed() > PATIENCE || text.lines().any(|line| line.starts_with(start))).unwrap()
}

#[test]
fn it_reports_readiness_life_status_reloading_and_stopping() {
    let mut depot = Depot::prepare("");
    let socket = UnixDatagram::bind(depot.path("notify")).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut command = depot.command_after("export WATCHDOG_PID=$$");
    depot.spawn(command.env("NOTIFY_SOCKET", depot.path("notify")).env("WATCHDOG_USEC", "400000"));
    hear(&socket, "READY=1");
    assert_eq!(depot.get("/v1/status")["state"], "idle");
    for _ in 0..2 {
        assert_eq!(hear(&socket, "WATCHDOG=1").trim(), "WATCHDOG=1");
    }
    depot.drop_file("day.json", town_day(DAY_START_S, 2, 8).to_string());
    assert_eq!(hear(&socket, "STATUS=Plan").trim(), "STATUS=Plan 1 after event 1: 8 shipments, 0 late, 0 unplanned");
    depot.signal(Signal::HUP);
    assert!(hear(&socket, "RELOADING=1").contains("MONOTONIC_USEC="));
    hear(&socket, "READY=1");
    depot.signal(Signal::TERM);
    assert_eq!(hear(&socket, "STOPPING=1").trim(), "STOPPING=1");
    assert!(depot.wait_for_end().success());
}

#[test]
fn a_first_plan_feeds_the_watchdog_and_holds_up_no_query() {
    let mut depot = Depot::prepare("");
    let socket = UnixDatagram::bind(depot.path("notify")).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    depot.drop_file("day.json", town_day(DAY_START_S, 200, 2000).to_string());
    let mut command = depot.command_after("export WATCHDOG_PID=$$");
    // A sign of life is then always due.
    depot.spawn(command.env("NOTIFY_SOCKET", depot.path("notify")).env("WATCHDOG_USEC", "4"));
    hear(&socket, "READY=1");
    // The daemon waits while its notifications are not read, so it cannot finish between one query and the next.
    while depot.get("/v1/status")["state"] != "solving" {
        hear(&socket, "WATCHDOG=1");
    }
    for _ in 0..500 {
        hear(&socket, "WATCHDOG=1");
    }
    assert_eq!(depot.get("/v1/status")["planVersion"], 0);
    hear(&socket, "STATUS=Plan 1 ");
}

#[test]
#[cfg(debug_assertions)]
fn a_loop_that_hangs_starves_the_watchdog() {
    let mut depot = Depot::prepare("");
    let socket = UnixDatagram::bind(depot.path("notify")).unwrap();
    socket.set_nonblocking(true).unwrap();
    let count_notifications = || std::iter::from_fn(|| socket.recv(&mut [0; 4096]).ok()).count();
    fs::write(depot.path("faults"), "hang repair").unwrap();
    depot.drop_file("day.json", town_day(DAY_START_S, 2, 8).to_string());
    let mut command = depot.command_after("export WATCHDOG_PID=$$ WATCHDOG_USEC=4000");
    depot.spawn(command.env("NOTIFY_SOCKET", depot.path("notify")).env("REPLAN_TEST_FAULTS", depot.path("faults")));
    wait_until("the hang", || count_notifications() == 0 && depot.log().contains("a hang ordered"));
    count_notifications();
    for _ in 0..200 {
        assert_eq!(depot.get("/v1/status")["state"], "solving");
    }
    assert_eq!(count_notifications(), 0);
}

#[test]
fn hup_takes_a_good_config_and_survives_a_bad_one() {
    let depot = depot_with_day("");
    depot.configure("time_zon = 'Europe/Oslo'");
    depot.signal(Signal::HUP);
    depot.wait_for_problem("did you mean time_zone?");
    depot.configure("time_zone = 'Europe/Oslo'");
    depot.signal(Signal::HUP);
    wait_until("the new zone", || depot.get("/v1/status")["timeZone"] == "Europe/Oslo");
    assert_eq!(depot.get("/v1/status")["problems"], json!([]));
    depot.configure("socket = 'elsewhere.sock'");
    depot.signal(Signal::HUP);
    depot.wait_for_problem("need a restart");
}

#[test]
fn a_passed_socket_is_served_and_left_in_place() {
    let mut depot = Depot::prepare("socket = 'unused.sock'");
    let listener = UnixListener::bind(depot.path("replan.sock")).unwrap();
    let mut command = depot.command_after("exec 3<&0 0</dev/null; export LISTEN_PID=$$ LISTEN_FDS=1");
    depot.spawn(command.stdin(OwnedFd::from(listener)));
    // No waiting for the daemon: the connection queues until it is up.
    assert_eq!(depot.get("/v1/status")["lastEvent"], 0);
    assert!(!depot.path("unused.sock").exists());
    assert!(depot.end(Signal::TERM).success() && depot.path("replan.sock").exists());
}

#[test]
fn clients_find_a_passed_socket_by_folder_and_by_config() {
    let mut depot = Depot::prepare("");
    let listener = UnixListener::bind(depot.path("elsewhere.sock")).unwrap();
    let mut command = depot.command_after("exec 3<&0 0</dev/null; export LISTEN_PID=$$ LISTEN_FDS=1");
    depot.spawn(command.stdin(OwnedFd::from(listener)));
    wait_until("the daemon to start", || depot.log().contains("watching"));
    for (flag, name) in [("--dir", ""), ("--config", "replan.toml")] {
        let output = Command::new(REPLAN).args(["status", "--json", flag]).arg(depot.path(name)).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["lastEvent"], 0);
    }
    depot.end(Signal::TERM);
    depot.resume();
    assert!(depot.run(&["status"]).status.success() && !depot.path("replan.sock.passed").exists());
}

#[test]
fn in_the_journal_a_line_has_a_priority_and_no_time() {
    let depot = Depot::prepare("");
    let journal = File::create(depot.path("journal")).unwrap();
    let stream = journal.metadata().map(|stream| format!("{}:{}", stream.dev(), stream.ino())).unwrap();
    depot.drop_file("bad.json", "[1]");
    let mut child = depot.command().env("JOURNAL_STREAM", stream).stderr(journal).spawn().unwrap();
    depot.wait_for_file("rejected/bad.json");
    drop((child.kill(), child.wait()));
    let log = fs::read_to_string(depot.path("journal")).unwrap();
    assert!(log.starts_with("<6>watching ") && log.contains("\n<4>bad.json: line 1: "), "{log}");
}

#[test]
fn a_json_log_is_one_object_a_line() {
    let mut depot = depot_with_day("log.format = 'json'");
    depot.end(Signal::TERM);
    let records: Vec<Value> = depot.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let plan = records.iter().find(|record| record["message"] == "plan 1").unwrap();
    assert_eq!((&plan["level"], &plan["event"], &plan["late"]), (&json!("INFO"), &json!(1), &json!(0)));
}
