//! A table as it is, with the coordinates of its addresses.

use super::row::{Row, text_of};
use super::sheet::fault;
use super::table::Table;
use super::{Context, delimited, workbook};
use crate::api::json::ReadError;
use crate::day::AddressMatch;

const ADDED: [&str; 4] = ["latitude", "longitude", "match", "found"];

/// The header and the rows of the first table with addresses, in a workbook or else in `text`. Coordinates that a row has
/// are kept. Also gives the warnings of reading it.
pub fn located_rows(
    workbook: Option<&[u8]>,
    text: &str,
    context: Context,
) -> Result<(Vec<Vec<String>>, Vec<String>), ReadError> {
    let sheets = workbook.map_or_else(
        || delimited::read(text, context).map(|own| vec![own]),
        |bytes| workbook::read(bytes, context.most_rows),
    )?;
    let tables = sheets
        .into_iter()
        .filter(|sheet| !sheet.is_hidden && sheet.find_header(context).is_some())
        .map(|sheet| Table::new(sheet, context));
    let mut tables: Vec<_> = tables.collect::<Result<_, _>>()?;
    tables.retain(|table| table.header.position("address").is_some());
    let others = (tables.len() > 1).then(|| "several sheets have addresses; only the longest is written".to_owned());
    let table = tables
        .into_iter()
        .max_by_key(|own| own.rows().count())
        .ok_or_else(|| fault(1, "no table has a column address"))?;
    let mut headings: Vec<String> = table.header.headings.iter().map(Into::into).collect();
    let positions = ADDED.map(|name| {
        table.header.position(name).or_else(|| headings.iter().position(|own| own == name)).unwrap_or_else(|| {
            headings.push(name.into());
            headings.len() - 1
        })
    });
    let located = |row: Row| {
        let mut cells: Vec<String> =
            row.cells.iter().map(|cell| text_of(cell).0.into()).take(table.header.headings.len()).collect();
        cells.resize(headings.len(), String::new());
        let found = context.locate.filter(|_| row.text("latitude").is_none()).map(|locate| locate(&row.address("")));
        positions.into_iter().zip(found.iter().flat_map(cells_of)).for_each(|(position, text)| cells[position] = text);
        cells
    };
    let rows: Vec<_> = table.rows().map(|row| row.map(located)).collect::<Result<_, _>>()?;
    Ok(([headings].into_iter().chain(rows).collect(), Vec::from_iter(others)))
}

fn cells_of(found: &AddressMatch) -> [String; 4] {
    let [latitude, longitude] =
        found.location().map(|at| [at.latitude, at.longitude].map(|own| format!("{own:.6}"))).unwrap_or_default();
    let labels =
        found.candidates.iter().take(if latitude.is_empty() { usize::MAX } else { 1 }).map(|own| own.label.as_str());
    let labels = labels.collect::<Vec<_>>().join(" | ");
    [latitude, longitude, format!("{:?}", found.precision()).to_lowercase(), labels]
}
