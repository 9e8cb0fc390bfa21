//! The earliest and latest times of each stop, which bound every timetable.

use super::pause::{FAR_S, Pause};
use super::{Broken, Placement, Route, Rule, Stop};
use crate::model::{Break, Hop, Model};
use crate::travel::UNREACHABLE_S;

/// The breaks that a sweep has yet to count, in a time that runs forward. The backward sweep negates its times.
struct Owed<I> {
    breaks: I,
    next: Break,
    /// The waiting that the next break could have taken the place of.
    usable_s: i32,
    first_s: i32,
    waited_s: i32,
}

/// Follows the last break, and is never due.
const NO_BREAK: Break = Break { earliest_s: 0, latest_s: i32::MAX, duration_s: 0 };

impl<I: Iterator<Item = Break>> Owed<I> {
    /// `first_s` is the earliest start of the first stop.
    #[inline]
    fn new(mut breaks: I, first_s: i32) -> Self {
        let next = breaks.next().unwrap_or(NO_BREAK);
        Self { breaks, next, usable_s: (first_s - next.earliest_s).max(0), first_s, waited_s: 0 }
    }

    /// Delays a stop, reached after `wait_s` of waiting, by the least that the breaks which must precede it take.
    #[inline(always)]
    fn delay(&mut self, mut start_s: i32, wait_s: i32, service_s: i32) -> i32 {
        loop {
            let next = self.next;
            // The sums can only wrap after the last break.
            self.usable_s = self.usable_s.wrapping_add(wait_s.min(start_s - next.earliest_s).max(0));
            if start_s + service_s <= next.latest_s {
                self.waited_s = self.waited_s.wrapping_add(wait_s);
                return start_s;
            }
            std::hint::cold_path();
            start_s = (start_s + (next.duration_s - self.usable_s).max(0)).max(next.earliest_s + next.duration_s);
            start_s = start_s.min(2 * UNREACHABLE_S);
            self.next = self.breaks.next().unwrap_or(NO_BREAK);
            let opens_s = self.next.earliest_s;
            self.usable_s = (self.waited_s + (self.first_s - opens_s).max(0)).min(start_s - opens_s).max(0);
        }
    }
}

impl Route {
    /// No visit added at the end can mend it.
    pub fn is_late_before_its_end(&mut self, model: &Model) -> bool {
        self.sweep(model, None).is_err_and(|broken| broken.stop + 1 < self.stops.len())
    }

    /// Works out `leave_s` and `latest_s` for every stop. From visits that were just `inserted` it goes outward, and
    /// may leave the breaks on its way to the timetable.
    pub(super) fn sweep(&mut self, model: &Model, inserted: Option<&Placement>) -> Result<(), Broken> {
        if model.needs.traffic {
            self.look_up_free_drives(model);
            return self.sweep_both_ways::<true, true>(model);
        }
        let has_fines = self.time_fines(model).is_some();
        if model.needs.several_windows && !has_fines {
            return self.sweep_both_ways::<false, true>(model);
        }
        if has_fines || inserted.is_some() || model.vehicles[self.vehicle].breaks.is_empty() {
            // With fines, only a leg that cannot be driven is too late.
            let too_late_s = if has_fines { UNREACHABLE_S } else { 1 };
            let (first, last) = inserted.map_or((0, self.end()), Placement::stops);
            self.sweep_around(model, first, last);
            if self.stops[self.end()].late_until_s < too_late_s {
                return Ok(());
            } else if self.is_used(model) {
                return Err(Rule::TimeWindow.at(self.stops.partition_point(|stop| stop.late_until_s < too_late_s)));
            }
        }
        self.sweep_both_ways::<false, false>(model)
    }

    /// Without `HOLES`, no stop has several windows.
    #[inline]
    fn sweep_both_ways<const TRAFFIC: bool, const HOLES: bool>(&mut self, model: &Model) -> Result<(), Broken> {
        let breaks = &model.vehicles[self.vehicle].breaks;
        let mut forward = self.sweep_forward::<TRAFFIC, HOLES>(model, breaks);
        // A break may move later drives out of a rush hour, and so cost less than its length. The timetable then
        // decides, except on the search's own insertions, whose new stops have no times.
        if TRAFFIC && forward.is_err() && !breaks.is_empty() && self.stops.is_sorted_by_key(|stop| stop.at_s) {
            forward = self.sweep_forward::<TRAFFIC, HOLES>(model, &[]).or(forward);
        }
        match forward {
            Err(broken) if self.is_used(model) => return Err(broken),
            // It may stay at home, but nothing must fit into it.
            Err(_) => self.stops[0].leave_s = 4 * UNREACHABLE_S,
            Ok(()) => {}
        }
        self.sweep_backward::<TRAFFIC, HOLES>(model);
        Ok(())
    }

    #[inline]
    fn sweep_forward<const TRAFFIC: bool, const HOLES: bool>(
        &mut self,
        model: &Model,
        breaks: &[Break],
    ) -> Result<(), Broken> {
        let has_holes = HOLES && model.needs.several_windows;
        let mut arrival_s = self.stops[0].open_s;
        let mut owed = Owed::new(breaks.iter().copied(), arrival_s);
        for index in 0..self.stops.len() {
            let stop = &mut self.stops[index];
            let in_window = |time_s| if has_holes { model.nodes[stop.node].earliest_from(time_s) } else { time_s };
            let unrested_s = in_window(arrival_s.max(stop.open_s));
            let mut start_s = owed.delay(unrested_s, unrested_s - arrival_s, stop.service_s);
            // A break may make it miss a window, and the next break fit into the wait for another.
            while in_window(start_s) > start_s {
                start_s = owed.delay(in_window(start_s), in_window(start_s) - start_s, stop.service_s);
            }
            if start_s > stop.close_s {
                return Err(if unrested_s > stop.close_s { Rule::TimeWindow } else { Rule::Break }.at(index));
            }
            stop.leave_s = start_s + stop.service_s;
            if TRAFFIC {
                self.stops[index].hop.travel_s = self.drive_from_s(model, index, self.stops[index].leave_s);
            }
            arrival_s = self.stops[index].leave_s + self.stops[index].hop.seconds();
        }
        if TRAFFIC {
            // A vehicle does not set out only to wait at its first stop.
            let just_in_time_s = self.leave_by_s(model, 0, self.stops[1].leave_s - self.stops[1].service_s);
            self.stops[0].hop.travel_s = self.drive_from_s(model, 0, just_in_time_s.min(self.stops[0].close_s));
        }
        Ok(())
    }

    #[inline]
    fn sweep_backward<const TRAFFIC: bool, const HOLES: bool>(&mut self, model: &Model) {
        let mirrored = |own: &Break| Break {
            earliest_s: -own.latest_s - own.duration_s,
            latest_s: -own.earliest_s - own.duration_s,
            duration_s: own.duration_s,
        };
        let mut next_latest_s = self.stops[self.stops.len() - 1].close_s;
        let mut owed = Owed::new(model.vehicles[self.vehicle].breaks.iter().rev().map(mirrored), -next_latest_s);
        for index in (0..self.stops.len()).rev() {
            let hop_s = self.stops[index].hop.seconds();
            let leave_by_s = if TRAFFIC { self.leave_by_s(model, index, next_latest_s) } else { next_latest_s - hop_s };
            let stop = &mut self.stops[index];
            let needed_s = leave_by_s - stop.service_s;
            let mut latest_s = needed_s.min(stop.close_s);
            if HOLES && model.needs.several_windows {
                latest_s = model.nodes[stop.node].latest_until(latest_s);
            }
            // Backwards, a stop starts with its end.
            stop.latest_s =
                -owed.delay(-latest_s - stop.service_s, needed_s - latest_s, stop.service_s) - stop.service_s;
            next_latest_s = stop.latest_s;
        }
    }

    /// [`Self::sweep`] for single windows, where only stops `first` to `last` have changed. It heeds breaks only in a route
    /// with time fines, where they have gaps.
    ///
    /// Lateness is time warp (Nagata, Bräysy and Dullaert, 2010): a late vehicle is put back to the end of the window, so
    /// one delay is paid for once, and what an insertion adds takes constant time to find.
    #[inline]
    pub(super) fn sweep_around(&mut self, model: &Model, first: usize, last: usize) {
        if self.rests.is_empty() || self.time_fines(model).is_none() {
            sweep_with_warp(&mut self.stops, first, last, |_| None)
        } else {
            let (vehicle, rests) = (&model.vehicles[self.vehicle], self.rests.as_slice());
            sweep_with_warp(&mut self.stops, first, last, |next| {
                let has_any = rests.iter().any(|rest| rest.before as usize == next);
                has_any.then(|| Pause::of(vehicle, rests, |_, before| before == next))
            })
        }
    }
}

/// Each way, it ends at the first stop beyond the changed ones whose times stay as they were.
#[inline(never)]
fn sweep_with_warp(stops: &mut [Stop], first: usize, last: usize, pause_before: impl Fn(usize) -> Option<Pause>) {
    let mut next = stops.get(last + 1).map_or((FAR_S, 0), |stop| (stop.latest_s, stop.late_from_s));
    for (index, stop) in stops[..=last].iter_mut().enumerate().rev() {
        let (leave_by_s, missed_s) = Pause::backward(pause_before(index + 1), next.0, stop.hop);
        let needed_s = stop.close_s.min(leave_by_s - stop.service_s);
        let latest_s = needed_s.max(stop.open_s);
        // It can only wrap on a route that is refused for its lateness.
        next = (latest_s, next.1.wrapping_add(missed_s + latest_s - needed_s));
        if (index < first) & (latest_s == stop.latest_s) & (next.1 == stop.late_from_s) {
            break;
        }
        (stop.latest_s, stop.late_from_s) = next;
    }

    let before = stops[..first].last().map(|stop| (stop.leave_s, stop.hop, stop.late_until_s));
    let (mut leave_s, mut hop, mut late_s) = before.unwrap_or((-FAR_S, Hop::default(), 0));
    let end = stops.len() - 1;
    for (stop, index) in stops[first..].iter_mut().zip(first..) {
        let (arrival_s, missed_s) = Pause::forward(pause_before(index), leave_s, hop);
        let start_s = arrival_s.max(stop.open_s);
        let warped_s = start_s.min(stop.close_s);
        late_s = (late_s + missed_s + start_s - warped_s).min(UNREACHABLE_S);
        (leave_s, hop) = (warped_s + stop.service_s, stop.hop);
        if (last < index) & (leave_s == stop.leave_s) & (late_s == stop.late_until_s) && index < end {
            return;
        }
        (stop.leave_s, stop.late_until_s) = (leave_s, late_s);
    }
    stops[end].late_until_s += Pause::forward(pause_before(end + 1), leave_s, hop).1;
}
