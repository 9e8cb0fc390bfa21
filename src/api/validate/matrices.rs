//! The model's matrices and their tags.

use std::collections::HashSet;

use super::MatrixTags;
use super::codes::*;
use super::report::{At, Report, named, number, repeats};
use crate::api::pb;
use crate::api::pb::shipment_model::DurationDistanceMatrix;
use crate::api::pb::shipment_model::duration_distance_matrix::Row;

const MAX_LEGS: usize = 128_000_000;
const MAX_METERS: f64 = 1e12;

pub const TAGS: [Code; 2] = [TAG_ERROR.saying("a tag cannot be empty"), TAG_ERROR.saying("this tag is listed twice")];

/// The tags of matrices that are still in their model.
pub struct Tags<'a> {
    sources: HashSet<&'a str>,
    destinations: HashSet<&'a str>,
    matrices: &'a [DurationDistanceMatrix],
}

impl<'a> Tags<'a> {
    /// `None` if the model has no matrices.
    pub fn of(model: &'a pb::ShipmentModel) -> Option<Self> {
        let [sources, destinations] =
            [&model.duration_distance_matrix_src_tags, &model.duration_distance_matrix_dst_tags]
                .map(|tags| tags.iter().map(String::as_str).collect());
        let matrices = &model.duration_distance_matrices;
        (!matrices.is_empty()).then_some(Self { sources, destinations, matrices })
    }
}

impl MatrixTags for Tags<'_> {
    fn is_source(&self, tag: &str) -> bool {
        self.sources.contains(tag)
    }

    fn is_destination(&self, tag: &str) -> bool {
        self.destinations.contains(tag)
    }

    fn matrices(&self) -> Vec<(&str, bool)> {
        self.matrices.iter().map(|matrix| (matrix.vehicle_start_tag.as_str(), has_meters(matrix))).collect()
    }
}

fn has_meters(matrix: &DurationDistanceMatrix) -> bool {
    matrix.rows.iter().any(|row| !row.meters.is_empty())
}

/// `None` if the model has no matrices.
pub fn check<'a>(report: &mut Report, model: &'a pb::ShipmentModel) -> Option<Tags<'a>> {
    let matrices = &model.duration_distance_matrices;
    let (sources, destinations) = (&model.duration_distance_matrix_src_tags, &model.duration_distance_matrix_dst_tags);
    for (field, tags) in
        [("duration_distance_matrix_src_tags", sources), ("duration_distance_matrix_dst_tags", destinations)]
    {
        let apart = TAG_ERROR.saying("matrices, source tags and destination tags must all be given, or none");
        report.require(tags.is_empty() == matrices.is_empty(), apart, &At::ROOT.field(field), "");
        report.names(TAGS, At::ROOT, field, tags);
    }
    let legs = sources.len().saturating_mul(destinations.len()).saturating_mul(matrices.len());
    let field = "duration_distance_matrices";
    report.require(legs <= MAX_LEGS, SHIPMENT_MODEL_DURATION_MATRIX_TOO_LARGE, &At::ROOT.field(field), legs);
    for (at, matrix) in At::ROOT.items(field, matrices) {
        let untagged = TAG_ERROR.saying("each of several matrices needs a vehicleStartTag");
        let is_told_apart = matrices.len() == 1 || !matrix.vehicle_start_tag.is_empty();
        report.require(is_told_apart, untagged, &at.field("vehicle_start_tag"), "");
        let one_each = DURATION_SECONDS_MATRIX_ERROR.saying("a matrix needs one row for each source tag");
        length(report, one_each, &at.field("rows"), matrix.rows.len(), sources.len());
        let meters = if has_meters(matrix) { destinations.len() } else { 0 };
        for (at, cells) in at.items("rows", &matrix.rows) {
            let one_each = DURATION_SECONDS_MATRIX_ERROR.saying("a row needs one value for each destination tag");
            length(report, one_each, &at.field("durations"), cells.durations.len(), destinations.len());
            length(report, one_each, &at.field("meters"), cells.meters.len(), meters);
            row(report, &at, cells);
        }
    }
    let selectors: Vec<&str> = matrices.iter().map(|matrix| matrix.vehicle_start_tag.as_str()).collect();
    for index in repeats(&selectors).filter(|&index| !selectors[index].is_empty()) {
        report.error(TAGS[1], &At::ROOT.item(field, index).field("vehicle_start_tag"), named(selectors[index]));
    }
    Tags::of(model)
}

fn length(report: &mut Report, code: Code, at: &At, found: usize, wanted: usize) {
    report.require(found == wanted, code, at, format_args!("{found}, not {wanted}"));
}

/// One pass without branches clears a good row; only a bad one is looked at cell by cell.
fn row(report: &mut Report, at: &At, row: &Row) {
    let longest_s = report.longest_s() as u64;
    if row.durations.iter().fold(false, |bad, span| bad | (span.seconds as u64 > longest_s) | (span.nanos != 0)) {
        let codes = [
            DURATION_SECONDS_MATRIX_DURATION_NEGATIVE_OR_NAN,
            DURATION_SECONDS_MATRIX_DURATION_EXCEEDS_GLOBAL_DURATION,
        ];
        for (at, &span) in at.items("durations", &row.durations) {
            report.duration(codes, &at, Some(span));
        }
    }
    let is_distance = |meters: f64| (0.0..=MAX_METERS).contains(&meters);
    if !row.meters.iter().fold(true, |good, &meters| good & is_distance(meters)) {
        let code = DURATION_SECONDS_MATRIX_ERROR.saying("a distance must be a number from 0 to 1e12");
        for (at, &meters) in at.items("meters", &row.meters) {
            report.require(is_distance(meters), code, &at, number(meters));
        }
    }
}
