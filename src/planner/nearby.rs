//! The few vehicles on which an order is tried first.

use std::collections::BTreeSet;

use super::inputs::Planner;
use super::part::Part;
use super::plan::Plan;
use crate::api::pb;
use crate::travel::Place;

/// How many vehicles are tried of those that have open visits, and of each other sort.
const BUSY_VEHICLES: usize = 8;
const OTHER_VEHICLES: usize = 2;
/// A route is as near as the nearest of about this many of its open visits.
const SAMPLED_VISITS: usize = 4;

/// The nearest vehicles of one sort may all be unable, so each sort is tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sort {
    Busy,
    Unused,
    Idle,
    InYard,
    Reloading,
}

impl Planner<'_> {
    /// The vehicles near these orders. All of them where that would be most, or where costs differ by vehicle.
    pub(super) fn nearby(self, plan: &Plan, orders: impl ExactSizeIterator<Item = usize>) -> BTreeSet<usize> {
        let (count, all) = (orders.len(), 0..plan.parts.len());
        let mut near = BTreeSet::new();
        for order in orders {
            if count * BUSY_VEHICLES >= all.len() || !self.day.orders[order].shipment.costs_per_vehicle.is_empty() {
                return all.collect();
            }
            near.extend(self.nearest(plan, order));
        }
        near
    }

    /// A few working vehicles of each sort that may take an order, the nearest first.
    pub(super) fn nearest(self, plan: &Plan, order: usize) -> Vec<usize> {
        let (day, order) = (self.day, &self.day.orders[order]);
        let (allowed, pinned) = (&order.shipment.allowed_vehicle_indices, day.pin_in_force(order));
        let place = order.visits().next().map(Place::arrival).unwrap_or_default();
        let able = plan.parts().enumerate().filter(|&(id, part)| {
            let may = pinned.map_or(allowed.is_empty() || allowed.contains(&(id as i32)), |pinned| pinned == id);
            may && !part.note.has_ended && !part.vehicle.ignore && day.shift_end_s(id) >= plan.time_s
        });
        let away_s = |part: &Part| {
            let sampled =
                part.open().step_by(part.open().len().div_ceil(SAMPLED_VISITS).max(1)).chain(part.visits().next_back());
            let places = sampled.map(|(visit, entry)| Place::departure(entry.asked(visit)));
            let away_s = |from| self.travel.leg(&part.vehicle, from, place).seconds;
            places.map(away_s).min().unwrap_or_else(|| away_s(Place::start(&part.vehicle)))
        };
        let mut ranked: Vec<_> = able.map(|(id, part)| (away_s(part), id, part)).collect();
        ranked.sort_unstable_by_key(|&(away_s, id, _)| (away_s, id));
        let (mut counts, mut unused, mut nearest) = ([0; 5], Vec::<&pb::Vehicle>::new(), Vec::new());
        for (_, id, part) in ranked {
            let sort = match (part.note.has_left, part.open().len()) {
                (false, 0) => Sort::Unused,
                (true, 0) => Sort::Idle,
                _ if counts[Sort::Busy as usize] < BUSY_VEHICLES => Sort::Busy,
                (false, _) => Sort::InYard,
                _ if part.entries.iter().any(|entry| entry.note.has_helper_pickup) => Sort::Reloading,
                _ => continue,
            };
            let is_wanted = match sort {
                Sort::Busy => true,
                Sort::Unused => {
                    unused.len() < BUSY_VEHICLES && !unused.iter().any(|other| is_alike(other, &part.vehicle))
                }
                _ => counts[sort as usize] < OTHER_VEHICLES,
            };
            if is_wanted {
                counts[sort as usize] += 1;
                unused.extend((sort == Sort::Unused).then_some(&part.vehicle));
                nearest.push(id);
            }
        }
        nearest
    }
}

/// Whether two unused vehicles are the same in what most often decides between them.
fn is_alike(a: &pb::Vehicle, b: &pb::Vehicle) -> bool {
    let prices = |own: &pb::Vehicle| (own.fixed_cost, own.cost_per_hour, own.cost_per_kilometer);
    (prices(a), &a.load_limits, &a.end_time_windows) == (prices(b), &b.load_limits, &b.end_time_windows)
        && (a.start_location, &a.start_tags) == (b.start_location, &b.start_tags)
}
