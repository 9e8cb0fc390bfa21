//! Where a shipment is, why it has no place, and where a new one would go.

use jiff::tz::TimeZone;
use serde::Serialize;

use super::{PlaceView, StopView};
use crate::api::fault::describe;
use crate::api::time::unix_s;
use crate::api::{json, pb};
use crate::day::changes::Cause;
use crate::day::event::Terms;
use crate::day::journey::{Journey, Task};
use crate::day::plan::Plan;
use crate::day::planner::Planner;
use crate::day::rejection::Rejection;
use crate::day::request::Built;
use crate::day::solving::READING;
use crate::day::state::Day;
use crate::day::text;
use crate::engine::{self, Attempt, Problem};
use crate::roads::says_no_road_to;
use crate::travel::Place;

const NO_ROAD: &str = "no road leads to it: its place is off the map, or cut off";
const MOST_OPTIONS: usize = 5;
/// No order can have it.
const QUOTE_LABEL: &str = "~quote";

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ShipmentView {
    pub shipment: String,
    /// `planned`, `on_board`, `done`, `unplanned`, `stranded`, `returning`, `failed` or `cancelled`.
    pub state: &'static str,
    pub vehicle: Option<String>,
    /// The start of its last visit.
    #[serde(rename = "eta", serialize_with = "text::optional_time")]
    pub eta_s: Option<i64>,
    pub late_seconds: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pinned_to: Option<String>,
    pub stops: Vec<StopView>,
    /// The events about it.
    pub history: Vec<Cause>,
    /// Why it has no place: in short, and vehicle by vehicle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<Obstacle>,
}

/// What keeps a shipment off one vehicle.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Obstacle {
    pub vehicle: String,
    /// `impossible` (even with no other open work), `no_room` (in this plan), `too_dear` (dearer than its penalty),
    /// or `fits`, which the next plan will act on.
    pub verdict: &'static str,
    pub reason: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub added_cost: Option<f64>,
}

/// An order without a place, with the reason that can be given without a solver.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Unplanned {
    pub shipment: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub display_name: String,
    /// That of its last visit.
    pub place: PlaceView,
    /// `unplanned` or `stranded`.
    pub state: &'static str,
    pub reason: String,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Quote {
    /// The cheapest first, one a vehicle.
    pub options: Vec<Offer>,
    /// Given where there is no option.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<Obstacle>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Offer {
    pub vehicle: String,
    /// The start of its last visit.
    #[serde(rename = "eta", serialize_with = "text::optional_time")]
    pub eta_s: Option<i64>,
    #[serde(rename = "pickupEta", skip_serializing_if = "Option::is_none", serialize_with = "text::optional_time")]
    pub pickup_s: Option<i64>,
    pub added_cost: f64,
}

impl Day {
    /// `plan` is one of this day.
    pub fn unplanned(&self, plan: &Plan) -> Vec<Unplanned> {
        let skipped = plan.response.skipped_shipments.iter().filter(|_| plan.is_of(self));
        let listed = skipped
            .filter_map(|skipped| Some(self.why(plan, skipped, plan.legs[skipped.index as usize].order? as usize)));
        listed.collect()
    }

    fn why(&self, plan: &Plan, skipped: &pb::SkippedShipment, index: usize) -> Unplanned {
        use pb::skipped_shipment::reason::Code;
        let order = &self.orders[index];
        let is_off_duty = |van: usize| self.off_duty(van, plan.time_s).is_some();
        let mut codes = skipped.reasons.iter().map(|reason| reason.code()).filter(|&code| code != Code::VehicleIgnored);
        let reason = match codes.clone().find(|&code| code != Code::VehicleNotAllowed).or(codes.next()) {
            _ if order.shipment.ignore => "it is marked to be ignored",
            _ if plan.warnings.iter().any(|warning| says_no_road_to(warning, order.label())) => NO_ROAD,
            _ if self.vans.is_empty() => "there is no vehicle",
            _ if (0..self.vans.len()).all(|van| self.shift_end_s(van) <= plan.time_s) => "every shift has ended",
            _ if (0..self.vans.len()).all(is_off_duty) => "every vehicle has ended its shift or is out of service",
            Some(Code::DemandExceedsVehicleCapacity) => "its load is more than a vehicle holds",
            Some(Code::CannotBePerformedWithinVehicleDistanceLimit) => "it is beyond a vehicle's distance limit",
            Some(Code::CannotBePerformedWithinVehicleDurationLimit) => "it is beyond a vehicle's duration limit",
            Some(Code::CannotBePerformedWithinVehicleTravelDurationLimit) => "it is beyond a vehicle's driving limit",
            Some(Code::CannotBePerformedWithinVehicleTimeWindows) => {
                "no vehicle can serve it within its windows and shift"
            }
            Some(Code::VehicleNotAllowed) => "no vehicle that may take it is free to",
            Some(Code::SkippedInInjectedSolutionConstraint) => {
                "its windows are not open today, or no vehicle can load it"
            }
            _ if order.shipment.penalty_cost.is_some() => "there is no room for it at less than its penalty",
            _ => "there is no room for it in this plan",
        };
        let is_stranded =
            matches!(Journey::of(self, order).task, Task::Fetch { from, .. } if self.is_broken_down(from));
        Unplanned {
            shipment: order.label().into(),
            display_name: order.shipment.display_name.clone(),
            place: order
                .visits()
                .last()
                .map(|visit| PlaceView::of(Place::arrival(visit), &visit.label))
                .unwrap_or_default(),
            state: if is_stranded { "stranded" } else { "unplanned" },
            reason: reason.into(),
        }
    }

    fn is_broken_down(&self, van: usize) -> bool {
        self.vans[van].halted().is_some_and(|halt| halt.is_breakdown)
    }

    fn off_duty(&self, van: usize, now_s: i64) -> Option<&'static str> {
        match self.vans[van].halted() {
            Some(halt) => Some(if halt.is_breakdown { "it has broken down" } else { "it has finished for the day" }),
            None => (self.shift_end_s(van) <= now_s).then_some("its shift has ended"),
        }
    }
}

impl Planner<'_> {
    /// `plan` is one of this day. For an order without a place, every vehicle is really tried.
    pub fn shipment(self, plan: &Plan, label: &str) -> Result<ShipmentView, Rejection> {
        let (day, index) = (self.departed(Some(plan), plan.time_s), self.day.find_order("shipment", label)?);
        let (order, journey) = (&day.orders[index], Journey::of(&day, &day.orders[index]));
        let has_it = |&van: &usize| plan.visits(van).any(|(_, note)| note.order == Some(index as u32));
        let mut stops: Vec<_> =
            (0..plan.routes.len()).filter(has_it).flat_map(|van| day.stop_views(plan, van, Some(index))).collect();
        stops.sort_by_key(|stop| stop.start_s);
        let skipped = plan
            .response
            .skipped_shipments
            .iter()
            .find(|own| plan.legs[own.index as usize].order == Some(index as u32));
        let unplanned = skipped.map(|skipped| day.why(plan, skipped, index));
        let is_unwanted = order.is_cancelled || journey.is_given_up;
        let is_out = journey.carrier().is_some_and(|van| day.vans[van].halted().is_none_or(|halt| halt.is_breakdown));
        let state = match (&unplanned, journey.task) {
            (Some(unplanned), _) => unplanned.state,
            (_, Task::Nothing) if journey.is_served(order) => "done",
            _ if is_unwanted && is_out => "returning",
            _ if order.is_cancelled => "cancelled",
            _ if is_unwanted => "failed",
            (_, Task::Deliver { .. }) => "on_board",
            _ => "planned",
        };
        let last = stops.last().filter(|_| ["done", "on_board", "planned"].contains(&state));
        let carrier = journey.carrier().map(|van| day.van_label(van).to_owned());
        let reasons = match &unplanned {
            Some(unplanned) if unplanned.reason == NO_ROAD => {
                let attempts = vec![Attempt::Impossible("the lack of a road"); day.vans.len()];
                obstacles(&day, plan.time_s, &order.shipment, attempts)
            }
            Some(_) => obstacles(&day, plan.time_s, &order.shipment, self.attempts(&day, plan, plan.time_s, index)?),
            None => Vec::new(),
        };
        Ok(ShipmentView {
            shipment: order.label().into(),
            state,
            vehicle: last.map(|stop| stop.vehicle.clone()).or(carrier),
            eta_s: last.map(|stop| stop.start_s),
            late_seconds: stops.iter().map(|stop| stop.late_seconds).max().unwrap_or(0),
            pinned_to: order.pinned_to.map(|van| day.van_label(van).into()),
            history: order.history.iter().map(|cause| (**cause).clone()).collect(),
            reason: unplanned.map(|unplanned| unplanned.reason),
            reasons,
            stops,
        })
    }

    /// The best few places for the `Shipment` in `text`, as the plan stands.
    pub fn quote(self, plan: &Plan, text: &str, zone: Option<&TimeZone>) -> Result<Quote, Rejection> {
        let mut terms = Terms { shipment: Box::new(json::read_in(text, zone)?), allowed_vehicles: Vec::new() };
        self.day.settle_terms(&mut terms, &mut Vec::new())?;
        let now_s = self.now_s(Some(plan));
        let mut day = self.departed(Some(plan), now_s).into_owned();
        day.place_order(pb::Shipment { label: QUOTE_LABEL.into(), ..(*terms.shipment).clone() }, now_s);
        let attempts = self.attempts(&day, plan, now_s, day.orders.len() - 1)?;
        let offer = |(van, attempt): (usize, &Attempt)| {
            let Attempt::Fits { added_cost, visits } = attempt else { return None };
            let mut times_s = visits.iter().filter_map(|visit| unix_s(visit.start_time));
            let (eta_s, pickup_s) = (times_s.next_back(), times_s.next());
            Some(Offer { vehicle: day.van_label(van).into(), eta_s, pickup_s, added_cost: *added_cost })
        };
        let mut options: Vec<Offer> = attempts.iter().enumerate().filter_map(offer).collect();
        options.sort_by(|a, b| a.added_cost.total_cmp(&b.added_cost).then(a.eta_s.cmp(&b.eta_s)));
        options.truncate(MOST_OPTIONS);
        let reasons = if options.is_empty() { obstacles(&day, now_s, &terms.shipment, attempts) } else { Vec::new() };
        Ok(Quote { options, reasons })
    }

    /// By vehicle; empty for an order that has nothing left to plan.
    fn attempts(self, day: &Day, plan: &Plan, now_s: i64, order: usize) -> Result<Vec<Attempt>, Rejection> {
        let Built { request, commitments, legs, .. } = self.basis(day, Some(plan), now_s).build();
        let Some(leg) = legs.iter().position(|note| note.order == Some(order as u32)) else { return Ok(Vec::new()) };
        let problem = Problem { request: &request, travel: self.travel, reading: READING, commitments: &commitments };
        let failure = |faults: Vec<_>| Rejection::new("", faults.iter().map(describe).collect::<Vec<_>>().join("; "));
        let mut attempts = engine::attempts(problem, leg).map_err(failure)?;
        let mut excluded = request.injected_solution_constraint.iter().flat_map(|own| &own.skipped_shipments);
        if excluded.any(|skipped| skipped.index as usize == leg) {
            attempts.fill(Attempt::Impossible("its windows not being open today, or no vehicle being able to load it"));
        }
        Ok(attempts)
    }
}

fn obstacles(day: &Day, now_s: i64, shipment: &pb::Shipment, attempts: Vec<Attempt>) -> Vec<Obstacle> {
    let obstacle = |(van, attempt): (usize, Attempt)| {
        let (verdict, reason, added_cost) = match (attempt, day.off_duty(van, now_s)) {
            (Attempt::Fits { added_cost, .. }, _) => match shipment
                .penalty_cost
                .filter(|&penalty| added_cost >= penalty)
            {
                Some(penalty) => {
                    ("too_dear", format!("it costs {added_cost:.2}, and its penalty is {penalty}"), Some(added_cost))
                }
                None => ("fits", "it fits".into(), Some(added_cost)),
            },
            (_, Some(reason)) => ("impossible", reason.into(), None),
            (Attempt::NoRoom(rule), None) => ("no_room", format!("no room in this plan, because of {rule}"), None),
            (Attempt::Impossible(rule), None) => {
                ("impossible", format!("impossible even alone, because of {rule}"), None)
            }
        };
        Obstacle { vehicle: day.van_label(van).into(), verdict, reason, added_cost }
    };
    attempts.into_iter().enumerate().map(obstacle).collect()
}
