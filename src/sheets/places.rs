//! A row's places, and those among a table's that are most likely slips.

use super::numbers;
use super::row::{Read, Row, prefixed};
use super::table::Table;
use crate::api::pb::waypoint::LocationType;
use crate::api::{LatLng, pb, quoted};
use crate::day::{Body, Event, misplacement};
use crate::travel::{self, Point};

pub const NO_PLACE: &str = "give latitude and longitude, a place id or a tag, or with a map an address";
pub const NO_MAP: &str =
    "is an address, which needs a map; set travel.map in the config, or give latitude and longitude";
const SWAPPED: &str = "is not a number from -90 to 90; latitude and longitude look swapped";
/// A table's places are held against about so many of the others.
const SAMPLED_PLACES: usize = 500;

/// A place, in the fields that a visit and a vehicle have for it.
#[derive(Clone, Default)]
pub struct Place {
    pub location: Option<LatLng>,
    pub waypoint: Option<pb::Waypoint>,
    pub tags: Vec<String>,
}

impl Row<'_> {
    /// Whether it has anything in a column for a place.
    pub fn has_place(&self) -> bool {
        let columns = [
            "latitude",
            "longitude",
            "coordinates",
            "place id",
            "tag",
            "pickup latitude",
            "pickupArrivalWaypoint",
            "deliveryArrivalWaypoint",
            "startWaypoint",
        ];
        let address = self.table.context.locate.map(|_| &"address");
        columns.iter().chain(address).any(|column| self.text(column).is_some())
    }

    /// The address in the columns that open with `prefix`, as one line.
    pub fn address(&self, prefix: &str) -> String {
        let [street, number, postcode, city] =
            ["address", "house number", "postcode", "city"].map(|name| self.words(&prefixed(prefix, name)));
        let add = |line: String, (mark, part): (&str, &String)| if part.is_empty() { line } else { line + mark + part };
        let parts = [(" ", &number), (", ", &postcode), (if postcode.is_empty() { ", " } else { " " }, &city)];
        if street.is_empty() { street } else { parts.into_iter().fold(street, add) }
    }

    /// A vehicle's start or end, which cannot wait to be put on the map as an order can.
    pub fn terminal(&self, column: &str, address: &str) -> Read<Option<LatLng>> {
        let Some(found) = self.table.context.locate.filter(|_| !address.is_empty()).map(|locate| locate(address))
        else {
            return Ok(None);
        };
        match (found.location(), found.doubt()) {
            (None, doubt) => return Err(self.fault(column, doubt.unwrap_or_default())),
            (_, Some(doubt)) => self.table.guess(usize::MAX, "street", || format!("line {}: {doubt}", self.line)),
            _ => {}
        }
        Ok(found.location())
    }

    /// The text of a cell that holds an address in place of coordinates, if there is a map.
    pub fn address_in(&self, column: &str) -> Option<String> {
        let is_address = self.coordinates(column).is_err_and(|fault| fault.cause.ends_with(NO_MAP));
        (is_address && self.table.context.locate.is_some()).then(|| self.words(column))
    }

    /// The place in the columns that open with `prefix`.
    pub fn place(&self, prefix: &str) -> Read<Option<Place>> {
        let [latitude, longitude, pair, place_id, tag] =
            ["latitude", "longitude", "coordinates", "place id", "tag"].map(|name| prefixed(prefix, name));
        let east = self.parse(&longitude, |cell| numbers::degrees(cell.text, 180.0));
        let north = self.parse(&latitude, |cell| {
            let fits_swapped = numbers::degrees(cell.text, 180.0).is_ok()
                && east.as_ref().is_ok_and(|east| east.is_some_and(|own| own.abs() <= 90.0));
            numbers::degrees(cell.text, 90.0).map_err(|cause| if fits_swapped { SWAPPED.into() } else { cause })
        })?;
        let location = match (north, east?) {
            (Some(latitude), Some(longitude)) => Some(LatLng { latitude, longitude }),
            (Some(_), None) => return Err(self.fault(&longitude, "is missing, though the latitude is given")),
            (None, Some(_)) => return Err(self.fault(&latitude, "is missing, though the longitude is given")),
            (None, None) => self.coordinates(&pair)?,
        };
        if location == Some(LatLng::default()) {
            return Err(self.fault(&latitude, "0, 0 is what a failed address search gives"));
        }
        let by_id =
            |id: &str| pb::Waypoint { location_type: Some(LocationType::PlaceId(id.into())), ..Default::default() };
        let waypoint = self.text(&place_id).filter(|_| location.is_none()).map(by_id);
        let tags: Vec<String> = self.text(&tag).map(str::to_owned).into_iter().collect();
        Ok((location.is_some() || waypoint.is_some() || !tags.is_empty()).then_some(Place { location, waypoint, tags }))
    }

    /// A latitude and a longitude in one cell.
    pub fn coordinates(&self, column: &str) -> Read<Option<LatLng>> {
        self.parse(column, |cell| {
            let text = cell.text.trim_matches(['(', ')', '[', ']']);
            let halves = [";", ", ", ",", " "].into_iter().filter_map(|mark| text.split_once(mark));
            let mut pairs = halves.filter_map(|(a, b)| {
                numbers::degrees(a.trim(), 180.0).ok().zip(numbers::degrees(b.trim(), 180.0).ok())
            });
            match pairs.next().filter(|_| text.matches(['.', ',']).count() > 1 || text.contains(' ')) {
                Some((latitude, longitude)) if latitude.abs() <= 90.0 => Ok(LatLng { latitude, longitude }),
                Some(_) => Err("has a latitude beyond 90; latitude and longitude look swapped".into()),
                None if text.contains(char::is_alphabetic) => Err(NO_MAP.into()),
                None => Err("is not a latitude and a longitude, such as 52.09, 5.12".into()),
            }
        })
    }
}

/// `depots` are the starts of the vehicles in earlier sheets.
pub fn warn_of_slips(table: &Table, events: &[Read<Event>], depots: &[Point]) {
    let start = |vehicle: &pb::Vehicle| travel::Place::start(vehicle).point;
    let mut places: Vec<(usize, &str, Point)> = Vec::new();
    for Event { line, body, .. } in events.iter().flatten() {
        let vehicles =
            match body {
                Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
                    let visits = terms.shipment.pickups.iter().chain(&terms.shipment.deliveries);
                    places.extend(visits.filter_map(|visit| {
                        Some((*line, &*terms.shipment.label, travel::Place::arrival(visit).point?))
                    }));
                    continue;
                }
                Body::DayStarted { request, .. } => request.model.as_ref().map_or(&[][..], |model| &model.vehicles),
                Body::VehicleAdded(vehicle) | Body::VehicleChanged(vehicle) => std::slice::from_ref(&**vehicle),
                _ => continue,
            };
        places.extend(vehicles.iter().filter_map(|vehicle| Some((*line, &*vehicle.label, start(vehicle)?))));
    }
    let mut known: Vec<Point> = table
        .context
        .day
        .iter()
        .flat_map(|day| &day.vehicles)
        .filter_map(start)
        .chain(depots.iter().copied())
        .collect();
    known.dedup();
    known.truncate(SAMPLED_PLACES);
    if known.is_empty() && places.len() > 2 {
        // Most rows are right, so one from their middle stands in for a depot.
        let mut sorted: Vec<Point> = places.iter().map(|own| own.2).collect();
        known.push(*sorted.select_nth_unstable_by(places.len() / 2, |a, b| a.latitude.total_cmp(&b.latitude)).1);
    }
    for (index, &(line, label, point)) in places.iter().enumerate() {
        let sampled = places.iter().enumerate().step_by(places.len().div_ceil(SAMPLED_PLACES));
        let others = sampled.filter(|&(other, _)| other != index).map(|(_, own)| own.2);
        if let Some(slip) = misplacement(point, known.iter().copied(), others) {
            table.guess(usize::MAX, "slip", || format!("line {line}: {}: its {slip}", quoted(label)));
        }
    }
}
