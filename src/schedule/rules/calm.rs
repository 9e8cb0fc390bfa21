//! The price of changing the injected plan: its order, and the times that customers have been told.

use crate::model::Model;
use crate::schedule::{Care, Route, Stop};

/// For a route whose times are known. One that is half taken apart has moved visits that will move back, so a quick price
/// leaves times out.
#[inline]
pub fn price(model: &Model, route: &Route, care: Care) -> f64 {
    match care {
        _ if !model.needs.calm => 0.0,
        Care::Quick => order_price(model, route),
        _ => order_price(model, route) + eta_price(model, route),
    }
}

/// One price for each injected stop that comes straight after, new stops aside, one that it used to precede.
fn order_price(model: &Model, route: &Route) -> f64 {
    let mut previous = 0;
    let orders = route.stops.iter().map(|stop| stop.order).filter(|&order| order > 0);
    let reversals = orders.filter(|&order| order < std::mem::replace(&mut previous, order)).count();
    reversals as f64 * model.steering.order_change
}

/// What it adds to put the stop that was injected at `order` into `gap`.
#[inline]
pub fn surcharge(model: &Model, route: &Route, gap: usize, order: u32) -> f64 {
    if order == 0 {
        return 0.0;
    }
    let (head, tail) = route.stops.split_at(gap + 1);
    let before = head.iter().rev().map(|stop| stop.order).find(|&order| order > 0).unwrap_or(0);
    let after = tail.iter().map(|stop| stop.order).find(|&order| order > 0).unwrap_or(u32::MAX);
    f64::from(i8::from(before > order) + i8::from(order > after) - i8::from(before > after))
        * model.steering.order_change
}

/// The price of every second by which a visit has moved, either way.
pub fn eta_price(model: &Model, route: &Route) -> f64 {
    let moved_s = |stop: &Stop| Some(f64::from((eta_s(model, route, stop) - model.nodes[stop.node].eta_s?).abs()));
    route.visits().iter().filter_map(moved_s).sum::<f64>() * model.steering.eta_per_s
}

/// When a stop of a priced route starts: as early as it can, in the shortest day of its vehicle if that counts.
#[inline]
pub fn eta_s(model: &Model, route: &Route, stop: &Stop) -> i32 {
    if model.needs.timetable && route.time_fines(model).is_none() {
        return stop.at_s;
    }
    let (vehicle, end, earliest_s) =
        (&model.vehicles[route.vehicle], &route.stops[route.end()], stop.leave_s - stop.service_s);
    let is_shortest = vehicle.per_s > 0.0 || vehicle.duration_limit.is_set();
    if is_shortest && model.needs.timetable { earliest_s.max(end.leave_s - end.at_s + stop.at_s) } else { earliest_s }
}
