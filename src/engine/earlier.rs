//! Recognises a route that an earlier response already has, so that it is shared instead of written again.

use super::{costs, response};
use crate::api::{Shared, pb, prefetch};
use crate::model::Model;
use crate::schedule::Route;

/// A request that has the same reading, and much in common with the one at hand, and the engine's answer to it.
#[derive(Clone, Copy)]
pub struct Earlier<'a> {
    pub model: &'a pb::ShipmentModel,
    pub routes: &'a [Shared<pb::ShipmentRoute>],
}

impl<'a> Earlier<'a> {
    /// What [`response::route`] would give, if it is there. Labels, loads and metrics are not compared, since they follow
    /// from the shipments and the vehicle. That spares a look into each shipment, which is most of the work.
    pub(super) fn same_as(self, model: &Model, route: &Route) -> Option<&'a Shared<pb::ShipmentRoute>> {
        let (index, source) = (route.vehicle.index(), model.source);
        let known = self.routes.get(index).filter(|known| known.transitions.len() + 1 == route.stops.len())?;
        prefetch::slice(&known.visits);
        prefetch::slice(&known.transitions);
        let visit_terms = |visit: &pb::shipment_route::Visit| {
            (visit.shipment_index, visit.is_pickup, visit.visit_request_index, visit.start_time, visit.detour)
        };
        let transition_terms = |own: &pb::shipment_route::Transition| {
            let parts = [own.travel_duration, own.delay_duration, own.break_duration, own.total_duration];
            (own.start_time, parts, own.travel_distance_meters)
        };
        let is_same_shipment = |index: usize| self.model.shipments.get(index) == Some(&source.shipments[index]);
        let is_same = route.is_used(model)
            && response::bare_visits(model, route)
                .map(|own| visit_terms(&own))
                .eq(known.visits.iter().map(visit_terms))
            && (response::bare_transitions(model, route).map(|own| transition_terms(&own)))
                .eq(known.transitions.iter().map(transition_terms))
            && response::breaks(model, route).eq(known.breaks.iter().copied())
            && known.visits.iter().all(|visit| is_same_shipment(visit.shipment_index as usize))
            && self.model.vehicles.get(index) == Some(&source.vehicles[index])
            && costs::of_route(model, route) == known.route_costs;
        is_same.then_some(known)
    }
}
