//! A dispatcher's own sequence, and locks.

use serde_json::json;

use super::depot::Depot;
use super::street::*;
use crate::day::Departures;

fn set(depot: &mut Depot, clock: &str, vehicle: &str, shipments: &[&str]) {
    depot.tell("route_set", clock, json!({"vehicle": vehicle, "shipments": shipments}));
}

fn in_the_yard() -> Depot {
    let orders = [between(parcel("near", 1, 1), "08:00", "08:30"), parcel("far", 9, 1), pair("ride", 2, 3)];
    let routes: [(&str, &[&str]); 2] = [("van", &["near", "far"]), ("other", &["ride", "ride"])];
    Depot { departures: Departures::Reported, ..Depot::default() }
        .starting(starting_with(request(&[van("van"), van("other")], &orders), &routes))
}

#[test]
fn a_sequence_is_taken_as_given_flagged_and_kept() {
    let mut depot = in_the_yard();
    set(&mut depot, "08:00", "van", &["far", "near"]);
    depot.improve(200);
    assert_eq!((depot.sheet(0).as_str(), depot.late()), ("far 09:30 near 10:55", vec!["near delivery 8700".into()]));
    depot.tell("route_locked", "08:00", json!({"vehicle": "van", "level": "none"}));
    depot.improve(200);
    assert_eq!(depot.late(), [""; 0]);
}

#[test]
fn it_takes_orders_from_other_vehicles_and_gives_up_those_that_it_does_not_name() {
    let mut depot = in_the_yard();
    set(&mut depot, "08:00", "other", &["ride", "near", "ride"]);
    assert_eq!([depot.sheet(0), depot.sheet(1)], ["far 09:30", "+ride 08:20 near 08:35 ride 09:00"]);
    set(&mut depot, "08:00", "van", &["near", "ride"]);
    assert_eq!([depot.sheet(0), depot.sheet(1)], ["near 08:10 +ride 08:25 ride 08:40", "far 09:30"]);
}

#[test]
fn it_turns_a_vehicle_round_and_loads_what_is_not_on_board() {
    let mut depot = in_the_yard();
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
    depot.order("08:00", parcel("new", 4, 1));
    set(&mut depot, "08:00", "van", &["far", "new", "near"]);
    assert_eq!(depot.sheet(0), "far 09:30 +new 11:05 new 11:45 near 12:20");
    depot.complete("09:35", "van", "far");
    set(&mut depot, "09:35", "van", &["far", "near", "new", "new"]);
    assert_eq!(depot.notes, ["\"far\" has no visit left to make"]);
    assert_eq!(depot.sheet(0), "[far 09:30] near 10:55 +new 11:10 new 11:50");
}

#[test]
fn what_cannot_be_driven_is_refused() {
    let mut depot = in_the_yard();
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
    for (shipments, cause) in [
        (json!(["near"]), "shipments: \"near\" is on board \"van\""),
        (json!(["rise"]), "the nearest is \"ride\""),
        (json!(["ride", "ride", "ride"]), "more than twice"),
        (json!([]), "at least one"),
    ] {
        let refusal = depot.refusal("route_set", "08:00", json!({"vehicle": "other", "shipments": shipments}));
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_van_locked_in_order_keeps_it_and_takes_pickups() {
    let shipments = [parcel("a", 1, 1), parcel("b", 5, 1), parcel("c", 2, 1), parcel("d", 6, 1)];
    let mut depot = day(&[van("van")], &shipments, &[("van", &["a", "b", "c", "d"])]);
    depot.tell("route_locked", "08:01", json!({"vehicle": "van", "level": "order"}));
    depot.order("08:02", between(collection("new", 3, 1), "08:00", "08:40"));
    depot.improve(300);
    assert_eq!(depot.sheet(0), "a 08:10 +new 08:35 b 09:00 c 09:35 d 10:20");
    depot.tell("route_locked", "08:03", json!({"vehicle": "van", "level": "none"}));
    depot.improve(300);
    assert!(
        depot.plan.response().routes[0].metrics.as_ref().unwrap().travel_distance_meters == 60_000.0,
        "{}",
        depot.sheet(0)
    );
}
