//! Vehicles that wait in the yard for more orders.

use jiff::SignedDuration;
use serde_json::{Value, json};

use super::depot::Depot;
use super::street::{at, between, clock, parcel, request, starting_with, van};
use crate::day::{Leave, PublishedPlan, Settings};
use crate::history;

fn waiting(loading_minutes: i64) -> Depot {
    let (loading_time, max_trips) = (SignedDuration::from_mins(loading_minutes), 1.try_into().ok());
    Depot {
        settings: Settings { leave: Leave::Latest, loading_time, max_trips, ..Settings::default() },
        ..Depot::default()
    }
}

fn vans(count: usize) -> Vec<Value> {
    (0..count).map(|number| van(&format!("van{number}"))).collect()
}

#[test]
fn a_van_leaves_a_margin_before_an_order_must_go_and_says_when_to_load() {
    let mut depot = waiting(20).starting(request(&vans(1), &[between(parcel("a", 3, 1), "09:00", "13:00")]));
    let load_by = |depot: &Depot| crate::views::routes(&depot.day, &depot.plan)[0].load_by_s.map(clock);
    assert_eq!((depot.sheet(0), load_by(&depot)), ("a 12:55".into(), Some("12:05".into())));
    depot.order("10:00", between(parcel("b", 1, 1), "09:00", "12:00"));
    assert_eq!((depot.sheet(0), load_by(&depot)), ("b 11:55 a 12:20".into(), Some("11:25".into())));
    depot.wait_until("11:46");
    assert_eq!((depot.plan.part(0).unwrap().note.has_left, load_by(&depot)), (true, None));
}

#[test]
fn waiting_never_costs_anything() {
    let mut soft = between(parcel("a", 3, 1), "09:00", "13:00");
    soft["deliveries"][0]["timeWindows"][0]["softEndTime"] = at("11:00").into();
    soft["deliveries"][0]["timeWindows"][0]["costPerHourAfterSoftEndTime"] = 1.into();
    let start = clock(waiting(0).starting(request(&vans(1), &[soft])).plan.start_s(0).unwrap());
    assert!(("10:24:30"..="10:25").contains(&&*start), "{start}");
}

#[test]
fn changes_among_waiting_vans_are_free_until_loading_begins() {
    let shipments = ["a", "b"].map(|label| between(parcel(label, 1, 1), "09:00", "12:00"));
    let used_after_search = |now: &str| {
        let mut depot = waiting(60);
        depot.settings.vehicle_change = SignedDuration::from_hours(5);
        depot.send(starting_with(request(&vans(2), &shipments), &[("van0", &["a"]), ("van1", &["b"])]));
        depot.tell("tick", now, json!({}));
        depot.improve(200);
        (0..2).filter(|&id| !depot.sheet(id).is_empty()).count()
    };
    assert_eq!([used_after_search("10:00"), used_after_search("11:00")], [1, 2]);
}

/// At 08:00 an urgent order for p2, and one for p9 that has all day. On other days, more for p8 came at 10:00.
fn with_orders_to_come(count: usize, orders: bool) -> Depot {
    let mut earlier = waiting(0).starting(request(&vans(1), &[]));
    earlier.order("10:00", between(parcel("other day", 8, 1), "11:00", "16:00"));
    earlier.tell("vehicle_departed", "10:00", json!({"vehicle": "van0"}));
    let shipments = [between(parcel("urgent", 2, 1), "08:00", "09:00"), parcel("far", 9, 1)];
    let learn = history::Settings { orders, ..Default::default() };
    let mut depot = earlier.after_days(3, learn).starting(request(&vans(count), &shipments));
    depot.improve(2000);
    depot
}

#[test]
fn an_order_waits_for_those_that_usually_come_and_they_appear_nowhere() {
    let starts = |depot: &Depot| {
        let mut starts: Vec<_> = (0..2).filter_map(|id| depot.plan.start_s(id).map(clock)).collect();
        starts.sort();
        starts
    };
    assert_eq!(starts(&with_orders_to_come(2, false)), ["08:35"]);
    let depot = with_orders_to_come(2, true);
    assert_eq!(starts(&depot), ["08:35", "14:50"]);
    assert_eq!(depot.plan.request().model.unwrap().shipments.len(), 2);
    assert_eq!(depot.improved(2000), None);
}

#[test]
fn no_order_is_kept_back_without_a_van_to_take_it() {
    assert_eq!(with_orders_to_come(1, true).sheet(0), "urgent 08:55 far 10:10");
}
