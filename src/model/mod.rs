//! A valid request as dense arrays, with the locks of its injected constraint applied.
//!
//! Times are `i32` seconds from the global start, and prices are per second, metre or unit.

mod commitments;
mod firm;
mod floors;
mod ids;
mod injection;
mod job;
mod legs;
mod loads;
mod needs;
mod node;
mod purposes;
mod shipment_types;
mod steering;
#[cfg(test)]
mod tests;
mod transitions;
mod vehicle;

use std::sync::Arc;

pub use commitments::{ChangePrices, Commitments, Purpose, Rank, ShipmentCommitment, VehicleCommitment};
pub use floors::{FloorRow, Floors};
pub use ids::{JobId, NodeId, VehicleId};
pub use job::{Exclusion, Freedom, Job, RideLimits};
pub use legs::Hop;
use legs::{LeastPrices, LegSource};
pub use loads::{Cargo, LoadLimit};
pub use needs::Needs;
pub use node::{Node, NodeKind, Window};
pub use shipment_types::{Moment, ShipmentTypes};
pub use steering::Steering;
pub use transitions::Transitions;
pub use vehicle::{Break, DurationLimit, KnownTimes, Vehicle};

use crate::api::{Reading, pb, time};
use crate::travel::{Pace, Position, Traffic, Travel, UNREACHABLE_S};

const HOUR_S: f64 = 3600.0;
const KILOMETER_M: f64 = 1000.0;

/// The whole problem. It does not change during a search, whose threads share it.
#[derive(Clone)]
pub struct Model<'a> {
    pub source: &'a pb::ShipmentModel,
    pub clock: Clock,
    /// Every pickup and delivery alternative, shipment by shipment, then each vehicle's start and end.
    pub nodes: Vec<Node<'a>>,
    /// By node.
    pub purposes: Vec<Purpose>,
    /// By shipment index.
    pub jobs: Vec<Job>,
    pub vehicles: Vec<Vehicle<'a>>,
    pub cargo: Cargo<'a>,
    pub transitions: Transitions<'a>,
    pub types: ShipmentTypes,
    pub precedences: Vec<Precedence>,
    pub max_active_vehicles: usize,
    /// The price of the time from the first vehicle's start to the last one's end.
    pub span_per_s: f64,
    pub steering: Steering,
    pub needs: Needs,
    /// See [`Commitments::is_running_day`].
    pub is_running_day: bool,
    /// With the table of which every leg of every vehicle is simply a cell, if there is one.
    pub floors: Option<Floors<'a>>,
    /// By row or column, where travel is in straight lines.
    positions: Vec<Position>,
}

/// One visit starts at least `offset_s` after another, if both are made.
#[derive(Clone, Copy, Debug)]
pub struct Precedence {
    pub first: (JobId, NodeKind),
    pub second: (JobId, NodeKind),
    pub offset_s: i32,
}

/// Converts between the request's times and the model's.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    epoch_unix_s: i64,
    pub horizon_s: i32,
}

impl Clock {
    fn read(self, field: Option<prost_types::Timestamp>) -> Option<i32> {
        time::unix_s(field).map(|unix_s| clamp_s(unix_s.saturating_sub(self.epoch_unix_s)))
    }

    pub fn timestamp(self, time_s: i32) -> Option<prost_types::Timestamp> {
        time::timestamp(self.epoch_unix_s + i64::from(time_s))
    }
}

/// Anything longer is as good as endless, and a few such spans still add up in an `i32`.
fn clamp_s(seconds: i64) -> i32 {
    seconds.clamp((-UNREACHABLE_S).into(), UNREACHABLE_S.into()) as i32
}

fn span_s(field: Option<prost_types::Duration>) -> i32 {
    clamp_s(time::seconds(field))
}

fn limit_s(field: Option<prost_types::Duration>) -> i32 {
    field.map_or(UNREACHABLE_S, |span| clamp_s(span.seconds))
}

impl<'a> Model<'a> {
    /// `source` is the model of `request`, which must be valid.
    pub fn new(
        request: &'a pb::OptimizeToursRequest,
        source: &'a pb::ShipmentModel,
        travel: &'a Travel,
        traffic: Option<Traffic>,
        reading: Reading,
        commitments: &Commitments,
    ) -> Self {
        let (start_unix_s, end_unix_s) = time::horizon_s(source);
        let clock = Clock { epoch_unix_s: start_unix_s, horizon_s: clamp_s(end_unix_s - start_unix_s) };
        let mut builder = node::NodeBuilder::new(clock, travel, source);
        let mut jobs = Vec::with_capacity(source.shipments.len());
        let shipments = source.shipments.iter();
        jobs.extend(shipments.zip(0..).map(|(own, index)| Job::new(JobId(index), own, commitments, &mut builder)));
        let cargo = Cargo::new(source, &mut jobs, reading.loads);
        let pace = traffic.map(|traffic| Arc::new(Pace::new(traffic, start_unix_s, clock.horizon_s)));
        let vehicles =
            source.vehicles.iter().map(|own| Vehicle::new(own, &cargo, pace.as_ref(), &mut builder)).collect();
        let (nodes, positions) = builder.finish();
        let mut model = Self {
            source,
            clock,
            transitions: Transitions::new(&source.transition_attributes, &nodes),
            types: ShipmentTypes::new(source),
            precedences: source.precedence_rules.iter().map(Precedence::new).collect(),
            max_active_vehicles: source.max_active_vehicles.map_or(usize::MAX, |count| count as usize),
            span_per_s: source.global_duration_cost_per_hour / HOUR_S,
            purposes: Vec::new(),
            nodes,
            jobs,
            vehicles,
            cargo,
            steering: Steering::default(),
            needs: Needs::default(),
            is_running_day: commitments.is_running_day,
            floors: None,
            positions,
        };
        model.purposes = model.find_purposes(commitments);
        model.inject(request, reading.history, commitments);
        for (job, commitment) in model.jobs.iter_mut().zip(&commitments.shipments) {
            job.home = job.home.or(commitment.home.map(|index| VehicleId(index as u32)));
        }
        model.sort_vehicles_into_classes();
        model.steer(commitments);
        model.lay_floors();
        model.needs = Needs::of(&model);
        model
    }

    /// Takes a shipment's visit at a depot away, so that its goods are on board from the start, or to the end.
    pub fn drop_depot_visit(&mut self, node: NodeId) {
        let (id, kind) = (self.nodes[node].job, self.nodes[node].kind);
        let job = &mut self.jobs[id];
        job.drop_visit(kind);
        if let (Freedom::Aboard { pickup }, Some(home)) = (job.freedom, job.home) {
            job.freedom = Freedom::Fixed;
            self.vehicles[home].injected.aboard.retain(|&own| own != pickup);
        }
        job.nodes(NodeKind::Pickup).chain(job.nodes(NodeKind::Delivery)).for_each(|own| self.nodes[own].paired = false);
    }

    pub fn job_ids(&self) -> impl Iterator<Item = JobId> + use<> {
        (0..self.jobs.len() as u32).map(JobId)
    }

    pub fn vehicle_ids(&self) -> impl Iterator<Item = VehicleId> + use<> {
        (0..self.vehicles.len() as u32).map(VehicleId)
    }

    /// What a visit adds to a route besides its legs and times. A shipment's own prices go with its last visit.
    #[inline]
    pub fn charge(&self, node: NodeId, vehicle: VehicleId) -> f64 {
        if !self.needs.charges {
            return 0.0;
        }
        let node = &self.nodes[node];
        if node.paired && node.kind == NodeKind::Pickup {
            return node.cost;
        }
        let job = &self.jobs[node.job];
        let moved = job.home.is_some_and(|home| home != vehicle && !self.vehicles[home].is_waiting);
        node.cost + job.cost_on(vehicle) + if moved { self.steering.vehicle_change } else { 0.0 }
    }
}

impl Precedence {
    fn new(rule: &pb::shipment_model::PrecedenceRule) -> Self {
        let visit = |index: i32, is_delivery| {
            (JobId(index as u32), if is_delivery { NodeKind::Delivery } else { NodeKind::Pickup })
        };
        Self {
            first: visit(rule.first_index(), rule.first_is_delivery),
            second: visit(rule.second_index(), rule.second_is_delivery),
            offset_s: span_s(rule.offset_duration),
        }
    }
}
