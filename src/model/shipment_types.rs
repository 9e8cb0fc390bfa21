//! Rules between shipment types, with the types as numbers.

use std::collections::HashMap;

use super::JobId;
use crate::api::pb;
use crate::api::pb::shipment_type_incompatibility::IncompatibilityMode;
use crate::api::pb::shipment_type_requirement::RequirementMode;

#[derive(Clone)]
pub struct ShipmentTypes {
    /// By job; None if no rule names its type. Empty if there are no rules.
    of_job: Vec<Option<u32>>,
    pub incompatibilities: Vec<Incompatibility>,
    pub requirements: Vec<Requirement>,
}

#[derive(Clone)]
pub struct Incompatibility {
    pub types: Vec<u32>,
    /// They may share a vehicle, one after the other.
    pub may_take_turns: bool,
}

#[derive(Clone)]
pub struct Requirement {
    pub dependent: Vec<u32>,
    pub alternatives: Vec<u32>,
    pub moment: Moment,
}

/// When a required shipment has to be on board.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    AnyTime,
    Pickup,
    Delivery,
}

impl ShipmentTypes {
    pub(super) fn new<'a>(source: &'a pb::ShipmentModel) -> Self {
        let mut numbers: HashMap<&str, u32> = HashMap::new();
        let mut number = |names: &'a [String]| -> Vec<u32> {
            let one = |name: &'a String| {
                let next = numbers.len() as u32;
                *numbers.entry(name).or_insert(next)
            };
            names.iter().map(one).collect()
        };
        let incompatibilities = (source.shipment_type_incompatibilities.iter())
            .map(|rule| Incompatibility {
                types: number(&rule.types),
                may_take_turns: rule.incompatibility_mode() != IncompatibilityMode::NotPerformedBySameVehicle,
            })
            .collect();
        let requirements = (source.shipment_type_requirements.iter())
            .map(|rule| Requirement {
                dependent: number(&rule.dependent_shipment_types),
                alternatives: number(&rule.required_shipment_type_alternatives),
                moment: match rule.requirement_mode() {
                    RequirementMode::InSameVehicleAtPickupTime => Moment::Pickup,
                    RequirementMode::InSameVehicleAtDeliveryTime => Moment::Delivery,
                    _ => Moment::AnyTime,
                },
            })
            .collect();
        let shipments = if numbers.is_empty() { &[] } else { source.shipments.as_slice() };
        let of_job = shipments.iter().map(|shipment| numbers.get(shipment.shipment_type.as_str()).copied()).collect();
        Self { of_job, incompatibilities, requirements }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.of_job.is_empty()
    }

    /// From now on no rule concerns this shipment.
    pub fn waive(&mut self, job: JobId) {
        self.of_job[job] = None;
    }

    #[inline]
    pub fn of(&self, job: JobId) -> Option<u32> {
        self.of_job.get(job.index()).copied().flatten()
    }
}
