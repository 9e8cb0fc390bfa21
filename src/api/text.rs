//! Bytes as people's tools save them, turned into text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};

use super::code_page;

/// Why some bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the text is UTF-32, which is not supported; save it as UTF-8")]
    Utf32,
    #[error("the text is {encoding}, but damaged or cut short")]
    Damaged { encoding: &'static str },
    #[error("line {line} is not UTF-8 though other text is: the file mixes encodings or is cut short")]
    Mixed { line: usize },
    #[error(
        "line {line} is not UTF-8, and its code page cannot be told; save the file as UTF-8, or set inbox.encoding"
    )]
    OtherCodePage { line: usize },
    #[error("line {line} holds a zero byte: this is not a text file")]
    Binary { line: usize },
}

/// A code page by its name, as in `cp949` or `windows-1250`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct CodePage(&'static Encoding);

impl TryFrom<String> for CodePage {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let name = name.to_lowercase();
        let aliases = [("cp949", "euc-kr"), ("cp932", "shift_jis"), ("cp936", "gbk"), ("cp950", "big5")];
        let label = aliases.into_iter().find(|(alias, _)| *alias == name).map_or(&*name, |(_, label)| label);
        Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self)
            .ok_or("expected a code page such as \"cp949\" or \"windows-1250\"")
    }
}

impl From<CodePage> for String {
    fn from(CodePage(encoding): CodePage) -> Self {
        encoding.name().replace("EUC-KR", "cp949").to_lowercase()
    }
}

/// Decodes UTF-8, UTF-16 (either byte order) or a code page, dropping a byte-order mark. Line ends stay as they are.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    decode_with(bytes, None, &|_| false).map(|(text, _)| text)
}

/// What is not Unicode is in the `given` code page. Without one, this also gives its guess, for which words that
/// `is_known` are proof.
pub fn decode_with<'a>(
    bytes: &'a [u8],
    given: Option<CodePage>,
    is_known: &dyn Fn(&str) -> bool,
) -> Result<(Cow<'a, str>, Option<CodePage>), DecodeError> {
    let mut guess = None;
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
            None => {
                let encoding = code_page_of(bytes, given, is_known)?;
                guess = given.is_none().then_some(CodePage(encoding));
                let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
                text.ok_or(DecodeError::Damaged { encoding: encoding.name() })?
            }
        },
    };
    match text.find('\0') {
        Some(at) => Err(DecodeError::Binary { line: line_at(text.as_bytes(), at) }),
        None => Ok((text, guess)),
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

/// Most code pages decode any bytes, so UTF-8 with a few strays has to be told apart first.
fn code_page_of(
    bytes: &[u8],
    given: Option<CodePage>,
    is_known: &dyn Fn(&str) -> bool,
) -> Result<&'static Encoding, DecodeError> {
    let mut utf8_letters =
        bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|letter| !letter.is_ascii());
    let (count, strays) =
        (utf8_letters.clone().count(), bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count());
    let (found, line) = (
        given.map(|own| own.0).or_else(|| code_page::detect(bytes, is_known)),
        line_at(bytes, Encoding::utf8_valid_up_to(bytes)),
    );
    // Latin text spells a UTF-8 letter now and then by chance, as in `ß«`, but never one of its own. Other scripts often do.
    let is_latin = given.is_none() && found.is_none_or(|own| !code_page::SCRIPTS.contains(&own));
    let has_foreign_word = || bytes.windows(5).any(|run| run.iter().all(|&byte| byte > 0xA0));
    if count > 3 * strays
        || (is_latin && (count > strays || (utf8_letters.any(|letter| letter <= 'ÿ') && !has_foreign_word())))
    {
        return Err(DecodeError::Mixed { line });
    }
    found.ok_or(DecodeError::OtherCodePage { line })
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
        assert_eq!(decode(b"to\n\xC1\xE8\xDE\xED\xE1"), Err(DecodeError::OtherCodePage { line: 2 }));
        let greek = CodePage::try_from("windows-1253".to_owned()).ok();
        assert_eq!(decode_with(b"\xC1\xE8\xDE\xED\xE1", greek, &|_| false), Ok(("Αθήνα".into(), None)));
        assert_eq!(decode(b"\xFF\xFE{\0}"), Err(DecodeError::Damaged { encoding: "UTF-16LE" }));
        assert_eq!(decode(b"\xFF\xFE\0\0{\0\0\0"), Err(DecodeError::Utf32));
        assert_eq!(decode(b"a line of text\n\0\0\0\0"), Err(DecodeError::Binary { line: 2 }));
    }
}
