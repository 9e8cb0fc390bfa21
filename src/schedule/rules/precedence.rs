//! One visit starts at least so long after another, on any vehicle, if both are made.

use super::{Excess, Rule, Tie};
use crate::model::Model;
use crate::schedule::Route;
use crate::schedule::positions::Positions;
use crate::travel::UNREACHABLE_S;

/// Each rule whose two visits have positions, with its index.
pub fn ties(model: &Model, positions: &Positions) -> impl Iterator<Item = (usize, Tie)> {
    model.precedences.iter().enumerate().filter_map(|(index, rule)| {
        let (from, to) = (positions.of(rule.first.0, rule.first.1)?, positions.of(rule.second.0, rule.second.1)?);
        Some((index, Tie { from, to, least_s: rule.offset_s, rule: Rule::Precedence }))
    })
}

/// An excess is about the second visit, which is too early.
pub fn excess(model: &Model, routes: &[&Route], positions: &Positions, found: &mut Vec<Excess>) {
    let stops: Vec<_> =
        routes.iter().flat_map(|&route| (0..route.stops.len()).map(move |stop| (route, stop))).collect();
    for (index, tie) in ties(model, positions) {
        let shortfall_s = tie.shortfall_s(|position| stops[position].0.stops[stops[position].1].at_s);
        let (route, stop) = stops[tie.to];
        Excess::note(found, route, Rule::Precedence.at(stop), index, shortfall_s);
    }
}

pub fn widen(model: &mut Model, index: usize, by_s: i32) {
    model.precedences[index].offset_s -= by_s;
}

/// Makes a rule hold at any times.
pub fn waive(model: &mut Model, index: usize) {
    model.precedences[index].offset_s = -4 * UNREACHABLE_S;
}
