//! The event that starts a day.

use std::collections::HashSet;

use super::handover::Handover;
use super::intake::{CLOCK_SKEW_S, OVERTIME_S, heed, is_usable};
use crate::api::pb;
use crate::api::pb::optimize_tours_request::SolvingMode;
use crate::api::time::{horizon_s, time_text};
use crate::api::validate::validate;
use crate::day::book::{Book, Edit};
use crate::day::event::{Body, Event, Resolved};
use crate::day::rejection::{Rejection, reject};
use crate::day::settings::Context;
use crate::day::state::Day;

/// Leaves in `event` a request that stands alone: valid, labelled, and with the orders that join it.
pub fn resolve(
    old: &Day,
    event: &mut Event,
    context: Context,
    book: &Book,
    notes: &mut Vec<String>,
) -> Result<Vec<Edit>, Rejection> {
    let is_from_tables = event.is_row();
    let Body::DayStarted { request, carry_over } = &mut event.body else { return Ok(Vec::new()) };
    heed(validate(request), "request", notes)?;
    if request.solving_mode() != SolvingMode::DefaultSolve || !request.refresh_details_routes.is_empty() {
        reject!("request", "a day needs a request to solve, without solvingMode or refreshDetailsRoutes");
    }
    let (first_s, last_s) = horizon_s(request.model.get_or_insert_default());
    let model = request.model.get_or_insert_default();
    let has_walkers = model.vehicles.iter().any(|own| own.travel_mode() == pb::vehicle::TravelMode::Walking);
    let visits = model.shipments.iter().flat_map(|own| own.pickups.iter().chain(&own.deliveries));
    let own_tags = visits.map(|visit| &visit.tags).chain(model.vehicles.iter().map(|vehicle| &vehicle.end_tags));
    if let Some(cause) = crate::day::tags::fault(own_tags.flatten()) {
        reject!("request", "{cause}");
    }
    let seen_s = Some(old.clock_s).filter(|&seen_s| (first_s..last_s).contains(&seen_s));
    let time_s = event.time_s.or(context.wall_s).or(seen_s).unwrap_or(first_s);
    let now_s = context.wall_s.unwrap_or(time_s);
    if time_s > context.wall_s.map_or(last_s + OVERTIME_S, |wall_s| wall_s + CLOCK_SKEW_S) {
        reject!("time", "{} is too far in the future", time_text(time_s));
    }
    if now_s > last_s {
        notes.push(format!("this day ended at {}, so nothing in it can be planned", time_text(last_s)));
    }
    if request.consider_road_traffic && context.traffic.is_none() && event.resolved.is_none() {
        notes.push("considerRoadTraffic has no effect until the config has travel.traffic".into());
    }
    request.consider_road_traffic |= is_from_tables && !has_walkers;
    if request.injected_solution_constraint.as_ref().is_some_and(|constraint| !constraint.routes.is_empty()) {
        notes.push("the injected constraint locks routes as route_locked does; only reports freeze times".into());
    }
    give_labels(request, notes);
    let (carries_over, is_logged) = (carry_over.unwrap_or(context.settings.carry_over), event.resolved.is_some());
    let handover = Handover { old, book, calendar: context.calendar, carries_over, is_logged };
    let mut resolved = Resolved::default();
    let mut edits = handover.complete(request, &mut resolved, notes);
    resolved.assignments = handover.assignments(request, &mut edits, notes);
    (*carry_over, event.time_s) = (Some(false), Some(time_s));
    event.resolved = Some(Resolved { now: now_s, ..event.resolved.take().map_or(resolved, |logged| *logged) }.into());
    Ok(edits)
}

pub fn give_labels(request: &mut pb::OptimizeToursRequest, notes: &mut Vec<String>) {
    let model = request.model.get_or_insert_default();
    relabel("vehicle", model.vehicles.iter_mut().map(|vehicle| &mut vehicle.label).collect(), notes);
    relabel("shipment", model.shipments.iter_mut().map(|shipment| &mut shipment.label).collect(), notes);
}

/// Every label that is missing, shared or reserved becomes `what` and its index.
fn relabel(what: &str, mut labels: Vec<&mut String>, notes: &mut Vec<String>) {
    let mut seen = HashSet::new();
    let shared: HashSet<String> =
        labels.iter().filter(|label| !seen.insert(label.as_str())).map(|own| own.to_string()).collect();
    let is_kept = |label: &str| is_usable(label) && !shared.contains(label);
    let mut taken: HashSet<String> = labels.iter().filter(|label| is_kept(label)).map(|own| own.to_string()).collect();
    let mut given = Vec::new();
    for (index, label) in labels.iter_mut().enumerate().filter(|(_, label)| !is_kept(label)) {
        **label = format!("{what}-{index}");
        while !taken.insert(label.to_string()) {
            label.push('+');
        }
        given.push(label.to_string());
    }
    if let Some(first) = given.first() {
        let count = given.len();
        notes.push(format!("{count} {what}s had no label of their own, and are named by index, such as {first}"));
    }
}
