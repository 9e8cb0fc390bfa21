//! Request in, response out. No I/O and no clock: travel and the stop signal are handed in.

mod attempts;
mod costs;
mod late_starts;
mod metrics;
mod obligations;
mod response;
mod skipped;
mod terminal_calls;
#[cfg(test)]
mod tests;

pub use attempts::{Attempt, attempts};
pub use metrics::{fleet_metrics, fullness};

pub use crate::model::{ChangePrices, Commitments, Purpose, Rank, RideLimits, ShipmentCommitment, VehicleCommitment};
pub use crate::schedule::{Excess, Rule};
pub use crate::search::{Effort, Random, Search};

use std::sync::LazyLock;

use crate::api::fault::{Fault, fault};
use crate::api::{Reading, pb};
use crate::model::{Model, NodeKind};
use crate::schedule::Pricer;
use crate::search::{self, Draft, Infeasible};
use crate::travel::{Traffic, Travel};

/// A request with all that is needed to read it.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// Valid, with `objectives` already turned into costs. Its matrices and travel flags are not looked at.
    pub request: &'a pb::OptimizeToursRequest,
    pub travel: &'a Travel,
    /// It counts only if the request asks for it.
    pub traffic: Option<Traffic<'a>>,
    pub reading: Reading,
    pub commitments: &'a Commitments,
}

impl<'a> Problem<'a> {
    fn model(self) -> Model<'a> {
        static EMPTY: LazyLock<pb::ShipmentModel> = LazyLock::new(Default::default);
        Model::new(
            self.request,
            self.request.model.as_ref().unwrap_or(&EMPTY),
            self.travel,
            self.traffic.filter(|_| self.request.consider_road_traffic),
            self.reading,
            self.commitments,
        )
    }
}

/// A plan, and the work that went into it.
#[derive(Clone, Debug)]
pub struct Solved {
    /// Complete but for polylines, `processedRequest` and the warnings of validation.
    pub response: pb::OptimizeToursResponse,
    pub iterations: u64,
    /// Shipments that are skipped because the time ran out before they were tried.
    pub untried: usize,
}

/// Solves a problem. A feasible injected plan is never made worse. Injected visits that are free to move and no
/// longer fit are placed anew, lowest rank first; a held part that is infeasible is error 2010.
pub fn solve(problem: Problem, search: Search) -> Result<Solved, Vec<Fault>> {
    let model = problem.model();
    let (solution, iterations, untried) = search::run(&model, search).map_err(|why| refusal(&model, why))?;
    let response = pb::OptimizeToursResponse {
        request_label: problem.request.label.clone(),
        ..response::of(&model, &solution, search)
    };
    Ok(Solved { response, iterations, untried })
}

/// The answer for part of a running day.
#[derive(Clone, Debug)]
pub struct Replanned {
    /// It answers the request as it is once every excess is admitted, and without the visits at a depot that it does
    /// not make for shipments that it serves.
    pub response: pb::OptimizeToursResponse,
    /// What the response exceeds of the request's own rules.
    pub excess: Vec<Excess>,
    /// The names of the load types, by the index that an excess gives.
    pub load_types: Vec<String>,
}

/// Like [`solve`], but promised work is served even where it must exceed a rule, by as little as is found.
pub fn replan(problem: Problem, search: Search) -> Result<Replanned, Vec<Fault>> {
    let mut model = problem.model();
    let is_widened = obligations::admit(&mut model, problem.commitments);
    let (mut solution, ..) = search::run(&model, search).map_err(|why| refusal(&model, why))?;
    let dropped = terminal_calls::drop_all(&mut model, &mut solution);
    if !dropped.is_empty() {
        solution = search::retime(&model, solution).map_err(|why| refusal(&model, why))?;
    }
    late_starts::postpone(&mut model, &mut solution.routes, problem.commitments);
    let (mut excess, mut pricer) = (Vec::new(), Pricer::default());
    if is_widened {
        // The response has the request's own prices, and the solution may need less than was admitted.
        model = problem.model();
        dropped.into_iter().for_each(|node| model.drop_depot_visit(node));
        solution.routes.iter().for_each(|route| pricer.excess(&model, route, &mut excess));
        pricer.excess_together(&model, &solution.routes.iter().collect::<Vec<_>>(), &mut excess);
        excess.iter().for_each(|own| own.widen(&mut model, &solution.routes[own.vehicle], own.amount));
    }
    let load_types = model.cargo.names.iter().map(|&name| name.to_owned()).collect();
    Ok(Replanned { response: response::of(&model, &solution, search), excess, load_types })
}

/// The answer to `DETECT_SOME_INFEASIBLE_SHIPMENTS`: the shipments that no vehicle can perform even alone.
pub fn detect_infeasible(problem: Problem) -> Result<Vec<pb::SkippedShipment>, Vec<Fault>> {
    let model = problem.model();
    let draft = Draft::from_injected(&model, 0).map_err(|why| refusal(&model, why))?;
    let mut explainer = skipped::Explainer::new(&model);
    let explained = draft.solution.absent.iter().map(|&job| explainer.explain(job));
    let is_hopeless = |skipped: &pb::SkippedShipment| {
        model.vehicles.is_empty() || skipped.estimated_incompatible_vehicle_ratio == Some(1.0)
    };
    Ok(explained.filter(is_hopeless).collect())
}

fn refusal(model: &Model, Infeasible { vehicle: id, node, rule }: Infeasible) -> Vec<Fault> {
    let named = |what: &str, index: usize, label: &str| {
        if label.is_empty() { format!("{what} {index}") } else { format!("{what} {index} ({label:?})") }
    };
    let (vehicle, own) = (&model.vehicles[id], &model.nodes[node]);
    let shipment = || named("shipment", own.job.index(), &model.source.shipments[own.job].label);
    let stop = match own.kind {
        NodeKind::Start => "its start".to_owned(),
        NodeKind::End => "its end".to_owned(),
        NodeKind::Pickup => format!("the pickup of {}", shipment()),
        NodeKind::Delivery => format!("the delivery of {}", shipment()),
    };
    let cause = rule.map_or("the limit on active vehicles", |rule| rule.text());
    let message = format!(
        "{} cannot keep to its constrained route at {stop}, because of {cause}",
        named("vehicle", id.index(), &vehicle.source.label)
    );
    let visit = vehicle.injected.visits.iter().position(|&visit| visit == node).map(|index| ("visits", Some(index)));
    let path: Vec<_> = match vehicle.injected.route_index {
        Some(index) => {
            [("injected_solution_constraint", None), ("routes", Some(index))].into_iter().chain(visit).collect()
        }
        None => vec![("vehicles", Some(id.index()))],
    };
    vec![fault(2010, "INJECTED_SOLUTION_CONSTRAINED_ROUTE_PORTION_INFEASIBLE", &path, message)]
}
