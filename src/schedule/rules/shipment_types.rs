//! Shipment types that must not, or must, travel together.

use super::{Broken, Excess, Rule};
use crate::model::{JobId, Model, Moment, NodeId, NodeKind};
use crate::schedule::Route;
use crate::schedule::positions::Positions;

/// A typed shipment is on board from stop `on` to stop `off`.
#[derive(Clone, Copy)]
pub struct Span {
    kind: u32,
    on: usize,
    off: usize,
    /// One of its visits.
    stop: usize,
}

/// `spans` is scratch space.
pub fn check(model: &Model, route: &Route, positions: &Positions, spans: &mut Vec<Span>) -> Result<(), Broken> {
    if model.types.is_empty() {
        return Ok(());
    }
    list_spans(model, route, positions, spans);
    first_breach(model, spans).map_or(Ok(()), |(broken, _)| Err(broken))
}

/// The shipments that must lose their types for the others to keep every rule.
pub fn excess(model: &Model, route: &Route, positions: &Positions, found: &mut Vec<Excess>) {
    if model.types.is_empty() {
        return;
    }
    let mut spans = Vec::new();
    list_spans(model, route, positions, &mut spans);
    while let Some((broken, culprit)) = first_breach(model, &spans) {
        let last_visit = if culprit.off < route.end() { culprit.off } else { culprit.stop };
        Excess::note(found, route, broken.rule.at(last_visit), 0, 1);
        spans.retain(|span| span.stop != culprit.stop);
    }
}

pub fn widen(model: &mut Model, node: NodeId) {
    model.types.waive(model.nodes[node].job);
}

/// Whether the type of one shipment requires that of another.
pub fn requires(model: &Model, dependent: JobId, other: JobId) -> bool {
    model.types.of(dependent).zip(model.types.of(other)).is_some_and(|(dependent, other)| {
        model
            .types
            .requirements
            .iter()
            .any(|rule| rule.dependent.contains(&dependent) && rule.alternatives.contains(&other))
    })
}

/// In the order in which they come on board.
fn list_spans(model: &Model, route: &Route, positions: &Positions, spans: &mut Vec<Span>) {
    spans.clear();
    for (stop, index) in route.visits().iter().zip(1..) {
        let node = &model.nodes[stop.node];
        let Some(kind) = model.types.of(node.job).filter(|_| !(node.paired && node.kind == NodeKind::Delivery)) else {
            continue;
        };
        let without_delivery =
            if node.paired { model.vehicles[route.vehicle].injected.held + 1 } else { route.stops.len() };
        let off = positions.of(node.job, NodeKind::Delivery).unwrap_or(without_delivery);
        spans.push(Span { kind, on: if node.kind == NodeKind::Pickup { index } else { 0 }, off, stop: index });
    }
    spans.sort_unstable_by_key(|span| span.on);
}

/// Also gives the shipment at fault: of two that clash, the one that leaves first.
fn first_breach(model: &Model, spans: &[Span]) -> Option<(Broken, Span)> {
    for rule in &model.types.incompatibilities {
        // Up to the first clash, all that is on board at one time is of one type.
        let mut on_board: Option<Span> = None;
        for &span in spans.iter().filter(|span| rule.types.contains(&span.kind)) {
            on_board = Some(match on_board {
                Some(other) if other.kind == span.kind => {
                    if other.off > span.off {
                        other
                    } else {
                        span
                    }
                }
                Some(other) if span.on < other.off || !rule.may_take_turns => {
                    let culprit = if other.off < span.off { other } else { span };
                    return Some((Rule::Incompatibility.at(span.stop.max(other.stop)), culprit));
                }
                _ => span,
            });
        }
    }
    for rule in &model.types.requirements {
        for span in spans.iter().filter(|span| rule.dependent.contains(&span.kind)) {
            let moment = if rule.moment == Moment::Pickup { span.on } else { span.off };
            let is_there = |helper: &Span| rule.moment == Moment::AnyTime || (helper.on..=helper.off).contains(&moment);
            if !spans.iter().any(|helper| rule.alternatives.contains(&helper.kind) && is_there(helper)) {
                return Some((Rule::Requirement.at(span.stop), *span));
            }
        }
    }
    None
}

/// False if the types on a route rule out every place for a shipment.
pub fn admits(model: &Model, route: &Route, job: JobId) -> bool {
    let Some(kind) = model.types.of(job) else { return true };
    let Some(own) = model.jobs[job].open_nodes().next().map(|node| &model.nodes[node]) else { return true };
    let typed = || {
        let nodes = route.visits().iter().map(|stop| &model.nodes[stop.node]);
        nodes.filter_map(|node| Some((node, model.types.of(node.job)?)))
    };
    let clashes = model.types.incompatibilities.iter().filter(|rule| rule.types.contains(&kind)).any(|rule| {
        let mut rivals = typed().filter(|(_, other)| *other != kind && rule.types.contains(other));
        rivals.any(|(node, _)| !rule.may_take_turns || (!node.paired && !own.paired && node.kind == own.kind))
    });
    let mut required = model.types.requirements.iter().filter(|rule| rule.dependent.contains(&kind));
    !clashes && required.all(|rule| typed().any(|(_, other)| rule.alternatives.contains(&other)))
}
