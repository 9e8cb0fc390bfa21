//! The plan and the request that it answers: current, awaited or older.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use jiff::SignedDuration;
use jiff::civil::Date;
use serde::Deserialize;
use tonic::Code;

use super::failure::Failure;
use super::reply::{self, Params, Reply};
use super::{App, WAIT_FOR_ROADS};
use crate::api::fault::describe;
use crate::api::json;
use crate::daemon::{self, Published, Setup, Snapshot};
use crate::day::Day;
use crate::planner::{Plan, Warning};
use crate::service::{Budget, draw_polylines};
use crate::store::Store;

/// Which plan a caller wants.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Wanted {
    /// One that has taken this event into account.
    event: u64,
    /// One after which no search is running.
    settled: bool,
    timeout: Option<SignedDuration>,
    version: Option<u64>,
    /// The draft for a later date.
    date: Option<Date>,
    /// With the shape of each transition.
    polylines: bool,
    /// In place of the label at the end of a path, where clients take `.` and `..` for folders.
    pub label: Option<String>,
}

impl Wanted {
    fn is_met_by(&self, snapshot: &Snapshot) -> bool {
        snapshot.planned_event() >= self.event && !(self.settled && snapshot.is_solving)
    }

    /// Waits for the plan. For the views, which exist of the current version alone.
    pub async fn current(&self, app: &App) -> Result<(Arc<Published>, Arc<Setup>), Failure> {
        if self.version.is_some() {
            return Err(Failure::invalid("version", "only /v1/plan and /v1/plan/request read older versions"));
        }
        let mut snapshots = app.daemon.snapshots();
        let is_hopeless = |snapshot: &Snapshot| {
            let has_no_plan = snapshot.withheld.is_some() || !(snapshot.day.is_started() || snapshot.is_solving);
            has_no_plan && snapshot.day.last_event >= self.event
        };
        let is_draft = |snapshot: &Snapshot| {
            let today = snapshot.day.hours(snapshot.setup.calendar()).map(|hours| hours.date);
            self.date.is_some() && self.date != today && snapshot.day.last_event >= self.event
        };
        let waiting =
            snapshots.wait_for(|snapshot| is_draft(snapshot) || self.is_met_by(snapshot) || is_hopeless(snapshot));
        let limit =
            self.timeout.map_or(std::time::Duration::MAX, |limit| limit.max(SignedDuration::ZERO).unsigned_abs());
        let snapshot = match tokio::time::timeout(limit, waiting).await {
            Ok(Ok(snapshot)) => Arc::clone(&snapshot),
            Ok(Err(_)) => return Err(Failure::new(Code::Unavailable, "the daemon is stopping")),
            Err(_) => return Err(Failure::new(Code::DeadlineExceeded, "there was no such plan in time")),
        };
        if let Some(date) = self.date.filter(|_| is_draft(&snapshot)) {
            let draft = tokio::time::timeout(limit, self.draft(app, &snapshot, date)).await;
            let draft = draft.map_err(|_| Failure::new(Code::DeadlineExceeded, "there was no such plan in time"))?;
            return Ok((draft?, Arc::clone(&snapshot.setup)));
        }
        match (snapshot.published.clone().filter(|_| self.is_met_by(&snapshot)), &snapshot.withheld) {
            (Some(published), _) => Ok((published, Arc::clone(&snapshot.setup))),
            (None, Some(cause)) => Err(Failure::new(Code::Internal, format!("the plan is withheld: {cause}"))),
            (None, None) => Err(Failure::new(Code::NotFound, "there is no plan, since no day has started")),
        }
    }

    async fn draft(&self, app: &App, snapshot: &Snapshot, date: Date) -> Result<Arc<Published>, Failure> {
        let (daemon, setup) = (app.daemon.clone(), Arc::clone(&snapshot.setup));
        if snapshot.day.hours(setup.calendar()).is_some_and(|hours| date < hours.date) {
            return Err(Failure::invalid("date", "it has passed; /v1/days lists the versions of earlier days"));
        }
        let made =
            app.work(move || Ok(daemon::read_book(&daemon.store, |book| daemon.drafts.draft(date, book, &setup))?));
        let mut draft =
            made.await?.map_err(|cause| Failure::new(Code::NotFound, format!("there is no draft: {cause}")))?;
        let found = draft.wait_for(|&(_, is_settled)| is_settled || !self.settled).await;
        Ok(Arc::clone(&found.map_err(|_| Failure::crashed())?.0))
    }

    /// The current plan, and the version that is wanted if it is another.
    async fn resolve(&self, app: &App) -> Result<(Arc<Published>, Option<u64>), Failure> {
        if self.date.is_some() && self.version.is_some() {
            return Err(Failure::invalid("version", "give a date or a version, not both"));
        }
        let (current, _) = Self { version: None, ..self.clone() }.current(app).await?;
        let other = self.version.filter(|&version| version != current.plan.version);
        Ok((current, other))
    }
}

pub async fn plan(State(app): State<App>, Params(wanted): Params<Wanted>) -> Reply {
    let ((current, other), daemon) = (wanted.resolve(&app).await?, app.daemon.clone());
    app.work(move || {
        let (of_routes, of_transitions) = current.day.opening.polylines;
        let is_drawn = of_routes || of_transitions || wanted.polylines;
        let mut plan = match other {
            None if !is_drawn => return Ok(reply::json_text(current.json())),
            None => current.plan.clone(),
            Some(version) => stored(&daemon.store, version)?,
        };
        // Drawn when read, so that no event waits for shapes and no stored plan holds them.
        let is_of_day = plan.first_event == current.plan.first_event;
        let (mut request, mut response) = (plan.request(), plan.response());
        request.populate_polylines = of_routes && is_of_day;
        request.populate_transition_polylines = of_transitions && is_of_day || wanted.polylines;
        let (snapshot, mut warnings) = (daemon.snapshot(), Vec::new());
        let source = (!request.use_geodesic_distances).then_some(&snapshot.setup.source);
        let budget = Budget { began: Instant::now(), timeout: Some(WAIT_FOR_ROADS) };
        draw_polylines(source, &request, &mut response.routes, budget, &mut warnings);
        plan.warnings.extend(warnings.iter().map(|own| Warning { text: describe(own), ..Warning::default() }));
        Ok(reply::json_text(daemon::plan_json(&plan, &response)))
    })
    .await
}

pub async fn request(State(app): State<App>, Params(wanted): Params<Wanted>) -> Reply {
    let ((current, other), store) = (wanted.resolve(&app).await?, app.daemon.store.clone());
    app.work(move || {
        let (mut request, first_event) = match other {
            None => (current.plan.request(), current.plan.first_event),
            Some(version) => stored(&store, version).map(|plan| (plan.request(), plan.first_event))?,
        };
        // Matrices are stored once, in the event that starts their day.
        let mut archived = Day::default();
        if first_event != current.plan.first_event {
            daemon::replay(&store, &mut archived, first_event..=first_event)?;
        }
        let day = if first_event == current.plan.first_event { &current.day } else { &archived };
        day.travel().inspect(|travel| travel.restore_to(&mut request));
        let text = json::write(&request);
        drop((request, archived));
        daemon::memory::release();
        Ok(reply::json_text(text))
    })
    .await
}

fn stored(store: &Store, version: u64) -> Result<Plan, Failure> {
    daemon::stored_plan(store, version)?.ok_or_else(|| {
        let kept = store.versions().ok().flatten().map(|kept| format!("; {} to {} are kept", kept.start(), kept.end()));
        Failure::new(Code::NotFound, format!("there is no plan version {version}{}", kept.unwrap_or_default()))
    })
}
