//! The workbooks that replan writes: one to fill in, and the drivers' sheets.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};
use serde_json::Value;

use super::table::{Dial, items, load, text};
use super::{Failure, Outcome, output, sheet};
use crate::sheets::HELP_SHEET;

const TEXT: &str = "@";
const DATE: &str = "yyyy-mm-dd";
const TIME: &str = "hh:mm";
const NUMBER: &str = "General";
/// A heading, the format of its cells, and its help.
type Column = (&'static str, &'static str, &'static str);

const TEMPLATE: [(&str, &[Column]); 2] = [
    (
        "Vehicles",
        &[
            ("vehicle", TEXT, "Needed. A short name, such as van-1."),
            ("name", TEXT, "Its driver."),
            ("latitude", NUMBER, "Needed. Where it starts and ends, such as 52.090."),
            ("longitude", NUMBER, "Needed. Such as 5.120."),
            ("date", DATE, "The day that it works; or fill in the next column."),
            ("days", TEXT, "For every week, such as Mon-Fri."),
            ("shift start", TIME, "Needed. Such as 08:00."),
            ("shift end", TIME, "Needed. Such as 16:00."),
            ("capacity kg", NUMBER, "Empty for no limit. Add a column for each other kind, such as pallets."),
            ("max trips", NUMBER, "How often it may go out with a load. Empty for no limit."),
            ("break earliest", TIME, "When its break may start at the earliest,"),
            ("break latest", TIME, "and at the latest,"),
            ("break minutes", NUMBER, "and how long it is."),
            ("cost per km", NUMBER, "In any currency."),
            ("cost per hour", NUMBER, "In the same currency."),
        ],
    ),
    (
        "Orders",
        &[
            ("order", TEXT, "Needed. Its number, such as A-17. Rows with one number are items of one stop."),
            ("name", TEXT, "The customer."),
            ("address", TEXT, "Shown to the driver. With a map, it takes the place of latitude and longitude."),
            ("latitude", NUMBER, "Needed. Such as 52.101."),
            ("longitude", NUMBER, "Needed. Such as 5.098."),
            ("date", DATE, "Empty for the day of the vehicles."),
            ("time window", TEXT, "Such as 09:00-12:00, or 08:00-10:00; 14:00-16:00."),
            ("service minutes", NUMBER, "The time at the door."),
            ("load kg", NUMBER, "Such as 12.5."),
            ("stop minutes", NUMBER, "The time to park, paid once for all orders at one address."),
            ("split", TEXT, "yes, if a load that is too large for a vehicle may come in parts."),
            ("kind", TEXT, "Empty for a delivery, or pickup."),
            ("phone", TEXT, "Shown to the driver."),
            ("notes", TEXT, "Shown to the driver."),
            ("status", TEXT, "Empty, or cancelled. Send the workbook again after any change."),
        ],
    ),
];

/// Write a workbook to fill in with vehicles and orders
#[derive(clap::Args)]
#[command(after_help = "Example:\n  replan template monday.xlsx\n  replan send monday.xlsx --dry-run --dir depot")]
pub struct Template {
    /// The workbook, with a name that ends in .xlsx. It must not exist yet
    file: PathBuf,
}

pub fn template(Template { file }: Template) -> Outcome {
    let write = || {
        let (mut book, mut help) = (Workbook::new(), Worksheet::new());
        let mut lines = 0..;
        for (name, columns) in TEMPLATE {
            let sheet = book.add_worksheet().set_name(name)?;
            write_headings(sheet, columns.iter().map(|own| own.0))?;
            for ((&(heading, format, meaning), column), line) in columns.iter().zip(0..).zip(&mut lines) {
                sheet.set_column_format(column, &Format::new().set_num_format(format))?.set_column_width(column, 16)?;
                help.write_row(line, 0, [name, heading, meaning])?;
            }
        }
        help.set_name(HELP_SHEET)?.autofit();
        book.push_worksheet(help);
        book.save_to_buffer()
    };
    save(&file, write(), |bytes| File::create_new(&file)?.write_all(bytes))
}

/// `answer` is one route, or all of them. Text is written as text, so no spreadsheet runs it.
pub fn drivers_sheets(answer: &Value, dial: &Dial, file: &Path) -> Outcome {
    let write = || {
        let (mut book, mut names) = (Workbook::new(), Vec::new());
        for route in sheet::routes(answer).iter().filter(|route| !items(&route["stops"]).is_empty()) {
            let sheet = book.add_worksheet().set_name(free_name(&text(&route["vehicle"]), &mut names))?;
            write_headings(sheet, sheet::HEADINGS)?;
            let mut rows = 1..;
            for (cells, row) in sheet::rows(route, dial).zip(&mut rows) {
                for ((cell, heading), column) in cells.iter().zip(sheet::HEADINGS).zip(0..) {
                    match cell.parse::<f64>().ok().filter(|_| sheet::NUMBERS.contains(&heading)) {
                        Some(number) => sheet.write_number(row, column, number),
                        None => sheet.write_string(row, column, cell),
                    }?;
                }
            }
            let column = |heading| sheet::HEADINGS.iter().position(|&own| own == heading).unwrap_or_default() as u16;
            for trip in items(&route["trips"]).iter().filter(|trip| !items(&trip["loading"]).is_empty()) {
                let title = format!("Load for trip {}", trip["trip"]);
                sheet.write_with_format(
                    rows.nth(1).unwrap_or_default(),
                    column("order"),
                    title,
                    &Format::new().set_bold(),
                )?;
                for (parcel, row) in items(&trip["loading"]).iter().zip(&mut rows) {
                    sheet.write_row(row, column("order"), [text(&parcel["shipment"]), load(&parcel["load"])])?;
                }
            }
            if let Some(credit) = answer["attribution"].as_str() {
                sheet.write_string(rows.nth(1).unwrap_or_default(), column("address"), credit)?;
            }
            sheet.set_landscape().set_print_fit_to_pages(1, 0).set_repeat_rows(0, 0)?.autofit();
        }
        book.save_to_buffer()
    };
    save(file, write(), |bytes| fs::write(file, bytes))
}

fn write_headings<'a>(sheet: &mut Worksheet, headings: impl IntoIterator<Item = &'a str>) -> Result<(), XlsxError> {
    sheet.write_row_with_format(0, 0, headings, &Format::new().set_bold())?.set_freeze_panes(1, 0).map(drop)
}

/// A sheet's name is short, lacks some signs, and differs from the others in more than its case.
fn free_name(label: &str, taken: &mut Vec<String>) -> String {
    let mut name: String = label.replace(['[', ']', ':', '*', '?', '/', '\\', '\''], "_").chars().take(24).collect();
    if taken.contains(&name.to_lowercase()) || name.eq_ignore_ascii_case("history") {
        name += &format!(" ({})", taken.len() + 1);
    }
    taken.push(name.to_lowercase());
    name
}

fn save(file: &Path, bytes: Result<Vec<u8>, XlsxError>, write: impl FnOnce(&[u8]) -> std::io::Result<()>) -> Outcome {
    if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx")) {
        return Err(Failure::Invalid(format!("{}: the name of a workbook must end in .xlsx", file.display())));
    }
    let written =
        bytes.map_err(|error| error.to_string()).and_then(|bytes| write(&bytes).map_err(|error| error.to_string()));
    written.map_err(|cause| Failure::Failed(format!("cannot write {}: {cause}", file.display())))?;
    output::print(&format!("wrote {}", file.display()))
}
