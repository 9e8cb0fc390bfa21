//! What routes cost together: the time that precedence rules make them wait for each other, and the fleet's duration.

use super::draft::Draft;
use super::solution::{Score, Solution};
use super::start::Infeasible;
use crate::model::{Freedom, JobId, NodeKind, Rank, VehicleId};
use crate::schedule::{Care, Route, Rule};

impl Draft<'_> {
    /// None if the routes cannot keep the precedence rules between them.
    pub(super) fn fleet_cost(&mut self) -> Option<f64> {
        let linked = self.linked_vehicles();
        let waiting = if linked.is_empty() { 0.0 } else { self.price_together(&linked, Care::Quick, false)? };
        Some(waiting + self.model.span_per_s * f64::from(self.least_span_s()))
    }

    /// Returns whether the routes are feasible together.
    pub(super) fn update_fleet_cost(&mut self) -> bool {
        if !self.model.needs.fleet_timing {
            return true;
        }
        let Some(cost) = self.fleet_cost() else { return false };
        self.sums.score.cost += cost - std::mem::replace(&mut self.sums.fleet_cost, cost);
        true
    }

    /// The fleet's duration if each route slides within the times that are best for it.
    pub(super) fn least_span_s(&self) -> i32 {
        let routes = if self.model.span_per_s > 0.0 { self.solution.routes.as_slice() } else { &[] };
        let (mut first_s, mut last_s, mut longest_s) = (i32::MAX / 2, i32::MIN / 2, 0);
        for route in routes.iter().filter(|route| route.is_used(self.model)) {
            let (start_s, end_s) = route.span_s();
            (first_s, last_s) = (first_s.min(start_s + route.totals.slack_s), last_s.max(end_s));
            longest_s = longest_s.max(end_s - start_s);
        }
        longest_s.max(last_s - first_s)
    }

    fn find(&self, (job, kind): (JobId, NodeKind)) -> Option<(VehicleId, i32)> {
        let vehicle = self.seats[job].or(self.model.jobs[job].home)?;
        let is_wanted = |node| self.model.jobs[job].nodes(kind).any(|alternative| alternative == node);
        self.solution.routes[vehicle].visits().iter().find(|stop| is_wanted(stop.node)).map(|stop| (vehicle, stop.at_s))
    }

    /// The vehicles whose own times break a rule between them, and all that rules tie to those.
    fn linked_vehicles(&self) -> Vec<VehicleId> {
        let (mut linked, mut kept) = (Vec::new(), Vec::new());
        for rule in &self.model.precedences {
            let Some((first, second)) = self.find(rule.first).zip(self.find(rule.second)) else { continue };
            if second.1 < first.1 + rule.offset_s {
                linked.extend([first.0, second.0]);
            } else if first.0 != second.0 {
                kept.push([first.0, second.0]);
            }
        }
        while let Some(at) = kept.iter().position(|pair| pair.iter().any(|vehicle| linked.contains(vehicle))) {
            linked.extend(kept.swap_remove(at));
        }
        linked.sort_unstable();
        linked.dedup();
        linked
    }

    fn price_together(&mut self, vehicles: &[VehicleId], care: Care, with_span: bool) -> Option<f64> {
        let routes: Vec<&Route> = vehicles.iter().map(|&vehicle| &self.solution.routes[vehicle]).collect();
        self.pricer.price_together(self.model, &routes, care, with_span)
    }

    /// Leaves out shipments, lowest rank first, until the routes can keep the rules between them.
    pub(super) fn untangle(&mut self) -> Result<(), Infeasible> {
        while !self.update_fleet_cost() && self.price_together(&self.linked_vehicles(), Care::Final, false).is_none() {
            self.drop_linked_shipment()?;
        }
        Ok(())
    }

    fn drop_linked_shipment(&mut self) -> Result<(), Infeasible> {
        let (model, linked) = (self.model, self.linked_vehicles());
        let in_rules = |job: JobId| model.precedences.iter().any(|rule| rule.first.0 == job || rule.second.0 == job);
        let seated =
            model.job_ids().filter_map(|job| Some((job, self.seats[job].filter(|seat| linked.contains(seat))?)));
        let mut movable: Vec<_> = seated.filter(|&(job, _)| model.jobs[job].is_movable()).collect();
        movable.sort_by_cached_key(|&(job, _)| (Score::of_absence(model, job).missing, !in_rules(job)));
        // The way by a stop may be the quicker one, and promised work after it may depend on that.
        let goes_alone = |&&(job, vehicle): &&(JobId, VehicleId)| {
            let mut route = self.solution.routes[vehicle].clone();
            route.remove(model, |node| model.nodes[node].job == job);
            model.jobs[job].rank != Rank::Promised && self.pricer.price(model, &mut route, Care::Quick).is_ok()
        };
        let Some(&(job, _)) = movable.iter().find(goes_alone).or(movable.first()) else {
            let vehicle = linked.first().copied().unwrap_or_default();
            let stop =
                self.solution.routes[vehicle].visits().iter().position(|stop| in_rules(model.nodes[stop.node].job));
            return Err(Infeasible::at(
                &self.solution.routes[vehicle],
                Rule::Precedence.at(stop.map_or(0, |index| index + 1)),
            ));
        };
        self.take_out(&|other| other == job)
    }

    /// Times priced routes together, and returns the plan's exact score; None if they do not fit together.
    pub(super) fn time_finally(&mut self) -> Option<Score> {
        let model = self.model;
        let mut score = self.solution.absence_score(model).plus_cost(self.solution.route_cost());
        let used = model.vehicle_ids().filter(|&vehicle| self.solution.routes[vehicle].is_used(model));
        let vehicles = if model.span_per_s > 0.0 { used.collect() } else { self.linked_vehicles() };
        if !vehicles.is_empty() {
            score.cost += self.price_together(&vehicles, Care::Final, true)?;
            for (index, &vehicle) in vehicles.iter().enumerate() {
                self.pricer.adopt_times(model, &mut self.solution.routes[vehicle], index);
            }
        }
        Some(score)
    }

    /// Gives every route its final times, and returns the plan with its exact score.
    pub(super) fn finish(mut self) -> Result<(Solution, Score), Infeasible> {
        let model = self.model;
        if let Some(&job) =
            self.solution.absent.iter().find(|&&job| matches!(model.jobs[job].freedom, Freedom::Aboard { .. }))
        {
            return Err(self.why_undeliverable(job));
        }
        for route in &mut self.solution.routes {
            self.pricer.price(model, route, Care::Final).map_err(|broken| Infeasible::at(route, broken))?;
        }
        match self.time_finally() {
            Some(score) => Ok((self.solution, score)),
            None => self.drop_linked_shipment().and_then(|()| self.finish()),
        }
    }
}
