//! The request's own matrices, keyed by tag.

use std::mem;

use compact_str::CompactString;
use prost_types::Duration;

use super::{Leg, NOWHERE, Place, Table, UNREACHABLE_S, halves};
use crate::api::pb;
use crate::api::pb::shipment_model::DurationDistanceMatrix;
use crate::api::pb::shipment_model::duration_distance_matrix::Row;

/// Never empty.
#[derive(Debug)]
pub struct Matrices {
    sources: Tags,
    destinations: Tags,
    matrices: Vec<Matrix>,
}

#[derive(Debug)]
struct Matrix {
    vehicle_start_tag: String,
    has_meters: bool,
    table: Table,
}

#[derive(Debug)]
struct Tags {
    /// In the request's order.
    names: Vec<String>,
    indices: foldhash::HashMap<CompactString, u32>,
}

impl Tags {
    /// `order` lists the names' positions in the order of the table.
    fn new(names: Vec<String>, order: &[usize]) -> Self {
        Self { indices: order.iter().map(|&at| names[at].as_str().into()).zip(1..).collect(), names }
    }

    fn in_request_order(&self) -> Vec<u32> {
        self.names.iter().map(|name| self.indices[name.as_str()]).collect()
    }

    fn find(&self, tags: &[String]) -> u32 {
        tags.iter().find_map(|tag| self.indices.get(tag.as_str())).copied().unwrap_or(NOWHERE)
    }
}

impl crate::api::validate::MatrixTags for Matrices {
    fn is_source(&self, tag: &str) -> bool {
        self.sources.indices.contains_key(tag)
    }

    fn is_destination(&self, tag: &str) -> bool {
        self.destinations.indices.contains_key(tag)
    }

    fn matrices(&self) -> Vec<(&str, bool)> {
        self.matrices.iter().map(|matrix| (matrix.vehicle_start_tag.as_str(), matrix.has_meters)).collect()
    }
}

impl Matrices {
    /// Moves the matrices and their tags out of a valid model.
    pub(super) fn take_from(model: &mut pb::ShipmentModel) -> Option<Self> {
        if model.duration_distance_matrices.is_empty() {
            return None;
        }
        let sources = mem::take(&mut model.duration_distance_matrix_src_tags);
        let destinations = mem::take(&mut model.duration_distance_matrix_dst_tags);
        let (mut rows, mut columns): (Vec<_>, Vec<_>) =
            ((0..sources.len()).collect(), (0..destinations.len()).collect());
        if sources == destinations {
            sort_by_nearness(&mut rows, &model.duration_distance_matrices[0]);
            columns.clone_from(&rows);
        }
        let (sources, destinations) = (Tags::new(sources, &rows), Tags::new(destinations, &columns));
        let matrices = mem::take(&mut model.duration_distance_matrices).into_iter().map(|matrix| Matrix {
            has_meters: matrix.rows.iter().any(|row| !row.meters.is_empty()),
            table: Table::new(rows.len(), columns.len(), |row, column| {
                let (row, column) = (&matrix.rows[rows[row]], columns[column]);
                let seconds = row.durations[column].seconds.min(UNREACHABLE_S.into()) as i32;
                Leg { seconds, meters: row.meters.get(column).copied().unwrap_or(0.0) }
            }),
            vehicle_start_tag: matrix.vehicle_start_tag,
        });
        Some(Self { matrices: matrices.collect(), sources, destinations })
    }

    pub(super) fn restore_to(&self, model: &mut pb::ShipmentModel) {
        let (rows, columns) = (self.sources.in_request_order(), self.destinations.in_request_order());
        let restore_row = |matrix: &Matrix, row: u32| {
            let legs = columns.iter().map(|&column| matrix.table.leg(row, column));
            Row {
                durations: legs.clone().map(|leg| Duration { seconds: leg.seconds.into(), nanos: 0 }).collect(),
                meters: if matrix.has_meters { legs.map(|leg| leg.meters).collect() } else { Vec::new() },
            }
        };
        let matrices = self.matrices.iter().map(|matrix| DurationDistanceMatrix {
            rows: rows.iter().map(|&row| restore_row(matrix, row)).collect(),
            vehicle_start_tag: matrix.vehicle_start_tag.clone(),
        });
        model.duration_distance_matrices = matrices.collect();
        model.duration_distance_matrix_src_tags.clone_from(&self.sources.names);
        model.duration_distance_matrix_dst_tags.clone_from(&self.destinations.names);
    }

    /// The row of the first source tag that the place has, else [`NOWHERE`].
    pub fn row(&self, place: Place) -> u32 {
        self.sources.find(place.tags)
    }

    /// The column of the first destination tag that the place has, else [`NOWHERE`].
    pub fn column(&self, place: Place) -> u32 {
        self.destinations.find(place.tags)
    }

    pub fn table(&self, vehicle: &pb::Vehicle) -> &Table {
        let own = self.matrices.iter().find(|matrix| vehicle.start_tags.contains(&matrix.vehicle_start_tag));
        &own.unwrap_or(&self.matrices[0]).table
    }
}

/// Puts places that lie near each other side by side, so that the legs which a search reads share cache lines.
fn sort_by_nearness(places: &mut [usize], matrix: &DurationDistanceMatrix) {
    const PLACES_PER_CACHE_LINE: usize = 8;
    if places.len() <= PLACES_PER_CACHE_LINE {
        return;
    }
    let apart_s = |from: usize, to: usize| matrix.rows[from].durations[to].seconds.min(UNREACHABLE_S.into()) as i32;
    halves(places, apart_s).into_iter().for_each(|half| sort_by_nearness(half, matrix));
}
