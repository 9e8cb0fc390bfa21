//! What a vehicle has done, as frozen visits that follow one another without overlap.

use super::legs::helper_label;
use super::{Builder, Call, Leg};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::duration;
use crate::api::{pb, prefetch};
use crate::day::event::Kind;
use crate::day::plan::{LegNote, Role};
use crate::day::site::Site;
use crate::day::state::{Departure, Order, Report, service_s};
use crate::day::{recipe, windows};
use crate::engine::Rank;
use crate::travel::Place;

/// A frozen visit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fact {
    pub call: Call,
    pub source: Source,
    /// Its time, its turn among the facts of that second, and its rank among those of that turn.
    key: (i64, u64, u8),
    pub start_s: i64,
    pub end_s: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Report {
        order: usize,
        event: u64,
        start_s: Option<i64>,
        end_s: Option<i64>,
        planned_s: i64,
    },
    /// Goods that were on board from the start, and stay to the end.
    AtStart,
    /// A pickup that the report after it implies.
    Inferred,
    /// Goods leave the vehicle where it last stood.
    Handover,
    Position,
    /// It stays where it is, since no trip may start in the past.
    Wait,
}

impl Fact {
    pub fn new(call: Call, source: Source, key: (i64, u64, u8)) -> Self {
        Self { call, source, key, start_s: key.0, end_s: key.0 }
    }

    pub fn reported(call: Call, index: usize, order: &Order, report: &Report) -> Self {
        let &Report { event, start_s, end_s, planned_s, .. } = report;
        Self::new(call, Source::Report { order: index, event, start_s, end_s, planned_s }, key(order, report))
    }

    pub fn inferred(leg: usize, order: &Order, from: &Report) -> Self {
        let (time_s, event, _) = key(order, from);
        Self::new(Call { leg, kind: Kind::Pickup, alternative: 0 }, Source::Inferred, (time_s, event, 0))
    }

    pub fn at_start(leg: usize) -> Self {
        Self::new(Call { leg, kind: Kind::Pickup, alternative: 0 }, Source::AtStart, (i64::MIN, 0, 0))
    }

    fn has_own_time(&self) -> bool {
        matches!(self.source, Source::Report { .. } | Source::Position)
    }
}

/// Of visits at one second, those that end then come first, and those that end later last. Other ties go as reported,
/// but a pickup never follows its delivery.
fn key(order: &Order, report: &Report) -> (i64, u64, u8) {
    let turn = |own: &Report| own.event | own.end_s.map_or(1, |end_s| 2 * u64::from(end_s > own.time_s())) << 62;
    let tied = order.reports.iter().filter(|other| report.kind == Kind::Pickup && other.time_s() == report.time_s());
    (report.time_s(), tied.map(turn).min().unwrap_or(turn(report)), 1 + report.kind as u8)
}

impl Builder<'_> {
    pub(super) fn lay_out_history(&mut self, van: usize) {
        let state = &*self.basis.day.vans[van];
        if state.departure.is_some() {
            prefetch::shipments(self.routes[van].facts.iter().map(|fact| &self.model.shipments[fact.call.leg]));
            self.routes[van].facts.sort_by_key(|fact| fact.key);
            self.time_reports(van);
            self.add_last_place(van);
            self.routes[van].start_s = self.departure_s(van);
            self.time_the_rest(van);
            let route = &mut self.routes[van];
            if let Some(halt) = state.halted() {
                (route.end_s, route.is_closed) = (Some(halt.time_s.max(route.free_s())), true);
            }
            for time_s in [route.start_s, route.end_s.unwrap_or(route.free_s())] {
                self.cover(time_s);
            }
        }
        self.settle_breaks(van);
    }

    /// A visit without a reported start took its planned time, as far as what came before leaves room.
    fn time_reports(&mut self, van: usize) {
        let (state, route) = (&self.basis.day.vans[van], &mut self.routes[van]);
        let mut free_s = if let Some(Departure::Reported(time_s)) = state.departure { time_s } else { i64::MIN };
        let mut last: Option<&mut Fact> = None;
        for fact in &mut route.facts {
            let Source::Report { event, start_s, end_s, planned_s, .. } = fact.source else { continue };
            let told_s = fact.key.0;
            let rested_s = state.breaks.iter().map(|pause| pause.1).filter(|&until_s| until_s <= told_s).max();
            fact.start_s = start_s.unwrap_or((told_s - planned_s).max(free_s).max(rested_s.unwrap_or(0)).min(told_s));
            fact.end_s = end_s.unwrap_or(fact.start_s + planned_s);
            (free_s, route.note.last_report, route.note.is_serving) = (fact.end_s, event, end_s.is_none());
            let start_s = fact.start_s;
            last.replace(fact).into_iter().for_each(|before| before.end_s = before.end_s.min(start_s));
        }
        let Some(last) = last.filter(|_| route.note.is_serving) else { return };
        // A break or a halt after it shows that the visit is over, though nobody has said so.
        let later_s = state.breaks.iter().map(|pause| pause.0).chain(state.halted().map(|halt| halt.time_s));
        let over_s = later_s.filter(|&time_s| time_s >= last.start_s).min();
        route.note.is_serving = over_s.is_none() && state.halted().is_none();
        last.end_s = over_s.map_or(last.end_s.max(self.basis.now_s), |over_s| last.end_s.min(over_s));
    }

    /// The place where it came to a halt, or its position if that is newer than its last visit.
    fn add_last_place(&mut self, van: usize) {
        let (day, route) = (self.basis.day, &mut self.routes[van]);
        let state = &day.vans[van];
        let left_s = if let Some(Departure::Reported(time_s)) = state.departure { time_s } else { i64::MIN };
        let free_s = route.facts.iter().rfind(|fact| fact.has_own_time()).map_or(left_s, |fact| fact.end_s);
        let left_behind = std::mem::take(&mut route.left_behind);
        if let Some(halt) = state.halted() {
            if halt.is_breakdown || !left_behind.is_empty() || route.facts.is_empty() {
                let what = if halt.is_breakdown { "breakdown" } else { "finish" };
                self.add_position(van, what, day.halt_site(van).visit(), halt.time_s.max(free_s));
            }
            let handovers = left_behind.into_iter().map(|call| Fact::new(call, Source::Handover, (0, 0, 0)));
            self.routes[van].facts.extend(handovers);
        } else if let Some((seen_s, site)) = state.position.as_ref().filter(|(seen_s, _)| *seen_s > free_s)
            && !route.note.is_serving
        {
            self.add_position(van, "position", site.visit(), outside_breaks(&state.breaks, *seen_s).max(free_s));
        }
    }

    fn add_position(&mut self, van: usize, what: &str, visit: VisitRequest, time_s: i64) {
        let label = helper_label(what, 0, self.basis.day.van_label(van));
        let note = LegNote { role: Role::Position.into(), ..Default::default() };
        let leg = Leg { note, rank: Rank::Promised, van: Some(van), ..Leg::default() };
        let leg = self.add_leg(pb::Shipment { label, deliveries: vec![visit], ..Default::default() }.into(), leg);
        let call = Call { leg, kind: Kind::Delivery, alternative: 0 };
        self.routes[van].facts.push(Fact::new(call, Source::Position, (time_s, 0, 0)));
    }

    /// Keeps the vehicle where it is until `until_s`; a frozen stop at now, unless a break is under way.
    pub(super) fn add_wait(&mut self, van: usize, until_s: i64) {
        let route = &self.routes[van];
        let until_s = outside_breaks(&route.fixed_breaks, until_s).max(route.free_s());
        let rested_s = route.fixed_breaks.iter().map(|pause| pause.1).filter(|&end_s| end_s <= until_s).max();
        let from_s = until_s.min(self.basis.now_s).max(route.free_s()).max(rested_s.unwrap_or(0));
        let mut visit = self.last_place(van).visit();
        visit.duration = duration(until_s - from_s).filter(|_| until_s > from_s);
        self.add_position(van, "wait", visit, from_s);
        self.routes[van]
            .facts
            .last_mut()
            .into_iter()
            .for_each(|wait| (wait.source, wait.end_s) = (Source::Wait, until_s));
        self.cover(until_s);
    }

    /// With all its tags, so that the way on from here is the same.
    fn last_place(&self, van: usize) -> Site {
        self.routes[van]
            .facts
            .last()
            .map_or_else(|| self.start_place(van), |last| Site::of(Place::departure(last.call.asked(&self.model))))
    }

    fn start_place(&self, van: usize) -> Site {
        let mut site = self.basis.day.start_site(van);
        let others: Vec<_> =
            self.model.vehicles[van].start_tags.iter().filter(|tag| !site.tags.contains(tag)).cloned().collect();
        site.tags.extend(others);
        site
    }

    /// A departure that nobody reported, and that the first report contradicts, is just in time for that report.
    fn departure_s(&self, van: usize) -> i64 {
        let (vehicle, facts) = (&self.model.vehicles[van], &self.routes[van].facts);
        let first = facts.iter().position(Fact::has_own_time);
        let first_s = first.map_or(i64::MAX, |first| facts[first].start_s);
        match (self.basis.day.vans[van].departure, first) {
            (Some(Departure::Reported(time_s)), _) => time_s.min(first_s),
            (Some(Departure::Presumed(time_s)), _) if time_s <= first_s => time_s,
            (_, None) => self.basis.now_s,
            (_, Some(first)) => {
                let (mut place, mut needed_s) = (Place::start(vehicle), 0);
                for fact in facts[..=first].iter().filter(|fact| fact.source != Source::Handover) {
                    let visit = fact.call.asked(&self.model);
                    needed_s += i64::from(self.basis.travel.leg(vehicle, place, Place::arrival(visit)).seconds);
                    needed_s += if fact.source == Source::Inferred { service_s(vehicle, visit) } else { 0 };
                    place = Place::departure(visit);
                }
                let opens_s = windows::fit(&vehicle.start_time_windows, 0, self.basis.day.opening.horizon_s).0;
                (first_s - needed_s).max(opens_s).min(first_s)
            }
        }
    }

    /// Fits the facts without a time of their own between the others, and gives every visit its real duration.
    fn time_the_rest(&mut self, van: usize) {
        let facts = std::mem::take(&mut self.routes[van].facts);
        let horizon_s = self.basis.day.opening.horizon_s;
        for (index, &(mut fact)) in facts.iter().enumerate() {
            let free_s = self.routes[van].free_s();
            if !fact.has_own_time() {
                (fact.start_s, fact.end_s) = (free_s, free_s);
            }
            if fact.source == Source::Handover {
                *fact.call.asked_mut(&mut self.model) = self.last_place(van).visit();
            } else if fact.source == Source::Inferred {
                let (vehicle, visit) = (&self.model.vehicles[van], fact.call.asked(&self.model));
                let next_s = facts[index..].iter().find(|next| next.has_own_time()).map_or(free_s, |next| next.start_s);
                let from = self.routes[van].facts.last().map(|last| Place::departure(last.call.asked(&self.model)));
                let leg = self.basis.travel.leg(vehicle, from.unwrap_or(Place::start(vehicle)), Place::arrival(visit));
                fact.start_s = next_s.min(free_s + i64::from(leg.seconds));
                fact.end_s = next_s.min(fact.start_s + service_s(vehicle, visit));
            }
            let (Call { leg, kind, alternative }, length_s) = (fact.call, fact.end_s - fact.start_s);
            let shipment = &mut self.model.shipments[leg];
            if !recipe::is_fact(kind.visits(shipment), alternative, length_s, horizon_s) {
                recipe::make_fact(kind.visits_mut(shipment), alternative, length_s, horizon_s);
            }
            self.routes[van].facts.push(fact);
        }
    }
}

/// No stop may lie inside a break, so a moment in one counts as its start.
fn outside_breaks(breaks: &[(i64, i64)], time_s: i64) -> i64 {
    breaks.iter().find(|pause| (pause.0..pause.1).contains(&time_s)).map_or(time_s, |pause| pause.0)
}
