//! How the daemon is doing.

use axum::extract::State;
use axum::response::Response;
use serde_json::{Value, json};

use super::App;
use super::reply::{self, Nothing, Params, Reply};
use crate::api::time::time_text;
use crate::daemon::{Published, Snapshot, latest_warnings};

pub async fn status(State(app): State<App>, _: Params<Nothing>) -> Reply {
    reply::json(&describe(&app, &app.daemon.snapshot()))
}

pub fn describe(app: &App, snapshot: &Snapshot) -> Value {
    let (day, published, config) = (&snapshot.day, snapshot.published.as_deref(), &snapshot.setup.config);
    json!({
        "state": if snapshot.is_solving { "solving" } else { "idle" },
        "time": time_text(snapshot.now_s()),
        "lastEvent": day.last_event,
        "plannedEvent": snapshot.planned_event(),
        "planVersion": snapshot.plan_version(),
        "day": day.is_started().then(|| json!({
            "label": day.opening.label,
            "firstEvent": day.first_event,
            "vehicles": day.vehicles.len(),
            "shipments": day.order_count(),
        })),
        "cost": published.map(Published::cost),
        "late": published.map_or(0, |published| published.plan.late().count()),
        "unplanned": published.map_or(0, Published::unplanned_count),
        "leftBehind": snapshot.left_behind,
        "travelEstimated": published.is_some_and(Published::is_estimated),
        "inboxFiles": snapshot.inbox_files,
        "rejections": snapshot.rejection_count,
        "fileWarnings": latest_warnings(&snapshot.files),
        "problems": snapshot.problems,
        "warnings": published.map(|published| published.plan.warning_texts()).unwrap_or_default(),
        "clock": config.clock,
        "timeZone": config.time_zone.as_ref().and_then(|zone| zone.iana_name()),
        "listen": app.listen,
        "tls": config.tls_cert.is_some(),
        "release": env!("CARGO_PKG_VERSION"),
    })
}

pub async fn rejected(State(app): State<App>, _: Params<Nothing>) -> Reply {
    reply::json(&json!({"rejected": app.daemon.snapshot().rejections}))
}

pub async fn files(State(app): State<App>, _: Params<Nothing>) -> Reply {
    reply::json(&json!({"files": app.daemon.snapshot().files}))
}

pub async fn metrics(State(App { daemon, .. }): State<App>) -> Response {
    let text = daemon.metrics.text(&daemon.snapshot(), daemon.store.size_bytes());
    reply::typed("text/plain; version=0.0.4; charset=utf-8", text)
}
