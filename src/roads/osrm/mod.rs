//! Legs from an OSRM server, asked for in such a way that no point's depend on the others in its table.

mod client;

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Settings;
use super::router::{Legs, Router, Shapes};
use crate::travel::{Away, Point, RoadProfile};
use client::{Client, OsrmError, Tile};

const WIDEST_TABLE: usize = 100;
/// A heading is dropped if the nearest road that runs its way is this much further than the nearest of all.
const HEADING_REACH_METERS: f32 = 25.0;
const MOST_KEPT_POINTS: usize = 100_000;

/// One server, and what has been learnt of it.
#[derive(Debug)]
pub(super) struct Osrm {
    client: Client,
    table_side: AtomicUsize,
    /// By the profile asked for: the closest one that the server's data has.
    followed: Mutex<HashMap<RoadProfile, RoadProfile>>,
    /// By [`Point::id`]: how far its road is when it is asked for alone.
    alone_meters: Mutex<HashMap<u64, f32>>,
    shapes: Shapes,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Osrm {
    pub fn new(url: &str, settings: &Settings) -> Self {
        let (followed, alone_meters, shapes) = Default::default();
        let table_side = settings.max_table_size.min(WIDEST_TABLE).into();
        Self { client: Client::new(url, settings), table_side, followed, alone_meters, shapes }
    }

    fn describe(&self, error: &OsrmError) -> String {
        format!("OSRM at {}: {error}", self.client.url)
    }

    fn alone_meters(&self, profile: RoadProfile, point: Point) -> Result<f32, OsrmError> {
        if let Some(&meters) = locked(&self.alone_meters).get(&point.id()) {
            return Ok(meters);
        }
        let meters = self.client.table(profile.plain(), &[point], &[point])?.snap_meters[0][0];
        let mut known = locked(&self.alone_meters);
        if known.len() >= MOST_KEPT_POINTS {
            known.clear();
        }
        known.insert(point.id(), meters);
        Ok(meters)
    }

    /// To the server, a heading rules out every road that runs another way, however near.
    fn with_usable_heading(&self, profile: RoadProfile, point: Point) -> Result<Point, OsrmError> {
        let bare = Point { heading_degrees: None, ..point };
        let is_usable = point == bare
            || self.alone_meters(profile, point)? <= self.alone_meters(profile, bare)? + HEADING_REACH_METERS;
        Ok(if is_usable { point } else { bare })
    }

    /// Asks with the closest profile that the server accepts: its data has only some combinations of exclusions.
    fn closest<T>(
        &self,
        wanted: RoadProfile,
        ask: impl Fn(RoadProfile) -> Result<T, OsrmError>,
    ) -> Result<(T, RoadProfile), OsrmError> {
        let known = locked(&self.followed).get(&wanted).copied().unwrap_or(wanted);
        let mut answers = known.fallbacks().into_iter().map(|profile| (ask(profile), profile));
        let is_accepted = |(answer, profile): &(Result<T, OsrmError>, RoadProfile)| {
            *profile == wanted.plain() || !answer.as_ref().is_err_and(|error| error.is("InvalidValue"))
        };
        let (answer, followed) = answers.find(is_accepted).expect("the last fallback avoids nothing");
        answer.map(|answer| (answer, followed)).inspect(|_| _ = locked(&self.followed).insert(wanted, followed))
    }

    /// A table of any size, in tiles that get smaller for as long as the server refuses them.
    fn table(&self, profile: RoadProfile, sources: &[Point], destinations: &[Point]) -> Result<Tile, OsrmError> {
        let (side, counts) = (self.table_side.load(Ordering::Relaxed), [sources.len(), destinations.len()]);
        if counts[0] * counts[1] <= side * side && counts[0] + counts[1] <= 2 * side {
            match self.tile(profile, sources, destinations) {
                Err(error) if error.is("TooBig") && side > 1 => self.table_side.fetch_min(side / 2, Ordering::Relaxed),
                tile => return tile,
            };
            return self.table(profile, sources, destinations);
        }
        let (long, mut whole) = (usize::from(counts[1] >= counts[0]), None::<Tile>);
        let step = (side * side / counts[1 - long]).min((2 * side).saturating_sub(counts[1 - long])).max(side);
        for part in [sources, destinations][long].chunks(step.min(counts[long] - 1)) {
            let tile =
                if long == 0 { self.table(profile, part, destinations) } else { self.table(profile, sources, part) }?;
            let Some(whole) = &mut whole else {
                whole = Some(tile);
                continue;
            };
            whole.snap_meters[long].extend(&tile.snap_meters[long]);
            if long == 0 {
                whole.cells.extend(tile.cells);
            } else {
                whole.cells.iter_mut().zip(tile.cells).for_each(|(row, more)| row.extend(more));
            }
        }
        Ok(whole.expect("a table has points"))
    }

    fn tile(&self, profile: RoadProfile, sources: &[Point], destinations: &[Point]) -> Result<Tile, OsrmError> {
        let (mut tile, followed) =
            self.closest(profile, |profile| self.client.table(profile, sources, destinations))?;
        if followed != profile.plain() && tile.cells.iter().flatten().any(|cell| cell.is_unreachable()) {
            let plain = self.client.table(profile.plain(), sources, destinations)?;
            let pairs = tile.cells.iter_mut().flatten().zip(plain.cells.into_iter().flatten());
            pairs.filter(|(cell, _)| cell.is_unreachable()).for_each(|(cell, plain)| *cell = plain);
            tile.snap_meters = plain.snap_meters;
        }
        self.mend_islands(profile.plain(), [sources, destinations], &mut tile).map(|()| tile)
    }

    /// The server moves all points to its main network unless all lie on one small one. So each island is asked for alone.
    fn mend_islands(&self, profile: RoadProfile, points: [&[Point]; 2], tile: &mut Tile) -> Result<(), OsrmError> {
        let is_near = |meters: f32| f64::from(meters) <= self.client.max_snap_meters;
        // Each with one of its points, and its indices among the sources and among the destinations.
        let mut islands: Vec<(Point, [Vec<usize>; 2])> = Vec::new();
        for (side, index) in (0..2).flat_map(|side| (0..points[side].len()).map(move |index| (side, index))) {
            let (point, meters) = (points[side][index], &mut tile.snap_meters[side][index]);
            if is_near(*meters) {
                continue;
            }
            *meters = self.alone_meters(profile, point)?;
            let mut island = 0;
            while is_near(*meters) {
                if island == islands.len() {
                    islands.push((point, Default::default()));
                }
                let known = islands[island].0;
                if known == point
                    || self.client.table(profile, &[known], &[point])?.snap_meters.iter().all(|own| is_near(own[0]))
                {
                    islands[island].1[side].push(index);
                    break;
                }
                island += 1;
            }
        }
        for (_, indices) in islands.iter().filter(|(_, indices)| indices.iter().all(|own| !own.is_empty())) {
            let [sources, destinations] =
                [0, 1].map(|side| Vec::from_iter(indices[side].iter().map(|&own| points[side][own])));
            for (&row, cells) in indices[0].iter().zip(self.client.table(profile, &sources, &destinations)?.cells) {
                indices[1].iter().zip(cells).for_each(|(&column, cell)| tile.cells[row][column] = cell);
            }
        }
        Ok(())
    }

    fn ask_for_legs(&self, profile: RoadProfile, own: &[Point], others: &[Point]) -> Result<Legs, OsrmError> {
        let all = own.iter().chain(others).map(|&point| self.with_usable_heading(profile, point));
        let all: Vec<_> = all.collect::<Result<_, _>>()?;
        let (own, others) = all.split_at(own.len());
        let Tile { cells: there, snap_meters: [snap_meters, _] } = self.table(profile, own, &all)?;
        let back = if others.is_empty() { Vec::new() } else { self.table(profile, others, own)?.cells };
        let back = (0..own.len()).map(|column| back.iter().map(|row| row[column]).collect()).collect();
        let away = snap_meters.into_iter().map(|road_meters| Away { road_meters, network_meters: 0.0 }).collect();
        Ok(Legs { there, back, away, followed: locked(&self.followed).get(&profile).copied().unwrap_or(profile) })
    }
}

impl Router for Osrm {
    fn cache_scope(&self, profile: RoadProfile) -> String {
        format!("{} {} {}", self.client.url, profile.bits(), self.client.max_snap_meters)
    }

    fn points_at_once(&self) -> usize {
        self.table_side.load(Ordering::Relaxed)
    }

    fn legs(&self, profile: RoadProfile, own: &[Point], others: &[Point]) -> Result<Legs, String> {
        self.ask_for_legs(profile, own, others).map_err(|error| self.describe(&error))
    }

    fn shape(&self, profile: RoadProfile, [from, to]: [Point; 2], limit: Duration) -> Result<Option<String>, String> {
        let ask = || {
            let ends = [self.with_usable_heading(profile, from)?, self.with_usable_heading(profile, to)?];
            match self.closest(profile, |profile| self.client.route(profile, ends, limit))? {
                (None, followed) if followed != profile.plain() => self.client.route(profile.plain(), ends, limit),
                (shape, _) => Ok(shape),
            }
        };
        self.shapes.get_or_draw(profile, [from, to], || ask().map_err(|error| self.describe(&error)))
    }

    fn follows_stopping_hints(&self) -> bool {
        false
    }

    fn forget(&self) {
        self.shapes.clear();
        locked(&self.alone_meters).clear();
        locked(&self.followed).clear();
    }
}
