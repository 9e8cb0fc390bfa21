//! How many stops one new order moves to another vehicle, and what that calm costs.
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
        let (label, (first, new_orders)) = (request.label.clone(), first_plan(request, 10 * iterations));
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

fn first_plan(mut request: pb::OptimizeToursRequest, iterations: u64) -> (Depot, Vec<pb::Shipment>) {
    let (shipments, mut count) = (&mut request.model.as_mut().unwrap().shipments, 0..);
    let new_orders =
        shipments.extract_if(.., |_| count.next().unwrap() % EVERY == EVERY / 2).map(|own| (*own).clone()).collect();
    let mut depot = Depot::default();
    depot.accept(Event::new(Body::DayStarted { request: Box::new(request), carry_over: None })).unwrap();
    depot.repair();
    depot.improve(iterations);
    (depot, new_orders)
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
        depot
            .accept(Event::new(Body::ShipmentAdded(Terms { shipment: Box::new(shipment.clone()), ..Terms::default() })))
            .unwrap();
        depot.repair();
        depot.improve(iterations);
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
