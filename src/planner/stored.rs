//! A plan as bytes for the store. The field numbers are for good.

use prost::Message;
use prost::bytes::Bytes;

use super::format_1;
use super::part::Part;
use super::plan::{Change, Plan, Renewal, UnplannedList, Warning};
use crate::api::{Shared, pb};

const FRAME_FIELD: u32 = 15;
const UNPLANNED_FIELD: u32 = 16;
const PARTS_FIELD: u32 = 17;

/// The numbers that it leaves out are those of [`format_1`].
#[derive(Clone, PartialEq, Message)]
struct StoredPlan {
    #[prost(uint64, tag = "1")]
    version: u64,
    #[prost(int64, tag = "2")]
    time_s: i64,
    #[prost(uint64, tag = "3")]
    first_event: u64,
    #[prost(uint64, tag = "4")]
    last_event: u64,
    #[prost(message, repeated, tag = "8")]
    changes: Vec<Change>,
    #[prost(message, repeated, tag = "13")]
    warnings: Vec<Warning>,
    #[prost(message, required, tag = "14")]
    renewal: Renewal,
    #[prost(int64, tag = "18")]
    fair_share_s: i64,
    #[prost(message, optional, tag = "15")]
    frame: Option<Shared<pb::OptimizeToursRequest>>,
    #[prost(message, optional, tag = "16")]
    unplanned: Option<Shared<UnplannedList>>,
    #[prost(message, repeated, tag = "17")]
    parts: Vec<Part>,
}

impl Plan {
    /// Its bytes, in pieces. What it shares with the plan before is the same memory, at the same place in the list.
    pub fn to_chunks(&self) -> Vec<Bytes> {
        let Self { version, time_s, first_event, last_event, renewal, fair_share_s, .. } = *self;
        let (changes, warnings) = (self.changes.clone(), self.warnings.clone());
        let head = StoredPlan {
            version,
            time_s,
            first_event,
            last_event,
            renewal,
            fair_share_s,
            changes,
            warnings,
            ..Default::default()
        };
        let parts = self.parts.iter().map(|own| (PARTS_FIELD, own.part.encoded()));
        let fields = [(FRAME_FIELD, self.frame.encoded()), (UNPLANNED_FIELD, self.unplanned.encoded())];
        let mut chunks = vec![head.encode_to_vec().into()];
        for (number, body) in fields.into_iter().chain(parts) {
            // A field's key and its length are both varints. Wire type 2 is that of a message.
            let mut prefix = Vec::new();
            for value in [(number << 3 | 2) as usize, body.len()] {
                prost::encode_length_delimiter(value, &mut prefix).expect("a Vec grows");
            }
            chunks.extend([prefix.into(), body.clone()]);
        }
        chunks
    }

    /// Reads a plan of any format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Box<dyn std::error::Error>> {
        let stored = StoredPlan::decode(bytes)?;
        let StoredPlan { version, time_s, first_event, last_event, changes, warnings, renewal, fair_share_s, .. } =
            stored;
        let head = Self {
            version,
            time_s,
            first_event,
            last_event,
            changes,
            warnings,
            renewal,
            fair_share_s,
            ..Self::default()
        };
        let Some(frame) = stored.frame else { return format_1::read(bytes, head) };
        let parts = stored.parts.into_iter().map(Into::into).collect();
        Ok(Self { frame, unplanned: stored.unplanned.unwrap_or_default(), parts, ..head })
    }
}
