//! When to repair and when to search, and the commit that makes a plan the published one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use prost::Message;
use serde::Serialize;

use super::crash::guarded;
use super::searcher::{Round, SearchTask, Searcher};
use super::{Daemon, Published, faults};
use crate::api::time::time_text;
use crate::day::{Change, Day, Plan, Planner};
use crate::roads::{Supply, says_not_on_roads};
use crate::store::{self, Commit, NewEvent, NewPlan, Retention};
use crate::travel::Travel;

/// How long an event waits for the best plan of a day's first search, which is far better than the published one.
/// It waits for no other search.
const WAIT_FOR_FIRST_DRAFT: Duration = Duration::from_millis(250);
const SHORTEST_ROUND: Duration = Duration::from_millis(10);
/// A new day gets a decent plan after this share of its search time.
const FIRST_ROUND_SHARE: f64 = 1.0 / 30.0;
const RETRY_WITHHELD: Duration = Duration::from_secs(10);

pub(super) struct Planning {
    searcher: Searcher,
    search: Option<Search>,
    /// When the current day's first search has had its time.
    first_search_ends: Option<Instant>,
    /// No repair for the clock's sake, or in place of a withheld plan, before this.
    rests_until: Instant,
    rounds: u64,
    pub is_starting_day: bool,
    /// Why the latest repair gave no plan.
    pub withheld: Option<String>,
    pub search_problem: Option<String>,
    pub road_outage: Option<String>,
}

/// The search after one piece of news: a short round if the next is likely soon, then one for the time that is left.
struct Search {
    round: Round,
    began: Instant,
    ends: Instant,
    is_first: bool,
    is_last_round: bool,
}

impl Planning {
    pub fn new(wake: impl Fn() + Send + 'static) -> Self {
        Self {
            searcher: Searcher::start(wake),
            search: None,
            first_search_ends: None,
            rests_until: Instant::now(),
            rounds: 0,
            is_starting_day: false,
            withheld: None,
            search_problem: None,
            road_outage: None,
        }
    }

    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    /// Lets the search wind down while the rest of a batch is read.
    pub fn interrupt(&self) {
        self.search.iter().for_each(|search| search.round.stop());
    }

    pub fn abandon_search(&mut self) {
        self.search = None;
    }
}

impl Daemon {
    /// Commits events together with the plan that takes them into account, or without one if it is withheld.
    pub(super) fn plan_events(&mut self, day: Arc<Day>, events: Vec<NewEvent>) -> store::Result<()> {
        if day.first_event() != self.day.first_event() {
            tracing::info!(vehicles = day.vehicle_count(), shipments = day.order_count(), "new day {}", day.label());
            self.planning.first_search_ends = None;
            self.planning.abandon_search();
        }
        let (draft, quiet_time) = self.end_search();
        let repaired = self.repair(&day, draft.as_ref());
        self.commit(events, repaired)?;
        self.day = day;
        self.begin_search(quiet_time);
        Ok(())
    }

    /// Plans again without an event: the roads or the settings have changed, or a plan is owed.
    pub(super) fn plan_again(&mut self) -> store::Result<()> {
        if self.day.is_started() { self.plan_events(Arc::clone(&self.day), Vec::new()) } else { Ok(()) }
    }

    /// After a restart: does what the last run had left undone.
    pub(super) fn resume_planning(&mut self) -> store::Result<()> {
        let can_have_roads = |published: &Arc<Published>| {
            let has_all_legs = matches!(published.travel, Travel::Roads(_)) && !published.is_estimated();
            has_all_legs && published.plan.warnings.iter().any(|warning| says_not_on_roads(warning))
        };
        if self.published.as_ref().map_or(0, |published| published.plan.last_event) < self.day.last_event()
            || self.published.as_ref().is_some_and(can_have_roads)
        {
            return self.plan_again();
        }
        if self.progress.settled_event < self.day.last_event() {
            self.begin_search(None);
        }
        Ok(())
    }

    /// How long until the passing of time needs a repair. It waits for any search, whose result it would void.
    pub(super) fn time_to_tick(&self) -> Option<Duration> {
        let rest = self.planning.rests_until.saturating_duration_since(Instant::now());
        if self.planning.withheld.is_some() {
            return Some(rest);
        }
        let published = self.published.as_deref().filter(|_| !self.planning.is_searching())?;
        let now_s = self.setup.context(&self.day, Some(published)).wall_s?;
        let wait_s = published.plan.due_s(&self.config().day)?.saturating_sub(now_s).max(0);
        Some(Duration::from_secs(wait_s.unsigned_abs()).max(rest))
    }

    /// Slides the plan along with the clock. That is worth a search only if it did harm, so a quiet daemon stays idle.
    pub(super) fn tick(&mut self) -> store::Result<()> {
        let Some(before) = self.published.clone().filter(|_| self.planning.withheld.is_none()) else {
            return self.plan_again();
        };
        let Some(repaired) = self.repair(&Arc::clone(&self.day), None) else { return Ok(()) };
        if !repaired.plan.is_news_after(&before.plan) && repaired.plan.warnings == before.plan.warnings {
            self.planning.rests_until = Instant::now() + self.config().day.refresh.unsigned_abs();
            return Ok(());
        }
        self.planning.rests_until = Instant::now() + Duration::from_secs(1);
        let did_harm =
            repaired.plan.late.len() > before.plan.late.len() || repaired.unplanned_count() > before.unplanned_count();
        self.commit(Vec::new(), Some(repaired))?;
        if did_harm {
            self.begin_search(None);
        }
        Ok(())
    }

    /// Publishes what a finished round has found, and goes on to the next round or comes to rest.
    pub(super) fn collect_round(&mut self) -> store::Result<()> {
        let found = self.planning.search.as_ref().and_then(|search| search.round.result(Duration::ZERO));
        let (Some(found), Some(before)) = (found, self.published.clone()) else { return Ok(()) };
        let Some(search) = self.planning.search.take() else { return Ok(()) };
        self.planning.search_problem = found.as_ref().err().map(|cause| format!("the search failed: {cause}"));
        if let Some(problem) = &self.planning.search_problem {
            self.metrics.plans_withheld.add(1);
            tracing::error!("{problem}; plan {} stands", before.plan.version);
        }
        let is_over = search.is_last_round || found.is_err();
        if is_over {
            self.progress =
                store::Progress { searched_day: self.day.first_event(), settled_event: self.day.last_event() };
        }
        let better = found.ok().flatten().map(|plan| {
            Published::new(plan, Arc::clone(&before.day), before.travel.clone(), before.supply.clone())
                .with_travel_warnings()
        });
        if is_over || better.is_some() {
            self.commit(Vec::new(), better)?;
        }
        if !is_over {
            let round = self.begin_round(search.is_first, search.ends.saturating_duration_since(Instant::now()));
            self.planning.search = round.map(|round| Search { round, is_last_round: true, ..search });
        }
        Ok(())
    }

    /// The travel of `day`, with what there is to say about it if it comes from the config.
    pub(super) fn supply(&mut self, day: &Day) -> (Travel, Option<Supply>) {
        let (travel, supply) = match day.travel() {
            Some(own) => (own.clone(), None),
            None => {
                let supply = self.feed.supply(&day.needs(&self.setup.config.day));
                (supply.travel.clone(), Some(supply))
            }
        };
        self.planning.road_outage = supply.as_ref().and_then(|supply| supply.outage.clone());
        (travel, supply)
    }

    /// Nothing if the plan is withheld.
    fn repair(&mut self, day: &Arc<Day>, draft: Option<&Plan>) -> Option<Published> {
        let began = Instant::now();
        let (travel, supply) = self.supply(day);
        let published = self.published.as_deref();
        let planner = Planner { day, travel: &travel, context: self.setup.context(day, published) };
        let attempt = |draft| {
            let repaired = guarded(|| {
                faults::reach("repair");
                planner
                    .repair(published.map(|published| &published.plan), draft)
                    .map_err(|withheld| withheld.to_string())
            });
            repaired.flatten().inspect_err(|cause| {
                self.metrics.plans_withheld.add(1);
                tracing::error!(event = day.last_event(), "a plan is withheld: {cause}");
            })
        };
        let repaired = attempt(draft).or_else(|cause| if draft.is_some() { attempt(None) } else { Err(cause) });
        self.metrics.repair.observe(began.elapsed());
        self.planning.withheld = repaired.as_ref().err().cloned();
        self.planning.rests_until = began + if repaired.is_ok() { Duration::ZERO } else { RETRY_WITHHELD };
        Some(Published::new(repaired.ok()?, Arc::clone(day), travel, supply).with_travel_warnings())
    }

    pub(super) fn commit(&mut self, events: Vec<NewEvent>, mut plan: Option<Published>) -> store::Result<()> {
        let began = Instant::now();
        let new_plan = plan.as_mut().map(|Published { plan, .. }| {
            plan.version = self.published.as_ref().map_or(0, |before| before.plan.version) + 1;
            NewPlan {
                version: plan.version,
                day: plan.first_event,
                bytes: plan.encode_to_vec(),
                changes: changes_json(plan),
            }
        });
        let settings = &self.setup.config.store;
        let retention = Retention { archived_days: settings.keep_days, versions: settings.keep_versions };
        self.journal.commit(Commit { events, plan: new_plan, progress: self.progress }, retention)?;
        self.metrics.commit.observe(began.elapsed());
        if let Some(published) = plan {
            self.log_plan(&published);
            self.published = Some(Arc::new(published));
        }
        Ok(())
    }

    fn log_plan(&self, published: &Published) {
        let plan = &published.plan;
        let cost = (published.cost() * 100.0).round() / 100.0;
        let (late, unplanned, changes) = (plan.late.len(), published.unplanned_count(), plan.changes.len());
        tracing::info!(event = plan.last_event, cost, late, unplanned, changes, "plan {}", plan.version);
        let known = self.published.as_ref().map_or(&[][..], |before| &before.plan.warnings);
        if known != plan.warnings {
            plan.warnings
                .iter()
                .filter(|warning| !known.contains(warning))
                .for_each(|warning| tracing::warn!("{warning}"));
        }
    }

    /// Stops the search. Returns its best plan if that comes in time, and how long it had been left alone.
    fn end_search(&mut self) -> (Option<Plan>, Option<Duration>) {
        let Some(search) = self.planning.search.take() else { return (None, None) };
        search.round.stop();
        let quiet_time = search.began.elapsed();
        let wait = if search.is_first { WAIT_FOR_FIRST_DRAFT } else { Duration::ZERO };
        (search.round.result(wait.min(quiet_time / 16)).and_then(|found| found.ok()?), Some(quiet_time))
    }

    /// A search cools as its time runs out, and finds little before. So if news came after `quiet_time`, the next search
    /// starts with a round that is over sooner than that: a stream of events then never starves it.
    fn begin_search(&mut self, quiet_time: Option<Duration>) {
        let (began, settings) = (Instant::now(), &self.setup.config.search);
        let first_search_ends =
            *self.planning.first_search_ends.get_or_insert(began + settings.first_plan.unsigned_abs());
        if first_search_ends <= began {
            self.progress.searched_day = self.day.first_event();
        }
        let is_first = self.progress.searched_day != self.day.first_event();
        let improve = settings.improve.unsigned_abs();
        let time = match (is_first, self.day.last_event() == self.day.first_event()) {
            (true, true) => first_search_ends - began,
            (true, false) => (first_search_ends - began).max(improve),
            (false, _) => improve,
        };
        let short = quiet_time.map(|quiet| quiet.mul_f64(0.7)).or(is_first.then(|| time.mul_f64(FIRST_ROUND_SHARE)));
        let short = short.map(|short| short.max(SHORTEST_ROUND)).filter(|&short| short < time / 2);
        if self.planning.withheld.is_none() && !time.is_zero() {
            let round = self.begin_round(is_first, short.unwrap_or(time));
            self.planning.search = round.map(|round| Search {
                round,
                began,
                ends: began + time,
                is_first,
                is_last_round: short.is_none(),
            });
        }
    }

    fn begin_round(&mut self, is_first: bool, time: Duration) -> Option<Round> {
        let (setup, published) = (Arc::clone(&self.setup), self.published.clone()?);
        self.planning.rounds += 1;
        Some(self.planning.searcher.begin(SearchTask { setup, published, is_first, time, seed: self.planning.rounds }))
    }
}

/// One message of `GET /v1/watch`. Each change repeats version and time, so that lists of them can be joined.
fn changes_json(plan: &Plan) -> String {
    #[derive(Serialize)]
    struct Stamped<'a> {
        version: u64,
        time: &'a str,
        #[serde(flatten)]
        change: &'a Change,
    }
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Body<'a> {
        version: u64,
        time: &'a str,
        last_event: u64,
        changes: Vec<Stamped<'a>>,
    }
    let (version, time) = (plan.version, &*time_text(plan.time_s));
    let changes = plan.changes.iter().map(|change| Stamped { version, time, change }).collect();
    serde_json::to_string(&Body { version, time, last_event: plan.last_event, changes }).expect("keys are text")
}
