//! Every timing of one route, second by second. Timings that agree in all that the future depends on are merged.
//! Times count from the start of the horizon.

use std::collections::BTreeMap;

use super::{BruteVehicle, Visit, keep_least, overtime};
use crate::api::pb;
use crate::api::time::{seconds, unix_s};

/// The times of a route that bear on other routes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Marks {
    /// Kept only if the global duration has a price.
    pub span: Option<(i16, i16)>,
    /// Both events of each precedence rule.
    pub precedences: [[Option<i16>; 2]; 2],
}

impl Marks {
    pub const NONE: Self = Self { span: None, precedences: [[None; 2]; 2] };

    pub fn with(self, other: Self) -> Self {
        let span = [self.span, other.span].into_iter().flatten().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let precedences =
            [0, 1].map(|rule| [0, 1].map(|side| self.precedences[rule][side].or(other.precedences[rule][side])));
        Self { span, precedences }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    /// First, so that states are taken in the order of time.
    now: i16,
    /// What is left of the drive at hand.
    to_drive: i16,
    /// Zero if nothing depends on it.
    start: i16,
    breaks_taken: usize,
    /// By frequency constraint: the end of the last break that counts for it.
    rested: [i16; 2],
    /// By shipment: the latest start of its delivery, while it is on board with a limit.
    due: [Option<i16>; 11],
    marks: Marks,
}

type States = BTreeMap<State, f64>;

/// A transition.
struct Hop {
    drive: i16,
    delay: i16,
    /// Arriving after this, the rest of the route cannot be made.
    latest: i16,
}

struct Clock<'a> {
    van: &'a BruteVehicle<'a>,
    route: &'a [Visit],
    origin_s: i64,
    last: i16,
    /// Earliest start, latest start and least length.
    breaks: Vec<[i16; 3]>,
    /// Least length and longest gap.
    frequencies: Vec<[i16; 2]>,
}

/// The least cost of windows and working time for each way that the route can bear on others.
pub fn costs(van: &BruteVehicle, route: &[Visit]) -> BTreeMap<Marks, f64> {
    let ((origin_s, end_s), rule) = (van.horizon_s(), van.vehicle.break_rule.clone().unwrap_or_default());
    let offset = |time| (unix_s(time).unwrap() - origin_s) as i16;
    let breaks = rule
        .break_requests
        .iter()
        .map(|b| [offset(b.earliest_start_time), offset(b.latest_start_time), seconds(b.min_duration) as i16]);
    let frequencies = rule
        .frequency_constraints
        .iter()
        .map(|f| [f.min_break_duration, f.max_inter_break_duration].map(|span| seconds(span) as i16));
    let clock = Clock {
        van,
        route,
        origin_s,
        last: (end_s - origin_s) as i16,
        breaks: breaks.collect(),
        frequencies: frequencies.collect(),
    };
    let Some(hops) = clock.hops() else { return BTreeMap::new() };
    let states = (1..).zip(&hops).fold(clock.starts(), |states, (position, hop)| clock.advance(states, position, hop));
    let mut costs = BTreeMap::new();
    states.into_iter().for_each(|(state, cost)| keep_least(&mut costs, state.marks, cost));
    costs
}

impl Clock<'_> {
    /// For each second, the cost of being at the stop at `position` then, if that is allowed.
    fn prices(&self, position: usize, windows: &[pb::TimeWindow]) -> Vec<Option<f64>> {
        let visit = position.checked_sub(1).and_then(|index| self.route.get(index)).copied();
        let (first_s, last_s) = self.van.holds.bounds(self.van.index, position, visit);
        let always = [pb::TimeWindow::default()];
        let price = |time_s: i64| {
            let mut windows = if windows.is_empty() { &always } else { windows }.iter();
            let window = windows.find(|w| {
                unix_s(w.start_time) <= Some(time_s) && unix_s(w.end_time).is_none_or(|end_s| time_s <= end_s)
            })?;
            let early_s = (unix_s(window.soft_start_time).unwrap_or(time_s) - time_s).max(0) as f64;
            let late_s = (time_s - unix_s(window.soft_end_time).unwrap_or(time_s)).max(0) as f64;
            let cost = early_s * window.cost_per_hour_before_soft_start_time()
                + late_s * window.cost_per_hour_after_soft_end_time();
            (first_s..=last_s).contains(&time_s).then_some(cost / 3600.0)
        };
        (0..=self.last).map(|time| price(self.origin_s + i64::from(time))).collect()
    }

    /// When these breaks end if each is taken as early as it can be from `now` on.
    fn back_to_back(breaks: &[[i16; 3]], now: i16) -> Option<i16> {
        breaks
            .iter()
            .try_fold(now, |now, &[earliest, latest, length]| (now <= latest).then_some(now.max(earliest) + length))
    }

    fn starts(&self) -> States {
        let (vehicle, mut states) = (self.van.vehicle, States::new());
        let start_matters = vehicle.route_duration_limit.unwrap_or_default() != Default::default()
            || self.van.model.global_duration_cost_per_hour > 0.0;
        for (now, price) in (0..).zip(self.prices(0, &vehicle.start_time_windows)) {
            let Some(price) = price else { continue };
            for breaks_taken in 0..=self.breaks.len() {
                if Self::back_to_back(&self.breaks[..breaks_taken], 0).is_some_and(|end| end <= now) {
                    let rested = [0, 1].map(|index| if index < self.frequencies.len() { now } else { 0 });
                    let start = if start_matters { now } else { 0 };
                    let state =
                        State { now, to_drive: 0, start, breaks_taken, rested, due: [None; 11], marks: Marks::NONE };
                    states.insert(state, price - f64::from(now) * vehicle.cost_per_hour / 3600.0);
                }
            }
        }
        states
    }

    /// Takes each state through the transition into the stop at `position`, a second or a break at a time.
    fn advance(&self, states: States, position: usize, hop: &Hop) -> States {
        let visit = self.route.get(position - 1).copied();
        let windows = visit.map_or(&self.van.vehicle.end_time_windows, |visit| &self.van.asked(visit).time_windows);
        let (prices, ride) = (self.prices(position, windows), visit.and_then(|visit| self.longest_ride(visit)));
        let mut open: States =
            states.into_iter().map(|(state, cost)| (State { to_drive: hop.drive, ..state }, cost)).collect();
        let mut arrived = States::new();
        while let Some((state, cost)) = open.pop_first() {
            let (arrival, soonest) = (state.now + hop.delay, state.now + state.to_drive + hop.delay);
            if soonest > hop.latest
                || !self.is_fresh(&state, state.now)
                || state.due.iter().flatten().any(|&due| due < soonest)
            {
                continue;
            }
            if let Some(price) =
                prices[arrival as usize].filter(|_| state.to_drive == 0 && self.is_fresh(&state, arrival))
            {
                let state = State { now: arrival, ..state };
                let done =
                    visit.map_or_else(|| self.finish(state), |visit| Some((self.serve(state, visit, ride), 0.0)));
                if let Some((state, extra)) = done {
                    keep_least(&mut arrived, state, cost + price + extra);
                }
            }
            let next_break = self.breaks.get(state.breaks_taken);
            if let Some(&[_, _, least]) =
                next_break.filter(|[earliest, latest, _]| (*earliest..=*latest).contains(&state.now))
            {
                let longest = if self.frequencies.is_empty() { least } else { hop.latest - soonest };
                (least..=longest).for_each(|length| keep_least(&mut open, self.rest(state, length), cost));
            }
            if next_break.is_none_or(|&[_, latest, _]| state.now < latest) {
                keep_least(
                    &mut open,
                    State { now: state.now + 1, to_drive: (state.to_drive - 1).max(0), ..state },
                    cost,
                );
            }
        }
        arrived
    }

    fn rest(&self, state: State, length: i16) -> State {
        let mut next = State { now: state.now + length, breaks_taken: state.breaks_taken + 1, ..state };
        for (rested, frequency) in next.rested.iter_mut().zip(&self.frequencies) {
            *rested = if length >= frequency[0] { next.now } else { *rested };
        }
        next
    }

    fn is_fresh(&self, state: &State, time: i16) -> bool {
        self.frequencies.iter().zip(state.rested).all(|(frequency, rested)| time - rested <= frequency[1])
    }

    /// `None` if some stop has no second left to it.
    fn hops(&self) -> Option<Vec<Hop>> {
        let (van, mut hops, mut bound) = (self.van, Vec::new(), self.last);
        for (index, (from, to)) in van.hops(self.route).into_iter().enumerate().rev() {
            let visit = self.route.get(index).copied();
            let windows = visit.map_or(&van.vehicle.end_time_windows, |visit| &van.asked(visit).time_windows);
            let (prices, service) = (self.prices(index + 1, windows), visit.map_or(0, |visit| self.service(visit)));
            let latest = (0..=bound - service).rev().find(|&time| prices[time as usize].is_some())?;
            let delay = van.attributes(from, to).map(|rule| seconds(rule.delay)).sum::<i64>() as i16;
            let drive = van.drive(from, to).0 as i16;
            hops.insert(0, Hop { drive, delay, latest });
            bound = latest - delay - drive;
        }
        Some(hops)
    }

    fn service(&self, visit: Visit) -> i16 {
        let (asked, extras) = (self.van.asked(visit), &self.van.vehicle.extra_visit_duration_for_visit_type);
        let extra_s: i64 = asked.visit_types.iter().map(|kind| seconds(extras.get(kind).copied())).sum();
        (seconds(asked.duration) + extra_s) as i16
    }

    fn longest_ride(&self, pickup: Visit) -> Option<i16> {
        let delivery = self
            .route
            .iter()
            .find(|visit| pickup.is_pickup && !visit.is_pickup && visit.shipment == pickup.shipment)?;
        let shipment = &self.van.model.shipments[pickup.shipment];
        let direct_s = self.van.drive(&self.van.asked(pickup).tags, &self.van.asked(*delivery).tags).0;
        let limits_s = [
            shipment.pickup_to_delivery_time_limit.map(|limit| limit.seconds),
            shipment.pickup_to_delivery_absolute_detour_limit.map(|limit| direct_s + limit.seconds),
            shipment
                .pickup_to_delivery_relative_detour_limit
                .map(|share| (direct_s as f64 * (1.0 + share)).ceil() as i64),
        ];
        limits_s.into_iter().flatten().min().map(|limit_s| limit_s as i16)
    }

    fn serve(&self, mut state: State, visit: Visit, longest_ride: Option<i16>) -> State {
        state.due[visit.shipment] = longest_ride.map(|ride| state.now + ride);
        for (index, rule) in self.van.model.precedence_rules.iter().enumerate() {
            let sides = [(rule.first_index(), rule.first_is_delivery), (rule.second_index(), rule.second_is_delivery)];
            if let Some(side) = sides.iter().position(|&side| side == (visit.shipment as i32, !visit.is_pickup)) {
                state.marks.precedences[index][side] = Some(state.now);
            }
        }
        State { now: state.now + self.service(visit), ..state }
    }

    fn finish(&self, mut state: State) -> Option<(State, f64)> {
        let vehicle = self.van.vehicle;
        Self::back_to_back(&self.breaks[state.breaks_taken..], state.now)?;
        state.marks.span = (self.van.model.global_duration_cost_per_hour > 0.0).then_some((state.start, state.now));
        let overtime = overtime(vehicle.route_duration_limit, (state.now - state.start).into())?;
        Some((state, overtime + f64::from(state.now) * vehicle.cost_per_hour / 3600.0))
    }
}
