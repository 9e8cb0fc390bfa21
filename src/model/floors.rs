//! A floor under the cost of each leg of a table, in one byte.
//!
//! Most legs are looked up only to be ruled out. A table of 1,000 places is many times the size of a processor's
//! cache, and its floors are not.

use std::sync::OnceLock;

use super::legs::{LeastPrices, TYPICAL_METERS_PER_S};
use crate::travel::{Cell, Table};

/// A code counts steps through the bits of an `f32`, so it is roughly a logarithm: 12 steps double a length.
const BITS_PER_STEP: u32 = (1 << (f32::MANTISSA_DIGITS - 1)) / 12;
const BITS_OF_ONE: u32 = 1.0_f32.to_bits();

/// By code: from nothing, through about a metre, to about 2,600 km.
static LENGTHS: [f64; 256] = {
    let (mut lengths, mut code) = ([0.0; 256], 1);
    while code < lengths.len() {
        lengths[code] = f32::from_bits(BITS_OF_ONE + code as u32 * BITS_PER_STEP) as f64;
        code += 1;
    }
    lengths
};

/// A leg's length is its metres and seconds, weighed as the fleet prices them, and about its metres at a typical speed.
#[derive(Clone)]
pub struct Floors<'a> {
    pub table: &'a Table,
    length_per_meter: f32,
    length_per_s: f32,
    /// By row or column, then by the other. Each is made when it is first asked for.
    codes: Vec<OnceLock<Box<[u8]>>>,
}

/// For the legs between one place and the others. One floor holds for both ways, which halves the memory that is read.
#[derive(Clone, Copy)]
pub struct FloorRow<'a>(&'a [u8]);

impl FloorRow<'_> {
    /// No more than the length of the leg to or from a place.
    #[inline(always)]
    pub fn length(self, place: u32) -> f64 {
        LENGTHS[usize::from(self.0[place as usize])]
    }
}

impl<'a> Floors<'a> {
    pub(super) fn new(table: &'a Table, prices: impl Iterator<Item = LeastPrices>) -> Self {
        let (per_meter, per_s) = prices.fold((0.0, 0.0), |sums, own| (sums.0 + own.per_meter, sums.1 + own.per_s));
        let unit = (per_meter + per_s / f64::from(TYPICAL_METERS_PER_S)).max(f64::MIN_POSITIVE);
        let [rows, columns] = table.size();
        let codes = vec![OnceLock::new(); rows.max(columns)];
        Self { table, length_per_meter: (per_meter / unit) as f32, length_per_s: (per_s / unit) as f32, codes }
    }

    /// What a vehicle with these prices pays at least for a unit of length.
    pub(super) fn price_of_length(&self, prices: LeastPrices) -> f64 {
        /// Lengths are rounded as `f32`, which may be upward.
        const SAFE_SHARE: f64 = 1.0 - 1e-6;
        let weighed = [(prices.per_meter, self.length_per_meter), (prices.per_s, self.length_per_s)];
        let ratios = weighed.into_iter().filter(|own| own.1 > 0.0).map(|(price, weight)| price / f64::from(weight));
        SAFE_SHARE * ratios.reduce(f64::min).unwrap_or(0.0)
    }

    /// `place` is a row or a column.
    #[inline(always)]
    pub fn row(&self, place: u32) -> FloorRow<'_> {
        FloorRow(self.codes[place as usize].get_or_init(|| self.encode(place)))
    }

    fn encode(&self, place: u32) -> Box<[u8]> {
        let (table, mut lengths) = (self.table, vec![f32::INFINITY; self.codes.len()]);
        let [rows, columns] = table.size();
        let leaving = ((place as usize) < rows).then(|| table.leaving(place));
        let reaching = ((place as usize) < columns).then(|| table.reaching(place));
        for cells in leaving.into_iter().chain(reaching) {
            for (length, &Cell { seconds, meters }) in lengths.iter_mut().zip(cells) {
                *length = length.min(self.length_per_meter * meters + self.length_per_s * seconds as f32);
            }
        }
        lengths
            .iter()
            .map(|length| ((length.max(1.0).to_bits() - BITS_OF_ONE) / BITS_PER_STEP).min(255) as u8)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::travel::Leg;

    fn prices(per_meter: f64, per_s: f64) -> LeastPrices {
        let mut prices = LeastPrices::default();
        (prices.per_meter, prices.per_s) = (per_meter, per_s);
        prices
    }

    /// The lowest and the highest share of a leg's cost that its floor is, from either end and for any of the fleet.
    fn shares_of_cost(table: &Table, fleet: &[LeastPrices]) -> (f64, f64) {
        let (floors, [rows, columns]) = (Floors::new(table, fleet.iter().copied()), table.size().map(|own| own as u32));
        let mut shares = (f64::INFINITY, 0.0_f64);
        for (row, column) in (1..rows).flat_map(|row| (1..columns).map(move |column| (row, column))) {
            let Leg { seconds, meters } = table.leg(row, column);
            for (prices, (from, to)) in fleet.iter().flat_map(|own| [(own, (row, column)), (own, (column, row))]) {
                let cost = prices.per_meter * meters + prices.per_s * f64::from(seconds);
                let share = floors.price_of_length(*prices) * floors.row(from).length(to) / cost;
                shares = (shares.0.min(share), shares.1.max(share));
            }
        }
        shares
    }

    #[test]
    fn a_floor_is_never_above_the_cost_of_its_leg_whatever_the_table_and_the_prices() {
        let mut dice = fastrand::Rng::with_seed(1);
        let mut any_leg =
            |_, _| Leg { seconds: dice.i32(0..1 << 20) >> dice.u8(..20), meters: 1e9_f64.powf(dice.f64()) };
        let fleets = [
            &[prices(1.0, 0.0)][..],
            &[prices(0.0, 1e-9), prices(1e6, 0.0), prices(0.3, 0.7)],
            &[prices(0.0, 0.0), prices(2.0, 5.0)],
        ];
        for (origins, destinations) in [(30, 30), (7, 40), (40, 7)] {
            let table = Table::new(origins, destinations, &mut any_leg);
            for fleet in fleets {
                let (_, highest) = shares_of_cost(&table, fleet);
                assert!(highest <= 1.0, "{highest}");
            }
        }
    }

    #[test]
    fn a_floor_is_close_to_the_cost_where_both_ways_are_alike_and_prices_are_in_proportion() {
        let table = Table::new(50, 50, |from, to| {
            let steps = 1 + from.abs_diff(to).pow(2) as i32;
            Leg { seconds: 7 * steps, meters: f64::from(100 * steps) }
        });
        let (lowest, _) = shares_of_cost(&table, &[prices(0.001, 0.01), prices(0.003, 0.03)]);
        assert!(lowest > 0.92, "{lowest}");
    }
}
