//! Events in, and the log out.

use std::io;

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use futures_util::stream;
use serde::Deserialize;
use tonic::Code;

use super::App;
use super::failure::Failure;
use super::reply::{self, Params, Reply};
use super::upload::Upload;
use crate::daemon::{self, Refused, intake, read_book};
use crate::sheets;

const EVENTS_PER_PAGE: u64 = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Posting {
    /// The body is taken as a file of this name would be.
    #[serde(default)]
    name: String,
    /// Only says what would happen.
    #[serde(default, rename = "dryRun")]
    dry_run: bool,
}

pub async fn post(
    State(app): State<App>,
    Params(Posting { name, dry_run }): Params<Posting>,
    headers: HeaderMap,
    body: Body,
) -> Reply {
    let is_csv = headers.get(header::CONTENT_TYPE).is_some_and(|given| given.as_bytes().starts_with(b"text/csv"));
    let name = if is_csv && !sheets::is_table(&name, "") { name + ".csv" } else { name };
    let Upload { bytes, share: _held_until_the_answer } = app.uploads.receive(body).await?;
    let (snapshot, store) = (app.daemon.snapshot(), app.daemon.store.clone());
    let read =
        move || read_book(&store, |book| intake::read(name.as_ref(), &bytes, &snapshot.setup, &snapshot.day, book));
    // Not among the workers, where it might queue behind a backup.
    let events = tokio::task::spawn_blocking(read).await.map_err(|_| Failure::crashed())??;
    if let Some(refusal) = events.unreadable_because().cloned() {
        if !dry_run && !events.name.is_empty() {
            // Only so that it is listed among the files.
            drop(app.daemon.post(events).await);
        }
        return Err(Failure { message: refusal.to_string(), ..Failure::invalid(&refusal.field, &refusal.cause) });
    } else if dry_run {
        let daemon = app.daemon.clone();
        return app.work(move || reply::json(&daemon::dry_run(events, &daemon.snapshot(), &daemon.store)?)).await;
    }
    match app.daemon.post(events).await {
        Ok(receipt) => reply::json(&receipt),
        Err(Refused::Busy) => Err(Failure::new(Code::ResourceExhausted, "too many posts are waiting; send it again")),
        Err(Refused::Unavailable(cause)) => Err(Failure::new(Code::Unavailable, format!("{cause}; send it again"))),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Export {
    /// The number of a day's first event; by default the current day.
    day: Option<u64>,
}

pub async fn export(State(app): State<App>, Params(Export { day }): Params<Export>) -> Reply {
    let (store, snapshot) = (app.daemon.store.clone(), app.daemon.snapshot());
    let days = app.work(move || Ok(store.days()?)).await?;
    let first = day.unwrap_or(snapshot.day.first_event);
    let Some(position) = days.iter().position(|day| day.first_event == first) else {
        let cause =
            day.map_or("no day has started".to_owned(), |day| format!("no day that is kept starts at event {day}"));
        return Err(Failure::new(Code::NotFound, cause));
    };
    let last = days.get(position + 1).map_or(snapshot.day.last_event, |next| next.first_event - 1);

    // Page by page, so that a slow reader pins neither memory nor a state of the store.
    let pages = stream::try_unfold(first, move |from| {
        let (app, store, to) = (app.clone(), app.daemon.store.clone(), last.min(from + EVENTS_PER_PAGE - 1));
        let read_page = move || {
            let (mut page, mut count) = (Vec::new(), 0);
            store.each_event(from..=to, |_, entry| {
                page.extend_from_slice(entry);
                page.push(b'\n');
                count += 1;
                Ok(())
            })?;
            if from + count == to + 1 {
                Ok(page)
            } else {
                Err(Failure::new(Code::NotFound, "the day has just expired"))
            }
        };
        async move {
            if from > last {
                return Ok(None);
            }
            app.work(read_page)
                .await
                .map(|page| Some((page, to + 1)))
                .map_err(|failure| io::Error::other(failure.message))
        }
    });
    Ok(reply::typed("application/jsonl", Body::from_stream(pages)))
}
