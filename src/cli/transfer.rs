//! `replan send`, `export` and `backup`: files to the daemon and from it.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::client::{Target, encoded};
use super::table::items;
use super::{Failure, Outcome, answers, input, output};
use crate::api::text::printable;

/// Send files of events to the daemon, and wait until they are on disk
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  replan send day.json orders.csv --dir depot\n  \
    echo '{\"type\": \"vehicle_departed\", \"vehicle\": \"van-2\"}' | replan send - --dir depot\n\n\
    The exit code is 2 if any event was rejected; the others still apply.")]
pub struct Send {
    /// Files as the inbox takes them, or - for stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Change nothing: show how each column is read, and what would change
    #[arg(long)]
    dry_run: bool,
    /// Print the daemon's answer to each file as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

pub fn send(args: Send) -> Outcome {
    let (client, mut complaints) = (args.target.client()?, String::new());
    for path in &args.files {
        let shown = printable(&path.to_string_lossy()).into_owned();
        let name = path.file_name().filter(|_| path != Path::new("-")).unwrap_or_default();
        let bytes = input::read_bytes(path).map_err(|error| Failure::Invalid(error.to_string()));
        let receipt = match bytes.and_then(|bytes| {
            client.post(&format!("/v1/events?dryRun={}&name={}", args.dry_run, encoded(name.as_bytes())), bytes)
        }) {
            Ok(receipt) => receipt,
            Err(Failure::Invalid(cause)) => {
                complaints += &format!("{shown}: {cause}\n");
                if args.json {
                    output::print_json(&json!({"results": [{"status": "rejected", "reason": cause}]}))?;
                }
                continue;
            }
            Err(Failure::Failed(cause)) => return Err(Failure::Failed(format!("{complaints}{shown}: {cause}"))),
        };
        let results = items(&receipt["results"]);
        let with = |status: &'static str| results.iter().filter(move |result| result["status"] == status);
        let about_file = |text: &Value| format!("{shown}: {}\n", printable(text.as_str().unwrap_or_default()));
        complaints.extend(with("rejected").map(|result| about_file(&result["reason"])));
        let notes = items(&receipt["warnings"]).iter();
        output::complain(&notes.map(about_file).collect::<String>());
        if args.json {
            output::print_json(&receipt)?;
        } else {
            let counts = ["applied", "duplicate", "rejected"].map(|status| (with(status).count(), status));
            let counts =
                counts.iter().filter(|(count, _)| *count > 0).map(|(count, status)| format!("{count} {status}, "));
            let (readings, end) = match args.dry_run {
                true => (answers::dry_run(&receipt) + "\n\n", "if it were sent; nothing has changed".to_owned()),
                false => (String::new(), format!("last event {}", receipt["lastEvent"])),
            };
            output::print(format!("{readings}{shown}: {}{end}", counts.collect::<String>()).trim_start())?;
        }
    }
    if complaints.is_empty() { Ok(()) } else { Err(Failure::Invalid(complaints)) }
}

/// Print a day's event log as JSON Lines, which replay into the same day
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  replan export --dir depot > today.jsonl\n  replan send today.jsonl --dir rehearsal"
)]
pub struct Export {
    /// An archived day, by its first event as `replan days` lists it [default: the current day]
    #[arg(long, value_name = "EVENT")]
    day: Option<u64>,
    #[command(flatten)]
    target: Target,
}

pub fn export(args: Export) -> Outcome {
    let query = args.day.map(|day| format!("?day={day}")).unwrap_or_default();
    args.target.client()?.lines(&format!("/v1/events{query}"), |line| output::print(&printable(line)))
}

/// Copy the store of a running daemon
#[derive(clap::Args)]
#[command(after_help = "Example:\n  replan backup \"replan-$(date +%F).redb\" --dir depot\n\n\
    To restore, stop the daemon and put the copy in the place of replan.redb.")]
pub struct Backup {
    /// The copy. It must not exist yet
    file: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

pub fn backup(args: Backup) -> Outcome {
    let shown = args.file.display();
    if args.file.symlink_metadata().is_ok() {
        return Err(Failure::Invalid(format!("{shown} exists, and a backup overwrites nothing")));
    }
    let cannot = |error: io::Error| Failure::Failed(format!("cannot write {shown}: {error}"));
    let folder = std::path::absolute(&args.file).map_err(cannot)?.with_file_name("");
    // Under its name there is a whole backup or none.
    let (mut draft, mut bytes) = (tempfile::NamedTempFile::new_in(&folder).map_err(cannot)?, 0);
    args.target.client()?.stream("/v1/backup", |piece| {
        bytes += piece.len();
        draft.write_all(piece).map_err(cannot)
    })?;
    draft.as_file().sync_all().map_err(cannot)?;
    draft.persist_noclobber(&args.file).map_err(|refused| cannot(refused.error))?;
    File::open(folder).and_then(|folder| folder.sync_all()).map_err(cannot)?;
    if args.json {
        output::print_json(&json!({"file": shown.to_string(), "bytes": bytes}))
    } else {
        output::print(&format!("{shown}: {bytes} bytes"))
    }
}
