//! The local file that stands in for Google's place IDs.

use std::collections::HashMap;
use std::path::Path;

use crate::api::fault::{Fault, fault};
use crate::api::pb::waypoint::LocationType;
use crate::api::table::{DELIMITERS, plain, rows, with_plain_line_ends};
use crate::api::{LatLng, pb, text};

type FieldPath<'a> = [(&'a str, Option<usize>)];

/// The headings that each column may have, once case and punctuation are dropped.
const HEADINGS: [&[&str]; 3] = [&["placeid", "id"], &["latitude", "lat"], &["longitude", "lng", "lon"]];

/// Coordinates by place ID.
#[derive(Debug, Default)]
pub struct PlaceIds {
    /// Absent if no file is configured.
    known: Option<HashMap<String, LatLng>>,
}

impl PlaceIds {
    pub(super) fn load(path: &Path) -> Result<Self, String> {
        let bytes = std::fs::read(path).map_err(|error| error.to_string());
        let places = bytes.and_then(|bytes| Self::parse(&text::decode(&bytes).map_err(|error| error.to_string())?));
        places.map_err(|cause| format!("travel.places: {}: {cause}", path.display()))
    }

    pub(super) fn parse(csv_text: &str) -> Result<Self, String> {
        let csv_text = &with_plain_line_ends(csv_text);
        let (delimiter, header_line, width, columns) = DELIMITERS
            .into_iter()
            .find_map(|delimiter| {
                let header =
                    |(line, row): (usize, csv::StringRecord)| Some((delimiter, line, row.len(), find_columns(&row)?));
                rows(csv_text, delimiter).find_map(header)
            })
            .ok_or("no header row with the columns placeId, latitude and longitude")?;
        let mut known = HashMap::new();
        for (line, row) in rows(csv_text, delimiter).filter(|(line, _)| *line > header_line) {
            if row.iter().skip(width).any(|field| !field.is_empty()) {
                return Err(format!(
                    "line {line}: more fields than the header has; quote numbers with a decimal comma"
                ));
            }
            let [id, latitude, longitude] = columns.map(|column| row.get(column).unwrap_or_default());
            let degrees = |name: &str, field: &str, most: f64| {
                let number = field.replace(',', ".").parse::<f64>().ok().filter(|number| number.abs() <= most);
                number.ok_or_else(|| format!("line {line}: {name} {field:?} is not a number from -{most} to {most}"))
            };
            let latitude = degrees("latitude", latitude, 90.0)?;
            let at = LatLng { latitude, longitude: degrees("longitude", longitude, 180.0)? };
            if id.is_empty() {
                return Err(format!("line {line}: the placeId is empty"));
            }
            if known.insert(id.to_owned(), at).is_some_and(|earlier| earlier != at) {
                return Err(format!("line {line}: {id:?} is listed before, with other coordinates"));
            }
        }
        Ok(Self { known: Some(known) })
    }

    /// Replaces each `placeId` by its coordinates, and returns an error for each that is unknown.
    pub fn locate_model(&self, model: &mut pb::ShipmentModel) -> Vec<Fault> {
        let mut errors = Vec::new();
        for (index, shipment) in model.shipments.iter_mut().enumerate() {
            errors.extend(self.locate_shipment(shipment, &[("shipments", Some(index))]));
        }
        for (index, vehicle) in model.vehicles.iter_mut().enumerate() {
            errors.extend(self.locate_vehicle(vehicle, &[("vehicles", Some(index))]));
        }
        errors
    }

    /// As [`Self::locate_model`], for the shipment at `path`.
    pub fn locate_shipment(&self, shipment: &mut pb::Shipment, path: &FieldPath) -> Vec<Fault> {
        let mut errors = Vec::new();
        for (list, visits) in [("pickups", &mut shipment.pickups), ("deliveries", &mut shipment.deliveries)] {
            for (index, visit) in visits.iter_mut().enumerate() {
                let (arrival, departure) = (&mut visit.arrival_waypoint, &mut visit.departure_waypoint);
                for (field, waypoint) in [("arrival_waypoint", arrival), ("departure_waypoint", departure)] {
                    errors.extend(self.locate(waypoint).map(|id| {
                        let path = [path, &[(list, Some(index)), (field, None)]].concat();
                        self.unknown(44, "VISIT_REQUEST_ERROR", path, id)
                    }));
                }
            }
        }
        errors
    }

    /// As [`Self::locate_model`], for the vehicle at `path`.
    pub fn locate_vehicle(&self, vehicle: &mut pb::Vehicle, path: &FieldPath) -> Vec<Fault> {
        let ends = [("start_waypoint", &mut vehicle.start_waypoint), ("end_waypoint", &mut vehicle.end_waypoint)];
        let locate = |(field, waypoint)| {
            let id = self.locate(waypoint)?;
            Some(self.unknown(42, "VEHICLE_ERROR", [path, &[(field, None)]].concat(), id))
        };
        ends.into_iter().filter_map(locate).collect()
    }

    /// Returns the ID if it is unknown.
    fn locate(&self, waypoint: &mut Option<pb::Waypoint>) -> Option<String> {
        let location = waypoint.as_mut()?.location_type.as_mut()?;
        let LocationType::PlaceId(id) = location else { return None };
        let Some(&at) = self.known.as_ref().and_then(|known| known.get(id)) else { return Some(id.clone()) };
        *location = LocationType::Location(pb::Location { lat_lng: Some(at), heading: None });
        None
    }

    fn unknown(&self, code: i32, name: &str, mut path: Vec<(&str, Option<usize>)>, id: String) -> Fault {
        path.push(("place_id", None));
        let cause = match self.known {
            Some(_) => "the placeId is not in the file of places (travel.places)",
            None => "a placeId needs a file of places (travel.places in the config); or give coordinates",
        };
        Fault { offending_values: format!("{id:?}"), ..fault(code, name, &path, cause) }
    }
}

fn find_columns(row: &csv::StringRecord) -> Option<[usize; 3]> {
    let find = |heading: &&str| row.iter().position(|field| plain(field) == *heading);
    let [id, latitude, longitude] = HEADINGS.map(|headings| headings.iter().find_map(find));
    Some([id?, latitude?, longitude?])
}
