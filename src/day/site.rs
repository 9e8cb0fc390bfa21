//! A place of the day's own: a depot, a reported position, a breakdown.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::api::pb::shipment::VisitRequest;
use crate::api::pb::waypoint::LocationType;
use crate::api::validate::MatrixTags;
use crate::api::{LatLng, pb};
use crate::travel::{Place, Point, Position};

/// Tags where the day has matrices, coordinates where it has not. The default is nowhere.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Site {
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub heading: Option<i32>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub side_of_road: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_stopover: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub avoids_u_turns: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
}

/// Within this distance a vehicle is still in the yard, or has arrived at a stop.
const NEAR_M: f64 = 250.0;

impl Site {
    pub const OFF_THE_GLOBE: &str = "latitude must be from -90 to 90 and longitude from -180 to 180, not both 0";

    pub fn of(place: Place) -> Self {
        Self {
            latitude: place.point.map(|point| point.latitude),
            longitude: place.point.map(|point| point.longitude),
            heading: place.point.and_then(|point| point.heading_degrees),
            side_of_road: place.point.is_some_and(|point| point.side_of_road),
            is_stopover: place.point.is_some_and(|point| point.is_stopover),
            avoids_u_turns: place.point.is_some_and(|point| point.avoids_u_turns),
            tags: place.tags.to_vec(),
        }
    }

    /// Without the tags that the planner adds.
    pub fn as_ordered(place: Place) -> Self {
        let mut site = Self::of(place);
        site.tags.retain(|tag| !super::tags::is_own(tag));
        site
    }

    /// A vehicle's start or end as a place that can be visited. A visit needs both a source and a destination tag,
    /// so the one that it lacks is taken from the vehicle's `other` terminal.
    pub fn of_terminal(place: Place, other: Place, matrix: Option<&dyn MatrixTags>) -> Self {
        let Some(matrix) = matrix else { return Self { tags: Vec::new(), ..Self::of(place) } };
        if !place.tags.iter().any(|tag| matrix.is_source(tag) || matrix.is_destination(tag)) {
            return Self::default();
        }
        let both = || place.tags.iter().chain(other.tags);
        let mut tags: Vec<String> = both().find(|tag| matrix.is_source(tag)).cloned().into_iter().collect();
        tags.extend(both().find(|tag| matrix.is_destination(tag)).cloned());
        tags.dedup();
        Self { tags, ..Self::default() }
    }

    pub fn point(&self) -> Option<Point> {
        let (latitude, longitude) = self.latitude.zip(self.longitude)?;
        let &Self { heading: heading_degrees, side_of_road, is_stopover, avoids_u_turns, .. } = self;
        Some(Point { latitude, longitude, heading_degrees, side_of_road, is_stopover, avoids_u_turns })
    }

    /// The same for one place in every plan.
    pub fn name(&self) -> String {
        self.point().map_or_else(|| self.tags.join("-"), |point| format!("{},{}", point.latitude, point.longitude))
    }

    pub fn is_nowhere(&self) -> bool {
        self.tags.is_empty() && self.point().is_none()
    }

    pub fn is_on_the_globe(&self) -> bool {
        self.point().is_none_or(|Point { latitude, longitude, .. }| {
            latitude.abs() <= 90.0 && longitude.abs() <= 180.0 && (latitude, longitude) != (0.0, 0.0)
        })
    }

    /// In a straight line. Two places of a matrix are either the same or endlessly far apart.
    pub fn meters_to(&self, other: &Self) -> f64 {
        match (self.point(), other.point()) {
            (None, None) if self.tags.iter().any(|tag| other.tags.contains(tag)) => 0.0,
            (Some(own), Some(other)) => Position::of(Some(own)).meters_to(Position::of(Some(other))),
            _ => f64::INFINITY,
        }
    }

    pub fn is_near(&self, other: &Self) -> bool {
        self.meters_to(other) <= NEAR_M
    }

    /// A visit here that takes no time.
    pub fn visit(&self) -> VisitRequest {
        let lat_lng = self.point().map(|Point { latitude, longitude, .. }| LatLng { latitude, longitude });
        let avoid_u_turns = self.avoids_u_turns.then_some(true);
        let mut visit = VisitRequest { tags: self.tags.clone(), avoid_u_turns, ..Default::default() };
        if self.heading.is_some() || self.side_of_road || self.is_stopover {
            visit.arrival_waypoint = Some(pb::Waypoint {
                location_type: Some(LocationType::Location(pb::Location { lat_lng, heading: self.heading })),
                side_of_road: self.side_of_road,
                vehicle_stopover: self.is_stopover,
            });
        } else {
            visit.arrival_location = lat_lng;
        }
        visit
    }
}
