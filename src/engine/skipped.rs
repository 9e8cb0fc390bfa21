//! The reasons for which a shipment is skipped.

use crate::api::pb;
use crate::api::pb::skipped_shipment::Reason;
use crate::api::pb::skipped_shipment::reason::Code;
use crate::model::{Exclusion, Freedom, JobId, Model, VehicleId};
use crate::schedule::{Hindrance, Outset};

/// A reason lists no more vehicles than this, so that a large fleet does not swell the response.
const EXAMPLE_VEHICLES: usize = 8;

pub struct Explainer<'a> {
    model: &'a Model<'a>,
    /// By vehicle, once asked for.
    outsets: Vec<Option<Outset>>,
    hindrances: Vec<Hindrance>,
    /// The shipment and the class of vehicles that `hindrances` was found for.
    known_for: Option<(JobId, u32)>,
}

impl<'a> Explainer<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        Self { model, outsets: vec![None; model.vehicles.len()], hindrances: Vec::new(), known_for: None }
    }

    pub fn explain(&mut self, id: JobId) -> pb::SkippedShipment {
        let (model, shipment) = (self.model, &self.model.source.shipments[id]);
        let mut reasons = Vec::new();
        let mut hindered = 0;
        match model.jobs[id].freedom {
            Freedom::Excluded(Exclusion::Ignored) => note(&mut reasons, Code::ShipmentIgnored, "", None),
            Freedom::Excluded(Exclusion::SkippedByConstraint) => {
                note(&mut reasons, Code::SkippedInInjectedSolutionConstraint, "", None)
            }
            Freedom::Excluded(Exclusion::BoundToIgnoredVehicle(vehicle)) => {
                note(&mut reasons, Code::VehicleIgnored, "", Some(vehicle))
            }
            _ if model.vehicles.is_empty() => note(&mut reasons, Code::NoVehicle, "", None),
            _ => {
                hindered =
                    model.vehicle_ids().filter(|&vehicle| self.note_hindrances(id, vehicle, &mut reasons)).count()
            }
        }
        if shipment.penalty_cost == Some(0.0) && !shipment.ignore {
            note(&mut reasons, Code::ZeroPenaltyCost, "", None);
        }
        pb::SkippedShipment {
            index: id.0 as i32,
            label: shipment.label.clone(),
            penalty_cost: shipment.penalty_cost,
            estimated_incompatible_vehicle_ratio: (hindered > 0).then(|| hindered as f64 / model.vehicles.len() as f64),
            reasons,
        }
    }

    /// Returns whether there are any.
    fn note_hindrances(&mut self, job: JobId, id: VehicleId, reasons: &mut Vec<Reason>) -> bool {
        let (model, vehicle) = (self.model, &self.model.vehicles[id]);
        let bans = [
            (vehicle.source.ignore, Code::VehicleIgnored),
            (!model.jobs[job].allows(id), Code::VehicleNotAllowed),
            (vehicle.injected.closed, Code::VehicleRouteIsFullySequenceConstrained),
        ];
        if let Some((_, code)) = bans.into_iter().find(|&(holds, _)| holds) {
            note(reasons, code, "", Some(id));
            return true;
        }
        if self.known_for.replace((job, vehicle.class)) != Some((job, vehicle.class)) {
            self.outsets[id].get_or_insert_with(|| Outset::new(model, id)).hindrances(model, job, &mut self.hindrances);
        }
        for &hindrance in &self.hindrances {
            let (code, load_type) = match hindrance {
                Hindrance::Capacity(kind) => (Code::DemandExceedsVehicleCapacity, model.cargo.names[kind]),
                Hindrance::Distance => (Code::CannotBePerformedWithinVehicleDistanceLimit, ""),
                Hindrance::RouteDuration => (Code::CannotBePerformedWithinVehicleDurationLimit, ""),
                Hindrance::TravelDuration => (Code::CannotBePerformedWithinVehicleTravelDurationLimit, ""),
                Hindrance::TimeWindows => (Code::CannotBePerformedWithinVehicleTimeWindows, ""),
            };
            note(reasons, code, load_type, Some(id));
        }
        !self.hindrances.is_empty()
    }
}

fn note(reasons: &mut Vec<Reason>, code: Code, load_type: &str, vehicle: Option<VehicleId>) {
    let index = vehicle.map(|vehicle| vehicle.0 as i32);
    match reasons.iter_mut().find(|known| known.code() == code && known.example_exceeded_capacity_type == load_type) {
        Some(known) if known.example_vehicle_indices.len() < EXAMPLE_VEHICLES => {
            known.example_vehicle_indices.extend(index)
        }
        Some(_) => {}
        None => reasons.push(Reason {
            code: code.into(),
            example_vehicle_index: index,
            example_vehicle_indices: index.into_iter().collect(),
            example_exceeded_capacity_type: load_type.to_owned(),
        }),
    }
}
