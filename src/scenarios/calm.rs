//! How many stops one new order moves to another vehicle, and what that calm costs, also on a day that fills up.
//!
//! `REPLAN_REQUESTS=a.json:b.json` measures those requests instead of a small generated one.

use jiff::SignedDuration;

use super::depot::Depot;
use super::rules::seen;
use super::simulated::{given_requests, number};
use crate::api::{json, pb};
use crate::day::Terms;
use crate::day::{Body, Event, Settings};
use crate::search::Random;

/// Every so many of a request's orders arrives after the first plan.
const EVERY: usize = 20;

#[test]
fn one_new_order_moves_at_most_two_percent_of_the_other_stops() {
    let mut requests = given_requests();
    requests.extend(requests.is_empty().then(town));
    let iterations = number("REPLAN_ITERATIONS", 300);
    for request in requests {
        let (label, (mut first, new_orders)) =
            (request.label.clone(), without(request, |index| index % EVERY == EVERY / 2));
        first.improve(10 * iterations);
        let free = Settings {
            vehicle_change: SignedDuration::ZERO,
            order_change: SignedDuration::ZERO,
            eta_change: SignedDuration::ZERO,
            ..Settings::default()
        };
        let [calm, restless] = [Settings::default(), free]
            .map(|settings| take(Depot { settings, ..first.clone() }, &new_orders, iterations));
        let price = 100.0 * (calm.1 / restless.1 - 1.0);
        println!(
            "{label}: an order moves {:.2}% of the stops, {:.2}% if change is free; calm costs {price:.2}%",
            calm.0, restless.0
        );
        assert!(calm.0 <= 2.0, "{label}: {:.2}%", calm.0);
    }
}

#[test]
fn a_day_that_arrives_in_parts_before_any_van_has_left_ends_nearly_as_cheap_as_one_that_came_at_once() {
    let (empty, orders) = without(town(), |_| true);
    let cost = |size: usize| {
        let mut depot = empty.clone();
        for part in orders.chunks(size) {
            add(&mut depot, part, 1500);
        }
        assert_eq!(depot.plan.response().skipped_shipments, []);
        depot.plan.response().metrics.unwrap().total_cost
    };
    let [at_once, in_tables, one_by_one] = [orders.len(), orders.len() / 4, 1].map(cost);
    assert!(in_tables <= 1.02 * at_once && one_by_one <= 1.05 * at_once, "{at_once} {in_tables} {one_by_one}");
}

#[test]
fn a_day_stops_filling_up_with_a_table_or_a_renewal() {
    let (mut depot, orders) = without(town(), |index| index >= 10);
    let mut orders = orders.as_slice();
    let mut is_filling_after = |depot: &mut Depot, count: usize| {
        add(depot, orders.split_off(..count).unwrap(), 10);
        depot.plan.renewal.is_filling
    };
    assert_eq!(
        [1, 1, 1, 8, 1, 3, 1].map(|count| is_filling_after(&mut depot, count)),
        [false, true, true, false, false, false, true]
    );
    depot.accept(Event::new(Body::PlanRenewed)).unwrap();
    assert!(!is_filling_after(&mut depot, 0));
}

/// A day that has started without some of its orders, and those.
fn without(mut request: pb::OptimizeToursRequest, is_later: impl Fn(usize) -> bool) -> (Depot, Vec<pb::Shipment>) {
    let (shipments, mut count) = (&mut request.model.as_mut().unwrap().shipments, 0..);
    let later = shipments.extract_if(.., |_| is_later(count.next().unwrap())).map(|own| (*own).clone()).collect();
    let mut depot = Depot::default();
    depot.accept(Event::new(Body::DayStarted { request: Box::new(request), carry_over: None })).unwrap();
    depot.repair();
    (depot, later)
}

/// A renewal searches ten times as long, as in the daemon.
fn add(depot: &mut Depot, orders: &[pb::Shipment], iterations: u64) {
    for shipment in orders.iter().cloned().map(Box::new) {
        depot.accept(Event::new(Body::ShipmentAdded(Terms { shipment, ..Terms::default() }))).unwrap();
    }
    depot.repair();
    depot.improve(if depot.plan.renewal.event == depot.day.last_event { 10 * iterations } else { iterations });
}

/// The mean share of stops moved, in percent, and the final cost. No vehicle has left, so every stop is free to move.
fn take(mut depot: Depot, new_orders: &[pb::Shipment], iterations: u64) -> (f64, f64) {
    let seats = |depot: &Depot| -> std::collections::HashMap<String, usize> {
        (0..depot.day.vehicles.len())
            .flat_map(|van| seen(&depot.plan, van).into_iter().map(move |stop| (stop.label, van)))
            .collect()
    };
    let mut shares = 0.0;
    for shipment in new_orders {
        let before = seats(&depot);
        add(&mut depot, std::slice::from_ref(shipment), iterations);
        let after = seats(&depot);
        shares +=
            before.iter().filter(|&(label, van)| after.get(label) != Some(van)).count() as f64 / before.len() as f64;
    }
    assert_eq!(depot.plan.response().skipped_shipments, []);
    (100.0 * shares / new_orders.len() as f64, depot.plan.response().metrics.as_ref().unwrap().total_cost)
}

fn town() -> pb::OptimizeToursRequest {
    let mut random = Random::new(1);
    let mut place =
        || serde_json::json!({"latitude": 50.0 + 0.1 * random.unit(), "longitude": 8.0 + 0.15 * random.unit()});
    let depot = place();
    let van = serde_json::json!({"startLocation": depot, "endLocation": depot, "costPerKilometer": 1, "loadLimits": {"kg": {"maxLoad": 18}}});
    let order = |index| serde_json::json!({"label": index, "deliveries": [{"arrivalLocation": place()}], "loadDemands": {"kg": {"amount": 1}}});
    let model = serde_json::json!({"vehicles": vec![van; 8], "shipments": (0..100).map(order).collect::<Vec<_>>()});
    json::read(&serde_json::json!({"label": "town", "model": model}).to_string()).unwrap()
}
