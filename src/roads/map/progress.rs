//! Says every few seconds how far long work has come.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

/// The target of its log lines, by which a command can show these and no others.
pub const PROGRESS_TARGET: &str = "replan::progress";
const INTERVAL_S: u64 = 3;

pub struct Progress {
    what: &'static str,
    total: usize,
    done: AtomicUsize,
    began: Instant,
    reports: AtomicU64,
}

impl Progress {
    pub fn new(what: &'static str, total: usize) -> Self {
        Self { what, total, done: 0.into(), began: Instant::now(), reports: 0.into() }
    }

    pub fn add(&self, count: usize) {
        let done = self.done.fetch_add(count, Ordering::Relaxed) + count;
        let due = self.began.elapsed().as_secs() / INTERVAL_S;
        if self.reports.fetch_max(due, Ordering::Relaxed) < due {
            tracing::info!(target: PROGRESS_TARGET, "{}: {}%", self.what, 100 * done / self.total.max(1));
        }
    }

    /// Counts the bytes that are read.
    pub fn of_reading(&self, source: impl Read) -> impl Read {
        struct Counted<'a, R>(&'a Progress, R);
        impl<R: Read> Read for Counted<'_, R> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                self.1.read(buffer).inspect(|&count| self.0.add(count))
            }
        }
        Counted(self, source)
    }
}
