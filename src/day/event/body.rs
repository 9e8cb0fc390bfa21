//! What a depot reports.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::api::pb;
use crate::day::assignment::Assignment;
use crate::day::calendar::Weekdays;
use crate::day::site::Site;

/// One report. Times are Unix seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// Where it begins in its text, from 1.
    pub line: usize,
    pub id: Option<String>,
    /// `None` is now.
    pub time_s: Option<i64>,
    pub body: Body,
    /// The date that an order or a vehicle is for, or from which it repeats on `days`.
    pub date: Option<Date>,
    pub days: Option<Weekdays>,
    /// This is not logged.
    pub source: Source,
    /// Set on an event that comes from a log.
    pub resolved: Option<Resolved>,
}

/// What an event was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Message,
    /// A row of a table, which changes an order that it would otherwise add twice.
    Row,
    /// A row with times of day and no date, read before any day.
    RowForNextDay,
    /// A row that says how its order stands. A visit then names no vehicle.
    Status,
}

impl Event {
    pub fn is_row(&self) -> bool {
        self.source != Source::Message
    }

    pub fn new(body: Body) -> Self {
        Self { line: 1, id: None, time_s: None, body, date: None, days: None, source: Source::Message, resolved: None }
    }
}

/// An event's type with its fields. Vehicles and shipments go by label.
#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    DayStarted { request: Box<pb::OptimizeToursRequest>, carry_over: Option<bool> },
    ShipmentAdded(Terms),
    ShipmentChanged(Terms),
    ShipmentCancelled { shipment: String },
    Visit(Visit),
    BreakTaken { vehicle: String, start_s: Option<i64> },
    VehicleDeparted { vehicle: String },
    VehicleFinished { vehicle: String },
    VehiclePosition { vehicle: String, site: Site },
    VehicleDelayed { vehicle: String, delay_s: i64 },
    VehicleBrokeDown { vehicle: String, site: Option<Site> },
    VehicleAdded(Box<pb::Vehicle>),
    VehicleChanged(Box<pb::Vehicle>),
    ShipmentPinned { shipment: String, vehicle: Option<String> },
    RouteLocked { vehicle: Option<String>, level: LockLevel, visits: Option<usize> },
    PlanRenewed,
    Tick,
    ShipmentMoved { shipment: String },
    VehicleCancelled { vehicle: String },
}

/// An order as it is placed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    pub shipment: Box<pb::Shipment>,
    pub allowed_vehicles: Vec<String>,
    pub details: Details,
}

/// What an order has that Google's model lacks. It is stored and logged, so its fields are for good.
#[derive(Clone, PartialEq, Serialize, Deserialize, prost::Message)]
#[serde(default, deny_unknown_fields)]
pub struct Details {
    /// In place of a `displayName`, which has a limit on its length.
    #[prost(string, tag = "1")]
    #[serde(skip_serializing_if = "String::is_empty")]
    pub name: String,
    #[prost(string, tag = "2")]
    #[serde(skip_serializing_if = "String::is_empty")]
    pub phone: String,
    #[prost(string, tag = "3")]
    #[serde(skip_serializing_if = "String::is_empty")]
    pub notes: String,
    /// If it is too large for any one trip, it is cut into parts.
    #[prost(bool, tag = "4")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub split: bool,
}

/// A driver's report of a stop.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    pub vehicle: String,
    pub shipment: String,
    pub kind: Option<VisitKind>,
    pub start_s: Option<i64>,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Started,
    Completed,
    Failed { retry_s: Option<i64> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum VisitKind {
    Pickup,
    Delivery,
}

impl VisitKind {
    pub fn of(visit: &pb::shipment_route::Visit) -> Self {
        if visit.is_pickup { Self::Pickup } else { Self::Delivery }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Pickup { "pickup" } else { "delivery" }
    }

    /// A shipment's alternatives for a visit of this kind.
    pub fn visits(self, shipment: &pb::Shipment) -> &[pb::shipment::VisitRequest] {
        if self == Self::Pickup { &shipment.pickups } else { &shipment.deliveries }
    }

    pub fn visits_mut(self, shipment: &mut pb::Shipment) -> &mut Vec<pb::shipment::VisitRequest> {
        if self == Self::Pickup { &mut shipment.pickups } else { &mut shipment.deliveries }
    }
}

/// How much of a route a dispatcher fixes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LockLevel {
    #[default]
    None,
    Vehicle,
    Order,
    Sequence,
}

impl LockLevel {
    pub const ALL: [Self; 4] = [Self::Sequence, Self::Order, Self::Vehicle, Self::None];

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Vehicle => "vehicle",
            Self::Order => "order",
            Self::Sequence => "sequence",
        }
    }
}

/// What an event meant in view of the plan and the settings of its moment. With it, replay needs neither.
/// This is stored: a field may be added, and none changed.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Resolved {
    /// The day's clock once the event has happened.
    pub now: i64,
    /// It went to the book, and changes nothing in the day.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_booked: bool,
    /// The vehicles that have left since the event before.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub departures: Vec<Leaving>,
    /// Which of the visit's alternatives was made.
    pub alternative: Option<usize>,
    /// The place of a visit that the order itself does not have.
    pub site: Option<Site>,
    /// The depot at which, as the report shows, the vehicle had made `stops`.
    pub depot: Option<Site>,
    /// The report named no `kind`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_kind_guessed: bool,
    /// A delay as the earliest start of the next stop, or the earliest departure if there is none.
    pub until: Option<i64>,
    /// The stops that are locked, the one that is delayed, or those at `depot`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stops: Vec<(String, VisitKind)>,
    /// The locks on every vehicle, or what a new day had in the book.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assignments: Vec<Assignment>,
    /// By label, of the orders that have joined a new day.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub details: BTreeMap<String, Details>,
}

/// A departure, with the delivery-only loads that go along.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leaving {
    pub vehicle: String,
    /// `None` where it is inferred from a later report.
    pub time: Option<i64>,
    pub carries: Vec<String>,
    /// The latest start that is promised for each of its customers' visits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub promises: Vec<(String, VisitKind, i64)>,
}

impl Body {
    /// The event's `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::DayStarted { .. } => "day_started",
            Self::ShipmentAdded(_) => "shipment_added",
            Self::ShipmentChanged(_) => "shipment_changed",
            Self::ShipmentCancelled { .. } => "shipment_cancelled",
            Self::Visit(Visit { outcome: Outcome::Started, .. }) => "visit_started",
            Self::Visit(Visit { outcome: Outcome::Completed, .. }) => "visit_completed",
            Self::Visit(Visit { outcome: Outcome::Failed { .. }, .. }) => "visit_failed",
            Self::BreakTaken { .. } => "break_taken",
            Self::VehicleDeparted { .. } => "vehicle_departed",
            Self::VehicleFinished { .. } => "vehicle_finished",
            Self::VehiclePosition { .. } => "vehicle_position",
            Self::VehicleDelayed { .. } => "vehicle_delayed",
            Self::VehicleBrokeDown { .. } => "vehicle_broke_down",
            Self::VehicleAdded(_) => "vehicle_added",
            Self::VehicleChanged(_) => "vehicle_changed",
            Self::ShipmentPinned { .. } => "shipment_pinned",
            Self::RouteLocked { .. } => "route_locked",
            Self::PlanRenewed => "plan_renewed",
            Self::Tick => "tick",
            Self::ShipmentMoved { .. } => "shipment_moved",
            Self::VehicleCancelled { .. } => "vehicle_cancelled",
        }
    }

    /// The label of the vehicle that it is about.
    pub fn vehicle(&self) -> Option<&str> {
        match self {
            Self::Visit(Visit { vehicle, .. })
            | Self::BreakTaken { vehicle, .. }
            | Self::VehicleDeparted { vehicle }
            | Self::VehicleCancelled { vehicle }
            | Self::VehicleFinished { vehicle }
            | Self::VehiclePosition { vehicle, .. }
            | Self::VehicleDelayed { vehicle, .. }
            | Self::VehicleBrokeDown { vehicle, .. } => Some(vehicle),
            Self::VehicleAdded(vehicle) | Self::VehicleChanged(vehicle) => Some(&vehicle.label),
            Self::ShipmentPinned { vehicle, .. } | Self::RouteLocked { vehicle, .. } => vehicle.as_deref(),
            _ => None,
        }
    }

    /// The label of the shipment that it is about.
    pub fn shipment(&self) -> Option<&str> {
        match self {
            Self::ShipmentAdded(terms) | Self::ShipmentChanged(terms) => Some(&terms.shipment.label),
            Self::ShipmentCancelled { shipment }
            | Self::ShipmentMoved { shipment }
            | Self::Visit(Visit { shipment, .. })
            | Self::ShipmentPinned { shipment, .. } => Some(shipment),
            _ => None,
        }
    }
}
