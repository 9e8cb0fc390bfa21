//! What is left of a route when the engine or the checker has failed on it.

use super::route::RouteBuilder;
use crate::day::clear_ride_limits;
use crate::engine::Rank;

impl RouteBuilder<'_> {
    /// Keeps only what the vehicle must do, and frees that of every rule but time windows, which the engine widens.
    pub fn set_rules_aside(&mut self, cause: &str) {
        self.open.retain(|visit| self.items[visit.item].commitment.rank == Rank::Promised);
        self.is_closed =
            self.items.iter().all(|item| item.commitment.rank != Rank::Promised || item.awaits == [false; 2]);
        (self.ordered, self.released) = (0, 0);
        if self.is_closed {
            self.note.held = self.open.len() as u32;
        }
        let vehicle = &mut self.vehicle;
        (vehicle.route_duration_limit, vehicle.travel_duration_limit, vehicle.route_distance_limit) =
            (None, None, None);
        (vehicle.unloading_policy, vehicle.load_limits, vehicle.used_if_route_is_empty) = Default::default();
        vehicle.ignore |= !self.note.has_left && self.items.iter().all(|item| item.commitment.rank != Rank::Promised);
        if let Some(rule) = &mut vehicle.break_rule {
            rule.frequency_constraints.clear();
            rule.break_requests.truncate(self.begun_breaks.len());
        }
        vehicle.break_rule.take_if(|rule| rule.break_requests.is_empty());
        for item in self.items.iter_mut().filter(|item| item.commitment.rank == Rank::Promised) {
            item.entry.shipment.shipment_type.clear();
            clear_ride_limits(&mut item.entry.shipment);
        }
        self.note.last_resort = cause.to_owned();
    }
}
