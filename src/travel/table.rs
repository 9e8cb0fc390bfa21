//! A dense table of legs, laid out for the search.

use super::{Leg, UNREACHABLE_S};

/// The row and column of a place that is nowhere: every leg from and to it is empty.
pub const NOWHERE: u32 = 0;

/// A leg in eight bytes, so that a row stays in cache.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cell {
    pub seconds: i32,
    pub meters: f32,
}

impl Cell {
    pub const UNREACHABLE: Self = Self { seconds: UNREACHABLE_S, meters: 0.0 };

    /// To the nearest second and metre.
    pub fn rounded(seconds: f64, meters: f64) -> Self {
        Self { seconds: (seconds.round() as i32).clamp(0, UNREACHABLE_S), meters: meters.round().max(0.0) as f32 }
    }

    pub fn is_unreachable(self) -> bool {
        self.seconds >= UNREACHABLE_S
    }
}

/// Legs by origin (row) and destination (column). Real places are numbered from 1, after [`NOWHERE`].
#[derive(Clone, Debug)]
pub struct Table {
    rows: usize,
    columns: usize,
    /// How far apart rows lie in `by_row`, and columns in `by_column`: more than their length if it has room to grow.
    row_stride: usize,
    column_stride: usize,
    by_row: Vec<Cell>,
    /// The transposed copy; empty when the table is symmetric.
    by_column: Vec<Cell>,
    /// Distances by row; empty when `f32` holds every one exactly.
    exact_meters: Vec<f64>,
}

impl Table {
    /// Asks `leg` for each pair of `origins` and `destinations`, both counted from 0.
    pub fn new(origins: usize, destinations: usize, mut leg: impl FnMut(usize, usize) -> Leg) -> Self {
        let (rows, columns) = (origins + 1, destinations + 1);
        let mut by_row = vec![Cell::default(); rows * columns];
        let mut exact_meters = Vec::new();
        for row in 1..rows {
            for column in 1..columns {
                let Leg { seconds, meters } = leg(row - 1, column - 1);
                let (at, rounded) = (row * columns + column, meters as f32);
                by_row[at] = Cell { seconds: seconds.min(UNREACHABLE_S), meters: rounded };
                if exact_meters.is_empty() && f64::from(rounded) != meters {
                    exact_meters = by_row.iter().map(|cell| f64::from(cell.meters)).collect();
                }
                if let Some(exact) = exact_meters.get_mut(at) {
                    *exact = meters;
                }
            }
        }
        let by_column = transposed(&by_row, rows, columns);
        let by_column = if rows == columns && by_column == by_row { Vec::new() } else { by_column };
        Self { rows, columns, row_stride: columns, column_stride: rows, by_row, by_column, exact_meters }
    }

    /// A square table of no places yet, for [`Self::grow_to`] and [`Self::set`].
    pub fn empty() -> Self {
        Self { by_column: vec![Cell::default()], ..Self::new(0, 0, |_, _| Leg::default()) }
    }

    /// Adds rows and columns of empty legs. Room is kept for more, so that one more place seldom moves any cell.
    pub fn grow_to(&mut self, places: usize) {
        let (old_side, side) = (self.rows, places + 1);
        if side > self.row_stride {
            let stride = side + (side / 8).max(32);
            for cells in [&mut self.by_row, &mut self.by_column] {
                let mut wider = vec![Cell::default(); stride * stride];
                for (to, from) in wider.chunks_mut(stride).zip(cells.chunks(self.row_stride)).take(old_side) {
                    to[..old_side].copy_from_slice(&from[..old_side]);
                }
                *cells = wider;
            }
            (self.row_stride, self.column_stride) = (stride, stride);
        }
        (self.rows, self.columns) = (side, side);
    }

    pub fn set(&mut self, row: u32, column: u32, cell: Cell) {
        self.by_row[row as usize * self.row_stride + column as usize] = cell;
        self.by_column[column as usize * self.column_stride + row as usize] = cell;
    }

    /// How many rows and columns it has.
    pub fn size(&self) -> [usize; 2] {
        [self.rows, self.columns]
    }

    #[inline]
    pub fn leg(&self, row: u32, column: u32) -> Leg {
        let at = row as usize * self.row_stride + column as usize;
        let cell = self.by_row[at];
        Leg { seconds: cell.seconds, meters: self.exact_meters.get(at).copied().unwrap_or(f64::from(cell.meters)) }
    }

    /// The legs out of `row`, by column.
    #[inline]
    pub fn leaving(&self, row: u32) -> &[Cell] {
        &self.by_row[row as usize * self.row_stride..][..self.columns]
    }

    /// The legs into `column`, by row.
    #[inline]
    pub fn reaching(&self, column: u32) -> &[Cell] {
        let cells = if self.by_column.is_empty() { &self.by_row } else { &self.by_column };
        &cells[column as usize * self.column_stride..][..self.rows]
    }
}

fn transposed(cells: &[Cell], rows: usize, columns: usize) -> Vec<Cell> {
    const BAND_ROWS: usize = 16;
    let mut turned = vec![Cell::default(); cells.len()];
    for band in (0..rows).step_by(BAND_ROWS) {
        for column in 0..columns {
            for row in band..rows.min(band + BAND_ROWS) {
                turned[column * rows + row] = cells[row * columns + column];
            }
        }
    }
    turned
}
