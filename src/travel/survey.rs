//! What a router said about one point, and its bytes in the cache.

use super::{Cell, RoadProfile};

/// The legs between one point and the points that were known before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    pub point_id: u64,
    pub fetched_unix_ms: u64,
    /// The profile that the server followed, which may avoid less than was asked.
    pub followed: RoadProfile,
    pub away: Away,
    pub links: Vec<Link>,
}

/// How far a point is from the roads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Away {
    pub road_meters: f32,
    /// From where its legs end, if that is not on its own road because that is cut off. Else zero.
    pub network_meters: f32,
}

/// Both legs between a surveyed point and another.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Link {
    pub other_id: u64,
    pub there: Cell,
    pub back: Cell,
}

/// Layout 1 lacks [`Away::network_meters`].
const LAYOUT_VERSION: u8 = 2;
const LINK_BYTES: usize = 24;

impl Survey {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![LAYOUT_VERSION, self.followed.bits()];
        bytes.extend(self.point_id.to_le_bytes());
        bytes.extend(self.fetched_unix_ms.to_le_bytes());
        bytes.extend([self.away.road_meters, self.away.network_meters].map(f32::to_le_bytes).as_flattened());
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
        let [layout @ 1..=LAYOUT_VERSION, followed] = take(bytes)? else { return None };
        let point_id = u64::from_le_bytes(take(bytes)?);
        let fetched_unix_ms = u64::from_le_bytes(take(bytes)?);
        let road_meters = f32::from_le_bytes(take(bytes)?);
        let away =
            Away { road_meters, network_meters: if layout > 1 { f32::from_le_bytes(take(bytes)?) } else { 0.0 } };
        let mut links = Vec::with_capacity(bytes.len() / LINK_BYTES);
        while !bytes.is_empty() {
            let other_id = u64::from_le_bytes(take(bytes)?);
            links.push(Link { other_id, there: take_cell(bytes)?, back: take_cell(bytes)? });
        }
        Some(Self { point_id, fetched_unix_ms, followed: RoadProfile::from_bits(followed), away, links })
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
