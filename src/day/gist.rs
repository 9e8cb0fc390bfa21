//! What every re-plan asks of every order, kept beside it. On a large day, each look into a shipment waits for memory.

use super::state::last_second;
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::unix_s;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Gist {
    pub pickups: usize,
    pub deliveries: usize,
    pub has_load: bool,
    pub has_ride_limits: bool,
    pub names_vehicles: bool,
    /// No delivery can start before this.
    pub opens_s: Option<i64>,
    /// No visit is late up to this time.
    pub closes_s: Option<i64>,
}

impl Gist {
    pub fn of(shipment: &pb::Shipment) -> Self {
        let visits = || shipment.pickups.iter().chain(&shipment.deliveries);
        let mut loads = shipment.load_demands.values().chain(visits().flat_map(|visit| visit.load_demands.values()));
        let opens_s = |visit: &VisitRequest| unix_s(visit.time_windows.first()?.start_time);
        Self {
            pickups: shipment.pickups.len(),
            deliveries: shipment.deliveries.len(),
            has_load: loads.any(|load| load.amount != 0),
            has_ride_limits: shipment.pickup_to_delivery_time_limit.is_some()
                || shipment.pickup_to_delivery_absolute_detour_limit.is_some()
                || shipment.pickup_to_delivery_relative_detour_limit.is_some(),
            names_vehicles: !shipment.allowed_vehicle_indices.is_empty(),
            opens_s: shipment.deliveries.iter().map(opens_s).min().flatten(),
            closes_s: visits().filter_map(|visit| last_second(&visit.time_windows)).min(),
        }
    }
}
