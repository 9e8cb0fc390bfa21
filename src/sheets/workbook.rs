//! The sheets of an `.xlsx`, `.xls` or `.ods` file, within bounds on what a small file can unpack to.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{Cursor, Read};

use calamine::{
    Data, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx, XlsxError,
};
use csv::StringRecord;
use zip::ZipArchive;
use zip::result::ZipError;

use super::sheet::{HEADER_ROWS, NUMBER_MARK, Sheet, fault, too_many_rows};
use super::{ods, xls_size};
use crate::api::json::ReadError;

const ZIP_MARK: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE_MARK: &[u8] = b"\xD0\xCF\x11\xE0";
/// Of the parts that are read as a stream, and of those that are held whole.
const MOST_UNPACKED_BYTES: u64 = 256 << 20;
const MOST_HELD_BYTES: u64 = 48 << 20;
/// No text or tag in a workbook's XML is longer.
const MOST_TEXT_BYTES: u64 = 1 << 20;
/// The cells of all sheets, each counted as its text and so many bytes more.
const MOST_CELL_BYTES: usize = 96 << 20;
const BYTES_PER_CELL: usize = 8;
/// An `.xls` file is read whole, with every empty cell between those that hold something.
const MOST_XLS_CELLS: usize = 4_000_000;
pub const LOCKED: &str = "the workbook is locked by a password; save a copy without one";

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP_MARK) || bytes.starts_with(COMPOUND_FILE_MARK)
}

pub fn read(bytes: &[u8], most_rows: usize) -> Result<Vec<Sheet>, ReadError> {
    let mut sheets = Sheets { all: Vec::new(), most_rows, rows: 0, bytes: 0 };
    if bytes.starts_with(COMPOUND_FILE_MARK) {
        read_xls(bytes, &mut sheets)?;
    } else {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        check_size(&mut zip)?;
        if zip.index_for_name(ods::CONTENT).is_some() {
            ods::read(zip, &mut sheets)
        } else {
            read_xlsx(bytes, &mut sheets)
        }?;
    }
    Ok(sheets.all)
}

pub fn damaged(error: impl Display) -> ReadError {
    let cause: String = error.to_string().chars().take(200).collect();
    fault(1, format!("the workbook is damaged or cut short, or is none ({cause}); save it again as .xlsx"))
}

fn too_large(most_bytes: u64) -> ReadError {
    fault(1, format!("the workbook unpacks to more than {} MiB; split it, or save the sheet as CSV", most_bytes >> 20))
}

/// Unpacks all that may be read, since the sizes that a zip states need not be true.
fn check_size(zip: &mut ZipArchive<Cursor<&[u8]>>) -> Result<(), ReadError> {
    let (mut totals, mut piece) = ([0, 0], Vec::new());
    for index in 0..zip.len() {
        let mut part = zip.by_index(index).map_err(|error| match error {
            ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => fault(1, LOCKED),
            error => damaged(error),
        })?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase();
        let is_streamed = name == ods::CONTENT
            || ["worksheets/", "media/", "pictures/", "pivotcache/", "calcchain"].iter().any(|own| name.contains(own));
        let (total, most_bytes) =
            (&mut totals[usize::from(is_streamed)], if is_streamed { MOST_UNPACKED_BYTES } else { MOST_HELD_BYTES });
        if part.size().saturating_add(*total) > most_bytes {
            return Err(too_large(most_bytes));
        }
        while (&mut part).take(MOST_TEXT_BYTES).read_to_end(&mut piece).map_err(damaged)? > 0 {
            *total += piece.len() as u64;
            if *total > most_bytes {
                return Err(too_large(most_bytes));
            } else if name.ends_with(".xml") && piece.len() as u64 == MOST_TEXT_BYTES && !piece.contains(&b'<') {
                return Err(damaged("it has a text of over 1 MiB"));
            }
            piece.clear();
        }
    }
    Ok(())
}

/// Takes cells in the order in which they are read, and keeps count.
pub struct Sheets {
    all: Vec<Sheet>,
    most_rows: usize,
    rows: usize,
    bytes: usize,
}

impl Sheets {
    pub fn begin(&mut self, name: &str, is_hidden: bool) {
        self.all.push(Sheet { name: name.into(), is_hidden, ..Sheet::default() });
    }

    /// Rows and columns count from 0.
    pub fn put(&mut self, row: usize, column: usize, text: &str) -> Result<(), ReadError> {
        let (line, text, titles) = (row.saturating_add(1), text.trim(), HEADER_ROWS * self.all.len().min(20));
        let Some(Sheet { rows, .. }) = self.all.last_mut().filter(|_| !text.is_empty()) else { return Ok(()) };
        let last = rows.last().and_then(|last| last.as_ref().ok());
        if last.is_some_and(|(own, cells)| (*own, cells.len()) > (line, column)) {
            return Err(damaged("its cells are out of order"));
        } else if last.is_none_or(|(own, _)| *own < line) {
            let like = last.map_or((0, 0), |(_, cells)| (cells.as_slice().len().min(256), cells.len().min(32)));
            rows.push(Ok((line, StringRecord::with_capacity(like.0, like.1))));
            self.rows += 1;
        }
        let Some(Ok((_, cells))) = rows.last_mut() else { return Ok(()) };
        self.bytes = (column - cells.len())
            .saturating_add(1)
            .saturating_mul(BYTES_PER_CELL)
            .saturating_add(self.bytes + text.len());
        if self.rows > self.most_rows + titles {
            return Err(too_many_rows(line, self.most_rows));
        } else if self.bytes > MOST_CELL_BYTES {
            return Err(too_large(MOST_CELL_BYTES as u64));
        }
        (cells.len()..column).for_each(|_| cells.push_field(""));
        cells.push_field(text);
        Ok(())
    }
}

fn read_xlsx(bytes: &[u8], sheets: &mut Sheets) -> Result<(), ReadError> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    for sheet in book.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        sheets.begin(&sheet.name, sheet.visible != SheetVisible::Visible);
        let mut cells = book.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let text = match cell.value {
                // Some programs save formulas without their results, and such a cell must not pass for an empty one.
                DataRef::Empty if cell.formula.is_some() => "#formula without a result".into(),
                DataRef::SharedString(text) if !text.contains(NUMBER_MARK) => Cow::Borrowed(text),
                value => text_of(value.into()).into(),
            };
            sheets.put(cell.pos.0 as usize, cell.pos.1 as usize, &text)?;
        }
    }
    Ok(())
}

fn read_xls(bytes: &[u8], sheets: &mut Sheets) -> Result<(), ReadError> {
    if matches!(Xlsx::new(Cursor::new(bytes)), Err(XlsxError::Password)) {
        return Err(fault(1, LOCKED));
    } else if bytes.len() as u64 > MOST_HELD_BYTES {
        return Err(too_large(MOST_HELD_BYTES));
    } else if !xls_size::is_within(bytes, MOST_CELL_BYTES).map_err(damaged)? {
        return Err(too_large(MOST_CELL_BYTES as u64));
    }
    let mut options = XlsOptions::default();
    options.max_cells = MOST_XLS_CELLS;
    let mut book = Xls::new_with_options(Cursor::new(bytes), options).map_err(|error| match error {
        XlsError::Password => fault(1, LOCKED),
        XlsError::CellLimitExceeded { .. } => {
            fault(1, format!("its sheets span more than {MOST_XLS_CELLS} cells; save it as .xlsx"))
        }
        error => damaged(error),
    })?;
    for sheet in book.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        sheets.begin(&sheet.name, sheet.visible != SheetVisible::Visible);
        let range = book.worksheet_range(&sheet.name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, value)| {
            sheets.put(top as usize + row, left as usize + column, &text_of(value.clone()))
        })?;
    }
    Ok(())
}

fn text_of(value: Data) -> String {
    match value {
        // Whole numbers are much quicker to write as such.
        Data::Float(number) if f64::from(number as i32) == number => format!("{NUMBER_MARK}{}", number as i32),
        Data::Int(_) | Data::Float(_) => format!("{NUMBER_MARK}{value}"),
        Data::DateTime(moment) => moment_text(&moment),
        Data::String(text) if text.contains(NUMBER_MARK) => text.replace(NUMBER_MARK, ""),
        Data::String(text) => text,
        other => other.to_string(),
    }
}

/// A date, a date with its time, or a time. Up to two days, a value is a time of day or a length of time.
fn moment_text(moment: &ExcelDateTime) -> String {
    let seconds = (moment.as_f64() * 86_400.0).round();
    if !(0.0..1e11).contains(&seconds) {
        return moment.as_f64().to_string();
    }
    let clock = |seconds: i64| format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if moment.is_duration() || seconds < 2.0 * 86_400.0 {
        return clock(seconds as i64);
    }
    let (year, month, day, hour, ..) = moment.to_ymd_hms_milli();
    match seconds as i64 % 86_400 {
        0 if hour == 0 => format!("{year}-{month:02}-{day:02}"),
        // A hair before midnight.
        0 => format!("{year}-{month:02}-{day:02} 24:00:00"),
        into_day_s => format!("{year}-{month:02}-{day:02} {}", clock(into_day_s)),
    }
}
