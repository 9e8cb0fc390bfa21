//! Which of the planned visits a vehicle is bound to, and when it can go on.

use super::route::{ItemVisit, Origin, RouteBuilder, Unclaimed};
use crate::api::pb;
use crate::api::time::{HOUR_S, duration, seconds};
use crate::day::{Departure, LockLevel, PlannedVisit, VisitKind, service_s, tags};
use crate::engine::Rank;
use crate::planner::part::visit_code;
use crate::travel::{Place, UNREACHABLE_S};

/// A vehicle that need not set off within this time is waiting, and free for other work, rather than heading anywhere.
const LONGEST_WAIT_S: i64 = HOUR_S;

impl RouteBuilder<'_> {
    /// A vehicle that follows its plan is heading for its next stop, and committed as far as the settings say.
    /// If the commitment `yields`, those visits stay on the vehicle, but others may go before them.
    pub fn hold_next_visits(&mut self, unclaimed: &mut Unclaimed, yields: bool) {
        let (settings, now_s) = (self.sources.settings, self.sources.now_s);
        let Some(part) = self.before.filter(|_| self.note.has_left) else { return };
        let (before, visits) = (&part.note, part.open_visits().collect::<Vec<_>>());
        self.note.visits_before_report = match before.last_report == self.note.last_report {
            true => before.visits_before_report.clone(),
            false => visits.iter().map(|visit| visit_code(visit.order, visit.kind)).collect(),
        };
        let Some(ahead) = self.visits_ahead(before.last_report, &visits, unclaimed) else { return };
        let next = ahead.first().map(|visit| (visit.order, visit.kind));
        // A dispatcher's own sequence turns the vehicle round if need be.
        let set = self.state.lock.set_event.map(|_| self.locked_visits(&visits)).unwrap_or_default();
        let set_next = set.iter().find(|visit| self.is_open(visit, unclaimed)).map(|visit| (visit.order, visit.kind));
        if set_next.is_some() && set_next != next {
            return;
        }
        let is_delayed = next.is_some() && self.state.delay.is_some_and(|delay| delay.next == next);
        let has_moved_on = ahead.len() < visits.len() || !before.has_left || before.is_heading || before.is_serving;
        let has_moved_on = has_moved_on || before.set_off_s < now_s || is_delayed;
        let (count, is_on_its_way) = if has_moved_on && !self.is_built_again() {
            let first = before.facts as usize + visits.len() - ahead.len();
            let drive = part.route.transitions.get(first);
            let leaves_s =
                ahead.first().zip(drive).and_then(|(next, drive)| Some(next.time_s? - seconds(drive.travel_duration)));
            let is_waiting = leaves_s > Some(now_s + LONGEST_WAIT_S) && !is_delayed && settings.commit_stops <= 1;
            let until_s = Some(now_s + settings.commit_time.as_secs()).filter(|_| !settings.commit_time.is_zero());
            let due = ahead.iter().take_while(|visit| visit.time_s <= until_s).count();
            // Times that slide never free a visit; only news of the vehicle can.
            let due = if self.state.changed_event > before.last_event { due } else { due.max(before.held as usize) };
            // All that is loaded or unloaded at one call is one stop.
            let is_at_depot = |at: usize| {
                part.visits().nth(first + at).is_some_and(|(visit, entry)| entry.purpose(visit).is_at_depot())
            };
            let mut stops = (0..ahead.len())
                .filter(|&at| at == 0 || !(part.stays_for(first + at) && is_at_depot(at) && is_at_depot(at - 1)));
            let next = if is_waiting {
                0
            } else {
                stops.nth(settings.commit_stops).unwrap_or(ahead.len().max(settings.commit_stops))
            };
            (due.max(next), due > 0 || !is_waiting)
        } else {
            (before.held as usize, has_moved_on && (before.held > 0 || before.is_heading))
        };
        let (lock, count) = (&self.state.lock, if set_next.is_some() { 1 } else { count });
        let yields =
            yields && !(lock.level == LockLevel::Sequence && lock.stops.iter().any(|&stop| Some(stop) == next));
        for (position, visit) in ahead.iter().take(count.max(is_on_its_way.into())).enumerate() {
            let is_claimed = self.is_reachable(visit, unclaimed) && self.inject(visit, unclaimed);
            if is_claimed && position < count {
                self.promise(self.item_of[&visit.order]);
                if yields { self.released += 1 } else { self.note.held += 1 }
            }
            self.note.is_heading |= position == 0 && is_claimed && is_on_its_way && !yields && !self.note.is_serving;
        }
        // The drive cannot have begun before the plan or the order that called for it.
        let is_same_drive = before.has_left && before.last_report == self.note.last_report && !before.is_serving;
        let ordered_s = ahead.first().and_then(|visit| self.sources.day.orders[visit.order].added_s);
        self.note.set_off_s = ordered_s.unwrap_or(0).max(if is_same_drive { before.set_off_s } else { 0 });
    }

    /// The planned visits after its latest report; `None` if that shows it off its plan.
    fn visits_ahead<'v>(
        &self,
        known_report: u64,
        visits: &'v [PlannedVisit],
        unclaimed: &Unclaimed,
    ) -> Option<&'v [PlannedVisit]> {
        if self.note.last_report == known_report {
            return Some(visits);
        }
        let last = self.facts.iter().rev().find_map(|fact| match fact.origin {
            Origin::Report { order, .. } => Some((order, fact.visit.kind)),
            _ => None,
        });
        let (passed, ahead) =
            visits.split_at(1 + visits.iter().position(|visit| Some((visit.order, visit.kind)) == last)?);
        passed.iter().all(|visit| !self.is_open(visit, unclaimed)).then_some(ahead)
    }

    /// `planned` are the vehicle's open visits in a plan that knows the lock.
    pub fn locked_visits(&self, planned: &[PlannedVisit]) -> Vec<PlannedVisit> {
        let (day, lock) = (self.sources.day, &self.state.lock);
        // A visit that is to be tried again later must not hold up the rest, unless it was set there since it failed.
        let locked = lock.stops.iter().filter(|&&(order, _)| {
            let order = &day.orders[order];
            let has_failed = order.reports.last().is_some_and(|own| own.has_failed());
            !has_failed || order.reports.iter().all(|own| Some(own.event) < lock.set_event)
        });
        let locked = locked.map(|&(order, kind)| {
            let known = planned.iter().find(|own| (own.order, own.kind) == (order, kind));
            let is_collected = kind == VisitKind::Delivery && !day.orders[order].has(kind);
            let (alternative, is_unloading) =
                known.map_or((0, is_collected), |own| (own.alternative, own.is_unloading));
            PlannedVisit { order, kind, alternative, revision: day.orders[order].revision, is_unloading, time_s: None }
        });
        locked.collect()
    }

    pub fn hold_locked_visits(&mut self, planned: &[PlannedVisit], unclaimed: &mut Unclaimed) {
        let lock = &self.state.lock;
        if lock.level == LockLevel::None {
            return;
        }
        let locked = self.locked_visits(planned);
        let as_locked =
            |visit: &PlannedVisit| locked.iter().find(|own| (own.order, own.kind) == (visit.order, visit.kind));
        if lock.level == LockLevel::Order {
            let count = planned
                .iter()
                .rposition(|visit| as_locked(visit).is_some() && self.is_open(visit, unclaimed))
                .map_or(0, |last| last + 1);
            for visit in planned[..count].iter().map(|visit| as_locked(visit).unwrap_or(visit)).chain(&locked) {
                self.inject(visit, unclaimed);
            }
            self.ordered = self.open.len();
        }
        for visit in &locked {
            if lock.level == LockLevel::Sequence && self.inject(visit, unclaimed) {
                (self.note.held, self.released) = (self.open.len() as u32, 0);
            } else if lock.level == LockLevel::Vehicle && self.is_open(visit, unclaimed) {
                self.claim(visit.order, unclaimed).into_iter().for_each(|item| self.promise(item));
            }
        }
        (0..self.held().max(self.ordered)).for_each(|position| self.promise(self.open[position].item));
        let is_in_force =
            self.open.iter().any(|&visit| lock.stops.iter().any(|&stop| Some(stop) == self.stop_of(visit)));
        self.is_closed = lock.level == LockLevel::Sequence && lock.is_whole && is_in_force;
    }

    /// Injects the rest of the starting plan, after every vehicle has claimed what it is bound to.
    pub fn add_free_visits(&mut self, visits: &[PlannedVisit], unclaimed: &mut Unclaimed) {
        // Goods that have come on board since the lock must be delivered all the same.
        self.is_closed &= self.open.len() == self.held() && self.items.iter().all(|item| item.awaits == [false; 2]);
        for visit in if self.is_closed { &[] } else { visits } {
            self.inject(visit, unclaimed);
        }
    }

    /// Settles when a vehicle on the road can go on. Only the visit that it is heading for may start before now.
    pub fn set_off(&mut self) {
        let (state, now_s) = (self.state, self.sources.now_s);
        let next = self.open.first().copied().filter(|_| self.held() > 0 || self.note.is_heading);
        let left_s = if let Some(Departure::Reported(time_s)) = state.departure { Some(time_s) } else { None };
        let heard_s = state.reported_s.map(|(_, last_s)| last_s).max(left_s);
        let (mut floor_s, mut delayed_s) = (self.begun_breaks.last().map_or(0, |taken| taken.1), 0);
        match state.delay {
            Some(delay) if delay.next.is_some() && delay.next == next.and_then(|visit| self.stop_of(visit)) => {
                floor_s = floor_s.max(delay.until_s);
            }
            Some(delay) if delay.next.is_some() && heard_s < Some(delay.reported_s) => {
                delayed_s = delay.reported_s + delay.length_s
            }
            Some(delay) if delay.next.is_none() && heard_s <= Some(delay.reported_s) => delayed_s = delay.until_s,
            _ => {}
        }
        let heading = next.filter(|_| self.note.is_heading);
        let (mut set_off_s, earliest_s) = match heading {
            Some(visit) => (self.note.set_off_s, now_s - service_s(&self.vehicle, self.asked(visit))),
            None => (now_s.max(delayed_s), now_s),
        };
        self.floor_s = floor_s.max(earliest_s).max(delayed_s);
        if self.is_out_of_time(set_off_s) {
            (self.is_closed, self.floor_s, set_off_s) = (true, self.free_s(), self.free_s());
        }
        self.note.set_off_s = set_off_s.max(self.free_s());
        if set_off_s > self.free_s() || (self.facts.is_empty() && (next.is_none() || self.held() == 0)) {
            self.add_wait(set_off_s);
        }
        if let Some(visit) = heading.filter(|_| self.held() == 0 && self.free_s() < now_s) {
            self.delay_all_but(visit, now_s - self.free_s());
        }
    }

    /// An idle vehicle that could no longer be back in time is taken to have driven back after its last stop.
    fn is_out_of_time(&self, set_off_s: i64) -> bool {
        let home_s = set_off_s.max(self.free_s()) + self.travel_s(self.departure_place(), Place::end(&self.vehicle));
        let longest_s = self
            .vehicle
            .route_duration_limit
            .and_then(|limit| limit.max_duration)
            .map_or(i64::MAX / 2, |most| most.seconds);
        let is_idle = self.open.is_empty() && self.items.iter().all(|item| item.awaits == [false; 2]);
        is_idle && home_s.max(self.floor_s) > self.sources.day.shift_end_s(self.id).min(self.start_s + longest_s)
    }

    /// With nothing held, the drive to `next` goes on as it began, and a drive to any other stop begins now.
    fn delay_all_but(&mut self, next: ItemVisit, delay_s: i64) {
        let Some(last) = self.facts.last().map(|fact| fact.visit) else { return };
        let [src_tag, excluded_dst_tag] =
            [tags::LEAVING, tags::NEXT].map(|prefix| format!("{prefix}{}", self.vehicle.label));
        self.asked_mut(last).tags.push(src_tag.clone());
        self.asked_mut(next).tags.push(excluded_dst_tag.clone());
        self.note.delays.push(pb::TransitionAttributes {
            src_tag,
            excluded_dst_tag,
            delay: duration(delay_s),
            ..Default::default()
        });
    }

    pub fn stop_of(&self, visit: ItemVisit) -> Option<(usize, VisitKind)> {
        Some((self.items[visit.item].entry.order()?, visit.kind))
    }

    /// A road table may since have shown that there is no way there.
    fn is_reachable(&self, visit: &PlannedVisit, unclaimed: &Unclaimed) -> bool {
        let shipment = unclaimed.get(&visit.order).map(|item| &item.entry.shipment);
        let mut places =
            shipment.into_iter().flat_map(|own| own.pickups.iter().chain(&own.deliveries)).map(Place::arrival);
        places.all(|place| self.travel_s(Place::start(&self.vehicle), place) < UNREACHABLE_S.into())
    }

    /// The item of an order's open visits, if this vehicle has it or may take it from the unclaimed.
    fn claim(&mut self, order: usize, unclaimed: &mut Unclaimed) -> Option<usize> {
        if let Some(entry) = unclaimed.get(&order).map(|item| &item.entry) {
            let allowed = &entry.shipment.allowed_vehicle_indices;
            if (allowed.is_empty() || allowed.contains(&(self.id as i32)))
                && !(entry.note.needs_vehicle_in_yard && self.note.has_left)
            {
                self.item_of.insert(order, self.items.len());
                self.items.extend(unclaimed.remove(&order));
            }
        }
        self.item_of.get(&order).copied()
    }

    /// Appends a visit to the route, if it is still to be made and can be made there.
    fn inject(&mut self, visit: &PlannedVisit, unclaimed: &mut Unclaimed) -> bool {
        let known = self.item_of.get(&visit.order).map(|&item| &self.items[item]).or(unclaimed.get(&visit.order));
        let is_due = known.is_some_and(|item| {
            item.awaits(visit) && (visit.kind == VisitKind::Pickup || !item.awaits[VisitKind::Pickup as usize])
        });
        let Some(item) = is_due.then(|| self.claim(visit.order, unclaimed)).flatten() else { return false };
        let alternative = visit.alternative.min(visit.kind.visits(&self.items[item].entry.shipment).len() - 1);
        self.items[item].awaits[visit.kind as usize] = false;
        self.open.push(ItemVisit { item, kind: visit.kind, alternative });
        true
    }

    /// Binds an item to the vehicle, which serves it even if late.
    fn promise(&mut self, item: usize) {
        if std::mem::replace(&mut self.items[item].commitment.rank, Rank::Promised) != Rank::Promised {
            self.items[item].entry.shipment.allowed_vehicle_indices = vec![self.id as i32];
        }
    }
}
