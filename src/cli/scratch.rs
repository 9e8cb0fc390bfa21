//! The real daemon in a folder that is deleted afterwards. It runs in this process, so it cannot be left behind.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use rustix::process::{Signal, getpid, kill_process};

use super::client::Client;
use super::{Failure, Outcome, run};
use crate::config::Origin;
use crate::server::Listeners;

const BASE_CONFIG: &str = "clock = \"events\"\ndepartures = \"reported\"\nlog.level = \"error\"\n";
const POLL: Duration = Duration::from_millis(10);

pub struct Scratch<'a> {
    pub folder: &'a Path,
    pub client: Client,
    is_over: &'a AtomicBool,
}

impl Scratch<'_> {
    /// Ends early if the daemon is told to stop.
    pub fn pause(&self, length: Duration) {
        let began = Instant::now();
        while began.elapsed() < length && !self.is_over.load(Ordering::Relaxed) {
            thread::sleep(POLL);
        }
    }
}

/// Stops the daemon as `systemctl stop` would, also when unwinding.
struct StopOnDrop;

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        // A process may always signal itself.
        let _ = kill_process(getpid(), Signal::TERM);
    }
}

/// Runs a daemon on event time, with `config` besides, for as long as `play` takes.
pub fn with_daemon(config: &str, play: impl FnOnce(&Scratch) -> Outcome + Send) -> Outcome {
    let no_folder = |error: io::Error| Failure::Failed(format!("cannot make a scratch folder: {error}"));
    let folder = tempfile::Builder::new().prefix("replan-").tempdir().map_err(no_folder)?;
    let file = folder.path().join("replan.toml");
    fs::write(&file, [BASE_CONFIG, config].concat()).map_err(no_folder)?;
    let origin = Origin { file: Some(file), dir: None };
    let socket = origin.load().map_err(Failure::Invalid)?.paths().socket;

    // To the daemon HUP means reload; here it means that the terminal has gone.
    let is_over = Arc::new(AtomicBool::new(false));
    for signal in [Signal::HUP, Signal::INT, Signal::TERM] {
        let registered = signal_hook::flag::register(signal.as_raw(), Arc::clone(&is_over));
        registered.map_err(|error| Failure::Failed(format!("cannot start: {error}")))?;
    }
    thread::scope(|scope| {
        let player = scope.spawn(|| {
            let _stop = StopOnDrop;
            let scratch = Scratch { folder: folder.path(), client: Client::at(socket)?, is_over: &is_over };
            while scratch.client.get("/v1/status").is_err() && !is_over.load(Ordering::Relaxed) {
                thread::sleep(POLL);
            }
            // Whoever interrupts needs no word about the daemon having gone.
            play(&scratch).map_err(|failure| {
                if is_over.load(Ordering::Relaxed) { Failure::Failed(String::new()) } else { failure }
            })
        });
        let served = run::serve(origin, Listeners::default());
        is_over.store(true, Ordering::Relaxed);
        served.and(player.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
