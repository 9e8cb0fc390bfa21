//! Frequency constraints, for which the start and end of each break are times of their own.

use super::network::Network;
use super::{TimePoint, TimedBreak};
use crate::model::{Vehicle, Window};

/// Adds two variables, start and end, for each break inside a route whose `points`, as given, are variables
/// `first..`. `rests` may be only the first so many breaks.
///
/// Without `driven_s` a break has just its length. With it, a break may grow into the waiting around it. No bound
/// on a difference then says that its drive still fits, so the range of how much is driven before each break is
/// narrowed until it does.
pub(super) fn add(
    network: &mut Network,
    vehicle: &Vehicle,
    points: &[TimePoint],
    first: usize,
    rests: &[TimedBreak],
    driven_s: Option<&[(i32, i32)]>,
) {
    let last = first + points.len() - 1;
    let first_break = network.len();
    let inside = || rests.iter().zip(0..).filter(|(rest, _)| is_inside(rest, points.len()));
    // The last break's gap, the variable of its end, and the most that can have been driven before it.
    let mut previous = None;
    for (rest, index) in inside() {
        let (next, asked) = (rest.before as usize, &vehicle.breaks[index]);
        let (before, after) = (&points[next - 1], &points[next]);
        let travel_s = after.travel_s(before);
        let (least_s, most_s) =
            driven_s.map_or((0, travel_s), |driven_s| (driven_s[index].0, driven_s[index].1.min(travel_s)));
        let start = network.variable(Window::hard(asked.earliest_s, asked.latest_s), 0.0, asked.earliest_s);
        let end = network.variable(Window::hard(asked.earliest_s, after.window.close_s), 0.0, asked.earliest_s);
        network.keep_apart(first + next - 1, start, before.service_s + least_s);
        if let Some((_, previous_end, earlier_s)) =
            previous.replace((next, end, most_s)).filter(|&(gap, ..)| gap == next)
        {
            network.keep_apart(previous_end, start, (least_s - earlier_s).max(0));
        }
        network.keep_apart(start, end, rest.duration_s);
        network.keep_apart(end, first + next, travel_s - most_s + after.delay_s);
        if driven_s.is_none() {
            network.keep_apart(end, start, -rest.duration_s);
        }
    }
    if vehicle.injected.facts == points.len() {
        return;
    }
    for frequency in &vehicle.frequencies {
        let mut rested = first;
        if let Some(end_s) = vehicle.injected.rested_s(frequency).filter(|&end_s| end_s > points[0].window.close_s) {
            rested = network.variable(Window::hard(end_s, end_s), 0.0, end_s);
        }
        for (index, _) in inside().enumerate().filter(|(_, (rest, _))| rest.duration_s >= frequency.duration_s) {
            network.keep_apart(first_break + 2 * index, rested, -frequency.interval_s);
            rested = first_break + 2 * index + 1;
        }
        if rests.len() == vehicle.breaks.len() {
            network.keep_apart(last, rested, -frequency.interval_s);
        }
    }
}

/// In the first gap whose breaks leave too little time for its drive: the break of which it is least settled
/// where in the drive it falls, and the length of the drive.
pub(super) fn overstretched(
    points: &[TimePoint],
    times_s: &[i32],
    rests: &[TimedBreak],
    driven_s: &[(i32, i32)],
) -> Option<(usize, i32)> {
    let sharing = |next: usize| (0..rests.len()).filter(move |&index| rests[index].before as usize == next);
    let mut gaps = rests.iter().filter(|rest| is_inside(rest, points.len())).map(|rest| rest.before as usize);
    let next = gaps.find(|&next| {
        let resting_s: i32 = sharing(next).map(|index| rests[index].duration_s).sum();
        times_s[next] - times_s[next - 1] < points[next].gap_s + resting_s
    })?;
    let travel_s = points[next].travel_s(&points[next - 1]);
    sharing(next)
        .max_by_key(|&index| driven_s[index].1.min(travel_s) - driven_s[index].0)
        .map(|index| (index, travel_s))
}

/// Reads back the breaks that [`add`] added from variable `first_break` on.
pub(super) fn read(network: &Network, first_break: usize, point_count: usize, rests: &mut [TimedBreak]) {
    let inside = rests.iter_mut().filter(|rest| is_inside(rest, point_count));
    for (rest, times_s) in inside.zip(network.times_s()[first_break..].chunks_exact(2)) {
        (rest.start_s, rest.duration_s) = (times_s[0], times_s[1] - times_s[0]);
    }
}

pub(super) fn is_inside(rest: &TimedBreak, point_count: usize) -> bool {
    (1..point_count).contains(&(rest.before as usize))
}

/// The lengths worth trying for a break: its own, and each longer one that a frequency constraint counts.
pub(super) fn lengths_s<'a>(vehicle: &'a Vehicle, asked_s: i32) -> impl Iterator<Item = i32> + use<'a> {
    let longer =
        vehicle.frequencies.iter().map(|frequency| frequency.duration_s).filter(move |&length_s| length_s > asked_s);
    [asked_s].into_iter().chain(longer)
}
