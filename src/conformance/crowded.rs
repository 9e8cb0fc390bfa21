//! Full vans and tight windows, with a search that is long enough to pass through plans that break them.

use fastrand::Rng;
use serde_json::{Value, json};

use super::generate::{self, DAWN_S, Size};
use super::{Request, Score, solve};
use crate::api::samples::seeds;
use crate::api::validate::validate;
use crate::api::{Reading, json};
use crate::engine::Effort;

const SIZE: Size = Size { stops: 14, vehicles: 7, horizon_s: 200 };
const LEG_TOO_LONG: i32 = 5601;
const AMPLE: Effort = Effort::Iterations(900 * SIZE.stops as u64);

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

#[test]
fn a_long_search_ends_within_the_rules_and_no_dearer_than_a_short_one() {
    for seed in seeds(8) {
        let rng = &mut Rng::with_seed(seed);
        let mut request = request(rng);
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
        let [short, long] = [Effort::Iterations(200), AMPLE].map(|effort| Score::of(&solved(&request, effort)));
        assert!(long.is_no_worse_than(short), "seed {seed}: {long:?} after {short:?}");
    }
}
