//! `gs://bucket/path` as a file under one folder.
//!
//! Each step of a path is opened from the one before, and none may be a link, so nothing leads out of the folder:
//! not even a link that is swapped in during the call.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::path::PathBuf;

use rustix::fs::{AtFlags, Mode, OFlags};
use rustix::io::Errno;
use tonic::Code;

use super::records::random_id;
use crate::server::failure::Failure;

const FOLDER: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);

/// A well-formed `gs://` address.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Object {
    pub uri: String,
    /// The bucket first.
    folders: Vec<String>,
    name: String,
}

impl Object {
    /// `field` is where the call has the address.
    pub fn parse(field: &str, uri: &str) -> Result<Self, Failure> {
        let is_plain = |step: &str| !matches!(step, "" | "." | "..") && !step.contains(char::is_control);
        let path = uri.strip_prefix("gs://").filter(|path| path.len() <= 1024 && path.split('/').all(is_plain));
        let (folders, name) = path.and_then(|path| path.rsplit_once('/')).ok_or_else(|| {
            Failure::invalid(field, format!("{uri:?} is not gs://BUCKET/PATH with no empty, \".\" or \"..\" part"))
        })?;
        Ok(Self {
            uri: uri.to_owned(),
            folders: folders.split('/').map(str::to_owned).collect(),
            name: name.to_owned(),
        })
    }

    fn failure(&self, error: &io::Error) -> Failure {
        let (code, cause) = match Errno::from_io_error(error) {
            Some(Errno::NOENT) => (Code::NotFound, "no such file under google.buckets".into()),
            Some(Errno::LOOP | Errno::NOTDIR) => (Code::PermissionDenied, "leads through a link or a file".into()),
            Some(Errno::ACCESS | Errno::PERM | Errno::ROFS) => (Code::PermissionDenied, error.to_string()),
            Some(Errno::NOSPC | Errno::DQUOT) => (Code::ResourceExhausted, error.to_string()),
            _ => (Code::FailedPrecondition, error.to_string()),
        };
        Failure::new(code, format!("{}: {cause}", self.uri))
    }
}

/// The folder that holds a folder for each bucket.
#[derive(Clone, Debug)]
pub(super) struct Buckets(pub PathBuf);

impl Buckets {
    pub fn read(&self, object: &Object, max_bytes: usize) -> Result<Vec<u8>, Failure> {
        let read = || {
            // Without NONBLOCK, opening a pipe would wait for a writer.
            let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
            let file = File::from(rustix::fs::openat(self.folder(object, false)?, &object.name, flags, Mode::empty())?);
            let metadata = file.metadata()?;
            if !metadata.is_file() {
                return Err(io::Error::other("not a regular file"));
            }
            if metadata.len() > max_bytes as u64 {
                return Err(io::Error::other(format!("larger than the limit of {} MiB", max_bytes >> 20)));
            }
            let mut bytes = Vec::with_capacity(metadata.len() as usize);
            file.take(max_bytes as u64).read_to_end(&mut bytes).map(|_| bytes)
        };
        read().map_err(|error| object.failure(&error))
    }

    /// Replaces the object whole or not at all.
    pub fn write(&self, object: &Object, bytes: &[u8]) -> Result<(), Failure> {
        let write = || -> io::Result<()> {
            let (folder, draft) = (self.folder(object, true)?, format!(".{}.tmp", random_id()));
            let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
            let mut file = File::from(rustix::fs::openat(&folder, &draft, flags, Mode::from_raw_mode(0o666))?);
            let written = file.write_all(bytes).and_then(|()| file.sync_all());
            let placed = written.and_then(|()| Ok(rustix::fs::renameat(&folder, &draft, &folder, &object.name)?));
            placed.inspect_err(|_| _ = rustix::fs::unlinkat(&folder, &draft, AtFlags::empty()))?;
            // A mounted bucket may not support this, and does not need it.
            _ = rustix::fs::fsync(&folder);
            Ok(())
        };
        write().map_err(|error| object.failure(&error))
    }

    fn folder(&self, object: &Object, create: bool) -> io::Result<OwnedFd> {
        let mut folder = rustix::fs::open(&self.0, FOLDER, Mode::empty())?;
        for step in &object.folders {
            let open = || rustix::fs::openat(&folder, step, FOLDER | OFlags::NOFOLLOW, Mode::empty());
            folder = match open() {
                Err(Errno::NOENT) if create => match rustix::fs::mkdirat(&folder, step, Mode::from_raw_mode(0o777)) {
                    Ok(()) | Err(Errno::EXIST) => open(),
                    Err(error) => Err(error),
                },
                opened => opened,
            }?;
        }
        Ok(folder)
    }
}
