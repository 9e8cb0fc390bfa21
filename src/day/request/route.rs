//! One vehicle's route while the request is built, and its place in the injected constraint.

use super::Call;
use super::history::Fact;
use crate::api::pb::injected_solution_constraint::ConstraintRelaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::relaxation::Level;
use crate::api::pb::shipment_route::{Break, Visit};
use crate::api::time::{duration, timestamp};
use crate::api::{Shared, pb, prefetch};
use crate::day::event::Kind;
use crate::day::plan::RouteNote;

#[derive(Default)]
pub(super) struct Route {
    pub note: RouteNote,
    /// When it left, or else the earliest that it may.
    pub start_s: i64,
    /// Frozen, for a vehicle that has come to a halt.
    pub end_s: Option<i64>,
    pub facts: Vec<Fact>,
    /// Goods that it gives up where it came to a halt.
    pub left_behind: Vec<Call>,
    /// Start and end of the breaks that are taken or under way.
    pub fixed_breaks: Vec<(i64, i64)>,
    /// The first `note.held` keep their places.
    pub open: Vec<Open>,
    /// Legs that it must serve, whether or not they are in `open` yet.
    pub promised: Vec<usize>,
    /// No open visit starts earlier.
    pub floor_s: i64,
    /// It takes no visit beyond the held ones.
    pub is_closed: bool,
    /// It is in use whatever the search finds.
    pub is_bound: bool,
    pub is_overloaded: bool,
}

/// A visit that is still to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Open {
    pub call: Call,
    /// Its start in the plan before.
    pub planned_s: Option<i64>,
    /// It keeps its order among the others of its kind.
    pub is_ordered: bool,
    /// Another visit must come first, and cannot before this.
    pub floor_s: i64,
    /// Its start in the witness.
    pub witnessed_s: Option<i64>,
}

impl Open {
    pub fn new(call: Call, planned_s: Option<i64>) -> Self {
        Self { call, planned_s, is_ordered: false, floor_s: 0, witnessed_s: None }
    }
}

impl Route {
    /// When the last fact ends.
    pub fn free_s(&self) -> i64 {
        self.facts.last().map_or(self.start_s, |fact| fact.end_s)
    }

    pub fn held(&self) -> usize {
        self.note.held as usize
    }

    pub fn ordered_visits(&self) -> usize {
        self.open.iter().rposition(|open| open.is_ordered).map_or(0, |last| self.facts.len() + last + 1)
    }

    /// Only facts have times. `earlier` is the vehicle's route in another request, with that request's shipments.
    pub fn injected(
        &self,
        van: usize,
        model: &pb::ShipmentModel,
        earlier: Option<(&Shared<pb::ShipmentRoute>, &[Shared<pb::Shipment>])>,
    ) -> Option<Shared<pb::ShipmentRoute>> {
        if self.facts.is_empty() && self.open.is_empty() {
            return None;
        }
        let facts = self.facts.iter().map(|fact| (fact.call, timestamp(fact.start_s)));
        let calls = facts.chain(self.open.iter().map(|open| (open.call, None)));
        let fixed = |&(start_s, end_s): &(i64, i64)| Break {
            start_time: timestamp(start_s),
            duration: duration(end_s - start_s),
        };
        let bare = pb::ShipmentRoute {
            vehicle_index: van as i32,
            vehicle_label: model.vehicles[van].label.clone(),
            vehicle_start_time: timestamp(self.start_s).filter(|_| self.note.has_left),
            vehicle_end_time: self.end_s.and_then(timestamp),
            breaks: self.fixed_breaks.iter().map(fixed).collect(),
            ..Default::default()
        };
        earlier.iter().for_each(|(known, _)| prefetch::slice(&known.visits));
        if let Some((known, shipments)) = earlier
            && (&known.vehicle_label, known.vehicle_start_time, known.vehicle_end_time, &known.breaks)
                == (&bare.vehicle_label, bare.vehicle_start_time, bare.vehicle_end_time, &bare.breaks)
            && known.visits.iter().map(|visit| (Call::of(visit), visit.start_time)).eq(calls.clone())
            && calls.clone().all(|(call, _)| shipments[call.leg] == model.shipments[call.leg])
        {
            return Some(known.clone());
        }
        let visits = calls.map(|(call, start_time)| Visit {
            shipment_index: call.leg as i32,
            is_pickup: call.kind == Kind::Pickup,
            visit_request_index: call.alternative as i32,
            shipment_label: model.shipments[call.leg].label.clone(),
            start_time,
            ..Default::default()
        });
        Some(pb::ShipmentRoute { visits: visits.collect(), ..bare }.into())
    }

    /// `None` where the default group will do.
    pub fn relaxations(&self, van: usize, now_s: i64) -> Option<ConstraintRelaxation> {
        let mut relaxations = Vec::new();
        if self.end_s.is_none() && (self.held() > 0 || self.is_closed) {
            let first = if self.note.has_left { self.facts.len() + 1 } else { 0 };
            relaxations.push(relaxation(Level::RelaxVisitTimesAfterThreshold, first, self.floor_s));
        }
        if !self.is_closed {
            let first = self.facts.len() + self.held() + 1;
            relaxations.push(relaxation(Level::RelaxAllAfterThreshold, first, self.floor_s.max(now_s)));
        }
        (self.note.has_left || self.held() > 0)
            .then(|| ConstraintRelaxation { relaxations, vehicle_indices: vec![van as i32] })
    }
}

pub fn all_free_from(now_s: i64) -> ConstraintRelaxation {
    ConstraintRelaxation {
        relaxations: vec![relaxation(Level::RelaxAllAfterThreshold, 0, now_s)],
        vehicle_indices: Vec::new(),
    }
}

/// The vehicle's start is stop 0.
fn relaxation(level: Level, first_stop: usize, from_s: i64) -> Relaxation {
    Relaxation { level: level.into(), threshold_time: timestamp(from_s), threshold_visit_count: first_stop as i32 }
}
