//! Coordinates that are most likely a slip.

use crate::travel::{Point, Position};

const FAR_M: f64 = 200_000.0;

/// What is wrong with a place, worded to follow "its". `depots` are surely right; `others` are the other places.
pub fn misplacement(
    point: Point,
    depots: impl Iterator<Item = Point> + Clone,
    others: impl Iterator<Item = Point>,
) -> Option<String> {
    let apart_m = |from: Point| move |to: Point| Position::of(Some(from)).meters_to(Position::of(Some(to)));
    let is_near_depot = |from| depots.clone().map(apart_m(from)).any(|meters| meters < FAR_M);
    if is_near_depot(point) {
        return None;
    } else if point.longitude.abs() <= 90.0
        && is_near_depot(Point { latitude: point.longitude, longitude: point.latitude, ..point })
    {
        return Some("latitude and longitude look swapped".into());
    }
    let mut distances_m = depots.chain(others).map(apart_m(point));
    let nearest_m = distances_m.try_fold(f64::INFINITY, |least, own| (own >= FAR_M).then_some(own.min(least)))?;
    nearest_m
        .is_finite()
        .then(|| format!("place is {:.0} km from all others; check the coordinates", nearest_m / 1000.0))
}
