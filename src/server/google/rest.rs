//! Google's routes as HTTP with JSON.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Query, Request, State};
use axum::http::{HeaderMap, Method as Verb};
use tonic::Code;

use super::Google;
use super::calls::{Call, Encoding, Method};
use super::operations::Inquiry;
use crate::api::json::Style;
use crate::api::longrunning::ListOperationsRequest;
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
    let Query(mut parameters) = Query::<Vec<(String, String)>>::try_from_uri(&head.uri)
        .map_err(|error| Failure::new(Code::InvalidArgument, error.body_text()))?;
    if head.method == Verb::GET && path.ends_with("/operations") {
        let asked = take_listing(path, &mut parameters)?;
        return google.list(asked, Encoding::Json(style(&parameters)?)).await;
    }
    let encoding = Encoding::Json(style(&parameters)?);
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
                         :OptimizeToursUri, or GET PARENT/operations or an operation's name";
            return Err(Failure::new(Code::NotFound, format!("no route {verb} {path:?}; {known}")));
        }
    };
    google.inquire(inquiry, name, encoding).await
}

/// Leaves the parameters that are not its own.
fn take_listing(name: String, parameters: &mut Vec<(String, String)>) -> Result<ListOperationsRequest, Failure> {
    let mut asked = ListOperationsRequest { name, ..Default::default() };
    for (name, value) in std::mem::take(parameters) {
        let invalid = |cause: &str| Failure::invalid(&name, cause);
        match &*name {
            "filter" => asked.filter = value,
            "pageToken" | "page_token" => asked.page_token = value,
            "pageSize" | "page_size" => {
                asked.page_size = value.parse().map_err(|_| invalid("must be a whole number"))?
            }
            "returnPartialSuccess" | "return_partial_success" => {
                asked.return_partial_success = value.parse().map_err(|_| invalid("must be true or false"))?;
            }
            _ => parameters.push((name, value)),
        }
    }
    Ok(asked)
}

/// Reads the parameters that Google's clients add to any call.
fn style(parameters: &[(String, String)]) -> Result<Style, Failure> {
    let mut style = Style::default();
    for (name, value) in parameters {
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
