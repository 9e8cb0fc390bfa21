//! What has changed, live and in the past; the days that are kept; and the store as a backup.

use std::io::{self, Seek};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;
use tonic::Code;

use super::failure::Failure;
use super::reply::{self, Nothing, Params, Reply};
use super::{App, status};
use crate::api::time::time_text;

const VERSIONS_BY_DEFAULT: u64 = 20;
/// One answer ends with the version at which it passes this size.
const MAX_ANSWER_BYTES: usize = 16 << 20;
/// A watcher that is behind catches up in small steps, so that a slow one pins little.
const MAX_WATCH_STEP_BYTES: usize = 64 << 10;
const BACKUP_PIECE_BYTES: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Since {
    since: Option<u64>,
}

pub async fn changes(State(app): State<App>, Params(Since { since }): Params<Since>) -> Reply {
    #[derive(Deserialize)]
    struct Stored<'a> {
        #[serde(borrow)]
        changes: Vec<&'a RawValue>,
    }
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Answer<'a> {
        version: u64,
        oldest_version: u64,
        changes: Vec<&'a RawValue>,
    }
    let (store, newest) = (app.daemon.store.clone(), app.daemon.snapshot().plan_version());
    app.work(move || {
        let versions =
            store.changes(since.unwrap_or(newest.saturating_sub(VERSIONS_BY_DEFAULT)), newest, MAX_ANSWER_BYTES)?;
        let mut answer = Answer {
            version: versions.last().map_or(newest, |(version, _)| *version),
            oldest_version: store.versions()?.map_or(0, |kept| *kept.start()),
            changes: Vec::new(),
        };
        for (_, text) in &versions {
            answer.changes.extend(serde_json::from_str::<Stored>(text).map_err(|_| Failure::crashed())?.changes);
        }
        reply::json(&answer)
    })
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Watch {
    since: Option<u64>,
    /// Also send the status, whenever it changes.
    #[serde(default)]
    status: bool,
}

/// Each watcher reads the store at its own pace: it misses nothing that is kept, and holds up nobody.
pub async fn watch(State(app): State<App>, headers: HeaderMap, Params(watch): Params<Watch>) -> Reply {
    let resumed = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
    let mut snapshots = app.daemon.snapshots();
    let newest = snapshots.borrow().plan_version();
    snapshots.mark_changed();
    let seen = resumed.or(watch.since).unwrap_or(newest).min(newest);
    let steps = stream::unfold((app, snapshots, seen), move |(app, mut snapshots, mut seen)| async move {
        snapshots.changed().await.ok()?;
        let snapshot = Arc::clone(&snapshots.borrow_and_update());
        let (store, newest, mut events) = (app.daemon.store.clone(), snapshot.plan_version(), Vec::new());
        if seen < newest {
            let versions = app.work(move || Ok(store.changes(seen, newest, MAX_WATCH_STEP_BYTES)?)).await.ok()?;
            seen = versions.last().map_or(newest, |(version, _)| *version);
            events.extend(versions.iter().map(|(version, text)| Event::default().id(version.to_string()).data(text)));
        }
        if seen < newest {
            snapshots.mark_changed();
        } else if watch.status {
            events.push(Event::default().event("status").data(status::describe(&app, &snapshot).to_string()));
        }
        Some((stream::iter(events), (app, snapshots, seen)))
    });
    // This gets the headers past any proxy at once, and gives a browser its place should it reconnect before any news.
    let events = stream::iter([Event::default().comment("watching").id(seen.to_string())]).chain(steps.flatten());
    Ok(Sse::new(events.map(Ok::<_, io::Error>)).keep_alive(KeepAlive::default()).into_response())
}

pub async fn days(State(app): State<App>, _: Params<Nothing>) -> Reply {
    let store = app.daemon.store.clone();
    app.work(move || {
        let (days, last_event, kept) = (store.days()?, store.last_event()?, store.versions()?.unwrap_or(0..=0));
        let described = days.iter().enumerate().map(|(position, day)| {
            let next = days.get(position + 1);
            let versions =
                day.first_version.max(*kept.start())..=next.map_or(*kept.end(), |next| next.first_version - 1);
            let versions = Some(versions).filter(|versions| !versions.is_empty());
            json!({
                "label": day.label,
                "time": time_text(day.time_s),
                "firstEvent": day.first_event,
                "lastEvent": next.map_or(last_event, |next| next.first_event - 1),
                "firstVersion": versions.as_ref().map(|versions| versions.start()),
                "lastVersion": versions.as_ref().map(|versions| versions.end()),
            })
        });
        reply::json(&json!({"days": described.collect::<Vec<_>>()}))
    })
    .await
}

/// The copy is streamed, so the client needs no folder that the daemon may write to, nor the other way round.
pub async fn backup(State(app): State<App>, _: Params<Nothing>) -> Reply {
    let (store, path) = (app.daemon.store.clone(), app.daemon.snapshot().setup.config.paths().store);
    let (file, length) = app
        .work(move || {
            let copy_into = |folder: &std::path::Path| -> crate::store::Result<_> {
                let mut file = tempfile::tempfile_in(folder)?;
                store.back_up(file.try_clone()?)?;
                let length = file.seek(io::SeekFrom::End(0))?;
                Ok((Arc::new(file), length))
            };
            // The store's own disk may be the one that is full.
            let copy = copy_into(&path.with_file_name("")).or_else(|_| copy_into(&std::env::temp_dir()));
            copy.map_err(|error| Failure::new(Code::Unavailable, format!("no copy could be made: {error}")))
        })
        .await?;
    let pieces = stream::iter((0..length).step_by(BACKUP_PIECE_BYTES as usize)).then(move |offset| {
        let (file, mut piece) = (Arc::clone(&file), vec![0; BACKUP_PIECE_BYTES.min(length - offset) as usize]);
        async move { tokio::task::spawn_blocking(move || file.read_exact_at(&mut piece, offset).map(|()| piece)).await? }
    });
    Ok(([(header::CONTENT_LENGTH, length)], reply::typed("application/octet-stream", Body::from_stream(pieces)))
        .into_response())
}
