//! Orders as the request's shipments.

use std::collections::HashMap;
use std::sync::Arc;

use super::history::{Fact, Source};
use super::{Builder, Call, Leg};
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::duration;
use crate::api::{pb, prefetch};
use crate::day::event::Kind::{Delivery, Pickup};
use crate::day::journey::{Boarding, Ending, Journey, Ride, Task, is_in_vain};
use crate::day::plan::{LegNote, Role};
use crate::day::recipe::{Made, Recipe, Visits};
use crate::day::site::{LOADING_TAG, Site};
use crate::day::state::{Order, Report};
use crate::engine::Rank;
use crate::travel::Place;

/// What the plans before say about an order.
#[derive(Clone, Copy, Default)]
struct Before {
    was_planned: bool,
    /// A vehicle that is still in the yard would leave with it.
    is_in_the_yard: bool,
    is_overdue: bool,
}

/// What all open legs share.
struct Fleet {
    depots: Vec<Site>,
    /// The vehicles that can still be loaded; `None` while none has left.
    in_the_yard: Option<Arc<[i32]>>,
    halt_sites: HashMap<usize, Site>,
    lateness_cost_per_hour: f64,
}

impl Builder<'_> {
    /// Orders come first, in their own order, and helpers after them.
    pub(super) fn add_orders(&mut self) {
        let day = self.basis.day;
        let (mut fleet, mut with_helpers) = (self.fleet(), Vec::new());
        let orders = prefetch::in_batches(&day.orders, |batch| {
            batch.iter().for_each(|order| prefetch::value::<Order>(order));
            batch.iter().for_each(|order| order.prefetch_parts());
        });
        for (index, (order, before)) in orders.zip(self.before()).enumerate() {
            let journey = Journey::of(day, order);
            let (task, last) = (journey.task, journey.rides.len().checked_sub(1));
            let earlier = journey.rides.len().saturating_sub(usize::from(!matches!(task, Task::Fetch { .. })));
            if earlier > 0 || order.reports.iter().any(|report| is_in_vain(order, report)) {
                with_helpers.push((index, order, earlier));
            }
            self.journeys.push(journey);
            self.last_legs[index] = match task {
                Task::Whole | Task::Fetch { .. } => Some(self.add_open_leg(index, before, &mut fleet)),
                _ => last.map(|last| self.add_ride(index, last, true, &fleet)),
            };
        }
        for (index, order, earlier) in with_helpers {
            for ride in 0..earlier {
                self.add_ride(index, ride, false, &fleet);
            }
            for (count, report) in order.reports.iter().filter(|report| is_in_vain(order, report)).enumerate() {
                self.add_vain_visit(index, report, count);
            }
        }
    }

    fn fleet(&self) -> Fleet {
        let vehicles = self.model.vehicles.iter().zip(&self.routes).zip(0..);
        let in_the_yard = vehicles.filter(|((own, route), _)| !own.ignore && !route.note.has_left).map(|(_, van)| van);
        let hourly = |own: &pb::Vehicle| own.cost_per_hour + own.cost_per_traveled_hour + own.cost_per_kilometer * 40.0;
        Fleet {
            depots: self.basis.day.depots(self.basis.settings),
            in_the_yard: self.routes.iter().any(|route| route.note.has_left).then(|| in_the_yard.collect()),
            halt_sites: HashMap::new(),
            lateness_cost_per_hour: (10.0 * self.model.vehicles.iter().map(hourly).fold(1.0, f64::max)).min(1e15),
        }
    }

    fn before(&self) -> Vec<Before> {
        let (day, published) = (self.basis.day, self.basis.published);
        let mut before = vec![Before::default(); day.orders.len()];
        for (van, route) in self.routes.iter().enumerate() {
            published.iter().flat_map(|plan| plan.stops(van)).for_each(|stop| before[stop.order].was_planned = true);
            if route.note.has_left || self.model.vehicles[van].ignore {
                continue;
            }
            let start = self.basis.latest().map(|plan| (plan, day.start_site(van)));
            let loaded_at_start = start.map_or(0, |(plan, site)| plan.pickups_at_start(van, &site));
            let stops = self.basis.starting_stops(van);
            let (first, later) = stops.split_at(loaded_at_start);
            first.iter().chain(later).for_each(|stop| before[stop.order].is_in_the_yard = true);
            later.iter().filter(|stop| stop.kind == Pickup).for_each(|stop| before[stop.order].is_in_the_yard = false);
        }
        let overdue =
            published.iter().flat_map(|plan| &plan.legs).filter(|note| note.is_overdue).filter_map(|note| {
                Some(note.order? as usize).filter(|&order| note.revision == day.orders[order].revision)
            });
        overdue.chain(self.basis.overdue.iter().copied()).for_each(|order| before[order].is_overdue = true);
        before
    }

    fn recipe(&self, order: usize) -> Recipe {
        Recipe { horizon_s: self.basis.day.opening.horizon_s, retry: self.journeys[order].retry, ..Recipe::default() }
    }

    /// An order whose goods are on no working vehicle.
    fn add_open_leg(&mut self, index: usize, before: Before, fleet: &mut Fleet) -> usize {
        let (day, task) = (self.basis.day, self.journeys[index].task);
        let (order, mut recipe) = (&*day.orders[index], self.recipe(index));
        let is_excluded = self.basis.newcomers_wait && order.is_newer_than(self.basis.published);
        let mut leg = Leg { note: note(Role::Order, index, order), is_excluded, ..Leg::default() };
        leg.note.is_overdue = before.is_overdue;
        recipe.lateness_cost_per_hour = before.is_overdue.then_some(fleet.lateness_cost_per_hour);
        leg.rank = if before.was_planned { Rank::Planned } else { Rank::New };
        if let Some(van) = day.pin_in_force(order) {
            (recipe.only_van, recipe.is_mandatory, leg.rank) = (Some(van as i32), true, Rank::Planned);
        }
        let mut sources = &[][..];
        if let Task::Fetch { from, delivers } = task {
            sources = std::slice::from_ref(fleet.halt_sites.entry(from).or_insert_with(|| day.halt_site(from)));
            (recipe.is_mandatory, recipe.is_heeded, leg.rank) = (true, true, Rank::Planned);
            leg.note.is_from_vehicle = true;
            if !delivers {
                recipe.visits[Delivery as usize] = Visits::Dropped;
            }
            if !delivers && !order.shipment.deliveries.is_empty() || order.is_cancelled {
                (recipe.label, leg.note.role) = (Some(helper_label("return", 0, order.label())), Role::Return.into());
            }
        } else if let Some(in_the_yard) = fleet.in_the_yard.as_ref().filter(|_| order.is_depot_load()) {
            let allowed = if recipe.only_van.is_some() {
                recipe.only_van.as_slice()
            } else {
                &order.shipment.allowed_vehicle_indices
            };
            let is_loadable = in_the_yard.iter().any(|van| allowed.is_empty() || allowed.contains(van));
            if !fleet.depots.is_empty() && (!before.is_in_the_yard || !is_loadable) {
                sources = &fleet.depots;
            } else {
                (leg.is_excluded, recipe.among_vans) = (is_excluded || !is_loadable, Some(Arc::clone(in_the_yard)));
            }
        }
        recipe.helper_pickups = sources.iter().map(|site| self.loading_site(site)).collect();
        (recipe.is_one_load, leg.note.has_helper_pickup) = (!sources.is_empty(), !sources.is_empty());
        let Made { shipment, is_possible } = recipe.shipment_of(order);
        leg.is_excluded |= !is_possible;
        if !leg.is_excluded && !shipment.ignore {
            leg.awaits = [Pickup, Delivery].map(|kind| !kind.visits(&shipment).is_empty());
        }
        self.add_leg(shipment, leg)
    }

    /// The time that an order's goods spend on one vehicle.
    fn add_ride(&mut self, index: usize, position: usize, is_last: bool, fleet: &Fleet) -> usize {
        let (day, at) = (self.basis.day, self.legs.len());
        let (order, journey) = (&*day.orders[index], &self.journeys[index]);
        let Ride { van, boarding, ending } = journey.rides[position];
        let (is_open, is_unwanted) =
            (is_last && journey.task == Task::Deliver { van }, order.is_cancelled || journey.is_given_up);
        let previous_van = position.checked_sub(1).map(|previous| journey.rides[previous].van);
        let is_delivered = matches!(ending, Ending::Delivered(_));
        let mut recipe = Recipe { is_heeded: true, has_no_ride_limits: !is_open, ..self.recipe(index) };
        recipe.only_van = (is_open || order.gist.names_vehicles).then_some(van as i32);
        let mut leg =
            Leg { note: note(Role::Order, index, order), rank: Rank::Promised, van: Some(van), ..Leg::default() };
        let reported = |report: &Report| {
            let call = Call { leg: at, kind: report.kind, alternative: report.alternative_in(order).unwrap_or(0) };
            Fact::reported(call, index, order, report)
        };
        let same_place = |report: &Report| Site::of(Place::arrival(&report.visit));
        let (pickups, helper, fact) = match boarding {
            Boarding::AtStart if is_open || is_delivered || !is_last => (Visits::Presumed, None, None),
            Boarding::AtStart => (Visits::Presumed, Some(day.start_site(van)), Some(Fact::at_start(at))),
            Boarding::Reported(number) => {
                let report = &order.reports[number];
                let helper = report.alternative.is_none().then(|| self.loading_site(&same_place(report)));
                (Visits::Reported(number), helper, Some(reported(report)))
            }
            Boarding::InferredFrom(number) => {
                let report = &order.reports[number];
                let helper = match previous_van {
                    Some(from) if day.vans[from].halt.is_some() => Some(day.halt_site(from)),
                    Some(_) => Some(same_place(report)),
                    None if order.gist.pickups == 0 => {
                        Some(fleet.depots.first().cloned().unwrap_or_else(|| same_place(report)))
                    }
                    None => None,
                };
                leg.note.is_pickup_inferred = true;
                (Visits::Presumed, helper, Some(Fact::inferred(at, order, report)))
            }
        };
        self.routes[van].facts.extend(fact);
        let has_helper_pickup = helper.is_some();
        (recipe.helper_pickups, recipe.is_one_load) = (Vec::from_iter(helper), has_helper_pickup || !is_last);
        (leg.note.has_helper_pickup, leg.note.is_from_vehicle) = (has_helper_pickup, previous_van.is_some());
        leg.note.is_on_board_from_start = has_helper_pickup && boarding == Boarding::AtStart;
        let deliveries = if !is_last {
            (recipe.label, leg.note.role) =
                (Some(helper_label("handover", position, order.label())), Role::Handover.into());
            self.add_handover(van, Call { leg: at, kind: Delivery, alternative: 0 }, ending);
            Visits::Handover
        } else if let Ending::Delivered(number) = ending {
            self.routes[van].facts.push(reported(&order.reports[number]));
            Visits::Reported(number)
        } else if is_open {
            leg.awaits[Delivery as usize] = true;
            self.routes[van].promised.push(at);
            Visits::Open
        } else {
            if is_unwanted && has_helper_pickup {
                (recipe.label, leg.note.role) = (Some(helper_label("return", 0, order.label())), Role::Return.into());
            }
            Visits::Dropped
        };
        recipe.visits = [pickups, deliveries];
        self.add_leg(recipe.shipment_of(order).shipment, leg)
    }

    fn add_handover(&mut self, van: usize, call: Call, ending: Ending) {
        match ending {
            Ending::HandedOver(time_s) if self.basis.day.vans[van].halted().is_none() => {
                self.routes[van].facts.push(Fact::new(call, Source::Handover, (time_s, u64::MAX, 0)));
            }
            _ => self.routes[van].left_behind.push(call),
        }
    }

    fn add_vain_visit(&mut self, index: usize, report: &Report, count: usize) {
        let order = &*self.basis.day.orders[index];
        let mut shipment = pb::Shipment { label: helper_label("failed", count, order.label()), ..Default::default() };
        report
            .kind
            .visits_mut(&mut shipment)
            .push(VisitRequest { load_demands: Default::default(), ..report.visit.clone() });
        let leg = Leg {
            note: note(Role::Failed, index, order),
            rank: Rank::Promised,
            van: Some(report.van),
            ..Leg::default()
        };
        let call = Call { leg: self.add_leg(shipment.into(), leg), kind: report.kind, alternative: 0 };
        self.routes[report.van].facts.push(Fact::reported(call, index, order, report));
    }

    /// With the tag by which loading takes its time.
    fn loading_site(&mut self, site: &Site) -> Site {
        let mut tagged = site.clone();
        if !self.basis.settings.loading_time.is_zero() {
            let number = self.loading_sites.iter().position(|known| known == site).unwrap_or_else(|| {
                self.loading_sites.push(site.clone());
                self.loading_sites.len() - 1
            });
            tagged.tags.push(format!("{LOADING_TAG}{number}"));
        }
        tagged
    }

    /// Loading is a delay on the way into a place from any other, so it is paid once however much is loaded.
    pub(super) fn add_loading_time(&mut self) {
        for (number, site) in self.loading_sites.iter().enumerate() {
            let tag = format!("{LOADING_TAG}{number}");
            for (van, route) in self.routes.iter().enumerate() {
                if !route.note.has_left && self.basis.day.start_site(van) == *site {
                    self.model.vehicles[van].start_tags.push(tag.clone());
                }
            }
            let delay = duration(self.basis.settings.loading_time.as_secs());
            let rule =
                pb::TransitionAttributes { excluded_src_tag: tag.clone(), dst_tag: tag, delay, ..Default::default() };
            self.model.transition_attributes.push(rule);
        }
    }
}

fn note(role: Role, index: usize, order: &Order) -> LegNote {
    LegNote { role: role.into(), order: Some(index as u32), revision: order.revision, ..Default::default() }
}

/// `~failed:order-7`, then `~failed2:order-7`.
pub fn helper_label(what: &str, earlier: usize, label: &str) -> String {
    if earlier == 0 { format!("~{what}:{label}") } else { format!("~{what}{}:{label}", earlier + 1) }
}
