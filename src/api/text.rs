//! Bytes as people's tools save them, turned into text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Why some bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the text is UTF-32, which is not supported; save it as UTF-8")]
    Utf32,
    #[error("the text is {encoding}, but damaged or cut short")]
    Damaged { encoding: &'static str },
    #[error("line {line} is not UTF-8 though other text is: the file mixes encodings or is cut short")]
    Mixed { line: usize },
    #[error("line {line} is neither UTF-8 nor Windows-1252, and its code page cannot be told; save the file as UTF-8")]
    OtherCodePage { line: usize },
    #[error("line {line} holds a zero byte: this is not a text file")]
    Binary { line: usize },
}

/// Decodes UTF-8, UTF-16 (either byte order) or Windows-1252, dropping a byte-order mark. Line ends stay as they are.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    if matches!(
        bytes,
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [_, 0, 0, 0, _, 0, 0, 0, ..] | [0, 0, 0, _, 0, 0, 0, _, ..]
    ) {
        return Err(DecodeError::Utf32);
    }
    let text = match Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0))) {
        Some((encoding, mark_length)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])
            .ok_or(DecodeError::Damaged { encoding: encoding.name() })?,
        None => match UTF_8.decode_without_bom_handling_and_without_replacement(bytes) {
            Some(text) => text,
            None => windows_1252(bytes)?,
        },
    };
    match text.find('\0') {
        Some(at) => Err(DecodeError::Binary { line: line_at(text.as_bytes(), at) }),
        None => Ok(text),
    }
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes[..offset.min(bytes.len())].iter().filter(|&&byte| byte == b'\n').count()
}

/// JSON, TOML and CSV open with much ASCII, whose high bytes are zero in UTF-16; other text has no zero at all.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(512)].chunks_exact(2);
    let zeros = |side: usize| units.clone().filter(|unit| unit[side] == 0 && unit[1 - side] != 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|&(_, side)| zeros(side) * 3 > units.len()).map(|found| found.0)
}

/// Any bytes decode as Windows-1252, so text that is plainly something else has to be told apart first.
fn windows_1252(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    let utf8_letters = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|letter| !letter.is_ascii());
    let strays = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    // No Western language has five accented letters in a row; other scripts have little else.
    let foreign = bytes.windows(5).position(|run| run.iter().all(|&byte| byte > 0xA0));
    // Windows-1252 spells a UTF-8 letter now and then by chance, as in `ß«`, but never one of its own.
    let has_own_letter = foreign.is_none() && utf8_letters.clone().any(|letter| letter <= 'ÿ');
    if has_own_letter || utf8_letters.count() > strays {
        return Err(DecodeError::Mixed { line: line_at(bytes, Encoding::utf8_valid_up_to(bytes)) });
    }
    if let Some(at) = foreign {
        return Err(DecodeError::OtherCodePage { line: line_at(bytes, at) });
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// Text that is safe for a terminal or a log: control characters, and those that reorder text, become escapes.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let escaped = |letter: char| format!("\\u{:04x}", u32::from(letter));
    Cow::Owned(
        text.chars().map(|letter| if is_unprintable(letter) { escaped(letter) } else { letter.into() }).collect(),
    )
}

fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "{\"label\": \"Café €5\"}\r\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{TEXT}");
            assert_eq!(decode(text.as_bytes()).unwrap(), TEXT);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&text.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(), TEXT);
            }
        }
        assert_eq!(decode(b"{\"label\": \"Caf\xE9 \x805\"}\r\n").unwrap(), TEXT);
        assert_eq!(decode(b"\xBBGru\xDF\xAB").unwrap(), "»Gruß«");
        assert_eq!(decode(b"").unwrap(), "");
    }

    #[test]
    fn what_cannot_be_read_for_sure_is_refused() {
        assert_eq!(decode(b"Caf\xC3\xA9\nCaf\xE9"), Err(DecodeError::Mixed { line: 2 }));
        assert_eq!(decode(b"Caf\xE9\nCaf\xC3\xA9"), Err(DecodeError::Mixed { line: 1 }));
        assert_eq!(decode(&["Москва\n".as_bytes(), b"\xD0"].concat()), Err(DecodeError::Mixed { line: 2 }));
        assert_eq!(decode(b"to\n\xCC\xEE\xF1\xEA\xE2\xE0"), Err(DecodeError::OtherCodePage { line: 2 }));
        assert_eq!(decode(b"\xFF\xFE{\0}"), Err(DecodeError::Damaged { encoding: "UTF-16LE" }));
        assert_eq!(decode(b"\xFF\xFE\0\0{\0\0\0"), Err(DecodeError::Utf32));
        assert_eq!(decode(b"a line of text\n\0\0\0\0"), Err(DecodeError::Binary { line: 2 }));
    }
}
