//! A row of visits as an event.

use serde_json::json;

use super::Line;
use super::row::{Read, Row};
use crate::api::time::time_text;

const STATUSES: &[&[&str]] = &[&["completed", "complete", "done", "delivered", "collected", "ok"], &["failed"]];

pub fn event(row: &Row) -> Read<Line> {
    let (shipment, vehicle) = (row.label("order")?, row.label("vehicle")?);
    let has_failed = row.choice("status", STATUSES)? == Some("failed");
    let (start_s, end_s) = row.span("started at", "completed at", None)?;
    let end_s = end_s.ok_or_else(|| row.fault("completed at", "is empty; list only visits that are over"))?;
    let event_type = if has_failed { "visit_failed" } else { "visit_completed" };
    let mut event = json!({"type": event_type, "time": time_text(end_s), "vehicle": vehicle, "shipment": shipment});
    let kind = row.kind()?;
    if let Some(kind) = kind {
        event["kind"] = kind.into();
    }
    if let Some(start_s) = start_s {
        event["startTime"] = time_text(start_s).into();
    }
    if let Some(retry_s) = row.unix_s("retry after")? {
        if !has_failed {
            return Err(row.fault("retry after", "is only for a visit whose status is failed"));
        }
        event["retryAfter"] = time_text(retry_s).into();
    }
    // Exports often list the whole day so far; with an id of its own a row counts once, whichever file brings it.
    let by_content = || {
        let facts = json!([event_type, shipment, vehicle, kind, end_s]).to_string();
        format!("csv-{}", &blake3::hash(facts.as_bytes()).to_hex()[..24])
    };
    event["id"] = row.text("event id").map_or_else(by_content, str::to_owned).into();
    Ok(row.becomes(event))
}
