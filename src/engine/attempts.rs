//! Where a shipment would go on each vehicle, or what keeps it off.

use super::{Problem, obligations, refusal, response};
use crate::api::fault::Fault;
use crate::api::pb;
use crate::model::{Freedom, JobId, Model, NodeId, Purpose, VehicleId};
use crate::schedule::{Care, Pricer, Route, Rule, bill};
use crate::search::Draft;

/// The result of trying one shipment on one vehicle.
#[derive(Clone, Debug, PartialEq)]
pub enum Attempt {
    /// Its cheapest place. `visits` are the shipment's own, pickup first, with their start times.
    Fits { added_cost: f64, visits: Vec<pb::shipment_route::Visit> },
    /// It would fit if the vehicle had no other open work; the text names the rule in the way.
    NoRoom(&'static str),
    /// It does not fit even then; the text names the rule.
    Impossible(&'static str),
}

/// Tries to insert a shipment into each injected route as it stands; the result is by vehicle index.
pub fn attempts(problem: Problem, shipment: usize) -> Result<Vec<Attempt>, Vec<Fault>> {
    let (mut model, job) = (problem.model(), JobId(shipment as u32));
    if model.is_running_day {
        obligations::admit(&mut model, problem.commitments);
    }
    let without = |leaves: &dyn Fn(JobId) -> bool| {
        let mut draft = Draft::from_injected(&model, 0)?;
        draft.take_out(leaves).map(|()| draft)
    };
    let mut as_planned = without(&|other| other == job).map_err(|why| refusal(&model, why))?;
    // Without the triangle inequality, or where types require each other, a bare route may be infeasible.
    let mut bare = without(&|_| true).ok();
    let may_open_route = as_planned.solution.active_vehicles() < model.max_active_vehicles;
    let attempt = |vehicle: VehicleId| {
        if let Some(reason) = ban(&model, job, vehicle) {
            return Attempt::Impossible(reason);
        }
        let obstacle = |draft: &mut Draft| draft.obstacle(job, vehicle).unwrap_or(Rule::Precedence).text();
        match as_planned.best_route_with(job, vehicle) {
            Some(route) if may_open_route || !as_planned.solution.routes[vehicle].is_empty() => {
                fit(&model, job, as_planned.solution.routes[vehicle].clone(), route)
            }
            Some(_) => Attempt::NoRoom("the limit on active vehicles"),
            None => {
                let even_bare =
                    bare.as_mut().and_then(|bare| bare.best_route_with(job, vehicle).is_none().then(|| obstacle(bare)));
                even_bare.map_or_else(|| Attempt::NoRoom(obstacle(&mut as_planned)), Attempt::Impossible)
            }
        }
    };
    Ok(model.vehicle_ids().map(attempt).collect())
}

fn ban(model: &Model, job: JobId, id: VehicleId) -> Option<&'static str> {
    let (job, vehicle) = (&model.jobs[job], &model.vehicles[id]);
    match job.freedom {
        Freedom::Excluded(_) => Some("the shipment being left out on purpose"),
        Freedom::Fixed => Some("the shipment being locked in its place"),
        _ if vehicle.source.ignore => Some("the vehicle being out of service"),
        _ if vehicle.injected.closed => Some("the route being closed"),
        _ if !job.allows(id) => Some("the vehicle not being allowed"),
        _ => None,
    }
}

fn fit(model: &Model, job: JobId, mut before: Route, mut after: Route) -> Attempt {
    let mut pricer = Pricer::default();
    let [cost_before, cost_after] = [&mut before, &mut after].map(|route| {
        let mut total = 0.0;
        if pricer.price(model, route, Care::Final).is_ok() && route.is_used(model) {
            bill(model, route, |_, cost| total += cost);
        }
        total
    });
    let is_own = |node: NodeId| model.nodes[node].job == job && model.purposes[node] != Purpose::Unloading;
    let visits = response::route(model, &after).visits.into_iter().zip(after.visits());
    let open_visits = visits.skip(model.vehicles[after.vehicle].injected.held);
    let visits = open_visits.filter(|(_, stop)| is_own(stop.node)).map(|(visit, _)| visit).collect();
    Attempt::Fits { added_cost: cost_after - cost_before, visits }
}
