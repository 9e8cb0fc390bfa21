//! A row of visits as an event.

use serde_json::json;

use super::row::{Read, Row};
use super::words::{KINDS, OUTCOMES};
use crate::day::{Body, Event, Outcome, Visit, VisitKind};

pub fn event(row: &Row) -> Read<Event> {
    let (shipment, vehicle) = (row.label("order")?, row.label("vehicle")?);
    let has_failed = row.choice("status", OUTCOMES)? == Some("failed");
    let (start_s, end_s) = row.span("started at", "completed at", None)?;
    let end_s = end_s.ok_or_else(|| row.fault("completed at", "is empty; list only visits that are over"))?;
    let kind =
        row.choice("kind", KINDS)?.map(|kind| if kind == "pickup" { VisitKind::Pickup } else { VisitKind::Delivery });
    let outcome = match row.unix_s("retry after", None)? {
        retry_s if has_failed => Outcome::Failed { retry_s },
        Some(_) => return Err(row.fault("retry after", "is only for a visit whose status is failed")),
        None => Outcome::Completed,
    };
    let body = Body::Visit(Visit { kind, start_s, ..Visit::new(vehicle, shipment, outcome) });
    // Exports often list the whole day so far; with an id of its own a row counts once, whichever file brings it.
    let by_content = || {
        let facts = json!([body.name(), shipment, vehicle, kind, end_s]).to_string();
        format!("csv-{}", &blake3::hash(facts.as_bytes()).to_hex()[..24])
    };
    let id = Some(row.text("event id").map_or_else(by_content, str::to_owned));
    Ok(Event { id, time_s: Some(end_s), ..row.becomes(body) })
}
