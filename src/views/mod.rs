//! A plan as drivers, dispatchers and their programs read it, in JSON.

mod orders;
mod report;
mod routes;
mod shipments;

pub use orders::{ORDER_STATES, booked_order, orders};
pub use report::{DayReport, report, report_csv};
pub use routes::{RouteView, route, routes};
#[cfg(test)]
pub use shipments::ShipmentView;
pub use shipments::{UnplannedView, quote, shipment, unplanned};

use serde::Serialize;
use serde_with::skip_serializing_none;

use crate::day::Site;
use crate::travel::Place;

/// Coordinates where the day has them, and tags.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PlaceView {
    pub latitude: Option<f64>,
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
            tags: Site::as_ordered(place).tags,
            label: label.into(),
        }
    }
}
