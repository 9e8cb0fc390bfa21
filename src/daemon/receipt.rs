//! What became of the events of a file or a post.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::inbox::Refusal;
use crate::sheets::Reading;

const MOST_WARNINGS: usize = 100;
const ERRORS_LISTED: usize = 10;
const WARNINGS_IN_THE_STATUS: usize = 20;

/// The answer to a post.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Receipt {
    pub last_event: u64,
    pub results: Vec<Outcome>,
    /// What was passed over or guessed, and the notes on its events.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Only of a dry run.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tables: Vec<Reading>,
}

/// What became of one event.
#[derive(Debug, Serialize)]
#[serde(tag = "status", rename_all = "lowercase")]
pub enum Outcome {
    Applied {
        event: u64,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        notes: Vec<String>,
        /// Only of a dry run.
        #[serde(flatten)]
        effect: Option<Effect>,
    },
    Duplicate {
        reason: String,
        #[serde(skip)]
        notes: Vec<String>,
    },
    Rejected {
        reason: String,
        #[serde(flatten)]
        refusal: Refusal,
    },
}

/// The type that an event would be logged with, and the order or vehicle that it is about.
#[derive(Debug, Deserialize, Serialize)]
pub struct Effect {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub label: String,
}

impl From<Refusal> for Outcome {
    fn from(refusal: Refusal) -> Self {
        Self::Rejected { reason: refusal.to_string(), refusal }
    }
}

impl Outcome {
    pub fn known(notes: Vec<String>) -> Self {
        Self::Duplicate { reason: notes.first().cloned().unwrap_or("that is known already".into()), notes }
    }
}

impl Receipt {
    /// Adds the outcome of the next event of a file with these tables.
    pub fn push(&mut self, mut outcome: Outcome, tables: &[Reading]) {
        match &outcome {
            Outcome::Applied { notes, .. } | Outcome::Duplicate { notes, .. } => {
                self.warnings.extend(notes.iter().take(MOST_WARNINGS.saturating_sub(self.warnings.len())).cloned())
            }
            Outcome::Rejected { refusal, .. } => {
                if let Some(table) = tables.iter().rfind(|table| table.first_event <= self.results.len()) {
                    outcome = Refusal { field: table.column_of(&refusal.field), ..refusal.clone() }.into();
                }
            }
        }
        self.results.push(outcome);
    }

    pub fn refusals(&self) -> impl Iterator<Item = &Refusal> + Clone {
        self.results
            .iter()
            .filter_map(|own| if let Outcome::Rejected { refusal, .. } = own { Some(refusal) } else { None })
    }

    pub fn report(&self, file: String, time: String) -> FileReport {
        let applied = self.results.iter().filter(|own| matches!(own, Outcome::Applied { .. })).count();
        let (rejected, errors) =
            (self.refusals().count(), self.refusals().take(ERRORS_LISTED).map(Refusal::to_string).collect());
        let (duplicate, warnings) =
            (self.results.len() - applied - rejected, self.warnings.iter().take(MOST_WARNINGS).cloned().collect());
        FileReport { file, time, applied, duplicate, rejected, warnings, errors }
    }
}

/// An entry of `GET /v1/files`. It is stored as JSON.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct FileReport {
    pub file: String,
    pub time: String,
    pub applied: usize,
    pub duplicate: usize,
    pub rejected: usize,
    pub warnings: Vec<String>,
    /// The first few.
    pub errors: Vec<String>,
}

/// The warnings of the latest files, newest first. A file outdates earlier ones of its name.
pub fn latest_warnings(files: &[Arc<FileReport>]) -> Vec<String> {
    let is_latest = |&(index, own): &(usize, &Arc<FileReport>)| {
        !own.warnings.is_empty() && files[index + 1..].iter().all(|later| later.file != own.file)
    };
    let latest = files.iter().enumerate().rev().filter(is_latest);
    latest
        .flat_map(|(_, own)| own.warnings.iter().map(|text| format!("{}: {text}", own.file)))
        .take(WARNINGS_IN_THE_STATUS)
        .collect()
}
