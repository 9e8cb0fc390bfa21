//! The costs that `objectives` stand for.
//!
//! At weight 1 in town traffic, each named objective outweighs the baseline about thirty times: it decides, and
//! the baseline settles what it leaves open.

use super::pb;
use super::pb::shipment_model::objective::Type;

const BASELINE_PER_HOUR: f64 = 30.0;
const BASELINE_PER_KILOMETER: f64 = 0.2;
const DISTANCE_PER_KILOMETER: f64 = 30.0;
const TIME_PER_HOUR: f64 = 1_000.0;
const PER_VEHICLE: f64 = 10_000.0;

/// Replaces the objectives of a valid request by costs. Does nothing to a request without any.
pub fn apply(request: &mut pb::OptimizeToursRequest) {
    let Some(model) = request.model.as_mut().filter(|model| !model.objectives.is_empty()) else { return };
    let objectives = std::mem::take(&mut model.objectives);
    let weight = |kind: Type| {
        let given = objectives.iter().filter(|objective| objective.r#type() == kind);
        let sum = given.map(|objective| objective.weight.unwrap_or(1.0)).reduce(|a, b| a + b);
        sum.unwrap_or(if kind == Type::Default { 1.0 } else { 0.0 })
    };
    let mut rows = model.duration_distance_matrices.iter().flat_map(|matrix| &matrix.rows);
    let per_kilometer = if rows.any(|row| row.meters.is_empty()) {
        0.0
    } else {
        weight(Type::Default) * BASELINE_PER_KILOMETER + weight(Type::MinDistance) * DISTANCE_PER_KILOMETER
    };
    let per_hour = weight(Type::Default) * BASELINE_PER_HOUR + weight(Type::MinWorkingTime) * TIME_PER_HOUR;
    let per_traveled_hour = weight(Type::MinTravelTime) * TIME_PER_HOUR;
    let fixed = weight(Type::MinNumVehicles) * PER_VEHICLE;
    for vehicle in &mut model.vehicles {
        vehicle.cost_per_hour = per_hour;
        vehicle.cost_per_kilometer = per_kilometer;
        vehicle.cost_per_traveled_hour = per_traveled_hour;
        vehicle.fixed_cost = fixed;
    }
}
