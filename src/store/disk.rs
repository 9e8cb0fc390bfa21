//! The store's file: its creation, its lock, and reads and writes on it.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{BackendError, StorageBackend};

use super::{Error, Result};

/// Where a store lies.
pub trait Medium: Send + Sync {
    /// Access to its bytes, as good as can be had now.
    fn disk(&self) -> Result<Arc<dyn StorageBackend>>;
}

pub struct StoreFile {
    path: PathBuf,
    /// Locked for as long as the store is open, through every failure and reopening.
    locked: File,
}

impl StoreFile {
    pub fn lock(path: &Path) -> Result<Self> {
        if !path.try_exists()? {
            create(path)?;
        }
        let locked = File::open(path)?;
        match locked.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), locked }),
            Err(TryLockError::WouldBlock) => Err(Error::InUse),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    fn writable(&self) -> io::Result<File> {
        let opened = File::options().read(true).write(true).open(&self.path);
        check_name(&self.locked, &self.path).and(opened)
    }
}

/// Writes to a file that has lost its name succeed, and the next start does not find them.
fn check_name(file: &File, path: &Path) -> io::Result<()> {
    let own = file.metadata()?;
    let cause = match path.metadata() {
        Ok(named) if (named.dev(), named.ino()) == (own.dev(), own.ino()) => return Ok(()),
        Ok(_) => "its file was replaced; restart the daemon to use the new one",
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Err(_) if own.nlink() == 0 => "its file was deleted",
        Err(_) => "its file was moved or renamed; put it back",
    };
    Err(io::Error::other(cause))
}

impl Medium for StoreFile {
    fn disk(&self) -> Result<Arc<dyn StorageBackend>> {
        Ok(Arc::new(match self.writable() {
            Ok(file) => FileDisk { file, refusal: None, path: Some(self.path.clone()) },
            Err(error) => FileDisk { refusal: Some(error.to_string()), ..FileDisk::unnamed(self.locked.try_clone()?) },
        }))
    }
}

/// A store appears whole or not at all, so a file that is no store is always damage.
fn create(path: &Path) -> Result<()> {
    let folder = folder_of(path);
    let draft = tempfile::Builder::new().prefix(".new-store-").tempfile_in(folder)?;
    super::format(FileDisk::unnamed(draft.as_file().try_clone()?))?;
    match draft.persist_noclobber(path) {
        Err(refused) if refused.error.kind() != io::ErrorKind::AlreadyExists => Err(refused.error.into()),
        _ => Ok(File::open(folder)?.sync_all()?),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[derive(Debug)]
pub struct FileDisk {
    file: File,
    /// Why it cannot be written, if it is open for reading only.
    refusal: Option<String>,
    /// Where it must still be for a sync to count.
    path: Option<PathBuf>,
}

impl FileDisk {
    pub fn unnamed(file: File) -> Self {
        Self { file, refusal: None, path: None }
    }

    fn for_writing(&self) -> io::Result<&File> {
        self.refusal.as_ref().map_or(Ok(&self.file), |cause| Err(io::Error::other(cause.clone())))
    }
}

impl StorageBackend for FileDisk {
    fn len(&self) -> std::result::Result<u64, BackendError> {
        Ok(self.file.metadata()?.len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> std::result::Result<(), BackendError> {
        Ok(self.file.read_exact_at(out, offset)?)
    }

    fn set_len(&self, length: u64) -> std::result::Result<(), BackendError> {
        Ok(self.for_writing()?.set_len(length)?)
    }

    fn sync_data(&self) -> std::result::Result<(), BackendError> {
        self.for_writing()?.sync_data()?;
        Ok(self.path.as_ref().map_or(Ok(()), |path| check_name(&self.file, path))?)
    }

    fn write(&self, offset: u64, data: &[u8]) -> std::result::Result<(), BackendError> {
        Ok(self.for_writing()?.write_all_at(data, offset)?)
    }
}
