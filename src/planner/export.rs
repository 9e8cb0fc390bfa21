//! A whole plan as Google's request and response, for readers.

use std::sync::PoisonError;

use super::assembly::{Assembly, number};
use super::plan::Plan;
use crate::api::time::horizon_s;
use crate::api::{Shared, pb};
use crate::day::windows;
use crate::engine;

impl Plan {
    /// The request that [`Self::response`] answers, without its matrices.
    pub fn request(&self) -> pb::OptimizeToursRequest {
        if let Some(stored) = &self.as_stored {
            return stored.0.clone();
        }
        let parts: Vec<_> = self.parts().enumerate().collect();
        let unplanned: Vec<_> = self.unplanned().iter().map(|own| &own.entry).collect();
        let (mut assembly, _) = Assembly::new(&self.frame, self.free_from_s(), &parts, &unplanned);
        for (vehicle, part) in assembly.vehicles.iter_mut().zip(self.parts()) {
            if !part.note.has_left && part.route.vehicle_start_time.is_none() && part.note.time_s < self.free_from_s() {
                self.start_from_now(vehicle);
            }
        }
        assembly.request()
    }

    /// An unused vehicle keeps its part however long it waits, but nobody who solves the request may start it in the past.
    fn start_from_now(&self, vehicle: &mut pb::Vehicle) {
        let (first_s, last_s) = self.frame.model.as_ref().map_or((0, 0), horizon_s);
        let closings_s = [&vehicle.start_time_windows, &vehicle.end_time_windows].map(|own| windows::last_second(own));
        if self.free_from_s() > closings_s.into_iter().flatten().fold(last_s, i64::min) {
            vehicle.ignore = true;
        } else if self.free_from_s() > first_s {
            windows::open_from(&mut vehicle.start_time_windows, self.free_from_s());
        }
    }

    /// A route that is as in the last response made of any plan is that very route, with its JSON.
    pub fn response(&self) -> pb::OptimizeToursResponse {
        if let Some(stored) = &self.as_stored {
            return stored.1.clone();
        }
        let entries = self.parts().flat_map(|part| &part.entries).chain(self.unplanned().iter().map(|own| &own.entry));
        let (all_indices, metrics) = (number(entries), self.metrics());
        let mut later = all_indices.as_slice();
        let routes = self.parts.iter().map(|part| {
            let indices;
            (indices, later) = later.split_at(part.entries.len());
            let wanted = || part.route.visits.iter().map(|visit| indices[visit.shipment_index as usize]);
            let vehicle_fullness = engine::fullness(&part.vehicle, &part.route, &metrics);
            let mut exported = part.exported.lock().unwrap_or_else(PoisonError::into_inner);
            exported.take_if(|known| {
                known.vehicle_fullness != vehicle_fullness
                    || !known.visits.iter().map(|visit| visit.shipment_index).eq(wanted())
            });
            let export = || {
                let mut route = pb::ShipmentRoute { vehicle_fullness, ..part.route.clone() };
                route.visits.iter_mut().zip(wanted()).for_each(|(visit, index)| visit.shipment_index = index);
                Shared::from(route)
            };
            exported.get_or_insert_with(export).clone()
        });
        let routes = routes.collect();
        let skipped = self.unplanned().iter().zip(later);
        let skipped = skipped.map(|(own, &index)| pb::SkippedShipment { index, ..own.skipped.clone() });
        pb::OptimizeToursResponse {
            routes,
            skipped_shipments: skipped.collect(),
            metrics: Some(metrics),
            request_label: self.frame.label.clone(),
            ..Default::default()
        }
    }
}
