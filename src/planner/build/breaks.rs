//! Which breaks are taken, which are missed, and which are still to come.

use super::route::{ItemVisit, RouteBuilder, Unclaimed};
use crate::api::pb::break_rule::BreakRequest;
use crate::api::time::{duration, seconds, timestamp, unix_s};
use crate::travel::Place;

/// A break request in seconds.
#[derive(Clone, Copy, Debug)]
struct AskedBreak {
    earliest_s: i64,
    latest_s: i64,
    length_s: i64,
}

impl AskedBreak {
    fn of(request: &BreakRequest) -> Self {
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

impl RouteBuilder<'_> {
    /// For each break of its part so far, the stop that it now comes before, counting the start as 0.
    pub fn break_gaps(&self) -> Vec<u32> {
        let Some(part) = self.before else { return Vec::new() };
        let gap = |start_s: Option<i64>| {
            let last = part.open_visits().take_while(|visit| visit.time_s <= start_s).last();
            let is_last = |&own: &ItemVisit| self.stop_of(own) == last.as_ref().map(|last| (last.order, last.kind));
            match self.open.iter().position(is_last) {
                _ if start_s < unix_s(part.route.vehicle_start_time) => 0,
                _ if start_s >= unix_s(part.route.vehicle_end_time) => self.facts.len() + self.open.len() + 2,
                position => self.facts.len() + position.map_or(1, |position| position + 2),
            }
        };
        part.route.breaks.iter().map(|own| gap(unix_s(own.start_time)) as u32).collect()
    }

    /// Rewrites a vehicle's break rule: first the breaks that have a time, then those to come. Missed ones go.
    pub fn settle_breaks(&mut self, unclaimed: &Unclaimed) {
        let (state, now_s) = (self.state, self.sources.now_s);
        let asked: Vec<AskedBreak> =
            self.vehicle.break_rule.iter().flat_map(|rule| &rule.break_requests).map(AskedBreak::of).collect();
        if asked.is_empty() && state.breaks.is_empty() {
            return;
        }
        let mut taken = match_reports(&asked, &state.breaks);
        let mut pending = Vec::new();
        let (has_left, has_halted) = (self.note.has_left, state.halted().is_some());
        for (index, &wanted) in asked.iter().enumerate() {
            if taken.iter().any(|own| own.1 == Some(index)) {
                continue;
            }
            if let Some(span_s) = self.presumed(index, wanted, &taken, unclaimed) {
                taken.push((span_s, Some(index)));
            } else if wanted.latest_s >= now_s && !has_halted {
                let earliest_s = if has_left { wanted.earliest_s.max(now_s) } else { wanted.earliest_s };
                pending.push((AskedBreak { earliest_s, ..wanted }, Some(index)));
            }
        }
        let taken = self.between_facts(taken);
        let rested_s = taken.last().map_or(0, |own| own.0.1);
        pending.retain_mut(|(wanted, _)| {
            wanted.earliest_s = wanted.earliest_s.max(rested_s);
            wanted.earliest_s <= wanted.latest_s
        });
        let fixed = taken.iter().map(|&((start_s, end_s), index)| {
            (AskedBreak { earliest_s: start_s, latest_s: start_s, length_s: end_s - start_s }, index)
        });
        let rule = self.vehicle.break_rule.get_or_insert_default();
        (rule.break_requests, self.note.break_requests) = fixed
            .chain(pending)
            .map(|(wanted, index)| (wanted.request(), index.map_or(-1, |index| index as i32)))
            .unzip();
        self.begun_breaks = taken.iter().map(|own| own.0).collect();
        if rule.break_requests.is_empty() {
            self.vehicle.break_rule = None;
        }
    }

    /// A break that nobody reported counts as taken if the plan had it in the past, and the facts leave room.
    fn presumed(&self, index: usize, wanted: AskedBreak, taken: &[Taken], unclaimed: &Unclaimed) -> Option<(i64, i64)> {
        let before = self.before.filter(|_| self.note.has_left)?;
        let planned =
            before.route.breaks.get(before.note.break_requests.iter().position(|&own| own == index as i32)?)?;
        let (planned_s, length_s) =
            (unix_s(planned.start_time).filter(|&start_s| start_s < self.sources.now_s)?, seconds(planned.duration));
        let is_free = |start_s: i64| taken.iter().all(|own| own.0.1 <= start_s || start_s + length_s <= own.0.0);
        if planned_s >= self.free_s() {
            let next_s =
                before.open_visits().find(|visit| self.is_open(visit, unclaimed)).and_then(|visit| visit.time_s);
            let is_due = next_s.is_none_or(|next_s| planned_s < next_s) && is_free(planned_s);
            return is_due.then_some((planned_s, planned_s + length_s));
        }
        let mut gaps = vec![(i64::MIN / 2, self.start_s, 0)];
        let (mut place, mut free_s) = (Place::start(&self.vehicle), self.start_s);
        for fact in &self.facts {
            let visit = self.asked(fact.visit);
            if fact.start_s - free_s >= length_s {
                gaps.push((free_s, fact.start_s, self.travel_s(place, Place::arrival(visit))));
            }
            (place, free_s) = (Place::departure(visit), fact.end_s);
        }
        // Drivers beat the map, but not by half.
        let roomy = gaps.into_iter().filter(|&(from_s, to_s, travel_s)| to_s - from_s - travel_s / 2 >= length_s);
        let starts_s = roomy.map(|(from_s, to_s, _)| planned_s.clamp(from_s, to_s - length_s));
        let possible_s =
            starts_s.filter(|&start_s| (start_s == planned_s || wanted.distance_s(start_s) == 0) && is_free(start_s));
        possible_s.min_by_key(|start_s| (start_s - planned_s).abs()).map(|start_s| (start_s, start_s + length_s))
    }

    /// Sorts breaks, and cuts each to the longest part of it that overlaps no other and no visit.
    fn between_facts(&self, mut taken: Vec<Taken>) -> Vec<Taken> {
        let terminal = |time_s: Option<i64>| time_s.map(|time_s| (time_s, time_s));
        let busy: Vec<(i64, i64)> = (terminal(self.note.has_left.then_some(self.start_s)).into_iter())
            .chain(self.facts.iter().map(|fact| (fact.start_s, fact.end_s)))
            .chain([(self.end_s.unwrap_or(i64::MAX), i64::MAX)])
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
fn match_reports(asked: &[AskedBreak], reported: &[(i64, i64)]) -> Vec<Taken> {
    let mut taken: Vec<Taken> = Vec::new();
    for &(start_s, end_s) in reported {
        let unmet = asked.iter().enumerate().filter(|&(index, wanted)| {
            (wanted.distance_s(start_s) == 0 || 2 * (end_s - start_s) >= wanted.length_s)
                && taken.iter().all(|own| own.1 != Some(index))
        });
        let nearest = unmet.min_by_key(|(_, wanted)| wanted.distance_s(start_s)).map(|(index, _)| index);
        taken.push(((start_s, end_s), nearest));
    }
    taken
}
