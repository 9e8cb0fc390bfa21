//! Widens a vehicle's rules until they admit its witness.

use super::history::Source;
use super::route::Open;
use super::witness::{Timing, Witness, visits};
use super::{Builder, Call};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{duration, seconds, timestamp, unix_s};
use crate::api::{pb, prefetch};
use crate::day::event::Kind;
use crate::day::recipe::clear_ride_limits;
use crate::day::state::DAY_S;
use crate::day::windows;
use crate::engine::Rank;
use crate::travel::{Place, Travel};

/// How many steps may be driven in search of a route's least lateness: at once, and given time.
const QUICK_STEPS: usize = 100_000;
const THOROUGH_STEPS: usize = 3_000_000;

/// What the witness came to.
struct Found {
    /// The obligations in the order found, with their times.
    stops: Vec<Open>,
    is_reordered: bool,
    timing: Timing,
    /// A leg and a ride that is longer than its limit.
    long_rides_s: Vec<(usize, i64)>,
}

impl Builder<'_> {
    pub(super) fn make_feasible(&mut self, van: usize) {
        let route = &self.routes[van];
        let is_bound = route.note.has_left || !route.promised.is_empty();
        if !is_bound && !self.model.vehicles[van].used_if_route_is_empty {
            return;
        }
        let legs = route.facts.iter().map(|fact| fact.call.leg).chain(route.promised.iter().copied());
        prefetch::shipments(legs.map(|leg| &self.model.shipments[leg]));
        let mut stops = Vec::new();
        if route.end_s.is_none() {
            let mut found = self.find_witness(van);
            if !is_bound {
                self.model.vehicles[van].used_if_route_is_empty = found.timing.score.is_clean();
                return;
            }
            if found.stops.is_empty() && found.timing.overtime_s > 0 {
                self.send_home(van);
                found = self.find_witness(van);
            }
            self.admit(van, &found);
            self.admit_published_route(van, &found.stops);
            if found.is_reordered {
                self.reorder(van, &found.stops);
            }
            stops = found.stops;
            let mut witnessed = stops.iter();
            let promised =
                self.routes[van].open.iter_mut().filter(|open| self.legs[open.call.leg].rank == Rank::Promised);
            promised.for_each(|open| open.witnessed_s = witnessed.next().and_then(|own| own.witnessed_s));
        }
        if self.routes[van].end_s.is_some() || self.basis.lawless.contains(&van) {
            self.lift_rules(van);
        }
        let route = &mut self.routes[van];
        (route.is_bound, route.note.facts) = (true, route.facts.len() as u32);
        let calls: Vec<Call> =
            route.facts.iter().map(|fact| fact.call).chain(stops.iter().map(|open| open.call)).collect();
        self.fit_loads(van, &calls);
        self.excuse_types(&calls);
    }

    fn find_witness(&mut self, van: usize) -> Found {
        let route = &self.routes[van];
        let mut stops: Vec<Open> =
            route.open.iter().filter(|open| self.legs[open.call.leg].rank == Rank::Promised).copied().collect();
        let placed = stops.len();
        for &leg in &route.promised {
            let missing =
                [Kind::Pickup, Kind::Delivery].into_iter().filter(|&kind| self.legs[leg].awaits[kind as usize]);
            stops.extend(missing.map(|kind| Open::new(Call { leg, kind, alternative: 0 }, None)));
        }
        let mut witness = Witness::new(self, van, &stops);
        let (mut steps, mut timing) = (witness.as_planned(placed), Timing::default());
        (placed..stops.len()).for_each(|stop| witness.insert(&mut steps, stop));
        if !witness.drive(&steps, &mut timing).is_clean() {
            // A route that was late before, and has no news, has had its search; only its breaks may be misplaced.
            let has_had_it = self.basis.published.is_some_and(|plan| {
                let is_known = self.basis.day.vans[van].latest.event <= Some(plan.last_event) && placed == stops.len();
                is_known && plan.routes.get(van).is_some_and(|before| before.is_widened)
            });
            let least = witness.breaks.len() * steps.len().pow(2);
            let budget = if self.basis.is_thorough {
                THOROUGH_STEPS
            } else if has_had_it {
                0
            } else {
                QUICK_STEPS
            };
            witness.improve(&mut steps, budget + least);
            witness.drive(&steps, &mut timing);
        }
        let long_ride = |stop: usize| {
            let (ride_s, limit_s) = witness.ride_s(stop, &timing)?;
            (ride_s > limit_s).then_some((stops[stop].call.leg, ride_s))
        };
        let found = Found {
            is_reordered: !visits(&steps).eq(0..placed),
            long_rides_s: visits(&steps).filter_map(long_ride).collect(),
            stops: visits(&steps).map(|stop| Open { witnessed_s: timing.visits_s[stop], ..stops[stop] }).collect(),
            timing,
        };
        found.stops.iter().for_each(|open| self.legs[open.call.leg].awaits = [false; 2]);
        found
    }

    /// An idle vehicle that can no longer be back in time from now is taken to have driven back after its last stop.
    fn send_home(&mut self, van: usize) {
        let route = &mut self.routes[van];
        let before_s = route.facts.iter().rev().nth(1).map_or(route.start_s, |fact| fact.end_s);
        if let Some(wait) = route.facts.last_mut().filter(|last| last.source == Source::Wait) {
            (wait.start_s, wait.end_s) = (before_s, before_s);
            wait.call.asked_mut(&mut self.model).duration = None;
        }
        route.open.drain(..).for_each(|open| self.legs[open.call.leg].van = None);
        (route.is_closed, route.floor_s) = (true, route.free_s());
    }

    fn admit(&mut self, van: usize, Found { stops, timing, long_rides_s, .. }: &Found) {
        self.routes[van].note.is_widened |= !timing.score.is_clean();
        self.cover(timing.end_s);
        if timing.score.is_clean() {
            return;
        }
        let horizon_s = self.basis.day.opening.horizon_s;
        let admit = |windows: &mut Vec<pb::TimeWindow>, time_s: i64| windows::admit(windows, time_s, horizon_s);
        for (call, time_s) in stops.iter().filter_map(|open| Some((open.call, open.witnessed_s?))) {
            admit(&mut call.asked_mut(&mut self.model).time_windows, time_s);
        }
        for &(leg, ride_s) in long_rides_s {
            clear_ride_limits(&mut self.model.shipments[leg]);
            self.model.shipments[leg].pickup_to_delivery_time_limit = duration(ride_s);
        }
        let vehicle = &mut self.model.vehicles[van];
        admit(&mut vehicle.end_time_windows, timing.end_s);
        let spent_s = [timing.end_s - timing.start_s, timing.travel_s];
        for (limit, spent_s) in
            [&mut vehicle.route_duration_limit, &mut vehicle.travel_duration_limit].into_iter().zip(spent_s)
        {
            limit
                .iter_mut()
                .flat_map(|limit| &mut limit.max_duration)
                .for_each(|most| most.seconds = most.seconds.max(spent_s));
        }
        for most in vehicle.route_distance_limit.iter_mut().flat_map(|limit| &mut limit.max_meters) {
            *most = timing.meters.ceil().max(*most as f64) as i64;
        }
        if timing.is_unloaded_out_of_turn {
            vehicle.unloading_policy = 0;
        }
        let Some(rule) = &mut vehicle.break_rule else { return };
        for (constraint, &stretch_s) in rule.frequency_constraints.iter_mut().zip(&timing.stretches_s) {
            constraint.max_inter_break_duration = duration(seconds(constraint.max_inter_break_duration).max(stretch_s));
        }
        for (request, &start_s) in rule.break_requests.iter_mut().rev().zip(timing.breaks_s.iter().rev()) {
            request.latest_start_time = timestamp(unix_s(request.latest_start_time).unwrap_or(0).max(start_s));
            self.horizon_s.1 = self.horizon_s.1.max(start_s + seconds(request.min_duration));
        }
    }

    /// The obligations take their new order in the places that they had; free stops stay between them.
    fn reorder(&mut self, van: usize, obligations: &[Open]) {
        let route = &mut self.routes[van];
        let mut obligations = obligations.iter().copied();
        // All up to the last ordered stop counts as ordered, so no free stop may come before it.
        let mut open: Vec<Open> = if route.ordered_visits() > 0 { obligations.by_ref().collect() } else { Vec::new() };
        for &stop in &route.open {
            open.extend(if self.legs[stop.call.leg].rank == Rank::Promised { obligations.next() } else { Some(stop) });
        }
        open.extend(obligations);
        route.open = open;
    }

    /// Closes a route, and frees it of all that could make it infeasible. That loses nothing on one that has ended.
    fn lift_rules(&mut self, van: usize) {
        let (route, vehicle) = (&mut self.routes[van], &mut self.model.vehicles[van]);
        route.open.retain(|open| self.legs[open.call.leg].rank == Rank::Promised);
        (route.is_closed, route.note.held) = (true, route.open.len() as u32);
        for limit in [&mut vehicle.route_duration_limit, &mut vehicle.travel_duration_limit].into_iter().flatten() {
            limit.max_duration = None;
        }
        vehicle.route_distance_limit.iter_mut().for_each(|limit| limit.max_meters = None);
        if let Some(rule) = &mut vehicle.break_rule {
            rule.frequency_constraints.clear();
            rule.break_requests.truncate(route.fixed_breaks.len());
        }
        vehicle.break_rule.take_if(|rule| rule.break_requests.is_empty());
        if self.basis.day.vans[van].halted().is_some_and(|halt| halt.is_breakdown) {
            (vehicle.end_location, vehicle.end_waypoint) = (None, None);
            (vehicle.end_tags, vehicle.end_time_windows) = Default::default();
        }
        if route.end_s.is_some() {
            return;
        }
        let far_s = self.horizon_s.1.max(self.basis.now_s) + DAY_S;
        self.horizon_s.1 = far_s;
        (vehicle.unloading_policy, vehicle.load_limits) = Default::default();
        windows::extend(&mut vehicle.end_time_windows, far_s);
        for call in route.facts.iter().map(|fact| fact.call).chain(route.open.iter().map(|open| open.call)) {
            windows::extend(&mut call.asked_mut(&mut self.model).time_windows, far_s);
            self.model.shipments[call.leg].shipment_type.clear();
            clear_ride_limits(&mut self.model.shipments[call.leg]);
        }
    }
}

/// The longest time that a shipment's limits allow from the start of its pickup to that of its delivery.
pub(in crate::day) fn ride_limit_s(
    shipment: &pb::Shipment,
    vehicle: &pb::Vehicle,
    travel: &Travel,
    [pickup, delivery]: [&VisitRequest; 2],
) -> i64 {
    let direct_s = || i64::from(travel.leg(vehicle, Place::departure(pickup), Place::arrival(delivery)).seconds);
    let limits_s = [
        shipment.pickup_to_delivery_time_limit.map(|most| most.seconds),
        shipment.pickup_to_delivery_absolute_detour_limit.map(|most| direct_s() + most.seconds),
        shipment.pickup_to_delivery_relative_detour_limit.map(|most| (direct_s() as f64 * (1.0 + most)).ceil() as i64),
    ];
    limits_s.into_iter().flatten().min().unwrap_or(i64::MAX)
}
