//! Reading events and plans. Any thread may, and none waits for the writer.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use redb::ReadableTable;

use super::record::{self, EventRecord, PlanRecord};
use super::tables::{
    BOOK, BOOKED_RUNS, CHANGES, COUNTERS, DAYS, EVENT_TAILS, EVENTS, FILES, FIRST_UNDELIVERED, HISTORY, IDENTITIES,
    PLAN_DELTAS, RENEWED_EVENT, SETTLED_EVENT, WHOLE_PLANS, counter, key_up_to,
};
use super::{Error, Progress, Result, Store, delta};

pub struct StoredDay {
    pub first_event: u64,
    pub first_version: u64,
    pub time_s: i64,
    pub label: String,
}

/// The plan that a record makes of the version before it.
pub fn plan_after(before: &[u8], record: &[u8]) -> Result<Vec<u8>> {
    delta::assemble(before, &record::decode::<PlanRecord>(record)?.pieces)
}

impl Store {
    /// Zero before the first.
    pub fn last_event(&self) -> Result<u64> {
        self.read(|transaction| Ok(key_up_to(&transaction.open_table(EVENTS)?, u64::MAX)?.unwrap_or(0)))
    }

    pub fn progress(&self) -> Result<Progress> {
        self.read(|transaction| {
            let counters = transaction.open_table(COUNTERS)?;
            let (renewed_event, settled_event) =
                (counter(&counters, RENEWED_EVENT)?, counter(&counters, SETTLED_EVENT)?);
            Ok(Progress { renewed_event, settled_event })
        })
    }

    /// [`super::Undelivered::first_version`] as of the last commit.
    pub fn first_undelivered(&self) -> Result<u64> {
        self.counter(FIRST_UNDELIVERED)
    }

    /// The days that are kept, oldest first.
    pub fn days(&self) -> Result<Vec<StoredDay>> {
        self.read(|transaction| {
            let days = transaction.open_table(DAYS)?;
            let stored = days.iter()?.map(|row| {
                let (first_event, day) = row?;
                let (first_version, time_s, label) = day.value();
                Ok(StoredDay { first_event: first_event.value(), first_version, time_s, label: label.to_owned() })
            });
            stored.collect()
        })
    }

    /// The first `most` rows of the order book from key `from` up to key `to`, each as `take` makes it.
    pub fn book_rows<T>(&self, from: &str, to: &str, most: usize, take: impl Fn(&str, &[u8]) -> T) -> Result<Vec<T>> {
        self.read(|transaction| match transaction.open_table(BOOK) {
            Err(redb::TableError::TableDoesNotExist(_)) => Ok(Vec::new()),
            book => book?
                .range(from..to)?
                .take(most)
                .map(|row| Ok(row.map(|(key, value)| take(key.value(), value.value()))?))
                .collect(),
        })
    }

    /// What is kept of each day to learn from, by its first event.
    pub fn history(&self) -> Result<Vec<(u64, Vec<u8>)>> {
        self.read(|transaction| match transaction.open_table(HISTORY) {
            Err(redb::TableError::TableDoesNotExist(_)) => Ok(Vec::new()),
            days => {
                days?.iter()?.map(|row| Ok(row.map(|(event, day)| (event.value(), day.value().to_vec()))?)).collect()
            }
        })
    }

    /// What became of the latest files, oldest first.
    pub fn files(&self) -> Result<Vec<String>> {
        self.read(|transaction| match transaction.open_table(FILES) {
            Err(redb::TableError::TableDoesNotExist(_)) => Ok(Vec::new()),
            files => files?.iter()?.map(|row| Ok(row?.1.value().to_owned())).collect(),
        })
    }

    /// The number of the event with this identity.
    pub fn event_with(&self, identity: u128) -> Result<Option<u64>> {
        self.read(|transaction| Ok(transaction.open_table(IDENTITIES)?.get(identity)?.map(|number| number.value())))
    }

    /// The stretches of these events that a replay needs: of each run that went to the book, only the last.
    pub fn needed_events(&self, numbers: RangeInclusive<u64>) -> Result<Vec<RangeInclusive<u64>>> {
        self.read(|transaction| {
            let (mut needed, mut from, end) = (Vec::new(), *numbers.start(), *numbers.end());
            let runs = match transaction.open_table(BOOKED_RUNS) {
                Err(redb::TableError::TableDoesNotExist(_)) => return Ok(vec![numbers]),
                runs => runs?,
            };
            for run in runs.range(from + 1..=end)? {
                let (first, last) = run?;
                needed.push(from..=first.value() - 1);
                from = last.value().min(end);
            }
            needed.push(from..=end);
            Ok(needed)
        })
    }

    /// Hands each event's number and entry to `visit`, in order.
    pub fn each_event(
        &self,
        numbers: RangeInclusive<u64>,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.read(|transaction| {
            transaction.open_table(EVENTS)?.range(numbers)?.try_for_each(|row| {
                let (number, event) = row?;
                let (number, EventRecord { entry, tails, .. }) = (number.value(), record::decode(event.value())?);
                let mut entry = Cow::Borrowed(entry);
                for position in 0..tails {
                    let segment = transaction.open_table(EVENT_TAILS)?.get_owned((number, position))?;
                    let segment = segment.ok_or_else(|| Error::Damaged(format!("event {number} is cut short")))?;
                    entry.to_mut().extend_from_slice(segment.value());
                }
                visit(number, &entry)
            })
        })
    }

    /// The oldest and the newest version that can be read.
    pub fn versions(&self) -> Result<Option<RangeInclusive<u64>>> {
        self.read(|transaction| {
            let changes = transaction.open_table(CHANGES)?;
            Ok(changes.first()?.zip(changes.last()?).map(|(first, last)| first.0.value()..=last.0.value()))
        })
    }

    /// Nothing if that version has expired or is yet to come.
    pub fn plan(&self, version: u64) -> Result<Option<Vec<u8>>> {
        self.read(|transaction| {
            if transaction.open_table(CHANGES)?.get(version)?.is_none() {
                return Ok(None);
            }
            let (whole_plans, deltas) = (transaction.open_table(WHOLE_PLANS)?, transaction.open_table(PLAN_DELTAS)?);
            let first = key_up_to(&whole_plans, version)?.unwrap_or(version);
            let mut plan = Vec::new();
            for step in first..=version {
                let row = if step == first { &whole_plans } else { &deltas }.get(step)?;
                let row = row.ok_or_else(|| Error::Damaged(format!("plan version {step} is missing")))?;
                plan = plan_after(&plan, row.value())?;
            }
            Ok(Some(plan))
        })
    }

    /// What each kept version after `since` changed, up to `last` or to the one that passes `max_bytes` in all.
    pub fn changes(&self, since: u64, last: u64, max_bytes: usize) -> Result<Vec<(u64, String)>> {
        self.read(|transaction| {
            let (mut changes, mut bytes) = (Vec::new(), 0);
            for row in transaction.open_table(CHANGES)?.range(since.saturating_add(1)..)? {
                let (version, text) = row?;
                if version.value() > last || bytes > max_bytes {
                    break;
                }
                bytes += text.value().len();
                changes.push((version.value(), text.value().to_owned()));
            }
            Ok(changes)
        })
    }
}
