//! Makes the model of a running day admit the work that must be served, by widening rules as little as it can.
//!
//! A vehicle's obligations are its held visits and its promised shipments. If they break a rule in every order that is
//! tried, the model's rules are widened to the order that breaks them least. The search then treats the widened rules as
//! hard, so no other work can add to the excess, and it pays dearly for each second of lateness that is left.

use crate::model::{Commitments, Freedom, JobId, KnownTimes, Model, Needs, NodeId, NodeKind, Rank, VehicleId};
use crate::schedule::{Care, Excess, Pricer, Route, Rule, calm, precedence, shipment_types, trips};
use crate::search::{lessen_excess, place_with_least_excess};

/// A chain of precedence rules passes a delay on by one link a round.
const PRECEDENCE_ROUNDS: usize = 6;
/// How much more it weighs to make a released visit late, and to break what must not be broken.
const RELEASED_WEIGHT: i64 = 1_000;
const FORBIDDEN_WEIGHT: i64 = 1 << 40;

struct Obligations<'m, 'a> {
    model: &'m mut Model<'a>,
    commitments: &'m Commitments,
    pricer: Pricer,
    /// By vehicle: the promised shipments that are not all in its injected route.
    unplaced: Vec<Vec<JobId>>,
    /// By vehicle: it has no news, and keeps the route that it was published with.
    stands: Vec<bool>,
    /// The nodes whose windows now end later, and by how much.
    extensions_s: Vec<(NodeId, i32)>,
    is_widened: bool,
}

/// Returns whether any rule was widened.
pub fn admit(model: &mut Model, commitments: &Commitments) -> bool {
    let mut unplaced = vec![Vec::new(); model.vehicles.len()];
    for (id, job) in model
        .job_ids()
        .zip(&model.jobs)
        .filter(|(_, job)| job.rank == Rank::Promised && !matches!(job.freedom, Freedom::Excluded(_)))
    {
        if let Some(home) = job.home.filter(|_| job.open_nodes().any(|node| model.nodes[node].order == 0)) {
            unplaced[home].push(id);
        }
    }
    let stands = model.vehicle_ids().map(|id| commitments.vehicle(id.index()).is_unchanged).collect();
    let mut all = Obligations {
        stands,
        model,
        commitments,
        pricer: Pricer::default(),
        unplaced,
        extensions_s: Vec::new(),
        is_widened: false,
    };
    let troubled: Vec<_> = all.model.vehicle_ids().filter(|&vehicle| all.is_troubled(vehicle)).collect();
    troubled.iter().for_each(|&id| all.promise_required_types(id));
    let mut routes: Vec<_> =
        troubled.into_iter().filter_map(|id| all.unchanged(id).or_else(|| all.order(id))).collect();
    all.wait_for_predecessors(&mut routes);
    // Waiting may have made free visits of a published route late.
    while let Some(index) = routes.iter().position(|route| all.has_free_visits(route) && all.is_forbidden(route)) {
        let id = routes.swap_remove(index).vehicle;
        routes.extend(all.order(id));
        all.wait_for_predecessors(&mut routes);
    }
    routes.iter_mut().for_each(|route| all.widen_for(route));
    all.waive_precedences(&routes);
    all.price_lateness();
    trips::limit(all.model, commitments);
    all.model.needs = Needs::of(all.model);
    all.is_widened
}

impl Obligations<'_, '_> {
    /// Whether its injected route may not do as it is. On the way, notes the times that customers would be told.
    fn is_troubled(&mut self, id: VehicleId) -> bool {
        let vehicle = &self.model.vehicles[id];
        let mut route = Route::new(self.model, id, &vehicle.injected.visits);
        if vehicle.source.ignore || (!route.is_used(self.model) && self.unplaced[id].is_empty()) {
            return false;
        }
        let holds = self.pricer.price(self.model, &mut route, Care::Quick).is_ok();
        if !holds {
            route.time_forward(self.model);
        }
        for stop in route.visits() {
            if !self.model.purposes[stop.node].is_at_depot() && !self.model.vehicles[id].is_waiting {
                self.model.nodes[stop.node].eta_s = Some(calm::eta_s(self.model, &route, stop));
            }
        }
        !holds || !self.unplaced[id].is_empty() || !self.model.precedences.is_empty()
    }

    /// A route without news keeps its order, the places of its breaks, and the lateness that it was published with.
    fn unchanged(&mut self, id: VehicleId) -> Option<Route> {
        if !self.stands[id] || !self.unplaced[id].is_empty() {
            return None;
        }
        let mut route = Route::new(self.model, id, &self.model.vehicles[id].injected.visits);
        if route.rests.is_empty() {
            self.lessen(&mut route, false)
        } else {
            route.time_forward(self.model)
        }
        (!self.is_forbidden(&route)).then_some(route)
    }

    fn is_forbidden(&mut self, route: &Route) -> bool {
        // An overdue break comes first in any order, and is no less late without the free visits.
        let windows = self.excess(route).into_iter().filter(|excess| excess.rule == Rule::TimeWindow);
        { windows }.any(|excess| weight(self.model, self.commitments, route, &excess) == FORBIDDEN_WEIGHT)
    }

    fn has_free_visits(&self, route: &Route) -> bool {
        route.visits().iter().any(|stop| self.model.jobs[self.model.nodes[stop.node].job].rank != Rank::Promised)
    }

    /// A vehicle's obligations in the order that the model must admit, timed forward; nothing if it has none.
    fn order(&mut self, id: VehicleId) -> Option<Route> {
        self.stands[id] = false;
        let mut route = Route::new(self.model, id, &self.model.vehicles[id].injected.visits);
        let (model, commitments) = (&*self.model, self.commitments);
        let is_free = |node: NodeId| model.jobs[model.nodes[node].job].rank != Rank::Promised;
        route.remove(model, is_free);
        route.rests.clear();
        for &job in &self.unplaced[id] {
            for kind in [NodeKind::Pickup, NodeKind::Delivery] {
                let alternatives = model.jobs[job].nodes(kind);
                if alternatives.len() > 0
                    && !route.visits().iter().any(|stop| alternatives.clone().any(|own| own == stop.node))
                {
                    let weights = |route: &Route, excess: &Excess| weight(model, commitments, route, excess);
                    place_with_least_excess(model, &mut self.pricer, &mut route, alternatives, &weights, i128::MAX);
                }
            }
        }
        route.is_used(model).then(|| self.lessen(&mut route, true)).map(|()| route)
    }

    /// What the obligations require of other shipments on their route is an obligation too.
    fn promise_required_types(&mut self, id: VehicleId) {
        let on_route = self.model.vehicles[id].injected.visits.iter().map(|&node| self.model.nodes[node].job);
        let jobs: Vec<_> = on_route.chain(self.unplaced[id].iter().copied()).collect();
        let is_promised = |model: &Model, job: JobId| model.jobs[job].rank == Rank::Promised;
        let is_required = |model: &Model, job| {
            jobs.iter().any(|&own| is_promised(model, own) && shipment_types::requires(model, own, job))
        };
        while let Some(&job) = jobs.iter().find(|&&job| !is_promised(self.model, job) && is_required(self.model, job)) {
            (self.model.jobs[job].rank, self.model.jobs[job].allowed) = (Rank::Promised, Some(vec![id]));
        }
    }

    /// Leaves a route that keeps its rules in its order, and moves breaks and maybe visits in any other.
    fn lessen(&mut self, route: &mut Route, moves_visits: bool) {
        let (model, commitments) = (&*self.model, self.commitments);
        if self.pricer.price(model, route, Care::Quick).is_ok() {
            return route.time_forward(model);
        }
        let open = route.open_visits(model).iter().map(|stop| stop.node);
        let movable: Vec<_> =
            open.filter(|&node| moves_visits && model.jobs[model.nodes[node].job].is_movable()).collect();
        lessen_excess(model, &mut self.pricer, route, &movable, &|route, excess| {
            weight(model, commitments, route, excess)
        });
    }

    fn excess(&mut self, route: &Route) -> Vec<Excess> {
        let mut found = Vec::new();
        self.pricer.excess(self.model, route, &mut found);
        found
    }

    fn excess_together(&mut self, routes: &[Route]) -> Vec<Excess> {
        let mut found = Vec::new();
        self.pricer.excess_together(self.model, &routes.iter().collect::<Vec<_>>(), &mut found);
        found
    }

    /// An obligation waits for the visit that must precede it, unless it has been made or comes first on one route.
    fn wait_for_predecessors(&mut self, routes: &mut [Route]) {
        for index in 0..self.model.precedences.len() {
            let (job, kind) = self.model.precedences[index].second;
            let facts = self.model.jobs[job].home.map_or(0, |home| self.model.vehicles[home].injected.facts as u32);
            let is_made =
                self.model.jobs[job].nodes(kind).any(|node| (1..facts).contains(&self.model.nodes[node].order));
            if is_made || self.commitments.broken_precedences.contains(&index) {
                self.waive(index);
            }
        }
        // Forward times keep each break in its gap, so they may miss a rule that other times keep.
        if self.model.precedences.is_empty() || self.fit_together(routes) {
            return;
        }
        let (nodes_before, routes_before) = (self.model.nodes.clone(), routes.to_vec());
        for _ in 0..PRECEDENCE_ROUNDS {
            for excess in self.excess_together(routes) {
                let Some(route) = routes.iter_mut().find(|route| route.vehicle == excess.vehicle) else { continue };
                let (job, kind) = self.model.precedences[excess.index].first;
                let is_first = |node: NodeId| self.model.jobs[job].nodes(kind).any(|own| own == node);
                if route.stops[excess.stop..].iter().any(|stop| is_first(stop.node)) {
                    self.waive(excess.index);
                } else {
                    let stop = &route.stops[excess.stop];
                    self.model.nodes[stop.node].narrow(stop.at_s + excess.amount as i32, i32::MAX);
                }
            }
            for route in routes.iter_mut() {
                *route = route.rebuilt(self.model);
                route.time_forward(self.model);
            }
        }
        // Where rules form a circle, waiting mends nothing and never ends. It is begun again without one of them.
        if let Some(excess) = self.excess_together(routes).first() {
            self.model.nodes = nodes_before;
            routes.clone_from_slice(&routes_before);
            self.waive(excess.index);
            self.wait_for_predecessors(routes);
        }
    }

    /// Waives the rules that waiting has not mended. If the routes still do not fit together, all between them go.
    fn waive_precedences(&mut self, routes: &[Route]) {
        let is_routed = |model: &Model, job: JobId| {
            routes.iter().any(|route| route.visits().iter().any(|stop| model.nodes[stop.node].job == job))
        };
        for index in 0..self.model.precedences.len() {
            if self.fit_together(routes) {
                return;
            }
            let rule = self.model.precedences[index];
            if is_routed(self.model, rule.first.0) && is_routed(self.model, rule.second.0) {
                self.waive(index);
            }
        }
    }

    fn fit_together(&mut self, routes: &[Route]) -> bool {
        let routes: Vec<_> = routes.iter().collect();
        routes.is_empty() || self.pricer.price_together(self.model, &routes, Care::Final, false).is_some()
    }

    fn waive(&mut self, precedence: usize) {
        precedence::waive(self.model, precedence);
        self.is_widened = true;
    }

    /// Widens every rule that the route exceeds, takes back what better times do not need, and injects the route.
    fn widen_for(&mut self, route: &mut Route) {
        let mut found = self.excess(route);
        if self.holds(route) {
            found.clear();
        }
        found.iter().for_each(|excess| excess.widen(self.model, route, excess.amount));
        self.is_widened |= !found.is_empty();
        for excess in found.iter().filter(|excess| excess.depends_on_times()) {
            let (mut too_little, mut enough) = (-1, excess.amount);
            while enough - too_little > 1 {
                // Most often the forward times were the best, which the first try shows.
                let tried = if enough == excess.amount { enough - 1 } else { (too_little + enough) / 2 };
                excess.widen(self.model, route, tried - enough);
                if self.holds(route) {
                    enough = tried;
                } else {
                    excess.widen(self.model, route, enough - tried);
                    too_little = tried;
                }
            }
            if excess.rule == Rule::TimeWindow && enough > 0 {
                self.extensions_s.push((route.stops[excess.stop].node, enough as i32));
            }
        }
        *route = route.rebuilt(self.model);
        self.inject(route);
    }

    /// Whether some timetable keeps every rule of the route as the model now stands. If so, it is adopted.
    fn holds(&mut self, route: &mut Route) -> bool {
        let mut trial = route.rebuilt(self.model);
        self.pricer.price(self.model, &mut trial, Care::Quick).map(|()| *route = trial).is_ok()
    }

    /// The obligations take their new order in the places that they had; free visits stay between them.
    fn inject(&mut self, route: &Route) {
        let (model, id) = (&*self.model, route.vehicle);
        let before = &model.vehicles[id].injected.visits;
        let ordered: Vec<_> = route.nodes().collect();
        let mut next = ordered.iter().copied();
        let mut visits: Vec<_> =
            before.iter().filter_map(|node| if ordered.contains(node) { next.next() } else { Some(*node) }).collect();
        visits.extend(next);
        let breaks = route.rests.iter().map(|taken| (taken.before, taken.duration_s)).collect();
        let times_s = route.stops.iter().map(|stop| stop.at_s).collect();
        let injected = &mut self.model.vehicles[id].injected;
        injected.known.push(KnownTimes { visits: ordered, times_s, breaks });
        injected.visits = visits;
    }

    /// Opens the windows of the shipments that may be late, and gives every second beyond a window its price.
    fn price_lateness(&mut self) {
        for (job, _) in self.model.jobs.iter().zip(&self.commitments.shipments).filter(|(_, own)| own.may_be_late) {
            let is_injected = job.open_nodes().any(|node| self.model.nodes[node].order > 0);
            let stands = is_injected && job.home.is_some_and(|home| self.stands[home]);
            for node in job.open_nodes().filter(|_| job.rank != Rank::Promised && !stands) {
                let extension_s = self.model.clock.horizon_s - self.model.nodes[node].window.close_s;
                if extension_s > 0 {
                    self.model.nodes[node].extend(extension_s);
                    self.extensions_s.push((node, extension_s));
                }
            }
        }
        for &(node, extension_s) in &self.extensions_s {
            self.model.nodes[node].price_extension(extension_s, self.model.steering.lateness_per_s);
        }
        self.is_widened |= !self.extensions_s.is_empty();
    }
}

/// How many times its usual weight an excess has.
fn weight(model: &Model, commitments: &Commitments, route: &Route, excess: &Excess) -> i64 {
    let (vehicle, node) = (&model.vehicles[route.vehicle], &model.nodes[route.stops[excess.stop].node]);
    match excess.rule {
        Rule::TimeWindow if excess.stop == 0 => FORBIDDEN_WEIGHT,
        Rule::TimeWindow if excess.stop < route.end() => {
            let released = vehicle.injected.held + commitments.vehicle(route.vehicle.index()).released_visits;
            let may_be_late =
                model.jobs[node.job].rank == Rank::Promised || commitments.shipment(node.job.index()).may_be_late;
            match node.order as usize {
                _ if !may_be_late => FORBIDDEN_WEIGHT,
                order if order > vehicle.injected.held && order <= released => RELEASED_WEIGHT,
                _ => 1,
            }
        }
        // A break that has begun has one possible start, which lies before anything can be planned.
        Rule::Break
            if vehicle.breaks[excess.index - vehicle.injected.past_breaks.len()].latest_s
                < vehicle.injected.floor_s =>
        {
            FORBIDDEN_WEIGHT
        }
        _ => 1,
    }
}
