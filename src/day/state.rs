//! The day: what was ordered and what has happened. It holds nothing that a solver decided, and nothing inferred,
//! so the order in which reports arrive does not show in it.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use compact_str::CompactString;

use super::calendar::{Calendar, WorkingHours};
use super::cause::Cause;
use super::log::Log;
use super::order::Order;
use super::published::{PlannedVisit, PublishedPlan};
use super::rejection::Rejection;
use super::settings::{Context, Settings};
use super::site::Site;
use super::vehicle::VehicleState;
use super::windows::last_second;
use crate::api::pb;
use crate::api::time::timestamp;
use crate::travel::Travel;

/// By label. Each new order copies it, which for short labels allocates nothing.
type Indices = foldhash::HashMap<CompactString, usize>;

/// One day of one depot; the default is the time before the first. A clone shares all that it does not change.
#[derive(Clone, Debug, Default)]
pub struct Day {
    /// The number of its `day_started`. Numbers run on from one day to the next.
    pub first_event: u64,
    pub last_event: u64,
    pub clock_s: i64,
    pub opening: Arc<Opening>,
    /// The rules and the vehicles. Its horizon is that in which a new order's windows must lie, and its one
    /// shipment shows validation whether the day is on a map.
    pub model: Arc<pb::ShipmentModel>,
    /// Never removed, so an index names an order for the whole day.
    pub orders: Vec<Arc<Order>>,
    /// By order: the latest event that changed it.
    pub order_events: Vec<u64>,
    pub cancelled_count: usize,
    /// In step with the model's vehicles.
    pub vehicles: Vec<Arc<VehicleState>>,
    pub order_indices: Arc<Indices>,
    /// The orders whose events were retracted. An order that comes under such a label gets the old index.
    pub retracted_indices: Arc<Indices>,
    pub vehicle_indices: Arc<Indices>,
    pub log: Log<Self>,
    /// The latest event.
    pub latest: Arc<Cause>,
    /// The latest `plan_renewed`, or 0.
    pub renewed_event: u64,
    /// The load types that are counted in millionths, and the latest event that added one.
    pub fractional_types: Arc<BTreeSet<String>>,
    pub recounted_event: u64,
    /// By the name of a place: the orders that state a time to stop there, or once did.
    pub stop_time_orders: Arc<foldhash::HashMap<CompactString, Arc<[usize]>>>,
    /// The depots that the vehicles' starts imply, once asked for. It is replaced when a vehicle is described.
    pub implied_depots: Arc<OnceLock<Vec<Site>>>,
}

/// What the day's request settles for good.
#[derive(Debug, Default)]
pub struct Opening {
    pub label: String,
    pub horizon_s: (i64, i64),
    /// Its model, without vehicles and shipments. Precedence rules name orders by index.
    pub rules: pb::ShipmentModel,
    pub travel: Option<Travel>,
    /// The request's objectives have become the costs of its vehicles, and new vehicles get the same.
    pub has_objectives: bool,
    /// Its request has `considerRoadTraffic`.
    pub has_traffic: bool,
    /// `populatePolylines` and `populateTransitionPolylines`.
    pub polylines: (bool, bool),
    /// The routes that it injects, by vehicle.
    pub routes: Vec<Vec<PlannedVisit>>,
}

impl Day {
    pub fn is_started(&self) -> bool {
        self.first_event > 0
    }

    /// Now never goes back, even if the system clock does.
    pub fn now_s(&self, context: Context) -> i64 {
        context.wall_s.map_or(self.clock_s, |wall_s| wall_s.max(self.clock_s))
    }

    /// Nothing before the first day.
    pub fn hours(&self, calendar: Calendar) -> Option<WorkingHours> {
        self.is_started().then(|| WorkingHours::of(&self.model.vehicles, self.opening.horizon_s, calendar))
    }

    pub fn order_count(&self) -> usize {
        self.orders.len() - self.cancelled_count
    }

    /// Without those whose events were retracted.
    pub fn vehicle_ids(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.vehicles.len()).filter(|&id| !self.vehicles[id].is_retracted)
    }

    /// The vehicle on whose route a dispatcher has set an order, while that lock stands.
    pub fn set_on(&self, order: &Order) -> Option<usize> {
        let (vehicle, event) = order.set_on?;
        (self.vehicles[vehicle].lock.set_event == Some(event)).then_some(vehicle)
    }

    /// A pin has no effect while its vehicle is out of service.
    pub fn pin_in_force(&self, order: &Order) -> Option<usize> {
        self.set_on(order).or(order.pinned_to).filter(|&vehicle| self.vehicles[vehicle].halted().is_none())
    }

    /// The day's vehicles and its horizon; nothing before the first day.
    pub fn fleet(&self) -> Option<pb::ShipmentModel> {
        self.is_started().then(|| pb::ShipmentModel {
            global_start_time: timestamp(self.opening.horizon_s.0),
            global_end_time: timestamp(self.opening.horizon_s.1),
            vehicles: self.model.vehicles.clone(),
            ..Default::default()
        })
    }

    /// Whether a plan is of this day, as it is or was.
    pub fn is_planned_by(&self, plan: &dyn PublishedPlan) -> bool {
        plan.events().0 == self.first_event && plan.events().1 <= self.last_event
    }

    pub fn has_any_left(&self) -> bool {
        self.vehicles.iter().any(|state| state.departure.is_some())
    }

    /// The travel that its request defines, if any.
    pub fn travel(&self) -> Option<&Travel> {
        self.opening.travel.as_ref()
    }

    /// The last second at which a vehicle may end its route.
    pub fn shift_end_s(&self, vehicle: usize) -> i64 {
        last_second(&self.model.vehicles[vehicle].end_time_windows).unwrap_or(self.opening.horizon_s.1)
    }

    pub fn max_trips(&self, vehicle: usize, settings: &Settings) -> Option<u32> {
        let own = self.model.vehicles[vehicle].end_tags.iter().find_map(|tag| super::tags::read_trips(tag));
        own.or(settings.max_trips.map(|count| count.get().into()))
    }

    pub fn vehicle_label(&self, vehicle: usize) -> &str {
        &self.model.vehicles[vehicle].label
    }

    pub fn find_vehicle(&self, field: &str, label: &str) -> Result<usize, Rejection> {
        let known = self.vehicle_ids().map(|id| self.vehicle_label(id));
        self.vehicle_indices.get(label).copied().ok_or_else(|| Rejection::unknown(field, "vehicle", label, known))
    }

    /// The label of a helper leg, such as `~handover:order-7`, stands for its order.
    pub fn find_order(&self, field: &str, label: &str) -> Result<usize, Rejection> {
        let own = label.strip_prefix('~').and_then(|helper| helper.split_once(':')).map_or(label, |(_, own)| own);
        let known = self.orders.iter().filter(|order| !order.is_retracted).map(|order| order.label());
        self.order_indices.get(own).copied().ok_or_else(|| Rejection::unknown(field, "shipment", label, known))
    }
}
