//! An order, and the visits that have been reported for it.

use std::sync::Arc;

use super::cause::Cause;
use super::event::{Details, Outcome, Terms, VisitKind};
use super::site::Site;
use super::windows::last_second;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{seconds, unix_s};
use crate::api::{Shared, pb};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Order {
    /// As ordered: lateness is measured against this.
    pub shipment: Shared<pb::Shipment>,
    pub details: Details,
    /// Its `costsPerVehicle` named every vehicle that there was when it was placed.
    pub prices_whole_fleet: bool,
    /// `None` for an order of the day's request.
    pub added_s: Option<i64>,
    /// Goes up when a planned stop stops being the same stop: a new address, a failed attempt.
    pub revision: u32,
    pub is_cancelled: bool,
    /// A part that was cancelled by its own label. No new cut brings it back, until its whole is changed.
    pub is_withdrawn: bool,
    /// It was never ordered, and only keeps its index from others. It counts as cancelled.
    pub is_retracted: bool,
    /// Failures that were reported before this event say nothing about the present terms.
    pub renewed_at_event: u64,
    pub pinned_to: Option<usize>,
    /// The vehicle and the number of the latest `route_set` that named it.
    pub set_on: Option<(usize, u64)>,
    /// The vehicle that left with it.
    pub loaded_on: Option<usize>,
    /// By kind: the call at a depot at which it was loaded for a later trip, and that at which it was unloaded.
    pub depot_calls: [Option<Arc<DepotCall>>; 2],
    /// By kind: the latest start that its customer was promised.
    pub promised_s: [Option<i64>; 2],
    /// The orders that it is cut into, which are served in its place; and for such a part, the whole.
    pub parts: Vec<usize>,
    pub whole: Option<usize>,
    /// In time order, a pickup before a delivery of the same second.
    pub reports: Vec<Report>,
    pub history: Vec<Arc<Cause>>,
}

/// A vehicle has been at a depot.
#[derive(Clone, Debug, PartialEq)]
pub struct DepotCall {
    pub vehicle: usize,
    pub site: Site,
    /// Its own, if it `is_reported`. Else those of the first report after it.
    pub time_s: i64,
    pub event: u64,
    pub is_reported: bool,
}

/// A reported visit.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub vehicle: usize,
    pub kind: VisitKind,
    pub is_kind_guessed: bool,
    pub outcome: Outcome,
    pub reason: String,
    /// `None` for a pickup that the order itself does not have.
    pub alternative: Option<usize>,
    /// As it stood then; the order may change later.
    pub visit: VisitRequest,
    pub planned_s: i64,
    /// At least one of the two is known.
    pub start_s: Option<i64>,
    pub end_s: Option<i64>,
    /// The event that first told of it.
    pub event: u64,
}

impl Report {
    /// The time by which visits are put in order.
    pub fn time_s(&self) -> i64 {
        self.start_s.or(self.end_s).unwrap_or_default()
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.outcome, Outcome::Failed { .. })
    }
}

impl Order {
    pub fn label(&self) -> &str {
        &self.shipment.label
    }

    pub fn name(&self) -> &str {
        if self.details.name.is_empty() { &self.shipment.display_name } else { &self.details.name }
    }

    /// `terms` are settled.
    pub fn has_terms(&self, terms: &Terms) -> bool {
        *self.shipment == *terms.shipment && self.details == terms.details
    }

    pub fn visits(&self) -> impl Iterator<Item = &VisitRequest> {
        self.shipment.pickups.iter().chain(&self.shipment.deliveries)
    }

    pub fn has(&self, kind: VisitKind) -> bool {
        !kind.visits(&self.shipment).is_empty()
    }

    pub fn has_load(&self) -> bool {
        let of_visits = self.visits().flat_map(|visit| visit.load_demands.values());
        self.shipment.load_demands.values().chain(of_visits).any(|load| load.amount != 0)
    }

    /// Its goods start the day at the depot.
    pub fn is_depot_load(&self) -> bool {
        !self.has(VisitKind::Pickup) && self.has_load()
    }

    /// A promise lapses with a visit in vain.
    pub fn promise_s(&self, kind: VisitKind) -> Option<i64> {
        self.promised_s[kind as usize].filter(|_| !self.reports.iter().any(Report::has_failed))
    }

    /// Its goods end the day at the depot.
    pub fn is_collection(&self) -> bool {
        !self.has(VisitKind::Delivery) && self.has_load()
    }

    /// No delivery can start before this.
    pub fn opens_s(&self) -> Option<i64> {
        self.shipment.deliveries.iter().map(|visit| unix_s(visit.time_windows.first()?.start_time)).min().flatten()
    }

    /// After this, one of its visits can no longer start on time.
    pub fn closes_s(&self) -> Option<i64> {
        let closes_s = |kind: VisitKind| {
            kind.visits(&self.shipment).iter().map(|visit| last_second(&visit.time_windows).unwrap_or(i64::MAX)).max()
        };
        let first_s = [VisitKind::Pickup, VisitKind::Delivery].into_iter().filter_map(closes_s).min();
        first_s.filter(|&closes_s| closes_s < i64::MAX)
    }

    /// The event that added it; `None` for an order of the day's request.
    pub fn added_event(&self) -> Option<u64> {
        self.history.first().filter(|_| self.added_s.is_some())?.event
    }

    /// What it costs on a vehicle that its costs do not name. If they named them all, a new one is no bargain.
    pub fn cost_on_new_vehicle(&self) -> f64 {
        self.shipment.costs_per_vehicle.iter().copied().filter(|_| self.prices_whole_fleet).fold(0.0, f64::max)
    }
}

/// How long a vehicle spends on a visit.
pub fn service_s(vehicle: &pb::Vehicle, visit: &VisitRequest) -> i64 {
    let extras = visit.visit_types.iter().filter_map(|name| vehicle.extra_visit_duration_for_visit_type.get(name));
    seconds(visit.duration) + extras.map(|extra| extra.seconds).sum::<i64>()
}

/// They count from the order's own pickup to its own delivery, so they go where either is replaced.
pub fn clear_ride_limits(shipment: &mut pb::Shipment) {
    shipment.pickup_to_delivery_time_limit = None;
    shipment.pickup_to_delivery_absolute_detour_limit = None;
    shipment.pickup_to_delivery_relative_detour_limit = None;
}
