//! Keeps one bad input from taking the daemon down, once or in a loop.
//!
//! A panic is caught. An abort cannot be: a stack overflow, a failed allocation, the watchdog. So the names of the files
//! being read are noted in a file, to which the handler of SIGABRT adds a mark. After such an end, those files are
//! read one at a time, and one that aborts the daemon on its own is set aside. A kill leaves no mark and blames nobody.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Arc;

use signal_hook::consts::SIGABRT;

/// Runs `work`, and turns a panic into its message. Whatever `work` was changing must then be thrown away.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref().copied());
        format!("internal error: {}", text.unwrap_or("a panic"))
    })
}

/// A note is one of these bytes, a name and a zero. Anything after the last zero is the handler's mark.
const IN_COMPANY: u8 = b'+';
const ALONE: u8 = b'!';

#[derive(Default)]
pub struct Journal {
    /// Absent on a disk that cannot be written, where no file is read anyway.
    file: Option<File>,
    has_notes: bool,
    suspects: HashSet<OsString>,
    culprit: Option<OsString>,
}

impl Journal {
    pub fn open(path: &Path) -> Self {
        let mut journal = Self::default();
        let left = fs::read(path).unwrap_or_default();
        if left.last().is_some_and(|&byte| byte != 0) {
            for note in left.split(|&byte| byte == 0) {
                match note {
                    [ALONE, name @ ..] => journal.culprit = Some(OsStr::from_bytes(name).to_owned()),
                    [IN_COMPANY, name @ ..] => drop(journal.suspects.insert(OsStr::from_bytes(name).to_owned())),
                    _ => {}
                }
            }
        }
        let start = || -> io::Result<File> {
            let file = File::options().create(true).append(true).open(path)?;
            file.set_len(0)?;
            signal_hook::low_level::pipe::register(SIGABRT, file.try_clone()?)?;
            signal_hook::flag::register_conditional_default(SIGABRT, Arc::new(true.into()))?;
            Ok(file)
        };
        journal.file = start().inspect_err(|error| tracing::warn!("cannot write {}: {error}", path.display())).ok();
        journal
    }

    /// Whether the file needs a batch of its own.
    pub fn suspects(&self, name: &OsStr) -> bool {
        self.suspects.contains(name)
    }

    /// True once for the file that is to be set aside.
    pub fn convicts(&mut self, name: &OsStr) -> bool {
        self.culprit.take_if(|culprit| culprit == name).is_some()
    }

    /// Notes that the file is part of the work from now on. The note need outlive the process only, so it is not synced.
    pub fn note(&mut self, name: &OsStr) {
        let kind = if self.suspects.remove(name) { ALONE } else { IN_COMPANY };
        if let Some(mut file) = self.file.as_ref() {
            // On a full disk the commit fails as well, and says so.
            self.has_notes |= file.write_all(&[&[kind], name.as_bytes(), &[0]].concat()).is_ok();
        }
    }

    pub fn clear(&mut self) {
        if let Some(file) = self.file.as_ref().filter(|_| self.has_notes) {
            self.has_notes = file.set_len(0).is_err();
        }
    }
}
