//! An event as one line of JSON: the form in which it is logged.

use serde::Serialize;

use super::body::{Body, Details, Outcome, VisitKind};
use super::envelope::Event;
use crate::api::time::time_text;
use crate::api::{LatLng, Message, json};
use crate::day::site::Site;

struct Object(String);

impl Object {
    fn raw(&mut self, name: &str, value: &str) {
        self.0.extend([if self.0.is_empty() { "{\"" } else { ",\"" }, name, "\":", value]);
    }

    fn message(&mut self, name: &str, message: &impl Message) {
        self.raw(name, "");
        json::append(&mut self.0, message);
    }

    fn put(&mut self, name: &str, value: Option<impl Serialize>) {
        if let Some(value) = value {
            self.raw(name, &serde_json::to_string(&value).expect("plain data is valid JSON"));
        }
    }

    fn time(&mut self, name: &str, unix_s: Option<i64>) {
        self.put(name, unix_s.map(time_text));
    }

    fn site(&mut self, site: &Site) {
        match site.point() {
            Some(point) => {
                self.message("location", &LatLng { latitude: point.latitude, longitude: point.longitude });
            }
            None => self.put("tag", site.tags.first()),
        }
    }
}

impl Event {
    /// One line, which [`super::read`] turns back into this event.
    pub fn to_json(&self) -> String {
        let mut out = Object(String::new());
        out.put("type", Some(self.body.name()));
        out.put("id", self.id.as_ref());
        out.time("time", self.time_s);
        match &self.body {
            Body::DayStarted { request, carry_over } => {
                out.put("carryOver", *carry_over);
                out.message("request", &**request);
            }
            Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
                out.message("shipment", &*terms.shipment);
                out.put("allowedVehicles", Some(&terms.allowed_vehicles).filter(|labels| !labels.is_empty()));
                let Details { name, phone, notes, split, address_matches } = &terms.details;
                out.put("addressMatches", Some(address_matches).filter(|all| !all.is_empty()));
                out.put("split", split.then_some(true));
                for (field, text) in [("name", name), ("phone", phone), ("notes", notes)] {
                    out.put(field, Some(text).filter(|text| !text.is_empty()));
                }
            }
            Body::VehicleAdded(vehicle) | Body::VehicleChanged(vehicle) => out.message("vehicle", &**vehicle),
            body => {
                out.put("vehicle", body.vehicle());
                out.put("shipment", body.shipment());
            }
        }
        match &self.body {
            Body::Visit(visit) => {
                out.put("kind", visit.kind.map(VisitKind::name));
                out.time("startTime", visit.start_s);
                if let Outcome::Failed { retry_s } = visit.outcome {
                    out.time("retryAfter", retry_s);
                    out.put("reason", Some(&visit.reason).filter(|text| !text.is_empty()));
                }
            }
            Body::BreakTaken { start_s, .. } => out.time("startTime", *start_s),
            Body::VehiclePosition { site, .. } | Body::VehicleBrokeDown { site: Some(site), .. } => out.site(site),
            Body::VehicleDelayed { delay_s, .. } => out.put("delay", Some(format!("{delay_s}s"))),
            Body::RouteSet { shipments, .. } => out.put("shipments", Some(shipments)),
            Body::AddressLocated { address, location } => {
                out.put("address", Some(address));
                out.message("location", location);
            }
            Body::EventRetracted(name) => out.put("event", Some(name)),
            Body::RouteLocked { level, visits, .. } => {
                out.put("level", Some(level.name()));
                out.put("visits", *visits);
            }
            _ => {}
        }
        out.put("date", self.date);
        out.put("days", self.days.map(|days| days.text()));
        out.put("resolved", self.resolved.as_ref());
        out.0 + "}"
    }
}
