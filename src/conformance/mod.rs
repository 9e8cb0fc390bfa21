//! Tests of the whole model: the engine, held against the checker, a brute-force search and worked examples.
//!
//! `REPLAN_TEST_SCALE=100` runs a hundred times the seeds. A failure prints its seed and its request, cut down to
//! what it needs to fail.

mod answers;
mod brute;
mod crowded;
mod examples;
mod generate;
mod magnify;
mod properties;
mod shrink;

use crate::api::fault::describe;
use crate::api::{Reading, pb};
use crate::check::check;
use crate::engine::{self, Commitments, Effort, Problem, Search};
use crate::travel::Travel;

type Request = pb::OptimizeToursRequest;
type Response = pb::OptimizeToursResponse;

/// The engine's plan, if it has one and that passes the checker.
fn solve(request: &Request, reading: Reading, effort: Effort) -> Result<Response, String> {
    let mut request = request.clone();
    let travel = Travel::take_from(&mut request).ok_or("the request defines no travel")?;
    let problem =
        Problem { request: &request, travel: &travel, traffic: None, reading, commitments: &Commitments::default() };
    let solved = engine::solve(problem, Search { effort, seed: 1, threads: 1, time_used: &|| 0.0 });
    let response = solved.map_err(|faults| format!("refused: {}", describe(&faults[0])))?.response;
    match check(&request, &travel, reading, &response).first() {
        Some(violation) => Err(format!("broken: {violation}")),
        None => Ok(response),
    }
}

/// What plans are compared by: fewer mandatory shipments skipped, then less cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
struct Score {
    skipped: i32,
    cost: f64,
}

impl Score {
    fn of(response: &Response) -> Self {
        let metrics = response.metrics.as_ref().unwrap();
        Self { skipped: metrics.skipped_mandatory_shipment_count, cost: metrics.total_cost }
    }

    fn is_no_worse_than(self, other: Self) -> bool {
        self <= Self { cost: other.cost + 1e-6 * other.cost.max(1.0), ..other }
    }
}
