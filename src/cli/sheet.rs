//! Routes as rows, for a driver's spreadsheet.

use serde_json::Value;

use super::table::{Dial, items, load, text};
use crate::api::table::guarded;

pub const HEADINGS: [&str; 21] = [
    "vehicle",
    "stop",
    "date",
    "arrival",
    "departure",
    "kind",
    "order",
    "name",
    "address",
    "latitude",
    "longitude",
    "earliest",
    "latest",
    "late minutes",
    "state",
    "load after",
    "phone",
    "notes",
    "trip",
    "promised by",
    "remark",
];

/// The columns that hold numbers. All others hold text.
pub const NUMBERS: [&str; 5] = ["stop", "trip", "latitude", "longitude", "late minutes"];

/// `answer` is one route, or all of them.
pub fn routes(answer: &Value) -> &[Value] {
    answer["routes"].as_array().map_or(std::slice::from_ref(answer), Vec::as_slice)
}

pub fn csv(answer: &Value, dial: &Dial) -> String {
    // The mark tells Excel that this is UTF-8.
    let mut writer = csv::Writer::from_writer(Vec::from("\u{feff}"));
    let rows = routes(answer).iter().flat_map(|route| rows(route, dial));
    let credits = answer["attribution"]
        .as_str()
        .into_iter()
        .flat_map(|own| ["map data"].into_iter().chain(std::iter::repeat(own)));
    let mut credits = credits.map(str::to_owned);
    for row in [HEADINGS.map(str::to_owned)].into_iter().chain(rows) {
        let cells = row
            .iter()
            .zip(HEADINGS)
            .map(|(cell, heading)| if NUMBERS.contains(&heading) { cell.clone() } else { guarded(cell).into_owned() });
        writer.write_record(cells.chain(credits.next())).expect("rows are equally long, and go to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

pub fn rows(route: &Value, dial: &Dial) -> impl Iterator<Item = [String; 21]> {
    let row = |entry: &Value, start: &Value| {
        let (place, clock) = (&entry["place"], |time| dial.formatted(time, "%H:%M"));
        let tags = Value::from(items(&place["tags"]).iter().map(text).collect::<Vec<_>>().join(" "));
        let late_s = entry["lateSeconds"].as_u64().filter(|&seconds| seconds > 0);
        let is_customer = entry["note"] != "depot" && entry["note"] != "handover";
        let for_customer = |value| if is_customer { text(value) } else { String::new() };
        let cells = [
            text(&route["vehicle"]),
            text(&entry["stop"]),
            dial.formatted(start, "%F"),
            clock(start),
            clock(&entry["endTime"]),
            entry["kind"].as_str().unwrap_or("break").to_owned(),
            text(&entry["shipment"]),
            text(&entry["displayName"]),
            text(place.get("label").unwrap_or(&tags)),
            text(&place["latitude"]),
            text(&place["longitude"]),
            dial.time(&entry["windowStart"]),
            dial.time(&entry["windowEnd"]),
            late_s.map(|seconds| seconds.div_ceil(60).to_string()).unwrap_or_default(),
            text(if entry["note"] == "failed" { &entry["note"] } else { &entry["state"] }),
            load(&entry["load"]),
            for_customer(&entry["phone"]),
            for_customer(&entry["notes"]),
            text(&entry["trip"]),
            dial.time(&entry["promisedBy"]),
            remark(entry, dial),
        ];
        (text(start), cells)
    };
    let stops = items(&route["stops"]).iter().map(|stop| row(stop, &stop["eta"]));
    // These times are all in UTC, so they compare as text. A break outside the working hours concerns nobody.
    let is_on_duty = |rest: &&Value| {
        text(&rest["endTime"]) > text(&route["start"]["time"]) && text(&rest["startTime"]) < text(&route["end"]["time"])
    };
    let breaks = items(&route["breaks"]).iter().filter(is_on_duty).map(|rest| row(rest, &rest["startTime"]));
    let mut rows: Vec<_> = stops.chain(breaks).collect();
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    rows.into_iter().map(|(_, cells)| cells)
}

fn remark(stop: &Value, dial: &Dial) -> String {
    let about = match (stop["note"].as_str(), stop["kind"] == "pickup") {
        (Some("depot"), true) => "load at the depot".into(),
        (Some("depot"), false) => "unload at the depot".into(),
        (Some("handover"), _) => "take over from another vehicle".into(),
        _ if stop["match"] == "street" && stop["reason"].is_null() => "house not on the map".into(),
        _ => text(&stop["reason"]),
    };
    let windows = stop.get("windows").map(|_| format!("only {}", dial.windows(stop)));
    Vec::from_iter([about].into_iter().filter(|about| !about.is_empty()).chain(windows)).join(", ")
}
