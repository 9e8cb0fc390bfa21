//! Every table. Format 2 changed the bytes of a plan, and format 3 added [`BOOK`], which older stores lack.

use redb::{Key, ReadTransaction, ReadableTable, TableDefinition, TableError, Value, WriteTransaction};

use super::Result;

pub const COUNTERS: TableDefinition<&str, u64> = TableDefinition::new("counters");
/// The keys of [`COUNTERS`]: the format version, and the fields of [`super::Progress`].
pub const FORMAT: &str = "format";
pub const RENEWED_EVENT: &str = "searched_day";
pub const SETTLED_EVENT: &str = "settled_event";
/// The key in [`COUNTERS`] of [`super::Undelivered::first_version`].
pub const FIRST_UNDELIVERED: &str = "first_undelivered";

/// By event number: an [`super::record::EventRecord`]. The current day's never expire.
pub const EVENTS: TableDefinition<u64, &[u8]> = TableDefinition::new("events");
/// By event number and position: the further segments of a long entry.
pub const EVENT_TAILS: TableDefinition<(u64, u32), &[u8]> = TableDefinition::new("event_tails");
/// By the first event of a run that went to the book: the last. A replay passes over all but that. Older stores lack it.
pub const BOOKED_RUNS: TableDefinition<u64, u64> = TableDefinition::new("booked_runs");
/// By an event's identity: its number.
pub const IDENTITIES: TableDefinition<u128, u64> = TableDefinition::new("identities");
/// By the number of a day's first event: the least version that a plan of that day can have, its time and label.
pub const DAYS: TableDefinition<u64, (u64, i64, &str)> = TableDefinition::new("days");
/// By version: a [`super::record::PlanRecord`] that stands alone.
pub const WHOLE_PLANS: TableDefinition<u64, &[u8]> = TableDefinition::new("whole_plans");
/// By version: a [`super::record::PlanRecord`] that builds on the version before.
pub const PLAN_DELTAS: TableDefinition<u64, &[u8]> = TableDefinition::new("plan_deltas");
/// By version: what it changed, as JSON.
pub const CHANGES: TableDefinition<u64, &str> = TableDefinition::new("changes");

/// The order book, with keys and values as the day's logic writes them.
pub const BOOK: TableDefinition<&str, &[u8]> = TableDefinition::new("book");

/// By the number of a day's first event: what is kept of it to learn from. Older stores lack it.
pub const HISTORY: TableDefinition<u64, &[u8]> = TableDefinition::new("history");

/// By serial number: what became of each of the latest files, as JSON. Older stores lack it.
pub const FILES: TableDefinition<u64, &str> = TableDefinition::new("files");

/// By cache key: a serial number, and the road legs of one place as `travel` encodes them.
pub const ROAD_SURVEYS: TableDefinition<u128, (u64, &[u8])> = TableDefinition::new("road_surveys");
/// By serial number, so oldest first: the key in [`ROAD_SURVEYS`].
pub const ROAD_ORDER: TableDefinition<u64, u128> = TableDefinition::new("road_order");
/// The key in [`COUNTERS`] of the room that [`ROAD_SURVEYS`] takes.
pub const ROAD_BYTES: &str = "road_bytes";

/// Creates every table, with the rows that it has in `from`.
pub fn copy_all(from: Option<&ReadTransaction>, to: &WriteTransaction) -> Result<()> {
    copy(COUNTERS, from, to)?;
    copy(EVENTS, from, to)?;
    copy(EVENT_TAILS, from, to)?;
    copy(IDENTITIES, from, to)?;
    copy(BOOK, from, to)?;
    copy(BOOKED_RUNS, from, to)?;
    copy(FILES, from, to)?;
    copy(HISTORY, from, to)?;
    copy(DAYS, from, to)?;
    copy(ROAD_SURVEYS, from, to)?;
    copy(ROAD_ORDER, from, to)?;
    copy(WHOLE_PLANS, from, to)?;
    copy(PLAN_DELTAS, from, to)?;
    copy(CHANGES, from, to)
}

fn copy<K: Key, V: Value>(
    table: TableDefinition<K, V>,
    from: Option<&ReadTransaction>,
    to: &WriteTransaction,
) -> Result<()> {
    let mut target = to.open_table(table)?;
    let source = match from.map(|from| from.open_table(table)) {
        None | Some(Err(TableError::TableDoesNotExist(_))) => return Ok(()),
        Some(source) => source?,
    };
    for row in source.iter()? {
        let (key, value) = row?;
        target.insert(key.value(), value.value())?;
    }
    Ok(())
}

/// Zero if it was never set.
pub fn counter(counters: &impl ReadableTable<&'static str, u64>, name: &str) -> Result<u64> {
    Ok(counters.get(name)?.map_or(0, |value| value.value()))
}

/// The greatest key that is at most `bound`.
pub fn key_up_to<V: Value + 'static>(table: &impl ReadableTable<u64, V>, bound: u64) -> Result<Option<u64>> {
    Ok(table.range(..=bound)?.next_back().transpose()?.map(|(key, _)| key.value()))
}
