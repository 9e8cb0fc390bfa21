//! When to repair and when to search, and the commit that makes a plan the published one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::crash::guarded;
use super::searcher::{Round, SearchTask, Searcher};
use super::{Daemon, Published, faults};
use crate::api::time::time_text;
use crate::day::{Day, List};
use crate::planner::{Change, Occasion, Plan, Planner, Tracker, Warning};
use crate::roads::Supply;
use crate::store::{self, Commit, NewPlan, Retention};
use crate::travel::{Coverage, Shortfall, Travel};

/// How long an event waits for the best plan of a search with change free, which is far better than the published one.
/// It waits for no other search.
const WAIT_FOR_FREE_SEARCH: Duration = Duration::from_millis(250);
const SHORTEST_ROUND: Duration = Duration::from_millis(10);
/// Where vehicles wait in the yard, a round deals their orders anew. A shorter one would do that to no purpose.
const SHORTEST_WAITING_ROUND: Duration = Duration::from_millis(750);
/// A new day gets a decent plan after this share of its search time.
const FIRST_ROUND_SHARE: f64 = 1.0 / 30.0;
const RETRY_WITHHELD: Duration = Duration::from_secs(10);

/// The most that some events call for.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    #[default]
    Nothing,
    /// They are positions, which never stop coming. So they get a search only if they do harm.
    Repair,
    Search,
}

pub(super) struct Planning {
    pub tracker: Tracker,
    searcher: Searcher,
    search: Option<Search>,
    /// The event that called for the latest search with change free, and when that search has had its time.
    renewal_ends: Option<(u64, Instant)>,
    /// Legs or settings may differ from those of the published plan.
    pub is_all_stale: bool,
    /// No repair for the clock's sake, or in place of a withheld plan, before this.
    rests_until: Instant,
    rounds: u64,
    /// When the day's clock next calls for a look at today's pace.
    pub pace_due_s: i64,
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
    is_free: bool,
    is_last_round: bool,
}

impl Planning {
    pub fn new(wake: impl Fn() + Send + 'static) -> Self {
        Self {
            tracker: Tracker::default(),
            searcher: Searcher::start(wake),
            search: None,
            renewal_ends: None,
            is_all_stale: false,
            rests_until: Instant::now(),
            rounds: 0,
            pace_due_s: 0,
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
    pub(super) fn plan_events(&mut self, day: Arc<Day>, mut news: Commit, need: Need) -> store::Result<()> {
        let is_current = |own: &Arc<Published>| {
            own.plan.last_event == self.day.last_event
                && own.plan.due_s(&self.config().day).is_none_or(|due_s| due_s > day.clock_s)
        };
        if let Some(published) = self.published.clone().filter(|own| need == Need::Nothing && is_current(own)) {
            self.commit(news, None)?;
            (self.published, self.day) = (Some(Arc::new(published.with_day(Arc::clone(&day)))), day);
            return Ok(());
        }
        if day.first_event != self.day.first_event {
            tracing::info!(
                vehicles = day.vehicles.len(),
                shipments = day.order_count(),
                "new day {}",
                day.opening.label
            );
            self.planning.abandon_search();
            self.learn_from_day(&mut news);
            self.feed.renew_for_a_new_day();
        }
        let search_ends = self.planning.search.as_ref().map_or_else(Instant::now, |search| search.ends);
        let (unpublished, quiet_time) = self.end_search();
        let repaired = if day.is_started() { self.repair(&day, unpublished.as_ref()) } else { None };
        let goes_on = need < Need::Search && !repaired.as_ref().is_some_and(|own| self.does_harm(own));
        self.commit(news, repaired)?;
        self.day = day;
        self.begin_search(quiet_time, goes_on.then_some(search_ends));
        Ok(())
    }

    /// Plans again without an event: the roads or the settings have changed, or a plan is owed.
    pub(super) fn plan_again(&mut self) -> store::Result<()> {
        self.planning.is_all_stale = true;
        if self.day.is_started() {
            self.plan_events(Arc::clone(&self.day), Commit::default(), Need::Search)
        } else {
            Ok(())
        }
    }

    /// After a restart: does what the last run had left undone.
    pub(super) fn resume_planning(&mut self) -> store::Result<()> {
        let can_have_roads = |published: &Arc<Published>| {
            let has_all_legs = matches!(published.travel, Travel::Roads(_)) && !published.is_estimated();
            let was_off_roads = |own: &Warning| {
                matches!(own.kind(), Shortfall::Estimated | Shortfall::StraightLines | Shortfall::Unknown)
            };
            has_all_legs && published.plan.warnings.iter().any(was_off_roads)
        };
        if self.published.as_ref().map_or(0, |published| published.plan.last_event) < self.day.last_event
            || self.published.as_ref().is_some_and(can_have_roads)
        {
            return self.plan_again();
        }
        if self.progress.settled_event < self.day.last_event {
            self.begin_search(None, None);
        }
        Ok(())
    }

    fn does_harm(&self, new: &Published) -> bool {
        self.published.as_ref().is_none_or(|old| {
            new.plan.late().count() > old.plan.late().count() || new.unplanned_count() > old.unplanned_count()
        })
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
        let was_all_stale = self.planning.is_all_stale;
        let Some(repaired) = self.repair(&Arc::clone(&self.day), None) else { return Ok(()) };
        if !repaired.plan.is_news_after(&before.plan) {
            self.planning.is_all_stale = was_all_stale;
            self.planning.rests_until = Instant::now() + self.config().day.refresh.unsigned_abs();
            return Ok(());
        }
        self.planning.rests_until = Instant::now() + Duration::from_secs(1);
        let on_the_road = |own: &Published| own.plan.parts().filter(|part| part.note.has_left).count();
        // Which orders wait was chosen for the vehicles that have just left, and is now due for the next.
        let is_due = self.config().learn.orders && on_the_road(&repaired) > on_the_road(&before);
        let needs_search = is_due || self.does_harm(&repaired);
        self.commit(Commit::default(), Some(repaired))?;
        if needs_search {
            self.begin_search(None, None);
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
            self.metrics.plans_withheld.inc();
            tracing::error!("{problem}; plan {} stands", before.plan.version);
        }
        let is_over = search.is_last_round || found.is_err();
        if is_over {
            self.progress =
                store::Progress { renewed_event: before.plan.renewal.event, settled_event: self.day.last_event };
        }
        let better = found.ok().flatten().map(|plan| before.with_plan(plan));
        if is_over || better.is_some() {
            self.commit(Commit::default(), better)?;
        }
        if !is_over {
            let round = self.begin_round(search.is_free, search.ends.saturating_duration_since(Instant::now()));
            self.planning.search = round.map(|round| Search { round, is_last_round: true, ..search });
        }
        Ok(())
    }

    /// The travel of `day`, with what there is to say about it if it comes from the config.
    pub(super) fn supply(&mut self, day: &Day) -> (Travel, Option<Supply>) {
        let (travel, supply) = match day.travel() {
            Some(own) => (own.clone(), None),
            None => {
                let coverage =
                    if self.feed.has_roads() { day.coverage(&self.setup.config.day) } else { Coverage::default() };
                let supply = self.feed.supply(&coverage);
                (supply.travel.clone(), Some(supply))
            }
        };
        self.planning.road_outage = supply.as_ref().and_then(|supply| supply.outage.clone());
        (travel, supply)
    }

    /// Nothing if the plan is withheld.
    fn repair(&mut self, day: &Arc<Day>, unpublished: Option<&Plan>) -> Option<Published> {
        let began = Instant::now();
        let (travel, supply) = self.supply(day);
        if supply.as_ref().is_none_or(|supply| !supply.estimated) {
            self.follow_pace(day, &travel);
        }
        let (published, learned) = (self.published.as_deref(), self.setup.learned(day));
        let (context, supervisor) = (self.setup.context(day, published), &self.supervisor);
        let on_progress = &|| supervisor.show_life();
        let planner = Planner { day, travel: &travel, context, learned, check: faults::check, on_progress };
        // Estimated legs may have become real ones since.
        let is_all_stale = self.planning.is_all_stale || published.is_some_and(Published::is_estimated);
        let is_renewing = published.is_some_and(|published| self.is_renewing(&published.plan));
        let attempt = |unpublished| {
            let occasion = Occasion { unpublished, is_all_stale, is_renewing };
            let repaired = guarded(|| {
                faults::reach("repair");
                planner
                    .repair(published.map(|published| &published.plan), occasion)
                    .map_err(|withheld| withheld.to_string())
            });
            repaired.flatten().inspect_err(|cause| {
                self.metrics.plans_withheld.inc();
                tracing::error!(event = day.last_event, "a plan is withheld: {cause}");
            })
        };
        let repaired =
            attempt(unpublished).or_else(|cause| if unpublished.is_some() { attempt(None) } else { Err(cause) });
        self.metrics.repair_s.observe(began.elapsed().as_secs_f64());
        self.planning.is_all_stale &= repaired.is_err();
        self.planning.withheld = repaired.as_ref().err().cloned();
        self.planning.rests_until = began + if repaired.is_ok() { Duration::ZERO } else { RETRY_WITHHELD };
        Some(Published::new(repaired.ok()?, Arc::clone(day), travel, supply).with_travel_warnings())
    }

    pub(super) fn commit(&mut self, news: Commit, mut plan: Option<Published>) -> store::Result<()> {
        let began = Instant::now();
        let new_plan = plan.as_mut().map(|Published { plan, .. }| {
            plan.version = self.published.as_ref().map_or(0, |before| before.plan.version) + 1;
            NewPlan {
                version: plan.version,
                day: plan.first_event,
                chunks: plan.to_chunks(),
                changes: changes_json(plan),
            }
        });
        let settings = &self.setup.config.store;
        let retention = Retention { archived_days: settings.keep_days, versions: settings.keep_versions };
        let [from, to] = List::LeftBehind.keys();
        let must_count = news.book.range(from..to).next().is_some();
        self.journal.commit(Commit { plan: new_plan, progress: self.progress, ..news }, retention)?;
        if must_count {
            self.left_behind = super::book::count_left_behind(&self.store)?;
        }
        self.metrics.commit_s.observe(began.elapsed().as_secs_f64());
        if let Some(published) = plan {
            self.log_plan(&published);
            self.published = Some(Arc::new(published));
        }
        Ok(())
    }

    fn log_plan(&self, published: &Published) {
        let plan = &published.plan;
        let cost = (published.cost() * 100.0).round() / 100.0;
        let (late, unplanned, changes) = (plan.late().count(), published.unplanned_count(), plan.changes.len());
        tracing::info!(event = plan.last_event, cost, late, unplanned, changes, "plan {}", plan.version);
        let known = self.published.as_ref().map(|before| before.plan.warning_texts()).unwrap_or_default();
        plan.warning_texts().iter().filter(|text| !known.contains(text)).for_each(|text| tracing::warn!("{text}"));
    }

    /// Whether the search with change free that a plan is owed has yet to have its time.
    fn is_renewing(&self, plan: &Plan) -> bool {
        let is_over = |(event, ends): (u64, Instant)| event == plan.renewal.event && ends <= Instant::now();
        self.progress.renewed_event != plan.renewal.event && !self.planning.renewal_ends.is_some_and(is_over)
    }

    /// Stops the search. Returns its best plan if that comes in time, and how long it had been left alone.
    fn end_search(&mut self) -> (Option<Plan>, Option<Duration>) {
        let Some(search) = self.planning.search.take() else { return (None, None) };
        search.round.stop();
        let quiet_time = search.began.elapsed();
        let wait = if search.is_free { WAIT_FOR_FREE_SEARCH } else { Duration::ZERO };
        (search.round.result(wait.min(quiet_time / 16)).and_then(|found| found.ok()?), Some(quiet_time))
    }

    /// A search cools as its time runs out, and finds little before. So if news came after `quiet_time`, the next search
    /// starts with a round that is over sooner than that: a stream of events then never starves it.
    fn begin_search(&mut self, quiet_time: Option<Duration>, latest_end: Option<Instant>) {
        let (began, settings) = (Instant::now(), &self.setup.config.search);
        let Some(published) = self.published.clone() else { return };
        let (renewed_event, is_free) = (published.plan.renewal.event, self.is_renewing(&published.plan));
        self.planning.renewal_ends.take_if(|(event, _)| *event != renewed_event);
        let (_, renewal_ends) =
            *self.planning.renewal_ends.get_or_insert((renewed_event, began + settings.first_plan.unsigned_abs()));
        let is_free = is_free && renewal_ends > began;
        if !is_free {
            self.progress.renewed_event = renewed_event;
        }
        let improve = settings.improve.unsigned_abs();
        let time = match (is_free, self.day.last_event == renewed_event) {
            (true, true) => renewal_ends - began,
            (true, false) => (renewal_ends - began).max(improve),
            (false, _) => improve,
        };
        let time = latest_end.map_or(time, |end| time.min(end.saturating_duration_since(began)));
        let short = quiet_time.map(|quiet| quiet.mul_f64(0.7)).or(is_free.then(|| time.mul_f64(FIRST_ROUND_SHARE)));
        let has_waiting = published.plan.parts().any(|part| part.note.load_by_s.is_some());
        let shortest = if has_waiting { SHORTEST_WAITING_ROUND } else { SHORTEST_ROUND };
        let short = short.map(|short| short.max(shortest)).filter(|&short| short < time / 2);
        if self.planning.withheld.is_none() && !time.is_zero() {
            let round = self.begin_round(is_free, short.unwrap_or(time));
            self.planning.search =
                round.map(|round| Search { round, began, ends: began + time, is_free, is_last_round: short.is_none() });
        }
    }

    fn begin_round(&mut self, is_free: bool, time: Duration) -> Option<Round> {
        let (setup, published) = (Arc::clone(&self.setup), self.published.clone()?);
        self.planning.rounds += 1;
        Some(self.planning.searcher.begin(SearchTask { setup, published, is_free, time, seed: self.planning.rounds }))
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
