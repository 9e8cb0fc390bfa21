//! What `solve` and `check` are given: files of messages, a config, and how to read a request.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::Failure;
use crate::api::fault::{Fault, describe};
use crate::api::{self, Message, Reading};
use crate::config::Origin;
use crate::roads::Source;
use crate::service::{Format, Service};

const MAX_FILE_BYTES: u64 = 1 << 30;

#[derive(clap::Args)]
pub struct Options {
    /// Whether goods that were picked up can fill a later delivery (netted, as at Google) or are parcels (separate)
    #[arg(long, value_enum, default_value = "netted")]
    loads: Loads,
    /// Take fully frozen visits as facts, as the daemon does
    #[arg(long)]
    history: bool,
    /// A config, for its [travel] table and time zone
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Loads {
    Netted,
    Separate,
}

impl Options {
    pub fn reading(&self) -> Reading {
        let loads = match self.loads {
            Loads::Netted => api::Loads::Netted,
            Loads::Separate => api::Loads::Separate,
        };
        Reading { loads, history: self.history }
    }

    pub fn service(&self) -> Result<Service, Failure> {
        super::log::show_progress();
        let config = Origin { file: self.config.clone(), dir: None }.load().map_err(Failure::Invalid)?;
        Ok(Service { source: Source::new(&config.travel).map_err(Failure::Invalid)?, time_zone: config.time_zone })
    }
}

/// Reads JSON or a text proto from a file, or from stdin for `-`.
pub fn read<M: Message>(path: &Path, service: &Service) -> Result<M, Failure> {
    let refuse = |cause: String| Failure::Invalid(format!("{}: {cause}", name(path)));
    let bytes = read_bytes(path).map_err(|error| refuse(error.to_string()))?;
    Format::read(None, &bytes, service.time_zone.as_ref()).map_err(|error| refuse(error.to_string()))
}

/// One line for each fault of the request at `path`.
pub fn invalid(path: &Path, faults: &[Fault]) -> Failure {
    Failure::Invalid(faults.iter().map(|fault| format!("{}: {}\n", name(path), describe(fault))).collect())
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

fn name(path: &Path) -> String {
    if is_stdin(path) { "stdin".into() } else { path.display().to_string() }
}

pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let (reader, known_length): (Box<dyn Read>, u64) = if is_stdin(path) {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        (Box::new(file), length)
    };
    let too_large = || io::Error::other(format!("larger than the limit of {} GiB", MAX_FILE_BYTES >> 30));
    if known_length > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(known_length as usize);
    if reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}
