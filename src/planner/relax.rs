//! Rewrites a request so that it describes the day as it has turned out, from the excess that the engine found.

use std::collections::HashSet;

use super::assembly::Assembly;
use super::part::Entry;
use crate::api::pb;
use crate::api::time::{duration, unix_s};
use crate::day::{VisitKind, clear_ride_limits, windows};
use crate::engine::{Excess, Replanned, Rule};

/// Makes the request one that the answer's response keeps. Returns whether that changed it.
pub fn admit(assembly: &mut Assembly, answer: &Replanned) -> bool {
    let precedences = assembly.precedences();
    let mut is_changed = !answer.excess.is_empty();
    for excess in &answer.excess {
        let route = &answer.response.routes[excess.vehicle.index()];
        if excess.rule == Rule::Precedence {
            let rules = &mut assembly.frame.model.get_or_insert_default().precedence_rules;
            rules[precedences[excess.index].0].offset_duration.get_or_insert_default().seconds -= excess.amount;
        } else if let Some(visit) = excess.stop.checked_sub(1).and_then(|position| route.visits.get(position))
            && excess.rule != Rule::UnloadingPolicy
        {
            relax_shipment(&mut assembly.entries[visit.shipment_index as usize].shipment, excess, route, answer);
        } else {
            relax_vehicle(&mut assembly.vehicles[excess.vehicle.index()], excess, route, answer);
        }
    }
    for route in &answer.response.routes {
        is_changed |= assembly.cover(route) | drop_unmade_visits(assembly, route);
    }
    is_changed
}

fn relax_shipment(shipment: &mut pb::Shipment, excess: &Excess, route: &pb::ShipmentRoute, answer: &Replanned) {
    let visit = &route.visits[excess.stop - 1];
    let start_s = unix_s(visit.start_time).unwrap_or(0);
    match excess.rule {
        Rule::TimeWindow => {
            let asked = &mut VisitKind::of(visit).visits_mut(shipment)[visit.visit_request_index as usize];
            windows::extend(&mut asked.time_windows, start_s);
        }
        Rule::RideTime => {
            let pickup = route.visits.iter().find(|other| other.shipment_index == visit.shipment_index);
            clear_ride_limits(shipment);
            shipment.pickup_to_delivery_time_limit =
                duration(start_s - pickup.and_then(|own| unix_s(own.start_time)).unwrap_or(0));
        }
        Rule::Capacity => {
            let name = &answer.load_types[excess.index];
            shipment.load_demands.remove(name);
            shipment.pickups.iter_mut().chain(&mut shipment.deliveries).for_each(|own| own.load_demands.remove(name));
        }
        Rule::Incompatibility | Rule::Requirement => shipment.shipment_type.clear(),
        _ => {}
    }
}

fn relax_vehicle(vehicle: &mut pb::Vehicle, excess: &Excess, route: &pb::ShipmentRoute, answer: &Replanned) {
    let (index, by) = (excess.index, excess.amount);
    let lengthen = |limit: &mut Option<pb::vehicle::DurationLimit>| {
        limit.iter_mut().flat_map(|limit| &mut limit.max_duration).for_each(|most| most.seconds += by);
    };
    let breaks = vehicle.break_rule.as_mut();
    match excess.rule {
        Rule::TimeWindow if excess.stop == 0 => {
            windows::extend(&mut vehicle.start_time_windows, unix_s(route.vehicle_start_time).unwrap_or(0))
        }
        Rule::TimeWindow => windows::extend(&mut vehicle.end_time_windows, unix_s(route.vehicle_end_time).unwrap_or(0)),
        Rule::Break => breaks
            .into_iter()
            .flat_map(|rule| &mut rule.break_requests[index].latest_start_time)
            .for_each(|time| time.seconds += by),
        Rule::BreakFrequency => {
            let longest =
                breaks.into_iter().flat_map(|rule| &mut rule.frequency_constraints[index].max_inter_break_duration);
            longest.for_each(|most| most.seconds += by);
        }
        Rule::RouteDuration => lengthen(&mut vehicle.route_duration_limit),
        Rule::TravelDuration => lengthen(&mut vehicle.travel_duration_limit),
        Rule::Distance => {
            vehicle.route_distance_limit.iter_mut().flat_map(|limit| &mut limit.max_meters).for_each(|most| *most += by)
        }
        Rule::Capacity => {
            vehicle.load_limits.or_default(&answer.load_types[index]).max_load.iter_mut().for_each(|most| *most += by)
        }
        Rule::LoadInterval => {
            let limit = vehicle.load_limits.or_default(&answer.load_types[index]);
            for interval in [&mut limit.start_load_interval, &mut limit.end_load_interval].into_iter().flatten() {
                (interval.min, interval.max) =
                    ((interval.min - by).max(0), interval.max.map(|most| most.saturating_add(by)));
            }
        }
        Rule::UnloadingPolicy => vehicle.unloading_policy = 0,
        Rule::Pairing | Rule::Trips | Rule::RideTime | Rule::Precedence | Rule::Incompatibility | Rule::Requirement => {
        }
    }
}

/// Goods that a route does not load at a depot are on board from its start, and those that it does not unload stay.
fn drop_unmade_visits(assembly: &mut Assembly, route: &pb::ShipmentRoute) -> bool {
    let made: HashSet<_> = route.visits.iter().map(|visit| (visit.shipment_index, visit.is_pickup)).collect();
    let mut unmade = HashSet::new();
    for other in route.visits.iter().map(|visit| (visit.shipment_index, !visit.is_pickup)) {
        let Entry { shipment, note } = &mut assembly.entries[other.0 as usize];
        let is_helper = if other.1 { &mut note.has_helper_pickup } else { &mut note.has_helper_delivery };
        if *is_helper && !made.contains(&other) {
            *is_helper = false;
            if other.1 { &mut shipment.pickups } else { &mut shipment.deliveries }.clear();
            note.needs_vehicle_in_yard |= other.1;
            unmade.insert(other);
        }
    }
    let is_unmade = |visit: &pb::shipment_route::Visit| unmade.contains(&(visit.shipment_index, visit.is_pickup));
    for injected in
        assembly.constraint.routes.iter_mut().filter(|own| !unmade.is_empty() && own.visits.iter().any(is_unmade))
    {
        injected.visits.retain(|visit| !is_unmade(visit));
    }
    !unmade.is_empty()
}
