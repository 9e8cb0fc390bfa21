//! What the day needs to know of its plan, to settle what an event means.

use super::event::{RouteTotals, VisitKind};
use super::site::Site;

/// A visit that is still to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlannedVisit {
    pub order: usize,
    pub kind: VisitKind,
    pub alternative: usize,
    /// The order's revision when it was planned.
    pub revision: u32,
    /// It is a delivery to a depot, of goods that were collected or have come back.
    pub is_unloading: bool,
    /// Its planned start.
    pub time_s: Option<i64>,
}

/// A call at a depot that is still to be made, on the way to some visit.
pub struct PlannedCall {
    pub site: Site,
    /// A pickup is a loading, and a delivery an unloading.
    pub visits: Vec<(usize, VisitKind)>,
    /// No other stop comes before it.
    pub is_next: bool,
    /// The time without waiting that it takes to get there, and from there to the end of that visit.
    pub approach_s: i64,
    pub onward_s: i64,
}

/// Vehicles go by index. One that was added after the plan has no route.
pub trait PublishedPlan {
    /// The first and the last event that it knows.
    fn events(&self) -> (u64, u64);
    /// What now was.
    fn time_s(&self) -> i64;
    /// When its last route ends.
    fn end_s(&self) -> Option<i64>;
    /// When a route starts; `None` for an unused vehicle.
    fn start_s(&self, vehicle: usize) -> Option<i64>;
    fn totals(&self, vehicle: usize) -> RouteTotals;
    fn open_visits(&self, vehicle: usize) -> Vec<PlannedVisit>;
    /// The place of an order's open visit on this vehicle.
    fn site(&self, vehicle: usize, order: usize, kind: VisitKind) -> Option<Site>;
    /// The calls that this vehicle makes until it has made an order's open visit.
    fn calls_until(&self, vehicle: usize, order: usize, kind: VisitKind) -> Vec<PlannedCall>;
}
