//! Why a call failed, as `google.rpc.Status`.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use prost::Message as _;
use prost_types::Any;
use serde_json::json;
use tonic::Code;

use crate::api::Message;
use crate::api::fault::{Fault, describe, field_path};
use crate::api::json::{ReadError, to_value};
use crate::api::rpc::bad_request::FieldViolation;
use crate::api::rpc::{BadRequest, Status};
use crate::service::Unanswered;

/// How many faults the message itself spells out; all are in the details.
const FAULTS_IN_MESSAGE: usize = 3;

/// A failed call, before a transport gives it its form.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub code: Code,
    pub message: String,
    pub violations: Vec<FieldViolation>,
}

impl Failure {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), violations: Vec::new() }
    }

    pub(super) fn crashed() -> Self {
        Self::new(Code::Internal, "internal error; see the server's log")
    }

    /// One field of the call is wrong.
    pub(super) fn invalid(field: impl Into<String>, cause: impl Into<String>) -> Self {
        let violation = FieldViolation { field: field.into(), description: cause.into(), reason: String::new() };
        let message = format!("{}: {}", violation.field, violation.description);
        Self { code: Code::InvalidArgument, message, violations: vec![violation] }
    }

    /// Says which part of the call it is about.
    pub(super) fn within(self, part: &str) -> Self {
        Self { message: format!("{part}: {}", self.message), ..self }
    }

    pub(super) fn to_status(&self) -> Status {
        let details = (!self.violations.is_empty()).then(|| BadRequest { field_violations: self.violations.clone() });
        Status { code: self.code.into(), message: self.message.clone(), details: details.iter().map(pack).collect() }
    }

    /// Drops violations, and then text, until the encoded status has at most `max_bytes`.
    pub(super) fn shortened(mut self, max_bytes: usize) -> Self {
        self.message.truncate(self.message.floor_char_boundary(max_bytes / 4));
        let mut bytes = self.message.len() + 100;
        self.violations.retain(|violation| {
            bytes += violation.encoded_len() + 4;
            bytes <= max_bytes
        });
        self
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let (number, name) = match self.code {
            Code::InvalidArgument => (400, "INVALID_ARGUMENT"),
            Code::FailedPrecondition => (400, "FAILED_PRECONDITION"),
            Code::Unauthenticated => (401, "UNAUTHENTICATED"),
            Code::PermissionDenied => (403, "PERMISSION_DENIED"),
            Code::NotFound => (404, "NOT_FOUND"),
            Code::Unimplemented => (405, "UNIMPLEMENTED"),
            Code::ResourceExhausted => (429, "RESOURCE_EXHAUSTED"),
            Code::Cancelled => (499, "CANCELLED"),
            Code::DataLoss => (500, "DATA_LOSS"),
            Code::Unavailable => (503, "UNAVAILABLE"),
            Code::DeadlineExceeded => (504, "DEADLINE_EXCEEDED"),
            _ => (500, "INTERNAL"),
        };
        let details = to_value(&self.to_status()).get_mut("details").map_or(json!([]), serde_json::Value::take);
        let body = json!({"error": {"code": number, "status": name, "message": self.message, "details": details}});
        (StatusCode::from_u16(number).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), axum::Json(body)).into_response()
    }
}

impl From<Vec<Fault>> for Failure {
    fn from(faults: Vec<Fault>) -> Self {
        let mut message = faults.iter().take(FAULTS_IN_MESSAGE).map(describe).collect::<Vec<_>>().join("; ");
        if faults.len() > FAULTS_IN_MESSAGE {
            message += &format!("; and {} more", faults.len() - FAULTS_IN_MESSAGE);
        }
        let violation = |fault: &Fault| FieldViolation {
            field: fault.fields.first().map(field_path).unwrap_or_default(),
            description: describe(fault),
            reason: fault.display_name.clone(),
        };
        Self { code: Code::InvalidArgument, message, violations: faults.iter().map(violation).collect() }
    }
}

impl From<Unanswered> for Failure {
    fn from(why: Unanswered) -> Self {
        match why {
            Unanswered::Invalid(faults) => faults.into(),
            Unanswered::OutOfTime => Self::new(Code::DeadlineExceeded, why.to_string()),
        }
    }
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self {
            message: error.to_string(),
            ..Self::invalid(&error.field, format!("line {}: {}", error.line, error.cause))
        }
    }
}

/// A message with the name of its type.
pub(super) fn pack<M: Message>(message: &M) -> Any {
    Any { type_url: type_url::<M>(), value: message.encode_to_vec() }
}

pub(super) fn type_url<M: Message>() -> String {
    format!("type.googleapis.com/{}", M::full_name())
}
