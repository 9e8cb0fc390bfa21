//! Inserting very many shipments. Trying each in every route would take time in the square of their number.

use super::draft::Draft;
use super::insert::Diligence;
use crate::model::{JobId, VehicleId};

/// Up to this many shipments are each tried in every route.
pub const MOST_TRIED_EVERYWHERE: usize = 10_000;
/// This many shipments in a row, sorted by district, share one ranking of the routes.
const SHIPMENTS_PER_RANKING: usize = 128;
/// How many routes are tried together.
const BAND_ROUTES: usize = 32;
/// Enough to go through the largest fleet. Without a limit, each shipment that fits nowhere would be tried everywhere.
const FAR_BANDS_PER_RANKING: usize = 256;
/// A route is as near as the nearest of about this many of its visits.
const SAMPLED_VISITS: usize = 4;

/// The routes for the district at hand.
#[derive(Default)]
pub struct District {
    /// Those that had visits when the district was begun, the nearest first, and then those opened since.
    ranked: Vec<VehicleId>,
    /// Those that took the latest shipments, the very latest last.
    recent: Vec<VehicleId>,
    shipments: usize,
    /// Among the bands after the nearest, the one to try first: those before it had no place.
    far_band: usize,
    far_bands_left: usize,
}

impl Draft<'_> {
    /// Like [`Self::insert`], but farther routes are tried only if no nearer one, and no idle vehicle, has a place.
    pub(super) fn insert_nearby(
        &mut self,
        job: JobId,
        bound: f64,
        diligence: Diligence,
        district: &mut District,
    ) -> bool {
        let own = &self.model.jobs[job];
        if own.allowed.is_some() || !own.vehicle_costs.is_empty() {
            return self.insert(job, bound, diligence, None);
        }
        if district.shipments.is_multiple_of(SHIPMENTS_PER_RANKING) {
            (district.ranked, district.far_band) = (self.routes_by_distance(job), 0);
            district.far_bands_left += FAR_BANDS_PER_RANKING;
        }
        district.shipments += 1;
        let mut try_among = |vehicles: &mut dyn Iterator<Item = &VehicleId>, spares: usize| {
            self.list_given(vehicles.copied(), spares);
            self.insert_in_listed(job, bound, diligence, None)
        };
        let (nearest, farther) = district.ranked.split_at(district.ranked.len().min(BAND_ROUTES));
        let mut is_placed = try_among(&mut nearest.iter().chain(&district.recent).chain(&own.home), BAND_ROUTES);
        let bands = farther.chunks(BAND_ROUTES).enumerate();
        for (index, band) in bands.clone().cycle().skip(district.far_band).take(bands.len()) {
            if is_placed || district.far_bands_left == 0 {
                break;
            }
            district.far_bands_left -= 1;
            is_placed = try_among(&mut band.iter(), 0);
            district.far_band = index + usize::from(!is_placed);
        }
        is_placed = is_placed || try_among(&mut [].iter(), usize::MAX);
        if let Some(vehicle) = self.seats[job].filter(|_| is_placed) {
            if self.open_visit_count(vehicle) <= 1 + usize::from(own.is_open_pair()) {
                district.ranked.push(vehicle);
            }
            district.recent.retain(|&other| other != vehicle);
            district.recent.push(vehicle);
            district.recent.drain(..district.recent.len().saturating_sub(BAND_ROUTES));
        }
        is_placed
    }

    fn routes_by_distance(&self, job: JobId) -> Vec<VehicleId> {
        let model = self.model;
        let node = model.jobs[job].open_nodes().last().unwrap_or_default();
        let away_s = self.solution.routes.iter().filter_map(|route| {
            let sampled = route.visits().iter().rev().step_by(route.visits().len().div_ceil(SAMPLED_VISITS).max(1));
            let away_s = sampled.map(|stop| model.direct_s(&model.vehicles[route.vehicle], stop.node, node)).min()?;
            Some((away_s, route.vehicle))
        });
        let mut ranked: Vec<_> = away_s.collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, vehicle)| vehicle).collect()
    }
}
