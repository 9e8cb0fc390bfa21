//! The model's rules across shipments and vehicles: transitions, shipment types and precedence.

use std::collections::HashMap;

use super::codes::*;
use super::limits;
use super::places::Places;
use super::report::{At, Report, YEAR_S, named, repeats, shown};
use crate::api::pb::shipment_model::objective::Type;
use crate::api::{Shared, pb};

const MAX_TYPE_RULES: usize = 1_000;

pub fn check(report: &mut Report, model: &pb::ShipmentModel, places: &Places) {
    let at = At::ROOT.field("global_duration_cost_per_hour");
    report.cost(SHIPMENT_MODEL_ERROR.saying(COST), &at, model.global_duration_cost_per_hour);
    for (at, objective) in At::ROOT.items("objectives", &model.objectives) {
        if objective.r#type() == Type::MinDistance {
            places.needs_meters(report, &at, None);
        }
    }
    transitions(report, &model.transition_attributes, places);
    incompatibilities(report, &model.shipment_type_incompatibilities);
    requirements(report, &model.shipment_type_requirements);
    for (at, rule) in At::ROOT.items("precedence_rules", &model.precedence_rules) {
        precedence(report, &at, rule, &model.shipments);
    }
}

fn transitions(report: &mut Report, rules: &[pb::TransitionAttributes], places: &Places) {
    let tags: Vec<_> = rules
        .iter()
        .map(|rule| [&rule.src_tag, &rule.excluded_src_tag, &rule.dst_tag, &rule.excluded_dst_tag])
        .collect();
    for ((at, rule), tags) in At::ROOT.items("transition_attributes", rules).zip(&tags) {
        let [src, not_src, dst, not_dst] = tags.map(|tag| !tag.is_empty());
        report.require(src || not_src, TRANSITION_ATTRIBUTES_UNSPECIFIED_SOURCE_TAGS, &at, "");
        report.require(!(src && not_src), TRANSITION_ATTRIBUTES_CONFLICTING_SOURCE_TAGS_FIELDS, &at, "");
        report.require(dst || not_dst, TRANSITION_ATTRIBUTES_UNSPECIFIED_DESTINATION_TAGS, &at, "");
        report.require(!(dst && not_dst), TRANSITION_ATTRIBUTES_CONFLICTING_DESTINATION_TAGS_FIELDS, &at, "");
        report.cost(TRANSITION_ATTRIBUTES_INVALID_COST, &at.field("cost"), rule.cost);
        let per_kilometer = rule.cost_per_kilometer;
        report.cost(TRANSITION_ATTRIBUTES_INVALID_COST_PER_KILOMETER, &at.field("cost_per_kilometer"), per_kilometer);
        let codes = [
            TRANSITION_ATTRIBUTES_DELAY_DURATION_NEGATIVE_OR_NAN,
            TRANSITION_ATTRIBUTES_DELAY_DURATION_EXCEEDS_GLOBAL_DURATION,
        ];
        report.duration(codes, &at.field("delay"), rule.delay);
        let limit = rule.distance_limit.unwrap_or_default();
        if per_kilometer > 0.0 || limit.soft_max_meters.is_some() {
            places.needs_meters(report, &at, None);
        }
        let at = at.field("distance_limit");
        limits::distance(report, &at, &limit);
        if let Some(max) = limit.max_meters {
            report.error(TRANSITION_ATTRIBUTES_DISTANCE_LIMIT_MAX_METERS_UNSUPPORTED, &at.field("max_meters"), max);
        }
    }
    for index in repeats(&tags) {
        report.error(TRANSITION_ATTRIBUTES_DUPLICATE_TAG_PAIR, &At::ROOT.item("transition_attributes", index), "");
    }
}

fn incompatibilities(report: &mut Report, rules: &[pb::ShipmentTypeIncompatibility]) {
    let (field, too_many) =
        ("shipment_type_incompatibilities", SHIPMENT_TYPE_INCOMPATIBILITY_TOO_MANY_INCOMPATIBILITIES);
    report.require(rules.len() <= MAX_TYPE_RULES, too_many, &At::ROOT.field(field), rules.len());
    for (at, rule) in At::ROOT.items(field, rules) {
        let (count, mode) = (rule.types.len(), rule.incompatibility_mode);
        report.require(count >= 2, SHIPMENT_TYPE_INCOMPATIBILITY_LESS_THAN_TWO_TYPES, &at.field("types"), count);
        let codes = [SHIPMENT_TYPE_INCOMPATIBILITY_EMPTY_TYPE, SHIPMENT_TYPE_INCOMPATIBILITY_DUPLICATE_TYPE];
        report.names(codes, &at, "types", &rule.types);
        let code = SHIPMENT_TYPE_INCOMPATIBILITY_INVALID_INCOMPATIBILITY_MODE;
        report.require((1..=2).contains(&mode), code, &at.field("incompatibility_mode"), mode);
    }
}

fn requirements(report: &mut Report, rules: &[pb::ShipmentTypeRequirement]) {
    let (field, too_many) = ("shipment_type_requirements", SHIPMENT_TYPE_REQUIREMENT_TOO_MANY_REQUIREMENTS);
    if !report.require(rules.len() <= MAX_TYPE_RULES, too_many, &At::ROOT.field(field), rules.len()) {
        return;
    }
    let needs = Needs::of(rules);
    for (index, (at, rule)) in At::ROOT.items(field, rules).enumerate() {
        let (field, required) = ("required_shipment_type_alternatives", &rule.required_shipment_type_alternatives);
        report.require(!required.is_empty(), SHIPMENT_TYPE_REQUIREMENT_NO_REQUIRED_TYPE, &at.field(field), "");
        let codes = [SHIPMENT_TYPE_REQUIREMENT_EMPTY_REQUIRED_TYPE, SHIPMENT_TYPE_REQUIREMENT_DUPLICATE_REQUIRED_TYPE];
        report.names(codes, &at, field, required);
        let (field, dependent) = ("dependent_shipment_types", &rule.dependent_shipment_types);
        report.require(!dependent.is_empty(), SHIPMENT_TYPE_REQUIREMENT_NO_DEPENDENT_TYPE, &at.field(field), "");
        let codes =
            [SHIPMENT_TYPE_REQUIREMENT_EMPTY_DEPENDENT_TYPE, SHIPMENT_TYPE_REQUIREMENT_DUPLICATE_DEPENDENT_TYPE];
        report.names(codes, &at, field, dependent);
        let (mode, code) = (rule.requirement_mode, SHIPMENT_TYPE_REQUIREMENT_INVALID_REQUIREMENT_MODE);
        report.require((1..=3).contains(&mode), code, &at.field("requirement_mode"), mode);
        if let Some(kind) = required.iter().find(|kind| needs.rules_of(kind).contains(&index)) {
            report.error(SHIPMENT_TYPE_REQUIREMENT_SELF_DEPENDENT_TYPE, &at, named(kind));
        }
    }
    let mut states = vec![State::New; rules.len()];
    if let Some((index, kind)) = (0..rules.len()).find_map(|index| needs.cycle_from(index, &mut states)) {
        report.error(SHIPMENT_TYPE_REQUIREMENT_GRAPH_HAS_CYCLES, &At::ROOT.item(field, index), named(kind));
    }
}

/// Requirements as a graph: a rule leads to those whose dependent types it requires.
struct Needs<'a> {
    rules: &'a [pb::ShipmentTypeRequirement],
    by_dependent_type: HashMap<&'a str, Vec<usize>>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    New,
    OnPath,
    Cleared,
}

impl<'a> Needs<'a> {
    fn of(rules: &'a [pb::ShipmentTypeRequirement]) -> Self {
        let mut by_dependent_type: HashMap<_, Vec<_>> = HashMap::new();
        for (index, rule) in rules.iter().enumerate() {
            for kind in &rule.dependent_shipment_types {
                by_dependent_type.entry(kind.as_str()).or_default().push(index);
            }
        }
        Self { rules, by_dependent_type }
    }

    fn rules_of(&self, kind: &str) -> &[usize] {
        self.by_dependent_type.get(kind).map_or(&[], Vec::as_slice)
    }

    /// A rule and a type on a cycle of two rules or more.
    fn cycle_from(&self, index: usize, states: &mut [State]) -> Option<(usize, &'a str)> {
        if states[index] != State::New {
            return None;
        }
        states[index] = State::OnPath;
        for kind in &self.rules[index].required_shipment_type_alternatives {
            for &next in self.rules_of(kind).iter().filter(|&&next| next != index) {
                let found =
                    if states[next] == State::OnPath { Some((index, &**kind)) } else { self.cycle_from(next, states) };
                if found.is_some() {
                    return found;
                }
            }
        }
        states[index] = State::Cleared;
        None
    }
}

fn precedence(
    report: &mut Report,
    at: &At,
    rule: &pb::shipment_model::PrecedenceRule,
    shipments: &[Shared<pb::Shipment>],
) {
    let (first, second) = ((rule.first_index, rule.first_is_delivery), (rule.second_index, rule.second_is_delivery));
    let first_codes = [
        PRECEDENCE_RULE_MISSING_FIRST_INDEX,
        PRECEDENCE_RULE_FIRST_INDEX_OUT_OF_BOUNDS,
        PRECEDENCE_RULE_INEXISTENT_FIRST_VISIT_REQUEST,
    ];
    let second_codes = [
        PRECEDENCE_RULE_MISSING_SECOND_INDEX,
        PRECEDENCE_RULE_SECOND_INDEX_OUT_OF_BOUNDS,
        PRECEDENCE_RULE_INEXISTENT_SECOND_VISIT_REQUEST,
    ];
    for (field, (index, is_delivery), [missing, outside, no_visit]) in
        [("first_index", first, first_codes), ("second_index", second, second_codes)]
    {
        let at = at.field(field);
        match index.map(|index| (index, shipments.get(index as usize))) {
            None => report.error(missing, &at, ""),
            Some((index, None)) => report.error(outside, &at, index),
            // Only a warning: Google has answered requests with such a rule.
            Some((index, Some(shipment))) if is_delivery && shipment.deliveries.is_empty() => {
                report.warn(no_visit, &at, format_args!("the delivery of shipment {index}"));
            }
            Some((index, Some(shipment))) if !is_delivery && shipment.pickups.is_empty() => {
                report.warn(no_visit, &at, format_args!("the pickup of shipment {index}"));
            }
            Some(_) => {}
        }
    }
    if let Some(index) = first.0 {
        report.require(first != second, PRECEDENCE_RULE_DUPLICATE_INDEX, &at.field("second_index"), index);
    }
    if let Some(offset) = rule.offset_duration {
        let is_valid = offset.nanos == 0 && (-YEAR_S..=YEAR_S).contains(&offset.seconds);
        report.require(is_valid, PRECEDENCE_ERROR, &at.field("offset_duration"), shown(&offset));
    }
}
