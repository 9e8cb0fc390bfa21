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
        let file = File::options().read(true).write(true).open(&self.path)?;
        if file.metadata()?.ino() != self.locked.metadata()?.ino() {
            return Err(io::Error::other("its file was replaced; restart the daemon to use the new one"));
        }
        Ok(file)
    }
}

impl Medium for StoreFile {
    fn disk(&self) -> Result<Arc<dyn StorageBackend>> {
        Ok(Arc::new(match self.writable() {
            Ok(file) => FileDisk { file, refusal: None, must_have_name: true },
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
    /// Writes to a deleted file succeed, and are lost.
    must_have_name: bool,
}

impl FileDisk {
    pub fn unnamed(file: File) -> Self {
        Self { file, refusal: None, must_have_name: false }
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
        if self.must_have_name && self.file.metadata()?.nlink() == 0 {
            return Err(io::Error::other("its file was deleted").into());
        }
        Ok(self.for_writing()?.sync_data()?)
    }

    fn write(&self, offset: u64, data: &[u8]) -> std::result::Result<(), BackendError> {
        Ok(self.for_writing()?.write_all_at(data, offset)?)
    }
}
