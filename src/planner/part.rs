//! One vehicle's part of a plan. It is stored, so the field numbers are for good.

use serde::Serialize;

use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::shipment_route::Visit;
use crate::api::time::{seconds, unix_s};
use crate::api::{Shared, pb};
use crate::day::loads::shown;
use crate::day::{PlannedVisit, VisitKind};
use crate::engine::Purpose;
use crate::travel::Place;

/// A vehicle's share of the request, and its route. Where its shipments name vehicles, they do so by the day's indices.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Part {
    /// With the rules that its route keeps, which may be wider than those of the day.
    #[prost(message, required, tag = "1")]
    pub vehicle: pb::Vehicle,
    #[prost(message, repeated, tag = "2")]
    pub entries: Vec<Entry>,
    /// Its shipment indices are into `entries`. Until it is solved, only facts have times.
    #[prost(message, required, tag = "3")]
    pub route: pb::ShipmentRoute,
    #[prost(message, required, tag = "4")]
    pub note: RouteNote,
    /// What its route breaks of the day's rules.
    #[prost(message, repeated, tag = "5")]
    pub late: Vec<Late>,
}

/// A shipment of the request: an order, one ride of an order's goods, or a helper.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Entry {
    #[prost(message, required, tag = "1")]
    pub shipment: Shared<pb::Shipment>,
    #[prost(message, required, tag = "2")]
    pub note: EntryNote,
}

/// What a shipment of the request stands for.
#[derive(Clone, Copy, PartialEq, prost::Message)]
pub struct EntryNote {
    #[prost(enumeration = "Role", tag = "1")]
    pub role: i32,
    #[prost(uint32, optional, tag = "2")]
    pub order: Option<u32>,
    /// The order's revision.
    #[prost(uint32, tag = "3")]
    pub revision: u32,
    /// Its pickup is at the depot or at another vehicle, and is none of the order's own.
    #[prost(bool, tag = "4")]
    pub has_helper_pickup: bool,
    /// Nobody reported its pickup.
    #[prost(bool, tag = "6")]
    pub is_pickup_inferred: bool,
    /// Its pickup is no stop, and only puts goods on board that the vehicle left with.
    #[prost(bool, tag = "7")]
    pub is_on_board_from_start: bool,
    /// Its goods come from another vehicle.
    #[prost(bool, tag = "8")]
    pub is_from_vehicle: bool,
    /// Its goods wait at the depot and it has no pickup, so only a vehicle that has not left can take it.
    #[prost(bool, tag = "9")]
    pub needs_vehicle_in_yard: bool,
    /// It has no window left today.
    #[prost(bool, tag = "10")]
    pub is_excluded: bool,
    /// Its delivery is at a depot, and is none of the order's own.
    #[prost(bool, tag = "11")]
    pub has_helper_delivery: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum Role {
    /// An order, or its last ride.
    Order = 0,
    /// A ride that ends where another vehicle takes the goods.
    Handover = 1,
    /// A visit that was made in vain.
    Failed = 2,
    /// Where a vehicle was, or stands waiting.
    Position = 3,
    /// Goods that only ride back.
    Return = 4,
}

/// Where a vehicle stood in its route when the plan was made.
#[derive(Clone, PartialEq, prost::Message)]
pub struct RouteNote {
    #[prost(bool, tag = "1")]
    pub has_left: bool,
    /// This many visits are frozen.
    #[prost(uint32, tag = "2")]
    pub facts: u32,
    /// So many more are committed, or locked in sequence.
    #[prost(uint32, tag = "3")]
    pub held: u32,
    /// It is on its way to the first of those.
    #[prost(bool, tag = "4")]
    pub is_heading: bool,
    /// When its drive to the next stop began, or begins.
    #[prost(int64, tag = "5")]
    pub set_off_s: i64,
    /// The event that first told of its latest visit.
    #[prost(uint64, tag = "6")]
    pub last_report: u64,
    /// That visit has not ended.
    #[prost(bool, tag = "7")]
    pub is_serving: bool,
    /// For each break of the route, the vehicle's own break request, or -1.
    #[prost(sint32, repeated, tag = "8")]
    pub break_requests: Vec<i32>,
    /// What now was, and the last event that it knows.
    #[prost(int64, tag = "10")]
    pub time_s: i64,
    #[prost(uint64, tag = "11")]
    pub last_event: u64,
    /// The first second at which it must be built again, whatever happens.
    #[prost(int64, optional, tag = "12")]
    pub stale_s: Option<i64>,
    /// The first second at which its times are out of date: it leaves, or an unreported visit should be over.
    #[prost(int64, optional, tag = "13")]
    pub due_s: Option<i64>,
    /// This many breaks have begun.
    #[prost(uint32, tag = "14")]
    pub begun_breaks: u32,
    /// It has come to a halt, so its end is a fact.
    #[prost(bool, tag = "15")]
    pub has_ended: bool,
    /// Its group of the injected constraint.
    #[prost(message, repeated, tag = "16")]
    pub relaxations: Vec<Relaxation>,
    /// The delays that its tags stand for.
    #[prost(message, repeated, tag = "17")]
    pub delays: Vec<pb::TransitionAttributes>,
    /// Why the last resort closed it and set its rules aside; empty as a rule.
    #[prost(string, tag = "18")]
    pub last_resort: String,
    /// Its open visits in their order before its latest report: twice the order's index, plus one for a delivery.
    #[prost(uint32, repeated, tag = "19")]
    pub visits_before_report: Vec<u32>,
    /// The newest day of those whose times at doors it was built with; 0 for none.
    #[prost(uint64, tag = "20")]
    pub learned_day: u64,
    /// When loading must begin, for a vehicle that waits in the yard.
    #[prost(int64, optional, tag = "21")]
    pub load_by_s: Option<i64>,
}

/// One hard rule that is not kept.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Late {
    #[prost(string, tag = "1")]
    pub vehicle: String,
    /// `None` for a rule of the vehicle's own.
    #[prost(string, optional, tag = "2")]
    pub shipment: Option<String>,
    /// Zero for a rule that is not about time.
    #[prost(int64, tag = "3")]
    pub seconds: i64,
    /// `pickup`, `delivery`, `rideTime`, `shiftStart`, `shiftEnd`, `break`, `breakFrequency`, `routeDuration`,
    /// `travelDuration`, `distance`, `load`, `precedence`, `shipmentType`, `unloading` or `promise`.
    #[prost(string, tag = "4")]
    pub rule: String,
    /// Metres, or units of `load_type`.
    #[prost(int64, optional, tag = "5")]
    pub amount: Option<i64>,
    #[prost(string, optional, tag = "6")]
    pub load_type: Option<String>,
    /// The visit has been made.
    #[prost(bool, tag = "7")]
    pub done: bool,
}

/// For [`RouteNote::visits_before_report`].
pub fn visit_code(order: usize, kind: VisitKind) -> u32 {
    2 * order as u32 + kind as u32
}

impl Role {
    /// It stands for what is left of its order, which no other shipment does.
    pub fn is_last(self) -> bool {
        matches!(self, Self::Order | Self::Return)
    }
}

impl Serialize for Late {
    /// A load is in its users' own unit.
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { vehicle, shipment, seconds, rule, done, .. } = self;
        let mut all = serde_json::json!({"vehicle": vehicle, "shipment": shipment, "seconds": seconds, "rule": rule, "done": done});
        if let Some((load_type, amount)) =
            self.amount.map(|amount| shown(self.load_type.as_deref().unwrap_or_default(), amount))
        {
            all["amount"] = amount.into();
            self.load_type.iter().for_each(|_| all["loadType"] = load_type.clone().into());
        }
        all.serialize(serializer)
    }
}

impl Late {
    /// For comparing plans: its seconds or its amount, and at least 1.
    pub fn weight(&self) -> i64 {
        (self.seconds + self.amount.unwrap_or(0)).max(1)
    }
}

impl EntryNote {
    pub fn purpose(self, kind: VisitKind) -> Purpose {
        match kind {
            _ if self.role() == Role::Position => Purpose::Standing,
            VisitKind::Pickup if self.is_on_board_from_start => Purpose::Standing,
            VisitKind::Pickup if self.has_helper_pickup && !self.is_from_vehicle => Purpose::Loading,
            VisitKind::Delivery if self.role() == Role::Handover => Purpose::Standing,
            VisitKind::Delivery if self.has_helper_delivery => Purpose::Unloading,
            _ => Purpose::Work,
        }
    }
}

impl Entry {
    pub fn purpose(&self, visit: &Visit) -> Purpose {
        self.note.purpose(VisitKind::of(visit))
    }

    pub fn order(&self) -> Option<usize> {
        self.note.order.map(|order| order as usize)
    }

    pub fn asked(&self, visit: &Visit) -> &VisitRequest {
        &VisitKind::of(visit).visits(&self.shipment)[visit.visit_request_index as usize]
    }
}

impl Part {
    pub fn visits(&self) -> impl DoubleEndedIterator<Item = (&Visit, &Entry)> + ExactSizeIterator + Clone {
        self.route.visits.iter().map(|visit| (visit, &self.entries[visit.shipment_index as usize]))
    }

    /// The visits after the frozen ones.
    pub fn open(&self) -> impl DoubleEndedIterator<Item = (&Visit, &Entry)> + ExactSizeIterator + Clone {
        self.visits().skip(self.note.facts as usize)
    }

    pub fn open_visits(&self) -> impl Iterator<Item = PlannedVisit> {
        self.open().filter_map(|(visit, entry)| {
            Some(PlannedVisit {
                order: entry.order()?,
                kind: VisitKind::of(visit),
                alternative: visit.visit_request_index as usize,
                revision: entry.note.revision,
                is_unloading: entry.purpose(visit) == Purpose::Unloading,
                time_s: unix_s(visit.start_time),
            })
        })
    }

    /// Whether the visit at this position is made at the same stop as the one before it.
    pub fn stays_for(&self, position: usize) -> bool {
        let place = |position: usize| {
            let visit = self.route.visits.get(position)?;
            Some(Place::arrival(self.entries[visit.shipment_index as usize].asked(visit)))
        };
        let is_still = |leg: &pb::shipment_route::Transition| {
            seconds(leg.travel_duration) == 0 && leg.travel_distance_meters == 0.0
        };
        self.route.transitions.get(position).is_some_and(is_still)
            && position.checked_sub(1).and_then(place).zip(place(position)).is_some_and(|(a, b)| {
                a.point == b.point && (a.point.is_some() || a.tags.iter().any(|tag| b.tags.contains(tag)))
            })
    }

    pub fn has_depot_calls(&self) -> bool {
        self.open().any(|(visit, entry)| entry.purpose(visit).is_at_depot())
    }

    /// Whether two parts have the same open visits in the same order, at whatever times.
    pub fn has_same_visits(&self, other: &Self) -> bool {
        let untimed = |visit: PlannedVisit| PlannedVisit { time_s: None, ..visit };
        self.open_visits().map(untimed).eq(other.open_visits().map(untimed))
    }
}
