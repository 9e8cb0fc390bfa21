//! What every reader and writer of CSV shares.

use std::borrow::Cow;

pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// A spreadsheet runs a cell that opens with one of these as a formula.
const FORMULA_OPENERS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// With `\n` for every kind of line end, and without the mark that old programs end a file with.
pub fn with_plain_line_ends(text: &str) -> String {
    let text = text.trim_end_matches('\u{1a}').replace("\r\r\n", "\n").replace("\r\n", "\n");
    // Beside ordinary line ends, the others are breaks within a cell.
    if text.contains(['\n', '\r']) {
        text.replace('\r', "\n")
    } else {
        text.replace(['\u{85}', '\u{2028}', '\u{2029}'], "\n")
    }
}

/// The rows that hold anything, with their line numbers.
pub fn rows(csv_text: &str, delimiter: u8) -> impl Iterator<Item = (usize, csv::StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // Text in memory, with rows of any length, cannot fail to be read.
    let records = builder.from_reader(csv_text.as_bytes()).into_records().flatten();
    records.filter(|row| row.iter().any(|field| !field.is_empty())).map(|row| {
        // A record's position is where the one before it ended, ahead of any blank lines.
        let (line, byte) = row.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let blank = csv_text.as_bytes()[byte..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n'));
        (line + blank.filter(|&&byte| byte == b'\n').count(), row)
    })
}

/// A heading without its letter case, spaces and punctuation.
pub fn plain(heading: &str) -> String {
    heading.replace(|letter: char| !letter.is_alphanumeric(), "").to_lowercase()
}

/// The text as a cell that a spreadsheet shows and does not run.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if text.trim_start().starts_with(FORMULA_OPENERS) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`guarded`], the `="007"` that keeps leading zeros, and quotes that follow a space.
pub fn unguarded(cell: &str) -> &str {
    let in_quotes = cell.strip_prefix("=\"").or(cell.strip_prefix('"')).and_then(|rest| rest.strip_suffix('"'));
    let behind_guard = || cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_OPENERS));
    in_quotes.filter(|inner| !inner.contains('"')).or_else(behind_guard).unwrap_or(cell)
}
