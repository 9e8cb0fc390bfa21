//! Rules without a time window that facts have broken are in the late list too.

use serde_json::json;

use super::depot::Depot;
use super::street::*;

#[test]
fn a_visit_made_before_its_predecessor_is_listed() {
    let mut request = request(&[van("van")], &[job("a", 1), job("b", 2)]);
    request["model"]["precedenceRules"] =
        json!([{"firstIndex": 0, "firstIsDelivery": true, "secondIndex": 1, "secondIsDelivery": true}]);
    let mut depot = Depot::default().starting(request);
    depot.complete("08:25", "van", "b");
    assert_eq!((depot.sheet(0), depot.late()), ("[b 08:20] a 08:35".into(), vec!["b precedence 900".into()]));
}

#[test]
fn incompatible_goods_that_a_driver_has_taken_are_listed() {
    let typed = |label: &str, from| with(pair(label, from, 5), json!({"shipmentType": label}));
    let mut request = request(&[van("van"), van("other")], &[typed("fish", 1), typed("cake", 2)]);
    request["model"]["shipmentTypeIncompatibilities"] =
        json!([{"types": ["fish", "cake"], "incompatibilityMode": "NOT_PERFORMED_BY_SAME_VEHICLE"}]);
    let mut depot = Depot::default().starting(request);
    depot.complete("08:15", "van", "fish");
    depot.complete("08:30", "van", "cake");
    assert_eq!(depot.late(), ["fish shipmentType 0"]);
}

#[test]
fn a_locked_delivery_whose_goods_are_now_behind_others_is_listed() {
    let vehicle = with(van("van"), json!({"unloadingPolicy": "LAST_IN_FIRST_OUT"}));
    let mut depot = day(&[vehicle], &[pair("a", 1, 3), pair("b", 2, 4)], &[("van", &["a", "a", "b", "b"])]);
    depot.tell("route_locked", "08:00", json!({"vehicle": "van", "level": "sequence"}));
    depot.complete("08:15", "van", "a");
    depot.complete("08:30", "van", "b");
    assert_eq!(depot.late(), ["a unloading 0"]);
}
