//! What one plan takes over from another, and what happens when there is no better one or none at all.

use serde_json::json;

use super::depot::Depot;
use super::street::*;
use crate::day::request::Basis;
use crate::day::{Plan, solving};

#[test]
fn a_search_without_gain_makes_no_version() {
    let mut depot = two_vans();
    depot.complete("08:15", "van", "a");
    assert_eq!(depot.improved(300), None);
}

#[test]
fn a_draft_is_taken_up_without_touching_what_is_committed() {
    let depot = zigzag();
    let draft = depot.improved(300).unwrap();
    let plan = depot.with_planner(|planner| planner.repair(Some(&depot.plan), Some(&draft))).unwrap();
    assert_eq!(
        (plan.response.routes[0].clone(), plan.version),
        (draft.response.routes[0].clone(), depot.plan.version + 1)
    );
}

#[test]
fn the_last_resort_serves_what_is_on_board() {
    let mut depot = two_vans();
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "11h"}));
    let plan = depot.with_planner(|planner| {
        let basis = planner.basis(&depot.day, Some(&depot.plan), depot.plan.time_s);
        let basis = Basis { lawless: &[0, 1], ..basis };
        solving::checked(solving::solve_once(basis, true, solving::REPAIR)?, basis)
    });
    depot.plan = plan.unwrap();
    assert_eq!(depot.sheet(0), "a 19:10 b 19:25");
}

/// A van that has set off on a route that a search can shorten.
fn zigzag() -> Depot {
    let mut depot =
        day(&[van("van")], &[job("a", 1), job("b", 5), job("c", 2), job("d", 6)], &[("van", &["a", "b", "c", "d"])]);
    depot.wait_until("08:01");
    depot
}

#[test]
fn a_search_goes_on_from_what_an_interrupted_one_had_found() {
    let mut depot = zigzag();
    let draft = depot.improved(300).unwrap();
    depot.complete("08:15", "van", "a");
    let improve =
        |draft| depot.with_planner(|planner| planner.improve(&depot.plan, draft, false, solving::REPAIR)).unwrap();
    assert_eq!(improve(None), None);
    let plan = improve(Some(&draft)).unwrap();
    let labels = |plan: &Plan| plan.visits(0).map(|(visit, _)| visit.shipment_label.clone()).collect::<Vec<_>>();
    assert_eq!((labels(&plan), plan.last_event), (labels(&draft), depot.plan.last_event));
}

#[test]
fn routes_that_an_event_does_not_touch_are_shared_with_the_plan_before() {
    let routes: [(&str, &[&str]); 2] = [("one", &["a", "b"]), ("two", &["c", "d"])];
    let mut depot = day(&[van("one"), van("two")], &[job("a", 1), job("b", 2), job("c", 8), job("d", 9)], &routes);
    depot.wait_until("08:01");
    let mut shared_after = |tell: &dyn Fn(&mut Depot)| {
        let before = depot.plan.clone();
        tell(&mut depot);
        [0, 1].map(|van| std::ptr::eq(&*before.response.routes[van], &*depot.plan.response.routes[van]))
    };
    assert_eq!(shared_after(&|depot| depot.complete("08:16", "one", "a")), [false, true]);
    // No time moves, but the route repeats the visit's label.
    let mut changed = json!({"shipment": job("b", 2)});
    changed["shipment"]["deliveries"][0]["label"] = json!("side door");
    assert_eq!(shared_after(&|depot| depot.tell("shipment_changed", "08:16", changed.clone())), [false, true]);
}
