//! Plans for tests, of shipments that have one visit each.

use super::solution::Solution;
use crate::model::{JobId, Model, NodeId, VehicleId};
use crate::schedule::{Care, Pricer, Route};

/// The shipments that are in none of these routes are absent.
pub fn plan(model: &Model, routes: &[impl AsRef<[u32]>]) -> Solution {
    let is_absent = |job: &JobId| routes.iter().all(|jobs| !jobs.as_ref().contains(&job.0));
    let route = |(vehicle, jobs): (VehicleId, &[u32])| {
        let mut route = Route::new(model, vehicle, &Vec::from_iter(jobs.iter().map(|&job| NodeId(job))));
        Pricer::default().refresh(model, &mut route, Care::Quick).map(|()| route).unwrap()
    };
    let routes = model.vehicle_ids().zip(routes.iter().map(AsRef::as_ref)).map(route).collect();
    Solution { routes, absent: model.job_ids().filter(is_absent).collect() }
}
