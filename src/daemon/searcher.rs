//! The thread that improves plans. It runs at a low priority, so that events and queries go first.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SendError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::crash::guarded;
use super::{Published, Setup, faults, memory};
use crate::engine::{Effort, Search};
use crate::planner::Plan;

const NICENESS: i32 = 10;
/// Of the time for which others had its core: about what Linux gives a thread of that niceness.
const UNDISTURBED_SHARE: f64 = 0.125;
const LONGEST_UNDISTURBED: Duration = Duration::from_millis(1);
/// A search that began at once would take the cores from those who are reading the plan that it starts from.
const READERS_HEAD_START: Duration = Duration::from_millis(4);
/// Memory goes back to the system no more often, since in a stream of events the next round needs it again at once.
const RELEASE_INTERVAL: Duration = Duration::from_secs(1);

/// A better plan, if one was found.
pub type Found = Result<Option<Plan>, String>;

pub struct SearchTask {
    pub setup: Arc<Setup>,
    pub published: Arc<Published>,
    pub is_free: bool,
    pub time: Duration,
    pub seed: u64,
}

pub struct Searcher {
    tasks: Sender<(SearchTask, Arc<AtomicBool>, Sender<Found>)>,
}

/// A task that was handed over. Dropping it stops the task, and the next one goes on from what it had found.
pub struct Round {
    stop: Arc<AtomicBool>,
    found: Receiver<Found>,
}

impl Searcher {
    /// `wake` is called at the end of each round.
    pub fn start(wake: impl Fn() + Send + 'static) -> Self {
        let (tasks, queue) = mpsc::channel::<(SearchTask, Arc<AtomicBool>, Sender<Found>)>();
        let work = move || {
            lower_priority(NICENESS);
            // The result of a round that nobody waited for.
            let mut unpublished = None;
            let mut released = Instant::now();
            for (task, stop, found) in queue {
                thread::sleep(READERS_HEAD_START);
                let is_wanted = !stop.load(Ordering::Relaxed);
                let result =
                    if is_wanted { guarded(|| task.run(unpublished.take(), &stop)).flatten() } else { Ok(None) };
                let has_had_its_time = !stop.load(Ordering::Relaxed);
                match found.send(result) {
                    Ok(()) => {
                        wake();
                        if has_had_its_time && released.elapsed() >= RELEASE_INTERVAL {
                            memory::release();
                            released = Instant::now();
                        }
                    }
                    Err(SendError(result)) => unpublished = result.ok().flatten().or(unpublished),
                }
            }
        };
        thread::Builder::new().name("search".to_owned()).spawn(work).expect("a thread can be started");
        Self { tasks }
    }

    pub fn begin(&self, task: SearchTask) -> Round {
        let (stop, (sender, found)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
        // Were the thread gone, the round would report that.
        let _ = self.tasks.send((task, Arc::clone(&stop), sender));
        Round { stop, found }
    }
}

impl Round {
    /// Asks for the best plan so far.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// Nothing if the round is still running after `wait`.
    pub fn result(&self, wait: Duration) -> Option<Found> {
        match self.found.recv_timeout(wait) {
            Ok(found) => Some(found),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(Err("internal error: the search thread has ended".to_owned())),
        }
    }
}

impl Drop for Round {
    fn drop(&mut self) {
        self.stop();
    }
}

impl SearchTask {
    fn run(self, unpublished: Option<Plan>, stop: &AtomicBool) -> Found {
        faults::reach("search");
        let (began, allowed_s) = (Instant::now(), self.time.as_secs_f64().max(f64::MIN_POSITIVE));
        let time_used = || {
            give_way();
            if stop.load(Ordering::Relaxed) { 1.0 } else { began.elapsed().as_secs_f64() / allowed_s }
        };
        let threads = self.setup.config.search.threads;
        let search = Search { effort: Effort::AllTheTime, seed: self.seed, threads, time_used: &time_used };
        let improved = self.published.planner(&self.setup).improve(
            &self.published.plan,
            unpublished.as_ref(),
            self.is_free,
            search,
        );
        improved.map_err(|withheld| withheld.to_string())
    }
}

/// Whatever its priority, a running thread may keep its core for milliseconds after a query has woken.
///
/// A thread that yields forfeits the rest of its turn, and beside a busy program would get hardly any time. So for the
/// time that others took, it then runs a while undisturbed.
fn give_way() {
    thread_local!(static UNDISTURBED_UNTIL: Cell<Instant> = Cell::new(Instant::now()));
    let began = Instant::now();
    if began >= UNDISTURBED_UNTIL.get() {
        thread::yield_now();
        let away = began.elapsed();
        UNDISTURBED_UNTIL.set(began + away + away.mul_f64(UNDISTURBED_SHARE).min(LONGEST_UNDISTURBED));
    }
}

/// On Linux this concerns the calling thread alone, and the threads that it starts.
pub(super) fn lower_priority(niceness: i32) {
    if cfg!(target_os = "linux")
        && let Err(error) = rustix::process::nice(niceness)
    {
        tracing::warn!("the search runs at normal priority: {error}");
    }
}
