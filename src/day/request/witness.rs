//! Drives a vehicle's obligations in a given order, and measures every rule that this breaks.

use std::cell::Cell;

use super::breaks::Pause;
use super::route::{Open, Route};
use super::{Builder, loads, types, widen};
use crate::api::pb;
use crate::api::pb::vehicle::UnloadingPolicy;
use crate::api::time::{seconds, unix_s};
use crate::day::event::Kind;
use crate::day::state::service_s;
use crate::day::windows;
use crate::travel::{Place, Travel};

/// Rates at which breaches in other units compare with seconds of lateness.
const METERS_PER_S: f64 = 10.0;
const S_PER_UNIT_OF_LOAD: i64 = 3_600;

/// Breaks come in the order of their requests, so they need no number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Visit(usize),
    Break,
    End,
}

/// Less is better, field by field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    /// Visits out of their turn: by type, by unloading policy, or before their pickup.
    pub disorder: usize,
    pub late_s: i64,
    effort_s: i64,
}

impl Score {
    pub fn breach(self) -> (usize, i64) {
        (self.disorder, self.late_s)
    }

    pub fn is_clean(self) -> bool {
        self.breach() == (0, 0)
    }
}

/// A sequence of steps, driven.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    pub score: Score,
    pub start_s: i64,
    pub end_s: i64,
    /// By stop; `None` for one that the sequence lacks.
    pub visits_s: Vec<Option<i64>>,
    pub breaks_s: Vec<i64>,
    pub travel_s: i64,
    pub meters: f64,
    /// By frequency constraint, the longest time without a break.
    pub stretches_s: Vec<i64>,
    /// The part of the lateness that is about the shift and its limits.
    pub overtime_s: i64,
    pub is_unloaded_out_of_turn: bool,
}

#[derive(Clone, Copy, Default)]
struct Hop {
    travel_s: i64,
    delay_s: i64,
    meters: f64,
}

/// Where the pickup of a delivery is.
#[derive(Clone, Copy)]
pub enum Boarded {
    Fact(usize),
    Stop(usize),
}

/// A load limit, the load after the facts, and each stop's change and preload.
type Cargo = (i64, i64, Vec<(i64, i64)>);

pub struct Witness<'a> {
    model: &'a pb::ShipmentModel,
    travel: &'a Travel,
    vehicle: &'a pb::Vehicle,
    pub route: &'a Route,
    horizon_s: (i64, i64),
    pub stops: &'a [Open],
    services_s: Vec<i64>,
    /// By stop: its pickup, and the longest ride from there.
    pub rides: Vec<Option<(Boarded, i64)>>,
    /// Those that come after the facts, each with its request's index and its time in the plan before.
    pub breaks: Vec<(usize, Pause, Option<i64>)>,
    planned_start_s: Option<i64>,
    /// By limited type.
    cargo: Vec<Cargo>,
    driven: Hop,
    /// By origin and destination, with the last fact and the end as stop `stops.len()`. Empty until it pays.
    hops: Vec<Cell<Option<Hop>>>,
}

impl<'a> Witness<'a> {
    pub fn new(builder: &'a Builder, van: usize, stops: &'a [Open]) -> Self {
        let (model, route, travel) = (&builder.model, &builder.routes[van], builder.basis.travel);
        let vehicle = &model.vehicles[van];
        let ride = |stop: &Open| {
            let shipment = &model.shipments[stop.call.leg];
            if stop.call.kind == Kind::Pickup || shipment.pickups.is_empty() {
                return None;
            }
            let calls = route.facts.iter().map(|fact| fact.call).chain(stops.iter().map(|own| own.call));
            let (at, pickup) =
                calls.enumerate().find(|(_, call)| (call.leg, call.kind) == (stop.call.leg, Kind::Pickup))?;
            let boarded = at.checked_sub(route.facts.len()).map_or(Boarded::Fact(at), Boarded::Stop);
            Some((
                boarded,
                widen::ride_limit_s(shipment, vehicle, travel, [pickup, stop.call].map(|call| call.asked(model))),
            ))
        };
        let frozen_s = route.facts.last().map_or(route.start_s, |fact| fact.start_s);
        let requests = vehicle.break_rule.iter().flat_map(|rule| &rule.break_requests).map(Pause::of).enumerate();
        let breaks =
            requests.skip_while(|(_, pause)| pause.earliest_s + pause.length_s <= frozen_s).map(|(index, pause)| {
                let own = usize::try_from(route.note.break_requests[index]).ok();
                (index, pause, own.and_then(|own| builder.planned_break(van, own)).map(|planned| planned.0))
            });
        let cargo =
            vehicle.load_limits.iter().filter_map(|(name, limit)| Some((name, limit.max_load?))).map(|(name, most)| {
                let past = route.facts.iter().map(|fact| loads::change(model, fact.call, name));
                let changes = stops.iter().map(|stop| loads::change(model, stop.call, name));
                (most, past.map(|(change, preload)| change + preload).sum(), changes.collect())
            });
        let planned = builder.basis.published.and_then(|plan| plan.response.routes.get(van));
        let mut witness = Self {
            model,
            travel,
            vehicle,
            route,
            horizon_s: builder.basis.day.opening.horizon_s,
            stops,
            services_s: stops.iter().map(|stop| service_s(vehicle, stop.call.asked(model))).collect(),
            rides: stops.iter().map(ride).collect(),
            breaks: breaks.collect(),
            planned_start_s: planned.and_then(|planned| unix_s(planned.vehicle_start_time)),
            cargo: cargo.collect(),
            driven: Hop::default(),
            hops: Vec::new(),
        };
        if vehicle.travel_duration_limit.is_some() || vehicle.route_distance_limit.is_some() {
            witness.driven = witness.driven_so_far();
        }
        witness
    }

    /// The way to a fact took no longer than the time that there was for it.
    fn driven_so_far(&self) -> Hop {
        let (mut total, mut place, mut free_s) = (Hop::default(), Place::start(self.vehicle), self.route.start_s);
        for fact in &self.route.facts {
            let visit = fact.call.asked(self.model);
            let leg = self.travel.leg(self.vehicle, place, Place::arrival(visit));
            let overlaps_s =
                self.route.fixed_breaks.iter().map(|own| (own.1.min(fact.start_s) - own.0.max(free_s)).max(0));
            total.travel_s += i64::from(leg.seconds).min(fact.start_s - free_s - overlaps_s.sum::<i64>());
            total.meters += leg.meters;
            (place, free_s) = (Place::departure(visit), fact.end_s);
        }
        total
    }

    pub fn keep_hops(&mut self) {
        /// Beyond this many stops, the table would cost more than it saves.
        const MOST_STOPS: usize = 500;
        if self.stops.len() < MOST_STOPS {
            self.hops.resize((self.stops.len() + 1).pow(2), Cell::new(None));
        }
    }

    /// Everything as early as can be; or, where waiting can mend a rule, no earlier than in the plan before.
    pub fn drive(&self, steps: &[Step], timing: &mut Timing) -> Score {
        let early = self.drive_at(steps, false, timing);
        let may_gain = !timing.stretches_s.is_empty()
            || !self.route.note.has_left
            || self.rides.iter().any(|ride| matches!(ride, Some((Boarded::Stop(_), limit_s)) if *limit_s < i64::MAX));
        if early.late_s == 0 || !may_gain {
            return early;
        }
        if self.drive_at(steps, true, timing) < early { timing.score } else { self.drive_at(steps, false, timing) }
    }

    fn drive_at(&self, steps: &[Step], is_paced: bool, timing: &mut Timing) -> Score {
        let (route, outside) = (self.route, self.stops.len());
        let paced = |planned_s: Option<i64>| planned_s.filter(|_| is_paced).unwrap_or(0);
        let later_start_s = windows::fit(
            &self.vehicle.start_time_windows,
            paced(self.planned_start_s).max(route.start_s),
            self.horizon_s,
        );
        timing.start_s = if route.note.has_left || later_start_s.1 > 0 { route.start_s } else { later_start_s.0 };
        (timing.travel_s, timing.meters) = (self.driven.travel_s, self.driven.meters);
        timing.visits_s.clear();
        timing.visits_s.resize(outside, None);
        timing.breaks_s.clear();
        let mut late_s = 0;
        // When it is next free, when it left its last stop, and the breaks since.
        let (mut at, mut free_s) = (outside, route.free_s().max(timing.start_s));
        let mut driving_from_s = free_s;
        for &step in steps {
            let Step::Visit(stop) = (if step == Step::End { Step::Visit(outside) } else { step }) else {
                let (_, pause, planned_s) = self.breaks[timing.breaks_s.len()];
                let start_s = free_s.max(pause.earliest_s).max(paced(planned_s).min(pause.latest_s));
                late_s += (start_s - pause.latest_s).max(0);
                (free_s, driving_from_s) = (start_s + pause.length_s, driving_from_s + pause.length_s);
                timing.breaks_s.push(start_s);
                continue;
            };
            let hop = self.hop(at, stop);
            (timing.travel_s, timing.meters) = (timing.travel_s + hop.travel_s, timing.meters + hop.meters);
            let ready_s = ((driving_from_s + hop.travel_s).max(free_s) + hop.delay_s).max(route.floor_s);
            if let Some(open) = self.stops.get(stop) {
                let ready_s = ready_s.max(open.floor_s).max(paced(open.planned_s));
                let (start_s, missed_s) =
                    windows::fit(&open.call.asked(self.model).time_windows, ready_s, self.horizon_s);
                (timing.visits_s[stop], free_s) = (Some(start_s), start_s + self.services_s[stop]);
                late_s += missed_s
                    + self.ride_s(stop, timing).map_or(0, |(ride_s, limit_s)| (ride_s - limit_s.min(ride_s)).max(0));
            } else {
                (timing.end_s, timing.overtime_s) =
                    windows::fit(&self.vehicle.end_time_windows, ready_s, self.horizon_s);
                free_s = timing.end_s;
            }
            (at, driving_from_s) = (stop, free_s);
        }
        timing.overtime_s += self.beyond_limits_s(timing);
        late_s += timing.overtime_s
            + self.without_rest_s(timing)
            + self.overload(steps).saturating_mul(S_PER_UNIT_OF_LOAD).min(1 << 50);
        timing.score =
            Score { disorder: self.disorder(steps, timing), late_s, effort_s: timing.travel_s + timing.end_s };
        timing.score
    }

    /// How long a delivery's goods ride, and may.
    pub fn ride_s(&self, stop: usize, timing: &Timing) -> Option<(i64, i64)> {
        let (boarded, limit_s) = self.rides[stop]?;
        let boarded_s = match boarded {
            Boarded::Fact(fact) => self.route.facts[fact].start_s,
            Boarded::Stop(pickup) => timing.visits_s[pickup]?,
        };
        Some((timing.visits_s[stop]? - boarded_s, limit_s))
    }

    fn beyond_limits_s(&self, timing: &Timing) -> i64 {
        let over_s = |limit: Option<pb::vehicle::DurationLimit>, spent_s: i64| {
            limit.and_then(|limit| limit.max_duration).map_or(0, |most| (spent_s - most.seconds).max(0))
        };
        let most_meters = self.vehicle.route_distance_limit.and_then(|limit| limit.max_meters);
        over_s(self.vehicle.route_duration_limit, timing.end_s - timing.start_s)
            + over_s(self.vehicle.travel_duration_limit, timing.travel_s)
            + most_meters.map_or(0, |most| ((timing.meters - most as f64).max(0.0) / METERS_PER_S).ceil() as i64)
    }

    fn without_rest_s(&self, timing: &mut Timing) -> i64 {
        timing.stretches_s.clear();
        let Some(rule) = &self.vehicle.break_rule else { return 0 };
        let past = rule.break_requests.len() - self.breaks.len();
        let mut late_s = 0;
        for constraint in &rule.frequency_constraints {
            let is_rest = |pause: &Pause| pause.length_s >= seconds(constraint.min_break_duration);
            let earlier = rule.break_requests[..past].iter().map(Pause::of).filter(is_rest);
            let mut rested_s = earlier.map(|pause| pause.earliest_s + pause.length_s).fold(timing.start_s, i64::max);
            let coming = self.breaks.iter().zip(&timing.breaks_s).filter(|(own, _)| is_rest(&own.1));
            let mut longest_s = 0;
            for (start_s, length_s) in
                coming.map(|(own, &start_s)| (start_s, own.1.length_s)).chain([(timing.end_s, 0)])
            {
                longest_s = longest_s.max(start_s.min(timing.end_s) - rested_s);
                rested_s = rested_s.max(start_s + length_s);
            }
            late_s += (longest_s - seconds(constraint.max_inter_break_duration)).max(0);
            timing.stretches_s.push(longest_s);
        }
        late_s
    }

    fn overload(&self, steps: &[Step]) -> i64 {
        let over = |(most, load, changes): &Cargo| {
            let own = || visits(steps).map(|stop| changes[stop]);
            let start = load + own().map(|(_, preload)| preload).sum::<i64>();
            let (_, peak) =
                own().fold((start, start), |(load, peak), (change, _)| (load + change, peak.max(load + change)));
            peak.saturating_sub(*most).max(0)
        };
        self.cargo.iter().map(over).sum()
    }

    fn disorder(&self, steps: &[Step], timing: &mut Timing) -> usize {
        let (facts, policy) = (&self.route.facts, self.vehicle.unloading_policy());
        let mut disorder = 0;
        if types::has_rules(self.model) {
            let calls = facts.iter().map(|fact| fact.call).chain(visits(steps).map(|stop| self.stops[stop].call));
            disorder += types::offenders(self.model, calls).len();
        }
        // Where each pair among the steps comes on board and leaves.
        let position = |wanted: usize| visits(steps).position(|stop| stop == wanted).map(|at| facts.len() + at);
        let spans = visits(steps).zip(facts.len()..).filter_map(|(stop, off)| match self.rides[stop]?.0 {
            Boarded::Fact(fact) => Some((fact, off)),
            Boarded::Stop(pickup) => Some((position(pickup)?, off)),
        });
        disorder += (1 << 20) * spans.clone().filter(|(on, off)| on > off).count();
        let mut out_of_turn = 0;
        if policy != UnloadingPolicy::Unspecified {
            let (spans, is_stack) = (spans.collect::<Vec<_>>(), policy == UnloadingPolicy::LastInFirstOut);
            let clash = |a: &(usize, usize), b: &(usize, usize)| {
                a.0 < b.0 && if is_stack { b.0 < a.1 && a.1 < b.1 } else { b.1 < a.1 }
            };
            out_of_turn = spans.iter().map(|a| spans.iter().filter(|b| clash(a, b)).count()).sum();
        }
        timing.is_unloaded_out_of_turn = out_of_turn > 0;
        disorder + out_of_turn
    }

    fn hop(&self, from: usize, to: usize) -> Hop {
        let cell = self.hops.get(from * (self.stops.len() + 1) + to);
        if let Some(known) = cell.and_then(Cell::get) {
            return known;
        }
        let origin = self.stops.get(from).map(|stop| stop.call).or(self.route.facts.last().map(|fact| fact.call));
        let origin = origin.map_or(Place::start(self.vehicle), |call| Place::departure(call.asked(self.model)));
        let goal =
            self.stops.get(to).map_or(Place::end(self.vehicle), |stop| Place::arrival(stop.call.asked(self.model)));
        let matches = |place: Place, has: &String, lacks: &String| {
            if has.is_empty() { !place.tags.contains(lacks) } else { place.tags.contains(has) }
        };
        let rules = self.model.transition_attributes.iter().filter(|rule| {
            rule.delay.is_some()
                && matches(origin, &rule.src_tag, &rule.excluded_src_tag)
                && matches(goal, &rule.dst_tag, &rule.excluded_dst_tag)
        });
        let leg = self.travel.leg(self.vehicle, origin, goal);
        let hop = Hop {
            travel_s: leg.seconds.into(),
            delay_s: rules.map(|rule| seconds(rule.delay)).sum(),
            meters: leg.meters,
        };
        cell.inspect(|cell| cell.set(Some(hop)));
        hop
    }
}

pub fn visits(steps: &[Step]) -> impl Iterator<Item = usize> + Clone {
    steps.iter().filter_map(|&step| if let Step::Visit(stop) = step { Some(stop) } else { None })
}
