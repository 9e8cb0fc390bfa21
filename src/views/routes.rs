//! A route as its driver needs it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Number;
use serde_with::skip_serializing_none;

use super::PlaceView;
use crate::api::pb::shipment_route::Transition;
use crate::api::pb::shipment_route::Visit;
use crate::api::time::{self, seconds, unix_s};
use crate::day::loads::shown;
use crate::day::windows::last_second;
use crate::day::{Day, LockLevel, Precision, Rejection, Report, Site, VisitKind};
use crate::engine::Purpose;
use crate::planner::{Entry, Late, Part, Plan, Role};
use crate::travel::Place;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RouteView {
    pub vehicle: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub display_name: String,
    /// `unused`, `at_start`, `on_the_road`, `idle` (out of stops), `finished` or `broken_down`.
    pub state: &'static str,
    /// The level of a dispatcher's lock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lock: Option<&'static str>,
    /// `None` while the vehicle is unused.
    pub start: Option<Moment>,
    pub end: Option<Moment>,
    /// When loading must begin, while it waits in the yard.
    #[serde(rename = "loadBy", serialize_with = "time::serialize_optional", skip_serializing_if = "Option::is_none")]
    pub load_by_s: Option<i64>,
    /// Its last known place, once it has left.
    pub position: Option<Moment>,
    pub stops: Vec<StopView>,
    pub trips: Vec<TripView>,
    pub breaks: Vec<BreakView>,
    pub start_load: BTreeMap<String, Number>,
    pub capacity: BTreeMap<String, Number>,
    pub meters: f64,
    pub travel_seconds: i64,
    /// Its part of the plan's list.
    pub late: Vec<Late>,
}

/// From one call at a depot to the next.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TripView {
    pub trip: usize,
    /// When and where it sets out.
    pub start: Option<Moment>,
    /// What is loaded for it at the depot, in the order of delivery.
    pub loading: Vec<LoadingView>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct LoadingView {
    pub shipment: String,
    pub load: BTreeMap<String, Number>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Moment {
    #[serde(rename = "time", serialize_with = "time::serialize")]
    pub time_s: i64,
    pub place: PlaceView,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct StopView {
    pub shipment: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub display_name: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub phone: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub notes: String,
    pub vehicle: String,
    pub kind: VisitKind,
    /// Both count from 1. Visits that are made at one place without driving on have the same `stop`.
    pub trip: usize,
    pub stop: usize,
    /// `done` (frozen), `committed` or `free`.
    pub state: &'static str,
    /// `started`, `failed` or `inferred` for a frozen stop; `depot` or `handover` for a visit that the planner added.
    pub note: Option<&'static str>,
    /// Why it failed, in the reporter's words.
    pub reason: Option<String>,
    /// When a position showed the vehicle at this stop, which is its next.
    #[serde(rename = "arrivedAt", serialize_with = "time::serialize_optional")]
    pub arrived_s: Option<i64>,
    pub place: PlaceView,
    /// `street` where the map has the street of its address, and not the house.
    #[serde(rename = "match")]
    pub precision: Option<Precision>,
    /// The start of service.
    #[serde(rename = "eta", serialize_with = "time::serialize")]
    pub start_s: i64,
    #[serde(rename = "endTime", serialize_with = "time::serialize")]
    pub end_s: i64,
    /// The first and last second of the hard windows as ordered.
    #[serde(rename = "windowStart", serialize_with = "time::serialize_optional")]
    pub opens_s: Option<i64>,
    #[serde(rename = "windowEnd", serialize_with = "time::serialize_optional")]
    pub closes_s: Option<i64>,
    /// Each of those, if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<WindowView>,
    #[serde(rename = "promisedBy", serialize_with = "time::serialize_optional")]
    pub promised_s: Option<i64>,
    pub late_seconds: i64,
    /// After the soft end of its window.
    pub soft_late_seconds: i64,
    /// The drive to it.
    pub travel_seconds: i64,
    /// On board after it.
    pub load: BTreeMap<String, Number>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct WindowView {
    #[serde(rename = "windowStart", serialize_with = "time::serialize_optional")]
    pub opens_s: Option<i64>,
    #[serde(rename = "windowEnd", serialize_with = "time::serialize_optional")]
    pub closes_s: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BreakView {
    #[serde(rename = "startTime", serialize_with = "time::serialize")]
    pub start_s: i64,
    #[serde(rename = "endTime", serialize_with = "time::serialize")]
    pub end_s: i64,
    /// `done` or `free`.
    pub state: &'static str,
}

/// `plan` is one of this day.
pub fn routes(day: &Day, plan: &Plan) -> Vec<RouteView> {
    day.vehicle_ids().map(|id| route_view(day, plan, id)).collect()
}

pub fn route(day: &Day, plan: &Plan, label: &str) -> Result<RouteView, Rejection> {
    Ok(route_view(day, plan, day.find_vehicle("vehicle", label)?))
}

fn route_view(day: &Day, plan: &Plan, id: usize) -> RouteView {
    let (vehicle, state, unused) = (&day.model.vehicles[id], &day.vehicles[id], Part::default());
    let part = plan.part(id).unwrap_or(&unused);
    let (route, note) = (&part.route, &part.note);
    let moment = |time, place| Some(Moment { time_s: unix_s(time)?, place: PlaceView::of(place, "") });
    let start = moment(route.vehicle_start_time, Place::start(vehicle));
    let stops = stop_views(day, part, None);
    let has_work = stops.iter().any(|stop| stop.state != "done") || note.is_serving;
    let break_view =
        |(start_s, end_s)| BreakView { start_s, end_s, state: if end_s <= plan.time_s { "done" } else { "free" } };
    let is_broken = state.halted().is_some_and(|halt| halt.is_breakdown);
    // The first visits may only stand for goods that it left with, and brings back.
    let loaded_at_start =
        part.visits().take_while(|(_, own)| own.note.role() == Role::Return && own.note.is_on_board_from_start).count();
    RouteView {
        vehicle: vehicle.label.clone(),
        display_name: vehicle.display_name.clone(),
        state: match (state.halted(), note.has_left, has_work) {
            (Some(_), ..) if is_broken => "broken_down",
            (Some(_), ..) => "finished",
            (None, false, false) => "unused",
            (None, false, true) => "at_start",
            (None, true, true) => "on_the_road",
            (None, true, false) => "idle",
        },
        lock: Some(state.lock.level).filter(|&level| level != LockLevel::None && has_work).map(LockLevel::name),
        position: match part.visits().take(note.facts as usize).next_back() {
            Some((visit, entry)) => moment(visit.start_time, Place::departure(entry.asked(visit))),
            None => start.clone().filter(|_| note.has_left),
        },
        trips: trip_views(day, part, start.clone()),
        start,
        end: moment(route.vehicle_end_time, if is_broken { Place::default() } else { Place::end(vehicle) }),
        load_by_s: note.load_by_s,
        stops,
        breaks: route.breaks.iter().filter_map(time::break_span_s).map(break_view).collect(),
        start_load: route.transitions.get(loaded_at_start).map(load).unwrap_or_default(),
        capacity: vehicle.load_limits.iter().filter_map(|(name, limit)| Some(shown(name, limit.max_load?))).collect(),
        meters: route.metrics.as_ref().map_or(0.0, |metrics| metrics.travel_distance_meters.round()),
        travel_seconds: route.metrics.as_ref().map_or(0, |metrics| seconds(metrics.travel_duration)),
        late: part.late.clone(),
    }
}

/// By visit: its trip and its stop. A call at a depot parts two trips, at its first loading if it has one.
fn numbers(part: &Part) -> Vec<(usize, usize)> {
    let (mut trip, mut stop, mut last, mut has_moved) = (1, 0, Purpose::Loading, true);
    let mut has_worked = false;
    let numbered = part.visits().enumerate().map(|(position, (visit, entry))| {
        let purpose = entry.purpose(visit);
        has_moved |= !part.stays_for(position);
        if purpose != Purpose::Standing {
            let is_work = purpose == Purpose::Work;
            let begins_trip = has_worked && (purpose == Purpose::Loading || (is_work && last != purpose));
            has_worked = is_work || (has_worked && !begins_trip);
            (trip, stop, last) =
                (trip + usize::from(begins_trip), stop + usize::from(std::mem::take(&mut has_moved)), purpose);
        }
        (trip, stop)
    });
    numbered.collect()
}

fn trip_views(day: &Day, part: &Part, start: Option<Moment>) -> Vec<TripView> {
    let (numbers, mut trips) = (
        numbers(part),
        Vec::from_iter(start.map(|start| TripView { trip: 1, start: Some(start), loading: Vec::new() })),
    );
    let mut loaded_for = vec![1; part.entries.len()];
    for (position, (visit, entry)) in part.visits().enumerate() {
        let (trip, purpose) = (numbers[position].0, entry.purpose(visit));
        let setting_out = |visit: &Visit, entry: &Entry, leg: usize| {
            let time_s = unix_s(part.route.transitions[leg].start_time)?;
            Some(Moment { time_s, place: PlaceView::of(Place::departure(entry.asked(visit)), "") })
        };
        if trip > trips.len() {
            let start = part.visits().nth(position - 1).and_then(|(visit, entry)| setting_out(visit, entry, position));
            trips.push(TripView { trip, start, loading: Vec::new() });
        }
        if purpose == Purpose::Loading {
            (loaded_for[visit.shipment_index as usize], trips[trip - 1].start) =
                (trip, setting_out(visit, entry, position + 1));
        }
        let is_delivery = purpose == Purpose::Work
            && !visit.is_pickup
            && entry.note.role() == Role::Order
            && !entry.note.is_from_vehicle;
        if let Some(order) =
            entry.order().map(|order| &day.orders[order]).filter(|order| is_delivery && order.is_depot_load())
        {
            let load = visit
                .load_demands
                .iter()
                .filter(|own| own.1.amount != 0)
                .map(|(name, load)| shown(name, -load.amount))
                .collect();
            trips[loaded_for[visit.shipment_index as usize] - 1]
                .loading
                .push(LoadingView { shipment: order.label().into(), load });
        }
    }
    trips
}

/// The stops that a driver makes, of all orders or of some.
pub(super) fn stop_views(day: &Day, part: &Part, only: Option<&[usize]>) -> Vec<StopView> {
    let (route, facts, held) = (&part.route, part.note.facts as usize, part.note.held as usize);
    let serving =
        part.visits().take(facts).rposition(|(_, entry)| entry.order().is_some()).filter(|_| part.note.is_serving);
    let numbers = numbers(part);
    let vehicle = day.vehicle_indices.get(route.vehicle_label.as_str()).map(|&id| &day.vehicles[id]);
    let seen =
        vehicle.and_then(|own| own.position.as_ref().filter(|seen| own.reported_s.is_none_or(|own| own.1 < seen.0)));
    let views = part.visits().enumerate().filter_map(|(position, (visit, entry))| {
        let (order, note) =
            (&day.orders[entry.order().filter(|&order| only.is_none_or(|only| only.contains(&order)))?], entry.note);
        if note.is_on_board_from_start || (note.role() == Role::Handover && !visit.is_pickup) {
            return None;
        }
        let (asked, windows) = (entry.asked(visit), entry.ordered_windows(day, visit));
        let (late_seconds, soft_late_seconds) = entry.lateness_s(day, visit);
        let is_unloading = entry.purpose(visit) == Purpose::Unloading;
        let is_its_failure = |own: &&Report| own.has_failed() && own.end_s >= unix_s(visit.start_time);
        let failure = order.reports.iter().filter(|_| note.role() == Role::Failed).find(is_its_failure);
        let open_state = if position < facts + held { "committed" } else { "free" };
        let address =
            order.details.address_match(VisitKind::of(visit)).filter(|_| entry.purpose(visit) == Purpose::Work);
        Some(StopView {
            precision: address.map(|own| own.precision()),
            // Under its own label, a report of this stop would say that the customer has the goods.
            shipment: if is_unloading && order.has(VisitKind::Delivery) {
                &entry.shipment.label
            } else {
                order.label()
            }
            .into(),
            trip: numbers[position].0,
            stop: numbers[position].1,
            promised_s: entry.promised_s(day, visit),
            display_name: order.name().into(),
            phone: order.details.phone.clone(),
            notes: order.details.notes.clone(),
            vehicle: route.vehicle_label.clone(),
            kind: VisitKind::of(visit),
            state: if position < facts { "done" } else { open_state },
            note: match () {
                () if serving == Some(position) => Some("started"),
                () if note.role() == Role::Failed => Some("failed"),
                () if is_unloading => Some("depot"),
                () if visit.is_pickup && note.is_pickup_inferred => Some("inferred"),
                () if visit.is_pickup && note.has_helper_pickup => {
                    Some(if note.is_from_vehicle { "handover" } else { "depot" })
                }
                () => None,
            },
            reason: failure.map(|own| own.reason.clone()).filter(|reason| !reason.is_empty()),
            arrived_s: seen
                .filter(|own| position == facts && own.1.is_near(&Site::of(Place::arrival(asked))))
                .map(|own| own.0),
            place: PlaceView::of(Place::arrival(asked), &asked.label),
            start_s: unix_s(visit.start_time)?,
            end_s: unix_s(route.transitions[position + 1].start_time)?,
            opens_s: windows.first().and_then(|first| unix_s(first.start_time)),
            closes_s: last_second(windows),
            windows: windows
                .iter()
                .filter(|_| windows.len() > 1)
                .map(|own| WindowView { opens_s: unix_s(own.start_time), closes_s: unix_s(own.end_time) })
                .collect(),
            late_seconds,
            soft_late_seconds,
            travel_seconds: seconds(route.transitions[position].travel_duration),
            load: load(&route.transitions[position + 1]),
        })
    });
    views.collect()
}

fn load(transition: &Transition) -> BTreeMap<String, Number> {
    transition.vehicle_loads.iter().map(|(name, load)| shown(name, load.amount)).collect()
}
