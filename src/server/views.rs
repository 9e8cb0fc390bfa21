//! A driver's and a dispatcher's answers from the current plan.

use axum::body::Body;
use axum::extract::State;
use serde::Serialize;
use tonic::Code;

use super::App;
use super::failure::Failure;
use super::plans::Wanted;
use super::reply::{self, Label, Params, Reply};
use crate::api::text;
use crate::api::time::time_text;
use crate::daemon::Published;
use crate::day::{Rejection, RouteView, Unplanned};

/// Says which plan an answer is from.
fn stamped(published: &Published, view: impl Serialize) -> Reply {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Stamped<T> {
        version: u64,
        time: String,
        last_event: u64,
        #[serde(flatten)]
        view: T,
    }
    let plan = &published.plan;
    reply::json(&Stamped { version: plan.version, time: time_text(plan.time_s), last_event: plan.last_event, view })
}

fn not_found(rejection: Rejection) -> Failure {
    Failure::new(Code::NotFound, rejection.cause)
}

pub async fn routes(State(app): State<App>, Params(wanted): Params<Wanted>) -> Reply {
    #[derive(Serialize)]
    struct Fleet {
        routes: Vec<RouteView>,
        unplanned: Vec<Unplanned>,
    }
    let (published, _) = wanted.current(&app).await?;
    app.work(move || {
        let Published { day, plan, .. } = &*published;
        stamped(&published, Fleet { routes: day.routes(plan), unplanned: day.unplanned(plan) })
    })
    .await
}

/// One route is little work, and is answered on the spot.
pub async fn route(State(app): State<App>, Label(vehicle): Label, Params(wanted): Params<Wanted>) -> Reply {
    let (published, _) = wanted.current(&app).await?;
    stamped(&published, published.day.route(&published.plan, &vehicle).map_err(not_found)?)
}

pub async fn shipment(State(app): State<App>, Label(label): Label, Params(wanted): Params<Wanted>) -> Reply {
    let (published, setup) = wanted.current(&app).await?;
    app.work(move || {
        stamped(&published, published.planner(&setup).shipment(&published.plan, &label).map_err(not_found)?)
    })
    .await
}

pub async fn quote(State(app): State<App>, Params(wanted): Params<Wanted>, body: Body) -> Reply {
    let upload = app.uploads.receive(body).await?;
    let (published, setup) = wanted.current(&app).await?;
    app.work(move || {
        let text =
            text::decode(&upload.bytes).map_err(|error| Failure::new(Code::InvalidArgument, error.to_string()))?;
        let quote = published.planner(&setup).quote(&published.plan, &text, setup.config.time_zone.as_ref());
        let refusal = |rejection: Rejection| Failure {
            message: rejection.to_string(),
            ..Failure::invalid(rejection.field, rejection.cause)
        };
        stamped(&published, quote.map_err(refusal)?)
    })
    .await
}
