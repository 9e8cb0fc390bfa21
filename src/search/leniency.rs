//! Lets the annealing pass through plans that break a rule, and brings it back.
//!
//! Where vans are full and windows tight, the good plans are islands: no small change leads from one to another within
//! the rules. So each route may break them for a fine of its own, which rises while it does and sinks while it does not.

use std::sync::OnceLock;

use crate::model::Model;
use crate::schedule::{Fines, Route};

/// The lowest fines: for a mean shipment too many in mean leg costs, and for being late in the price of driving as long.
const LEAST_FINE: f64 = 0.6;
/// In multiples of the lowest: where fines first start, and what they never pass, lest they swallow the digits of a cost.
const FIRST_FINE_OVER_LEAST: f64 = 1.5;
const MOST_FINE_OVER_LEAST: f64 = 1e6;
/// What a review multiplies the fine for a broken rule by: at first, when fines must find their level; later; and once a
/// lawful plan is due.
const FIRST_RISE: f64 = 1.7;
const RISE: f64 = 1.1;
const LAST_RISE: f64 = 1.05;
/// Fines sink at the pace at which about this many routes break each rule; in a small fleet, this share of them.
const UNLAWFUL_ROUTES: f64 = 1.5;
const MOST_UNLAWFUL_SHARE: f64 = 0.1;
/// Fines have found their level after this share of the time until a lawful plan is due.
const LEARNING_PROGRESS: f64 = 0.7;

/// Where goods are loaded on the way, an overload finds room for shipments that are left over, but no cheaper plans.
pub fn least_fines(model: &Model, mean_leg_cost: f64, has_left_over: bool) -> Fines {
    let per_load = LEAST_FINE * mean_leg_cost;
    let per_late_s = LEAST_FINE * model.steering.driving_per_s;
    match model.needs.time_fines {
        false => Fines { per_load, ..Fines::FORBIDDING },
        true if model.needs.load_profile && !has_left_over => Fines { per_late_s, ..Fines::FORBIDDING },
        true => Fines { per_load, per_late_s },
    }
}

/// The fines for load and for lateness that suit a day, in multiples of the lowest. They differ a hundredfold from day to
/// day, and a short phase would be over before it had found them. So the first phase finds them for the later ones.
#[derive(Default)]
pub struct FineLevels(OnceLock<[f64; 2]>);

impl FineLevels {
    /// What a route has when a phase begins: one with these lowest fines, or one that keeps the rules.
    pub fn first_fines(&self, model: &Model, least: Option<Fines>) -> Option<Fines> {
        let Some(least) = least else { return Fines::strict(model) };
        let [load, lateness] = self.0.get().copied().unwrap_or([FIRST_FINE_OVER_LEAST; 2]);
        Some(Fines { per_load: load * least.per_load, per_late_s: lateness * least.per_late_s })
    }

    /// Takes the geometric means of the routes in use, the first time that `progress` is far enough.
    pub fn learn<'a>(&self, routes: impl Iterator<Item = &'a Route>, least: Fines, progress: f64) {
        if self.0.get().is_none() && progress >= LEARNING_PROGRESS {
            let fines = Vec::from_iter(routes.filter(|route| !route.is_empty()).filter_map(|route| route.fines));
            // With no route in use, or where nothing has a cost, the mean is not a number, and `max` makes it 1.
            let level = |fine: fn(&Fines) -> f64| {
                let logarithms = fines.iter().map(|own| (fine(own) / fine(&least)).ln());
                (logarithms.sum::<f64>() / fines.len() as f64).exp().max(1.0)
            };
            self.0.get_or_init(|| [level(|fines| fines.per_load), level(|fines| fines.per_late_s)]);
        }
    }
}

/// How a review changes each route's fines.
#[derive(Clone, Copy)]
pub struct Revision {
    least: Fines,
    rise: f64,
    fall: f64,
}

impl Revision {
    /// A lawful plan is due once `progress` is 1. Fines then only rise, and there is no revision once there is such a plan.
    pub fn new<'a>(mut routes: impl Iterator<Item = &'a Route>, least: Fines, progress: f64) -> Option<Self> {
        if progress >= 1.0 {
            return (!routes.all(Route::keeps_its_rules)).then_some(Self { least, rise: LAST_RISE, fall: 1.0 });
        }
        let active = routes.filter(|route| !route.is_empty()).count().max(1) as f64;
        let rise = RISE + (FIRST_RISE - RISE) * (1.0 - progress).powi(4);
        Some(Self { least, rise, fall: rise.powf(-(UNLAWFUL_ROUTES / active).min(MOST_UNLAWFUL_SHARE)) })
    }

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
    use crate::scenarios::street::{job, request, van, with_model};
    use crate::search::test_plans::plan;

    /// The fines of a route that is so late, after a review.
    fn reviewed(late_s: i32, progress: f64) -> Option<Fines> {
        let mut route = Route::default();
        (route.fines, route.overrun.late_s) = (Some(Fines { per_load: 10.0, per_late_s: 10.0 }), late_s);
        let least = Fines { per_load: 1.0, per_late_s: 1.0 };
        Some(Revision::new([&route].into_iter(), least, progress)?.fines_of(&route))
    }

    #[test]
    fn the_fine_for_a_broken_rule_rises_and_the_other_sinks_both_ever_more_slowly() {
        let [early, late] = [0.0, 0.99].map(|progress| reviewed(5, progress).unwrap());
        assert_eq!([early, late].map(|fines| fines.per_late_s.round()), [17.0, 11.0]);
        assert!(9.0 < early.per_load && early.per_load < late.per_load && late.per_load < 10.0, "{early:?} {late:?}");
    }

    #[test]
    fn later_phases_start_with_the_fines_that_the_first_found_for_the_routes_in_use() {
        with_model(request(&["x", "y", "z"].map(van), &[job("a", 1), job("b", 2)]), |model| {
            let (levels, least) = (FineLevels::default(), Fines { per_load: 2.0, per_late_s: 1.0 });
            let first_after = |progress: f64, per_late_s: [f64; 3]| {
                let mut routes = plan(model, &[&[0][..], &[1], &[]]).routes;
                for (route, per_late_s) in routes.iter_mut().zip(per_late_s) {
                    route.fines = Some(Fines { per_late_s, ..least });
                }
                levels.learn(routes.iter(), least, progress);
                levels
                    .first_fines(model, Some(least))
                    .map(|fines| (fines.per_load, (10.0 * fines.per_late_s).round() / 10.0))
            };
            assert_eq!(first_after(0.1, [50.0; 3]), Some((3.0, 1.5)));
            assert_eq!(first_after(0.8, [10.0, 1000.0, 1.0]), Some((2.0, 100.0)));
            assert_eq!(first_after(0.8, [50.0; 3]), Some((2.0, 100.0)));
        });
    }

    #[test]
    fn once_a_lawful_plan_is_due_fines_only_rise_until_there_is_one() {
        assert!(reviewed(0, 0.99).is_some());
        assert_eq!(
            (reviewed(5, 1.0), reviewed(0, 1.0)),
            (Some(Fines { per_load: 10.0, per_late_s: 10.0 * LAST_RISE }), None)
        );
    }
}
