//! Transitions: their travel, their parts, and the attributes that apply to them.

use std::collections::HashMap;

use super::breaks::Breaks;
use super::costs::Key;
use super::route::{CheckedRoute, Tally};
use super::stops::CheckedStop;
use super::{Case, Faults, clock, length_s, when_s};
use crate::api::pb;
use crate::api::pb::TransitionAttributes;
use crate::api::pb::shipment_route::Transition;
use crate::api::time::seconds;
use crate::travel::Travel;

/// Transition attributes, filed under a tag that a leg must have for them to apply.
#[derive(Default)]
pub struct Attributes<'a> {
    by_source: HashMap<&'a str, Vec<&'a TransitionAttributes>>,
    by_destination: HashMap<&'a str, Vec<&'a TransitionAttributes>>,
    by_exclusion_only: Vec<&'a TransitionAttributes>,
}

impl<'a> Attributes<'a> {
    pub fn new(rules: &'a [TransitionAttributes]) -> Self {
        let mut all = Self::default();
        for rule in rules {
            match (rule.src_tag.as_str(), rule.dst_tag.as_str()) {
                ("", "") => all.by_exclusion_only.push(rule),
                ("", tag) => all.by_destination.entry(tag).or_default().push(rule),
                (tag, _) => all.by_source.entry(tag).or_default().push(rule),
            }
        }
        all
    }

    fn between(&self, from: &[String], to: &[String]) -> impl Iterator<Item = &'a TransitionAttributes> {
        let matches = |tags: &[String], tag: &String, excluded| {
            if tag.is_empty() { !tags.contains(excluded) } else { tags.contains(tag) }
        };
        let leaving = from.iter().filter_map(|tag| self.by_source.get(tag.as_str()));
        let reaching = to.iter().filter_map(|tag| self.by_destination.get(tag.as_str()));
        leaving.chain(reaching).flatten().chain(&self.by_exclusion_only).copied().filter(move |rule| {
            matches(from, &rule.src_tag, &rule.excluded_src_tag) && matches(to, &rule.dst_tag, &rule.excluded_dst_tag)
        })
    }
}

/// A drive as the request defines it, and how far a right answer may be from that.
pub struct Drive {
    pub seconds: i64,
    pub slack_s: i64,
    meters: f64,
    slack_m: f64,
}

/// `None` without a map.
pub fn drive(case: &Case, vehicle: &pb::Vehicle, from: &CheckedStop, to: &CheckedStop) -> Option<Drive> {
    let travel = case.travel?;
    let leg = travel.leg(vehicle, from.departure, to.arrival);
    let (mut slack_s, mut slack_m) = (0, 1e-6);
    // Planners differ on the Earth's radius and on rounding.
    if matches!(travel, Travel::Straight(_)) {
        slack_s = (0.005 * f64::from(leg.seconds) + vehicle.travel_duration_multiple.unwrap_or(1.0).max(1.0)) as i64;
        slack_m = 0.005 * leg.meters + 1.0;
    }
    Some(Drive { seconds: leg.seconds.into(), slack_s, meters: leg.meters, slack_m })
}

pub fn check(faults: &mut Faults, case: &Case, route: &CheckedRoute, breaks: &Breaks, tally: &mut Tally) {
    for (leg, [from, to]) in route.legs.iter().zip(route.stops.array_windows()) {
        let parts_s = [leg.travel_duration, leg.wait_duration, leg.break_duration, leg.delay_duration].map(length_s);
        let [travel_s, wait_s, break_s, delay_s] = parts_s;
        tally.totals.travel_s += travel_s;
        tally.totals.wait_s += wait_s;
        tally.totals.break_s += break_s;
        tally.totals.delay_s += delay_s;
        tally.totals.meters += leg.travel_distance_meters;
        let mut due_delay_s = 0;
        for rule in case.attributes.between(from.departure.tags, to.arrival.tags) {
            due_delay_s += seconds(rule.delay);
            tally.costs.add(Key::Transition, price(rule, leg.travel_distance_meters));
        }
        let (name, starts_s, gap_s) =
            (format_args!("the transition to {to}"), when_s(leg.start_time), to.time_s - from.leaves_s());
        let (starts, leaves) = (clock(starts_s), clock(from.leaves_s()));
        faults.require(
            starts_s == from.leaves_s(),
            format_args!("{name} starts at {starts}, but {from} ends at {leaves}"),
        );
        faults.equal(format_args!("totalDuration of {name}"), length_s(leg.total_duration), gap_s);
        if route.is_jammed {
            continue;
        }
        let sum_s: i64 = parts_s.iter().sum();
        faults.require(sum_s == gap_s, format_args!("{name} has {gap_s} s, but its parts take {sum_s} s"));
        let is_sound = parts_s.iter().all(|&part_s| part_s >= 0) && leg.travel_distance_meters >= 0.0;
        faults.require(is_sound, format_args!("{name} has a negative duration or distance"));
        if to.is_fact {
            continue;
        }
        faults.equal(format_args!("delayDuration of {name}"), delay_s, due_delay_s);
        let inside = breaks.within(from.leaves_s(), to.time_s);
        let rest_s = inside.clone().map(|pause| pause.end - pause.start).sum();
        faults.equal(format_args!("breakDuration of {name}"), break_s, rest_s);
        let is_clear = inside.clone().all(|pause| pause.end <= to.time_s - due_delay_s);
        faults.require(is_clear, format_args!("a break cuts into the delay before {to}"));
        if !case.request.consider_road_traffic
            && let Some(drive) = drive(case, route.vehicle, from, to)
        {
            compare(faults, leg, &drive, to);
        }
    }
}

fn compare(faults: &mut Faults, leg: &Transition, drive: &Drive, to: &CheckedStop) {
    let (travel_s, meters) = (length_s(leg.travel_duration), leg.travel_distance_meters);
    let is_right = (travel_s - drive.seconds).abs() <= drive.slack_s;
    faults.require(
        is_right,
        format_args!("the drive to {to} is reported as {travel_s} s, but takes {} s", drive.seconds),
    );
    let is_right = (meters - drive.meters).abs() <= drive.slack_m;
    faults.require(is_right, format_args!("the drive to {to} is reported as {meters} m, but is {} m", drive.meters));
}

fn price(rule: &TransitionAttributes, meters: f64) -> f64 {
    let limit = rule.distance_limit.unwrap_or_default();
    let below = meters.min(limit.soft_max_meters() as f64);
    let by_distance = meters * rule.cost_per_kilometer
        + below * limit.cost_per_kilometer_below_soft_max()
        + (meters - below) * limit.cost_per_kilometer_above_soft_max();
    rule.cost + by_distance / 1000.0
}
