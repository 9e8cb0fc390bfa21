//! Several trips, one stop an address, split orders, fair shares and promises.

use jiff::SignedDuration;
use serde_json::{Value, json};

use super::depot::Depot;
use super::street::*;
use crate::day::{Departures, Leave, Order, Settings};
use crate::planner::REPAIR;
use crate::views::{RouteView, routes};

fn depot(settings: Settings) -> Depot {
    Depot { settings, departures: Departures::Reported, ..Depot::default() }
}

fn planned(settings: Settings, vans: &[Value], orders: &[Value]) -> Depot {
    let mut depot = depot(settings).starting(request(vans, orders));
    depot.improve(2000);
    depot
}

fn loading(minutes: i64) -> Settings {
    Settings { loading_time: SignedDuration::from_mins(minutes), ..Settings::default() }
}

fn route(depot: &Depot, van: usize) -> RouteView {
    routes(&depot.day, &depot.plan).swap_remove(van)
}

fn leave(depot: &mut Depot) {
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
}

/// Two trips: `a` and `b` by 09:00, then `c` and `d`.
fn two_trips() -> Depot {
    let early = |label, place| between(parcel(label, place, 3), "08:00", "08:30");
    let later = |label, place, until| between(parcel(label, place, 3), "09:00", until);
    planned(loading(15), &[van("van")], &[early("a", 1), early("b", 2), later("c", 3, "09:40"), later("d", 4, "18:00")])
}

fn loading_lists(route: &RouteView) -> Vec<Vec<&str>> {
    route.trips.iter().map(|trip| trip.loading.iter().map(|own| own.shipment.as_str()).collect()).collect()
}

#[test]
fn the_first_plan_has_a_second_trip_that_pays_for_loading_once() {
    let depot = two_trips();
    let route = route(&depot, 0);
    let stops: Vec<_> = route.stops.iter().map(|stop| (stop.trip, stop.stop, clock(stop.start_s))).collect();
    let expected =
        [(1, 1, "08:10"), (1, 2, "08:25"), (2, 3, "09:05"), (2, 3, "09:05"), (2, 4, "09:35"), (2, 5, "09:50")];
    assert_eq!(stops, expected.map(|(trip, stop, time)| (trip, stop, time.to_owned())));
    assert_eq!(loading_lists(&route), [["a", "b"], ["c", "d"]]);
    assert_eq!(clock(route.trips[1].start.as_ref().unwrap().time_s), "09:05");
}

#[test]
fn a_delivery_shows_that_the_whole_trip_was_loaded_in_whatever_order_it_is_reported() {
    let mut sheets = Vec::new();
    for reports in [[("09:40", "c"), ("09:55", "d")], [("09:55", "d"), ("09:40", "c")]] {
        let mut depot = two_trips();
        leave(&mut depot);
        depot.complete("08:15", "van", "a");
        depot.complete("08:30", "van", "b");
        assert_eq!(depot.plan.part(0).unwrap().note.held, 2);
        depot.complete(reports[0].0, "van", reports[0].1);
        assert_eq!(depot.view(reports[1].1).state, "on_board");
        depot.complete(reports[1].0, "van", reports[1].1);
        sheets.push(depot.sheet(0));
    }
    assert_eq!(sheets, ["[a 08:10] [b 08:25] [+c 08:50] [+d 08:50] [c 09:35] [d 09:50]"; 2]);
}

#[test]
fn a_report_at_the_time_of_loading_is_of_the_loading() {
    let mut depot = two_trips();
    leave(&mut depot);
    depot.complete("08:15", "van", "a");
    depot.complete("08:30", "van", "b");
    depot.complete("09:08", "van", "c");
    assert_eq!([depot.view("c").state, depot.view("d").state], ["on_board", "planned"]);
}

#[test]
fn a_trip_only_saves_a_vehicle_once_it_has_a_price() {
    let (vans, orders) = ([spare("van"), spare("other")], [parcel("a", 1, 7), parcel("b", 2, 7)]);
    let used = |settings| planned(settings, &vans, &orders).plan.metrics().used_vehicle_count;
    let limited = |most: u16| Settings { max_trips: most.try_into().ok(), ..loading(5) };
    assert_eq!([Settings::default(), loading(5), limited(2), limited(1)].map(used), [2, 1, 1, 2]);
}

#[test]
fn no_vehicle_makes_more_trips_than_it_may() {
    let orders: Vec<_> = ["a", "b", "c"].map(|label| parcel(label, 1, 7)).into();
    let limited = with(van("van"), trips(2));
    let mut depot = planned(Settings::default(), &[limited], &orders);
    assert_eq!((route(&depot, 0).trips.len(), depot.plan.unplanned().len()), (2, 1));
    leave(&mut depot);
    assert_eq!((route(&depot, 0).trips.len(), depot.plan.unplanned().len()), (2, 1));
    let odd = with(van("odd"), trips(0));
    assert!(depot.refusal("vehicle_added", "08:00", json!({"vehicle": odd})).contains("is at least 1"));
}

#[test]
fn a_return_is_swapped_for_a_parcel_that_waits() {
    let mut depot = planned(loading(10), &[van("van")], &[parcel("a", 2, 6)]);
    leave(&mut depot);
    depot.tell("visit_failed", "08:25", json!({"vehicle": "van", "shipment": "a"}));
    depot.order("08:25", parcel("b", 3, 6));
    assert!(depot.sheet(0).ends_with("~return:a 08:45 +b 08:55 b 09:25"), "{}", depot.sheet(0));
    depot.complete("08:46", "van", "~return:a");
    assert_eq!(depot.view("a").state, "failed");
    assert!(depot.sheet(0).ends_with("[~return:a 08:46] +b 08:56 b 09:26"), "{}", depot.sheet(0));
    let cause = depot.refusal("shipment_changed", "08:50", json!({"shipment": parcel("a", 4, 6)}));
    assert!(cause.contains("has come back to the depot"), "{cause}");
}

#[test]
fn collections_are_unloaded_to_make_room_and_the_last_rides_to_the_end() {
    let orders = [between(collection("a", 2, 6), "08:00", "08:30"), collection("b", 3, 6)];
    let mut depot = planned(loading(10), &[van("van")], &orders);
    assert_eq!(depot.sheet(0), "+a 08:20 a 08:45 +b 09:25");
    assert_eq!(clock(route(&depot, 0).end.unwrap().time_s), "10:00");
    leave(&mut depot);
    depot.complete("08:25", "van", "a");
    depot.complete("09:30", "van", "b");
    assert_eq!((depot.sheet(0).as_str(), depot.late()), ("[+a 08:20] [a 08:45] [+b 09:25]", vec![]));
    assert_eq!(depot.view("a").eta_s, Some(unix_s("08:20")));
}

#[test]
fn orders_for_one_address_go_together_also_when_they_come_later() {
    let far = |label, place| between(parcel(label, place, 4), "09:30", "09:30");
    let mut depot = planned(Settings::default(), &[van("van"), van("other")], &[far("a", 9), far("b", 8), job("x", 3)]);
    for label in ["x2", "x3", "x4"] {
        depot.order("08:00", job(label, 3));
    }
    let calls =
        [0, 1].into_iter().flat_map(|van| route(&depot, van).stops).filter(|stop| stop.shipment.starts_with('x'));
    let calls: Vec<_> = calls.map(|stop| (stop.vehicle, stop.stop)).collect();
    assert_eq!(calls, vec![calls[0].clone(); 4]);
}

#[test]
fn the_longest_time_to_stop_at_a_place_is_paid_once() {
    let at_the_door = |label, tag: &str| {
        let mut order = between(job(label, 1), "08:00", "08:30");
        order["deliveries"][0]["tags"] = json!(["p1", tag]);
        order
    };
    let settings = Settings { stop_time: SignedDuration::from_mins(2), ..Settings::default() };
    let orders = [at_the_door("a", "~stop:600s"), at_the_door("b", "~stop:0s"), at_the_door("c", "plain"), job("d", 2)];
    let depot = planned(settings, &[van("van")], &orders);
    let times: Vec<_> = route(&depot, 0).stops.iter().map(|stop| clock(stop.start_s)).collect();
    assert_eq!(times, ["08:20", "08:25", "08:30", "08:47"]);
}

#[test]
fn an_order_that_is_too_large_is_split_if_it_may_be() {
    let mut depot = planned(Settings::default(), &[van("van")], &[parcel("whole", 1, 17)]);
    assert!(depot.view("whole").reason.unwrap().contains("too large unless its column split"));
    let sand = |units| json!({"shipment": parcel("sand", 1, units), "split": true});
    let loads = |depot: &Depot| {
        let parts = depot.day.orders.iter().filter(|order| order.whole.is_some() && !order.is_cancelled);
        parts
            .map(|part| format!("{} {}", part.label(), part.shipment.load_demands.get("units").unwrap().amount))
            .collect::<Vec<_>>()
    };
    depot.tell("shipment_added", "08:00", sand(17));
    assert_eq!(
        (loads(&depot), depot.view("sand").state),
        (vec!["sand.1 7".into(), "sand.2 7".into(), "sand.3 3".into()], "planned")
    );
    assert!(
        depot.refusal("visit_completed", "08:15", json!({"vehicle": "van", "shipment": "sand"})).contains("is split")
    );
    depot.tell("visit_completed", "08:15", json!({"vehicle": "van", "shipment": "sand.1", "kind": "delivery"}));
    depot.tell("shipment_changed", "08:15", sand(12));
    assert_eq!((loads(&depot).len(), depot.view("sand").parts.len()), (2, 3), "{:?}", loads(&depot));

    let mut next = request(&[van("van")], &[]);
    next["model"]["globalEndTime"] = at("19:00").into();
    let mut restarted = depot.clone();
    restarted.send(json!({"type": "day_started", "carryOver": true, "request": next}));
    let carried = &restarted.day.orders[restarted.day.order_indices["sand"]];
    assert_eq!((restarted.day.orders.len(), carried.shipment.load_demands.get("units").unwrap().amount), (2, 5));

    depot.cancel("08:20", "sand");
    assert_eq!(loads(&depot), [""; 0]);
}

#[test]
fn balance_evens_the_working_times_of_all_vehicles() {
    let orders: Vec<_> = (0..12).map(|number| job(&format!("o{number}"), 1)).collect();
    let stops = |balance| {
        let depot = planned(Settings { balance, ..Settings::default() }, &[van("a"), van("b"), van("c")], &orders);
        let mut counts = [0, 1, 2].map(|van| route(&depot, van).stops.len());
        counts.sort_unstable();
        counts
    };
    assert_eq!([0.0, 1.0].map(stops), [[0, 0, 12], [4, 4, 4]]);
}

#[test]
fn a_fleet_without_costs_leaves_late_rather_than_wait() {
    let free = with(van("van"), json!({"costPerKilometer": 0}));
    let orders = [job("a", 1), between(job("b", 2), "12:00", "12:10")];
    let route = route(&planned(Settings::default(), &[free], &orders), 0);
    assert_eq!(route.end.unwrap().time_s - route.start.unwrap().time_s, 50 * 60);
}

#[test]
fn new_work_keeps_a_promise_and_a_delay_that_breaks_it_is_flagged() {
    let settings = Settings { promise: Some(SignedDuration::from_mins(30)), ..Settings::default() };
    let mut depot = planned(settings, &[van("van")], &[between(parcel("a", 1, 1), "08:00", "08:30"), job("b", 6)]);
    leave(&mut depot);
    assert_eq!(route(&depot, 0).stops[1].promised_s, Some(unix_s("09:35")));
    let mut long = between(job("long", 2), "08:00", "09:00");
    long["deliveries"][0]["duration"] = "3600s".into();
    depot.order("08:05", long);
    depot.order("08:05", between(job("short", 2), "08:00", "09:00"));
    depot.improve(200);
    assert_eq!((depot.sheet(0).as_str(), depot.view("long").state), ("a 08:10 short 08:25 b 09:10", "unplanned"));
    depot.cancel("08:05", "short");
    depot.tell("vehicle_delayed", "08:06", json!({"vehicle": "van", "delay": "40m"}));
    assert_eq!(depot.late(), ["a delivery 1200", "a promise 600", "b promise 600"]);
}

#[test]
fn a_driver_who_is_ahead_or_reports_starts_is_not_taken_to_be_loading() {
    for (kind, clock) in [("visit_completed", "09:28"), ("visit_started", "09:25")] {
        let mut depot = two_trips();
        leave(&mut depot);
        depot.complete("08:15", "van", "a");
        depot.complete("08:30", "van", "b");
        depot.tell(kind, clock, json!({"vehicle": "van", "shipment": "c"}));
        assert_eq!([depot.view("c").state, depot.view("d").state], ["done", "on_board"], "{kind}");
    }
}

#[test]
fn a_parcel_that_is_taken_along_early_shows_no_call() {
    let mut depot = two_trips();
    leave(&mut depot);
    depot.tell("visit_completed", "08:12", json!({"vehicle": "van", "shipment": "c", "kind": "delivery"}));
    assert_eq!([depot.view("c").state, depot.view("d").state], ["done", "planned"]);
}

#[test]
fn a_second_tap_at_the_door_is_no_unloading() {
    let first = between(collection("a", 3, 5), "08:00", "08:40");
    let mut depot = planned(Settings::default(), &[van("van")], &[first, collection("b", 4, 5)]);
    leave(&mut depot);
    depot.complete("08:35", "van", "a");
    let refusal = depot.refusal("visit_completed", "08:36", json!({"vehicle": "van", "shipment": "a"}));
    assert!(refusal.contains("contradicts the pickup"), "{refusal}");
}

#[test]
fn parts_are_cut_again_for_the_vehicles_that_are_left() {
    let lorry = with(van("lorry"), json!({"loadLimits": {"units": {"maxLoad": 20}}}));
    let mut depot = depot(Settings::default()).starting(request(&[van("van"), lorry], &[]));
    depot.tell("shipment_added", "08:00", json!({"shipment": parcel("sand", 1, 21), "split": true}));
    assert_eq!(depot.view("sand").parts.len(), 2);
    depot.tell("vehicle_broke_down", "08:00", json!({"vehicle": "lorry"}));
    assert_eq!((depot.view("sand").parts.len(), depot.view("sand").state), (3, "planned"));
}

#[test]
fn a_part_that_was_cancelled_stays_so_when_the_rest_is_cut_again() {
    let lorry = with(van("lorry"), json!({"loadLimits": {"units": {"maxLoad": 20}}}));
    let mut depot = depot(Settings::default()).starting(request(&[van("van"), lorry], &[]));
    depot.tell("shipment_added", "08:00", json!({"shipment": parcel("sand", 1, 33), "split": true}));
    depot.cancel("08:00", "sand.1");
    depot.tell("vehicle_broke_down", "08:00", json!({"vehicle": "lorry"}));
    let open = depot.day.orders.iter().filter(|order| order.whole.is_some() && !order.is_cancelled);
    let loads = open.map(|part| (part.label(), part.shipment.load_demands.get("units").unwrap().amount));
    assert_eq!(Vec::from_iter(loads), [("sand.2", 7), ("sand.3", 6)]);
}

#[test]
fn a_part_that_was_cancelled_stays_so_when_its_address_is_located_and_comes_back_when_the_whole_is_changed() {
    let at_latitude = |latitude: f64| json!({"latitude": latitude, "longitude": 5.0});
    let own = json!({"label": "van", "startLocation": at_latitude(52.0), "loadLimits": {"units": {"maxLoad": 7}}});
    let model = json!({"globalStartTime": at("08:00"), "globalEndTime": at("18:00"), "vehicles": [own]});
    let mut depot = depot(Settings::default())
        .starting(json!({"model": model, "useGeodesicDistances": true, "geodesicMetersPerSecond": 8}));
    let pit = json!([{"label": "The Pit", "arrivalLocation": at_latitude(52.01)}]);
    let sand =
        |units| json!({"shipment": with(json!({"label": "sand", "deliveries": pit}), load(units)), "split": true});
    let open_parts = |depot: &Depot| {
        let open = depot.day.orders.iter().filter(|order| order.whole.is_some() && !order.is_cancelled);
        let place = |part: &Order| part.shipment.deliveries[0].arrival_location.unwrap().latitude;
        Vec::from_iter(open.map(|part| format!("{} {}", part.label(), place(part)))).join(", ")
    };
    depot.tell("shipment_added", "08:00", sand(10));
    depot.cancel("08:00", "sand.1");
    depot.tell("address_located", "08:00", json!({"address": "The Pit", "location": at_latitude(52.02)}));
    assert_eq!(open_parts(&depot), "sand.2 52.02");
    depot.tell("shipment_changed", "08:00", sand(11));
    assert_eq!(open_parts(&depot), "sand.1 52.01, sand.2 52.01");
}

/// `late` is to be loaded again from 10:00, and only `two`, which is in the yard, is left to take it.
fn with_failed_loading(settings: Settings) -> Depot {
    let mut depot = planned(settings, &[van("one"), spare("two")], &[job("a", 1)]);
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "one"}));
    depot.order("08:05", parcel("late", 1, 1));
    let failure = json!({"vehicle": "one", "shipment": "late", "kind": "pickup", "retryAfter": at("10:00")});
    depot.tell("visit_failed", "08:30", failure);
    depot.tell("vehicle_finished", "08:31", json!({"vehicle": "one"}));
    depot.improve(100);
    depot
}

#[test]
fn a_van_in_the_yard_waits_for_goods_whose_loading_has_failed() {
    let mut depot = with_failed_loading(Settings::default());
    assert_eq!(depot.sheet(1), "+late 10:00 late 10:10 a 10:15");
    for (shipments, sheet) in
        [(["a", "late"], "a 08:42 +late 10:00 late 10:10"), (["late", "a"], "+late 10:00 late 10:10 a 10:15")]
    {
        depot.tell("route_set", "08:32", json!({"vehicle": "two", "shipments": shipments}));
        assert_eq!(depot.sheet(1), sheet);
    }
    let depot = with_failed_loading(Settings { leave: Leave::Latest, ..Settings::default() });
    assert_eq!(depot.sheet(1), "+late 17:25 late 17:35 a 17:40");
}

#[test]
fn goods_of_a_first_load_wait_too_when_another_van_has_failed_to_load_them() {
    let mut depot = planned(Settings::default(), &[van("one"), spare("two")], &[parcel("late", 1, 1)]);
    let failure = json!({"vehicle": "two", "shipment": "late", "kind": "pickup", "retryAfter": at("10:00")});
    depot.tell("visit_failed", "08:00", failure);
    depot.tell("vehicle_finished", "08:01", json!({"vehicle": "two"}));
    assert_eq!(depot.sheet(0), "+late 10:00 late 10:10");
}

#[test]
fn balance_is_not_had_by_dropping_optional_orders() {
    let hourly = |label| with(van(label), json!({"costPerHour": 30}));
    let orders = Vec::from_iter(
        (0..12).map(|count| with(job(&format!("job-{count}"), 1 + count % 3), json!({"penaltyCost": 30}))),
    );
    let mut depot = planned(Settings { balance: 1.0, ..Settings::default() }, &[hourly("one"), hourly("two")], &orders);
    depot.improve(2000);
    assert_eq!(depot.plan.unplanned().len(), 0);
}

#[test]
fn a_van_that_gets_back_after_the_day_keeps_a_collection_that_makes_it_no_later() {
    let mut on_the_way = collection("b", 3, 1);
    on_the_way["pickups"][0]["duration"] = json!("0s");
    let orders = [parcel("a", 3, 1), on_the_way];
    let mut depot =
        depot(loading(10)).starting(starting_with(request(&[van("van")], &orders), &[("van", &["a", "b"])]));
    depot.tell("vehicle_departed", "17:00", json!({"vehicle": "van"}));
    assert_eq!((depot.sheet(0), depot.late()), ("a 17:30 +b 17:35".into(), vec!["van shiftEnd 300".into()]));
    let searched = depot.with_planner(|planner| planner.search(&depot.plan, None, REPAIR)).unwrap();
    assert_eq!(searched.changes, []);
}
