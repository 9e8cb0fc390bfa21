//! The `[travel]` table of the config.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jiff::SignedDuration;
use serde::{Deserialize, Serialize};

use crate::day::calendar::Weekdays;
use crate::travel::{Factors, StraightLines};

/// Where legs come from when a request brings neither matrices nor the geodesic flag.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// An OpenStreetMap file: addresses, and the roads of each travel mode that has no server.
    pub map: Option<PathBuf>,
    /// Of the largest van. The map's roads with a lower limit are closed to all.
    pub height_meters: Option<f64>,
    pub weight_tonnes: Option<f64>,
    /// By default, as the map's roundabouts show.
    pub driving_side: Option<DrivingSide>,
    /// The OSRM server for driving.
    pub osrm: Option<String>,
    /// The OSRM server for walking.
    pub osrm_walking: Option<String>,
    /// The server's `--max-table-size`.
    pub max_table_size: usize,
    /// A place further than this from any road is off the map.
    pub max_snap_meters: f64,
    /// How long the daemon holds a plan back for new legs before it plans on estimates.
    pub wait: SignedDuration,
    /// How long one call to the server may take.
    pub timeout: SignedDuration,
    /// The bound on cached legs in the store.
    pub cache_megabytes: u64,
    /// Cached legs older than this are fetched again.
    pub cache_days: u32,
    /// The speed of estimates.
    pub speed_kmh: f64,
    /// Road length over straight length, for estimates.
    pub detour_factor: f64,
    /// A CSV file that gives each `placeId` its coordinates.
    pub places: Option<PathBuf>,
    /// By hour of the day, or by days of the week and then by hour: how many times as long a drive takes.
    pub traffic: BTreeMap<String, TrafficEntry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DrivingSide {
    Left,
    Right,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a factor such as 1.5, or for days of the week a table such as { 8 = 1.5 }")]
pub enum TrafficEntry {
    Factor(f64),
    Hours(BTreeMap<String, f64>),
}

const KMH_PER_METER_PER_SECOND: f64 = 3.6;

impl Default for Settings {
    fn default() -> Self {
        let lines = StraightLines::default();
        Self {
            map: None,
            height_meters: None,
            weight_tonnes: None,
            driving_side: None,
            osrm: None,
            osrm_walking: None,
            max_table_size: 100,
            max_snap_meters: 500.0,
            wait: SignedDuration::from_millis(200),
            timeout: SignedDuration::from_secs(20),
            cache_megabytes: 256,
            cache_days: 30,
            speed_kmh: lines.meters_per_second * KMH_PER_METER_PER_SECOND,
            detour_factor: lines.detour_factor,
            places: None,
            traffic: BTreeMap::new(),
        }
    }
}

impl Settings {
    /// Names the first key whose value cannot work.
    pub fn check(&self) -> Result<(), String> {
        for (key, url) in [("osrm", &self.osrm), ("osrm_walking", &self.osrm_walking)] {
            let is_plain_http = |url: &String| {
                let parsed = url.parse::<ureq::http::Uri>();
                parsed.is_ok_and(|uri| uri.scheme_str() == Some("http") && uri.query().is_none())
            };
            if let Some(url) = url.as_ref().filter(|url| !is_plain_http(url)) {
                return Err(format!("travel.{key}: {url:?} is not a plain HTTP address such as http://127.0.0.1:5000"));
            }
        }
        let of_map = [
            ("height_meters", self.height_meters.is_some()),
            ("weight_tonnes", self.weight_tonnes.is_some()),
            ("driving_side", self.driving_side.is_some()),
        ];
        if let Some((key, _)) = of_map.iter().find(|own| own.1 && self.map.is_none()) {
            return Err(format!("travel.{key}: only the roads of travel.map heed it; OSRM has its own in its profile"));
        }
        let ranges = [
            ("height_meters", self.height_meters.unwrap_or(1.0), 1.0, 6.0, ""),
            ("weight_tonnes", self.weight_tonnes.unwrap_or(1.0), 0.1, 100.0, ""),
            ("max_table_size", self.max_table_size as f64, 2.0, 10_000.0, ""),
            ("max_snap_meters", self.max_snap_meters, 1.0, 1e6, ""),
            ("wait", self.wait.as_secs_f64(), 0.0, 10.0, " seconds"),
            ("timeout", self.timeout.as_secs_f64(), 0.001, 3600.0, " seconds"),
            ("cache_megabytes", self.cache_megabytes as f64, 0.0, 1e6, ""),
            ("speed_kmh", self.speed_kmh, 1.0, 1000.0, ""),
            ("detour_factor", self.detour_factor, 1.0, 10.0, ""),
        ];
        for (key, value, least, most, unit) in ranges {
            if !(least..=most).contains(&value) {
                return Err(format!("travel.{key}: must be from {least} to {most}{unit}, not {value}"));
            }
        }
        self.traffic_factors().map(drop)
    }

    pub(super) fn straight_lines(&self) -> StraightLines {
        let meters_per_second = self.speed_kmh / KMH_PER_METER_PER_SECOND;
        StraightLines { meters_per_second, detour_factor: self.detour_factor }
    }

    /// 1 where none is given; nothing if none is given at all. An entry for fewer days outranks one for more.
    pub(super) fn traffic_factors(&self) -> Result<Option<Factors>, String> {
        let (mut factors, mut entries) = ([[1.0; 24]; 7], Vec::new());
        for (key, entry) in &self.traffic {
            match entry {
                TrafficEntry::Factor(factor) => entries.push((Weekdays::ALL, String::new(), key, factor)),
                TrafficEntry::Hours(hours) => {
                    let days = Weekdays::parse(key)
                        .ok_or_else(|| format!("travel.traffic: {key:?}: {}", Weekdays::EXPECTED))?;
                    entries.extend(hours.iter().map(|(hour, factor)| (days, format!(".{key}"), hour, factor)));
                }
            }
        }
        entries.sort_by_key(|(days, ..)| days.0.count_zeros());
        for (days, table, key, &factor) in entries {
            let hour = key.parse::<usize>().ok().filter(|&hour| hour < 24);
            let hour = hour.ok_or_else(|| format!("travel.traffic{table}: {key:?} is not an hour from 0 to 23"))?;
            if !(0.1..=10.0).contains(&factor) {
                return Err(format!("travel.traffic{table}.{key}: must be from 0.1 to 10, not {factor}"));
            }
            days.indices().for_each(|weekday| factors[weekday][hour] = factor);
        }
        Ok((!self.traffic.is_empty()).then_some(factors))
    }
}
