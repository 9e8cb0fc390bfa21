//! Which transition attributes apply between two nodes.

use std::collections::HashMap;

use super::{KILOMETER_M, Node, NodeId, clamp_s};
use crate::api::{pb, time};

/// Each node has a set of the rules that it matches as a source, and one as a destination.
pub struct Transitions<'a> {
    rules: &'a [pb::TransitionAttributes],
    /// By node, where its two bit sets start in `bits`. Nodes with the same named tags share them.
    offsets: Vec<u32>,
    bits: Vec<u64>,
}

impl<'a> Transitions<'a> {
    pub(super) fn new(rules: &'a [pb::TransitionAttributes], nodes: &[Node]) -> Self {
        let mut transitions = Self { rules, offsets: Vec::new(), bits: Vec::new() };
        if rules.is_empty() {
            return transitions;
        }
        // A node without tags matches exactly the rules that exclude one; each tag flips the rules that name it.
        let side_bits = 64 * transitions.words();
        let mut untagged = vec![0u64; 2 * transitions.words()];
        let mut flips: HashMap<&str, Vec<usize>> = HashMap::new();
        for (index, rule) in rules.iter().enumerate() {
            let sides = [(&rule.src_tag, &rule.excluded_src_tag), (&rule.dst_tag, &rule.excluded_dst_tag)];
            for ((wanted, excluded), bit) in sides.into_iter().zip([index, side_bits + index]) {
                untagged[bit / 64] |= u64::from(wanted.is_empty()) << (bit % 64);
                flips.entry(if wanted.is_empty() { excluded } else { wanted }).or_default().push(bit);
            }
        }
        let mut known = HashMap::new();
        for node in nodes {
            let mut named: Vec<_> =
                node.tags.iter().map(String::as_str).filter(|tag| flips.contains_key(tag)).collect();
            named.sort_unstable();
            named.dedup();
            let offset = *known.entry(named).or_insert_with_key(|named| {
                let offset = transitions.bits.len();
                transitions.bits.extend(&untagged);
                for bit in named.iter().flat_map(|tag| &flips[tag]) {
                    transitions.bits[offset + bit / 64] ^= 1 << (bit % 64);
                }
                offset as u32
            });
            transitions.offsets.push(offset);
        }
        transitions
    }

    fn words(&self) -> usize {
        self.rules.len().div_ceil(64)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// The delay and the cost of a transition that is `meters` long.
    pub fn between(&self, from: NodeId, to: NodeId, meters: f64) -> (i32, f64) {
        let (mut delay_s, mut cost) = (0, 0.0);
        for word in 0..self.words() {
            let (sources, destinations) = (self.offsets[from] as usize, self.offsets[to] as usize + self.words());
            let mut matching = self.bits[sources + word] & self.bits[destinations + word];
            while matching != 0 {
                let rule = &self.rules[64 * word + matching.trailing_zeros() as usize];
                matching &= matching - 1;
                delay_s += time::seconds(rule.delay);
                cost += rule.cost + rule.cost_per_kilometer * meters / KILOMETER_M;
                if let Some(limit) = &rule.distance_limit {
                    let soft_meters = limit.soft_max_meters() as f64;
                    let below = meters.min(soft_meters) * limit.cost_per_kilometer_below_soft_max();
                    let above = (meters - soft_meters).max(0.0) * limit.cost_per_kilometer_above_soft_max();
                    cost += (below + above) / KILOMETER_M;
                }
            }
        }
        (clamp_s(delay_s), cost)
    }
}
