//! Road legs between known points, one table for each way of driving.

use std::collections::HashMap;

use super::survey::{Away, Survey};
use super::{Cell, NOWHERE, Place, Point, Position, RoadProfile, StraightLines, Table};
use crate::api::pb;

const WALKING_METERS_PER_SECOND: f64 = 1.3;

/// Must cover every point and profile of the request that it is used with.
#[derive(Clone, Debug)]
pub struct Roads {
    /// By [`Point::id`].
    indices: HashMap<u64, u32>,
    /// By index; the first stands for [`NOWHERE`].
    spots: Vec<Spot>,
    /// Never empty.
    layers: Vec<Layer>,
    max_snap_meters: f64,
}

/// A point of the tables.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub point: Point,
    /// It came as no order's or vehicle's place, so it is unlikely to come again.
    pub is_passing: bool,
    stood_at: bool,
    position: Position,
}

impl Spot {
    pub fn new(point: Point, is_passing: bool) -> Self {
        Self { point, is_passing, stood_at: false, position: Position::of(Some(point)) }
    }
}

/// The legs of one profile.
#[derive(Clone, Debug)]
pub struct Layer {
    pub profile: RoadProfile,
    /// What the server made of the profile.
    pub followed: RoadProfile,
    pub table: Table,
    estimates: StraightLines,
    /// By index, once known.
    away: Vec<Option<Away>>,
    /// By index, then by lower index: the pair's legs are still estimates. Empty once none is.
    unmeasured: Vec<Vec<bool>>,
}

impl Layer {
    fn new(profile: RoadProfile, mut estimates: StraightLines) -> Self {
        if profile.is_walking() {
            estimates.meters_per_second = WALKING_METERS_PER_SECOND;
        }
        let (away, unmeasured) = (vec![Some(Away::default())], vec![Vec::new()]);
        Self { profile, followed: profile, table: Table::empty(), estimates, away, unmeasured }
    }

    /// The indices whose legs to and from the points before them have yet to be fetched.
    pub fn unsurveyed(&self) -> impl Iterator<Item = u32> {
        let is_open = |&index: &usize| self.away[index].is_none() || !self.unmeasured[index].is_empty();
        (1..self.away.len()).filter(is_open).map(|index| index as u32)
    }

    /// How far from a point its legs end, if its own roads are cut off.
    pub fn cut_off_meters(&self, index: u32) -> Option<f32> {
        self.away[index as usize].map(|own| own.network_meters).filter(|&meters| meters > 0.0)
    }

    fn estimate(&self, from: &Spot, to: &Spot) -> Cell {
        let leg = self.estimates.leg(from.position, to.position);
        Cell::rounded(leg.seconds.into(), leg.meters)
    }

    /// Gives estimates to the spots that the table lacks.
    fn extend_to(&mut self, spots: &[Spot]) {
        self.table.grow_to(spots.len() - 1);
        for new in self.away.len()..spots.len() {
            for old in 1..new {
                let cell = self.estimate(&spots[new], &spots[old]);
                self.table.set(new as u32, old as u32, cell);
                self.table.set(old as u32, new as u32, cell);
            }
            self.away.push(None);
            self.unmeasured.push((0..new).map(|old| old > 0).collect());
        }
    }

    /// How far from any road the point is, if that is too far.
    fn off_map_meters(&self, index: u32, max_snap_meters: f64) -> Option<f32> {
        self.away[index as usize].map(|own| own.road_meters).filter(|&meters| f64::from(meters) > max_snap_meters)
    }

    /// Stores a leg. A missing road becomes an estimate where a vehicle has stood at one end, unless the other
    /// end is off the map.
    fn set(&mut self, spots: &[Spot], max_snap_meters: f64, from: u32, to: u32, mut cell: Cell) {
        if cell.is_unreachable() {
            let stood_at = |index: u32| spots[index as usize].stood_at;
            let is_usable = |index| stood_at(index) || self.off_map_meters(index, max_snap_meters).is_none();
            if (stood_at(from) || stood_at(to)) && is_usable(from) && is_usable(to) {
                cell = self.estimate(&spots[from as usize], &spots[to as usize]);
            }
        }
        self.table.set(from, to, cell);
    }
}

impl Roads {
    /// Tables of no points; with no profile given, for plain driving.
    pub fn new(profiles: &[RoadProfile], estimates: StraightLines, max_snap_meters: f64) -> Self {
        let profiles = if profiles.is_empty() { &[RoadProfile::default()] } else { profiles };
        let layers = profiles.iter().map(|&profile| Layer::new(profile, estimates)).collect();
        let nowhere = Spot { position: Position::of(None), ..Spot::new(Point::default(), false) };
        Self { indices: HashMap::new(), spots: vec![nowhere], layers, max_snap_meters }
    }

    /// The row and column of a place in every table.
    pub fn index(&self, place: Place) -> u32 {
        place.point.and_then(|point| self.find(point)).unwrap_or(NOWHERE)
    }

    pub fn table(&self, vehicle: &pb::Vehicle) -> &Table {
        &self.layer(RoadProfile::of(vehicle)).unwrap_or(&self.layers[0]).table
    }

    pub fn find(&self, point: Point) -> Option<u32> {
        self.indices.get(&point.id()).copied()
    }

    pub fn layer(&self, profile: RoadProfile) -> Option<&Layer> {
        self.layers.iter().find(|layer| layer.profile == profile)
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// By index; the first is no real point.
    pub fn spots(&self) -> &[Spot] {
        &self.spots
    }

    pub fn has_stood_at(&self, point: Point) -> bool {
        self.find(point).is_some_and(|index| self.spots[index as usize].stood_at)
    }

    /// How far from any road a point is, if that is too far.
    pub fn off_map_meters(&self, layer: &Layer, index: u32) -> Option<f32> {
        layer.off_map_meters(index, self.max_snap_meters)
    }

    /// Appends points that are not in the tables yet, with estimates for legs.
    pub fn add(&mut self, spots: &[Spot]) {
        for spot in spots {
            self.indices.insert(spot.point.id(), self.spots.len() as u32);
            self.spots.push(*spot);
        }
        self.layers.iter_mut().for_each(|layer| layer.extend_to(&self.spots));
    }

    /// Replaces estimates by what the server said, and returns the index of the point if it is in the tables.
    pub fn apply(&mut self, profile: RoadProfile, survey: &Survey) -> Option<u32> {
        let index = *self.indices.get(&survey.point_id)?;
        let layer = self.layers.iter_mut().find(|layer| layer.profile == profile)?;
        layer.followed = survey.followed;
        layer.away[index as usize] = Some(survey.away);
        let mut set = |from, to, cell| layer.set(&self.spots, self.max_snap_meters, from, to, cell);
        if f64::from(survey.away.road_meters) > self.max_snap_meters {
            // Or a vehicle with an open start and end could still serve it.
            set(NOWHERE, index, Cell::UNREACHABLE);
            set(index, NOWHERE, Cell::UNREACHABLE);
        }
        for link in &survey.links {
            let Some(&other) = self.indices.get(&link.other_id).filter(|&&other| other != index) else { continue };
            // The first answer stands, so that a plan's legs never change once they are real.
            let pair = layer.unmeasured[index.max(other) as usize].get_mut(index.min(other) as usize);
            if pair.is_some_and(std::mem::take) {
                layer.set(&self.spots, self.max_snap_meters, index, other, link.there);
                layer.set(&self.spots, self.max_snap_meters, other, index, link.back);
            }
        }
        Some(index)
    }

    /// Notices which points have become complete. Follows any [`Self::add`] or [`Self::apply`].
    pub fn settle(&mut self) {
        let rows = self.layers.iter_mut().flat_map(|layer| &mut layer.unmeasured);
        rows.filter(|row| !row.contains(&true)).for_each(|row| *row = Vec::new());
    }

    /// Makes a point drivable from now on, and returns its index.
    pub fn mark_stood_at(&mut self, point: Point) -> Option<u32> {
        let index = self.find(point)?;
        self.spots[index as usize].stood_at = true;
        for layer in &mut self.layers {
            for (from, to) in (0..self.spots.len() as u32).flat_map(|other| [(index, other), (other, index)]) {
                if layer.table.leaving(from)[to as usize].is_unreachable() {
                    layer.set(&self.spots, self.max_snap_meters, from, to, Cell::UNREACHABLE);
                }
            }
        }
        Some(index)
    }

    /// Becomes equal to `newer`, which was a copy of this before the rows and columns `changed` were added or set.
    pub fn catch_up(&mut self, newer: &Self, changed: &[u32]) {
        let added = newer.spots.iter().zip(0..).skip(self.spots.len());
        self.indices.extend(added.map(|(spot, index)| (spot.point.id(), index)));
        self.spots.clone_from(&newer.spots);
        for (layer, newer) in self.layers.iter_mut().zip(&newer.layers) {
            layer.followed = newer.followed;
            layer.away.clone_from(&newer.away);
            layer.unmeasured.clone_from(&newer.unmeasured);
            layer.table.grow_to(self.spots.len() - 1);
            for &index in changed {
                let pairs = newer.table.leaving(index).iter().zip(newer.table.reaching(index));
                for (other, (&there, &back)) in (0..).zip(pairs) {
                    layer.table.set(index, other, there);
                    layer.table.set(other, index, back);
                }
            }
        }
    }

    /// Fills empty tables with the points of `old` that are to be kept, in their order, and all that is known of them.
    pub fn inherit(&mut self, old: &Self, keep: impl Fn(&Spot) -> bool) {
        let kept: Vec<usize> = (0..old.spots.len()).filter(|&index| index == 0 || keep(&old.spots[index])).collect();
        for layer in &mut self.layers {
            let Some(old) = old.layer(layer.profile) else { continue };
            layer.followed = old.followed;
            layer.away = kept.iter().map(|&index| old.away[index]).collect();
            let thinned = |row: &[bool]| kept.iter().map_while(|&lower| row.get(lower).copied()).collect();
            layer.unmeasured = kept.iter().map(|&index| thinned(&old.unmeasured[index])).collect();
            layer.table.grow_to(kept.len() - 1);
            for (row, &old_row) in (0..).zip(&kept) {
                let cells = old.table.leaving(old_row as u32);
                (0..).zip(&kept).for_each(|(column, &old_column)| layer.table.set(row, column, cells[old_column]));
            }
        }
        self.add(&kept[1..].iter().map(|&index| old.spots[index]).collect::<Vec<_>>());
    }
}
