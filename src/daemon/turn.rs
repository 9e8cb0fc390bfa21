//! The loop itself: wait for news, deal with it, publish.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Daemon, Message, Post, QUEUE_LENGTH, Refused, Setup, Snapshot, memory};
use crate::config::{Config, Secrets};
use crate::day::Leave;
use crate::store::{self, Undelivered};

impl Daemon {
    /// Runs until [`super::Handle::stop`]. `on_reload` sees each config that is taken into use.
    /// Fails, before it has written anything, if a large store turns out to be damaged.
    pub fn run(mut self, on_reload: impl Fn(&Config)) -> Result<(), String> {
        self.store.verify().map_err(|error| format!("{}: {error}", self.config().paths().store.display()))?;
        self.attempt(|daemon| daemon.store.allow_writes());
        self.plan_file.follow(&self.snapshots.borrow());
        self.webhook.follow(self.snapshots.borrow().plan_version());
        memory::release();
        self.attempt(Self::resume_planning);
        self.publish();
        self.supervisor.ready();
        let mut are_files_left = true;
        loop {
            let first = self.messages.recv_timeout(if are_files_left { Duration::ZERO } else { self.time_to_spare() });
            self.note_deliveries();
            let (mut posts, mut drafts, mut must_reload) = (Vec::new(), Vec::new(), false);
            for message in first.into_iter().chain(self.messages.try_iter().take(QUEUE_LENGTH)).collect::<Vec<_>>() {
                match message {
                    Message::Wake => {}
                    Message::Post(post) => posts.push(post),
                    Message::Draft(routes) => drafts.push(routes),
                    Message::Forget(reply) => self.attempt(|daemon| {
                        daemon.forget_history()?;
                        daemon.publish();
                        // A client that has gone needs no answer.
                        let _ = reply.send(());
                        Ok(())
                    }),
                    Message::Reload => must_reload = true,
                    Message::Stop => {
                        self.shut_down();
                        return Ok(());
                    }
                }
            }
            if must_reload {
                self.reload();
                on_reload(self.config());
            }
            self.attempt(|daemon| daemon.keep_drafts(drafts));
            are_files_left = self.turn(posts, are_files_left);
            self.publish();
            self.supervisor.show_life();
        }
    }

    /// Returns whether files are left to read.
    fn turn(&mut self, posts: Vec<Post>, are_files_left: bool) -> bool {
        let calls = self.waker.take();
        self.planning.is_all_stale |= calls.roads;
        let must_scan =
            calls.inbox || are_files_left || self.outage.is_some() || self.inbox.next_scan() <= Instant::now();
        let files = if must_scan { self.inbox.scan(Instant::now()) } else { Vec::new() };
        if !self.try_store() {
            let cause = self.outage.as_ref().map(|outage| outage.cause.clone()).unwrap_or_default();
            posts.into_iter().for_each(|post| drop(post.reply.send(Err(Refused::Unavailable(cause.clone())))));
            return false;
        }
        let are_files_left = self.take_batch(posts, files);
        // A repair for events has taken the new legs already.
        if calls.roads && self.planning.is_all_stale {
            self.attempt(Self::plan_again);
        }
        self.attempt(Self::collect_round);
        if self.time_to_tick() == Some(Duration::ZERO) {
            self.attempt(Self::tick);
        }
        self.attempt(|daemon| daemon.journal.save_deliveries());
        self.end_outage();
        are_files_left
    }

    fn note_deliveries(&mut self) {
        let most_versions = self.config().webhook.keep_versions;
        self.journal.undelivered = Undelivered { first_version: self.webhook.next_version(), most_versions };
    }

    pub(super) fn take_secrets(&mut self, secrets: Secrets) {
        self.tls.send_replace(secrets.tls);
        let version = self.published.as_ref().map_or(0, |published| published.plan.version);
        self.webhook.configure(secrets.webhook, &self.store, version);
        self.note_deliveries();
    }

    /// Takes a step that writes to the store, unless that has just failed.
    pub(super) fn attempt(&mut self, step: impl FnOnce(&mut Self) -> store::Result<()>) {
        if self.outage.as_ref().is_none_or(|outage| outage.retry_at <= Instant::now())
            && let Err(error) = step(self)
        {
            self.enter_outage(&error);
        }
    }

    fn time_to_spare(&self) -> Duration {
        let until = |moment: Instant| moment.saturating_duration_since(Instant::now());
        let own = self.outage.as_ref().map_or_else(|| self.time_to_tick(), |outage| Some(until(outage.retry_at)));
        own.into_iter().chain(self.supervisor.interval()).fold(until(self.inbox.next_scan()), Duration::min)
    }

    /// Shows readers the state as it is now.
    pub(super) fn publish(&mut self) {
        let withheld = self.planning.withheld.clone();
        let problems = [
            self.outage.as_ref().map(|outage| format!("{}; events wait until it can be written", outage.cause)),
            withheld.as_ref().map(|cause| format!("the latest plan is withheld: {cause}")),
            self.published.as_ref().and_then(|published| published.plan.problem()),
            self.planning.search_problem.clone(),
            self.turnover_problem.as_ref().map(|(_, problem)| problem.clone()),
            self.inbox.problem(),
            self.planning.road_outage.as_ref().map(|cause| format!("new legs are estimates: {cause}")),
            self.plan_file.problem(),
            self.config_problem.clone(),
            (self.config().learn.orders && self.config().day.leave == Leave::Earliest)
                .then(|| "learn.orders does nothing until day.leave is \"latest\"".to_owned()),
        ];
        let snapshot = Snapshot {
            setup: Arc::clone(&self.setup),
            day: Arc::clone(&self.day),
            published: self.published.clone(),
            is_solving: self.planning.is_searching() || self.planning.is_starting_day,
            withheld,
            problems: problems.into_iter().chain(self.webhook.problems()).flatten().collect(),
            left_behind: self.left_behind,
            inbox_files: self.inbox.waiting(),
            rejections: Arc::clone(&self.rejections),
            rejection_count: self.rejection_count,
            files: Arc::clone(&self.files),
        };
        let before = Arc::clone(&self.snapshots.borrow());
        if snapshot.differs_from(&before) {
            if let Some(problem) = self.inbox.problem().filter(|problem| !before.problems.contains(problem)) {
                tracing::error!("{problem}");
            }
            let snapshot = Arc::new(snapshot);
            self.snapshots.send_replace(Arc::clone(&snapshot));
            if self.store.is_verified() {
                self.plan_file.follow(&snapshot);
                self.webhook.follow(snapshot.plan_version());
            }
            self.supervisor.show_status(&snapshot);
        }
    }

    fn reload(&mut self) {
        self.supervisor.reloading();
        let loaded = Setup::load(&self.origin).and_then(|setup| Ok((setup.config.read_secrets()?, setup)));
        self.config_problem = loaded.as_ref().err().map(|cause| format!("the config was not reloaded: {cause}"));
        if let Ok((secrets, setup)) = loaded {
            let today_pace = self.setup.today_pace;
            let before = std::mem::replace(&mut self.setup, Arc::new(Setup { today_pace, ..setup }));
            self.set_history(before.history.records.clone());
            self.take_secrets(secrets);
            let (old, new) = (&before.config, &self.setup.config);
            if old.needs_restart_for(new) {
                self.config_problem = Some(
                    "changes to paths, listeners and their access, [google] or log.format need a restart".to_owned(),
                );
            }
            self.inbox.configure(&new.inbox);
            let has_new_legs = !before.source.gives_same_legs_as(&self.setup.source);
            // The old feed would keep a second copy of the map in memory.
            if has_new_legs || new.travel.map.is_some() {
                self.feed = self.waker.feed(&self.setup, &self.store);
            }
            tracing::info!("the config has been reloaded");
            if has_new_legs
                || (&old.day, old.learn, old.departures, old.clock, &old.time_zone)
                    != (&new.day, new.learn, new.departures, new.clock, &new.time_zone)
            {
                self.attempt(Self::plan_again);
            }
        }
        self.config_problem.iter().for_each(|problem| tracing::error!("{problem}"));
        self.publish();
        self.supervisor.ready();
    }

    fn shut_down(mut self) {
        self.supervisor.stopping();
        self.planning.abandon_search();
        // Damage to the very last commit would pass for a power cut, and be rolled back. So let that hold nothing.
        self.attempt(|daemon| daemon.commit(store::Commit::default(), None));
        self.attempt(|daemon| daemon.store.rest());
        tracing::info!(event = self.day.last_event, "stopped");
    }
}
