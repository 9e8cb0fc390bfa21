//! Starting, running, resuming and polling operations.

use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use prost_types::Any;
use tokio::sync::OwnedSemaphorePermit;
use tonic::Code;

use super::Google;
use super::calls::Encoding;
use super::lane::in_background;
use super::records::{Claim, Progress, Record, random_id};
use super::work::{Model, Work};
use crate::api::longrunning::{Operation, operation};
use crate::api::pb;
use crate::server::failure::{Failure, pack};
use crate::server::upload::MAX_REQUEST_BYTES;
use crate::service::{Budget, DEFAULT_TIMEOUT, Format};

/// A model that was under way this often when the process died may well be the cause.
const MAX_ATTEMPTS: u32 = 5;
/// How often to look for operations that have expired, or whose instance has died.
const TEND_INTERVAL: Duration = Duration::from_secs(60);
/// How soon a search notices that its operation was cancelled or deleted.
const CANCEL_INTERVAL: Duration = Duration::from_millis(250);

/// What can be asked about an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inquiry {
    Get,
    Cancel,
    Delete,
}

impl Google {
    /// Answers once the operation is on disk.
    pub(super) async fn start_operation(
        self: Arc<Self>,
        store: impl FnOnce(&Self) -> Result<(Operation, Claim), Failure> + Send + 'static,
    ) -> Result<Operation, Failure> {
        let (place, google) = (self.operations.enter()?, Arc::clone(&self));
        let (operation, claim, place) =
            in_background(move |_| store(&google).map(|(operation, claim)| (operation, claim, place))).await?;
        tokio::spawn(self.run(claim, place));
        Ok(operation)
    }

    pub(super) fn store(&self, parent: &str, request: &Any, metadata: Any) -> Result<(Operation, Claim), Failure> {
        let (id, location) = (random_id(), if parent.contains("/locations/") { "" } else { "/locations/global" });
        let name = format!("{parent}{location}/operations/{id}");
        let operation = Operation { name, metadata: Some(metadata), done: false, result: None };
        let claim = self.records.create(&id, &operation, request).map_err(disk_failure)?;
        Ok((operation, claim))
    }

    /// The encoded answer.
    pub(super) async fn inquire(&self, inquiry: Inquiry, name: &str, encoding: Encoding) -> Result<Vec<u8>, Failure> {
        let unknown = Failure::new(Code::NotFound, format!("no operation {name:?}; finished ones expire"));
        let id = name.rsplit_once("/operations/").filter(|_| name.starts_with("projects/")).map(|(_, id)| id);
        let record = id.and_then(|id| self.records.record(id)).ok_or_else(|| unknown.clone())?;
        let cancelled = operation::Result::Error(Failure::new(Code::Cancelled, "cancelled by a caller").to_status());
        let nothing = move |()| if let Encoding::Json(_) = encoding { b"{}\n".to_vec() } else { Vec::new() };
        in_background(move |_| {
            match inquiry {
                Inquiry::Get => record.operation().map(|operation| encoding.write(&operation)),
                Inquiry::Cancel => record.finish(cancelled).map(nothing),
                Inquiry::Delete => record.delete().map(nothing),
            }
            .map_err(|error| if error.kind() == ErrorKind::NotFound { unknown } else { disk_failure(error) })
        })
        .await
    }

    /// Expires old operations and takes up those that nobody is running, for as long as the daemon lives.
    pub(super) async fn tend_operations(self: Arc<Self>) {
        let keep = Duration::from_secs(u64::from(self.settings.keep_days) * 86_400);
        loop {
            let records = self.records.clone();
            let orphans = in_background(move |_| Ok(records.sweep(keep).iter().filter_map(Record::claim).collect()));
            for claim in orphans.await.unwrap_or_else(|_| Vec::new()) {
                let Ok(place) = self.operations.enter() else { break };
                tracing::info!(operation = claim.record.id, "resuming an operation");
                tokio::spawn(Arc::clone(&self).run(claim, place));
            }
            tokio::time::sleep(TEND_INTERVAL).await;
        }
    }

    async fn run(self: Arc<Self>, claim: Claim, place: OwnedSemaphorePermit) {
        let record = claim.record.clone();
        let closed = async {
            while record.is_open() {
                tokio::time::sleep(CANCEL_INTERVAL).await;
            }
        };
        let work = async {
            let turn = self.operations.turn().await;
            in_background(move |stop| {
                let _held = (place, turn);
                if let Err(error) = self.perform(&claim.record, stop)
                    && claim.record.is_open()
                {
                    tracing::warn!(operation = claim.record.id, %error, "cannot record an operation; it will run again");
                }
                Ok(())
            })
            .await
        };
        // Dropping the work stops its search.
        tokio::select! {
            () = closed => {}
            _ = work => {}
        }
    }

    /// Does what is left of an operation. One that is stopped stays open, and has written nothing of its cut search.
    fn perform(&self, record: &Record, stop: &AtomicBool) -> io::Result<()> {
        let mut progress = record.progress();
        let outcome = match Work::unpack(&record.request()?) {
            Err(failure) => Err(failure.to_status()),
            Ok(Work::Inline(mut request)) => {
                let solve = || self.solve_unhurried(&mut request, stop);
                let Some(outcome) = attempt(record, &mut progress, stop, solve)? else { return Ok(()) };
                outcome.map(|response| pack(&response)).map_err(|failure| failure.to_status())
            }
            Ok(Work::Files { models, response }) => {
                for model in models.iter().skip(progress.models_done as usize) {
                    let solve = || self.solve_file(model, stop);
                    let Some(outcome) = attempt(record, &mut progress, stop, solve)? else { return Ok(()) };
                    let error = outcome.err().map(|failure| failure.within(&model.name).to_status());
                    let first_error = progress.first_error.or(error);
                    progress = Progress { attempts: 0, models_done: progress.models_done + 1, first_error };
                }
                progress.first_error.map_or(Ok(response), Err)
            }
        };
        record.finish(outcome.map_or_else(operation::Result::Error, operation::Result::Response))
    }

    fn solve_file(&self, model: &Model, stop: &AtomicBool) -> Result<(), Failure> {
        let bytes = self.buckets.read(&model.input.0, MAX_REQUEST_BYTES)?;
        let mut request = Format::read(Some(model.input.1), &bytes, self.service().time_zone.as_ref())?;
        drop(bytes);
        let response = self.solve_unhurried(&mut request, stop)?;
        self.buckets.write(&model.output.0, model.output.1.write(&response).as_bytes())
    }

    /// The timeout counts from here, not from the call: time in the queue is free.
    fn solve_unhurried(
        &self,
        request: &mut pb::OptimizeToursRequest,
        stop: &AtomicBool,
    ) -> Result<pb::OptimizeToursResponse, Failure> {
        let budget = Budget { began: Instant::now(), timeout: Budget::asked_by(request).or(Some(DEFAULT_TIMEOUT)) };
        let response = self.optimize(request, budget, stop)?;
        if stop.load(Ordering::Relaxed) { Err(Failure::new(Code::Cancelled, "stopped")) } else { Ok(response) }
    }
}

/// Notes the attempt on disk, then makes it. Nothing if it was stopped.
fn attempt<T>(
    record: &Record,
    progress: &mut Progress,
    stop: &AtomicBool,
    work: impl FnOnce() -> Result<T, Failure>,
) -> io::Result<Option<Result<T, Failure>>> {
    if progress.attempts >= MAX_ATTEMPTS {
        let message = format!("given up: the server stopped {MAX_ATTEMPTS} times while solving this");
        return Ok(Some(Err(Failure::new(Code::Aborted, message))));
    }
    progress.attempts += 1;
    record.save(progress)?;
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Failure::crashed()));
    Ok((!stop.load(Ordering::Relaxed)).then_some(outcome))
}

pub(super) fn disk_failure(error: io::Error) -> Failure {
    let code = if error.kind() == ErrorKind::InvalidData { Code::DataLoss } else { Code::Unavailable };
    Failure::new(code, format!("the folder of operations (google.operations): {error}"))
}
