//! Hand-built routes on the street, whose times and costs can be worked out on paper. Second 0 is 08:00.

use serde_json::{Value, json};

use super::{Broken, Care, Pricer, Route, Rule};
use crate::model::{Model, NodeId, VehicleId};
use crate::scenarios::street::*;

/// The first vehicle's route through these nodes, which are numbered shipment by shipment, pickups first.
fn route(model: &Model, nodes: &[u32]) -> Route {
    Route::new(model, VehicleId(0), &nodes.iter().map(|&node| NodeId(node)).collect::<Vec<_>>())
}

/// The start of each stop, and the cost to a hundredth.
fn priced(vehicle: Value, shipments: &[Value], nodes: &[u32]) -> Result<(Vec<i32>, f64), Broken> {
    with_model(request(&[with(van("van"), vehicle)], shipments), |model| {
        let mut route = route(model, nodes);
        Pricer::default().price(model, &mut route, Care::Final)?;
        Ok((route.stops.iter().map(|stop| stop.at_s).collect(), (route.cost * 100.0).round() / 100.0))
    })
}

/// The rule, stop and amount of each excess. The route is refused before they are admitted, and holds afterwards.
fn excess(request: Value, nodes: &[u32]) -> Vec<(Rule, usize, i64)> {
    with_model(request, |model| {
        let (mut pricer, mut route, mut found) = (Pricer::default(), route(model, nodes), Vec::new());
        assert!(pricer.price(model, &mut route.clone(), Care::Final).is_err());
        route.time_forward(model);
        pricer.excess(model, &route, &mut found);
        found.iter().for_each(|excess| excess.widen(model, &route, excess.amount));
        assert_eq!(pricer.price(model, &mut route.rebuilt(model), Care::Final), Ok(()));
        found.iter().map(|excess| (excess.rule, excess.stop, excess.amount)).collect()
    })
}

fn excess_of(vehicle: Value, shipments: &[Value], nodes: &[u32]) -> Vec<(Rule, usize, i64)> {
    excess(request(&[with(van("van"), vehicle)], shipments), nodes)
}

#[test]
fn a_route_costs_its_legs_its_hours_and_its_vehicle() {
    let prices = json!({"fixedCost": 7, "costPerHour": 36, "costPerTraveledHour": 6});
    assert_eq!(priced(prices, &[job("a", 1), job("b", 3)], &[0, 1]), Ok((vec![0, 600, 2100, 4200], 85.0)));
}

#[test]
fn a_vehicle_whose_time_has_a_price_leaves_late_rather_than_wait() {
    let shipments = [between(job("a", 1), "08:00", "09:00"), between(job("b", 2), "10:00", "11:00")];
    assert_eq!(priced(json!({"costPerHour": 36}), &shipments, &[0, 1]), Ok((vec![3000, 3600, 7200, 8700], 77.0)));
}

#[test]
fn a_missed_window_means_the_next_one() {
    let mut shop = job("shop", 4);
    shop["deliveries"][0]["timeWindows"] = json!([window("08:00", "08:30"), window("14:00", "16:00")]);
    assert_eq!(priced(json!({}), &[shop], &[0]).unwrap().0[1..], [21_600, 24_300]);
}

#[test]
fn soft_lateness_is_paid_by_the_second() {
    let mut late = job("a", 3);
    late["deliveries"][0]["timeWindows"] = json!([{"softEndTime": at("08:10"), "costPerHourAfterSoftEndTime": 30}]);
    assert_eq!(priced(json!({}), &[late], &[0]), Ok((vec![0, 1800, 3900], 40.0)));
}

#[test]
fn a_break_that_must_begin_during_a_visit_goes_before_it() {
    let mut long = between(job("a", 1), "11:50", "14:00");
    long["deliveries"][0]["duration"] = json!("7200s");
    assert_eq!(priced(lunch(), &[long], &[0]).unwrap().0[1], 16_200);
}

#[test]
fn a_second_break_fits_into_the_wait_for_a_window_that_the_first_one_causes() {
    let rest = |from: &str, until: &str| json!({"earliestStartTime": at(from), "latestStartTime": at(until), "minDuration": "1200s"});
    let rules = json!({"breakRule": {"breakRequests": [rest("09:00", "09:00"), rest("09:20", "10:30")]}});
    let mut shop = job("shop", 1);
    shop["deliveries"][0]["timeWindows"] = json!([window("09:00", "09:10"), window("12:00", "12:10")]);
    let shipments = [shop, between(job("next", 2), "12:15", "12:15")];
    assert_eq!(priced(rules, &shipments, &[0, 1]).unwrap().0[1..3], [14_400, 15_300]);
}

#[test]
fn lateness_is_measured_at_each_stop_that_it_reaches() {
    let shipments = [between(job("a", 3), "08:00", "08:20"), between(job("b", 4), "08:00", "08:40")];
    assert_eq!(priced(json!({}), &shipments, &[0, 1]), Err(Rule::TimeWindow.at(1)));
    assert_eq!(excess_of(json!({}), &shipments, &[0, 1]), [(Rule::TimeWindow, 1, 600), (Rule::TimeWindow, 2, 300)]);
}

#[test]
fn each_limit_of_a_vehicle_has_its_excess() {
    for (limit, expected) in [
        (json!({"routeDurationLimit": {"maxDuration": "3000s"}}), (Rule::RouteDuration, 2, 900)),
        (json!({"travelDurationLimit": {"maxDuration": "3000s"}}), (Rule::TravelDuration, 2, 600)),
        (json!({"routeDistanceLimit": {"maxMeters": 29_000}}), (Rule::Distance, 2, 1_000)),
        (json!({"endTimeWindows": [window("08:00", "09:00")]}), (Rule::TimeWindow, 2, 300)),
    ] {
        assert_eq!(excess_of(limit, &[job("a", 3)], &[0]), [expected]);
    }
}

#[test]
fn an_overload_is_measured_at_its_peak() {
    let shipments = [parcel("a", 1, 5), collection("b", 2, 4)];
    assert!(priced(json!({}), &shipments, &[0, 1]).is_ok());
    let found = excess_of(json!({}), &shipments, &[1, 0]);
    assert_eq!(found.iter().map(|&(rule, _, amount)| (rule, amount)).collect::<Vec<_>>(), [(Rule::Capacity, 2)]);
}

#[test]
fn a_ride_counts_from_the_start_of_its_pickup() {
    let shipments = [with(pair("a", 1, 2), json!({"pickupToDeliveryTimeLimit": "1000s"})), job("b", 3)];
    assert!(priced(json!({}), &shipments, &[0, 1, 2]).is_ok());
    assert_eq!(excess_of(json!({}), &shipments, &[0, 2, 1]), [(Rule::RideTime, 3, 1_400)]);
}

#[test]
fn last_in_first_out_forbids_crossed_rides() {
    let (policy, shipments) = (json!({"unloadingPolicy": "LAST_IN_FIRST_OUT"}), [pair("a", 1, 3), pair("b", 2, 4)]);
    assert!(priced(policy.clone(), &shipments, &[0, 2, 3, 1]).is_ok());
    assert_eq!(excess_of(policy, &shipments, &[0, 2, 1, 3]), [(Rule::UnloadingPolicy, 3, 1)]);
}

#[test]
fn incompatible_types_on_one_route_are_an_excess() {
    let typed = |label: &str, place| with(job(label, place), json!({"shipmentType": label}));
    let mut request = request(&[van("van")], &[typed("fish", 1), typed("cake", 2)]);
    request["model"]["shipmentTypeIncompatibilities"] =
        json!([{"types": ["fish", "cake"], "incompatibilityMode": "NOT_PERFORMED_BY_SAME_VEHICLE"}]);
    assert_eq!(excess(request, &[0, 1]), [(Rule::Incompatibility, 1, 1)]);
}
