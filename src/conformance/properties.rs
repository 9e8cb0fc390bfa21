//! What must hold for any request.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use super::generate::{self, Size};
use super::magnify::magnified;
use super::shrink::{is_valid, shrunk};
use super::{Request, Response, Score, brute, solve};
use crate::api::pb::injected_solution_constraint::ConstraintRelaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::samples::seeds;
use crate::api::validate::validate_as;
use crate::api::{Loads, Reading, json, pb};
use crate::engine::Effort;

const BRIEF: Effort = Effort::Iterations(60);

type Verdict = Result<(), String>;

/// Holds `property` against the request that `make` gives for each seed.
fn for_seeds(usual: u64, make: fn(&mut Rng, Reading) -> Request, property: fn(&Request, Reading) -> Verdict) {
    let mut failures = Vec::new();
    for seed in seeds(usual) {
        let rng = &mut Rng::with_seed(seed);
        let reading = Reading { loads: if rng.bool() { Loads::Netted } else { Loads::Separate }, history: false };
        let request = make(rng, reading);
        assert_eq!(validate_as(&request, Reading { history: true, ..reading }).errors, [], "seed {seed}");
        let failure = |request: &Request| {
            catch_unwind(AssertUnwindSafe(|| property(request, reading).err()))
                .unwrap_or(Some("panic: see above".into()))
        };
        let Some(first) = failure(&request) else { continue };
        let kind = |failure: &str| failure.split(':').next().map(str::to_owned);
        let least = if failures.len() < 4 {
            shrunk(&request, |less| failure(less).is_some_and(|own| kind(&own) == kind(&first)))
        } else {
            request
        };
        let text = if failures.len() < 4 { json::write(&least) } else { String::new() };
        failures.push(format!("seed {seed}, {:?}: {}\n{text}", reading.loads, failure(&least).unwrap()));
    }
    assert!(failures.is_empty(), "{} failures\n{}", failures.len(), failures.join("\n"));
}

fn small(rng: &mut Rng) -> Size {
    let stops = rng.usize(1..=6).max(rng.usize(1..=6));
    Size { stops, vehicles: rng.usize(1..=2 + usize::from(stops < 5)), horizon_s: 24 }
}

fn medium(rng: &mut Rng) -> Size {
    Size { stops: rng.usize(7..=11), vehicles: rng.usize(1..=2), horizon_s: 45 }
}

fn large(rng: &mut Rng) -> Size {
    Size { stops: rng.usize(7..40), vehicles: rng.usize(1..6), horizon_s: 60 }
}

/// A request that holds on to parts of a plan which was made for other prices, and without one shipment.
fn under_way(rng: &mut Rng, reading: Reading, size: Size) -> Request {
    let request = generate::request(rng, size);
    let mut earlier = request.clone();
    let model = earlier.model.as_mut().unwrap();
    model.shipments[0].ignore |= rng.bool();
    for vehicle in &mut model.vehicles {
        (vehicle.cost_per_hour, vehicle.cost_per_kilometer) = (0.0, rng.f64());
    }
    let plan =
        solve(&earlier, reading, Effort::Repair).unwrap_or_else(|why| panic!("{why}\n{}", json::write(&earlier)));
    Request { injected_solution_constraint: Some(generate::constraint(rng, &plan, size)), ..request }
}

fn equals_brute_force(request: &Request, reading: Reading) -> Verdict {
    let routes = request.injected_solution_constraint.iter().flat_map(|constraint| &constraint.routes);
    let is_timed = |route: &pb::ShipmentRoute| {
        route.vehicle_start_time.and(route.vehicle_end_time).is_some()
            && route.visits.iter().all(|v| v.start_time.is_some())
    };
    // Cutting a request down can leave it outside what the brute force knows, or without any plan.
    let Some(best) =
        routes.into_iter().all(|route| is_timed(route)).then(|| brute::best(request, reading.loads)).flatten()
    else {
        return Ok(());
    };
    let found = Score::of(&solve(request, reading, Effort::Fast)?);
    match (found.is_no_worse_than(best), best.is_no_worse_than(found)) {
        (true, true) => {}
        (false, _) => return Err(format!("dearer: {found:?}, but the best is {best:?}")),
        (_, false) => return Err(format!("cheaper: {found:?}, but the best is {best:?}")),
    }
    // A day in kilograms, and the longest horizon with the largest loads. Finer times can only lower the cost.
    for (time, load) in [(3_600, 1_000), (1_314_000, 1_000_000_000_000)] {
        let Some(larger) = magnified(request, time, load) else { break };
        let found = Score::of(&solve(&larger, reading, Effort::Fast).map_err(|why| format!("times {time}, {why}"))?);
        if !found.is_no_worse_than(best) {
            return Err(format!("dearer at times {time}: {found:?}, but the best is {best:?} or less"));
        }
    }
    Ok(())
}

#[test]
fn a_small_request_gets_the_best_plan_there_is() {
    for_seeds(100, |rng, _| generate::request(&mut rng.fork(), small(rng)), equals_brute_force);
}

#[test]
fn a_small_request_under_way_gets_the_best_plan_there_is() {
    let make = |rng: &mut Rng, reading| {
        let size = small(rng);
        let mut request = under_way(rng, reading, size);
        request.injected_solution_constraint.as_mut().unwrap().routes.iter_mut().for_each(|route| route.breaks.clear());
        request
    };
    for_seeds(100, make, equals_brute_force);
}

#[test]
fn the_times_of_a_longer_plan_are_the_best_for_its_order() {
    let is_well_timed = |request: &Request, reading: Reading| {
        let plan = solve(request, reading, BRIEF)?;
        let mut constraint = relaxed_to(1, &plan);
        constraint.routes.retain(|route| !route.transitions.is_empty());
        constraint.skipped_shipments.clone_from(&plan.skipped_shipments);
        let held = Request { injected_solution_constraint: Some(constraint), ..request.clone() };
        match (Score::of(&plan), brute::best(&held, reading.loads)) {
            (found, Some(best)) if found.is_no_worse_than(best) && best.is_no_worse_than(found) => Ok(()),
            (found, best) => Err(format!("mistimed: {found:?}, but the best is {best:?}")),
        }
    };
    for_seeds(60, |rng, _| generate::request(&mut rng.fork(), medium(rng)), is_well_timed);
}

/// A plan as a constraint that is relaxed to one level throughout, or frozen at level 0.
fn relaxed_to(level: i32, plan: &Response) -> pb::InjectedSolutionConstraint {
    let relaxations = (level > 0).then(|| Relaxation { level, ..Relaxation::default() }).into_iter().collect();
    pb::InjectedSolutionConstraint {
        routes: plan.routes.clone(),
        skipped_shipments: Vec::new(),
        constraint_relaxations: vec![ConstraintRelaxation { relaxations, vehicle_indices: Vec::new() }],
    }
}

/// Every way to hand a plan back.
fn injections(request: &Request, plan: &Response) -> Vec<(String, Request)> {
    let bare = Request { injected_solution_constraint: None, ..request.clone() };
    let at_level = |level: i32| {
        let constraint = relaxed_to(level, plan);
        (format!("level {level}"), Request { injected_solution_constraint: Some(constraint), ..bare.clone() })
    };
    let first = Request { injected_first_solution_routes: plan.routes.clone(), ..bare.clone() };
    (0..=3).map(at_level).chain([("first solution".to_owned(), first)]).collect()
}

fn is_accepted_back(request: &Request, reading: Reading) -> Verdict {
    let plan = solve(request, reading, BRIEF)?;
    for (way, again) in injections(request, &plan) {
        if !is_valid(&again) {
            return Err(format!("invalid as {way}"));
        }
        for effort in [Effort::Repair, BRIEF] {
            let (old, new) =
                (Score::of(&plan), solve(&again, reading, effort).map_err(|why| format!("as {way}, {why}"))?);
            if !Score::of(&new).is_no_worse_than(old) {
                return Err(format!("dearer as {way}: {:?} after {old:?}, with {effort:?}", Score::of(&new)));
            }
        }
    }
    Ok(())
}

#[test]
fn a_plan_passes_the_checker_and_is_never_dearer_when_injected_back() {
    for_seeds(60, |rng, _| generate::request(&mut rng.fork(), large(rng)), is_accepted_back);
}

#[test]
fn a_search_that_is_long_enough_to_go_on_in_parts_passes_the_checker() {
    let make = |rng: &mut Rng, reading| under_way(&mut rng.fork(), reading, medium(rng));
    for_seeds(6, make, |request, reading| solve(request, reading, Effort::Iterations(20_000)).map(drop));
}

#[test]
fn a_search_that_is_long_enough_to_cross_the_plans_of_a_fleet_passes_the_checker() {
    let make = |rng: &mut Rng, reading| {
        let size = Size { stops: rng.usize(10..=14), vehicles: rng.usize(3..=6), horizon_s: 45 };
        if rng.bool() { under_way(rng, reading, size) } else { generate::request(rng, size) }
    };
    for_seeds(8, make, |request, reading| solve(request, reading, Effort::Iterations(30_000)).map(drop));
}

#[test]
fn a_plan_with_frozen_prefixes_passes_the_checker_with_and_without_history() {
    let make = |rng: &mut Rng, reading| under_way(&mut rng.fork(), reading, large(rng));
    for_seeds(100, make, |request, reading| {
        solve(request, reading, BRIEF)?;
        solve(request, Reading { history: true, ..reading }, BRIEF).map(drop)
    });
}
