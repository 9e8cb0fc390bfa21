//! Rules that tie points which are not neighbours: ride times, precedences and the longest duration.

use super::{Broken, Positions, Rule, Tie, Timetable};
use crate::model::{Model, NodeKind};
use crate::travel::UNREACHABLE_S;

impl Timetable {
    /// Lists the ties, and fails at once on one that the gaps alone already break.
    pub(super) fn tie(&mut self, model: &Model, positions: &Positions) -> Result<(), Broken> {
        self.ties.clear();
        for lane in &self.lanes {
            let vehicle = &model.vehicles[lane.vehicle];
            let (start, end) = (lane.points.start, lane.points.end - 1);
            if vehicle.duration_limit.max_s < UNREACHABLE_S {
                self.ties.push(Tie {
                    from: end,
                    to: start,
                    least_s: -vehicle.duration_limit.max_s,
                    rule: Rule::RouteDuration,
                });
            }
            if !model.needs.positions {
                continue;
            }
            for delivery in start + vehicle.injected.facts.max(1)..end {
                let node = &model.nodes[self.given[delivery].node];
                let Some(ride) = model.jobs[node.job].ride.filter(|_| node.kind == NodeKind::Delivery) else {
                    continue;
                };
                let Some(pickup) = positions.of(node.job, NodeKind::Pickup) else { continue };
                let longest_s =
                    ride.longest_s(model.direct_s(vehicle, self.given[pickup].node, self.given[delivery].node));
                self.ties.push(Tie { from: delivery, to: pickup, least_s: -longest_s, rule: Rule::RideTime });
            }
        }
        for rule in &model.precedences {
            let (first, second) =
                (positions.of(rule.first.0, rule.first.1), positions.of(rule.second.0, rule.second.1));
            if let Some((from, to)) = first.zip(second) {
                self.ties.push(Tie { from, to, least_s: rule.offset_s, rule: Rule::Precedence });
            }
        }
        let is_hopeless = |tie: &&Tie| {
            let in_one_lane =
                self.lanes.iter().any(|lane| lane.points.contains(&tie.from) && lane.points.contains(&tie.to));
            let gaps_s = || self.given[tie.to + 1..=tie.from].iter().map(|point| point.gap_s).sum::<i32>();
            tie.to <= tie.from && in_one_lane && gaps_s() > -tie.least_s
        };
        self.ties.iter().find(is_hopeless).map_or(Ok(()), |tie| Err(tie.broken()))
    }
}

impl Tie {
    pub(super) fn holds(&self, times_s: &[i32]) -> bool {
        times_s[self.to] - times_s[self.from] >= self.least_s
    }

    pub(super) fn broken(&self) -> Broken {
        self.rule.at(self.from.max(self.to))
    }
}
