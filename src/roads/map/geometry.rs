//! Lengths and directions between a map's nodes.

use super::pbf::At;
use crate::travel::{Point, Position};

const UNITS_PER_DEGREE: f64 = 1e7;
pub const METERS_PER_DEGREE: f64 = 111_195.0;

pub fn degrees(at: At) -> [f64; 2] {
    at.map(|units| f64::from(units) / UNITS_PER_DEGREE)
}

pub fn point(at: At) -> Point {
    let [latitude, longitude] = degrees(at);
    Point { latitude, longitude, ..Point::default() }
}

pub fn at(point: Point) -> At {
    [point.latitude, point.longitude].map(|degrees| (degrees * UNITS_PER_DEGREE).round() as i32)
}

pub fn meters(from: At, to: At) -> f64 {
    Position::of(Some(point(from))).meters_to(Position::of(Some(point(to))))
}

pub fn length_meters(line: impl Iterator<Item = At> + Clone) -> f64 {
    line.clone().zip(line.skip(1)).map(|(from, to)| meters(from, to)).sum()
}

/// Metres north and east, for places that are near each other.
pub fn offset(from: At, to: At) -> [f64; 2] {
    let (from, to) = (degrees(from), degrees(to));
    [to[0] - from[0], (to[1] - from[1]) * from[0].to_radians().cos()].map(|own| own * METERS_PER_DEGREE)
}

/// Clockwise from north.
pub fn bearing_degrees(from: At, to: At) -> f64 {
    let [north, east] = offset(from, to);
    east.atan2(north).to_degrees()
}

/// From -180 to 180; a turn to the right is positive.
pub fn turn_degrees(from_bearing: f64, to_bearing: f64) -> f64 {
    (to_bearing - from_bearing + 180.0).rem_euclid(360.0) - 180.0
}

pub fn between(from: At, to: At, share: f64) -> At {
    [0, 1].map(|axis| (f64::from(from[axis]) * (1.0 - share) + f64::from(to[axis]) * share).round() as i32)
}

/// The middle of the box around some places.
pub fn middle(places: impl Iterator<Item = At>) -> Option<At> {
    let grown = |(low, high): (At, At), (at, _): (At, At)| {
        ([0, 1].map(|axis| low[axis].min(at[axis])), [0, 1].map(|axis| high[axis].max(at[axis])))
    };
    places.map(|at| (at, at)).reduce(grown).map(|(low, high)| between(low, high, 0.5))
}
