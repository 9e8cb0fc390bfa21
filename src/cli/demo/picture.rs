//! A plan in a few lines, with what differs from the plan before.

use serde_json::Value;

use super::town::URGENT;
use crate::api::time::parse_timestamp;
use crate::cli::table::{items, text};

pub const LEGEND: &str = "Stops:  ● done   ○ planned   + new to this van   ! late";

#[derive(Clone, Default)]
pub struct Fleet {
    pub vans: Vec<Track>,
    unplanned: usize,
}

#[derive(Clone)]
pub struct Track {
    pub label: String,
    /// Only while it waits at the depot.
    pub leaves_s: Option<i64>,
    pub stops: Vec<Mark>,
    /// Nothing if it has no work, or has broken down.
    back_s: Option<i64>,
    state: String,
}

#[derive(Clone, PartialEq)]
pub struct Mark {
    pub order: String,
    pub kind: String,
    pub start_s: i64,
    pub end_s: i64,
    pub is_done: bool,
    closes_s: Option<i64>,
    is_late: bool,
}

fn unix_s(time: &Value) -> Option<i64> {
    parse_timestamp(time.as_str()?, None).ok().map(|time| time.seconds)
}

/// The town keeps UTC.
fn clock(unix_s: i64) -> String {
    format!("{:02}:{:02}", unix_s / 3600 % 24, unix_s / 60 % 60)
}

impl Track {
    fn open(&self) -> impl Iterator<Item = &Mark> {
        self.stops.iter().filter(|stop| !stop.is_done)
    }

    fn find(&self, stop: &Mark) -> Option<&Mark> {
        self.stops.iter().find(|own| (&own.order, &own.kind) == (&stop.order, &stop.kind))
    }

    fn line(&self, before: Option<&Self>) -> [String; 3] {
        let mark = |stop: &Mark| match stop {
            Mark { is_done: true, .. } => '●',
            Mark { is_late: true, .. } => '!',
            _ if before.is_some_and(|before| before.find(stop).is_none()) => '+',
            _ => '○',
        };
        let end = match (self.back_s.map(clock), before.and_then(|before| before.back_s)) {
            (Some(back), Some(was_s)) if self.back_s.is_some_and(|back_s| back_s.abs_diff(was_s) >= 300) => {
                format!("back {back}, was {}", clock(was_s))
            }
            (Some(back), _) => format!("back {back}"),
            (None, _) => self.state.replace('_', " "),
        };
        [self.label.clone(), self.stops.iter().map(mark).collect(), end]
    }
}

impl Fleet {
    /// From the answer to `GET /v1/routes`.
    pub fn of(answer: &Value) -> Self {
        let stop = |stop: &Value| Mark {
            order: text(&stop["shipment"]),
            kind: text(&stop["kind"]),
            start_s: unix_s(&stop["eta"]).unwrap_or_default(),
            end_s: unix_s(&stop["endTime"]).unwrap_or_default(),
            is_done: stop["state"] == "done",
            closes_s: unix_s(&stop["windowEnd"]),
            is_late: stop["lateSeconds"] != 0,
        };
        let van = |route: &Value| Track {
            label: text(&route["vehicle"]),
            leaves_s: unix_s(&route["start"]["time"]).filter(|_| route["state"] == "at_start"),
            stops: items(&route["stops"]).iter().map(stop).collect(),
            back_s: unix_s(&route["end"]["time"]).filter(|_| route["state"] != "broken_down"),
            state: text(&route["state"]),
        };
        Self { vans: items(&answer["routes"]).iter().map(van).collect(), unplanned: items(&answer["unplanned"]).len() }
    }

    /// The van with the most stops ahead.
    pub fn busiest_van(&self) -> &str {
        self.vans.iter().max_by_key(|van| van.open().count()).map_or("", |van| &van.label)
    }

    /// The van that can least afford a delay, and a round number of minutes that should cost it a window.
    pub fn van_to_delay(&self) -> (String, i64) {
        let slack_min =
            |van: &Track| van.open().take(2).filter_map(|stop| Some((stop.closes_s? - stop.start_s) / 60)).min();
        let busy = self.vans.iter().filter(|van| van.open().count() > 2 && van.open().all(|stop| stop.order != URGENT));
        let tightest = busy.map(|van| (slack_min(van).unwrap_or(90), van.label.clone())).min();
        tightest.map(|(slack_min, label)| (label, (slack_min / 10 * 10 + 20).clamp(40, 90))).unwrap_or_default()
    }

    /// A van with enough deliveries left to matter and few enough to follow, and their number.
    pub fn van_to_break(&self, spared: &str) -> (String, usize) {
        let others =
            self.vans.iter().filter(|van| van.label != spared && van.open().all(|stop| stop.kind == "delivery"));
        let chosen = others.min_by_key(|van| van.open().count().abs_diff(6));
        chosen.map(|van| (van.label.clone(), van.open().count())).unwrap_or_default()
    }

    pub fn picture(&self, before: &Self) -> String {
        let width = self.vans.iter().map(|van| van.stops.len()).max().unwrap_or(0);
        let lines = self.vans.iter().enumerate().map(|(index, van)| {
            let [label, marks, end] = van.line(before.vans.get(index));
            format!("{label}  {marks:width$}  {end}")
        });
        lines.chain(self.summary(before)).map(|line| format!("       {line}")).collect::<Vec<_>>().join("\n")
    }

    /// Every figure is counted from the two plans.
    fn summary(&self, before: &Self) -> Vec<String> {
        let (mut past, mut kept, mut retimed, mut moved) = (0, 0, 0, 0);
        for (was, is) in before.vans.iter().zip(&self.vans) {
            for (position, stop) in was.stops.iter().enumerate() {
                if stop.is_done {
                    past += 1;
                    kept += usize::from(is.stops.get(position) == Some(stop));
                } else if let Some(now) = is.find(stop) {
                    retimed += usize::from(now.start_s / 60 != stop.start_s / 60);
                } else {
                    moved +=
                        usize::from(stop.kind == "delivery" && self.vans.iter().any(|van| van.find(stop).is_some()));
                }
            }
        }
        let late = self.vans.iter().flat_map(Track::open).filter(|stop| stop.is_late).count();
        let outlook = format!("{late} late, {} unplanned", self.unplanned);
        if before.vans.is_empty() {
            return vec![outlook];
        }
        vec![
            format!("Past:   {kept} of {past} visits keep their van, place in line and time"),
            format!("Ahead:  {retimed} stops have a new time, {moved} orders a new van; {outlook}"),
        ]
    }
}
