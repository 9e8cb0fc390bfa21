//! The order of one route's stops that exceeds its rules least, as far as moving single visits and breaks finds it.

use crate::model::{Model, NodeId};
use crate::schedule::{Excess, Placement, Pricer, Route, windows};

/// How many stops may be timed in the search for one route's order. It takes a few milliseconds.
const MOST_TIMED_STOPS: usize = 200_000;

/// How many times its usual weight an excess of a route has.
type Weights<'a> = &'a dyn Fn(&Route, &Excess) -> i64;

fn weigh(route: &Route, found: impl Iterator<Item = Excess>, weights: Weights) -> i128 {
    found.map(|excess| i128::from(excess.weight_s()) * i128::from(weights(route, &excess))).sum()
}

/// Times a route, and gives the weight of all that it exceeds, then its effort. Less is better.
fn judge(model: &Model, pricer: &mut Pricer, route: &mut Route, weights: Weights) -> (i128, i64) {
    if pricer.check_pairing(model, route).is_err() {
        return (i128::MAX, 0);
    }
    route.time_forward(model);
    let mut found = Vec::new();
    pricer.excess(model, route, &mut found);
    pricer.excess_together(model, &[route], &mut found);
    let weight = weigh(route, found.into_iter(), weights);
    (weight, route.stops.iter().map(|stop| i64::from(stop.hop.travel_s)).sum::<i64>() + i64::from(route.span_s().1))
}

/// Puts one of these alternatives where it does least harm. A delivery's pickup is in the route already.
/// Places that would weigh more than `most_weight` may be passed over; if all are, the route is of no use.
pub fn place_with_least_excess(
    model: &Model,
    pricer: &mut Pricer,
    route: &mut Route,
    alternatives: impl Iterator<Item = NodeId>,
    weights: Weights,
    mut most_weight: i128,
) -> i128 {
    let (mut trial, mut best) = (Route::default(), Route::default());
    let mut least = None;
    for node in alternatives {
        for gap in (model.vehicles[route.vehicle].injected.held..route.end()).rev() {
            trial.copy_stops_from(route);
            trial.insert(model, &Placement::single(route.vehicle, node, gap as u32, 0.0));
            if weigh(&trial, windows::least_excess(model, &trial), weights) > most_weight {
                continue;
            }
            let score = judge(model, pricer, &mut trial, weights);
            if least.is_none_or(|least| score < least) {
                (least, most_weight) = (Some(score), most_weight.min(score.0));
                std::mem::swap(&mut trial, &mut best);
            }
        }
    }
    *route = best;
    least.map_or(i128::MAX, |(weight, _)| weight)
}

/// Moves breaks, and these visits, one at a time while that lessens the excess. It leaves the route timed forward.
pub fn lessen_excess(model: &Model, pricer: &mut Pricer, route: &mut Route, movable: &[NodeId], weights: Weights) {
    let mut least = judge(model, pricer, route, weights).0;
    let (breaks, gaps) = (route.rests.len(), route.stops.len() - model.vehicles[route.vehicle].injected.held);
    let tries = breaks + MOST_TIMED_STOPS / (gaps * route.stops.len());
    let (mut trial, mut untried) = (Route::default(), breaks + movable.len());
    for step in (0..breaks + movable.len()).cycle().take(tries) {
        if least == 0 || untried == 0 {
            break;
        }
        trial.copy_stops_from(route);
        let weight = match step.checked_sub(breaks).map(|index| movable[index]) {
            Some(node) => {
                trial.remove(model, |other| other == node);
                place_with_least_excess(model, pricer, &mut trial, [node].into_iter(), weights, least - 1)
            }
            None => place_break(model, pricer, &mut trial, step, weights),
        };
        untried -= 1;
        if weight < least {
            (least, untried) = (weight, breaks + movable.len());
            std::mem::swap(route, &mut trial);
        }
    }
}

/// Puts a break into the gap where it does least harm. It pushes the other breaks along, which keep their order.
fn place_break(model: &Model, pricer: &mut Pricer, route: &mut Route, index: usize, weights: Weights) -> i128 {
    let (given, gaps) = (route.rests.clone(), model.vehicles[route.vehicle].injected.facts..=route.stops.len());
    let mut try_gap = |&gap: &usize| {
        for (other, (taken, given)) in route.rests.iter_mut().zip(&given).enumerate() {
            let earliest = if other >= index { gap as u32 } else { 0 };
            taken.before = given.before.clamp(earliest, if other <= index { gap as u32 } else { u32::MAX });
        }
        judge(model, pricer, route, weights)
    };
    gaps.min_by_key(&mut try_gap).map_or(i128::MAX, |best| try_gap(&best).0)
}
