//! One loop that owns the day.
//!
//! The way of an event: read, accept, repair, one commit for event and plan, publish, acknowledge, then search on
//! another thread. Readers get immutable snapshots through a [`Handle`], and never wait for the loop.

mod batch;
mod book;
mod crash;
mod drafts;
mod dry_run;
mod faults;
pub mod intake;
mod learning;
pub mod memory;
pub mod metrics;
mod places;
mod plan_file;
mod planning;
mod receipt;
mod recovery;
mod searcher;
mod snapshot;
mod supervisor;
mod tables;
mod turn;
mod turnover;
mod webhook;

use std::ffi::OsString;
use std::fs;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::sync::{oneshot, watch};
use tokio_rustls::rustls::ServerConfig;

pub use book::read_book;
pub use dry_run::dry_run;
pub use places::look_up;
pub use receipt::{Receipt, latest_warnings};
pub use recovery::{replay, stored_plan};
pub use snapshot::{Published, Setup, Snapshot, plan_json};

use crate::config::{Config, Origin, Secrets};
use crate::day::Day;
use crate::inbox::{self, Inbox, Rejection};
use crate::roads::Feed;
use crate::store::{Journal, Progress, RoadCache, Store};
use metrics::Metrics;

/// Messages that may wait for the loop. Beyond them, a post is refused.
const QUEUE_LENGTH: usize = 4096;
const REMEMBERED_REJECTIONS: usize = 100;

enum Message {
    /// The inbox, the road server or the search has something.
    Wake,
    Post(Post),
    Draft(drafts::Routes),
    /// Is answered once what was learned is gone from the disk.
    Forget(oneshot::Sender<()>),
    Reload,
    Stop,
}

struct Post {
    events: intake::Events,
    received: Instant,
    reply: oneshot::Sender<Result<Receipt, Refused>>,
}

/// Why posted events were not looked at. They can be sent again.
#[derive(Debug)]
pub enum Refused {
    Busy,
    Unavailable(String),
}

/// The certificate for new TCP connections, as last loaded. Nothing while TLS is off.
pub type Tls = watch::Receiver<Option<Arc<ServerConfig>>>;

/// The daemon as other threads see it.
#[derive(Clone)]
pub struct Handle {
    pub store: Store,
    pub metrics: Arc<Metrics>,
    pub drafts: drafts::Drafts,
    pub tls: Tls,
    snapshots: watch::Receiver<Arc<Snapshot>>,
    messages: SyncSender<Message>,
}

impl Handle {
    pub fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.snapshots.borrow())
    }

    /// Every later snapshot. It closes when the daemon stops.
    pub fn snapshots(&self) -> watch::Receiver<Arc<Snapshot>> {
        self.snapshots.clone()
    }

    /// Answers once the events are on disk.
    pub async fn post(&self, events: intake::Events) -> Result<Receipt, Refused> {
        let (reply, receipt) = oneshot::channel();
        let post = Message::Post(Post { events, received: Instant::now(), reply });
        if let Err(mpsc::TrySendError::Full(_)) = self.messages.try_send(post) {
            return Err(Refused::Busy);
        }
        receipt.await.unwrap_or_else(|_| Err(Refused::Unavailable("the daemon is stopping".to_owned())))
    }

    /// Whether it was done.
    pub async fn forget_history(&self) -> bool {
        let (reply, done) = oneshot::channel();
        self.messages.try_send(Message::Forget(reply)).is_ok() && done.await.is_ok()
    }

    pub fn reload(&self) {
        // A loop that has ended needs neither message.
        let _ = self.messages.send(Message::Reload);
    }

    /// Makes [`Daemon::run`] return after the batch at hand.
    pub fn stop(&self) {
        let _ = self.messages.send(Message::Stop);
    }
}

/// The loop's state.
pub struct Daemon {
    origin: Origin,
    setup: Arc<Setup>,
    messages: Receiver<Message>,
    waker: Waker,
    snapshots: watch::Sender<Arc<Snapshot>>,
    metrics: Arc<Metrics>,
    supervisor: supervisor::Supervisor,

    store: Store,
    journal: Journal,
    outage: Option<recovery::Outage>,
    /// The day as it is on disk.
    day: Arc<Day>,
    published: Option<Arc<Published>>,
    progress: Progress,
    left_behind: usize,
    /// The last event when a day could not start by itself, and why. It is tried again after the next.
    turnover_problem: Option<(u64, String)>,

    inbox: Inbox,
    crashes: crash::Journal,
    rejections: Arc<Vec<Rejection>>,
    rejection_count: u64,
    files: Arc<[Arc<receipt::FileReport>]>,

    feed: Feed,
    planning: planning::Planning,
    plan_file: plan_file::PlanFile,
    webhook: webhook::Webhook,
    tls: watch::Sender<Option<Arc<ServerConfig>>>,
    /// Why the config was not reloaded.
    config_problem: Option<String>,
}

/// What has asked for the loop's attention. Any number of calls make one message.
#[derive(Clone)]
struct Waker {
    calls: Arc<Mutex<Calls>>,
    messages: SyncSender<Message>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Calls {
    inbox: bool,
    roads: bool,
    other: bool,
}

impl Waker {
    fn calling(&self, mark: fn(&mut Calls)) -> impl Fn() + Send + Sync + use<> {
        let Self { calls, messages } = self.clone();
        move || {
            let mut calls = calls.lock().expect("marking cannot panic");
            if *calls == Calls::default() {
                // A full queue wakes the loop just as well.
                let _ = messages.try_send(Message::Wake);
            }
            mark(&mut calls);
        }
    }

    fn take(&self) -> Calls {
        std::mem::take(&mut self.calls.lock().expect("marking cannot panic"))
    }

    fn feed(&self, setup: &Setup, store: &Store) -> Feed {
        let cache = RoadCache { store: store.clone(), max_bytes: setup.config.travel.cache_megabytes << 20 };
        Feed::new(setup.source.clone(), Some(Arc::new(cache)), self.calling(|calls| calls.roads = true))
    }
}

impl Daemon {
    /// Locks the store and takes up the day where it was left. The last plan can be served from then on.
    pub fn open(origin: Origin, setup: Setup, secrets: Secrets) -> Result<(Self, Handle), String> {
        let paths = setup.config.paths();
        let folders = [Some(&*paths.inbox), Some(&*paths.done), Some(&*paths.rejected), paths.store.parent()];
        for folder in folders.into_iter().flatten() {
            fs::create_dir_all(folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        }
        let about_store = |error| format!("{}: {error}", paths.store.display());
        let store = Store::open(&paths.store).map_err(about_store)?;
        let (sender, messages) = mpsc::sync_channel(QUEUE_LENGTH);
        let waker = Waker { calls: Arc::default(), messages: sender.clone() };
        let (setup, metrics) = (Arc::new(setup), Arc::new(Metrics::default()));
        let (snapshots, receiver) = watch::channel(Arc::new(Snapshot::empty(Arc::clone(&setup))));
        let mut crash_journal = OsString::from(&paths.store);
        crash_journal.push(".reading");

        let mut daemon = Self {
            origin,
            messages,
            snapshots,
            metrics: Arc::clone(&metrics),
            supervisor: supervisor::Supervisor::new(),
            journal: Journal::new(store.clone()),
            outage: None,
            day: Arc::default(),
            published: None,
            progress: Progress::default(),
            left_behind: 0,
            turnover_problem: None,
            inbox: Inbox::new(&paths, &setup.config.inbox, waker.calling(|calls| calls.inbox = true)),
            crashes: crash::Journal::open(crash_journal.as_ref()),
            rejections: Arc::new(inbox::recent_rejections(&paths.rejected, REMEMBERED_REJECTIONS)),
            rejection_count: 0,
            files: Arc::default(),
            feed: waker.feed(&setup, &store),
            planning: planning::Planning::new(waker.calling(|calls| calls.other = true)),
            plan_file: plan_file::PlanFile::start(waker.calling(|calls| calls.other = true)),
            webhook: webhook::Webhook::new(Arc::clone(&metrics), waker.calling(|calls| calls.other = true)),
            tls: watch::Sender::default(),
            config_problem: None,
            store: store.clone(),
            setup,
            waker,
        };
        if !matches!(crash::guarded(|| daemon.load()), Ok(Ok(()))) {
            store.verify().and_then(|()| daemon.load()).map_err(about_store)?;
        }
        if store.is_verified() {
            daemon.attempt(|daemon| daemon.store.allow_writes());
        }
        daemon.webhook.resume_at(store.first_undelivered().map_err(about_store)?);
        daemon.take_secrets(secrets);
        daemon.publish();
        let (drafts, tls) = (drafts::Drafts::new(sender.clone()), daemon.tls.subscribe());
        Ok((daemon, Handle { store, metrics, drafts, tls, snapshots: receiver, messages: sender }))
    }

    fn config(&self) -> &Config {
        &self.setup.config
    }
}
