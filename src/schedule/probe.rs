//! A visit that is being tried in a route, and the quickest way to its legs.

use super::Stop;
use crate::model::{FloorRow, Floors, Hop, Model, Node, NodeId, Vehicle};
use crate::travel::{Cell, Table};

/// The legs between one node and the stops of a route.
pub(super) trait Reach: Copy {
    /// A leg takes longer to find than a branch that is hard to predict.
    const IS_SLOW: bool;

    fn inward(&self, vehicle: &Vehicle, from: &Stop) -> Hop;
    fn outward(&self, vehicle: &Vehicle, to: &Stop) -> Hop;
    /// No more than [`driving_cost`] of those, or NaN, and far quicker to find.
    fn least_inward(&self, vehicle: &Vehicle, from: &Stop) -> f64;
    fn least_outward(&self, vehicle: &Vehicle, to: &Stop) -> f64;
}

/// The price of a hop and of the time that it takes.
#[inline(always)]
pub(super) fn driving_cost(vehicle: &Vehicle, hop: Hop) -> f64 {
    hop.cost + vehicle.per_s * f64::from(hop.seconds())
}

/// A node's row and column of a table, with their floors, when a leg is nothing but its cell.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    table: &'a Table,
    row: u32,
    column: u32,
    least_reaching: FloorRow<'a>,
    least_leaving: FloorRow<'a>,
}

impl<'a> Rows<'a> {
    /// Makes them for a node with its row and column.
    #[inline]
    pub fn of(floors: &'a Floors) -> impl Fn(NodeId, u32, u32) -> Self {
        #[inline(always)]
        |_, row, column| Self {
            table: floors.table,
            row,
            column,
            least_reaching: floors.row(column),
            least_leaving: floors.row(row),
        }
    }
}

#[inline(always)]
fn bare_hop(vehicle: &Vehicle, cell: Cell) -> Hop {
    let meters = f64::from(cell.meters);
    let cost = vehicle.per_meter * meters + vehicle.per_travel_s * f64::from(cell.seconds);
    Hop { travel_s: cell.seconds, delay_s: 0, meters, cost }
}

impl Reach for Rows<'_> {
    const IS_SLOW: bool = false;

    #[inline(always)]
    fn inward(&self, vehicle: &Vehicle, from: &Stop) -> Hop {
        bare_hop(vehicle, self.table.reaching(self.column)[from.row as usize])
    }

    #[inline(always)]
    fn outward(&self, vehicle: &Vehicle, to: &Stop) -> Hop {
        bare_hop(vehicle, self.table.leaving(self.row)[to.column as usize])
    }

    #[inline(always)]
    fn least_inward(&self, vehicle: &Vehicle, from: &Stop) -> f64 {
        vehicle.least_prices.per_length * self.least_reaching.length(from.row)
    }

    #[inline(always)]
    fn least_outward(&self, vehicle: &Vehicle, to: &Stop) -> f64 {
        vehicle.least_prices.per_length * self.least_leaving.length(to.column)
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
    pub fn of(model: &'a Model<'a>) -> impl Fn(NodeId, u32, u32) -> Self {
        move |node, row, column| Self { model, node, row, column }
    }
}

impl Reach for AnyWay<'_> {
    const IS_SLOW: bool = true;

    #[inline(always)]
    fn inward(&self, vehicle: &Vehicle, from: &Stop) -> Hop {
        self.model.hop(vehicle, (from.node, from.row), (self.node, self.column))
    }

    #[inline(always)]
    fn outward(&self, vehicle: &Vehicle, to: &Stop) -> Hop {
        self.model.hop(vehicle, (self.node, self.row), (to.node, to.column))
    }

    #[inline(always)]
    fn least_inward(&self, vehicle: &Vehicle, from: &Stop) -> f64 {
        self.model.least_cost(vehicle, from.row, self.column, |table| table.reaching(self.column)[from.row as usize])
    }

    #[inline(always)]
    fn least_outward(&self, vehicle: &Vehicle, to: &Stop) -> f64 {
        self.model.least_cost(vehicle, self.row, to.column, |table| table.leaving(self.row)[to.column as usize])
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

    /// Whether the detour to it between two neighbouring stops, with the time that takes, is sure to cost `bound` or more.
    #[inline(always)]
    pub fn is_too_far<const PLAIN: bool>(&self, from: &Stop, to: &Stop, bound: f64) -> bool {
        let saved = if PLAIN { from.hop.cost } else { driving_cost(self.vehicle, from.hop) };
        let added = self.reach.least_inward(self.vehicle, from) - saved;
        (R::IS_SLOW && added >= bound) || added + self.reach.least_outward(self.vehicle, to) >= bound
    }

    /// No more than that detour costs, or NaN.
    #[inline(always)]
    pub fn least_detour_cost(&self, from: &Stop, to: &Stop) -> f64 {
        let added = self.reach.least_inward(self.vehicle, from) + self.reach.least_outward(self.vehicle, to);
        added - driving_cost(self.vehicle, from.hop)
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
