mod exports;
mod tables;
mod workbooks;
pub mod writers;

use jiff::tz::TimeZone;
use proptest::prelude::ProptestConfig;
use serde_json::{Value, json};

use super::*;
use crate::api::json;

const ORDERS: &str = "\
order,name,latitude,longitude,earliest,latest,service minutes,load kg
A-1,Café Noord,52.09,5.12,2027-03-01 09:00,2027-03-01 12:30,2.5,1200
007,,52.1,-5.2,,,,
";

fn zone() -> TimeZone {
    TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap()
}

fn day(start: &str, end: &str) -> pb::ShipmentModel {
    let vehicles = json!([{"label": "van-1", "loadLimits": {"Kg": {"maxLoad": 900}}}]);
    json::read(&json!({"globalStartTime": start, "globalEndTime": end, "vehicles": vehicles}).to_string()).unwrap()
}

fn with_context<T>(act: impl FnOnce(Context) -> T) -> T {
    let day = day("2027-03-01T05:00:00Z", "2027-03-01T19:00:00Z");
    act(Context {
        zone: Some(&zone()),
        day: Some(&day),
        load_types: &["Kg".into()],
        most_rows: 100,
        ..Context::default()
    })
}

fn read(text: &str) -> Result<Converted, ReadError> {
    with_context(|context| convert_text(text, context))
}

fn logged(event: &Event) -> Value {
    serde_json::from_str(&event.to_json()).unwrap()
}

fn events(text: &str) -> Vec<Value> {
    let rows = read(text).unwrap_or_else(|fault| panic!("{fault}\n{text}")).events;
    rows.into_iter().map(|row| logged(&row.unwrap_or_else(|fault| panic!("{fault}\n{text}")))).collect()
}

fn faults(text: &str) -> Vec<String> {
    let rows = read(text).map_or_else(|fault| vec![Err(fault)], |converted| converted.events);
    rows.into_iter().filter_map(|row| Some(row.err()?.to_string())).collect()
}

#[track_caller]
fn assert_fault(text: &str, expected: &str) {
    let faults = faults(text);
    assert!(faults.len() == 1 && faults[0].starts_with(expected), "{faults:?} is not {expected:?}");
}

fn seeded() -> ProptestConfig {
    let cases = std::env::var("REPLAN_CSV_CASES").map_or(500, |cases| cases.parse().unwrap());
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}
