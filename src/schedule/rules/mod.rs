//! What a route can get wrong, one file a rule.
//!
//! Each has the rule's price or test, by which the search keeps it; its `excess`, which measures a timed route that
//! does not; and `widen`, which makes the model admit that much. Rules about times are kept by `timing/`.

mod break_frequency;
mod breaks;
pub mod calm;
pub mod limits;
pub mod loads;
pub mod precedence;
pub mod ride_time;
pub mod route_duration;
pub mod shipment_types;
pub mod trips;
pub mod unloading;
pub mod windows;

use super::Route;
use super::positions::Positions;
use crate::model::{Model, VehicleId};

/// Rates at which an excess in another unit compares with seconds.
const METERS_PER_S: i64 = 10;
const S_PER_UNIT_OF_LOAD: i64 = 3_600;
/// For a rule that is either kept or not. It outweighs any lateness.
const S_PER_BREACH: i64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Pairing,
    TimeWindow,
    Break,
    BreakFrequency,
    RideTime,
    Precedence,
    RouteDuration,
    TravelDuration,
    Distance,
    Capacity,
    LoadInterval,
    UnloadingPolicy,
    Incompatibility,
    Requirement,
    Trips,
}

impl Rule {
    /// For people: it completes "cannot be done because of".
    pub fn text(self) -> &'static str {
        match self {
            Self::Pairing => "the order of pickup and delivery",
            Self::TimeWindow => "time windows",
            Self::Break => "breaks",
            Self::BreakFrequency => "the frequency of breaks",
            Self::RideTime => "the time limit from pickup to delivery",
            Self::Precedence => "a precedence rule",
            Self::RouteDuration => "the route duration limit",
            Self::TravelDuration => "the travel duration limit",
            Self::Distance => "the route distance limit",
            Self::Capacity => "the load capacity",
            Self::LoadInterval => "the start or end load interval",
            Self::UnloadingPolicy => "the unloading policy",
            Self::Incompatibility => "incompatible shipment types",
            Self::Requirement => "a required shipment type",
            Self::Trips => "the limit on trips",
        }
    }

    pub fn at(self, stop: usize) -> Broken {
        Broken { rule: self, stop }
    }
}

/// A rule, and the stop at which it gives way. Stop 0 is the vehicle's start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Broken {
    pub rule: Rule,
    pub stop: usize,
}

/// Stop `to` starts at least `least_s` after stop `from`. A negative `least_s` limits how much later `from` may be.
#[derive(Clone, Copy, Debug)]
pub struct Tie {
    pub from: usize,
    pub to: usize,
    pub least_s: i32,
    pub rule: Rule,
}

impl Tie {
    /// By how much it is missed, given the start of each stop; 0 or less if it holds.
    pub fn shortfall_s(&self, at_s: impl Fn(usize) -> i32) -> i32 {
        self.least_s - (at_s(self.to) - at_s(self.from))
    }

    pub fn broken(&self) -> Broken {
        self.rule.at(self.from.max(self.to))
    }
}

/// By how much a timed route exceeds one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Excess {
    pub rule: Rule,
    pub vehicle: VehicleId,
    /// The stop that it is about; the end, for a rule about the whole route.
    pub stop: usize,
    /// Which of the request's breaks, frequency constraints or precedence rules it is, or which load type.
    pub index: usize,
    /// Seconds, metres or units of load; 1 for a rule that is either kept or not.
    pub amount: i64,
}

/// Everything that one route exceeds by itself. `positions` are its own.
pub(super) fn excess(model: &Model, route: &Route, positions: &Positions, found: &mut Vec<Excess>) {
    if !route.is_used(model) {
        return;
    }
    windows::excess(model, route, found);
    breaks::excess(model, route, found);
    break_frequency::excess(model, route, found);
    ride_time::excess(model, route, positions, found);
    route_duration::excess(model, route, found);
    limits::excess(model, route, found);
    loads::excess(model, route, found);
    unloading::excess(model, route, positions, found);
    shipment_types::excess(model, route, positions, found);
}

impl Excess {
    /// Adds one to `found` if `amount` is above 0.
    fn note(found: &mut Vec<Self>, route: &Route, Broken { rule, stop }: Broken, index: usize, amount: impl Into<i64>) {
        let excess = Self { rule, vehicle: route.vehicle, stop, index, amount: amount.into() };
        found.extend(Some(excess).filter(|excess| excess.amount > 0));
    }

    /// Makes the model admit `by` more of it. `route` is the one that it was measured on.
    pub fn widen(&self, model: &mut Model, route: &Route, by: i64) {
        let (node, vehicle) = (route.stops[self.stop].node, &mut model.vehicles[self.vehicle]);
        match self.rule {
            Rule::TimeWindow => windows::widen(model, node, by as i32),
            Rule::Break => breaks::widen(vehicle, self.index, by as i32),
            Rule::BreakFrequency => break_frequency::widen(vehicle, self.index, by as i32),
            Rule::RideTime => ride_time::widen(model, node, by as i32),
            Rule::RouteDuration => route_duration::widen(vehicle, by as i32),
            Rule::TravelDuration | Rule::Distance => limits::widen(vehicle, self.rule, by),
            Rule::Capacity | Rule::LoadInterval => loads::widen(model, self, node),
            Rule::UnloadingPolicy => unloading::widen(vehicle),
            Rule::Incompatibility | Rule::Requirement => shipment_types::widen(model, node),
            Rule::Precedence => precedence::widen(model, self.index, by as i32),
            Rule::Pairing | Rule::Trips => {}
        }
    }

    /// Other times for the same order of stops may lessen it. It can then be widened by less than nothing, too.
    pub fn depends_on_times(&self) -> bool {
        use Rule::*;
        matches!(self.rule, TimeWindow | Break | BreakFrequency | RideTime | RouteDuration)
    }

    /// How bad it is, in seconds of lateness.
    pub fn weight_s(&self) -> i64 {
        use Rule::*;
        match self.rule {
            Distance => self.amount / METERS_PER_S + 1,
            Capacity | LoadInterval => self.amount.saturating_mul(S_PER_UNIT_OF_LOAD),
            Pairing | UnloadingPolicy | Incompatibility | Requirement => S_PER_BREACH,
            _ => self.amount,
        }
    }
}
