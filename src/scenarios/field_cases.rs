//! What goes wrong with other planners, one test a situation.

use serde_json::{Value, json};

use super::depot::Depot;
use super::rules::seen;
use super::street::*;
use crate::api::{json, pb};
use crate::day::Departures;
use crate::engine::{self, Commitments, Effort, Problem, Search};
use crate::planner::READING;

fn three_parcels(vehicles: &[Value]) -> Depot {
    day(vehicles, &[parcel("a", 1, 1), parcel("b", 2, 1), parcel("c", 3, 1)], &[("van", &["a", "b", "c"])])
}

#[test]
fn goods_that_are_picked_up_stay_on_their_vehicle_and_the_rest_may_move() {
    let shipments = [pair("a", 1, 5), pair("b", 2, 4), pair("c", 9, 8)];
    let far = with(van("far"), json!({"startTags": ["p9"], "endTags": ["p9"]}));
    let mut depot = day(&[van("van"), far], &shipments, &[("van", &["a", "b", "a", "c", "c", "b"])]);
    depot.complete("08:15", "van", "a");
    depot.complete("08:30", "van", "b");
    depot.order("08:30", job("new", 9));
    depot.improve(300);
    assert_eq!(depot.sheet(0), "[+a 08:10] [+b 08:25] a 09:00 b 09:15");
    assert_eq!(["c", "new"].map(|label| depot.view(label).vehicle), [Some("far".into()), Some("far".into())]);
}

#[test]
fn a_pickup_fits_once_enough_is_delivered() {
    let shipments = [parcel("a", 1, 1), parcel("b", 3, 1), parcel("c", 4, 3)];
    let mut depot = day(&[van("van")], &shipments, &[("van", &["a", "b", "c"])]);
    depot.order("08:01", between(collection("early", 2, 4), "08:00", "08:30"));
    assert_eq!(depot.view("early").state, "unplanned");
    depot.order("08:01", between(collection("later", 3, 4), "08:00", "08:45"));
    assert_eq!(depot.sheet(0), "a 08:10 b 08:35 +later 08:40 c 08:55");
}

#[test]
fn a_parcel_that_misses_its_window_is_delivered_late_and_the_van_gets_other_work() {
    let mut depot = day(&[van("van")], &[between(parcel("a", 2, 1), "08:00", "08:30")], &[]);
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "1800s"}));
    depot.order("08:06", job("new", 3));
    assert_eq!((depot.sheet(0), depot.late()), ("a 08:50 new 09:05".into(), vec!["a delivery 1200".into()]));
}

#[test]
fn a_leg_that_beats_the_map_stands() {
    let mut request = request(&[van("van")], &[parcel("a", 1, 1), parcel("b", 2, 1)]);
    request["model"]["durationDistanceMatrices"][0]["rows"][0]["durations"][1] = json!("967s");
    let mut depot = Depot::default().starting(starting_with(request, &[("van", &["a", "b"])]));
    depot.tell("visit_completed", "08:15:22", json!({"vehicle": "van", "shipment": "a", "startTime": at("08:10:22")}));
    assert_eq!(depot.sheet(0), "[a 08:10:22] b 08:25:22");
    assert_eq!(depot.plan.response().routes[0].transitions[0].travel_duration.unwrap().seconds, 622);
}

#[test]
fn limits_count_what_is_done() {
    // Ten stops at p3 and twenty at p4 take 80 minutes of driving and 40 km; p5 adds 20 minutes and 10 km.
    let limits = [
        (json!({"routeDistanceLimit": {"maxMeters": 49_000}}), "distance"),
        (json!({"travelDurationLimit": {"maxDuration": "5900s"}}), "travel duration"),
        (json!({"routeDurationLimit": {"maxDuration": "15200s"}}), "route duration"),
    ];
    let labels: Vec<String> = (0..30).map(|index| format!("s{index}")).collect();
    let shipments: Vec<Value> =
        labels.iter().zip(0..).map(|(label, index)| job(label, if index < 10 { 3 } else { 4 })).collect();
    for (limit, rule) in limits {
        let mut depot = day(
            &[with(van("van"), limit)],
            &shipments,
            &[("van", &labels.iter().map(String::as_str).collect::<Vec<_>>())],
        );
        labels
            .iter()
            .zip(0..10)
            .for_each(|(label, done)| depot.complete(&clock(unix_s("08:35") + 300 * done), "van", label));
        depot.order("09:20", job("far", 5));
        depot.order("09:20", job("near", 2));
        assert!(depot.view("far").reasons[0].reason.contains(rule), "{:?}", depot.view("far"));
        assert_eq!((depot.view("near").state, depot.late()), ("planned", vec![]));
    }
}

#[test]
fn a_stop_out_of_turn_is_history_and_the_rest_is_planned_from_there() {
    let mut depot = three_parcels(&[van("van")]);
    depot.complete("08:35", "van", "c");
    depot.improve(100);
    assert_eq!(depot.sheet(0), "[c 08:30] b 08:45 a 09:00");
}

#[test]
fn a_stop_from_another_list_is_history_even_beyond_capacity() {
    let shipments = [parcel("a", 1, 7), parcel("b", 2, 3), parcel("c", 3, 4)];
    let mut depot = day(&[van("van"), van("other")], &shipments, &[("van", &["a"]), ("other", &["b", "c"])]);
    depot.complete("08:15", "van", "a");
    depot.complete("08:40", "van", "c");
    assert_eq!([depot.sheet(0), depot.sheet(1)], ["[a 08:10] [c 08:35]", "b 08:35"]);
    depot.order("08:41", collection("heavy", 3, 8));
    assert_eq!(depot.view("heavy").state, "unplanned");
}

#[test]
fn reports_from_a_phone_that_was_offline_give_the_same_history() {
    let report =
        |clock, shipment| json!({"type": "visit_completed", "time": at(clock), "vehicle": "van", "shipment": shipment});
    let reports = [
        json!({"type": "vehicle_departed", "time": at("08:03"), "vehicle": "van"}),
        report("08:18", "a"),
        json!({"type": "visit_started", "time": at("08:26"), "vehicle": "van", "shipment": "b"}),
        report("08:34", "b"),
        json!({"type": "break_taken", "time": at("08:58"), "vehicle": "van", "startTime": at("08:45")}),
        report("09:00", "a"),
    ];
    for departures in [Departures::Planned, Departures::Reported] {
        for order in [&[0, 1, 2, 3, 4, 5][..], &[5, 4, 3, 2, 1, 0], &[3, 1, 1, 5, 0, 3, 4, 2, 5, 0, 4, 2]] {
            let request = request(&[van("van")], &[pair("a", 1, 3), parcel("b", 2, 1), parcel("c", 4, 1)]);
            let mut depot = Depot { departures, ..Depot::default() }
                .starting(starting_with(request, &[("van", &["a", "b", "a", "c"])]));
            let applied = order.iter().filter(|&&index| depot.try_send(reports[index].clone()).unwrap()).count();
            assert_eq!(depot.sheet(0), "[+a 08:13] [b 08:26] [a 08:58] c 09:10", "{order:?}");
            assert_eq!((applied, depot.breaks(0)), (6, vec!["08:45-08:58".into()]));
            assert_eq!(depot.plan.response().routes[0].vehicle_start_time.unwrap().seconds, unix_s("08:03"));
        }
    }
}

#[test]
fn goods_on_a_broken_van_are_fetched_and_its_other_work_is_shared_out() {
    let shipments = [parcel("a", 1, 1), between(parcel("b", 4, 2), "08:00", "09:00"), job("c", 5)];
    let mut depot = day(&[van("van"), spare("spare")], &shipments, &[("van", &["a", "b", "c"])]);
    depot.complete("08:15", "van", "a");
    depot.tell("vehicle_broke_down", "08:30", json!({"vehicle": "van", "tag": "p2"}));
    assert_eq!([depot.sheet(0), depot.sheet(1)], ["[a 08:10] [~handover:b 08:30]", "+b 08:50 b 09:10 c 09:25"]);
    assert_eq!(depot.late(), ["b delivery 600"]);
    depot.complete("08:52", "spare", "b");
    depot.complete("09:17", "spare", "b");
    assert_eq!(depot.sheet(1), "[+b 08:52] [b 09:12] c 09:27");
    assert_eq!(depot.view("b").stops[0].place.tags, ["p2"]);
}

#[test]
fn goods_that_nobody_can_fetch_are_stranded_until_the_van_is_repaired() {
    let mut depot = three_parcels(&[van("van")]);
    depot.complete("08:15", "van", "a");
    depot.tell("vehicle_broke_down", "08:20", json!({"vehicle": "van"}));
    let listed: Vec<_> =
        crate::views::unplanned(&depot.day, &depot.plan).into_iter().map(|own| (own.shipment, own.state)).collect();
    assert_eq!(listed, [("b".into(), "stranded"), ("c".into(), "stranded")]);
    depot.tell("vehicle_changed", "10:00", json!({"vehicle": van("van")}));
    assert_eq!(depot.sheet(0), "[a 08:10] b 10:10 c 10:25");
}

#[test]
fn an_order_is_cancelled_before_departure() {
    let mut depot = three_parcels(&[van("van")]);
    depot.cancel("08:00", "b");
    assert_eq!((depot.sheet(0), depot.view("b").state), ("a 08:10 c 08:35".into(), "cancelled"));
    assert_eq!(crate::views::routes(&depot.day, &depot.plan)[0].start_load["units"], 2.into());
}

#[test]
fn an_order_is_cancelled_on_the_way_to_it() {
    let mut depot = day(&[van("van")], &[job("a", 1), pair("b", 3, 4), job("c", 2)], &[("van", &["a", "b", "b", "c"])]);
    depot.complete("08:15", "van", "a");
    depot.cancel("08:20", "b");
    assert_eq!(depot.sheet(0), "[a 08:10] c 08:30");
}

#[test]
fn cancelled_goods_on_board_keep_taking_room() {
    let shipments = [parcel("a", 2, 3), with(pair("b", 1, 3), load(2)), job("c", 4)];
    let mut depot = day(&[with(van("van"), trips(1))], &shipments, &[("van", &["b", "a", "b", "c"])]);
    depot.complete("08:15", "van", "b");
    depot.cancel("08:15", "a");
    depot.cancel("08:15", "b");
    depot.order("08:15", collection("three", 4, 3));
    depot.order("08:15", collection("two", 3, 2));
    assert_eq!(
        ["a", "b", "three", "two"].map(|label| depot.view(label).state),
        ["returning", "returning", "unplanned", "planned"]
    );
    assert_eq!(crate::views::routes(&depot.day, &depot.plan)[0].stops.last().unwrap().load["units"], 7.into());
}

#[test]
fn a_route_is_repaired_when_its_short_cut_is_cancelled() {
    let with_c = |c: Value| {
        let mut request = request(
            &[van("van"), spare("spare")],
            &[job("a", 1), with(job("b", 2), json!({"deliveries": [{"tags": ["p2"]}]})), between(c, "08:00", "08:41")],
        );
        let rows = &mut request["model"]["durationDistanceMatrices"][0]["rows"];
        (rows[1]["durations"][3], rows[2]["durations"][3]) = (json!("1776s"), json!("896s"));
        Depot::default().starting(starting_with(request, &[("van", &["a", "b", "c"])]))
    };
    let mut depot = with_c(job("c", 3));
    assert_eq!(depot.sheet(0), "a 08:10 b 08:25 c 08:39:56");
    depot.cancel("08:00", "b");
    assert_eq!(depot.sheet(0), "c 08:30 a 08:55");
    let mut depot = with_c(parcel("c", 3, 1));
    depot.complete("08:15", "van", "a");
    depot.cancel("08:15", "b");
    assert_eq!((depot.sheet(0), depot.late()), ("[a 08:10] c 08:44:36".into(), vec!["c delivery 216".into()]));
}

#[test]
fn an_order_after_every_shift_is_unplanned_for_that_reason() {
    let until_noon = |label| with(van(label), json!({"endTimeWindows": [{"endTime": at("12:00")}]}));
    for clock in ["13:00", "19:00"] {
        let mut depot = day(&[until_noon("van"), until_noon("spare")], &[job("a", 1)], &[("van", &["a"])]);
        depot.complete("08:15", "van", "a");
        depot.order(clock, parcel("new", 1, 1));
        let view = depot.view("new");
        assert_eq!((view.state, view.reason.as_deref()), ("unplanned", Some("every shift has ended")));
        assert_eq!(view.reasons.iter().map(|own| &*own.reason).collect::<Vec<_>>(), ["its shift has ended"; 2]);
        assert_eq!(depot.late(), [""; 0]);
    }
}

#[test]
fn orders_after_departure_are_collected_together_and_loading_is_paid_once() {
    let mut depot = Depot::default();
    depot.settings.loading_time = "15m".parse().unwrap();
    let mut depot = depot.starting(request(&[van("van")], &[parcel("a", 1, 1)]));
    depot.order("08:05", between(parcel("b", 2, 1), "08:00", "09:05"));
    depot.order("08:06", parcel("c", 3, 1));
    let sheet = depot.sheet(0).replace("+c 08:40 +b", "+b 08:40 +c");
    assert_eq!(sheet, "a 08:10 +b 08:40 +c 08:40 b 09:00 c 09:15");
    let first = seen(&depot.plan, 0)[1].label.clone();
    depot.complete("08:15", "van", "a");
    depot.complete("08:41", "van", &first);
    assert!(depot.sheet(0).ends_with(" 08:41 b 09:01 c 09:16"), "{}", depot.sheet(0));
}

#[test]
fn an_idle_van_sets_off_now() {
    let mut depot = day(&[van("van")], &[between(job("a", 1), "09:55", "10:00")], &[]);
    depot.complete("10:00", "van", "a");
    depot.order("11:00", job("new", 4));
    assert_eq!(depot.sheet(0), "[a 09:55] new 11:30");
    depot.wait_until("11:20");
    assert_eq!(depot.sheet(0), "[a 09:55] new 11:30");
}

#[test]
fn one_new_stop_leaves_forty_alone_unless_the_gain_beats_the_price() {
    // Swapping the two vans' odd stops would save 40 minutes of driving.
    let places = |van: usize| (0..20).map(move |index| if index == 19 { [6, 3][van] } else { [2, 7][van] });
    let labels = |van: usize| (0..20).map(move |index| format!("s{van}-{index}"));
    let shipments: Vec<Value> =
        (0..2).flat_map(|van| labels(van).zip(places(van))).map(|(label, place)| job(&label, place)).collect();
    let [left, right] = [0, 1].map(|van| labels(van).collect::<Vec<_>>());
    let routes = [&left, &right].map(|labels| labels.iter().map(String::as_str).collect::<Vec<_>>());
    let far = with(van("far"), json!({"startTags": ["p9"], "endTags": ["p9"]}));
    let request = starting_with(request(&[van("van"), far], &shipments), &[("van", &routes[0]), ("far", &routes[1])]);
    for (price, moved) in [("2h", &[][..]), ("5m", &["s0-19", "s1-19"])] {
        let mut depot = Depot::default();
        (depot.settings.vehicle_change, depot.settings.order_change) = (price.parse().unwrap(), price.parse().unwrap());
        let mut depot = depot.starting(request.clone());
        depot.order("08:00", job("new", 1));
        let kinds: Vec<_> =
            depot.plan.changes.iter().map(|change| &*change.kind).filter(|&kind| kind != "retimed").collect();
        assert_eq!(kinds, ["planned"]);
        let changes = depot.improved(500).map_or(Vec::new(), |plan| plan.changes);
        assert_eq!(
            changes
                .iter()
                .filter(|own| own.kind == "moved")
                .filter_map(|own| own.shipment.as_deref())
                .collect::<Vec<_>>(),
            moved
        );
        assert!(changes.iter().all(|change| change.kind != "reordered"));
    }
}

#[test]
fn a_cheaper_new_order_does_not_push_out_a_planned_one() {
    let mut depot = day(&[with(van("van"), trips(1))], &[parcel("far", 9, 7)], &[]);
    depot.order("08:00", parcel("near", 1, 3));
    depot.order("08:00", parcel("nearer", 0, 3));
    depot.improve(500);
    assert_eq!(depot.sheet(0), "far 09:30");
}

#[test]
fn lunch_is_taken_or_missed_and_never_planned_twice() {
    let noon = || {
        let shipments = [between(job("a", 1), "11:55", "11:55"), job("b", 2), between(job("c", 3), "15:00", "16:00")];
        let mut depot = day(&[with(van("van"), lunch())], &shipments, &[("van", &["a", "b", "c"])]);
        depot.complete("12:00", "van", "a");
        depot
    };
    let planned = noon().breaks(0);
    assert!(planned == ["12:00-12:30"] || planned == ["12:15-12:45"], "{planned:?}");
    let mut reported = noon();
    reported.tell("break_taken", "12:35", json!({"vehicle": "van", "startTime": at("12:05")}));
    assert_eq!((reported.breaks(0), reported.view("b").eta_s), (vec!["12:05-12:35".into()], Some(unix_s("12:40"))));
    reported.complete("14:00", "van", "b");
    assert_eq!(reported.breaks(0), ["12:05-12:35"]);
    let mut silent = noon();
    silent.complete(if planned == ["12:00-12:30"] { "12:45" } else { "12:15" }, "van", "b");
    for clock in ["12:50", "14:00"] {
        silent.wait_until(clock);
        assert_eq!(silent.breaks(0), planned);
    }
    let mut missed = noon();
    missed.tell("visit_completed", "13:30", json!({"vehicle": "van", "shipment": "b", "startTime": at("12:10")}));
    assert_eq!((missed.breaks(0), missed.late()), (vec![], vec![]));
}

#[test]
fn a_plan_is_accepted_back_at_every_level_and_never_gets_dearer() {
    let shipments =
        [between(parcel("a", 1, 1), "11:00", "11:50"), pair("b", 2, 5), between(job("c", 4), "13:00", "14:00")];
    let depot = day(&[with(van("van"), with(lunch(), json!({"costPerHour": 30})))], &shipments, &[]);
    let cost = |response: &pb::OptimizeToursResponse| response.metrics.as_ref().unwrap().total_cost;
    for level in 0..4 {
        let groups = if level == 0 { json!([]) } else { json!([{"relaxations": [{"level": level}]}]) };
        let constraint =
            json!({"routes": json::to_value(&depot.plan.response())["routes"], "constraintRelaxations": groups});
        let injected_solution_constraint = Some(json::read(&constraint.to_string()).unwrap());
        let request = pb::OptimizeToursRequest { injected_solution_constraint, ..depot.plan.request() };
        let problem = Problem {
            traffic: None,
            request: &request,
            travel: depot.day.travel().unwrap(),
            reading: READING,
            commitments: &Commitments::default(),
        };
        let search = Search { effort: Effort::Iterations(50), seed: 1, threads: 1, time_used: &|| 0.0 };
        let response = engine::solve(problem, search).unwrap().response;
        assert!(
            cost(&response) <= cost(&depot.plan.response()) + 1e-9 && response.skipped_shipments.is_empty(),
            "level {level}"
        );
        assert_eq!(response.routes[0].breaks.len(), 1);
        let mut again = json::to_value(&request);
        again["model"] = super::street::request(&[], &[])["model"].take();
        (again["model"]["vehicles"], again["model"]["shipments"]) =
            (json::to_value(&request)["model"]["vehicles"].take(), json!(shipments));
        assert!(
            cost(&Depot::default().starting(again).plan.response()) <= cost(&depot.plan.response()) + 1e-9,
            "as a day, level {level}"
        );
    }
}

#[test]
fn an_injected_stop_keeps_its_three_windows() {
    let mut a = parcel("a", 1, 1);
    a["deliveries"][0]["timeWindows"] =
        json!([window("08:00", "08:15"), window("10:00", "10:15"), window("12:00", "12:15")]);
    let mut depot = day(&[van("van")], &[a], &[("van", &["a"])]);
    for (now, eta) in [("08:05", "a 08:10"), ("08:30", "a 10:00"), ("10:30", "a 12:00")] {
        depot.wait_until(now);
        assert_eq!((depot.sheet(0), depot.late()), (eta.into(), vec![]));
        assert_eq!(depot.plan.request().model.unwrap().shipments[0].deliveries[0].time_windows.len(), 3);
    }
}

#[test]
fn a_break_before_the_start_or_after_the_end_is_free() {
    let paid = with(van("van"), with(lunch(), json!({"costPerHour": 60})));
    for (opens, start) in [("08:10", "08:00"), ("15:10", "15:00")] {
        let mut depot = day(std::slice::from_ref(&paid), &[between(job("a", 1), opens, opens)], &[]);
        depot.tell("vehicle_departed", start, json!({"vehicle": "van"}));
        assert_eq!((depot.breaks(0), depot.late()), (vec!["12:00-12:30".into()], vec![]));
        assert_eq!(depot.plan.response().metrics.as_ref().unwrap().total_cost.round(), 10.0 + 25.0);
    }
}

#[test]
fn an_unplanned_order_is_explained_vehicle_by_vehicle() {
    let small = with(van("small"), json!({"loadLimits": {"units": {"maxLoad": 2}}}));
    let mut depot = day(&[small, van("full"), spare("dear")], &[parcel("a", 1, 6)], &[("full", &["a"])]);
    depot.order("08:00", with(parcel("new", 2, 3), json!({"penaltyCost": 50})));
    let reasons = depot.view("new").reasons;
    let expected = [
        ("impossible", "impossible even alone, because of the load capacity"),
        ("no_room", "no room in this plan, because of the load capacity"),
        ("too_dear", "it costs 120.00, and its penalty is 50"),
    ];
    assert_eq!(reasons.iter().map(|own| (own.verdict, &*own.reason)).collect::<Vec<_>>(), expected);
}
