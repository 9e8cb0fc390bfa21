//! Every condition that a request must meet before it is solved.
//!
//! In a valid request no duration exceeds the horizon, which is at most a year; all loads together fit an `i64`
//! several times over; and every cost is finite and at most 1e15.

mod breaks;
mod codes;
mod combinations;
mod injected;
mod limits;
mod matrices;
mod options;
mod places;
mod report;
mod rules;
mod shipments;
#[cfg(test)]
mod tests;
mod vehicles;
mod windows;

use codes::SHIPMENT_MODEL_TOO_LARGE;
pub use limits::MAX_AMOUNT;
pub use matrices::Tags;
use places::Places;
use report::{At, Report};

use super::fault::Fault;
use super::{Reading, pb};

/// The most pickups and deliveries in a model, alternatives included.
pub const MAX_STOPS: usize = 100_000;
pub const MAX_VEHICLES: usize = 5_000;
pub const MAX_DISPLAY_NAME_LETTERS: usize = 63;

const DEFAULT_MAX_ERRORS: usize = 100;
const MOST_ERRORS: usize = 10_000;

/// What validation found. The request is valid if there are no errors.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    /// At most `maxValidationErrors`, and so are the warnings.
    pub errors: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

/// The tags of a model's matrices, wherever those are kept.
pub trait MatrixTags {
    fn is_source(&self, tag: &str) -> bool;
    fn is_destination(&self, tag: &str) -> bool;
    /// Each matrix's `vehicleStartTag`, and whether it has distances.
    fn matrices(&self) -> Vec<(&str, bool)>;
}

/// Validates a whole request, its matrices still in it.
pub fn validate(request: &pb::OptimizeToursRequest) -> Findings {
    validate_as(request, Reading::default())
}

/// How many errors a request wants reported.
pub fn max_errors(request: &pb::OptimizeToursRequest) -> usize {
    let asked = request.max_validation_errors.filter(|&count| count > 0);
    asked.map_or(DEFAULT_MAX_ERRORS, |count| MOST_ERRORS.min(count as usize))
}

/// A request that is read as history tells what happened, so it may combine what Google's model keeps apart.
pub fn validate_as(request: &pb::OptimizeToursRequest, reading: Reading) -> Findings {
    let no_model = pb::ShipmentModel::default();
    let model = request.model.as_ref().unwrap_or(&no_model);
    let mut report = Report::new(max_errors(request));
    options::check(&mut report, request, model);
    if !is_within_limits(
        &mut report,
        model.shipments.iter().map(|shipment| stop_count(shipment)).sum(),
        model.vehicles.len(),
    ) {
        return report.findings;
    }
    let tags = matrices::check(&mut report, model);
    let places = Places::new(model, tags.as_ref().map(|tags| tags as &dyn MatrixTags));
    report.refuses_costs = !model.objectives.is_empty();
    for (at, shipment) in At::ROOT.items("shipments", &model.shipments) {
        shipments::check(&mut report, &at, shipment, model, &places);
    }
    for (at, vehicle) in At::ROOT.items("vehicles", &model.vehicles) {
        vehicles::check(&mut report, &at, vehicle, &places);
    }
    limits::load_types(&mut report, model.vehicles.iter());
    rules::check(&mut report, model, &places);
    if !reading.history {
        combinations::check(&mut report, request, model);
    }
    injected::check(&mut report, request, model, reading);
    report.findings
}

/// Validates a shipment that joins a valid model, or takes the place of the one at index `replaces`.
/// Field paths start at the shipment.
pub fn validate_shipment(
    model: &pb::ShipmentModel,
    matrices: Option<&dyn MatrixTags>,
    shipment: &pb::Shipment,
    replaces: Option<usize>,
) -> Findings {
    let mut report = Report::within(model);
    let others = model.shipments.iter().enumerate().filter(|&(index, _)| Some(index) != replaces);
    let stops = others.map(|(_, other)| stop_count(other)).sum::<usize>() + stop_count(shipment);
    if is_within_limits(&mut report, stops, 0) {
        shipments::check(&mut report, At::ROOT, shipment, model, &Places::new(model, matrices));
    }
    report.findings
}

/// As [`validate_shipment`], for a vehicle.
pub fn validate_vehicle(
    model: &pb::ShipmentModel,
    matrices: Option<&dyn MatrixTags>,
    vehicle: &pb::Vehicle,
    replaces: Option<usize>,
) -> Findings {
    let mut report = Report::within(model);
    let others = model.vehicles.iter().enumerate().filter(|&(index, _)| Some(index) != replaces);
    let fleet = others.map(|(_, other)| other).chain([vehicle]);
    if is_within_limits(&mut report, 0, fleet.clone().count()) {
        vehicles::check(&mut report, At::ROOT, vehicle, &Places::new(model, matrices));
        limits::load_types(&mut report, fleet);
    }
    report.findings
}

fn stop_count(shipment: &pb::Shipment) -> usize {
    (shipment.pickups.len() + shipment.deliveries.len()).max(1)
}

fn is_within_limits(report: &mut Report, stops: usize, vehicles: usize) -> bool {
    let too_many_stops = SHIPMENT_MODEL_TOO_LARGE.saying("a model may have at most 100,000 pickups and deliveries");
    let too_many_vehicles = SHIPMENT_MODEL_TOO_LARGE.saying("a model may have at most 5,000 vehicles");
    report.require(stops <= MAX_STOPS, too_many_stops, &At::ROOT.field("shipments"), stops)
        & report.require(vehicles <= MAX_VEHICLES, too_many_vehicles, &At::ROOT.field("vehicles"), vehicles)
}
