//! What a day on the street teaches, and what plans make of it.

use serde_json::{Value, json};

use super::depot::Depot;
use super::street::{at, between, day, job, lunch, pair, request, van, with};
use crate::history::Settings;

fn jobs() -> Vec<Value> {
    (1..=6).map(|place| job(&format!("j{place}"), place)).collect()
}

/// The van leaves at 08:00, and completes the shipments at these times.
fn driven(vehicle: Value, shipments: &[Value], times: &[&str]) -> Depot {
    let mut depot = day(&[vehicle], shipments, &[]);
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
    for (shipment, time) in shipments.iter().zip(times) {
        let fields = json!({"vehicle": "van", "shipment": shipment["label"], "kind": "delivery"});
        depot.tell("visit_completed", time, fields);
    }
    depot
}

/// Each step's door and real minutes.
fn steps(depot: &Depot) -> String {
    let record = depot.record();
    let words = record.steps.iter().map(|step| format!("{} {}", record.doors[step.door as usize], step.real_s / 60));
    words.collect::<Vec<_>>().join(", ")
}

#[test]
fn a_batch_of_taps_teaches_nothing() {
    let depot = driven(van("van"), &jobs(), &["08:20", "08:41", "11:00", "11:00:05", "11:00:09", "11:30"]);
    assert_eq!(steps(&depot), "p1 20, p2 21");
}

#[test]
fn a_break_teaches_nothing_whether_it_is_reported_or_only_due() {
    let times = ["11:40", "11:58", "12:45", "13:02"];
    assert_eq!(steps(&driven(with(van("van"), lunch()), &jobs(), &times)), "p1 220, p2 18, p4 17");
    let mut depot = driven(van("van"), &jobs(), &["08:20", "09:10", "09:30"]);
    depot.tell("break_taken", "09:00", json!({"vehicle": "van", "startTime": at("08:30")}));
    assert_eq!(steps(&depot), "p1 20, p3 20");
}

#[test]
fn waiting_inferred_visits_and_retracted_events_teach_nothing() {
    let shipments = [job("a", 1), between(job("b", 2), "10:00", "11:00"), pair("c", 9, 3), job("d", 4), job("e", 5)];
    let mut depot = driven(van("van"), &shipments, &["08:20", "10:05", "12:30", "12:50", "13:15"]);
    depot.tell("event_retracted", "13:20", json!({"event": depot.day.last_event}));
    assert_eq!(steps(&depot), "p1 20, p4 20");
}

#[test]
fn learned_figures_stand_in_the_request_and_only_where_they_are_switched_on() {
    // Each drive takes 15 minutes for 10, and each visit its 5; but that at p2 takes 15.
    let mut slow = driven(van("van"), &jobs(), &[]);
    for (place, minute) in (1..).zip([15, 35, 65, 85, 105, 125]) {
        let clock = |minute: i32| format!("{:02}:{:02}", 8 + minute / 60, minute % 60);
        let fields = json!({"vehicle": "van", "shipment": format!("j{place}"), "startTime": at(&clock(minute))});
        slow.tell("visit_completed", &clock(minute + if place == 2 { 15 } else { 5 }), fields);
    }
    let planned = |pace, service| {
        let depot = slow.after_days(40, Settings { pace, service, orders: false });
        let depot = depot.starting(super::street::starting_with(
            request(&[van("van")], &jobs()[..3]),
            &[("van", &["j1", "j2", "j3"])],
        ));
        let model = depot.plan.request().model.unwrap();
        let minutes = model.shipments.iter().map(|own| (own.deliveries[0].duration.unwrap().seconds + 30) / 60);
        (model.vehicles[0].travel_duration_multiple.map(|own| (own * 10.0).round()), minutes.collect::<Vec<_>>())
    };
    assert_eq!(planned(false, false), (None, vec![5, 5, 5]));
    assert_eq!(planned(true, false), (Some(15.0), vec![5, 5, 5]));
    assert_eq!(planned(true, true), (Some(15.0), vec![5, 15, 5]));
}
