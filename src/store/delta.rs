//! A plan's bytes as the difference from the version before, so that an event writes only what it changed.
//!
//! Two kinds of change are common: a route grows, which moves all that follows it, and an index or a time changes in
//! every visit, which moves nothing. So a match is looked for where the last one would have gone on, then anywhere.

use prost::bytes::Bytes;

use super::record::Piece;
use super::{Error, Result};

/// No plan is as large; a damaged record could ask for any size.
const MAX_PLAN_BYTES: usize = 1 << 30;
/// The base is indexed at every multiple of this, by that many bytes.
const ANCHOR_BYTES: usize = 32;
/// The shortest match that is worth a piece.
const RESUME_BYTES: usize = 8;

/// The pieces that make one list of chunks from another. Each chunk is compared only with the one at its place.
pub fn of_chunks<'a>(chunks: &'a [Bytes], bases: &[Bytes]) -> Vec<Piece<'a>> {
    let mut pieces: Vec<Piece> = Vec::new();
    // Both count from the start of all bases: where the present base begins, and where the last piece ended.
    let (mut base_start, mut done) = (0, 0);
    for (index, chunk) in chunks.iter().enumerate() {
        let base = bases.get(index).map_or(&[][..], |base| base);
        let is_same = std::ptr::eq(&**chunk, base) || chunk == base;
        match pieces.last_mut() {
            Some(last) if is_same && done == base_start => {
                (last.kept, done) = (last.kept + base.len(), done + base.len() as i64)
            }
            _ => {
                let mut own =
                    if is_same { vec![Piece { new: &[], jump: 0, kept: base.len() }] } else { difference(chunk, base) };
                own[0].jump += base_start - done;
                done += own.iter().map(|piece| piece.jump + piece.kept as i64).sum::<i64>();
                pieces.append(&mut own);
            }
        }
        base_start += base.len() as i64;
    }
    pieces
}

/// The pieces that make `bytes` from `base`.
pub fn difference<'a>(bytes: &'a [u8], base: &[u8]) -> Vec<Piece<'a>> {
    let anchors = Anchors::of(base);
    // Up to `done`, `bytes` is in pieces; the last of them ended at `base_done` in the base.
    let (mut pieces, mut done, mut base_done, mut at) = (Vec::new(), 0, 0, 0);
    while at < bytes.len() {
        let length_from = |from: usize| shared_length(&bytes[at..], base.get(from..).unwrap_or_default());
        let found = |from: usize, least: usize| Some((from, length_from(from))).filter(|&(_, length)| length >= least);
        let resumed = found(base_done + at - done, RESUME_BYTES);
        // Visits resemble each other, so a short match may be with the wrong one.
        let anchored = anchors.find(&bytes[at..]).and_then(|from| found(from, ANCHOR_BYTES));
        let Some((from, length)) = anchored.into_iter().chain(resumed).max_by_key(|&(_, length)| length) else {
            at += 1;
            continue;
        };
        let before = bytes[done..at].iter().rev().zip(base[..from].iter().rev()).take_while(|(a, b)| a == b).count();
        let (new, jump) = (&bytes[done..at - before], (from - before) as i64 - base_done as i64);
        pieces.push(Piece { new, jump, kept: before + length });
        (at, done, base_done) = (at + length, at + length, from + length);
    }
    pieces.push(Piece { new: &bytes[done..], jump: 0, kept: 0 });
    pieces
}

pub fn assemble(base: &[u8], pieces: &[Piece]) -> Result<Vec<u8>> {
    let (mut bytes, mut at) = (Vec::with_capacity(base.len()), 0_usize);
    let mut append = |piece: &Piece| {
        let from = at.checked_add_signed(piece.jump.try_into().ok()?)?;
        at = from.checked_add(piece.kept)?;
        bytes.extend_from_slice(piece.new);
        bytes.extend_from_slice(base.get(from..at)?);
        (bytes.len() <= MAX_PLAN_BYTES).then_some(())
    };
    let is_sound = pieces.iter().try_for_each(&mut append).is_some();
    is_sound.then_some(bytes).ok_or_else(|| Error::Damaged("a plan does not fit the version before it".to_owned()))
}

fn shared_length(a: &[u8], b: &[u8]) -> usize {
    let blocks = a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0).take_while(|(a, b)| a == b).count() * 16;
    blocks + a[blocks..].iter().zip(&b[blocks..]).take_while(|(a, b)| a == b).count()
}

/// By hash, the last place in the base whose bytes have it. A wrong answer costs only room, since it is compared.
struct Anchors(Vec<u32>);

impl Anchors {
    fn of(base: &[u8]) -> Self {
        let mut anchors = Self(vec![0; (base.len() / ANCHOR_BYTES * 2).next_power_of_two()]);
        for (index, anchor) in base.as_chunks().0.iter().enumerate() {
            let slot = anchors.slot(anchor);
            anchors.0[slot] = index as u32;
        }
        anchors
    }

    fn find(&self, bytes: &[u8]) -> Option<usize> {
        Some(self.0[self.slot(bytes.first_chunk()?)] as usize * ANCHOR_BYTES)
    }

    fn slot(&self, anchor: &[u8; ANCHOR_BYTES]) -> usize {
        let mix = |hash: u64, word: &[u8; 8]| {
            (hash ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
        };
        anchor.as_chunks().0.iter().fold(0, mix) as usize & (self.0.len() - 1)
    }
}
