//! Events that are taken back.

use serde_json::{Value, json};

use super::depot::{Depot, is_same_day};
use super::street::*;
use crate::day::Departures;
use crate::views::{report, routes};

fn undo(depot: &mut Depot, clock: &str, event: impl Into<Value>) {
    depot.tell("event_retracted", clock, json!({"event": event.into()}));
    assert!(is_same_day(&depot.replayed(), &depot.day), "the log replays into another day");
}

/// Events 1 and 2.
fn on_the_road() -> Depot {
    let orders = [between(parcel("a", 1, 1), "08:00", "08:30"), parcel("b", 2, 1), parcel("far", 9, 1)];
    let mut depot = day(&[van("van"), spare("spare")], &orders, &[("van", &["a", "b", "far"])]);
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
    depot
}

#[test]
fn a_wrong_tap_is_undone_and_the_drive_goes_on() {
    for (kind, label) in
        [("visit_completed", "far"), ("visit_completed", "a"), ("visit_failed", "a"), ("visit_started", "a")]
    {
        let mut depot = on_the_road();
        depot.tell(kind, "08:06", json!({"vehicle": "van", "shipment": label, "id": "slip"}));
        depot.improve(200);
        undo(&mut depot, "08:07", "slip");
        assert_eq!(
            (depot.sheet(0).as_str(), depot.view(label).state),
            ("a 08:10 b 08:25 far 09:40", "on_board"),
            "{kind}"
        );
    }
}

#[test]
fn a_retraction_can_be_retracted() {
    let mut depot = on_the_road();
    depot.complete("08:15", "van", "a");
    undo(&mut depot, "08:16", 3);
    assert_eq!(depot.try_send(json!({"type": "event_retracted", "event": "3"})), Ok(false));
    undo(&mut depot, "08:17", 4);
    assert_eq!(depot.sheet(0), "[a 08:10] b 08:25 far 09:40");
    undo(&mut depot, "08:18", 5);
    assert_eq!(depot.view("a").state, "on_board");
}

#[test]
fn what_later_events_depend_on_is_refused_with_their_numbers() {
    let mut depot = on_the_road();
    depot.order("08:01", job("new", 1));
    depot.order("08:02", job("newer", 3));
    depot.complete("08:15", "van", "new");
    let mut refusal = |event: Value| depot.refusal("event_retracted", "08:20", json!({"event": event}));
    assert_eq!(
        refusal(json!(3)),
        "event: later events depend on event 3; retract them first: 5 (visit_completed of \"new\")"
    );
    assert!(refusal(json!(1)).contains("started the day") && refusal(json!("nothing")).contains("has no event"));
    undo(&mut depot, "08:20", 5);
    undo(&mut depot, "08:20", 3);
    assert_eq!((depot.day.order_count(), depot.day.find_order("", "new").is_err()), (4, true));
    assert_eq!(depot.view("newer").state, "planned");
    depot.order("08:21", job("new", 5));
    assert_eq!((depot.view("new").state, depot.view("new").history.len()), ("planned", 1));
}

#[test]
fn a_breakdown_and_a_vehicle_that_never_were_leave_no_trace() {
    let mut depot = on_the_road();
    depot.tell("vehicle_added", "08:01", json!({"vehicle": van("hired")}));
    depot.tell("vehicle_added", "08:01", json!({"vehicle": spare("last")}));
    depot.tell("vehicle_broke_down", "08:01", json!({"vehicle": "van", "tag": "p1"}));
    assert_eq!(depot.view("far").vehicle.as_deref(), Some("hired"));
    undo(&mut depot, "08:01", 5);
    undo(&mut depot, "08:01", 3);
    let labels = |depot: &Depot| Vec::from_iter(routes(&depot.day, &depot.plan).into_iter().map(|route| route.vehicle));
    assert_eq!(labels(&depot), ["van", "spare", "last"]);
    assert_eq!(["a", "b", "far"].map(|label| depot.view(label).state), ["on_board"; 3]);
    depot.tell("vehicle_added", "08:02", json!({"vehicle": van("hired")}));
    assert_eq!(labels(&depot), ["van", "spare", "hired", "last"]);
}

#[test]
fn a_departure_that_only_a_retracted_report_showed_goes_with_it_or_to_the_next() {
    for departures in [Departures::Planned, Departures::Reported] {
        let late_shift = with(van("van"), json!({"startTimeWindows": [window("10:00", "10:00")]}));
        let mut depot = Depot { departures, ..Depot::default() }
            .starting(request(&[late_shift], &[parcel("a", 1, 1), parcel("b", 2, 1), parcel("c", 3, 1)]));
        depot.complete("09:00", "van", "a");
        let mut later = depot.clone();
        undo(&mut depot, "09:01", 2);
        assert_eq!((routes(&depot.day, &depot.plan)[0].state, depot.view("b").state), ("at_start", "planned"));
        later.complete("09:20", "van", "b");
        undo(&mut later, "09:21", 2);
        assert_eq!(["a", "b", "c"].map(|label| later.view(label).state), ["on_board", "done", "on_board"]);
    }
}

#[test]
fn an_old_event_is_retracted_from_a_long_log() {
    let mut depot = on_the_road();
    depot.cancel("08:01", "b");
    let position = json!({"type": "vehicle_position", "vehicle": "van", "tag": "p0"}).to_string();
    for count in 0..2100 {
        depot.accept(crate::day::read(&position, None).events.remove(0).unwrap()).unwrap();
        if count == 1500 {
            depot.cancel("08:01", "far");
        }
    }
    undo(&mut depot, "08:01", 3);
    undo(&mut depot, "08:01", 1505);
    assert_eq!(["b", "far"].map(|label| depot.view(label).state), ["on_board"; 2]);
}

#[test]
fn the_report_sets_the_plan_at_departure_against_the_facts() {
    let mut depot = on_the_road();
    depot.complete("08:40", "van", "a");
    depot.complete("08:45", "van", "far");
    undo(&mut depot, "08:46", 4);
    depot.complete("08:55", "van", "b");
    depot.tell("visit_failed", "10:10", json!({"vehicle": "van", "shipment": "far", "reason": "gate locked"}));
    assert_eq!(depot.view("far").stops[0].reason.as_deref(), Some("gate locked"));
    let report = report(&depot.day, Some(&depot.plan), depot.day.travel().unwrap(), Default::default());
    let expected = json!([{
        "vehicle": "van", "plannedStops": 3, "plannedMeters": 90_000, "plannedSeconds": 11_700,
        "done": 2, "onTime": 1, "late": 1, "failed": 1, "open": 0, "meters": 90_000, "seconds": 13_200,
    }]);
    assert_eq!(json!(report.vehicles), expected);
}
