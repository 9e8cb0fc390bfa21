//! Costs by the key under which a response reports them.

use super::Faults;
use crate::api::Map;

macro_rules! keys {
    ($($key:ident $path:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Key { $($key),* }

        /// By [`Key`].
        const PATHS: &[&str] = &[$(concat!("model.", $path)),*];
    };
}

keys! {
    Penalty "shipments.penalty_cost",
    PerVehicle "shipments.costs_per_vehicle",
    Pickup "shipments.pickups.cost",
    Delivery "shipments.deliveries.cost",
    PickupEarly "shipments.pickups.time_windows.cost_per_hour_before_soft_start_time",
    PickupLate "shipments.pickups.time_windows.cost_per_hour_after_soft_end_time",
    DeliveryEarly "shipments.deliveries.time_windows.cost_per_hour_before_soft_start_time",
    DeliveryLate "shipments.deliveries.time_windows.cost_per_hour_after_soft_end_time",
    StartEarly "vehicles.start_time_windows.cost_per_hour_before_soft_start_time",
    StartLate "vehicles.start_time_windows.cost_per_hour_after_soft_end_time",
    EndEarly "vehicles.end_time_windows.cost_per_hour_before_soft_start_time",
    EndLate "vehicles.end_time_windows.cost_per_hour_after_soft_end_time",
    Fixed "vehicles.fixed_cost",
    Hour "vehicles.cost_per_hour",
    TraveledHour "vehicles.cost_per_traveled_hour",
    Kilometer "vehicles.cost_per_kilometer",
    RouteOvertime "vehicles.route_duration_limit.cost_per_hour_after_soft_max",
    RouteSquared "vehicles.route_duration_limit.cost_per_square_hour_after_quadratic_soft_max",
    TravelOvertime "vehicles.travel_duration_limit.cost_per_hour_after_soft_max",
    TravelSquared "vehicles.travel_duration_limit.cost_per_square_hour_after_quadratic_soft_max",
    ExtraDistance "vehicles.route_distance_limit.cost_per_kilometer_above_soft_max",
    ExtraLoad "vehicles.load_limits.cost_per_unit_above_soft_max",
    LoadKilometer "vehicles.load_limits.cost_per_kilometer",
    LoadHour "vehicles.load_limits.cost_per_traveled_hour",
    Transition "transition_attributes",
    GlobalDuration "global_duration_cost_per_hour",
}

#[derive(Clone, Default)]
pub struct Costs([f64; PATHS.len()]);

impl Costs {
    pub fn add(&mut self, key: Key, cost: f64) {
        self.0[key as usize] += cost;
    }

    pub fn add_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, cost)| *sum += cost);
    }

    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    pub fn by_path(&self) -> Map<f64> {
        PATHS.iter().zip(self.0).filter(|(_, cost)| *cost != 0.0).map(|(&path, cost)| (path, cost)).collect()
    }

    pub fn compare(&self, faults: &mut Faults, reported: &Map<f64>, reported_total: f64) {
        let mut stated = Self::default();
        for (path, &cost) in reported {
            match PATHS.iter().position(|known| *known == path) {
                Some(key) => stated.0[key] = cost,
                None => faults.close(format_args!("cost {path:?}"), cost, 0.0),
            }
        }
        for (key, path) in PATHS.iter().enumerate() {
            faults.close(format_args!("cost {path}"), stated.0[key], self.0[key]);
        }
        faults.close(format_args!("the total cost"), reported_total, self.total());
    }
}
