//! Turn restrictions, as paths of arcs that limit what may follow them.
//!
//! Each start of such a path that has two arcs or more gets a state of its own, which remembers how it was reached.

use foldhash::HashMap;

use super::extract::Restriction;
use super::network::Junctions;

/// The most arcs between the ends of a restriction.
const LONGEST_PATH: usize = 32;

#[derive(Default)]
struct Limit {
    banned: Vec<u32>,
    /// If there are any, all others are banned.
    only: Vec<u32>,
    state: u32,
}

#[derive(Default)]
pub struct Restrictions {
    /// By path, and by each start of one.
    limits: HashMap<Vec<u32>, Limit>,
    arcs: u32,
    /// By state, less the number of arcs; in the order of their last arcs.
    copies: Vec<Vec<u32>>,
}

impl Restrictions {
    pub fn new(junctions: &Junctions) -> Self {
        let (arcs, all) = (2 * junctions.pieces.len() as u32, &junctions.extract.restrictions);
        let mut by_first_way: HashMap<i64, Vec<&Restriction>> = HashMap::default();
        all.iter().for_each(|own| by_first_way.entry(own.ways[0]).or_default().push(own));
        let mut limits: HashMap<Vec<u32>, Limit> = HashMap::default();
        for arc in 0..arcs {
            for restriction in by_first_way.get(&junctions.way_id(arc)).into_iter().flatten() {
                let Some((path, onward)) = trace(junctions, restriction, arc) else { continue };
                (1..path.len()).for_each(|length| _ = limits.entry(path[..length].to_vec()).or_default());
                let limit = limits.entry(path).or_default();
                if restriction.is_only_way_on { &mut limit.only } else { &mut limit.banned }.extend(onward);
            }
        }
        let mut copies: Vec<Vec<u32>> = limits.keys().filter(|path| path.len() > 1).cloned().collect();
        copies.sort_by(|a, b| a.iter().rev().cmp(b.iter().rev()));
        for (path, state) in copies.iter().zip(arcs..) {
            limits.entry(path.clone()).or_default().state = state;
        }
        Self { limits, arcs, copies }
    }

    pub fn copied_arcs(&self) -> impl Iterator<Item = u32> {
        self.copies.iter().map(|path| path[path.len() - 1])
    }

    /// The state that a turn into `arc` leads to; nothing if it is banned.
    pub fn follow(&self, state: u32, arc: u32) -> Option<u32> {
        let copy = state.checked_sub(self.arcs).and_then(|index| self.copies.get(index as usize));
        let path = copy.map_or(std::slice::from_ref(&state), Vec::as_slice);
        let mut next = None;
        for (end, limit) in (0..path.len()).filter_map(|first| Some((&path[first..], self.limits.get(&path[first..])?)))
        {
            if limit.banned.contains(&arc) || !(limit.only.is_empty() || limit.only.contains(&arc)) {
                return None;
            }
            next = next.or_else(|| self.limits.get(&[end, &[arc]].concat()).map(|longer| longer.state));
        }
        Some(next.unwrap_or(arc))
    }
}

/// The arcs from `first` up to the restricted turn, and those that the turn leads into.
fn trace(junctions: &Junctions, restriction: &Restriction, first: u32) -> Option<(Vec<u32>, Vec<u32>)> {
    let (&last_way, earlier) = restriction.ways.split_last()?;
    let (via_ways, mut path) = (&earlier[1..], vec![first]);
    if restriction.via_node.map_or(via_ways.is_empty(), |node| node != junctions.end(first)) {
        return None;
    }
    loop {
        let arc = path[path.len() - 1];
        let leaving = junctions.leaving.of(junctions.end(arc)).iter().copied();
        let is_via = |next: &u32| via_ways.contains(&junctions.way_id(*next)) && !path.contains(&(next ^ 1));
        match leaving.clone().find(is_via).filter(|_| restriction.via_node.is_none()) {
            Some(_) if path.len() > LONGEST_PATH => return None,
            Some(next) => path.push(next),
            None if restriction.via_node.is_none() && path.len() == 1 => return None,
            None => {
                // From a way back into itself is a U-turn, also where the way goes on.
                let is_back = last_way == junctions.way_id(arc) && !restriction.is_only_way_on;
                let is_onward =
                    |&next: &u32| if is_back { next == arc ^ 1 } else { junctions.way_id(next) == last_way };
                return Some((path, leaving.filter(is_onward).collect()));
            }
        }
    }
}
