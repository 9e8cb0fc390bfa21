//! For each visit, the others that lie nearest in place and time. A list is made when it is first asked for.

use std::sync::OnceLock;

use crate::model::{JobId, Model, Node, NodeId};
use crate::schedule::Route;

const LIST_LENGTH: usize = 96;
/// Visits whose windows lie apart seldom follow each other. So a second between them counts as this much separation.
const WAITING_WEIGHT: f32 = 0.1;
/// Ruins go along the first routes, so many stops at a time. That leaves no visit out, and what they read stays in the cache.
const CENTRE_STRIDE: u32 = 4;

#[derive(Clone, Copy)]
pub struct Near {
    pub node: NodeId,
    pub job: JobId,
}

/// All that a list needs of a visit, so that making one reads no node.
#[derive(Clone, Copy)]
struct Candidate {
    near: Near,
    row: u32,
    column: u32,
    open_s: i32,
    last_leave_s: i32,
}

pub struct Neighbours<'a> {
    model: &'a Model<'a>,
    /// The yardstick for every amount of money in the search.
    pub mean_leg_cost: f64,
    /// The yardstick for temperatures: a mean leg for each visit that moving a shipment moves, other than at a depot.
    pub mean_move_cost: f64,
    /// The visits that the search may place, in the order in which ruins centre on them.
    pub movable: Vec<Near>,
    /// How many of those the whole plan has.
    pub plan_visits: usize,
    /// By job: whether it is in the part of the plan that is being searched.
    pub is_inside: Vec<bool>,
    /// The movable visits, and those that stay but that others may follow.
    candidates: Vec<Candidate>,
    lists: Vec<OnceLock<Box<[Near]>>>,
}

impl<'a> Neighbours<'a> {
    pub fn new(model: &'a Model<'a>, routes: &[Route], mean_leg_cost: f64) -> Self {
        let near = |node: NodeId| Near { node, job: model.nodes[node].job };
        let mut movable: Vec<_> = model
            .jobs
            .iter()
            .filter(|job| job.is_movable())
            .flat_map(|job| job.open_nodes())
            .filter(|&node| !model.is_companion(node))
            .map(near)
            .collect();
        let injected = model.vehicles.iter().filter(|vehicle| vehicle.takes_work()).map(|vehicle| &vehicle.injected);
        let unheld = injected.flat_map(|injected| &injected.visits[injected.held.saturating_sub(1)..]);
        let staying = unheld.map(|&node| near(node)).filter(|near| !model.jobs[near.job].is_movable());
        let candidate = |near: Near| {
            let Node { row, column, window, service_s, .. } = model.nodes[near.node];
            Candidate { near, row, column, open_s: window.open_s, last_leave_s: window.close_s + service_s }
        };
        let candidates = movable.iter().copied().chain(staying).map(candidate).collect();
        let mut ranks = vec![0; model.nodes.len()];
        routes.iter().flat_map(Route::visits).zip(1..).for_each(|(stop, rank): (_, u32)| ranks[stop.node] = rank);
        movable.sort_unstable_by_key(|near| (ranks[near.node] % CENTRE_STRIDE, ranks[near.node], near.node));
        let lists = model.nodes.iter().map(|_| OnceLock::new()).collect();
        let is_inside = vec![true; model.jobs.len()];
        let jobs = model.jobs.iter().filter(|job| job.is_movable());
        let pairs =
            jobs.clone().filter(|job| job.is_open_pair() && !job.open_nodes().any(|node| model.is_companion(node)));
        let mean_move_cost = mean_leg_cost * (1.0 + pairs.count() as f64 / jobs.count().max(1) as f64);
        Self { model, mean_leg_cost, mean_move_cost, plan_visits: movable.len(), movable, is_inside, candidates, lists }
    }

    /// The same for some of the shipments, marked by job. Ruins then leave the routes of the others alone.
    pub fn among(&self, is_inside: Vec<bool>) -> Self {
        Self {
            movable: self.movable.iter().copied().filter(|near| is_inside[near.job]).collect(),
            candidates: self.candidates.iter().copied().filter(|own| is_inside[own.near.job]).collect(),
            lists: self.lists.iter().map(|_| OnceLock::new()).collect(),
            is_inside,
            ..*self
        }
    }

    /// Nearest first, starting with the visit itself.
    #[inline]
    pub fn of(&self, node: NodeId) -> &[Near] {
        self.lists[node].get_or_init(|| self.list(node))
    }

    fn list(&self, id: NodeId) -> Box<[Near]> {
        let (model, node) = (self.model, &self.model.nodes[id]);
        let vehicle = model.vehicles.iter().find(|vehicle| vehicle.takes_work()).unwrap_or(&model.vehicles[0]);
        // Ties go to the visits that follow it in the request, so that visits at one place have different lists.
        let (count, first) = (self.candidates.len(), id.index() % self.candidates.len());
        let last_leave_s = node.window.close_s + node.service_s;
        let mut keys = Vec::with_capacity(count);
        for (other, turn) in self.candidates.iter().zip(count - first..) {
            let wait_s = (other.open_s - last_leave_s).max(node.window.open_s - other.last_leave_s).max(0);
            let apart = 1.0 + model.separation(vehicle, node, other.row, other.column) + WAITING_WEIGHT * wait_s as f32;
            let turn = if turn < count { turn } else { turn - count };
            keys.push(u64::from(if other.near.node == id { 0 } else { apart.to_bits() }) << 32 | turn as u64);
        }
        if keys.len() > LIST_LENGTH {
            keys.select_nth_unstable(LIST_LENGTH);
            keys.truncate(LIST_LENGTH);
        }
        keys.sort_unstable();
        keys.iter().map(|&key| self.candidates[(key as u32 as usize + first) % count].near).collect()
    }
}
