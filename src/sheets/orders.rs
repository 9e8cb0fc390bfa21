//! A row of orders as an event.

use serde_json::json;

use super::Line;
use super::row::{Read, Row};
use crate::api::pb::shipment::{Load, VisitRequest};
use crate::api::time::{duration, timestamp};
use crate::api::{json, pb};

pub const ACTIONS: &[&[&str]] = &[
    &["add", "added", "new"],
    &["change", "changed", "update", "updated"],
    &["cancel", "cancelled", "canceled", "delete"],
];

pub fn event(row: &Row) -> Read<Line> {
    let label = row.label("order")?;
    let event_type = match row.choice("action", ACTIONS)? {
        Some("cancel") => return row.becomes_dated(json!({"type": "shipment_cancelled", "shipment": label})),
        Some("change") => "shipment_changed",
        _ => "shipment_added",
    };
    let no_place = || row.fault("latitude", "the order has no place; give latitude and longitude, a place id or a tag");
    let stop = visit(row, "")?.ok_or_else(no_place)?;
    let (pickups, deliveries) = match (row.kind()?, visit(row, "pickup ")?) {
        (Some("pickup"), Some(_)) => {
            return Err(row.fault("kind", "an order with pickup columns is delivered too; leave kind empty"));
        }
        (Some("pickup"), None) => (vec![stop], vec![]),
        (_, pickup) => (pickup.into_iter().collect(), vec![stop]),
    };
    let shipment = pb::Shipment {
        label: label.to_owned(),
        display_name: row.words("name"),
        pickups,
        deliveries,
        load_demands: row.loads()?.into_iter().map(|(load_type, amount)| (load_type, Load { amount })).collect(),
        penalty_cost: row.amount("penalty")?,
        ..Default::default()
    };
    let mut event = json!({"type": event_type, "shipment": json::to_value(&shipment)});
    if let Some(list) = row.text("vehicles") {
        let labels = list.split(['|', ',', ';']).map(str::trim).filter(|label| !label.is_empty());
        event["allowedVehicles"] = labels.collect();
    }
    row.becomes_dated(event)
}

/// The stop in the columns that open with `prefix`.
fn visit(row: &Row, prefix: &str) -> Read<Option<VisitRequest>> {
    let column = |name: &str| format!("{prefix}{name}");
    let (start_s, end_s) = row.span(&column("earliest"), &column("latest"), None)?;
    let has_window = start_s.or(end_s).is_some();
    let mut service_s = None;
    for (name, unit_s) in [("service minutes", Some(60.0)), ("service seconds", Some(1.0)), ("service", None)] {
        if let Some(seconds) = row.seconds(&column(name), unit_s)?
            && service_s.replace(seconds).is_some_and(|other_s| other_s != seconds)
        {
            return Err(row.fault(&column(name), "differs from the service time in another column"));
        }
    }
    let label = row.words(&column("address"));
    let Some(place) = row.place(prefix)? else {
        if has_window || service_s.is_some_and(|seconds| seconds > 0) || !label.is_empty() {
            let cause = "the stop has no place; give latitude and longitude, a place id or a tag";
            return Err(row.fault(&column("latitude"), cause));
        }
        return Ok(None);
    };
    let (start_time, end_time) = (start_s.and_then(timestamp), end_s.and_then(timestamp));
    Ok(Some(VisitRequest {
        arrival_location: place.location,
        arrival_waypoint: place.waypoint,
        tags: place.tags,
        time_windows: has_window
            .then(|| pb::TimeWindow { start_time, end_time, ..Default::default() })
            .into_iter()
            .collect(),
        duration: service_s.and_then(duration),
        label,
        ..Default::default()
    }))
}
