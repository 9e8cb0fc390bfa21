//! What a depot reports.

use serde::{Deserialize, Serialize};

use crate::api::{LatLng, pb};
use crate::day::address::AddressMatch;
use crate::day::site::Site;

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
    RouteSet { vehicle: String, shipments: Vec<String> },
    EventRetracted(EventName),
    PlanRenewed,
    Tick,
    ShipmentMoved { shipment: String },
    VehicleCancelled { vehicle: String },
    AddressLocated { address: String, location: LatLng },
}

/// An earlier event's number or `id`. Where it could be either, the way that it is written decides.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum EventName {
    Number(u64),
    Text(String),
}

/// An order as it is placed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    pub shipment: Box<pb::Shipment>,
    pub allowed_vehicles: Vec<String>,
    /// Of its last visit. It is looked up before the event is judged, and is not logged.
    pub address: String,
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
    /// Those of its addresses that the map has not found to the house.
    #[prost(message, repeated, tag = "5")]
    #[serde(rename = "addressMatches", skip_serializing_if = "Vec::is_empty")]
    pub address_matches: Vec<AddressMatch>,
}

/// A driver's report of a stop.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    pub vehicle: String,
    pub shipment: String,
    pub kind: Option<VisitKind>,
    pub start_s: Option<i64>,
    pub outcome: Outcome,
    /// Why it failed.
    pub reason: String,
}

impl Visit {
    pub fn new(vehicle: &str, shipment: &str, outcome: Outcome) -> Self {
        let (vehicle, shipment) = (vehicle.into(), shipment.into());
        Self { vehicle, shipment, kind: None, start_s: None, outcome, reason: String::new() }
    }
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
            Self::RouteSet { .. } => "route_set",
            Self::EventRetracted(_) => "event_retracted",
            Self::PlanRenewed => "plan_renewed",
            Self::Tick => "tick",
            Self::ShipmentMoved { .. } => "shipment_moved",
            Self::VehicleCancelled { .. } => "vehicle_cancelled",
            Self::AddressLocated { .. } => "address_located",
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
            | Self::RouteSet { vehicle, .. }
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
