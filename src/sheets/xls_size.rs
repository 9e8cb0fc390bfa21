//! What the sheets of an `.xls` file come to once read.
//!
//! A cell may name a shared text by number, and the reader gives each such cell a copy before we see any of them.
//! The record layouts are those of Microsoft's [MS-XLS].

use std::io::{self, Cursor, Read};

const END: u16 = 0x0A;
const CONTINUE: u16 = 0x3C;
const SHEET: u16 = 0x85;
const SHARED_TEXTS: u16 = 0xFC;
const SHARED_TEXT_CELL: u16 = 0xFD;

/// Whether all sheets' records and texts are within `most_bytes`. A damaged record is left for the reader to name.
pub fn is_within(file: &[u8], most_bytes: usize) -> io::Result<bool> {
    let (mut file, mut book) = (cfb::CompoundFile::open(Cursor::new(file))?, Vec::new());
    file.open_stream("Workbook").or_else(|_| file.open_stream("Book"))?.read_to_end(&mut book)?;
    let (mut globals, mut sheet_offsets, mut text_bytes) = (records(&book).peekable(), Vec::new(), Vec::new());
    while let Some((kind, body)) = globals.next() {
        if kind == SHEET {
            sheet_offsets.extend(number_at::<4>(body, 0));
        } else if kind == SHARED_TEXTS {
            let later = std::iter::from_fn(|| Some(globals.next_if(|next| next.0 == CONTINUE)?.1));
            let mut texts = Texts { piece: body.get(8..).unwrap_or_default(), later };
            text_bytes = std::iter::from_fn(|| texts.next_length()).collect();
        }
    }
    let cells = sheet_offsets.iter().flat_map(|&offset| records(book.get(offset..).unwrap_or_default()));
    let mut sizes = cells.map(|(kind, body)| {
        let text = number_at::<4>(body, 6).filter(|_| kind == SHARED_TEXT_CELL);
        4 + body.len() + text.and_then(|index| text_bytes.get(index)).unwrap_or(&0)
    });
    Ok(sizes.try_fold(most_bytes, usize::checked_sub).is_some())
}

/// The kind and body of each record, up to the end of one sheet or of what all sheets share.
fn records(mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (kind, length) = (number_at::<2>(bytes, 0)? as u16, number_at::<2>(bytes, 2)?);
        let body = &bytes.split_off(..4 + length)?[4..];
        (kind != END).then_some((kind, body))
    })
}

fn number_at<const BYTES: usize>(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(bytes.get(offset..offset + BYTES)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// The shared texts, which run on from one record into the next.
struct Texts<'a, I> {
    piece: &'a [u8],
    later: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Texts<'a, I> {
    /// The bytes of the next text's letters.
    fn next_length(&mut self) -> Option<usize> {
        while self.piece.is_empty() {
            self.piece = self.later.next()?;
        }
        let (mut letters, mut flags, mut length) = (self.number::<2>()?, self.number::<1>()?, 0);
        let format_bytes = if flags & 8 == 0 { 0 } else { 4 * self.number::<2>()? };
        let mut skipped = format_bytes + if flags & 4 == 0 { 0 } else { self.number::<4>()? };
        loop {
            let width = 1 + (flags & 1);
            let here = letters.min(self.piece.len() / width);
            (self.piece, letters, length) = (&self.piece[here * width..], letters - here, length + here * width);
            if letters == 0 {
                break;
            }
            // Each record says anew how wide its letters are.
            self.piece = self.later.next()?;
            flags = self.number::<1>()?;
        }
        while skipped > self.piece.len() {
            skipped -= self.piece.len();
            self.piece = self.later.next()?;
        }
        self.piece = &self.piece[skipped..];
        Some(length)
    }

    fn number<const BYTES: usize>(&mut self) -> Option<usize> {
        number_at::<BYTES>(self.piece.split_off(..BYTES)?, 0)
    }
}
