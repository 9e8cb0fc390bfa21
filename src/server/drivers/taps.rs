//! A tap on a driver's page, as ordinary events of that driver's vehicle.

use std::time::Duration;

use axum::body::{Body, to_bytes};
use axum::extract::State;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};
use tonic::Code;

use super::driver::Driver;
use super::keys::is_same;
use crate::api::quoted;
use crate::api::time::time_text;
use crate::daemon::intake;
use crate::day::Book;
use crate::server::App;
use crate::server::failure::Failure;
use crate::server::reply::{self, Nothing, Params, Reply};

const MOST_BYTES: usize = 256 << 10;
const MOST_VISITS: usize = 1000;
const MOST_ID_LETTERS: usize = 32;
const TIME_TO_ARRIVE: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct Tap {
    /// The phone's own name for it. Sent again, it changes nothing.
    id: String,
    /// The first event of the day whose route the page showed.
    day: u64,
    /// A phone's clock may be wrong by hours and still tell how long ago something was.
    age_seconds: u32,
    /// The time that the tap before was given, so that a slow connection cannot swap the two.
    not_before: Option<Timestamp>,
    action: Action,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, tag = "type", rename_all = "camelCase")]
enum Action {
    Depart {},
    Done { visits: Vec<Visit> },
    Fail { visits: Vec<Visit>, reason: String },
    Break { seconds: u32 },
    Delay { seconds: u32 },
    Finish {},
    Position { latitude: f64, longitude: f64 },
    Undo { tap: String },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Visit {
    shipment: String,
    kind: String,
    proof: String,
}

pub async fn post(State(app): State<App>, driver: Driver, _: Params<Nothing>, body: Body) -> Reply {
    let Tap { id, day, age_seconds, not_before, action } = read(body).await?;
    let snapshot = &driver.snapshot;
    if day != snapshot.day.first_event || day != app.daemon.snapshot().day.first_event {
        return Err(Failure::invalid("day", "the depot has started another day since"));
    }
    let (prefix, now_s) = (id_prefix(&driver, "id", &id)?, snapshot.now_s());
    let time_s = (now_s - i64::from(age_seconds)).max(not_before.map_or(0, Timestamp::as_second)).min(now_s);
    let mut events = events(&app, &driver, action, time_s).await?;
    events.iter_mut().enumerate().for_each(|(place, event)| event["id"] = format!("{prefix}{place}").into());
    let text = Value::from(events).to_string();
    let events = intake::read("".as_ref(), text.as_bytes(), &snapshot.setup, &snapshot.day, &Book::default());
    let busy = |_| Failure::new(Code::Unavailable, "the daemon cannot take it now; send it again");
    let receipt = app.daemon.post(events).await.map_err(busy)?;
    let refusals: Vec<_> = receipt.refusals().map(|refusal| &refusal.cause).collect();
    reply::json(&json!({"time": time_text(time_s), "refusals": refusals}))
}

async fn read(body: Body) -> Result<Tap, Failure> {
    let bytes = tokio::time::timeout(TIME_TO_ARRIVE, to_bytes(body, MOST_BYTES)).await;
    let bytes = bytes.map_err(|_| Failure::new(Code::DeadlineExceeded, "the tap stopped arriving"))?;
    let bytes = bytes.map_err(|_| Failure::invalid("tap", format!("expected at most {} KiB", MOST_BYTES >> 10)))?;
    serde_json::from_slice(&bytes).map_err(|error| Failure::invalid("tap", error.to_string()))
}

/// What the ids of a tap's events begin with. A tap's own id has no `/`, so no two vehicles share a prefix.
fn id_prefix(driver: &Driver, field: &str, tap: &str) -> Result<String, Failure> {
    if !(1..=MOST_ID_LETTERS).contains(&tap.len()) || !tap.bytes().all(|letter| letter.is_ascii_alphanumeric()) {
        return Err(Failure::invalid(field, format!("expected up to {MOST_ID_LETTERS} letters and digits")));
    }
    Ok(format!("driver/{}/{}/{tap}.", driver.snapshot.day.first_event, driver.vehicle()))
}

async fn events(app: &App, driver: &Driver, action: Action, time_s: i64) -> Result<Vec<Value>, Failure> {
    let mut events = match action {
        Action::Done { visits } => at_each(driver, visits, json!({"type": "visit_completed"}))?,
        Action::Fail { visits, reason } => at_each(driver, visits, json!({"type": "visit_failed", "reason": reason}))?,
        Action::Depart {} => vec![json!({"type": "vehicle_departed"})],
        Action::Finish {} => vec![json!({"type": "vehicle_finished"})],
        Action::Delay { seconds } => vec![json!({"type": "vehicle_delayed", "delay": format!("{seconds}s")})],
        Action::Break { seconds } => {
            vec![json!({"type": "break_taken", "startTime": time_text(time_s - i64::from(seconds))})]
        }
        Action::Position { latitude, longitude } => {
            vec![json!({"type": "vehicle_position", "location": {"latitude": latitude, "longitude": longitude}})]
        }
        Action::Undo { tap } => return retractions(app, id_prefix(driver, "tap", &tap)?).await,
    };
    for event in &mut events {
        (event["vehicle"], event["time"]) = (driver.vehicle().into(), time_text(time_s).into());
    }
    Ok(events)
}

fn at_each(driver: &Driver, visits: Vec<Visit>, event: Value) -> Result<Vec<Value>, Failure> {
    if !(1..=MOST_VISITS).contains(&visits.len()) {
        return Err(Failure::invalid("visits", format!("expected from 1 to {MOST_VISITS}")));
    }
    let at = |Visit { shipment, kind, proof }| {
        if !is_same(&driver.proof(&shipment, &kind), &proof) {
            return Err(Failure::invalid("visits", format!("{} has not been on this route", quoted(&shipment))));
        }
        let mut event = event.clone();
        (event["shipment"], event["kind"]) = (shipment.into(), kind.into());
        Ok(event)
    };
    visits.into_iter().map(at).collect()
}

/// For those events of a tap that were applied, the last first.
async fn retractions(app: &App, prefix: String) -> Result<Vec<Value>, Failure> {
    let store = app.daemon.store.clone();
    app.work(move || {
        let mut events = Vec::new();
        for id in (0..MOST_VISITS).rev().map(|place| format!("{prefix}{place}")) {
            if store.event_with(intake::identity_of_id(&id))?.is_some() {
                events.push(json!({"type": "event_retracted", "event": id}));
            }
        }
        if events.is_empty() { Err(Failure::invalid("tap", "nothing of it was recorded")) } else { Ok(events) }
    })
    .await
}
