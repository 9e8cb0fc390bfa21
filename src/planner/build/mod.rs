//! Some vehicles of a day as a request: what is done is frozen, what is committed is held, and the rest is free.
//!
//! It reads no rule. Where the facts and commitments break one, the engine says by how much.

mod breaks;
mod commitments;
mod depots;
mod history;
mod last_resort;
mod orders;
mod route;
mod shipment;

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashSet};

use route::{RouteBuilder, Sources, Unclaimed};

use super::assembly::{Assembly, by_index};
use super::balance::Prices;
use super::inputs::Planner;
use super::part::{Entry, Part, RouteNote};
use super::plan::Plan;
use crate::api::pb;
use crate::day::{Leave, LockLevel, PlannedVisit, PublishedPlan, VisitKind};
use crate::engine::{ChangePrices, Commitments, Rank, VehicleCommitment};
use crate::travel::Travel;

pub use depots::{DepotCalls, are_trips_priced};

/// Unless trips are priced: the driving that a further one must save on a day that needs some, and on any other.
const NEEDED_TRIP_S: f64 = 60.0;
const AVOIDABLE_TRIP_S: f64 = 3600.0;

/// What one request is about. Vehicles and orders go by their indices in the day.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    /// In rising order.
    pub vehicles: &'a [usize],
    /// Those of them whose routes must be looked at afresh, in rising order. The others are known to be drivable.
    pub stale: &'a [usize],
    /// Orders to find a place for, each with the vehicle that had it. They leave any free place that they have.
    pub offered: &'a [(usize, Option<usize>)],
    /// Orders that no route can keep are left out of the request, for the caller to offer later.
    pub only_mends: bool,
    /// A better arrangement of the free visits, from a search that was cut short.
    pub unpublished: Option<&'a Plan>,
    /// In rising order: the orders that may wait for a later vehicle, each with what that would cost.
    pub later_costs: &'a [(usize, f64)],
    /// No vehicle in the yard starts before this. Each has a start window that is still open then.
    pub earliest_start_s: Option<i64>,
    pub holds: Holds,
    pub depot_calls: DepotCalls,
    /// Change is free, and orders that came after this event do not outrank any other.
    pub free_after_event: Option<u64>,
    /// The vehicles that the last resort closes, and why.
    pub last_resort: (&'a [usize], &'a str),
}

/// How firmly vehicles keep to their next stops.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Holds {
    #[default]
    Kept,
    /// Other stops may go first, on this vehicle or on all. Locks stand.
    Yielding(Option<usize>),
    /// Nothing is held or locked.
    Ignored,
}

pub struct Built {
    pub assembly: Assembly,
    pub commitments: Commitments,
    /// By the request's vehicle index.
    pub notes: Vec<RouteNote>,
}

impl Planner<'_> {
    /// The request for a scope at the time of `plan`, whose parts say what drivers have been told.
    pub(super) fn build(self, plan: &Plan, scope: Scope) -> Built {
        let (day, settings) = (self.day, self.context.settings);
        let prices = Prices::of(day, settings.balance, plan.fair_share_s);
        let sources =
            Sources { day, travel: self.travel, settings, prices, learned: self.learned, now_s: plan.free_from_s() };
        let offered: HashSet<usize> = scope.offered.iter().map(|&(order, _)| order).collect();
        let visits_in = |plan: &Plan, id: usize| match plan.parts.is_empty() {
            true => day.opening.routes.get(id).cloned().unwrap_or_default(),
            false => plan.open_visits(id).into_iter().filter(|visit| !offered.contains(&visit.order)).collect(),
        };
        let (mut routes, mut starting) = (Vec::new(), Vec::new());
        for &id in scope.vehicles {
            let mut visits = visits_in(scope.unpublished.unwrap_or(plan), id);
            plan.part(id).inspect(|part| sources.spell_out_calls(id, part, scope.depot_calls, &mut visits));
            routes.push(start_route(sources, id, plan.part(id), &visits, scope.earliest_start_s));
            starting.push(visits);
        }
        let mut unclaimed = unclaimed(sources, scope, &routes, &starting);
        routes.iter_mut().for_each(|route| route.settle_breaks(&unclaimed));
        for route in routes.iter_mut().filter(|route| route.is_working() && scope.holds != Holds::Ignored) {
            let yields = matches!(scope.holds, Holds::Yielding(only) if only.is_none_or(|only| only == route.id));
            route.hold_next_visits(&mut unclaimed, yields);
            let knowing = scope.unpublished.filter(|own| own.last_event >= route.state.changed_event).unwrap_or(plan);
            route.hold_locked_visits(&visits_in(knowing, route.id), &mut unclaimed);
        }
        for (route, visits) in routes.iter_mut().zip(&starting).filter(|(route, _)| route.is_working()) {
            route.add_free_visits(visits, &mut unclaimed);
            // A route gets its rules back when it is stale.
            let is_unchanged = scope.stale.binary_search(&route.id).is_err();
            let earlier =
                route.before.map(|part| &part.note.last_resort).filter(|cause| is_unchanged && !cause.is_empty());
            if scope.last_resort.0.contains(&route.id) {
                route.set_rules_aside(scope.last_resort.1);
            } else if let Some(cause) = earlier {
                route.set_rules_aside(cause);
            }
            if route.note.has_left {
                route.set_off();
            }
        }
        unclaimed.retain(|order, _| !scope.only_mends || offered.contains(order));
        self.assemble(plan, scope, routes, unclaimed)
    }

    fn assemble(self, plan: &Plan, scope: Scope, routes: Vec<RouteBuilder>, unclaimed: Unclaimed) -> Built {
        let (day, settings) = (self.day, self.context.settings);
        let trip_price_s =
            Some(if scope.depot_calls == DepotCalls::AsPlanned { AVOIDABLE_TRIP_S } else { NEEDED_TRIP_S })
                .filter(|_| !day.has_any_left() && !are_trips_priced(day, settings));
        let starts_at_depot = |id: usize| day.depots(settings).iter().any(|depot| depot.is_near(&day.start_site(id)));
        let vehicles = routes.iter().map(|route| VehicleCommitment {
            max_trips: day.max_trips(route.id, settings),
            is_on_a_trip: route.note.has_left
                && day.max_trips(route.id, settings).is_some()
                && starts_at_depot(route.id),
            trip_price_s,
            start_margin_s: (settings.leave == Leave::Latest && !route.note.has_left)
                .then_some(settings.leave_margin.as_secs() as i32),
            is_waiting: self.is_waiting(plan, route.id),
            ordered_visits: if route.ordered > route.held() { route.facts.len() + route.ordered } else { 0 },
            released_visits: route.released,
            is_unchanged: scope.stale.binary_search(&route.id).is_err(),
        });
        let (vehicles, mut shipments, mut parts) = (Vec::from_iter(vehicles), Vec::new(), Vec::new());
        let unchanged = routes.iter().zip(&vehicles).map(|(route, own)| own.is_unchanged.then_some(route));
        let break_gaps = unchanged.map(|route| route.map_or_else(Vec::new, RouteBuilder::break_gaps)).collect();
        let mut bound = 0;
        for (index, route) in routes.into_iter().enumerate() {
            let (part, commitments) = route.finish();
            bound += i32::from(part.note.has_left || commitments.iter().any(|own| own.rank == Rank::Promised));
            shipments.extend(
                commitments.into_iter().map(|own| crate::engine::ShipmentCommitment { home: Some(index), ..own }),
            );
            parts.push(part);
        }
        shipments.extend(unclaimed.values().map(|item| item.commitment));
        let unplaced: Vec<_> = unclaimed.values().map(|item| &item.entry).collect();
        let entries = parts.iter().flat_map(|part| &part.entries).chain(unplaced.iter().copied());
        let frame = self.frame(plan, entries, bound, parts.iter().any(|part| !part.note.last_resort.is_empty()));
        let by_id: Vec<_> = scope.vehicles.iter().copied().zip(&parts).collect();
        let (assembly, indices) = Assembly::new(&frame, plan.free_from_s(), &by_id, &unplaced);
        let [vehicle_s, order_s, eta_s] = [settings.vehicle_change, settings.order_change, settings.eta_change]
            .map(|price| if scope.free_after_event.is_some() { 0.0 } else { price.as_secs_f64() });
        let mut shipments = by_index(&indices, shipments.into_iter());
        for (own, entry) in shipments.iter_mut().zip(&assembly.entries) {
            own.purposes = [VisitKind::Pickup, VisitKind::Delivery].map(|kind| entry.note.purpose(kind));
            let at = scope.later_costs.binary_search_by_key(&entry.order(), |&(order, _)| Some(order));
            own.later_cost = at.ok().map(|at| scope.later_costs[at].1);
        }
        let published = plan.frame.model.as_ref().filter(|_| scope.stale.is_empty());
        let is_broken = |(position, rule): &(usize, pb::shipment_model::PrecedenceRule)| {
            let published = published.and_then(|model| model.precedence_rules.get(*position));
            published.is_some_and(|own| own.offset_duration != rule.offset_duration)
        };
        let rules = assembly.precedences().into_iter().zip(0..);
        let commitments = Commitments {
            broken_precedences: rules.filter(|own| is_broken(&own.0)).map(|own| own.1).collect(),
            shipments,
            vehicles,
            break_gaps,
            change_prices: ChangePrices { vehicle_s, order_s, eta_s },
            is_running_day: true,
        };
        Built { assembly, commitments, notes: parts.into_iter().map(|part| part.note).collect() }
    }

    /// A day's request without vehicles and shipments, before any plan.
    pub(super) fn bare_frame(self) -> pb::OptimizeToursRequest {
        let speed = match (self.day.travel(), self.travel) {
            (Some(_), Travel::Straight(lines)) => Some(lines.meters_per_second),
            _ => None,
        };
        pb::OptimizeToursRequest {
            label: self.day.opening.label.clone(),
            model: Some(self.day.opening.rules.clone()),
            consider_road_traffic: self.traffic_factors().is_some(),
            use_geodesic_distances: speed.is_some(),
            geodesic_meters_per_second: speed,
            ..Default::default()
        }
    }

    /// `bound` vehicles are in use whatever the search finds.
    fn frame<'e>(
        self,
        plan: &'e Plan,
        entries: impl Iterator<Item = &'e Entry>,
        bound: i32,
        is_last_resort: bool,
    ) -> pb::OptimizeToursRequest {
        let mut frame = self.bare_frame();
        let model = frame.model.get_or_insert_default();
        if let Some(most) = &mut model.max_active_vehicles {
            // A vehicle that has broken down on the road makes room for another.
            let halts =
                self.day.vehicles.iter().filter(|state| state.departure.is_some()).filter_map(|state| state.halted());
            *most = most.saturating_add(halts.filter(|halt| halt.is_breakdown).count() as i32).max(bound);
        }
        model.precedence_rules.retain(|_| !is_last_resort);
        let known = plan.frame.model.iter().flat_map(|model| &model.transition_attributes);
        model.transition_attributes.extend(depots::loading_rules(
            self.context.settings.loading_time.as_secs(),
            known,
            entries,
        ));
        frame
    }
}

/// A route with its facts.
fn start_route<'a>(
    sources: Sources<'a>,
    id: usize,
    before: Option<&'a Part>,
    starting: &[PlannedVisit],
    earliest_start_s: Option<i64>,
) -> RouteBuilder<'a> {
    let mut route = RouteBuilder::new(sources, id, before);
    route.add_rides(starting);
    if route.state.departure.is_some() {
        route.lay_out_history()
    } else {
        route.schedule_start(earliest_start_s.unwrap_or(0))
    }
    route
}

/// The open orders of a scope: those that its vehicles have, start from, or are offered.
fn unclaimed(sources: Sources, scope: Scope, routes: &[RouteBuilder], starting: &[Vec<PlannedVisit>]) -> Unclaimed {
    let day = sources.day;
    #[derive(Default)]
    struct Known {
        had_place: bool,
        /// That vehicle's index in the request.
        home: Option<usize>,
        /// A vehicle that is still in the yard starts from it.
        is_in_yard: bool,
        /// By kind: it starts with such a visit, or is locked with one.
        has_visit: [bool; 2],
    }
    let mut orders: BTreeMap<usize, Known> = BTreeMap::new();
    for &(order, home) in scope.offered {
        let (had_place, home) = (home.is_some(), home.and_then(|home| scope.vehicles.binary_search(&home).ok()));
        orders.insert(order, Known { had_place, home, ..Known::default() });
    }
    for (index, route) in routes.iter().enumerate() {
        let known = || Known { had_place: true, home: Some(index), ..Known::default() };
        route.before.into_iter().flat_map(Part::open_visits).for_each(|visit| _ = orders.insert(visit.order, known()));
    }
    for (route, visits) in routes.iter().zip(starting) {
        for visit in visits {
            let known = orders.entry(visit.order).or_default();
            (known.is_in_yard, known.has_visit[visit.kind as usize]) =
                (!route.note.has_left && !route.vehicle.ignore, true);
        }
    }
    // A dispatcher's own sequence says by itself what is loaded and unloaded on the way.
    for route in routes.iter().filter(|route| route.state.lock.set_event.is_some()) {
        for (order, _) in &route.state.lock.stops {
            let known = orders.get_mut(order).into_iter();
            known.for_each(|known| (known.is_in_yard, known.has_visit) = (!route.note.has_left, [false; 2]));
        }
    }
    let keeps_order = |route: &&RouteBuilder| route.is_working() && route.state.lock.level != LockLevel::Vehicle;
    for visit in routes.iter().filter(keeps_order).flat_map(|route| route.locked_visits(&[])) {
        orders.entry(visit.order).and_modify(|known| known.has_visit[visit.kind as usize] = true);
    }
    let offers_calls = scope.depot_calls != DepotCalls::AsPlanned
        || routes.iter().any(|route| route.before.is_some_and(Part::has_depot_calls));
    let depots = LazyCell::new(|| day.depots(sources.settings));
    let has_any_left = day.has_any_left() && scope.earliest_start_s.is_none();
    let item = |(index, Known { had_place, home, is_in_yard, has_visit }): (usize, Known)| {
        let order = &day.orders[index];
        let added = order.added_event().unwrap_or(day.first_event);
        let is_planned = had_place && scope.free_after_event.is_none_or(|known| added <= known);
        // Goods without such a call go out with the first load, or ride to the end.
        let is_offered = offers_calls && has_visit == [false; 2];
        let has_call = match order.is_depot_load() {
            true if day.is_held_back(order, sources.now_s) => true,
            true => has_visit[VisitKind::Pickup as usize] || is_offered || (has_any_left && !is_in_yard),
            false => order.is_collection() && (has_visit[VisitKind::Delivery as usize] || is_offered),
        };
        let rank = if is_planned { Rank::Planned } else { Rank::New };
        let mut item = sources.open_item(index, rank, if has_call { &depots } else { &[] })?;
        item.commitment.home = home;
        Some((index, item))
    };
    orders.into_iter().filter_map(item).collect()
}
