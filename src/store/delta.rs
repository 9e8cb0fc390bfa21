//! A plan's bytes as the difference from the version before, so that an event writes only what it changed.
//!
//! Cuts depend on the bytes around them alone, so an untouched route is cut the same wherever it has moved to.

use std::collections::HashMap;

use fastcdc::v2020::{AVERAGE_MIN, FastCDC, MAXIMUM_MIN, MINIMUM_MIN};

use super::record::Piece;
use super::{Error, Result};

/// No plan is as large; a damaged record could ask for any size.
const MAX_PLAN_BYTES: usize = 1 << 30;

/// Bytes with their cuts.
#[derive(Default)]
pub struct Chunked {
    pub bytes: Vec<u8>,
    /// Hash, start and end of each chunk, in order.
    chunks: Vec<(u64, usize, usize)>,
}

impl Chunked {
    pub fn new(bytes: Vec<u8>) -> Self {
        let chunks = FastCDC::new(&bytes, MINIMUM_MIN, AVERAGE_MIN, MAXIMUM_MIN);
        let chunks = chunks.map(|chunk| (chunk.hash, chunk.offset, chunk.offset + chunk.length)).collect();
        Self { bytes, chunks }
    }

    /// The pieces that make these bytes from `base`.
    pub fn difference_from(&self, base: &Self) -> Vec<Piece<'_>> {
        let starts: HashMap<_, _> =
            base.chunks.iter().map(|&(hash, start, end)| ((hash, end - start), start)).collect();
        let mut pieces = Vec::new();
        for &(hash, start, end) in &self.chunks {
            let chunk = &self.bytes[start..end];
            let is_at = |&at: &usize| base.bytes.get(at..at + chunk.len()) == Some(chunk);
            match pieces.last_mut() {
                Some(Piece::Kept { end, .. }) if is_at(end) => *end += chunk.len(),
                last => match (starts.get(&(hash, chunk.len())).copied().filter(is_at), last) {
                    (Some(at), _) => pieces.push(Piece::Kept { start: at, end: at + chunk.len() }),
                    (None, Some(Piece::New(run))) => *run = &self.bytes[start - run.len()..end],
                    (None, _) => pieces.push(Piece::New(chunk)),
                },
            }
        }
        pieces
    }
}

pub fn assemble(base: &[u8], pieces: &[Piece]) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(base.len());
    for piece in pieces {
        let stretch = match *piece {
            Piece::New(stretch) => Some(stretch),
            Piece::Kept { start, end } => base.get(start..end),
        };
        let stretch = stretch.filter(|stretch| bytes.len() + stretch.len() <= MAX_PLAN_BYTES);
        bytes.extend(stretch.ok_or_else(|| Error::Damaged("a plan does not fit the version before it".to_owned()))?);
    }
    Ok(bytes)
}
