//! The day as a request: what is done is frozen, what is committed is held, and the rest is free.
//!
//! The request is feasible by construction. For each vehicle one way to do its obligations is worked out, the
//! witness, and every rule that the witness breaks is widened until it admits it.

mod as_published;
mod breaks;
mod commitments;
mod history;
mod horizon;
mod least_late;
mod legs;
mod loads;
mod precedence;
mod route;
mod types;
mod widen;
mod witness;

pub(super) use widen::ride_limit_s;

use super::event::Kind;
use super::journey::Journey;
use super::plan::{LegNote, Plan, RouteNote};
use super::settings::Settings;
use super::site::Site;
use super::state::{Day, Stop};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::timestamp;
use crate::api::{Shared, pb};
use crate::engine::{Commitments, Rank};
use crate::travel::Travel;
use route::Route;

/// All that a request is made from.
#[derive(Clone, Copy)]
pub(super) struct Basis<'a> {
    /// With the departures that the clock implies.
    pub day: &'a Day,
    pub travel: &'a Travel,
    pub settings: &'a Settings,
    pub now_s: i64,
    /// What drivers and customers have been told.
    pub published: Option<&'a Plan>,
    /// A better arrangement of the stops that are free.
    pub draft: Option<&'a Plan>,
    /// There is time to look for the least lateness on every route, not only on those with news.
    pub is_thorough: bool,
    /// Orders that were added after the published plan are left out.
    pub newcomers_wait: bool,
    /// Orders that found no place within their windows, and may be served after them.
    pub overdue: &'a [usize],
    /// Vehicles that keep no rule and take no new work: the last resort.
    pub lawless: &'a [usize],
}

pub(super) struct Built {
    pub request: pb::OptimizeToursRequest,
    pub commitments: Commitments,
    pub legs: Vec<LegNote>,
    pub routes: Vec<RouteNote>,
}

/// A visit of the request. A leg is one of its shipments: an order, a part of one, or a helper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Call {
    leg: usize,
    kind: Kind,
    alternative: usize,
}

impl Call {
    fn of(visit: &pb::shipment_route::Visit) -> Self {
        let (leg, alternative) = (visit.shipment_index as usize, visit.visit_request_index as usize);
        Self { leg, kind: Kind::of(visit), alternative }
    }

    fn asked(self, model: &pb::ShipmentModel) -> &VisitRequest {
        &self.kind.visits(&model.shipments[self.leg])[self.alternative]
    }

    fn asked_mut(self, model: &mut pb::ShipmentModel) -> &mut VisitRequest {
        &mut self.kind.visits_mut(&mut model.shipments[self.leg])[self.alternative]
    }
}

#[derive(Clone, Copy, Default)]
struct Leg {
    note: LegNote,
    rank: Rank,
    /// The vehicle on whose route it is injected.
    van: Option<usize>,
    /// By kind: the visit is still to be made, and not yet on a route.
    awaits: [bool; 2],
    /// It cannot be served today.
    is_excluded: bool,
}

struct Builder<'a> {
    basis: Basis<'a>,
    model: pb::ShipmentModel,
    /// In step with the model's shipments.
    legs: Vec<Leg>,
    /// By order.
    journeys: Vec<Journey>,
    /// By order: the leg that has its label, or would have.
    last_legs: Vec<Option<usize>>,
    /// By vehicle.
    routes: Vec<Route>,
    /// The places at which loading takes time, by the number in their tag.
    loading_sites: Vec<Site>,
    /// The horizon that the facts and the witnesses need.
    horizon_s: (i64, i64),
}

impl<'a> Basis<'a> {
    pub fn build(self) -> Built {
        let day = self.day;
        let mut model = (*day.model).clone();
        model.shipments = Vec::with_capacity(day.orders.len() + day.vans.len());
        let mut builder = Builder {
            basis: self,
            model,
            legs: Vec::with_capacity(day.orders.len() + day.vans.len()),
            journeys: Vec::with_capacity(day.orders.len()),
            last_legs: vec![None; day.orders.len()],
            routes: (0..day.vans.len()).map(|_| Route::default()).collect(),
            loading_sites: Vec::new(),
            horizon_s: day.opening.horizon_s,
        };
        let vans = 0..day.vans.len();
        vans.clone().for_each(|van| builder.schedule_start(van));
        builder.add_orders();
        vans.clone().for_each(|van| builder.lay_out_history(van));
        vans.clone().for_each(|van| builder.hold_commitments(van));
        vans.clone().for_each(|van| builder.add_free_stops(van));
        builder.add_loading_time();
        vans.for_each(|van| builder.make_feasible(van));
        builder.settle_precedence();
        builder.bar_overloaded_vehicles();
        builder.finish()
    }

    /// The plan that the next one will have most in common with.
    pub fn latest(&self) -> Option<&'a Plan> {
        self.draft.or(self.published)
    }

    /// The stops that the search starts from.
    fn starting_stops(&self, van: usize) -> Vec<Stop> {
        match self.latest() {
            Some(plan) => plan.stops(van).collect(),
            None => self.day.opening.routes.get(van).cloned().unwrap_or_default(),
        }
    }
}

impl Builder<'_> {
    fn add_leg(&mut self, shipment: Shared<pb::Shipment>, leg: Leg) -> usize {
        self.model.shipments.push(shipment);
        self.legs.push(leg);
        self.legs.len() - 1
    }

    /// Those that are as they were in the latest request are shared with it.
    fn injected_routes(&self) -> Vec<Shared<pb::ShipmentRoute>> {
        let latest = self.basis.latest();
        let constraint = latest.and_then(|plan| plan.request.injected_solution_constraint.as_ref());
        let (known, shipments) = constraint
            .zip(latest)
            .map_or_else(Default::default, |(constraint, plan)| (constraint.routes.as_slice(), plan.shipments()));
        let mut known = known.iter().peekable();
        let routes = self.routes.iter().enumerate().filter_map(|(van, route)| {
            let known = known.next_if(|known| known.vehicle_index == van as i32);
            route.injected(van, &self.model, known.map(|known| (known, shipments)))
        });
        routes.collect()
    }

    fn finish(mut self) -> Built {
        self.set_horizon();
        let Basis { day, settings, travel, now_s, .. } = self.basis;
        let injected = self.injected_routes();
        let relaxations = self.routes.iter().enumerate().filter_map(|(van, route)| route.relaxations(van, now_s));
        let mut constraint = pb::InjectedSolutionConstraint {
            routes: injected,
            constraint_relaxations: relaxations.collect(),
            ..Default::default()
        };
        constraint.constraint_relaxations.push(route::all_free_from(now_s));
        let excluded = self.legs.iter().zip(&self.model.shipments).zip(0..).filter(|((leg, _), _)| leg.is_excluded);
        constraint.skipped_shipments = excluded
            .map(|((_, shipment), index)| pb::SkippedShipment {
                index,
                label: shipment.label.clone(),
                ..Default::default()
            })
            .collect();
        if let Some(most) = &mut self.model.max_active_vehicles {
            // A vehicle that has stopped for the day makes room for another.
            let bound = self.routes.iter().filter(|route| route.is_bound).count();
            let broken = day.vans.iter().filter(|van| van.departure.is_some()).filter_map(|van| van.halted());
            *most = most.saturating_add(broken.filter(|halt| halt.is_breakdown).count() as i32).max(bound as i32);
        }
        (self.model.global_start_time, self.model.global_end_time) =
            (timestamp(self.horizon_s.0), timestamp(self.horizon_s.1));
        let speed = match (day.travel(), travel) {
            (Some(_), Travel::Straight(lines)) => Some(lines.meters_per_second),
            _ => None,
        };
        Built {
            request: pb::OptimizeToursRequest {
                label: day.opening.label.clone(),
                model: Some(self.model),
                injected_solution_constraint: Some(constraint),
                use_geodesic_distances: speed.is_some(),
                geodesic_meters_per_second: speed,
                ..Default::default()
            },
            commitments: Commitments {
                shipments: self
                    .legs
                    .iter()
                    .map(|leg| crate::engine::ShipmentCommitment { rank: leg.rank, ..Default::default() })
                    .collect(),
                vehicles: self
                    .routes
                    .iter()
                    .map(|route| crate::engine::VehicleCommitment {
                        ordered_visits: route.ordered_visits(),
                        ..Default::default()
                    })
                    .collect(),
                change_prices: crate::engine::ChangePrices {
                    vehicle_s: settings.vehicle_change.as_secs_f64(),
                    order_s: settings.order_change.as_secs_f64(),
                    eta_s: 0.0,
                },
                is_running_day: false,
            },
            legs: self.legs.iter().map(|leg| leg.note).collect(),
            routes: self.routes.into_iter().map(|route| route.note).collect(),
        }
    }
}
