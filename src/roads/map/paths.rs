//! The best paths between one place and many, by Dijkstra's search over turns.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::network::{Lists, Network, State};
use super::progress::Progress;
use super::queue::Queue;
use super::snap::Snap;
use crate::travel::{Cell, RoadProfile};

/// A road that is to be avoided counts as so many times as long, so it is taken only for want of another.
const AVOIDANCE: f32 = 200.0;
/// In place of a state: the path began on the arc before.
const ORIGIN: u32 = 1 << 31;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    FromOrigin,
    ToOrigin,
}

/// The path to where a state is entered, or to a target.
#[derive(Clone, Copy)]
struct Label {
    weight: f32,
    seconds: f32,
    meters: f32,
    /// The state before; or, with [`ORIGIN`] set, the origin's arc.
    after: u32,
}

impl Label {
    const UNREACHED: Self = Self { weight: f32::INFINITY, seconds: 0.0, meters: 0.0, after: ORIGIN };

    #[inline]
    fn along(self, state: &State, share: f32, profile: RoadProfile) -> Self {
        let weight = state.weight * if profile.avoids_any_of(state.kinds) { AVOIDANCE } else { 1.0 };
        Self {
            weight: self.weight + share * weight,
            seconds: self.seconds + share * state.seconds,
            meters: self.meters + share * state.meters,
            after: self.after,
        }
    }
}

/// The places that searches go to. Those that are off the map are `None`.
struct Targets<'a> {
    snaps: &'a [Option<Snap>],
    by_piece: Lists<u32>,
}

impl<'a> Targets<'a> {
    fn new(network: &Network, snaps: &'a [Option<Snap>]) -> Self {
        let entries = snaps.iter().zip(0..).filter_map(|(snap, index)| Some((snap.as_ref()?.piece, index)));
        Self { snaps, by_piece: Lists::new(network.pieces.len(), entries) }
    }
}

/// On all cores: the legs from each of the first `own` places to all, and then those to each of them from the others.
pub fn rows(network: &Network, profile: RoadProfile, snaps: &[Option<Snap>], own: usize) -> Vec<Vec<Cell>> {
    let targets = [snaps, &snaps[own..]].map(|snaps| Targets::new(network, snaps));
    let count = if snaps.len() > own { 2 * own } else { own };
    let (next, progress) = (AtomicUsize::new(0), Progress::new("finding roads", count));
    let rows = vec![OnceLock::new(); count];
    let work = || {
        let mut searcher = Searcher::new(network, profile);
        for index in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count)
        {
            let direction = if index < own { Direction::FromOrigin } else { Direction::ToOrigin };
            rows[index]
                .get_or_init(|| searcher.legs(snaps[index % own].as_ref(), &targets[direction as usize], direction));
            progress.add(1);
        }
    };
    thread::scope(|scope| {
        let threads = thread::available_parallelism().map_or(1, usize::from).min(count);
        // Without another thread it is slower, not wrong.
        (1..threads).for_each(|_| drop(thread::Builder::new().name("roads".into()).spawn_scoped(scope, work)));
        work();
    });
    rows.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// One thread's searches, with their scratch space.
pub struct Searcher<'a> {
    network: &'a Network,
    profile: RoadProfile,
    /// By state.
    labels: Vec<Label>,
    touched: Vec<u32>,
    queue: Queue,
    /// By target: the best path, and the arc on which it ends.
    found: Vec<(Label, u32)>,
}

impl<'a> Searcher<'a> {
    pub fn new(network: &'a Network, profile: RoadProfile) -> Self {
        let labels = vec![Label::UNREACHED; network.states.len()];
        Self { network, profile, labels, touched: Vec::new(), queue: Queue::new(), found: Vec::new() }
    }

    /// By target.
    fn legs(&mut self, origin: Option<&Snap>, targets: &Targets, direction: Direction) -> Vec<Cell> {
        let Some(origin) = origin else { return vec![Cell::UNREACHABLE; targets.snaps.len()] };
        self.search(origin, targets, direction);
        let cell = |(label, _): &(Label, u32)| match label.weight.is_finite() {
            true => Cell::rounded(label.seconds.into(), label.meters.into()),
            false => Cell::UNREACHABLE,
        };
        self.found.iter().map(cell).collect()
    }

    /// The arcs of the best path, those of its ends included; one arc if it need not leave that.
    pub fn arcs(&mut self, from: &Snap, to: &Snap) -> Option<Vec<u32>> {
        self.search(from, &Targets::new(self.network, &[Some(*to)]), Direction::FromOrigin);
        let (Label { mut after, .. }, last) = Some(self.found[0]).filter(|own| own.0.weight.is_finite())?;
        let mut arcs = vec![last];
        while after & ORIGIN == 0 {
            arcs.push(self.network.states[after as usize].arc);
            after = self.labels[after as usize].after;
        }
        arcs.extend((after != u32::MAX).then_some(after ^ ORIGIN));
        arcs.reverse();
        Some(arcs)
    }

    fn search(&mut self, origin: &Snap, targets: &Targets, direction: Direction) {
        let (network, profile) = (self.network, self.profile);
        self.touched.drain(..).for_each(|state| self.labels[state as usize] = Label::UNREACHED);
        self.queue.clear();
        self.found.clear();
        self.found.resize(targets.snaps.len(), (Label::UNREACHED, 0));
        // The share of an arc that the search covers before it comes to a place.
        let share = |arc: u32, snap: &Snap| match arc.is_multiple_of(2) == (direction == Direction::FromOrigin) {
            true => snap.share,
            false => 1.0 - snap.share,
        };
        let (mut missing, mut bound) = (targets.snaps.iter().flatten().count(), 0_f32);
        // Gives the weight beyond which no target can gain.
        let mut pass = |found: &mut [(Label, u32)], label: Label, state: &State, from_share: f32| {
            for &index in targets.by_piece.of(state.arc / 2) {
                let Some(target) = &targets.snaps[index as usize] else { continue };
                let (ahead, known) = (share(state.arc, target) - from_share, &mut found[index as usize]);
                let reached = label.along(state, ahead, profile);
                if target.directions[state.arc as usize % 2] && ahead >= 0.0 && reached.weight < known.0.weight {
                    missing -= usize::from(known.0.weight.is_infinite());
                    (bound, *known) = (bound.max(reached.weight), (reached, state.arc));
                }
            }
            if missing == 0 { bound } else { f32::INFINITY }
        };
        for arc in (0..2).filter(|&side| origin.directions[side as usize]).map(|side| 2 * origin.piece + side) {
            let (state, start) =
                (&network.states[arc as usize], Label { weight: 0.0, after: u32::MAX, ..Label::UNREACHED });
            pass(&mut self.found, start, state, share(arc, origin));
            let onward = Label { after: ORIGIN | arc, ..start.along(state, 1.0 - share(arc, origin), profile) };
            // A path may end on any copy of an arc, but begins on the arc itself.
            let states = network.states_of(arc).take(if direction == Direction::FromOrigin { 1 } else { usize::MAX });
            states.for_each(|state| self.turn(state, onward, direction));
        }
        while let Some((weight, index)) = self.queue.pop() {
            let label = self.labels[index as usize];
            if label.weight != weight {
                continue;
            }
            let state = &network.states[index as usize];
            let may_hold_targets = direction == Direction::FromOrigin || index == state.arc;
            if may_hold_targets && pass(&mut self.found, label, state, 0.0) <= self.queue.least_weight() {
                return;
            }
            self.turn(index, Label { after: index, ..label.along(state, 1.0, profile) }, direction);
        }
    }

    #[inline]
    fn turn(&mut self, from: u32, label: Label, direction: Direction) {
        for turn in self.network.turns[direction as usize].of(from) {
            let (weight, known) = (label.weight + turn.weight, &mut self.labels[turn.state as usize]);
            if weight < known.weight {
                if known.weight.is_infinite() {
                    self.touched.push(turn.state);
                }
                *known = Label { weight, seconds: label.seconds + turn.seconds, ..label };
                self.queue.push(weight, turn.state);
            }
        }
    }
}
