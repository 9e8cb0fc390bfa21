//! A request as a new day.

use std::sync::Arc;

use super::event::{LockLevel, VisitKind};
use super::order::Order;
use super::published::PlannedVisit;
use super::state::{Day, Opening};
use super::vehicle::{Lock, VehicleState};
use crate::api::injection::Matcher;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::relaxation::Level as Relaxed;
use crate::api::time::{DAY_S, horizon_s, timestamp, unix_s};
use crate::api::{Shared, objectives, pb};
use crate::travel::Travel;

/// How far an order's windows may lie from its day, or a booking's from its first time.
pub const ORDER_REACH_S: i64 = 180 * DAY_S;

impl Day {
    /// `request` is valid, and its labels are unique.
    pub fn open(mut request: pb::OptimizeToursRequest) -> Self {
        let has_objectives = !request.model.get_or_insert_default().objectives.is_empty();
        objectives::apply(&mut request);
        let polylines = (request.populate_polylines, request.populate_transition_polylines);
        let (travel, has_traffic) = (Travel::take_from(&mut request), request.consider_road_traffic);
        let Injected { routes, locks, skipped } = Injected::of(&request);
        let mut model = request.model.unwrap_or_default();
        let mut shipments = std::mem::take(&mut model.shipments);
        skipped.into_iter().for_each(|index| shipments[index].ignore = true);
        shipments.iter_mut().for_each(|shipment| index_vehicle_costs(shipment));
        let horizon_s = horizon_s(&model);
        let rules = pb::ShipmentModel { vehicles: Vec::new(), ..model.clone() };
        let order = |shipment: Shared<pb::Shipment>| {
            let prices_whole_fleet = shipment.costs_per_vehicle.len() == model.vehicles.len();
            Arc::new(Order { shipment, prices_whole_fleet, ..Order::default() })
        };
        let orders: Vec<_> = shipments.iter().cloned().map(order).collect();
        model.shipments.extend(shipments.first().cloned());
        model.global_start_time = timestamp((horizon_s.0 - ORDER_REACH_S).max(0));
        model.global_end_time = timestamp(horizon_s.1 + ORDER_REACH_S);
        let opening =
            Opening { label: request.label, horizon_s, rules, travel, has_traffic, has_objectives, polylines, routes };
        let vehicle_labels = model.vehicles.iter().map(|vehicle| vehicle.label.as_str().into());
        let state = |lock| Arc::new(VehicleState { lock, ..VehicleState::default() });
        let mut day = Self {
            opening: Arc::new(opening),
            order_indices: Arc::new(shipments.iter().map(|shipment| shipment.label.as_str().into()).zip(0..).collect()),
            vehicle_indices: Arc::new(vehicle_labels.zip(0..).collect()),
            order_events: vec![0; orders.len()],
            orders,
            vehicles: locks.into_iter().map(state).collect(),
            model: Arc::new(model),
            ..Self::default()
        };
        shipments.iter().for_each(|shipment| day.note_fractions_of_order(shipment));
        (0..shipments.len()).for_each(|order| day.note_stop_times(order));
        day.note_fractions(Arc::clone(&day.model).vehicles.iter().flat_map(|vehicle| vehicle.load_limits.keys()));
        day
    }
}

/// Costs that are listed for the whole fleet would not fit it once it grows.
pub fn index_vehicle_costs(shipment: &mut pb::Shipment) {
    if shipment.costs_per_vehicle_indices.is_empty() {
        shipment.costs_per_vehicle_indices = (0..shipment.costs_per_vehicle.len() as i32).collect();
    }
}

/// The routes that a request injects, and its constraint as a dispatcher's locks.
struct Injected {
    routes: Vec<Vec<PlannedVisit>>,
    locks: Vec<Lock>,
    skipped: Vec<usize>,
}

impl Injected {
    fn of(request: &pb::OptimizeToursRequest) -> Self {
        let (matcher, no_constraint) = (Matcher::new(request), pb::InjectedSolutionConstraint::default());
        let constraint = request.injected_solution_constraint.as_ref().unwrap_or(&no_constraint);
        let fleet_size = request.model.as_ref().map_or(0, |model| model.vehicles.len());
        let (mut routes, mut locks) = (vec![Vec::new(); fleet_size], vec![Lock::default(); fleet_size]);
        let hints = request.injected_first_solution_routes.iter().map(|route| (route, false));
        for (route, is_binding) in hints.chain(constraint.routes.iter().map(|route| (route, true))) {
            let Some(vehicle) = matcher.vehicle(route) else { continue };
            let stops = route.visits.iter().filter_map(|visit| {
                let (kind, alternative) = (VisitKind::of(visit), visit.visit_request_index as usize);
                let time_s = unix_s(visit.start_time);
                Some(PlannedVisit {
                    order: matcher.shipment(visit)?,
                    kind,
                    alternative,
                    revision: 0,
                    is_unloading: false,
                    time_s,
                })
            });
            routes[vehicle] = stops.collect();
            if is_binding {
                locks[vehicle] = lock(constraint, route, &routes[vehicle]);
            }
        }
        let skipped = constraint.skipped_shipments.iter().filter_map(|skipped| matcher.skipped(skipped)).collect();
        Self { routes, locks, skipped }
    }
}

/// The strictest level that the route has, over the visits that have it. Times are not kept: only reports are facts.
fn lock(constraint: &pb::InjectedSolutionConstraint, route: &pb::ShipmentRoute, stops: &[PlannedVisit]) -> Lock {
    let groups = &constraint.constraint_relaxations;
    let listed = groups.iter().find(|group| group.vehicle_indices.contains(&route.vehicle_index));
    let group = listed.or_else(|| groups.iter().find(|group| group.vehicle_indices.is_empty()));
    let level = |position: usize, time_s: Option<i64>| {
        let applying = group.iter().flat_map(|group| &group.relaxations).filter(|rule| {
            position as i64 >= rule.threshold_visit_count.into()
                && time_s.is_none_or(|time_s| Some(time_s) >= unix_s(rule.threshold_time))
        });
        match applying.map(|rule| rule.level()).max() {
            Some(Relaxed::RelaxAllAfterThreshold) => LockLevel::None,
            Some(Relaxed::RelaxVisitTimesAndSequenceAfterThreshold) => LockLevel::Vehicle,
            _ => LockLevel::Sequence,
        }
    };
    let Some(strictest) = stops.first().map(|stop| level(1, stop.time_s)).filter(|&first| first != LockLevel::None)
    else {
        return Lock::default();
    };
    let locked = stops.iter().zip(1..).take_while(|&(stop, position)| level(position, stop.time_s) == strictest);
    Lock {
        level: strictest,
        stops: locked.map(|(stop, _)| (stop.order, stop.kind)).collect(),
        is_whole: level(stops.len() + 1, unix_s(route.vehicle_end_time)) == strictest,
        set_event: None,
    }
}
