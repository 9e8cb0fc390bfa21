//! Finds a text's delimiter, and cuts it into rows from its header on.

use csv::StringRecord;

use super::sheet::{HEADER_ROWS, Sheet, fault, too_many_rows};
use super::words::Subject;
use super::{Context, NO_HEADER};
use crate::api::json::ReadError;
use crate::api::table::{DELIMITERS, rows, with_plain_line_ends};

const MOST_TITLE_BYTES: usize = 64 << 10;
const MOST_LINE_BYTES: usize = 64 << 10;
/// Stands alone on a line after the text, where only an open quote can swallow it. Decoded text has no zero.
const END_MARK: &str = "\0";

pub fn read(text: &str, context: Context) -> Result<Sheet, ReadError> {
    let mut text = with_plain_line_ends(text);
    if text.trim_start().starts_with('<') {
        return Err(fault(1, "this is a web page or XML, whatever its name says; open it and save it as .xlsx or CSV"));
    }
    if let Some(index) = text.lines().position(|line| line.len() > MOST_LINE_BYTES) {
        return Err(fault(index + 1, format!("the line is longer than {MOST_LINE_BYTES} bytes")));
    }
    let top = &text[..text.floor_char_boundary(MOST_TITLE_BYTES)];
    let candidates = DELIMITERS.into_iter().filter_map(|delimiter| {
        let mut sheet = Sheet { rows: rows(top, delimiter).take(HEADER_ROWS).map(Ok).collect(), ..Sheet::default() };
        let found = sheet.find_header(context)?;
        Some((delimiter, sheet.rows.swap_remove(found.index).ok()?, found))
    });
    let best = candidates.min_by_key(|(_, (line, _), found)| (std::cmp::Reverse(found.known_columns), *line));
    let (delimiter, (header_line, headings), found) = best.ok_or_else(|| fault(1, NO_HEADER))?;
    let lacks_line_end = !text.ends_with('\n');
    text.extend(["\n", END_MARK]);

    // Google's own sample has rows with an empty cell too many.
    let is_strict = delimiter == b',' && !matches!(found.subject, Subject::GoogleOrders | Subject::GoogleFleet);
    let mut sheet = Sheet { rows: vec![Ok((header_line, headings.clone()))], ..Sheet::default() };
    let mut body = rows(&text, delimiter).filter(|(line, _)| *line > header_line).peekable();
    while let Some((line, record)) = body.next() {
        let Some((_, next)) = body.peek() else {
            if &record[0] != END_MARK {
                sheet.ends_early = true;
                sheet.rows.push(Err(fault(line, "a quote opens in this row and is never closed")));
            }
            break;
        };
        if sheet.rows.len() > context.most_rows {
            return Err(too_many_rows(line, context.most_rows));
        }
        sheet.ends_early = &next[0] == END_MARK && lacks_line_end && record.len() < headings.len();
        sheet.rows.push(match sheet.ends_early {
            true => Err(fault(line, "the file ends in the middle of this row")),
            false => check_shape(&record, &headings, delimiter, is_strict, line).map(|()| (line, record)),
        });
    }
    Ok(sheet)
}

/// Where commas delimit, an unquoted decimal comma shifts every later cell, even if the last one is empty.
fn check_shape(
    record: &StringRecord,
    headings: &StringRecord,
    delimiter: u8,
    is_strict: bool,
    line: usize,
) -> Result<(), ReadError> {
    let (found, expected) = (record.len(), headings.len());
    if record.iter().skip(expected).any(|cell| is_strict || !cell.is_empty()) {
        let delimiter = char::from(delimiter);
        let cause =
            format!("{found} cells, but the header has {expected}; put quotes around a value with {delimiter:?}");
        return Err(fault(line, cause));
    }
    let holds_a_row =
        |cell: &str| cell.contains('\n') && cell.bytes().filter(|&byte| byte == delimiter).count() + 1 >= expected;
    match record.iter().position(holds_a_row) {
        Some(at) => {
            let cause = "a quote opens here and closes only in a later row".to_owned();
            Err(ReadError { line, field: headings[at].to_owned(), cause })
        }
        None => Ok(()),
    }
}
