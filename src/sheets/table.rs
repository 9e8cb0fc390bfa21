//! Finds a table's delimiter and header, and cuts the rest into rows.

use csv::StringRecord;

use super::Context;
use super::header::{Header, Subject};
use super::row::Row;
use crate::api::json::ReadError;
use crate::api::table::{DELIMITERS, rows};

/// How far down a header is looked for.
const MOST_TITLE_BYTES: usize = 64 << 10;
const MOST_LINE_BYTES: usize = 64 << 10;
/// Stands alone on a line after the text, where only an open quote can swallow it. Decoded text has no zero.
const END_MARK: &str = "\0";

pub struct Table {
    pub header: Header,
    pub ends_early: bool,
    records: Vec<Result<(usize, StringRecord), ReadError>>,
}

impl Table {
    pub fn read(text: &str, context: Context, most_rows: usize) -> Result<Self, ReadError> {
        let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
        if let Some(index) = text.lines().position(|line| line.len() > MOST_LINE_BYTES) {
            return Err(fault(index + 1, format!("the line is longer than {MOST_LINE_BYTES} bytes")));
        }
        let (delimiter, header_line, headings, subject) = find_header(&text)?;
        let mut header = Header::new(subject, header_line, &headings, context)?;
        let lacks_line_end = !text.ends_with('\n');
        text.extend(["\n", END_MARK]);

        let (mut records, mut ends_early) = (Vec::new(), false);
        let mut body = rows(&text, delimiter).filter(|(line, _)| *line > header_line).peekable();
        while let Some((line, record)) = body.next() {
            if body.peek().is_none() {
                if &record[0] != END_MARK {
                    ends_early = true;
                    records.push(Err(fault(line, "a quote opens in this row and is never closed")));
                }
                break;
            }
            if records.len() == most_rows {
                return Err(fault(line, format!("a file may hold at most {most_rows} rows; split it")));
            }
            let is_last = body.peek().is_some_and(|(_, next)| &next[0] == END_MARK);
            if is_last && lacks_line_end && record.len() < header.width() {
                ends_early = true;
                records.push(Err(fault(line, "the file ends in the middle of this row")));
            } else if record != headings {
                // Joined exports repeat their header.
                records.push(check_shape(&record, &header, delimiter, line).map(|()| (line, record)));
            }
        }
        if records.is_empty() {
            header.warnings.push(format!("line {header_line}: there are no rows under the header"));
        }
        Ok(Self { header, ends_early, records })
    }

    pub fn rows<'a>(&'a self, context: Context<'a>) -> impl Iterator<Item = Result<Row<'a>, ReadError>> {
        self.records.iter().map(move |record| {
            let (line, cells) = record.as_ref().map_err(Clone::clone)?;
            Ok(Row { line: *line, cells, header: &self.header, context })
        })
    }
}

/// Of the rows that could be the header, the one with most known columns: a title may well be "Vehicle".
fn find_header(text: &str) -> Result<(u8, usize, StringRecord, Subject), ReadError> {
    let top = &text[..text.floor_char_boundary(MOST_TITLE_BYTES)];
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        rows(top, delimiter).take(50).filter_map(move |(line, record)| {
            let (subject, known) = Subject::of(&record)?;
            Some((known, (delimiter, line, record, subject)))
        })
    });
    let best = candidates.min_by_key(|(known, found)| (std::cmp::Reverse(*known), found.1));
    best.map(|(_, found)| found).ok_or_else(|| {
        let cause = "no header row found; orders need the columns order, latitude and longitude (or place id, or tag), \
                     visits need order, vehicle and completed at, and a fleet needs vehicle and one more of its columns";
        fault(1, cause)
    })
}

fn check_shape(record: &StringRecord, header: &Header, delimiter: u8, line: usize) -> Result<(), ReadError> {
    let is_long = record.iter().skip(header.width()).any(|cell| !cell.is_empty());
    // Where commas delimit, an unquoted decimal comma shifts every later cell, even if the last one is empty.
    if is_long || delimiter == b',' && record.len() > header.width() {
        let (found, expected, delimiter) = (record.len(), header.width(), char::from(delimiter));
        let cause =
            format!("{found} cells, but the header has {expected}; put quotes around a value with {delimiter:?}");
        return Err(fault(line, cause));
    }
    let holds_a_row = |cell: &str| {
        cell.contains('\n') && cell.bytes().filter(|&byte| byte == delimiter).count() + 1 >= header.width()
    };
    match record.iter().position(holds_a_row) {
        Some(at) => {
            let cause = "a quote opens here and closes only in a later row".to_owned();
            Err(ReadError { line, field: header.heading(at).to_owned(), cause })
        }
        None => Ok(()),
    }
}

fn fault(line: usize, cause: impl Into<String>) -> ReadError {
    ReadError { line, field: String::new(), cause: cause.into() }
}
