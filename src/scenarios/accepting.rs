//! How a day starts, and when an event is refused.

use serde_json::{Value, json};

use super::depot::Depot;
use super::street::*;

#[test]
fn open_orders_are_carried_over_with_their_windows_moved_on() {
    let shipments =
        [parcel("done", 1, 1), between(pair("aboard", 2, 3), "08:00", "10:00"), job("cancelled", 4), job("open", 5)];
    let mut depot = day(&[van("van")], &shipments, &[("van", &["done", "aboard", "aboard", "cancelled", "open"])]);
    depot.complete("08:15", "van", "done");
    depot.complete("08:30", "van", "aboard");
    depot.cancel("08:31", "cancelled");
    let tomorrow = |value: Value| serde_json::from_str::<Value>(&value.to_string().replace("03-01", "03-02")).unwrap();
    depot.order("08:32", tomorrow(between(job("tomorrow", 6), "12:00", "13:00")));
    assert_eq!(crate::views::booked_order(&depot.book, "tomorrow").unwrap().state, "unplanned");
    let next = tomorrow(json!({"type": "day_started", "time": at("08:00"), "request": request(&[van("van")], &[])}));
    assert_eq!(depot.clone().starting(next.clone()).day.order_count(), 1);
    depot.send(with(next, json!({"carryOver": true})));
    assert_eq!(depot.notes, ["2 open orders are carried over"]);
    assert!(
        depot.sheet(0).starts_with("aboard 08:30") && depot.sheet(0).contains("tomorrow 12:00"),
        "{}",
        depot.sheet(0)
    );
    assert_eq!(depot.view("aboard").stops[0].closes_s, Some(unix_s("10:00") + 86_400));
    assert!(super::depot::is_same_day(&depot.replayed(), &depot.day));
}

#[test]
fn missing_and_repeated_labels_are_given_out() {
    let depot =
        Depot::default().starting(request(&[van("")], &[job("x", 1), job("x", 2), job("shipment-0", 3), job("~y", 4)]));
    let labels: Vec<_> = depot.day.orders.iter().map(|order| order.label()).collect();
    assert_eq!(
        (depot.day.vehicle_label(0), labels),
        ("vehicle-0", vec!["shipment-0+", "shipment-1", "shipment-0", "shipment-3"])
    );
    assert_eq!(depot.notes.len(), 2);
}

#[test]
fn a_bad_event_is_rejected_with_its_cause() {
    let mut depot = two_vans();
    depot.complete("08:15", "van", "a");
    depot.complete("09:00", "van", "d");
    let visit = |vehicle, shipment| json!({"vehicle": vehicle, "shipment": shipment});
    let cases = [
        ("visit_completed", "09:05", visit("vam", "b"), r#"vehicle: there is no vehicle "vam"; the nearest is "van""#),
        (
            "shipment_cancelled",
            "09:05",
            json!({"shipment": "B"}),
            r#"shipment: there is no shipment "B"; the nearest is "b""#,
        ),
        (
            "visit_completed",
            "09:05",
            visit("spare", "a"),
            r#"contradicts the delivery of "a" that "van" reported for 2027-03-01T08:15:00Z"#,
        ),
        ("visit_failed", "09:05", visit("van", "a"), "contradicts the delivery"),
        ("visit_completed", "09:05", with(visit("spare", "d"), json!({"kind": "pickup"})), "contradicts the pickup"),
        ("visit_completed", "08:50", with(visit("van", "d"), json!({"kind": "delivery"})), "contradicts the pickup"),
        ("visit_completed", "09:05", with(visit("van", "c"), json!({"kind": "pickup"})), r#"kind: "c" has no pickup"#),
        ("visit_completed", "09:05", with(visit("van", "b"), json!({"startTime": at("09:06")})), "is after the end"),
        ("visit_completed", "01:00", visit("van", "b"), "is not in the present day"),
        ("vehicle_departed", "08:20", json!({"vehicle": "van"}), "was at a stop before that"),
        ("vehicle_finished", "08:20", json!({"vehicle": "van"}), "was at a stop after that"),
        ("shipment_pinned", "09:05", visit("spare", "b"), r#""b" is on board "van""#),
        ("shipment_added", "09:05", json!({"shipment": job("b", 7)}), "exists already"),
        ("shipment_added", "09:05", json!({"shipment": job("~x", 7)}), "cannot begin with ~"),
        ("shipment_added", "09:05", json!({"shipment": job("x", 77)}), "shipment.deliveries[0].tags"),
        (
            "shipment_added",
            "09:05",
            json!({"shipment": job("x", 7), "allowedVehicles": ["spar"]}),
            r#"the nearest is "spare""#,
        ),
        ("shipment_changed", "09:05", json!({"shipment": job("a", 7)}), "has been served"),
        ("vehicle_added", "09:05", json!({"vehicle": spare("van")}), "exists already"),
        ("vehicle_position", "09:05", json!({"vehicle": "van", "tag": "p33"}), r#"the nearest is "p3""#),
        ("vehicle_position", "09:05", json!({"vehicle": "van", "location": {"lat": 50, "lng": 8}}), "give a tag"),
        ("break_taken", "09:05", json!({"vehicle": "van"}), "startTime: this field is missing"),
    ];
    for (kind, clock, fields, cause) in cases {
        let refusal = depot.refusal(kind, clock, fields);
        assert!(refusal.contains(cause), "{kind}: {refusal}");
    }
    assert!(
        Depot::default()
            .refusal("vehicle_departed", "08:00", json!({"vehicle": "van"}))
            .contains("there is no day yet")
    );
}

#[test]
fn a_time_far_in_the_future_does_not_drag_the_clock() {
    let cancellation = |time: &str| json!({"type": "shipment_cancelled", "time": time, "shipment": "c"});
    let mut depot = two_vans();
    for time in ["2072-03-01T09:00:00Z", "2027-03-02T09:00:00Z"] {
        assert!(depot.try_send(cancellation(time)).unwrap_err().cause.contains("too far in the future"));
    }
    depot.wait_until("09:00");
    assert!(depot.try_send(cancellation(&at("10:00"))).is_err());
    depot.send(cancellation(&at("09:05")));
    assert_eq!(depot.plan.time_s, unix_s("09:00"));
    depot.wait_until("08:30");
    assert_eq!(depot.plan.time_s, unix_s("09:00"));
}

#[test]
fn a_day_without_a_time_starts_the_clock_at_its_own_start() {
    let tomorrow = request(&[van("van")], &[job("a", 1)]).to_string().replace("03-01", "03-02");
    let mut depot = two_vans().starting(serde_json::from_str(&tomorrow).unwrap());
    depot.send(json!({"type": "vehicle_position", "vehicle": "van", "tag": "p0"}));
    assert_eq!(depot.plan.time_s, unix_s("08:00") + 86_400);
}

#[test]
fn news_that_is_overtaken_does_not_undo_what_came_after_it() {
    let mut depot = two_vans();
    depot.tell("vehicle_changed", "09:00", json!({"vehicle": van("van")}));
    depot.tell("vehicle_broke_down", "08:30", json!({"vehicle": "van"}));
    assert_eq!(depot.view("b").state, "on_board");
    depot.tell("shipment_changed", "09:00", json!({"shipment": job("c", 6)}));
    for (kind, fields) in
        [("shipment_changed", json!({"shipment": job("c", 7)})), ("vehicle_changed", json!({"vehicle": spare("van")}))]
    {
        assert_eq!(depot.refusal(kind, "08:45", fields), "time: a later change stands, from 2027-03-01T09:00:00Z");
    }
}

#[test]
fn the_nearest_label_is_found_among_many() {
    let mut depot = day(&[], &(0..300).map(|index| job(&format!("order-{index}"), 1)).collect::<Vec<_>>(), &[]);
    for slip in ["ordre-217", "Order-217", "order_217", "order-217 ", "oder-217"] {
        assert!(
            depot.refusal("shipment_cancelled", "08:00", json!({"shipment": slip})).ends_with("is \"order-217\""),
            "{slip}"
        );
    }
}
