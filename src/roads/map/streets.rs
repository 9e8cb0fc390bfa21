//! The streets of one square of the Web Mercator grid, for the board's background.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use rstar::AABB;
use serde::Serialize;

use super::Map;
use super::geometry::{self, degrees};
use crate::roads::polyline::{self, Vertex};

/// By rank: the least zoom at which such roads are drawn.
const LEAST_ZOOMS: [u8; 4] = [5, 9, 11, 14];
const LEAST_ZOOM_FOR_NAMES: u8 = 15;
/// Bends that are smaller than a square's side over this are left out.
const STEPS_A_SIDE: f64 = 512.0;

#[derive(Default, Serialize)]
pub struct Streets<'a> {
    /// By rank, as encoded polylines.
    lines: [Vec<String>; 4],
    /// Each with its latitude and longitude.
    names: Vec<(&'a str, [f64; 2])>,
}

impl Map {
    pub fn streets(&self, zoom: u8, [x, y]: [u32; 2]) -> Streets<'_> {
        let (count, network, mut streets) = (2_f64.powi(zoom.into()), self.network(false), Streets::default());
        let corner = |step: f64| {
            let latitude = (PI * (1.0 - 2.0 * (f64::from(y) + step) / count)).sinh().atan().to_degrees();
            [latitude as f32, ((f64::from(x) + step) / count * 360.0 - 180.0) as f32]
        };
        let (least_step, mut longest) = ((360e5 / count / STEPS_A_SIDE) as i32, BTreeMap::new());
        for found in network.boxes.locate_in_envelope_intersecting(AABB::from_corners(corner(0.0), corner(1.0))) {
            let piece = &network.pieces[found.data as usize];
            let (way, line) = (&self.extract.ways[piece.way as usize], self.extract.line(piece.nodes.clone()));
            if zoom < LEAST_ZOOMS[usize::from(way.road.rank)] {
                continue;
            }
            let mut vertices: Vec<Vertex> = line.clone().map(|at| polyline::vertex(geometry::point(at))).collect();
            let last = vertices.pop();
            vertices.dedup_by(|next, kept| (next[0] - kept[0]).abs() + (next[1] - kept[1]).abs() < least_step);
            vertices.extend(last);
            streets.lines[usize::from(way.road.rank)].push(polyline::encode(&vertices));
            if zoom >= LEAST_ZOOM_FOR_NAMES && !way.name.is_empty() {
                let own = (network.states[2 * found.data as usize].meters as u32, geometry::middle(line));
                longest.entry(way.name.as_str()).and_modify(|known| *known = own.max(*known)).or_insert(own);
            }
        }
        streets.names = longest.into_iter().filter_map(|(name, (_, at))| Some((name, degrees(at?)))).collect();
        streets
    }
}
