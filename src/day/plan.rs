//! A plan as it is published and stored. The field numbers are for good.

use super::changes::Change;
use super::event::Kind;
use super::late::Late;
use super::settings::Settings;
use super::site::Site;
use super::state::{Day, Order, Stop};
use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::shipment_route::Visit;
use crate::api::time::unix_s;
use crate::api::{Shared, pb, prefetch};

/// A checked response, the request that it answers, and what the next plan needs to know of both.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Plan {
    #[prost(uint64, tag = "1")]
    pub version: u64,
    /// What now was.
    #[prost(int64, tag = "2")]
    pub time_s: i64,
    /// The `day_started` of its day.
    #[prost(uint64, tag = "3")]
    pub first_event: u64,
    #[prost(uint64, tag = "4")]
    pub last_event: u64,
    /// Without its matrices.
    #[prost(message, required, tag = "5")]
    pub request: Shared<pb::OptimizeToursRequest>,
    #[prost(message, required, tag = "6")]
    pub response: Shared<pb::OptimizeToursResponse>,
    #[prost(message, repeated, tag = "7")]
    pub late: Vec<Late>,
    /// Against the plan that was published before it.
    #[prost(message, repeated, tag = "8")]
    pub changes: Vec<Change>,
    /// Rules that had to be set aside for there to be a plan at all.
    #[prost(string, repeated, tag = "9")]
    pub warnings: Vec<String>,
    /// By the request's shipments.
    #[prost(message, repeated, tag = "10")]
    pub(super) legs: Vec<LegNote>,
    /// By vehicle.
    #[prost(message, repeated, tag = "11")]
    pub(super) routes: Vec<RouteNote>,
    /// The first second at which it has fallen behind the clock.
    #[prost(int64, optional, tag = "12")]
    pub(super) stale_s: Option<i64>,
}

/// What a shipment of the request stands for.
#[derive(Clone, Copy, PartialEq, prost::Message)]
pub(super) struct LegNote {
    #[prost(enumeration = "Role", tag = "1")]
    pub role: i32,
    #[prost(uint32, optional, tag = "2")]
    pub order: Option<u32>,
    #[prost(uint32, tag = "3")]
    pub revision: u32,
    /// Its pickup is at the depot or at another vehicle, and is none of the order's own.
    #[prost(bool, tag = "4")]
    pub has_helper_pickup: bool,
    /// It may be served after its windows, since its goods would otherwise be stranded.
    #[prost(bool, tag = "5")]
    pub is_overdue: bool,
    /// Nobody reported its pickup.
    #[prost(bool, tag = "6")]
    pub is_pickup_inferred: bool,
    /// Its pickup is no stop, and only puts goods on board that the vehicle left with.
    #[prost(bool, tag = "7")]
    pub is_on_board_from_start: bool,
    /// Its goods come from another vehicle.
    #[prost(bool, tag = "8")]
    pub is_from_vehicle: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub(super) enum Role {
    /// An order, or its last leg.
    Order = 0,
    /// A leg that ends where another vehicle takes the goods.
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
pub(super) struct RouteNote {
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
    /// When its trip to the next stop began, or begins.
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
    /// No order of its stops was found that keeps every rule.
    #[prost(bool, tag = "9")]
    pub is_widened: bool,
}

impl Order {
    /// It was added after the plan was made.
    pub(super) fn is_newer_than(&self, plan: Option<&Plan>) -> bool {
        let added = self.history.first().filter(|_| self.added_s.is_some());
        added.zip(plan).is_some_and(|(added, plan)| added.event > Some(plan.last_event))
    }
}

impl Plan {
    /// When the passing of time alone calls for a new plan: a vehicle leaves, or an unreported visit should be over.
    pub fn due_s(&self, settings: &Settings) -> Option<i64> {
        self.stale_s.map(|stale_s| stale_s.max(self.time_s + settings.refresh.as_secs().max(1)))
    }

    /// Whether it says anything that `published` does not.
    pub fn is_news_after(&self, published: &Self) -> bool {
        let has_left = |note: &RouteNote| note.has_left;
        self.last_event != published.last_event
            || !self.changes.is_empty()
            || !self.routes.iter().map(has_left).eq(published.routes.iter().map(has_left))
    }

    /// Whether an order has lost the place that it had in the plan before.
    pub(super) fn displaces(&self) -> bool {
        self.changes.iter().any(|change| change.kind == "displaced")
    }

    pub(super) fn is_of(&self, day: &Day) -> bool {
        self.first_event == day.first_event && self.last_event <= day.last_event
    }

    pub(super) fn shipments(&self) -> &[Shared<pb::Shipment>] {
        self.request.model.as_ref().map_or(&[], |model| &model.shipments)
    }

    pub(super) fn asked(&self, visit: &Visit) -> &VisitRequest {
        &Kind::of(visit).visits(&self.shipments()[visit.shipment_index as usize])[visit.visit_request_index as usize]
    }

    /// None for a vehicle that was added since.
    pub(super) fn visits(&self, van: usize) -> impl Iterator<Item = (&Visit, &LegNote)> {
        let visits = self.response.routes.get(van).map_or(&[][..], |route| &route.visits);
        visits.iter().for_each(|visit| prefetch::value(&visit.shipment_index));
        visits.iter().map(|visit| (visit, &self.legs[visit.shipment_index as usize]))
    }

    /// The visits after the frozen ones.
    pub(super) fn open_visits(&self, van: usize) -> impl Iterator<Item = (&Visit, &LegNote)> {
        self.visits(van).skip(self.routes.get(van).map_or(0, |note| note.facts as usize))
    }

    pub(super) fn stops(&self, van: usize) -> impl Iterator<Item = Stop> {
        self.open_visits(van).filter_map(|(visit, note)| {
            Some(Stop {
                order: note.order? as usize,
                kind: Kind::of(visit),
                alternative: visit.visit_request_index as usize,
                revision: note.revision,
                time_s: unix_s(visit.start_time),
            })
        })
    }

    /// How many of a vehicle's first stops only load it at `start`, where it stands anyway.
    pub(super) fn pickups_at_start(&self, van: usize, start: &Site) -> usize {
        let is_at_start = |(visit, note): &(&Visit, &LegNote)| {
            visit.is_pickup && note.has_helper_pickup && Site::of_pickup(self.asked(visit)) == *start
        };
        self.open_visits(van).take_while(is_at_start).count()
    }

    /// The legs that have no place.
    pub(super) fn skipped(&self) -> impl Iterator<Item = (usize, &LegNote)> {
        self.response
            .skipped_shipments
            .iter()
            .map(|skipped| (skipped.index as usize, &self.legs[skipped.index as usize]))
    }
}
