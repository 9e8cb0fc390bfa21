//! The roads of one travel mode as a graph whose edges are turns.
//!
//! A piece is a way from one junction to the next. Arc `2 * piece` runs along it, and the arc after that against it.
//! A state is an arc, or a copy of one that is reached only by following the start of a turn restriction.

use std::ops::Range;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::extract::Extract;
use super::geometry::{self, bearing_degrees, turn_degrees};
use super::restrictions::Restrictions;
use super::rules::{Road, Use};
use crate::travel::RoadProfile;

const SIGNAL_S: f32 = 2.0;
const SHARPEST_TURN_S: f64 = 7.5;
const U_TURN_S: f32 = 20.0;
/// The angles at which a turn takes half as long as the sharpest: to the kerb's side, and across the traffic.
const HALF_TURN_DEGREES: [f64; 2] = [104.0, 78.0];
/// The driving that it must save to enter a road that is only for local traffic.
const LOCAL_ROAD_S: f32 = 1800.0;
/// Roads that all reach each other count as a network from this length on, both directions added up.
const LEAST_NETWORK_METERS: f32 = 100_000.0;

pub struct Piece {
    pub way: u32,
    /// Into [`Extract::way_nodes`].
    pub nodes: Range<u32>,
}

#[derive(Clone, Copy, Default)]
pub struct State {
    pub arc: u32,
    /// Infinite where the arc is closed.
    pub seconds: f32,
    pub meters: f32,
    /// What a path tries to keep low, in seconds.
    pub weight: f32,
    /// The profile that avoids all that this road is.
    pub kinds: RoadProfile,
}

#[derive(Clone, Copy, Default)]
pub struct Turn {
    pub state: u32,
    pub seconds: f32,
    pub weight: f32,
}

/// Lists of things, by an index.
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    pub fn new(count: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        entries.clone().for_each(|(index, _)| starts[index as usize + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = vec![T::default(); starts[count + 1] as usize];
        for (index, item) in entries {
            items[starts[index as usize + 1] as usize] = item;
            starts[index as usize + 1] += 1;
        }
        Self { starts, items }
    }

    #[inline]
    pub fn of(&self, index: u32) -> &[T] {
        &self.items[self.starts[index as usize] as usize..self.starts[index as usize + 1] as usize]
    }
}

pub struct Network {
    pub pieces: Vec<Piece>,
    pub states: Vec<State>,
    /// By state: the turns out of it, and those into it.
    pub turns: [Lists<Turn>; 2],
    /// By arc: it is part of a network, and not of a yard that is cut off or a one-way road that leaves the map.
    pub is_connected: Vec<bool>,
    /// The box of each piece, in degrees north and east.
    pub boxes: RTree<GeomWithData<Rectangle<[f32; 2]>, u32>>,
}

/// The arcs, and how they meet.
pub struct Junctions<'a> {
    pub extract: &'a Extract,
    pub pieces: &'a [Piece],
    /// By node: the arcs that leave it, open or not.
    pub leaving: Lists<u32>,
}

impl Junctions<'_> {
    fn start(extract: &Extract, pieces: &[Piece], arc: u32) -> u32 {
        let nodes = &pieces[arc as usize / 2].nodes;
        extract.way_nodes[if arc.is_multiple_of(2) { nodes.start } else { nodes.end - 1 } as usize]
    }

    pub fn end(&self, arc: u32) -> u32 {
        Self::start(self.extract, self.pieces, arc ^ 1)
    }

    pub fn way_id(&self, arc: u32) -> i64 {
        self.extract.ways[self.pieces[arc as usize / 2].way as usize].id
    }

    fn road(&self, arc: u32) -> &Road {
        &self.extract.ways[self.pieces[arc as usize / 2].way as usize].road
    }

    /// At its start.
    fn bearing_degrees(&self, arc: u32) -> f64 {
        let nodes = &self.pieces[arc as usize / 2].nodes;
        let ends = if arc.is_multiple_of(2) { [nodes.start, nodes.start + 1] } else { [nodes.end - 1, nodes.end - 2] };
        let [from, to] = ends.map(|index| self.extract.nodes[self.extract.way_nodes[index as usize] as usize]);
        bearing_degrees(from, to)
    }

    /// The time that a van loses between two arcs.
    fn turn_s(&self, from: u32, to: u32, keeps_left: bool) -> f32 {
        let node = self.end(from);
        let has_signal = self.extract.obstacles.get(&node).is_some_and(|own| own.has_signal);
        let turn_s = if to == from ^ 1 {
            SHARPEST_TURN_S as f32 + U_TURN_S
        } else if self.leaving.of(node).len() > 2 {
            let angle = turn_degrees(self.bearing_degrees(from ^ 1) + 180.0, self.bearing_degrees(to));
            let half = HALF_TURN_DEGREES[usize::from((angle < 0.0) != keeps_left)];
            (SHARPEST_TURN_S / (1.0 + ((half - angle.abs()) / 14.0).exp())) as f32
        } else {
            0.0
        };
        turn_s + if has_signal { SIGNAL_S } else { 0.0 }
    }
}

impl Network {
    pub fn new(extract: &Extract, is_walking: bool, keeps_left: bool) -> Self {
        let mode = usize::from(is_walking);
        let pieces = cut_at_junctions(extract, mode);
        let arcs = 0..2 * pieces.len() as u32;
        let starts = arcs.clone().map(|arc| (Junctions::start(extract, &pieces, arc), arc));
        let junctions = Junctions { extract, pieces: &pieces, leaving: Lists::new(extract.nodes.len(), starts) };
        let mut states = Vec::with_capacity(arcs.len());
        for (piece, arc) in pieces.iter().zip(arcs.clone().step_by(2)) {
            let (road, meters) =
                (junctions.road(arc), geometry::length_meters(extract.line(piece.nodes.clone())) as f32);
            let Use { kmh, is_awkward, .. } = road.uses[mode];
            let kinds = RoadProfile::avoiding([road.is_toll, road.is_motorway, road.is_ferry, road.is_indoor]);
            states.extend([0, 1].map(|side| {
                let seconds = if kmh[side] > 0.0 { meters / kmh[side] * 3.6 } else { f32::INFINITY };
                State {
                    arc: arc + side as u32,
                    seconds,
                    meters,
                    weight: seconds * if is_awkward { 2.0 } else { 1.0 },
                    kinds,
                }
            }));
        }
        let restrictions = if is_walking { Restrictions::default() } else { Restrictions::new(&junctions) };
        let copies: Vec<_> = restrictions.copied_arcs().map(|arc| states[arc as usize]).collect();
        states.extend(copies);

        let mut all = Vec::new();
        for (from, &State { arc, .. }) in (0..).zip(&states).filter(|(_, own)| own.seconds.is_finite()) {
            let (node, is_local) = (junctions.end(arc), |arc| junctions.road(arc).uses[mode].is_local);
            let is_barred = extract.obstacles.get(&node).is_some_and(|own| own.stops[mode]);
            let open = junctions.leaving.of(node).iter().filter(|&&next| states[next as usize].seconds.is_finite());
            // A van turns round only where the road ends.
            let is_dead_end = is_barred || open.clone().all(|&next| next == arc ^ 1);
            for &next in open.filter(|&&next| (next == arc ^ 1) == is_dead_end) {
                let Some(state) = restrictions.follow(from, next) else { continue };
                let seconds = if is_walking { 0.0 } else { junctions.turn_s(arc, next, keeps_left) };
                let weight = seconds + if is_local(next) && !is_local(arc) { LOCAL_ROAD_S } else { 0.0 };
                all.push((from, Turn { state, seconds, weight }));
            }
        }
        let backward = all.iter().map(|&(from, turn)| (turn.state, Turn { state: from, ..turn }));
        let turns = [Lists::new(states.len(), all.iter().copied()), Lists::new(states.len(), backward)];
        drop(all);
        let boxed = pieces.iter().zip(0..).map(|(piece, index)| {
            let corners: Vec<_> =
                extract.line(piece.nodes.clone()).map(|at| geometry::degrees(at).map(|own| own as f32)).collect();
            GeomWithData::new(Rectangle::from_aabb(rstar::AABB::from_points(&corners)), index)
        });
        let (boxes, is_connected) = (RTree::bulk_load(boxed.collect()), connected_arcs(&states, &turns, arcs.len()));
        Self { pieces, states, turns, is_connected, boxes }
    }

    /// The copies follow the arcs, in the arcs' order.
    pub fn states_of(&self, arc: u32) -> impl Iterator<Item = u32> {
        let arcs = self.is_connected.len();
        let first_copy = |arc| (arcs + self.states[arcs..].partition_point(|own| own.arc < arc)) as u32;
        [arc].into_iter().chain(first_copy(arc)..first_copy(arc + 1))
    }
}

fn cut_at_junctions(extract: &Extract, mode: usize) -> Vec<Piece> {
    let ways = || extract.ways.iter().zip(0..).filter(|(way, _)| way.road.uses[mode].kmh != [0.0; 2]);
    let (mut uses, node) = (vec![0_u8; extract.nodes.len()], |index: u32| extract.way_nodes[index as usize] as usize);
    for index in ways().flat_map(|(way, _)| way.nodes.clone()) {
        uses[node(index)] = uses[node(index)].saturating_add(1);
    }
    extract.obstacles.keys().for_each(|&node| uses[node as usize] = 2);
    let mut pieces = Vec::new();
    for (way, index) in ways() {
        let mut first = way.nodes.start;
        for last in (first + 1..way.nodes.end).filter(|&last| uses[node(last)] > 1 || last + 1 == way.nodes.end) {
            pieces.push(Piece { way: index, nodes: std::mem::replace(&mut first, last)..last + 1 });
        }
    }
    // A search spreads out from one place, and is faster where what is near on the map is near in memory.
    let start = |piece: &Piece| geometry::degrees(extract.nodes[node(piece.nodes.start)]);
    pieces.sort_by_cached_key(|piece| z_order(start(piece)));
    pieces
}

/// The bits of latitude and longitude, in turn.
fn z_order(degrees: [f64; 2]) -> u64 {
    let [north, east] = degrees.map(|own| ((own + 180.0) * 1e4) as u64);
    (0..22).fold(0, |all, bit| all | (north >> bit & 1) << (2 * bit + 1) | (east >> bit & 1) << (2 * bit))
}

/// Finds the strongly connected parts by two searches, the second against the turns.
fn connected_arcs(states: &[State], turns: &[Lists<Turn>; 2], arcs: usize) -> Vec<bool> {
    let (mut finished, mut is_seen, mut path) = (Vec::new(), vec![false; states.len()], Vec::new());
    for root in 0..states.len() as u32 {
        path.extend((!std::mem::replace(&mut is_seen[root as usize], true)).then_some(root));
        while let Some(&state) = path.last() {
            match turns[0].of(state).iter().find(|turn| !is_seen[turn.state as usize]) {
                Some(turn) => {
                    is_seen[turn.state as usize] = true;
                    path.push(turn.state);
                }
                None => finished.extend(path.pop()),
            }
        }
    }
    let open_meters = |state: &State| if state.seconds.is_finite() { f64::from(state.meters) } else { 0.0 };
    let enough_meters = f64::from(LEAST_NETWORK_METERS).min(states.iter().map(open_meters).sum::<f64>() / 2.0);
    let (mut is_connected, mut part) = (vec![false; arcs], Vec::new());
    for root in finished.into_iter().rev() {
        part.clear();
        part.extend(std::mem::take(&mut is_seen[root as usize]).then_some(root));
        let mut next = 0;
        while let Some(&state) = part.get(next) {
            let unseen = turns[1].of(state).iter().filter(|turn| std::mem::take(&mut is_seen[turn.state as usize]));
            part.extend(unseen.map(|turn| turn.state));
            next += 1;
        }
        let members = part.iter().map(|&state| &states[state as usize]);
        if part.len() > 1 && members.clone().map(open_meters).sum::<f64>() > enough_meters {
            members.for_each(|state| is_connected[state.arc as usize] = true);
        }
    }
    is_connected
}
