//! Some vehicles of a day as a request: what is done is frozen, what is committed is held, and the rest is free.
//!
//! It reads no rule. Where the facts and commitments break one, the engine says by how much.

mod breaks;
mod commitments;
mod history;
mod last_resort;
mod orders;
mod route;
mod shipment;

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashSet};

use route::{RouteBuilder, Sources, Unclaimed};

use super::assembly::{Assembly, by_index};
use super::inputs::Planner;
use super::part::{Entry, Part, RouteNote};
use super::plan::Plan;
use crate::api::pb;
use crate::api::time::duration;
use crate::day::{LOADING_TAG, PlannedVisit, PublishedPlan, VisitKind};
use crate::engine::{ChangePrices, Commitments, Rank, VehicleCommitment};
use crate::travel::Travel;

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
    pub holds: Holds,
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
        let sources = Sources { day, travel: self.travel, settings, now_s: plan.free_from_s() };
        let mut routes: Vec<_> = scope.vehicles.iter().map(|&id| start_route(sources, id, plan.part(id))).collect();
        let offered: HashSet<usize> = scope.offered.iter().map(|&(order, _)| order).collect();
        let visits_in = |plan: &Plan, id: usize| match plan.parts.is_empty() {
            true => day.opening.routes.get(id).cloned().unwrap_or_default(),
            false => plan.open_visits(id).into_iter().filter(|visit| !offered.contains(&visit.order)).collect(),
        };
        let starting: Vec<_> =
            scope.vehicles.iter().map(|&id| visits_in(scope.unpublished.unwrap_or(plan), id)).collect();
        let mut unclaimed = unclaimed(sources, scope, &routes, &starting);
        let is_working = |route: &&mut RouteBuilder| route.end_s.is_none() && !route.vehicle.ignore;
        routes.iter_mut().for_each(|route| route.settle_breaks(&unclaimed));
        for route in routes.iter_mut().filter(is_working).filter(|_| scope.holds != Holds::Ignored) {
            let yields = matches!(scope.holds, Holds::Yielding(only) if only.is_none_or(|only| only == route.id));
            route.hold_next_visits(&mut unclaimed, yields);
            let knowing = scope.unpublished.filter(|own| own.last_event >= route.state.changed_event).unwrap_or(plan);
            route.hold_locked_visits(&visits_in(knowing, route.id), &mut unclaimed);
        }
        for (route, visits) in routes.iter_mut().zip(&starting).filter(|(route, _)| is_working(route)) {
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
        let vehicles = routes.iter().map(|route| VehicleCommitment {
            ordered_visits: if route.ordered > route.held() { route.facts.len() + route.ordered } else { 0 },
            released_visits: route.released,
            is_unchanged: scope.stale.binary_search(&route.id).is_err(),
        });
        let (vehicles, mut shipments, mut parts) = (vehicles.collect(), Vec::new(), Vec::new());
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
        let settings = self.context.settings;
        let [vehicle_s, order_s, eta_s] = [settings.vehicle_change, settings.order_change, settings.eta_change]
            .map(|price| if scope.free_after_event.is_some() { 0.0 } else { price.as_secs_f64() });
        let commitments = Commitments {
            shipments: by_index(&indices, shipments.into_iter()),
            vehicles,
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
            use_geodesic_distances: speed.is_some(),
            geodesic_meters_per_second: speed,
            ..Default::default()
        }
    }

    /// `bound` vehicles are in use whatever the search finds.
    fn frame<'e>(
        self,
        plan: &Plan,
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
        // Loading is a delay on the way into a place from any other, so it is paid once however much is loaded.
        let loading_s = self.context.settings.loading_time.as_secs();
        let known = plan.frame.model.iter().flat_map(|model| &model.transition_attributes).map(|rule| &rule.dst_tag);
        let new = entries.flat_map(|entry| &entry.shipment.pickups).flat_map(|visit| &visit.tags);
        let tags = known.chain(new).take_while(|_| loading_s > 0).filter(|tag| tag.starts_with(LOADING_TAG));
        for tag in tags.collect::<std::collections::BTreeSet<_>>() {
            let (excluded_src_tag, dst_tag) = (tag.clone(), tag.clone());
            model.transition_attributes.push(pb::TransitionAttributes {
                excluded_src_tag,
                dst_tag,
                delay: duration(loading_s),
                ..Default::default()
            });
        }
        frame
    }
}

/// A route with its facts.
fn start_route<'a>(sources: Sources<'a>, id: usize, before: Option<&'a Part>) -> RouteBuilder<'a> {
    let mut route = RouteBuilder::new(sources, id, before);
    route.add_rides();
    if route.state.departure.is_some() {
        route.lay_out_history()
    } else {
        route.schedule_start()
    }
    route
}

/// The open orders of a scope: those that its vehicles have, start from, or are offered.
fn unclaimed(sources: Sources, scope: Scope, routes: &[RouteBuilder], starting: &[Vec<PlannedVisit>]) -> Unclaimed {
    let day = sources.day;
    // By order: whether it has had a place, the index of that vehicle in the request, and whether a vehicle that is
    // still in the yard would leave with it.
    let mut orders: BTreeMap<usize, (bool, Option<usize>, bool)> = BTreeMap::new();
    for &(order, home) in scope.offered {
        orders.insert(order, (home.is_some(), home.and_then(|home| scope.vehicles.binary_search(&home).ok()), false));
    }
    for (index, route) in routes.iter().enumerate() {
        route
            .before
            .into_iter()
            .flat_map(Part::open_visits)
            .for_each(|visit| _ = orders.insert(visit.order, (true, Some(index), false)));
    }
    for (route, visits) in routes.iter().zip(starting) {
        let is_in_yard = !route.note.has_left && !route.vehicle.ignore;
        // Backwards, so that an order's pickup has the last word.
        visits.iter().rev().for_each(|visit| {
            orders.entry(visit.order).or_default().2 = is_in_yard && visit.kind == VisitKind::Delivery
        });
    }
    // Until a vehicle has left, all goods go out with the first load.
    let depots = LazyCell::new(|| if day.has_any_left() { day.depots(sources.settings) } else { Vec::new() });
    let item = |(order, (had_place, home, is_in_yard)): (usize, (bool, Option<usize>, bool))| {
        let added = day.orders[order].added_event().unwrap_or(day.first_event);
        let rank = if had_place && scope.free_after_event.is_none_or(|known| added <= known) {
            Rank::Planned
        } else {
            Rank::New
        };
        let mut item = sources.open_item(order, rank, if is_in_yard { &[] } else { &depots })?;
        item.commitment.home = home;
        Some((order, item))
    };
    orders.into_iter().filter_map(item).collect()
}
