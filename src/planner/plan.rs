//! A plan as it is published. Its messages are stored, so their field numbers are for good.

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_with::skip_serializing_none;

use super::part::{Entry, Late, Part};
use crate::api::pb::optimize_tours_response::Metrics;
use crate::api::time::{self, DAY_S, unix_s};
use crate::api::{Shared, pb};
use crate::day::{Cause, PlannedCall, PlannedVisit, PublishedPlan, RouteTotals, Settings, Site, VisitKind};
use crate::engine;
use crate::travel::{Place, Shortfall};

/// Every part has been checked. A clone shares all the parts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub version: u64,
    /// What now was.
    pub time_s: i64,
    /// The `day_started` of its day.
    pub first_event: u64,
    pub last_event: u64,
    pub renewal: Renewal,
    /// The working time beyond which a vehicle pays for balance; 0 for none.
    pub(super) fair_share_s: i64,
    /// Against the plan that was published before it.
    pub changes: Vec<Change>,
    /// About its travel, of which the planner knows nothing.
    pub warnings: Vec<Warning>,
    /// Why a try at a better plan failed while this one was made. It is not stored.
    pub failed_trial: Option<String>,
    /// Its request without vehicles, shipments, matrices and routes. Precedence rules name orders by index.
    pub(super) frame: Shared<pb::OptimizeToursRequest>,
    /// By vehicle.
    pub(super) parts: Vec<SharedPart>,
    pub(super) unplanned: Shared<UnplannedList>,
    /// The request and response of a plan that was stored whole, in format 1.
    pub(super) as_stored: Option<Arc<(pb::OptimizeToursRequest, pb::OptimizeToursResponse)>>,
}

/// The latest reason for a search in which change is free: a new day, `plan_renewed`, or growth.
#[derive(Clone, Copy, PartialEq, prost::Message)]
pub struct Renewal {
    /// The last event when that reason arose.
    #[prost(uint64, tag = "1")]
    pub event: u64,
    /// The last event of the plan before. Orders that were known by then outrank later ones.
    #[prost(uint64, tag = "2")]
    pub known_event: u64,
    /// How many orders that search has seen.
    #[prost(uint64, tag = "3")]
    pub orders: u64,
    /// The reason was growth in small steps, so more orders are likely to follow.
    #[prost(bool, tag = "4")]
    pub is_filling: bool,
}

/// One difference between two plans.
#[skip_serializing_none]
#[derive(Clone, PartialEq, Serialize, prost::Message)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    /// Of a shipment: `planned`, `moved`, `displaced` (it had a place and has lost it), `unplanned` (new, and has
    /// none), `removed`, `late`, `on_time`. Of a vehicle: `reordered`, `retimed`. Of the whole plan: `new_day`.
    #[prost(string, tag = "1")]
    pub kind: String,
    #[prost(string, optional, tag = "2")]
    pub shipment: Option<String>,
    #[prost(string, optional, tag = "3")]
    pub vehicle: Option<String>,
    /// The vehicle that had the shipment.
    #[prost(string, optional, tag = "4")]
    pub from_vehicle: Option<String>,
    /// The start of the shipment's last visit.
    #[prost(int64, optional, tag = "5")]
    #[serde(rename = "eta", serialize_with = "time::serialize_optional")]
    pub eta_s: Option<i64>,
    /// The lateness; or the largest shift of a stop, negative if it is now earlier.
    #[prost(sint64, optional, tag = "6")]
    pub seconds: Option<i64>,
    #[prost(message, required, tag = "7")]
    pub cause: Cause,
    /// The search that followed its cause has found it.
    #[prost(bool, tag = "8")]
    pub improved: bool,
}

#[derive(Clone, PartialEq, prost::Message)]
pub struct Warning {
    #[prost(enumeration = "Shortfall", tag = "1")]
    pub kind: i32,
    /// The label of the shipment that it is about, if any.
    #[prost(string, tag = "2")]
    pub shipment: String,
    #[prost(string, tag = "3")]
    pub text: String,
}

/// The orders that have no place, by index.
#[derive(Clone, PartialEq, prost::Message)]
pub struct UnplannedList {
    #[prost(message, repeated, tag = "1")]
    pub orders: Vec<Unplanned>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub struct Unplanned {
    #[prost(message, required, tag = "1")]
    pub entry: Entry,
    /// From when it was last tried on every vehicle. Its index means nothing.
    #[prost(message, required, tag = "2")]
    pub skipped: pb::SkippedShipment,
}

/// A part, with its route as readers last got it, so that its JSON is written once.
#[derive(Clone, Debug, Default)]
pub(super) struct SharedPart {
    pub part: Shared<Part>,
    pub exported: Arc<Mutex<Option<Shared<pb::ShipmentRoute>>>>,
}

impl SharedPart {
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(&*self.part, &*other.part)
    }
}

impl From<Part> for SharedPart {
    fn from(part: Part) -> Self {
        Self { part: part.into(), exported: Arc::default() }
    }
}

impl Deref for SharedPart {
    type Target = Part;

    fn deref(&self) -> &Part {
        &self.part
    }
}

impl PartialEq for SharedPart {
    fn eq(&self, other: &Self) -> bool {
        self.part == other.part
    }
}

impl Plan {
    /// `None` for a vehicle that was added since.
    pub fn part(&self, vehicle: usize) -> Option<&Part> {
        self.parts.get(vehicle).map(|part| &**part)
    }

    pub fn parts(&self) -> impl ExactSizeIterator<Item = &Part> + Clone {
        self.parts.iter().map(|part| &**part)
    }

    /// The vehicles whose parts it does not share with `before`.
    pub(super) fn vehicles_changed_since(&self, before: &Self) -> impl Iterator<Item = usize> {
        (0..self.parts.len()).filter(|&id| before.parts.get(id).is_none_or(|old| !old.is(&self.parts[id])))
    }

    pub fn unplanned(&self) -> &[Unplanned] {
        &self.unplanned.orders
    }

    pub fn is_unplanned(&self, order: usize) -> bool {
        self.unplanned().binary_search_by_key(&Some(order), |own| own.entry.order()).is_ok()
    }

    pub fn late(&self) -> impl Iterator<Item = &Late> {
        self.parts().flat_map(|part| &part.late)
    }

    pub fn metrics(&self) -> Metrics {
        let per_hour = self.frame.model.as_ref().map_or(0.0, |model| model.global_duration_cost_per_hour);
        let skipped = self.unplanned().iter().map(|own| &*own.entry.shipment);
        engine::fleet_metrics(self.parts().map(|part| &part.route), skipped, per_hour)
    }

    /// What an administrator should look into: some route is planned without its rules, or a solve has failed.
    pub fn problem(&self) -> Option<String> {
        let mut closed = self.parts().filter(|part| !part.note.last_resort.is_empty());
        let Some(first) = closed.next() else { return self.failed_trial.clone() };
        let (count, cause) = (1 + closed.count(), &first.note.last_resort);
        Some(format!("{count} routes are closed, and planned without their rules: {cause}"))
    }

    pub fn warning_texts(&self) -> Vec<String> {
        self.problem().into_iter().chain(self.warnings.iter().map(|warning| warning.text.clone())).collect()
    }

    fn horizon_end_s(&self) -> i64 {
        self.frame.model.as_ref().map_or(0, |model| time::horizon_s(model).1)
    }

    /// Now, for its request. A day that is left running must not outgrow the solver's range of times.
    pub(super) fn free_from_s(&self) -> i64 {
        self.time_s.min(self.horizon_end_s() + 30 * DAY_S)
    }

    /// When the passing of time alone calls for a new plan. A day after the day's end, it no longer does.
    pub fn due_s(&self, settings: &Settings) -> Option<i64> {
        let due_s = self.parts().filter_map(|part| part.note.due_s).min()?;
        let due_s = due_s.max(self.time_s + settings.refresh.as_secs().max(1));
        (self.time_s <= self.horizon_end_s() + DAY_S).then_some(due_s)
    }

    /// Whether it says anything that `published` does not.
    pub fn is_news_after(&self, published: &Self) -> bool {
        let has_left = |part: &Part| part.note.has_left;
        self.last_event != published.last_event
            || !self.changes.is_empty()
            || !self.parts().map(has_left).eq(published.parts().map(has_left))
            || self.warning_texts() != published.warning_texts()
    }
}

impl PublishedPlan for Plan {
    fn events(&self) -> (u64, u64) {
        (self.first_event, self.last_event)
    }

    fn time_s(&self) -> i64 {
        self.time_s
    }

    fn end_s(&self) -> Option<i64> {
        self.parts().filter_map(|part| unix_s(part.route.vehicle_end_time)).max()
    }

    fn start_s(&self, vehicle: usize) -> Option<i64> {
        unix_s(self.part(vehicle)?.route.vehicle_start_time)
    }

    fn totals(&self, vehicle: usize) -> RouteTotals {
        let Some(metrics) = self.part(vehicle).and_then(|part| part.route.metrics.as_ref()) else {
            return RouteTotals::default();
        };
        let orders: HashSet<_> = self.parts[vehicle].visits().filter_map(|(_, entry)| entry.order()).collect();
        let (meters, seconds) =
            (metrics.travel_distance_meters.round() as u32, time::seconds(metrics.total_duration) as u32);
        RouteTotals { orders: orders.len() as u32, meters, seconds }
    }

    fn open_visits(&self, vehicle: usize) -> Vec<PlannedVisit> {
        self.part(vehicle).into_iter().flat_map(Part::open_visits).collect()
    }

    fn site(&self, vehicle: usize, order: usize, kind: VisitKind) -> Option<Site> {
        let mut open = self.part(vehicle)?.open();
        let (visit, entry) =
            open.find(|(visit, entry)| VisitKind::of(visit) == kind && entry.order() == Some(order))?;
        Some(Site::as_ordered(Place::arrival(entry.asked(visit))))
    }

    fn calls_until(&self, vehicle: usize, order: usize, kind: VisitKind) -> Vec<PlannedCall> {
        let Some(part) = self.part(vehicle) else { return Vec::new() };
        let (mut calls, mut busy_s, mut is_in_call) = (Vec::<PlannedCall>::new(), 0, false);
        for ((visit, entry), position) in part.open().zip(part.note.facts as usize..) {
            let (leg, own) =
                (&part.route.transitions[position], (entry.order().unwrap_or_default(), VisitKind::of(visit)));
            busy_s += [leg.travel_duration, leg.delay_duration, entry.asked(visit).duration]
                .map(time::seconds)
                .iter()
                .sum::<i64>();
            let was_in_call = std::mem::replace(&mut is_in_call, entry.purpose(visit).is_at_depot());
            if is_in_call && !(was_in_call && part.stays_for(position)) {
                let (site, is_next) =
                    (Site::as_ordered(Place::arrival(entry.asked(visit))), position == part.note.facts as usize);
                calls.push(PlannedCall { site, visits: Vec::new(), is_next, approach_s: busy_s, onward_s: 0 });
            }
            calls.last_mut().into_iter().filter(|_| is_in_call).for_each(|call| call.visits.push(own));
            if own == (order, kind) {
                calls.iter_mut().for_each(|call| call.onward_s = busy_s - call.approach_s);
                return calls;
            }
        }
        Vec::new()
    }
}
