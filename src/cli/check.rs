//! `replan check`.

use std::path::PathBuf;

use super::{Failure, Outcome, input, output};
use crate::api::pb;
use crate::api::text::printable;

const EXAMPLES: &str = "\
Examples:
  replan check request.json plan.json
  replan solve request.json | replan check request.json -
  replan check day-request.json day-plan.json --history --loads separate     A plan of the daemon's

Legs are compared with the request's matrices or great circles, or with the road server of --config. With none of
these, the response's own legs are believed.";

/// List every rule that a plan breaks
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An OptimizeToursRequest as JSON or text proto; - for stdin
    request: PathBuf,
    /// Its OptimizeToursResponse, likewise
    response: PathBuf,
    #[command(flatten)]
    options: input::Options,
}

pub fn run(args: Args) -> Outcome {
    if input::is_stdin(&args.request) && input::is_stdin(&args.response) {
        return Err(Failure::Invalid("only one of the request and the response can come from stdin".into()));
    }
    let service = args.options.service()?;
    let mut request: pb::OptimizeToursRequest = input::read(&args.request, &service)?;
    let response: pb::OptimizeToursResponse = input::read(&args.response, &service)?;
    let violations = service.check(&mut request, args.options.reading(), &response);
    let violations = violations.map_err(|faults| input::invalid(&args.request, &faults))?;
    violations.iter().try_for_each(|violation| output::print(&printable(&violation.message)))?;
    match violations.len() {
        0 => {
            let (cost, skipped) = (response.metrics.unwrap_or_default().total_cost, response.skipped_shipments.len());
            output::print(&format!("The plan breaks no rule. Cost: {cost:.2}. Skipped shipments: {skipped}."))
        }
        1 => Err(Failure::Failed("the plan has 1 fault".into())),
        count => Err(Failure::Failed(format!("the plan has {count} faults"))),
    }
}
