//! Google's routes as HTTP with JSON.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Query, Request, State};
use axum::http::{HeaderMap, Method as Verb, Uri};
use tonic::Code;

use super::Google;
use super::calls::{Call, Encoding, Method};
use super::operations::Inquiry;
use crate::api::json::Style;
use crate::server::failure::Failure;
use crate::server::reply::{self, Label, Reply};

pub(super) async fn handle(State(google): State<Arc<Google>>, Label(rest): Label, request: Request) -> Reply {
    answer(google, format!("projects/{}", rest.unwrap_or_default()), request).await.map(reply::json_text)
}

async fn answer(google: Arc<Google>, path: String, request: Request) -> Result<Vec<u8>, Failure> {
    let arrived = Instant::now();
    let (head, body) = request.into_parts();
    // Before any refusal: a client that is still sending would see a reset, not the cause.
    let upload = google.uploads.receive(body).await?;
    let encoding = Encoding::Json(style(&head.uri)?);
    let (name, action) = path.rsplit_once(':').filter(|(_, action)| !action.contains('/')).unwrap_or((&path, ""));
    let is_operation = name.contains("/operations/");
    let inquiry = match (&head.method, action, Method::named(action)) {
        (&Verb::POST, _, Some(method)) => {
            let (parent, deadline) = (Some(name.to_owned()), deadline(&head.headers)?);
            return google.answer(Call { method, encoding, parent, arrived, deadline }, upload).await;
        }
        (&Verb::GET, "", _) if is_operation => Inquiry::Get,
        (&Verb::DELETE, "", _) if is_operation => Inquiry::Delete,
        (&Verb::POST, "cancel", _) if is_operation => Inquiry::Cancel,
        (verb, ..) => {
            let known = "POST PARENT:optimizeTours, :batchOptimizeTours, :optimizeToursLongRunning or \
                         :OptimizeToursUri, or GET an operation's name";
            return Err(Failure::new(Code::NotFound, format!("no route {verb} {path:?}; {known}")));
        }
    };
    google.inquire(inquiry, name, encoding).await
}

/// Reads the parameters that Google's clients add to any call.
fn style(uri: &Uri) -> Result<Style, Failure> {
    let Query(parameters) = Query::<Vec<(String, String)>>::try_from_uri(uri)
        .map_err(|error| Failure::new(Code::InvalidArgument, error.body_text()))?;
    let mut style = Style::default();
    for (name, value) in &parameters {
        match (name.trim_start_matches('$'), &**value) {
            ("alt", "json") => {}
            ("alt", "json;enum-encoding=int") => style.enums_as_numbers = true,
            ("prettyPrint", _) => style.indented = !matches!(&**value, "false" | "0"),
            // Google's account keeping, which changes no answer.
            ("key" | "quotaUser" | "userProject" | ".xgafv", _) => {}
            _ => return Err(Failure::invalid(name, format!("the parameter {name:?} with {value:?} is not supported"))),
        }
    }
    Ok(style)
}

fn deadline(headers: &HeaderMap) -> Result<Option<Duration>, Failure> {
    let Some(value) = headers.get("x-server-timeout") else { return Ok(None) };
    let seconds = value.to_str().ok().and_then(|text| text.trim().parse().ok());
    let deadline = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    deadline.map(Some).ok_or_else(|| Failure::invalid("X-Server-Timeout", "must be a number of seconds"))
}
