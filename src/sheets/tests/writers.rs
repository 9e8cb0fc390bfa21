//! Just enough of each format to save a workbook in it.

use std::io::{Cursor, Write};

use jiff::civil::Date;
use rust_xlsxwriter::{Format, Workbook};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::day::calendar::days_between;

#[derive(Clone, Debug)]
pub enum Cell {
    Text(String),
    Number(f64),
    Date(Date),
    /// Minutes after midnight.
    Time(u32),
}

pub type Book = [(&'static str, Vec<Vec<Cell>>)];

impl Cell {
    /// Its number, and the index of the built-in format that shows it.
    fn serial(&self) -> (f64, u8) {
        match *self {
            Self::Text(_) => (0.0, 0),
            Self::Number(number) => (number, 0),
            Self::Date(date) => (days_between(jiff::civil::date(1899, 12, 30), date) as f64, 14),
            Self::Time(minutes) => (f64::from(minutes) / 1440.0, 20),
        }
    }

    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            // A third decimal alone could be taken for thousands.
            Self::Number(number) => format!("{number:.6}"),
            Self::Date(date) => date.to_string(),
            Self::Time(minutes) => format!("{}:{:02}", minutes / 60, minutes % 60),
        }
    }
}

fn cells(rows: &[Vec<Cell>]) -> impl Iterator<Item = (u16, u16, &Cell)> {
    rows.iter().zip(0..).flat_map(|(cells, row)| cells.iter().zip(0..).map(move |(cell, column)| (row, column, cell)))
}

pub fn xlsx(sheets: &Book) -> Vec<u8> {
    let mut book = Workbook::new();
    for (name, rows) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (row, column, cell) in cells(rows) {
            let (number, format) = cell.serial();
            match cell {
                Cell::Text(text) => sheet.write_string(row.into(), column, text),
                _ => sheet.write_number_with_format(
                    row.into(),
                    column,
                    number,
                    &Format::new().set_num_format_index(format),
                ),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

fn record(kind: u16, body: &[&[u8]]) -> Vec<u8> {
    [&kind.to_le_bytes()[..], &(body.concat().len() as u16).to_le_bytes(), &body.concat()].concat()
}

/// Each row has the second of two shared texts. The first has formats, and the second 30,000 letters in five records.
pub fn xls_repeating(rows: u16) -> Vec<u8> {
    let (begin, end) = (|kind: u8| record(0x809, &[&[0, 6, kind, 0], &[0; 12]]), record(0xA, &[]));
    let (first, letters) = ([1, 0, 8, 1, 0, b'a', 0, 0, 0, 0], [b'x'; 6000]);
    let texts = record(0xFC, &[&[0; 8], &first, &30_000_u16.to_le_bytes(), &[0], &letters]);
    let texts = [texts, record(0x3C, &[&[0], &letters]).repeat(4)].concat();
    let globals = |offset: usize| {
        let sheet = record(0x85, &[&(offset as u32).to_le_bytes(), &[0, 0, 1, 0, b'A']]);
        [&begin(5)[..], &sheet, &texts, &end].concat()
    };
    let cells = (0..rows).flat_map(|row| record(0xFD, &[&row.to_le_bytes(), &[0; 4], &[1, 0, 0, 0]])).collect();
    compound_file("Workbook", &[globals(globals(0).len()), begin(0x10), cells, end.clone()].concat())
}

pub fn xls(sheets: &Book) -> Vec<u8> {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let (begin, end) = (|kind: u8| record(0x809, &[&[0, 6, kind, 0], &[0; 12]]), record(0xA, &[]));
    let formats = [0, 14, 20];
    let cell = |(row, column, cell): (u16, u16, &Cell)| {
        let (number, format) = cell.serial();
        let head =
            [row, column, formats.iter().position(|&own| own == format).unwrap() as u16].map(u16::to_le_bytes).concat();
        match cell {
            Cell::Text(text) => {
                record(0x204, &[&head, &(utf16(text).len() as u16 / 2).to_le_bytes(), &[1], &utf16(text)])
            }
            _ => record(0x203, &[&head, &number.to_le_bytes()]),
        }
    };
    let bodies: Vec<_> = sheets
        .iter()
        .map(|(_, rows)| [begin(0x10), cells(rows).flat_map(cell).collect(), end.clone()].concat())
        .collect();
    let globals = |length: usize| {
        let entry = |(index, (name, _)): (usize, &(&str, _))| {
            let offset = (length + bodies[..index].concat().len()) as u32;
            record(0x85, &[&offset.to_le_bytes(), &[0, 0, name.len() as u8, 1], &utf16(name)])
        };
        let styles = formats.map(|format| record(0xE0, &[&[0, 0, format, 0], &[0; 16]])).concat();
        [begin(5), styles, sheets.iter().enumerate().flat_map(entry).collect(), end.clone()].concat()
    };
    compound_file("Workbook", &[globals(globals(0).len()), bodies.concat()].concat())
}

pub fn compound_file(stream: &str, bytes: &[u8]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream(stream).unwrap().write_all(bytes).unwrap();
    file.into_inner().into_inner()
}

pub fn ods(sheets: &Book) -> Vec<u8> {
    let cell = |cell: &Cell| {
        let (kind, value) = match cell {
            Cell::Text(_) => ("string", String::new()),
            Cell::Number(number) => ("float", format!("office:value='{number}'")),
            Cell::Date(date) => ("date", format!("office:date-value='{date}'")),
            Cell::Time(minutes) => {
                ("time", format!("office:time-value='PT{:02}H{:02}M00S'", minutes / 60, minutes % 60))
            }
        };
        let (note, text) = ("<office:annotation><text:p>A comment</text:p></office:annotation>", cell.text());
        format!(
            "<table:table-cell office:value-type='{kind}' {value}>{note}<text:p>{}</text:p></table:table-cell>",
            quick_xml::escape::escape(&text)
        )
    };
    let rest = "<table:table-cell table:number-columns-repeated='16000'/>";
    let row = |cells: &Vec<Cell>| {
        format!("<table:table-row>{}{rest}</table:table-row>", cells.iter().map(cell).collect::<String>())
    };
    let table = |(name, rows): &(&str, Vec<_>)| {
        let rest = format!("<table:table-row table:number-rows-repeated='1048000'>{rest}</table:table-row>");
        format!("<table:table table:name='{name}'>{}{rest}</table:table>", rows.iter().map(row).collect::<String>())
    };
    ods_of(&sheets.iter().map(table).collect::<String>())
}

pub fn ods_of(tables: &str) -> Vec<u8> {
    zipped("content.xml", format!("<office:document-content>{tables}</office:document-content>").as_bytes())
}

pub fn zipped(name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
    zip.write_all(bytes).unwrap();
    zip.finish().unwrap().into_inner()
}

/// A zip with the text of each part changed.
pub fn edited(bytes: &[u8], edit: impl Fn(&str) -> String) -> Vec<u8> {
    let (mut old, mut new) =
        (zip::ZipArchive::new(Cursor::new(bytes)).unwrap(), ZipWriter::new(Cursor::new(Vec::new())));
    for index in 0..old.len() {
        let part = old.by_index(index).unwrap();
        new.start_file(String::from_utf8_lossy(part.name_raw()), SimpleFileOptions::default()).unwrap();
        new.write_all(edit(&std::io::read_to_string(part).unwrap()).as_bytes()).unwrap();
    }
    new.finish().unwrap().into_inner()
}
