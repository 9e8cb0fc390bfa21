//! Turns place IDs and addresses into coordinates, so that the log depends on neither the file of places nor the map.

use super::Setup;
use crate::api::fault::describe;
use crate::api::{LatLng, quoted};
use crate::day::{AddressMatch, Body, Book, Event, Terms, VisitKind, tags};
use crate::inbox::Refusal;
use crate::roads::Map;

/// What a dispatcher has said outranks the map.
pub fn look_up(map: &Map, book: &Book, address: &str) -> AddressMatch {
    book.located(address).unwrap_or_else(|| map.locate(address))
}

/// Adds to `doubts` each address that is not found to the house.
pub(super) fn locate(event: &mut Event, setup: &Setup, book: &Book, doubts: &mut Vec<String>) -> Result<(), Refusal> {
    let (places, line, is_row) = (setup.source.place_ids(), event.line, event.is_row());
    let refusal = |field: &str, cause| Refusal { line: Some(line), field: field.to_owned(), cause };
    let (field, faults) = match &mut event.body {
        Body::DayStarted { request, .. } => {
            ("request", request.model.iter_mut().flat_map(|model| places.locate_model(model)).collect())
        }
        Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
            let found =
                locate_addresses(terms, is_row, setup.source.map(), book).map_err(|cause| refusal("address", cause))?;
            doubts.extend(found.iter().map(|doubt| format!("line {line}: {}: {doubt}", quoted(&terms.shipment.label))));
            ("shipment", places.locate_shipment(&mut terms.shipment, &[]))
        }
        Body::VehicleAdded(vehicle) | Body::VehicleChanged(vehicle) => ("vehicle", places.locate_vehicle(vehicle, &[])),
        _ => return Ok(()),
    };
    faults.first().map_or(Ok(()), |fault| Err(refusal(field, describe(fault))))
}

/// A row has each address as the label of its visit.
fn locate_addresses(terms: &mut Terms, is_row: bool, map: Option<&Map>, book: &Book) -> Result<Vec<String>, String> {
    let (shipment, mut given, mut doubts) = (&mut *terms.shipment, std::mem::take(&mut terms.address), Vec::new());
    if !given.is_empty() && shipment.pickups.is_empty() && shipment.deliveries.is_empty() {
        shipment.deliveries.push(Default::default());
    }
    for kind in [VisitKind::Delivery, VisitKind::Pickup] {
        let Some(visit) = kind.visits_mut(shipment).last_mut() else { continue };
        let address = if is_row { visit.label.clone() } else { std::mem::take(&mut given) };
        let has_place = visit.arrival_location.is_some()
            || visit.arrival_waypoint.is_some()
            || !visit.tags.iter().all(|tag| tags::is_own(tag));
        if visit.label.is_empty() {
            visit.label.clone_from(&address);
        } else if has_place && !address.is_empty() && address != visit.label {
            return Err("the visit has a place and a label already, so its address would be lost".into());
        }
        if has_place || address.is_empty() {
            continue;
        }
        let map = map.ok_or("an address needs a map: set travel.map in the config, or give coordinates")?;
        let (found, stand_in) = (look_up(map, book, &address), map.any_point());
        visit.arrival_location = Some(LatLng { latitude: stand_in.latitude, longitude: stand_in.longitude });
        doubts.extend(found.doubt());
        AddressMatch { is_pickup: kind == VisitKind::Pickup, ..found }.apply(shipment, &mut terms.details);
    }
    Ok(doubts)
}
