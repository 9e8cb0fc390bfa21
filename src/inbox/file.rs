//! Reading a file that someone else controls.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustix::fs::{Mode, OFlags};

const MAX_FILE_BYTES: u64 = 256 << 20;

/// Tells one state of a file from another. A rename leaves it as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    pub inode: u64,
    pub is_file: bool,
    pub is_folder: bool,
    pub size: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        let (inode, is_file, is_folder) = (metadata.ino(), metadata.is_file(), metadata.is_dir());
        let (size, modified) = if is_folder { (0, None) } else { (metadata.len(), metadata.modified().ok()) };
        Self { inode, is_file, is_folder, size, modified }
    }
}

/// How long ago the file last changed in any way, up to an hour. Unlike the modification time, no copy can backdate it.
pub(super) fn age(metadata: &Metadata) -> Duration {
    let changed = SystemTime::UNIX_EPOCH + Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
    changed.elapsed().unwrap_or_default().min(Duration::from_secs(3600))
}

/// A write sets both times to the same moment, and setting the modification time does not.
pub(super) fn was_last_changed_by_a_write(metadata: &Metadata) -> bool {
    (metadata.mtime(), metadata.mtime_nsec()) == (metadata.ctime(), metadata.ctime_nsec())
}

#[derive(Debug, PartialEq, Eq)]
pub enum Contents {
    Bytes(Vec<u8>),
    /// It is no longer what the scan saw.
    Changed,
    /// It cannot be read as it is, which its owner may yet mend.
    Unreadable(String),
    /// It will never be read.
    Refused(String),
}

pub(super) fn read(path: &Path, stamp: Stamp) -> Contents {
    if !stamp.is_file {
        return Contents::Refused("it is a symbolic link, a pipe or a device; only regular files are read".to_owned());
    }
    if stamp.size > MAX_FILE_BYTES {
        return Contents::Refused(format!(
            "it has {} bytes, and the limit is {} MiB",
            stamp.size,
            MAX_FILE_BYTES >> 20
        ));
    }
    match read_unchanged(path, stamp) {
        Ok(Some(bytes)) => Contents::Bytes(bytes),
        Ok(None) => Contents::Changed,
        Err(error) if error.kind() == io::ErrorKind::NotFound => Contents::Changed,
        Err(error) => Contents::Unreadable(format!("it cannot be read: {error}")),
    }
}

fn read_unchanged(path: &Path, stamp: Stamp) -> io::Result<Option<Vec<u8>>> {
    // Since the scan, a link or a pipe may have taken its place: neither is followed or waited for.
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
    if Stamp::of(&file.metadata()?) != stamp {
        return Ok(None);
    }
    let mut bytes = Vec::with_capacity(stamp.size as usize);
    (&file).take(stamp.size).read_to_end(&mut bytes)?;
    Ok((Stamp::of(&file.metadata()?) == stamp).then_some(bytes))
}
