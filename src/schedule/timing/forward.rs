//! Times for a route that no timetable fits, so that its excess can be measured.

use crate::model::Model;
use crate::schedule::{Route, TimedBreak};
use crate::travel::UNREACHABLE_S;

impl Route {
    /// Starts every stop and break as early as it can, however late that is. Breaks stay in their gaps; if they have
    /// none, each goes into the last gap in which it is on time.
    pub fn time_forward(&mut self, model: &Model) {
        let vehicle = &model.vehicles[self.vehicle];
        let has_gaps = self.has_all_rests(model);
        self.rests.resize(vehicle.breaks.len(), TimedBreak { before: 0, start_s: 0, duration_s: 0 });
        let (mut free_s, mut taken) = (-UNREACHABLE_S, 0);
        self.look_up_free_drives(model);
        for index in 0..=self.stops.len() {
            if let Some(gap) = index.checked_sub(1) {
                self.stops[gap].hop.travel_s = self.drive_from_s(model, gap, free_s);
            }
            let hop = index.checked_sub(1).map(|previous| self.stops[previous].hop).unwrap_or_default();
            let mut arrival_s = free_s + hop.travel_s;
            let stop = self.stops.get(index).copied();
            let start_s = |arrival_s: i32, free_s: i32| {
                let ready_s = (arrival_s.max(free_s) + hop.delay_s).min(2 * UNREACHABLE_S);
                stop.map(|stop| model.nodes[stop.node].earliest_from(ready_s.max(stop.open_s)))
            };
            while let Some(asked) = vehicle.breaks.get(taken).filter(|_| index >= vehicle.injected.facts) {
                let left_s = start_s(arrival_s, free_s).zip(stop).map(|(start_s, stop)| start_s + stop.service_s);
                let is_due = if has_gaps {
                    self.rests[taken].before as usize <= index
                } else {
                    left_s.is_none_or(|left_s| left_s > asked.latest_s)
                };
                if !is_due {
                    break;
                }
                let start_s = free_s.max(asked.earliest_s);
                self.rests[taken] = TimedBreak { before: index as u32, start_s, duration_s: asked.duration_s };
                (free_s, arrival_s, taken) = (start_s + asked.duration_s, arrival_s + asked.duration_s, taken + 1);
            }
            if let Some((stop, at_s)) = self.stops.get_mut(index).zip(start_s(arrival_s, free_s)) {
                (stop.at_s, stop.leave_s, free_s) = (at_s, at_s + stop.service_s, at_s + stop.service_s);
            }
        }
        // Waiting before the first visit is better done before the start, where it counts against no limit.
        if self.rests.iter().all(|taken| taken.before != 1) {
            let just_in_time_s = self.leave_by_s(model, 0, self.stops[1].at_s);
            let start = &mut self.stops[0];
            start.at_s = start.at_s.max(model.nodes[start.node].latest_until(just_in_time_s));
            self.drive_as_timed(model);
        }
    }
}
