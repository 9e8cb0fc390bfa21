//! Which breaks are taken, which are missed, and which are still to come.

use super::Builder;
use crate::api::pb::break_rule::BreakRequest;
use crate::api::time::{duration, seconds, timestamp, unix_s};
use crate::travel::Place;

/// A break request in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pause {
    pub earliest_s: i64,
    pub latest_s: i64,
    pub length_s: i64,
}

impl Pause {
    pub fn of(request: &BreakRequest) -> Self {
        let [earliest_s, latest_s] =
            [request.earliest_start_time, request.latest_start_time].map(|time| unix_s(time).unwrap_or(0));
        Self { earliest_s, latest_s, length_s: seconds(request.min_duration) }
    }

    fn request(self) -> BreakRequest {
        BreakRequest {
            earliest_start_time: timestamp(self.earliest_s),
            latest_start_time: timestamp(self.latest_s),
            min_duration: duration(self.length_s),
        }
    }

    fn distance_s(self, start_s: i64) -> i64 {
        (self.earliest_s - start_s).max(start_s - self.latest_s).max(0)
    }
}

/// A break whose time is settled, and the vehicle's request that it meets.
type Taken = ((i64, i64), Option<usize>);

impl Builder<'_> {
    /// Rewrites a vehicle's break rule: first the breaks that have a time, then those to come. Missed ones go.
    pub(super) fn settle_breaks(&mut self, van: usize) {
        let (state, now_s) = (&self.basis.day.vans[van], self.basis.now_s);
        let asked: Vec<Pause> =
            self.model.vehicles[van].break_rule.iter().flat_map(|rule| &rule.break_requests).map(Pause::of).collect();
        if asked.is_empty() && state.breaks.is_empty() {
            return;
        }
        let mut taken = match_reports(&asked, &state.breaks);
        let mut pending = Vec::new();
        let (has_left, has_halted) = (self.routes[van].note.has_left, state.halted().is_some());
        for (index, &pause) in asked.iter().enumerate() {
            if taken.iter().any(|own| own.1 == Some(index)) {
                continue;
            }
            if let Some(span_s) = self.presumed(van, index, pause, &taken) {
                taken.push((span_s, Some(index)));
            } else if pause.latest_s >= now_s && !has_halted {
                let earliest_s = if has_left { pause.earliest_s.max(now_s) } else { pause.earliest_s };
                pending.push((Pause { earliest_s, ..pause }, Some(index)));
            }
        }
        let taken = self.between_facts(van, taken);
        let rested_s = taken.last().map_or(0, |own| own.0.1);
        pending.retain_mut(|(pause, _)| {
            pause.earliest_s = pause.earliest_s.max(rested_s);
            pause.earliest_s <= pause.latest_s
        });
        taken.iter().flat_map(|own| [own.0.0, own.0.1]).for_each(|time_s| self.cover(time_s));
        let fixed = taken.iter().map(|&((start_s, end_s), index)| {
            (Pause { earliest_s: start_s, latest_s: start_s, length_s: end_s - start_s }, index)
        });
        let (route, vehicle) = (&mut self.routes[van], &mut self.model.vehicles[van]);
        let rule = vehicle.break_rule.get_or_insert_default();
        (rule.break_requests, route.note.break_requests) = fixed
            .chain(pending)
            .map(|(pause, index)| (pause.request(), index.map_or(-1, |index| index as i32)))
            .unzip();
        route.fixed_breaks = taken.iter().map(|own| own.0).collect();
        if rule.break_requests.is_empty() {
            vehicle.break_rule = None;
        }
    }

    /// A break that nobody reported counts as taken if the plan had it in the past, and the facts leave room.
    fn presumed(&self, van: usize, index: usize, pause: Pause, taken: &[Taken]) -> Option<(i64, i64)> {
        let (plan, route) = (self.basis.published?, &self.routes[van]);
        let (planned_s, length_s) =
            self.planned_break(van, index).filter(|own| own.0 < self.basis.now_s && route.note.has_left)?;
        let is_free = |start_s: i64| taken.iter().all(|own| own.0.1 <= start_s || start_s + length_s <= own.0.0);
        if planned_s >= route.free_s() {
            let next_s = plan.stops(van).find(|stop| self.is_open(stop)).and_then(|stop| stop.time_s);
            let is_due = next_s.is_none_or(|next_s| planned_s < next_s) && is_free(planned_s);
            return is_due.then_some((planned_s, planned_s + length_s));
        }
        let vehicle = &self.model.vehicles[van];
        let mut gaps = vec![(i64::MIN / 2, route.start_s, 0)];
        let (mut place, mut free_s) = (Place::start(vehicle), route.start_s);
        for fact in &route.facts {
            let visit = fact.call.asked(&self.model);
            if fact.start_s - free_s >= length_s {
                gaps.push((free_s, fact.start_s, self.basis.travel.leg(vehicle, place, Place::arrival(visit)).seconds));
            }
            (place, free_s) = (Place::departure(visit), fact.end_s);
        }
        // Drivers beat the map, but not by half.
        let roomy =
            gaps.into_iter().filter(|&(from_s, to_s, travel_s)| to_s - from_s - i64::from(travel_s / 2) >= length_s);
        let starts_s = roomy.map(|(from_s, to_s, _)| planned_s.clamp(from_s, to_s - length_s));
        let possible_s =
            starts_s.filter(|&start_s| (start_s == planned_s || pause.distance_s(start_s) == 0) && is_free(start_s));
        possible_s.min_by_key(|start_s| (start_s - planned_s).abs()).map(|start_s| (start_s, start_s + length_s))
    }

    /// Start and length, in the published plan, of the break that meets a vehicle's own request.
    pub(super) fn planned_break(&self, van: usize, request: usize) -> Option<(i64, i64)> {
        let plan = self.basis.published?;
        let position = plan.routes.get(van)?.break_requests.iter().position(|&own| own == request as i32)?;
        let planned = plan.response.routes[van].breaks.get(position)?;
        Some((unix_s(planned.start_time)?, seconds(planned.duration)))
    }

    /// Sorts breaks, and cuts each to the longest part of it that overlaps no other and no visit.
    fn between_facts(&self, van: usize, mut taken: Vec<Taken>) -> Vec<Taken> {
        let route = &self.routes[van];
        let terminal = |time_s: Option<i64>| time_s.map(|time_s| (time_s, time_s));
        let busy: Vec<(i64, i64)> = (terminal(route.note.has_left.then_some(route.start_s)).into_iter())
            .chain(route.facts.iter().map(|fact| (fact.start_s, fact.end_s)))
            .chain([(route.end_s.unwrap_or(i64::MAX), i64::MAX)])
            .collect();
        taken.sort_unstable();
        let mut rested_s = i64::MIN;
        taken.retain_mut(|((start_s, end_s), _)| {
            let gaps = [i64::MIN].into_iter().chain(busy.iter().map(|own| own.1)).zip(busy.iter().map(|own| own.0));
            let parts = gaps.map(|(from_s, to_s)| (from_s.max(*start_s).max(rested_s), to_s.min(*end_s)));
            let Some(part) = parts.filter(|part| part.0 < part.1).max_by_key(|part| part.1 - part.0) else {
                return false;
            };
            (*start_s, *end_s, rested_s) = (part.0, part.1, part.1);
            true
        });
        taken
    }
}

/// A reported break meets the nearest request. One that is short and at the wrong time meets none.
fn match_reports(asked: &[Pause], reported: &[(i64, i64)]) -> Vec<Taken> {
    let mut taken: Vec<Taken> = Vec::new();
    for &(start_s, end_s) in reported {
        let unmet = asked.iter().enumerate().filter(|&(index, pause)| {
            (pause.distance_s(start_s) == 0 || 2 * (end_s - start_s) >= pause.length_s)
                && taken.iter().all(|own| own.1 != Some(index))
        });
        let nearest = unmet.min_by_key(|(_, pause)| pause.distance_s(start_s)).map(|(index, _)| index);
        taken.push(((start_s, end_s), nearest));
    }
    taken
}
