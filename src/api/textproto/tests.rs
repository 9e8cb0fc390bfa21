use fastrand::Rng;
use prost_reflect::DynamicMessage;

use super::{read, write};
use crate::api::json;
use crate::api::pb::OptimizeToursRequest as Request;
use crate::api::samples::{damaged, descriptor, random, reflected, seeds};

#[test]
fn random_messages_are_read_and_written_as_prost_reflect_does() {
    for seed in seeds(150) {
        let request: Request = random(&mut Rng::with_seed(seed));
        let ours = write(&request);
        assert_eq!(read(&ours).as_ref(), Ok(&request), "seed {seed}");
        let reference = DynamicMessage::parse_text_format(descriptor::<Request>(), &ours).unwrap();
        assert_eq!(reference.transcode_to().as_ref(), Ok(&request), "seed {seed}");
        assert_eq!(read(&reflected(&request).to_text_format()), Ok(request), "seed {seed}");
    }
}

#[test]
fn damaged_text_is_read_or_refused_at_one_of_its_lines() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let whole = write(&random::<Request>(rng));
        for text in (0..30).map(|_| damaged(rng, &whole)) {
            let line = read::<Request>(&text).map_or_else(|error| error.line, |_| 1);
            assert!((1..=text.lines().count() + 1).contains(&line), "seed {seed}");
        }
    }
}

#[test]
fn the_formats_other_spellings_are_read() {
    let text = r#"label: 'a' "\x62\143\u00e9" # note
        model: < max_active_vehicles: 0x10, global_duration_cost_per_hour: 1.5f;
            shipments [{ allowed_vehicle_indices: [1, 010] ignore: t load_demands { key: "kg" value { amount: 3 } } }] >
        injected_first_solution_routes { end_loads { type: "kg" value: 1 } vehicle_index: 2 }"#;
    let same = r#"{"label": "abcé", "injectedFirstSolutionRoutes": [{"vehicleIndex": 2}],
        "model": {"maxActiveVehicles": 16, "globalDurationCostPerHour": 1.5,
        "shipments": [{"allowedVehicleIndices": [1, 8], "ignore": true, "loadDemands": {"kg": {"amount": 3}}}]}}"#;
    assert_eq!(read::<Request>(text).unwrap(), json::read(same).unwrap());
}

#[test]
fn refusals_name_line_field_and_cause() {
    let error = read::<Request>("model {\n vehicles {}\n vehicles { fixed_kost: 1 }\n}").unwrap_err();
    let message = "line 3: model.vehicles[1].fixed_kost: unknown field of Vehicle; did you mean fixed_cost?";
    assert_eq!(error.to_string(), message);
    assert_eq!(read::<Request>("model {").unwrap_err().cause, "expected a field's name, but the text ends here");
    let deep = format!("refresh_details_routes {{ {}", "end_loads {".repeat(100_000));
    assert!(read::<Request>(&deep).unwrap_err().cause.contains("nest at most 32"));
}
