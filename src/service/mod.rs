//! One request in, one response out: what `replan solve` and Google's calls share.

mod budget;
mod format;
mod polylines;
#[cfg(test)]
mod tests;
mod traffic;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;

pub use budget::{Budget, DEFAULT_TIMEOUT};
pub use format::Format;
pub use polylines::draw as draw_polylines;

use crate::api::fault::{Fault, describe, fault};
use crate::api::pb::optimize_tours_request::{SearchMode, SolvingMode};
use crate::api::validate::{Findings, max_errors, validate, validate_as};
use crate::api::{Reading, objectives, pb};
use crate::check::{self, Violation};
use crate::engine::{self, Commitments, Effort, Problem, Search, Solved};
use crate::roads::{Feed, Source};
use crate::travel::{Coverage, Travel};

/// What a request is solved with, beyond itself.
#[derive(Clone, Debug)]
pub struct Service {
    pub source: Source,
    /// Of traffic's hours of the day, and of times that state no UTC offset.
    pub time_zone: Option<TimeZone>,
}

/// How to solve one request.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub reading: Reading,
    pub seed: u64,
    pub threads: usize,
    /// Overrides the request's search mode.
    pub iterations: Option<u64>,
    pub budget: Budget,
    /// Set to have the best plan so far at once.
    pub stop: &'a AtomicBool,
}

/// Why a request has no response.
#[derive(Debug, thiserror::Error)]
pub enum Unanswered {
    #[error("{}", .0.iter().map(describe).collect::<Vec<_>>().join("\n"))]
    Invalid(Vec<Fault>),
    #[error("the time ran out before a first plan; allow a longer timeout")]
    OutOfTime,
}

impl Service {
    /// Answers a request in its solving mode.
    /// The request is used up, but left to the caller to drop.
    pub fn optimize(&self, request: &mut pb::OptimizeToursRequest, run: Run) -> Result<Solved, Unanswered> {
        let max_errors = max_errors(request);
        let mut solved = self.answer(request, run).map_err(|mut errors| {
            errors.truncate(max_errors);
            Unanswered::Invalid(errors)
        })?;
        if solved.untried > 0 {
            if solved.response.routes.iter().all(|route| route.visits.is_empty()) {
                return Err(Unanswered::OutOfTime);
            }
            let message = format!("the time ran out before {} of the skipped shipments were tried", solved.untried);
            // First, so that no limit on the list drops it.
            solved.response.validation_errors.insert(0, fault(0, "PLAN_INCOMPLETE", &[("timeout", None)], message));
        }
        solved.response.validation_errors.truncate(max_errors);
        solved.response.request_label.clone_from(&request.label);
        Ok(solved)
    }

    /// Refuses at once what [`Self::optimize`] would refuse before it searches.
    pub fn admit(&self, request: &pb::OptimizeToursRequest) -> Result<(), Vec<Fault>> {
        let errors =
            if request.solving_mode() == SolvingMode::ValidateOnly { Vec::new() } else { validate(request).errors };
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// Every rule that `response` breaks. Without travel in the request or a road server, its legs are believed.
    pub fn check(
        &self,
        request: &mut pb::OptimizeToursRequest,
        reading: Reading,
        response: &pb::OptimizeToursResponse,
    ) -> Result<Vec<Violation>, Vec<Fault>> {
        let errors = validate_as(request, reading).errors;
        if !errors.is_empty() {
            return Err(errors);
        }
        objectives::apply(request);
        let mut travel = Travel::take_from(request);
        if let Some(model) = request.model.as_mut().filter(|_| self.source.has_roads() || travel.is_some()) {
            let errors = self.source.place_ids().locate_model(model);
            if !errors.is_empty() {
                return Err(errors);
            }
            if travel.is_none() {
                let supply = self.feed().supply_within(&Coverage::of(model), Duration::MAX);
                if let Some(outage) = supply.outage {
                    return Ok(vec![Violation {
                        route: None,
                        message: format!("the legs cannot be checked: {outage}"),
                    }]);
                }
                travel = Some(supply.travel);
            }
        }
        Ok(match travel {
            Some(travel) => check::check(request, &travel, reading, response),
            None => check::check_without_map(request, reading, response),
        })
    }

    fn answer(&self, request: &mut pb::OptimizeToursRequest, run: Run) -> Result<Solved, Vec<Fault>> {
        let mode = request.solving_mode();
        let Findings { mut errors, mut warnings } = validate_as(request, run.reading);
        let transforms = errors.is_empty() && mode == SolvingMode::TransformAndReturnRequest;
        let processed_request = transforms.then(|| transformed(request));
        errors.extend(request.model.iter_mut().flat_map(|model| self.source.place_ids().locate_model(model)));
        if mode == SolvingMode::ValidateOnly {
            return Ok(unsolved(pb::OptimizeToursResponse { validation_errors: errors, ..Default::default() }));
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        let mut solved = if processed_request.is_some() {
            unsolved(pb::OptimizeToursResponse { processed_request, ..Default::default() })
        } else if !request.refresh_details_routes.is_empty() {
            let routes = polylines::refresh(&self.source, request, run.budget, &mut warnings);
            unsolved(pb::OptimizeToursResponse { routes, ..Default::default() })
        } else {
            self.solve(request, run, &mut warnings)?
        };
        solved.response.validation_errors.append(&mut warnings);
        Ok(solved)
    }

    fn solve(
        &self,
        request: &mut pb::OptimizeToursRequest,
        run: Run,
        warnings: &mut Vec<Fault>,
    ) -> Result<Solved, Vec<Fault>> {
        objectives::apply(request);
        let travel = Travel::take_from(request).unwrap_or_else(|| {
            let model = request.model.get_or_insert_default();
            let supply = self.feed().supply_within(&Coverage::of(model), run.budget.time_for_roads());
            warnings.extend(supply.warnings(model).into_iter().map(|warning| warning.fault));
            supply.travel
        });
        let traffic = self.source.traffic(self.time_zone.as_ref()).filter(|_| request.consider_road_traffic);
        let problem =
            Problem { request, travel: &travel, traffic, reading: run.reading, commitments: &Commitments::default() };
        if request.solving_mode() == SolvingMode::DetectSomeInfeasibleShipments {
            let (skipped_shipments, validation_errors) = match engine::detect_infeasible(problem) {
                Ok(skipped) => (skipped, Vec::new()),
                Err(errors) => (Vec::new(), errors),
            };
            return Ok(unsolved(pb::OptimizeToursResponse {
                skipped_shipments,
                validation_errors,
                ..Default::default()
            }));
        }

        let effort = match (run.iterations, request.search_mode()) {
            (Some(iterations), _) => Effort::Iterations(iterations),
            (None, SearchMode::ConsumeAllAvailableTime) => Effort::AllTheTime,
            (None, _) => Effort::Fast,
        };
        let on_roads = matches!(travel, Travel::Roads(_));
        let (began, allowed) = (Instant::now(), run.budget.time_for_search(request, on_roads));
        let time_used = || {
            let share = began.elapsed().as_secs_f64() / allowed.as_secs_f64().max(f64::MIN_POSITIVE);
            if share >= 1.0 || run.stop.load(Ordering::Relaxed) {
                1.0
            } else if run.iterations.is_some() {
                // The clock may cut such a search short, but must not steer it.
                0.0
            } else {
                share
            }
        };
        let search = Search { effort, seed: run.seed, threads: run.threads, time_used: &time_used };
        let in_traffic = traffic.and_then(|_| engine::solve(problem, search).ok());
        let must_retime = request.consider_road_traffic && in_traffic.is_none();
        let mut solved = in_traffic.map_or_else(|| engine::solve(Problem { traffic: None, ..problem }, search), Ok)?;
        if must_retime {
            traffic::apply(traffic, request, run.reading, &mut solved.response);
        }
        let source = on_roads.then_some(&self.source);
        polylines::draw(source, request, &mut solved.response.routes, run.budget, warnings);
        Ok(solved)
    }

    /// Tables for one request. They share nothing with the day's, whose cache they must not disturb.
    fn feed(&self) -> Feed {
        Feed::new(self.source.clone(), None, || ())
    }
}

fn unsolved(response: pb::OptimizeToursResponse) -> Solved {
    Solved { response, iterations: 0, untried: 0 }
}

/// The request with costs for its objectives, ready to be sent again.
fn transformed(request: &pb::OptimizeToursRequest) -> pb::OptimizeToursRequest {
    let mut processed = request.clone();
    objectives::apply(&mut processed);
    processed.set_solving_mode(SolvingMode::DefaultSolve);
    processed
}
