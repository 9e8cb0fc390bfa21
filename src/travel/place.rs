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
}

impl Point {
    /// Equal for points that a router cannot tell apart: a millionth of a degree, and headings within six degrees.
    /// The road cache is keyed by it, so it never changes.
    pub fn id(self) -> u64 {
        let latitude = ((self.latitude.clamp(-90.0, 90.0) + 90.0) * 1e6).round() as u64;
        let longitude = ((self.longitude.clamp(-180.0, 180.0) + 180.0) * 1e6).round() as u64;
        let sector = self.heading_degrees.map_or(0, |degrees| 1 + degrees.rem_euclid(360) as u64 / 6);
        latitude << 36 | longitude << 7 | sector << 1 | u64::from(self.side_of_road)
    }

    fn of(location: Option<&LatLng>, waypoint: Option<&pb::Waypoint>) -> Option<Self> {
        let (at, heading_degrees) = match (location, waypoint.and_then(|waypoint| waypoint.location_type.as_ref())) {
            (Some(at), _) => (at, None),
            (None, Some(LocationType::Location(location))) => (location.lat_lng.as_ref()?, location.heading),
            (None, _) => return None,
        };
        let side_of_road = waypoint.is_some_and(|waypoint| waypoint.side_of_road);
        Some(Self { latitude: at.latitude, longitude: at.longitude, heading_degrees, side_of_road })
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
        Self { tags: &visit.tags, point: Point::of(visit.arrival_location.as_ref(), visit.arrival_waypoint.as_ref()) }
    }

    pub fn departure(visit: &'a VisitRequest) -> Self {
        let point = Point::of(visit.departure_location.as_ref(), visit.departure_waypoint.as_ref());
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
