//! What the day's routes share: reading a call, and wording its answer or its failure.

use axum::body::Body;
use axum::extract::{FromRequestParts, Path, Query};
use axum::http::header;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tonic::Code;

use super::failure::Failure;
use crate::store;

pub type Reply = Result<Response, Failure>;

/// The query string. An unknown or bad parameter is an error in Google's shape.
pub struct Params<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Failure> {
        let query = Query::try_from_uri(&parts.uri);
        query.map(|query| Self(query.0)).map_err(|error| Failure::new(Code::InvalidArgument, error.body_text()))
    }
}

/// For a route that takes no parameters.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

/// The label at the end of the path, if the route has one.
pub struct Label(pub Option<String>);

impl<S: Send + Sync> FromRequestParts<S> for Label {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Failure> {
        let path = Option::<Path<String>>::from_request_parts(parts, state).await;
        path.map(|path| Self(path.map(|own| own.0)))
            .map_err(|error| Failure::new(Code::InvalidArgument, error.body_text()))
    }
}

pub fn typed(content_type: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, content_type), (header::CACHE_CONTROL, "no-store")], body.into()).into_response()
}

pub fn json_text(body: impl Into<Body>) -> Response {
    typed("application/json", body)
}

pub fn json(value: &impl Serialize) -> Reply {
    serde_json::to_string(value).map(|text| json_text(text + "\n")).map_err(|_| Failure::crashed())
}

impl From<store::Error> for Failure {
    fn from(error: store::Error) -> Self {
        let code = if matches!(error, store::Error::Damaged(_)) { Code::DataLoss } else { Code::Unavailable };
        Self::new(code, error.to_string())
    }
}
