//! The four calls, whatever their transport.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use tonic::Code;

use super::Google;
use super::lane::in_background;
use super::records::Claim;
use super::work::Work;
use crate::api::json::Style;
use crate::api::longrunning::Operation;
use crate::api::pb::optimize_tours_request::SolvingMode;
use crate::api::{Message, Reading, binary, json, pb};
use crate::server::failure::{Failure, pack};
use crate::server::upload::Upload;
use crate::service::{Budget, DEFAULT_TIMEOUT, Format, Run};

/// Google's bounds on a call that is waited for, without and with `allowLargeDeadlineDespiteInterruptionRisk`.
const LONGEST_CALL: Duration = Duration::from_secs(30 * 60);
const LONGEST_RISKY_CALL: Duration = Duration::from_secs(60 * 60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Optimize,
    Batch,
    LongRunning,
    Uri,
}

impl Method {
    /// In any letter case: Google's own routes are not consistent.
    pub fn named(name: &str) -> Option<Self> {
        match &*name.to_ascii_lowercase() {
            "optimizetours" => Some(Self::Optimize),
            "batchoptimizetours" => Some(Self::Batch),
            "optimizetourslongrunning" => Some(Self::LongRunning),
            "optimizetoursuri" => Some(Self::Uri),
            _ => None,
        }
    }
}

/// How a transport spells messages.
#[derive(Clone, Copy, Debug)]
pub(super) enum Encoding {
    Json(Style),
    Binary,
}

impl Encoding {
    pub fn write<M: Message>(self, message: &M) -> Vec<u8> {
        match self {
            Self::Json(style) => (json::write_as(message, style) + "\n").into_bytes(),
            Self::Binary => message.encode_to_vec(),
        }
    }
}

/// What a transport knows of a call, besides its body.
pub(super) struct Call {
    pub method: Method,
    pub encoding: Encoding,
    /// From the URL; it replaces the one in the message.
    pub parent: Option<String>,
    pub arrived: Instant,
    /// How long after its arrival the caller gives up.
    pub deadline: Option<Duration>,
}

impl Call {
    fn settle_parent(&self, parent: &mut String) -> Result<(), Failure> {
        self.parent.iter().for_each(|own| parent.clone_from(own));
        let is_name = |step: &&str| {
            let is_plain = |letter: u8| letter.is_ascii_alphanumeric() || b"-_.:".contains(&letter);
            (1..=200).contains(&step.len()) && step.bytes().all(is_plain)
        };
        let steps: Vec<&str> = parent.splitn(5, '/').collect();
        if matches!(steps[..], ["projects", _] | ["projects", _, "locations", _]) && steps.iter().all(is_name) {
            return Ok(());
        }
        Err(Failure::invalid("parent", "must be projects/PROJECT or projects/PROJECT/locations/LOCATION, of any name"))
    }

    /// The request's timeout or the caller's deadline, whichever is sooner, with time left for the way back.
    fn timeout(&self, request: &pb::OptimizeToursRequest) -> Duration {
        let way_back = |deadline: Duration| (deadline / 10).clamp(Duration::from_millis(50), Duration::from_secs(2));
        let deadline = self.deadline.map(|deadline| deadline.saturating_sub(way_back(deadline)));
        let longest =
            if request.allow_large_deadline_despite_interruption_risk { LONGEST_RISKY_CALL } else { LONGEST_CALL };
        Budget::asked_by(request).into_iter().chain(deadline).min().unwrap_or(DEFAULT_TIMEOUT).min(longest)
    }
}

impl Google {
    /// The encoded answer. Reading, solving and writing all happen on threads of low priority.
    pub(super) async fn answer(self: Arc<Self>, call: Call, upload: Upload) -> Result<Vec<u8>, Failure> {
        if call.method != Method::Optimize {
            let encoding = call.encoding;
            let operation = self.start_operation(move |google| google.begin(&call, upload)).await?;
            return Ok(encoding.write(&operation));
        }

        let (place, google) = (self.calls.enter()?, Arc::clone(&self));
        let (call, mut request, held) = in_background(move |_| {
            let mut request: pb::OptimizeToursRequest = google.read(&call, &upload.bytes)?;
            call.settle_parent(&mut request.parent)?;
            // A bad request is told so at once, not after its wait.
            google.service().admit(&request)?;
            Ok((call, request, (place, upload.share)))
        })
        .await?;

        let timeout = call.timeout(&request);
        let searches = request.solving_mode() == SolvingMode::DefaultSolve;
        let last_start = call.arrived + timeout / 10 * 9;
        let late = |_| Failure::new(Code::DeadlineExceeded, "the time ran out in the queue, behind other calls");
        let turn = if searches {
            Some(tokio::time::timeout_at(last_start.into(), self.calls.turn()).await.map_err(late)?)
        } else {
            None
        };
        in_background(move |stop| {
            let _held = (held, turn);
            let response = self.optimize(&mut request, Budget { began: call.arrived, timeout: Some(timeout) }, stop)?;
            if call.deadline.is_some_and(|deadline| call.arrived.elapsed() > deadline) {
                return Err(Failure::new(Code::DeadlineExceeded, "the deadline is too short for this request"));
            }
            Ok(call.encoding.write(&response))
        })
        .await
    }

    pub(super) fn optimize(
        &self,
        request: &mut pb::OptimizeToursRequest,
        budget: Budget,
        stop: &AtomicBool,
    ) -> Result<pb::OptimizeToursResponse, Failure> {
        let threads = self.settings.threads;
        let run = Run { reading: Reading::default(), seed: 0, threads, iterations: None, budget, stop };
        let solved = self.service().optimize(request, run)?;
        let milliseconds = budget.began.elapsed().as_millis();
        tracing::info!(label = ?request.label, iterations = solved.iterations, milliseconds, "answered a call");
        Ok(solved.response)
    }

    /// Checks all of a call that can be checked at once, and makes an operation of it.
    fn begin(&self, call: &Call, upload: Upload) -> Result<(Operation, Claim), Failure> {
        let body = &upload.bytes;
        let (parent, request, metadata) = match call.method {
            Method::Batch => {
                let mut request: pb::BatchOptimizeToursRequest = self.read(call, body)?;
                call.settle_parent(&mut request.parent)?;
                Work::batch(&request)?;
                (request.parent.clone(), pack(&request), pack(&pb::BatchOptimizeToursMetadata {}))
            }
            Method::Uri => {
                let mut request: pb::OptimizeToursUriRequest = self.read(call, body)?;
                call.settle_parent(&mut request.parent)?;
                Work::uri(&request)?;
                (request.parent.clone(), pack(&request), pack(&pb::OptimizeToursUriMetadata {}))
            }
            Method::LongRunning | Method::Optimize => {
                let mut request: pb::OptimizeToursRequest = self.read(call, body)?;
                call.settle_parent(&mut request.parent)?;
                self.service().admit(&request)?;
                (request.parent.clone(), pack(&request), pack(&pb::OptimizeToursLongRunningMetadata {}))
            }
        };
        self.store(&parent, &request, metadata)
    }

    fn read<M: Message>(&self, call: &Call, body: &[u8]) -> Result<M, Failure> {
        match call.encoding {
            Encoding::Json(_) => Ok(Format::read(Some(Format::Json), body, self.service().time_zone.as_ref())?),
            Encoding::Binary => binary::read(body).map_err(|cause| Failure::new(Code::InvalidArgument, cause)),
        }
    }
}
