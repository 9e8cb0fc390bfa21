//! Rows of vehicles as events: a new day, changes to the current day's fleet, or vehicles for the book.

use std::collections::HashSet;

use jiff::civil::Time;

use super::orders::shortened;
use super::places::{NO_MAP, NO_PLACE, Place};
use super::row::{Read, Row};
use super::table::Table;
use super::words::{ACTIONS, Subject, YES_OR_NO};
use super::{dates, google};
use crate::api::pb;
use crate::api::pb::break_rule::BreakRequest;
use crate::api::pb::vehicle::LoadLimit;
use crate::api::time::{duration, timestamp};
use crate::day::calendar::{Calendar, days_on, shift_start_s};
use crate::day::loads::counted;
use crate::day::windows::{last_second, times_mut};
use crate::day::{Body, Event};

pub fn events(table: &Table) -> Vec<Read<Event>> {
    let (context, rows) = (table.context, Vec::from_iter(table.rows()));
    let asks_for_new_day = rows.iter().flatten().any(|row| row.choice("new day", YES_OR_NO) == Ok(Some("yes")));
    let date_of = |own: &pb::Vehicle| shift_start_s(own).map(|start_s| Calendar(context.zone).date(start_s));
    let (mut seen, mut booked, mut read) = (HashSet::new(), Vec::new(), Vec::new());
    for row in rows {
        let event = row.and_then(|row| {
            if row.choice("action", ACTIONS)? == Some("cancel") {
                return row.becomes_dated(Body::VehicleCancelled { vehicle: row.label("vehicle")?.into() }).map(Some);
            }
            let vehicle =
                if table.header.subject == Subject::GoogleFleet { google::vehicle(&row) } else { vehicle(&row) }?;
            let (date, days) = (row.date()?.or(date_of(&vehicle)), row.days()?);
            if !seen.insert((vehicle.label.clone(), date, days.map(|days| days.0))) {
                return Err(row.fault("vehicle", "is listed twice"));
            } else if days.is_some() {
                return change(&row, vehicle).map(Some);
            }
            read.push(Ok((row, vehicle)));
            Ok(None)
        });
        match event {
            Ok(event) => booked.extend(event.map(Ok)),
            Err(fault) if fault.cause.ends_with(NO_MAP) => booked.push(Err(fault)),
            Err(fault) => read.push(Err(fault)),
        }
    }
    let first_date = read.iter().flatten().filter_map(|(_, own)| date_of(own)).min();
    let is_same_date = first_date.is_some() && dates::working_hours(context).map(|hours| hours.date) == first_date;
    let mut events = Vec::new();
    if context.day.is_none() || (asks_for_new_day && !(is_same_date && context.is_under_way)) {
        let first = read.iter().flatten().filter(|(_, own)| date_of(own) == first_date);
        let last_end_s = first.filter_map(|(_, own)| last_second(&own.end_time_windows)).max();
        let is_later = |own: &pb::Vehicle| date_of(own) > first_date && shift_start_s(own) >= last_end_s;
        let now = read.extract_if(.., |read| !read.as_ref().is_ok_and(|(_, own)| is_later(own))).collect();
        events = new_day(now, is_same_date);
    }
    // An export that merely lists a broken-down vehicle again must not put it back to work.
    read.retain(|read| !read.as_ref().is_ok_and(|(_, own)| context.day.is_some_and(|day| day.vehicles.contains(own))));
    events.extend(read.into_iter().map(|read| read.and_then(|(row, vehicle)| change(&row, vehicle))));
    events.append(&mut booked);
    events
}

fn change(row: &Row, vehicle: pb::Vehicle) -> Read<Event> {
    let is_known =
        row.table.context.day.is_some_and(|day| day.vehicles.iter().any(|known| known.label == vehicle.label));
    row.becomes_dated(if is_known { Body::VehicleChanged } else { Body::VehicleAdded }(Box::new(vehicle)))
}

/// All or nothing: a day that started with half its fleet could not be taken back. It runs from midnight to midnight,
/// which leaves room for orders' windows and for running late. A date that starts again keeps its orders.
fn new_day(read: Vec<Read<(Row, pb::Vehicle)>>, is_same_date: bool) -> Vec<Read<Event>> {
    let (mut faults, mut vehicles, mut times_s, mut first_row) = (Vec::new(), Vec::new(), Vec::new(), None);
    let with_shift = |row: &Row, vehicle: pb::Vehicle| {
        let bounds = [("shift start", &vehicle.start_time_windows), ("shift end", &vehicle.end_time_windows)];
        match bounds.iter().find(|(_, windows)| windows.is_empty() && row.table.header.subject == Subject::Fleet) {
            Some((column, _)) => Err(row.fault(column, "is needed to start a day")),
            None => Ok(vehicle),
        }
    };
    for read in read {
        match read.and_then(|(row, vehicle)| Ok((with_shift(&row, vehicle)?, row))) {
            Ok((mut vehicle, row)) => {
                let windows = [&mut vehicle.start_time_windows, &mut vehicle.end_time_windows];
                times_s.extend(windows.into_iter().flat_map(|own| times_mut(own)).map(|time| time.seconds));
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
    let calendar = Calendar(row.table.context.zone);
    let midnight = |time_s: &i64, days| timestamp(calendar.unix_s(days_on(calendar.date(*time_s), days), Time::MIN));
    let Some((first_s, last_s)) = times_s.iter().min().zip(times_s.iter().max()) else {
        return vec![Err(row.fault("startTimeWindowStartTime", "is needed to start a day"))];
    };
    let (global_start_time, global_end_time) = (midnight(first_s, 0), midnight(last_s, 1));
    let model = Some(pb::ShipmentModel { global_start_time, global_end_time, vehicles, ..Default::default() });
    let request = Box::new(pb::OptimizeToursRequest { model, ..Default::default() });
    vec![Ok(row.becomes(Body::DayStarted { request, carry_over: is_same_date.then_some(true) }))]
}

fn vehicle(row: &Row) -> Read<pb::Vehicle> {
    let label = row.label("vehicle")?.to_owned();
    row.choice("new day", YES_OR_NO)?;
    let place = |prefix: &str| match row.place(prefix)? {
        None => {
            let location = row.terminal(&[prefix, "address"].concat(), &row.address(prefix))?;
            Read::Ok(location.map(|_| Place { location, ..Place::default() }))
        }
        place => Ok(place),
    };
    let start = place("")?.ok_or_else(|| row.fault("latitude", format!("the vehicle has no start; {NO_PLACE}")))?;
    let end = place("end ")?.unwrap_or_else(|| start.clone());
    let (start_s, end_s) = match (row.span("shift start", "shift end", None)?, &row.spans("shift")?[..]) {
        ((None, None), &[span]) => span,
        (span, shifts) if shifts.iter().all(|&own| own == span) => span,
        _ => return Err(row.fault("shift", "must be one span, and agree with any shift start and shift end")),
    };
    let max_trips = row.amount("max trips")?;
    if max_trips.is_some_and(|count| count.fract() != 0.0 || !(1.0..=1000.0).contains(&count)) {
        return Err(row.fault("max trips", "must be a whole number from 1 to 1000, or empty for no limit"));
    }
    let from = |at_s| pb::TimeWindow { start_time: timestamp(at_s), ..Default::default() };
    let until = |at_s| pb::TimeWindow { end_time: timestamp(at_s), ..Default::default() };
    let limit = |(load_type, most)| {
        let (load_type, most) = counted(load_type, most);
        (load_type, LoadLimit { max_load: Some(most), ..Default::default() })
    };
    Ok(pb::Vehicle {
        label,
        display_name: shortened(&row.words("name")),
        start_location: start.location,
        start_waypoint: start.waypoint,
        start_tags: start.tags,
        end_location: end.location,
        end_waypoint: end.waypoint,
        end_tags: end
            .tags
            .into_iter()
            .chain(max_trips.map(|count| format!("{}{count}", crate::day::tags::TRIPS)))
            .collect(),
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
