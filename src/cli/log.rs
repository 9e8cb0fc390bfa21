//! The daemon's log on stderr: one line a record, for a terminal, for the journal, or as JSON.

use std::fmt;
use std::io::{self, Write};
use std::sync::{PoisonError, RwLock};

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::api::text::printable;
use crate::config::{Log, LogFormat, LogLevel};

static LEVEL: RwLock<Level> = RwLock::new(Level::INFO);

pub fn start(settings: Log) {
    set_level(settings.level);
    let layer = tracing_subscriber::fmt::layer().with_ansi(false).log_internal_errors(false).with_writer(|| SafeStderr);
    let layer = match settings.format {
        LogFormat::Text => layer.event_format(Line { is_for_journal: stderr_is_journal() }).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).with_target(false).boxed(),
    };
    let is_wanted = tracing_subscriber::filter::dynamic_filter_fn(|record, _| {
        record.target().starts_with("replan")
            && *record.level() <= *LEVEL.read().unwrap_or_else(PoisonError::into_inner)
    });
    tracing_subscriber::registry().with(layer.with_filter(is_wanted)).init();
    // A panic's message may quote a label, and must not break a JSON log.
    std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
}

/// For a command other than the daemon: tells stderr how far long work has come, and nothing else.
pub fn show_progress() {
    let layer = tracing_subscriber::fmt::layer().with_ansi(false).with_writer(|| SafeStderr);
    let layer = layer.without_time().with_level(false).with_target(false);
    let is_wanted = tracing_subscriber::filter::filter_fn(|record| record.target() == crate::roads::PROGRESS_TARGET);
    tracing_subscriber::registry().with(layer.with_filter(is_wanted)).init();
}

pub fn set_level(level: LogLevel) {
    *LEVEL.write().unwrap_or_else(PoisonError::into_inner) = match level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
}

/// systemd names the journal's stream by device and inode, since a child may inherit the variable without the stream.
fn stderr_is_journal() -> bool {
    let own = rustix::fs::fstat(io::stderr()).map(|stream| format!("{}:{}", stream.st_dev, stream.st_ino));
    own.is_ok_and(|own| std::env::var("JOURNAL_STREAM") == Ok(own))
}

struct Line {
    /// The journal adds the time itself, and reads the level from a prefix.
    is_for_journal: bool,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Line {
    fn format_event(&self, context: &FmtContext<S, N>, mut out: Writer, event: &Event) -> fmt::Result {
        match (*event.metadata().level(), self.is_for_journal) {
            (level, false) => write!(out, "{:.3} {level:<5} ", jiff::Timestamp::now())?,
            (Level::ERROR, true) => out.write_str("<3>")?,
            (Level::WARN, true) => out.write_str("<4>")?,
            (Level::INFO, true) => out.write_str("<6>")?,
            (_, true) => out.write_str("<7>")?,
        }
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}

/// Each write is one record. No label or file name can end its line or steer a terminal; the escapes are also JSON's.
struct SafeStderr;

impl Write for SafeStderr {
    fn write(&mut self, record: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(record.strip_suffix(b"\n").unwrap_or(record));
        io::stderr().write_all(format!("{}\n", printable(&text)).as_bytes()).map(|()| record.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
