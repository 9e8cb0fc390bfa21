//! Tables of orders, visits and vehicles, as depot systems export them, turned into events.
//!
//! Text or a workbook becomes sheets of cells; a sheet with a header is a table; a table's rows become events.

mod dates;
mod delimited;
mod fleet;
mod google;
mod header;
mod line_items;
mod located;
mod numbers;
mod ods;
mod orders;
mod places;
mod row;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod times;
mod units;
mod visits;
mod words;
mod workbook;
mod xls_size;

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::Serialize;

pub use self::dates::DateOrder;
pub use self::header::{is_heading, is_meaning};
pub use self::located::located_rows;
use self::sheet::{Sheet, fault};
use self::table::Table;
#[cfg(test)]
pub use self::tests::writers;
use self::words::Subject;
pub use self::workbook::is_workbook;
use crate::api::json::ReadError;
use crate::api::{pb, quoted};
use crate::day::calendar::Calendar;
use crate::day::loads::base_type;
use crate::day::{AddressMatch, Body, Event};

/// The sheet of a template that explains the others.
pub const HELP_SHEET: &str = "Help";
const NO_HEADER: &str = "no header row found; orders need the columns order, latitude and longitude (or address, place id, or tag), \
    visits need order, vehicle and completed at, and a fleet needs vehicle and one more of its columns. \
    [columns] in the config names other headings";

/// What a table leaves unsaid.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    pub zone: Option<&'a TimeZone>,
    pub date_order: Option<DateOrder>,
    /// What the depot's own headings mean.
    pub columns: Option<&'a BTreeMap<String, String>>,
    /// For a stop that states none.
    pub service_s: i64,
    /// The current day, for its date and its vehicles.
    pub day: Option<&'a pb::ShipmentModel>,
    /// Those of the depot's vehicles; without any, those of the orders that wait.
    pub load_types: &'a [String],
    /// Of rows that state none, where a workbook's fleet is for a later date.
    pub date: Option<Date>,
    /// Some vehicle of the current day has left.
    pub is_under_way: bool,
    pub now_s: i64,
    /// Looks an address up, where there is a map. Those of orders are left to the caller, in their visits' labels.
    pub locate: Option<&'a dyn Fn(&str) -> AddressMatch>,
    /// The most rows of all sheets together.
    pub most_rows: usize,
}

/// A file's events in order. A fault's `field` is the heading of its column.
#[derive(Debug, Default)]
pub struct Converted {
    pub events: Vec<Result<Event, ReadError>>,
    /// Each column that is passed over, and each guess.
    pub warnings: Vec<String>,
    pub tables: Vec<Reading>,
    /// The last row looks cut short, so the file may still be growing.
    pub ends_early: bool,
}

/// How one table was read.
#[derive(Debug, Serialize)]
pub struct Reading {
    /// Empty unless the file has several tables.
    pub sheet: String,
    /// `orders`, `visits` or `fleet`.
    pub lists: &'static str,
    pub columns: Vec<ColumnReading>,
    /// The index of its first event.
    #[serde(skip)]
    pub first_event: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct ColumnReading {
    pub heading: String,
    /// The documented name; `None` if it is passed over.
    pub meaning: Option<String>,
}

impl Reading {
    /// The author of a table knows its columns, not the fields of events.
    pub fn column_of(&self, field: &str) -> String {
        let meaning = match field {
            "shipment" | "shipment.label" => "order",
            "vehicle.label" => "vehicle",
            "allowedVehicles" => "vehicles",
            "time" => "completed at",
            "startTime" => "started at",
            "retryAfter" => "retry after",
            other => other,
        };
        let column = self.columns.iter().find(|own| own.meaning.as_deref() == Some(meaning));
        in_sheet(&self.sheet, column.map_or(field, |own| &own.heading))
    }
}

fn in_sheet(sheet: &str, text: &str) -> String {
    let colon = if text.is_empty() { "" } else { ": " };
    if sheet.is_empty() { text.into() } else { format!("sheet {}{colon}{text}", quoted(sheet)) }
}

/// Whether a file of this name, with this text, holds a table.
pub fn is_table(file_name: &str, text: &str) -> bool {
    let extension = file_name.rsplit_once('.').map_or("", |(_, extension)| extension).to_ascii_lowercase();
    let is_json = text.trim_start().starts_with(['{', '[']);
    matches!(&*extension, "csv" | "tsv") || (matches!(&*extension, "txt" | "tab" | "xls" | "xlsx" | "ods") && !is_json)
}

/// Fails as a whole if the header is unusable or there are too many rows; else each order, visit or vehicle stands alone.
pub fn convert_text(text: &str, context: Context) -> Result<Converted, ReadError> {
    let sheet = delimited::read(text, context)?;
    let converted = Converted { ends_early: sheet.ends_early, ..Converted::default() };
    convert(vec![sheet], context, converted)
}

/// As [`convert_text`]. The fleet is read first, since it may start the day that the other sheets are for.
pub fn convert_workbook(bytes: &[u8], context: Context) -> Result<Converted, ReadError> {
    let (mut sheets, mut converted) = (workbook::read(bytes, context.most_rows)?, Converted::default());
    sheets.retain(|sheet| {
        let cause = match sheet.find_header(context) {
            _ if sheet.is_hidden => "is hidden",
            None => "has no header row",
            Some(_) => return true,
        };
        let is_notable = !sheet.rows.is_empty() && sheet.name != HELP_SHEET;
        converted
            .warnings
            .extend(is_notable.then(|| format!("sheet {} {cause}, and is not read", quoted(&sheet.name))));
        false
    });
    sheets.sort_by_cached_key(|sheet| sheet.find_header(context).map(|found| found.subject));
    if let [only] = &mut sheets[..] {
        only.name.clear();
    }
    convert(sheets, context, converted)
}

fn convert(sheets: Vec<Sheet>, mut context: Context, mut all: Converted) -> Result<Converted, ReadError> {
    if sheets.is_empty() {
        return Err(fault(1, NO_HEADER));
    }
    let (mut new_day, mut load_types, mut depots) = (None, context.load_types.to_vec(), Vec::new());
    for sheet in sheets {
        let (name, first_event) = (sheet.name.clone(), all.events.len());
        let in_sheet_field = |error: ReadError| ReadError { field: in_sheet(&name, &error.field), ..error };
        let own = Context { day: new_day.as_ref().or(context.day), load_types: &load_types, ..context };
        let table = Table::new(sheet, own).map_err(in_sheet_field)?;
        let events = match table.header.subject {
            Subject::Fleet | Subject::GoogleFleet => fleet::events(&table),
            _ => line_items::events(&table),
        };
        places::warn_of_slips(&table, &events, &depots);
        let (lists, columns) = (table.header.subject.name(), table.header.readings.clone());
        all.warnings.extend(table.into_warnings().iter().map(|warning| in_sheet(&name, warning)));
        for event in events.iter().flatten() {
            let vehicles = match &event.body {
                Body::DayStarted { request, .. } => {
                    (new_day, context.date) = (request.model.clone(), None);
                    load_types.clear();
                    request.model.as_ref().map_or(&[][..], |model| &model.vehicles)
                }
                Body::VehicleAdded(vehicle) | Body::VehicleChanged(vehicle) => std::slice::from_ref(&**vehicle),
                _ => continue,
            };
            load_types.extend(vehicles.iter().flat_map(|own| own.load_limits.keys()).map(|own| base_type(own).into()));
            depots.extend(vehicles.iter().filter_map(|own| crate::travel::Place::start(own).point));
        }
        load_types.sort();
        load_types.dedup();
        if lists == Subject::Fleet.name() {
            let today = context.day.map(|day| Calendar(context.zone).date(crate::api::time::horizon_s(day).0));
            let mut dates =
                events.iter().flatten().map(|own| own.date.filter(|_| own.days.is_none() && own.date > today));
            context.date = dates.next().flatten().filter(|&first| dates.all(|own| own == Some(first)));
        }
        let events = events.into_iter().map(|event| event.map_err(in_sheet_field));
        // Collecting reuses the room that the events have.
        if all.events.is_empty() {
            all.events = events.collect();
        } else {
            all.events.extend(events);
        }
        all.tables.push(Reading { sheet: name, lists, columns, first_event });
    }
    Ok(all)
}
