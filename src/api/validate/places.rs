//! Where visits and vehicles are: coordinates without matrices, tags with them.

use super::MatrixTags;
use super::codes::*;
use super::report::{At, Report, named, shown};
use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::waypoint::LocationType;
use crate::api::{LatLng, pb};

/// How a model says where things are.
pub struct Places<'a> {
    model: &'a pb::ShipmentModel,
    tags: Option<&'a dyn MatrixTags>,
    /// Each matrix's `vehicleStartTag`, and whether it has distances.
    matrices: Vec<(&'a str, bool)>,
    /// Something in the model has coordinates. If nothing has, it is a model of time alone.
    is_on_a_map: bool,
}

/// One place in its two spellings, each with the name of its field.
struct Spot<'a>((&'static str, &'a Option<LatLng>), (&'static str, &'a Option<pb::Waypoint>));

impl<'a> Spot<'a> {
    fn of_visit(visit: &'a VisitRequest) -> [Self; 2] {
        [
            Self(("arrival_location", &visit.arrival_location), ("arrival_waypoint", &visit.arrival_waypoint)),
            Self(("departure_location", &visit.departure_location), ("departure_waypoint", &visit.departure_waypoint)),
        ]
    }

    fn of_vehicle(vehicle: &'a pb::Vehicle) -> [Self; 2] {
        [
            Self(("start_location", &vehicle.start_location), ("start_waypoint", &vehicle.start_waypoint)),
            Self(("end_location", &vehicle.end_location), ("end_waypoint", &vehicle.end_waypoint)),
        ]
    }

    fn is_set(&self) -> bool {
        self.0.1.is_some() || self.1.1.is_some()
    }
}

impl<'a> Places<'a> {
    pub fn new(model: &'a pb::ShipmentModel, tags: Option<&'a dyn MatrixTags>) -> Self {
        let visits = model.shipments.iter().flat_map(|shipment| shipment.pickups.iter().chain(&shipment.deliveries));
        let mut spots = model.vehicles.iter().flat_map(Spot::of_vehicle).chain(visits.flat_map(Spot::of_visit));
        let is_on_a_map = tags.is_none() && spots.any(|spot| spot.is_set());
        Self { model, tags, matrices: tags.map(MatrixTags::matrices).unwrap_or_default(), is_on_a_map }
    }

    pub fn visit(&self, report: &mut Report, at: &At, visit: &VisitRequest) {
        let spots = Spot::of_visit(visit);
        spots.iter().for_each(|spot| self.spot(report, VISIT_REQUEST_ERROR, at, spot));
        if let Some(known) = self.tags {
            let sources = visit.tags.iter().filter(|tag| known.is_source(tag)).count();
            let destinations = visit.tags.iter().filter(|tag| known.is_destination(tag)).count();
            let code = TAG_ERROR.saying("a visit needs exactly one source tag and one destination tag of the matrix");
            report.require(sources == 1 && destinations == 1, code, &at.field("tags"), listed(&visit.tags));
        } else if !spots[0].is_set() {
            let at = at.field("arrival_location");
            if self.is_on_a_map {
                report.error(VISIT_REQUEST_ERROR.saying("a visit needs arrivalLocation or arrivalWaypoint"), &at, "");
            } else {
                report.warn(VISIT_REQUEST_ERROR.saying("this visit has no place, so it takes no travel"), &at, "");
            }
        }
    }

    pub fn vehicle(&self, report: &mut Report, at: &At, vehicle: &pb::Vehicle) {
        Spot::of_vehicle(vehicle).iter().for_each(|spot| self.spot(report, VEHICLE_ERROR, at, spot));
        let Some(known) = self.tags else { return };
        self.terminal(report, &at.field("start_tags"), &vehicle.start_tags, |tag| known.is_source(tag));
        self.terminal(report, &at.field("end_tags"), &vehicle.end_tags, |tag| known.is_destination(tag));
        if self.matrices.iter().all(|matrix| !matrix.0.is_empty()) {
            let code = TAG_ERROR.saying("a vehicle needs the vehicleStartTag of exactly one matrix");
            let count = self.matrices_of(vehicle).count();
            report.require(count == 1, code, &at.field("start_tags"), listed(&vehicle.start_tags));
        }
    }

    /// Refuses a cost or limit on distance where there are no distances: for one vehicle, or for any.
    pub fn needs_meters(&self, report: &mut Report, at: &At, vehicle: Option<&pb::Vehicle>) {
        let has_meters = match vehicle {
            Some(vehicle) => self.matrices_of(vehicle).all(|matrix| matrix.1),
            None => self.matrices.iter().all(|matrix| matrix.1),
        };
        let code = DURATION_SECONDS_MATRIX_ERROR.saying("this needs distances, but the matrix has no meters");
        report.require(has_meters, code, at, "");
    }

    fn matrices_of(&self, vehicle: &pb::Vehicle) -> impl Iterator<Item = &(&'a str, bool)> {
        self.matrices.iter().filter(|(own, _)| own.is_empty() || vehicle.start_tags.iter().any(|tag| tag == own))
    }

    /// With no tag of the matrix, a start or end is open. A tag that serves nothing else is then taken for a slip.
    fn terminal(&self, report: &mut Report, at: &At, tags: &[String], is_place: impl Fn(&str) -> bool) {
        let has_other_use = |tag: &String| {
            let names_it = |rule: &pb::TransitionAttributes| {
                [&rule.src_tag, &rule.excluded_src_tag, &rule.dst_tag, &rule.excluded_dst_tag].contains(&tag)
            };
            self.matrices.iter().any(|matrix| matrix.0 == tag) || self.model.transition_attributes.iter().any(names_it)
        };
        let valid = match tags.iter().filter(|tag| is_place(tag)).count() {
            0 => tags.iter().all(has_other_use),
            count => count == 1,
        };
        let code = TAG_ERROR.saying("exactly one of these tags must be a place in the matrix");
        report.require(valid, code, at, listed(tags));
    }

    fn spot(&self, report: &mut Report, family: Code, at: &At, spot: &Spot) {
        let Spot((location_field, location), (waypoint_field, waypoint)) = *spot;
        if self.tags.is_some() {
            let field = if location.is_some() { location_field } else { waypoint_field };
            let code = family.saying("a model with matrices names places by tag, not by location");
            report.require(!spot.is_set(), code, &at.field(field), "");
            return;
        }
        if let Some(location) = location {
            coordinates(report, family, &at.field(location_field), location);
        }
        let Some(waypoint) = waypoint else { return };
        let at = at.field(waypoint_field);
        report.require(location.is_none(), family.saying("give a location or a waypoint, not both"), &at, "");
        match &waypoint.location_type {
            Some(LocationType::Location(pb::Location { lat_lng: Some(point), heading })) => {
                let (at, heading) = (at.field("location"), heading.unwrap_or(0));
                coordinates(report, family, &at.field("lat_lng"), point);
                let code = family.saying("a heading must be from 0 to 360");
                report.require((0..=360).contains(&heading), code, &at.field("heading"), heading);
            }
            Some(LocationType::PlaceId(id)) if !id.is_empty() => {}
            _ => report.error(family.saying("a waypoint needs location.latLng or a placeId"), &at, ""),
        }
    }
}

fn coordinates(report: &mut Report, family: Code, at: &At, point: &LatLng) {
    let off_the_globe = family.saying("latitude must be from -90 to 90, and longitude from -180 to 180");
    report.require(point.latitude.abs() <= 90.0 && point.longitude.abs() <= 180.0, off_the_globe, at, shown(point));
    let unset = family.saying("latitude and longitude are both 0, which stands for a missing place");
    report.require(point.latitude != 0.0 || point.longitude != 0.0, unset, at, "");
}

fn listed(tags: &[String]) -> impl std::fmt::Display {
    std::fmt::from_fn(move |out| {
        let shown: Vec<String> = tags.iter().take(10).map(|tag| named(tag).to_string()).collect();
        write!(out, "[{}]", shown.join(", "))
    })
}
