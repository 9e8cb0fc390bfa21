//! A constant-time guess at what new stops do to a route's waiting and lateness.
//!
//! Each stop gets the range of times in which it costs no more than it does now, with the breaks where they are.
//! Within those ranges the guess is exact. Beyond them, it prices the overrun at the rate of the stop in the way.

use super::Route;
use crate::model::{Model, Vehicle, Window};

/// Overrunning a hard bound may be mended by moving a break or changing window: dear, yet worth a look.
const DOUBT_IN_DRIVING_PRICES: f64 = 2.0;

/// Time counts as spare if overrunning by it costs less than this share of the route's cost for each stop.
const AFFORDABLE_SHARE: f64 = 0.3;

/// One gap of a route.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slack {
    /// The stop before can be left in this range with no more waiting or cost before it.
    leave_s: (i32, i32),
    /// The stop after can start in this range with no more waiting or cost after it.
    arrive_s: (i32, i32),
    /// The breaks in the gap.
    rest_s: i32,
    /// The waiting that cannot be moved out of the gap.
    pub wait_s: i32,
    /// The price of each second by which the two sides are pushed further apart than their ranges allow.
    squeeze_per_s: f32,
    /// The price of holding up the stop after; only used while measuring.
    delay_per_s: f32,
}

pub(super) fn measure(model: &Model, route: &mut Route) {
    let vehicle = &model.vehicles[route.vehicle];
    let doubt_per_s = (DOUBT_IN_DRIVING_PRICES * model.steering.driving_per_s) as f32;
    let is_used = route.is_used(model);
    let Route { stops, slack, rests, .. } = route;
    // One more than there are gaps. Until the sweeps below, entry `i` holds the range and rates of stop `i`.
    slack.clear();
    slack.extend(stops.iter().map(|stop| {
        let node = &model.nodes[stop.node];
        let window = if is_used { node.window_at(stop.at_s) } else { &node.window };
        let (open_s, close_s) = (window.open_s.max(stop.open_s), window.close_s);
        let at_s = if is_used { stop.at_s } else { open_s.max(window.early_s).min(close_s) };
        let (from_s, until_s) = (open_s.max(window.early_s).min(at_s), close_s.min(window.late_s).max(at_s));
        Slack {
            arrive_s: (from_s, until_s),
            squeeze_per_s: pick(from_s > open_s, window.early_per_s as f32, f32::INFINITY),
            delay_per_s: pick(until_s < close_s, window.late_per_s as f32, f32::INFINITY),
            ..Slack::default()
        }
    }));
    let last = stops.len() - 1;
    for (rest, asked) in rests.iter().zip(&vehicle.breaks).filter(|_| is_used) {
        let next = rest.before as usize;
        if let Some(before) = next.checked_sub(1) {
            let until_s = (asked.latest_s - stops[before].service_s - slack[before].rest_s).max(stops[before].at_s);
            if until_s < slack[before].arrive_s.1 {
                (slack[before].arrive_s.1, slack[before].delay_per_s) = (until_s, doubt_per_s);
            }
            slack[before].rest_s += if next <= last { rest.duration_s } else { 0 };
        }
        if next <= last && asked.earliest_s + rest.duration_s > slack[next].arrive_s.0 {
            (slack[next].arrive_s.0, slack[next].squeeze_per_s) = (asked.earliest_s + rest.duration_s, doubt_per_s);
        }
    }
    let (mut earliest_s, mut laziest_s, mut rate) = (i32::MIN, i32::MAX, 0.0);
    for (own, stop) in slack.iter_mut().zip(stops.iter()) {
        let (from_s, until_s) = own.arrive_s;
        rate = binding_rate([from_s, earliest_s], own.squeeze_per_s, rate);
        own.leave_s = (earliest_s.max(from_s) + stop.service_s, laziest_s.min(until_s).max(from_s) + stop.service_s);
        own.squeeze_per_s = rate;
        let gap_s = stop.hop.seconds() + own.rest_s;
        (earliest_s, laziest_s) = (own.leave_s.0 + gap_s, own.leave_s.1 + gap_s);
    }
    let affordable = (AFFORDABLE_SHARE * route.cost / last as f64) as f32;
    let mut spare_s = 0f32;
    let (mut next_s, mut rate) = (slack[last].arrive_s, slack[last].delay_per_s);
    for (own, stop) in slack[..last].iter_mut().zip(stops.iter()).rev() {
        let (from_s, until_s) = std::mem::replace(&mut own.arrive_s, next_s);
        let gap_s = stop.hop.seconds() + own.rest_s;
        own.wait_s = if is_used { (next_s.0 - own.leave_s.1 - gap_s).max(0) } else { 0 };
        // The comparisons are spelled out, since `min` and `max` take several instructions to allow for NaN.
        let cheaper = if own.squeeze_per_s < rate { own.squeeze_per_s } else { rate };
        own.squeeze_per_s = pick(cheaper < f32::INFINITY, cheaper, doubt_per_s);
        let own_spare_s = (next_s.1 - own.leave_s.0 - gap_s) as f32 + affordable / own.squeeze_per_s;
        spare_s = if own_spare_s > spare_s { own_spare_s } else { spare_s };
        let (eager_s, latest_s) = (next_s.0 - gap_s - stop.service_s, next_s.1 - gap_s - stop.service_s);
        rate = binding_rate([-until_s, -latest_s], own.delay_per_s, rate);
        next_s = (eager_s.max(from_s).min(until_s), latest_s.min(until_s));
    }
    route.cheap_spare_s = spare_s as i32;
}

/// The rate of the later of two bounds; in a tie, of both.
#[inline(always)]
fn binding_rate([own_s, passed_on_s]: [i32; 2], own: f32, passed_on: f32) -> f32 {
    pick(own_s >= passed_on_s, own, 0.0) + pick(own_s <= passed_on_s, passed_on, 0.0)
}

/// A choice that is hard to predict. Between floats, the compiler would make it a branch.
#[inline(always)]
fn pick(holds: bool, yes: f32, no: f32) -> f32 {
    f32::from_bits(std::hint::select_unpredictable(holds, yes.to_bits(), no.to_bits()))
}

/// A new stop, `approach_s` after the one before it is left.
#[derive(Clone, Copy)]
pub(super) struct NewStop<'a> {
    pub approach_s: i32,
    pub window: &'a Window,
    pub service_s: i32,
}

impl Slack {
    /// The part of a guess, hourly cost included, that does not depend on the new stops' windows.
    #[inline(always)]
    pub fn least(&self, vehicle: &Vehicle, busy_s: i32, added_s: i32) -> f64 {
        let overrun_s = (self.leave_s.0 + busy_s + self.rest_s - self.arrive_s.1).max(0);
        vehicle.per_s * f64::from(added_s - self.wait_s) + f64::from(self.squeeze_per_s) * f64::from(overrun_s)
    }

    /// The added waiting and the soft window costs when `stops` go into the gap, with `onward_s` to the next stop.
    #[inline]
    pub fn guess(&self, vehicle: &Vehicle, stops: &[NewStop], onward_s: i32) -> (i32, f64) {
        let resting_last = self.guess_with_rest(vehicle, stops, onward_s, 0);
        if self.rest_s == 0 {
            return resting_last;
        }
        let resting_first = self.guess_with_rest(vehicle, stops, onward_s, self.rest_s);
        let cost = |(wait_s, soft): (i32, f64)| vehicle.per_s * f64::from(wait_s) + soft;
        if cost(resting_first) < cost(resting_last) { resting_first } else { resting_last }
    }

    #[inline]
    fn guess_with_rest(&self, vehicle: &Vehicle, stops: &[NewStop], onward_s: i32, first_s: i32) -> (i32, f64) {
        let (mut earliest_s, mut laziest_s) = (self.leave_s.0 + first_s, self.leave_s.1 + first_s);
        let (mut wait_s, mut soft) = (-self.wait_s, 0.0);
        // How much of the last new stop's start is owed to its soft start, and the price of giving that up.
        let mut give = (0, 0.0);
        for &NewStop { approach_s, window, service_s } in stops {
            let possible_s = (earliest_s + approach_s).max(window.open_s);
            let at_s = possible_s.max(window.early_s.min(window.close_s));
            let lazy_s = laziest_s + approach_s;
            let hard_wait_s = (window.open_s - lazy_s).max(0);
            let soft_wait_s = (at_s - lazy_s).max(0) - hard_wait_s;
            wait_s += hard_wait_s;
            soft += window.late_cost(at_s) + f64::from(soft_wait_s) * window.early_per_s.min(vehicle.per_s);
            give = (at_s - possible_s, window.early_per_s);
            earliest_s = at_s + service_s;
            laziest_s = lazy_s.min(window.late_s.min(window.close_s)).max(at_s) + service_s;
        }
        let onward_s = onward_s + self.rest_s - first_s;
        let overrun_s = (earliest_s + onward_s - self.arrive_s.1).max(0);
        let (given_s, squeeze_per_s) = (overrun_s.min(give.0), f64::from(self.squeeze_per_s));
        soft += f64::from(given_s) * give.1.min(squeeze_per_s) + f64::from(overrun_s - given_s) * squeeze_per_s;
        (wait_s + (self.arrive_s.0 - laziest_s - onward_s).max(0), soft)
    }
}
