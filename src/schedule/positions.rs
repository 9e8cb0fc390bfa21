//! Finds a shipment's visits in routes in constant time.

use super::Route;
use crate::model::{JobId, Model, NodeKind};

/// Where each shipment's visits are, in the routes last marked.
#[derive(Default)]
pub struct Positions {
    /// By job: the round in which it was marked, and the positions of its pickup and delivery, 0 for none.
    marks: Vec<(u64, [u32; 2])>,
    round: u64,
}

impl Positions {
    /// Forgets all earlier marks, and numbers the stops of these routes from 0, one route after the other.
    pub fn mark(&mut self, model: &Model, routes: &[&Route]) {
        self.marks.resize(model.jobs.len(), (0, [0; 2]));
        self.round += 1;
        let mut offset = 0;
        for route in routes {
            self.mark_route(model, route, offset);
            offset += route.stops.len();
        }
    }

    fn mark_route(&mut self, model: &Model, route: &Route, offset: usize) {
        for (stop, position) in route.visits().iter().zip(offset as u32 + 1..) {
            let node = &model.nodes[stop.node];
            let mark = &mut self.marks[node.job];
            if mark.0 != self.round {
                *mark = (self.round, [0; 2]);
            }
            mark.1[usize::from(node.kind == NodeKind::Delivery)] = position;
        }
    }

    pub fn of(&self, job: JobId, kind: NodeKind) -> Option<usize> {
        let (round, positions) = self.marks[job];
        Some(positions[usize::from(kind == NodeKind::Delivery)] as usize)
            .filter(|&position| round == self.round && position > 0)
    }
}
