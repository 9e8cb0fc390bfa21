//! The `replan` command line.

mod answers;
mod ask;
mod check;
mod client;
mod config;
mod demo;
mod input;
mod learned;
mod locate;
mod log;
mod manual;
mod output;
mod records;
mod run;
mod scratch;
mod sheet;
mod simulate;
mod solve;
mod table;
mod transfer;
mod workbook;

use std::process::ExitCode;
use std::time::Instant;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  replan demo                            See a day being re-planned
  replan run --dir depot                 Start the daemon; drop event files into depot/inbox
  replan routes van-2 --dir depot        One driver's stops
  replan solve request.json > plan.json  One request, with no daemon

Exit codes: 0 done, 1 failed, 2 bad usage or invalid input.";

/// Keeps a delivery fleet's plan up to date as the day unfolds
#[derive(Parser)]
#[command(name = "replan", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Run(run::Args),
    #[command(flatten)]
    Ask(ask::Question),
    Send(transfer::Send),
    Template(workbook::Template),
    Export(transfer::Export),
    Backup(transfer::Backup),
    Simulate(simulate::Args),
    Solve(solve::Args),
    Check(check::Args),
    Locate(locate::Args),
    #[command(subcommand)]
    Config(config::Command),
    Man(manual::Man),
    Completions(manual::Completions),
}

/// Why a command did not succeed. The text, unless empty, goes to stderr.
#[derive(Debug)]
enum Failure {
    /// Exit code 1.
    Failed(String),
    /// Bad usage or invalid input: exit code 2.
    Invalid(String),
}

type Outcome = Result<(), Failure>;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let started = Instant::now();
    let outcome = match Cli::parse().command {
        Command::Demo(args) => demo::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Run(args) => run::run(args),
        Command::Ask(question) => ask::run(question),
        Command::Send(args) => transfer::send(args),
        Command::Template(args) => workbook::template(args),
        Command::Export(args) => transfer::export(args),
        Command::Backup(args) => transfer::backup(args),
        Command::Solve(args) => solve::run(args, started),
        Command::Check(args) => check::run(args),
        Command::Locate(args) => locate::run(args),
        Command::Config(command) => config::run(command),
        Command::Man(args) => manual::man(args),
        Command::Completions(args) => manual::completions(args),
    };
    let (code, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::Invalid(message)) => (2, message),
    };
    output::complain(&message);
    ExitCode::from(code)
}
