//! The load types that some vehicle limits, and how much of each a visit moves.

use std::collections::BTreeSet;

use super::{HOUR_S, Job, JobId, KILOMETER_M, NodeId, NodeKind};
use crate::api::{Loads, pb};

#[derive(Clone)]
pub struct Cargo<'a> {
    pub names: Vec<&'a str>,
    pub reading: Loads,
    /// By type: goods that are picked up may stand in for goods that are delivered, and both occur.
    /// For every other type the two readings agree.
    pub netted: Vec<bool>,
    /// By type: one over the mean amount that a visit moves, or 0 if none moves any.
    pub shipments_per_unit: Vec<f64>,
    /// The shipments whose load of a type counts as nothing.
    waived: Vec<(JobId, &'a str)>,
    /// By visit node, then type: what the visit adds to the vehicle.
    changes: Vec<i64>,
}

impl<'a> Cargo<'a> {
    pub(super) fn new(source: &'a pb::ShipmentModel, jobs: &mut [Job], reading: Loads) -> Self {
        let limited = source.vehicles.iter().flat_map(|vehicle| vehicle.load_limits.keys());
        let names: Vec<_> = limited.collect::<BTreeSet<_>>().into_iter().collect();
        let mut changes = Vec::new();
        let mut leaves_goods = vec![false; names.len()];
        let mut needs_goods = leaves_goods.clone();
        for (shipment, job) in source.shipments.iter().zip(jobs) {
            let first = changes.len();
            for (visits, sign) in [(&shipment.pickups, 1), (&shipment.deliveries, -1)] {
                for visit in visits {
                    changes.extend(names.iter().map(|name| sign * Self::demand(shipment, visit, name)));
                }
            }
            for kind in 0..names.len() {
                let amounts = changes[first + kind..].iter().step_by(names.len()).map(|change| change.abs());
                let (least, most) = (amounts.clone().min(), amounts.max());
                let uneven = job.is_open_pair() && least != most;
                job.uneven |= uneven;
                leaves_goods[kind] |= uneven || (shipment.deliveries.is_empty() && most > Some(0));
                needs_goods[kind] |= uneven || (shipment.pickups.is_empty() && most > Some(0));
            }
        }
        let both = leaves_goods.iter().zip(&needs_goods).map(|(&leaves, &needs)| leaves && needs);
        let netted = both.map(|both| both && reading == Loads::Netted).collect();
        let per_unit = |kind: usize| {
            let amounts = changes.iter().skip(kind).step_by(names.len()).filter(|&&change| change != 0);
            amounts.clone().count() as f64 / amounts.map(|change| change.abs() as f64).sum::<f64>().max(1.0)
        };
        Self {
            netted,
            shipments_per_unit: (0..names.len()).map(per_unit).collect(),
            names,
            reading,
            changes,
            waived: Vec::new(),
        }
    }

    /// The amount of one type that a visit loads or unloads.
    pub fn demand(shipment: &pb::Shipment, visit: &pb::shipment::VisitRequest, name: &str) -> i64 {
        [&shipment.load_demands, &visit.load_demands]
            .iter()
            .filter_map(|loads| loads.get(name))
            .map(|load| load.amount)
            .sum()
    }

    /// By type, what a visit adds to the vehicle: negative for a delivery.
    #[inline]
    pub fn changes(&self, node: NodeId) -> &[i64] {
        &self.changes[node.index() * self.names.len()..][..self.names.len()]
    }

    #[inline(always)]
    pub fn change(&self, node: NodeId, kind: usize) -> i64 {
        self.changes[node.index() * self.names.len() + kind]
    }

    /// From now on the visits of a shipment move nothing of one type.
    pub fn waive(&mut self, id: JobId, job: &Job, kind: usize) {
        for node in job.nodes(NodeKind::Pickup).chain(job.nodes(NodeKind::Delivery)) {
            self.changes[node.index() * self.names.len() + kind] = 0;
        }
        self.waived.push((id, self.names[kind]));
    }

    pub fn is_waived(&self, job: JobId, name: &str) -> bool {
        self.waived.contains(&(job, name))
    }

    /// Nothing is ever loaded on the way.
    pub(super) fn only_unloads(&self) -> bool {
        self.changes.iter().all(|&change| change <= 0)
    }
}

/// One vehicle's rules for one load type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LoadLimit {
    pub max: i64,
    soft_max: i64,
    above_soft_max_per_unit: f64,
    pub start: Interval,
    pub end: Interval,
    pub per_meter: LoadPrice,
    pub per_travel_s: LoadPrice,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub min: i64,
    pub max: i64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LoadPrice {
    threshold: i64,
    below_per_unit: f64,
    above_per_unit: f64,
}

impl LoadPrice {
    fn new(price: Option<pb::vehicle::load_limit::LoadCost>, units: f64) -> Self {
        price.map_or_else(Self::default, |price| Self {
            threshold: price.load_threshold(),
            below_per_unit: price.cost_per_unit_below_threshold() / units,
            above_per_unit: price.cost_per_unit_above_threshold() / units,
        })
    }

    #[inline]
    pub fn of(&self, load: i64) -> f64 {
        load.min(self.threshold) as f64 * self.below_per_unit
            + (load - self.threshold).max(0) as f64 * self.above_per_unit
    }

    fn is_free(&self) -> bool {
        self.below_per_unit == 0.0 && self.above_per_unit == 0.0
    }
}

impl LoadLimit {
    pub fn new(limit: Option<&pb::vehicle::LoadLimit>) -> Self {
        let limit = limit.copied().unwrap_or_default();
        let interval = |bounds: Option<pb::vehicle::load_limit::Interval>| {
            let bounds = bounds.unwrap_or_default();
            Interval { min: bounds.min, max: bounds.max.unwrap_or(i64::MAX) }
        };
        Self {
            max: limit.max_load.unwrap_or(i64::MAX),
            soft_max: limit.soft_max_load,
            above_soft_max_per_unit: limit.cost_per_unit_above_soft_max,
            start: interval(limit.start_load_interval),
            end: interval(limit.end_load_interval),
            per_meter: LoadPrice::new(limit.cost_per_kilometer, KILOMETER_M),
            per_travel_s: LoadPrice::new(limit.cost_per_traveled_hour, HOUR_S),
        }
    }

    #[inline]
    pub fn soft_cost(&self, peak: i64) -> f64 {
        (peak - self.soft_max).max(0) as f64 * self.above_soft_max_per_unit
    }

    /// The least extra load that meets the minimum at both ends of a route.
    #[inline]
    pub fn ballast(&self, start: i64, end: i64) -> i64 {
        (self.start.min - start).max(self.end.min - end).max(0)
    }

    #[inline]
    pub fn prices_carriage(&self) -> bool {
        !(self.per_meter.is_free() && self.per_travel_s.is_free())
    }

    /// It says how much must or may be on board at the start.
    pub fn binds_start(&self) -> bool {
        self.start.min > 0 || self.start.max < self.max
    }

    pub fn binds_end(&self) -> bool {
        self.end.min > 0 || self.end.max < self.max
    }

    /// It is a capacity and nothing more.
    pub(super) fn is_plain(&self) -> bool {
        let open = |bounds: Interval| bounds.min == 0 && bounds.max >= self.max;
        open(self.start) && open(self.end) && self.above_soft_max_per_unit == 0.0 && !self.prices_carriage()
    }
}
