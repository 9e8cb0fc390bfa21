//! The library's public surface. Messages cross it as JSON, so that it exposes no type that could have to change.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use crate::api::{Reading, json, pb};
use crate::roads::Source;
use crate::service::{Budget, DEFAULT_TIMEOUT, Run, Service};

/// Solves `OptimizeToursRequest`s, as `replan solve` does without a config.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Solver {
    timeout: Option<Duration>,
    threads: usize,
    seed: u64,
}

impl Solver {
    /// One thread, seed 0, and the request's own timeout, or a minute if it has none.
    pub fn new() -> Self {
        Self::default()
    }

    /// The longest that [`Self::solve`] may take, whatever the request says.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// How many threads search.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Seeds the search's random choices.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Takes a request as JSON, and returns the `OptimizeToursResponse` as JSON.
    ///
    /// # Errors
    ///
    /// If the request cannot be read or is invalid, the constrained part of its injected routes is infeasible, or the
    /// time runs out before a first plan.
    pub fn solve(&self, request: &str) -> Result<String, Error> {
        let began = Instant::now();
        let mut request: pb::OptimizeToursRequest = json::read(request).map_err(|error| Error(error.to_string()))?;
        let timeout = self.timeout.or(Budget::asked_by(&request)).unwrap_or(DEFAULT_TIMEOUT);
        let run = Run {
            reading: Reading::default(),
            seed: self.seed,
            threads: self.threads.max(1),
            iterations: None,
            budget: Budget { began, timeout: Some(timeout) },
            stop: &AtomicBool::new(false),
        };
        let service = Service { source: Source::default(), time_zone: None };
        let solved = service.optimize(&mut request, run).map_err(|why| Error(why.to_string()))?;
        Ok(json::write(&solved.response))
    }
}

/// Why a request was refused. It displays as one line for each fault, with the field and the cause.
#[derive(Clone, Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
