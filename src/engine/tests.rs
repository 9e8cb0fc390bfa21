//! What the search promises beyond the rules of the model: good plans, ranks, calm, and its stop signal.

use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::{Value, json};

use super::{
    Attempt, Commitments, Effort, Problem, Rank, Search, ShipmentCommitment, Solved, VehicleCommitment, attempts, solve,
};
use crate::api::validate::validate;
use crate::api::{self, Reading, pb};
use crate::check::check;
use crate::travel::Travel;

/// Places on a grid of streets, where a metre takes a second and costs 1. Vehicles start and end at the first.
struct Town {
    request: pb::OptimizeToursRequest,
    travel: Travel,
    commitments: Commitments,
}

fn order(place: usize, load: i64) -> Value {
    json!({"deliveries": [{"tags": [place.to_string()]}], "loadDemands": {"kg": {"amount": load}}})
}

fn van(capacity: i64) -> Value {
    json!({"startTags": ["0"], "endTags": ["0"], "costPerKilometer": 1000, "loadLimits": {"kg": {"maxLoad": capacity}}})
}

fn with(mut value: Value, field: &str, content: Value) -> Value {
    value[field] = content;
    value
}

/// It comes after any route has ended.
fn late_break() -> Value {
    let time = "1970-01-09T00:00:00Z";
    json!({"breakRequests": [{"earliestStartTime": time, "latestStartTime": time, "minDuration": "60s"}]})
}

impl Town {
    fn new(places: &[(i64, i64)], shipments: Vec<Value>, vehicles: Vec<Value>, routes: &[&[usize]]) -> Self {
        let row = |a: &(i64, i64)| {
            let meters: Vec<_> = places.iter().map(|b| (a.0 - b.0).abs() + (a.1 - b.1).abs()).collect();
            json!({"durations": meters.iter().map(|meters| format!("{meters}s")).collect::<Vec<_>>(), "meters": meters})
        };
        let route = |(visits, vehicle): (&&[usize], usize)| json!({"vehicleIndex": vehicle, "visits": visits.iter().map(|index| json!({"shipmentIndex": index})).collect::<Vec<_>>()});
        let tags: Vec<_> = (0..places.len()).map(|place| place.to_string()).collect();
        let request = json!({
            "model": {
                "shipments": shipments,
                "vehicles": vehicles,
                "durationDistanceMatrixSrcTags": tags,
                "durationDistanceMatrixDstTags": tags,
                "durationDistanceMatrices": [{"rows": places.iter().map(row).collect::<Vec<_>>()}],
            },
            "injectedFirstSolutionRoutes": routes.iter().zip(0..).map(route).collect::<Vec<_>>(),
        });
        let mut request: pb::OptimizeToursRequest = api::json::read(&request.to_string()).unwrap();
        assert_eq!(validate(&request).errors, []);
        let (whole, travel) = (request.clone(), Travel::take_from(&mut request).unwrap());
        let mut restored = request.clone();
        travel.restore_to(&mut restored);
        assert_eq!(restored, whole);
        Self { request, travel, commitments: Commitments::default() }
    }

    /// Four streets that leave the depot, each with two full vans' worth of orders, listed in a mixed order.
    fn star() -> Self {
        let streets = [(1, 0), (0, 1), (-1, 0), (0, -1)];
        let along = |(x, y): (i64, i64), at: i64| (100 * at * x, 100 * at * y);
        let places: Vec<_> =
            [(0, 0)].into_iter().chain((0..64).map(|n| along(streets[n % 4], 1 + (n as i64 / 4 * 7) % 16))).collect();
        Self::new(&places, (1..=64).map(|place| order(place, 1)).collect(), vec![van(8); 12], &[])
    }

    fn problem(&self) -> Problem<'_> {
        Problem {
            traffic: None,
            request: &self.request,
            travel: &self.travel,
            reading: Reading::default(),
            commitments: &self.commitments,
        }
    }

    fn search(&self, search: Search) -> Solved {
        let solved = solve(self.problem(), search).unwrap();
        assert_eq!(check(&self.request, &self.travel, Reading::default(), &solved.response), []);
        solved
    }

    fn routes(&self, effort: Effort) -> Vec<Vec<i32>> {
        let routes = self.search(alone(effort)).response.routes;
        routes.iter().map(|route| route.visits.iter().map(|visit| visit.shipment_index).collect()).collect()
    }
}

fn alone(effort: Effort) -> Search<'static> {
    Search { effort, seed: 1, threads: 1, time_used: &|| 0.0 }
}

fn cost(solved: &Solved) -> f64 {
    solved.response.metrics.as_ref().unwrap().total_cost
}

/// Each of the four streets needs one van to its end, at 1,600 m, and one to its middle.
const BEST_STAR: f64 = 4.0 * 2.0 * (1600.0 + 800.0);

#[test]
fn the_search_finds_the_best_plan_with_any_number_of_threads() {
    for threads in [1, 3] {
        assert_eq!(cost(&Town::star().search(Search { threads, ..alone(Effort::Iterations(4000)) })), BEST_STAR);
    }
}

/// Scattered orders of uneven size, with the mean cost of three short searches after `change`.
fn scattered_cost(vehicle: &Value, change: impl Fn(&mut pb::ShipmentModel)) -> f64 {
    let mut dice = fastrand::Rng::with_seed(5);
    let places: Vec<_> = (0..=90).map(|_| (dice.i64(0..1000), dice.i64(0..1000))).collect();
    let orders = (1..=90).map(|place| order(place, dice.i64(1..9))).collect();
    let mut town = Town::new(&places, orders, vec![vehicle.clone(); 14], &[]);
    change(town.request.model.as_mut().unwrap());
    (1..=3).map(|seed| cost(&town.search(Search { seed, ..alone(Effort::Iterations(15_000)) }))).sum::<f64>() / 3.0
}

#[test]
fn the_unit_of_costs_a_prohibitive_cost_and_a_rule_that_never_binds_change_no_plans_worth() {
    let plain = scattered_cost(&van(45), |_| {});
    let scaled = scattered_cost(&with(van(45), "costPerKilometer", json!(1_000_000)), |_| {}) / 1000.0;
    let unbound = scattered_cost(&with(van(45), "routeDurationLimit", json!({"maxDuration": "99000s"})), |_| {});
    let rested = scattered_cost(&with(van(45), "breakRule", late_break()), |_| {});
    let soft_end = json!([{"softEndTime": "1970-01-09T00:00:00Z", "costPerHourAfterSoftEndTime": 9000}]);
    let softened = scattered_cost(&with(van(45), "endTimeWindows", soft_end), |_| {});
    let forbidden = scattered_cost(&van(45), |model| {
        // A first plan cannot avoid it: the first order that is placed must follow a start.
        model.vehicles.iter_mut().for_each(|own| own.start_tags.push("start".into()));
        model.shipments.iter_mut().step_by(9).for_each(|own| own.deliveries[0].tags.push("late".into()));
        model.transition_attributes =
            vec![api::json::read(r#"{"srcTag": "start", "dstTag": "late", "cost": 1e9}"#).unwrap()];
    });
    for other in [scaled, unbound, rested, softened, forbidden] {
        assert!((other / plain - 1.0).abs() < 0.015, "{other} against {plain}");
    }
}

#[test]
fn a_long_route_is_put_into_its_best_order() {
    let mut dice = fastrand::Rng::with_seed(3);
    let mut places: Vec<_> = (0..400).map(|place| (place / 20 * 10, place % 20 * 10)).collect();
    dice.shuffle(&mut places);
    let town = Town::new(&places, (1..400).map(|place| order(place, 1)).collect(), vec![van(400)], &[]);
    assert_eq!(cost(&town.search(alone(Effort::Iterations(20_000)))), 4000.0);
}

#[test]
fn one_thread_and_a_seed_give_the_same_plan_whatever_the_clock_says() {
    let (town, looks) = (Town::star(), AtomicU32::new(0));
    let ticking = || f64::from(looks.fetch_add(1, Ordering::Relaxed)) / 1000.0;
    let search = alone(Effort::Iterations(300));
    let (first, second) = (town.search(search), town.search(Search { time_used: &ticking, ..search }));
    assert_eq!((first.iterations, &first.response), (300, &second.response));
}

#[test]
fn a_search_that_is_stopped_returns_a_complete_plan_at_once() {
    let looks = AtomicU32::new(0);
    let stopping = || if looks.fetch_add(1, Ordering::Relaxed) < 100 { 0.0 } else { 1.0 };
    let solved = Town::star().search(Search { time_used: &stopping, ..alone(Effort::AllTheTime) });
    assert_eq!(solved.response.skipped_shipments, []);
    assert!((1..1000).contains(&solved.iterations), "{}", solved.iterations);
}

#[test]
fn a_dear_vehicle_is_saved_though_the_others_must_be_packed_tightly() {
    let loads = (0..10).flat_map(|van| [51 + van, 30 - 2 * van, 19 + van]);
    let places: Vec<_> = (0..31).map(|place| (place * 37 % 31 * 10, place * 11 % 31 * 10)).collect();
    let orders = loads.zip(1..).map(|(load, place)| order(place, load)).collect();
    let town = Town::new(&places, orders, vec![with(van(101), "fixedCost", json!(100_000)); 14], &[]);
    let used = |search| town.search(search).response.routes.iter().filter(|route| !route.visits.is_empty()).count();
    assert!(used(alone(Effort::Repair)) > 10);
    assert_eq!([1, 2, 3, 4].map(|seed| used(Search { seed, ..alone(Effort::Iterations(30_000)) })), [10; 4]);
}

#[test]
fn optional_orders_that_only_pay_together_are_served() {
    let orders = vec![with(order(1, 1), "penaltyCost", json!(100)); 30];
    let served = |fixed_cost: i64| {
        let town =
            Town::new(&[(0, 0), (100, 0)], orders.clone(), vec![with(van(99), "fixedCost", json!(fixed_cost))], &[]);
        town.routes(Effort::Fast)[0].len()
    };
    assert_eq!((served(2700), served(2900)), (30, 0));
}

#[test]
fn a_village_that_only_pays_as_a_whole_is_added_to_a_given_plan() {
    let village = vec![with(order(2, 1), "penaltyCost", json!(250)); 9];
    let orders = [order(1, 1)].into_iter().chain(village).collect();
    let town = Town::new(&[(0, 0), (-10, 0), (1000, 0)], orders, vec![van(99)], &[&[0]]);
    assert_eq!(cost(&town.search(alone(Effort::Fast))), 20.0 + 2000.0);
}

/// Five orders for each van, which fill it to the last kilogram, and any `others`. Returns how many are left over.
fn left_over_of_a_packing(seed: u64, vans: Vec<Value>, others: &[Value], effort: Effort) -> usize {
    let mut dice = fastrand::Rng::with_seed(seed);
    let places: Vec<_> = (0..=5 * vans.len()).map(|_| (dice.i64(0..1000), dice.i64(0..1000))).collect();
    let full_van = |_| {
        let loads = [0; 4].map(|_| dice.i64(12..25));
        loads.into_iter().chain([100 - loads.iter().sum::<i64>()])
    };
    let orders = vans.iter().flat_map(full_van).zip(1..).map(|(load, place)| order(place, load));
    let orders = orders.chain(others.iter().cloned()).collect();
    Town::new(&places, orders, vans, &[]).search(alone(effort)).response.skipped_shipments.len()
}

#[test]
fn orders_that_fill_every_van_to_the_last_kilogram_are_all_served() {
    let long = Effort::Iterations(100_000);
    for (seed, vans, effort) in [(0, 12, long), (1, 12, long), (2, 12, Effort::Fast), (3, 40, Effort::Fast)] {
        assert_eq!(left_over_of_a_packing(seed, vec![van(100); vans], &[], effort), 0, "seed {seed}");
    }
}

#[test]
fn a_tight_packing_is_also_found_with_breaks_or_with_collections() {
    let resting = vec![with(van(100), "breakRule", late_break()); 20];
    assert_eq!(left_over_of_a_packing(4, resting, &[], Effort::Fast), 0);
    let collection =
        |place: usize| json!({"pickups": [{"tags": [place.to_string()]}], "loadDemands": {"kg": {"amount": 9}}});
    assert_eq!(left_over_of_a_packing(5, vec![van(100); 20], &[1, 2, 3].map(collection), Effort::Fast), 0);
}

#[test]
fn a_quick_search_goes_on_for_an_order_that_is_left_over_only_if_the_fleet_could_hold_it() {
    let iterations = |capacity: i64| {
        let town = Town::new(&[(0, 0), (10, 0)], vec![order(1, 2); 9], vec![van(capacity); 2], &[]);
        let solved = town.search(alone(Effort::Fast));
        (solved.response.skipped_shipments.len(), solved.iterations)
    };
    assert_eq!([8, 9, 10].map(iterations), [(1, 2250), (1, 9 * 2250), (0, 2250)]);
}

#[test]
fn a_whole_route_moves_to_a_cheaper_vehicle() {
    let places: Vec<_> = (0..41).map(|place| (100 * place, 0)).collect();
    let vans = [5000, 4000].map(|cost| with(van(99), "fixedCost", json!(cost))).to_vec();
    let town =
        Town::new(&places, (1..=40).map(|place| order(place, 1)).collect(), vans, &[&(0..40).collect::<Vec<_>>()]);
    assert_eq!(cost(&town.search(alone(Effort::Fast))), 4000.0 + 8000.0);
}

#[test]
fn planned_work_outranks_cheaper_new_work_and_promised_work_outranks_its_penalty() {
    let places = [(0, 0), (1000, 0), (10, 0)];
    let mut town = Town::new(&places, vec![order(1, 1), order(2, 1)], vec![van(1)], &[&[0]]);
    assert_eq!(town.routes(Effort::Fast), [[1]]);
    town.commitments.shipments = [Rank::Planned].map(|rank| ShipmentCommitment { rank, ..Default::default() }).into();
    assert_eq!(town.routes(Effort::Fast), [[0]]);
    town.request.model.as_mut().unwrap().shipments[0].penalty_cost = Some(1.0);
    assert_eq!(town.routes(Effort::Fast), [[1]]);
    town.commitments.shipments = [Rank::Promised].map(|rank| ShipmentCommitment { rank, ..Default::default() }).into();
    assert_eq!(town.routes(Effort::Fast), [[0]]);
}

#[test]
fn an_overfull_route_is_mended_by_its_lowest_rank() {
    let mut town = Town::new(&[(0, 0), (10, 0)], vec![order(1, 1); 3], vec![van(2)], &[&[0, 1, 2]]);
    town.commitments.shipments =
        [Rank::Planned, Rank::New, Rank::Promised].map(|rank| ShipmentCommitment { rank, ..Default::default() }).into();
    assert_eq!(town.routes(Effort::Repair), [[0, 2]]);
}

#[test]
fn a_shipment_changes_vehicle_only_if_that_saves_more_than_its_price() {
    // Sharing a van saves 200 m.
    let mut town =
        Town::new(&[(0, 0), (100, 0), (300, 0)], vec![order(1, 1), order(2, 1)], vec![van(9); 2], &[&[0], &[1]]);
    for (price_s, best) in [(190.0, 600.0), (210.0, 800.0)] {
        town.commitments.change_prices.vehicle_s = price_s;
        assert_eq!(cost(&town.search(alone(Effort::Fast))), best);
    }
}

/// Round the block is 400 m; the injected order crosses it twice, for 600 m.
fn crossed_block(more: &[Value]) -> Town {
    let orders = [order(1, 1), order(2, 1), order(3, 1)].iter().chain(more).cloned().collect();
    Town::new(&[(0, 0), (100, 0), (0, 100), (100, 100), (50, 50)], orders, vec![van(9)], &[&[0, 1, 2]])
}

#[test]
fn a_route_changes_order_only_if_that_saves_more_than_its_price() {
    let mut town = crossed_block(&[]);
    // The other way round the block would be as good, but for this window.
    let window = api::json::read(r#"{"endTime": "1970-01-01T00:02:00Z"}"#).unwrap();
    town.request.model.as_mut().unwrap().shipments[0].deliveries[0].time_windows.push(window);
    for (price_s, best) in [(190.0, [0, 2, 1]), (210.0, [0, 1, 2])] {
        town.commitments.change_prices.order_s = price_s;
        assert_eq!(town.routes(Effort::Fast), [best]);
    }
}

#[test]
fn ordered_visits_keep_their_order_and_let_others_in() {
    let mut town = crossed_block(&[order(4, 1)]);
    town.commitments.vehicles = vec![VehicleCommitment { ordered_visits: 3, ..Default::default() }];
    let mut route = town.routes(Effort::Fast).remove(0);
    assert_eq!((route.len(), cost(&town.search(alone(Effort::Fast)))), (4, 600.0));
    route.retain(|&shipment| shipment != 3);
    assert_eq!(route, [0, 1, 2]);
}

#[test]
fn attempts_tell_a_place_from_no_room_and_from_impossible() {
    let orders = vec![order(1, 3), order(1, 3), with(order(2, 2), "allowedVehicleIndices", json!([0, 1, 2]))];
    let town = Town::new(&[(0, 0), (100, 0), (130, 0)], orders, vec![van(5), van(4), van(1), van(9)], &[&[0], &[1]]);
    let found = attempts(town.problem(), 2).unwrap();
    assert!(matches!(&found[0], Attempt::Fits { added_cost: 60.0, visits } if visits.len() == 1), "{found:?}");
    let refusals = [
        Attempt::NoRoom("the load capacity"),
        Attempt::Impossible("the load capacity"),
        Attempt::Impossible("the vehicle not being allowed"),
    ];
    assert_eq!(found[1..], refusals);
}

#[test]
fn an_idle_vehicle_whose_shift_is_before_its_threshold_takes_no_work() {
    let early = |windows: &str| with(van(9), windows, json!([{"endTime": {"seconds": 100}}]));
    let vans = vec![early("startTimeWindows"), early("endTimeWindows"), with(van(9), "fixedCost", json!(1))];
    let mut town = Town::new(&[(0, 0), (10, 0)], vec![order(1, 1)], vans, &[]);
    let relaxations = json!([{"level": "RELAX_ALL_AFTER_THRESHOLD", "thresholdTime": {"seconds": 200}}]);
    let constraint =
        json!({"routes": [{}, {"vehicleIndex": 1}], "constraintRelaxations": [{"relaxations": relaxations}]});
    town.request.injected_solution_constraint = Some(api::json::read(&constraint.to_string()).unwrap());
    assert_eq!(town.routes(Effort::Repair), [vec![], vec![], vec![0]]);
}

#[test]
fn a_very_large_first_plan_finds_the_last_free_place() {
    // The vans hold all orders but one.
    let places: Vec<_> = (0..=100).map(|n| (100 * (n % 10), 100 * (n / 10))).collect();
    let orders = (0..10_201).map(|n| order(1 + n % 100, 1)).collect();
    let town = Town::new(&places, orders, vec![van(51); 200], &[]);
    let solved = town.search(alone(Effort::Repair));
    assert_eq!((solved.response.skipped_shipments.len(), solved.untried), (1, 0));
}
