//! Legs, shapes and addresses from one OpenStreetMap file.

mod addresses;
mod extract;
mod gazetteer;
mod geometry;
mod network;
mod paths;
mod pbf;
mod progress;
mod queue;
mod restrictions;
mod rules;
mod snap;
mod streets;
#[cfg(test)]
mod tests;
mod words;

use std::fmt;
use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use super::router::{Legs, Router, Shapes};
use super::settings::DrivingSide;
use super::{Settings, polyline};
use crate::travel::{Point, RoadProfile};
use extract::Extract;
use gazetteer::Gazetteer;
use network::Network;
use paths::Searcher;
use progress::Progress;
use rules::VanSize;
use snap::{Snap, Snapper, Snaps};

pub use progress::PROGRESS_TARGET;

/// What must be shown with anything that is drawn from a map, or looked up in one.
pub const CREDIT: &str = "© OpenStreetMap contributors";
const MOST_FILE_BYTES: u64 = 500 << 20;
/// Up to this many new points need one search each. Beyond it, each needs two.
const POINTS_AT_ONCE: usize = 2000;

pub struct Map {
    extract: Extract,
    gazetteer: Gazetteer,
    /// For driving and for walking, each made when it is first needed.
    networks: [OnceLock<Network>; 2],
    keeps_left: bool,
    max_snap_meters: f64,
    /// Of the file, and of all else that legs depend on.
    fingerprint: blake3::Hash,
    shapes: Shapes,
}

impl fmt::Debug for Map {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Map({})", self.fingerprint)
    }
}

impl Map {
    pub fn load(path: &Path, settings: &Settings) -> Result<Self, String> {
        let mut file = File::open(path).map_err(|error| error.to_string())?;
        let bytes = file.metadata().map_err(|error| error.to_string())?.len();
        if bytes > MOST_FILE_BYTES {
            return Err(format!("it is larger than {} MB; cut out the delivery area", MOST_FILE_BYTES >> 20));
        }
        let [height_meters, weight_tonnes] =
            [settings.height_meters, settings.weight_tonnes].map(Option::unwrap_or_default);
        let size = VanSize { height_meters, weight_tonnes };
        let progress = Progress::new("reading the map", bytes as usize);
        let (extract, gazetteer) = Extract::read(BufReader::new(progress.of_reading(&mut file)), size)?;
        let keeps_left = settings.driving_side.map_or_else(|| extract.keeps_left(), |side| side == DrivingSide::Left);
        let (max_snap_meters, mut hasher) = (settings.max_snap_meters, blake3::Hasher::new());
        file.rewind().and_then(|()| hasher.update_reader(file).map(drop)).map_err(|error| error.to_string())?;
        hasher.update(format!("{size:?} {keeps_left} {max_snap_meters} {}", env!("CARGO_PKG_VERSION")).as_bytes());
        let (networks, shapes) = Default::default();
        Ok(Self { extract, gazetteer, networks, keeps_left, max_snap_meters, fingerprint: hasher.finalize(), shapes })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }

    /// A place on it, which stands in for one that is not known.
    pub fn any_point(&self) -> Point {
        geometry::point(self.extract.nodes[0])
    }

    fn network(&self, is_walking: bool) -> &Network {
        self.networks[usize::from(is_walking)].get_or_init(|| Network::new(&self.extract, is_walking, self.keeps_left))
    }

    fn snapper(&self, profile: RoadProfile) -> Snapper<'_> {
        let (&Self { ref extract, keeps_left, max_snap_meters, .. }, is_walking) = (self, profile.is_walking());
        Snapper { extract, network: self.network(is_walking), is_walking, keeps_left, max_snap_meters }
    }

    fn draw(&self, profile: RoadProfile, ends: [Point; 2]) -> Option<String> {
        let snapper = self.snapper(profile);
        let ([from, to], mut searcher) = (ends.map(|end| snapper.snap(end)), Searcher::new(snapper.network, profile));
        let pairs = [from.cut_off.zip(to.cut_off), from.main.zip(to.main)].into_iter().flatten();
        let (arcs, from, to) = { pairs }.find_map(|(from, to)| Some((searcher.arcs(&from, &to)?, from, to)))?;
        let mut line = vec![from.at];
        for (position, &arc) in arcs.iter().enumerate() {
            let mut nodes: Vec<_> = self.extract.line(snapper.network.pieces[arc as usize / 2].nodes.clone()).collect();
            let count = nodes.len();
            let passed =
                |snap: &Snap| if arc.is_multiple_of(2) { snap.nodes_before } else { count - snap.nodes_before };
            if !arc.is_multiple_of(2) {
                nodes.reverse();
            }
            let (first, end) = (
                if position == 0 { passed(&from) } else { 0 },
                if position + 1 == arcs.len() { passed(&to) } else { count },
            );
            line.extend(nodes.get(first..end).unwrap_or_default());
        }
        let mut vertices: Vec<_> =
            line.into_iter().chain([to.at]).map(|at| polyline::vertex(geometry::point(at))).collect();
        vertices.dedup();
        Some(polyline::encode(&vertices))
    }
}

impl Router for Map {
    fn cache_scope(&self, profile: RoadProfile) -> String {
        format!("{} {}", self.fingerprint, profile.bits())
    }

    fn points_at_once(&self) -> usize {
        POINTS_AT_ONCE
    }

    fn legs(&self, profile: RoadProfile, own: &[Point], others: &[Point]) -> Result<Legs, String> {
        let snapper = self.snapper(profile);
        let snaps: Vec<_> = own.iter().chain(others).map(|&point| snapper.snap(point)).collect();
        let rows = |snap: fn(&Snaps) -> Option<Snap>| {
            paths::rows(snapper.network, profile, &Vec::from_iter(snaps.iter().map(snap)), own.len())
        };
        let mut there = rows(|own| own.main);
        if snaps.iter().any(|own| own.away.network_meters > 0.0) {
            let pairs = there.iter_mut().flatten().zip(rows(|own| own.cut_off).into_iter().flatten());
            pairs.filter(|(_, nearby)| !nearby.is_unreachable()).for_each(|(cell, nearby)| *cell = nearby);
        }
        let (back, away) = (there.split_off(own.len()), snaps[..own.len()].iter().map(|own| own.away).collect());
        Ok(Legs { there, back, away, followed: profile })
    }

    fn shape(&self, profile: RoadProfile, ends: [Point; 2], _: Duration) -> Result<Option<String>, String> {
        self.shapes.get_or_draw(profile, ends, || Ok(self.draw(profile, ends)))
    }

    fn follows_stopping_hints(&self) -> bool {
        true
    }
}
