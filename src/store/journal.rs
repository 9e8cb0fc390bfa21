//! Writing events and plans, and letting old ones expire.

use std::collections::BTreeMap;
use std::ops::Bound;

use prost::bytes::Bytes;
use redb::{CursorError, Key, ReadableTable, TableDefinition, Value, WriteTransaction};

use super::record::{self, EventRecord, Piece, PlanRecord};
use super::tables::{
    BOOK, BOOKED_RUNS, CHANGES, COUNTERS, DAYS, EVENT_TAILS, EVENTS, FILES, FIRST_UNDELIVERED, FORMAT, HISTORY,
    IDENTITIES, PLAN_DELTAS, RENEWED_EVENT, SETTLED_EVENT, WHOLE_PLANS, key_up_to,
};
use super::{FORMAT_VERSION, Result, Store, delta};

/// Bounds the work of reading an old version, and by how much expiry overshoots.
const MAX_DELTAS_IN_A_ROW: u32 = 127;
/// Just fills a page of 64 KiB. In one row, a day's matrix would take up to twice its size, on disk and in memory.
const SEGMENT_BYTES: usize = (64 << 10) - 256;
/// Bounds what expiry adds to one commit. Each commit also expires as many events as it adds, so it keeps up.
const EXPIRED_EVENTS_PER_COMMIT: usize = 32;
/// Bounds how many versions the webhook repeats after a kill.
const MAX_UNSAVED_DELIVERIES: u64 = 100;
pub const KEPT_FILES: usize = 100;

/// What goes to disk together or not at all.
#[derive(Default)]
pub struct Commit {
    pub events: Vec<NewEvent>,
    /// By key, the rows of the order book to write, or with `None` to remove.
    pub book: BTreeMap<String, Option<Vec<u8>>>,
    /// Likewise, by a day's first event, the rows of what is learned from.
    pub history: BTreeMap<u64, Option<Vec<u8>>>,
    /// What became of each file, as JSON.
    pub files: Vec<String>,
    pub plan: Option<NewPlan>,
    pub progress: Progress,
}

/// How far the search has got, so that a restart neither repeats nor forgets one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// The event that called for the latest search with change free to have had its time.
    pub renewed_event: u64,
    /// The latest event after which a search ran to its end.
    pub settled_event: u64,
}

pub struct NewEvent {
    /// One more than the event before.
    pub number: u64,
    pub identity: u128,
    /// It went to the book, and changes nothing in its day.
    pub is_booked: bool,
    /// The time and label of the day that it starts.
    pub starts_day: Option<(i64, String)>,
    pub entry: Vec<u8>,
}

pub struct NewPlan {
    /// One more than the version before.
    pub version: u64,
    /// The number of its day's first event.
    pub day: u64,
    /// Its bytes, in pieces. One that is the same memory as that of the version before costs nothing to compare.
    pub chunks: Vec<Bytes>,
    /// What it changed, as JSON.
    pub changes: String,
}

#[derive(Clone, Copy)]
pub struct Retention {
    pub archived_days: u32,
    pub versions: u32,
}

/// The versions that the webhook has yet to deliver. They and their days outlast [`Retention`].
#[derive(Clone, Copy, Default)]
pub struct Undelivered {
    /// Zero if there is no webhook.
    pub first_version: u64,
    /// Only this many of the newest are held.
    pub most_versions: u32,
}

/// The one writer of events and plans.
pub struct Journal {
    /// Goes to disk with each commit, so that a delivery costs no write of its own.
    pub undelivered: Undelivered,
    store: Store,
    /// The plan last written, if the next may build on it.
    base: Option<Base>,
}

struct Base {
    day: u64,
    chunks: Vec<Bytes>,
    deltas_in_a_row: u32,
}

impl Journal {
    pub fn new(store: Store) -> Self {
        Self { undelivered: Undelivered::default(), store, base: None }
    }

    /// Writes [`Self::undelivered`] now if the disk's copy is far behind, as when a backlog drains on a quiet night.
    pub fn save_deliveries(&self) -> Result<()> {
        let first_version = self.undelivered.first_version;
        if first_version > 0 && first_version >= self.store.first_undelivered()? + MAX_UNSAVED_DELIVERIES {
            self.store.set_counter(FIRST_UNDELIVERED, first_version)?;
        }
        Ok(())
    }

    /// Returns once the commit is on disk. After an error it may or may not be there: reopen the store and look.
    pub fn commit(&mut self, commit: Commit, retention: Retention) -> Result<()> {
        let mut base = self.base.take();
        self.store.write(|transaction| {
            let next_version = newest_version(transaction)? + 1;
            write_events(transaction, &commit.events, next_version)?;
            write_rows(transaction, BOOK, &commit.book, |(key, value)| (key, value.as_deref()))?;
            write_rows(transaction, HISTORY, &commit.history, |(key, value)| (**key, value.as_deref()))?;
            write_files(transaction, &commit.files)?;
            let mut counters = transaction.open_table(COUNTERS)?;
            // A store of an older format becomes one of this format with its first commit. Its records stay readable.
            counters.insert(FORMAT, FORMAT_VERSION)?;
            counters.insert(RENEWED_EVENT, commit.progress.renewed_event)?;
            counters.insert(SETTLED_EVENT, commit.progress.settled_event)?;
            counters.insert(FIRST_UNDELIVERED, self.undelivered.first_version)?;
            if let Some(plan) = commit.plan {
                base = Some(write_plan(transaction, plan, base.take())?);
            }
            expire(transaction, retention, self.undelivered, commit.events.len() + EXPIRED_EVENTS_PER_COMMIT)
        })?;
        self.base = base;
        Ok(())
    }
}

fn newest_version(transaction: &WriteTransaction) -> Result<u64> {
    Ok(key_up_to(&transaction.open_table(CHANGES)?, u64::MAX)?.unwrap_or(0))
}

fn write_events(transaction: &WriteTransaction, events: &[NewEvent], next_version: u64) -> Result<()> {
    let head = |event: &NewEvent| {
        let mut segments = event.entry.chunks(SEGMENT_BYTES);
        let (entry, tails) = (segments.next().unwrap_or_default(), segments.len() as u32);
        (event.number, record::encode(&EventRecord { identity: event.identity, entry, tails }))
    };
    write_rows(transaction, EVENTS, events.iter().map(head), |(number, record)| (*number, Some(record)))?;
    let identities = BTreeMap::from_iter(events.iter().map(|event| (event.identity, event.number)));
    write_rows(transaction, IDENTITIES, identities, |&(identity, number)| (identity, Some(number)))?;
    for event in events {
        for (position, segment) in (0..).zip(event.entry.chunks(SEGMENT_BYTES).skip(1)) {
            transaction.open_table(EVENT_TAILS)?.insert((event.number, position), segment)?;
        }
        if let Some((time_s, label)) = &event.starts_day {
            transaction.open_table(DAYS)?.insert(event.number, (next_version, *time_s, &**label))?;
        }
    }
    for run in events.chunk_by(|a, b| a.is_booked == b.is_booked).filter(|run| run[0].is_booked) {
        let mut runs = transaction.open_table(BOOKED_RUNS)?;
        let before = runs.last()?.filter(|(_, last)| last.value() + 1 == run[0].number).map(|(first, _)| first.value());
        runs.insert(before.unwrap_or(run[0].number), run[run.len() - 1].number)?;
    }
    Ok(())
}

/// Writes each row, or removes it if it has no value. Keys ascend, so a run of new ones goes in page by page.
fn write_rows<K: Key, V: Value, Row>(
    transaction: &WriteTransaction,
    table: TableDefinition<K, V>,
    rows: impl IntoIterator<Item = Row>,
    key_and_value: impl for<'a> Fn(&'a Row) -> (K::SelfType<'a>, Option<V::SelfType<'a>>),
) -> Result<()> {
    let mut rows = rows.into_iter().peekable();
    let Some(mut table) = rows.peek().map(|_| transaction.open_table(table)).transpose()? else { return Ok(()) };
    while let Some(first) = rows.next() {
        match key_and_value(&first) {
            (key, Some(value)) => drop(table.insert(key, value)?),
            (key, None) => drop(table.remove(key)?),
        }
        if rows.peek().is_none() {
            break;
        }
        let mut gap = table.lower_bound_mut(Bound::Excluded(key_and_value(&first).0))?;
        while let Some(inserted) =
            rows.peek().map(&key_and_value).and_then(|(key, value)| Some(gap.insert_before(key, value?)))
            && !matches!(inserted, Err(CursorError::UnorderedKey))
        {
            inserted?;
            rows.next();
        }
        gap.close()?;
    }
    Ok(())
}

fn write_files(transaction: &WriteTransaction, reports: &[String]) -> Result<()> {
    if !reports.is_empty() {
        let mut files = transaction.open_table(FILES)?;
        let next = key_up_to(&files, u64::MAX)?.map_or(0, |last| last + 1);
        for (report, number) in reports[reports.len().saturating_sub(KEPT_FILES)..].iter().zip(next..) {
            files.insert(number, &**report)?;
            files.remove(number.wrapping_sub(KEPT_FILES as u64))?;
        }
    }
    Ok(())
}

fn write_plan(transaction: &WriteTransaction, new: NewPlan, base: Option<Base>) -> Result<Base> {
    let chunks = new.chunks;
    // A day's plans never build on another day's, which may expire first.
    let base = base.filter(|base| base.day == new.day && base.deltas_in_a_row < MAX_DELTAS_IN_A_ROW);
    let (table, pieces, deltas_in_a_row) = match base {
        Some(base) => (PLAN_DELTAS, delta::of_chunks(&chunks, &base.chunks), base.deltas_in_a_row + 1),
        None => (WHOLE_PLANS, chunks.iter().map(|new| Piece { new, jump: 0, kept: 0 }).collect(), 0),
    };
    transaction.open_table(table)?.insert(new.version, &*record::encode(&PlanRecord { pieces }))?;
    transaction.open_table(CHANGES)?.insert(new.version, &*new.changes)?;
    Ok(Base { day: new.day, chunks, deltas_in_a_row })
}

fn expire(
    transaction: &WriteTransaction,
    retention: Retention,
    undelivered: Undelivered,
    most_events: usize,
) -> Result<()> {
    let newest = newest_version(transaction)?;
    let first_held = match undelivered.first_version {
        0 => u64::MAX,
        first => first.max((newest + 1).saturating_sub(undelivered.most_versions.into())),
    };
    let mut days = transaction.open_table(DAYS)?;
    let mut oldest_kept = None;
    for (row, age) in days.iter()?.rev().zip(0..) {
        let (first_event, day_version) = row.map(|(event, day)| (event.value(), day.value().0))?;
        oldest_kept = Some((first_event, day_version));
        if age >= retention.archived_days && day_version <= first_held {
            break;
        }
    }
    let Some((mut first_event, day_version)) = oldest_kept else { return Ok(()) };

    let wanted = (newest + 1).saturating_sub(retention.versions.into()).max(day_version).min(newest);
    // Plans may outstay `wanted`, but not their day, whose events they are read with.
    expire_plans(transaction, day_version.min(newest))?;
    expire_plans(transaction, wanted.min(first_held))?;
    if day_version > newest {
        // The newest plan is still that of an earlier day, and is read with that day's events.
        first_event = 0;
    }

    if days.first()?.is_some_and(|(event, _)| event.value() < first_event) {
        days.retain_in(..first_event, |_, _| false)?;
        transaction.open_table(BOOKED_RUNS)?.retain_in(..first_event, |_, _| false)?;
    }
    let (mut log, mut identities) = (transaction.open_table(EVENTS)?, transaction.open_table(IDENTITIES)?);
    for _ in 0..most_events {
        if log.first()?.is_none_or(|(number, _)| number.value() >= first_event) {
            break;
        }
        let Some((number, event)) = log.pop_first()? else { break };
        let EventRecord { identity, tails, .. } = record::decode(event.value())?;
        if tails > 0 {
            transaction.open_table(EVENT_TAILS)?.retain_in(..(number.value(), tails), |_, _| false)?;
        }
        // A later event may have taken the identity over.
        if identities.get(identity)?.is_some_and(|owner| owner.value() == number.value()) {
            identities.remove(identity)?;
        }
    }
    Ok(())
}

/// Keeps `wanted`, the whole plan that it builds on, and all later ones.
fn expire_plans(transaction: &WriteTransaction, wanted: u64) -> Result<()> {
    let (mut deltas, mut changes) = (transaction.open_table(PLAN_DELTAS)?, transaction.open_table(CHANGES)?);
    let oldest = changes.first()?.map_or(wanted, |(version, _)| version.value());
    // A look among the whole plans reads one of them, which can be megabytes.
    if wanted <= oldest || wanted - oldest <= MAX_DELTAS_IN_A_ROW.into() && deltas.get(wanted)?.is_some() {
        return Ok(());
    }
    let mut whole_plans = transaction.open_table(WHOLE_PLANS)?;
    if let Some(first_version) = key_up_to(&whole_plans, wanted)? {
        whole_plans.retain_in(..first_version, |_, _| false)?;
        deltas.retain_in(..first_version, |_, _| false)?;
        changes.retain_in(..first_version, |_, _| false)?;
    }
    Ok(())
}
