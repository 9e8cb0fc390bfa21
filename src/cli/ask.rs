//! The commands that ask the daemon a question: tables for people, or its own JSON.

use std::path::PathBuf;

use jiff::civil::Date;
use serde_json::{Value, json};

use super::client::{Target, encoded};
use super::table::{Dial, items, text};
use super::{Failure, Outcome, answers, input, learned, output, records, sheet, workbook};

#[derive(clap::Args)]
pub struct Options {
    /// Print the daemon's answer as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Subcommand)]
pub enum Question {
    /// Show the daemon's state, its day, and any problems
    #[command(after_help = "Example:\n  replan status --dir depot")]
    Status {
        #[command(flatten)]
        options: Options,
    },
    /// Show every vehicle's stops, or one vehicle's
    #[command(
        after_help = "Examples:\n  replan routes --dir depot\n  replan routes van-2 --dir depot --csv > van-2.csv"
    )]
    Routes {
        /// The vehicle's label
        vehicle: Option<String>,
        /// Print a driver's sheet as CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
        /// Write the drivers' sheets into a workbook, one for each vehicle
        #[arg(long, value_name = "FILE", conflicts_with_all = ["json", "csv"])]
        xlsx: Option<PathBuf>,
        /// Show the draft for a later date, once its search is over
        #[arg(long, value_name = "DATE")]
        date: Option<Date>,
        #[command(flatten)]
        options: Options,
    },
    /// List the orders of the day, those that wait for their dates, and those left behind
    #[command(after_help = "Examples:\n  replan orders --state left_behind --dir depot\n  \
        replan orders --move A-17 --to 2027-03-02 --dir depot")]
    Orders {
        /// Only those of this date
        #[arg(long, value_name = "DATE")]
        date: Option<Date>,
        /// Only those in this state, such as unplanned or left_behind
        #[arg(long)]
        state: Option<String>,
        /// First move these orders, which are left behind or waiting, to the date of --to
        #[arg(long = "move", value_name = "LABEL", num_args = 1.., requires = "to")]
        moved: Vec<String>,
        /// The date to move them to
        #[arg(long, value_name = "DATE", requires = "moved")]
        to: Option<Date>,
        #[command(flatten)]
        options: Options,
    },
    /// Show where a shipment is, or why it is unplanned
    #[command(after_help = "Example:\n  replan shipment order-77 --dir depot")]
    Shipment {
        /// The shipment's label
        label: String,
        #[command(flatten)]
        options: Options,
    },
    /// List what has moved, and the event behind each change
    #[command(after_help = "Example:\n  replan changes --since 41 --dir depot")]
    Changes {
        /// List the changes after this plan version [default: those of the last 20 versions]
        #[arg(long, value_name = "VERSION")]
        since: Option<u64>,
        #[command(flatten)]
        options: Options,
    },
    /// Print each change as it is published, until interrupted
    #[command(after_help = "Example:\n  replan watch --dir depot --json | jq -c '.changes[]'")]
    Watch {
        /// Start with the changes after this plan version [default: the current one]
        #[arg(long, value_name = "VERSION")]
        since: Option<u64>,
        #[command(flatten)]
        options: Options,
    },
    /// Show the best places for an order, without adding it
    #[command(after_help = "Example:\n  replan quote order.json --dir depot")]
    Quote {
        /// A Shipment as JSON, or - for stdin
        file: PathBuf,
        #[command(flatten)]
        options: Options,
    },
    /// Set a day as it was planned against how it went
    #[command(
        after_help = "Examples:\n  replan report --dir depot\n  replan report --day 412 --csv --dir depot > monday.csv"
    )]
    Report {
        /// An archived day, by its first event as `replan days` lists it [default: the current day]
        #[arg(long, value_name = "EVENT")]
        day: Option<u64>,
        /// Print it as CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Show what past days have taught about drives, doors and orders, and what using it would gain
    #[command(after_help = "Example:\n  replan learned --dir depot")]
    Learned {
        /// First forget all of it
        #[arg(long)]
        reset: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Take back an event of the running day, or list the latest that can be taken back
    #[command(after_help = "Examples:\n  replan undo --dir depot\n  replan undo 57 --dir depot")]
    Undo {
        /// The event's number or id
        event: Option<String>,
        #[command(flatten)]
        options: Options,
    },
    /// List the days in the store, with their events and plan versions
    #[command(after_help = "Example:\n  replan days --dir depot")]
    Days {
        #[command(flatten)]
        options: Options,
    },
}

pub fn run(question: Question) -> Outcome {
    let after = |since: Option<u64>| since.map(|version| format!("?since={version}")).unwrap_or_default();
    match question {
        Question::Status { options } => options.ask("/v1/status", None, answers::status),
        Question::Routes { vehicle, csv, xlsx, date, options } => {
            let path = format!(
                "/v1/routes{}{}",
                vehicle.as_ref().map(|label| format!("/{}", encoded(label))).unwrap_or_default(),
                date.map(|date| format!("?date={date}&settled=true")).unwrap_or_default()
            );
            if let Some(file) = xlsx {
                let client = options.target.client()?;
                return workbook::drivers_sheets(&client.get(&path)?, &Dial::of(&client.get("/v1/status")?), &file);
            }
            let word = if vehicle.is_some() { answers::one_route } else { answers::routes };
            options.ask(&path, None, if csv { sheet::csv } else { word })
        }
        Question::Orders { date, state, moved, to, options } => {
            for shipment in moved {
                options.send(&json!({"type": "shipment_moved", "shipment": shipment, "date": to}))?;
            }
            let query = [
                date.or(to).map(|date| format!("date={date}")),
                state.map(|state| format!("state={}", encoded(&state))),
            ];
            options.ask(
                &format!("/v1/orders?{}", query.into_iter().flatten().collect::<Vec<_>>().join("&")),
                None,
                answers::orders,
            )
        }
        Question::Shipment { label, options } => {
            options.ask(&format!("/v1/shipments/{}", encoded(label)), None, answers::shipment)
        }
        Question::Changes { since, options } => {
            options.ask(&format!("/v1/changes{}", after(since)), None, answers::changes)
        }
        Question::Watch { since, options } => options.watch(&format!("/v1/watch{}", after(since))),
        Question::Quote { file, options } => {
            let body =
                input::read_bytes(&file).map_err(|error| Failure::Invalid(format!("{}: {error}", file.display())))?;
            options.ask("/v1/quote", Some(body), answers::quote)
        }
        Question::Report { day, csv, options } => {
            let path = format!("/v1/report?{}", day.map(|day| format!("day={day}")).unwrap_or_default());
            match csv {
                true => options.target.client()?.lines(&(path + "&format=csv"), output::print),
                false => options.ask(&path, None, records::report),
            }
        }
        Question::Learned { reset, options } => {
            if reset {
                options.target.client()?.delete("/v1/learned")?;
            }
            options.ask("/v1/learned", None, learned::summary)
        }
        Question::Undo { event: None, options } => options.ask("/v1/undoable", None, records::undoable),
        Question::Undo { event: Some(name), options } => {
            let event = name.parse::<u64>().map_or_else(|_| json!(name), Value::from);
            let receipt = options.send(&json!({"type": "event_retracted", "event": event}))?;
            if options.json { output::print_json(&receipt) } else { output::print(&records::undone(&receipt, &event)) }
        }
        Question::Days { options } => options.ask("/v1/days", None, records::days),
    }
}

impl Options {
    /// Returns the receipt, unless the event is refused.
    fn send(&self, event: &Value) -> Result<Value, Failure> {
        let receipt = self.target.client()?.post("/v1/events", event.to_string().into_bytes())?;
        let result = &receipt["results"][0];
        if result["status"] == "rejected" { Err(Failure::Invalid(text(&result["reason"]))) } else { Ok(receipt) }
    }

    fn ask(&self, path: &str, body: Option<Vec<u8>>, word: fn(&Value, &Dial) -> String) -> Outcome {
        let client = self.target.client()?;
        let answer = body.map_or_else(|| client.get(path), |body| client.post(path, body))?;
        if self.json {
            return output::print_json(&answer);
        }
        output::print(word(&answer, &Dial::of(&client.get("/v1/status")?)).trim_end())
    }

    fn watch(&self, path: &str) -> Outcome {
        let client = self.target.client()?;
        let mut status = client.get("/v1/status")?;
        client.lines(path, |line| {
            let Some(message) = line.strip_prefix("data: ").and_then(|data| serde_json::from_str::<Value>(data).ok())
            else {
                return Ok(());
            };
            if self.json {
                return output::print_json(&message);
            }
            status["time"] = message["time"].clone();
            if items(&message["changes"]).is_empty() {
                return Ok(());
            }
            output::print(&answers::change_lines(&message, &Dial::of(&status)))
        })?;
        Err(Failure::Failed("the daemon has stopped".to_owned()))
    }
}
