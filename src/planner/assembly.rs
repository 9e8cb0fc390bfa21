//! Some parts of a plan, or all, as one request; and a route of its response as a part again.

use std::collections::{BTreeSet, HashMap};

use super::part::{Entry, Part, Role};
use crate::api::pb::injected_solution_constraint::ConstraintRelaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::relaxation::Level;
use crate::api::pb::shipment_model::PrecedenceRule;
use crate::api::pb::shipment_route::Visit;
use crate::api::time::{break_span_s, duration, horizon_s, seconds, timestamp, unix_s};
use crate::api::{Shared, pb};
use crate::day::tags;
use crate::day::windows::{extend, last_second, open_from};

/// A request whose shipments still name vehicles by the day's indices.
pub struct Assembly {
    /// See [`super::plan::Plan::frame`].
    pub frame: pb::OptimizeToursRequest,
    /// By the request's vehicle index: the day's index, in rising order, and the vehicle.
    pub ids: Vec<usize>,
    pub vehicles: Vec<pb::Vehicle>,
    /// By the request's shipment index.
    pub entries: Vec<Entry>,
    /// Without its skipped shipments.
    pub constraint: pb::InjectedSolutionConstraint,
    /// The day's indices of the vehicles that can still be loaded; `None` if none has left.
    in_yard: Option<Vec<i32>>,
    delays: Vec<pb::TransitionAttributes>,
    /// The day's horizon, grown to hold every route.
    span_s: (i64, i64),
}

/// The shipment index of each entry, for the entries of all parts and then the unplanned ones, one after the other.
/// Orders come first, in their own order, so that a route's indices seldom change from one plan to the next.
pub fn number<'a>(entries: impl Iterator<Item = &'a Entry>) -> Vec<i32> {
    let rank = |entry: &Entry| entry.note.order.filter(|_| entry.note.role().is_last());
    let mut sorted: Vec<_> = entries.map(|entry| rank(entry).unwrap_or(u32::MAX)).zip(0..).collect();
    sorted.sort_unstable();
    let mut indices = vec![0; sorted.len()];
    sorted.into_iter().zip(0..).for_each(|((_, position), index): ((u32, usize), i32)| indices[position] = index);
    indices
}

/// Puts things that are listed like the entries of [`number`] into the order of the request's shipments.
pub fn by_index<T>(indices: &[i32], items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = indices.iter().zip(items).collect();
    items.sort_unstable_by_key(|(index, _)| **index);
    items.into_iter().map(|(_, item)| item).collect()
}

/// The entries that a route of a response visits, and the route with indices into them.
pub fn take_route(all: &[Entry], mut route: pb::ShipmentRoute) -> (Vec<Entry>, pb::ShipmentRoute) {
    let (mut entries, mut known) = (Vec::new(), HashMap::new());
    for visit in &mut route.visits {
        visit.shipment_index = *known.entry(visit.shipment_index).or_insert_with_key(|&index| {
            entries.push(all[index as usize].clone());
            entries.len() as i32 - 1
        });
    }
    entries.shrink_to_fit();
    (entries, route)
}

/// The vehicle's start is stop 0.
pub fn relaxation(level: Level, first_stop: usize, from_s: i64) -> Relaxation {
    Relaxation { level: level.into(), threshold_time: timestamp(from_s), threshold_visit_count: first_stop as i32 }
}

/// It is on the way into a place from any other, so it is paid once however much is done there.
pub fn delay_on_arrival(tag: &str, delay_s: i64) -> pb::TransitionAttributes {
    pb::TransitionAttributes {
        excluded_src_tag: tag.into(),
        dst_tag: tag.into(),
        delay: duration(delay_s),
        ..Default::default()
    }
}

impl Assembly {
    /// `parts` are by rising index in the day. Also gives the [`number`] of each entry.
    pub fn new(
        frame: &pb::OptimizeToursRequest,
        now_s: i64,
        parts: &[(usize, &Part)],
        unplanned: &[&Entry],
    ) -> (Self, Vec<i32>) {
        let entries = || parts.iter().flat_map(|(_, part)| &part.entries).chain(unplanned.iter().copied());
        let indices = number(entries());
        let in_yard = parts.iter().filter(|(_, part)| !part.note.has_left && !part.vehicle.ignore);
        let has_any_left = parts.iter().any(|(_, part)| part.note.has_left);
        let mut assembly = Self {
            frame: frame.clone(),
            ids: parts.iter().map(|&(id, _)| id).collect(),
            vehicles: parts.iter().map(|(_, part)| part.vehicle.clone()).collect(),
            entries: by_index(&indices, entries().cloned()),
            constraint: Default::default(),
            in_yard: has_any_left.then(|| in_yard.map(|&(id, _)| id as i32).collect()),
            delays: parts.iter().flat_map(|(_, part)| part.note.delays.iter().cloned()).collect(),
            span_s: frame.model.as_ref().map_or((0, 0), horizon_s),
        };
        let mut first = 0;
        for ((_, part), vehicle) in parts.iter().zip(0..) {
            assembly.inject(vehicle, part, &indices[first..], now_s);
            first += part.entries.len();
        }
        assembly.relax(vec![relaxation(Level::RelaxAllAfterThreshold, 0, now_s)], Vec::new());
        (assembly, indices)
    }

    fn relax(&mut self, relaxations: Vec<Relaxation>, vehicle_indices: Vec<i32>) {
        self.constraint.constraint_relaxations.push(ConstraintRelaxation { relaxations, vehicle_indices });
    }

    /// Only facts get times.
    fn inject(&mut self, vehicle_index: i32, part: &Part, indices: &[i32], now_s: i64) {
        let (route, note) = (&part.route, &part.note);
        let visits = part.visits().zip(0..).map(|((visit, entry), position)| Visit {
            shipment_index: indices[visit.shipment_index as usize],
            is_pickup: visit.is_pickup,
            visit_request_index: visit.visit_request_index,
            shipment_label: entry.shipment.label.clone(),
            start_time: visit.start_time.filter(|_| position < note.facts),
            ..Default::default()
        });
        let injected = pb::ShipmentRoute {
            vehicle_index,
            vehicle_label: part.vehicle.label.clone(),
            vehicle_start_time: route.vehicle_start_time.filter(|_| note.has_left),
            vehicle_end_time: route.vehicle_end_time.filter(|_| note.has_ended),
            breaks: route.breaks.iter().take(note.begun_breaks as usize).copied().collect(),
            visits: visits.collect(),
            ..Default::default()
        };
        self.constraint.routes.extend((!injected.visits.is_empty()).then(|| injected.into()));
        if note.has_left || note.held > 0 {
            let mut relaxations = note.relaxations.clone();
            // A part is kept only until its first held visit should be over, so all after that is still to come.
            for free in
                relaxations.iter_mut().filter(|own| own.level() == Level::RelaxAllAfterThreshold && note.held > 0)
            {
                free.threshold_time = timestamp(unix_s(free.threshold_time).unwrap_or(0).max(now_s));
            }
            self.relax(relaxations, vec![vehicle_index]);
        }
        self.cover(route);
        let last_fact = part.visits().take(note.facts as usize).next_back();
        let until_s =
            last_fact.and_then(|(visit, entry)| Some(unix_s(visit.start_time)? + seconds(entry.asked(visit).duration)));
        // A vehicle that is not used has no breaks in its route, but its rule has those that were reported.
        for asked in part.vehicle.break_rule.iter().flat_map(|rule| &rule.break_requests) {
            let [first_s, last_s] = [asked.earliest_start_time, asked.latest_start_time].map(unix_s);
            self.span_s.0 = self.span_s.0.min(first_s.unwrap_or(i64::MAX));
            self.span_s.1 = self.span_s.1.max(last_s.unwrap_or(0) + seconds(asked.min_duration));
        }
        self.span_s.1 = self.span_s.1.max(until_s.unwrap_or(0));
    }

    /// Grows the horizon to hold a route's start, end and breaks. Returns whether it had to.
    pub fn cover(&mut self, route: &pb::ShipmentRoute) -> bool {
        let breaks = route.breaks.iter().filter_map(break_span_s).flat_map(<[i64; 2]>::from);
        let times_s = [route.vehicle_start_time, route.vehicle_end_time].into_iter().filter_map(unix_s).chain(breaks);
        let before_s = self.span_s;
        self.span_s = times_s.fold(before_s, |(first_s, last_s), time_s| (first_s.min(time_s), last_s.max(time_s)));
        self.span_s != before_s
    }

    /// The frame's precedence rules whose two visits the request has: each one's index, and the rule for the request.
    pub fn precedences(&self) -> Vec<(usize, PrecedenceRule)> {
        let rules = self.frame.model.as_ref().map_or(&[][..], |model| &model.precedence_rules);
        let mut indices = HashMap::new();
        for (entry, index) in self.entries.iter().zip(0..).filter(|_| !rules.is_empty()) {
            let (note, shipment) = (entry.note, &entry.shipment);
            let has_pickup = note.role() != Role::Failed && !note.has_helper_pickup && !shipment.pickups.is_empty();
            let has_delivery =
                note.role() == Role::Order && !note.has_helper_delivery && !shipment.deliveries.is_empty();
            let own = [(false, has_pickup), (true, has_delivery)].into_iter().filter(|&(_, has_it)| has_it);
            indices.extend(own.map(|(is_delivery, _)| ((note.order, is_delivery), index)));
        }
        let index = |order: i32, is_delivery| indices.get(&(Some(order as u32), is_delivery)).copied();
        let translated = rules.iter().enumerate().filter_map(|(position, rule)| {
            let first = index(rule.first_index(), rule.first_is_delivery)?;
            let second = index(rule.second_index(), rule.second_is_delivery)?;
            Some((position, PrecedenceRule { first_index: Some(first), second_index: Some(second), ..*rule }))
        });
        translated.collect()
    }

    pub fn request(&self) -> pb::OptimizeToursRequest {
        let (mut request, mut constraint) = (self.frame.clone(), self.constraint.clone());
        let model = request.model.get_or_insert_default();
        model.vehicles.clone_from(&self.vehicles);
        model.precedence_rules = self.precedences().into_iter().map(|(_, rule)| rule).collect();
        model.transition_attributes.extend(self.delays.iter().cloned());
        let visits =
            self.entries.iter().flat_map(|entry| entry.shipment.pickups.iter().chain(&entry.shipment.deliveries));
        let stops = visits.flat_map(|visit| &visit.tags).filter_map(|tag| match tags::read_stop(tag)? {
            (length_s, Some(_)) => Some((tag, length_s)),
            (_, None) => None,
        });
        let rules = BTreeSet::from_iter(stops).into_iter().map(|(tag, length_s)| delay_on_arrival(tag, length_s));
        model.transition_attributes.extend(rules);
        for (entry, index) in self.entries.iter().zip(0..) {
            let shipment = self.for_these_vehicles(entry).filter(|_| !entry.note.is_excluded).unwrap_or_else(|| {
                let (mut own, label) = (entry.shipment.clone(), entry.shipment.label.clone());
                constraint.skipped_shipments.push(pb::SkippedShipment { index, label, ..Default::default() });
                (own.allowed_vehicle_indices, own.costs_per_vehicle, own.costs_per_vehicle_indices) =
                    Default::default();
                own
            });
            model.shipments.push(shipment);
        }
        grow_horizon(model, self.span_s);
        request.injected_solution_constraint = Some(constraint);
        request
    }

    /// The shipment with the request's vehicle indices; `None` if none of its vehicles can take it.
    fn for_these_vehicles(&self, Entry { shipment, note }: &Entry) -> Option<Shared<pb::Shipment>> {
        let (given, mut own) = (&shipment.allowed_vehicle_indices, shipment.clone());
        let index = |id: &i32| self.ids.binary_search(&(*id as usize)).ok().map(|index| index as i32);
        let allowed: Vec<i32> = match self.in_yard.as_ref().filter(|_| note.needs_vehicle_in_yard) {
            Some(in_yard) => {
                in_yard.iter().filter(|id| given.is_empty() || given.contains(id)).filter_map(index).collect()
            }
            None => given.iter().filter_map(index).collect(),
        };
        if allowed.is_empty() && (!given.is_empty() || (note.needs_vehicle_in_yard && self.in_yard.is_some())) {
            return None;
        }
        let costs = shipment.costs_per_vehicle_indices.iter().zip(&shipment.costs_per_vehicle);
        let (indices, costs): (Vec<_>, _) = costs.filter_map(|(id, &cost)| Some((index(id)?, cost))).unzip();
        if (&allowed, &indices) != (given, &shipment.costs_per_vehicle_indices) {
            (own.allowed_vehicle_indices, own.costs_per_vehicle_indices, own.costs_per_vehicle) =
                (allowed, indices, costs);
        }
        Some(own)
    }
}

/// Where the horizon must grow for some, all others get the original one as windows of their own.
fn grow_horizon(model: &mut pb::ShipmentModel, grown_s: (i64, i64)) {
    let (first_s, last_s) = horizon_s(model);
    if grown_s == (first_s, last_s) {
        return;
    }
    (model.global_start_time, model.global_end_time) = (timestamp(grown_s.0), timestamp(grown_s.1));
    let lacks_end = |windows: &[pb::TimeWindow]| grown_s.1 > last_s && last_second(windows).is_none();
    let lacks_start =
        |windows: &[pb::TimeWindow]| grown_s.0 < first_s && windows.first().is_none_or(|own| own.start_time.is_none());
    let is_concerned = |shipment: &pb::Shipment| {
        let mut visits = shipment.pickups.iter().chain(&shipment.deliveries);
        visits.any(|visit| lacks_end(&visit.time_windows) || lacks_start(&visit.time_windows))
    };
    let shipments = model.shipments.iter_mut().filter(|own| is_concerned(own)).map(|own| &mut **own);
    let visits = shipments.flat_map(|own| own.pickups.iter_mut().chain(&mut own.deliveries));
    let terminals = model.vehicles.iter_mut().flat_map(|own| [&mut own.start_time_windows, &mut own.end_time_windows]);
    for windows in visits.map(|visit| &mut visit.time_windows).chain(terminals) {
        if lacks_end(windows) {
            let opens_s = windows.last().and_then(|last| unix_s(last.start_time).max(unix_s(last.soft_end_time)));
            extend(windows, last_s.max(opens_s.unwrap_or(0)));
        }
        if lacks_start(windows) {
            open_from(windows, first_s);
        }
    }
}
