//! Routes with time fines against the timetable, which is worked out in another way.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::api::samples::seeds;
use crate::model::{JobId, Model, Needs, NodeId, VehicleId};
use crate::scenarios::street::*;
use crate::schedule::{Care, Collector, Fines, Placement, Pricer, Route, Scanner, calm};

struct Cheapest(Option<Placement>);

impl Collector for Cheapest {
    fn bound(&self) -> f64 {
        self.0.map_or(f64::INFINITY, |best| best.estimate)
    }

    fn offer(&mut self, placement: Placement) {
        self.0 = Some(placement);
    }

    fn is_hasty(&self) -> bool {
        false
    }
}

/// In tens of minutes after 08:00.
fn tick(count: i64) -> String {
    clock(unix_s("08:00") + 600 * count)
}

/// A paid van with breaks, and nine parcels and collections, some with two windows.
fn day(dice: &mut Rng, breaks: usize, has_second_windows: bool) -> Value {
    let mut from = 0;
    let breaks = Vec::from_iter((0..breaks).map(|_| {
        let (earliest, length) = (from + dice.i64(0..10), dice.i64(1..4));
        from = earliest + length;
        let latest = at(&tick(earliest + dice.i64(0..12)));
        json!({"earliestStartTime": at(&tick(earliest)), "latestStartTime": latest, "minDuration": format!("{}s", 600 * length)})
    }));
    let limit = json!({"maxDuration": format!("{}s", 600 * dice.i64(25..70))});
    let rules = json!({"costPerHour": 36, "breakRule": {"breakRequests": breaks}, "routeDurationLimit": limit});
    let orders = (0..9).map(|index| {
        let (place, opens, length) = (dice.usize(1..4), dice.i64(0..30), dice.i64(1..12));
        let (side, mut order) = match dice.u8(0..4) {
            0 => ("pickups", collection(&index.to_string(), place, 2)),
            _ => ("deliveries", parcel(&index.to_string(), place, 1)),
        };
        let opening = [opens, opens + 15].into_iter().take(1 + usize::from(has_second_windows && dice.bool()));
        order[side][0]["timeWindows"] = opening.map(|opens| window(&tick(opens), &tick(opens + length))).collect();
        order
    });
    request(&[with(van("van"), rules)], &Vec::from_iter(orders))
}

/// Makes about half of the parcels, other than the first, start with a pickup that has one or two windows.
fn with_pairs(mut day: Value, dice: &mut Rng) -> Value {
    let orders = day["model"]["shipments"].as_array_mut().unwrap().iter_mut().skip(1);
    for order in orders.filter(|order| order.get("pickups").is_none()) {
        let opening = [dice.i64(0..6), dice.i64(14..20)].into_iter().take(dice.usize(0..3));
        let windows = Vec::from_iter(opening.map(|opens| window(&tick(opens), &tick(opens + 6))));
        if dice.bool() {
            order["pickups"] = json!([with(stop(dice.usize(0..4))[0].take(), json!({"timeWindows": windows}))]);
        }
    }
    day
}

fn timed(model: &Model, route: &Route) -> Option<Route> {
    let mut timed = Route::new(model, route.vehicle, &Vec::from_iter(route.nodes()));
    Pricer::default().refresh(model, &mut timed, Care::Final).ok().map(|()| timed)
}

fn assert_same(cost: f64, expected: f64, seed: u64) {
    assert!((cost - expected).abs() < 1e-6, "seed {seed}: {cost} is not {expected}");
}

#[test]
fn an_insertion_within_the_rules_costs_what_the_scan_says_and_a_timetable_can_follow_it() {
    let (mut pricer, mut insertions) = (Pricer::default(), [0, 0]);
    for seed in seeds(500) {
        let dice = &mut Rng::with_seed(seed);
        with_model(with_pairs(day(dice, seed as usize % 4, true), dice), |model| {
            let Some(mut route) = timed(model, &Route::new(model, VehicleId(0), &[NodeId(0)])) else { return };
            let cost = route.cost;
            pricer.set_fines(model, &mut route, Fines::strict(model));
            assert!(route.time_fines(model).is_some());
            assert_same(route.cost, cost, seed);
            for job in 1..9 {
                let (mut found, cost) = (Cheapest(None), route.cost);
                Scanner::default().scan(model, [&route].into_iter(), JobId(job), &mut found);
                let Some(place) = found.0 else { continue };
                pricer.insert_plainly(model, &mut route, &place);
                assert_same(route.cost, cost + place.estimate, seed);
                let mut lifted = route.clone();
                pricer.set_fines(model, &mut lifted, None);
                let best = timed(model, &route).unwrap();
                assert!(best.cost <= lifted.cost + 1e-6 && lifted.cost <= route.cost + 1e-6, "seed {seed}");
                insertions[usize::from(place.second.is_some())] += 1;
            }
        });
    }
    assert!(insertions[0] > 1000 && insertions[1] > 300, "{insertions:?}");
}

#[test]
fn visits_start_when_the_timetable_says_whether_or_not_the_duration_counts() {
    let mut compared = 0;
    for seed in seeds(1000) {
        let dice = &mut Rng::with_seed(seed);
        let mut day = day(dice, seed as usize % 3, true);
        let van = day["model"]["vehicles"][0].as_object_mut().unwrap();
        van.retain(|field, _| !["costPerHour", "routeDurationLimit"].contains(&field.as_str()) || dice.bool());
        with_model(day, |model| {
            let mut visits = Vec::from_iter((0..dice.u32(2..7)).map(NodeId));
            visits.sort_by_key(|&node| model.nodes[node].window.close_s);
            let Some(mut route) = timed(model, &Route::new(model, VehicleId(0), &visits)) else { return };
            let etas_s =
                |route: &Route| Vec::from_iter(route.visits().iter().map(|stop| calm::eta_s(model, route, stop)));
            let timed_s = etas_s(&route);
            Pricer::default().set_fines(model, &mut route, Fines::strict(model));
            assert_eq!(etas_s(&route), timed_s, "seed {seed}");
            compared += 1;
        });
    }
    assert!(compared > 300, "{compared}");
}

#[test]
fn one_break_finds_the_gap_that_a_timetable_would_and_the_route_is_late_only_if_there_is_none() {
    let (mut pricer, mut counts) = (Pricer::default(), [0, 0]);
    for seed in seeds(1000) {
        let dice = &mut Rng::with_seed(seed);
        with_model(day(dice, 1, false), |model| {
            let mut visits = Vec::from_iter((0..dice.u32(3..10)).map(NodeId));
            visits.sort_by_key(|&node| model.nodes[node].window.close_s);
            let mut route = Route::new(model, VehicleId(0), &visits);
            route.fines = Some(Fines { per_load: 1e3, per_late_s: 1e3 });
            pricer.price(model, &mut route, Care::Good).unwrap();
            let best = timed(model, &route);
            assert_eq!(route.keeps_its_rules(), best.is_some(), "seed {seed}");
            best.iter().for_each(|best| assert_same(route.cost, best.cost, seed));
            counts[usize::from(best.is_some())] += 1;
        });
    }
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn a_break_that_does_not_fit_between_two_visits_is_fined_for_the_time_that_it_lacks() {
    let orders = [
        between(job("a", 1), "11:55", "11:55"),
        between(job("b", 2), "12:30", "12:30"),
        between(job("c", 2), "12:55", "12:55"),
    ];
    let mut rested = with(van("van"), lunch());
    rested["breakRule"]["breakRequests"][0]["latestStartTime"] = json!(at("12:10"));
    with_model(request(&[rested], &orders), |model| {
        let mut route = Route::new(model, VehicleId(0), &[0, 1, 2].map(NodeId));
        route.fines = Some(Fines { per_load: 1.0, per_late_s: 0.01 });
        Pricer::default().price(model, &mut route, Care::Quick).unwrap();
        assert_eq!((route.rests[0].before, route.overrun.late_s, route.cost.round()), (2, 600, 26.0));
    });
}

#[test]
fn a_route_with_fines_changes_its_order_only_if_that_saves_more_than_its_price() {
    let orders = [job("a", 1), job("b", 2), job("c", 3)];
    let asked = starting_with(request(&[with(van("van"), lunch())], &orders), &[("van", &["b", "a", "c"])]);
    // The injected order drives 10 km more than one in which `a` comes first or last.
    let gaps = [9.0, 11.0].map(|order_change| {
        with_model(asked.clone(), |model| {
            model.steering.order_change = order_change;
            model.needs = Needs::of(model);
            let mut route = timed(model, &Route::new(model, VehicleId(0), &[1, 2].map(NodeId))).unwrap();
            let (mut pricer, mut found) = (Pricer::default(), Cheapest(None));
            pricer.set_fines(model, &mut route, Fines::strict(model));
            assert!(route.time_fines(model).is_some());
            Scanner::default().scan(model, [&route].into_iter(), JobId(0), &mut found);
            let (place, cost) = (found.0.unwrap(), route.cost);
            pricer.insert_plainly(model, &mut route, &place);
            assert_same(route.cost, cost + place.estimate, 0);
            place.first.1
        })
    });
    assert!(gaps[0] != 1 && gaps[1] == 1, "{gaps:?}");
}
