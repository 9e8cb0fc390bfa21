//! Injected routes as a starting plan, and their relaxation levels as locks on nodes, jobs and vehicles.

use std::collections::HashMap;

use super::{
    Break, Commitments, Exclusion, Freedom, JobId, KnownTimes, Model, NodeId, NodeKind, Rank, Vehicle, VehicleId,
    span_s,
};
use crate::api::injection::Matcher;
use crate::api::pb;
use crate::api::pb::injected_solution_constraint::ConstraintRelaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::relaxation::Level;

const FROZEN: Level = Level::Unspecified;
const TIMES: Level = Level::RelaxVisitTimesAfterThreshold;
const FREE: Level = Level::RelaxAllAfterThreshold;

/// The start, a visit or the end of an injected route.
#[derive(Clone, Copy)]
struct InjectedStop {
    node: NodeId,
    time_s: Option<i32>,
    level: Level,
    floor_s: i32,
}

impl Model<'_> {
    pub(super) fn inject(&mut self, request: &pb::OptimizeToursRequest, history: bool, commitments: &Commitments) {
        let names = Matcher::new(request);
        if let Some(constraint) = &request.injected_solution_constraint {
            for skipped in &constraint.skipped_shipments {
                if let Some(job) = self.movable_job(names.skipped(skipped)) {
                    self.jobs[job].freedom = Freedom::Excluded(Exclusion::SkippedByConstraint);
                }
            }
            let groups = Groups::new(&constraint.constraint_relaxations);
            for (index, route) in constraint.routes.iter().enumerate() {
                let Some(vehicle) = names.vehicle(route).map(|index| VehicleId(index as u32)) else { continue };
                self.vehicles[vehicle].injected.route_index = Some(index);
                let stops = self.stops(vehicle, route, &names, groups.of(route.vehicle_index));
                self.adopt(vehicle, route, &stops, history, commitments);
            }
        }
        let no_locks = [Relaxation { level: FREE.into(), threshold_time: None, threshold_visit_count: 0 }];
        for route in &request.injected_first_solution_routes {
            let unconstrained = |&vehicle: &VehicleId| self.vehicles[vehicle].injected.route_index.is_none();
            let Some(vehicle) = names.vehicle(route).map(|index| VehicleId(index as u32)).filter(unconstrained) else {
                continue;
            };
            let stops = self.stops(vehicle, route, &names, &no_locks);
            self.adopt(vehicle, route, &stops, false, commitments);
        }
    }

    fn movable_job(&self, index: Option<usize>) -> Option<JobId> {
        index.map(|index| JobId(index as u32)).filter(|&job| self.jobs[job].is_movable())
    }

    fn stops(
        &self,
        vehicle: VehicleId,
        route: &pb::ShipmentRoute,
        names: &Matcher,
        rules: &[Relaxation],
    ) -> Vec<InjectedStop> {
        let visits = route.visits.iter().filter_map(|visit| {
            let job = &self.jobs[self.movable_job(names.shipment(visit))?];
            let mut nodes = job.nodes(if visit.is_pickup { NodeKind::Pickup } else { NodeKind::Delivery });
            let node = nodes.nth(usize::try_from(visit.visit_request_index).ok()?)?;
            job.home.is_none().then_some((node, visit.start_time))
        });
        let start = (self.vehicles[vehicle].start, route.vehicle_start_time);
        let end = (self.vehicles[vehicle].end, route.vehicle_end_time);
        let stop = |((node, time), position)| {
            let time_s = self.clock.read(time);
            let applying = rules.iter().filter_map(|rule| {
                let threshold_s = self.clock.read(rule.threshold_time);
                let reached = time_s.zip(threshold_s).is_none_or(|(time_s, threshold_s)| time_s >= threshold_s);
                (reached && position >= rule.threshold_visit_count).then(|| (rule.level(), threshold_s.unwrap_or(0)))
            });
            let unrelaxed = (if time_s.is_some() { FROZEN } else { TIMES }, 0);
            let (level, floor_s) = applying.reduce(|a, b| (a.0.max(b.0), a.1.min(b.1))).unwrap_or(unrelaxed);
            InjectedStop { node, time_s, level, floor_s }
        };
        [start].into_iter().chain(visits).chain([end]).zip(0..).map(stop).collect()
    }

    fn adopt(
        &mut self,
        id: VehicleId,
        route: &pb::ShipmentRoute,
        stops: &[InjectedStop],
        history: bool,
        commitments: &Commitments,
    ) {
        let &[start, ref visits @ .., end] = stops else { return };
        if self.vehicles[id].source.ignore {
            for visit in visits.iter().filter(|visit| visit.level < FREE) {
                self.jobs[self.nodes[visit.node].job].freedom = Freedom::Excluded(Exclusion::BoundToIgnoredVehicle(id));
            }
            return;
        }
        self.vehicles[id].injected.floor_s = end.floor_s;
        if visits.is_empty() && !self.vehicles[id].source.used_if_route_is_empty {
            // An unused vehicle has no times to keep.
            self.nodes[start.node].narrow(start.floor_s, i32::MAX);
            return;
        }
        let held = visits.iter().rposition(|visit| visit.level <= TIMES).map_or(0, |last| last + 1);
        let frozen = stops.iter().rposition(|stop| stop.level == FROZEN).map_or(0, |last| last + 1);
        for stop in stops {
            self.restrict_time(stop, history);
        }
        let ordered = commitments.vehicle(id.index()).ordered_visits;
        for (position, visit) in visits.iter().enumerate() {
            self.lock(id, visit, position, position < held, position < ordered);
        }
        // Half of a pair is no starting point, unless it is held.
        let is_whole = |visit: &InjectedStop| {
            let node = &self.nodes[visit.node];
            !node.paired || [NodeKind::Pickup, NodeKind::Delivery].iter().all(|&kind| self.is_injected(node.job, kind))
        };
        let kept = visits.iter().enumerate().filter(|&(position, visit)| position < held || is_whole(visit));
        let kept: Vec<_> = kept.map(|(_, visit)| visit.node).collect();
        let is_aboard = |&&node: &&NodeId| self.jobs[self.nodes[node].job].freedom == Freedom::Aboard { pickup: node };
        let aboard = kept[..held].iter().filter(is_aboard).copied().collect();
        let injected = &mut self.vehicles[id].injected;
        (injected.visits, injected.aboard, injected.held) = (kept, aboard, held);
        injected.facts = if history { frozen } else { 0 };
        injected.closed = end.level <= TIMES;
        self.adopt_breaks(id, route, stops, frozen, history);
        let Vehicle { breaks, injected, .. } = &mut self.vehicles[id];
        let gaps = commitments.break_gaps.get(id.index()).and_then(|gaps| gaps.get(injected.past_breaks.len()..));
        if let Some(gaps) = gaps.filter(|gaps| !gaps.is_empty() && gaps.len() == breaks.len()) {
            let breaks = gaps.iter().zip(&*breaks).map(|(&gap, own)| (gap, own.duration_s)).collect();
            let visits = visits.iter().map(|visit| visit.node).collect();
            injected.known.push(KnownTimes { visits, times_s: Vec::new(), breaks });
        }
    }

    fn is_injected(&self, job: JobId, kind: NodeKind) -> bool {
        self.jobs[job].nodes(kind).any(|node| self.nodes[node].order > 0)
    }

    fn restrict_time(&mut self, stop: &InjectedStop, history: bool) {
        let node = &mut self.nodes[stop.node];
        match (stop.level, stop.time_s, node.kind) {
            (FROZEN, Some(time_s), _) if history => node.record(time_s),
            (FROZEN, Some(time_s), _) => node.narrow(time_s, time_s),
            (.., NodeKind::Start | NodeKind::End) => node.narrow(stop.floor_s, i32::MAX),
            (.., kind) => {
                for alternative in self.jobs[node.job].nodes(kind) {
                    self.nodes[alternative].narrow(stop.floor_s, i32::MAX);
                }
            }
        }
    }

    fn lock(&mut self, vehicle: VehicleId, visit: &InjectedStop, position: usize, held: bool, ordered: bool) {
        let (kind, paired) = (self.nodes[visit.node].kind, self.nodes[visit.node].paired);
        let job = &mut self.jobs[self.nodes[visit.node].job];
        job.nodes(kind).for_each(|alternative| self.nodes[alternative].order = position as u32 + 1);
        job.home = Some(vehicle);
        if held || ordered || visit.level < FREE {
            job.allowed = Some(vec![vehicle]);
        }
        if held || ordered {
            job.rank = Rank::Promised;
            let boards = held && paired && kind == NodeKind::Pickup;
            job.freedom = if boards { Freedom::Aboard { pickup: visit.node } } else { Freedom::Fixed };
        }
    }

    /// Breaks in the frozen part keep their times; the others show the search where to try first.
    fn adopt_breaks(
        &mut self,
        id: VehicleId,
        route: &pb::ShipmentRoute,
        stops: &[InjectedStop],
        frozen: usize,
        history: bool,
    ) {
        let given =
            route.breaks.iter().map_while(|rest| Some((self.clock.read(rest.start_time)?, span_s(rest.duration))));
        let given: Vec<_> = given.collect();
        let vehicle = &mut self.vehicles[id];
        let frozen_until_s = frozen.checked_sub(1).and_then(|last| stops[last].time_s).unwrap_or(i32::MIN);
        let mut past = 0;
        for (index, (asked, &(start_s, duration_s))) in vehicle.breaks.iter_mut().zip(&given).enumerate() {
            let is_over = start_s + duration_s <= frozen_until_s;
            let is_as_asked = (asked.earliest_s..=asked.latest_s).contains(&start_s) && duration_s >= asked.duration_s;
            if history && is_over && index == past {
                past += 1;
            } else if is_as_asked && (is_over || frozen == stops.len()) {
                *asked = Break { earliest_s: start_s, latest_s: start_s, duration_s };
            }
        }
        let times_s: Option<Vec<_>> = stops.iter().map(|stop| stop.time_s).collect();
        if let Some(times_s) = times_s.filter(|_| vehicle.injected.visits.len() + 2 == stops.len()) {
            let stops_before = |start_s| times_s.partition_point(|&time_s| time_s <= start_s) as u32;
            let open = given[past..].iter().filter(|_| given.len() == vehicle.breaks.len());
            let breaks = open.map(|&(start_s, span_s)| (stops_before(start_s), span_s)).collect();
            vehicle.injected.known.push(KnownTimes { visits: vehicle.injected.visits.clone(), times_s, breaks });
        }
        vehicle.breaks.drain(..past);
        vehicle.injected.past_breaks = given[..past].to_vec();
    }
}

/// The relaxations of each group of vehicles, by the vehicle index that the injected routes carry.
struct Groups<'a> {
    listed: HashMap<i32, &'a [Relaxation]>,
    default: &'a [Relaxation],
}

impl<'a> Groups<'a> {
    fn new(groups: &'a [ConstraintRelaxation]) -> Self {
        let members = |group: &'a ConstraintRelaxation| {
            group.vehicle_indices.iter().map(|&index| (index, &group.relaxations[..]))
        };
        let default = groups.iter().find(|group| group.vehicle_indices.is_empty());
        Self {
            listed: groups.iter().flat_map(members).collect(),
            default: default.map_or(&[], |group| &group.relaxations),
        }
    }

    fn of(&self, vehicle_index: i32) -> &'a [Relaxation] {
        self.listed.get(&vehicle_index).copied().unwrap_or(self.default)
    }
}
