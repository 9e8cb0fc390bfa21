//! `replan solve`.

use std::io::{IsTerminal, stderr, stdout};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{mem, thread};

use indicatif::{ProgressBar, ProgressStyle};
use jiff::SignedDuration;

use super::{Failure, Outcome, input, output};
use crate::api::fault::describe;
use crate::api::json::{self, Style};
use crate::api::pb;
use crate::api::pb::optimize_tours_request::SolvingMode;
use crate::engine::Solved;
use crate::service::{Budget, DEFAULT_TIMEOUT, Run, Unanswered};

const EXAMPLES: &str = "\
Examples:
  replan solve request.json > plan.json
  replan solve request.json --timeout 5s --config replan.toml
  replan solve request.txtpb --iterations 100000 --seed 7      The same bytes every time

The search ends early unless the request's searchMode is CONSUME_ALL_AVAILABLE_TIME.";

/// More threads gain little, and are only used when asked for.
const MOST_THREADS_BY_DEFAULT: usize = 8;

/// Solve one request, and print the response as JSON
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An OptimizeToursRequest as JSON or text proto; - for stdin
    request: PathBuf,
    /// For the whole process, such as 500ms or 2m [default: the request's timeout, else 60s; none with --iterations]
    #[arg(long, value_parser = parse_timeout, value_name = "DURATION")]
    timeout: Option<Duration>,
    /// Threads of the search [default: one for each core, up to 8; 1 with --iterations]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// Seeds the search's random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Search for this many iterations, whatever the request's searchMode
    #[arg(long, value_name = "N")]
    iterations: Option<u64>,
    #[command(flatten)]
    options: input::Options,
}

fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let with_unit = text.parse::<SignedDuration>().ok().and_then(|span| span.try_into().ok());
    let timeout = with_unit.or_else(|| Duration::try_from_secs_f64(text.parse().ok()?).ok());
    timeout.filter(|timeout| !timeout.is_zero()).ok_or("expected a duration above zero, such as 500ms, 5s or 2m")
}

/// `started` is when the process did.
pub fn run(args: Args, started: Instant) -> Outcome {
    let service = args.options.service()?;
    let mut request: pb::OptimizeToursRequest = input::read(&args.request, &service)?;

    // A count of iterations promises the same answer on any machine, so nothing implicit may cut it short.
    let (implicit_timeout, implicit_threads) = match args.iterations {
        Some(_) => (None, 1),
        None => {
            let cores = thread::available_parallelism().map_or(1, usize::from);
            (Budget::asked_by(&request).or(Some(DEFAULT_TIMEOUT)), cores.min(MOST_THREADS_BY_DEFAULT))
        }
    };
    let run = Run {
        reading: args.options.reading(),
        seed: args.seed,
        threads: args.threads.map_or(implicit_threads, usize::from),
        iterations: args.iterations,
        budget: Budget { began: started, timeout: args.timeout.or(implicit_timeout) },
        stop: &AtomicBool::new(false),
    };
    let solved = with_progress(run.budget, || service.optimize(&mut request, run));
    let solved = solved.map_err(|why| match why {
        Unanswered::Invalid(faults) => input::invalid(&args.request, &faults),
        Unanswered::OutOfTime => Failure::Failed(why.to_string()),
    })?;

    output::print(&json::write_as(&solved.response, Style { indented: stdout().is_terminal(), ..Style::default() }))?;
    report(request.solving_mode(), &solved, started);
    // The process is about to end; freeing all this piece by piece would come out of its time.
    mem::forget((request, solved));
    Ok(())
}

/// Tells stderr of what validation found, and of the work done.
fn report(mode: SolvingMode, Solved { response, iterations, .. }: &Solved, started: Instant) {
    let kind = if mode == SolvingMode::ValidateOnly { "error" } else { "warning" };
    response.validation_errors.iter().for_each(|fault| output::complain(&format!("{kind}: {}", describe(fault))));
    if let Some(metrics) = &response.metrics {
        output::complain(&format!(
            "cost={:.2} vehicles={} skipped={} iterations={iterations} seconds={:.3}",
            metrics.total_cost,
            metrics.used_vehicle_count,
            response.skipped_shipments.len(),
            started.elapsed().as_secs_f64(),
        ));
    }
}

/// At a terminal, shows how much of the time has gone while `work` takes more than a moment.
fn with_progress<T>(budget: Budget, work: impl FnOnce() -> T) -> T {
    const TICK: Duration = Duration::from_millis(250);
    if !stderr().is_terminal() {
        return work();
    }
    let (working, done) = mpsc::channel::<()>();
    let show = move || {
        let layout =
            if budget.timeout.is_some() { "{spinner} solving {wide_bar} {msg}" } else { "{spinner} solving {msg}" };
        let style = ProgressStyle::with_template(layout).expect("the layout is valid");
        let bar = ProgressBar::new(budget.timeout.unwrap_or_default().as_millis() as u64).with_style(style);
        let limit = budget.timeout.map(|timeout| format!(" of at most {timeout:?}")).unwrap_or_default();
        while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            let elapsed = budget.began.elapsed();
            bar.set_message(format!("{}s{limit}", elapsed.as_secs()));
            bar.set_position(elapsed.as_millis() as u64);
        }
        bar.finish_and_clear();
    };
    thread::scope(|scope| {
        let _working = working;
        scope.spawn(show);
        work()
    })
}
