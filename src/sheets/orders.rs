//! A row of orders as an event.

use super::places::{NO_MAP, NO_PLACE};
use super::row::{Read, Row, prefixed};
use super::times::Span;
use super::words::{ACTIONS, KINDS, STATUSES, YES_OR_NO};
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{duration, timestamp};
use crate::api::validate::MAX_DISPLAY_NAME_LETTERS;
use crate::day::{Body, Details, Event, Outcome, Source, Terms, Visit};

/// The order's loads are left to the caller, who adds up its rows.
pub fn event(row: &Row, label: &str) -> Read<Event> {
    let cancellation = || Body::ShipmentCancelled { shipment: label.into() };
    let visited = |outcome| Body::Visit(Visit::new("", label, outcome));
    let body = match (row.choice("action", ACTIONS)?, status(row)) {
        (Some("cancel"), _) => return row.becomes_dated(cancellation()),
        (_, "cancelled") => cancellation(),
        (_, "completed") => visited(Outcome::Completed),
        (_, "failed") => visited(Outcome::Failed { retry_s: None }),
        (Some("change"), _) => return row.becomes_dated(Body::ShipmentChanged(terms(row, label)?)),
        _ => return row.becomes_dated(Body::ShipmentAdded(terms(row, label)?)),
    };
    Ok(Event { source: Source::Status, ..row.becomes_dated(body)? })
}

/// An unknown word counts as open: a needless stop is a lesser harm than a lost order.
pub fn status(row: &Row) -> &'static str {
    row.choice("status", STATUSES)
        .unwrap_or_else(|_| {
            row.parse("status", |cell| {
                cell.guess("status", || "open".into());
                Ok("open")
            })
            .unwrap_or_default()
        })
        .unwrap_or("open")
}

fn terms(row: &Row, label: &str) -> Read<Terms> {
    let has_pickup = row.table.header.columns.keys().any(|name| name.starts_with("pickup "));
    let pickup = if has_pickup { visit(row, "pickup ")? } else { None };
    let (pickups, deliveries) = match (row.choice("kind", KINDS)?, pickup, visit(row, "")?) {
        (_, _, None) => return Err(row.fault("latitude", format!("the order has no place; {NO_PLACE}"))),
        (Some("pickup"), Some(_), _) => {
            return Err(row.fault("kind", "an order with pickup columns is delivered too; leave kind empty"));
        }
        (Some("pickup"), None, Some(stop)) => (vec![stop], vec![]),
        (_, pickup, Some(stop)) => (pickup.into_iter().collect(), vec![stop]),
    };
    let (name, penalty_cost) = (row.words("name"), row.amount("penalty")?);
    let shipment = pb::Shipment {
        label: label.into(),
        display_name: shortened(&name),
        pickups,
        deliveries,
        penalty_cost,
        ..Default::default()
    };
    let name = if name == shipment.display_name { String::new() } else { name };
    let vehicles =
        row.text("vehicles").or(row.text("vehicle")).unwrap_or_default().split(['|', ',', ';']).map(str::trim);
    Ok(Terms {
        shipment: Box::new(shipment),
        allowed_vehicles: vehicles.filter(|label| !label.is_empty()).map(Into::into).collect(),
        address: String::new(),
        details: Details {
            name,
            phone: row.words("phone"),
            notes: row.words("notes"),
            split: row.choice("split", YES_OR_NO)? == Some("yes"),
            address_matches: Vec::new(),
        },
    })
}

/// As much of a name as Google's model takes.
pub fn shortened(name: &str) -> String {
    match name.chars().nth(MAX_DISPLAY_NAME_LETTERS) {
        Some(_) => name.chars().take(MAX_DISPLAY_NAME_LETTERS - 1).chain(['…']).collect(),
        None => name.into(),
    }
}

/// The stop in the columns that open with `prefix`.
fn visit(row: &Row, prefix: &str) -> Read<Option<VisitRequest>> {
    let column = |name| prefixed(prefix, name);
    let mut spans = vec![
        row.span(&column("earliest"), &column("latest"), None)?,
        row.span(&column("earliest 2"), &column("latest 2"), None)?,
    ];
    spans.extend(row.spans(&column("time window"))?.into_iter().chain(row.spans(&column("time window 2"))?));
    let time_windows = windows(spans);
    let mut service_s = None;
    for (name, unit_s) in [("service minutes", Some(60.0)), ("service seconds", Some(1.0)), ("service", None)] {
        if let Some(seconds) = row.seconds(&column(name), unit_s)?
            && service_s.replace(seconds).is_some_and(|other_s| other_s != seconds)
        {
            return Err(row.fault(&column(name), "differs from the service time in another column"));
        }
    }
    let label = row.address(prefix);
    let to_look_up = row.table.context.locate.filter(|_| !label.is_empty()).map(|_| Default::default());
    let Some(place) = row.place(prefix)?.or(to_look_up) else {
        row.parse(&column("address"), |_| Err::<(), _>(NO_MAP.into()))?;
        if !time_windows.is_empty() || service_s.is_some_and(|seconds| seconds > 0) {
            return Err(row.fault(&column("latitude"), format!("the stop has no place; {NO_PLACE}")));
        }
        return Ok(None);
    };
    Ok(Some(VisitRequest {
        arrival_location: place.location,
        arrival_waypoint: place.waypoint,
        tags: place
            .tags
            .into_iter()
            .chain(row.seconds(&column("stop minutes"), Some(60.0))?.map(crate::day::tags::stop))
            .collect(),
        time_windows,
        duration: service_s.or(Some(row.table.context.service_s).filter(|&seconds| seconds > 0)).and_then(duration),
        label,
        ..Default::default()
    }))
}

/// In their order, and joined where they touch.
fn windows(mut spans: Vec<Span>) -> Vec<pb::TimeWindow> {
    spans.retain(|&span| span != (None, None));
    spans.sort_unstable();
    spans.dedup_by(|later, earlier| {
        let touches = earlier.1.is_none_or(|end_s| later.0 <= Some(end_s));
        if touches {
            earlier.1 = earlier.1.zip(later.1).map(|(a, b)| a.max(b));
        }
        touches
    });
    let window = |&(start_s, end_s): &Span| pb::TimeWindow {
        start_time: start_s.and_then(timestamp),
        end_time: end_s.and_then(timestamp),
        ..Default::default()
    };
    spans.iter().map(window).collect()
}
