//! The injected solution constraint: frozen times, held sequences, bound shipments and forced skips.

use std::collections::HashMap;

use super::{Case, Faults, MadeVisits, Named, clock, when_s};
use crate::api::injection::Matcher;
use crate::api::pb;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::relaxation::Level;
use crate::api::time::unix_s;

const FROZEN: Level = Level::Unspecified;
const IN_SEQUENCE: Level = Level::RelaxVisitTimesAfterThreshold;
const FREE: Level = Level::RelaxAllAfterThreshold;

/// A shipment, whether it is picked up, and the alternative.
type VisitId = (usize, bool, i32);

/// What the constraint says about one vehicle.
#[derive(Clone)]
pub struct Injected {
    visits: Vec<VisitId>,
    /// For the start, each visit, and the end.
    holds: Vec<Hold>,
}

#[derive(Clone, Copy)]
struct Hold {
    level: Level,
    /// The frozen time, or else the earliest.
    time_s: i64,
}

impl Hold {
    fn new(relaxations: &[Relaxation], position: usize, time_s: Option<i64>) -> Self {
        let applying = relaxations.iter().filter(|rule| {
            position as i64 >= rule.threshold_visit_count.into()
                && time_s.is_none_or(|time_s| time_s >= when_s(rule.threshold_time))
        });
        let level = applying.clone().map(Relaxation::level).max();
        let floor_s = applying.map(|rule| when_s(rule.threshold_time)).min();
        Self {
            level: level.unwrap_or(if time_s.is_some() { FROZEN } else { IN_SEQUENCE }),
            time_s: floor_s.or(time_s).unwrap_or(0),
        }
    }
}

impl Injected {
    pub fn by_vehicle(request: &pb::OptimizeToursRequest, model: &pb::ShipmentModel) -> Vec<Option<Self>> {
        let mut injected = vec![None; model.vehicles.len()];
        let Some(constraint) = &request.injected_solution_constraint else { return injected };
        let groups = &constraint.constraint_relaxations;
        let listed = groups.iter().flat_map(|group| group.vehicle_indices.iter().map(move |&index| (index, group)));
        let listed: HashMap<_, _> = listed.collect();
        let default = groups.iter().find(|group| group.vehicle_indices.is_empty());
        let matcher = Matcher::new(request);
        for route in &constraint.routes {
            let Some(vehicle) = matcher.vehicle(route) else { continue };
            let rules =
                listed.get(&route.vehicle_index).copied().or(default).map_or(&[][..], |group| &group.relaxations);
            let mut own =
                Self { visits: Vec::new(), holds: vec![Hold::new(rules, 0, unix_s(route.vehicle_start_time))] };
            for visit in &route.visits {
                if let Some(shipment) = matcher.shipment(visit).filter(|&index| !model.shipments[index].ignore) {
                    own.visits.push((shipment, visit.is_pickup, visit.visit_request_index));
                    own.holds.push(Hold::new(rules, own.holds.len(), unix_s(visit.start_time)));
                }
            }
            own.holds.push(Hold::new(rules, own.holds.len(), unix_s(route.vehicle_end_time)));
            injected[vehicle] = (!own.visits.is_empty() || route.vehicle_start_time.is_some()).then_some(own);
        }
        injected
    }

    /// The number of stops up to the last frozen one, and whether that is the end.
    pub fn frozen(&self) -> (usize, bool) {
        let count = self.holds.iter().rposition(|hold| hold.level == FROZEN).map_or(0, |last| last + 1);
        (count, count == self.holds.len())
    }

    fn end(&self) -> Hold {
        self.holds[self.holds.len() - 1]
    }
}

pub fn check(faults: &mut Faults, case: &Case, response: &pb::OptimizeToursResponse, made: &[MadeVisits]) {
    let Some(constraint) = &case.request.injected_solution_constraint else { return };
    let named = |index: usize| Named("shipment", index, &case.model.shipments[index].label);
    for (index, (route, vehicle)) in response.routes.iter().zip(&case.model.vehicles).enumerate() {
        let injected = case.injected[index].as_ref();
        let Some(given) = injected.filter(|given| !given.visits.is_empty() || vehicle.used_if_route_is_empty) else {
            continue;
        };
        faults.enter_route(index, &vehicle.label);
        let visit_holds = given.visits.iter().zip(&given.holds[1..]);
        let held = visit_holds.clone().filter(|(_, hold)| hold.level <= IN_SEQUENCE && !vehicle.ignore).count();
        for (position, &wanted) in given.visits[..held].iter().enumerate() {
            let visit = route.visits.get(position);
            let found = visit.map(|visit| (visit.shipment_index as usize, visit.is_pickup, visit.visit_request_index));
            let name = named(wanted.0);
            faults.require(found == Some(wanted), format_args!("visit {position} must be the injected one, of {name}"));
        }
        let is_open = given.end().level > IN_SEQUENCE;
        faults.require(is_open || route.visits.len() <= held, format_args!("visits are added to a closed route"));
        for (&(shipment, is_pickup, _), _) in visit_holds.filter(|(_, hold)| hold.level != FREE) {
            let stays = made[shipment][usize::from(!is_pickup)].is_none_or(|event| event.route == index);
            faults.require(stays, format_args!("{} is bound to this vehicle, but has left it", named(shipment)));
        }
        if route.vehicle_start_time.is_some() {
            times(faults, given, held, route);
        }
    }
    faults.leave_routes();
    if !constraint.skipped_shipments.is_empty() {
        let matcher = Matcher::new(case.request);
        for index in constraint.skipped_shipments.iter().filter_map(|skipped| matcher.skipped(skipped)) {
            faults.require(made[index].iter().all(Option::is_none), format_args!("{} must stay skipped", named(index)));
        }
    }
}

/// Whatever follows the held visits is bound as the injected end is.
fn times(faults: &mut Faults, given: &Injected, held: usize, route: &pb::ShipmentRoute) {
    let visit_times = route.visits.iter().map(|visit| visit.start_time);
    let all = [route.vehicle_start_time].into_iter().chain(visit_times).chain([route.vehicle_end_time]);
    for (position, time_s) in all.map(when_s).enumerate() {
        let hold = if position <= held { given.holds[position] } else { given.end() };
        let name = std::fmt::from_fn(|out| match position {
            0 => out.write_str("the start"),
            _ if position > route.visits.len() => out.write_str("the end"),
            _ => write!(out, "visit {}", position - 1),
        });
        let (found, bound) = (clock(time_s), clock(hold.time_s));
        if hold.level == FROZEN {
            faults
                .require(time_s == hold.time_s, format_args!("{name} is frozen at {bound}, but has moved to {found}"));
        } else {
            faults
                .require(time_s >= hold.time_s, format_args!("{name} at {found} is before its thresholdTime, {bound}"));
        }
    }
}
