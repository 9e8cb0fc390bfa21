//! Rows of vehicles as events: a new day, changes to the current day's fleet, or vehicles for the book.

use std::collections::HashSet;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde_json::json;

use super::orders::ACTIONS;
use super::row::{Read, Row};
use super::{Context, Line, dates};
use crate::api::pb::break_rule::BreakRequest;
use crate::api::pb::vehicle::LoadLimit;
use crate::api::time::{duration, timestamp};
use crate::api::{json, pb};
use crate::day::calendar::shift_start_s;
use crate::day::windows::last_second;

const YES_OR_NO: &[&[&str]] = &[&["yes", "y", "true", "1", "x"], &["no", "n", "false", "0"]];

pub fn events(rows: Vec<Read<Row>>, context: Context) -> Vec<Read<Line>> {
    let asks_for_new_day = rows.iter().flatten().any(|row| row.choice("new day", YES_OR_NO) == Ok(Some("yes")));
    let date_of = |own: &pb::Vehicle| shift_start_s(own).and_then(|start_s| dates::local_date(start_s, context));
    let (mut seen, mut booked, mut read) = (HashSet::new(), Vec::new(), Vec::new());
    for row in rows {
        let line = row.and_then(|row| {
            if row.choice("action", ACTIONS)? == Some("cancel") {
                return row
                    .becomes_dated(json!({"type": "vehicle_cancelled", "vehicle": row.label("vehicle")?}))
                    .map(Some);
            }
            let (vehicle, days) = (vehicle(&row)?, row.days()?);
            let date = row.date()?.or(date_of(&vehicle));
            if !seen.insert((vehicle.label.clone(), date, days.map(|days| days.0))) {
                return Err(row.fault("vehicle", "is listed twice"));
            } else if days.is_some() {
                return change(&row, &vehicle, context).map(Some);
            }
            read.push(Ok((row, vehicle)));
            Ok(None)
        });
        match line {
            Ok(line) => booked.extend(line.map(Ok)),
            Err(fault) => read.push(Err(fault)),
        }
    }
    let first_date = read.iter().flatten().filter_map(|(_, own)| date_of(own)).min();
    let is_same_date = first_date.is_some() && dates::working_hours(context).map(|hours| hours.date) == first_date;
    let mut lines = Vec::new();
    if context.day.is_none() || (asks_for_new_day && !(is_same_date && context.is_under_way)) {
        let first = read.iter().flatten().filter(|(_, own)| date_of(own) == first_date);
        let last_end_s = first.filter_map(|(_, own)| last_second(&own.end_time_windows)).max();
        let is_later = |own: &pb::Vehicle| date_of(own) > first_date && shift_start_s(own) >= last_end_s;
        let now = read.extract_if(.., |read| !read.as_ref().is_ok_and(|(_, own)| is_later(own))).collect();
        lines = new_day(now, context, is_same_date);
    }
    // An export that merely lists a broken-down vehicle again must not put it back to work.
    read.retain(|read| !read.as_ref().is_ok_and(|(_, own)| context.day.is_some_and(|day| day.vehicles.contains(own))));
    lines.extend(read.into_iter().map(|read| read.and_then(|(row, vehicle)| change(&row, &vehicle, context))));
    lines.append(&mut booked);
    lines
}

fn change(row: &Row, vehicle: &pb::Vehicle, context: Context) -> Read<Line> {
    let is_known = context.day.is_some_and(|day| day.vehicles.iter().any(|known| known.label == vehicle.label));
    let event_type = if is_known { "vehicle_changed" } else { "vehicle_added" };
    row.becomes_dated(json!({"type": event_type, "vehicle": json::to_value(vehicle)}))
}

/// All or nothing: a day that started with half its fleet could not be taken back.
/// A date that starts again keeps its orders.
fn new_day(read: Vec<Read<(Row, pb::Vehicle)>>, context: Context, is_same_date: bool) -> Vec<Read<Line>> {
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
    let mut event = json!({"type": "day_started", "request": {"model": json::to_value(&model)}});
    if is_same_date {
        event["carryOver"] = true.into();
    }
    vec![Ok(row.becomes(event))]
}

/// The midnights around a shift, which leave room for orders' windows and for running late.
fn whole_days_s(row: &Row, context: Context) -> Read<[i64; 2]> {
    let midnight_s = |column: &str, days_on: fn(Date) -> Option<Date>| {
        let at_s = row
            .unix_s_from(column, row.unix_s("shift start")?)?
            .ok_or_else(|| row.fault(column, "is needed to start a day"))?;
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
    let (start_s, end_s) = row.span("shift start", "shift end", None)?;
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
        break_rule: break_rule(row, start_s)?,
        ..Default::default()
    })
}

fn break_rule(row: &Row, shift_start_s: Option<i64>) -> Read<Option<pb::BreakRule>> {
    let (earliest_s, latest_s) = row.span("break earliest", "break latest", shift_start_s)?;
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
