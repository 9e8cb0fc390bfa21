//! The drives and stops of a day whose real times are known, each beside its stated time.

use std::collections::HashMap;

use super::record::{DayRecord, Step, door_name};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{HOUR_S, seconds, unix_s};
use crate::day::{Context, Day, Departure, Order, Report, VisitKind, tags};
use crate::travel::{Place, Travel, UNREACHABLE_S};

const MOST_STEPS_OF_A_DAY: usize = 10_000;
/// Reports at two doors that are closer than this, or than a third of the drive, were made in one batch.
const LEAST_STEP_S: i64 = 20;
const LONGEST_STEP_S: i64 = 6 * HOUR_S;

/// The visits that a vehicle has made at one door without driving on.
struct Halt<'a> {
    door: String,
    visit: &'a VisitRequest,
    visits: u32,
    stated_s: i64,
    start_s: Option<i64>,
    end_s: Option<i64>,
    /// It is for an order's own visits, and they were completed.
    is_ordinary: bool,
    /// The vehicle came by way of a place that it did not report.
    follows_inferred: bool,
    ordered_s: i64,
    opens_s: i64,
}

/// A step with the span of time that it took.
type Timed = (Step, i64, i64);

/// A record with only doors and steps, of the reports from `from_s` on.
pub fn of_day(day: &Day, travel: &Travel, context: Context, from_s: i64) -> DayRecord {
    let (mut doors, mut steps) = (HashMap::new(), Vec::new());
    // A delay of the request's own would pass for a slow drive, and then be planned twice.
    let has_delays = day.opening.rules.transition_attributes.iter().any(|rule| seconds(rule.delay) > 0);
    for id in day.vehicle_ids().filter(|_| !has_delays) {
        let mut own = of_vehicle(day, travel, context, id, from_s, &mut doors);
        drop_breaks(day, id, &mut own);
        steps.extend(own.into_iter().map(|(step, ..)| step));
        if steps.len() >= MOST_STEPS_OF_A_DAY {
            break;
        }
    }
    steps.truncate(MOST_STEPS_OF_A_DAY);
    let mut doors = Vec::from_iter(doors);
    doors.sort_unstable_by_key(|&(_, index)| index);
    DayRecord { doors: doors.into_iter().map(|(name, _)| name).collect(), steps, ..DayRecord::default() }
}

fn halts(day: &Day, id: usize, from_s: i64) -> Vec<Halt<'_>> {
    let (mut reports, mut calls_s) = (Vec::<(&Order, &Report)>::new(), Vec::new());
    for order in day.vehicles[id].orders.iter().map(|&order| &*day.orders[order]) {
        let own = order.reports.iter().filter(|report| report.vehicle == id && report.time_s() >= from_s);
        reports.extend(own.map(|report| (order, report)));
        calls_s.extend(order.depot_calls.iter().flatten().filter(|call| call.vehicle == id).map(|call| call.time_s));
    }
    reports.sort_by_key(|(_, report)| (report.time_s(), report.event));
    calls_s.sort_unstable();
    let (mut halts, mut calls_before) = (Vec::<Halt>::new(), 0);
    for (order, report) in reports {
        let calls = calls_s.partition_point(|&time_s| time_s <= report.time_s());
        let is_picked_up = || order.reports.iter().any(|own| own.kind == VisitKind::Pickup && own.vehicle == id);
        let opens_s = report.visit.time_windows.iter().filter_map(|window| unix_s(window.start_time));
        let halt = Halt {
            door: door_name(day, Place::arrival(&report.visit)),
            visit: &report.visit,
            visits: 1,
            stated_s: report.planned_s,
            start_s: report.start_s,
            end_s: report.end_s,
            is_ordinary: report.alternative.is_some() && !report.has_failed(),
            follows_inferred: std::mem::replace(&mut calls_before, calls) < calls
                || (order.has(VisitKind::Pickup) && !is_picked_up()),
            ordered_s: order.added_s.unwrap_or(i64::MIN),
            opens_s: opens_s.filter(|&opens_s| opens_s <= report.time_s()).max().unwrap_or(i64::MIN),
        };
        match halts.last_mut().filter(|last| last.door == halt.door && !halt.follows_inferred) {
            Some(last) => {
                (last.visits, last.stated_s) = (last.visits + 1, last.stated_s + halt.stated_s);
                let began_s = last.start_s.or(last.end_s).unwrap_or(0);
                last.is_ordinary &= halt.is_ordinary && halt.opens_s.max(halt.ordered_s) <= began_s;
                last.end_s = halt.end_s.max(halt.end_s.and(last.end_s));
            }
            None => halts.push(halt),
        }
    }
    halts
}

fn of_vehicle(
    day: &Day,
    travel: &Travel,
    context: Context,
    id: usize,
    from_s: i64,
    doors: &mut HashMap<String, u32>,
) -> Vec<Timed> {
    let (vehicle, mut steps) = (&day.model.vehicles[id], Vec::<Timed>::new());
    let traffic = context.traffic.filter(|_| day.opening.has_traffic);
    let (mut place, mut begins_run, mut was_hasty) = (Place::start(vehicle), true, false);
    let mut left_s = match day.vehicles[id].departure {
        Some(Departure::Reported(time_s)) if time_s >= from_s => Some(time_s),
        _ => None,
    };
    for halt in halts(day, id, from_s) {
        let from = std::mem::replace(&mut place, Place::departure(halt.visit));
        let (set_off_s, Some(end_s)) = (std::mem::replace(&mut left_s, halt.end_s), halt.end_s) else { continue };
        let free_s = i64::from(travel.leg(vehicle, from, Place::arrival(halt.visit)).seconds);
        let hour = context.calendar.hour_of_week(set_off_s.map_or(end_s, |set_off_s| set_off_s + free_s / 2));
        let drive_s = (free_s as f64 * traffic.map_or(1.0, |own| own.factors[hour / 24][hour % 24])) as i64;
        let is_hasty = set_off_s.is_some_and(|set_off_s| end_s - set_off_s < LEAST_STEP_S.max(free_s / 3));
        // The first report of a batch is late, and the last is no time of leaving.
        steps.pop_if(|(.., last_s)| is_hasty && Some(*last_s) == set_off_s);
        let may_have_waited = set_off_s.is_some_and(|own| halt.ordered_s > own || halt.opens_s > own + drive_s / 2);
        let is_in_batch = std::mem::replace(&mut was_hasty, is_hasty) || is_hasty;
        begins_run |= may_have_waited;
        let drove_s = set_off_s.filter(|_| !may_have_waited && !halt.follows_inferred && free_s < UNREACHABLE_S.into());
        let began_s = drove_s.map(|drove_s| drove_s + stop_s(day, context, halt.visit)).or(halt.start_s);
        let is_sound = |began_s: &i64| (LEAST_STEP_S..LONGEST_STEP_S).contains(&(end_s - began_s));
        let Some(began_s) = began_s.filter(is_sound).filter(|_| halt.is_ordinary && !is_in_batch) else { continue };
        let next = doors.len() as u32;
        let step = Step {
            door: *doors.entry(halt.door).or_insert(next),
            hour_of_week: hour as u32,
            stated_drive_s: drove_s.map_or(0, |_| drive_s as i32),
            stated_service_s: halt.stated_s as i32,
            visits: halt.visits,
            real_s: (end_s - began_s) as i32,
            real_drive_s: drove_s.and(halt.start_s).map(|start_s| (start_s - began_s) as i32),
            begins_run: std::mem::take(&mut begins_run),
        };
        steps.push((step, began_s, end_s));
    }
    steps
}

/// The time to stop at a place, which is planned besides the drive and the visits.
fn stop_s(day: &Day, context: Context, visit: &VisitRequest) -> i64 {
    if !day.has_stop_times(context.settings) {
        return 0;
    }
    let mut visit = visit.clone();
    day.tag_stop(&mut visit, context.settings);
    visit.tags.iter().find_map(|tag| tags::read_stop(tag)).map_or(0, |(length_s, _)| length_s)
}

/// Drops the steps with a reported break or delay in them, and those that most likely hold a break that was due.
fn drop_breaks(day: &Day, id: usize, steps: &mut Vec<Timed>) {
    let state = &day.vehicles[id];
    let overlaps = |&(_, began_s, end_s): &Timed, (from_s, until_s): (i64, i64)| began_s <= until_s && from_s <= end_s;
    let mut dropped = vec![false; steps.len()];
    for span_s in
        state.breaks.iter().copied().chain(state.delay.map(|own| (own.reported_s, own.reported_s + own.length_s)))
    {
        dropped.iter_mut().zip(&*steps).for_each(|(is_dropped, step)| *is_dropped |= overlaps(step, span_s));
    }
    let due = day.model.vehicles[id].break_rule.iter().flat_map(|rule| &rule.break_requests);
    for request in due.skip(state.breaks.len()) {
        let span_s = unix_s(request.earliest_start_time).zip(unix_s(request.latest_start_time)).unwrap_or_default();
        let excess_s = |&at: &usize| steps[at].0.real_s - steps[at].0.stated_drive_s - steps[at].0.stated_service_s;
        let longest = (0..steps.len()).filter(|&at| !dropped[at] && overlaps(&steps[at], span_s)).max_by_key(excess_s);
        let holds_it = |at: &usize| 2 * i64::from(excess_s(at)) >= seconds(request.min_duration);
        longest.filter(holds_it).into_iter().for_each(|at| dropped[at] = true);
    }
    let (mut dropped, mut begins_run) = (dropped.into_iter(), false);
    steps.retain_mut(|(step, ..)| {
        let is_dropped = dropped.next() == Some(true);
        step.begins_run |= begins_run;
        begins_run = is_dropped && step.begins_run;
        !is_dropped
    });
}
