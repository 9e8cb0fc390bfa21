//! Request bodies, within a bound on each and on all together.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use http_body_util::BodyExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Code;

use super::failure::Failure;

/// The largest request, sent or read from a bucket.
pub(super) const MAX_REQUEST_BYTES: usize = 256 << 20;
const MAX_BYTES_IN_ALL: usize = 2 * MAX_REQUEST_BYTES;
const MAX_SILENCE: Duration = Duration::from_secs(30);

/// Bytes count as they arrive, so a client that sends slowly takes nothing from the others.
pub(super) struct Uploads(Arc<Semaphore>);

/// A body, and its share of the bound. The share is kept for as long as the call lasts: it also stands for the
/// memory of the message that was read from the bytes.
pub(super) struct Upload {
    pub bytes: Vec<u8>,
    pub share: OwnedSemaphorePermit,
}

impl Uploads {
    pub fn new() -> Self {
        Self(Arc::new(Semaphore::new(MAX_BYTES_IN_ALL)))
    }

    pub async fn receive(&self, mut body: Body) -> Result<Upload, Failure> {
        let take = |bytes: usize| {
            let busy = |_| Failure::new(Code::ResourceExhausted, "too many large requests at once; try again later");
            Arc::clone(&self.0).try_acquire_many_owned(bytes as u32).map_err(busy)
        };
        let within_limit = |bytes: u64| {
            let message = || format!("a request may have at most {} MiB", MAX_REQUEST_BYTES >> 20);
            if bytes <= MAX_REQUEST_BYTES as u64 { Ok(()) } else { Err(Failure::new(Code::InvalidArgument, message())) }
        };
        within_limit(body.size_hint().lower())?;
        let mut upload = Upload { bytes: Vec::new(), share: take(0)? };
        let silent = |_| Failure::new(Code::DeadlineExceeded, "the request's body stopped arriving");
        while let Some(frame) = tokio::time::timeout(MAX_SILENCE, body.frame()).await.map_err(silent)? {
            let frame = frame.map_err(|error| Failure::new(Code::Cancelled, format!("the body broke off: {error}")))?;
            if let Some(data) = frame.data_ref() {
                within_limit((upload.bytes.len() + data.len()) as u64)?;
                upload.share.merge(take(data.len())?);
                upload.bytes.extend_from_slice(data);
            }
        }
        Ok(upload)
    }
}
