//! Where a shipment is, why it has no place, and where a new one would go.

use jiff::tz::TimeZone;
use serde::Serialize;
use serde_with::skip_serializing_none;

use super::PlaceView;
use super::routes::{StopView, stop_views};
use crate::api::time::{self, unix_s};
use crate::api::{json, pb};
use crate::day::VisitKind;
use crate::day::{AddressMatch, Cause, Day, Journey, Order, Rejection, Task, Terms, misplacement};
use crate::engine::Attempt;
use crate::planner::{Entry, Plan, Planner, Warning};
use crate::travel::{Place, Shortfall};

const NO_ROAD: &str = "no road leads to it: its place is off the map, or cut off";
const TOO_LARGE: &str = "its load is more than a vehicle holds";
const TOO_LARGE_UNSPLIT: &str =
    "its load is more than a vehicle holds; it is too large unless its column split says yes";
/// A split order has the first of these that any of its parts has.
const STATES_OF_PARTS: [&str; 8] =
    ["stranded", "unplanned", "planned", "on_board", "returning", "failed", "done", "cancelled"];
const TOO_LATE: &str = "no vehicle can serve it within its windows and shift";
/// A place far from every start is held against those of about so many orders.
const SAMPLED_ORDERS: usize = 500;
const MOST_OPTIONS: usize = 5;
/// No order can have it.
const QUOTE_LABEL: &str = "~quote";

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ShipmentView {
    pub shipment: String,
    /// Only for an order in the book.
    pub date: Option<jiff::civil::Date>,
    /// `planned`, `on_board`, `done`, `unplanned`, `stranded`, `returning`, `failed` or `cancelled`.
    pub state: &'static str,
    #[serialize_always]
    pub vehicle: Option<String>,
    /// The start of its last visit.
    #[serde(rename = "eta", serialize_with = "time::serialize_optional")]
    #[serialize_always]
    pub eta_s: Option<i64>,
    pub late_seconds: i64,
    pub soft_late_seconds: i64,
    pub pinned_to: Option<String>,
    /// The labels of the orders that it is cut into. Its state, times and stops cover them all.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<String>,
    pub stops: Vec<StopView>,
    /// The events about it.
    pub history: Vec<Cause>,
    /// Why it has no place: in short, and vehicle by vehicle.
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<Obstacle>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub address_matches: Vec<AddressMatch>,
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
pub struct UnplannedView {
    pub shipment: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub display_name: String,
    /// That of its last visit.
    pub place: PlaceView,
    /// `unplanned` or `stranded`.
    pub state: &'static str,
    pub reason: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub address_matches: Vec<AddressMatch>,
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
    #[serde(rename = "eta", serialize_with = "time::serialize_optional")]
    pub eta_s: Option<i64>,
    #[serde(
        rename = "pickupEta",
        skip_serializing_if = "Option::is_none",
        serialize_with = "time::serialize_optional"
    )]
    pub pickup_s: Option<i64>,
    pub added_cost: f64,
}

/// `plan` is one of this day.
pub fn unplanned(day: &Day, plan: &Plan) -> Vec<UnplannedView> {
    plan.unplanned().iter().filter_map(|own| Some(why(day, plan, &own.skipped, own.entry.order()?))).collect()
}

fn why(day: &Day, plan: &Plan, skipped: &pb::SkippedShipment, index: usize) -> UnplannedView {
    use pb::skipped_shipment::reason::Code;
    let (order, last_visit) = (&day.orders[index], day.orders[index].visits().last());
    let has_no_road = |own: &Warning| {
        matches!(own.kind(), Shortfall::OffTheMap | Shortfall::Unreachable) && own.shipment == order.label()
    };
    let is_off_duty = |vehicle: usize| off_duty(day, vehicle, plan.time_s).is_some();
    let (slip, unlocated) = (slip(day, order), order.details.unlocated());
    let doubt = unlocated.and_then(AddressMatch::doubt);
    let mut codes = skipped.reasons.iter().map(|reason| reason.code()).filter(|&code| code != Code::VehicleIgnored);
    let reason = match codes.clone().find(|&code| code != Code::VehicleNotAllowed).or(codes.next()) {
        _ if doubt.is_some() => doubt.as_deref().unwrap_or_default(),
        _ if order.shipment.ignore => "it is marked to be ignored",
        _ if plan.warnings.iter().any(has_no_road) => NO_ROAD,
        _ if day.vehicles.is_empty() => "there is no vehicle",
        _ if (0..day.vehicles.len()).all(|vehicle| day.shift_end_s(vehicle) <= plan.time_s) => "every shift has ended",
        _ if (0..day.vehicles.len()).all(is_off_duty) => "every vehicle has ended its shift or is out of service",
        Some(Code::DemandExceedsVehicleCapacity) if order.details.split || order.whole.is_some() => TOO_LARGE,
        Some(Code::DemandExceedsVehicleCapacity) => TOO_LARGE_UNSPLIT,
        _ if slip.is_some() => slip.as_deref().unwrap_or_default(),
        Some(Code::CannotBePerformedWithinVehicleDistanceLimit) => "it is beyond a vehicle's distance limit",
        Some(Code::CannotBePerformedWithinVehicleDurationLimit) => "it is beyond a vehicle's duration limit",
        Some(Code::CannotBePerformedWithinVehicleTravelDurationLimit) => "it is beyond a vehicle's driving limit",
        Some(Code::CannotBePerformedWithinVehicleTimeWindows) => TOO_LATE,
        Some(Code::VehicleNotAllowed) => "no vehicle that may take it is free to",
        Some(Code::SkippedInInjectedSolutionConstraint) => "its windows are not open today, or no vehicle can load it",
        _ if order.closes_s().is_some_and(|closes_s| closes_s < plan.time_s) => TOO_LATE,
        _ if order.shipment.penalty_cost.is_some() => "there is no room for it at less than its penalty",
        _ => "there is no room for it in this plan",
    };
    // The coordinates of an order whose address is not found only stand in.
    let place = |visit: &pb::shipment::VisitRequest| {
        PlaceView::of(if unlocated.is_some() { Place::default() } else { Place::arrival(visit) }, &visit.label)
    };
    UnplannedView {
        address_matches: order.details.address_matches.clone(),
        shipment: order.label().into(),
        display_name: order.name().into(),
        place: last_visit.map(place).unwrap_or_default(),
        state: state_of(day, plan, index),
        reason: reason.into(),
    }
}

/// What is most likely wrong with its coordinates.
fn slip(day: &Day, order: &Order) -> Option<String> {
    order.visits().filter_map(|visit| Place::arrival(visit).point).find_map(|point| {
        let starts = day.model.vehicles.iter().filter_map(|vehicle| Place::start(vehicle).point);
        let others = day
            .orders
            .iter()
            .step_by(day.orders.len().div_ceil(SAMPLED_ORDERS))
            .filter(|other| other.label() != order.label());
        let others = others.flat_map(|other| other.visits()).filter_map(|visit| Place::arrival(visit).point);
        misplacement(point, starts, others).map(|slip| format!("its {slip}"))
    })
}

fn off_duty(day: &Day, vehicle: usize, now_s: i64) -> Option<&'static str> {
    match day.vehicles[vehicle].halted() {
        Some(halt) => Some(if halt.is_breakdown { "it has broken down" } else { "it has finished for the day" }),
        None => (day.shift_end_s(vehicle) <= now_s).then_some("its shift has ended"),
    }
}

pub(super) fn state_of(day: &Day, plan: &Plan, index: usize) -> &'static str {
    let (order, journey) = (&day.orders[index], Journey::of(day, &day.orders[index]));
    let of_parts: Vec<_> = order.parts.iter().map(|&part| state_of(day, plan, part)).collect();
    if let Some(state) = STATES_OF_PARTS.into_iter().find(|state| of_parts.contains(state)) {
        return state;
    }
    let is_broken = |vehicle: usize| day.vehicles[vehicle].halted().map(|halt| halt.is_breakdown);
    let is_unwanted = order.is_cancelled || journey.is_given_up;
    match (plan.is_unplanned(index), journey.task) {
        (true, Task::Fetch { from, .. }) if is_broken(from) == Some(true) => "stranded",
        (true, _) => "unplanned",
        (_, Task::Nothing) if journey.is_served(order) => "done",
        _ if is_unwanted && journey.carrier().is_some_and(|vehicle| is_broken(vehicle) != Some(false)) => "returning",
        _ if order.is_cancelled => "cancelled",
        _ if is_unwanted => "failed",
        (_, Task::Deliver { .. }) => "on_board",
        _ => "planned",
    }
}

/// `plan` is one of this day. For an order without a place, every vehicle is really tried.
pub fn shipment(planner: Planner, plan: &Plan, label: &str) -> Result<ShipmentView, Rejection> {
    let (day, index) = (planner.departed(Some(plan), plan.time_s), planner.day.find_order("shipment", label)?);
    let (order, journey) = (&day.orders[index], Journey::of(&day, &day.orders[index]));
    let own = Vec::from_iter(order.parts.iter().copied().chain([index]));
    let is_own = |entry: &Entry| entry.order().is_some_and(|order| own.contains(&order));
    let parts = plan.parts().filter(|part| part.entries.iter().any(is_own));
    let mut stops: Vec<_> = parts.flat_map(|part| stop_views(&day, part, Some(&own))).collect();
    stops.sort_by_key(|stop| stop.start_s);
    let unplanned = plan.unplanned().iter().find(|own| is_own(&own.entry));
    let tried = unplanned.and_then(|own| own.entry.order()).unwrap_or(index);
    let unplanned = unplanned.map(|own| why(&day, plan, &own.skipped, tried));
    let state = state_of(&day, plan, index);
    let is_unloading = |stop: &StopView| stop.kind == VisitKind::Delivery && stop.note == Some("depot");
    let last =
        stops.iter().rfind(|stop| !is_unloading(stop)).filter(|_| ["done", "on_board", "planned"].contains(&state));
    let carrier = journey.carrier().map(|vehicle| day.vehicle_label(vehicle).to_owned());
    let attempts = match &unplanned {
        Some(_) if order.details.unlocated().is_some() => Vec::new(),
        Some(own) if own.reason == NO_ROAD => vec![Attempt::Impossible("the lack of a road"); day.vehicles.len()],
        Some(own) if slip(&day, order).as_ref() == Some(&own.reason) => {
            vec![Attempt::Impossible("its coordinates"); day.vehicles.len()]
        }
        Some(_) => attempts(Planner { day: &day, ..planner }, plan, plan.time_s, tried)?,
        None => Vec::new(),
    };
    Ok(ShipmentView {
        shipment: order.label().into(),
        date: None,
        state,
        vehicle: last.map(|stop| stop.vehicle.clone()).or(carrier),
        eta_s: last.map(|stop| stop.start_s),
        late_seconds: stops.iter().map(|stop| stop.late_seconds).max().unwrap_or(0),
        soft_late_seconds: stops.iter().map(|stop| stop.soft_late_seconds).max().unwrap_or(0),
        pinned_to: order.pinned_to.map(|vehicle| day.vehicle_label(vehicle).into()),
        parts: order.parts.iter().map(|&part| day.orders[part].label().into()).collect(),
        history: order.history.iter().map(|cause| (**cause).clone()).collect(),
        reason: unplanned.map(|unplanned| unplanned.reason),
        reasons: obstacles(&day, plan.time_s, &order.shipment, attempts),
        stops,
        address_matches: order.details.address_matches.clone(),
    })
}

/// The best few places for the `Shipment` in `text`, as the plan stands.
pub fn quote(planner: Planner, plan: &Plan, text: &str, zone: Option<&TimeZone>) -> Result<Quote, Rejection> {
    let mut terms = Terms { shipment: Box::new(json::read_in(text, zone)?), ..Terms::default() };
    planner.day.settle_terms(&mut terms, &mut Vec::new())?;
    let now_s = planner.now_s(Some(plan));
    let mut day = planner.departed(Some(plan), now_s).into_owned();
    day.place_order(
        Terms {
            shipment: Box::new(pb::Shipment { label: QUOTE_LABEL.into(), ..(*terms.shipment).clone() }),
            ..terms.clone()
        },
        now_s,
    );
    let attempts = attempts(Planner { day: &day, ..planner }, plan, now_s, day.orders.len() - 1)?;
    let offer = |(vehicle, attempt): (usize, &Attempt)| {
        let Attempt::Fits { added_cost, visits } = attempt else { return None };
        let mut times_s = visits.iter().filter_map(|visit| unix_s(visit.start_time));
        let (eta_s, pickup_s) = (times_s.next_back(), times_s.next());
        Some(Offer { vehicle: day.vehicle_label(vehicle).into(), eta_s, pickup_s, added_cost: *added_cost })
    };
    let mut options: Vec<Offer> = attempts.iter().enumerate().filter_map(offer).collect();
    options.sort_by(|a, b| a.added_cost.total_cmp(&b.added_cost).then(a.eta_s.cmp(&b.eta_s)));
    options.truncate(MOST_OPTIONS);
    let reasons = if options.is_empty() { obstacles(&day, now_s, &terms.shipment, attempts) } else { Vec::new() };
    Ok(Quote { options, reasons })
}

fn attempts(planner: Planner, plan: &Plan, now_s: i64, order: usize) -> Result<Vec<Attempt>, Rejection> {
    planner.attempts(plan, now_s, order).map_err(|withheld| Rejection::new("", withheld.to_string()))
}

fn obstacles(day: &Day, now_s: i64, shipment: &pb::Shipment, attempts: Vec<Attempt>) -> Vec<Obstacle> {
    let penalty = shipment.penalty_cost.unwrap_or(f64::INFINITY);
    let obstacle = |(vehicle, attempt): (usize, Attempt)| {
        let (verdict, reason, added_cost) = match (attempt, off_duty(day, vehicle, now_s)) {
            (Attempt::Fits { added_cost, .. }, _) if added_cost >= penalty => {
                ("too_dear", format!("it costs {added_cost:.2}, and its penalty is {penalty}"), Some(added_cost))
            }
            (Attempt::Fits { added_cost, .. }, _) => ("fits", "it fits".into(), Some(added_cost)),
            (_, Some(reason)) => ("impossible", reason.into(), None),
            (Attempt::NoRoom(rule), None) => ("no_room", format!("no room in this plan, because of {rule}"), None),
            (Attempt::Impossible(rule), None) => {
                ("impossible", format!("impossible even alone, because of {rule}"), None)
            }
        };
        Obstacle { vehicle: day.vehicle_label(vehicle).into(), verdict, reason, added_cost }
    };
    attempts.into_iter().enumerate().map(obstacle).collect()
}
