//! What each event does to the plan.

use serde_json::{Value, json};

use super::depot::Depot;
use super::street::*;
use crate::day::{Departures, Settings};

fn states(depot: &Depot) -> Vec<&'static str> {
    crate::views::routes(&depot.day, &depot.plan)[0].stops.iter().map(|stop| stop.state).collect()
}

#[test]
fn etas_slide_while_a_driver_is_silent() {
    let mut depot = two_vans();
    assert_eq!(depot.plan.due_s(&depot.settings), Some(unix_s("08:00:10")));
    depot.wait_until("08:12");
    assert_eq!(depot.sheet(0), "a 08:10 b 08:25 c 08:40 +d 08:55 d 09:10");
    assert_eq!(depot.plan.due_s(&depot.settings), Some(unix_s("08:15:01")));
    assert!(!Depot { wall_s: Some(unix_s("08:14")), ..depot.clone() }.repaired().is_news_after(&depot.plan));
    depot.wait_until("09:00");
    assert_eq!(depot.sheet(0), "a 08:55 b 09:10 c 09:25 +d 09:40 d 09:55");
    assert_eq!(
        (&*depot.plan.changes[0].kind, depot.plan.changes[0].seconds, &*depot.plan.changes[0].cause.kind),
        ("retimed", Some(2_700), "clock")
    );
    assert_eq!((depot.day.last_event, depot.view("b").state), (1, "on_board"));
}

#[test]
fn a_van_that_is_not_reported_to_have_left_starts_now_and_can_be_loaded() {
    let strict = with(van("van"), json!({"startTimeWindows": [window("08:00", "08:10")]}));
    let mut depot = Depot { departures: Departures::Reported, ..Depot::default() }
        .starting(request(&[strict], &[between(parcel("a", 1, 1), "08:00", "08:40")]));
    depot.order("08:30", parcel("b", 2, 1));
    assert_eq!((depot.sheet(0), depot.late()), ("a 08:40 b 08:55".into(), vec!["van shiftStart 1200".into()]));
}

#[test]
fn a_new_load_goes_without_a_pickup_to_a_van_in_the_yard() {
    let mut depot = two_vans();
    depot.order("08:05", between(parcel("new", 1, 1), "08:00", "08:20"));
    assert_eq!(depot.sheet(1), "new 08:15");
    depot.wait_until("08:06");
    assert_eq!(depot.view("new").state, "on_board");
}

#[test]
fn a_configured_depot_is_where_goods_are_fetched() {
    let settings: Settings = toml::from_str("depot = { tag = \"p5\" }").unwrap();
    let mut depot = Depot { settings, ..Depot::default() }.starting(request(&[van("van")], &[job("a", 4)]));
    depot.order("08:05", parcel("new", 6, 1));
    assert_eq!(depot.sheet(0), "a 08:40 +new 08:55 new 09:05");
    for bad in [
        "depot = { latitude = 50.0 }",
        "depot = { latitude = 91.0, longitude = 8.0 }",
        "loading_time = \"-5m\"",
        "x = 1",
    ] {
        assert!(toml::from_str::<Settings>(bad).is_err(), "{bad}");
    }
}

#[test]
fn the_commitment_horizon_holds_stops_by_count_and_by_time() {
    for (keys, committed) in [("", 1), ("commit_stops = 2", 2), ("commit_time = \"40m\"", 3)] {
        let mut depot = Depot { settings: toml::from_str(keys).unwrap(), ..two_vans() };
        depot.order("08:05", job("new", 0));
        assert_eq!(states(&depot).iter().take_while(|&&state| state == "committed").count(), committed, "{keys}");
        let groups =
            crate::api::json::to_value(&depot.plan.request())["injectedSolutionConstraint"]["constraintRelaxations"]
                .take();
        let rules = groups[0]["relaxations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|rule| (rule["level"].clone(), rule["thresholdVisitCount"].clone()));
        let expected = [
            (json!("RELAX_VISIT_TIMES_AFTER_THRESHOLD"), json!(1)),
            (json!("RELAX_ALL_AFTER_THRESHOLD"), json!(committed + 1)),
        ];
        assert_eq!(rules.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_van_with_hours_to_spare_takes_work_before_its_next_stop() {
    let mut depot =
        day(&[van("van")], &[job("a", 1), between(parcel("b", 2, 1), "15:00", "16:00")], &[("van", &["a", "b"])]);
    depot.complete("08:15", "van", "a");
    depot.order("11:00", between(job("urgent", 4), "11:00", "12:00"));
    assert_eq!(depot.sheet(0), "[a 08:10] urgent 11:30 b 15:00");
    depot.complete("11:35", "van", "urgent");
    depot.order("14:00", between(job("too long", 9), "15:00", "15:10"));
    assert_eq!((depot.view("b").stops[0].state, depot.view("too long").state), ("committed", "unplanned"));
}

#[test]
fn a_visit_that_ends_as_another_starts_comes_first_however_they_are_reported() {
    let mut depot = day(&[van("van")], &[job("a", 1), job("b", 1)], &[]);
    depot.tell("visit_completed", "08:20", json!({"vehicle": "van", "shipment": "b", "startTime": at("08:15")}));
    depot.complete("08:15", "van", "a");
    assert_eq!((depot.sheet(0), depot.view("b").stops[0].end_s), ("[a 08:10] [b 08:15]".into(), unix_s("08:20")));
}

#[test]
fn a_started_visit_lasts_until_it_is_reported_over() {
    let mut depot = two_vans();
    depot.tell("visit_started", "08:12", json!({"vehicle": "van", "shipment": "a"}));
    assert!(depot.sheet(0).starts_with("[a 08:12] b 08:27"));
    depot.wait_until("08:30");
    assert!(depot.sheet(0).starts_with("[a 08:12] b 08:40"));
    assert_eq!(depot.view("a").stops[0].note, Some("started"));
    depot.complete("08:31", "van", "a");
    assert!(depot.sheet(0).starts_with("[a 08:12] b 08:41"));
}

#[test]
fn a_missing_pickup_and_departure_are_inferred() {
    let mut depot = Depot { departures: Departures::Reported, ..Depot::default() }
        .starting(request(&[van("van")], &[pair("a", 1, 3)]));
    depot.tell("visit_completed", "09:05", json!({"vehicle": "van", "shipment": "a", "kind": "delivery"}));
    assert_eq!(depot.sheet(0), "[+a 08:35] [a 09:00]");
    assert_eq!(depot.plan.response().routes[0].vehicle_start_time.unwrap().seconds, unix_s("08:25"));
    depot.tell("visit_completed", "08:20", json!({"vehicle": "van", "shipment": "a", "kind": "pickup"}));
    assert_eq!(depot.sheet(0), "[+a 08:15] [a 09:00]");
}

#[test]
fn a_failed_visit_is_tried_again_or_rides_back() {
    let shipments =
        [between(parcel("a", 1, 1), "08:00", "08:30"), parcel("b", 2, 2), between(job("c", 3), "08:00", "08:45")];
    let mut depot = day(&[van("van")], &shipments, &[("van", &["a", "b", "c"])]);
    depot.tell("visit_failed", "08:15", json!({"vehicle": "van", "shipment": "a", "retryAfter": at("11:00")}));
    depot.tell("visit_failed", "08:30", json!({"vehicle": "van", "shipment": "b"}));
    depot.tell("visit_failed", "08:45", json!({"vehicle": "van", "shipment": "c", "retryAfter": at("09:00")}));
    let failed = "[+~return:b 08:00] [~failed:a 08:10] [~failed:b 08:25] [~failed:c 08:40]";
    assert_eq!(depot.sheet(0), format!("{failed} c 09:00 a 11:00"));
    assert_eq!(depot.late(), ["c delivery 900", "a delivery 9000"]);
    assert_eq!(
        (depot.view("b").state, crate::views::routes(&depot.day, &depot.plan)[0].start_load["units"].clone()),
        ("returning", 3.into())
    );
    depot.tell("shipment_changed", "08:50", json!({"shipment": between(parcel("b", 1, 2), "12:00", "13:00")}));
    assert!(depot.sheet(0).ends_with("c 09:00 a 11:00 b 12:00"), "{}", depot.sheet(0));
}

#[test]
fn a_position_moves_the_eta_and_delays_add_up() {
    let mut depot = day(&[van("van")], &[parcel("a", 5, 1)], &[]);
    depot.tell("vehicle_position", "08:30", json!({"vehicle": "van", "tag": "p1"}));
    assert_eq!(depot.sheet(0), "a 09:10");
    depot.tell("vehicle_position", "08:20", json!({"vehicle": "van", "tag": "p4"}));
    depot.tell("vehicle_delayed", "08:31", json!({"vehicle": "van", "delay": "10m"}));
    depot.tell("vehicle_delayed", "08:32", json!({"vehicle": "van", "delay": "300s"}));
    assert_eq!(depot.sheet(0), "a 09:25");
    depot.complete("09:20", "van", "a");
    depot.order("09:20", job("b", 6));
    assert_eq!(depot.sheet(0), "[a 09:15] b 09:30");
}

#[test]
fn a_delay_in_the_yard_puts_off_the_start() {
    let mut depot = two_vans();
    depot.tell("vehicle_delayed", "08:00", json!({"vehicle": "van", "delay": "1200s"}));
    depot.order("08:10", parcel("new", 0, 1));
    assert!(!depot.sheet(0).contains("+new") && depot.view("new").vehicle == Some("van".into()), "{}", depot.sheet(0));
    assert_eq!(depot.plan.response().routes[0].vehicle_start_time.unwrap().seconds, unix_s("08:20"));
}

#[test]
fn lateness_is_as_little_as_can_be() {
    let shipments = [parcel("a", 1, 1), parcel("b", 5, 1), between(parcel("c", 2, 1), "08:00", "09:40")];
    let mut depot = day(&[van("van")], &shipments, &[("van", &["a", "b", "c"])]);
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "90m"}));
    assert_eq!((depot.sheet(0), depot.late()), ("a 09:40 c 09:55 b 10:30".into(), vec!["c delivery 900".into()]));
}

#[test]
fn every_kind_of_limit_is_broken_by_the_least_and_flagged() {
    let stretch = json!([{"minBreakDuration": "1800s", "maxInterBreakDuration": "14400s"}]);
    let mut frequent = lunch();
    (frequent["breakRule"]["frequencyConstraints"], frequent["breakRule"]["breakRequests"][0]["earliestStartTime"]) =
        (stretch, json!(at("13:00")));
    let cases = [
        (json!({"endTimeWindows": [{"endTime": at("09:00")}]}), "van shiftEnd 1800"),
        (json!({"routeDurationLimit": {"maxDuration": "3600s"}}), "van routeDuration 1800"),
        (json!({"travelDurationLimit": {"maxDuration": "3600s"}}), "van travelDuration 1200"),
        (json!({"routeDistanceLimit": {"maxMeters": 30_000}}), "van distance 10000"),
        (json!({"loadLimits": {"units": {"maxLoad": 1}}}), "van load 3"),
    ];
    for (change, late) in cases {
        let mut depot = day(&[van("van")], &[parcel("a", 2, 2), parcel("b", 4, 2)], &[("van", &["a", "b"])]);
        depot.tell("vehicle_changed", "08:05", json!({"vehicle": with(van("van"), change)}));
        depot.order("08:06", collection("new", 5, 1));
        assert_eq!((depot.sheet(0), depot.late()), ("a 08:20 b 08:45".into(), vec![late.into()]));
    }
    let mut depot = day(&[van("van")], &[parcel("a", 1, 1)], &[]);
    depot.tell("vehicle_changed", "08:04", json!({"vehicle": with(van("van"), frequent)}));
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "11h"}));
    assert_eq!(depot.late(), ["van shiftEnd 5100", "van breakFrequency 3600"]);
    let mut depot = day(&[van("van")], &[with(pair("a", 1, 3), json!({"pickupToDeliveryTimeLimit": "1800s"}))], &[]);
    depot.complete("08:15", "van", "a");
    depot.tell("vehicle_delayed", "08:20", json!({"vehicle": "van", "delay": "10m"}));
    assert_eq!(depot.late(), ["a rideTime 300"]);
}

#[test]
fn overtime_for_one_van_is_none_for_the_others() {
    let mut depot = two_vans();
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "11h"}));
    depot.order("16:00", job("new", 9));
    assert_eq!((depot.late(), depot.view("new").state), (vec!["van shiftEnd 6600".into()], "unplanned"));
}

#[test]
fn precedence_passes_a_delay_to_another_van() {
    let mut request = request(
        &[van("van"), van("other")],
        &[job("gone", 0), parcel("a", 1, 7), between(parcel("b", 2, 7), "08:00", "08:40")],
    );
    request["model"]["precedenceRules"] = json!([{"firstIndex": 1, "firstIsDelivery": true, "secondIndex": 2, "secondIsDelivery": true, "offsetDuration": "1200s"}]);
    let mut depot = Depot::default().starting(starting_with(request, &[("van", &["a"]), ("other", &["b"])]));
    depot.cancel("08:00", "gone");
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "other"}));
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "30m"}));
    assert_eq!(
        ([depot.sheet(0), depot.sheet(1)], depot.late()),
        (["a 08:40".into(), "b 09:00".into()], vec!["b delivery 1200".into()])
    );
}

#[test]
fn a_finished_van_takes_no_work_and_its_goods_go_out_again() {
    let mut depot = two_vans();
    depot.complete("08:15", "van", "a");
    depot.tell("vehicle_finished", "08:30", json!({"vehicle": "van"}));
    assert_eq!(
        (crate::views::routes(&depot.day, &depot.plan)[0].state, depot.view("b").vehicle),
        ("finished", Some("spare".into()))
    );
    assert_eq!(depot.plan.response().routes[0].vehicle_end_time.unwrap().seconds, unix_s("08:30"));
}

#[test]
fn an_added_vehicle_takes_unplanned_work() {
    let mut depot = day(&[van("van")], &[with(parcel("a", 1, 9), json!({"costsPerVehicle": [3]}))], &[]);
    depot.tell("vehicle_added", "09:00", json!({"vehicle": with(van("lorry"), json!({"loadLimits": {}}))}));
    assert_eq!(depot.sheet(1), "a 09:10");
    assert_eq!((&*depot.plan.changes[0].kind, &*depot.plan.changes[0].cause.kind), ("planned", "vehicle_added"));
}

#[test]
fn a_pin_moves_an_order_and_the_change_names_its_event() {
    let mut depot = two_vans();
    depot.tell("shipment_pinned", "08:05", json!({"id": "pin-1", "shipment": "d", "vehicle": "spare"}));
    assert_eq!(depot.sheet(1), "+d 08:45 d 09:00");
    let expected = json!({
        "kind": "moved", "shipment": "d", "vehicle": "spare", "fromVehicle": "van", "eta": at("09:00"), "improved": false,
        "cause": {"event": 2, "type": "shipment_pinned", "id": "pin-1", "time": at("08:05"), "vehicle": "spare", "shipment": "d"},
    });
    assert_eq!(json!(depot.plan.changes), json!([expected]));
    assert!(
        depot.improved(200).is_none_or(|plan| plan.changes.iter().all(|change| change.shipment != Some("d".into())))
    );
    depot.tell("shipment_pinned", "08:05", json!({"shipment": "d"}));
    depot.improve(200);
    assert_eq!(depot.sheet(1), "");
}

#[test]
fn goods_that_are_pinned_to_a_broken_van_leave_with_the_one_that_the_plan_names() {
    let shipments = [between(parcel("a", 1, 1), "10:00", "11:00")];
    let mut depot = day(&[van("van"), spare("spare")], &shipments, &[("van", &["a"])]);
    depot.tell("shipment_pinned", "08:05", json!({"shipment": "a", "vehicle": "van"}));
    depot.tell("vehicle_broke_down", "08:10", json!({"vehicle": "van"}));
    assert_eq!(depot.sheet(1), "a 10:00");
    depot.tell("vehicle_departed", "09:50", json!({"vehicle": "spare"}));
    assert_eq!(depot.sheet(1), "a 10:00");
}

#[test]
fn locks_hold_a_sequence_or_a_vehicle() {
    let zigzag = || {
        let far = with(van("far"), json!({"startTags": ["p9"], "endTags": ["p9"]}));
        day(
            &[van("van"), far],
            &[job("a", 3), job("b", 1), job("c", 9), job("d", 2)],
            &[("van", &["a", "b", "c", "d"])],
        )
    };
    let after = |lock: Value| {
        let mut depot = zigzag();
        depot.tell("route_locked", "08:00", with(json!({"vehicle": "van"}), lock));
        depot.order("08:00", job("new", 2));
        depot.improve(300);
        depot
    };
    let whole = after(json!({"level": "sequence"}));
    assert_eq!([whole.sheet(0), whole.sheet(1)], ["a 08:30 b 08:55 c 10:20 d 11:35", "new 09:10"]);
    assert_eq!(states(&whole), ["committed"; 4]);
    let part = after(json!({"level": "sequence", "visits": 2}));
    assert!(part.sheet(0).starts_with("a 08:30 b 08:55") && part.sheet(1) == "c 08:00", "{}", part.sheet(0));
    let work = after(json!({"level": "vehicle"}));
    assert_eq!((work.sheet(1), crate::views::routes(&work.day, &work.plan)[0].meters), (String::new(), 90_000.0));
}

#[test]
fn a_quote_gives_the_cheapest_places_and_changes_nothing() {
    let depot = two_vans();
    let quote = |shipment: Value| {
        depot.with_planner(|planner| crate::views::quote(planner, &depot.plan, &shipment.to_string(), None))
    };
    let offers = json!([
        {"vehicle": "van", "eta": at("09:25"), "addedCost": 10.0},
        {"vehicle": "spare", "eta": at("09:00"), "addedCost": 160.0},
    ]);
    assert_eq!(json!(quote(between(job("a", 6), "09:00", "09:25")).unwrap().options[1]), offers[1]);
    assert_eq!(json!(quote(between(job("a", 6), "09:25", "09:25")).unwrap().options[0]), offers[0]);
    let refused = quote(parcel("x", 1, 8)).unwrap();
    assert_eq!((refused.options.len(), refused.reasons[1].verdict), (0, "impossible"));
    assert_eq!(quote(json!({"deliveries": [{"tags": ["nowhere"]}]})).unwrap_err().field, "shipment.deliveries[0].tags");
}

#[test]
fn a_break_that_an_unused_van_reports_past_the_day_lies_within_the_request() {
    let mut depot = two_vans();
    depot.tell("break_taken", "23:30", json!({"vehicle": "spare", "startTime": at("09:00")}));
    let end = depot.plan.request().model.unwrap().global_end_time.unwrap();
    assert!(end.seconds >= super::street::unix_s("23:30"));
}
