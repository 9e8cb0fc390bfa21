//! Each version's changes, posted in order. A thread of its own reads them from the store, so the loop never waits.

mod post;

use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use super::metrics::Metrics;
use crate::config::Endpoint;
use crate::store::Store;
use post::Client;

const FIRST_RETRY: Duration = Duration::from_millis(500);
const SLOWEST_RETRY: Duration = Duration::from_secs(60);
const FAILURES_FOR_A_PROBLEM: u32 = 3;
const LOCK_IS_SOUND: &str = "nothing panics with the lock held";

pub struct Webhook(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    metrics: Arc<Metrics>,
}

#[derive(Default)]
struct State {
    /// Nothing while the webhook is off.
    target: Option<(Store, Arc<Client>)>,
    /// The first version that the receiver has yet to take. Zero while the webhook is off.
    next_version: u64,
    newest_version: u64,
    failing: Option<Failing>,
    /// The first and the last version that expired undelivered since the config was read.
    lost: Option<(u64, u64)>,
}

struct Failing {
    times: u32,
    problem: String,
    retry_at: Instant,
}

impl Webhook {
    /// Posts nothing before [`Self::configure`] and [`Self::follow`]. `wake` is called when [`Self::problems`] change.
    pub fn new(metrics: Arc<Metrics>, wake: impl Fn() + Send + 'static) -> Self {
        let shared = Arc::new(Shared { state: Mutex::default(), changed: Condvar::new(), metrics });
        let own = Arc::clone(&shared);
        let work = move || {
            loop {
                own.post_next(&wake);
            }
        };
        thread::Builder::new().name("webhook".to_owned()).spawn(work).expect("a thread can be started");
        Self(shared)
    }

    pub fn resume_at(&self, next_version: u64) {
        self.0.lock().next_version = next_version;
    }

    /// A webhook that was off begins after `present_version`. One that was on goes on where it was, also at a new URL.
    pub fn configure(&self, endpoint: Option<Endpoint>, store: &Store, present_version: u64) {
        let mut state = self.0.lock();
        state.next_version = match (&endpoint, state.next_version) {
            (Some(_), 0) => present_version + 1,
            (Some(_), next) => next,
            (None, next) => {
                if (1..=present_version).contains(&next) {
                    tracing::warn!("the webhook is off, so versions {next} to {present_version} will not be posted");
                }
                0
            }
        };
        state.target = endpoint.map(|endpoint| (store.clone(), Arc::new(Client::new(endpoint))));
        (state.failing, state.lost) = (None, None);
        self.0.announce(&state);
    }

    /// The versions up to this one are on disk.
    pub fn follow(&self, newest_version: u64) {
        let mut state = self.0.lock();
        state.newest_version = newest_version;
        self.0.announce(&state);
    }

    pub fn next_version(&self) -> u64 {
        self.0.lock().next_version
    }

    pub fn problems(&self) -> [Option<String>; 2] {
        self.0.lock().problems()
    }
}

impl Drop for Webhook {
    /// Lets go of the store, so that it can close.
    fn drop(&mut self) {
        self.0.lock().target = None;
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect(LOCK_IS_SOUND)
    }

    fn announce(&self, state: &State) {
        self.metrics.webhook_backlog.set(state.backlog() as i64);
        if state.backlog() > 0 {
            self.changed.notify_one();
        }
    }

    fn wait_until_due(&self) -> MutexGuard<'_, State> {
        let mut state = self.lock();
        loop {
            state = self.changed.wait_while(state, |state| state.backlog() == 0).expect(LOCK_IS_SOUND);
            match state.failing.as_ref().and_then(|failing| failing.retry_at.checked_duration_since(Instant::now())) {
                Some(pause) => state = self.changed.wait_timeout(state, pause).expect(LOCK_IS_SOUND).0,
                None => return state,
            }
        }
    }

    fn post_next(&self, wake: impl Fn()) {
        let state = self.wait_until_due();
        let (Some((store, client)), next) = (state.target.clone(), state.next_version) else { return };
        drop(state);
        let oldest = store.changes(next - 1, u64::MAX, 0).map_err(|error| error.to_string());
        let oldest = oldest.and_then(|mut found| found.pop().ok_or_else(|| "the store does not have it".to_owned()));
        drop(store);
        let version = oldest.as_ref().map_or(next, |(version, _)| *version);
        let outcome = oldest.and_then(|(_, body)| client.post(version, &body));
        if outcome.is_ok() { &self.metrics.webhook_delivered } else { &self.metrics.webhook_failed }.inc();

        let mut state = self.lock();
        // After a reload, a failure says nothing about the new settings. After switching off, nothing counts.
        let is_current = state.target.as_ref().is_some_and(|(_, current)| Arc::ptr_eq(current, &client));
        if state.next_version == next && (is_current || outcome.is_ok()) {
            let before = state.problems();
            state.record(version, outcome, &client.endpoint);
            self.announce(&state);
            if state.problems() != before {
                wake();
            }
        }
    }
}

impl State {
    fn backlog(&self) -> u64 {
        self.target.as_ref().map_or(0, |_| (self.newest_version + 1).saturating_sub(self.next_version))
    }

    /// `version` is the oldest that the store still had.
    fn record(&mut self, version: u64, outcome: Result<(), String>, Endpoint { url, .. }: &Endpoint) {
        if version > self.next_version {
            tracing::error!("versions {} to {} expired before the webhook took them", self.next_version, version - 1);
            self.lost = Some((self.lost.map_or(self.next_version, |(first, _)| first), version - 1));
        }
        self.next_version = version + u64::from(outcome.is_ok());
        match (outcome, self.failing.take()) {
            (Ok(()), None) => tracing::debug!("the webhook took version {version}"),
            (Ok(()), Some(_)) => tracing::info!("the webhook at {url} takes posts again"),
            (Err(cause), before) => {
                let problem = format!("the webhook at {url} does not take version {version}: {cause}");
                if before.as_ref().is_none_or(|before| before.problem != problem) {
                    tracing::warn!("{problem}");
                }
                let times = before.map_or(1, |before| before.times + 1);
                let pause = FIRST_RETRY.saturating_mul(2u32.saturating_pow(times - 1)).min(SLOWEST_RETRY);
                self.failing = Some(Failing { times, problem, retry_at: Instant::now() + pause });
            }
        }
    }

    fn problems(&self) -> [Option<String>; 2] {
        let failing = self.failing.as_ref().filter(|failing| failing.times >= FAILURES_FOR_A_PROBLEM);
        let lost = self.lost.map(|(first, last)| {
            format!(
                "the webhook has missed versions from {first} to {last}, which expired; \
                 have its receiver read /v1/routes afresh, then reload the config to clear this"
            )
        });
        [failing.map(|failing| failing.problem.clone()), lost]
    }
}
