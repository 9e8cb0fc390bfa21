//! What has happened to a vehicle.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cause::Cause;
use super::event::{LockLevel, RouteTotals, VisitKind};
use super::site::Site;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct VehicleState {
    pub departure: Option<Departure>,
    /// Its route as it was planned when it left.
    pub planned: Option<RouteTotals>,
    /// The latest retraction that put it back in the yard.
    pub recalled_event: u64,
    /// It was never added, and only keeps its index from others.
    pub is_retracted: bool,
    /// The order, kind and time of its latest report of a visit, if that was a void start.
    pub void_start: Option<(usize, VisitKind, i64)>,
    /// The earliest and the latest time in its reports of visits.
    pub reported_s: Option<(i64, i64)>,
    /// The latest only.
    pub position: Option<(i64, Site)>,
    pub delay: Option<Delay>,
    /// Start and end, in time order.
    pub breaks: Vec<(i64, i64)>,
    /// The latest, even if it is over: another vehicle may yet report that it fetched goods there.
    pub halt: Option<Halt>,
    /// When an event last described it.
    pub described_s: Option<i64>,
    pub described_event: u64,
    pub lock: Lock,
    /// The latest event that named it.
    pub latest: Arc<Cause>,
    /// The latest event that changed it, if only by showing that it had left.
    pub changed_event: u64,
    /// The orders that it left with, has reported, or has had pinned to it.
    pub orders: BTreeSet<usize>,
}

impl Halt {
    /// A report without a place agrees with any.
    pub fn is_at(&self, site: Option<&Site>) -> bool {
        site.is_none_or(|site| self.site.as_ref().is_some_and(|own| own.is_near(site)))
    }
}

impl VehicleState {
    /// Why it takes no work.
    pub fn halted(&self) -> Option<&Halt> {
        self.halt.as_ref().filter(|halt| !halt.is_over)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    Reported(i64),
    /// Its planned start has passed.
    Presumed(i64),
    /// It has been seen on the road.
    Inferred,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delay {
    pub reported_s: i64,
    pub length_s: i64,
    /// The stop that it was heading for.
    pub next: Option<(usize, VisitKind)>,
    pub until_s: i64,
}

/// A breakdown, or the end of duty.
#[derive(Clone, Debug, PartialEq)]
pub struct Halt {
    pub time_s: i64,
    pub is_breakdown: bool,
    /// `None` is the vehicle's last known place.
    pub site: Option<Site>,
    pub is_over: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    pub level: LockLevel,
    pub stops: Vec<(usize, VisitKind)>,
    /// The whole route was locked, rather than a count of visits.
    pub is_whole: bool,
    /// The `route_set` that gave this sequence, if one did.
    pub set_event: Option<u64>,
}
