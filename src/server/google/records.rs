//! Operations on disk, a folder each. They are kept apart from the day's store, so that a large request never holds
//! up an event's commit, and so that instances can share them.
//!
//! | File | Holds |
//! |---|---|
//! | `operation` | The `Operation` as first answered |
//! | `request` | The call, as an `Any`, until it is done. Whoever runs it holds a lock on this file. |
//! | `progress` | A [`Progress`] |
//! | `result` | The finished `Operation`. Written once: the first of finishing and cancelling stands. |

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use prost::Message;
use prost_types::Any;

use crate::api::longrunning::{Operation, operation};
use crate::api::rpc::Status;

const ID_DIGITS: usize = 32;
/// Finished operations beyond this many go early.
const MAX_KEPT: usize = 1000;

/// How far an operation has come, so that a restart goes on from there.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Progress {
    /// How often the present model has been begun.
    #[prost(uint32, tag = "1")]
    pub attempts: u32,
    #[prost(uint32, tag = "2")]
    pub models_done: u32,
    #[prost(message, optional, tag = "3")]
    pub first_error: Option<Status>,
}

/// The folder of all operations.
#[derive(Clone, Debug)]
pub(super) struct Records(pub PathBuf);

/// One operation's folder, which may not exist.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub id: String,
    folder: PathBuf,
}

/// The right to run an operation, until this is dropped or the process ends.
pub(super) struct Claim {
    pub record: Record,
    _lock: File,
}

/// 128 bits from the system's randomness, in hexadecimal.
pub(super) fn random_id() -> String {
    let half = || RandomState::new().hash_one(SystemTime::now());
    format!("{:016x}{:016x}", half(), half())
}

impl Records {
    /// Nothing if `id` cannot be one of ours.
    pub fn record(&self, id: &str) -> Option<Record> {
        let is_id = id.len() == ID_DIGITS && id.bytes().all(|digit| digit.is_ascii_hexdigit());
        is_id.then(|| Record { id: id.to_owned(), folder: self.0.join(id) })
    }

    /// In the order of their ids.
    pub fn all(&self) -> io::Result<Vec<Record>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut names = entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.sort();
        Ok(names.iter().filter_map(|name| self.record(name.to_str()?)).collect())
    }

    /// Stores a new operation durably, already claimed.
    pub fn create(&self, id: &str, operation: &Operation, request: &Any) -> io::Result<Claim> {
        fs::create_dir_all(&self.0)?;
        let draft = tempfile::tempdir_in(&self.0)?;
        write(&draft.path().join("operation"), operation)?;
        let lock = write(&draft.path().join("request"), request)?;
        lock.lock()?;
        let record = Record { id: id.to_owned(), folder: self.0.join(id) };
        fs::rename(draft.path(), &record.folder)?;
        File::open(&self.0)?.sync_all()?;
        Ok(Claim { record, _lock: lock })
    }

    /// Removes what has been finished for longer than `keep`, and returns what is unfinished, oldest first.
    pub fn sweep(&self, keep: Duration) -> Vec<Record> {
        let age = |path: &Path| Some(fs::metadata(path).ok()?.modified().ok()?.elapsed().unwrap_or_default());
        let (mut finished, mut unfinished) = (Vec::new(), Vec::new());
        for entry in fs::read_dir(&self.0).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            match (self.record(&name), age(&entry.path().join("result"))) {
                (Some(record), Some(age)) => finished.push((age, record)),
                (Some(record), None) => unfinished.push((age(&record.folder.join("operation")), record)),
                // A draft that a crash left behind.
                (None, _) if name.starts_with(".tmp") && age(&entry.path()) > Some(keep) => {
                    _ = fs::remove_dir_all(entry.path());
                }
                (None, _) => {}
            }
        }
        finished.sort_by_key(|(age, _)| *age);
        let expired = finished.iter().enumerate().filter(|(rank, (age, _))| *rank >= MAX_KEPT || *age > keep);
        expired.for_each(|(_, (_, record))| _ = record.delete());
        unfinished.sort_by_key(|(age, _)| std::cmp::Reverse(*age));
        unfinished.into_iter().map(|(_, record)| record).collect()
    }
}

impl Record {
    /// The operation as it stands.
    pub fn operation(&self) -> io::Result<Operation> {
        match self.read("result") {
            Err(error) if error.kind() == ErrorKind::NotFound => self.read("operation"),
            result => result,
        }
    }

    pub fn request(&self) -> io::Result<Any> {
        self.read("request")
    }

    pub fn progress(&self) -> Progress {
        self.read("progress").unwrap_or_default()
    }

    pub fn save(&self, progress: &Progress) -> io::Result<()> {
        Ok(self.draft(progress)?.persist(self.folder.join("progress")).map(drop)?)
    }

    /// False once it is finished, cancelled or deleted, by any instance.
    pub fn is_open(&self) -> bool {
        self.folder.join("request").exists() && !self.folder.join("result").exists()
    }

    /// Nothing if it is not open, or someone is running it.
    pub fn claim(&self) -> Option<Claim> {
        // NFS grants an exclusive lock only on a file that is open for writing.
        let lock = File::options().write(true).open(self.folder.join("request")).ok()?;
        let is_free = !matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
        (is_free && self.is_open()).then(|| Claim { record: self.clone(), _lock: lock })
    }

    /// Does nothing to an operation that has a result already.
    pub fn finish(&self, result: operation::Result) -> io::Result<()> {
        let finished = Operation { done: true, result: Some(result), ..self.read("operation")? };
        match self.draft(&finished)?.persist_noclobber(self.folder.join("result")) {
            Err(failed) if failed.error.kind() != ErrorKind::AlreadyExists => return Err(failed.error),
            _ => File::open(&self.folder)?.sync_all()?,
        }
        _ = fs::remove_file(self.folder.join("request"));
        Ok(())
    }

    pub fn delete(&self) -> io::Result<()> {
        fs::remove_dir_all(&self.folder)
    }

    fn read<M: Message + Default>(&self, name: &str) -> io::Result<M> {
        Ok(M::decode(&*fs::read(self.folder.join(name))?)?)
    }

    fn draft(&self, message: &impl Message) -> io::Result<tempfile::NamedTempFile> {
        let mut draft = tempfile::NamedTempFile::new_in(&self.folder)?;
        draft.write_all(&message.encode_to_vec())?;
        draft.as_file().sync_all().map(|()| draft)
    }
}

fn write(path: &Path, message: &impl Message) -> io::Result<File> {
    let mut file = File::create(path)?;
    file.write_all(&message.encode_to_vec())?;
    file.sync_all().map(|()| file)
}
