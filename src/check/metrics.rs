//! The figures that a response reports about itself.

use super::fleet::FleetTally;
use super::route::Tally;
use super::{Faults, length_s, when_s};
use crate::api::pb::optimize_tours_response::Metrics;
use crate::api::pb::shipment_route::VehicleLoad;
use crate::api::time::{duration, timestamp};
use crate::api::{Map, pb};

/// The sums of one route, or of all.
#[derive(Default)]
pub struct Totals {
    pub shipments: i32,
    pub mandatory_shipments: i32,
    pub penalties: f64,
    pub travel_s: i64,
    pub wait_s: i64,
    pub delay_s: i64,
    pub break_s: i64,
    pub visit_s: i64,
    pub total_s: i64,
    pub meters: f64,
    pub max_loads: Map<i64>,
}

impl Totals {
    pub fn add(&mut self, other: &Self) {
        self.shipments += other.shipments;
        self.mandatory_shipments += other.mandatory_shipments;
        self.penalties += other.penalties;
        self.travel_s += other.travel_s;
        self.wait_s += other.wait_s;
        self.delay_s += other.delay_s;
        self.break_s += other.break_s;
        self.visit_s += other.visit_s;
        self.total_s += other.total_s;
        self.meters += other.meters;
        for (kind, &load) in &other.max_loads {
            self.max_loads.insert(kind, self.max_loads.get(kind).map_or(load, |&max| max.max(load)));
        }
    }

    /// Figures that not every planner reports are compared where they are given.
    pub fn compare(&self, faults: &mut Faults, name: &str, given: &pb::AggregatedMetrics) {
        for (field, reported, real) in [
            ("performedShipmentCount", given.performed_shipment_count.into(), self.shipments.into()),
            ("travelDuration", length_s(given.travel_duration), self.travel_s),
            ("waitDuration", length_s(given.wait_duration), self.wait_s),
            ("delayDuration", length_s(given.delay_duration), self.delay_s),
            ("breakDuration", length_s(given.break_duration), self.break_s),
            ("visitDuration", length_s(given.visit_duration), self.visit_s),
            ("totalDuration", length_s(given.total_duration), self.total_s),
        ] {
            faults.equal(format_args!("{name}.{field}"), reported, real);
        }
        faults.close(format_args!("{name}.travelDistanceMeters"), given.travel_distance_meters, self.meters);
        if let Some(count) = given.performed_mandatory_shipment_count {
            let real = self.mandatory_shipments.into();
            faults.equal(format_args!("{name}.performedMandatoryShipmentCount"), count.into(), real);
        }
        if let Some(sum) = given.performed_shipment_penalty_cost_sum {
            faults.close(format_args!("{name}.performedShipmentPenaltyCostSum"), sum, self.penalties);
        }
        for (kind, load) in &given.max_loads {
            let real = self.max_loads.get(kind).copied().unwrap_or(0);
            faults.equal(format_args!("{name}.maxLoads[{kind:?}]"), load.amount, real);
        }
    }

    fn as_message(&self) -> pb::AggregatedMetrics {
        pb::AggregatedMetrics {
            performed_shipment_count: self.shipments,
            performed_mandatory_shipment_count: Some(self.mandatory_shipments),
            performed_shipment_penalty_cost_sum: Some(self.penalties),
            travel_duration: duration(self.travel_s),
            wait_duration: duration(self.wait_s),
            delay_duration: duration(self.delay_s),
            break_duration: duration(self.break_s),
            visit_duration: duration(self.visit_s),
            total_duration: duration(self.total_s),
            travel_distance_meters: self.meters,
            max_loads: self.max_loads.iter().map(|(kind, &amount)| (kind, VehicleLoad { amount })).collect(),
        }
    }
}

pub fn compare_fleet(faults: &mut Faults, response: &pb::OptimizeToursResponse, fleet: &FleetTally) {
    let no_metrics = Metrics::default();
    let given = response.metrics.as_ref().unwrap_or(&no_metrics);
    faults.equal(format_args!("usedVehicleCount"), given.used_vehicle_count.into(), fleet.used_vehicles.into());
    let (reported, real) = (given.skipped_mandatory_shipment_count, fleet.skipped_mandatory_shipments);
    faults.equal(format_args!("skippedMandatoryShipmentCount"), reported.into(), real.into());
    if let Some(aggregated) = &given.aggregated_route_metrics {
        fleet.totals.compare(faults, "aggregatedRouteMetrics", aggregated);
    }
    if let Some((start_s, end_s)) = fleet.span_s {
        for (field, reported, real_s) in [
            ("earliestVehicleStartTime", given.earliest_vehicle_start_time, start_s),
            ("latestVehicleEndTime", given.latest_vehicle_end_time, end_s),
        ] {
            let is_right = reported.is_none() || when_s(reported) == real_s;
            faults.require(is_right, format_args!("{field} is not that of the routes, {}", super::clock(real_s)));
        }
    }
    fleet.costs.compare(faults, &given.costs, given.total_cost);
}

pub fn of_fleet(fleet: &FleetTally) -> Metrics {
    Metrics {
        aggregated_route_metrics: Some(fleet.totals.as_message()),
        skipped_mandatory_shipment_count: fleet.skipped_mandatory_shipments,
        used_vehicle_count: fleet.used_vehicles,
        earliest_vehicle_start_time: fleet.span_s.and_then(|span_s| timestamp(span_s.0)),
        latest_vehicle_end_time: fleet.span_s.and_then(|span_s| timestamp(span_s.1)),
        costs: fleet.costs.by_path(),
        total_cost: fleet.costs.total(),
    }
}

pub fn restate_route(route: &mut pb::ShipmentRoute, tally: &Tally, vehicle: &pb::Vehicle, fleet: &FleetTally) {
    route.metrics = Some(tally.totals.as_message());
    route.route_costs = tally.costs.by_path();
    route.route_total_cost = tally.costs.total();
    route.vehicle_fullness = Some(fullness(&tally.totals, vehicle, fleet));
}

fn fullness(totals: &Totals, vehicle: &pb::Vehicle, fleet: &FleetTally) -> pb::VehicleFullness {
    let share = |used: f64, limit: i64| if limit == 0 { 1.0 } else { (used / limit as f64).min(1.0) };
    let of_time = |used_s: i64, limit: Option<pb::vehicle::DurationLimit>| {
        Some(share(used_s as f64, limit?.max_duration?.seconds))
    };
    let loads = vehicle
        .load_limits
        .iter()
        .filter_map(|(kind, limit)| Some(share(*totals.max_loads.get(kind)? as f64, limit.max_load?)));
    let distance = vehicle.route_distance_limit.and_then(|limit| Some(share(totals.meters, limit.max_meters?)));
    let travel_duration = of_time(totals.travel_s, vehicle.travel_duration_limit);
    let active_duration = of_time(totals.total_s, vehicle.route_duration_limit);
    let max_load = loads.reduce(f64::max);
    let active_span = fleet.span_s.map(|(start_s, end_s)| share(totals.total_s as f64, end_s - start_s));
    let max_fullness =
        [distance, travel_duration, active_duration, max_load, active_span].into_iter().flatten().reduce(f64::max);
    pb::VehicleFullness { max_fullness, distance, travel_duration, active_duration, max_load, active_span }
}
