//! What each stop is for. The many parcels that are loaded at one call at a depot are then one stop to the search.

use super::{Commitments, Model, Node, NodeId, NodeKind, Purpose};

/// Where a request does not say what its stops are for, so many different starts and ends may be depots.
const MOST_DEPOTS: usize = 8;

impl Model<'_> {
    pub(super) fn find_purposes(&self, commitments: &Commitments) -> Vec<Purpose> {
        let depots = |terminals: &mut dyn Iterator<Item = NodeId>| {
            let mut depots: Vec<&Node> = Vec::new();
            for node in terminals.map(|id| &self.nodes[id]) {
                if depots.len() < MOST_DEPOTS && !depots.iter().any(|known| self.is_same_place(known, node)) {
                    depots.push(node);
                }
            }
            depots
        };
        let starts = depots(&mut self.vehicles.iter().map(|vehicle| vehicle.start));
        let ends = depots(&mut self.vehicles.iter().map(|vehicle| vehicle.end));
        // The order of such visits within one call makes no difference.
        let is_call = |node: &Node, depots: &[&Node]| {
            node.paired
                && node.windows.is_empty()
                && !node.window.is_soft()
                && node.window.close_s == self.clock.horizon_s
                && (node.window.open_s == 0 || (node.service_s == 0 && node.kind == NodeKind::Pickup))
                && depots.iter().any(|depot| self.is_same_place(depot, node))
        };
        let is_loaded =
            |node: &Node| self.jobs[node.job].nodes(NodeKind::Pickup).any(|id| is_call(&self.nodes[id], &starts));
        let purpose = |node: &Node| match node.kind {
            NodeKind::Start | NodeKind::End => Purpose::Standing,
            kind if commitments.is_running_day => {
                commitments.shipment(node.job.index()).purposes[usize::from(kind == NodeKind::Delivery)]
            }
            NodeKind::Pickup if is_call(node, &starts) => Purpose::Loading,
            NodeKind::Delivery if is_call(node, &ends) && !is_loaded(node) => Purpose::Unloading,
            _ => Purpose::Work,
        };
        self.nodes.iter().map(purpose).collect()
    }

    /// It is made at a depot only for the sake of its shipment's other visit, and moves when that does.
    #[inline]
    pub fn is_companion(&self, node: NodeId) -> bool {
        self.needs.depot_calls && self.purposes[node].is_at_depot() && self.jobs[self.nodes[node].job].is_open_pair()
    }

    /// By node: a number for its place if several customers' visits are there, else 0. Empty if there is no such place.
    pub(super) fn shared_addresses(&self) -> Vec<u32> {
        let (mut first_at, mut addresses) = (foldhash::HashMap::default(), Vec::new());
        for (index, node) in self.nodes.iter().enumerate().filter(|&(index, _)| self.purposes[index] == Purpose::Work) {
            let first = *first_at.entry(self.place_key(node)).or_insert(index);
            if self.nodes[first].job != node.job {
                addresses.resize(self.nodes.len(), 0);
                (addresses[first], addresses[index]) = (first as u32 + 1, first as u32 + 1);
            }
        }
        addresses
    }
}
