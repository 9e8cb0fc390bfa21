//! Which parts of a plan no longer hold, because of an event or of the clock.

use std::collections::{BTreeSet, HashSet};

use super::part::Part;
use super::plan::Plan;
use crate::api::time::unix_s;
use crate::day::{Day, Settings, service_s};

/// The vehicles whose parts must be built again, and the orders that may have changed, since `plan` was made.
pub fn find(day: &Day, plan: &Plan, now_s: i64) -> (BTreeSet<usize>, BTreeSet<usize>) {
    let changed = day.order_events.iter().enumerate().filter(|&(_, &event)| event > plan.last_event);
    let (mut vehicles, mut orders): (_, BTreeSet<usize>) = (BTreeSet::new(), changed.map(|(order, _)| order).collect());
    for (id, state) in day.vehicles.iter().enumerate() {
        let has_news = state.changed_event > plan.last_event;
        let is_current = plan.part(id).is_some_and(|part| part.note.stale_s.is_none_or(|stale_s| now_s < stale_s));
        // Every event gives a route that the last resort closed another chance.
        let is_closed = plan.part(id).is_some_and(|part| !part.note.last_resort.is_empty());
        if has_news || !is_current || (is_closed && day.last_event > plan.last_event) {
            vehicles.insert(id);
        }
        // A halt, and its end, change where goods are fetched and whether pins hold.
        if has_news && state.halt.is_some() {
            orders.extend(&state.orders);
        }
    }
    for order in orders.iter().map(|&order| &day.orders[order]) {
        let calls = order.depot_calls.iter().flatten().map(|call| call.vehicle);
        vehicles.extend(order.reports.iter().map(|report| report.vehicle).chain(order.loaded_on).chain(calls));
    }
    if !orders.is_empty() {
        let orders: HashSet<u32, foldhash::fast::RandomState> = orders.iter().map(|&order| order as u32).collect();
        for (id, part) in plan.parts().enumerate() {
            let locked = day.vehicles[id].lock.stops.iter().map(|&(order, _)| order as u32);
            if part
                .entries
                .iter()
                .filter_map(|entry| entry.note.order)
                .chain(locked)
                .any(|order| orders.contains(&order))
            {
                vehicles.insert(id);
            }
        }
    }
    (vehicles, orders)
}

/// Notes on a solved part when the clock will overtake it.
pub fn set_expiry(part: &mut Part, day: &Day, settings: &Settings) {
    let (note, route) = (&part.note, &part.route);
    let last_second = match part.open().next() {
        _ if !note.has_left => unix_s(route.vehicle_start_time),
        _ if note.is_serving => unix_s(route.transitions[note.facts as usize].start_time),
        next => next
            .and_then(|(visit, entry)| Some(unix_s(visit.start_time)? + service_s(&part.vehicle, entry.asked(visit)))),
    };
    // The commitment moves on to the first free visit at once, or when that comes within the committed time.
    let first_free =
        part.open().nth(note.held as usize).filter(|_| note.has_left).and_then(|(visit, _)| unix_s(visit.start_time));
    let commits_s = first_free.and_then(|start_s| match settings.commit_time.as_secs() {
        _ if (note.held as usize) < settings.commit_stops || (note.held == 0 && !note.is_heading) => Some(note.time_s),
        0 => None,
        ahead_s => Some((start_s - ahead_s - 1).max(note.time_s)),
    });
    // Once a window that was promised has closed, the visit goes to a later one.
    let promised = part.open().filter(|(visit, entry)| entry.promised_s(day, visit).is_some());
    let closings_s = promised.filter_map(|(visit, entry)| {
        let (_, earlier) = entry.ordered_windows(day, visit).split_last()?;
        earlier.iter().filter_map(|own| unix_s(own.end_time)).find(|&end_s| end_s >= note.time_s)
    });
    let last_second = closings_s.chain(last_second).min();
    part.note.due_s = last_second.map(|last_s| last_s + 1);
    part.note.stale_s = last_second.into_iter().chain(commits_s).min().map(|last_s| last_s + 1);
}
