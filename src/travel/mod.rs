//! Durations and distances between places: the request's matrices, straight lines, or road tables.

mod coverage;
mod halves;
mod matrices;
mod place;
mod profile;
mod roads;
mod shortfall;
mod straight;
mod survey;
mod table;
mod traffic;

use std::sync::Arc;

pub use coverage::Coverage;
pub use halves::halves;
pub use matrices::Matrices;
pub use place::{Place, Point};
pub use profile::RoadProfile;
pub use roads::{Layer, Roads, Spot};
pub use shortfall::Shortfall;
pub use straight::{Position, StraightLines};
pub use survey::{Away, Link, Survey};
pub use table::{Cell, NOWHERE, Table};
pub use traffic::{Factors, Pace, Traffic};

use crate::api::pb;

/// Longer than any horizon, so no plan can use such a leg; small enough that a few of them add up in an `i32`.
pub const UNREACHABLE_S: i32 = 1 << 26;

/// One drive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Leg {
    pub seconds: i32,
    pub meters: f64,
}

/// The source of every leg of a request. Cloning shares the tables, so they outlive any one solve.
#[derive(Clone, Debug)]
pub enum Travel {
    Matrices(Arc<Matrices>),
    Straight(StraightLines),
    Roads(Arc<Roads>),
}

impl Travel {
    /// The travel that a valid request defines itself, if any. Matrices move out of the request, tags and all,
    /// which leaves it cheap to clone.
    pub fn take_from(request: &mut pb::OptimizeToursRequest) -> Option<Self> {
        if let Some(matrices) = request.model.as_mut().and_then(Matrices::take_from) {
            return Some(Self::Matrices(Arc::new(matrices)));
        }
        let meters_per_second = request.geodesic_meters_per_second.filter(|_| request.use_geodesic_distances)?;
        Some(Self::Straight(StraightLines { meters_per_second, detour_factor: 1.0 }))
    }

    /// What validation needs to know of matrices that have moved here.
    pub fn matrix_tags(&self) -> Option<&dyn crate::api::validate::MatrixTags> {
        if let Self::Matrices(matrices) = self { Some(&**matrices) } else { None }
    }

    /// Undoes [`Self::take_from`].
    pub fn restore_to(&self, request: &mut pb::OptimizeToursRequest) {
        if let (Self::Matrices(matrices), Some(model)) = (self, &mut request.model) {
            matrices.restore_to(model);
        }
    }

    /// The drive of `vehicle` between two places, its `travelDurationMultiple` applied.
    /// From or to a place that is nowhere, such as an open start, it is empty.
    pub fn leg(&self, vehicle: &pb::Vehicle, from: Place, to: Place) -> Leg {
        let leg = match self {
            Self::Matrices(matrices) => matrices.table(vehicle).leg(matrices.row(from), matrices.column(to)),
            Self::Straight(lines) => lines.leg(Position::of(from.point), Position::of(to.point)),
            Self::Roads(roads) => roads.table(vehicle).leg(roads.index(from), roads.index(to)),
        };
        Leg { seconds: scale_s(leg.seconds, vehicle.travel_duration_multiple.unwrap_or(1.0)), ..leg }
    }
}

/// A drive's duration for a vehicle that takes `multiple` times as long, to the nearest second.
#[inline]
pub fn scale_s(seconds: i32, multiple: f64) -> i32 {
    if multiple == 1.0 || seconds >= UNREACHABLE_S {
        return seconds;
    }
    ((f64::from(seconds) * multiple + 0.5) as i32).min(UNREACHABLE_S)
}
