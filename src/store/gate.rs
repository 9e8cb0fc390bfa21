//! Stands between the database and the disk, and decides when writes get through.
//!
//! Opening a database writes to it: it repairs, and marks it as in use. Held back in memory, those writes cannot
//! touch a store that turns out to be damaged or too new, and need no disk that is writable.

use std::io;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use redb::{BackendError, StorageBackend};

#[derive(Clone, Debug)]
pub struct Gate {
    disk: Arc<dyn StorageBackend>,
    /// The disk's length for as long as writes are held.
    first_length: u64,
    state: Arc<RwLock<State>>,
}

#[derive(Debug)]
enum State {
    Holding(Vec<Operation>),
    Open,
    /// The database behind it has been given up, and must not write over its successor.
    Shut,
}

#[derive(Debug)]
enum Operation {
    Write(u64, Vec<u8>),
    SetLength(u64),
    Sync,
}

impl Gate {
    pub fn holding(disk: Arc<dyn StorageBackend>, first_length: u64) -> Self {
        Self { disk, first_length, state: Arc::new(RwLock::new(State::Holding(Vec::new()))) }
    }

    /// Lets the held writes through, in order and with their syncs, and all that follow.
    pub fn open(&self) -> io::Result<()> {
        let mut state = self.state_mut();
        match &*state {
            State::Holding(held) => held.iter().try_for_each(|operation| match operation {
                Operation::Write(offset, data) => self.disk.write(*offset, data),
                Operation::SetLength(length) => self.disk.set_len(*length),
                Operation::Sync => self.disk.sync_data(),
            }),
            State::Open => Ok(()),
            State::Shut => Err(shut()),
        }
        .map_err(io_error)?;
        *state = State::Open;
        Ok(())
    }

    pub fn shut(&self) {
        *self.state_mut() = State::Shut;
    }

    pub fn is_open(&self) -> bool {
        matches!(*self.state(), State::Open)
    }

    fn state(&self) -> RwLockReadGuard<'_, State> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn state_mut(&self) -> RwLockWriteGuard<'_, State> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass_or_hold(
        &self,
        pass: impl FnOnce() -> Result<(), BackendError>,
        hold: impl FnOnce() -> Operation,
    ) -> Result<(), BackendError> {
        // A shared lock, so that reads go on during a sync.
        if let State::Open = *self.state() {
            return pass();
        }
        match &mut *self.state_mut() {
            State::Holding(held) => held.push(hold()),
            State::Open => pass()?,
            State::Shut => return Err(shut()),
        }
        Ok(())
    }

    fn length_after(&self, held: &[Operation]) -> u64 {
        let last_set = held.iter().rev().find_map(|operation| match operation {
            Operation::SetLength(length) => Some(*length),
            _ => None,
        });
        last_set.unwrap_or(self.first_length)
    }
}

impl StorageBackend for Gate {
    fn len(&self) -> Result<u64, BackendError> {
        match &*self.state() {
            State::Holding(held) => Ok(self.length_after(held)),
            _ => self.disk.len(),
        }
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let state = self.state();
        let held = match &*state {
            State::Holding(held) => held,
            State::Open => return self.disk.read(offset, out),
            State::Shut => return Err(shut()),
        };
        let end = offset.saturating_add(out.len() as u64);
        if end > self.length_after(held) {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the file is cut short").into());
        }
        let within = |position: u64| (position.clamp(offset, end) - offset) as usize;
        let (on_disk, beyond) = out.split_at_mut(within(self.first_length));
        if !on_disk.is_empty() {
            self.disk.read(offset, on_disk)?;
        }
        beyond.fill(0);
        for operation in held {
            match operation {
                Operation::Write(at, data) if *at < end && at + data.len() as u64 > offset => {
                    let target = &mut out[within(*at)..within(at + data.len() as u64)];
                    target.copy_from_slice(&data[offset.saturating_sub(*at) as usize..][..target.len()]);
                }
                Operation::SetLength(length) => out[within(*length)..].fill(0),
                _ => {}
            }
        }
        Ok(())
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.pass_or_hold(|| self.disk.set_len(length), || Operation::SetLength(length))
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.pass_or_hold(|| self.disk.sync_data(), || Operation::Sync)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.pass_or_hold(|| self.disk.write(offset, data), || Operation::Write(offset, data.to_vec()))
    }
}

fn shut() -> BackendError {
    io::Error::other("it is being reopened").into()
}

pub fn io_error(error: BackendError) -> io::Error {
    match error {
        BackendError::Io(error) => error,
        other => io::Error::other(other.to_string()),
    }
}
