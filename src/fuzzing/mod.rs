//! What the targets of `fuzz/` run. Each takes any bytes, must not panic, and says whether it could read them.

#[cfg(not(test))]
#[path = "../scenarios/depot.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod depot;
#[cfg(test)]
mod seeds;

use std::time::Duration;

use jiff::tz::TimeZone;
use prost::Message;

#[cfg(not(test))]
use self::depot::{Depot, is_same_day};
use crate::api::validate::validate;
use crate::api::{binary, json, pb, text, textproto};
use crate::day::{self, Booking};
use crate::history::DayRecord;
use crate::planner::Plan;
use crate::roads::{Map, Router};
#[cfg(test)]
use crate::scenarios::depot::{Depot, is_same_day};
use crate::sheets::{self, Context};
use crate::travel::{Point, Survey};

type Request = pb::OptimizeToursRequest;

fn zone() -> TimeZone {
    TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").expect("it is valid")
}

/// A valid request must come back from both of its texts as it was.
fn examine(request: Request) {
    let (as_json, as_text) = (json::write(&request), textproto::write(&request));
    if validate(&request).errors.is_empty() {
        assert_eq!(json::write(&json::read::<Request>(&as_json).expect(&as_json)), as_json);
        assert_eq!(textproto::write(&textproto::read::<Request>(&as_text).expect(&as_text)), as_text);
    }
}

/// A request as JSON, in any encoding.
pub fn json(bytes: &[u8]) -> bool {
    text::decode(bytes).is_ok_and(|text| json::read_in(&text, Some(&zone())).map(examine).is_ok())
}

/// A request in protobuf's binary form.
pub fn protobuf(bytes: &[u8]) -> bool {
    binary::read(bytes).map(examine).is_ok()
}

/// A request in protobuf's text format.
pub fn text_format(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| textproto::read(text).map(examine).is_ok())
}

/// The events of a day. Those that are accepted must leave a plan, and a log that replays.
pub fn events(bytes: &[u8]) -> bool {
    let mut depot = Depot::default();
    for event in day::read(&String::from_utf8_lossy(bytes), Some(&zone())).events.into_iter().flatten() {
        if depot.accept(event) == Ok(true) && !depot.day.model.vehicles.is_empty() {
            depot.repair();
        }
    }
    assert!(is_same_day(&depot.replayed(), &depot.day));
    !depot.log.is_empty()
}

/// A workbook, or a text table in any encoding. What it becomes must be read back from the log.
pub fn tables(bytes: &[u8]) -> bool {
    let (zone, load_types) = (zone(), ["kg".to_owned()]);
    let day = r#"{"globalStartTime": "2027-03-01T05:00:00Z", "globalEndTime": "2027-03-01T19:00:00Z"}"#;
    let day = json::read(day).expect("it is valid");
    let context =
        Context { zone: Some(&zone), day: Some(&day), load_types: &load_types, most_rows: 1000, ..Context::default() };
    let converted = if sheets::is_workbook(bytes) {
        sheets::convert_workbook(bytes, context).ok()
    } else {
        let decoded = text::decode_with(bytes, None, &|word| sheets::is_heading(word, &Default::default()));
        decoded.ok().and_then(|(text, _)| sheets::convert_text(&text, context).ok())
    };
    let logged: Vec<_> = converted.into_iter().flat_map(|own| own.events).flatten().map(|own| own.to_json()).collect();
    for entry in &logged {
        day::read(entry, None).events.remove(0).expect(entry);
    }
    !logged.is_empty()
}

/// One cell, in each column that holds a date or a time, and in the fields of JSON that do.
pub fn dates(bytes: &[u8]) -> bool {
    let cell = String::from_utf8_lossy(bytes);
    let quoted = cell.replace('"', "\"\"");
    let orders = ["date", "days", "earliest", "time window", "service time"].map(|column| ("order", column));
    let in_tables = orders.into_iter().chain([("vehicle", "shift")]).filter(|(subject, column)| {
        tables(format!("{subject},latitude,longitude,{column}\nA,52,5,\"{quoted}\"\n").as_bytes())
    });
    let fields = [serde_json::json!({"timeout": cell}), serde_json::json!({"model": {"globalStartTime": cell}})];
    in_tables.count() + fields.iter().filter(|own| json(own.to_string().as_bytes())).count() > 0
}

/// A line with an address, and then the map to find it in and to drive to it on.
pub fn addresses(bytes: &[u8]) -> bool {
    let (address, pbf) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |at| at + 1));
    let file = tempfile::NamedTempFile::new().and_then(|file| std::fs::write(&file, pbf).map(|()| file));
    let Ok(map) = Map::load(file.expect("a file can be written").path(), &Default::default()) else { return false };
    let candidates = map.locate(&String::from_utf8_lossy(address)).candidates;
    for found in &candidates {
        let ends = [map.any_point(), Point { latitude: found.latitude, longitude: found.longitude, ..map.any_point() }];
        map.legs(Default::default(), &ends, &[]).expect("a map always answers");
        map.shape(Default::default(), ends, Duration::MAX).expect("a map always answers");
    }
    !candidates.is_empty()
}

/// Any kind of record that the store holds, but for the events.
pub fn store_records(bytes: &[u8]) -> bool {
    [
        crate::store::plan_after(bytes, bytes).is_ok(),
        Plan::from_bytes(bytes).is_ok(),
        Booking::decode(bytes).is_ok(),
        DayRecord::decode(bytes).is_ok(),
        Survey::decode(bytes).is_some(),
    ]
    .contains(&true)
}
