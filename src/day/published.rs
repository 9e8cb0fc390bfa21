//! What the day needs to know of its plan, to settle what an event means.

use super::event::VisitKind;
use super::site::Site;

/// A visit that is still to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlannedVisit {
    pub order: usize,
    pub kind: VisitKind,
    pub alternative: usize,
    /// The order's revision when it was planned.
    pub revision: u32,
    /// Its planned start.
    pub time_s: Option<i64>,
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
    fn open_visits(&self, vehicle: usize) -> Vec<PlannedVisit>;
    /// The place of an order's open pickup on this vehicle.
    fn pickup_site(&self, vehicle: usize, order: usize) -> Option<Site>;
}
