//! The structure of injected routes and of their constraint. Whether they can be driven is for the solver to say.

use std::collections::HashSet;

use prost_types::Timestamp;

use super::codes::*;
use super::report::{At, Report, YEAR_S, named, repeats};
use crate::api::injection::Matcher;
use crate::api::pb::injected_solution_constraint::ConstraintRelaxation;
use crate::api::pb::shipment_route::Visit;
use crate::api::time::time_text;
use crate::api::{Reading, Shared, pb};

const NO_VEHICLE: Code = INDEX_ERROR.saying("there is no vehicle with this index");
const NO_SHIPMENT: Code = INDEX_ERROR.saying("there is no shipment with this index");
const BAD_TIME: Code = INJECTED_SOLUTION_ERROR.saying(TIME);

pub fn check(report: &mut Report, request: &pb::OptimizeToursRequest, model: &pb::ShipmentModel, reading: Reading) {
    let (first, refreshed) = (&request.injected_first_solution_routes, &request.refresh_details_routes);
    let constraint = request.injected_solution_constraint.as_ref().filter(|given| **given != Default::default());
    if first.is_empty() && refreshed.is_empty() && constraint.is_none() {
        return;
    }
    if !refreshed.is_empty() {
        let at = At::ROOT.field("refresh_details_routes");
        report.require(first.is_empty() && constraint.is_none(), INJECTED_SOLUTION_CONCURRENT_SOLUTION_TYPES, &at, "");
        let populates = request.populate_polylines || request.populate_transition_polylines;
        report.require(populates, INJECTED_SOLUTION_REFRESH_WITHOUT_POPULATE, &at, "");
    }
    let by_label = request.interpret_injected_solutions_using_labels;
    if by_label {
        unique_labels(report, "vehicles", model.vehicles.iter().map(|vehicle| vehicle.label.as_str()).collect());
        unique_labels(report, "shipments", model.shipments.iter().map(|shipment| shipment.label.as_str()).collect());
    }
    let matcher = Matcher::new(request);
    let solution = |is_binding| Solution {
        model,
        matcher: &matcher,
        by_label,
        is_binding,
        is_history: is_binding && reading.history,
        has_route: vec![false; model.vehicles.len()],
        stages: vec![Stage::Unseen; model.shipments.len()],
    };
    solution(false).routes(report, At::ROOT, "injected_first_solution_routes", first);
    solution(false).routes(report, At::ROOT, "refresh_details_routes", refreshed);
    if let Some(constraint) = constraint {
        let (mut solution, at) = (solution(true), At::ROOT.field("injected_solution_constraint"));
        solution.routes(report, &at, "routes", &constraint.routes);
        solution.skipped(report, &at, &constraint.skipped_shipments);
        solution.relaxations(report, &at, constraint);
    }
}

fn unique_labels(report: &mut Report, field: &'static str, labels: Vec<&str>) {
    for index in repeats(&labels).filter(|&index| !labels[index].is_empty()) {
        let at = At::ROOT.item(field, index);
        report.error(INJECTED_SOLUTION_DUPLICATE_LABEL, &at.field("label"), named(labels[index]));
    }
}

/// One list of injected routes, and what it has said so far.
struct Solution<'a> {
    model: &'a pb::ShipmentModel,
    matcher: &'a Matcher<'a>,
    by_label: bool,
    /// It is the constraint, whose times the solver must keep.
    is_binding: bool,
    is_history: bool,
    has_route: Vec<bool>,
    stages: Vec<Stage>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Unseen,
    /// Picked up on the route at hand, with a delivery to come.
    OnBoard,
    Settled,
}

impl Solution<'_> {
    /// Reports a reference that cannot be meant. A label that the model no longer has is dropped, as the API says.
    fn unmatched(
        &self,
        report: &mut Report,
        at: &At,
        code: Code,
        index: (&'static str, i32),
        label: (&'static str, &str),
    ) {
        if self.by_label {
            report.require(!label.1.is_empty(), INJECTED_SOLUTION_MISSING_LABEL, &at.field(label.0), "");
        } else {
            report.error(code, &at.field(index.0), index.1);
        }
    }

    fn twice(&self, message: &'static str) -> Code {
        if self.by_label { INJECTED_SOLUTION_DUPLICATE_LABEL } else { INJECTED_SOLUTION_ERROR }.saying(message)
    }

    fn routes(&mut self, report: &mut Report, at: &At, field: &'static str, routes: &[Shared<pb::ShipmentRoute>]) {
        for (at, route) in at.items(field, routes) {
            let Some(vehicle) = self.matcher.vehicle(route) else {
                let (index, label) = (("vehicle_index", route.vehicle_index), ("vehicle_label", &*route.vehicle_label));
                self.unmatched(report, &at, NO_VEHICLE, index, label);
                continue;
            };
            let is_first = !std::mem::replace(&mut self.has_route[vehicle], true);
            report.require(is_first, self.twice("this vehicle has an earlier route"), &at, vehicle);
            self.times(report, &at, route);
            for (at, visit) in at.items("visits", &route.visits) {
                self.visit(report, &at, visit, vehicle);
            }
            for (at, visit) in at.items("visits", &route.visits) {
                if let Some(shipment) = self.matcher.shipment(visit) {
                    let is_delivered = std::mem::replace(&mut self.stages[shipment], Stage::Settled) != Stage::OnBoard;
                    let code = INJECTED_SOLUTION_ERROR.saying("this shipment's delivery must follow on the same route");
                    report.require(is_delivered, code, &at, shipment);
                }
            }
        }
    }

    fn visit(&mut self, report: &mut Report, at: &At, visit: &Visit, vehicle: usize) {
        let Some(index) = self.matcher.shipment(visit) else {
            let (index, label) = (("shipment_index", visit.shipment_index), ("shipment_label", &*visit.shipment_label));
            return self.unmatched(report, at, NO_SHIPMENT, index, label);
        };
        let shipment = &self.model.shipments[index];
        let (alternatives, code) = if visit.is_pickup {
            (&shipment.pickups, INDEX_ERROR.saying("the shipment has no pickup with this index"))
        } else {
            (&shipment.deliveries, INDEX_ERROR.saying("the shipment has no delivery with this index"))
        };
        let alternative = visit.visit_request_index;
        if !report.require(
            (alternative as usize) < alternatives.len(),
            code,
            &at.field("visit_request_index"),
            alternative,
        ) {
            return;
        }
        let is_pair = !shipment.pickups.is_empty() && !shipment.deliveries.is_empty();
        let before = std::mem::replace(&mut self.stages[index], Stage::Settled);
        match (before, is_pair, visit.is_pickup) {
            (Stage::Unseen, true, true) => self.stages[index] = Stage::OnBoard,
            (Stage::Unseen, false, _) | (Stage::OnBoard, _, false) => {}
            (Stage::Unseen, true, false) => {
                let code = INJECTED_SOLUTION_ERROR.saying("this shipment's pickup must come first, on the same route");
                report.error(code, at, index);
            }
            _ => report.error(self.twice("this shipment is visited earlier"), at, index),
        }
        let allowed = &shipment.allowed_vehicle_indices;
        let may_carry = allowed.is_empty() || allowed.contains(&(vehicle as i32)) || shipment.ignore || self.is_history;
        let code = INJECTED_SOLUTION_ERROR.saying("this vehicle is not among the shipment's allowedVehicleIndices");
        report.require(may_carry, code, at, vehicle);
    }

    fn times(&self, report: &mut Report, at: &At, route: &pb::ShipmentRoute) {
        let mut latest_s = 0;
        let mut in_turn = |report: &mut Report, at: &At, time| match self.time(report, at, time) {
            Some(seconds) if seconds < latest_s => {
                let code = INJECTED_SOLUTION_ERROR.saying("times along a route cannot go back");
                report.error(code, at, format_args!("{} after {}", time_text(seconds), time_text(latest_s)));
            }
            seconds => latest_s = seconds.unwrap_or(latest_s),
        };
        in_turn(report, &at.field("vehicle_start_time"), route.vehicle_start_time);
        for (at, visit) in at.items("visits", &route.visits) {
            in_turn(report, &at.field("start_time"), visit.start_time);
        }
        in_turn(report, &at.field("vehicle_end_time"), route.vehicle_end_time);
        for (at, pause) in at.items("breaks", &route.breaks) {
            self.time(report, &at.field("start_time"), pause.start_time);
            let invalid = INJECTED_SOLUTION_ERROR.saying("a break must last whole seconds, and fit the horizon");
            report.duration([invalid; 2], &at.field("duration"), pause.duration);
        }
    }

    fn time(&self, report: &mut Report, at: &At, time: Option<Timestamp>) -> Option<i64> {
        let seconds = report.time(BAD_TIME, at, time)?;
        let horizon_s = report.horizon_s.filter(|_| self.is_binding);
        if horizon_s.is_some_and(|(first, last)| seconds < first - YEAR_S || seconds > last + YEAR_S) {
            let code = INJECTED_SOLUTION_ERROR.saying("this is over a year outside globalStartTime to globalEndTime");
            report.error(code, at, time_text(seconds));
        }
        Some(seconds)
    }

    fn skipped(&mut self, report: &mut Report, at: &At, skipped: &[pb::SkippedShipment]) {
        for (at, skipped) in at.items("skipped_shipments", skipped) {
            match self.matcher.skipped(skipped) {
                Some(index) => {
                    let is_new = std::mem::replace(&mut self.stages[index], Stage::Settled) == Stage::Unseen;
                    report.require(is_new, self.twice("this shipment is already on a route or skipped"), &at, index);
                }
                None => self.unmatched(report, &at, NO_SHIPMENT, ("index", skipped.index), ("label", &skipped.label)),
            }
        }
    }

    fn relaxations(&self, report: &mut Report, at: &At, constraint: &pb::InjectedSolutionConstraint) {
        let groups = &constraint.constraint_relaxations;
        if self.by_label && groups.iter().any(|group| !group.vehicle_indices.is_empty()) {
            let indices: Vec<i32> = constraint.routes.iter().map(|route| route.vehicle_index).collect();
            for position in repeats(&indices) {
                let at = at.item("routes", position);
                report.error(INJECTED_SOLUTION_AMBIGUOUS_INDEX, &at.field("vehicle_index"), indices[position]);
            }
        }
        // By label, the indices are those of an earlier request, whose fleet is unknown.
        let fleet_size = if self.by_label { i32::MAX } else { self.model.vehicles.len() as i32 };
        let (mut has_default, mut listed) = (false, HashSet::new());
        for (at, group) in at.items("constraint_relaxations", groups) {
            if group.vehicle_indices.is_empty() && std::mem::replace(&mut has_default, true) {
                report.error(INJECTED_SOLUTION_ERROR.saying("only one group may leave vehicleIndices empty"), &at, "");
            }
            for (at, &index) in at.items("vehicle_indices", &group.vehicle_indices) {
                report.require((0..fleet_size).contains(&index), NO_VEHICLE, &at, index);
                let twice = INJECTED_SOLUTION_ERROR.saying("this vehicle is listed twice");
                report.require(listed.insert(index), twice, &at, index);
            }
            thresholds(report, &at, group);
        }
    }
}

fn thresholds(report: &mut Report, at: &At, group: &ConstraintRelaxation) {
    for (at, relaxation) in at.items("relaxations", &group.relaxations) {
        let (level, count) = (relaxation.level, relaxation.threshold_visit_count);
        let no_level = INJECTED_SOLUTION_ERROR.saying("choose one of the three levels");
        report.require((1..=3).contains(&level), no_level, &at.field("level"), level);
        let negative = INJECTED_SOLUTION_ERROR.saying("a count cannot be negative");
        report.require(count >= 0, negative, &at.field("threshold_visit_count"), count);
        report.time(BAD_TIME, &at.field("threshold_time"), relaxation.threshold_time);
    }
}
