//! Rows of vehicles as events: changes to the current day's fleet, or a new day.

use std::collections::HashSet;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde_json::json;

use super::row::{Read, Row};
use super::{Context, Line, dates};
use crate::api::pb::break_rule::BreakRequest;
use crate::api::pb::vehicle::LoadLimit;
use crate::api::time::{duration, horizon_s, timestamp};
use crate::api::{json, pb};

const YES_OR_NO: &[&[&str]] = &[&["yes", "y", "true", "1", "x"], &["no", "n", "false", "0"]];

pub fn events(rows: Vec<Read<Row>>, context: Context) -> Vec<Read<Line>> {
    let asks_for_new_day = rows.iter().flatten().any(|row| row.choice("new day", YES_OR_NO) == Ok(Some("yes")));
    let mut labels = HashSet::new();
    let read = rows.into_iter().map(|row| {
        let row = row?;
        let vehicle = vehicle(&row)?;
        if labels.insert(vehicle.label.clone()) {
            Ok((row, vehicle))
        } else {
            Err(row.fault("vehicle", "is listed twice"))
        }
    });
    match context.day.filter(|_| !asks_for_new_day) {
        Some(day) => {
            // An export that merely lists a broken-down vehicle again must not put it back to work.
            let news = read.filter(|read| !read.as_ref().is_ok_and(|(_, vehicle)| day.vehicles.contains(vehicle)));
            news.map(|read| read.and_then(|(row, vehicle)| change(&row, &vehicle, day))).collect()
        }
        None => new_day(read.collect(), context),
    }
}

fn change(row: &Row, vehicle: &pb::Vehicle, day: &pb::ShipmentModel) -> Read<Line> {
    if row.unix_s("shift start")?.is_some_and(|start_s| start_s >= horizon_s(day).1) {
        return Err(row.fault(
            "shift start",
            "lies after the current day; to start a new one, add a column \"new day\" with yes",
        ));
    }
    let is_known = day.vehicles.iter().any(|known| known.label == vehicle.label);
    let event_type = if is_known { "vehicle_changed" } else { "vehicle_added" };
    Ok(row.becomes(json!({"type": event_type, "vehicle": json::to_value(vehicle)})))
}

/// All or nothing: a day that started with half its fleet could not be taken back.
fn new_day(read: Vec<Read<(Row, pb::Vehicle)>>, context: Context) -> Vec<Read<Line>> {
    let (mut faults, mut vehicles, mut bounds_s, mut first_row) = (Vec::new(), Vec::new(), Vec::new(), None);
    for read in read {
        match read.and_then(|(row, vehicle)| Ok((whole_days_s(&row, context)?, row, vehicle))) {
            Ok((days_s, row, vehicle)) => {
                bounds_s.extend(days_s);
                vehicles.push(vehicle);
                first_row.get_or_insert(row);
            }
            Err(mut fault) => {
                fault.cause.push_str("; so no day was started");
                faults.push(Err(fault));
            }
        }
    }
    let Some(row) = first_row.filter(|_| faults.is_empty()) else { return faults };
    let model = pb::ShipmentModel {
        global_start_time: bounds_s.iter().copied().min().and_then(timestamp),
        global_end_time: bounds_s.iter().copied().max().and_then(timestamp),
        vehicles,
        ..Default::default()
    };
    vec![Ok(row.becomes(json!({"type": "day_started", "request": {"model": json::to_value(&model)}})))]
}

/// The midnights around a shift, which leave room for orders' windows and for running late.
fn whole_days_s(row: &Row, context: Context) -> Read<[i64; 2]> {
    let midnight_s = |column: &str, days_on: fn(Date) -> Option<Date>| {
        let at_s = row.unix_s(column)?.ok_or_else(|| row.fault(column, "is needed to start a day"))?;
        let zone = context.zone.cloned().unwrap_or(TimeZone::UTC);
        let midnight =
            dates::local_date(at_s, context).and_then(days_on).and_then(|date| date.to_zoned_datetime(zone).ok());
        midnight.map(|at| at.timestamp().as_second()).ok_or_else(|| row.fault(column, "is beyond the calendar"))
    };
    Ok([midnight_s("shift start", Some)?, midnight_s("shift end", |date| date.tomorrow().ok())?])
}

fn vehicle(row: &Row) -> Read<pb::Vehicle> {
    let label = row.label("vehicle")?.to_owned();
    row.choice("new day", YES_OR_NO)?;
    let no_place =
        || row.fault("latitude", "the vehicle has no start; give latitude and longitude, a place id or a tag");
    let start = row.place("")?.ok_or_else(no_place)?;
    let end = row.place("end ")?.unwrap_or_else(|| start.clone());
    let (start_s, end_s) = row.span("shift start", "shift end")?;
    let from = |at_s| pb::TimeWindow { start_time: timestamp(at_s), ..Default::default() };
    let until = |at_s| pb::TimeWindow { end_time: timestamp(at_s), ..Default::default() };
    let limit = |(load_type, most)| (load_type, LoadLimit { max_load: Some(most), ..Default::default() });
    Ok(pb::Vehicle {
        label,
        display_name: row.words("name"),
        start_location: start.location,
        start_waypoint: start.waypoint,
        start_tags: start.tags,
        end_location: end.location,
        end_waypoint: end.waypoint,
        end_tags: end.tags,
        start_time_windows: start_s.map(from).into_iter().collect(),
        end_time_windows: end_s.map(until).into_iter().collect(),
        load_limits: row.loads()?.into_iter().map(limit).collect(),
        fixed_cost: row.amount("fixed cost")?.unwrap_or_default(),
        cost_per_kilometer: row.amount("cost per km")?.unwrap_or_default(),
        cost_per_hour: row.amount("cost per hour")?.unwrap_or_default(),
        break_rule: break_rule(row)?,
        ..Default::default()
    })
}

fn break_rule(row: &Row) -> Read<Option<pb::BreakRule>> {
    let (earliest_s, latest_s) = row.span("break earliest", "break latest")?;
    let length_s = row.seconds("break minutes", Some(60.0))?.filter(|&seconds| seconds > 0);
    if earliest_s.or(latest_s).or(length_s).is_none() {
        return Ok(None);
    }
    let needed = |value: Option<i64>, column: &str| value.ok_or_else(|| row.fault(column, "is needed for a break"));
    let request = BreakRequest {
        earliest_start_time: timestamp(needed(earliest_s, "break earliest")?),
        latest_start_time: timestamp(needed(latest_s, "break latest")?),
        min_duration: duration(needed(length_s, "break minutes")?),
    };
    Ok(Some(pb::BreakRule { break_requests: vec![request], ..Default::default() }))
}
