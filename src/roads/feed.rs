//! Road tables that live across re-plans and grow with the day.

use std::collections::HashSet;
use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::cache::{cache_key, cache_scope, now_unix_ms};
use super::fetcher::Fetcher;
use super::{Cache, Source, Supply};
use crate::travel::{Coverage, Point, RoadProfile, Roads, Travel};
use crate::travel::{Spot, Survey};

const DAY_MS: u64 = 86_400_000;

/// Hands out the best travel that can be had now, and fetches the rest in the background.
pub struct Feed {
    source: Source,
    cache: Option<Arc<dyn Cache>>,
    /// Absent without a map or a road server.
    fetcher: Option<Fetcher>,
    roads: Arc<Roads>,
    /// The published plan holds on to `roads`, so changes go to the tables of the plan before it.
    /// These differ from `roads` in the rows and columns `spare_lacks` only.
    spare: Option<Arc<Roads>>,
    spare_lacks: Vec<u32>,
    /// When the oldest of the legs in `roads` was fetched.
    oldest_unix_ms: u64,
}

impl Feed {
    /// `wake` is called from another thread when a new [`Self::supply`] would differ from the last.
    pub fn new(source: Source, cache: Option<Arc<dyn Cache>>, wake: impl Fn() + Send + 'static) -> Self {
        let fetcher = source.has_roads().then(|| Fetcher::start(cache.clone(), wake));
        let roads = Arc::new(source.empty_roads(&[]));
        Self { source, cache, fetcher, roads, spare: None, spare_lacks: Vec::new(), oldest_unix_ms: u64::MAX }
    }

    /// Travel for a question about a place that the day does not have. `roads` is copied if need be, never changed.
    pub fn supply_beyond(source: &Source, roads: &Arc<Roads>, needs: &Coverage, limit: Duration) -> Supply {
        let mut feed = Self::new(source.clone(), None, || ());
        feed.roads = Arc::clone(roads);
        feed.supply_within(needs, limit)
    }

    /// Starts afresh if any leg has outlived `cache_days`. Within a day, legs that are real must not change.
    pub fn renew_for_a_new_day(&mut self) {
        if self.oldest_unix_ms <= self.expiry_unix_ms() {
            (self.roads, self.spare, self.oldest_unix_ms) = (Arc::new(self.source.empty_roads(&[])), None, u64::MAX);
            self.source.forget();
        }
    }

    fn expiry_unix_ms(&self) -> u64 {
        now_unix_ms().saturating_sub(u64::from(self.source.settings().cache_days) * DAY_MS)
    }

    /// Without a map or a road server, legs are straight lines, whatever the places.
    pub fn has_roads(&self) -> bool {
        self.source.has_roads()
    }

    /// Travel that covers `needs`. New legs are waited for briefly, and not at all if the server is down or behind.
    pub fn supply(&mut self, needs: &Coverage) -> Supply {
        let is_keeping_up = self.fetcher.as_ref().is_some_and(Fetcher::is_idle);
        let wait = if is_keeping_up { self.source.settings().wait.unsigned_abs() } else { Duration::ZERO };
        self.supply_within(needs, wait)
    }

    /// As [`Self::supply`], waiting up to `limit` for a server that answers.
    pub fn supply_within(&mut self, needs: &Coverage, limit: Duration) -> Supply {
        let Some(fetcher) = self.fetcher.take() else {
            let travel = Travel::Straight(self.source.settings().straight_lines());
            return Supply { travel, estimated: false, outage: None, source: self.source.clone() };
        };
        self.cover(needs);
        fetcher.order(&self.roads, &self.source);
        let began = Instant::now();
        loop {
            let surveys = fetcher.collect(limit.saturating_sub(began.elapsed()));
            if surveys.is_empty() {
                break;
            }
            self.apply(&surveys);
            // A survey that began before the tables were rebuilt may lack some of its point's partners.
            fetcher.order(&self.roads, &self.source);
        }
        let outage = fetcher.outage();
        self.fetcher = Some(fetcher);

        let mut served = self.roads.layers().iter().filter(|layer| self.source.router(layer.profile).is_some());
        let estimated = served.any(|layer| layer.unsurveyed().next().is_some());
        Supply { travel: Travel::Roads(Arc::clone(&self.roads)), estimated, outage, source: self.source.clone() }
    }

    /// Gives every needed point and profile its cells: from the cache, else estimates.
    fn cover(&mut self, needs: &Coverage) {
        let mut needed = HashSet::with_capacity(needs.points.len());
        let lasting = needs.points.iter().map(|&point| (point, false));
        let mut new: Vec<Spot> = (lasting.chain(needs.stood_at.iter().map(|&point| (point, true))))
            .filter(|&(point, _)| needed.insert(point.id()) && self.roads.find(point).is_none())
            .map(|(point, is_passing)| Spot::new(point, is_passing))
            .collect();

        let is_new = |&profile: &RoadProfile| self.roads.layer(profile).is_none();
        let new_profiles: Vec<RoadProfile> = needs.profiles.iter().copied().filter(is_new).collect();
        let unused = self.roads.spots().len() - 1 + new.len() - needed.len();
        if !new_profiles.is_empty() || unused > (needed.len() / 8).max(32) {
            let mut rebuilt = self.source.empty_roads(&needs.profiles);
            rebuilt.inherit(&self.roads, |spot| needed.contains(&spot.point.id()));
            rebuilt.settle();
            (self.roads, self.spare) = (Arc::new(rebuilt), None);
            self.apply(&self.cached(&new_profiles, &self.roads.spots()[1..]));
        }

        if !new.is_empty() {
            let profiles: Vec<RoadProfile> = self.roads.layers().iter().map(|layer| layer.profile).collect();
            let surveys = self.cached(&profiles, &new);
            sort_as_surveyed(&mut new, &surveys);
            let first = self.roads.spots().len() as u32;
            self.change(|roads| {
                roads.add(&new);
                (first..roads.spots().len() as u32).collect()
            });
            self.apply(&surveys);
        }

        let unmarked: Vec<&Point> = needs.stood_at.iter().filter(|&&point| !self.roads.has_stood_at(point)).collect();
        if !unmarked.is_empty() {
            self.change(|roads| unmarked.iter().filter_map(|&&point| roads.mark_stood_at(point)).collect());
        }
    }

    fn cached(&self, profiles: &[RoadProfile], spots: &[Spot]) -> Vec<(RoadProfile, Survey)> {
        let Some(cache) = &self.cache else { return Vec::new() };
        let oldest_ms = self.expiry_unix_ms();
        let mut surveys = Vec::new();
        for &profile in profiles {
            let Some(scope) = self.source.router(profile).map(|own| cache_scope(&**own, profile)) else { continue };
            for (id, is_passing) in spots.iter().flat_map(|spot| [false, true].map(|kind| (spot.point.id(), kind))) {
                let survey = cache.get(cache_key(scope, id, is_passing)).and_then(|bytes| Survey::decode(&bytes));
                let survey = survey.filter(|survey| survey.point_id == id && survey.fetched_unix_ms > oldest_ms);
                surveys.extend(survey.map(|survey| (profile, survey)));
            }
        }
        // The newest first, since the first answer for a leg stands.
        surveys.sort_by_key(|(_, survey)| std::cmp::Reverse(survey.fetched_unix_ms));
        surveys
    }

    fn apply(&mut self, surveys: &[(RoadProfile, Survey)]) {
        if !surveys.is_empty() {
            self.oldest_unix_ms = surveys.iter().map(|own| own.1.fetched_unix_ms).fold(self.oldest_unix_ms, u64::min);
            self.change(|roads| surveys.iter().filter_map(|(profile, survey)| roads.apply(*profile, survey)).collect());
        }
    }

    /// Edits tables that nobody else sees. `edit` returns the rows and columns that it touched.
    fn change(&mut self, edit: impl FnOnce(&mut Roads) -> Vec<u32>) {
        if Arc::get_mut(&mut self.roads).is_none() {
            let own = match self.spare.take().and_then(Arc::into_inner) {
                Some(mut spare) => {
                    spare.catch_up(&self.roads, &self.spare_lacks);
                    spare
                }
                None => Roads::clone(&self.roads),
            };
            self.spare = Some(mem::replace(&mut self.roads, Arc::new(own)));
            self.spare_lacks.clear();
        }
        let roads = Arc::make_mut(&mut self.roads);
        self.spare_lacks.extend(edit(roads));
        roads.settle();
        if self.spare_lacks.len() > (roads.spots().len() / 4).max(32) {
            // A whole copy is quicker than catching up on so much.
            self.spare = None;
            self.spare_lacks.clear();
        }
    }
}

/// A point is complete once it has legs with all before it, so unknown points go last, where they spoil no other.
fn sort_as_surveyed(spots: &mut [Spot], newest_first: &[(RoadProfile, Survey)]) {
    let times = newest_first.iter().rev().map(|(_, survey)| (survey.point_id, survey.fetched_unix_ms));
    let fetched_ms: std::collections::HashMap<u64, u64> = times.collect();
    spots.sort_by_cached_key(|spot| fetched_ms.get(&spot.point.id()).copied().unwrap_or(u64::MAX));
}
