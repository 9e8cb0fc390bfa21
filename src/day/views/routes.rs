//! A route as its driver needs it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::PlaceView;
use crate::api::pb::shipment_route::Transition;
use crate::api::time::{seconds, unix_s};
use crate::day::event::{Kind, Level};
use crate::day::late::{self, Late};
use crate::day::plan::{Plan, Role};
use crate::day::rejection::Rejection;
use crate::day::state::{Day, last_second};
use crate::day::text;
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
    pub start_load: BTreeMap<String, i64>,
    pub capacity: BTreeMap<String, i64>,
    pub meters: f64,
    pub travel_seconds: i64,
    /// Its part of the plan's list.
    pub late: Vec<Late>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Moment {
    #[serde(rename = "time", serialize_with = "text::time")]
    pub time_s: i64,
    pub place: PlaceView,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct StopView {
    pub shipment: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub display_name: String,
    pub vehicle: String,
    pub kind: Kind,
    /// `done` (frozen), `committed` or `free`.
    pub state: &'static str,
    /// `started`, `failed` or `inferred` for a frozen stop; `depot` or `handover` for a pickup that the planner added.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<&'static str>,
    pub place: PlaceView,
    /// The start of service.
    #[serde(rename = "eta", serialize_with = "text::time")]
    pub start_s: i64,
    #[serde(rename = "endTime", serialize_with = "text::time")]
    pub end_s: i64,
    /// The first and last second of the hard windows as ordered.
    #[serde(rename = "windowStart", skip_serializing_if = "Option::is_none", serialize_with = "text::optional_time")]
    pub opens_s: Option<i64>,
    #[serde(rename = "windowEnd", skip_serializing_if = "Option::is_none", serialize_with = "text::optional_time")]
    pub closes_s: Option<i64>,
    pub late_seconds: i64,
    /// The drive to it.
    pub travel_seconds: i64,
    /// On board after it.
    pub load: BTreeMap<String, i64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BreakView {
    #[serde(rename = "startTime", serialize_with = "text::time")]
    pub start_s: i64,
    #[serde(rename = "endTime", serialize_with = "text::time")]
    pub end_s: i64,
    /// `done` or `free`.
    pub state: &'static str,
}

impl Day {
    /// `plan` is one of this day.
    pub fn routes(&self, plan: &Plan) -> Vec<RouteView> {
        (0..self.vans.len()).map(|van| self.route_view(plan, van)).collect()
    }

    pub fn route(&self, plan: &Plan, label: &str) -> Result<RouteView, Rejection> {
        Ok(self.route_view(plan, self.find_van("vehicle", label)?))
    }

    fn route_view(&self, plan: &Plan, van: usize) -> RouteView {
        let (vehicle, state, unused) = (&self.model.vehicles[van], &self.vans[van], Default::default());
        let route = plan.response.routes.get(van).filter(|_| plan.is_of(self)).unwrap_or(&unused);
        let note = plan.routes.get(van).filter(|_| plan.is_of(self)).cloned().unwrap_or_default();
        let moment = |time, place| Some(Moment { time_s: unix_s(time)?, place: PlaceView::of(place, "") });
        let start = moment(route.vehicle_start_time, Place::start(vehicle));
        let last = route.visits[..note.facts as usize].last();
        let stops = if plan.is_of(self) { self.stop_views(plan, van, None) } else { Vec::new() };
        let has_work = stops.iter().any(|stop| stop.state != "done") || note.is_serving;
        let pause = |(start_s, length_s): (i64, i64)| BreakView {
            start_s,
            end_s: start_s + length_s,
            state: if start_s + length_s <= plan.time_s { "done" } else { "free" },
        };
        let breaks = route.breaks.iter().filter_map(|own| Some((unix_s(own.start_time)?, seconds(own.duration))));
        let is_broken = state.halted().is_some_and(|halt| halt.is_breakdown);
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
            lock: Some(state.lock.level).filter(|&level| level != Level::None && has_work).map(Level::name),
            position: match last {
                Some(visit) => moment(visit.start_time, Place::departure(plan.asked(visit))),
                None => start.clone().filter(|_| note.has_left),
            },
            start,
            end: moment(route.vehicle_end_time, if is_broken { Place::default() } else { Place::end(vehicle) }),
            stops,
            breaks: breaks.map(pause).collect(),
            start_load: route.transitions.get(self.loaded_at_start(plan, van)).map(load).unwrap_or_default(),
            capacity: vehicle
                .load_limits
                .iter()
                .filter_map(|(name, limit)| Some((name.into(), limit.max_load?)))
                .collect(),
            meters: route.metrics.as_ref().map_or(0.0, |metrics| metrics.travel_distance_meters.round()),
            travel_seconds: route.metrics.as_ref().map_or(0, |metrics| seconds(metrics.travel_duration)),
            late: plan.late.iter().filter(|late| late.vehicle == vehicle.label).cloned().collect(),
        }
    }

    /// How many of its first visits only stand for goods that it left with, and brings back.
    fn loaded_at_start(&self, plan: &Plan, van: usize) -> usize {
        let own = plan.visits(van).filter(|_| plan.is_of(self));
        own.take_while(|(_, note)| note.role() == Role::Return && note.is_on_board_from_start).count()
    }

    /// The stops that a driver makes, of all orders or of one.
    pub(super) fn stop_views(&self, plan: &Plan, van: usize, only: Option<usize>) -> Vec<StopView> {
        let Some((route, note)) = plan.response.routes.get(van).zip(plan.routes.get(van)) else { return Vec::new() };
        let (facts, held) = (note.facts as usize, note.held as usize);
        let serving = plan.visits(van).take(facts).enumerate().filter(|(_, (_, leg))| leg.order.is_some()).last();
        let serving = serving.map(|(position, _)| position).filter(|_| note.is_serving);
        let views = plan.visits(van).enumerate().filter_map(|(position, (visit, leg))| {
            let index = leg.order.map(|order| order as usize).filter(|&order| only.is_none_or(|only| only == order))?;
            if leg.is_on_board_from_start || (leg.role() == Role::Handover && !visit.is_pickup) {
                return None;
            }
            let (order, kind, asked) = (&self.orders[index], Kind::of(visit), plan.asked(visit));
            let is_added = visit.is_pickup && leg.has_helper_pickup;
            let own = kind.visits(&order.shipment).get(visit.visit_request_index as usize).filter(|_| !is_added);
            let windows = own.map_or(&[][..], |own| &own.time_windows);
            Some(StopView {
                shipment: order.label().into(),
                display_name: order.shipment.display_name.clone(),
                vehicle: route.vehicle_label.clone(),
                kind,
                state: [("done", facts), ("committed", facts + held)]
                    .iter()
                    .find(|own| position < own.1)
                    .map_or("free", |own| own.0),
                note: match () {
                    () if serving == Some(position) => Some("started"),
                    () if leg.role() == Role::Failed => Some("failed"),
                    () if visit.is_pickup && leg.is_pickup_inferred => Some("inferred"),
                    () if is_added => Some(if leg.is_from_vehicle { "handover" } else { "depot" }),
                    () => None,
                },
                place: PlaceView::of(Place::arrival(asked), &asked.label),
                start_s: unix_s(visit.start_time)?,
                end_s: unix_s(route.transitions[position + 1].start_time)?,
                opens_s: windows.first().and_then(|first| unix_s(first.start_time)),
                closes_s: last_second(windows),
                late_seconds: late::missed_s(self, plan, visit),
                travel_seconds: seconds(route.transitions[position].travel_duration),
                load: load(&route.transitions[position + 1]),
            })
        });
        views.collect()
    }
}

fn load(transition: &Transition) -> BTreeMap<String, i64> {
    transition.vehicle_loads.iter().map(|(name, load)| (name.into(), load.amount)).collect()
}
