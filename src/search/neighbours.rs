//! For each visit, the others that lie nearest in place and time. A list is made when it is first asked for.

use std::sync::OnceLock;

use crate::model::{JobId, Model, Node, NodeId};

const LIST_LENGTH: usize = 96;
/// Visits whose windows lie apart seldom follow each other. So a second between them counts as this much separation.
const WAITING_WEIGHT: f32 = 0.15;

#[derive(Clone, Copy)]
pub struct Near {
    pub node: NodeId,
    pub job: JobId,
}

pub struct Neighbours<'a> {
    model: &'a Model<'a>,
    /// The yardstick for every amount of money in the search.
    pub mean_leg_cost: f64,
    /// The visits that the search may place.
    pub movable: Vec<Near>,
    /// Those, and the visits that stay but that others may follow, each with its row and column.
    candidates: Vec<(Near, u32, u32)>,
    lists: Vec<OnceLock<Box<[Near]>>>,
}

impl<'a> Neighbours<'a> {
    pub fn new(model: &'a Model<'a>, mean_leg_cost: f64) -> Self {
        let near = |node: NodeId| Near { node, job: model.nodes[node].job };
        let movable: Vec<_> = model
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
        let place = |near: Near| (near, model.nodes[near.node].row, model.nodes[near.node].column);
        let candidates = movable.iter().copied().chain(staying).map(place).collect();
        let lists = model.nodes.iter().map(|_| OnceLock::new()).collect();
        Self { model, mean_leg_cost, movable, candidates, lists }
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
        let (before, from_here) = self.candidates.split_at(id.index() % self.candidates.len());
        let key = |(&(near, row, column), turn): (&(Near, u32, u32), u64)| {
            let other = &model.nodes[near.node];
            let wait_s =
                |first: &Node, second: &Node| (second.window.open_s - first.window.close_s - first.service_s).max(0);
            let waiting = WAITING_WEIGHT * wait_s(node, other).max(wait_s(other, node)) as f32;
            let separation =
                if near.node == id { 0.0 } else { 1.0 + model.separation(vehicle, node, row, column) + waiting };
            u64::from(separation.to_bits()) << 32 | turn
        };
        let mut keys: Vec<u64> = from_here.iter().chain(before).zip(0..).map(key).collect();
        if keys.len() > LIST_LENGTH {
            keys.select_nth_unstable(LIST_LENGTH);
            keys.truncate(LIST_LENGTH);
        }
        keys.sort_unstable();
        keys.iter().map(|&key| self.candidates[(key as u32 as usize + id.index()) % self.candidates.len()].0).collect()
    }
}
