//! What has happened: the latest events, to choose one to undo, a day's report, and what has been learned.

use axum::Router;
use axum::extract::State;
use axum::routing::get;
use serde::Deserialize;
use serde_json::json;
use tonic::Code;

use super::failure::Failure;
use super::reply::{self, Nothing, Params, Reply};
use super::{App, WAIT_FOR_ROADS};
use crate::daemon::{self, Snapshot};
use crate::day::Day;
use crate::roads::Feed;
use crate::store::Store;
use crate::travel::Travel;
use crate::views::{self, DayReport};

const UNDOABLE_LISTED: usize = 50;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/v1/undoable", get(undoable))
        .route("/v1/report", get(report))
        .route("/v1/learned", get(learned).delete(forget))
}

async fn learned(State(app): State<App>, _: Params<Nothing>) -> Reply {
    let snapshot = app.daemon.snapshot();
    app.work(move || {
        let (setup, mut answer) = (&snapshot.setup, json!(snapshot.setup.history.summary()));
        answer["todayPace"] = ((setup.pace_of(&snapshot.day) * 100.0).round() / 100.0).into();
        answer["inUse"] = json!(setup.config.learn);
        reply::json(&answer)
    })
    .await
}

async fn forget(State(app): State<App>, nothing: Params<Nothing>) -> Reply {
    match app.daemon.forget_history().await {
        true => learned(State(app), nothing).await,
        false => Err(Failure::new(Code::Unavailable, "the store cannot be written now; try again")),
    }
}

/// Positions and ticks can be retracted too, but would crowd out the rest.
async fn undoable(State(app): State<App>, _: Params<Nothing>) -> Reply {
    let day = &app.daemon.snapshot().day;
    let retracted = day.log.retracted();
    let listed = day.log.entries().rev().filter(|entry| {
        !(entry.edits_book
            || retracted.contains(&entry.number)
            || ["vehicle_position", "tick"].contains(&&*entry.cause.kind))
    });
    reply::json(&json!({"events": Vec::from_iter(listed.take(UNDOABLE_LISTED).map(|entry| &entry.cause))}))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WantedReport {
    /// The number of a day's first event; by default the current day.
    day: Option<u64>,
    format: Option<Format>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Format {
    Json,
    Csv,
}

async fn report(State(app): State<App>, Params(WantedReport { day, format }): Params<WantedReport>) -> Reply {
    let (snapshot, store) = (app.daemon.snapshot(), app.daemon.store.clone());
    app.work(move || {
        let published = snapshot.published.as_deref();
        let report = match (published.filter(|own| day.is_none_or(|day| day == own.day.first_event)), day) {
            (Some(own), _) => views::report(&own.day, Some(&own.plan), &own.travel, snapshot.setup.calendar()),
            (None, Some(first_event)) => archived_report(&store, &snapshot, first_event)?,
            (None, None) => return Err(Failure::new(Code::NotFound, "no day has started")),
        };
        match format {
            Some(Format::Csv) => Ok(reply::typed("text/csv; charset=utf-8", views::report_csv(&report))),
            _ => reply::json(&report),
        }
    })
    .await
}

fn archived_report(store: &Store, snapshot: &Snapshot, first_event: u64) -> Result<DayReport, Failure> {
    let days = store.days()?;
    let Some(pair) = days.windows(2).find(|pair| pair[0].first_event == first_event) else {
        return Err(Failure::new(Code::NotFound, format!("no day that is kept starts at event {first_event}")));
    };
    let (mut day, setup) = (Day::default(), &snapshot.setup);
    daemon::replay(store, &mut day, first_event..=pair[1].first_event - 1)?;
    let (travel, is_estimated) = match day.travel() {
        Some(own) => (Travel::clone(own), false),
        None => {
            let mut feed = Feed::new(setup.source.clone(), None, || ());
            let supply = feed.supply_within(&day.coverage(&setup.config.day), WAIT_FOR_ROADS);
            (supply.travel, supply.estimated)
        }
    };
    Ok(DayReport { estimated: is_estimated, ..views::report(&day, None, &travel, setup.calendar()) })
}
