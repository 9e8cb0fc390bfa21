//! Without news, a late route's rules stay as wide as they were.
//!
//! The solver may have put its obligations into an order whose witness is less late. Rules cut down to that could push
//! out the stops in between, for no reason that anybody could see. Only a search may do so, and only if it gains.

use prost_types::Duration;

use super::route::Open;
use super::{Basis, Builder};
use crate::api::pb;
use crate::api::time::{self, unix_s};
use crate::day::plan::Plan;
use crate::day::recipe::clear_ride_limits;
use crate::day::windows;

impl Builder<'_> {
    pub(super) fn admit_published_route(&mut self, van: usize, obligations: &[Open]) {
        let Basis { day, published, is_thorough, .. } = self.basis;
        let is_late_as_before = |plan: &&Plan| {
            plan.last_event == day.last_event && plan.routes.get(van).is_some_and(|before| before.is_widened)
        };
        let Some(plan) = published.filter(is_late_as_before).filter(|_| !is_thorough) else { return };
        let (Some(before), horizon_s) = (&plan.request.model, day.opening.horizon_s) else { return };
        self.routes[van].note.is_widened = true;
        for (call, time_s) in obligations.iter().filter_map(|open| Some((open.call, open.planned_s?))) {
            windows::admit(&mut call.asked_mut(&mut self.model).time_windows, time_s, horizon_s);
            let shipment = &mut self.model.shipments[call.leg];
            let known = before.shipments.get(call.leg).filter(|known| known.label == shipment.label);
            known.into_iter().for_each(|known| keep_ride_limit(shipment, known));
        }
        let vehicle = &mut self.model.vehicles[van];
        keep_limits(vehicle, &before.vehicles[van]);
        if let Some(end_s) = unix_s(plan.response.routes[van].vehicle_end_time) {
            windows::admit(&mut vehicle.end_time_windows, end_s, horizon_s);
        }
        // No limit may be longer than the request's time.
        let (first_s, last_s) = time::horizon_s(before);
        self.cover(first_s);
        self.cover(last_s);
    }
}

/// An unset limit stays unset.
fn raise(limit: &mut Option<Duration>, least: Option<Duration>) {
    limit.iter_mut().zip(least).for_each(|(own, least)| own.seconds = own.seconds.max(least.seconds));
}

/// A ride that has been widened has a time limit, and no limit on its detour.
fn keep_ride_limit(shipment: &mut pb::Shipment, known: &pb::Shipment) {
    let limits_detour = |own: &pb::Shipment| {
        own.pickup_to_delivery_absolute_detour_limit.is_some() || own.pickup_to_delivery_relative_detour_limit.is_some()
    };
    let Some(known_limit) = known.pickup_to_delivery_time_limit.filter(|_| !limits_detour(known)) else { return };
    if limits_detour(shipment) {
        clear_ride_limits(shipment);
        shipment.pickup_to_delivery_time_limit = Some(known_limit);
    }
    raise(&mut shipment.pickup_to_delivery_time_limit, Some(known_limit));
}

fn keep_limits(vehicle: &mut pb::Vehicle, known: &pb::Vehicle) {
    let limits = [&mut vehicle.route_duration_limit, &mut vehicle.travel_duration_limit];
    for (limit, known) in limits.into_iter().zip([known.route_duration_limit, known.travel_duration_limit]) {
        limit.iter_mut().zip(known).for_each(|(own, known)| raise(&mut own.max_duration, known.max_duration));
    }
    let most_meters = vehicle.route_distance_limit.iter_mut().flat_map(|limit| &mut limit.max_meters);
    let known_meters = known.route_distance_limit.and_then(|limit| limit.max_meters);
    most_meters.zip(known_meters).for_each(|(own, known)| *own = known.max(*own));
    let Some((rule, known)) = vehicle.break_rule.as_mut().zip(known.break_rule.as_ref()) else { return };
    for (own, known) in rule.frequency_constraints.iter_mut().zip(&known.frequency_constraints) {
        raise(&mut own.max_inter_break_duration, known.max_inter_break_duration);
    }
}
