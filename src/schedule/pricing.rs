//! The one place where a route meets every rule.

use super::fines::FORBIDDEN_COST;
use super::positions::Positions;
use super::rules::{self, calm, limits, loads, precedence, shipment_types, trips, unloading};
use super::timing::Timetable;
use super::{Broken, Care, Excess, Fines, Placement, Route, Rule, slack};
use crate::model::{Model, NodeId, NodeKind};

/// Scratch space for pricing, so that the search allocates nothing.
#[derive(Default)]
pub struct Pricer {
    timetable: Timetable,
    positions: Positions,
    stack: Vec<u32>,
    spans: Vec<shipment_types::Span>,
}

impl Route {
    /// In a plain model or with time fines: a place that the scan finds needs no second look. One does where breaks
    /// have no gaps yet, and where driving or trips have a limit, since the scan rounds distances and guesses at trips.
    #[inline]
    pub fn takes_plain_insertions(&self, model: &Model) -> bool {
        let has_limit = || model.needs.trips || model.vehicles[self.vehicle].has_driving_limit();
        model.needs.plain || (self.has_all_rests(model) && !has_limit())
    }

    /// The cheap first part of pricing, which is all that an exchange of tails needs. Its cost is then that of its loads.
    /// It is quicker if nothing has changed since the last pricing but what is `inserted`.
    pub fn check_loads_and_windows(&mut self, model: &Model, mut inserted: Option<&Placement>) -> Result<(), Broken> {
        self.cost = loads::price(model, self)?;
        if self.time_fines(model).is_some() {
            inserted = inserted.filter(|_| self.has_all_rests(model));
            self.supply_rests(model);
        }
        self.sweep(model, inserted)?;
        if self.fines.is_some() {
            self.measure_overrun(model);
        }
        Ok(())
    }
}

impl Pricer {
    /// Judges a route and sets its cost. The caches for insertion stay stale until [`Self::prepare`].
    ///
    /// A held pickup whose delivery is out of the route counts as unloaded, so taking it out breaks nothing.
    pub fn price(&mut self, model: &Model, route: &mut Route, care: Care) -> Result<(), Broken> {
        route.check_loads_and_windows(model, None)?;
        self.price_checked(model, route, care)
    }

    /// The rest of [`Self::price`], just after [`Route::check_loads_and_windows`].
    pub fn price_checked(&mut self, model: &Model, route: &mut Route, care: Care) -> Result<(), Broken> {
        let (vehicle, mut cost) = (&model.vehicles[route.vehicle], route.cost);
        if !route.is_used(model) {
            route.stops.iter_mut().for_each(|stop| stop.at_s = 0);
            (route.cost, route.totals) = Default::default();
            return Ok(());
        }
        cost += route.charges + if route.is_empty() { 0.0 } else { vehicle.fixed_cost };
        cost += route.stops.iter().map(|stop| stop.hop.cost).sum::<f64>();
        if model.needs.trips {
            cost += trips::price(model, route)?;
        }
        if let Some(fines) = route.time_fines(model) {
            if care != Care::Quick && !route.rests.is_empty() {
                route.move_rests(model, fines);
                route.measure_overrun(model);
            }
            cost += if vehicle.has_driving_limit() { limits::price(vehicle, route)? } else { 0.0 };
            cost +=
                if model.needs.plain { 0.0 } else { route.measure_duration(model) + calm::price(model, route, care) };
            if route.fine() >= FORBIDDEN_COST {
                return Err(route.first_overrun());
            }
            route.cost = cost + route.fine();
            return Ok(());
        }
        cost += route.fine();
        if model.needs.positions {
            self.positions.mark(model, &[route]);
        }
        // Under traffic, the times say how long the drives are, so they come first.
        let is_timed = model.needs.timetable || care == Care::Final;
        if model.needs.traffic {
            cost += if is_timed { self.timetable.time_alone(model, route, &self.positions, care)? } else { 0.0 };
            cost += route.traffic_cost(model);
        }
        if !model.needs.plain {
            cost += limits::price(vehicle, route)?;
        }
        if model.needs.positions {
            unloading::check(model, route, &self.positions, &mut self.stack)?;
            shipment_types::check(model, route, &self.positions, &mut self.spans)?;
        }
        if is_timed && !model.needs.traffic {
            cost += self.timetable.time_alone(model, route, &self.positions, care)?;
        }
        route.cost = cost + calm::price(model, route, care);
        Ok(())
    }

    /// Adds to `found` what a route exceeds at the times that it has. Its pickups come before their deliveries.
    pub fn excess(&mut self, model: &Model, route: &Route, found: &mut Vec<Excess>) {
        self.positions.mark(model, &[route]);
        rules::excess(model, route, &self.positions, found);
    }

    /// Adds to `found` by how much timed routes miss the rules that tie their visits to each other.
    pub fn excess_together(&mut self, model: &Model, routes: &[&Route], found: &mut Vec<Excess>) {
        if !model.precedences.is_empty() {
            self.positions.mark(model, routes);
            precedence::excess(model, routes, &self.positions, found);
        }
    }

    /// Fines can only be lifted from a route that keeps its rules.
    pub fn set_fines(&mut self, model: &Model, route: &mut Route, fines: Option<Fines>) {
        let has_windows_to_choose = model.needs.time_fines && model.needs.several_windows;
        if has_windows_to_choose && route.fines.is_none() {
            route.choose_timed_windows(model);
        }
        route.cost -= route.fine();
        let had_fines = std::mem::replace(&mut route.fines, fines).is_some();
        route.cost += route.fine();
        if has_windows_to_choose && fines.is_none() {
            // A timetable's search for windows is bounded. Where it does worse, the route keeps those that were chosen.
            let mut freed = route.clone();
            freed.free_windows(model);
            if self.refresh(model, &mut freed, Care::Good).is_ok() && freed.cost <= route.cost * (1.0 + 1e-9) {
                return *route = freed;
            }
        }
        // A route's times do not depend on how high its fines are.
        if model.needs.time_fines && !(had_fines && fines.is_some()) {
            let priced = self.refresh(model, route, if model.needs.calm { Care::Good } else { Care::Quick });
            debug_assert_eq!(priced, Ok(()));
        }
    }

    /// Makes a priced route ready for the insertion scan.
    pub fn prepare(&self, model: &Model, route: &mut Route) {
        if model.needs.timetable && route.time_fines(model).is_none() {
            slack::measure(model, route);
        }
    }

    /// Prices and prepares.
    pub fn refresh(&mut self, model: &Model, route: &mut Route, care: Care) -> Result<(), Broken> {
        self.price(model, route, care).map(|()| self.prepare(model, route))
    }

    /// In a plain model or a route with time fines, carries out what the scan found, mostly at less than the cost of pricing.
    pub fn insert_plainly(&mut self, model: &Model, route: &mut Route, placement: &Placement) {
        if model.needs.traffic || model.needs.calm {
            route.insert(model, placement);
            let priced = self.price(model, route, Care::Quick);
            return debug_assert_eq!(priced, Ok(()));
        }
        let cost_before = route.cost;
        if !model.needs.plain {
            route.cost -= model.vehicles[route.vehicle].duration_cost(route.span_s().1);
        }
        route.cost += route.insert(model, placement) - route.fine();
        let (first, last) = placement.stops();
        route.sweep_around(model, first, last);
        if model.needs.load_profile {
            loads::measure_after_insertion(model, route, first, last);
        }
        if route.fines.is_some() {
            route.measure_overrun(model);
            route.cost += if model.needs.plain { 0.0 } else { route.measure_duration(model) } + route.fine();
        }
        // Several breaks of a late route may find better gaps each time that they are moved.
        if cfg!(debug_assertions) && (route.rests.len() < 2 || route.overrun.late_s == 0) {
            let mut priced = route.clone();
            assert_eq!(self.price(model, &mut priced, Care::Quick), Ok(()));
            let is_guess = !model.needs.plain || (model.needs.load_profile && route.fines.is_some());
            let estimated = (!is_guess).then_some(cost_before + placement.estimate);
            for cost in estimated.into_iter().chain([route.cost]) {
                let tolerance = 1e-6 * (1.0 + priced.cost + cost_before);
                assert!((priced.cost - cost).abs() <= tolerance, "{cost} is not {}", priced.cost);
            }
            assert_eq!((&priced.loads, &priced.peaks), (&route.loads, &route.peaks));
            assert!(
                priced.stops.iter().zip(&route.stops).all(|(a, b)| (a.leave_s, a.latest_s) == (b.leave_s, b.latest_s))
            );
        }
    }

    /// What it costs, beyond their own best timetables, to time priced routes so that they keep the precedence
    /// rules between them. With `with_span`, the price of the whole fleet's duration is weighed and included.
    pub fn price_together(&mut self, model: &Model, routes: &[&Route], care: Care, with_span: bool) -> Option<f64> {
        self.positions.mark(model, routes);
        let together = self.timetable.time_together(model, routes, &self.positions, care, with_span).ok()?;
        Some(together - routes.iter().map(|route| Timetable::cost_of(model, route)).sum::<f64>())
    }

    /// Gives a route its times from the last [`Self::price_together`], in which it was the `index`th.
    pub fn adopt_times(&self, model: &Model, route: &mut Route, index: usize) {
        let before = Timetable::cost_of(model, route) + route.traffic_cost(model);
        self.timetable.write(model, route, index);
        route.cost += Timetable::cost_of(model, route) + route.traffic_cost(model) - before;
    }

    /// The search never splits a pair or repeats a visit, so only an injected route needs this check.
    pub fn check_pairing(&mut self, model: &Model, route: &Route) -> Result<(), Broken> {
        self.positions.mark(model, &[route]);
        let is_wrong = |index: usize, node: NodeId| {
            let node = &model.nodes[node];
            let lacks_pickup = || self.positions.of(node.job, NodeKind::Pickup).is_none_or(|pickup| pickup > index);
            self.positions.of(node.job, node.kind) != Some(index) || (node.paired && lacks_pickup())
        };
        let wrong = route.visits().iter().zip(1..).find(|&(stop, index)| is_wrong(index, stop.node));
        wrong.map_or(Ok(()), |(_, index)| Err(Rule::Pairing.at(index)))
    }
}
