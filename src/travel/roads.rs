//! Road legs between known points, one table for each way of driving.

use std::collections::HashMap;

use super::{NOWHERE, Place, Point, Table};
use crate::api::pb;

/// What makes two vehicles take different roads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RoadProfile {
    pub walking: bool,
    pub avoid_tolls: bool,
    pub avoid_highways: bool,
    pub avoid_ferries: bool,
}

impl RoadProfile {
    pub fn of(vehicle: &pb::Vehicle) -> Self {
        let modifiers = vehicle.route_modifiers.unwrap_or_default();
        Self {
            walking: vehicle.travel_mode() == pb::vehicle::TravelMode::Walking,
            avoid_tolls: modifiers.avoid_tolls,
            avoid_highways: modifiers.avoid_highways,
            avoid_ferries: modifiers.avoid_ferries,
        }
    }
}

/// Must cover every point and profile of the request that it is used with.
#[derive(Debug)]
pub struct Roads {
    indices: HashMap<PointKey, u32>,
    /// Never empty.
    tables: Vec<(RoadProfile, Table)>,
}

type PointKey = (u64, u64, Option<i32>, bool);

fn key(point: Point) -> PointKey {
    (point.latitude.to_bits(), point.longitude.to_bits(), point.heading_degrees, point.side_of_road)
}

impl Roads {
    /// The row and column of a place in every table.
    pub fn index(&self, place: Place) -> u32 {
        place.point.and_then(|point| self.indices.get(&key(point))).copied().unwrap_or(NOWHERE)
    }

    pub fn table(&self, vehicle: &pb::Vehicle) -> &Table {
        let profile = RoadProfile::of(vehicle);
        &self.tables.iter().find(|(own, _)| *own == profile).unwrap_or(&self.tables[0]).1
    }
}
