//! Taking up the day from the store: at the start, and after the store has failed.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::crash::guarded;
use super::{Daemon, Published};
use crate::day::Day;
use crate::planner::Plan;
use crate::store::{self, Error, Store};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const SLOWEST_RETRY: Duration = Duration::from_secs(4);

/// The store cannot be written. No event is taken, and the last snapshot stands.
pub(super) struct Outage {
    pub cause: String,
    pub retry_at: Instant,
    pause: Duration,
}

pub fn stored_plan(store: &Store, version: u64) -> store::Result<Option<Plan>> {
    let decode =
        |bytes: Vec<u8>| Plan::from_bytes(&bytes).map_err(|error| Error::Damaged(format!("plan {version}: {error}")));
    store.plan(version)?.map(decode).transpose()
}

/// Applies the logged events with these numbers.
pub fn replay(store: &Store, day: &mut Day, numbers: RangeInclusive<u64>) -> store::Result<()> {
    let needed = if numbers.is_empty() { Vec::new() } else { store.needed_events(numbers)? };
    needed.into_iter().try_for_each(|numbers| store.each_event(numbers, |number, entry| replay_one(day, number, entry)))
}

pub(super) fn replay_one(day: &mut Day, number: u64, entry: &[u8]) -> store::Result<()> {
    let entry = str::from_utf8(entry).map_err(|error| error.to_string());
    let replayed = entry.and_then(|entry| guarded(|| day.replay(number, entry))?.map_err(|error| error.to_string()));
    replayed.map_err(|cause| Error::Damaged(format!("event {number} cannot be replayed: {cause}")))
}

impl Daemon {
    /// Makes the day and the published plan those on disk.
    pub(super) fn load(&mut self) -> store::Result<()> {
        let (last_event, version) = (self.store.last_event()?, self.store.versions()?.map_or(0, |kept| *kept.end()));
        (self.progress, self.left_behind) = (self.store.progress()?, super::book::count_left_behind(&self.store)?);
        self.files =
            self.store.files()?.iter().filter_map(|text| serde_json::from_str(text).ok()).map(Arc::new).collect();
        self.load_history()?;
        let known_version = self.published.as_ref().map_or(0, |published| published.plan.version);
        if (last_event, version) == (self.day.last_event, known_version) {
            return Ok(());
        }
        let mut day = Arc::new(Day::default());
        if let Some(plan) = stored_plan(&self.store, version)? {
            replay(&self.store, Arc::make_mut(&mut day), plan.first_event..=plan.last_event)?;
            let (travel, supply) = self.supply(&day);
            self.published = Some(Arc::new(Published::new(plan, Arc::clone(&day), travel, supply)));
        }
        let first_event = self.store.days()?.last().map_or(1, |day| day.first_event);
        let unplanned = first_event.max(day.last_event + 1)..=last_event;
        if !unplanned.is_empty() {
            replay(&self.store, Arc::make_mut(&mut day), unplanned)?;
        }
        (self.day, self.planning.is_all_stale) = (day, true);
        Ok(())
    }

    pub(super) fn enter_outage(&mut self, error: &Error) {
        let cause = error.to_string();
        self.metrics.store_failures.inc();
        self.planning.abandon_search();
        // The plan that was lost may have been the first with new legs or settings.
        self.planning.is_all_stale = true;
        let pause = self.outage.as_ref().map_or(FIRST_RETRY, |outage| (outage.pause * 2).min(SLOWEST_RETRY));
        if self.outage.is_none() {
            tracing::error!("{cause}; events wait until it can be written");
        }
        // For the readers of history. If it fails, they are told why.
        let _ = self.store.reopen();
        self.outage = Some(Outage { cause, retry_at: Instant::now() + pause, pause });
    }

    /// Tries the store again, when it is time. Returns whether events can be taken.
    pub(super) fn try_store(&mut self) -> bool {
        let Some(outage) = &self.outage else { return true };
        if Instant::now() < outage.retry_at {
            return false;
        }
        let mut attempt = || {
            self.store.allow_writes()?;
            self.load()?;
            self.commit(store::Commit::default(), None)?;
            self.resume_planning()
        };
        attempt().inspect_err(|error| self.enter_outage(error)).is_ok()
    }

    /// To be called when a whole turn has passed without a failure, since a small write may fit where a large one does not.
    pub(super) fn end_outage(&mut self) {
        if self.outage.take_if(|outage| outage.retry_at <= Instant::now()).is_some() {
            tracing::info!("the store can be written again");
        }
    }
}
