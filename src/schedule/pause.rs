//! Breaks on a leg, as a longer drive between tighter windows. Lateness for them is time warp, as in the sweeps.

use super::TimedBreak;
use crate::model::{Hop, Vehicle};
use crate::travel::UNREACHABLE_S;

/// Further from any time of the day than a drive can be long.
pub(super) const FAR_S: i32 = 8 * UNREACHABLE_S;

/// The breaks of one leg, taken together.
#[derive(Clone, Copy)]
pub(super) struct Pause {
    /// The stop before them must be left by then.
    leave_by_s: i32,
    duration_s: i32,
    /// They are not over before then.
    over_s: i32,
}

impl Pause {
    /// `is_taken` is given each break's index, and the stop that it comes before.
    #[inline(always)]
    pub fn of(vehicle: &Vehicle, rests: &[TimedBreak], is_taken: impl Fn(usize, usize) -> bool) -> Self {
        let mut all = Self { leave_by_s: FAR_S, duration_s: 0, over_s: -FAR_S };
        for (index, (rest, asked)) in rests.iter().zip(&vehicle.breaks).enumerate() {
            if is_taken(index, rest.before as usize) {
                all.leave_by_s = all.leave_by_s.min(asked.latest_s - all.duration_s);
                all.duration_s += asked.duration_s;
                all.over_s = all.over_s.max(asked.earliest_s) + asked.duration_s;
            }
        }
        all
    }

    #[inline(always)]
    pub fn duration_s(pause: Option<Self>) -> i32 {
        pause.map_or(0, |pause| pause.duration_s)
    }

    /// The arrival after leaving at `leave_s`, and how late that is for the breaks.
    #[inline(always)]
    pub fn forward(pause: Option<Self>, leave_s: i32, hop: Hop) -> (i32, i32) {
        let Some(pause) = pause else { return (leave_s + hop.seconds(), 0) };
        let warped_s = leave_s.min(pause.leave_by_s);
        ((warped_s + pause.duration_s + hop.travel_s).max(pause.over_s) + hop.delay_s, leave_s - warped_s)
    }

    /// When to leave in order to arrive by `latest_s`, and by how much the breaks miss that however early they are.
    #[inline(always)]
    pub fn backward(pause: Option<Self>, latest_s: i32, hop: Hop) -> (i32, i32) {
        let Some(pause) = pause else { return (latest_s - hop.seconds(), 0) };
        let warped_s = latest_s.max(pause.over_s + hop.delay_s);
        ((warped_s - hop.seconds() - pause.duration_s).min(pause.leave_by_s), warped_s - latest_s)
    }
}
