//! The best plan of a small request, found by trying every assignment, order and second.
//! It reads the request by itself, and shares nothing with the solver or the checker.

mod holds;
mod order;
mod timing;

use std::collections::BTreeMap;

use holds::Holds;
use timing::Marks;

use super::{Request, Score};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{horizon_s, seconds};
use crate::api::{Loads, pb};

/// One way to make a pickup or a delivery.
#[derive(Clone, Copy, PartialEq)]
struct Visit {
    shipment: usize,
    is_pickup: bool,
    alternative: usize,
}

/// A request and one of its vehicles.
struct BruteVehicle<'a> {
    model: &'a pb::ShipmentModel,
    loads: Loads,
    holds: &'a Holds,
    index: usize,
    vehicle: &'a pb::Vehicle,
}

/// By the set of shipments served, a bit for each, and by the times that other routes care about: the least cost.
type Options = BTreeMap<(u32, Marks), f64>;

/// `None` if there is no plan at all.
pub fn best(request: &Request, loads: Loads) -> Option<Score> {
    let (model, holds) = (request.model.as_ref().unwrap(), Holds::of(request));
    // Routes are added a vehicle at a time; the outer index is the number of active ones.
    let mut plans = vec![Options::from([((0, Marks::NONE), 0.0)])];
    for (index, vehicle) in model.vehicles.iter().enumerate() {
        let mut routes = Options::new();
        BruteVehicle { model, loads, holds: &holds, index, vehicle }.extend(&mut Vec::new(), &mut routes);
        let mut next = vec![Options::new(); plans.len() + 1];
        for (active, plans) in plans.iter().enumerate() {
            for (&(served, marks), cost) in plans {
                for (&(own, own_marks), own_cost) in routes.iter().filter(|((own, _), _)| served & own == 0) {
                    let key = (served | own, marks.with(own_marks));
                    keep_least(&mut next[active + usize::from(own != 0)], key, cost + own_cost);
                }
            }
        }
        plans = next;
    }
    let allowed = plans.iter().take(model.max_active_vehicles.unwrap_or(i32::MAX) as usize + 1).flatten();
    let scores = allowed.filter_map(|(&(served, marks), &cost)| score(model, served, marks, cost));
    scores.min_by(|a, b| a.partial_cmp(b).unwrap())
}

/// Whether a vehicle can go from its start to its end with nothing to do.
pub fn can_run_empty(request: &Request, index: usize) -> bool {
    let model = &pb::ShipmentModel { precedence_rules: Vec::new(), ..request.model.clone().unwrap() };
    let van = BruteVehicle {
        model,
        loads: Loads::Netted,
        holds: &Holds::of(request),
        index,
        vehicle: &model.vehicles[index],
    };
    order::cost(&van, &[]).is_some() && !timing::costs(&van, &[]).is_empty()
}

fn keep_least<K: Ord>(costs: &mut BTreeMap<K, f64>, key: K, cost: f64) {
    let least = costs.entry(key).or_insert(cost);
    *least = least.min(cost);
}

fn score(model: &pb::ShipmentModel, served: u32, marks: Marks, cost: f64) -> Option<Score> {
    for (rule, times) in model.precedence_rules.iter().zip(marks.precedences) {
        if let [Some(first), Some(second)] = times
            && i64::from(second) < i64::from(first) + seconds(rule.offset_duration)
        {
            return None;
        }
    }
    let span_s = marks.span.map_or(0, |(start, end)| end - start);
    let mut score = Score { skipped: 0, cost: cost + f64::from(span_s) * model.global_duration_cost_per_hour / 3600.0 };
    for (_, shipment) in model.shipments.iter().enumerate().filter(|(index, s)| served >> index & 1 == 0 && !s.ignore) {
        score.skipped += i32::from(shipment.penalty_cost.is_none());
        score.cost += shipment.penalty_cost();
    }
    Some(score)
}

impl<'a> BruteVehicle<'a> {
    /// Records `route` if it is whole and feasible, then tries every visit after it.
    fn extend(&self, route: &mut Vec<Visit>, options: &mut Options) {
        let served = route.iter().fold(0, |served, visit| served | 1 << visit.shipment);
        if self.holds.admits(self.index, route) {
            if route.is_empty() && !self.vehicle.used_if_route_is_empty {
                options.insert((0, Marks::NONE), 0.0);
            } else if let Some(cost) = order::cost(self, route)
                && options.get(&(served, Marks::NONE)).is_none_or(|&known| cost < known)
            {
                for (marks, timed) in timing::costs(self, route) {
                    keep_least(options, (served, marks), cost + timed);
                }
            }
        }
        for (index, shipment) in self.model.shipments.iter().enumerate() {
            let allowed = &shipment.allowed_vehicle_indices;
            let is_allowed = allowed.is_empty() || allowed.contains(&(self.index as i32));
            if self.vehicle.ignore || shipment.ignore || !is_allowed || !self.holds.may_serve(self.index, index) {
                continue;
            }
            let made = route.iter().filter(|visit| visit.shipment == index).count();
            let sides = [(true, shipment.pickups.len()), (false, shipment.deliveries.len())];
            let Some((is_pickup, count)) = sides.into_iter().filter(|side| side.1 > 0).nth(made) else { continue };
            for alternative in 0..count {
                route.push(Visit { shipment: index, is_pickup, alternative });
                if self.holds.may_begin(self.index, route) {
                    self.extend(route, options);
                }
                route.pop();
            }
        }
    }

    fn asked(&self, visit: Visit) -> &'a VisitRequest {
        let shipment = &self.model.shipments[visit.shipment];
        &(if visit.is_pickup { &shipment.pickups } else { &shipment.deliveries })[visit.alternative]
    }

    /// Seconds and meters.
    fn drive(&self, from: &[String], to: &[String]) -> (i64, f64) {
        let (model, start_tags) = (self.model, &self.vehicle.start_tags);
        let mut matrices = model.duration_distance_matrices.iter();
        let matrix = matrices.find(|m| m.vehicle_start_tag.is_empty() || start_tags.contains(&m.vehicle_start_tag));
        let row = model.duration_distance_matrix_src_tags.iter().position(|tag| from.contains(tag));
        let column = model.duration_distance_matrix_dst_tags.iter().position(|tag| to.contains(tag));
        let Some((row, column)) = row.zip(column) else { return (0, 0.0) };
        let (row, multiple) = (&matrix.unwrap().rows[row], self.vehicle.travel_duration_multiple.unwrap_or(1.0));
        ((row.durations[column].seconds as f64 * multiple).round() as i64, row.meters[column])
    }

    /// The tags at both ends of each transition.
    fn hops(&self, route: &[Visit]) -> Vec<(&'a [String], &'a [String])> {
        let visits = route.iter().map(|&visit| &self.asked(visit).tags[..]);
        [&self.vehicle.start_tags[..]]
            .into_iter()
            .chain(visits.clone())
            .zip(visits.chain([&self.vehicle.end_tags[..]]))
            .collect()
    }

    fn attributes(&self, from: &[String], to: &[String]) -> impl Iterator<Item = &'a pb::TransitionAttributes> {
        self.model.transition_attributes.iter().filter(move |rule| {
            (from.contains(&rule.src_tag) || rule.src_tag.is_empty() && !from.contains(&rule.excluded_src_tag))
                && (to.contains(&rule.dst_tag) || rule.dst_tag.is_empty() && !to.contains(&rule.excluded_dst_tag))
        })
    }

    fn horizon_s(&self) -> (i64, i64) {
        horizon_s(self.model)
    }
}

/// `None` beyond the hard limit.
fn overtime(limit: Option<pb::vehicle::DurationLimit>, spent_s: i64) -> Option<f64> {
    let limit = limit.unwrap_or_default();
    let over =
        |soft: Option<prost_types::Duration>| soft.map_or(0, |soft| (spent_s - soft.seconds).max(0)) as f64 / 3600.0;
    (over(limit.max_duration) == 0.0).then(|| {
        over(limit.soft_max_duration) * limit.cost_per_hour_after_soft_max()
            + over(limit.quadratic_soft_max_duration).powi(2) * limit.cost_per_square_hour_after_quadratic_soft_max()
    })
}
