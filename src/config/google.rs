//! The `[google]` table: how Google's calls are served.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Google {
    /// `gs://bucket/path` is the file `bucket/path` under this folder.
    pub buckets: Option<PathBuf>,
    /// Where operations are kept. Instances that share it can answer for each other.
    pub operations: Option<PathBuf>,
    /// How long a finished operation can be polled.
    pub keep_days: u32,
    /// How many calls are solved at once; as many operations run beside them.
    pub solves: usize,
    /// How many more calls may wait, and how many more operations.
    pub queue: usize,
    /// Threads of each solve.
    pub threads: usize,
}

impl Default for Google {
    fn default() -> Self {
        Self { buckets: None, operations: None, keep_days: 7, solves: 2, queue: 32, threads: 1 }
    }
}
