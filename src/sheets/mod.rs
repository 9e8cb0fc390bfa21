//! Tables of orders, visits and vehicles, as depot systems export them, turned into events.

mod dates;
mod fleet;
mod header;
mod numbers;
mod orders;
mod row;
mod table;
#[cfg(test)]
mod tests;
mod visits;

use jiff::tz::TimeZone;

pub use self::dates::DateOrder;
use self::header::Subject;
use self::table::Table;
use crate::api::json::ReadError;
use crate::api::pb;

/// An event's field, and the column behind it.
const SOURCES: [(&str, &str); 11] = [
    ("shipment", "order"),
    ("shipment.label", "order"),
    ("vehicle", "vehicle"),
    ("vehicle.label", "vehicle"),
    ("allowedVehicles", "vehicles"),
    ("kind", "kind"),
    ("date", "date"),
    ("days", "days"),
    ("time", "completed at"),
    ("startTime", "started at"),
    ("retryAfter", "retry after"),
];

/// What a table leaves unsaid.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    pub zone: Option<&'a TimeZone>,
    pub date_order: Option<DateOrder>,
    /// The current day, for its date, its vehicles and its load types.
    pub day: Option<&'a pb::ShipmentModel>,
    /// Some vehicle of that day has left.
    pub is_under_way: bool,
    pub now_s: i64,
}

/// An event as JSON, and the line that it stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub number: usize,
    pub event: serde_json::Value,
}

/// A table's events in order. A fault's `field` is the heading of its column.
#[derive(Debug)]
pub struct Converted {
    pub rows: Vec<Result<Line, ReadError>>,
    pub warnings: Vec<String>,
    /// An event's field, and the heading of the column that it came from: for faults that only the day can find.
    pub headings: Vec<(&'static str, String)>,
    /// The last row looks cut short, so the file may still be growing.
    pub ends_early: bool,
}

/// Whether a file of this name holds a table.
pub fn is_table(file_name: &str) -> bool {
    let extension = file_name.rsplit_once('.').map_or("", |(_, extension)| extension);
    ["csv", "tsv"].iter().any(|known| known.eq_ignore_ascii_case(extension))
}

/// Fails as a whole if the header is unusable or there are more than `most_rows`; else each row stands alone.
pub fn convert(text: &str, context: Context, most_rows: usize) -> Result<Converted, ReadError> {
    let table = Table::read(text, context, most_rows)?;
    let rows = table.rows(context);
    let rows = match table.header.subject {
        Subject::Orders => rows.map(|row| orders::event(&row?)).collect(),
        Subject::Visits => rows.map(|row| visits::event(&row?)).collect(),
        Subject::Fleet => fleet::events(rows.collect(), context),
    };
    let heading = |column| Some(table.header.heading(table.header.position(column)?).to_owned());
    let headings = SOURCES.into_iter().filter_map(|(field, column)| Some((field, heading(column)?))).collect();
    Ok(Converted { rows, headings, ends_early: table.ends_early, warnings: table.header.warnings })
}
