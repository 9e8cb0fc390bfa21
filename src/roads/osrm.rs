//! The HTTP interface of an OSRM server.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use serde::Deserialize;

use super::Settings;
use crate::travel::{Cell, Point, RoadProfile};

/// Keeps a URL within the 8 KB that common proxies allow.
const MAX_POINTS_PER_CALL: usize = 200;
const MAX_ANSWER_BYTES: u64 = 64 << 20;
const MAX_KEPT_SHAPES: usize = 20_000;
/// How far a road may turn away from a waypoint's heading.
const HEADING_TOLERANCE_DEGREES: i32 = 45;

/// Why a call gave no legs.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum OsrmError {
    #[error("{0}")]
    NoAnswer(String),
    #[error("it answers {code}: {message}")]
    Refused { code: String, message: String },
}

impl OsrmError {
    pub fn is(&self, expected: &str) -> bool {
        matches!(self, Self::Refused { code, .. } if code == expected)
    }

    fn malformed() -> Self {
        Self::NoAnswer("its answer does not match the question".into())
    }
}

/// Legs by source and destination. Those of a point that is off the map are unreachable.
pub(super) struct Tile {
    pub cells: Vec<Vec<Cell>>,
    /// By source: how far the nearest road is.
    pub snap_meters: Vec<f32>,
    pub followed: RoadProfile,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    code: String,
    message: String,
    durations: Vec<Vec<Option<f64>>>,
    distances: Vec<Vec<Option<f64>>>,
    sources: Vec<Snap>,
    destinations: Vec<Snap>,
    routes: Vec<OsrmRoute>,
}

#[derive(Deserialize)]
struct Snap {
    distance: f64,
}

#[derive(Deserialize)]
struct OsrmRoute {
    geometry: String,
}

type ShapeKey = (RoadProfile, [u64; 2]);

/// One server, and what has been learnt of its limits.
#[derive(Debug)]
pub(super) struct Osrm {
    pub url: String,
    agent: ureq::Agent,
    timeout: Duration,
    max_snap_meters: f64,
    table_side: AtomicUsize,
    /// By the profile asked for: the closest one that the server's data has.
    followed: Mutex<HashMap<RoadProfile, RoadProfile>>,
    /// A running day asks for the same shapes again and again.
    shapes: Mutex<HashMap<ShapeKey, Option<String>>>,
}

impl Osrm {
    pub fn new(url: &str, settings: &Settings) -> Self {
        // Only the named server is ever contacted: no proxy from the environment, no redirect.
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        Self {
            url: url.trim_end_matches('/').to_owned(),
            agent: config.build().into(),
            timeout: settings.timeout.unsigned_abs(),
            max_snap_meters: settings.max_snap_meters,
            table_side: AtomicUsize::new(settings.max_table_size.min(MAX_POINTS_PER_CALL / 2)),
            followed: Mutex::default(),
            shapes: Mutex::default(),
        }
    }

    /// Stands for everything but the points that a cached answer depends on.
    pub fn cache_scope(&self, profile: RoadProfile) -> u64 {
        let hash = blake3::hash(format!("{} {} {}", self.url, profile.bits(), self.max_snap_meters).as_bytes());
        hash.as_bytes()[..8].iter().fold(0, |scope, &byte| scope << 8 | u64::from(byte))
    }

    /// The side of the largest square table.
    pub fn table_side(&self) -> usize {
        self.table_side.load(Ordering::Relaxed)
    }

    /// How many points one table can set against `count` others. The server limits their product.
    pub fn table_partners(&self, count: usize) -> usize {
        (self.table_side().pow(2) / count).clamp(1, MAX_POINTS_PER_CALL - count)
    }

    /// Halves the tables after a `TooBig`; false if they cannot get smaller.
    pub fn shrink_tables(&self) -> bool {
        let halve = |side: usize| (side > 1).then_some(side / 2);
        self.table_side.fetch_update(Ordering::Relaxed, Ordering::Relaxed, halve).is_ok()
    }

    /// The legs from each source to each destination. Roads are avoided only where another way exists.
    pub fn table(&self, profile: RoadProfile, sources: &[Point], destinations: &[Point]) -> Result<Tile, OsrmError> {
        let mut tile = self.closest(profile, |profile| self.exact_table(profile, sources, destinations))?;
        if tile.followed != profile.plain() && tile.cells.iter().flatten().any(|cell| cell.is_unreachable()) {
            let plain = self.exact_table(profile.plain(), sources, destinations)?;
            let pairs = tile.cells.iter_mut().flatten().zip(plain.cells.into_iter().flatten());
            pairs.filter(|(cell, _)| cell.is_unreachable()).for_each(|(cell, plain)| *cell = plain);
            tile.snap_meters = plain.snap_meters;
        }
        Ok(tile)
    }

    /// The encoded polyline of one drive; nothing if no road joins its ends.
    pub fn shape(&self, profile: RoadProfile, ends: [Point; 2], limit: Duration) -> Result<Option<String>, OsrmError> {
        let shapes = || self.shapes.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (profile, ends.map(Point::id));
        if let Some(shape) = shapes().get(&key) {
            return Ok(shape.clone());
        }
        let ask = |profile| match self.call("route", profile, &ends, "overview=full", limit.min(self.timeout)) {
            Ok(answer) => Ok(answer.routes.into_iter().next().map(|route| route.geometry)),
            Err(error) if error.is("NoRoute") || error.is("NoSegment") => Ok(None),
            Err(error) => Err(error),
        };
        let shape = match self.closest(profile, ask)? {
            None if profile != profile.plain() => ask(profile.plain())?,
            shape => shape,
        };
        let mut shapes = shapes();
        if shapes.len() >= MAX_KEPT_SHAPES {
            shapes.clear();
        }
        shapes.insert(key, shape.clone());
        Ok(shape)
    }

    /// Asks with the closest profile that the server accepts: its data has only some combinations of exclusions.
    fn closest<T>(
        &self,
        wanted: RoadProfile,
        ask: impl Fn(RoadProfile) -> Result<T, OsrmError>,
    ) -> Result<T, OsrmError> {
        let followed = || self.followed.lock().unwrap_or_else(PoisonError::into_inner);
        let known = followed().get(&wanted).copied().unwrap_or(wanted);
        for profile in known.fallbacks().into_iter().filter(|&profile| profile != wanted.plain()) {
            match ask(profile) {
                Err(error) if error.is("InvalidValue") => {}
                result => return result.inspect(|_| _ = followed().insert(wanted, profile)),
            }
        }
        ask(wanted.plain()).inspect(|_| _ = followed().insert(wanted, wanted.plain()))
    }

    fn exact_table(&self, profile: RoadProfile, sources: &[Point], destinations: &[Point]) -> Result<Tile, OsrmError> {
        let points = [sources, destinations].concat();
        let options = format!(
            "annotations=duration,distance&sources={}&destinations={}",
            list(0..sources.len(), |index| index.to_string()),
            list(sources.len()..points.len(), |index| index.to_string())
        );
        let answer = self.call("table", profile, &points, &options, self.timeout)?;
        let fits = |rows: &[Vec<Option<f64>>]| {
            rows.len() == sources.len() && rows.iter().all(|row| row.len() == destinations.len())
        };
        let snaps_fit = (answer.sources.len(), answer.destinations.len()) == (sources.len(), destinations.len());
        if !(fits(&answer.durations) && fits(&answer.distances) && snaps_fit) {
            return Err(OsrmError::malformed());
        }
        let cell = |row: usize, column: usize| {
            let snap_meters = answer.sources[row].distance.max(answer.destinations[column].distance);
            match (answer.durations[row][column], answer.distances[row][column]) {
                (Some(seconds), Some(meters)) if snap_meters <= self.max_snap_meters => Cell::rounded(seconds, meters),
                _ => Cell::UNREACHABLE,
            }
        };
        let row = |row| (0..destinations.len()).map(|column| cell(row, column)).collect();
        let snap_meters = answer.sources.iter().map(|snap| snap.distance as f32).collect();
        Ok(Tile { cells: (0..sources.len()).map(row).collect(), snap_meters, followed: profile })
    }

    fn call(
        &self,
        service: &str,
        profile: RoadProfile,
        points: &[Point],
        options: &str,
        timeout: Duration,
    ) -> Result<Answer, OsrmError> {
        let mode = if profile.is_walking() { "walking" } else { "driving" };
        let coordinates = list(points, |point| format!("{:.6},{:.6}", point.longitude, point.latitude));
        let url = format!("{}/{service}/v1/{mode}/{coordinates}?{options}{}", self.url, hints(profile, points));
        let no_answer = |error: ureq::Error| OsrmError::NoAnswer(error.to_string());
        let request = || self.agent.get(&url).config().timeout_global(Some(timeout)).build().call();
        // A kept connection may have been closed by the server just as it is used again.
        let response = request().or_else(|error| if let ureq::Error::Io(_) = error { request() } else { Err(error) });
        let mut response = response.map_err(no_answer)?;
        let body = response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec().map_err(no_answer)?;
        match serde_json::from_slice::<Answer>(&body) {
            Ok(answer) if answer.code == "Ok" => Ok(answer),
            Ok(Answer { code, message, .. }) if !code.is_empty() => Err(OsrmError::Refused { code, message }),
            _ => Err(OsrmError::NoAnswer(format!("it answers HTTP {}, and not as OSRM does", response.status()))),
        }
    }
}

/// The options that say how to reach the points and what to avoid.
fn hints(profile: RoadProfile, points: &[Point]) -> String {
    // A radius would fail the whole call for one far point; the answer's own distances tell which it is.
    let mut hints = format!("&generate_hints=false&radiuses={}", list(points, |_| "unlimited".into()));
    if profile.is_walking() {
        return hints;
    }
    if points.iter().any(|point| point.heading_degrees.is_some()) {
        let bearing = |degrees: i32| format!("{},{HEADING_TOLERANCE_DEGREES}", degrees.rem_euclid(360));
        hints += "&bearings=";
        hints += &list(points, |point| point.heading_degrees.map(bearing).unwrap_or_default());
    }
    if points.iter().any(|point| point.side_of_road) {
        hints += "&approaches=";
        hints += &list(points, |point| if point.side_of_road { "curb" } else { "" }.into());
    }
    if profile != profile.plain() {
        hints += "&exclude=";
        hints += &profile.excluded_classes().join(",");
    }
    hints
}

fn list<T>(items: impl IntoIterator<Item = T>, text: impl Fn(T) -> String) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(";")
}
