//! What the road server said about one point, and how that is cached.

use std::time::{SystemTime, UNIX_EPOCH};

use super::{Cell, RoadProfile};

/// Somewhere to keep surveys across restarts. It may forget any of them, and deals with its own failures.
pub trait Cache: Send + Sync {
    fn get(&self, key: u128) -> Option<Vec<u8>>;
    fn put(&self, entries: Vec<(u128, Vec<u8>)>);
}

/// The legs between one point and the points that were known before it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Survey {
    pub point_id: u64,
    pub fetched_unix_ms: u64,
    /// The profile that the server followed, which may avoid less than was asked.
    pub followed: RoadProfile,
    /// How far the point is from the nearest road.
    pub snap_meters: f32,
    pub links: Vec<Link>,
}

/// Both legs between a surveyed point and another.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Link {
    pub other_id: u64,
    pub there: Cell,
    pub back: Cell,
}

const LAYOUT_VERSION: u8 = 1;
const LINK_BYTES: usize = 24;

impl Survey {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![LAYOUT_VERSION, self.followed.bits()];
        bytes.extend(self.point_id.to_le_bytes());
        bytes.extend(self.fetched_unix_ms.to_le_bytes());
        bytes.extend(self.snap_meters.to_le_bytes());
        bytes.reserve(self.links.len() * LINK_BYTES);
        for link in &self.links {
            bytes.extend(link.other_id.to_le_bytes());
            for cell in [link.there, link.back] {
                bytes.extend(cell.seconds.to_le_bytes());
                bytes.extend((cell.meters as u32).to_le_bytes());
            }
        }
        bytes
    }

    /// Nothing if the bytes are damaged or of another layout: that is only a cache miss.
    pub fn decode(mut bytes: &[u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let [LAYOUT_VERSION, followed] = take(bytes)? else { return None };
        let point_id = u64::from_le_bytes(take(bytes)?);
        let fetched_unix_ms = u64::from_le_bytes(take(bytes)?);
        let snap_meters = f32::from_le_bytes(take(bytes)?);
        let mut links = Vec::with_capacity(bytes.len() / LINK_BYTES);
        while !bytes.is_empty() {
            let other_id = u64::from_le_bytes(take(bytes)?);
            links.push(Link { other_id, there: take_cell(bytes)?, back: take_cell(bytes)? });
        }
        Some(Self { point_id, fetched_unix_ms, followed: RoadProfile::from_bits(followed), snap_meters, links })
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (head, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*head)
}

fn take_cell(bytes: &mut &[u8]) -> Option<Cell> {
    Some(Cell::rounded(i32::from_le_bytes(take(bytes)?).into(), u32::from_le_bytes(take(bytes)?).into()))
}

/// The key of a point's survey. `scope` stands for the server and all that it was asked with.
/// Passing points, such as position reports, share a few slots, so that they never push the day's orders out.
pub(super) fn cache_key(scope: u64, point_id: u64, is_passing: bool) -> u128 {
    const PASSING_SLOTS: u64 = 1021;
    let (scope, slot) = if is_passing { (!scope, point_id % PASSING_SLOTS) } else { (scope, point_id) };
    u128::from(scope) << 64 | u128::from(slot)
}

pub(super) fn now_unix_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64)
}
