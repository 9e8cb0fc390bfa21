//! How the time for one answer is shared out.

use std::time::{Duration, Instant};

use crate::api::pb;

/// For a request that has no timeout, from a caller who sets no deadline.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// Kept back from the search: for the process to start and end, and for being scheduled late.
const FIXED_RESERVE: Duration = Duration::from_millis(8);
const RESERVED_SHARE: u32 = 200;
/// Kept back for each shipment and vehicle: to build, encode and write its part of the answer.
const RESERVE_PER_ITEM: Duration = Duration::from_micros(12);
/// And to ask the road server for the shapes of its legs.
const SHAPE_RESERVE_PER_ITEM: Duration = Duration::from_millis(4);

/// When the answer must be out.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub began: Instant,
    /// Counted from `began`; absent for no limit.
    pub timeout: Option<Duration>,
}

impl Budget {
    /// The request's own `timeout`, if it has a usable one.
    pub fn asked_by(request: &pb::OptimizeToursRequest) -> Option<Duration> {
        request.timeout.and_then(|timeout| Duration::try_from(timeout).ok()).filter(|timeout| !timeout.is_zero())
    }

    fn left(self) -> Duration {
        self.timeout.map_or(Duration::MAX, |timeout| timeout.saturating_sub(self.began.elapsed()))
    }

    fn reserve(self) -> Duration {
        FIXED_RESERVE + self.timeout.unwrap_or_default() / RESERVED_SHARE
    }

    /// Real legs matter more than a long search, but some time must remain for one.
    pub(super) fn time_for_roads(self) -> Duration {
        self.left() / 4 * 3
    }

    pub(super) fn time_for_search(self, request: &pb::OptimizeToursRequest, on_roads: bool) -> Duration {
        let items = request.model.as_ref().map_or(0, |model| model.shipments.len() + model.vehicles.len()) as u32;
        let left = self.left().saturating_sub(self.reserve() + RESERVE_PER_ITEM * items);
        let needs_shapes = on_roads && (request.populate_polylines || request.populate_transition_polylines);
        if needs_shapes { left - (SHAPE_RESERVE_PER_ITEM * (items + 25)).min(left / 2) } else { left }
    }

    pub(super) fn time_for_shapes(self) -> Duration {
        self.left().saturating_sub(self.reserve())
    }
}
