//! Rules between shipment types, where the day has not kept them.

use super::{Builder, Call};
use crate::api::pb;
use crate::api::pb::shipment_type_incompatibility::IncompatibilityMode;
use crate::api::pb::shipment_type_requirement::RequirementMode;
use crate::day::event::Kind;

pub fn has_rules(model: &pb::ShipmentModel) -> bool {
    !model.shipment_type_incompatibilities.is_empty() || !model.shipment_type_requirements.is_empty()
}

/// The legs of a route whose types break a rule; of two that clash, the one that leaves first.
pub fn offenders(model: &pb::ShipmentModel, calls: impl Iterator<Item = Call>) -> Vec<usize> {
    // A leg, its type, and the positions at which it comes on board and leaves.
    let mut spans: Vec<(usize, &String, [i64; 2])> = Vec::new();
    for (call, position) in calls.zip(0..).filter(|(call, _)| !model.shipments[call.leg].shipment_type.is_empty()) {
        let known =
            spans.iter().position(|span| call.kind == Kind::Delivery && span.0 == call.leg).unwrap_or_else(|| {
                spans.push((call.leg, &model.shipments[call.leg].shipment_type, [-1, i64::MAX]));
                spans.len() - 1
            });
        spans[known].2[call.kind as usize] = position;
    }
    let offends = |&&(leg, name, [on, off]): &&(usize, &String, [i64; 2])| {
        let mut incompatibilities =
            model.shipment_type_incompatibilities.iter().filter(|rule| rule.types.contains(name));
        let mut requirements =
            model.shipment_type_requirements.iter().filter(|rule| rule.dependent_shipment_types.contains(name));
        incompatibilities.any(|rule| {
            let ever = rule.incompatibility_mode() == IncompatibilityMode::NotPerformedBySameVehicle;
            spans.iter().any(|&(other, its, [its_on, its_off])| {
                its != name && rule.types.contains(its) && (off, leg) < (its_off, other) && (ever || its_on < off)
            })
        }) || requirements.any(|rule| {
            let moment = match rule.requirement_mode() {
                RequirementMode::InSameVehicleAtPickupTime => Some(on),
                RequirementMode::InSameVehicleAtDeliveryTime => Some(off),
                _ => None,
            };
            !spans.iter().any(|&(_, its, [its_on, its_off])| {
                rule.required_shipment_type_alternatives.contains(its)
                    && moment.is_none_or(|at| (its_on..=its_off).contains(&at))
            })
        })
    };
    spans.iter().filter(offends).map(|span| span.0).collect()
}

impl Builder<'_> {
    /// What a vehicle's obligations require is an obligation too.
    pub(super) fn promise_required_types(&mut self, van: usize) {
        while !self.model.shipment_type_requirements.is_empty() {
            let (route, model) = (&self.routes[van], &self.model);
            let bound = || route.facts.iter().map(|fact| fact.call.leg).chain(route.promised.iter().copied());
            let is_required = |&leg: &usize| {
                model.shipment_type_requirements.iter().any(|rule| {
                    rule.required_shipment_type_alternatives.contains(&model.shipments[leg].shipment_type)
                        && bound()
                            .any(|own| rule.dependent_shipment_types.contains(&model.shipments[own].shipment_type))
                })
            };
            let mut free = route.open.iter().map(|open| open.call.leg).filter(|leg| !route.promised.contains(leg));
            let Some(leg) = free.find(is_required) else { return };
            self.promise(van, leg);
        }
    }

    /// Takes the type from every leg among `calls` that breaks a rule.
    pub(super) fn excuse_types(&mut self, calls: &[Call]) {
        while has_rules(&self.model) {
            let offenders = offenders(&self.model, calls.iter().copied());
            if offenders.is_empty() {
                return;
            }
            offenders.into_iter().for_each(|leg| self.model.shipments[leg].shipment_type.clear());
        }
    }
}
