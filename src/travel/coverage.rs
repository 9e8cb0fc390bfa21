//! The points and profiles that road tables must cover.

use super::{Place, Point, RoadProfile};
use crate::api::pb;

/// What a request or a day will ask of its travel. Repeats do no harm.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    pub points: Vec<Point>,
    pub stood_at: Vec<Point>,
    pub profiles: Vec<RoadProfile>,
}

impl Coverage {
    pub fn of(model: &pb::ShipmentModel) -> Self {
        let mut needs = Self::default();
        model.vehicles.iter().for_each(|vehicle| needs.add_vehicle(vehicle));
        model.shipments.iter().for_each(|shipment| needs.add_shipment(shipment));
        needs
    }

    pub fn add_shipment(&mut self, shipment: &pb::Shipment) {
        for visit in shipment.pickups.iter().chain(&shipment.deliveries) {
            let (arrival, departure) = (Place::arrival(visit).point, Place::departure(visit).point);
            self.points.extend(arrival.into_iter().chain(departure.filter(|_| departure != arrival)));
        }
    }

    pub fn add_vehicle(&mut self, vehicle: &pb::Vehicle) {
        self.points.extend([Place::start(vehicle).point, Place::end(vehicle).point].into_iter().flatten());
        let profile = RoadProfile::of(vehicle);
        if !self.profiles.contains(&profile) {
            self.profiles.push(profile);
        }
    }

    /// A point that must stay drivable whatever the map says, because a vehicle has been there or is bound to go:
    /// where it has no road, its legs are estimates.
    pub fn add_stood_at(&mut self, point: Point) {
        self.stood_at.push(point);
    }
}
