//! What it takes a vehicle to go from one node to the next.

use super::{Floors, Model, Node, NodeId, Vehicle};
use crate::travel::{Cell, Leg, StraightLines, Table, scale_s};

pub(super) const TYPICAL_METERS_PER_S: f32 = 10.0;

#[derive(Clone, Copy)]
pub enum LegSource<'a> {
    Table(&'a Table),
    Straight(StraightLines),
}

/// A transition, less its waiting and breaks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hop {
    /// Under traffic, that of the best hour until its route is priced. Its cost stays that of the best hour.
    pub travel_s: i32,
    pub delay_s: i32,
    pub meters: f64,
    /// The prices of driving and of transition attributes.
    pub cost: f64,
}

impl Hop {
    #[inline]
    pub fn seconds(&self) -> i32 {
        self.travel_s + self.delay_s
    }
}

/// What a vehicle pays at least for a leg and for the time that it takes. Most places are ruled out by that alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct LeastPrices {
    /// By what a table says; in straight lines, all goes by the metres of the chord.
    pub(super) per_meter: f64,
    pub(super) per_s: f64,
    /// By the lengths of [`Floors`], if the model has them.
    pub per_length: f64,
    /// The most that rounding to whole seconds can save.
    rounding: f64,
}

impl LeastPrices {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let (per_meter, paid_per_s) = (vehicle.per_meter, vehicle.per_travel_s + vehicle.per_s);
        let per_s = paid_per_s * vehicle.duration_multiple;
        let per_meter = match vehicle.map {
            LegSource::Table(_) => per_meter,
            LegSource::Straight(lines) => (per_meter + per_s / lines.meters_per_second) * lines.detour_factor,
        };
        Self { per_meter, per_s, per_length: 0.0, rounding: (paid_per_s + per_s) / 2.0 }
    }
}

impl<'a> Model<'a> {
    /// No more than a leg costs with its time. `cell` finds it in a table. NaN if an end is nowhere.
    #[inline(always)]
    pub fn least_cost(&self, vehicle: &Vehicle, row: u32, column: u32, cell: impl FnOnce(&Table) -> Cell) -> f64 {
        let prices = &vehicle.least_prices;
        let unrounded = match vehicle.map {
            LegSource::Table(table) => {
                let Cell { seconds, meters } = cell(table);
                prices.per_meter * f64::from(meters) + prices.per_s * f64::from(seconds)
            }
            LegSource::Straight(_) => {
                prices.per_meter * self.positions[row as usize].chord_meters_to(self.positions[column as usize])
            }
        };
        unrounded - prices.rounding
    }

    /// Once the vehicles have their prices.
    pub(super) fn lay_floors(&mut self) {
        let Some(table) = self.find_shared_table() else { return };
        let working = self.vehicles.iter().filter(|vehicle| vehicle.takes_work());
        let floors = self.floors.insert(Floors::new(table, working.map(|vehicle| vehicle.least_prices)));
        for Vehicle { least_prices, .. } in &mut self.vehicles {
            least_prices.per_length = floors.price_of_length(*least_prices);
        }
    }

    fn find_shared_table(&self) -> Option<&'a Table> {
        let mut tables = self.vehicles.iter().filter(|vehicle| vehicle.takes_work()).map(|vehicle| match vehicle.map {
            LegSource::Table(table) if vehicle.duration_multiple == 1.0 && self.transitions.is_empty() => Some(table),
            _ => None,
        });
        tables.next()?.filter(|&first| tables.all(|table| table.is_some_and(|table| std::ptr::eq(table, first))))
    }

    #[inline(always)]
    pub fn drive(&self, vehicle: &Vehicle, row: u32, column: u32) -> Leg {
        let leg = match vehicle.map {
            LegSource::Table(table) => table.leg(row, column),
            LegSource::Straight(lines) => lines.leg(self.positions[row as usize], self.positions[column as usize]),
        };
        Leg { seconds: scale_s(leg.seconds, vehicle.duration_multiple), ..leg }
    }

    /// The time that it takes to drive straight from one node to another.
    pub fn direct_s(&self, vehicle: &Vehicle, from: NodeId, to: NodeId) -> i32 {
        self.drive(vehicle, self.nodes[from].row, self.nodes[to].column).seconds
    }

    /// Equal for nodes that are reached at one place.
    pub(super) fn place_key(&self, node: &Node) -> [u64; 3] {
        self.positions.get(node.column as usize).map_or([node.column.into(), 0, 0], |position| position.bits())
    }

    /// A start is only left and an end only reached, so one side is enough for them.
    #[inline]
    pub fn is_same_place(&self, a: &Node, b: &Node) -> bool {
        match self.positions.get(a.row as usize) {
            Some(position) => position.bits() == self.positions[b.row as usize].bits(),
            None if a.kind == super::NodeKind::End => a.column == b.column,
            None => a.row == b.row,
        }
    }

    /// A measure of how far a node is from a place, only good for sorting. It is about four times the seconds of the drive.
    #[inline(always)]
    pub fn separation(&self, vehicle: &Vehicle, node: &Node, row: u32, column: u32) -> f32 {
        match vehicle.map {
            LegSource::Table(table) => {
                let (there, back) =
                    (table.leaving(node.row)[column as usize], table.reaching(node.column)[row as usize]);
                (there.seconds + back.seconds) as f32 + (there.meters + back.meters) / TYPICAL_METERS_PER_S
            }
            LegSource::Straight(_) => {
                self.positions[node.row as usize].meters_to(self.positions[column as usize]) as f32
                    * (4.0 / TYPICAL_METERS_PER_S)
            }
        }
    }

    /// `from` comes with its row and `to` with its column, which callers have at hand.
    #[inline(always)]
    pub fn hop(&self, vehicle: &Vehicle, from: (NodeId, u32), to: (NodeId, u32)) -> Hop {
        let Leg { seconds, meters } = self.drive(vehicle, from.1, to.1);
        let cost = vehicle.per_meter * meters + vehicle.per_travel_s * f64::from(seconds);
        if self.transitions.is_empty() {
            return Hop { travel_s: seconds, delay_s: 0, meters, cost };
        }
        let (delay_s, toll) = self.transitions.between(from.0, to.0, meters);
        Hop { travel_s: seconds, delay_s, meters, cost: cost + toll + self.transitions.address_price(from.0, to.0) }
    }
}
