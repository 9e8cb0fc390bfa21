//! Lets the annealing pass through plans that break a rule, and brings it back.
//!
//! Where vans are full and windows tight, the good plans are islands: no small change leads from one to another within
//! the rules. So each route may break them for a fine of its own, which rises while it does and sinks while it does not.
//! Times here are shares of the cooling.

use crate::model::Model;
use crate::schedule::{Fines, Route};

/// The lowest fines: for a mean shipment too many in mean leg costs, and for being late in the price of driving as long.
const LEAST_FINE: f64 = 0.6;
/// Keeps a fine from swallowing the digits of the cost that it is added to.
const MOST_FINE_OVER_LEAST: f64 = 1e6;
/// What a review multiplies the fine for a broken rule by: as a rule, and once a lawful plan is due.
const RISE: f64 = 1.1;
const STERN_RISE: f64 = 1.2;
/// Fines sink at the pace at which about this many routes break each rule, at the start and at [`END`].
const UNLAWFUL_ROUTES: (f64, f64) = (2.0, 1.0);
/// In a small fleet, no more than this share of them.
const MOST_UNLAWFUL_SHARE: f64 = 0.15;
/// The rest of the cooling is within the rules.
const END: f64 = 0.8;
/// A lawful plan is due this long after the last one. It is waited for so much longer, but not past the last call.
const PATIENCE: f64 = 0.1;
const MOST_OVERDUE: f64 = 0.4;
const LAST_CALL: f64 = 0.9;

pub struct Leniency {
    least: Fines,
    /// When a review last found that the plan keeps every rule.
    lawful_at: f64,
}

/// How a review changes each route's fines.
#[derive(Clone, Copy)]
pub struct Revision {
    least: Fines,
    rise: f64,
    fall: f64,
}

impl Leniency {
    pub fn new(model: &Model, mean_leg_cost: f64) -> Self {
        let least =
            Fines { per_load: LEAST_FINE * mean_leg_cost, per_late_s: LEAST_FINE * model.steering.driving_per_s };
        Self { least, lawful_at: 0.0 }
    }

    /// `None` once the rules are to be hard again: it is time, or a lawful plan is overdue.
    pub fn review(&mut self, routes: &[Route], cooled: f64) -> Option<Revision> {
        if routes.iter().all(Route::keeps_its_rules) {
            self.lawful_at = cooled;
        }
        let due = END.min(self.lawful_at + PATIENCE);
        if self.lawful_at >= END || cooled >= LAST_CALL.min(due + MOST_OVERDUE) {
            return None;
        }
        if cooled >= due {
            return Some(Revision { least: self.least, rise: STERN_RISE, fall: 1.0 });
        }
        let active = routes.iter().filter(|route| !route.is_empty()).count().max(1) as f64;
        let (first, last) = UNLAWFUL_ROUTES;
        let share = (first / active).min(MOST_UNLAWFUL_SHARE) * (1.0 - (1.0 - last / first) * cooled / END);
        Some(Revision { least: self.least, rise: RISE, fall: RISE.powf(-share) })
    }
}

impl Revision {
    pub fn fines_of(self, route: &Route) -> Fines {
        let next = |fine: f64, least: f64, is_broken: bool| {
            (fine * if is_broken { self.rise } else { self.fall }).clamp(least, least * MOST_FINE_OVER_LEAST)
        };
        let fines = route.fines.unwrap_or(self.least);
        Fines {
            per_load: next(fines.per_load, self.least.per_load, route.overrun.loads > 0.0),
            per_late_s: next(fines.per_late_s, self.least.per_late_s, route.overrun.late_s + route.overrun.long_s > 0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEAST: Fines = Fines { per_load: 1.0, per_late_s: 1.0 };

    fn route(late_s: i32) -> Route {
        let mut route = Route::default();
        (route.fines, route.overrun.late_s) = (Some(Fines { per_load: 10.0, per_late_s: 10.0 }), late_s);
        route
    }

    /// The fines of a route that is so late, after reviews at these times.
    fn reviewed(late_s: i32, times: &[f64]) -> Option<Fines> {
        let (mut leniency, routes) = (Leniency { least: LEAST, lawful_at: 0.0 }, [route(late_s)]);
        let revisions: Vec<_> = times.iter().map(|&cooled| leniency.review(&routes, cooled)).collect();
        Some(revisions.last().copied()??.fines_of(&routes[0]))
    }

    #[test]
    fn the_fine_for_a_broken_rule_rises_and_the_other_sinks_until_a_lawful_plan_is_due() {
        let early = reviewed(5, &[0.05]).unwrap();
        assert!(early.per_late_s == 11.0 && (9.5..10.0).contains(&early.per_load), "{early:?}");
        assert_eq!(reviewed(5, &[0.15]), Some(Fines { per_load: 10.0, per_late_s: 12.0 }));
    }

    #[test]
    fn it_ends_in_time_or_when_no_lawful_plan_comes() {
        assert!(reviewed(0, &[0.3, 0.79]).is_some());
        assert_eq!((reviewed(0, &[0.3, 0.8]), reviewed(5, &[0.51])), (None, None));
        assert!(reviewed(5, &[0.49]).is_some());
    }
}
