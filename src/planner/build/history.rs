//! What a vehicle has done, as frozen visits that follow one another without overlap.

use super::orders::helper_label;
use super::route::{Fact, ItemVisit, Origin, RouteBuilder};
use super::shipment::{is_fact, make_fact};
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::duration;
use crate::day::{Departure, Site, VisitKind, service_s, windows};
use crate::planner::part::{Entry, EntryNote, Role};
use crate::travel::Place;

impl RouteBuilder<'_> {
    /// A vehicle that has not left starts now at the earliest, or is out of service.
    pub fn schedule_start(&mut self, earliest_s: i64) {
        let (day, now_s, state) = (self.sources.day, self.sources.now_s, self.state);
        let ready_s =
            now_s.max(state.delay.map_or(0, |delay| delay.until_s)).max(day.opening.horizon_s.0).max(earliest_s);
        // A driver who is late for planned work leaves late; a spare vehicle that has missed its start stays.
        let is_expected = self
            .before
            .is_none_or(|part| !part.route.visits.is_empty() || (self.is_built_again() && !part.vehicle.ignore));
        let is_in_time = windows::last_second(&self.vehicle.start_time_windows).is_none_or(|last_s| ready_s <= last_s);
        if state.halted().is_some() || ready_s > day.shift_end_s(self.id) || !(is_in_time || is_expected) {
            (self.vehicle.ignore, self.vehicle.used_if_route_is_empty) = (true, false);
        } else if ready_s > day.opening.horizon_s.0 {
            windows::open_from(&mut self.vehicle.start_time_windows, ready_s);
        }
        (self.start_s, self.floor_s) = (windows::earliest_from(&self.vehicle.start_time_windows, ready_s), now_s);
        self.note.set_off_s = self.start_s;
        self.vehicle.start_tags.extend(self.sources.place_tag(crate::day::tags::LOADING, &day.start_site(self.id)));
    }

    /// For a vehicle that has left, once its rides are added.
    pub fn lay_out_history(&mut self) {
        (self.note.has_left, self.vehicle.ignore) = (true, false);
        self.facts.sort_by_key(|fact| fact.key);
        self.time_reports();
        self.add_last_place();
        self.start_s = self.departure_s();
        self.time_the_rest();
        let Some(halt) = self.state.halted() else { return };
        (self.end_s, self.is_closed) = (Some(halt.time_s.max(self.free_s())), true);
        if halt.is_breakdown {
            (self.vehicle.end_location, self.vehicle.end_waypoint) = (None, None);
            (self.vehicle.end_tags, self.vehicle.end_time_windows) = Default::default();
        }
    }

    /// When it said that it left; the earliest of all times if it has not said.
    fn reported_departure_s(&self) -> i64 {
        if let Some(Departure::Reported(time_s)) = self.state.departure { time_s } else { i64::MIN }
    }

    /// A visit without a reported start took its planned time, as far as what came before leaves room.
    fn time_reports(&mut self) {
        let (state, mut free_s) = (self.state, self.reported_departure_s());
        let mut last: Option<&mut Fact> = None;
        for fact in &mut self.facts {
            let Origin::Report { event, start_s, end_s, planned_s, .. } = fact.origin else { continue };
            let told_s = fact.key.0;
            let rested_s = state.breaks.iter().map(|taken| taken.1).filter(|&until_s| until_s <= told_s).max();
            fact.start_s = start_s.unwrap_or((told_s - planned_s).max(free_s).max(rested_s.unwrap_or(0)).min(told_s));
            fact.end_s = end_s.unwrap_or(fact.start_s + planned_s);
            (free_s, self.note.last_report, self.note.is_serving) = (fact.end_s, event, end_s.is_none());
            let start_s = fact.start_s;
            last.replace(fact).into_iter().for_each(|before| before.end_s = before.end_s.min(start_s));
        }
        let Some(last) = last.filter(|_| self.note.is_serving) else { return };
        // A break or a halt after it shows that the visit is over, though nobody has said so.
        let later_s = state.breaks.iter().map(|taken| taken.0).chain(state.halted().map(|halt| halt.time_s));
        let over_s = later_s.filter(|&time_s| time_s >= last.start_s).min();
        self.note.is_serving = over_s.is_none() && state.halted().is_none();
        last.end_s = over_s.map_or(last.end_s.max(self.sources.now_s), |over_s| last.end_s.min(over_s));
    }

    /// The place where it came to a halt, or its position if that is newer than its last visit.
    fn add_last_place(&mut self) {
        let state = self.state;
        let free_s =
            self.facts.iter().rfind(|fact| fact.has_own_time()).map_or(self.reported_departure_s(), |fact| fact.end_s);
        if let Some(halt) = state.halted() {
            if halt.is_breakdown || !self.left_behind.is_empty() || self.facts.is_empty() {
                let what = if halt.is_breakdown { "breakdown" } else { "finish" };
                self.add_position(what, self.sources.day.halt_site(self.id).visit(), halt.time_s.max(free_s));
            }
            self.facts.extend(self.left_behind.drain(..).map(|visit| Fact::new(visit, Origin::Handover, (0, 0, 0))));
        } else if let Some((seen_s, site)) = state.position.as_ref().filter(|(seen_s, _)| *seen_s > free_s)
            && !self.note.is_serving
        {
            self.add_position("position", site.visit(), outside_breaks(&state.breaks, *seen_s).max(free_s));
        }
    }

    fn add_position(&mut self, what: &str, visit: VisitRequest, time_s: i64) {
        let label = helper_label(what, 0, &self.vehicle.label);
        let shipment = pb::Shipment { label, deliveries: vec![visit], ..Default::default() }.into();
        let note = EntryNote { role: Role::Position.into(), ..Default::default() };
        let item = self.add_promised(Entry { shipment, note });
        let visit = ItemVisit { item, kind: VisitKind::Delivery, alternative: 0 };
        self.facts.push(Fact::new(visit, Origin::Position, (time_s, 0, 0)));
    }

    /// Keeps the vehicle where it is until `until_s`; a frozen stop at now, unless a break is under way.
    pub fn add_wait(&mut self, until_s: i64) {
        let until_s = outside_breaks(&self.begun_breaks, until_s).max(self.free_s());
        let rested_s = self.begun_breaks.iter().map(|taken| taken.1).filter(|&end_s| end_s <= until_s).max();
        let from_s = until_s.min(self.sources.now_s).max(self.free_s()).max(rested_s.unwrap_or(0));
        let mut visit = self.last_place().visit();
        visit.duration = duration(until_s - from_s).filter(|_| until_s > from_s);
        self.add_position("wait", visit, from_s);
        self.facts.last_mut().into_iter().for_each(|wait| (wait.origin, wait.end_s) = (Origin::Wait, until_s));
    }

    /// Where its next drive begins.
    pub fn departure_place(&self) -> Place<'_> {
        self.facts.last().map_or(Place::start(&self.vehicle), |last| Place::departure(self.asked(last.visit)))
    }

    /// With all its tags, so that the way on from here is the same.
    fn last_place(&self) -> Site {
        if !self.facts.is_empty() {
            return Site::of(self.departure_place());
        }
        let mut site = self.sources.day.start_site(self.id);
        let others: Vec<_> = self.vehicle.start_tags.iter().filter(|tag| !site.tags.contains(tag)).cloned().collect();
        site.tags.extend(others);
        site
    }

    pub fn travel_s(&self, from: Place, to: Place) -> i64 {
        self.sources.travel.leg(&self.vehicle, from, to).seconds.into()
    }

    /// A departure that nobody reported, and that the first report contradicts, is just in time for that report.
    fn departure_s(&self) -> i64 {
        let first = self.facts.iter().position(Fact::has_own_time);
        let first_s = first.map_or(i64::MAX, |first| self.facts[first].start_s);
        match (self.state.departure, first) {
            (Some(Departure::Reported(time_s)), _) => time_s.min(first_s),
            (Some(Departure::Presumed(time_s)), _) if time_s <= first_s => time_s,
            (_, None) => self.sources.now_s,
            (_, Some(first)) => {
                let (mut place, mut needed_s) = (Place::start(&self.vehicle), 0);
                for fact in self.facts[..=first].iter().filter(|fact| fact.origin != Origin::Handover) {
                    let visit = self.asked(fact.visit);
                    needed_s += self.travel_s(place, Place::arrival(visit));
                    needed_s += if fact.origin == Origin::Inferred { service_s(&self.vehicle, visit) } else { 0 };
                    place = Place::departure(visit);
                }
                let opens_s =
                    windows::earliest_from(&self.vehicle.start_time_windows, self.sources.day.opening.horizon_s.0);
                (first_s - needed_s).max(opens_s).min(first_s)
            }
        }
    }

    /// Fits the facts without a time of their own between the others, and gives every visit its real duration.
    fn time_the_rest(&mut self) {
        let (facts, horizon_s) = (std::mem::take(&mut self.facts), self.sources.day.opening.horizon_s);
        for (index, &(mut fact)) in facts.iter().enumerate() {
            let free_s = self.free_s();
            if !fact.has_own_time() {
                (fact.start_s, fact.end_s) = (free_s, free_s);
            }
            if fact.origin == Origin::Handover {
                *self.asked_mut(fact.visit) = self.last_place().visit();
            } else if fact.origin == Origin::Inferred {
                let next_s = facts[index..].iter().find(|next| next.has_own_time()).map_or(free_s, |next| next.start_s);
                fact.start_s =
                    next_s.min(free_s + self.travel_s(self.departure_place(), Place::arrival(self.asked(fact.visit))));
                fact.end_s = next_s.min(fact.start_s + service_s(&self.vehicle, self.asked(fact.visit)));
            }
            let (ItemVisit { item, kind, alternative }, length_s) = (fact.visit, fact.end_s - fact.start_s);
            let shipment = &mut self.items[item].entry.shipment;
            if !is_fact(kind.visits(shipment), alternative, length_s, horizon_s) {
                make_fact(kind.visits_mut(shipment), alternative, length_s, horizon_s);
            }
            self.facts.push(fact);
        }
    }
}

/// No stop may lie inside a break, so a moment in one counts as its start.
fn outside_breaks(breaks: &[(i64, i64)], time_s: i64) -> i64 {
    breaks.iter().find(|taken| (taken.0..taken.1).contains(&time_s)).map_or(time_s, |taken| taken.0)
}
