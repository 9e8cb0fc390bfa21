//! Frequency constraints, for which the start and end of each break are times of their own.

use super::network::Network;
use super::{Event, Rest};
use crate::model::{Vehicle, Window};

/// A break that interrupts a drive has a fixed length. One that does not may grow to fill the waiting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stretch {
    #[default]
    Never,
    AfterDriving,
    BeforeDriving,
}

/// Adds two variables, start and end, for each break inside a route whose events are variables `first..`.
pub(super) fn add(
    network: &mut Network,
    vehicle: &Vehicle,
    events: &[Event],
    first: usize,
    rests: &[Rest],
    stretch: Stretch,
) {
    let last = first + events.len() - 1;
    let first_break = network.len();
    let inside = || rests.iter().zip(&vehicle.breaks).filter(|(rest, _)| is_inside(rest, events.len()));
    let mut previous_end = None;
    for (rest, asked) in inside() {
        let next = rest.before as usize;
        let shared_s: i32 =
            rests.iter().filter(|other| other.before == rest.before).map(|other| other.duration_s).sum();
        let (before, after) = (&events[next - 1], &events[next]);
        let travel_s = after.gap_s - before.service_s - after.delay_s - shared_s;
        let start = network.variable(Window::hard(asked.earliest_s, asked.latest_s), 0.0, rest.start_s);
        let end = network.variable(Window::hard(asked.earliest_s, after.window.close_s), 0.0, rest.start_s);
        network.keep_apart(
            first + next - 1,
            start,
            before.service_s + if stretch == Stretch::AfterDriving { travel_s } else { 0 },
        );
        if let Some(previous_end) = previous_end.replace(end) {
            network.keep_apart(previous_end, start, 0);
        }
        network.keep_apart(start, end, rest.duration_s);
        network.keep_apart(
            end,
            first + next,
            after.delay_s + if stretch == Stretch::BeforeDriving { travel_s } else { 0 },
        );
        if stretch == Stretch::Never {
            network.keep_apart(end, start, -rest.duration_s);
        }
    }
    if vehicle.injected.facts == events.len() {
        return;
    }
    for frequency in &vehicle.frequencies {
        let mut rested = first;
        let past = vehicle.injected.past_breaks.iter().filter(|&&(_, duration_s)| duration_s >= frequency.duration_s);
        let past_end_s = past.map(|(start_s, duration_s)| start_s + duration_s).max();
        if let Some(end_s) = past_end_s.filter(|&end_s| end_s > events[0].window.close_s) {
            rested = network.variable(Window::hard(end_s, end_s), 0.0, end_s);
        }
        for (index, _) in inside().enumerate().filter(|(_, (rest, _))| rest.duration_s >= frequency.duration_s) {
            network.keep_apart(first_break + 2 * index, rested, -frequency.interval_s);
            rested = first_break + 2 * index + 1;
        }
        network.keep_apart(last, rested, -frequency.interval_s);
    }
}

/// Reads back the breaks that [`add`] added from variable `first_break` on.
pub(super) fn read(network: &Network, first_break: usize, event_count: usize, rests: &mut [Rest]) {
    let inside = rests.iter_mut().filter(|rest| is_inside(rest, event_count));
    for (rest, times_s) in inside.zip(network.times_s()[first_break..].chunks_exact(2)) {
        (rest.start_s, rest.duration_s) = (times_s[0], times_s[1] - times_s[0]);
    }
}

pub(super) fn is_inside(rest: &Rest, event_count: usize) -> bool {
    (1..event_count).contains(&(rest.before as usize))
}

/// The lengths worth trying for a break: its own, and each longer one that a frequency constraint counts.
pub(super) fn lengths_s<'a>(vehicle: &'a Vehicle, asked_s: i32) -> impl Iterator<Item = i32> + use<'a> {
    let longer =
        vehicle.frequencies.iter().map(|frequency| frequency.duration_s).filter(move |&length_s| length_s > asked_s);
    [asked_s].into_iter().chain(longer)
}
