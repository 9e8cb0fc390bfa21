//! `replan locate`.

use std::path::PathBuf;

use super::{Failure, Outcome, input, log, output};
use crate::api::table::guarded;
use crate::api::text;
use crate::config::Origin;
use crate::day::MAX_EVENTS;
use crate::roads::{CREDIT, Map};
use crate::sheets::{self, Context};

/// Look up the addresses of a table, and print it as CSV with latitude, longitude and match
#[derive(clap::Args)]
#[command(after_help = "Example:\n  replan locate --map region.osm.pbf orders.xlsx > located.csv")]
pub struct Args {
    /// A CSV file or a workbook with a column address; - for stdin
    table: PathBuf,
    /// An OpenStreetMap file [default: the config's travel.map]
    #[arg(long, value_name = "FILE", required_unless_present = "config")]
    map: Option<PathBuf>,
    /// A config, for its map, [columns] and encoding
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(Args { table, map, config }: Args) -> Outcome {
    log::show_progress();
    let config = Origin { file: config, dir: None }.load().map_err(Failure::Invalid)?;
    let refuse = |cause: String| Failure::Invalid(format!("{}: {cause}", table.display()));
    let bytes = input::read_bytes(&table).map_err(|error| refuse(error.to_string()))?;
    let workbook = Some(&*bytes).filter(|bytes| sheets::is_workbook(bytes));
    let is_heading = |word: &str| sheets::is_heading(word, &config.columns);
    let decoded = text::decode_with(if workbook.is_some() { &[] } else { &bytes }, config.inbox.encoding, &is_heading);
    let (text, _) = decoded.map_err(|error| refuse(error.to_string()))?;

    let path =
        map.or(config.travel.map.clone()).ok_or(Failure::Invalid("the config has no travel.map; give --map".into()))?;
    let map =
        Map::load(&path, &config.travel).map_err(|cause| Failure::Invalid(format!("{}: {cause}", path.display())))?;
    let locate = |address: &str| map.locate(address);
    let context =
        Context { columns: Some(&config.columns), locate: Some(&locate), most_rows: MAX_EVENTS, ..Context::default() };
    let (rows, warnings) = sheets::located_rows(workbook, &text, context).map_err(|error| refuse(error.to_string()))?;

    let mut writer = csv::Writer::from_writer(Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let cells = row.iter().map(|cell| if cell.parse::<f64>().is_ok() { cell.into() } else { guarded(cell) });
        let credit = if index == 0 { "map data" } else { CREDIT };
        writer
            .write_record(cells.map(String::from).chain([credit.into()]))
            .expect("rows are equally long, and go to memory");
    }
    warnings.iter().for_each(|warning| output::complain(warning));
    output::print(&format!("\u{feff}{}", String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).trim_end()))
}
