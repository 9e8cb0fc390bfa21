//! What systemd is told. Without `NOTIFY_SOCKET`, none of this does anything.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use super::Snapshot;
use crate::api::text::printable;

pub struct Supervisor {
    /// A quarter of the watchdog's limit, if there is one.
    interval: Option<Duration>,
    last_sign_of_life: Mutex<Instant>,
    status: String,
}

impl Supervisor {
    pub fn new() -> Self {
        let interval = sd_notify::watchdog_enabled().map(|limit| limit / 4);
        Self { interval, last_sign_of_life: Mutex::new(Instant::now()), status: String::new() }
    }

    /// The longest that the loop may sleep.
    pub fn interval(&self) -> Option<Duration> {
        self.interval
    }

    pub fn ready(&self) {
        tell(&[NotifyState::Ready]);
    }

    pub fn reloading(&self) {
        tell(&[NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now()).collect::<Vec<_>>());
    }

    pub fn stopping(&self) {
        tell(&[NotifyState::Stopping]);
    }

    /// Called by the loop itself, after a turn or a step of long work, so that a loop that hangs is restarted.
    pub fn show_life(&self) {
        let Some(interval) = self.interval else { return };
        let mut last = self.last_sign_of_life.lock().unwrap_or_else(PoisonError::into_inner);
        if last.elapsed() >= interval {
            *last = Instant::now();
            tell(&[NotifyState::Watchdog]);
        }
    }

    pub fn show_status(&mut self, snapshot: &Snapshot) {
        let status = match (snapshot.problems.first(), &snapshot.published) {
            (Some(problem), _) => printable(problem).into_owned(),
            (None, None) => "Waiting for a day".to_owned(),
            (None, Some(published)) => format!(
                "Plan {} after event {}: {} shipments, {} late, {} unplanned",
                published.plan.version,
                published.plan.last_event,
                published.day.order_count(),
                published.plan.late().count(),
                published.unplanned_count()
            ),
        };
        if status != self.status {
            tell(&[NotifyState::Status(&status)]);
            self.status = status;
        }
    }
}

fn tell(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::debug!("cannot notify the service manager: {error}");
    }
}
