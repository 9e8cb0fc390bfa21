//! The places of a day: its depots, where vehicles start and halt, and all that a plan may drive to.

use std::sync::Arc;

use super::settings::Settings;
use super::site::Site;
use super::state::Day;
use super::tags;
use super::vehicle::VehicleState;
use crate::api::pb::shipment::VisitRequest;
use crate::api::validate::MatrixTags;
use crate::travel::{Coverage, Place, Travel};

/// With more starts than this, vehicles start from their drivers' homes, and only the commonest count as depots.
const MOST_DEPOTS: usize = 8;
/// How many orders are remembered for the time to stop at one place, besides those that make it longer.
const WITNESSES: usize = 8;

impl Day {
    /// Every place that a plan may drive to.
    pub fn coverage(&self, settings: &Settings) -> Coverage {
        let mut coverage = Coverage::default();
        let mut stood_at: Vec<_> = self.depots(settings).iter().map(Site::point).collect();
        for (vehicle, state) in self.model.vehicles.iter().zip(&self.vehicles) {
            coverage.add_vehicle(vehicle);
            if state.departure.is_some() {
                stood_at.extend([Place::start(vehicle).point, Place::end(vehicle).point]);
            }
            let halt_site = state.halt.as_ref().and_then(|halt| halt.site.as_ref());
            stood_at.extend(state.position.iter().map(|(_, site)| site).chain(halt_site).map(Site::point));
        }
        for order in &self.orders {
            coverage.add_shipment(&order.shipment);
            let is_under_way = order.loaded_on.is_some() || !order.reports.is_empty();
            let bound_for = order.shipment.deliveries.iter().filter(|_| is_under_way);
            for visit in order.reports.iter().map(|report| &report.visit).chain(bound_for) {
                stood_at.extend([Place::arrival(visit).point, Place::departure(visit).point]);
            }
        }
        stood_at.dedup();
        stood_at.into_iter().flatten().for_each(|point| coverage.add_stood_at(point));
        coverage
    }

    pub fn matrix_tags(&self) -> Option<&dyn MatrixTags> {
        self.travel().and_then(Travel::matrix_tags)
    }

    /// Where goods that are not on board are fetched.
    pub fn depots(&self, settings: &Settings) -> Vec<Site> {
        let configured = settings.depot.as_ref().and_then(|depot| match self.matrix_tags() {
            Some(_) => self.site_of_tag(depot.0.tags.first()?),
            None => depot.0.point().map(|_| Site { tags: Vec::new(), ..depot.0.clone() }),
        });
        if let Some(depot) = configured {
            return vec![depot];
        }
        let commonest = |site_of: fn(&Self, usize) -> Site| {
            let mut counted: Vec<(Site, usize)> = Vec::new();
            for site in self.vehicle_ids().map(|vehicle| site_of(self, vehicle)).filter(|site| !site.is_nowhere()) {
                match counted.iter_mut().find(|(known, _)| *known == site) {
                    Some((_, count)) => *count += 1,
                    None => counted.push((site, 1)),
                }
            }
            counted.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
            counted.into_iter().take(MOST_DEPOTS).map(|(site, _)| site).collect::<Vec<_>>()
        };
        let implied = || {
            Some(commonest(Self::start_site))
                .filter(|starts| !starts.is_empty())
                .unwrap_or_else(|| commonest(Self::end_site))
        };
        self.implied_depots.get_or_init(implied).clone()
    }

    fn place_name(&self, visit: &VisitRequest) -> String {
        Site::of_terminal(Place::arrival(visit), Place::default(), self.matrix_tags()).name()
    }

    /// The name of the place of each of an order's visits that states a time to stop, with that time.
    fn stated_stops(&self, order: usize) -> impl Iterator<Item = (String, i64)> {
        self.orders[order].visits().filter_map(|visit| {
            let (length_s, _) = visit.tags.iter().find_map(|tag| tags::read_stop(tag))?;
            Some((self.place_name(visit), length_s))
        })
    }

    pub(super) fn note_stop_times(&mut self, order: usize) {
        for (name, length_s) in Vec::from_iter(self.stated_stops(order)) {
            let known = self.stop_time_orders.get(name.as_str()).map_or(&[][..], |known| known);
            // Many parcels for one door state one time, so a few of them are enough.
            let is_news = known.len() < WITNESSES || self.stated_stop_s(&name) < Some(length_s);
            if is_news && !known.contains(&order) {
                let all = known.iter().copied().chain([order]).collect();
                Arc::make_mut(&mut self.stop_time_orders).insert(name.into(), all);
            }
        }
    }

    fn stated_stop_s(&self, name: &str) -> Option<i64> {
        let orders = self.stop_time_orders.get(name)?.iter().filter(|&&order| !self.orders[order].is_cancelled);
        orders.flat_map(|&order| self.stated_stops(order)).filter(|own| own.0 == name).map(|own| own.1).max()
    }

    pub fn has_stop_times(&self, settings: &Settings) -> bool {
        !self.stop_time_orders.is_empty() || !settings.stop_time.is_zero()
    }

    /// Gives a visit the tag by which its place takes the longest time that any order there states.
    pub fn tag_stop(&self, visit: &mut VisitRequest, settings: &Settings) {
        let (name, own_s) = (self.place_name(visit), visit.tags.iter().find_map(|tag| Some(tags::read_stop(tag)?.0)));
        let length_s = self.stated_stop_s(&name).max(own_s).unwrap_or(settings.stop_time.as_secs());
        visit.tags.retain(|tag| !tag.starts_with(tags::STOP));
        visit.tags.extend((length_s > 0).then(|| format!("{}:{name}", tags::stop(length_s))));
    }

    pub fn start_site(&self, vehicle: usize) -> Site {
        let vehicle = &self.model.vehicles[vehicle];
        Site::of_terminal(Place::start(vehicle), Place::end(vehicle), self.matrix_tags())
    }

    pub fn end_site(&self, vehicle: usize) -> Site {
        let vehicle = &self.model.vehicles[vehicle];
        Site::of_terminal(Place::end(vehicle), Place::start(vehicle), self.matrix_tags())
    }

    /// Where a matrix has separate tags for leaving and reaching a place, some visit or vehicle shows their pairing.
    pub fn site_of_tag(&self, tag: &String) -> Option<Site> {
        let matrix = self.matrix_tags()?;
        match (matrix.is_source(tag), matrix.is_destination(tag)) {
            (true, true) => Some(Site { tags: vec![tag.clone()], ..Site::default() }),
            (false, false) => None,
            _ => {
                let visits =
                    self.orders.iter().flat_map(|order| order.visits()).filter(|visit| visit.tags.contains(tag));
                let visited =
                    visits.map(|visit| Site::of_terminal(Place::arrival(visit), Place::default(), Some(matrix)));
                let terminals =
                    (0..self.vehicles.len()).flat_map(|vehicle| [self.start_site(vehicle), self.end_site(vehicle)]);
                visited.chain(terminals).find(|site| site.tags.contains(tag))
            }
        }
    }

    /// Where a vehicle came to its latest halt: as reported, or else where it was last seen before.
    pub fn halt_site(&self, vehicle: usize) -> Site {
        let VehicleState { halt, position, orders, .. } = &*self.vehicles[vehicle];
        if let Some(site) = halt.as_ref().and_then(|halt| halt.site.clone()) {
            return site;
        }
        let until_s = halt.as_ref().filter(|halt| halt.is_over).map_or(i64::MAX, |halt| halt.time_s);
        let reports =
            orders.iter().flat_map(|&order| &self.orders[order].reports).filter(|report| report.vehicle == vehicle);
        let last =
            reports.filter(|report| report.time_s() <= until_s).max_by_key(|report| (report.time_s(), report.event));
        let left_s = last.map(|report| report.end_s.unwrap_or(report.time_s()));
        match (position.as_ref().filter(|(seen_s, _)| Some(*seen_s) > left_s && *seen_s <= until_s), last) {
            (Some((_, site)), _) => site.clone(),
            (None, Some(report)) => {
                Site::of_terminal(Place::departure(&report.visit), Place::default(), self.matrix_tags())
            }
            (None, None) => self.start_site(vehicle),
        }
    }
}
