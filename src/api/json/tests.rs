use fastrand::Rng;
use prost_reflect::{DynamicMessage, SerializeOptions};
use prost_types::{Duration, Timestamp};

use super::*;
use crate::api::pb::{self, OptimizeToursRequest as Request, OptimizeToursResponse as Response};
use crate::api::samples::{damaged, descriptor, random, reflected, seeds};

fn reference_read<M: Message>(text: &str) -> Option<M> {
    let mut json = serde_json::Deserializer::from_str(text);
    let message = DynamicMessage::deserialize(descriptor::<M>(), &mut json).ok()?;
    json.end().ok().map(|()| message.transcode_to().unwrap())
}

fn agrees_with_reference<M: Message + PartialEq + std::fmt::Debug>(seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    let message: M = random(rng);
    let ours = write_as(&message, Style { enums_as_numbers: rng.bool(), indented: rng.bool() });
    assert_eq!(reference_read(&ours).as_ref(), Some(&message), "seed {seed}");
    assert_eq!(read::<M>(&ours).as_ref(), Ok(&message), "seed {seed}");
    let options = SerializeOptions::new()
        .use_proto_field_name(rng.bool())
        .use_enum_numbers(rng.bool())
        .stringify_64_bit_integers(rng.bool())
        .skip_default_fields(rng.bool());
    let mut theirs = Vec::new();
    reflected(&message).serialize_with_options(&mut serde_json::Serializer::new(&mut theirs), &options).unwrap();
    assert_eq!(read::<M>(str::from_utf8(&theirs).unwrap()), Ok(message), "seed {seed}");
}

#[test]
fn random_messages_are_read_and_written_as_prost_reflect_does() {
    for seed in seeds(150) {
        agrees_with_reference::<Request>(seed);
        agrees_with_reference::<Response>(seed);
    }
}

#[test]
fn a_response_from_the_texts_of_its_routes_is_the_same_text() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let mut response: Response = if seed % 4 == 0 { Response::default() } else { random(rng) };
        for _ in 0..3 {
            let mut text = String::new();
            append_response(&mut text, &response);
            assert_eq!(text, write(&response), "seed {seed}");
            response.routes.iter_mut().take(1).for_each(|route| route.vehicle_label.push('x'));
            response.routes.push(random::<pb::ShipmentRoute>(rng).into());
        }
    }
}

#[test]
fn damaged_text_is_refused_or_read_as_prost_reflect_reads_it() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let whole = write_as(&random::<Request>(rng), Style { indented: rng.bool(), ..Style::default() });
        for _ in 0..30 {
            let text = damaged(rng, &whole);
            match read::<Request>(&text) {
                Ok(ours) => {
                    assert!(serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok(), "seed {seed}: {text}");
                    assert!(
                        reference_read::<Request>(&text).is_none_or(|theirs| theirs == ours),
                        "seed {seed}: {text}"
                    );
                }
                Err(error) => {
                    assert!((1..=text.lines().count() + 1).contains(&error.line), "seed {seed}: {error}");
                    assert!(!error.to_string().contains(char::is_control), "seed {seed}: {error:?}");
                }
            }
        }
    }
}

#[test]
fn every_spelling_gives_the_same_request() {
    let plain = r#"{"searchMode": "RETURN_FAST", "populatePolylines": true, "model": {
        "globalStartTime": "2027-03-01T08:00:00Z", "globalDurationCostPerHour": 200, "maxActiveVehicles": 10,
        "shipments": [{"label": "17", "loadDemands": {"kg": {"amount": "5"}}, "deliveries": [{"duration": "300s"}]}]}}"#;
    for (usual, other) in [
        (r#""RETURN_FAST""#, "1"),
        (r#""RETURN_FAST""#, r#""1""#),
        ("searchMode", "search_mode"),
        ("searchMode", r"search\u004dode"),
        ("true", r#""true", "label": null, "timeout": null"#),
        (r#""2027-03-01T08:00:00Z""#, r#"{"seconds": "1803888000"}"#),
        ("T08:00:00Z", "T08:00:00.000Z"),
        ("T08:00:00Z", "T09:30:00+01:30"),
        ("T08:00:00Z", " 03:00-0500"),
        (": 200", r#": "200""#),
        (": 200", ": 2e2"),
        (": 10", r#": "10""#),
        (": 10", ": 10.0"),
        (r#""17""#, "17"),
        (r#""5"}"#, r#"5}, "m3": null"#),
        (r#""300s""#, r#"{"seconds": 300, "nanos": 0}"#),
        ("300s", "300.0s"),
        ("\n", "\r\n\r\n"),
    ] {
        assert!(plain.contains(usual));
        assert_eq!(read::<Request>(&plain.replace(usual, other)).unwrap(), read(plain).unwrap(), "{other}");
    }
}

#[test]
fn refusals_name_line_field_and_cause() {
    for (text, message) in [
        (
            "{\"model\": {\n\"shipments\": [{},\n{\"lable\": 1}]}}",
            "line 3: model.shipments[1].lable: unknown field of Shipment; did you mean label?",
        ),
        (r#"{"Model": {}}"#, "Model: unknown field of OptimizeToursRequest; did you mean model?"),
        (r#"{"model": {"vehicles": [{"capacities": []}]}}"#, "capacities: this field is retired; use loadLimits"),
        (r#"{"model": {"shipments": [{"demands": []}]}}"#, "demands: this field is retired; use loadDemands"),
        (r#"{"searchMode": "return_fast"}"#, "unknown value \"return_fast\"; did you mean RETURN_FAST?"),
        (r#"{"label": "a", "label": "b"}"#, "label: this field is given twice"),
        (r#"{"searchMode": 1, "search_mode": 2}"#, "search_mode: this field is given twice"),
        (
            r#"{"model": {"shipments": [{"loadDemands": {"kg": {}, "kg": {}}}]}}"#,
            "loadDemands[\"kg\"]: this key is given twice",
        ),
        (
            r#"{"model": {"shipments": [{"loadDemands": {"kg": {"amount": 1.5}}}]}}"#,
            "[\"kg\"].amount: expected a whole number, found \"1.5\"",
        ),
        (r#"{"model": {"vehicles": [{"endWaypoint": {"placeId": "a", "location": {}}}]}}"#, "together with placeId"),
        (r#"{"model": {"vehicles": [null]}}"#, "vehicles[0]: expected an object, found \"null\""),
        (r#"{"model": {"vehicles": {}}}"#, "vehicles: expected a list, found an object"),
        (r#"{"timeout": 30}"#, "timeout: expected seconds and an s, such as \"300s\", found \"30\""),
        (r#"{"maxValidationErrors": 3000000000}"#, "\"3000000000\" is too large a number"),
        (r#"{"geodesicMetersPerSecond": 1e999}"#, "\"1e999\" is too large a number"),
        (r#"{"geodesicMetersPerSecond": "1,5"}"#, "with a decimal point and no commas, found \"1,5\""),
        (
            r#"{"model": {"vehicles": [{"endLocation": {"latitude": null}}]}}"#,
            "latitude: expected a number, found \"null\"",
        ),
        (r#"{"label": true}"#, "label: expected a string, found \"true\""),
        (
            r#"{"model": {"globalEndTime": "2027-03-01T08:00:00"}}"#,
            "has no time zone; add Z or a UTC offset such as +01:00",
        ),
        (r#"{"model": {"globalEndTime": "2027-03-01"}}"#, "found \"2027-03-01\""),
        (
            r#"{"model": {"durationDistanceMatrices": [{"rows": [{"meters": [1, 2, x, 4, 5, 6, 7, 8, 9, 10, 11]}]}]}}"#,
            "rows[0].meters[2]: expected a number, found \"x\"",
        ),
        ("{\"label\": \"a\",\n}", "line 1: JSON does not allow a comma after the last item"),
        ("{\"label\": \"a\"\n\"parent\": \"b\"}", "line 2: expected a comma or }, found the string \"parent\""),
        ("{// note\n}", "a comment, which JSON does not allow"),
        (r#"{"label": "C:\dir"}"#, "write a backslash as \\\\"),
        (r#"{"model": {"#, "but the text ends here"),
        ("{} {}", "expected the end of the text, found an object"),
    ] {
        let error = read::<Request>(text).unwrap_err().to_string();
        assert!(error.ends_with(message), "{error}");
    }
}

#[test]
fn retired_outputs_are_passed_over() {
    let old = r#"{"totalCost": 3, "routes": [{"endLoads": [{"type": "kg", "value": "1"}], "vehicle_detour": "0s",
        "visits": [{"demands": [], "isPickup": true}], "metrics": {"totalCost": 0, "costs": {"a": null}}}]}"#;
    assert_eq!(write(&read::<Response>(old).unwrap()), r#"{"routes":[{"visits":[{"isPickup":true}],"metrics":{}}]}"#);
}

#[test]
fn local_times_follow_the_zone_unless_they_are_ambiguous() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let utc = |local: &str| read_in::<Timestamp>(&format!("{local:?}"), Some(&zone)).map(|time| write(&time));
    assert_eq!(utc("2027-03-01 08:00").unwrap(), r#""2027-03-01T07:00:00Z""#);
    assert_eq!(utc("2027-07-01T08:00:00.25").unwrap(), r#""2027-07-01T06:00:00.250Z""#);
    assert_eq!(utc("2027-07-01T08:00:00Z").unwrap(), r#""2027-07-01T08:00:00Z""#);
    assert!(utc("2027-03-28T02:30:00").unwrap_err().cause.contains("clocks go forward"));
    assert!(utc("2027-10-31T02:30:00").unwrap_err().cause.contains("clocks go back"));
}

#[test]
fn nesting_and_object_counts_are_limited() {
    let deep = format!(r#"{{"validationErrors": [{{"fields": [{}"#, r#"{"subField": "#.repeat(100_000));
    assert!(read::<Response>(&deep).unwrap_err().cause.contains("nest at most 32"));
    let deep = format!(r#"{{"totalCost": {}"#, "[".repeat(100_000));
    assert!(read::<Response>(&deep).unwrap_err().cause.contains("nest at most 32"));
    let long = format!(r#"{{"model": {{"vehicles": [{}"#, "{},".repeat(300_000));
    assert_eq!(read::<Request>(&long).unwrap_err().field, "model.vehicles[200000]");
}

#[test]
fn the_canonical_form_is_written() {
    let text = r#"{"timeout":"-0.500s","model":{"vehicles":[{"travelMode":"WALKING","costPerHour":0.1,"fixedCost":"NaN","label":"\u001b\"é","loadLimits":{"":{"maxLoad":"0"}}}],"globalEndTime":"9999-12-31T23:59:59Z","globalDurationCostPerHour":3}}"#;
    let request: Request = read(text).unwrap();
    assert_eq!(write(&request), text);
    assert!(write_as(&request, Style { enums_as_numbers: true, indented: false }).contains(r#""travelMode":2"#));
    let uri = pb::OptimizeToursUriResponse { output: Some(pb::Uri::default()) };
    assert_eq!(write_as(&uri, Style { indented: true, ..Style::default() }), "{\n  \"output\": {}\n}");
    assert_eq!(write(&Duration { seconds: 1, nanos: -1 }), r#"{"seconds":"1","nanos":-1}"#);
    assert_eq!(write(&Timestamp { seconds: i64::MAX, nanos: 0 }), r#"{"seconds":"9223372036854775807"}"#);
    let any = prost_types::Any::from_msg(&uri).unwrap();
    assert_eq!(to_value(&any), serde_json::json!({"@type": any.type_url, "output": {}}));
}
