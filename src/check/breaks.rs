//! Breaks and their frequency.

use std::ops::Range;

use super::route::CheckedRoute;
use super::{Faults, clock, length_s, when_s};
use crate::api::pb;
use crate::api::time::seconds;

/// A route's breaks in seconds, as listed. A valid request allows a vehicle few.
pub struct Breaks(Vec<Range<i64>>);

impl Breaks {
    pub fn of(route: &pb::ShipmentRoute) -> Self {
        let span = |pause: &pb::shipment_route::Break| {
            let start_s = when_s(pause.start_time);
            start_s..start_s + length_s(pause.duration)
        };
        Self(route.breaks.iter().map(span).collect())
    }

    pub fn within(&self, from_s: i64, to_s: i64) -> impl Iterator<Item = &Range<i64>> + Clone {
        self.0.iter().filter(move |pause| from_s <= pause.start && pause.end <= to_s)
    }
}

pub fn check(faults: &mut Faults, route: &CheckedRoute, Breaks(breaks): &Breaks) {
    let no_rule = pb::BreakRule::default();
    let rule = route.vehicle.break_rule.as_ref().unwrap_or(&no_rule);
    let (taken, asked) = (breaks.len(), rule.break_requests.len());
    faults.require(taken == asked, format_args!("there are {taken} breaks for {asked} break requests"));
    let past_s = route.stops.iter().filter(|stop| stop.is_fact).map(|stop| stop.time_s).max().unwrap_or(i64::MIN);
    for (index, (pause, asked)) in breaks.iter().zip(&rule.break_requests).enumerate() {
        if pause.end <= past_s {
            continue;
        }
        let in_window = (when_s(asked.earliest_start_time)..=when_s(asked.latest_start_time)).contains(&pause.start);
        faults.require(in_window, format_args!("break {index} at {} is outside its window", clock(pause.start)));
        let (length_s, least_s) = (pause.end - pause.start, seconds(asked.min_duration));
        faults.require(length_s >= least_s, format_args!("break {index} lasts {length_s} s, but needs {least_s} s"));
        let in_turn = index == 0 || breaks[index - 1].end <= pause.start;
        faults.require(in_turn, format_args!("break {index} starts before the one before it ends"));
        for stop in route.stops.iter().filter(|stop| stop.time_s < pause.end && pause.start < stop.leaves_s()) {
            faults.add(format_args!("break {index} overlaps {stop}"));
        }
    }
    let (start_s, end_s) = route.span_s();
    for frequency in &rule.frequency_constraints {
        let (least_s, most_s) = (seconds(frequency.min_break_duration), seconds(frequency.max_inter_break_duration));
        let mut rested_s = start_s;
        for pause in breaks.iter().filter(|pause| pause.end - pause.start >= least_s).chain([&(end_s..end_s)]) {
            let worked_s = pause.start.min(end_s) - rested_s;
            faults.require(
                worked_s <= most_s || pause.start <= past_s,
                format_args!(
                    "{worked_s} s pass from {} without a break of {least_s} s; the limit is {most_s} s",
                    clock(rested_s)
                ),
            );
            rested_s = rested_s.max(pause.end);
        }
    }
}
