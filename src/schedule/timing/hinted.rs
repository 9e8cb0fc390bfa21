//! The short way to a timetable, for the search's commonest case: one chain, with its breaks in the gaps where they were.

use super::relax::{lane_cost, tight_until};
use super::{TimedBreak, Timetable, breaks, points_of};
use crate::model::Model;
use crate::schedule::Route;

impl Timetable {
    /// Gives a route the times that the long way would, and returns their cost. `None` if there is anything to choose.
    pub(super) fn time_as_hinted(&mut self, model: &Model, route: &mut Route) -> Option<f64> {
        let (vehicle, needs) = (&model.vehicles[route.vehicle], model.needs);
        let has_ties = needs.positions || needs.fleet_timing || !vehicle.frequencies.is_empty();
        let is_chain = !(has_ties || needs.several_windows || needs.traffic);
        if !is_chain || !route.has_all_rests(model) || !route.rests.is_sorted_by_key(|rest| rest.before) {
            return None;
        }
        for (rest, asked) in route.rests.iter_mut().zip(&vehicle.breaks) {
            *rest = TimedBreak { before: rest.before, start_s: i32::MIN, duration_s: asked.duration_s };
        }
        let (points, times_s, last) = (&mut self.points, &mut self.times_s, route.end());
        points.clear();
        points.extend(points_of(model, route));
        times_s.resize(points.len(), 0);
        breaks::apply(&vehicle.breaks, &route.rests, points).then_some(())?;
        let limit = vehicle.duration_limit;
        self.chain.solve(points, vehicle.per_s, tight_until(model, vehicle, last), times_s).ok()?;
        let duration_s = times_s[last] - times_s[0];
        if duration_s > limit.max_s || (vehicle.limited && limit.cost(duration_s) > 0.0) {
            return None;
        }
        breaks::start_early(&vehicle.breaks, points, times_s, &mut route.rests);
        route.stops.iter_mut().zip(&*times_s).for_each(|(stop, &at_s)| stop.at_s = at_s);
        Some(lane_cost(vehicle, points, times_s))
    }
}
