//! A config file, read and checked.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Config;
use crate::api::{suggestion, text};

const MAX_BYTES: u64 = 1 << 20;

/// Paths in the file are relative to the file.
pub(super) fn file(path: &Path) -> Result<Config, String> {
    let read = || {
        let mut bytes = Vec::new();
        let opened = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        if opened.map_err(|error| error.to_string())? as u64 > MAX_BYTES {
            return Err("larger than 1 MiB, so it is no config".to_owned());
        }
        let mut config = parse(&bytes)?;
        config.anchor(path.parent().unwrap_or(Path::new("")));
        config.check()?;
        Ok(config)
    };
    read().map_err(|cause| format!("{}: {cause}", path.display()))
}

pub(super) fn parse(bytes: &[u8]) -> Result<Config, String> {
    let text = text::decode(bytes).map_err(|error| error.to_string())?;
    // TOML knows LF and CRLF, but not the lone CR of some editors.
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
    loop {
        let (key, error) = match toml::Deserializer::parse(&text).map(serde_path_to_error::deserialize) {
            Ok(Ok(config)) => return Ok(config),
            Ok(Err(error)) => (format!("{}: ", error.path()), error.into_inner()),
            Err(error) => (String::new(), error),
        };
        let respelling =
            error.span().and_then(|span| Some((respelled(text.get(span.clone())?, error.message())?, span)));
        let Some((value, span)) = respelling else {
            let line = error.span().map(|span| format!("line {}: ", text::line_at(text.as_bytes(), span.start)));
            return Err(format!("{}{key}{}", line.unwrap_or_default(), plain_cause(error.message())));
        };
        text.replace_range(span, &value);
    }
}

/// A refused value that can mean only one thing, spelt as its key wants it: `"2"` for a number, `7` for a label,
/// `"JSON"` for a choice. The result is never refused for the same reason, nor spelt back.
fn respelled(value: &str, message: &str) -> Option<String> {
    let bare = value.trim_matches(['"', '\'']).trim();
    let expected = message.rsplit_once("expected ")?.1;
    if message.starts_with("invalid type: string") {
        let is_number = ["usize", "u32", "u64", "f64"].contains(&expected) && bare.parse::<f64>().is_ok();
        (is_number || expected == "a boolean" && bare.parse::<bool>().is_ok()).then(|| bare.to_owned())
    } else if message.starts_with("invalid type: integer") {
        (expected == "a string").then(|| format!("{bare:?}"))
    } else {
        let choice = bare.to_ascii_lowercase();
        (message.starts_with("unknown variant") && expected.contains(&format!("`{choice}`")))
            .then(|| format!("{choice:?}"))
    }
}

/// Serde words an unknown name as "unknown field `a`, expected one of `b`, `c`".
fn plain_cause(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    match names.next() {
        Some(given) if message.starts_with("unknown field") => format!("unknown key; {}", suggestion(given, names)),
        Some(given) if message.starts_with("unknown variant") => {
            format!("{given:?} is not a choice; {}", suggestion(given, names))
        }
        // Serde would quote the value, which may be a URL with a password.
        _ if message.contains("expected struct") => "expected a table of keys, not one value".to_owned(),
        _ if message.contains("duration") => {
            format!("expected a duration such as \"500ms\", \"5s\" or \"2m\" ({message})")
        }
        _ if message.contains("socket address") => "expected an address and port such as \"127.0.0.1:8470\"".to_owned(),
        _ => message.to_owned(),
    }
}

impl Config {
    fn anchor(&mut self, folder: &Path) {
        self.dir.get_or_insert_with(|| ".".into());
        let paths = [
            &mut self.dir,
            &mut self.socket,
            &mut self.plan_file,
            &mut self.inbox.path,
            &mut self.inbox.done,
            &mut self.inbox.rejected,
            &mut self.store.path,
            &mut self.travel.map,
            &mut self.travel.places,
            &mut self.token_file,
            &mut self.tls_cert,
            &mut self.tls_key,
            &mut self.webhook.secret_file,
            &mut self.webhook.ca_file,
            &mut self.google.buckets,
            &mut self.google.operations,
        ];
        for path in paths.into_iter().flatten() {
            *path = folder.join(&path).components().collect();
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let ranges = [
            ("search.first_plan", self.search.first_plan.as_secs_f64(), 0.0, 86_400.0, " seconds"),
            ("search.improve", self.search.improve.as_secs_f64(), 0.0, 86_400.0, " seconds"),
            ("search.threads", self.search.threads as f64, 1.0, 256.0, ""),
            ("inbox.scan", self.inbox.scan.as_secs_f64(), 0.01, 3600.0, " seconds"),
            ("inbox.settle", self.inbox.settle.as_secs_f64(), 0.0, 3600.0, " seconds"),
            ("inbox.patience", self.inbox.patience.as_secs_f64(), 0.0, 3600.0, " seconds"),
            ("store.keep_versions", self.store.keep_versions.into(), 1.0, 1e9, ""),
            ("google.keep_days", self.google.keep_days.into(), 1.0, 3650.0, ""),
            ("google.solves", self.google.solves as f64, 1.0, 256.0, ""),
            ("google.queue", self.google.queue as f64, 0.0, 500.0, ""),
            ("google.threads", self.google.threads as f64, 1.0, 256.0, ""),
            ("webhook.timeout", self.webhook.timeout.as_secs_f64(), 0.01, 600.0, " seconds"),
            ("webhook.keep_versions", self.webhook.keep_versions.into(), 1.0, 1e9, ""),
        ];
        for (key, value, least, most, unit) in ranges {
            if !(least..=most).contains(&value) {
                return Err(format!("{key}: must be from {least} to {most}{unit}, not {value}"));
            }
        }
        if let Some((heading, meaning)) = self.columns.iter().find(|(_, meaning)| !crate::sheets::is_meaning(meaning)) {
            return Err(format!(
                "columns.{heading:?}: {meaning:?} is no column; write one such as \"latest\" or \"load kg\", or \"ignore\""
            ));
        }
        match (&self.tls_cert, &self.tls_key) {
            (Some(_), None) => return Err("tls_cert: needs tls_key, the file of its private key".to_owned()),
            (None, Some(_)) => return Err("tls_key: needs tls_cert, the file of its certificate".to_owned()),
            _ => {}
        }
        let paths = self.paths();
        // Whatever the daemon wrote into its own inbox, it would read as events.
        let outputs = [
            ("inbox.done", Some(&*paths.done)),
            ("inbox.rejected", Some(&*paths.rejected)),
            ("store.path", paths.store.parent()),
            ("socket", paths.socket.parent()),
            ("plan_file", self.plan_file.as_deref().and_then(Path::parent)),
        ];
        if let Some((key, _)) = outputs.iter().find(|(_, folder)| *folder == Some(&*paths.inbox)) {
            return Err(format!("{key}: must lie outside the inbox, {}", paths.inbox.display()));
        }
        self.travel.check()
    }
}
