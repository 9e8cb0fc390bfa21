//! Precedence rules, by the request's own indices, as far as they can still be kept.

use super::Builder;
use crate::api::pb::shipment_model::PrecedenceRule;
use crate::api::time::seconds;
use crate::day::event::Kind;

/// A chain of rules between obligations passes a delay on by one link a round.
const ROUNDS: usize = 6;

/// A leg and a kind of visit.
type Point = (usize, Kind);

impl Builder<'_> {
    /// An obligation waits for the visit that must precede it. A rule that even that cannot keep is dropped.
    pub(super) fn settle_precedence(&mut self) {
        let rules = std::mem::take(&mut self.model.precedence_rules);
        let mut rules: Vec<_> = rules.into_iter().filter_map(|rule| self.translated(rule)).collect();
        for _ in 0..ROUNDS {
            let mut is_settled = true;
            for &(rule, first, second) in &rules {
                let Some(floor_s) = self.shortfall(&rule, first, second) else { continue };
                let Some(van) = self.legs[second.0].van else { continue };
                let open = self.routes[van].open.iter_mut().find(|open| (open.call.leg, open.call.kind) == second);
                open.into_iter().for_each(|open| open.floor_s = floor_s);
                self.make_feasible(van);
                is_settled = false;
            }
            if is_settled {
                break;
            }
        }
        rules.retain(|(rule, first, second)| self.shortfall(rule, *first, *second).is_none());
        self.model.precedence_rules = rules.into_iter().map(|(rule, ..)| rule).collect();
    }

    /// `None` for a rule about a visit that the request does not have, or whose second visit has been made.
    fn translated(&self, rule: PrecedenceRule) -> Option<(PrecedenceRule, Point, Point)> {
        let point = |order: Option<i32>, is_delivery: bool| {
            let leg = (*self.last_legs.get(usize::try_from(order.unwrap_or(0)).ok()?)?)?;
            let kind = if is_delivery { Kind::Delivery } else { Kind::Pickup };
            let is_own = is_delivery || !self.legs[leg].note.has_helper_pickup;
            let is_lawful = self.legs[leg].van.is_none_or(|van| !self.basis.lawless.contains(&van));
            (is_own && is_lawful && !kind.visits(&self.model.shipments[leg]).is_empty()).then_some((leg, kind))
        };
        let (first, second) =
            (point(rule.first_index, rule.first_is_delivery)?, point(rule.second_index, rule.second_is_delivery)?);
        let rule = PrecedenceRule { first_index: Some(first.0 as i32), second_index: Some(second.0 as i32), ..rule };
        self.fact_s(second).is_none().then_some((rule, first, second))
    }

    /// The time that the second visit must wait for, if the witnesses have it earlier.
    fn shortfall(&self, rule: &PrecedenceRule, first: Point, second: Point) -> Option<i64> {
        let floor_s = self.fact_s(first).or_else(|| self.witnessed_s(first))? + seconds(rule.offset_duration);
        (self.witnessed_s(second)? < floor_s).then_some(floor_s)
    }

    fn fact_s(&self, point: Point) -> Option<i64> {
        let facts = &self.routes[self.legs[point.0].van?].facts;
        facts.iter().find(|fact| (fact.call.leg, fact.call.kind) == point).map(|fact| fact.start_s)
    }

    fn witnessed_s(&self, point: Point) -> Option<i64> {
        let open = &self.routes[self.legs[point.0].van?].open;
        open.iter().find(|open| (open.call.leg, open.call.kind) == point)?.witnessed_s
    }
}
