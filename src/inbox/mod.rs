//! The watched folder: which files are whole, in which order to read them, and where they go afterwards.
//!
//! The folder's listing is the truth. Notifications only say when to look, and that a file need not be waited for.

mod disposal;
mod file;
#[cfg(test)]
mod tests;
mod watch;

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, io};

pub use disposal::{Disposal, Refusal, Rejection, recent_rejections};
pub use file::Contents;
use file::Stamp;
use watch::{Notice, Watch};

use crate::config::{self, Paths};

/// How long a file that is not whole yet holds back those that come after it by name.
const HOLD_FOR_ORDER: Duration = Duration::from_secs(2);
/// How long a writer may keep a file open without writing. Its close may have gone unnoticed.
const OPEN_AND_SILENT: Duration = Duration::from_secs(600);
/// A file that is not ready this long after it could have settled is a problem.
const LONG_WAIT: Duration = Duration::from_secs(30);

pub struct Inbox {
    paths: Paths,
    settings: config::Inbox,
    watch: Watch,
    files: BTreeMap<OsString, Known>,
    has_scanned: bool,
    missing_since: Option<Instant>,
    next_scan: Instant,
    /// Why the folder cannot be read.
    scan_problem: Option<String>,
    /// Which file had waited long at the last scan, and why.
    wait_problem: Option<String>,
}

struct Known {
    stamp: Stamp,
    first_seen: Instant,
    changed: Instant,
    notice: Option<Notice>,
    /// It has been closed or moved in at some time.
    was_finished: bool,
    /// As it is now, it was read and found wanting.
    is_unfinished: bool,
    /// It has been dealt with, but could not be moved, for this reason.
    stuck: Option<(Disposal, String)>,
}

impl Inbox {
    /// `wake` is called from another thread when a scan is worth while.
    pub fn new(paths: &Paths, settings: &config::Inbox, wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            watch: Watch::new(paths.inbox.clone(), Arc::new(wake)),
            paths: paths.clone(),
            settings: settings.clone(),
            files: BTreeMap::new(),
            has_scanned: false,
            missing_since: None,
            next_scan: Instant::now(),
            scan_problem: None,
            wait_problem: None,
        }
    }

    pub fn configure(&mut self, settings: &config::Inbox) {
        self.settings.clone_from(settings);
    }

    /// When to scan if nothing wakes the caller before.
    pub fn next_scan(&self) -> Instant {
        self.next_scan
    }

    /// The number of files in the folder at the last scan that are not yet dealt with.
    pub fn waiting(&self) -> usize {
        self.files.values().filter(|known| !known.stamp.is_folder).count()
    }

    pub fn problem(&self) -> Option<String> {
        self.scan_problem
            .clone()
            .or_else(|| self.files.values().find_map(|known| Some(known.stuck.as_ref()?.1.clone())))
            .or_else(|| self.wait_problem.clone())
    }

    /// The files to read now, in order.
    pub fn scan(&mut self, now: Instant) -> Vec<OsString> {
        self.next_scan = now + self.settings.scan.unsigned_abs();
        let listed = self.list(now);
        self.scan_problem = listed.err().map(|error| format!("cannot read {}: {error}", self.paths.inbox.display()));
        let stuck = self.files.iter().filter_map(|(name, known)| Some((name.clone(), known.stuck.clone()?.0)));
        for (name, disposal) in stuck.collect::<Vec<_>>() {
            self.dispose(&name, disposal);
        }
        self.wait_problem = self.long_wait(now);

        let mut ready = Vec::new();
        for (name, known) in self.files.iter().filter(|(_, known)| known.stuck.is_none() && !known.stamp.is_folder) {
            let ready_at = known.changed + self.quiet_needed(known);
            if ready_at <= now {
                ready.push(name.clone());
                continue;
            }
            self.next_scan = self.next_scan.min(ready_at);
            if now < known.first_seen + HOLD_FOR_ORDER {
                self.next_scan = self.next_scan.min(known.first_seen + HOLD_FOR_ORDER);
                break;
            }
        }
        ready
    }

    /// Reads a file that the last scan named.
    pub fn read(&mut self, name: &OsStr) -> Contents {
        let Some(known) = self.files.get_mut(name) else { return Contents::Changed };
        let contents = file::read(&self.paths.inbox.join(name), known.stamp);
        if contents == Contents::Changed {
            (known.changed, known.notice) = (Instant::now(), None);
        }
        contents
    }

    /// For a file that stops short, or cannot be opened: whether its writer gets more time. If so, scan again
    /// before reading on, since it holds back the files after it.
    pub fn waits_for(&mut self, name: &OsStr) -> bool {
        let Some(known) = self.files.get_mut(name) else { return true };
        let waits = known.notice != Some(Notice::MovedIn) && !known.is_unfinished;
        known.is_unfinished |= waits;
        waits
    }

    /// Moves a file out, once its events are on disk. A move that fails is tried again at each scan.
    pub fn dispose(&mut self, name: &OsStr, disposal: Disposal) {
        let Some(mut known) = self.files.remove(name) else { return };
        if let Err(error) = disposal::put_away(&self.paths, name, known.stamp, &disposal) {
            let left = if error.is_reported { Disposal { report: None, ..disposal } } else { disposal };
            known.stuck = Some((left, format!("cannot move {} out of the inbox: {}", name.display(), error.cause)));
            self.files.insert(name.to_owned(), known);
        }
    }

    fn long_wait(&self, now: Instant) -> Option<String> {
        let limit = self.settings.settle.unsigned_abs() + LONG_WAIT;
        let has_waited =
            |known: &Known| known.first_seen + limit <= now && now < known.changed + self.quiet_needed(known);
        let (name, known) = self.files.iter().find(|(_, known)| has_waited(known))?;
        let cause = match known.notice {
            Some(Notice::Writing) => "its writer has not closed it",
            _ if known.stamp.size == 0 => "it is empty",
            _ if known.is_unfinished => "it stops short, or cannot be opened",
            _ => "it keeps changing",
        };
        Some(format!("{} has waited in the inbox for over {} s: {cause}", name.display(), limit.as_secs()))
    }

    fn quiet_needed(&self, known: &Known) -> Duration {
        match known.notice {
            _ if !known.stamp.is_file => Duration::ZERO,
            Some(Notice::Writing) => OPEN_AND_SILENT,
            // Its writer has opened it, and has nothing to say yet.
            Some(Notice::Made) if known.stamp.size == 0 => OPEN_AND_SILENT,
            _ if known.is_unfinished => self.settings.patience.unsigned_abs(),
            Some(Notice::Closed | Notice::MovedIn) => Duration::ZERO,
            Some(Notice::Made) | None => self.settings.settle.unsigned_abs(),
        }
    }

    fn list(&mut self, now: Instant) -> io::Result<()> {
        let mut before = std::mem::take(&mut self.files);
        self.restore_folder(now)?;
        self.watch.renew(self.settings.notifications);
        // Taken before the listing, so that no notice is newer than the file that it is matched with.
        let mut notices = self.watch.take();
        for entry in fs::read_dir(&self.paths.inbox)? {
            let entry = entry?;
            let name = entry.file_name();
            if is_left_alone(&name) {
                continue;
            }
            let metadata = match entry.metadata() {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                metadata => metadata?,
            };
            let stamp = Stamp::of(&metadata);
            let fresh = Known {
                stamp,
                first_seen: now,
                changed: now,
                notice: None,
                was_finished: false,
                is_unfinished: false,
                stuck: None,
            };
            let mut known = match before.remove(&name) {
                Some(known) if known.stamp == stamp => known,
                Some(known) if known.stamp.inode == stamp.inode => {
                    let notice = known.notice.filter(|&notice| notice == Notice::Writing);
                    Known { first_seen: known.first_seen, notice, was_finished: known.was_finished, ..fresh }
                }
                _ if stamp.is_folder => {
                    tracing::warn!("{} in the inbox is a folder; files in it are not read", name.display());
                    fresh
                }
                // What came while the daemon was down has been quiet for as long.
                _ if !self.has_scanned => {
                    Known { changed: now.checked_sub(file::age(&metadata)).unwrap_or(now), ..fresh }
                }
                _ => fresh,
            };
            known.notice = notices.by_name.remove(&name).or(known.notice.filter(|_| !notices.has_gaps));
            known.was_finished |= notices.finished.contains(&name);
            // The kernel announces a new modification time as a write, and no close follows it.
            if known.was_finished && !file::was_last_changed_by_a_write(&metadata) {
                known.notice.take_if(|notice| *notice == Notice::Writing);
            }
            self.files.insert(name, known);
        }
        self.has_scanned = true;
        Ok(())
    }

    /// Whoever deleted the folder may be about to make it again, so that is given one scan's time.
    fn restore_folder(&mut self, now: Instant) -> io::Result<()> {
        if self.paths.inbox.try_exists()? {
            self.missing_since = None;
        } else if now >= *self.missing_since.get_or_insert(now) + self.settings.scan.unsigned_abs() {
            fs::create_dir_all(&self.paths.inbox)?;
            tracing::warn!("the inbox {} had gone, and has been made again", self.paths.inbox.display());
        }
        Ok(())
    }
}

fn is_left_alone(name: &OsStr) -> bool {
    let name = name.as_bytes().to_ascii_lowercase();
    // Hidden files, the lock files of office programs, and what copying and syncing tools and file managers leave.
    let ends = [
        ".tmp",
        ".temp",
        ".part",
        ".partial",
        ".filepart",
        ".crdownload",
        ".download",
        ".!sync",
        "~",
        "thumbs.db",
        "desktop.ini",
    ];
    name.starts_with(b".") || name.starts_with(b"~$") || ends.iter().any(|end| name.ends_with(end.as_bytes()))
}
