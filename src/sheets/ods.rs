//! The cells of an OpenDocument spreadsheet, as a stream.
//!
//! `calamine` would spell out every repeated row and cell first, which for a tiny file can take gigabytes.

use std::io::{BufReader, Cursor, Read};

use jiff::SignedDuration;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::sheet::{NUMBER_MARK, fault};
use super::workbook::{LOCKED, Sheets, damaged};
use crate::api::json::ReadError;

pub const CONTENT: &str = "content.xml";
const MOST_ROW_BYTES: usize = 1 << 20;

/// A cell that holds something: its first column, how often it repeats, and its text.
type Cell = (usize, usize, String);

pub fn read(mut zip: ZipArchive<Cursor<&[u8]>>, sheets: &mut Sheets) -> Result<(), ReadError> {
    let mut manifest = String::new();
    if zip.by_name("META-INF/manifest.xml").is_ok_and(|mut part| part.read_to_string(&mut manifest).is_ok())
        && manifest.contains("encryption-data")
    {
        return Err(fault(1, LOCKED));
    }
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(zip.by_name(CONTENT).map_err(damaged)?));
    xml.config_mut().expand_empty_elements = true;
    let (mut buffer, mut hidden_styles, mut style) = (Vec::new(), Vec::new(), String::new());
    let (mut row, mut rows, mut column, mut row_bytes, mut cells) = (0, 1, 0_usize, 0, Vec::<Cell>::new());
    // The open cell, and whether its paragraphs are its value.
    let (mut cell, mut is_text, mut is_in_paragraph) = (Cell::default(), false, false);
    loop {
        buffer.clear();
        let length = cell.2.len();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => match tag.name().as_ref() {
                "style:style" => style = attribute(&tag, "style:name").unwrap_or_default(),
                "style:table-properties" if attribute(&tag, "table:display").as_deref() == Some("false") => {
                    hidden_styles.push(style.clone())
                }
                "table:table" => {
                    let is_hidden = attribute(&tag, "table:style-name").is_some_and(|own| hidden_styles.contains(&own));
                    sheets.begin(&attribute(&tag, "table:name").unwrap_or_default(), is_hidden);
                    row = 0;
                }
                "table:table-row" => (rows, column, row_bytes) = (count(&tag, "table:number-rows-repeated"), 0, 0),
                "table:table-cell" | "table:covered-table-cell" => {
                    let value = value(&tag);
                    is_text = value.is_none();
                    cell = (column, count(&tag, "table:number-columns-repeated"), value.unwrap_or_default());
                }
                "office:annotation" => {
                    _ = xml.read_to_end_into(tag.to_end().into_owned().name(), &mut Vec::new()).map_err(damaged)?
                }
                "text:p" if is_text => (is_in_paragraph, _) = (true, cell.2.push('\n')),
                "text:s" | "text:tab" | "text:line-break" if is_in_paragraph => cell.2.push(' '),
                _ => {}
            },
            Event::Text(text) if is_in_paragraph => cell.2.push_str(&text.xml10_content().replace(NUMBER_MARK, "")),
            Event::GeneralRef(name) if is_in_paragraph => {
                cell.2.push_str(&quick_xml::escape::unescape(&format!("&{};", &*name)).map_err(damaged)?)
            }
            Event::End(tag) => match tag.name().as_ref() {
                "text:p" => is_in_paragraph = false,
                "table:table-cell" | "table:covered-table-cell" => {
                    (column, is_text) = (column.saturating_add(cell.1), false);
                    cells.extend(Some(std::mem::take(&mut cell)).filter(|own| !own.2.trim().is_empty()));
                }
                "table:table-row" => {
                    for own in (row..row + rows).take_while(|_| !cells.is_empty()) {
                        for (first, count, text) in &cells {
                            (*first..first.saturating_add(*count))
                                .try_for_each(|column| sheets.put(own, column, text))?;
                        }
                    }
                    (row, _) = (row + rows, cells.clear());
                }
                "office:document-content" => return Ok(()),
                _ => {}
            },
            Event::Eof => return Err(damaged("it ends too early")),
            _ => {}
        }
        row_bytes += cell.2.len().saturating_sub(length);
        if row_bytes > MOST_ROW_BYTES || hidden_styles.len() > 1000 {
            return Err(damaged("it has a row of over 1 MiB, or too many sheets"));
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.attributes().with_checks(false).flatten().find(|own| own.key.as_ref() == name)?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.replace(NUMBER_MARK, ""))
}

fn count(tag: &BytesStart, name: &str) -> usize {
    attribute(tag, name).and_then(|count| count.parse::<u32>().ok()).map_or(1, |count| count as usize)
}

/// `None` for text.
fn value(tag: &BytesStart) -> Option<String> {
    match &*attribute(tag, "office:value-type")? {
        "float" | "percentage" | "currency" => {
            Some(format!("{NUMBER_MARK}{}", attribute(tag, "office:value")?.parse::<f64>().ok()?))
        }
        "date" => attribute(tag, "office:date-value"),
        "boolean" => attribute(tag, "office:boolean-value"),
        "time" => {
            let seconds =
                attribute(tag, "office:time-value")?.parse::<SignedDuration>().ok()?.as_secs_f64().round() as i64;
            Some(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
        }
        _ => None,
    }
}
