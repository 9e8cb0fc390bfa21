//! `replan simulate`: a made-up day against a real daemon, through its socket.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;

use super::client::{Client, Target, encoded};
use super::table::{Dial, items, table, text};
use super::{Failure, Outcome, input, output, scratch};
use crate::api::validate::validate;
use crate::api::{json, pb};
use crate::day::{Body, Event};
use crate::service::Format;
use crate::simulation::{Mix, Simulator};

const EXAMPLES: &str = "\
Examples:
  replan simulate request.json --seed 7     On a scratch daemon of its own
  replan simulate request.json --dir trial  On a running daemon with clock = \"events\"; its current day is archived";

const SCRATCH_CONFIG: &str = "search = { first_plan = \"2s\", improve = \"100ms\" }";

/// Play a day against a daemon, with early and late drivers, new orders, failures and breakdowns
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("socket", |socket| socket.help("The daemon's socket [default: a scratch daemon]")))]
pub struct Args {
    /// The whole day's request, or - for stdin
    request: PathBuf,
    /// Chooses what happens
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The share of orders that arrive during the day
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = Mix::default().new_orders)]
    new_orders: f64,
    /// The share of orders that are cancelled
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = Mix::default().cancellations)]
    cancellations: f64,
    /// The share of visits that fail
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = Mix::default().failures)]
    failures: f64,
    /// The share of vehicles that break down
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = Mix::default().breakdowns)]
    breakdowns: f64,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("expected a number from 0 to 1")
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Report {
    seed: u64,
    /// By the daemon's verdict.
    events: BTreeMap<String, usize>,
    plans: u64,
    orders: usize,
    served: usize,
    /// By the state in which they end.
    not_served: BTreeMap<String, usize>,
    late_visits: usize,
    late_seconds: i64,
    worst_late_seconds: i64,
    /// Shift ends, breaks and limits that were not kept.
    other_rules_broken: usize,
    /// How often a planned order went to another vehicle, and how many orders ever did.
    vehicle_changes: usize,
    orders_that_changed_vehicle: usize,
    cost: f64,
    kilometers: f64,
}

pub fn run(args: Args) -> Outcome {
    let refuse = |cause: String| Failure::Invalid(format!("{}: {cause}", args.request.display()));
    let bytes = input::read_bytes(&args.request).map_err(|error| refuse(error.to_string()))?;
    let play_on = |client: &Client| {
        let status = client.get("/v1/status")?;
        if status["clock"] != "events" {
            let cause = "that daemon follows the system clock; use one with clock = \"events\", or name none";
            return Err(Failure::Invalid(cause.to_owned()));
        }
        let request =
            Format::read(None, &bytes, Dial::zone_of(&status).as_ref()).map_err(|error| refuse(error.to_string()))?;
        let errors = validate(&request).errors;
        if !errors.is_empty() {
            return Err(input::invalid(&args.request, &errors));
        }
        let report = play(client, request, &args, status["planVersion"].as_u64().unwrap_or(0))?;
        if args.json { output::print_json(&serde_json::json!(report)) } else { output::print(&describe(&report)) }
    };
    if args.target.is_given() {
        play_on(&args.target.client()?)
    } else {
        scratch::with_daemon(SCRATCH_CONFIG, |scratch| play_on(&scratch.client))
    }
}

fn play(client: &Client, request: pb::OptimizeToursRequest, args: &Args, mut version: u64) -> Result<Report, Failure> {
    let Args { seed, new_orders, cancellations, failures, breakdowns, .. } = *args;
    let mix = Mix { new_orders, cancellations, failures, breakdowns, ..Mix::default() };
    let (mut simulator, started) = Simulator::new(request, mix, seed);
    let (mut report, mut orders, mut moved) = (Report { seed, ..Report::default() }, Vec::new(), HashSet::new());
    let (mut events, first_version) = (vec![started], version);
    let (plan, response) = loop {
        let last_event = send(client, &mut events, first_version, &mut report)?;
        orders.extend(events.iter().flat_map(|event| new_labels(&event.body)));
        // A real day leaves the search time to finish; here it gets that only where there is something to rearrange.
        let is_routine = |event: &Event| {
            matches!(
                event.body,
                Body::Visit(_)
                    | Body::VehiclePosition { .. }
                    | Body::BreakTaken { .. }
                    | Body::VehicleDeparted { .. }
                    | Body::VehicleFinished { .. }
            )
        };
        let plan = client.get(&format!("/v1/plan?event={last_event}&settled={}", !events.iter().all(is_routine)))?;
        let news = client.get(&format!("/v1/changes?since={version}"))?;
        version = news["version"].as_u64().unwrap_or(version);
        // Nobody has seen the first plan before it has settled.
        let is_opening = matches!(events[0].body, Body::DayStarted { .. });
        for change in items(&news["changes"]).iter().filter(|change| change["kind"] == "moved" && !is_opening) {
            report.vehicle_changes += 1;
            moved.insert(change["shipment"].to_string());
        }
        let response: pb::OptimizeToursResponse = json::read(&plan["response"].to_string())
            .map_err(|error| Failure::Failed(format!("the daemon's plan cannot be read: {error}")))?;
        match simulator.next(&response) {
            Some(next) => events = next,
            None => break (plan, response),
        }
    };

    for label in &orders {
        match text(&client.get(&format!("/v1/shipments/{}", encoded(label)))?["state"]) {
            state if state == "done" => report.served += 1,
            state => *report.not_served.entry(state).or_default() += 1,
        }
    }
    let is_visit = |late: &&Value| late["rule"] == "pickup" || late["rule"] == "delivery";
    let late_s: Vec<i64> =
        items(&plan["late"]).iter().filter(is_visit).filter_map(|late| late["seconds"].as_i64()).collect();
    let metrics = response.metrics.unwrap_or_default();
    Ok(Report {
        plans: version - first_version,
        orders: orders.len(),
        late_visits: late_s.len(),
        late_seconds: late_s.iter().sum(),
        worst_late_seconds: late_s.iter().copied().max().unwrap_or(0),
        other_rules_broken: items(&plan["late"]).len() - late_s.len(),
        orders_that_changed_vehicle: moved.len(),
        cost: metrics.total_cost,
        kilometers: metrics.aggregated_route_metrics.map_or(0.0, |all| all.travel_distance_meters / 1000.0),
        ..report
    })
}

/// Returns the number of the daemon's last event.
fn send(client: &Client, events: &mut [Event], run: u64, report: &mut Report) -> Result<Value, Failure> {
    // The same seed gives the same ids, and a daemon that has had them before would take them for repeats.
    events.iter_mut().filter_map(|event| event.id.as_mut()).for_each(|id| *id = format!("{id}@{run}"));
    let lines: Vec<String> = events.iter().map(Event::to_json).collect();
    let mut receipt = client.post("/v1/events", lines.join("\n").into_bytes())?;
    for (event, result) in events.iter().zip(items(&receipt["results"])) {
        if matches!(event.body, Body::DayStarted { .. }) && result["status"] != "applied" {
            return Err(Failure::Invalid(format!("the daemon refuses the day: {}", text(&result["reason"]))));
        }
        *report.events.entry(text(&result["status"])).or_default() += 1;
    }
    Ok(receipt["lastEvent"].take())
}

fn new_labels(body: &Body) -> Vec<String> {
    match body {
        Body::DayStarted { request, .. } => {
            request.model.iter().flat_map(|model| &model.shipments).map(|order| order.label.clone()).collect()
        }
        Body::ShipmentAdded(terms) => vec![terms.shipment.label.clone()],
        _ => Vec::new(),
    }
}

fn describe(report: &Report) -> String {
    let listed = |counts: &BTreeMap<String, usize>| {
        counts.iter().map(|(what, count)| format!("{count} {}", what.replace('_', " "))).collect::<Vec<_>>().join(", ")
    };
    let minutes = |seconds: i64| (seconds + 59) / 60;
    let (total_min, worst_min) = (minutes(report.late_seconds), minutes(report.worst_late_seconds));
    let rows = [
        ("Orders served", format!("{} of {}", report.served, report.orders)),
        ("Not served", listed(&report.not_served)),
        ("Late visits", format!("{}, by {total_min} min together and {worst_min} min at worst", report.late_visits)),
        ("Other rules broken", report.other_rules_broken.to_string()),
        ("Changed vehicle", format!("{} orders, {} times", report.orders_that_changed_vehicle, report.vehicle_changes)),
        ("Cost", format!("{:.2}, for {:.1} km", report.cost, report.kilometers)),
        ("Events", format!("{}; {} plans; seed {}", listed(&report.events), report.plans, report.seed)),
    ];
    table(
        ["", ""],
        rows.into_iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| [name.to_owned(), value]),
    )
}
