//! What the planner chooses when a day changes.

use serde_json::{Value, json};

use super::depot::Depot;
use super::street::*;

fn with_visit(mut shipment: Value, fields: Value) -> Value {
    shipment["deliveries"][0] = with(shipment["deliveries"][0].take(), fields);
    shipment
}

fn on_the_road(vehicle: Value, shipments: &[Value]) -> Depot {
    let labels: Vec<_> = shipments.iter().map(|own| own["label"].as_str().unwrap()).collect();
    let mut depot = day(&[vehicle], shipments, &[("van", &labels)]);
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
    depot
}

fn meters(depot: &Depot) -> f64 {
    depot.plan.response().metrics.unwrap().aggregated_route_metrics.unwrap().travel_distance_meters
}

#[test]
fn a_day_that_grows_before_any_van_has_left_is_planned_as_if_it_had_come_at_once() {
    let mut depot = day(&[van("one"), van("two")], &[], &[]);
    for (label, place) in [("a", 1), ("b", 9), ("c", 1), ("d", 9)] {
        depot.order("07:00", parcel(label, place, 3));
        depot.improve(200);
    }
    assert_eq!(meters(&depot), 100_000.0);
}

#[test]
fn one_order_added_to_forty_leaves_the_others_alone_until_the_plan_is_renewed() {
    let jobs: Vec<_> = (0..40).map(|index| job(&format!("{index}"), 1 + index % 2)).collect();
    let labels: Vec<_> = jobs.iter().map(|own| own["label"].as_str().unwrap()).collect();
    let mut depot = day(&[van("one"), van("two")], &jobs, &[("one", &labels[..20]), ("two", &labels[20..])]);
    (depot.settings.vehicle_change, depot.settings.order_change) =
        (jiff::SignedDuration::from_hours(9), jiff::SignedDuration::from_hours(9));
    depot.order("07:00", job("new", 1));
    depot.improve(300);
    let untimed =
        |van| depot.sheet(van).split(' ').step_by(2).filter(|&label| label != "new").collect::<Vec<_>>().join(" ");
    assert_eq!([untimed(0), untimed(1)].join(" "), labels.join(" "));
    depot.tell("plan_renewed", "07:01", json!({}));
    depot.improve(1000);
    assert_eq!(meters(&depot), 20_000.0);
}

#[test]
fn a_van_that_has_missed_a_first_window_serves_others_before_the_second() {
    let shop =
        with_visit(parcel("shop", 2, 1), json!({"timeWindows": [window("08:00", "09:00"), window("14:00", "16:00")]}));
    let mut depot = on_the_road(van("van"), &[shop, between(parcel("other", 6, 1), "09:00", "11:00")]);
    depot.tell("vehicle_delayed", "08:06", json!({"vehicle": "van", "delay": "3000s"}));
    assert_eq!((depot.sheet(0), depot.late()), ("other 09:56 shop 14:00".into(), vec![]));
}

#[test]
fn a_van_with_time_to_spare_takes_a_job_before_its_next_stop() {
    let mut depot = on_the_road(van("van"), &[job("a", 1), between(job("b", 5), "09:45", "10:00")]);
    depot.complete("08:15", "van", "a");
    depot.order("08:17", between(job("new", 3), "08:00", "09:00"));
    assert_eq!(depot.sheet(0), "[a 08:10] new 08:37 b 09:45");
}

#[test]
fn a_van_beside_a_breakdown_takes_the_goods_before_its_next_stop() {
    let shipments = [between(parcel("urgent", 4, 1), "08:00", "09:30"), parcel("b", 9, 1)];
    let mut depot = day(&[van("one"), van("two")], &shipments, &[("one", &["urgent"]), ("two", &["b"])]);
    depot.wait_until("08:30");
    depot.tell("vehicle_position", "08:30", json!({"vehicle": "two", "tag": "p3"}));
    depot.tell("vehicle_broke_down", "08:30", json!({"vehicle": "one", "tag": "p3"}));
    assert_eq!((depot.sheet(1), depot.late()), ("+urgent 08:30 urgent 08:40 b 09:35".into(), vec![]));
}

#[test]
fn an_accepted_order_keeps_its_place_against_a_nearer_one_at_the_same_penalty() {
    let optional = |label, place| with(between(job(label, place), "10:00", "10:06"), json!({"penaltyCost": 500}));
    let mut depot = day(&[van("van")], &[optional("accepted", 9)], &[("van", &["accepted"])]);
    depot.order("07:06", optional("new", 1));
    depot.improve(300);
    assert_eq!(depot.sheet(0), "accepted 10:00");
}

#[test]
fn an_added_van_is_no_cheaper_for_a_customer_than_the_dearest_other() {
    let order = with(job("a", 5), json!({"costsPerVehicle": [10, 200]}));
    let mut depot = day(&[van("usual"), van("other")], &[order], &[("usual", &["a"])]);
    depot.tell("vehicle_added", "07:12", json!({"vehicle": van("hired")}));
    depot.improve(300);
    assert_eq!(depot.view("a").vehicle.unwrap(), "usual");
}

#[test]
fn lateness_after_a_soft_end_is_shown() {
    let soft = json!({"timeWindows": [{"softEndTime": at("08:30"), "costPerHourAfterSoftEndTime": 50}]});
    let mut depot = on_the_road(van("van"), &[with_visit(parcel("a", 3, 1), soft)]);
    depot.tell("vehicle_delayed", "08:06", json!({"vehicle": "van", "delay": "2400s"}));
    assert_eq!((json!(depot.view("a"))["softLateSeconds"].clone(), depot.late()), (json!(2400), vec![]));
}

#[test]
fn of_two_equal_places_a_new_job_takes_the_one_that_moves_no_other_time() {
    let mut depot = on_the_road(van("van"), &[job("a", 1), job("b", 5), job("c", 7)]);
    depot.order("08:06", with_visit(job("new", 3), json!({"duration": "5400s"})));
    assert_eq!(depot.sheet(0), "a 08:10 b 08:55 c 09:20 new 10:05");
}

#[test]
fn without_a_commitment_a_van_keeps_its_time_until_it_is_diverted() {
    let mut depot = Depot::default();
    depot.settings.commit_stops = 0;
    depot = depot.starting(starting_with(request(&[van("van")], &[job("a", 1), job("b", 5)]), &[("van", &["a", "b"])]));
    depot.complete("08:15", "van", "a");
    depot.order("08:25", job("later", 6));
    assert_eq!(depot.sheet(0), "[a 08:10] b 08:55 later 09:10");
    depot.order("08:30", between(job("urgent", 2), "08:00", "08:45"));
    assert_eq!(depot.sheet(0), "[a 08:10] urgent 08:40 b 09:15 later 09:30");
}

#[test]
fn a_job_that_only_a_held_stop_blocks_is_not_called_impossible() {
    let mut depot = on_the_road(van("van"), &[between(parcel("a", 9, 1), "08:00", "09:30")]);
    depot.order("08:01", between(job("new", 1), "08:00", "08:30"));
    let view = depot.view("new");
    assert_eq!((view.vehicle, view.reasons[0].verdict), (None, "no_room"));
}
