//! Which goods of a request are loaded or unloaded at a depot, and the tags and delays of those visits.

use std::collections::BTreeSet;

use super::route::Sources;
use crate::api::pb;
use crate::api::time::{duration, unix_s};
use crate::day::VisitKind::{Delivery, Pickup};
use crate::day::{Day, Journey, LockLevel, PlannedVisit, Settings, Site, Task, tags};
use crate::planner::assembly::delay_on_arrival;
use crate::planner::part::{Entry, Part};
use crate::travel::Place;

/// Which goods get a visit at a depot, so that the engine can give them to a later trip.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum DepotCalls {
    /// Those that have one. Those without a place get one too, if a vehicle of the request has such calls.
    #[default]
    AsPlanned,
    /// Also those without a place, and all that would ride to a route's end.
    ForRoom,
    /// All for which it changes nothing in the starting plan, since their route starts or ends at a depot.
    ForAll,
}

/// Whether the depot has said what a trip takes, so that one is made where it only costs less.
pub fn are_trips_priced(day: &Day, settings: &Settings) -> bool {
    !settings.loading_time.is_zero() || (0..day.vehicles.len()).any(|id| day.max_trips(id, settings).is_some())
}

impl Sources<'_> {
    /// Adds to a vehicle's starting visits those at a depot that `calls` asks for.
    pub fn spell_out_calls(self, id: usize, part: &Part, calls: DepotCalls, visits: &mut Vec<PlannedVisit>) {
        let (day, vehicle) = (self.day, &self.day.model.vehicles[id]);
        let may = calls != DepotCalls::AsPlanned
            && day.max_trips(id, self.settings) != Some(1)
            && day.vehicles[id].lock.level == LockLevel::None
            && vehicle.unloading_policy == 0
            && part.note.last_resort.is_empty();
        if !may {
            return;
        }
        let (depots, rules) = (day.depots(self.settings), &day.opening.rules);
        let is_harmless = rules.transition_attributes.is_empty()
            && rules.shipment_type_requirements.is_empty()
            && vehicle
                .load_limits
                .values()
                .all(|own| own.start_load_interval.is_none() && own.end_load_interval.is_none());
        let depot_at = |site: Site| {
            let is_still =
                |visit: &_| self.travel.leg(vehicle, Place::departure(visit), Place::arrival(visit)).seconds == 0;
            depots.iter().position(|depot| *depot == site).filter(|_| is_harmless && is_still(&site.visit()))
        };
        let known: BTreeSet<_> = visits.iter().map(|visit| (visit.order, visit.kind)).collect();
        let call = |order: usize, kind, alternative| {
            let (revision, is_unloading) = (day.orders[order].revision, kind == Delivery);
            (!known.contains(&(order, kind))).then_some(PlannedVisit {
                order,
                kind,
                alternative,
                revision,
                is_unloading,
                time_s: None,
            })
        };
        let planned = Vec::from_iter(visits.iter().map(|visit| visit.order));
        if let Some(depot) =
            depot_at(day.start_site(id)).filter(|_| calls == DepotCalls::ForAll && day.vehicles[id].departure.is_none())
        {
            let loads = planned.iter().filter(|&&order| day.is_at_depot(order));
            visits.splice(..0, loads.filter_map(|&order| call(order, Pickup, depot)));
        }
        // A depot closes with the day, so a route that ends later could not keep an order with such a visit.
        let is_back_in_time = unix_s(part.route.vehicle_end_time) <= Some(day.opening.horizon_s.1);
        let depot = depot_at(day.end_site(id)).or((calls == DepotCalls::ForRoom && !depots.is_empty()).then_some(0));
        if let Some(depot) = depot.filter(|_| is_back_in_time) {
            let rides_to_the_end = |&&index: &&usize| {
                let (order, journey) = (&day.orders[index], Journey::of(day, &day.orders[index]));
                journey.only_rides_on(order, id)
                    || (journey.task == Task::Whole && order.is_collection() && known.contains(&(index, Pickup)))
            };
            let orders: BTreeSet<_> = planned.iter().chain(&day.vehicles[id].orders).filter(rides_to_the_end).collect();
            visits.extend(orders.into_iter().filter_map(|&order| call(order, Delivery, depot)));
        }
    }

    /// A place with the tags by which work of this kind there takes the loading time.
    pub fn tagged(self, mut site: Site, prefix: &str) -> Site {
        let own = [prefix, tags::DEPOT].map(|prefix| self.place_tag(prefix, &site));
        site.tags.extend(own.into_iter().flatten());
        site
    }

    /// `None` if loading takes no time.
    pub fn place_tag(self, prefix: &str, site: &Site) -> Option<String> {
        (!self.settings.loading_time.is_zero() && !site.is_nowhere()).then(|| format!("{prefix}{}", site.name()))
    }
}

/// The rules for the tags of `entries`, and for those that have `known` rules already. A call that loads pays on
/// arrival. One that only unloads pays on leaving, unless the route ends there.
pub fn loading_rules<'a>(
    loading_s: i64,
    known: impl Iterator<Item = &'a pb::TransitionAttributes>,
    entries: impl Iterator<Item = &'a Entry>,
) -> impl Iterator<Item = pb::TransitionAttributes> {
    let visits = entries.flat_map(|entry| entry.shipment.pickups.iter().chain(&entry.shipment.deliveries));
    let all = known.flat_map(|rule| [&rule.src_tag, &rule.dst_tag]).chain(visits.flat_map(|visit| &visit.tags));
    let own = all
        .take_while(|_| loading_s > 0)
        .filter(|tag| tag.starts_with(tags::LOADING) || tag.starts_with(tags::UNLOADING));
    BTreeSet::from_iter(own).into_iter().map(move |tag| match tag.strip_prefix(tags::UNLOADING) {
        Some(place) => {
            let (src_tag, excluded_dst_tag) = (tag.clone(), format!("{}{place}", tags::DEPOT));
            pb::TransitionAttributes { src_tag, excluded_dst_tag, delay: duration(loading_s), ..Default::default() }
        }
        None => delay_on_arrival(tag, loading_s),
    })
}
