//! A second opinion on a response. It shares no code with the solver, trusts nothing in the response, and takes
//! time in proportion to the plan's size.

mod breaks;
mod constraint;
mod costs;
mod fleet;
mod legs;
mod loads;
mod metrics;
mod pairs;
mod route;
mod stops;
#[cfg(test)]
mod tests;
mod types;

use std::fmt;

use constraint::Injected;
use fleet::FleetTally;
use legs::Attributes;
use route::Tally;

use crate::api::{Reading, pb, time};
use crate::travel::Travel;

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The index of the route, if it is about one.
    pub route: Option<usize>,
    /// Where, which rule, and the figures.
    pub message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.message)
    }
}

/// Every rule that `response` breaks. The request is valid, with its `objectives` turned into costs.
/// Under `considerRoadTraffic` the response's own legs are believed.
pub fn check(
    request: &pb::OptimizeToursRequest,
    travel: &Travel,
    reading: Reading,
    response: &pb::OptimizeToursResponse,
) -> Vec<Violation> {
    judge(request, Some(travel), reading, response)
}

/// As [`check`], where the roads are not at hand: the response's own legs are believed.
pub fn check_without_map(
    request: &pb::OptimizeToursRequest,
    reading: Reading,
    response: &pb::OptimizeToursResponse,
) -> Vec<Violation> {
    judge(request, None, reading, response)
}

/// Recomputes every metric, cost and fullness of a response from its own times and legs, after those have changed.
pub fn restate(request: &pb::OptimizeToursRequest, reading: Reading, response: &mut pb::OptimizeToursResponse) {
    let (tallies, fleet) = survey(request, None, reading, response, &mut Faults::default());
    let vehicles = request.model.iter().flat_map(|model| &model.vehicles);
    for ((route, tally), vehicle) in response.routes.iter_mut().zip(tallies).zip(vehicles) {
        if let Some(tally) = tally {
            metrics::restate_route(route, &tally, vehicle, &fleet);
        }
    }
    response.metrics = Some(metrics::of_fleet(&fleet));
}

/// By vehicle index: how many of its stops keep their injected times. The start is the first.
pub fn frozen_stops(request: &pb::OptimizeToursRequest, model: &pb::ShipmentModel) -> Vec<usize> {
    Injected::by_vehicle(request, model).iter().map(|own| own.as_ref().map_or(0, |own| own.frozen().0)).collect()
}

fn judge(
    request: &pb::OptimizeToursRequest,
    travel: Option<&Travel>,
    reading: Reading,
    response: &pb::OptimizeToursResponse,
) -> Vec<Violation> {
    let mut faults = Faults::default();
    let (_, fleet) = survey(request, travel, reading, response, &mut faults);
    metrics::compare_fleet(&mut faults, response, &fleet);
    faults.found
}

/// Judges all but the fleet's figures, and gives what each used route and the fleet really come to.
fn survey(
    request: &pb::OptimizeToursRequest,
    travel: Option<&Travel>,
    reading: Reading,
    response: &pb::OptimizeToursResponse,
    faults: &mut Faults,
) -> (Vec<Option<Tally>>, FleetTally) {
    let no_model = pb::ShipmentModel::default();
    let model = request.model.as_ref().unwrap_or(&no_model);
    let case = Case {
        request,
        model,
        travel,
        reading,
        horizon_s: time::horizon_s(model),
        attributes: Attributes::new(&model.transition_attributes),
        injected: Injected::by_vehicle(request, model),
    };
    let (routes, vehicles) = (response.routes.len(), model.vehicles.len());
    faults.require(routes == vehicles, format_args!("there are {routes} routes for {vehicles} vehicles"));
    let mut made = vec![[None; 2]; model.shipments.len()];
    let mut tallies = Vec::with_capacity(vehicles);
    for (index, route) in response.routes.iter().enumerate().take(vehicles) {
        faults.enter_route(index, &model.vehicles[index].label);
        tallies.push(route::check(faults, &case, index, route, &mut made));
    }
    constraint::check(faults, &case, response, &made);
    let fleet = fleet::check(faults, &case, response, &made, &tallies);
    (tallies, fleet)
}

/// The request, as every rule needs it.
struct Case<'a> {
    request: &'a pb::OptimizeToursRequest,
    model: &'a pb::ShipmentModel,
    travel: Option<&'a Travel>,
    reading: Reading,
    horizon_s: (i64, i64),
    attributes: Attributes<'a>,
    /// By vehicle index.
    injected: Vec<Option<Injected>>,
}

/// Where and when a shipment's pickup or delivery is made.
#[derive(Clone, Copy)]
struct MadeVisit {
    route: usize,
    /// The vehicle's start is stop 0.
    stop: usize,
    time_s: i64,
}

/// A shipment's pickup, then its delivery.
type MadeVisits = [Option<MadeVisit>; 2];

/// Violations so far, and the route that the next ones are about.
#[derive(Default)]
struct Faults {
    found: Vec<Violation>,
    route: Option<usize>,
    label: String,
}

impl Faults {
    fn enter_route(&mut self, index: usize, label: &String) {
        self.route = Some(index);
        self.label.clone_from(label);
    }

    fn leave_routes(&mut self) {
        self.route = None;
    }

    #[inline]
    fn require(&mut self, holds: bool, message: fmt::Arguments) {
        if !holds {
            self.add(message);
        }
    }

    #[cold]
    fn add(&mut self, message: fmt::Arguments) {
        let message = match self.route {
            Some(index) => format!("{}: {message}", Named("route", index, &self.label)),
            None => message.to_string(),
        };
        self.found.push(Violation { route: self.route, message });
    }

    /// A reported whole number must be the real one.
    #[inline]
    fn equal(&mut self, what: fmt::Arguments, reported: i64, real: i64) {
        self.require(reported == real, format_args!("{what} is reported as {reported}, but is {real}"));
    }

    /// A reported cost or distance must be the real one, give or take rounding.
    fn close(&mut self, what: fmt::Arguments, reported: f64, real: f64) {
        let is_close = (reported - real).abs() <= 1e-4 * real.abs().max(1.0);
        self.require(is_close, format_args!("{what} is reported as {reported}, but is {real}"));
    }
}

/// A kind of thing, its index and its label.
struct Named<'a>(&'static str, usize, &'a str);

impl fmt::Display for Named<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self(kind, index, "") => write!(out, "{kind} {index}"),
            Self(kind, index, label) => write!(out, "{kind} {index} ({label:?})"),
        }
    }
}

/// Times from a response are cut to this either way, so that no sum of them overflows.
const FAR_S: i64 = 1 << 40;

/// A time from the response; an unset one is 1970.
fn when_s(time: Option<prost_types::Timestamp>) -> i64 {
    time::unix_s(time).unwrap_or(0).clamp(-FAR_S, FAR_S)
}

/// A duration from the response.
fn length_s(span: Option<prost_types::Duration>) -> i64 {
    time::seconds(span).clamp(-FAR_S, FAR_S)
}

/// A limit from the request; an unset one is never reached.
fn limit_s(span: Option<prost_types::Duration>) -> i64 {
    span.map_or(i64::MAX / 2, |span| span.seconds)
}

fn hours(seconds: i64) -> f64 {
    seconds as f64 / 3600.0
}

/// A time in a message.
fn clock(unix_s: i64) -> impl fmt::Display {
    fmt::from_fn(move |out| out.write_str(&time::time_text(unix_s)))
}
