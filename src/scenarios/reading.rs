//! Event text, good and bad.

use jiff::tz::{self, TimeZone};
use serde_json::json;

use super::depot::Depot;
use super::simulated::number;
use super::street::{day, job, pair, parcel, unix_s, van};
use crate::day::{Body, Event, MAX_EVENTS, read};
use crate::search::Random;

const LEFT: &str = r#"{"type": "vehicle_departed", "vehicle": "van"}"#;

/// Each event as its line and type, or as its error.
fn outline(text: &str) -> Vec<String> {
    let line = |found: Result<Event, _>| {
        found.map_or_else(|error| format!("{error}"), |own| format!("{} {}", own.line, own.body.name()))
    };
    read(text, None).events.into_iter().map(line).collect()
}

fn one(text: &str) -> Event {
    read(text, None).events.remove(0).unwrap()
}

/// The examples of the manual.
fn examples() -> Vec<&'static str> {
    let page = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/events.md"));
    page.split("```json\n").skip(1).filter_map(|block| block.split_once("```")).map(|block| block.0).collect()
}

#[test]
fn one_event_an_array_lines_and_a_bare_request_are_read() {
    assert_eq!(outline(&format!("\r\n{LEFT}\r\n")), ["2 vehicle_departed"]);
    assert_eq!(outline(&format!("[\n{LEFT},\n\n{LEFT}]")), ["2 vehicle_departed", "4 vehicle_departed"]);
    assert_eq!(outline(&format!("{LEFT}\r\n\r\n{LEFT}")), ["1 vehicle_departed", "3 vehicle_departed"]);
    assert_eq!(outline("{\n\"model\": {}\n}"), ["1 day_started"]);
}

#[test]
fn one_bad_event_leaves_the_others_alone() {
    let broken = outline(&format!("{{\"type\": \n{LEFT}\n{{\"a\" 1}}\n7\n{LEFT}"));
    let expected = [
        "line 1: this is not JSON: it ends too early",
        "2 vehicle_departed",
        "line 3: this is not JSON: expected `:` at column 6",
        "line 4: an event must be a JSON object",
        "5 vehicle_departed",
    ];
    assert_eq!(broken, expected);
    assert_eq!(outline(&format!("[{{}},\n{LEFT}]")), ["line 1: type: this field is missing", "2 vehicle_departed"]);
}

#[test]
fn a_damaged_document_is_one_error_and_none_of_it_applies() {
    assert_eq!(
        outline(&format!("[\n{LEFT}\n{LEFT}\n]")),
        ["line 3: this is not JSON: expected `,` or `]` at column 1"]
    );
    assert_eq!(outline("{\n\"type\": \"x\",\n\"vehicle\" 3\n}").len(), 1);
}

#[test]
fn a_text_that_is_cut_anywhere_ends_early() {
    for text in [
        format!("[\n{LEFT},\n{LEFT}\n]"),
        "{\"model\": {\"vehicles\": [\n{\"label\": \"a\"}\n]}}".into(),
        format!("{LEFT}\n{LEFT}"),
    ] {
        assert!(!read(&text, None).ends_early);
        for cut in (0..text.len()).map(|length| &text[..length]).filter(|cut| cut.trim() != LEFT) {
            assert!(read(cut, None).ends_early, "{cut}");
        }
    }
}

#[test]
fn reading_stops_just_beyond_the_most_events() {
    for text in [format!("[{}1]", "1,".repeat(2 * MAX_EVENTS)), "{\"a\":\n".repeat(2 * MAX_EVENTS) + "!"] {
        assert_eq!(read(&format!("{LEFT}\n{text}"), None).events.len(), MAX_EVENTS + 1);
    }
}

#[test]
fn errors_name_line_field_and_cause() {
    let cases = [
        (
            r#"{"type": "visit_complete"}"#,
            r#"line 1: type: unknown type "visit_complete"; did you mean visit_completed?"#,
        ),
        (
            "{\"type\": \"vehicle_departed\",\n\"vehicel\": 1}",
            "line 2: vehicel: unknown field of vehicle_departed; did you mean vehicle?",
        ),
        (r#"{"type": "vehicle_departed"}"#, "line 1: vehicle: this field is missing"),
        (r#"{"type": "vehicle_departed", "vehicle": 1, "Vehicle": 2}"#, "line 1: Vehicle: this field is given twice"),
        (r#"{"type": "vehicle_departed", "vehicle": {}}"#, "line 1: vehicle: expected a text or a number"),
        (r#"{"type": "vehicle_departed", "vehicle": 1, "time": "2027-03-01 09:00"}"#, "has no time zone"),
        (r#"{"type": "vehicle_delayed", "vehicle": 1, "delay": 10}"#, "delay: expected a duration with its unit"),
        (r#"{"type": "vehicle_delayed", "vehicle": 1, "delay": "-5s"}"#, "delay: a delay must be from 0 s to 24 h"),
        (
            r#"{"type": "vehicle_position", "vehicle": 1, "location": {"lat": 95, "lng": 8}}"#,
            "latitude must be from -90",
        ),
        (r#"{"type": "vehicle_position", "vehicle": 1, "location": {"lat": 50}}"#, "needs both"),
        (r#"{"type": "route_locked", "vehicle": 1, "level": "order", "visits": -1}"#, "visits: expected a count"),
        (
            "\n{\"type\": \"shipment_added\",\n\"shipment\": {\n\"lable\": 1}}",
            "line 4: shipment.lable: unknown field of Shipment; did you mean label?",
        ),
        ("[]", "line 1: there is no event in this text"),
    ];
    for (text, error) in cases {
        assert!(outline(text)[0].contains(error), "{text}: {:?}", outline(text));
    }
}

#[test]
fn other_spellings_mean_the_same() {
    let clean = one(
        r#"{"type": "visit_completed", "id": "7", "time": "2027-03-01T09:14:00Z", "vehicle": "2", "shipment": "1.10", "kind": "pickup"}"#,
    );
    assert_eq!(clean.time_s, Some(unix_s("09:14")));
    let zone = TimeZone::fixed(tz::offset(1));
    for time in [
        json!("2027-03-01T09:14:00.987Z"),
        json!("2027-03-01T11:14:00+02:00"),
        json!("2027-03-01 10:14"),
        json!({"seconds": "1803892440"}),
    ] {
        let text = format!(
            r#"{{"Type": "VISIT_COMPLETED", "id": 7, "time": {time}, "vehicle": 2, "shipment": 1.10, "kind": "Pickup", "start_time": null}}"#
        );
        assert_eq!(read(&text, Some(&zone)).events, [Ok(clean.clone())]);
    }
    for delay in [json!("600s"), json!("600.4s"), json!("10m"), json!("PT10M"), json!({"seconds": 600})] {
        let event = one(&json!({"type": "vehicle_delayed", "vehicle": "van", "delay": delay}).to_string());
        assert_eq!(event.body, Body::VehicleDelayed { vehicle: "van".into(), delay_s: 600 });
    }
}

#[test]
fn the_manual_has_an_example_of_each_type_and_they_make_a_day() {
    let (mut depot, mut types) = (Depot::default(), std::collections::BTreeSet::new());
    for event in examples().into_iter().map(one) {
        assert_eq!(one(&event.to_json()), event);
        types.insert(event.body.name());
        assert_eq!(depot.accept(event.clone()), Ok(true), "{}", event.to_json());
        depot.repair();
    }
    assert_eq!(types.len(), 24);
    assert!(super::depot::is_same_day(&depot.replayed(), &depot.day));
}

/// `REPLAN_FUZZ=100000` tries more.
#[test]
fn damaged_events_never_panic_and_those_that_are_accepted_leave_a_plan() {
    const SPLINTERS: [&str; 14] =
        ["\"", "{", "}", "[", ",", ":", "\n", "\\", "null", "-1", "1e999", "9", "é", "\\u0000"];
    let mut depot = Depot::default();
    let mut stages = vec![(
        day(&[van("van-1")], &[parcel("order-1", 1, 1), pair("order-2", 2, 3), job("order-3", 4)], &[]),
        examples()[3].to_owned(),
    )];
    for example in examples() {
        let before = depot.clone();
        depot.accept(one(example)).unwrap();
        depot.repair();
        stages.extend([(before.clone(), example.to_owned()), (before, depot.log.last().unwrap().clone())]);
    }
    let mut accepted = 0;
    for seed in 0..number("REPLAN_FUZZ", 2_000) {
        let mut random = Random::new(seed);
        let mut text = stages[random.below(stages.len())].1.clone();
        for _ in 0..random.below(3) {
            let at = text.floor_char_boundary(random.below(text.len()));
            let end = text.ceil_char_boundary((at + random.below(3)).min(text.len()));
            let digit = random.below(10).to_string();
            text.replace_range(
                at..end,
                if random.chance(0.5) { &digit } else { SPLINTERS[random.below(SPLINTERS.len())] },
            );
        }
        let mut depot = stages[random.below(stages.len())].0.clone();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let events = read(&text, None).events.into_iter().flatten();
            let count = events.filter(|event| depot.accept(event.clone()) == Ok(true)).count();
            if count > 0 {
                depot.repair();
            }
            count
        }));
        accepted += outcome.unwrap_or_else(|_| panic!("seed {seed}: {text}"));
    }
    assert!(accepted > 100, "{accepted}");
}
