//! The TOML config. Every key has a default, so an empty file is a whole config.

mod board;
mod google;
mod read;
#[cfg(test)]
mod tests;
mod tls;
mod webhook;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::SignedDuration;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use tokio_rustls::rustls::ServerConfig;

use crate::api::text::CodePage;
use crate::sheets::DateOrder;
use crate::{day, history, roads};
pub use google::Google;
pub use tls::crypto_provider;
pub use webhook::Endpoint;

/// Every setting. `config/replan.toml` describes each key.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// Holds every file and folder that is not given a place of its own.
    pub dir: Option<PathBuf>,
    pub socket: Option<PathBuf>,
    pub listen: Option<SocketAddr>,
    /// Holds the bearer token for TCP.
    pub token_file: Option<PathBuf>,
    /// With `tls_key`, makes TCP speak HTTPS. Both are PEM.
    pub tls_cert: Option<PathBuf>,
    pub tls_key: Option<PathBuf>,
    /// Names that TCP answers to, besides addresses and `localhost`.
    pub allowed_hosts: Vec<String>,
    pub plan_file: Option<PathBuf>,
    pub clock: Clock,
    pub departures: day::Departures,
    /// Of times that state no UTC offset.
    #[serde(with = "jiff::fmt::serde::tz::optional")]
    pub time_zone: Option<TimeZone>,
    pub search: Search,
    pub day: day::Settings,
    pub learn: history::Settings,
    pub travel: roads::Settings,
    pub google: Google,
    pub inbox: Inbox,
    /// The depot's own headings, each with the one that it stands for.
    pub columns: BTreeMap<String, String>,
    pub store: Store,
    pub board: board::Board,
    pub webhook: webhook::Webhook,
    pub log: Log,
}

/// What "now" is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Clock {
    #[default]
    System,
    /// The latest event time seen.
    Events,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Search {
    pub first_plan: SignedDuration,
    pub improve: SignedDuration,
    pub threads: usize,
}

impl Default for Search {
    fn default() -> Self {
        Self { first_plan: SignedDuration::from_secs(30), improve: SignedDuration::from_secs(5), threads: 2 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Inbox {
    pub path: Option<PathBuf>,
    pub done: Option<PathBuf>,
    pub rejected: Option<PathBuf>,
    pub notifications: bool,
    /// How often the folder is read when nothing announces a file.
    pub scan: SignedDuration,
    /// How long a file that nothing announced must stay unchanged.
    pub settle: SignedDuration,
    /// How long a file that ends in the middle of an event may stay so.
    pub patience: SignedDuration,
    pub date_order: Option<DateOrder>,
    pub encoding: Option<CodePage>,
}

impl Default for Inbox {
    fn default() -> Self {
        Self {
            path: None,
            done: None,
            rejected: None,
            notifications: true,
            scan: SignedDuration::from_secs(1),
            settle: SignedDuration::from_secs(1),
            patience: SignedDuration::from_secs(5),
            date_order: None,
            encoding: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Store {
    pub path: Option<PathBuf>,
    /// Archived days whose events are kept.
    pub keep_days: u32,
    /// The newest plan versions that are kept at the least.
    pub keep_versions: u32,
}

impl Default for Store {
    fn default() -> Self {
        Self { path: None, keep_days: 14, keep_versions: 1000 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Log {
    pub format: LogFormat,
    pub level: LogLevel,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

/// Where a config comes from. The daemon keeps it, to read the config again.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub file: Option<PathBuf>,
    /// Overrides the file's `dir`.
    pub dir: Option<PathBuf>,
}

impl Origin {
    /// The checked config, or a message that names file, line, key and cause.
    pub fn load(&self) -> Result<Config, String> {
        let mut config = self.file.as_deref().map(read::file).transpose()?.unwrap_or_default();
        if self.dir.is_some() {
            config.dir.clone_from(&self.dir);
        }
        Ok(config)
    }
}

/// Everything that the daemon writes to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Paths {
    pub inbox: PathBuf,
    pub done: PathBuf,
    pub rejected: PathBuf,
    pub socket: PathBuf,
    pub store: PathBuf,
    pub buckets: PathBuf,
    pub operations: PathBuf,
}

impl Paths {
    /// Holds the path of a socket that systemd has passed in place of `socket`.
    pub fn passed_socket_note(&self) -> PathBuf {
        self.socket.with_added_extension("passed")
    }
}

/// What the config's private files hold. Clients load the config too, and may not read these.
pub struct Secrets {
    pub tls: Option<Arc<ServerConfig>>,
    pub webhook: Option<Endpoint>,
}

impl Config {
    /// Fails with key, file and cause.
    pub fn read_secrets(&self) -> Result<Secrets, String> {
        Ok(Secrets { tls: tls::read(self)?, webhook: self.webhook.read()? })
    }

    /// Whether `new` differs in something that a running daemon cannot change.
    pub fn needs_restart_for(&self, new: &Self) -> bool {
        let fixed = |config: &Self| (config.paths(), config.listen, config.log.format);
        let served = |config: &Self| (config.token_file.clone(), config.allowed_hosts.clone(), config.google.clone());
        fixed(self) != fixed(new) || served(self) != served(new)
    }

    pub fn paths(&self) -> Paths {
        let dir = self.dir.as_deref().unwrap_or(Path::new("."));
        let or_in_dir = |given: &Option<PathBuf>, name: &str| given.clone().unwrap_or_else(|| dir.join(name));
        Paths {
            inbox: or_in_dir(&self.inbox.path, "inbox"),
            done: or_in_dir(&self.inbox.done, "done"),
            rejected: or_in_dir(&self.inbox.rejected, "rejected"),
            socket: or_in_dir(&self.socket, "replan.sock"),
            store: or_in_dir(&self.store.path, "replan.redb"),
            buckets: or_in_dir(&self.google.buckets, "buckets"),
            operations: or_in_dir(&self.google.operations, "operations"),
        }
    }
}
