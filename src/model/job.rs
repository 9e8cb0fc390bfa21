//! A shipment, as the unit that the search takes out and puts back.

use std::ops::Range;

use super::node::NodeBuilder;
use super::{Commitments, JobId, NodeId, NodeKind, Rank, VehicleId, clamp_s, limit_s};
use crate::api::pb;
use crate::travel::UNREACHABLE_S;

#[derive(Clone, Debug)]
pub struct Job {
    pickups: Range<u32>,
    deliveries: Range<u32>,
    pub freedom: Freedom,
    pub rank: Rank,
    /// None if it is mandatory.
    pub penalty: Option<f64>,
    /// What the search adds to the penalty for leaving it out, because it has a place. It is in no response.
    pub displacement_cost: f64,
    /// Sorted; None allows every vehicle.
    pub allowed: Option<Vec<VehicleId>>,
    /// Sorted by vehicle, without zeros.
    pub vehicle_costs: Vec<(VehicleId, f64)>,
    /// The vehicle that it is injected on.
    pub home: Option<VehicleId>,
    pub ride: Option<RideLimits>,
    /// Its visits do not all move the same load.
    pub uneven: bool,
}

/// What the search may do with a shipment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freedom {
    Free,
    /// Its pickup is held, so the delivery must follow on the same vehicle, anywhere after the held visits.
    Aboard {
        pickup: NodeId,
    },
    /// It stays in its injected route, in order.
    Fixed,
    Excluded(Exclusion),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exclusion {
    Ignored,
    SkippedByConstraint,
    BoundToIgnoredVehicle(VehicleId),
}

/// Limits on the time from the start of the pickup to the start of the delivery.
#[derive(Clone, Copy, Debug)]
pub struct RideLimits {
    longest_s: i32,
    detour_s: i32,
    detour_ratio: Option<f64>,
    /// By how much the tightest of them may be exceeded.
    pub allowance_s: i32,
}

impl RideLimits {
    pub fn of(shipment: &pb::Shipment) -> Option<Self> {
        let limits = Self {
            longest_s: limit_s(shipment.pickup_to_delivery_time_limit),
            detour_s: limit_s(shipment.pickup_to_delivery_absolute_detour_limit),
            detour_ratio: shipment.pickup_to_delivery_relative_detour_limit,
            allowance_s: 0,
        };
        (limits.longest_s.min(limits.detour_s) < UNREACHABLE_S || limits.detour_ratio.is_some()).then_some(limits)
    }

    pub fn longest_s(&self, direct_s: i32) -> i32 {
        let by_ratio = |ratio: f64| clamp_s((f64::from(direct_s) * (1.0 + ratio)).ceil() as i64);
        self.longest_s.min(direct_s + self.detour_s).min(self.detour_ratio.map_or(UNREACHABLE_S, by_ratio))
            + self.allowance_s
    }
}

impl Job {
    pub(super) fn new<'a>(
        id: JobId,
        shipment: &'a pb::Shipment,
        commitments: &Commitments,
        nodes: &mut NodeBuilder<'a>,
    ) -> Self {
        let paired = !shipment.pickups.is_empty() && !shipment.deliveries.is_empty();
        let mut add = |kind, visits: &'a [pb::shipment::VisitRequest]| {
            let first = nodes.next_id();
            visits.iter().for_each(|visit| nodes.visit(id, kind, paired, visit));
            first..nodes.next_id()
        };
        let mut allowed: Vec<_> = shipment.allowed_vehicle_indices.iter().map(|&at| VehicleId(at as u32)).collect();
        allowed.sort_unstable();
        allowed.dedup();
        let owner = |at: usize| shipment.costs_per_vehicle_indices.get(at).map_or(at as u32, |&index| index as u32);
        let mut vehicle_costs: Vec<_> = (shipment.costs_per_vehicle.iter().enumerate())
            .filter_map(|(at, &cost)| (cost != 0.0).then_some((VehicleId(owner(at)), cost)))
            .collect();
        vehicle_costs.sort_unstable_by_key(|&(vehicle, _)| vehicle);
        Self {
            pickups: add(NodeKind::Pickup, &shipment.pickups),
            deliveries: add(NodeKind::Delivery, &shipment.deliveries),
            freedom: if shipment.ignore { Freedom::Excluded(Exclusion::Ignored) } else { Freedom::Free },
            rank: commitments.shipment(id.index()).rank,
            displacement_cost: 0.0,
            penalty: shipment
                .penalty_cost
                .into_iter()
                .chain(commitments.shipment(id.index()).later_cost)
                .reduce(f64::min),
            allowed: (!allowed.is_empty()).then_some(allowed),
            vehicle_costs,
            home: None,
            ride: RideLimits::of(shipment),
            uneven: false,
        }
    }

    pub(super) fn drop_visit(&mut self, kind: NodeKind) {
        self.uneven = false;
        if kind == NodeKind::Pickup {
            self.pickups.start = self.pickups.end
        } else {
            self.deliveries.end = self.deliveries.start
        }
    }

    /// The alternatives of its pickup or its delivery, in the request's order.
    #[inline]
    pub fn nodes(&self, kind: NodeKind) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (if kind == NodeKind::Pickup { self.pickups.clone() } else { self.deliveries.clone() }).map(NodeId)
    }

    /// The alternatives that the search has to choose from and place.
    #[inline]
    pub fn open_nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        let first = if self.freedom == Freedom::Free { self.pickups.start } else { self.deliveries.start };
        (first..self.deliveries.end).map(NodeId)
    }

    /// Which of the request's pickups or deliveries a node is.
    pub fn alternative(&self, node: NodeId) -> usize {
        (node.0 - if self.pickups.contains(&node.0) { self.pickups.start } else { self.deliveries.start }) as usize
    }

    /// The search places both a pickup and a delivery for it.
    #[inline]
    pub fn is_open_pair(&self) -> bool {
        self.freedom == Freedom::Free && !self.pickups.is_empty() && !self.deliveries.is_empty()
    }

    #[inline]
    pub fn is_movable(&self) -> bool {
        matches!(self.freedom, Freedom::Free | Freedom::Aboard { .. })
    }

    #[inline]
    pub fn allows(&self, vehicle: VehicleId) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.binary_search(&vehicle).is_ok())
    }

    #[inline]
    pub fn cost_on(&self, vehicle: VehicleId) -> f64 {
        let found = self.vehicle_costs.binary_search_by_key(&vehicle, |&(owner, _)| owner);
        found.map_or(0.0, |at| self.vehicle_costs[at].1)
    }
}
