//! How the daemon's records read at a terminal: its days, their reports, and the events that can be undone.

use serde_json::Value;

use super::table::{Dial, items, table, text};

pub fn days(answer: &Value, dial: &Dial) -> String {
    let range =
        |first: &Value, last: &Value| if first.is_null() { "expired".to_owned() } else { format!("{first}-{last}") };
    let row = |day: &Value| {
        let (events, versions) =
            (range(&day["firstEvent"], &day["lastEvent"]), range(&day["firstVersion"], &day["lastVersion"]));
        [dial.time(&day["time"]), text(&day["label"]), events, versions]
    };
    match items(&answer["days"]) {
        [] => "No day has started.".to_owned(),
        days => table(["STARTED", "LABEL", "EVENTS", "PLANS"], days.iter().map(row)),
    }
}

pub fn report(answer: &Value, _: &Dial) -> String {
    let row = |row: &Value| {
        let number = |key: &str| row[key].as_u64().unwrap_or(0);
        let km = |key| format!("{:.1}", number(key) as f64 / 1000.0);
        let hours = |key| format!("{}:{:02}", (number(key) + 30) / 3600, (number(key) + 30) / 60 % 60);
        let [planned, on_time, late, failed, open] =
            ["plannedStops", "onTime", "late", "failed", "open"].map(|key| text(&row[key]));
        let vehicle = row.get("vehicle").map_or("All".into(), text);
        let (km, hours) = (["plannedMeters", "meters"].map(km), ["plannedSeconds", "seconds"].map(hours));
        let ([planned_km, km], [planned_hours, hours]) = (km, hours);
        [vehicle, planned, on_time, late, failed, open, planned_km, km, planned_hours, hours]
    };
    let headings =
        ["VEHICLE", "PLANNED", "ON TIME", "LATE", "FAILED", "OPEN", "KM PLANNED", "KM", "HOURS PLANNED", "HOURS"];
    let rows = items(&answer["vehicles"]).iter().chain([&answer["total"]]).map(row);
    let caveat =
        if answer["estimated"] == true { "\n\nSome km are estimates: the road server did not answer." } else { "" };
    format!("Orders of {}\n\n{}{caveat}", text(&answer["date"]), table(headings, rows))
}

pub fn undoable(answer: &Value, dial: &Dial) -> String {
    let row = |cause: &Value| {
        let [event, kind, vehicle, shipment] = ["event", "type", "vehicle", "shipment"].map(|key| text(&cause[key]));
        [event, dial.time(&cause["time"]), kind, vehicle, shipment]
    };
    match items(&answer["events"]) {
        [] => "There is nothing to undo.".to_owned(),
        events => table(["EVENT", "TIME", "TYPE", "VEHICLE", "ORDER"], events.iter().map(row)),
    }
}

pub fn undone(receipt: &Value, event: &Value) -> String {
    match &receipt["results"][0]["event"] {
        Value::Null => format!("Event {} is undone already.", text(event)),
        number => format!("Event {} is undone. `replan undo {number}` brings it back.", text(event)),
    }
}
