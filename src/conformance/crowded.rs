//! Full vans and tight windows, with a search that is long enough to pass through plans that break them.

use fastrand::Rng;
use prost_types::Timestamp;
use serde_json::{Value, json};

use super::generate::{self, DAWN_S, Size};
use super::{Request, Score, solve};
use crate::api::samples::seeds;
use crate::api::validate::validate;
use crate::api::{Reading, json, pb};
use crate::engine::Effort;

const SIZE: Size = Size { stops: 14, vehicles: 7, horizon_s: 200 };
const LEG_TOO_LONG: i32 = 5601;
const AMPLE: Effort = Effort::Iterations(900 * SIZE.stops as u64);
/// Enough for several plans, which are then crossed.
const LAVISH: Effort = Effort::Iterations(2_000 * SIZE.stops as u64);

fn window(rng: &mut Rng, opens_s: i64, least_s: i64) -> Value {
    let closes_s = SIZE.horizon_s.min(opens_s + rng.i64(least_s..3 * least_s));
    json!([{"startTime": {"seconds": DAWN_S + opens_s}, "endTime": {"seconds": DAWN_S + closes_s}}])
}

/// Deliveries alone, under nothing but hard rules. Some legs cannot be driven, as on a road map; a matrix may not say so.
fn request(rng: &mut Rng) -> Request {
    let tags: Vec<_> = (0..=SIZE.stops).map(|place| place.to_string()).collect();
    let mut row = |from: usize| {
        let mut leg_s = |to: usize| if from * to > 0 && rng.u8(..15) == 0 { 1 << 27 } else { rng.i64(3..25) };
        let legs_s: Vec<_> = (0..=SIZE.stops).map(|to| if to == from { 0 } else { leg_s(to) }).collect();
        json!({"durations": legs_s.iter().map(|leg_s| format!("{leg_s}s")).collect::<Vec<_>>(), "meters": legs_s})
    };
    let rows: Vec<_> = (0..=SIZE.stops).map(&mut row).collect();
    let shipment = |place: usize| {
        let opens_s = rng.i64(30..120);
        let visit = json!({"tags": [tags[place]], "duration": "6s", "timeWindows": window(rng, opens_s, 15)});
        let allowed: Vec<_> = (0..SIZE.vehicles).filter(|van| place.is_multiple_of(5) && van % 2 == 0).collect();
        let loads = json!({"kg": {"amount": rng.i64(1..9)}, "boxes": {"amount": rng.i64(0..4)}});
        json!({"deliveries": [visit], "loadDemands": loads, "allowedVehicleIndices": allowed})
    };
    let shipments: Vec<_> = (1..=SIZE.stops).map(shipment).collect();
    let vehicle = |van: usize| {
        let limits = json!({"kg": {"maxLoad": rng.i64(12..22)}, "boxes": {"maxLoad": 7}});
        let shift = window(rng, 5 * van as i64, 60);
        json!({"startTags": ["0"], "endTags": ["0"], "costPerKilometer": 900 + 50 * van, "loadLimits": limits,
            "startTimeWindows": shift})
    };
    let model = json!({
        "globalStartTime": {"seconds": DAWN_S},
        "globalEndTime": {"seconds": DAWN_S + SIZE.horizon_s},
        "shipments": shipments,
        "vehicles": (0..SIZE.vehicles).map(vehicle).collect::<Vec<_>>(),
        "durationDistanceMatrixSrcTags": tags,
        "durationDistanceMatrixDstTags": tags,
        "durationDistanceMatrices": [{"rows": rows}],
    });
    json::read(&json!({"model": model}).to_string()).unwrap()
}

/// Breaks, second windows, collections and a range, as a depot has them. On some days, windows have soft ends.
fn add_depot_rules(rng: &mut Rng, model: &mut pb::ShipmentModel) {
    for van in &mut model.vehicles {
        let mut earliest_s = 0;
        let breaks = Vec::from_iter((0..rng.u8(0..3)).map(|_| {
            earliest_s += rng.i64(25..70);
            let [earliest, latest] = [0, rng.i64(0..25)].map(|more_s| json!({"seconds": DAWN_S + earliest_s + more_s}));
            json!({"earliestStartTime": earliest, "latestStartTime": latest, "minDuration": format!("{}s", rng.u8(1..20))})
        }));
        van.break_rule = Some(json::read(&json!({"breakRequests": breaks}).to_string()).unwrap());
        van.route_distance_limit = (rng.u8(..4) == 0).then(|| json::read(r#"{"maxMeters": 55}"#).unwrap());
    }
    let is_soft = rng.bool();
    for shipment in &mut model.shipments {
        if is_soft && rng.bool() {
            let window = &mut shipment.deliveries[0].time_windows[0];
            window.soft_end_time = window.end_time.map(|end| Timestamp { seconds: end.seconds - 3, ..end });
            window.cost_per_hour_after_soft_end_time = Some(9000.0);
        } else if rng.bool() {
            let early = json!({"endTime": {"seconds": DAWN_S + rng.i64(10..30)}});
            shipment.deliveries[0].time_windows.insert(0, json::read(&early.to_string()).unwrap());
        }
        if rng.u8(..4) == 0 {
            shipment.pickups = std::mem::take(&mut shipment.deliveries);
        }
    }
}

/// A depot's rules, where half of the parcels are first picked up: at the depot, or at some customer's.
fn add_pairs(rng: &mut Rng, model: &mut pb::ShipmentModel) {
    add_depot_rules(rng, model);
    for shipment in model.shipments.iter_mut().filter(|shipment| shipment.pickups.is_empty()).step_by(2) {
        let place = if rng.bool() { 0 } else { rng.usize(1..=SIZE.stops) };
        shipment.pickups.push(json::read(&json!({"tags": [place.to_string()], "duration": "2s"}).to_string()).unwrap());
    }
}

type AddRules = fn(&mut Rng, &mut pb::ShipmentModel);

/// The scores after a short and a long search. Each plan has passed the checker.
fn short_and_long(seed: u64, long: Effort, add_rules: AddRules) -> [Score; 2] {
    let rng = &mut Rng::with_seed(seed);
    let mut request = request(rng);
    request.model.iter_mut().for_each(|model| add_rules(rng, model));
    assert!(validate(&request).errors.iter().all(|error| error.code == LEG_TOO_LONG), "seed {seed}");
    for van in request.model.iter_mut().flat_map(|model| &mut model.vehicles).filter(|_| seed % 4 >= 2) {
        van.cost_per_hour = 3600.0;
        van.route_duration_limit = Some(json::read(r#"{"maxDuration": "90s"}"#).unwrap());
    }
    let solved = |request: &Request, effort| {
        solve(request, Reading::default(), effort).unwrap_or_else(|why| panic!("seed {seed}: {why}"))
    };
    if seed % 2 == 1 {
        let begun = solved(&request, Effort::Repair);
        request.injected_solution_constraint = Some(generate::constraint(rng, &begun, SIZE));
    }
    [Effort::Iterations(200), long].map(|effort| Score::of(&solved(&request, effort)))
}

#[test]
fn a_long_search_ends_within_the_rules_and_no_dearer_than_a_short_one() {
    for (seed, effort) in seeds(8).flat_map(|seed| [(seed, AMPLE), (seed, LAVISH)]) {
        let [short, long] = short_and_long(seed, effort, |_, _| {});
        assert!(long.is_no_worse_than(short), "seed {seed}: {long:?} after {short:?}");
    }
}

/// With gaps and windows to choose, a long search now and then misses a plan that a short one finds.
#[test]
fn with_a_depots_rules_it_ends_within_them_too_and_is_mostly_cheaper() {
    for (effort, add_rules) in [(AMPLE, add_depot_rules as AddRules), (LAVISH, add_depot_rules), (LAVISH, add_pairs)] {
        let days = Vec::from_iter(seeds(12).map(|seed| short_and_long(seed, effort, add_rules)));
        assert!(days.iter().all(|[short, long]| long.skipped <= short.skipped), "{days:?}");
        let cheaper = days.iter().filter(|[short, long]| !short.is_no_worse_than(*long)).count();
        let dearer = days.iter().filter(|[short, long]| !long.is_no_worse_than(*short)).count();
        assert!(cheaper > 4 * dearer, "{days:?}");
    }
}
