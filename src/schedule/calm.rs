//! The price of running against the injected order.

use super::Route;
use crate::model::Model;

/// One price for each injected stop that comes straight after, new stops aside, one that it used to precede.
pub(super) fn price(model: &Model, route: &Route) -> f64 {
    if model.steering.order_change == 0.0 {
        return 0.0;
    }
    let mut previous = 0;
    let orders = route.stops.iter().map(|stop| stop.order).filter(|&order| order > 0);
    let reversals = orders.filter(|&order| order < std::mem::replace(&mut previous, order)).count();
    reversals as f64 * model.steering.order_change
}

/// What it adds to put the stop that was injected at `order` into `gap`.
#[inline]
pub(super) fn surcharge(model: &Model, route: &Route, gap: usize, order: u32) -> f64 {
    if order == 0 {
        return 0.0;
    }
    let (head, tail) = route.stops.split_at(gap + 1);
    let before = head.iter().rev().map(|stop| stop.order).find(|&order| order > 0).unwrap_or(0);
    let after = tail.iter().map(|stop| stop.order).find(|&order| order > 0).unwrap_or(u32::MAX);
    f64::from(i8::from(before > order) + i8::from(order > after) - i8::from(before > after))
        * model.steering.order_change
}
