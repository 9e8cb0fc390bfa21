//! What an injected constraint leaves free. Its routes have times, are matched by index, and ignore nothing.

use super::Visit;
use crate::api::time::unix_s;
use crate::conformance::Request;

/// The seconds between which an event must fall.
pub type Bounds = (i64, i64);

const ANY_TIME: Bounds = (0, i64::MAX);

#[derive(Default)]
pub struct Holds {
    routes: Vec<HeldRoute>,
    skipped: Vec<usize>,
}

struct HeldRoute {
    vehicle: usize,
    visits: Vec<Visit>,
    /// For the start, each visit and the end: the level, 0 being frozen.
    levels: Vec<i32>,
    bounds: Vec<Bounds>,
}

impl HeldRoute {
    fn held(&self) -> &[Visit] {
        &self.visits[..self.levels[1..=self.visits.len()].iter().filter(|&&level| level <= 1).count()]
    }
}

impl Holds {
    pub fn of(request: &Request) -> Self {
        let Some(constraint) = &request.injected_solution_constraint else { return Self::default() };
        let groups = &constraint.constraint_relaxations;
        let routes = constraint.routes.iter().map(|route| {
            let own = groups.iter().find(|group| group.vehicle_indices.contains(&route.vehicle_index));
            let group =
                own.or(groups.iter().find(|group| group.vehicle_indices.is_empty())).cloned().unwrap_or_default();
            let times = [route.vehicle_start_time].into_iter().chain(route.visits.iter().map(|visit| visit.start_time));
            let (mut levels, mut bounds) = (Vec::new(), Vec::new());
            for (position, time) in (0..).zip(times.chain([route.vehicle_end_time])) {
                let time_s = unix_s(time).unwrap_or(0);
                let met = group.relaxations.iter().map(|rule| (rule, unix_s(rule.threshold_time).unwrap_or(0)));
                let met = met.filter(|(rule, from_s)| position >= rule.threshold_visit_count && time_s >= *from_s);
                levels.push(met.clone().map(|(rule, _)| rule.level).max().unwrap_or(0));
                bounds.push(met.map(|(_, from_s)| (from_s, i64::MAX)).min().unwrap_or((time_s, time_s)));
            }
            let visits = route.visits.iter().map(|visit| Visit {
                shipment: visit.shipment_index as usize,
                is_pickup: visit.is_pickup,
                alternative: visit.visit_request_index as usize,
            });
            HeldRoute { vehicle: route.vehicle_index as usize, visits: visits.collect(), levels, bounds }
        });
        Self {
            routes: routes.collect(),
            skipped: constraint.skipped_shipments.iter().map(|s| s.index as usize).collect(),
        }
    }

    fn route(&self, vehicle: usize) -> Option<&HeldRoute> {
        self.routes.iter().find(|route| route.vehicle == vehicle)
    }

    pub fn may_serve(&self, vehicle: usize, shipment: usize) -> bool {
        let binds = |route: &HeldRoute| {
            route.visits.iter().zip(&route.levels[1..]).any(|(v, &level)| v.shipment == shipment && level < 3)
        };
        !self.skipped.contains(&shipment) && !self.routes.iter().any(|route| route.vehicle != vehicle && binds(route))
    }

    /// Whether these can be the first visits of a route.
    pub fn may_begin(&self, vehicle: usize, visits: &[Visit]) -> bool {
        self.admits(vehicle, visits) || self.route(vehicle).is_some_and(|route| route.held().starts_with(visits))
    }

    pub fn admits(&self, vehicle: usize, visits: &[Visit]) -> bool {
        self.route(vehicle).is_none_or(|route| {
            let is_closed = *route.levels.last().unwrap() <= 1;
            visits.starts_with(route.held()) && !(is_closed && visits.len() > route.held().len())
        })
    }

    /// For the stop at `position` of a route that is admitted; the start is 0.
    pub fn bounds(&self, vehicle: usize, position: usize, visit: Option<Visit>) -> Bounds {
        let here = self.route(vehicle).map_or(ANY_TIME, |route| {
            if position <= route.held().len() { route.bounds[position] } else { *route.bounds.last().unwrap() }
        });
        // A relaxed visit takes its threshold with it, wherever it goes.
        let mut injected = self.routes.iter().flat_map(|route| route.visits.iter().zip(&route.bounds[1..]));
        let own = injected
            .find(|(old, _)| visit.is_some_and(|new| (old.shipment, old.is_pickup) == (new.shipment, new.is_pickup)));
        (here.0.max(own.map_or(0, |(_, bounds)| bounds.0)), here.1)
    }
}
