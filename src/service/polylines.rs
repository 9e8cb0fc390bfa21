//! The shapes of routes: along roads where there is a server, else straight.

use super::Budget;
use crate::api::fault::{Fault, fault};
use crate::api::injection::Matcher;
use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::shipment_route::{EncodedPolyline, Visit};
use crate::api::{Shared, pb};
use crate::roads::Source;
use crate::roads::polyline::{self, Vertex};
use crate::travel::{Place, Point};

/// The answer to `refreshDetailsRoutes`: the same routes with new polylines.
pub(super) fn refresh(
    source: &Source,
    request: &mut pb::OptimizeToursRequest,
    budget: Budget,
    warnings: &mut Vec<Fault>,
) -> Vec<Shared<pb::ShipmentRoute>> {
    let mut routes = std::mem::take(&mut request.refresh_details_routes);
    renumber(&Matcher::new(request), &mut routes);
    draw((!request.use_geodesic_distances).then_some(source), request, &mut routes, budget, warnings);
    routes
}

/// Gives routes and visits the model's indices, and drops those whose label the model lacks.
fn renumber(matcher: &Matcher, routes: &mut Vec<Shared<pb::ShipmentRoute>>) {
    routes.retain_mut(|route| {
        let count = route.visits.len();
        route
            .visits
            .retain_mut(|visit| matcher.shipment(visit).map(|index| visit.shipment_index = index as i32).is_some());
        if route.visits.len() < count {
            // They joined visits that are gone.
            route.transitions.clear();
        }
        matcher.vehicle(route).map(|index| route.vehicle_index = index as i32).is_some()
    });
}

/// Fills in the polylines that the request asks for; without a source, as straight segments.
pub fn draw(
    source: Option<&Source>,
    request: &pb::OptimizeToursRequest,
    routes: &mut [Shared<pb::ShipmentRoute>],
    budget: Budget,
    warnings: &mut Vec<Fault>,
) {
    let is_asked = request.populate_polylines || request.populate_transition_polylines;
    let Some(model) = request.model.as_ref().filter(|_| is_asked) else { return };
    let mut pen = Pen { source, budget, trouble: None };
    for route in routes.iter_mut().filter(|route| !route.visits.is_empty() || !route.transitions.is_empty()) {
        let Some(legs) = pen.legs(model, route) else { continue };
        if request.populate_polylines {
            let mut whole = legs.concat();
            whole.dedup();
            route.route_polyline = encoded(&whole);
        }
        if request.populate_transition_polylines {
            route.transitions.resize_with(legs.len(), Default::default);
            for (transition, leg) in route.transitions.iter_mut().zip(&legs) {
                transition.route_polyline = encoded(leg);
            }
        }
    }
    if let Some(cause) = pen.trouble {
        let message = format!("some legs are drawn as straight segments: {cause}");
        warnings.push(fault(0, "POLYLINES_ARE_STRAIGHT", &[("populate_polylines", None)], message));
    }
}

fn encoded(vertices: &[Vertex]) -> Option<EncodedPolyline> {
    (!vertices.is_empty()).then(|| EncodedPolyline { points: polyline::encode(vertices) })
}

/// What a visit serves, if its indices are in range.
pub(super) fn visit_request<'a>(model: &'a pb::ShipmentModel, visit: &Visit) -> Option<&'a VisitRequest> {
    let shipment = model.shipments.get(visit.shipment_index as usize)?;
    if visit.is_pickup { &shipment.pickups } else { &shipment.deliveries }.get(visit.visit_request_index as usize)
}

struct Pen<'a> {
    source: Option<&'a Source>,
    budget: Budget,
    /// Why the server is no longer asked.
    trouble: Option<String>,
}

impl Pen<'_> {
    /// The shape of each transition.
    fn legs(&mut self, model: &pb::ShipmentModel, route: &pb::ShipmentRoute) -> Option<Vec<Vec<Vertex>>> {
        let vehicle = model.vehicles.get(route.vehicle_index as usize)?;
        let mut legs = Vec::with_capacity(route.visits.len() + 1);
        let mut from = Place::start(vehicle).point;
        for visit in &route.visits {
            let visit = visit_request(model, visit)?;
            legs.push(self.leg(vehicle, from, Place::arrival(visit).point));
            from = Place::departure(visit).point;
        }
        legs.push(self.leg(vehicle, from, Place::end(vehicle).point));
        Some(legs)
    }

    fn leg(&mut self, vehicle: &pb::Vehicle, from: Option<Point>, to: Option<Point>) -> Vec<Vertex> {
        let on_roads = from.zip(to).and_then(|(from, to)| self.ask(vehicle, [from, to]));
        on_roads.unwrap_or_else(|| from.into_iter().chain(to).map(polyline::vertex).collect())
    }

    fn ask(&mut self, vehicle: &pb::Vehicle, ends: [Point; 2]) -> Option<Vec<Vertex>> {
        let source = self.source.filter(|source| source.has_roads() && self.trouble.is_none())?;
        let limit = self.budget.time_for_shapes();
        let shape = if limit.is_zero() { Err("the time ran out".into()) } else { source.shape(vehicle, ends, limit) };
        polyline::decode(&shape.map_err(|cause| self.trouble = Some(cause)).ok()??)
    }
}
