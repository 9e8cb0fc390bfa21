//! `done/` and `rejected/`. Nothing in them is ever overwritten.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::file::Stamp;
use crate::config::Paths;

const REPORT_ENDING: &str = ".error.json";
/// Leaves room for a suffix and the report's ending in the 255 bytes of a file name.
const MAX_NAME_BYTES: usize = 200;
const MAX_REPORT_BYTES: u64 = 1 << 20;

/// Where a file goes.
#[derive(Clone, Debug, Default)]
pub struct Disposal {
    /// Nothing in it could be used.
    pub is_rejected: bool,
    pub report: Option<Rejection>,
}

/// The contents of `NAME.error.json`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Rejection {
    pub file: String,
    pub time: String,
    /// The first of `errors`.
    #[serde(flatten)]
    pub first: Refusal,
    /// How many of the file's events are in the day. If any are, the file is in `done/`.
    pub applied: usize,
    pub rejected: usize,
    /// The first hundred.
    pub errors: Vec<Refusal>,
}

/// Why a file, or one event in it, was not taken.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Refusal {
    pub line: Option<usize>,
    pub field: String,
    pub cause: String,
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.line.map_or(Ok(()), |line| write!(out, "line {line}: "))?;
        if self.field.is_empty() { out.write_str(&self.cause) } else { write!(out, "{}: {}", self.field, self.cause) }
    }
}

pub(super) struct Stuck {
    pub is_reported: bool,
    pub cause: io::Error,
}

/// A file that has changed since it was read stays in the inbox, to be read again.
pub(super) fn put_away(paths: &Paths, name: &OsStr, stamp: Stamp, disposal: &Disposal) -> Result<(), Stuck> {
    let source = paths.inbox.join(name);
    let is_as_read = |path: &Path| fs::symlink_metadata(path).is_ok_and(|now| Stamp::of(&now) == stamp);
    if !is_as_read(&source) {
        return Ok(());
    }
    let folder = if disposal.is_rejected { &paths.rejected } else { &paths.done };
    let report_path = |name: &OsStr| paths.rejected.join([name, OsStr::new(REPORT_ENDING)].join(OsStr::new("")));
    let is_taken = |name: &OsStr| exists(&folder.join(name)) || disposal.report.is_some() && exists(&report_path(name));
    let free = free_name(name, is_taken);

    // The report comes first, so that whoever sees a rejected file finds its cause.
    if let Some(report) = &disposal.report {
        write_report(&paths.rejected, &report_path(&free), report)
            .map_err(|cause| Stuck { is_reported: false, cause })?;
    }
    let target = folder.join(free);
    let moved = fs::create_dir_all(folder).and_then(|()| match rename(&source, &target) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices && stamp.is_file => {
            let mut copy = draft_in(folder)?;
            io::copy(&mut File::open(&source)?, &mut copy)?;
            copy.as_file().sync_all()?;
            copy.persist_noclobber(&target)?;
            File::open(folder)?.sync_all()?;
            fs::remove_file(if is_as_read(&source) { &source } else { &target })
        }
        // Another file took its name in the last instant.
        Ok(()) if exists(&target) && !is_as_read(&target) => {
            rename(&target, &paths.inbox.join(free_name(name, |name| exists(&paths.inbox.join(name)))))
        }
        renamed => renamed,
    });
    moved.map_err(|cause| Stuck { is_reported: true, cause })
}

fn exists(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok()
}

/// `name` itself, or `name` with the time before its extension.
fn free_name(name: &OsStr, is_taken: impl Fn(&OsStr) -> bool) -> OsString {
    if name.len() <= MAX_NAME_BYTES && !is_taken(name) {
        return name.to_owned();
    }
    let bytes = name.as_bytes();
    let dot = bytes.iter().rposition(|&byte| byte == b'.').filter(|dot| bytes.len() - dot < 10);
    let (stem, extension) = bytes.split_at(dot.unwrap_or(bytes.len()));
    loop {
        let time = jiff::Timestamp::now().strftime(".%Y%m%dT%H%M%S%.6fZ").to_string();
        let name = [&stem[..stem.len().min(MAX_NAME_BYTES)], time.as_bytes(), extension].concat();
        if !is_taken(OsStr::from_bytes(&name)) {
            return OsStr::from_bytes(&name).to_owned();
        }
    }
}

fn rename(from: &Path, to: &Path) -> io::Result<()> {
    match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // Network file systems know no such flag. The name was free a moment ago.
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) if !exists(to) => fs::rename(from, to),
        renamed => Ok(renamed?),
    }
}

fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
}

fn write_report(folder: &Path, path: &Path, report: &Rejection) -> io::Result<()> {
    let mut draft = draft_in(folder)?;
    draft.write_all((serde_json::to_string_pretty(report)? + "\n").as_bytes())?;
    Ok(draft.persist_noclobber(path).map(drop)?)
}

/// The newest reports in `folder`, oldest first.
pub fn recent_rejections(folder: &Path, count: usize) -> Vec<Rejection> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut reports: Vec<(_, PathBuf)> = entries
        .filter(|entry| entry.file_name().as_bytes().ends_with(REPORT_ENDING.as_bytes()))
        .filter_map(|entry| {
            let metadata = entry.metadata().ok().filter(|file| file.is_file() && file.len() <= MAX_REPORT_BYTES)?;
            Some((metadata.modified().ok()?, entry.path()))
        })
        .collect();
    reports.sort();
    let newest = &reports[reports.len().saturating_sub(count)..];
    newest.iter().filter_map(|(_, path)| serde_json::from_slice(&fs::read(path).ok()?).ok()).collect()
}
