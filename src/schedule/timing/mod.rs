//! The cheapest times for stops in a given order.
//!
//! With a gap chosen for each break and a window for each stop, the problem is convex. Most often it is a chain,
//! solved in one pass; rules that tie distant stops together make it a network. The choices are made by branch
//! and bound, in which a choice left open is simply left out.

mod breaks;
mod chain;
mod choices;
mod forward;
mod frequency;
mod hinted;
mod network;
mod relax;
mod traffic;

use std::ops::Range;

use super::rules::{Tie, precedence, ride_time, route_duration};
use super::{Broken, Route, Rule, TimedBreak};
use crate::model::{Model, NodeId, VehicleId, Window};
use crate::schedule::positions::Positions;
use chain::Chain;
use network::Network;

/// How hard to look for the best gaps for breaks and the best windows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Care {
    /// Breaks stay where they were, if they can.
    Quick,
    /// A few dozen choices are tried, which is all of them for one break.
    Good,
    /// For a plan that is handed out. Times are worked out even where they cost nothing.
    Final,
}

/// The start of a stop.
#[derive(Clone, Copy, Debug)]
struct TimePoint {
    window: Window,
    /// The least time since the point before it in its lane.
    gap_s: i32,
    service_s: i32,
    /// The part of the gap that no break may cut into.
    delay_s: i32,
    node: NodeId,
}

impl TimePoint {
    /// The drive to it, unless breaks have been added to its gap.
    fn travel_s(&self, previous: &Self) -> i32 {
        self.gap_s - previous.service_s - self.delay_s
    }
}

/// One route's part of the problem.
#[derive(Clone, Debug)]
struct Lane {
    vehicle: VehicleId,
    points: Range<usize>,
    /// Into the lists of breaks.
    breaks: Range<usize>,
    /// Where its breaks start among the network's variables, if it has frequency constraints.
    break_variables: usize,
}

impl Lane {
    /// Its part of the first so many breaks of all lanes.
    fn placed<'a>(&self, all: &'a [TimedBreak]) -> &'a [TimedBreak] {
        &all[self.breaks.start.min(all.len())..self.breaks.end.min(all.len())]
    }
}

/// One problem at a time, with the scratch space for solving it.
#[derive(Default)]
pub(super) struct Timetable {
    lanes: Vec<Lane>,
    given: Vec<TimePoint>,
    ties: Vec<Tie>,
    span_per_s: f64,
    /// Gaps for the breaks of all lanes, or none.
    hints: Vec<TimedBreak>,

    /// The choices made on the way to the present branch: gaps for the first so many breaks, bounds for points.
    placed: Vec<TimedBreak>,
    narrowed: Vec<(usize, i32, i32)>,
    /// Breaks may be longer than their chosen lengths; if so, by break, how much of its gap's drive comes before it.
    may_stretch: bool,
    driven_s: Vec<(i32, i32)>,
    /// The given points with those choices applied, and their best times.
    points: Vec<TimePoint>,
    times_s: Vec<i32>,
    rests: Vec<TimedBreak>,
    branches_left: i32,
    broken: Option<Broken>,

    best_cost: f64,
    best_times_s: Vec<i32>,
    best_rests: Vec<TimedBreak>,

    chain: Chain,
    network: Network,
    earliest: breaks::Earliest,
}

impl Timetable {
    /// Gives a route its times and breaks, and returns their cost.
    pub fn time_alone(
        &mut self,
        model: &Model,
        route: &mut Route,
        positions: &Positions,
        care: Care,
    ) -> Result<f64, Broken> {
        if care == Care::Quick
            && let Some(cost) = self.time_as_hinted(model, route)
        {
            debug_assert_eq!(self.time_together(model, &[route], positions, care, false), Ok(cost));
            debug_assert!(route.stops.iter().map(|stop| &stop.at_s).eq(&self.best_times_s));
            debug_assert_eq!(route.rests, self.best_rests);
            return Ok(cost);
        }
        let cost = self.time_together(model, &[route], positions, care, false)?;
        self.write(model, route, 0);
        Ok(cost)
    }

    /// `positions` numbers the routes' stops one route after the other.
    pub fn time_together(
        &mut self,
        model: &Model,
        routes: &[&Route],
        positions: &Positions,
        care: Care,
        with_span: bool,
    ) -> Result<f64, Broken> {
        self.span_per_s = if with_span { model.span_per_s } else { 0.0 };
        self.lay_out(model, routes);
        // The drives are those of the earliest times, and may be shorter at the times that the routes have.
        let may_be_quicker = || model.needs.traffic && traffic::are_timed(routes);
        self.tie(model, routes, positions).or_else(|broken| if may_be_quicker() { Ok(()) } else { Err(broken) })?;
        if model.needs.traffic { self.choose_in_traffic(model, routes, care) } else { self.choose(model, care) }
    }

    fn lay_out(&mut self, model: &Model, routes: &[&Route]) {
        self.lanes.clear();
        self.given.clear();
        self.hints.clear();
        let mut is_hinted = true;
        for route in routes {
            is_hinted &= self.add_lane(model, route);
        }
        if !is_hinted {
            self.hints.clear();
        }
    }

    /// Lists the rules that tie points which are not neighbours. Fails at once on one that the gaps alone break.
    fn tie(&mut self, model: &Model, routes: &[&Route], positions: &Positions) -> Result<(), Broken> {
        self.ties.clear();
        for (lane, route) in self.lanes.iter().zip(routes) {
            self.ties.extend(route_duration::tie(model, route, lane.points.start));
            self.ties.extend(ride_time::ties(model, route, lane.points.start, positions));
        }
        self.ties.extend(precedence::ties(model, positions).map(|(_, tie)| tie));
        let is_hopeless = |tie: &&Tie| {
            let in_one_route =
                self.lanes.iter().any(|lane| lane.points.contains(&tie.from) && lane.points.contains(&tie.to));
            let gaps_s = || self.given[tie.to + 1..=tie.from].iter().map(|point| point.gap_s).sum::<i32>();
            tie.to <= tie.from && in_one_route && gaps_s() > -tie.least_s
        };
        self.ties.iter().find(is_hopeless).map_or(Ok(()), |tie| Err(tie.broken()))
    }

    /// Returns whether the route says where its breaks were.
    fn add_lane(&mut self, model: &Model, route: &Route) -> bool {
        let first_point = self.given.len();
        self.given.extend(points_of(model, route));
        let first_break = self.lanes.last().map_or(0, |lane| lane.breaks.end);
        let breaks = first_break..first_break + model.vehicles[route.vehicle].breaks.len();
        self.hints.extend(&route.rests);
        self.lanes.push(Lane {
            vehicle: route.vehicle,
            points: first_point..self.given.len(),
            breaks,
            break_variables: 0,
        });
        route.has_all_rests(model)
    }

    /// Copies the best timetable of a lane to its route.
    pub fn write(&self, model: &Model, route: &mut Route, lane: usize) {
        let lane = &self.lanes[lane];
        route.stops.iter_mut().zip(&self.best_times_s[lane.points.clone()]).for_each(|(stop, &at_s)| stop.at_s = at_s);
        route.rests.clear();
        route.rests.extend(&self.best_rests[lane.breaks.clone()]);
        route.drive_as_timed(model);
        if model.span_per_s > 0.0 {
            route.totals.slack_s = slack_s(model, route);
        }
    }

    /// The cost of the times that a route has.
    pub fn cost_of(model: &Model, route: &Route) -> f64 {
        let (start_s, end_s) = route.span_s();
        let windows = route.stops.iter().map(|stop| model.nodes[stop.node].window_at(stop.at_s).cost(stop.at_s));
        model.vehicles[route.vehicle].duration_cost(end_s - start_s) + windows.sum::<f64>()
    }
}

#[inline]
fn points_of(model: &Model, route: &Route) -> impl Iterator<Item = TimePoint> {
    let (nodes, mut gap_s, mut delay_s) = (model.nodes.as_slice(), 0, 0);
    route.stops.iter().map(move |stop| {
        let window = Window { open_s: stop.open_s, close_s: stop.close_s, ..nodes[stop.node.index()].window };
        let point = TimePoint { window, gap_s, service_s: stop.service_s, delay_s, node: stop.node };
        (gap_s, delay_s) = (stop.service_s + stop.hop.seconds(), stop.hop.delay_s);
        point
    })
}

/// How much later a whole timetable could run at no cost.
fn slack_s(model: &Model, route: &Route) -> i32 {
    let stops = route.stops.iter().map(|stop| {
        let window = model.nodes[stop.node].window_at(stop.at_s);
        window.close_s.min(window.late_s) - stop.at_s
    });
    let breaks = route.rests.iter().zip(&model.vehicles[route.vehicle].breaks).filter(|(rest, _)| rest.before > 0);
    stops.chain(breaks.map(|(rest, asked)| asked.latest_s - rest.start_s)).min().unwrap_or(0).max(0)
}
