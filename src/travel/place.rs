//! Where a visit or a vehicle is, however the request spells it.

use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::waypoint::LocationType;
use crate::api::{LatLng, pb};

/// Coordinates, with the hints that change how a road reaches them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub latitude: f64,
    pub longitude: f64,
    pub heading_degrees: Option<i32>,
    pub side_of_road: bool,
    /// A vehicle must be able to pull up there.
    pub is_stopover: bool,
    pub avoids_u_turns: bool,
}

impl Point {
    /// Equal for points that a router cannot tell apart: a millionth of a degree, and headings within six degrees.
    /// The road cache is keyed by it, so it never changes.
    pub fn id(self) -> u64 {
        let latitude = ((self.latitude.clamp(-90.0, 90.0) + 90.0) * 1e6).round() as u64;
        let longitude = ((self.longitude.clamp(-180.0, 180.0) + 180.0) * 1e6).round() as u64;
        let sector = self.heading_degrees.map_or(0, |degrees| 1 + degrees.rem_euclid(360) as u64 / 6);
        // No bit is left for these two, so they move the id to that of some far point that no day also has.
        let hints =
            (u64::from(self.is_stopover) + 2 * u64::from(self.avoids_u_turns)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (latitude << 36 | longitude << 7 | sector << 1 | u64::from(self.side_of_road)) ^ hints
    }

    fn of(location: Option<&LatLng>, waypoint: Option<&pb::Waypoint>) -> Option<Self> {
        let (at, heading_degrees) = match (location, waypoint.and_then(|waypoint| waypoint.location_type.as_ref())) {
            (Some(at), _) => (at, None),
            (None, Some(LocationType::Location(location))) => (location.lat_lng.as_ref()?, location.heading),
            (None, _) => return None,
        };
        let (side_of_road, is_stopover) =
            waypoint.map(|own| (own.side_of_road, own.vehicle_stopover)).unwrap_or_default();
        let LatLng { latitude, longitude } = *at;
        Some(Self { latitude, longitude, heading_degrees, side_of_road, is_stopover, avoids_u_turns: false })
    }

    fn of_visit(visit: &VisitRequest, location: &Option<LatLng>, waypoint: &Option<pb::Waypoint>) -> Option<Self> {
        Some(Self { avoids_u_turns: visit.avoid_u_turns(), ..Self::of(location.as_ref(), waypoint.as_ref())? })
    }
}

/// One end of a leg: matrices look at its tags, everything else at its point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place<'a> {
    pub tags: &'a [String],
    pub point: Option<Point>,
}

impl<'a> Place<'a> {
    pub fn arrival(visit: &'a VisitRequest) -> Self {
        Self { tags: &visit.tags, point: Point::of_visit(visit, &visit.arrival_location, &visit.arrival_waypoint) }
    }

    pub fn departure(visit: &'a VisitRequest) -> Self {
        let point = Point::of_visit(visit, &visit.departure_location, &visit.departure_waypoint);
        Self { tags: &visit.tags, point: point.or_else(|| Self::arrival(visit).point) }
    }

    pub fn start(vehicle: &'a pb::Vehicle) -> Self {
        let point = Point::of(vehicle.start_location.as_ref(), vehicle.start_waypoint.as_ref());
        Self { tags: &vehicle.start_tags, point }
    }

    pub fn end(vehicle: &'a pb::Vehicle) -> Self {
        Self { tags: &vehicle.end_tags, point: Point::of(vehicle.end_location.as_ref(), vehicle.end_waypoint.as_ref()) }
    }
}
