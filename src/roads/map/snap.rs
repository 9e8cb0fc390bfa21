//! The place on a road that stands for a point.

use rstar::AABB;

use super::extract::Extract;
use super::geometry::{self, METERS_PER_DEGREE, offset, turn_degrees};
use super::network::Network;
use super::pbf::At;
use crate::travel::{Away, Point};

/// The edge of an extract cuts roads off. A point on such roads is reached from a network within so many snapping distances.
const CUT_OFF_REACH: f64 = 4.0;
const FIRST_REACH_METERS: f64 = 60.0;
/// A road that runs the way of a heading, such as the other carriageway, is taken if it is at most this much further.
const HEADING_REACH_METERS: f64 = 25.0;
const HEADING_TOLERANCE_DEGREES: f64 = 45.0;

#[derive(Clone, Copy, Debug)]
pub struct Snap {
    pub piece: u32,
    /// How far along the piece it is, from 0 to 1.
    pub share: f32,
    pub at: At,
    /// How many of the piece's nodes come before it.
    pub nodes_before: usize,
    pub away_meters: f64,
    /// Whether it may be reached and left along the piece, and against it.
    pub directions: [bool; 2],
    bearing_degrees: f64,
    is_point_on_the_left: bool,
}

pub struct Snaps {
    /// Nothing for a point that is off the map.
    pub main: Option<Snap>,
    /// Its own road, where that is part of no network. It serves for legs to other points on the same few roads.
    pub cut_off: Option<Snap>,
    pub away: Away,
}

pub struct Snapper<'a> {
    pub extract: &'a Extract,
    pub network: &'a Network,
    pub is_walking: bool,
    pub keeps_left: bool,
    pub max_snap_meters: f64,
}

impl Snapper<'_> {
    pub fn snap(&self, point: Point) -> Snaps {
        let most_meters = self.max_snap_meters;
        if let Some(snap) = self.within(point, true, most_meters) {
            return Snaps {
                main: Some(snap),
                cut_off: None,
                away: Away { road_meters: snap.away_meters as f32, network_meters: 0.0 },
            };
        }
        let Some(own) = self.within(point, false, most_meters) else {
            let (at, nearest) = (
                geometry::at(point),
                self.network.boxes.nearest_neighbor([point.latitude as f32, point.longitude as f32]),
            );
            let meters = nearest.map_or(f64::from(f32::MAX), |own| geometry::meters(at, self.project(own.data, at).at));
            return Snaps {
                main: None,
                cut_off: None,
                away: Away { road_meters: meters.max(most_meters + 1.0) as f32, network_meters: 0.0 },
            };
        };
        let shore = self.within(point, true, CUT_OFF_REACH * most_meters);
        let away = Away {
            road_meters: own.away_meters as f32,
            network_meters: shore.map_or(0.0, |own| own.away_meters as f32),
        };
        Snaps { main: shore.or(Some(own)), cut_off: Some(own), away }
    }

    fn within(&self, point: Point, must_be_connected: bool, most_meters: f64) -> Option<Snap> {
        let near = Some(self.near(point, must_be_connected, most_meters)).filter(|all| !all.is_empty())?;
        let kept_to = |snap: &Snap, side: usize| {
            Some(Snap { directions: [side == 0, side == 1], ..*snap }).filter(|_| snap.directions[side])
        };
        let wanted = match point.heading_degrees {
            _ if self.is_walking => None,
            Some(heading) => near.iter().find_map(|snap| {
                let off_degrees = turn_degrees(snap.bearing_degrees, heading.into()).abs();
                let is_along = off_degrees.min(180.0 - off_degrees) <= HEADING_TOLERANCE_DEGREES;
                kept_to(snap, usize::from(off_degrees > 90.0)).filter(|_| is_along)
            }),
            None => None,
        };
        // A van that arrives and leaves with the point at its kerb makes no U-turn there.
        let wants_kerb = !self.is_walking && (point.side_of_road || point.avoids_u_turns);
        let at_kerb = kept_to(&near[0], usize::from(near[0].is_point_on_the_left != self.keeps_left));
        Some(wanted.or(at_kerb.filter(|_| wants_kerb)).unwrap_or(near[0]))
    }

    /// The nearest road that suits the point, and then those that are hardly further.
    fn near(&self, point: Point, must_be_connected: bool, most_meters: f64) -> Vec<Snap> {
        let (at, network, mut reach_meters) = (geometry::at(point), self.network, FIRST_REACH_METERS);
        loop {
            let north = (reach_meters + HEADING_REACH_METERS) / METERS_PER_DEGREE;
            let east = north / point.latitude.to_radians().cos().max(1e-6);
            let corner = |sign: f64| [(point.latitude + sign * north) as f32, (point.longitude + sign * east) as f32];
            let pieces = network.boxes.locate_in_envelope_intersecting(AABB::from_corners(corner(-1.0), corner(1.0)));
            let snap = |piece: u32| {
                let road = &self.extract.ways[network.pieces[piece as usize].way as usize].road;
                let directions = [0, 1].map(|side| 2 * piece as usize + side).map(|arc| {
                    if must_be_connected { network.is_connected[arc] } else { network.states[arc].seconds.is_finite() }
                });
                let is_unfit = road.is_ferry || road.is_tunnel || (point.is_stopover && road.forbids_stopping);
                (!is_unfit && directions != [false; 2]).then(|| Snap { directions, ..self.project(piece, at) })
            };
            let mut found: Vec<_> = pieces.filter_map(|own| snap(own.data)).collect();
            found.sort_by(|a, b| a.away_meters.total_cmp(&b.away_meters).then(a.piece.cmp(&b.piece)));
            let least_meters = found.first().map_or(f64::INFINITY, |nearest| nearest.away_meters);
            if least_meters <= reach_meters.min(most_meters) {
                found.retain(|own| own.away_meters <= (least_meters + HEADING_REACH_METERS).min(most_meters));
                return found;
            } else if reach_meters >= most_meters {
                return Vec::new();
            }
            reach_meters *= 3.0;
        }
    }

    fn project(&self, piece: u32, at: At) -> Snap {
        let line = self.extract.line(self.network.pieces[piece as usize].nodes.clone());
        let (mut nearest, mut length_meters) = (None::<Snap>, 0.0);
        for ((from, to), nodes_before) in line.clone().zip(line.skip(1)).zip(1..) {
            let ([north, east], [end_north, end_east]) = (offset(at, from), offset(at, to));
            let step = [end_north - north, end_east - east];
            let step_meters = step[0].hypot(step[1]);
            let share = (-(north * step[0] + east * step[1]) / step_meters.powi(2).max(1e-9)).clamp(0.0, 1.0);
            let away_meters = (north + share * step[0]).hypot(east + share * step[1]);
            if nearest.is_none_or(|own| away_meters < own.away_meters) {
                nearest = Some(Snap {
                    piece,
                    share: (length_meters + share * step_meters) as f32,
                    at: geometry::between(from, to, share),
                    nodes_before,
                    away_meters,
                    directions: [true; 2],
                    bearing_degrees: step[1].atan2(step[0]).to_degrees(),
                    is_point_on_the_left: east * step[0] > north * step[1],
                });
            }
            length_meters += step_meters;
        }
        let nearest = nearest.expect("a piece has two nodes or more");
        Snap { share: (nearest.share / length_meters.max(1e-9) as f32).min(1.0), ..nearest }
    }
}
