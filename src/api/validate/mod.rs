//! Every condition that a request must meet before it is solved.

use super::fault::Fault;
use super::pb;

/// What validation found. The request is valid if there are no errors.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    pub errors: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

/// The tags of matrices that have moved out of a model.
pub trait MatrixTags {
    fn is_source(&self, tag: &str) -> bool;
    fn is_destination(&self, tag: &str) -> bool;
    /// Each matrix's `vehicleStartTag`, and whether it has distances.
    fn matrices(&self) -> Vec<(&str, bool)>;
}

/// Validates a whole request, its matrices still in it.
pub fn validate(_request: &pb::OptimizeToursRequest) -> Findings {
    Findings::default()
}

/// Validates a shipment that joins a valid model, or takes the place of the one at index `replaces`.
/// Field paths start at the shipment.
pub fn validate_shipment(
    _model: &pb::ShipmentModel,
    _matrices: Option<&dyn MatrixTags>,
    _shipment: &pb::Shipment,
    _replaces: Option<usize>,
) -> Findings {
    Findings::default()
}

/// As [`validate_shipment`], for a vehicle.
pub fn validate_vehicle(
    _model: &pb::ShipmentModel,
    _matrices: Option<&dyn MatrixTags>,
    _vehicle: &pb::Vehicle,
    _replaces: Option<usize>,
) -> Findings {
    Findings::default()
}
