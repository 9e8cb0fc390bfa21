//! Answers for drivers and dispatchers, as they go out in JSON.

mod routes;
mod shipments;

pub use routes::RouteView;
use routes::StopView;
#[cfg(test)]
pub use shipments::ShipmentView;
pub use shipments::Unplanned;

use serde::Serialize;

use crate::day::site::LOADING_TAG;
use crate::travel::Place;

/// Coordinates where the day has them, and tags.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PlaceView {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub longitude: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    /// The visit's own label.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub label: String,
}

impl PlaceView {
    fn of(place: Place, label: &str) -> Self {
        Self {
            latitude: place.point.map(|point| point.latitude),
            longitude: place.point.map(|point| point.longitude),
            tags: place.tags.iter().filter(|tag| !tag.starts_with(LOADING_TAG)).cloned().collect(),
            label: label.into(),
        }
    }
}
