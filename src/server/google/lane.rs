//! Bounded queues, and threads that give way to the day's re-planning.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};
use tonic::Code;

use crate::server::failure::Failure;

/// A few solves at a time, and a bounded number that wait, in order of arrival.
pub(super) struct Lane {
    places: Arc<Semaphore>,
    turns: Arc<Semaphore>,
}

impl Lane {
    pub fn new(solves: usize, waiting: usize) -> Self {
        Self { places: Arc::new(Semaphore::new(solves + waiting)), turns: Arc::new(Semaphore::new(solves)) }
    }

    /// A place in the lane, or a quick refusal.
    pub fn enter(&self) -> Result<OwnedSemaphorePermit, Failure> {
        let full = |_| Failure::new(Code::ResourceExhausted, "the queue is full (google.queue); try again later");
        Arc::clone(&self.places).try_acquire_owned().map_err(full)
    }

    /// Waits for the right to solve.
    pub async fn turn(&self) -> OwnedSemaphorePermit {
        Arc::clone(&self.turns).acquire_owned().await.expect("the semaphore is never closed")
    }
}

struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Runs `work` on a thread of the lowest priority. Its flag is set if the future is dropped: the caller has gone,
/// or the daemon is stopping. A panic fails this call alone.
pub(super) async fn in_background<T: Send + 'static>(
    work: impl FnOnce(&AtomicBool) -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    let _stop_on_drop = StopOnDrop(Arc::clone(&stop));
    let (sender, result) = oneshot::channel();
    let run = move || {
        give_way();
        _ = sender.send(work(&stop));
    };
    let no_thread = |error| Failure::new(Code::ResourceExhausted, format!("no thread for the call: {error}"));
    thread::Builder::new().name("call".into()).spawn(run).map_err(no_thread)?;
    result.await.unwrap_or_else(|_| Err(Failure::crashed()))
}

/// On Linux the priority belongs to the thread, and the search's threads inherit it. Elsewhere it would slow the
/// whole process.
fn give_way() {
    const LOWEST_PRIORITY: i32 = 19;
    if cfg!(target_os = "linux")
        && let Err(error) = rustix::process::setpriority_process(None, LOWEST_PRIORITY)
    {
        tracing::warn!(%error, "cannot lower the priority of a call, so it competes with re-planning");
    }
}
