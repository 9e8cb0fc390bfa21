//! The HTTP interface of an OSRM server.

use std::time::Duration;

use serde::Deserialize;

use crate::roads::Settings;
use crate::travel::{Cell, Point, RoadProfile};

/// Common proxies allow no more.
const MAX_URL_BYTES: usize = 7900;
const MAX_ANSWER_BYTES: u64 = 64 << 20;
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

    fn too_big() -> Self {
        Self::Refused { code: "TooBig".into(), message: "the URL is too long".into() }
    }

    fn malformed() -> Self {
        Self::NoAnswer("its answer does not match the question".into())
    }
}

/// Legs by source and destination. Those of a point that is off the map are unreachable.
pub(super) struct Tile {
    pub cells: Vec<Vec<Cell>>,
    /// By source, and by destination: how far it is from the road that stands for it.
    pub snap_meters: [Vec<f32>; 2],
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

#[derive(Debug)]
pub(super) struct Client {
    pub url: String,
    agent: ureq::Agent,
    timeout: Duration,
    pub max_snap_meters: f64,
}

impl Client {
    pub fn new(url: &str, settings: &Settings) -> Self {
        // Only the named server is ever contacted: no proxy from the environment, no redirect.
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        Self {
            url: url.trim_end_matches('/').to_owned(),
            agent: config.build().into(),
            timeout: settings.timeout.unsigned_abs(),
            max_snap_meters: settings.max_snap_meters,
        }
    }

    /// The encoded polyline of one drive; nothing if no road joins its ends.
    pub fn route(&self, profile: RoadProfile, ends: [Point; 2], limit: Duration) -> Result<Option<String>, OsrmError> {
        match self.call("route", profile, &ends, "overview=full", limit.min(self.timeout)) {
            Ok(answer) => Ok(answer.routes.into_iter().next().map(|route| route.geometry)),
            Err(error) if error.is("NoRoute") || error.is("NoSegment") => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn table(&self, profile: RoadProfile, sources: &[Point], destinations: &[Point]) -> Result<Tile, OsrmError> {
        let points = [sources, destinations].concat();
        let options = format!(
            "annotations=duration,distance&sources={}&destinations={}",
            list(0..sources.len(), |index| index.to_string()),
            list(sources.len()..points.len(), |index| index.to_string())
        );
        let answer = match self.call("table", profile, &points, &options, self.timeout) {
            // The server is up, and has no road for them.
            Err(error) if error.is("NoSegment") => {
                let snap_meters = [sources, destinations].map(|side| vec![f32::MAX; side.len()]);
                return Ok(Tile {
                    cells: vec![vec![Cell::UNREACHABLE; destinations.len()]; sources.len()],
                    snap_meters,
                });
            }
            answer => answer?,
        };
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
        let snap_meters =
            [&answer.sources, &answer.destinations].map(|side| side.iter().map(|snap| snap.distance as f32).collect());
        Ok(Tile { cells: (0..sources.len()).map(row).collect(), snap_meters })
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
        if url.len() > MAX_URL_BYTES {
            return Err(OsrmError::too_big());
        }
        let no_answer = |error: ureq::Error| OsrmError::NoAnswer(error.to_string());
        let request = || self.agent.get(&url).config().timeout_global(Some(timeout)).build().call();
        // A kept connection may have been closed just as it is used again, and a proxy may fail once.
        let response = match request() {
            Ok(response) if response.status().is_server_error() => request(),
            Err(ureq::Error::Io(_)) => request(),
            response => response,
        };
        let mut response = response.map_err(no_answer)?;
        let body = response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec().map_err(no_answer)?;
        match serde_json::from_slice::<Answer>(&body) {
            Ok(answer) if answer.code == "Ok" => Ok(answer),
            Ok(Answer { code, message, .. }) if !code.is_empty() => Err(OsrmError::Refused { code, message }),
            _ if [414, 431].contains(&response.status().as_u16()) => Err(OsrmError::too_big()),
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
