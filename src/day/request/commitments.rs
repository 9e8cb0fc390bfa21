//! Which of the planned stops a vehicle is bound to, and when it can go on.

use super::history::Source;
use super::route::Open;
use super::{Builder, Call};
use crate::api::time::seconds;
use crate::day::event::{Kind, Level};
use crate::day::plan::Plan;
use crate::day::state::{Departure, HOUR_S, Stop, service_s};
use crate::engine::Rank;
use crate::travel::{Place, UNREACHABLE_S};

/// A vehicle that need not set off within this time is waiting, and free for other work, rather than heading anywhere.
const LONGEST_WAIT_S: i64 = HOUR_S;

impl Builder<'_> {
    /// Injects the stops that are committed or locked.
    pub(super) fn hold_commitments(&mut self, van: usize) {
        if self.routes[van].is_closed || self.model.vehicles[van].ignore {
            return;
        }
        if let Some(plan) =
            self.basis.published.filter(|plan| van < plan.routes.len() && self.routes[van].note.has_left)
        {
            self.hold_next_stops(van, plan);
        }
        self.hold_locked_stops(van);
    }

    /// A vehicle that follows its plan is heading for its next stop, and committed as far as the horizon reaches.
    fn hold_next_stops(&mut self, van: usize, plan: &Plan) {
        let (day, settings, now_s) = (self.basis.day, self.basis.settings, self.basis.now_s);
        let (before, stops) = (&plan.routes[van], plan.stops(van).collect::<Vec<_>>());
        let Some(ahead) = self.stops_ahead(van, before.last_report, &stops) else { return };
        let is_next = |next: (usize, Kind)| ahead.first().is_some_and(|stop| (stop.order, stop.kind) == next);
        let is_delayed = day.vans[van].delay.is_some_and(|delay| delay.next.is_some_and(is_next));
        let has_moved_on = ahead.len() < stops.len() || !before.has_left || before.is_heading || before.is_serving;
        let has_moved_on = has_moved_on || before.set_off_s < now_s || is_delayed;
        let count = if has_moved_on && (plan.time_s, plan.last_event) != (now_s, day.last_event) {
            let drive = plan.response.routes[van].transitions.get(before.facts as usize + stops.len() - ahead.len());
            let leaves_s =
                ahead.first().zip(drive).and_then(|(next, drive)| Some(next.time_s? - seconds(drive.travel_duration)));
            let is_waiting = leaves_s > Some(now_s + LONGEST_WAIT_S) && !is_delayed && settings.commit_stops <= 1;
            let until_s = Some(now_s + settings.commit_time.as_secs()).filter(|_| !settings.commit_time.is_zero());
            let due = ahead.iter().take_while(|stop| stop.time_s <= until_s).count();
            due.max(if is_waiting { 0 } else { settings.commit_stops.max(1) })
        } else {
            before.held as usize
        };
        for (position, stop) in ahead.iter().take(count).enumerate() {
            let is_held = self.is_reachable(van, stop) && self.inject(van, stop);
            let note = &mut self.routes[van].note;
            note.is_heading |= position == 0 && is_held && has_moved_on && !note.is_serving;
            note.held += u32::from(is_held);
        }
        let route = &mut self.routes[van];
        // The trip cannot have begun before the plan or the order that called for it.
        let planned_s = if before.has_left && before.last_report == route.note.last_report && !before.is_serving {
            before.set_off_s
        } else {
            0
        };
        let ordered_s = ahead.first().and_then(|stop| day.orders[stop.order].added_s);
        route.note.set_off_s = planned_s.max(ordered_s.unwrap_or(0));
    }

    /// The planned stops after its latest report; `None` if that shows it off its plan.
    fn stops_ahead<'s>(&self, van: usize, known_report: u64, stops: &'s [Stop]) -> Option<&'s [Stop]> {
        let route = &self.routes[van];
        if route.note.last_report == known_report {
            return Some(stops);
        }
        let last = route.facts.iter().rev().find_map(|fact| match fact.source {
            Source::Report { order, .. } => Some((order, fact.call.kind)),
            _ => None,
        });
        let (passed, ahead) = stops.split_at(1 + stops.iter().position(|stop| Some((stop.order, stop.kind)) == last)?);
        passed.iter().all(|stop| !self.is_open(stop)).then_some(ahead)
    }

    fn hold_locked_stops(&mut self, van: usize) {
        let day = self.basis.day;
        let lock = &day.vans[van].lock;
        if lock.level == Level::None {
            return;
        }
        let knows_lock = |draft: &&Plan| Some(draft.last_event) >= day.vans[van].latest.event;
        let planned = super::Basis { draft: self.basis.draft.filter(knows_lock), ..self.basis }.starting_stops(van);
        // A visit that is to be tried again later must not hold up the rest.
        let locked =
            lock.stops.iter().filter(|&&(order, _)| self.journeys[order].retry.is_none()).map(|&(order, kind)| {
                let unplanned = Stop { order, kind, alternative: 0, revision: 0, time_s: None };
                let stop = planned.iter().find(|stop| (stop.order, stop.kind) == (order, kind)).unwrap_or(&unplanned);
                Stop { revision: day.orders[order].revision, ..*stop }
            });
        let locked: Vec<Stop> = locked.collect();
        let as_locked =
            |stop: &Stop| locked.iter().find(|own| (own.order, own.kind) == (stop.order, stop.kind)).copied();
        if lock.level == Level::Sequence {
            for stop in &locked {
                self.routes[van].note.held += u32::from(self.inject(van, stop));
            }
        } else if lock.level == Level::Order {
            let count = planned.iter().rposition(|stop| as_locked(stop).is_some()).map_or(0, |last| last + 1);
            for stop in
                planned[..count].iter().map(|stop| as_locked(stop).unwrap_or(*stop)).chain(locked.iter().copied())
            {
                self.inject(van, &stop);
            }
            let route = &mut self.routes[van];
            route.open.iter_mut().skip(route.note.held as usize).for_each(|open| open.is_ordered = true);
        }
        let mut is_in_force = false;
        for stop in &locked {
            let Some(leg) = self.last_legs[stop.order] else { continue };
            is_in_force |= self.routes[van].open.iter().any(|open| (open.call.leg, open.call.kind) == (leg, stop.kind));
            if lock.level == Level::Vehicle && self.is_open(stop) && self.may_serve(van, leg) {
                self.promise(van, leg);
            }
        }
        self.routes[van].is_closed = lock.level == Level::Sequence && lock.is_whole && is_in_force;
    }

    /// Injects the rest of the starting plan, after every vehicle has claimed what it is bound to.
    pub(super) fn add_free_stops(&mut self, van: usize) {
        for position in 0..self.routes[van].open.len() {
            self.promise(van, self.routes[van].open[position].call.leg);
        }
        if self.routes[van].end_s.is_some() || self.model.vehicles[van].ignore {
            return;
        }
        for stop in self.basis.starting_stops(van) {
            self.inject(van, &stop);
        }
        self.promise_required_types(van);
        let (legs, route) = (&self.legs, &mut self.routes[van]);
        let is_promised = |open: &Open| legs[open.call.leg].rank == Rank::Promised;
        route.open.retain(|open| is_promised(open) || (legs[open.call.leg].awaits == [false; 2] && !route.is_closed));
        // Goods that have come on board since the lock must be delivered all the same.
        route.is_closed &=
            route.open.len() == route.held() && route.promised.iter().all(|&leg| legs[leg].awaits == [false; 2]);
        if route.note.has_left {
            self.set_off(van);
        }
    }

    /// Only the stop that it is heading for may start before now.
    fn set_off(&mut self, van: usize) {
        let (state, now_s, route) = (&self.basis.day.vans[van], self.basis.now_s, &self.routes[van]);
        let next = route.open.first().filter(|_| route.held() > 0).map(|open| open.call);
        let left_s = if let Some(Departure::Reported(time_s)) = state.departure { Some(time_s) } else { None };
        let heard_s = state.reported_s.map(|(_, last_s)| last_s).max(left_s);
        let (mut floor_s, mut delayed_s) = (route.fixed_breaks.last().map_or(0, |pause| pause.1), 0);
        match state.delay {
            Some(delay) if delay.next.is_some() && delay.next == next.and_then(|call| self.stop_of(call)) => {
                floor_s = floor_s.max(delay.until_s);
            }
            Some(delay) if delay.next.is_some() && heard_s < Some(delay.reported_s) => {
                delayed_s = delay.reported_s + delay.length_s
            }
            Some(delay) if delay.next.is_none() && heard_s <= Some(delay.reported_s) => delayed_s = delay.until_s,
            _ => {}
        }
        let (set_off_s, earliest_s) = match next.filter(|_| route.note.is_heading) {
            Some(call) => (route.note.set_off_s, now_s - service_s(&self.model.vehicles[van], call.asked(&self.model))),
            None => (now_s.max(delayed_s), now_s),
        };
        let route = &mut self.routes[van];
        (route.floor_s, route.note.set_off_s) = (floor_s.max(earliest_s).max(delayed_s), set_off_s.max(route.free_s()));
        if set_off_s > route.free_s() || (route.facts.is_empty() && next.is_none()) {
            self.add_wait(van, set_off_s);
        }
    }

    fn stop_of(&self, call: Call) -> Option<(usize, Kind)> {
        Some((self.legs[call.leg].note.order? as usize, call.kind))
    }

    /// Whether a planned stop is still to be made, and on no route yet.
    pub(super) fn is_open(&self, stop: &Stop) -> bool {
        let leg = self.last_legs[stop.order].map(|leg| &self.legs[leg]);
        leg.is_some_and(|leg| leg.awaits[stop.kind as usize] && leg.note.revision == stop.revision)
    }

    fn may_serve(&self, van: usize, leg: usize) -> bool {
        let is_allowed = |allowed: &[i32]| allowed.is_empty() || allowed.contains(&(van as i32));
        self.legs[leg]
            .van
            .map_or_else(|| is_allowed(&self.model.shipments[leg].allowed_vehicle_indices), |own| own == van)
    }

    /// A road table may since have shown that there is no way there.
    fn is_reachable(&self, van: usize, stop: &Stop) -> bool {
        let (vehicle, Some(leg)) = (&self.model.vehicles[van], self.last_legs[stop.order]) else { return false };
        let shipment = &self.model.shipments[leg];
        self.legs[leg].rank == Rank::Promised
            || shipment.pickups.iter().chain(&shipment.deliveries).all(|visit| {
                self.basis.travel.leg(vehicle, Place::start(vehicle), Place::arrival(visit)).seconds < UNREACHABLE_S
            })
    }

    /// Appends a stop to a route, if it is still to be made and can be made there.
    fn inject(&mut self, van: usize, stop: &Stop) -> bool {
        let Some(leg) = self.last_legs[stop.order].filter(|&leg| self.is_open(stop) && self.may_serve(van, leg)) else {
            return false;
        };
        if stop.kind == Kind::Delivery && self.legs[leg].awaits[Kind::Pickup as usize] {
            return false;
        }
        let last = || stop.kind.visits(&self.model.shipments[leg]).len() - 1;
        let alternative = if stop.alternative == 0 { 0 } else { stop.alternative.min(last()) };
        (self.legs[leg].awaits[stop.kind as usize], self.legs[leg].van) = (false, Some(van));
        self.routes[van].open.push(Open::new(Call { leg, kind: stop.kind, alternative }, stop.time_s));
        true
    }

    /// Binds a leg to a vehicle, which serves it even if late.
    pub(super) fn promise(&mut self, van: usize, leg: usize) {
        if self.legs[leg].rank != Rank::Promised {
            (self.legs[leg].rank, self.legs[leg].van) = (Rank::Promised, Some(van));
            self.model.shipments[leg].allowed_vehicle_indices = vec![van as i32];
            self.routes[van].promised.push(leg);
        }
    }
}
