//! What the kernel says about the folder.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

/// Notices pile up while the store is down. Beyond this many they are dropped, as in an overflow.
const MAX_NOTICES: usize = 100_000;

/// The last thing heard of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A link or a pipe is made, and never closed.
    Made,
    Writing,
    Closed,
    MovedIn,
}

#[derive(Default)]
pub struct Notices {
    pub by_name: HashMap<OsString, Notice>,
    /// Those that were closed or moved in, whatever was heard of them afterwards.
    pub finished: HashSet<OsString>,
    /// Some were lost, so what was heard before may no longer be true.
    pub has_gaps: bool,
}

pub struct Watch {
    folder: PathBuf,
    ear: Ear,
    /// The inode that was last tried, and its watcher unless that failed.
    watched: Option<(u64, Option<RecommendedWatcher>)>,
}

#[derive(Clone)]
pub struct Ear {
    notices: Arc<Mutex<Notices>>,
    wake: Arc<dyn Fn() + Send + Sync>,
}

impl Watch {
    pub fn new(folder: PathBuf, wake: Arc<dyn Fn() + Send + Sync>) -> Self {
        Self { folder, ear: Ear { notices: Arc::default(), wake }, watched: None }
    }

    pub fn take(&self) -> Notices {
        std::mem::take(&mut self.ear.notices())
    }

    /// A watch ends silently with its folder, and the next folder may even get the same inode.
    pub fn renew(&mut self, is_wanted: bool) {
        let inode = fs::metadata(&self.folder).ok().map(|folder| folder.ino()).filter(|_| is_wanted);
        let is_in_order = self.watched.as_ref().map(|(inode, _)| *inode) == inode && !self.ear.notices().has_gaps;
        if is_in_order {
            return;
        }
        self.watched = None;
        *self.ear.notices() = Notices { has_gaps: true, ..Notices::default() };
        self.watched = inode.map(|inode| {
            let complain =
                |error: &_| tracing::warn!("the inbox gives no notifications, and is read on a timer: {error}");
            (inode, self.start().inspect_err(complain).ok())
        });
    }

    fn start(&self) -> notify::Result<RecommendedWatcher> {
        let (ear, folder) = (self.ear.clone(), fs::canonicalize(&self.folder)?);
        let kinds = EventKindMask::CORE.difference(EventKindMask::MODIFY_META) | EventKindMask::ACCESS_CLOSE;
        let config = notify::Config::default().with_event_kinds(kinds);
        let watched = folder.clone();
        let mut watcher = RecommendedWatcher::new(move |event| ear.hear(&watched, event), config)?;
        watcher.watch(&folder, RecursiveMode::NonRecursive)?;
        Ok(watcher)
    }

    #[cfg(test)]
    pub fn hear(&self, event: notify::Event) {
        self.ear.hear(&self.folder, Ok(event));
    }
}

impl Ear {
    fn notices(&self) -> MutexGuard<'_, Notices> {
        self.notices.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hear(&self, folder: &Path, event: notify::Result<notify::Event>) {
        let is_about_a_file = |event: &notify::Event| !event.need_rescan() && event.paths.iter().all(|at| at != folder);
        let Some(event) = event.ok().filter(is_about_a_file).filter(|_| self.notices().by_name.len() < MAX_NOTICES)
        else {
            *self.notices() = Notices { has_gaps: true, ..Notices::default() };
            return (self.wake)();
        };
        let name = event.paths.first().and_then(|path| path.file_name());
        let Some(name) = name.filter(|name| !super::is_left_alone(name)) else { return };
        let notice = match event.kind {
            EventKind::Modify(ModifyKind::Data(_)) => Notice::Writing,
            EventKind::Access(AccessKind::Close(AccessMode::Write)) => Notice::Closed,
            EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Notice::MovedIn,
            EventKind::Create(_) => Notice::Made,
            _ => return,
        };
        let mut notices = self.notices();
        notices.by_name.insert(name.to_owned(), notice);
        match notice {
            Notice::Closed | Notice::MovedIn => drop(notices.finished.insert(name.to_owned())),
            Notice::Made => drop(notices.finished.remove(name)),
            Notice::Writing => {}
        }
        drop(notices);
        if notice != Notice::Writing {
            (self.wake)();
        }
    }
}
