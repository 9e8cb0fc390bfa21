//! Faults inside the daemon, and a clock that misbehaves.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;
use serde_json::json;

use crate::common::{Depot, position, seconds, town_day, wait_until};
use crate::depot_with_day;

fn order_fault(depot: &Depot, fault: &str) {
    fs::write(depot.path("faults.new"), fault).unwrap();
    fs::rename(depot.path("faults.new"), depot.path("faults")).unwrap();
}

#[test]
fn a_panic_in_the_search_keeps_the_repaired_plan() {
    let depot = depot_with_day("");
    order_fault(&depot, "panic search");
    assert_eq!(depot.apply(&position(1))["lastEvent"], 2);
    depot.wait_for_problem("the search failed: internal error: a fault ordered at search");
    order_fault(&depot, "");
    depot.apply(&position(2));
    assert_eq!(depot.get("/v1/status")["problems"], json!([]));
}

#[test]
fn the_last_resort_is_a_problem_until_the_route_has_its_rules_back() {
    let depot = depot_with_day("");
    order_fault(&depot, "refuse limits");
    assert_eq!(depot.apply(&position(1))["lastEvent"], 2);
    depot.wait_for_problem("closed, and planned without their rules: a refusal that was ordered");
    order_fault(&depot, "");
    depot.apply(&position(2));
    assert_eq!(depot.get("/v1/status")["problems"], json!([]));
}

#[test]
fn a_panic_in_a_repair_keeps_the_event_and_the_last_good_plan() {
    let mut depot = depot_with_day("");
    let before = depot.get("/v1/plan");
    order_fault(&depot, "panic repair");
    assert_eq!(depot.call("POST", "/v1/events", &position(1).to_string()).1["results"][0]["status"], "applied");
    depot.wait_for_problem("the latest plan is withheld");
    assert_eq!((depot.get("/v1/plan"), depot.call("GET", "/v1/plan?event=2", "").0), (before, 500));
    depot.end(Signal::KILL);
    order_fault(&depot, "");
    depot.resume();
    assert_eq!(depot.get("/v1/plan?event=2")["lastEvent"], 2);
}

#[test]
fn an_event_that_panics_the_day_is_set_aside_and_its_neighbours_apply() {
    let depot = depot_with_day("");
    order_fault(&depot, "panic e-2");
    depot.drop_file("a.json", json!([position(1), position(2), position(3)]).to_string());
    assert_eq!(depot.report_on("a.json")["cause"], "internal error: a fault ordered at e-2");
    assert_eq!(depot.logged_ids(), ["e-1", "e-3"]);
}

#[test]
fn a_file_that_aborts_the_daemon_is_set_aside_after_the_second_time() {
    let mut depot = depot_with_day("inbox.settle = '0s'");
    depot.end(Signal::TERM);
    order_fault(&depot, "abort e-2");
    (1..=3).for_each(|number| depot.drop_file(&format!("{number}.json"), position(number).to_string()));
    for _ in 0..2 {
        depot.spawn(depot.command().current_dir(depot.path("")));
        assert_eq!(depot.wait_for_end().signal(), Some(Signal::ABORT.as_raw()));
    }
    depot.resume();
    depot.wait_for_file("done/3.json");
    assert!(depot.report_on("2.json")["cause"].as_str().unwrap().contains("crashed twice"));
    assert_eq!(depot.logged_ids(), ["e-1", "e-3"]);
}

#[test]
fn a_clock_that_steps_back_takes_neither_the_day_nor_its_plans_with_it() {
    let mut depot = Depot::start("clock = 'system'");
    let reached_s = seconds(&depot.apply(&town_day(jiff::Timestamp::now().as_second() - 7200, 2, 8))["time"]);
    order_fault(&depot, "clock -3600");
    for number in 1..=2 {
        depot.drop_file("a.json", position(number).to_string());
        wait_until("the file to be done", || depot.names_in("done").len() == number as usize);
        assert!(seconds(&depot.get("/v1/status")["time"]) >= reached_s);
        assert!(seconds(&depot.get("/v1/plan")["time"]) >= reached_s);
        depot.end(Signal::KILL);
        depot.resume();
    }
}
