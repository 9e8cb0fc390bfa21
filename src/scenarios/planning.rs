//! What one plan takes over from another, and what happens when there is no better one or none at all.

use serde_json::json;

use super::depot::Depot;
use super::street::*;
use crate::check::Violation;
use crate::planner::{Occasion, Plan, REPAIR};

#[test]
fn a_search_without_gain_makes_no_version() {
    let mut depot = two_vans();
    depot.complete("08:15", "van", "a");
    assert_eq!(depot.improved(300), None);
}

#[test]
fn an_unpublished_improvement_is_taken_up_without_touching_what_is_committed() {
    let depot = zigzag();
    let better = depot.improved(300).unwrap();
    let occasion = Occasion { unpublished: Some(&better), ..Occasion::default() };
    let plan = depot.with_planner(|planner| planner.repair(Some(&depot.plan), occasion)).unwrap();
    assert_eq!((&plan.response().routes[0], plan.version), (&better.response().routes[0], depot.plan.version + 1));
}

#[test]
fn the_last_resort_serves_what_is_on_board_and_says_so_until_the_route_is_sound_again() {
    let mut depot = two_vans();
    depot.check = Some(|request, _, _, _| {
        let vehicles = request.model.iter().flat_map(|model| &model.vehicles).enumerate();
        let limited = vehicles.filter(|(_, own)| own.label == "van" && !own.load_limits.is_empty());
        limited.map(|(index, _)| Violation { route: Some(index), message: "refused".into() }).collect()
    });
    depot.tell("vehicle_delayed", "08:05", json!({"vehicle": "van", "delay": "11h"}));
    assert_eq!((depot.sheet(0), depot.view("c").vehicle), ("a 19:10 b 19:25".into(), Some("spare".into())));
    assert_eq!(depot.plan.problem().unwrap(), "1 routes are closed, and planned without their rules: refused");
    depot.check = None;
    depot.complete("08:15", "van", "a");
    assert_eq!(depot.plan.problem(), None);
}

#[test]
fn a_plan_that_the_checker_always_refuses_is_withheld() {
    let mut depot = zigzag();
    depot.check = Some(|_, _, _, _| vec![Violation { route: None, message: "refused".into() }]);
    depot.wall_s = Some(unix_s("09:00"));
    let repaired = depot.with_planner(|planner| planner.repair(Some(&depot.plan), Occasion::default()));
    let improved = depot.with_planner(|planner| planner.improve(&depot.plan, None, false, REPAIR));
    assert_eq!([repaired.unwrap_err().to_string(), improved.unwrap_err().to_string()], ["refused"; 2]);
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
    let better = depot.improved(300).unwrap();
    depot.complete("08:15", "van", "a");
    let improve = |from| depot.with_planner(|planner| planner.improve(&depot.plan, from, false, REPAIR)).unwrap();
    assert_eq!(improve(None), None);
    let plan = improve(Some(&better)).unwrap();
    let labels =
        |plan: &Plan| plan.part(0).unwrap().visits().map(|(visit, _)| visit.shipment_label.clone()).collect::<Vec<_>>();
    assert_eq!((labels(&plan), plan.last_event), (labels(&better), depot.plan.last_event));
}

#[test]
fn routes_that_an_event_does_not_touch_are_shared_with_the_plan_before() {
    let routes: [(&str, &[&str]); 2] = [("one", &["a", "b"]), ("two", &["c", "d"])];
    let mut depot = day(&[van("one"), van("two")], &[job("a", 1), job("b", 2), job("c", 8), job("d", 9)], &routes);
    depot.wait_until("08:01");
    let mut shared_after = |tell: &dyn Fn(&mut Depot)| {
        let before = depot.plan.response();
        tell(&mut depot);
        [0, 1].map(|van| std::ptr::eq(&*before.routes[van], &*depot.plan.response().routes[van]))
    };
    assert_eq!(shared_after(&|depot| depot.complete("08:16", "one", "a")), [false, true]);
    // No time moves, but the route repeats the visit's label.
    let mut changed = json!({"shipment": job("b", 2)});
    changed["shipment"]["deliveries"][0]["label"] = json!("side door");
    assert_eq!(shared_after(&|depot| depot.tell("shipment_changed", "08:16", changed.clone())), [false, true]);
}

#[test]
fn a_plan_says_which_events_it_has_taken_into_account() {
    let mut depot = day(&[van("van")], &[job("a", 1)], &[]);
    depot.order("08:00", job("new", 4));
    assert_eq!((depot.plan.version, depot.plan.last_event), (2, 2));
    depot.send(request(&[van("van")], &[]));
    assert_eq!((depot.plan.version, depot.plan.first_event, depot.plan.last_event), (3, 3, 3));
    assert_eq!(crate::planner::Plan::from_bytes(&depot.plan.to_chunks().concat()).unwrap(), depot.plan);
}

#[test]
fn a_start_without_an_end_is_told_about_1971() {
    let mut request = request(&[van("van")], &[job("a", 1)]);
    request["model"]["globalEndTime"] = json!(null);
    let rejection = Depot::default().try_send(request).unwrap_err();
    assert!(rejection.cause.contains("1971"), "{rejection}");
}

#[test]
fn the_whole_request_lets_no_unused_van_start_in_the_past() {
    let early = with(spare("early"), json!({"endTimeWindows": [window("08:00", "09:00")]}));
    let mut depot = day(&[van("van"), spare("spare"), early], &[parcel("a", 1, 1)], &[("van", &["a"])]);
    depot.complete("10:00", "van", "a");
    let vans = depot.plan.request().model.unwrap().vehicles;
    let starts = vans[1].start_time_windows.iter().map(|own| clock(own.start_time.unwrap().seconds));
    assert_eq!((starts.collect::<Vec<_>>(), vans[1].ignore, vans[2].ignore), (vec!["10:00".to_owned()], false, true));
}
