//! A day as it was planned and as it went. It needs only the day's log, since old plans are not kept for long.

use jiff::civil::Date;
use serde::Serialize;

use crate::api::pb::shipment::VisitRequest;
use crate::api::table::guarded;
use crate::day::calendar::Calendar;
use crate::day::windows::last_second;
use crate::day::{Day, Departure, Journey, PublishedPlan, Report, Task};
use crate::planner::Plan;
use crate::travel::{Place, Travel, UNREACHABLE_S};

#[derive(Debug, PartialEq, Serialize)]
pub struct DayReport {
    pub date: Option<Date>,
    /// Those that had work.
    pub vehicles: Vec<Row>,
    /// Its `open` also counts the orders that no vehicle has.
    pub total: Row,
    /// Some of its metres are straight lines, for want of the road server.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub estimated: bool,
}

/// Counts are of orders.
#[derive(Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Row {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub vehicle: String,
    pub planned_stops: u64,
    pub planned_meters: u64,
    pub planned_seconds: u64,
    pub done: u64,
    pub on_time: u64,
    pub late: u64,
    pub failed: u64,
    pub open: u64,
    pub meters: u64,
    pub seconds: u64,
}

/// `plan` is given while the day runs.
pub fn report(day: &Day, plan: Option<&Plan>, travel: &Travel, calendar: Calendar) -> DayReport {
    let rows = day.vehicle_ids().map(|id| row(day, plan, travel, id));
    let vehicles: Vec<_> = rows.filter(|row| row.planned_stops + row.done + row.failed + row.open > 0).collect();
    let sum = |of: fn(&Row) -> u64| vehicles.iter().map(of).sum();
    let is_open = |journey: Journey| !matches!(journey.task, Task::Nothing | Task::Fetch { delivers: false, .. });
    let total = Row {
        vehicle: String::new(),
        planned_stops: sum(|row| row.planned_stops),
        planned_meters: sum(|row| row.planned_meters),
        planned_seconds: sum(|row| row.planned_seconds),
        done: sum(|row| row.done),
        on_time: sum(|row| row.on_time),
        late: sum(|row| row.late),
        failed: sum(|row| row.failed),
        open: day.orders.iter().filter(|order| is_open(Journey::of(day, order))).count() as u64,
        meters: sum(|row| row.meters),
        seconds: sum(|row| row.seconds),
    };
    DayReport { date: day.hours(calendar).map(|hours| hours.date), vehicles, total, estimated: false }
}

fn row(day: &Day, plan: Option<&Plan>, travel: &Travel, id: usize) -> Row {
    let (vehicle, state) = (&day.model.vehicles[id], &day.vehicles[id]);
    let planned =
        state.planned.or(plan.filter(|_| state.departure.is_none()).map(|plan| plan.totals(id))).unwrap_or_default();
    let mut row = Row {
        vehicle: vehicle.label.clone(),
        planned_stops: planned.orders.into(),
        planned_meters: planned.meters.into(),
        planned_seconds: planned.seconds.into(),
        ..Row::default()
    };
    let open_visits = plan.map(|plan| plan.open_visits(id)).unwrap_or_default();
    let mut open: Vec<_> = open_visits.iter().filter(|own| !own.is_unloading).map(|own| own.order).collect();
    // Each with its start and its end. A call at a depot comes just before the report that showed it.
    let mut visits: Vec<(i64, i64, VisitRequest)> = Vec::new();
    for (index, order) in state.orders.iter().map(|&index| (index, &*day.orders[index])) {
        let (journey, own) = (Journey::of(day, order), order.reports.iter().filter(|report| report.vehicle == id));
        let start_s = |report: &Report| report.start_s.unwrap_or(report.time_s() - report.planned_s);
        let is_late = |report: &Report| {
            let limits_s = last_second(&report.visit.time_windows).into_iter().chain(order.promise_s(report.kind));
            !report.has_failed() && limits_s.min().is_some_and(|limit_s| start_s(report) > limit_s)
        };
        if journey.is_served(order) && journey.rides.last().is_some_and(|ride| ride.vehicle == id) {
            *(if own.clone().any(is_late) { &mut row.late } else { &mut row.on_time }) += 1;
        } else if journey.is_given_up && own.clone().any(Report::has_failed) {
            row.failed += 1;
        } else if journey.task == (Task::Deliver { vehicle: id }) {
            open.push(index);
        }
        visits.extend(
            own.map(|own| (own.time_s(), own.end_s.unwrap_or(own.time_s() + own.planned_s), own.visit.clone())),
        );
        let calls = order.depot_calls.iter().flatten().filter(|call| call.vehicle == id);
        visits.extend(calls.map(|call| (call.time_s - 1, call.time_s, call.site.visit())));
    }
    open.sort_unstable();
    open.dedup();
    (row.done, row.open) = (row.on_time + row.late, open.len() as u64);
    visits.sort_by_key(|visit| (visit.0, visit.1));
    (row.meters, row.seconds) = driven(day, travel, id, &visits, open.is_empty() || plan.is_none());
    row
}

/// Metres by the map and seconds by the reports. The way back counts once the vehicle `is_through`.
fn driven(day: &Day, travel: &Travel, id: usize, visits: &[(i64, i64, VisitRequest)], is_through: bool) -> (u64, u64) {
    let (vehicle, state) = (&day.model.vehicles[id], &day.vehicles[id]);
    let (Some(first), Some(last)) = (visits.first(), visits.last()) else { return (0, 0) };
    let leg =
        |from, to| Some(travel.leg(vehicle, from, to)).filter(|leg| leg.seconds < UNREACHABLE_S).unwrap_or_default();
    let is_back = state.halted().map_or(is_through, |halt| !halt.is_breakdown);
    let sources = [Place::start(vehicle)].into_iter().chain(visits.iter().map(|own| Place::departure(&own.2)));
    let ends = visits.iter().map(|own| Place::arrival(&own.2)).chain(is_back.then(|| Place::end(vehicle)));
    let legs: Vec<_> = sources.zip(ends).map(|(from, to)| leg(from, to)).collect();
    let left_s = match state.departure {
        Some(Departure::Reported(time_s) | Departure::Presumed(time_s)) if time_s <= first.0 => time_s,
        _ => first.0 - i64::from(legs[0].seconds),
    };
    let back_s = last.1 + legs.get(visits.len()).map_or(0, |leg| leg.seconds.into());
    let end_s = state.halted().map_or(back_s, |halt| halt.time_s.max(last.1));
    (legs.iter().map(|leg| leg.meters).sum::<f64>().round() as u64, (end_s - left_s).unsigned_abs())
}

/// For a spreadsheet. The row of the total has no vehicle.
pub fn report_csv(report: &DayReport) -> Vec<u8> {
    // The mark tells Excel that this is UTF-8.
    let mut writer = csv::Writer::from_writer(Vec::from("\u{feff}"));
    let headings = "date,vehicle,planned orders,done,on time,late,failed,open,planned km,km,planned hours,hours";
    let rows = report.vehicles.iter().chain([&report.total]).map(|row| {
        let texts = [report.date.map(|date| date.to_string()).unwrap_or_default(), guarded(&row.vehicle).into_owned()];
        let counts =
            [row.planned_stops, row.done, row.on_time, row.late, row.failed, row.open].map(|own| own.to_string());
        let km = [row.planned_meters, row.meters].map(|meters| format!("{:.1}", meters as f64 / 1000.0));
        let hours = [row.planned_seconds, row.seconds].map(|seconds| format!("{:.2}", seconds as f64 / 3600.0));
        [&texts[..], &counts, &km, &hours].concat()
    });
    for row in [headings.split(',').map(String::from).collect()].into_iter().chain(rows) {
        writer.write_record(row).expect("rows are equally long, and go to memory");
    }
    writer.into_inner().unwrap_or_default()
}
