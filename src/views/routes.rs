//! A route as its driver needs it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Number;
use serde_with::skip_serializing_none;

use super::PlaceView;
use crate::api::pb::shipment_route::Transition;
use crate::api::time::{self, seconds, unix_s};
use crate::day::loads::shown;
use crate::day::windows::last_second;
use crate::day::{Day, LockLevel, Rejection, VisitKind};
use crate::planner::{Late, Part, Plan, Role};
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
    /// Its last known place, once it has left.
    pub position: Option<Moment>,
    pub stops: Vec<StopView>,
    pub breaks: Vec<BreakView>,
    pub start_load: BTreeMap<String, Number>,
    pub capacity: BTreeMap<String, Number>,
    pub meters: f64,
    pub travel_seconds: i64,
    /// Its part of the plan's list.
    pub late: Vec<Late>,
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
    /// `done` (frozen), `committed` or `free`.
    pub state: &'static str,
    /// `started`, `failed` or `inferred` for a frozen stop; `depot` or `handover` for a pickup that the planner added.
    pub note: Option<&'static str>,
    pub place: PlaceView,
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
    pub late_seconds: i64,
    /// After the soft end of its window.
    pub soft_late_seconds: i64,
    /// The drive to it.
    pub travel_seconds: i64,
    /// On board after it.
    pub load: BTreeMap<String, Number>,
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
    (0..day.vehicles.len()).map(|id| route_view(day, plan, id)).collect()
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
        start,
        end: moment(route.vehicle_end_time, if is_broken { Place::default() } else { Place::end(vehicle) }),
        stops,
        breaks: route.breaks.iter().filter_map(time::break_span_s).map(break_view).collect(),
        start_load: route.transitions.get(loaded_at_start).map(load).unwrap_or_default(),
        capacity: vehicle.load_limits.iter().filter_map(|(name, limit)| Some(shown(name, limit.max_load?))).collect(),
        meters: route.metrics.as_ref().map_or(0.0, |metrics| metrics.travel_distance_meters.round()),
        travel_seconds: route.metrics.as_ref().map_or(0, |metrics| seconds(metrics.travel_duration)),
        late: part.late.clone(),
    }
}

/// The stops that a driver makes, of all orders or of one.
pub(super) fn stop_views(day: &Day, part: &Part, only: Option<usize>) -> Vec<StopView> {
    let (route, facts, held) = (&part.route, part.note.facts as usize, part.note.held as usize);
    let serving =
        part.visits().take(facts).rposition(|(_, entry)| entry.order().is_some()).filter(|_| part.note.is_serving);
    let views = part.visits().enumerate().filter_map(|(position, (visit, entry))| {
        let (order, note) =
            (&day.orders[entry.order().filter(|&order| only.is_none_or(|only| only == order))?], entry.note);
        if note.is_on_board_from_start || (note.role() == Role::Handover && !visit.is_pickup) {
            return None;
        }
        let (asked, windows) = (entry.asked(visit), entry.ordered_windows(day, visit));
        let (late_seconds, soft_late_seconds) = entry.lateness_s(day, visit);
        let open_state = if position < facts + held { "committed" } else { "free" };
        Some(StopView {
            shipment: order.label().into(),
            display_name: order.name().into(),
            phone: order.details.phone.clone(),
            notes: order.details.notes.clone(),
            vehicle: route.vehicle_label.clone(),
            kind: VisitKind::of(visit),
            state: if position < facts { "done" } else { open_state },
            note: match () {
                () if serving == Some(position) => Some("started"),
                () if note.role() == Role::Failed => Some("failed"),
                () if visit.is_pickup && note.is_pickup_inferred => Some("inferred"),
                () if visit.is_pickup && note.has_helper_pickup => {
                    Some(if note.is_from_vehicle { "handover" } else { "depot" })
                }
                () => None,
            },
            place: PlaceView::of(Place::arrival(asked), &asked.label),
            start_s: unix_s(visit.start_time)?,
            end_s: unix_s(route.transitions[position + 1].start_time)?,
            opens_s: windows.first().and_then(|first| unix_s(first.start_time)),
            closes_s: last_second(windows),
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
