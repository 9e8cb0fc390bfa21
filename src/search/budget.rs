//! How long a search may run, and how much of that has gone.

use std::sync::atomic::{AtomicU64, Ordering};

use super::leniency::FineLevels;
use super::solution::Score;

/// Iterations between looks at the clock and the temperature.
pub const BATCH: u64 = 16;
/// Where shipments are left out, the rest of the time goes on trying every place for them.
const TIME_SHARE_WITH_ABSENT: f64 = 0.97;

/// What the cooling follows. Time always ends it.
#[derive(Clone, Copy)]
pub struct Budget {
    pub iterations: u64,
    cools_with_time: bool,
    /// It also ends once the plan is better than this.
    pub enough: Option<Score>,
}

impl Budget {
    pub fn iterations(iterations: u64) -> Self {
        Self { iterations, cools_with_time: false, enough: None }
    }

    pub fn iterations_or_time(iterations: u64) -> Self {
        Self { iterations, cools_with_time: true, enough: None }
    }

    pub fn until_better_than(self, score: Score) -> Self {
        Self { enough: Some(score), ..self }
    }

    pub fn time() -> Self {
        Self::iterations_or_time(u64::MAX)
    }
}

/// How far one annealing has come, shared by its threads.
pub struct Progress<'a> {
    pub budget: Budget,
    pub time_used: &'a (dyn Fn() -> f64 + Sync),
    pub iterations: AtomicU64,
    pub fine_levels: FineLevels,
}

impl<'a> Progress<'a> {
    pub fn new(budget: Budget, time_used: &'a (dyn Fn() -> f64 + Sync)) -> Self {
        Self { budget, time_used, iterations: AtomicU64::new(0), fine_levels: FineLevels::default() }
    }

    /// Counts one more batch of iterations, unless that would pass share `until` of the budget.
    pub fn claim_batch(&self, until: f64) -> bool {
        let has_room = self.share(false) + BATCH as f64 / (self.budget.iterations as f64) < until;
        self.iterations.fetch_add(if has_room { BATCH } else { 0 }, Ordering::Relaxed);
        has_room
    }

    /// The share of the budget that is spent; 1 or more once it is over.
    pub fn share(&self, has_absent: bool) -> f64 {
        let by_count = self.iterations.load(Ordering::Relaxed) as f64 / self.budget.iterations.max(1) as f64;
        let by_time =
            (self.time_used)() / if has_absent && self.budget.cools_with_time { TIME_SHARE_WITH_ABSENT } else { 1.0 };
        // A search that is well within its time does not depend on the clock at all.
        let is_pressed = self.budget.iterations == u64::MAX || (self.budget.cools_with_time && by_time > 0.1);
        if is_pressed || by_time >= 1.0 { by_time.max(by_count) } else { by_count }
    }
}
