//! One request: built, solved, checked, and put into a plan.

use super::assembly::take_route;
use super::balance::price_of;
use super::build::{Built, Scope};
use super::inputs::{Planner, READING, Withheld};
use super::part::Part;
use super::plan::{Plan, SharedPart, Unplanned};
use super::{late, relax, stale};
use crate::api::fault::{Fault, describe};
use crate::api::pb;
use crate::api::pb::optimize_tours_validation_error::field_reference::IndexOrKey;
use crate::api::time::unix_s;
use crate::day::Leave;
use crate::engine::{self, Effort, Rank, Replanned, Search};

pub const REPAIR: Search = Search { effort: Effort::Repair, seed: 0, threads: 1, time_used: &|| 0.0 };

impl Planner<'_> {
    /// Whether some rule ties the times of different routes together.
    fn ties_times(self) -> bool {
        let rules = &self.day.opening.rules;
        !rules.precedence_rules.is_empty() || rules.global_duration_cost_per_hour > 0.0
    }

    /// Whether some rule spans the fleet, so that every request must have every vehicle.
    pub(super) fn ties_routes(self) -> bool {
        self.ties_times() || self.day.opening.rules.max_active_vehicles.is_some()
    }

    /// Repairs a scope, with the last resort if need be: first for the vehicles at fault, then for all of the scope.
    pub(super) fn mend(self, plan: &mut Plan, scope: Scope) -> Result<(), Withheld> {
        let Err(mut trouble) = self.solve(plan, scope, REPAIR) else { return Ok(()) };
        let (cause, mut closed) = (trouble.to_string(), Vec::new());
        for is_last in [false, false, true] {
            closed.extend(trouble.causes.iter().filter_map(|&(_, vehicle)| vehicle));
            if is_last || closed.is_empty() {
                closed =
                    if self.ties_routes() { (0..self.day.vehicles.len()).collect() } else { scope.vehicles.to_vec() };
            }
            match self.solve(plan, Scope { last_resort: (&closed, &cause), unpublished: None, ..scope }, REPAIR) {
                Ok(()) => return Ok(()),
                Err(next) => trouble = next,
            }
        }
        Err(trouble)
    }

    /// Replaces the parts of a scope, and says which of its orders have no place. After an error the plan is as it was.
    pub(super) fn solve(self, plan: &mut Plan, scope: Scope, search: Search) -> Result<(), Withheld> {
        let all: Vec<usize> = if self.ties_routes() { (0..self.day.vehicles.len()).collect() } else { Vec::new() };
        let scope = Scope { vehicles: if self.ties_routes() { &all } else { scope.vehicles }, ..scope };
        let mut built = self.build(plan, scope);
        let (mut request, ids) = (built.assembly.request(), scope.vehicles);
        let factors = self.traffic_factors();
        let problem = self.problem(&request, &built.commitments, factors.as_ref());
        let time_used = || {
            (self.on_progress)();
            (search.time_used)()
        };
        let answer =
            engine::replan(problem, Search { time_used: &time_used, ..search }).map_err(|faults| Withheld {
                causes: faults
                    .iter()
                    .map(|fault| (describe(fault), vehicle_at_fault(&request, fault).map(|index| ids[index])))
                    .collect(),
            })?;
        if relax::admit(&mut built.assembly, &answer) {
            request = built.assembly.request();
        }
        let violations = (self.check)(&request, self.travel, READING, &answer.response);
        let mut causes: Vec<_> =
            violations.into_iter().map(|own| (own.message, own.route.map(|index| ids[index]))).collect();
        for skipped in &answer.response.skipped_shipments {
            let commitment = built.commitments.shipment(skipped.index as usize);
            if commitment.rank == Rank::Promised {
                causes.push((
                    format!("{:?} is promised, but has no place", skipped.label),
                    commitment.home.map(|index| ids[index]),
                ));
            }
        }
        if !causes.is_empty() {
            return Err(Withheld { causes });
        }
        drop(request);
        update_unplanned(plan, &built, &answer.response, ids.len() == self.day.vehicles.len());
        self.update_parts(plan, scope, built, answer);
        Ok(())
    }

    /// A vehicle without news keeps its part if it keeps its visits, so that it is neither stored nor written again.
    fn update_parts(self, plan: &mut Plan, scope: Scope, Built { assembly, notes, .. }: Built, answer: Replanned) {
        let Replanned { response, excess, load_types } = answer;
        let answered = assembly.vehicles.into_iter().zip(notes).zip(response.routes).zip(scope.vehicles).enumerate();
        for (index, (((vehicle, note), mut route), &id)) in answered {
            let route =
                pb::ShipmentRoute { vehicle_index: id as i32, vehicle_fullness: None, ..std::mem::take(&mut *route) };
            let (entries, route) = take_route(&assembly.entries, route);
            let mut part = Part { vehicle, entries, route, note, late: Vec::new() };
            let may_keep = scope.stale.binary_search(&id).is_err() && !self.ties_times();
            let is_same = |old: &Part| {
                old.has_same_visits(&part)
                    && old.note.last_resort == part.note.last_resort
                    && price_of(&old.vehicle) == price_of(&part.vehicle)
            };
            if may_keep && plan.part(id).is_some_and(is_same) {
                continue;
            }
            note_diversion(&mut part);
            let settings = self.context.settings;
            let waits_until_s = unix_s(part.route.vehicle_start_time)
                .filter(|_| settings.leave == Leave::Latest && !part.note.has_left);
            part.note.load_by_s = waits_until_s.map(|start_s| start_s - settings.loading_time.as_secs());
            let own: Vec<_> = excess.iter().filter(|own| own.vehicle.index() == index).collect();
            part.late = late::list(self, id, &part, &own, &load_types);
            stale::set_expiry(&mut part, self.day, settings);
            plan.parts.resize(plan.parts.len().max(id + 1), Default::default());
            // A route that has come out as it was need not be written as JSON again.
            let old = &plan.parts[id];
            let exported = if old.route == part.route { old.exported.clone() } else { Default::default() };
            plan.parts[id] = SharedPart { part: part.into(), exported };
        }
        if *plan.frame != assembly.frame {
            plan.frame = assembly.frame.into();
        }
    }
}

/// A vehicle that nothing held, and whose next stop is now another, sets off now.
fn note_diversion(part: &mut Part) {
    let next = part.open().next().map(|(visit, entry)| &entry.asked(visit).tags);
    if !part.note.delays.is_empty() && next.is_none_or(|tags| !tags.contains(&part.note.delays[0].excluded_dst_tag)) {
        (part.note.is_heading, part.note.set_off_s) = (false, part.note.time_s);
    }
}

/// An order that stays unplanned keeps its reasons, unless it has now been tried on every vehicle.
fn update_unplanned(plan: &mut Plan, built: &Built, response: &pb::OptimizeToursResponse, is_whole: bool) {
    let (entries, ids) = (&built.assembly.entries, &built.assembly.ids);
    let placed =
        response.routes.iter().flat_map(|route| &route.visits).map(|visit| &entries[visit.shipment_index as usize]);
    let mut gone: Vec<_> =
        placed.filter(|entry| entry.note.role().is_last()).filter_map(|entry| entry.order()).collect();
    gone.retain(|&order| plan.is_unplanned(order));
    let mut new = Vec::new();
    for skipped in &response.skipped_shipments {
        let entry = &entries[skipped.index as usize];
        if let Some(order) = entry.order().filter(|&order| is_whole || !plan.is_unplanned(order)) {
            let mut skipped = pb::SkippedShipment { index: 0, ..skipped.clone() };
            let examples = skipped
                .reasons
                .iter_mut()
                .flat_map(|own| own.example_vehicle_indices.iter_mut().chain(&mut own.example_vehicle_index));
            examples.for_each(|index| *index = ids[*index as usize] as i32);
            gone.push(order);
            new.push(Unplanned { entry: entry.clone(), skipped });
        }
    }
    gone.sort_unstable();
    if !gone.is_empty() {
        let orders = &mut plan.unplanned.orders;
        orders.retain(|own| own.entry.order().is_none_or(|order| gone.binary_search(&order).is_err()));
        orders.append(&mut new);
        orders.sort_by_key(|own| own.entry.order());
    }
}

/// The index in the request of the vehicle that a fault's field leads to.
fn vehicle_at_fault(request: &pb::OptimizeToursRequest, fault: &Fault) -> Option<usize> {
    let mut steps = std::iter::successors(fault.fields.first(), |step| step.sub_field.as_deref());
    let step = steps.find(|step| step.name == "routes" || step.name == "vehicles")?;
    let Some(IndexOrKey::Index(index)) = step.index_or_key else { return None };
    let routes = &request.injected_solution_constraint.as_ref()?.routes;
    Some(if step.name == "routes" { routes.get(index as usize)?.vehicle_index } else { index } as usize)
}
