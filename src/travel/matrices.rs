//! The request's own matrices, keyed by tag.

use std::collections::HashMap;
use std::mem;

use prost_types::Duration;

use super::{Leg, NOWHERE, Place, Table, UNREACHABLE_S};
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
    names: Vec<String>,
    indices: HashMap<String, u32>,
}

impl Tags {
    fn new(names: Vec<String>) -> Self {
        Self { indices: names.iter().cloned().zip(1..).collect(), names }
    }

    fn find(&self, tags: &[String]) -> u32 {
        tags.iter().find_map(|tag| self.indices.get(tag)).copied().unwrap_or(NOWHERE)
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
        let sources = Tags::new(mem::take(&mut model.duration_distance_matrix_src_tags));
        let destinations = Tags::new(mem::take(&mut model.duration_distance_matrix_dst_tags));
        let matrices = mem::take(&mut model.duration_distance_matrices).into_iter().map(|matrix| Matrix {
            has_meters: matrix.rows.iter().any(|row| !row.meters.is_empty()),
            table: Table::new(sources.names.len(), destinations.names.len(), |row, column| Leg {
                seconds: matrix.rows[row].durations[column].seconds.min(UNREACHABLE_S.into()) as i32,
                meters: matrix.rows[row].meters.get(column).copied().unwrap_or(0.0),
            }),
            vehicle_start_tag: matrix.vehicle_start_tag,
        });
        Some(Self { matrices: matrices.collect(), sources, destinations })
    }

    pub(super) fn restore_to(&self, model: &mut pb::ShipmentModel) {
        let restore_row = |matrix: &Matrix, row: u32| {
            let legs = (1..=self.destinations.names.len() as u32).map(|column| matrix.table.leg(row, column));
            Row {
                durations: legs.clone().map(|leg| Duration { seconds: leg.seconds.into(), nanos: 0 }).collect(),
                meters: if matrix.has_meters { legs.map(|leg| leg.meters).collect() } else { Vec::new() },
            }
        };
        let matrices = self.matrices.iter().map(|matrix| DurationDistanceMatrix {
            rows: (1..=self.sources.names.len() as u32).map(|row| restore_row(matrix, row)).collect(),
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
