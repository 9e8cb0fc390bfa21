//! `replan demo`: a morning in a town, played through the inbox of the real daemon.

mod picture;
mod town;

use std::fs;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};
use serde_json::{Value, json};

use self::picture::{Fleet, Mark};
use self::town::Town;
use super::scratch::{self, Scratch};
use super::table::{items, text};
use super::{Failure, Outcome, output};
use crate::api::time::time_text;
use crate::search::Random;

const EXAMPLES: &str = "\
Examples:
  replan demo           About twenty seconds
  replan demo --keep    Then open the board and a driver's page, and drop files of your own into the inbox";

const PAUSE: Duration = Duration::from_secs(4);

/// Watch the daemon re-plan a town's deliveries as the day goes wrong
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Leave the daemon and its board running at the end, until Ctrl-C
    #[arg(long)]
    keep: bool,
    /// Do not pause between events, and search only briefly
    #[arg(long)]
    fast: bool,
}

pub fn run(args: Args) -> Outcome {
    let (first_plan, improve) = if args.fast { ("300ms", "50ms") } else { ("1s", "300ms") };
    let config = format!(
        "listen = \"127.0.0.1:0\"\ntime_zone = \"UTC\"\nday.commit_stops = 2\n\
         search = {{ first_plan = \"{first_plan}\", improve = \"{improve}\" }}"
    );
    scratch::with_daemon(&config, |scratch| {
        let today = TimeZone::system().to_datetime(Timestamp::now()).date();
        let town = Town { midnight_s: today.duration_since(civil::date(1970, 1, 1)).as_secs() };
        let pause = if args.fast { Duration::ZERO } else { PAUSE };
        let board = format!("http://{}/", text(&scratch.client.get("/v1/status")?["listen"]));
        let inbox = scratch.folder.join("inbox");
        output::print(&format!(
            "The daemon is watching {}\nIts board is at {board}\n\n{}",
            inbox.display(),
            picture::LEGEND
        ))?;
        let mut demo =
            Demo { scratch, town, pause, fleet: Fleet::default(), files: 0, events: 0, random: Random::new(1) };
        demo.play()?;
        if !args.keep {
            return output::print("\nTo explore this day on the board, run `replan demo --keep`.");
        }
        let folder = scratch.folder.display();
        let link = scratch.client.get(&format!("/v1/drivers/{}/link", demo.fleet.busiest_van()))?;
        let (van, page) = (text(&link["vehicle"]), text(&link["url"]));
        output::print(&format!(
            "\nThe board stays at {board} until Ctrl-C.\nThe page of {van}'s driver is at {page}\n\
             Try also: replan routes {van} --dir {folder}"
        ))?;
        scratch.pause(Duration::MAX);
        Ok(())
    })
}

struct Demo<'a> {
    scratch: &'a Scratch<'a>,
    town: Town,
    pause: Duration,
    fleet: Fleet,
    files: usize,
    events: usize,
    random: Random,
}

impl Demo<'_> {
    fn play(&mut self) -> Outcome {
        let request = self.town.request();
        let news = format!("{} orders for {} vans", items(&request["model"]["shipments"]).len(), town::VANS);
        self.scene((7, 30), &news, json!({"type": "day_started", "request": request}))?;

        self.drive_until((9, 15))?;
        let order = json!({"type": "shipment_added", "shipment": self.town.urgent_order()});
        self.scene((9, 15), "An urgent order: from the pharmacy to a care home, by 11:30", order)?;

        self.drive_until((10, 45))?;
        let (late, minutes) = self.fleet.van_to_delay();
        let delay = json!({"type": "vehicle_delayed", "vehicle": late, "delay": format!("{minutes}m")});
        self.scene((10, 45), &format!("{late} is stuck in traffic for {minutes} minutes"), delay)?;

        self.drive_until((11, 0))?;
        let (broken, parcels) = self.fleet.van_to_break(&late);
        let news = format!("{broken} breaks down with {parcels} orders on board");
        self.scene((11, 0), &news, json!({"type": "vehicle_broke_down", "vehicle": broken}))
    }

    fn scene(&mut self, (hour, minute): (i64, i64), news: &str, mut event: Value) -> Outcome {
        event["time"] = time_text(self.town.at(hour, minute)).into();
        let before = self.fleet.clone();
        let (name, took) = self.drop_file(&text(&event["type"]), &[event], true)?;
        let (picture, milliseconds) = (self.fleet.picture(&before), took.as_millis().max(1));
        output::print(&format!(
            "\n{hour:02}:{minute:02}  {news}\n       {name} gave a plan in {milliseconds} ms\n{picture}"
        ))?;
        self.scratch.pause(self.pause);
        Ok(())
    }

    /// The drivers report what they have done by then, each stop up to two minutes off the plan.
    fn drive_until(&mut self, (hour, minute): (i64, i64)) -> Outcome {
        let (until_s, mut reports) = (self.town.at(hour, minute), Vec::new());
        for van in &self.fleet.vans {
            if let Some(start_s) = van.leaves_s.filter(|&start_s| start_s <= until_s) {
                reports.push((start_s, json!({"type": "vehicle_departed", "vehicle": van.label})));
            }
            let due = van.stops.iter().filter(|stop| !stop.is_done).take_while(|stop| stop.end_s <= until_s);
            for Mark { order, kind, start_s, end_s, .. } in due {
                let end_s = (end_s + self.random.below(240) as i64 - 120).clamp(*start_s, until_s);
                let (vehicle, start) = (&van.label, time_text(*start_s));
                reports.push((end_s, json!({"type": "visit_completed", "vehicle": vehicle, "shipment": order, "kind": kind, "startTime": start})));
            }
        }
        reports.sort_by_key(|(time_s, _)| *time_s);
        let stamped = reports.into_iter().map(|(time_s, mut event)| {
            event["time"] = time_text(time_s).into();
            event
        });
        let reports: Vec<Value> = stamped.collect();
        if reports.is_empty() { Ok(()) } else { self.drop_file("drivers", &reports, false).map(drop) }
    }

    /// Returns the file's name and how long it took to the first plan that knows of it.
    fn drop_file(&mut self, subject: &str, events: &[Value], is_news: bool) -> Result<(String, Duration), Failure> {
        (self.files, self.events) = (self.files + 1, self.events + events.len());
        let (name, inbox) = (format!("{:02}-{subject}.json", self.files), self.scratch.folder.join("inbox"));
        let lines: String = events.iter().map(|event| format!("{event}\n")).collect();
        let (draft, began) = (inbox.join(format!("{name}.tmp")), Instant::now());
        let dropped = fs::write(&draft, lines).and_then(|()| fs::rename(&draft, inbox.join(&name)));
        dropped.map_err(|error| Failure::Failed(format!("cannot write {}: {error}", draft.display())))?;

        let (client, routes) = (&self.scratch.client, format!("/v1/routes?event={}&timeout=60s", self.events));
        if let Err(failure) = client.get(&routes) {
            let rejected = client.get("/v1/rejected")?;
            let report = items(&rejected["rejected"]).iter().find(|report| report["file"] == name.as_str());
            return Err(report.map_or(failure, |report| Failure::Failed(format!("{name}: {}", text(&report["cause"])))));
        }
        let took = began.elapsed();
        self.fleet = Fleet::of(&client.get(&format!("{routes}&settled={is_news}"))?);
        Ok((name, took))
    }
}
