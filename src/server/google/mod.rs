//! Google's Route Optimization service, as REST and gRPC. It never touches the day.

mod buckets;
mod calls;
mod grpc;
mod lane;
mod listing;
mod operations;
mod records;
mod rest;
mod work;

use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, post};
use tonic::Code;

use self::buckets::Buckets;
use self::lane::Lane;
use self::records::Records;
use super::failure::Failure;
use super::upload::Uploads;
use crate::config;
use crate::daemon::Handle;
use crate::service::Service;

/// What the calls share.
struct Google {
    /// Asked for the config, which may be reloaded, and for nothing else.
    daemon: Handle,
    settings: config::Google,
    uploads: Uploads,
    /// Operations have a lane of their own, so that a long batch holds up no caller who is waiting.
    calls: Lane,
    operations: Lane,
    buckets: Buckets,
    records: Records,
}

impl Google {
    fn service(&self) -> Service {
        let setup = &self.daemon.snapshot().setup;
        Service { source: setup.source.clone(), time_zone: setup.config.time_zone.clone() }
    }
}

/// The routes of both transports. Resumes unfinished operations, so it must be called within the runtime.
pub fn router<S>(daemon: Handle) -> Router<S> {
    let setup = Arc::clone(&daemon.snapshot().setup);
    let (settings, paths) = (&setup.config.google, setup.config.paths());
    let google = Arc::new(Google {
        daemon,
        settings: settings.clone(),
        uploads: Uploads::new(),
        calls: Lane::new(settings.solves, settings.queue),
        operations: Lane::new(settings.solves, settings.queue),
        buckets: Buckets(paths.buckets),
        records: Records(paths.operations),
    });
    tokio::spawn(Arc::clone(&google).tend_operations());
    Router::new()
        .route("/v1/projects/{*rest}", any(rest::handle))
        .route("/google.maps.routeoptimization.v1.RouteOptimization/{method}", post(grpc::handle))
        .route("/google.longrunning.Operations/{method}", post(grpc::handle))
        .with_state(google)
}

/// An error in the form that the caller's transport expects.
pub fn refusal(headers: &HeaderMap, code: Code, message: &str) -> Response {
    let failure = Failure::new(code, message);
    let is_grpc =
        headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"));
    if is_grpc { grpc::error_reply(failure) } else { failure.into_response() }
}
