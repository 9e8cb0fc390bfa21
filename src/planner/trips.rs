//! When vehicles are offered the way back to a depot.

use std::collections::BTreeMap;

use super::build::{DepotCalls, Scope};
use super::inputs::Planner;
use super::part::Late;
use super::plan::Plan;
use super::solve::REPAIR;
use crate::api::pb::skipped_shipment::reason::Code;

impl Planner<'_> {
    pub(super) fn allows_trips(self) -> bool {
        (0..self.day.vehicles.len()).any(|id| self.day.max_trips(id, self.context.settings) != Some(1))
    }

    /// Whether the day's deliveries, or its collections, are more than all working vehicles hold at once.
    pub(super) fn is_overbooked(self, plan: &Plan) -> bool {
        let fits_alone = |own: &&super::plan::Unplanned| {
            own.skipped.estimated_incompatible_vehicle_ratio != Some(1.0) && !own.entry.note.is_excluded
        };
        let unplanned = plan.unplanned().iter().filter(fits_alone).map(|own| &own.entry);
        let mut demands: BTreeMap<(&str, bool), i128> = BTreeMap::new();
        for entry in
            plan.parts().flat_map(|part| &part.entries).chain(unplanned).filter(|own| own.note.role().is_last())
        {
            let Some(order) = entry.order().map(|order| &self.day.orders[order]) else { continue };
            if order.is_depot_load() || order.is_collection() {
                let of_visits = entry
                    .shipment
                    .pickups
                    .iter()
                    .chain(&entry.shipment.deliveries)
                    .take(1)
                    .map(|visit| &visit.load_demands);
                for (name, load) in of_visits.chain([&entry.shipment.load_demands]).flatten() {
                    *demands.entry((name, order.is_collection())).or_default() += i128::from(load.amount);
                }
            }
        }
        let working =
            plan.parts().filter(|part| !part.vehicle.ignore && !part.note.has_ended).map(|part| &part.vehicle);
        demands.into_iter().any(|((name, _), demand)| {
            let limits = working.clone().map(|vehicle| vehicle.load_limits.get(name)?.max_load.map(i128::from));
            limits.sum::<Option<i128>>().is_some_and(|room| demand > room)
        })
    }

    /// Tries goods that have found no room on `vehicles` again, with a way back to a depot to load and unload.
    pub(super) fn place_with_trips(self, plan: &mut Plan, orders: impl Iterator<Item = usize>, vehicles: &[usize]) {
        let lacks_room = |&order: &usize| {
            let Ok(at) = plan.unplanned().binary_search_by_key(&Some(order), |own| own.entry.order()) else {
                return false;
            };
            let own = &plan.unplanned()[at];
            let is_hopeless = own.skipped.estimated_incompatible_vehicle_ratio == Some(1.0)
                || own.skipped.reasons.iter().any(|reason| reason.code() == Code::ShipmentIgnored);
            self.day.orders[order].has_load()
                && self.is_in_time(plan, order)
                && !is_hopeless
                && !own.entry.note.is_excluded
        };
        let offered: Vec<_> = orders.filter(lacks_room).map(|order| (order, None)).collect();
        if offered.is_empty() || !self.allows_trips() {
            return;
        }
        let mut trial = plan.clone();
        let scope = Scope { vehicles, offered: &offered, depot_calls: DepotCalls::ForRoom, ..Scope::default() };
        if let Err(cause) = self.solve(&mut trial, scope, REPAIR) {
            plan.failed_trial = Some(format!("routes could not be tried with another trip: {cause}"));
            return;
        }
        let lateness = |plan: &Plan| plan.late().map(Late::weight).sum::<i64>();
        let displaces =
            trial.unplanned().iter().filter_map(|own| own.entry.order()).any(|order| !plan.is_unplanned(order));
        if trial.unplanned().len() < plan.unplanned().len() && !displaces && lateness(&trial) <= lateness(plan) {
            *plan = trial;
        }
    }
}
