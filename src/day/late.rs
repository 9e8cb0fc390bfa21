//! By how much a plan breaks the rules as they were given.

use serde::Serialize;

use super::event::Kind;
use super::plan::{Plan, Role};
use super::request::ride_limit_s;
use super::state::{Day, last_second};
use crate::api::time::{seconds, unix_s};
use crate::api::{pb, prefetch};
use crate::travel::Travel;

/// One hard rule that is not kept.
#[derive(Clone, PartialEq, Serialize, prost::Message)]
#[serde(rename_all = "camelCase")]
pub struct Late {
    #[prost(string, tag = "1")]
    pub vehicle: String,
    /// `None` for a rule of the vehicle's own.
    #[prost(string, optional, tag = "2")]
    pub shipment: Option<String>,
    /// Zero for a distance or a load.
    #[prost(int64, tag = "3")]
    pub seconds: i64,
    /// `pickup`, `delivery`, `rideTime`, `shiftStart`, `shiftEnd`, `break`, `breakFrequency`, `routeDuration`,
    /// `travelDuration`, `distance` or `load`.
    #[prost(string, tag = "4")]
    pub rule: String,
    /// Metres, or units of `load_type`.
    #[prost(int64, optional, tag = "5")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amount: Option<i64>,
    #[prost(string, optional, tag = "6")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load_type: Option<String>,
    /// The visit has been made.
    #[prost(bool, tag = "7")]
    pub done: bool,
}

/// By how much a visit of the plan misses the order's own last window.
pub(super) fn missed_s(day: &Day, plan: &Plan, visit: &pb::shipment_route::Visit) -> i64 {
    let note = &plan.legs[visit.shipment_index as usize];
    let is_own =
        if visit.is_pickup { !note.has_helper_pickup && !note.is_pickup_inferred } else { note.role() == Role::Order };
    let order = note.order.filter(|_| is_own && note.role() != Role::Failed).map(|order| &day.orders[order as usize]);
    let order =
        order.filter(|order| order.gist.closes_s.is_some_and(|closes_s| unix_s(visit.start_time) > Some(closes_s)));
    let asked = order.and_then(|order| Kind::of(visit).visits(&order.shipment).get(visit.visit_request_index as usize));
    let closes_s = asked.and_then(|asked| last_second(&asked.time_windows));
    unix_s(visit.start_time).zip(closes_s).map_or(0, |(start_s, closes_s)| (start_s - closes_s).max(0))
}

pub(super) fn list(day: &Day, travel: &Travel, plan: &Plan) -> Vec<Late> {
    (0..plan.response.routes.len()).flat_map(|van| of_route(day, travel, plan, van)).collect()
}

fn of_route(day: &Day, travel: &Travel, plan: &Plan, van: usize) -> Vec<Late> {
    let (route, mut all) = (&plan.response.routes[van], Vec::new());
    let mut add = |rule: &str, late: Late| {
        if late.seconds > 0 || late.amount > Some(0) {
            all.push(Late { vehicle: route.vehicle_label.clone(), rule: rule.into(), ..late });
        }
    };
    let orders = plan.visits(van).filter_map(|(_, note)| note.order);
    orders.for_each(|order| prefetch::value(&day.orders[order as usize].gist));
    for (position, (visit, note)) in plan.visits(van).enumerate() {
        let Some(order) = note.order else { continue };
        let over_s = [
            (Kind::of(visit).name(), missed_s(day, plan, visit)),
            ("rideTime", long_ride_s(day, travel, plan, van, position)),
        ];
        for (rule, seconds) in over_s.into_iter().filter(|&(_, seconds)| seconds > 0) {
            let (shipment, done) =
                (Some(day.orders[order as usize].label().into()), position < plan.routes[van].facts as usize);
            add(rule, Late { shipment, seconds, done, ..Late::default() });
        }
    }
    if !route.visits.is_empty() {
        of_vehicle(day, plan, van, &mut add);
    }
    all
}

/// A ride counts from the order's own pickup, on whichever vehicle that was.
fn long_ride_s(day: &Day, travel: &Travel, plan: &Plan, van: usize, position: usize) -> i64 {
    let visits = &plan.response.routes[van].visits;
    let (delivery, note) = (&visits[position], &plan.legs[visits[position].shipment_index as usize]);
    let is_own = !delivery.is_pickup && note.role() == Role::Order && !note.is_pickup_inferred;
    let Some(order) = note.order.filter(|_| is_own).map(|order| &day.orders[order as usize]) else { return 0 };
    if !order.gist.has_ride_limits {
        return 0;
    }
    let pickup = if note.has_helper_pickup {
        let first = order.reports.iter().find(|report| report.kind == Kind::Pickup && !report.has_failed());
        first.map(|report| (&report.visit, report.start_s.unwrap_or(report.time_s() - report.planned_s)))
    } else {
        let same = visits[..position].iter().find(|visit| visit.shipment_index == delivery.shipment_index);
        same.and_then(|visit| Some((plan.asked(visit), unix_s(visit.start_time)?)))
    };
    let Some(((pickup, boarded_s), delivered_s)) = pickup.zip(unix_s(delivery.start_time)) else { return 0 };
    (delivered_s - boarded_s).saturating_sub(ride_limit_s(
        &order.shipment,
        &day.model.vehicles[van],
        travel,
        [pickup, plan.asked(delivery)],
    ))
}

fn of_vehicle(day: &Day, plan: &Plan, van: usize, add: &mut impl FnMut(&str, Late)) {
    let (vehicle, route, note) = (&day.model.vehicles[van], &plan.response.routes[van], &plan.routes[van]);
    let by = |seconds: i64| Late { seconds, ..Late::default() };
    let [start_s, end_s] = [route.vehicle_start_time, route.vehicle_end_time].map(|time| unix_s(time).unwrap_or(0));
    add("shiftStart", by(last_second(&vehicle.start_time_windows).map_or(0, |latest_s| start_s - latest_s)));
    add("shiftEnd", by(end_s - day.shift_end_s(van)));
    let Some(metrics) = &route.metrics else { return };
    let limits = [
        ("routeDuration", vehicle.route_duration_limit, metrics.total_duration),
        ("travelDuration", vehicle.travel_duration_limit, metrics.travel_duration),
    ];
    for (rule, limit, spent) in limits {
        add(rule, by(limit.and_then(|limit| limit.max_duration).map_or(0, |most| seconds(spent) - most.seconds)));
    }
    let most_meters = vehicle.route_distance_limit.and_then(|limit| limit.max_meters);
    add(
        "distance",
        Late { amount: most_meters.map(|most| (metrics.travel_distance_meters - most as f64).ceil() as i64), ..by(0) },
    );
    for (name, limit) in &vehicle.load_limits {
        let amount = metrics.max_loads.get(name).zip(limit.max_load).map(|(peak, most)| peak.amount - most);
        if amount > Some(0) {
            add("load", Late { amount, load_type: Some(name.into()), ..by(0) });
        }
    }
    let Some(rule) = vehicle.break_rule.as_ref().filter(|_| note.is_widened) else { return };
    let breaks = || route.breaks.iter().map(|pause| (unix_s(pause.start_time).unwrap_or(0), seconds(pause.duration)));
    for ((begins_s, _), &own) in
        breaks().zip(&note.break_requests).filter(|((begins_s, _), _)| *begins_s >= plan.time_s)
    {
        let latest_s =
            usize::try_from(own).ok().and_then(|own| unix_s(rule.break_requests.get(own)?.latest_start_time));
        add("break", by(latest_s.map_or(0, |latest_s| begins_s - latest_s)));
    }
    for constraint in &rule.frequency_constraints {
        let rests = breaks().filter(|pause| pause.1 >= seconds(constraint.min_break_duration)).chain([(end_s, 0)]);
        let (_, longest_s) = rests.fold((start_s, 0), |(rested_s, longest_s), (begins_s, length_s)| {
            (rested_s.max(begins_s + length_s), longest_s.max(begins_s.min(end_s) - rested_s))
        });
        add("breakFrequency", by(longest_s - seconds(constraint.max_inter_break_duration)));
    }
}
