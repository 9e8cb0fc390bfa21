//! The embedded store: the event log, which is the truth, and the plan versions. It holds both as opaque bytes.

mod backup;
mod delta;
mod disk;
mod gate;
mod journal;
mod reader;
mod record;
mod roads;
mod tables;
#[cfg(test)]
mod tests;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use redb::{Database, ReadTransaction, ReadableDatabase, WriteTransaction};

use disk::{Medium, StoreFile};
use gate::Gate;
pub use journal::{Commit, Journal, KEPT_FILES, NewEvent, NewPlan, Progress, Retention, Undelivered};
#[cfg(any(test, feature = "fuzzing"))]
pub use reader::plan_after;
pub use roads::RoadCache;

/// Raised whenever an older release could misread the store.
const FORMAT_VERSION: u64 = 3;
/// The page cache. The day lives in memory, so the store is rarely read.
const CACHE_BYTES: usize = 4 << 20;
/// A store from this size on is read before it is verified, so that the time to a first answer does not grow with it.
const LARGE_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the store is in use by another daemon")]
    InUse,
    #[error("the store has format {0}, and this release reads formats up to {FORMAT_VERSION}; upgrade replan")]
    Newer(u64),
    #[error("the store is damaged ({0}) and has been left as it is; move it away and restore a backup")]
    Damaged(String),
    #[error("the store cannot be used: {0}")]
    Unavailable(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl<E: Into<redb::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        use redb::Error::*;
        match error.into() {
            Io(error) if matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) => {
                Self::Damaged(error.to_string())
            }
            Io(error) => Self::Unavailable(error.to_string()),
            error @ (Corrupted(_) | UpgradeRequired(_) | TableDoesNotExist(_) | TableTypeMismatch { .. }) => {
                Self::Damaged(error.to_string())
            }
            error => Self::Unavailable(error.to_string()),
        }
    }
}

/// A handle on the store. Clones share it, also across [`Store::reopen`].
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    session: RwLock<Arc<Session>>,
    /// Dropped after the session, since it holds the lock.
    medium: Box<dyn Medium>,
}

/// The database from one opening until its first failed write.
struct Session {
    database: Database,
    gate: Gate,
    is_verified: bool,
}

impl Store {
    /// Opens or creates the store. It can be read at once, but not a byte of it changes before [`Self::allow_writes`].
    /// Every page is verified: now, or for a large store that was closed cleanly, by [`Self::verify`].
    pub fn open(path: &Path) -> Result<Self> {
        Self::on(Box::new(StoreFile::lock(path)?))
    }

    fn on(medium: Box<dyn Medium>) -> Result<Self> {
        let is_large = medium.disk()?.len().map_err(gate::io_error)? >= LARGE_BYTES;
        // Damage can make the database panic, and then verifying names it.
        let unverified = is_large.then(|| catch_unwind(AssertUnwindSafe(|| Session::open(&*medium, false))).ok()?.ok());
        let session = unverified.flatten().map_or_else(|| Session::open(&*medium, true), Ok)?;
        Ok(Self(Arc::new(Shared { session: RwLock::new(Arc::new(session)), medium })))
    }

    pub fn is_verified(&self) -> bool {
        self.session().is_verified
    }

    /// Readers go on meanwhile.
    pub fn verify(&self) -> Result<()> {
        if self.is_verified() { Ok(()) } else { self.begin_session() }
    }

    /// After a failed write: goes back to what is on disk, as [`Self::open`] finds it.
    pub fn reopen(&self) -> Result<()> {
        self.session().gate.shut();
        self.begin_session()
    }

    fn begin_session(&self) -> Result<()> {
        let session = Arc::new(Session::open(&*self.0.medium, true)?);
        *self.0.session.write().unwrap_or_else(PoisonError::into_inner) = session;
        Ok(())
    }

    /// To be called once the contents have proved readable. If it fails, reading goes on working.
    pub fn allow_writes(&self) -> Result<()> {
        self.verify()?;
        Ok(self.session().gate.open()?)
    }

    /// Notes which pages are free, so that the next start need not visit them all. A later write undoes it.
    pub fn rest(&self) -> Result<()> {
        self.write(|transaction| {
            transaction.set_quick_repair(true);
            Ok(())
        })
    }

    /// A number that is kept under a name. Zero if it was never set.
    pub fn counter(&self, name: &str) -> Result<u64> {
        self.read(|transaction| tables::counter(&transaction.open_table(tables::COUNTERS)?, name))
    }

    pub fn set_counter(&self, name: &str, value: u64) -> Result<()> {
        self.write(|transaction| Ok(transaction.open_table(tables::COUNTERS)?.insert(name, value).map(drop)?))
    }

    pub fn size_bytes(&self) -> u64 {
        redb::StorageBackend::len(&self.session().gate).unwrap_or(0)
    }

    fn session(&self) -> Arc<Session> {
        Arc::clone(&self.0.session.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Runs `look` on one consistent state.
    fn read<T>(&self, look: impl FnOnce(&ReadTransaction) -> Result<T>) -> Result<T> {
        let session = self.session();
        look(&session.database.begin_read()?)
    }

    /// Runs `change` and commits it, all or nothing. Unless `change` lowers the durability, it is then on disk.
    fn write<T>(&self, change: impl FnOnce(&mut WriteTransaction) -> Result<T>) -> Result<T> {
        let session = self.session();
        if !session.gate.is_open() {
            return Err(Error::Unavailable("it is not writable at present".to_owned()));
        }
        // One checksummed commit is one sync. Quick repair would take two, to save a scan that opening does anyway.
        let mut transaction = session.database.begin_write()?;
        let result = change(&mut transaction)?;
        transaction.commit()?;
        Ok(result)
    }
}

impl Session {
    fn open(medium: &dyn Medium, is_verified: bool) -> Result<Self> {
        let disk = medium.disk()?;
        let length = redb::StorageBackend::len(&*disk).map_err(gate::io_error)?;
        if length == 0 {
            return Err(Error::Damaged("the file is empty".to_owned()));
        }
        let gate = Gate::holding(disk, length);
        let database = builder().set_check_integrity_on_open(is_verified).create_with_backend(gate.clone())?;
        match tables::counter(&database.begin_read()?.open_table(tables::COUNTERS)?, tables::FORMAT)? {
            1..=FORMAT_VERSION => Ok(Self { database, gate, is_verified }),
            0 => Err(Error::Damaged("it has no format version".to_owned())),
            newer => Err(Error::Newer(newer)),
        }
    }
}

fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder.set_cache_size(CACHE_BYTES);
    builder
}

/// Makes an empty disk into an empty store.
fn format(disk: impl redb::StorageBackend) -> Result<()> {
    let database = builder().create_with_backend(disk)?;
    let transaction = database.begin_write()?;
    tables::copy_all(None, &transaction)?;
    transaction.open_table(tables::COUNTERS)?.insert(tables::FORMAT, FORMAT_VERSION)?;
    transaction.commit()?;
    Ok(database.close()?)
}
