//! Google's calls as gRPC. Every call is one message each way, so it is framed here: `tonic`'s server would decode
//! large requests on the threads that answer the day's queries.

use std::future::ready;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use http_body_util::{BodyExt, Full};
use prost::Message;
use tonic::Code;

use super::Google;
use super::calls::{Call, Encoding, Method};
use super::operations::Inquiry;
use crate::api::binary;
use crate::api::longrunning::{CancelOperationRequest, DeleteOperationRequest, GetOperationRequest};
use crate::server::failure::Failure;

/// A flag for compression, and the message's length.
const PREFIX_BYTES: usize = 5;
/// Clients drop a call whose headers pass 8 KB, and the status travels in them twice, encoded.
const MAX_STATUS_BYTES: usize = 3200;

pub(super) async fn handle(State(google): State<Arc<Google>>, Path(name): Path<String>, request: Request) -> Response {
    match answer(google, &name, request).await {
        Ok(message) => {
            let framed = Bytes::from([&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat());
            let trailers = HeaderMap::from_iter([(HeaderName::from_static("grpc-status"), HeaderValue::from(0))]);
            let body = Body::new(Full::new(framed).with_trailers(ready(Some(Ok(trailers)))));
            ([(header::CONTENT_TYPE, "application/grpc")], body).into_response()
        }
        Err(failure) => error_reply(failure),
    }
}

async fn answer(google: Arc<Google>, name: &str, request: Request) -> Result<Vec<u8>, Failure> {
    let (arrived, deadline) = (Instant::now(), deadline(request.headers())?);
    let mut upload = google.uploads.receive(request.into_body()).await?;
    match upload.bytes.split_first_chunk::<PREFIX_BYTES>() {
        Some((&[0, a, b, c, d], message)) if u32::from_be_bytes([a, b, c, d]) as usize == message.len() => {}
        Some(([1, ..], _)) => return Err(Failure::new(Code::Unimplemented, "compressed messages are not supported")),
        _ => return Err(Failure::new(Code::InvalidArgument, "the call must carry exactly one whole message")),
    }
    upload.bytes.drain(..PREFIX_BYTES);
    let (inquiry, operation) = match (name, Method::named(name)) {
        (_, Some(method)) => {
            let call = Call { method, encoding: Encoding::Binary, parent: None, arrived, deadline };
            return google.answer(call, upload).await;
        }
        ("ListOperations", _) => {
            let asked = binary::read(&upload.bytes).map_err(|cause| Failure::new(Code::InvalidArgument, cause))?;
            return google.list(asked, Encoding::Binary).await;
        }
        ("GetOperation", _) => (Inquiry::Get, binary::read(&upload.bytes).map(|asked: GetOperationRequest| asked.name)),
        ("CancelOperation", _) => {
            (Inquiry::Cancel, binary::read(&upload.bytes).map(|asked: CancelOperationRequest| asked.name))
        }
        ("DeleteOperation", _) => {
            (Inquiry::Delete, binary::read(&upload.bytes).map(|asked: DeleteOperationRequest| asked.name))
        }
        _ => return Err(Failure::new(Code::Unimplemented, format!("no method {name:?}"))),
    };
    google.inquire(inquiry, &operation.map_err(|cause| Failure::invalid("name", cause))?, Encoding::Binary).await
}

/// Up to eight digits and a unit.
fn deadline(headers: &HeaderMap) -> Result<Option<Duration>, Failure> {
    let Some(value) = headers.get("grpc-timeout") else { return Ok(None) };
    let parsed = value.as_bytes().split_last().and_then(|(unit, digits)| {
        let unit = match unit {
            b'H' => Duration::from_secs(3600),
            b'M' => Duration::from_secs(60),
            b'S' => Duration::from_secs(1),
            b'm' => Duration::from_millis(1),
            b'u' => Duration::from_micros(1),
            b'n' => Duration::from_nanos(1),
            _ => return None,
        };
        unit.checked_mul(str::from_utf8(digits).ok()?.parse().ok()?)
    });
    parsed.map(Some).ok_or_else(|| Failure::invalid("grpc-timeout", "must be digits and a unit"))
}

pub(super) fn error_reply(failure: Failure) -> Response {
    let failure = failure.shortened(MAX_STATUS_BYTES);
    let details = failure.to_status().encode_to_vec().into();
    tonic::Status::with_details(failure.code, failure.message, details).into_http()
}
