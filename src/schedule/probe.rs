//! A visit that is being tried in a route, and the quickest way to its legs.

use super::Stop;
use crate::model::{Hop, Model, Node, NodeId, Vehicle};
use crate::travel::{Cell, Table};

/// The legs between one node and the stops of a route.
pub(super) trait Reach: Copy {
    fn inward(&self, vehicle: &Vehicle, from: &Stop) -> Hop;
    fn outward(&self, vehicle: &Vehicle, to: &Stop) -> Hop;
}

/// Two rows of a table, when a leg is nothing but its cell.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    reaching: &'a [Cell],
    leaving: &'a [Cell],
}

impl<'a> Rows<'a> {
    #[inline]
    pub fn new(table: &'a Table, node: &Node) -> Self {
        Self { reaching: table.reaching(node.column), leaving: table.leaving(node.row) }
    }
}

#[inline(always)]
fn bare_hop(vehicle: &Vehicle, cell: Cell) -> Hop {
    let meters = f64::from(cell.meters);
    let cost = vehicle.per_meter * meters + vehicle.per_travel_s * f64::from(cell.seconds);
    Hop { travel_s: cell.seconds, delay_s: 0, meters, cost }
}

impl Reach for Rows<'_> {
    #[inline(always)]
    fn inward(&self, vehicle: &Vehicle, from: &Stop) -> Hop {
        bare_hop(vehicle, self.reaching[from.row as usize])
    }

    #[inline(always)]
    fn outward(&self, vehicle: &Vehicle, to: &Stop) -> Hop {
        bare_hop(vehicle, self.leaving[to.column as usize])
    }
}

#[derive(Clone, Copy)]
pub(super) struct AnyWay<'a> {
    model: &'a Model<'a>,
    node: NodeId,
    row: u32,
    column: u32,
}

impl<'a> AnyWay<'a> {
    #[inline]
    pub fn new(model: &'a Model<'a>, id: NodeId, node: &Node) -> Self {
        Self { model, node: id, row: node.row, column: node.column }
    }
}

impl Reach for AnyWay<'_> {
    #[inline(always)]
    fn inward(&self, vehicle: &Vehicle, from: &Stop) -> Hop {
        self.model.hop(vehicle, (from.node, from.row), (self.node, self.column))
    }

    #[inline(always)]
    fn outward(&self, vehicle: &Vehicle, to: &Stop) -> Hop {
        self.model.hop(vehicle, (self.node, self.row), (to.node, to.column))
    }
}

/// A visit as one vehicle would make it.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a, R> {
    pub id: NodeId,
    pub node: &'a Node<'a>,
    vehicle: &'a Vehicle<'a>,
    reach: R,
    pub open_s: i32,
    pub close_s: i32,
    pub service_s: i32,
}

impl<'a, R: Reach> Probe<'a, R> {
    #[inline(always)]
    pub fn new(vehicle: &'a Vehicle<'a>, (id, node, reach): (NodeId, &'a Node<'a>, R)) -> Self {
        let open_s = node.window.open_s.max(vehicle.injected.floor_s);
        Self { id, node, vehicle, reach, open_s, close_s: node.window.close_s, service_s: vehicle.service_s(node) }
    }

    #[inline(always)]
    pub fn inward(&self, from: &Stop) -> Hop {
        self.reach.inward(self.vehicle, from)
    }

    #[inline(always)]
    pub fn outward(&self, to: &Stop) -> Hop {
        self.reach.outward(self.vehicle, to)
    }

    /// The earliest start after arriving at `arrival_s`, which may be after it has closed.
    #[inline(always)]
    pub fn start_s<const PLAIN: bool>(&self, arrival_s: i32) -> i32 {
        let start_s = arrival_s.max(self.open_s);
        if PLAIN || self.node.windows.is_empty() { start_s } else { self.node.earliest_from(start_s) }
    }

    /// When it ends at the earliest after arriving at `arrival_s`; None if that is too late.
    #[inline(always)]
    pub fn leave_s<const PLAIN: bool>(&self, arrival_s: i32) -> Option<i32> {
        let start_s = self.start_s::<PLAIN>(arrival_s);
        (start_s <= self.close_s).then_some(start_s + self.service_s)
    }
}
