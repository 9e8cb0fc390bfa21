//! The tables of shipments and of vehicles that Google's route optimization app reads.

use super::row::{Read, Row};
use super::words::YES_OR_NO;
use crate::api::pb;
use crate::api::pb::shipment::{Load, VisitRequest};
use crate::api::pb::vehicle::{LoadLimit, TravelMode, UnloadingPolicy};
use crate::api::time::{duration, timestamp};
use crate::day::loads::counted;
use crate::day::{Body, Event, Terms};

const WINDOW: &str =
    "StartTime EndTime SoftStartTime SoftEndTime CostPerHourBeforeSoftStartTime CostPerHourAfterSoftEndTime";
const LOADS: &str = "1Type 1Value 2Type 2Value 3Type 3Value 4Type 4Value";

/// Each of the prefixes with each of the names.
fn columns(groups: &[(&str, &str)]) -> Vec<String> {
    let joined = |prefix: &str, names: &str| names.split(' ').map(|name| [prefix, name].concat()).collect::<Vec<_>>();
    groups.iter().flat_map(|(prefixes, names)| prefixes.split(' ').flat_map(|prefix| joined(prefix, names))).collect()
}

pub fn order_columns() -> Vec<String> {
    columns(&[
        ("", "label penaltyCost allowedVehicleIndices"),
        ("pickup delivery", "ArrivalWaypoint Duration Cost"),
        ("pickup delivery", WINDOW),
        ("loadDemand", LOADS),
    ])
}

pub fn fleet_columns() -> Vec<String> {
    let own = "label travelMode startWaypoint endWaypoint unloadingPolicy costPerHour costPerTraveledHour costPerKilometer \
        fixedCost usedIfRouteIsEmpty travelDurationMultiple";
    columns(&[("", own), ("startTimeWindow endTimeWindow", WINDOW), ("loadLimit", LOADS)])
}

pub fn order(row: &Row) -> Read<Event> {
    let indices = row.parse("allowedVehicleIndices", |cell| {
        cell.text
            .split(',')
            .map(|index| index.trim().parse())
            .collect::<Result<_, _>>()
            .map_err(|_| "is not a list of indices, such as 0,2".into())
    });
    let shipment = pb::Shipment {
        label: row.label("label")?.into(),
        penalty_cost: row.amount("penaltyCost")?,
        pickups: visit(row, "pickup")?,
        deliveries: visit(row, "delivery")?,
        load_demands: loads(row, "loadDemand")?.into_iter().map(|(name, amount)| (name, Load { amount })).collect(),
        allowed_vehicle_indices: indices?.unwrap_or_default(),
        ..Default::default()
    };
    Ok(row.becomes(Body::ShipmentAdded(Terms { shipment: Box::new(shipment), ..Terms::default() })))
}

pub fn vehicle(row: &Row) -> Read<pb::Vehicle> {
    let limit = |(name, most)| (name, LoadLimit { max_load: Some(most), ..Default::default() });
    let mode = row.parse("travelMode", |cell| {
        TravelMode::from_str_name(&cell.text.to_uppercase()).ok_or("is not DRIVING or WALKING".into())
    });
    let policy = row.parse("unloadingPolicy", |cell| {
        UnloadingPolicy::from_str_name(&cell.text.to_uppercase())
            .ok_or("is not LAST_IN_FIRST_OUT or FIRST_IN_FIRST_OUT".into())
    });
    let terminal =
        |column| row.address_in(column).map_or_else(|| row.coordinates(column), |own| row.terminal(column, &own));
    Ok(pb::Vehicle {
        label: row.label("label")?.into(),
        travel_mode: mode?.unwrap_or_default().into(),
        unloading_policy: policy?.unwrap_or_default().into(),
        start_location: terminal("startWaypoint")?,
        end_location: terminal("endWaypoint")?,
        start_time_windows: windows(row, "startTimeWindow")?,
        end_time_windows: windows(row, "endTimeWindow")?,
        cost_per_hour: row.amount("costPerHour")?.unwrap_or_default(),
        cost_per_traveled_hour: row.amount("costPerTraveledHour")?.unwrap_or_default(),
        cost_per_kilometer: row.amount("costPerKilometer")?.unwrap_or_default(),
        fixed_cost: row.amount("fixedCost")?.unwrap_or_default(),
        used_if_route_is_empty: row.choice("usedIfRouteIsEmpty", YES_OR_NO)? == Some("yes"),
        travel_duration_multiple: row.amount("travelDurationMultiple")?,
        load_limits: loads(row, "loadLimit")?.into_iter().map(limit).collect(),
        ..Default::default()
    })
}

fn visit(row: &Row, prefix: &str) -> Read<Vec<VisitRequest>> {
    let place = format!("{prefix}ArrivalWaypoint");
    let address = row.address_in(&place);
    let visit = VisitRequest {
        arrival_location: if address.is_some() { None } else { row.coordinates(&place)? },
        label: address.unwrap_or_default(),
        duration: row.seconds(&format!("{prefix}Duration"), Some(1.0))?.and_then(duration),
        cost: row.amount(&format!("{prefix}Cost"))?.unwrap_or_default(),
        time_windows: windows(row, prefix)?,
        ..Default::default()
    };
    match visit.arrival_location {
        None if visit == VisitRequest::default() => Ok(Vec::new()),
        None if visit.label.is_empty() => Err(row.fault(&place, "is empty, though other columns describe that visit")),
        _ => Ok(vec![VisitRequest {
            duration: visit.duration.or(duration(row.table.context.service_s).filter(|own| own.seconds > 0)),
            ..visit
        }]),
    }
}

fn windows(row: &Row, prefix: &str) -> Read<Vec<pb::TimeWindow>> {
    let time = |name: &str| row.unix_s(&[prefix, name].concat(), None).map(|time_s| time_s.and_then(timestamp));
    let window = pb::TimeWindow {
        start_time: time("StartTime")?,
        end_time: time("EndTime")?,
        soft_start_time: time("SoftStartTime")?,
        soft_end_time: time("SoftEndTime")?,
        cost_per_hour_before_soft_start_time: row.amount(&format!("{prefix}CostPerHourBeforeSoftStartTime"))?,
        cost_per_hour_after_soft_end_time: row.amount(&format!("{prefix}CostPerHourAfterSoftEndTime"))?,
    };
    Ok(Vec::from_iter((window != pb::TimeWindow::default()).then_some(window)))
}

fn loads(row: &Row, prefix: &str) -> Read<Vec<(String, i64)>> {
    let load = |number| {
        let [name, value] = ["Type", "Value"].map(|part| format!("{prefix}{number}{part}"));
        row.amount(&value)?.map(|amount| Ok(counted(row.label(&name)?, amount))).transpose()
    };
    (1..=4).filter_map(|number| load(number).transpose()).collect()
}
