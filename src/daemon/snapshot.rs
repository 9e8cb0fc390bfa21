//! What readers see. Nothing in it ever changes, so a reader needs no lock.

use std::sync::{Arc, OnceLock};

use prost::bytes::Bytes;
use serde::Serialize;

use super::faults;
use super::receipt::FileReport;
use crate::api::fault::describe;
use crate::api::time::time_text;
use crate::api::{json, pb};
use crate::config::{Clock, Config, Origin};
use crate::day::calendar::Calendar;
use crate::day::{Context, Day};
use crate::history::{History, Learned};
use crate::inbox::Rejection;
use crate::planner::{Late, Plan, Planner, Warning};
use crate::roads::{Source, Supply};
use crate::travel::Travel;

/// What plans are made with: the config, with the files that it names read, and what has been learned.
#[derive(Clone)]
pub struct Setup {
    pub config: Config,
    pub source: Source,
    pub history: Arc<History>,
    /// A day's first event, and how many times as long as usual its drives take.
    pub today_pace: (u64, f64),
}

impl Setup {
    pub fn load(origin: &Origin) -> Result<Self, String> {
        let config = origin.load()?;
        Ok(Self { source: Source::new(&config.travel)?, config, history: Arc::default(), today_pace: (0, 1.0) })
    }

    pub fn pace_of(&self, day: &Day) -> f64 {
        if self.today_pace.0 == day.first_event { self.today_pace.1 } else { 1.0 }
    }

    pub fn learned(&self, day: &Day) -> Learned<'_> {
        self.history.learned(self.config.learn, self.pace_of(day))
    }

    pub fn calendar(&self) -> Calendar<'_> {
        Calendar(self.config.time_zone.as_ref())
    }

    /// The settings and the time for the day's logic. Within a day, time does not follow a clock that steps back.
    pub fn context<'a>(&'a self, day: &Day, published: Option<&'a Published>) -> Context<'a> {
        let published = published.filter(|published| published.plan.first_event == day.first_event);
        let travel = published.map(|published| &published.travel);
        let reached_s = published.map_or(i64::MIN, |published| published.plan.time_s);
        let wall_s = (self.config.clock == Clock::System).then(|| system_time_s().max(reached_s));
        Context {
            settings: &self.config.day,
            departures: self.config.departures,
            calendar: self.calendar(),
            wall_s,
            travel,
            traffic: self.source.traffic(self.config.time_zone.as_ref()),
        }
    }
}

pub(super) fn system_time_s() -> i64 {
    jiff::Timestamp::now().as_second() + faults::clock_offset_s()
}

/// A plan that is on disk, with what it was made from.
pub struct Published {
    pub plan: Plan,
    pub day: Arc<Day>,
    pub travel: Travel,
    /// Absent if the day's request has travel of its own.
    pub(super) supply: Option<Supply>,
    json: OnceLock<Bytes>,
    cost: OnceLock<f64>,
}

impl Published {
    pub(super) fn new(plan: Plan, day: Arc<Day>, travel: Travel, supply: Option<Supply>) -> Self {
        Self { plan, day, travel, supply, json: OnceLock::new(), cost: OnceLock::new() }
    }

    /// For a plan that is new from the planner, which knows nothing of where its legs came from.
    pub(super) fn with_travel_warnings(mut self) -> Self {
        let model =
            matches!(self.travel, Travel::Roads(_)).then(|| self.plan.request().model).flatten().unwrap_or_default();
        let found = self.supply.iter().flat_map(|supply| supply.warnings(&model));
        self.plan.warnings = found
            .map(|own| Warning { kind: own.kind.into(), shipment: own.shipment, text: describe(&own.fault) })
            .collect();
        self
    }

    /// Another plan of the same day, on the same legs.
    pub(super) fn with_plan(&self, mut plan: Plan) -> Self {
        plan.last_event = self.plan.last_event;
        Self::new(plan, Arc::clone(&self.day), self.travel.clone(), self.supply.clone()).with_travel_warnings()
    }

    /// The same version, for a day whose further events change nothing.
    pub(super) fn with_day(&self, day: Arc<Day>) -> Self {
        let mut plan = self.plan.clone();
        plan.last_event = day.last_event;
        Self::new(plan, day, self.travel.clone(), self.supply.clone())
    }

    /// Whether some legs are estimates until the road server answers.
    pub fn is_estimated(&self) -> bool {
        self.supply.as_ref().is_some_and(|supply| supply.estimated)
    }

    pub fn planner<'a>(&'a self, setup: &'a Setup) -> Planner<'a> {
        Planner {
            day: &self.day,
            travel: &self.travel,
            context: setup.context(&self.day, Some(self)),
            learned: setup.learned(&self.day),
            check: faults::check,
            on_progress: &|| (),
        }
    }

    /// [`plan_json`], made by the first reader who wants it.
    pub fn json(&self) -> Bytes {
        self.json.get_or_init(|| plan_json(&self.plan, &self.plan.response()).into()).clone()
    }

    /// Whose map its roads and addresses are from.
    pub fn attribution(&self) -> Option<&'static str> {
        self.supply.as_ref().and_then(Supply::attribution)
    }

    pub fn cost(&self) -> f64 {
        *self.cost.get_or_init(|| self.plan.metrics().total_cost)
    }

    pub fn unplanned_count(&self) -> usize {
        self.plan.unplanned().len()
    }
}

/// The body of `GET /v1/plan`.
pub fn plan_json(plan: &Plan, response: &pb::OptimizeToursResponse) -> Vec<u8> {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Body<'a> {
        version: u64,
        time: String,
        first_event: u64,
        last_event: u64,
        late: Vec<&'a Late>,
        warnings: Vec<String>,
    }
    let body = Body {
        version: plan.version,
        time: time_text(plan.time_s),
        first_event: plan.first_event,
        last_event: plan.last_event,
        late: plan.late().collect(),
        warnings: plan.warning_texts(),
    };
    let mut text = serde_json::to_string(&body).expect("a plan has only text for keys");
    // Spliced in before the closing brace, since serde would parse the whole response to embed it.
    text.pop();
    text.push_str(",\"response\":");
    json::append_response(&mut text, response);
    text.push('}');
    text.into_bytes()
}

/// The daemon at one moment.
pub struct Snapshot {
    pub setup: Arc<Setup>,
    /// It is ahead of the plan's own day only while a plan is being withheld.
    pub day: Arc<Day>,
    pub published: Option<Arc<Published>>,
    pub is_solving: bool,
    /// Why the latest events have no plan.
    pub withheld: Option<String>,
    /// All that an administrator should look into.
    pub problems: Vec<String>,
    pub inbox_files: usize,
    /// How many orders are listed as left behind.
    pub left_behind: usize,
    /// The latest, oldest first.
    pub rejections: Arc<Vec<Rejection>>,
    /// Since the daemon started.
    pub rejection_count: u64,
    /// The latest, oldest first, however they came.
    pub files: Arc<[Arc<FileReport>]>,
}

impl Snapshot {
    pub(super) fn empty(setup: Arc<Setup>) -> Self {
        Self {
            setup,
            day: Arc::default(),
            published: None,
            is_solving: false,
            withheld: None,
            problems: Vec::new(),
            inbox_files: 0,
            left_behind: 0,
            rejections: Arc::default(),
            rejection_count: 0,
            files: Arc::default(),
        }
    }

    pub fn now_s(&self) -> i64 {
        self.day.now_s(self.setup.context(&self.day, self.published.as_deref()))
    }

    /// Zero before the first plan.
    pub fn plan_version(&self) -> u64 {
        self.published.as_ref().map_or(0, |published| published.plan.version)
    }

    /// The last event that the plan has taken into account.
    pub fn planned_event(&self) -> u64 {
        self.published.as_ref().map_or(0, |published| published.plan.last_event)
    }

    /// Whether a reader could tell the two apart.
    pub(super) fn differs_from(&self, other: &Self) -> bool {
        let counts =
            |of: &Self| (of.day.last_event, of.plan_version(), of.is_solving, of.inbox_files, of.rejection_count);
        counts(self) != counts(other)
            || self.problems != other.problems
            || !Arc::ptr_eq(&self.setup, &other.setup)
            || !Arc::ptr_eq(&self.files, &other.files)
    }
}
