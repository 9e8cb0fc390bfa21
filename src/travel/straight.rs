//! Great-circle travel. It is computed on demand: that is about as quick as a table, and needs no memory.

use super::{Leg, Point, UNREACHABLE_S};

const EARTH_RADIUS_M: f64 = 6_371_008.8;

/// Travel at one speed along the great circle, stretched by a factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StraightLines {
    pub meters_per_second: f64,
    /// Road length over straight length; 1 for `useGeodesicDistances`.
    pub detour_factor: f64,
}

impl Default for StraightLines {
    /// Town driving: 36 km/h on roads a third longer than the straight line.
    fn default() -> Self {
        Self { meters_per_second: 10.0, detour_factor: 1.3 }
    }
}

/// A point on the unit sphere; NaN stands for nowhere.
#[derive(Clone, Copy, Debug)]
pub struct Position([f64; 3]);

impl Position {
    pub fn of(point: Option<Point>) -> Self {
        let Some(point) = point else { return Self([f64::NAN; 3]) };
        let (sin_latitude, cos_latitude) = point.latitude.to_radians().sin_cos();
        let (sin_longitude, cos_longitude) = point.longitude.to_radians().sin_cos();
        Self([cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude])
    }

    /// Equal for the same point.
    #[inline]
    pub fn bits(self) -> [u64; 3] {
        self.0.map(f64::to_bits)
    }

    #[inline(always)]
    fn squared_chord_to(self, other: Self) -> f64 {
        let [x, y, z] = [0, 1, 2].map(|axis| self.0[axis] - other.0[axis]);
        x * x + y * y + z * z
    }

    /// Through the earth, which is a little shorter and quicker to find; NaN if either end is nowhere.
    #[inline(always)]
    pub fn chord_meters_to(self, other: Self) -> f64 {
        EARTH_RADIUS_M * self.squared_chord_to(other).sqrt()
    }

    /// The great-circle distance; zero if either end is nowhere.
    #[inline]
    pub fn meters_to(self, other: Self) -> f64 {
        let squared = self.squared_chord_to(other);
        if squared < 1e-3 {
            // Within 200 km, two terms of the arcsine's series are right to a millimetre.
            EARTH_RADIUS_M * squared.sqrt() * (1.0 + squared * (1.0 / 24.0))
        } else if squared.is_nan() {
            0.0
        } else {
            2.0 * EARTH_RADIUS_M * (squared.sqrt() / 2.0).min(1.0).asin()
        }
    }
}

impl StraightLines {
    #[inline]
    pub fn leg(&self, from: Position, to: Position) -> Leg {
        let meters = from.meters_to(to) * self.detour_factor;
        Leg { seconds: ((meters / self.meters_per_second + 0.5) as i32).min(UNREACHABLE_S), meters }
    }
}
