//! Events that arrive together share one repair and one commit.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::book::BookReader;
use super::crash::guarded;
use super::intake::{self, Events, Item};
use super::planning::Need;
use super::receipt::{FileReport, Outcome, Receipt};
use super::snapshot::system_time_s;
use super::{Daemon, Post, REMEMBERED_REJECTIONS, Refused, faults, memory};
use crate::api::time::time_text;
use crate::day::{Accepted, Body, Book, Day, Event, PublishedPlan, Resolved};
use crate::inbox::{Contents, Disposal, Refusal, Rejection};
use crate::planner::Verdict;
use crate::store::{self, Commit, NewEvent, Store};

/// After this long a batch takes no further file, so that a flood yields plans as it goes.
const BATCH_TIME: Duration = Duration::from_millis(250);
const ERRORS_IN_A_REPORT: usize = 100;
/// Where events are the clock, a position that changes nothing else is logged once it is this far ahead.
const CLOCK_STEP_S: i64 = 60;

/// Accepted, and not yet on disk.
pub(super) struct Staged {
    /// The day with `events` applied; absent until an event needs it.
    pub day: Option<Day>,
    events: Vec<NewEvent>,
    numbers_by_identity: HashMap<u128, u64>,
    files: Vec<FileReport>,
    need: Need,
    /// With the changes of `events`.
    pub book: Book,
    pub reader: Arc<BookReader>,
}

impl Staged {
    fn new(store: &Store) -> Self {
        let (book, reader) = BookReader::open(store);
        let (events, numbers_by_identity, files, need) = Default::default();
        Self { day: None, events, numbers_by_identity, files, need, book, reader }
    }
}

impl Daemon {
    /// Takes posts and files, commits them with their plan, and only then answers and moves them.
    /// Returns whether files are left to read.
    pub(super) fn take_batch(&mut self, posts: Vec<Post>, files: Vec<OsString>) -> bool {
        let began = posts.first().map_or_else(Instant::now, |post| post.received);
        let (bodies, replies): (Vec<_>, Vec<_>) = posts.into_iter().map(|post| (post.events, post.reply)).unzip();
        let last_before = self.day.last_event;
        let (mut staged, mut posted, mut filed) = (Staged::new(&self.store), Vec::new(), Vec::new());
        let take = || {
            self.turn_over(&mut staged)?;
            for events in bodies {
                posted.push(self.stage_all(&mut staged, events)?);
                self.turn_over(&mut staged)?;
            }
            let are_files_left = self.stage_files(&mut staged, files, &mut filed)?;
            self.commit_staged(&mut staged).map(|()| are_files_left)
        };
        let taken = { take }();
        let are_files_left = match taken {
            Ok(are_files_left) => are_files_left,
            Err(error) => {
                self.crashes.clear();
                self.enter_outage(&error);
                self.publish();
                replies.into_iter().for_each(|reply| drop(reply.send(Err(Refused::Unavailable(error.to_string())))));
                return false;
            }
        };

        posted.iter().for_each(|receipt| self.account_for("a post", receipt));
        let disposals: Vec<_> =
            filed.into_iter().map(|(name, receipt)| (self.disposal(&name, &receipt), name)).collect();
        self.publish();
        if self.day.last_event > last_before {
            self.metrics.event_to_plan_s.observe(began.elapsed().as_secs_f64());
        }
        for (reply, receipt) in replies.into_iter().zip(posted) {
            // A client that has gone learns the outcome when it sends its events again.
            let _ = reply.send(Ok(Receipt { last_event: self.day.last_event, ..receipt }));
        }
        self.crashes.clear();
        disposals.into_iter().for_each(|(disposal, name)| self.inbox.dispose(&name, disposal));
        if self.day.first_event > last_before {
            memory::release();
        }
        are_files_left
    }

    fn stage_files(
        &mut self,
        staged: &mut Staged,
        files: Vec<OsString>,
        filed: &mut Vec<(OsString, Receipt)>,
    ) -> store::Result<bool> {
        let began = Instant::now();
        for name in files {
            let is_suspect = self.crashes.suspects(&name);
            if began.elapsed() > BATCH_TIME || is_suspect && !filed.is_empty() {
                return Ok(true);
            }
            let Some(events) = self.read_file(&name, staged) else { return Ok(true) };
            // A table is new to each day, so none may still be in the inbox when the next day is on disk.
            if !filed.is_empty()
                && events
                    .items
                    .iter()
                    .flatten()
                    .any(|item| matches!(item.event.body, Body::DayStarted { .. } | Body::Tick))
            {
                return Ok(true);
            }
            let receipt = self.stage_all(staged, Events { name: name.to_string_lossy().into_owned(), ..events })?;
            filed.push((name, receipt));
            // A day that this file has made due starts in the next batch, once the file has left the inbox.
            if is_suspect || self.due_opening(staged).is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Nothing if the file is not whole yet.
    fn read_file(&mut self, name: &OsStr, staged: &Staged) -> Option<Events> {
        if self.crashes.convicts(name) {
            return Some(Events::unreadable("internal error: the daemon crashed twice while reading it".to_owned()));
        }
        self.crashes.note(name);
        let events = match self.inbox.read(name) {
            Contents::Bytes(bytes) => {
                intake::read(name, &bytes, &self.setup, staged.day.as_ref().unwrap_or(&self.day), &staged.book)
            }
            Contents::Changed => return None,
            Contents::Unreadable(_) if self.inbox.waits_for(name) => return None,
            Contents::Unreadable(cause) | Contents::Refused(cause) => Events::unreadable(cause),
        };
        (!events.ends_early || !self.inbox.waits_for(name)).then_some(events)
    }

    fn stage_all(&mut self, staged: &mut Staged, events: Events) -> store::Result<Receipt> {
        let Events { name, items, mut warnings, tables, .. } = events;
        warnings.iter().for_each(|warning| tracing::warn!("{name}: {warning}"));
        let (last_before, count) = (staged.day.as_ref().unwrap_or(&self.day).last_event, items.len() as u64);
        let mut receipt = Receipt { warnings: warnings.clone(), ..Receipt::default() };
        for (item, place) in items.into_iter().zip(1..) {
            self.supervisor.show_life();
            let item = match item {
                Ok(item) => item,
                Err(refusal) => {
                    receipt.results.push(refusal.into());
                    continue;
                }
            };
            let earlier =
                item.applied_as(&self.store, &staged.numbers_by_identity, staged.day.as_ref().unwrap_or(&self.day))?;
            let is_tick = item.event.body == Body::Tick;
            let outcome = match earlier.filter(|number| !item.is_anonymous || number + count - place >= last_before) {
                Some(number) => Outcome::Duplicate { reason: self.when_applied(number)?, notes: Vec::new() },
                None => self.stage(staged, item)?,
            };
            receipt.push(outcome, &tables);
            if let Some(Outcome::Applied { notes, .. }) = receipt.results.last_mut() {
                notes.splice(..0, warnings.drain(..));
            }
            if is_tick {
                self.turn_over(staged)?;
            }
        }
        staged.files.extend((!name.is_empty()).then(|| receipt.report(name, time_text(system_time_s()))));
        Ok(receipt)
    }

    fn when_applied(&self, number: u64) -> store::Result<String> {
        #[derive(serde::Deserialize)]
        struct Timed<'a> {
            time: &'a str,
        }
        let mut reason = format!("it was applied as event {number}");
        // A day's request can be large, and its time is not worth reading it for.
        if number != self.day.first_event {
            self.store.each_event(number..=number, |_, entry| {
                reason.extend(serde_json::from_slice(entry).map(|Timed { time }| format!(", at {time}")));
                Ok(())
            })?;
        }
        Ok(reason)
    }

    /// What an event calls for, with a note for its sender. `None` for a position that is not worth logging.
    fn sift(&mut self, event: &mut Event, staged: &Staged) -> Option<(Need, Option<String>)> {
        let day = staged.day.as_ref().unwrap_or(&self.day);
        let context = self.setup.context(day, self.published.as_deref());
        // With no clock and no time of its own, a position comes from no tracker.
        let is_fix = matches!(event.body, Body::VehiclePosition { .. }) && event.time_s.or(context.wall_s).is_some();
        let Some(published) = self.published.as_deref().filter(|_| is_fix) else { return Some((Need::Search, None)) };
        let note = match self.planning.tracker.judge(event, day, &published.plan, context) {
            Verdict::News => return Some((Need::Repair, None)),
            Verdict::Doubtful => Some("this position is held until another confirms it".into()),
            Verdict::Known if context.wall_s.is_none() && event.time_s >= Some(day.clock_s + CLOCK_STEP_S) => None,
            Verdict::Known => return None,
        };
        event.resolved = Some(Resolved { is_held: true, ..Resolved::default() }.into());
        Some((Need::Nothing, note))
    }

    pub(super) fn stage(
        &mut self,
        staged: &mut Staged,
        Item { mut event, identity, .. }: Item,
    ) -> store::Result<Outcome> {
        let Some((need, note)) = self.sift(&mut event, staged) else {
            return Ok(Outcome::Duplicate { reason: "this position changes nothing".into(), notes: Vec::new() });
        };
        let (line, name) = (Some(event.line), event.body.name());
        let starts_day = matches!(event.body, Body::DayStarted { .. });
        if starts_day {
            // The old day ends with a plan that knows all its events.
            self.commit_staged(staged)?;
            memory::release();
        }
        let day = staged.day.get_or_insert_with(|| Day::clone(&self.day));
        let context = self.setup.context(day, self.published.as_deref().filter(|_| !starts_day));
        let accepted = guarded(|| {
            faults::reach(event.id.as_deref().unwrap_or_default());
            day.accept(
                event,
                self.published.as_ref().map(|published| &published.plan as &dyn PublishedPlan),
                context,
                &mut staged.book,
            )
        });
        staged.reader.verdict()?;
        let (entry, mut notes, is_booked) = match accepted {
            Ok(Ok(Accepted::Applied { entry, notes, is_booked })) => (entry, notes, is_booked),
            Ok(Ok(Accepted::Duplicate { notes })) => return Ok(Outcome::known(notes)),
            Ok(Err(rejection)) => return Ok(Refusal { line, field: rejection.field, cause: rejection.cause }.into()),
            Err(cause) => {
                // The day may be half changed.
                *day = Day::clone(&self.day);
                staged
                    .events
                    .iter()
                    .try_for_each(|event| super::recovery::replay_one(day, event.number, &event.entry))?;
                return Ok(Refusal { line, field: String::new(), cause }.into());
            }
        };
        notes.extend(note);
        staged.need = staged.need.max(need);
        if need > Need::Nothing {
            self.planning.interrupt();
        }
        let number = day.last_event;
        tracing::debug!(event = number, "{name}");
        notes.iter().for_each(|note| tracing::warn!(event = number, "{note}"));
        let heading = starts_day.then(|| (day.now_s(context), day.opening.label.to_owned()));
        staged.events.push(NewEvent { number, identity, is_booked, starts_day: heading, entry: entry.into_bytes() });
        staged.numbers_by_identity.insert(identity, number);
        if starts_day {
            // The events after it are resolved against its plan, which for a large day takes seconds.
            (self.planning.is_starting_day, self.turnover_problem) = (true, None);
            self.publish();
            memory::release();
            self.planning.is_starting_day = false;
            self.commit_staged(staged)?;
        }
        Ok(Outcome::Applied { event: number, notes, effect: None })
    }

    fn commit_staged(&mut self, staged: &mut Staged) -> store::Result<()> {
        let Staged { day, events, book, files, need, .. } = std::mem::replace(staged, Staged::new(&self.store));
        let reports = files.iter().map(|report| serde_json::to_string(report).expect("keys are text")).collect();
        let news = Commit { events, book: book.changes, files: reports, ..Commit::default() };
        match day.filter(|_| !news.events.is_empty()) {
            Some(day) => self.plan_events(Arc::new(day), news, need)?,
            None if files.is_empty() => return Ok(()),
            None => self.commit(news, None)?,
        }
        let all: Vec<_> = self.files.iter().cloned().chain(files.into_iter().map(Arc::new)).collect();
        self.files = all[all.len().saturating_sub(store::KEPT_FILES)..].into();
        Ok(())
    }

    /// Counts and logs outcomes.
    fn account_for(&self, origin: &str, receipt: &Receipt) {
        let FileReport { applied, duplicate, rejected, errors, .. } = receipt.report(String::new(), String::new());
        self.metrics.events_applied.inc_by(applied as u64);
        self.metrics.events_duplicate.inc_by(duplicate as u64);
        self.metrics.events_rejected.inc_by(rejected as u64);
        errors.first().inspect(|first| tracing::warn!(rejected, of = receipt.results.len(), "{origin}: {first}"));
    }

    fn disposal(&mut self, name: &OsStr, receipt: &Receipt) -> Disposal {
        let (file, rejected) = (name.to_string_lossy().into_owned(), receipt.refusals().count());
        self.account_for(&file, receipt);
        let is_rejected = rejected > 0 && rejected == receipt.results.len();
        if is_rejected { &self.metrics.files_rejected } else { &self.metrics.files_done }.inc();
        let report = receipt.refusals().next().map(|first| Rejection {
            file,
            time: time_text(system_time_s()),
            first: first.clone(),
            applied: receipt.results.len() - rejected,
            rejected,
            errors: receipt.refusals().take(ERRORS_IN_A_REPORT).cloned().collect(),
        });
        if let Some(report) = &report {
            let remembered = Arc::make_mut(&mut self.rejections);
            remembered.drain(..(remembered.len() + 1).saturating_sub(REMEMBERED_REJECTIONS));
            remembered.push(report.clone());
            self.rejection_count += 1;
        }
        Disposal { is_rejected, report }
    }
}
