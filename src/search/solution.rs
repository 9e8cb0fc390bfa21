//! A plan and its worth.

use std::ops::{AddAssign, SubAssign};

use crate::model::{Freedom, JobId, Model, Rank};
use crate::schedule::{Fines, Pricer, Route};

#[derive(Clone, Debug)]
pub struct Solution {
    /// By vehicle; each one priced and prepared.
    pub routes: Vec<Route>,
    /// The movable shipments that are in no route.
    pub absent: Vec<JobId>,
}

/// Lower is better, and `missing` decides before `cost`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Score {
    /// Counts of unserved mandatory shipments, 32 bits for each rank, the highest rank first.
    pub missing: u128,
    pub cost: f64,
}

impl Score {
    pub const ONE_PLANNED_MISSING: Self = Self { missing: 1 << 32, cost: 0.0 };

    #[inline]
    pub fn plus_cost(self, cost: f64) -> Self {
        Self { cost: self.cost + cost, ..self }
    }

    /// What leaving a shipment out adds.
    #[inline]
    pub fn of_absence(model: &Model, id: JobId) -> Self {
        let job = &model.jobs[id];
        let rank = match (job.freedom, job.rank, job.penalty) {
            (Freedom::Aboard { .. }, ..) => 3,
            (_, Rank::Promised, _) => 2,
            (_, _, Some(penalty)) => return Self { missing: 0, cost: penalty + job.displacement_cost },
            (_, Rank::Planned, None) => 1,
            (_, Rank::New, None) => 0,
        };
        Self { missing: 1 << (32 * rank), cost: 0.0 }
    }
}

impl AddAssign for Score {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.missing += other.missing;
        self.cost += other.cost;
    }
}

impl SubAssign for Score {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        self.missing -= other.missing;
        self.cost -= other.cost;
    }
}

impl Solution {
    pub fn absence_score(&self, model: &Model) -> Score {
        let mut score = Score::default();
        self.absent.iter().for_each(|&job| score += Score::of_absence(model, job));
        score
    }

    /// Fines can only be lifted from a route that keeps its rules.
    pub(super) fn set_fines(&mut self, model: &Model, pricer: &mut Pricer, fines_of: impl Fn(&Route) -> Option<Fines>) {
        for route in self.routes.iter_mut().filter(|route| route.can_have_fines(model)) {
            let fines = fines_of(route);
            if fines != route.fines {
                pricer.set_fines(model, route, fines);
            }
        }
    }

    pub fn route_cost(&self) -> f64 {
        self.routes.iter().map(|route| route.cost).sum()
    }

    pub fn active_vehicles(&self) -> usize {
        self.routes.iter().filter(|route| !route.is_empty()).count()
    }
}
