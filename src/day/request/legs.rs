//! Orders as the request's shipments.

use std::collections::HashMap;

use super::history::{Fact, Source};
use super::{Builder, Call, Leg, windows};
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::duration;
use crate::day::event::Kind::{self, Delivery, Pickup};
use crate::day::journey::{Boarding, Ending, Ride, Task, is_in_vain};
use crate::day::plan::{LegNote, Role};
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
    in_the_yard: Option<Vec<i32>>,
    halt_sites: HashMap<usize, Site>,
    lateness_cost_per_hour: f64,
}

impl Builder<'_> {
    /// Orders come first, in their own order, and helpers after them.
    pub(super) fn add_orders(&mut self) {
        let day = self.basis.day;
        let mut fleet = self.fleet();
        for (index, before) in self.before().into_iter().enumerate() {
            let (task, last) = (self.journeys[index].task, self.journeys[index].rides.len().checked_sub(1));
            self.last_legs[index] = match task {
                Task::Whole | Task::Fetch { .. } => Some(self.add_open_leg(index, before, &mut fleet)),
                _ => last.map(|last| self.add_ride(index, last, true, &fleet)),
            };
        }
        for (index, order) in day.orders.iter().enumerate() {
            let journey = &self.journeys[index];
            let earlier = journey.rides.len().saturating_sub(usize::from(!matches!(journey.task, Task::Fetch { .. })));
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
            let start = self.basis.draft.or(published).map(|plan| (plan, day.start_site(van)));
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

    /// An order whose goods are on no working vehicle.
    fn add_open_leg(&mut self, index: usize, before: Before, fleet: &mut Fleet) -> usize {
        let (day, task) = (self.basis.day, self.journeys[index].task);
        let order = &*day.orders[index];
        let mut shipment = order.shipment.clone();
        let is_excluded = self.basis.newcomers_wait && order.is_newer_than(self.basis.published);
        let mut leg = Leg { note: note(Role::Order, index, order), is_excluded, ..Leg::default() };
        leg.note.is_overdue = before.is_overdue;
        leg.rank = if before.was_planned { Rank::Planned } else { Rank::New };
        if let Some(van) = order.pinned_to.filter(|&van| day.vans[van].halted().is_none()) {
            (shipment.allowed_vehicle_indices, shipment.penalty_cost, leg.rank) =
                (vec![van as i32], None, Rank::Planned);
        }
        let mut sources = &[][..];
        if let Task::Fetch { from, delivers } = task {
            sources = std::slice::from_ref(fleet.halt_sites.entry(from).or_insert_with(|| day.halt_site(from)));
            (shipment.penalty_cost, shipment.ignore, leg.rank) = (None, false, Rank::Planned);
            leg.note.is_from_vehicle = true;
            if !delivers && !order.shipment.deliveries.is_empty() || order.is_cancelled {
                (shipment.label, leg.note.role) = (helper_label("return", 0, order.label()), Role::Return.into());
            }
        } else if let Some(in_the_yard) = fleet.in_the_yard.as_ref().filter(|_| order.is_depot_load()) {
            let allowed = &mut shipment.allowed_vehicle_indices;
            let mut loadable = in_the_yard.clone();
            loadable.retain(|van| allowed.is_empty() || allowed.contains(van));
            if !fleet.depots.is_empty() && (!before.is_in_the_yard || loadable.is_empty()) {
                sources = &fleet.depots;
            } else {
                (leg.is_excluded, *allowed) = (is_excluded || loadable.is_empty(), loadable);
            }
        }
        if !sources.is_empty() {
            make_one_load(&mut shipment);
            shipment.pickups = sources.iter().map(|site| self.loading_visit(site)).collect();
            leg.note.has_helper_pickup = true;
        }
        if matches!(task, Task::Fetch { delivers: false, .. }) {
            shipment.deliveries.clear();
        }
        for kind in [Pickup, Delivery] {
            let visits = kind.visits_mut(&mut shipment);
            if before.is_overdue {
                visits
                    .iter_mut()
                    .for_each(|visit| windows::soften(&mut visit.time_windows, fleet.lateness_cost_per_hour));
            }
            leg.is_excluded |= !self.fit_to_day(index, kind, visits);
            leg.awaits[kind as usize] = !visits.is_empty();
        }
        if leg.is_excluded || shipment.ignore {
            leg.awaits = [false; 2];
        }
        self.add_leg(shipment, leg)
    }

    /// Cuts the windows of open visits to the day, and to the time after a failed attempt. False if none is left.
    fn fit_to_day(&self, order: usize, kind: Kind, visits: &mut [VisitRequest]) -> bool {
        let (first_s, last_s) = self.basis.day.opening.horizon_s;
        let retry_s = self.journeys[order].retry.filter(|retry| retry.0 == kind).map(|retry| retry.1.max(first_s));
        let mut is_open = visits.is_empty();
        for windows in visits.iter_mut().map(|visit| &mut visit.time_windows) {
            let is_today = windows::clip(windows, first_s, last_s);
            if !is_today {
                windows::extend(windows, first_s);
            }
            is_open |= retry_s.is_none_or(|retry_s| windows::open_from(windows, retry_s)) && is_today;
        }
        is_open
    }

    /// The time that an order's goods spend on one vehicle.
    fn add_ride(&mut self, index: usize, ride: usize, is_last: bool, fleet: &Fleet) -> usize {
        let (day, position) = (self.basis.day, ride);
        let (order, journey) = (&*day.orders[index], &self.journeys[index]);
        let Ride { van, boarding, ending } = journey.rides[position];
        let (is_open, is_unwanted) =
            (is_last && journey.task == Task::Deliver { van }, order.is_cancelled || journey.is_given_up);
        let previous_van = position.checked_sub(1).map(|previous| journey.rides[previous].van);
        let is_delivered = matches!(ending, Ending::Delivered(_));
        let at = self.legs.len();
        let mut shipment = pb::Shipment { ignore: false, ..order.shipment.clone() };
        let mut leg =
            Leg { note: note(Role::Order, index, order), rank: Rank::Promised, van: Some(van), ..Leg::default() };
        let pickup = match boarding {
            Boarding::AtStart if is_open || is_delivered || !is_last => None,
            Boarding::AtStart => Some((Some(day.start_site(van).visit()), Fact::at_start(at))),
            Boarding::Reported(report) => {
                let report = &order.reports[report];
                let call = self.put_reported(&mut shipment, at, report);
                let helper =
                    report.alternative.is_none().then(|| self.loading_visit(&Site::of(Place::arrival(&report.visit))));
                Some((helper, Fact::reported(call, index, order, report)))
            }
            Boarding::InferredFrom(report) => {
                let (report, same_place) =
                    (&order.reports[report], |report: &Report| Site::of(Place::arrival(&report.visit)));
                let site = match previous_van {
                    Some(from) if day.vans[from].halt.is_some() => Some(day.halt_site(from)),
                    Some(_) => Some(same_place(report)),
                    None if shipment.pickups.is_empty() => {
                        Some(fleet.depots.first().cloned().unwrap_or_else(|| same_place(report)))
                    }
                    None => None,
                };
                leg.note.is_pickup_inferred = true;
                Some((site.map(|site| site.visit()), Fact::inferred(at, order, report)))
            }
        };
        let has_helper_pickup = pickup.as_ref().is_some_and(|(helper, _)| helper.is_some());
        if has_helper_pickup || !is_last {
            make_one_load(&mut shipment);
        }
        if let Some((helper, fact)) = pickup {
            helper.into_iter().for_each(|visit| shipment.pickups = vec![visit]);
            self.routes[van].facts.push(fact);
        }
        (leg.note.has_helper_pickup, leg.note.is_from_vehicle) = (has_helper_pickup, previous_van.is_some());
        leg.note.is_on_board_from_start = has_helper_pickup && boarding == Boarding::AtStart;
        if !is_last {
            (shipment.label, leg.note.role) =
                (helper_label("handover", position, order.label()), Role::Handover.into());
            shipment.deliveries = vec![VisitRequest::default()];
            self.add_handover(van, Call { leg: at, kind: Delivery, alternative: 0 }, ending);
        } else if let Ending::Delivered(report) = ending {
            let report = &order.reports[report];
            let call = self.put_reported(&mut shipment, at, report);
            if has_helper_pickup {
                shipment.deliveries[call.alternative].load_demands.clear();
            }
            self.routes[van].facts.push(Fact::reported(call, index, order, report));
        } else if is_open {
            self.fit_to_day(index, Delivery, &mut shipment.deliveries);
            leg.awaits[Delivery as usize] = true;
            self.routes[van].promised.push(at);
        } else {
            shipment.deliveries.clear();
            if is_unwanted && has_helper_pickup {
                (shipment.label, leg.note.role) = (helper_label("return", 0, order.label()), Role::Return.into());
            }
        }
        if !is_open {
            clear_ride_limits(&mut shipment);
        }
        if is_open || !shipment.allowed_vehicle_indices.is_empty() {
            shipment.allowed_vehicle_indices = vec![van as i32];
        }
        self.add_leg(shipment, leg)
    }

    fn add_handover(&mut self, van: usize, call: Call, ending: Ending) {
        match ending {
            Ending::HandedOver(time_s) if self.basis.day.vans[van].halted().is_none() => {
                self.routes[van].facts.push(Fact::new(call, Source::Handover, (time_s, u64::MAX, 0)));
            }
            _ => self.routes[van].left_behind.push(call),
        }
    }

    /// Puts a visit into the shipment as it stood when it was made.
    fn put_reported(&self, shipment: &mut pb::Shipment, leg: usize, report: &Report) -> Call {
        let visits = report.kind.visits_mut(shipment);
        let Some(alternative) = report.alternative else { return Call { leg, kind: report.kind, alternative: 0 } };
        let alternative = alternative.min(visits.len());
        match visits.get_mut(alternative) {
            Some(visit) if *visit == report.visit => {}
            Some(visit) => visit.clone_from(&report.visit),
            None => visits.push(report.visit.clone()),
        }
        Call { leg, kind: report.kind, alternative }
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
        let call = Call { leg: self.add_leg(shipment, leg), kind: report.kind, alternative: 0 };
        self.routes[report.van].facts.push(Fact::reported(call, index, order, report));
    }

    fn loading_visit(&mut self, site: &Site) -> VisitRequest {
        let mut visit = site.visit();
        if !self.basis.settings.loading_time.is_zero() {
            let number = self.loading_sites.iter().position(|known| known == site).unwrap_or_else(|| {
                self.loading_sites.push(site.clone());
                self.loading_sites.len() - 1
            });
            visit.tags.push(format!("{LOADING_TAG}{number}"));
        }
        visit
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

/// Moves the visits' loads to the shipment, so that a visit of the planner's own moves all of the goods.
/// Ride limits go too: they count from the order's own pickup.
fn make_one_load(shipment: &mut pb::Shipment) {
    let mut most = std::collections::BTreeMap::<String, i64>::new();
    for visit in shipment.pickups.iter_mut().chain(&mut shipment.deliveries) {
        for (name, load) in std::mem::take(&mut visit.load_demands) {
            most.entry(name).and_modify(|amount| *amount = load.amount.max(*amount)).or_insert(load.amount);
        }
    }
    most.into_iter().for_each(|(name, amount)| shipment.load_demands.entry(name).or_default().amount += amount);
    clear_ride_limits(shipment);
}

pub(in crate::day) fn clear_ride_limits(shipment: &mut pb::Shipment) {
    shipment.pickup_to_delivery_time_limit = None;
    shipment.pickup_to_delivery_absolute_detour_limit = None;
    shipment.pickup_to_delivery_relative_detour_limit = None;
}
