//! Where a router's answers are kept.

use std::time::{SystemTime, UNIX_EPOCH};

use super::router::Router;
use crate::travel::RoadProfile;

/// Somewhere to keep surveys across restarts. It may forget any of them, and deals with its own failures.
pub trait Cache: Send + Sync {
    fn get(&self, key: u128) -> Option<Vec<u8>>;
    fn put(&self, entries: Vec<(u128, Vec<u8>)>);
}

pub(super) fn cache_scope(router: &dyn Router, profile: RoadProfile) -> u64 {
    let hash = blake3::hash(router.cache_scope(profile).as_bytes());
    hash.as_bytes()[..8].iter().fold(0, |scope, &byte| scope << 8 | u64::from(byte))
}

/// The key of a point's survey.
/// Passing points, such as position reports, share a few slots, so that they never push the day's orders out.
pub(super) fn cache_key(scope: u64, point_id: u64, is_passing: bool) -> u128 {
    const PASSING_SLOTS: u64 = 1021;
    let (scope, slot) = if is_passing { (!scope, point_id % PASSING_SLOTS) } else { (scope, point_id) };
    u128::from(scope) << 64 | u128::from(slot)
}

pub(super) fn now_unix_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64)
}
