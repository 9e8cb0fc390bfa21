//! A vehicle: its prices, limits and breaks, and what is already settled of its route.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::Arc;

use prost::Message;

use super::node::NodeBuilder;
use super::{
    Cargo, Freedom, HOUR_S, Hop, KILOMETER_M, LeastPrices, LegSource, LoadLimit, Model, Node, NodeId, NodeKind, Window,
    clamp_s, limit_s, span_s,
};
use crate::api::pb::vehicle::UnloadingPolicy;
use crate::api::{pb, time};
use crate::travel::{Pace, Place, Travel, UNREACHABLE_S};

#[derive(Clone)]
pub struct Vehicle<'a> {
    pub source: &'a pb::Vehicle,
    pub start: NodeId,
    pub end: NodeId,
    pub(super) map: LegSource<'a>,
    /// Under traffic, it gives the drives of the best hour.
    pub duration_multiple: f64,
    pub pace: Option<Arc<Pace>>,
    pub fixed_cost: f64,
    /// The price of driving, with the small one that makes less travel win a tie.
    pub per_meter: f64,
    pub per_travel_s: f64,
    /// The price of the time from its start to its end.
    pub per_s: f64,
    pub least_prices: LeastPrices,
    pub duration_limit: DurationLimit,
    pub travel_limit: DurationLimit,
    pub distance_limit: DistanceLimit,
    /// Any of the three limits above is set.
    pub limited: bool,
    /// By load type.
    pub load_limits: Vec<LoadLimit>,
    /// Those still to be scheduled, in order.
    pub breaks: Vec<Break>,
    pub frequencies: Vec<Frequency>,
    pub unloading_policy: UnloadingPolicy,
    pub trips: Trips,
    pub injected: Injected,
    /// See [`super::VehicleCommitment::is_waiting`].
    pub is_waiting: bool,
    /// Vehicles of one class are interchangeable while they are empty, but for shipments' costs on them.
    pub class: u32,
}

/// A trip is a run of work between two calls at a depot.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trips {
    pub max: Option<i32>,
    /// For each after the first. It is in no response.
    pub price: f64,
    /// The first began with the route's start, whatever follows.
    pub has_begun: bool,
}

/// What an injected route says about a vehicle.
#[derive(Clone, Debug, Default)]
pub struct Injected {
    /// Its index among the constraint's routes.
    pub route_index: Option<usize>,
    pub visits: Vec<NodeId>,
    /// This many visits open the route as they are.
    pub held: usize,
    /// This many stops, counting the start, are facts.
    pub facts: usize,
    /// No visit may be added, as on an ignored vehicle.
    pub closed: bool,
    /// Nothing after the held visits starts earlier.
    pub floor_s: i32,
    /// Start and length of the breaks that lie among the facts.
    pub past_breaks: Vec<(i32, i32)>,
    /// The published timetable, and then that of its obligations alone.
    pub known: Vec<KnownTimes>,
    /// The held pickups whose deliveries are not held.
    pub aboard: Vec<NodeId>,
}

/// Times at which some visits have kept their rules. A bounded search for times need not find them again.
#[derive(Clone, Debug)]
pub struct KnownTimes {
    pub visits: Vec<NodeId>,
    /// Of the start, each visit and the end; empty if unknown.
    pub times_s: Vec<i32>,
    /// For each break to be scheduled, the stop that it came before and its length; empty if unknown.
    pub breaks: Vec<(u32, i32)>,
}

impl Injected {
    /// When a window opens for the route's stop at this position.
    #[inline]
    pub fn open_s(&self, stop: usize, window: &Window) -> i32 {
        if stop > self.held { window.open_s.max(self.floor_s) } else { window.open_s }
    }

    /// The end of the last past break that is long enough to count for a frequency constraint.
    pub fn rested_s(&self, frequency: &Frequency) -> Option<i32> {
        let long = self.past_breaks.iter().filter(|&&(_, duration_s)| duration_s >= frequency.duration_s);
        long.map(|(start_s, duration_s)| start_s + duration_s).max()
    }

    /// How much of the time between two moments went on past breaks.
    pub fn past_break_s(&self, from_s: i32, until_s: i32) -> i32 {
        let overlap_s =
            |&(start_s, duration_s): &(i32, i32)| (until_s.min(start_s + duration_s) - from_s.max(start_s)).max(0);
        self.past_breaks.iter().map(overlap_s).fold(0, i32::saturating_add).min((until_s - from_s).max(0))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Break {
    pub earliest_s: i32,
    pub latest_s: i32,
    pub duration_s: i32,
}

/// A break of at least `duration_s` after at most `interval_s` without one.
#[derive(Clone, Copy, Debug)]
pub struct Frequency {
    pub duration_s: i32,
    pub interval_s: i32,
}

#[derive(Clone, Copy, Debug)]
pub struct DurationLimit {
    pub max_s: i32,
    pub soft_s: i32,
    pub soft_per_s: f64,
    quadratic_s: i32,
    quadratic_per_s2: f64,
}

impl DurationLimit {
    fn new(limit: Option<pb::vehicle::DurationLimit>) -> Self {
        let limit = limit.unwrap_or_default();
        Self {
            max_s: limit_s(limit.max_duration),
            soft_s: limit_s(limit.soft_max_duration),
            soft_per_s: limit.cost_per_hour_after_soft_max() / HOUR_S,
            quadratic_s: limit_s(limit.quadratic_soft_max_duration),
            quadratic_per_s2: limit.cost_per_square_hour_after_quadratic_soft_max() / (HOUR_S * HOUR_S),
        }
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.max_s.min(self.soft_s).min(self.quadratic_s) < UNREACHABLE_S
    }

    #[inline]
    pub fn linear_cost(&self, spent_s: i32) -> f64 {
        f64::from((spent_s - self.soft_s).max(0)) * self.soft_per_s
    }

    #[inline]
    pub fn quadratic_cost(&self, spent_s: i32) -> f64 {
        f64::from((spent_s - self.quadratic_s).max(0)).powi(2) * self.quadratic_per_s2
    }

    #[inline]
    pub fn cost(&self, spent_s: i32) -> f64 {
        self.linear_cost(spent_s) + self.quadratic_cost(spent_s)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DistanceLimit {
    pub max_meters: f64,
    soft_meters: f64,
    soft_per_meter: f64,
}

impl DistanceLimit {
    fn new(limit: Option<pb::DistanceLimit>) -> Self {
        let limit = limit.unwrap_or_default();
        let meters = |field: Option<i64>| field.map_or(f64::MAX, |meters| meters as f64);
        Self {
            max_meters: meters(limit.max_meters),
            soft_meters: meters(limit.soft_max_meters),
            soft_per_meter: limit.cost_per_kilometer_above_soft_max() / KILOMETER_M,
        }
    }

    #[inline]
    pub fn cost(&self, meters: f64) -> f64 {
        (meters - self.soft_meters).max(0.0) * self.soft_per_meter
    }
}

impl<'a> Vehicle<'a> {
    pub(super) fn new(
        source: &'a pb::Vehicle,
        cargo: &Cargo,
        pace: Option<&Arc<Pace>>,
        nodes: &mut NodeBuilder<'a>,
    ) -> Self {
        let pace = pace.filter(|_| source.travel_mode() != pb::vehicle::TravelMode::Walking);
        let clock = nodes.clock;
        let breaks = source.break_rule.iter().flat_map(|rule| &rule.break_requests).map(|request| Break {
            earliest_s: clock.read(request.earliest_start_time).unwrap_or(0),
            latest_s: clock.read(request.latest_start_time).unwrap_or(clock.horizon_s),
            duration_s: span_s(request.min_duration),
        });
        let frequencies = source.break_rule.iter().flat_map(|rule| &rule.frequency_constraints).map(|rule| Frequency {
            duration_s: span_s(rule.min_break_duration),
            interval_s: span_s(rule.max_inter_break_duration),
        });
        let duration_limit = DurationLimit::new(source.route_duration_limit);
        let travel_limit = DurationLimit::new(source.travel_duration_limit);
        let distance_limit = DistanceLimit::new(source.route_distance_limit);
        Self {
            source,
            start: nodes.terminal(NodeKind::Start, Place::start(source), &source.start_time_windows),
            end: nodes.terminal(NodeKind::End, Place::end(source), &source.end_time_windows),
            map: match nodes.travel {
                Travel::Matrices(matrices) => LegSource::Table(matrices.table(source)),
                Travel::Roads(roads) => LegSource::Table(roads.table(source)),
                Travel::Straight(lines) => LegSource::Straight(*lines),
            },
            duration_multiple: source.travel_duration_multiple.unwrap_or(1.0)
                * pace.map_or(1.0, |own| own.least_factor),
            pace: pace.cloned(),
            fixed_cost: source.fixed_cost,
            per_meter: source.cost_per_kilometer / KILOMETER_M,
            per_travel_s: source.cost_per_traveled_hour / HOUR_S,
            per_s: source.cost_per_hour / HOUR_S,
            least_prices: LeastPrices::default(),
            limited: duration_limit.is_set()
                || travel_limit.is_set()
                || distance_limit.max_meters.min(distance_limit.soft_meters) < f64::MAX,
            duration_limit,
            travel_limit,
            distance_limit,
            load_limits: cargo.names.iter().map(|&name| LoadLimit::new(source.load_limits.get(name))).collect(),
            breaks: breaks.collect(),
            frequencies: frequencies.collect(),
            unloading_policy: source.unloading_policy(),
            trips: Trips::default(),
            injected: Injected { closed: source.ignore, ..Injected::default() },
            is_waiting: false,
            class: 0,
        }
    }

    /// On its distance, or on its time at the wheel.
    pub fn has_driving_limit(&self) -> bool {
        self.travel_limit.is_set() || self.distance_limit.max_meters.min(self.distance_limit.soft_meters) < f64::MAX
    }

    #[inline]
    pub fn takes_work(&self) -> bool {
        !self.injected.closed
    }

    /// When it is through a new hop that it sets out on at `leave_s`.
    #[inline(always)]
    pub fn arrival_s(&self, leave_s: i32, hop: Hop) -> i32 {
        hop.delay_s + self.pace.as_ref().map_or(leave_s + hop.travel_s, |pace| pace.arrival_s(leave_s, hop.travel_s))
    }

    /// How long this vehicle spends at a node.
    #[inline(always)]
    pub fn service_s(&self, node: &Node) -> i32 {
        if node.visit_types.is_empty() { node.service_s } else { self.extended_service_s(node) }
    }

    fn extended_service_s(&self, node: &Node) -> i32 {
        let extras = &self.source.extra_visit_duration_for_visit_type;
        let extra_s: i64 = node.visit_types.iter().map(|name| time::seconds(extras.get(name).copied())).sum();
        clamp_s(i64::from(node.service_s) + extra_s)
    }

    /// The price of being out for `duration_s`.
    #[inline]
    pub fn duration_cost(&self, duration_s: i32) -> f64 {
        self.per_s * f64::from(duration_s) + if self.limited { self.duration_limit.cost(duration_s) } else { 0.0 }
    }
}

impl Model<'_> {
    pub(super) fn sort_vehicles_into_classes(&mut self) {
        // By vehicle: a sum over the shipments that allow only some vehicles, and it among them.
        let (mut classes, mut names) = (HashMap::new(), vec![0_u64; self.vehicles.len()]);
        let hasher = foldhash::fast::FixedState::default();
        for (job, index) in self.jobs.iter().zip(0_u32..).filter(|(job, _)| job.freedom == Freedom::Free) {
            for &id in job.allowed.iter().flatten() {
                names[id] = names[id].wrapping_add(hasher.hash_one(index));
            }
        }
        for (vehicle, index) in self.vehicles.iter_mut().zip(0..) {
            let anonymous =
                || pb::Vehicle { label: String::new(), display_name: String::new(), ..vehicle.source.clone() };
            let (start, end) = (&self.nodes[vehicle.start].window, &self.nodes[vehicle.end].window);
            let injected = &vehicle.injected;
            let own = (injected.held > 0 || !vehicle.takes_work()).then_some(index);
            let locks = (own, names[index], injected.floor_s, [start.open_s, start.close_s, end.open_s, end.close_s]);
            let next = classes.len() as u32;
            let fields = own.is_none().then(|| anonymous().encode_to_vec());
            vehicle.class = *classes.entry((fields, locks)).or_insert(next);
        }
    }
}
