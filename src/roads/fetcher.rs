//! The thread that surveys points, so that nobody else has to wait for the road server.

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::cache::{cache_key, cache_scope, now_unix_ms};
use super::router::{Legs, Router};
use super::{Cache, Source};
use crate::travel::{Link, Spot, Survey};
use crate::travel::{Point, RoadProfile, Roads};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(5);
/// A server that has just failed is waited for during one part in so many of the time that there is, and at most so long.
const PATIENCE: (u32, Duration) = (10, Duration::from_secs(4));

/// Points to survey against those before them.
#[derive(Clone)]
struct Fetch {
    router: Arc<dyn Router>,
    profile: RoadProfile,
    /// As in [`Roads::spots`].
    spots: Arc<[Spot]>,
    /// Ascending, never empty.
    indices: Vec<usize>,
}

#[derive(Default)]
struct State {
    /// All that is not done yet; the thread works on the head of the first.
    jobs: VecDeque<Fetch>,
    done: Vec<(RoadProfile, Survey)>,
    /// Its latest cause, and when it began.
    outage: Option<(String, Instant)>,
    /// Someone waits on the condition variable, and needs no other waking.
    is_awaited: bool,
    is_closed: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_while<'a>(
        &self,
        state: MutexGuard<'a, State>,
        limit: Duration,
        condition: impl FnMut(&mut State) -> bool,
    ) -> MutexGuard<'a, State> {
        self.changed.wait_timeout_while(state, limit, condition).unwrap_or_else(PoisonError::into_inner).0
    }
}

/// The handle of the thread, which ends soon after this is dropped.
pub(super) struct Fetcher(Arc<Shared>);

impl Fetcher {
    /// `wake` is called when all is fetched, and when an outage begins.
    pub fn start(cache: Option<Arc<dyn Cache>>, wake: impl Fn() + Send + 'static) -> Self {
        let shared = Arc::new(Shared::default());
        let own = Arc::clone(&shared);
        let started = thread::Builder::new().name("roads".into()).spawn(move || run(&own, cache.as_deref(), &wake));
        shared.lock().outage =
            started.err().map(|error| (format!("no thread to fetch roads: {error}"), Instant::now()));
        Self(shared)
    }

    /// Makes what `roads` lacks the work to do.
    pub fn order(&self, roads: &Roads, source: &Source) {
        let mut state = self.0.lock();
        let done: HashSet<_> = state.done.iter().map(|(profile, survey)| (*profile, survey.point_id)).collect();
        let jobs = roads.layers().iter().filter_map(|layer| {
            let (profile, router) = (layer.profile, Arc::clone(source.router(layer.profile)?));
            let is_due = |&index: &usize| !done.contains(&(profile, roads.spots()[index].point.id()));
            let indices: Vec<usize> = layer.unsurveyed().map(|index| index as usize).filter(is_due).collect();
            (!indices.is_empty()).then(|| Fetch { router, profile, spots: roads.spots().into(), indices })
        });
        state.jobs = jobs.collect();
        self.0.changed.notify_all();
    }

    pub fn is_idle(&self) -> bool {
        self.0.lock().jobs.is_empty()
    }

    /// Why the server gives no legs, while it gives none.
    pub fn outage(&self) -> Option<String> {
        let state = self.0.lock();
        state.outage.clone().filter(|_| !state.jobs.is_empty()).map(|(cause, _)| cause)
    }

    /// The surveys that are in, after waiting up to `limit` for the rest. A server that stays down is not waited for.
    pub fn collect(&self, limit: Duration) -> Vec<(RoadProfile, Survey)> {
        let (mut state, began) = (self.0.lock(), Instant::now());
        state.is_awaited = true;
        state = self.0.wait_while(state, limit, |state| !state.jobs.is_empty() && state.outage.is_none());
        if let Some((_, since)) = state.outage {
            let patience = (limit / PATIENCE.0).min(PATIENCE.1).saturating_sub(since.elapsed());
            let limit = patience.min(limit.saturating_sub(began.elapsed()));
            state = self.0.wait_while(state, limit, |state| !state.jobs.is_empty() && state.outage.is_some());
        }
        state.is_awaited = false;
        mem::take(&mut state.done)
    }
}

impl Drop for Fetcher {
    fn drop(&mut self) {
        self.0.lock().is_closed = true;
        self.0.changed.notify_all();
    }
}

fn run(shared: &Shared, cache: Option<&dyn Cache>, wake: &dyn Fn()) {
    let mut retry = FIRST_RETRY;
    while let Some(band) = next_band(shared) {
        match survey(&band) {
            Ok(surveys) => {
                // Stored first: a plan that is published on these legs finds them again after a restart.
                cache.inspect(|cache| cache.put(entries(&band, &surveys)));
                retry = FIRST_RETRY;
                if hand_over(shared, band.profile, surveys) {
                    wake();
                }
            }
            Err(cause) => {
                if report_outage(shared, cause) {
                    wake();
                }
                drop(shared.wait_while(shared.lock(), retry, |state| !state.is_closed));
                retry = LONGEST_RETRY.min(retry * 2);
            }
        }
    }
}

/// Waits for work, and returns as much of it as one table holds.
fn next_band(shared: &Shared) -> Option<Fetch> {
    let is_idle = |state: &mut State| state.jobs.is_empty() && !state.is_closed;
    let state = shared.changed.wait_while(shared.lock(), is_idle).unwrap_or_else(PoisonError::into_inner);
    let mut band = state.jobs.front().filter(|_| !state.is_closed)?.clone();
    band.indices.truncate(band.router.points_at_once());
    Some(band)
}

/// Strikes the surveyed points off the jobs, which may have been replaced meanwhile; true if a wake is due.
fn hand_over(shared: &Shared, profile: RoadProfile, surveys: Vec<Survey>) -> bool {
    let ids: HashSet<u64> = surveys.iter().map(|survey| survey.point_id).collect();
    let mut state = shared.lock();
    state.jobs.retain_mut(|job| {
        job.indices.retain(|&index| job.profile != profile || !ids.contains(&job.spots[index].point.id()));
        !job.indices.is_empty()
    });
    state.done.extend(surveys.into_iter().map(|survey| (profile, survey)));
    let was_down = state.outage.take().is_some();
    if was_down {
        tracing::info!("the road server answers again");
    }
    shared.changed.notify_all();
    (state.jobs.is_empty() || was_down) && !state.is_awaited
}

/// True if a wake is due.
fn report_outage(shared: &Shared, outage: String) -> bool {
    let mut state = shared.lock();
    let is_news = state.outage.is_none();
    if is_news {
        tracing::warn!(cause = ?outage, "no roads; travel is estimated until they are back");
    }
    state.outage = Some((outage, state.outage.as_ref().map_or_else(Instant::now, |own| own.1)));
    // One server that is down must not keep the other's work waiting.
    if !state.jobs.is_empty() {
        state.jobs.rotate_left(1);
    }
    shared.changed.notify_all();
    is_news && !state.is_awaited
}

/// Fetches the band's rows and columns, as far as its last point.
fn survey(band: &Fetch) -> Result<Vec<Survey>, String> {
    let own: Vec<Point> = band.indices.iter().map(|&index| band.spots[index].point).collect();
    let last = band.indices[band.indices.len() - 1];
    let earlier = (1..last).filter(|index| band.indices.binary_search(index).is_err());
    let others: Vec<Point> = earlier.map(|index| band.spots[index].point).collect();

    let Legs { there, back, away, followed } = band.router.legs(band.profile, &own, &others)?;
    let fetched_unix_ms = now_unix_ms();
    let survey = |(row, point): (usize, &Point)| {
        let (to_own, to_others) = there[row].split_at(own.len());
        let among = (0..row).map(|other| (own[other], to_own[other], there[other][row]));
        let beyond = (0..others.len()).map(|other| (others[other], to_others[other], back[row][other]));
        let links =
            among.chain(beyond).map(|(other, there, back)| Link { other_id: other.id(), there, back }).collect();
        Survey { point_id: point.id(), fetched_unix_ms, followed, away: away[row], links }
    };
    Ok(own.iter().enumerate().map(survey).collect())
}

fn entries(band: &Fetch, surveys: &[Survey]) -> Vec<(u128, Vec<u8>)> {
    let scope = cache_scope(&*band.router, band.profile);
    let entry = |(&index, survey): (&usize, &Survey)| {
        (cache_key(scope, survey.point_id, band.spots[index].is_passing), survey.encode())
    };
    band.indices.iter().zip(surveys).map(entry).collect()
}
