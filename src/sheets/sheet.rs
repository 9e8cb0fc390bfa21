//! Rows of cells as text, whatever file they came from.

use csv::StringRecord;

use super::Context;
use super::header;
use super::words::Subject;
use crate::api::json::ReadError;

/// Opens a cell that a workbook holds as a number, whose point is therefore a decimal one. No text has a zero.
pub const NUMBER_MARK: char = '\0';
/// How far down a header is looked for.
pub const HEADER_ROWS: usize = 50;

#[derive(Default)]
pub struct Sheet {
    pub name: String,
    pub is_hidden: bool,
    /// Those that hold anything, each with its line.
    pub rows: Vec<Result<(usize, StringRecord), ReadError>>,
    pub ends_early: bool,
}

pub struct FoundHeader {
    /// Its index among the rows.
    pub index: usize,
    pub subject: Subject,
    pub known_columns: usize,
}

impl Sheet {
    /// Of the rows that could be the header, the first with most known columns: a title may well be "Vehicle".
    pub fn find_header(&self, context: Context) -> Option<FoundHeader> {
        let candidates = self.rows.iter().take(HEADER_ROWS).enumerate().filter_map(|(index, row)| {
            let (subject, known_columns) = header::subject_of(&row.as_ref().ok()?.1, context)?;
            Some(FoundHeader { index, subject, known_columns })
        });
        candidates.min_by_key(|found| std::cmp::Reverse(found.known_columns))
    }
}

pub fn fault(line: usize, cause: impl Into<String>) -> ReadError {
    ReadError { line, field: String::new(), cause: cause.into() }
}

pub fn too_many_rows(line: usize, most_rows: usize) -> ReadError {
    fault(line, format!("a file may hold at most {most_rows} rows; split it"))
}
