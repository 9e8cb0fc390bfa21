//! Shipment types that exclude or need each other on a route.

use std::collections::HashMap;

use super::Faults;
use super::stops::{CheckedStop, visits};
use crate::api::pb;
use crate::api::pb::shipment_type_incompatibility::IncompatibilityMode;
use crate::api::pb::shipment_type_requirement::RequirementMode;

/// The positions at which a shipment comes on board and leaves; without a visit for that, the start or the end.
type Stay = [usize; 2];
type Stays<'a> = HashMap<&'a str, Vec<Stay>>;

pub fn check(faults: &mut Faults, model: &pb::ShipmentModel, stops: &[CheckedStop]) {
    if model.shipment_type_incompatibilities.is_empty() && model.shipment_type_requirements.is_empty() {
        return;
    }
    let mut by_first_visit = vec![None; stops.len()];
    for (stop, work) in visits(stops) {
        let first = &mut by_first_visit[work.earlier.unwrap_or(stop.position)];
        let (_, stay) = first.get_or_insert((work.shipment.shipment_type.as_str(), [0, stops.len() - 1]));
        stay[usize::from(!work.is_pickup)] = stop.position;
    }
    let mut stays = Stays::new();
    for (kind, stay) in by_first_visit.into_iter().flatten() {
        stays.entry(kind).or_default().push(stay);
    }
    for rule in &model.shipment_type_incompatibilities {
        incompatibility(faults, rule, &stays);
    }
    for rule in &model.shipment_type_requirements {
        requirement(faults, rule, &stays, stops);
    }
}

fn of_types<'a>(stays: &'a Stays, kinds: &'a [String]) -> impl Iterator<Item = (Stay, &'a String)> {
    kinds.iter().flat_map(|kind| stays.get(kind.as_str()).into_iter().flatten().map(move |&stay| (stay, kind)))
}

fn incompatibility(faults: &mut Faults, rule: &pb::ShipmentTypeIncompatibility, stays: &Stays) {
    let ever = rule.incompatibility_mode() == IncompatibilityMode::NotPerformedBySameVehicle;
    let mut carried: Vec<_> = of_types(stays, &rule.types).collect();
    carried.sort_unstable();
    // Up to the first clash, all that is on board together has one type: that of the shipment which leaves last.
    let mut last_off: Option<(usize, &String)> = None;
    for ([on, off], kind) in carried {
        if let Some((_, other)) = last_off.filter(|&(until, other)| other != kind && (ever || on < until)) {
            let when = if ever { "on one vehicle" } else { "on board together" };
            return faults.add(format_args!("the incompatible types {other:?} and {kind:?} are {when}"));
        }
        last_off = last_off.max(Some((off, kind)));
    }
}

fn requirement(faults: &mut Faults, rule: &pb::ShipmentTypeRequirement, stays: &Stays, stops: &[CheckedStop]) {
    let mut dependents = of_types(stays, &rule.dependent_shipment_types).peekable();
    if dependents.peek().is_none() {
        return;
    }
    // By position: the latest at which a required shipment that is on board by then leaves.
    let mut covered_to = vec![None; stops.len()];
    for ([on, off], _) in of_types(stays, &rule.required_shipment_type_alternatives) {
        covered_to[on] = covered_to[on].max(Some(off));
    }
    for position in 1..stops.len() {
        covered_to[position] = covered_to[position].max(covered_to[position - 1]);
    }
    for ([on, off], kind) in dependents {
        let (moment, is_met) = match rule.requirement_mode() {
            RequirementMode::InSameVehicleAtPickupTime => (on, covered_to[on] >= Some(on)),
            RequirementMode::InSameVehicleAtDeliveryTime => (off, covered_to[off] >= Some(off)),
            _ => (if on == 0 { off } else { on }, covered_to[stops.len() - 1].is_some()),
        };
        let required = &rule.required_shipment_type_alternatives;
        faults
            .require(is_met, format_args!("at {}, type {kind:?} lacks a required type of {required:?}", stops[moment]));
    }
}
