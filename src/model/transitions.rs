//! Which transition attributes apply between two nodes.

use std::collections::HashMap;

use super::{KILOMETER_M, Node, NodeId, clamp_s, span_s};
use crate::api::{pb, time};

/// Each node has a set of the rules that it matches as a source, and one as a destination.
#[derive(Clone)]
pub struct Transitions<'a> {
    /// Those that are not in `arrivals`.
    rules: Vec<&'a pb::TransitionAttributes>,
    /// By node, where its two bit sets start in `bits`. Nodes with the same named tags share them.
    offsets: Vec<u32>,
    bits: Vec<u64>,
    /// By node, or empty. A day has such a rule for each address, which is too many for bit sets.
    arrivals: Vec<Arrival>,
    /// By node, or empty: a number for a place that several visits share, else 0. Each arrival there has a price.
    addresses: Vec<u32>,
    address_price: f64,
    is_empty: bool,
}

/// A rule that applies on reaching a tag from anywhere else.
#[derive(Clone, Copy, Default)]
struct Arrival {
    /// Counted from 1; 0 for none.
    rule: u32,
    delay_s: i32,
    cost: f64,
}

/// Gives each node one rule of arrival at most, and returns the rules that are left.
fn take_arrivals<'a>(
    rules: &'a [pb::TransitionAttributes],
    nodes: &[Node],
) -> (Vec<Arrival>, Vec<&'a pb::TransitionAttributes>) {
    let is_arrival = |rule: &pb::TransitionAttributes| {
        let is_flat = rule.cost_per_kilometer == 0.0 && rule.distance_limit.is_none();
        is_flat && !rule.dst_tag.is_empty() && rule.dst_tag == rule.excluded_src_tag
    };
    let mut by_tag: foldhash::HashMap<&str, usize> = rules
        .iter()
        .zip(0..)
        .filter(|(rule, _)| is_arrival(rule))
        .map(|(rule, index)| (&*rule.dst_tag, index))
        .collect();
    for node in nodes.iter().take_while(|_| !rules.is_empty()) {
        let named: Vec<_> =
            node.tags.iter().filter(|tag| node.tags.len() > 1 && by_tag.contains_key(tag.as_str())).collect();
        named.iter().skip(1).for_each(|tag| _ = by_tag.remove(tag.as_str()));
    }
    let arrival = |node: &Node| {
        let index = *node.tags.iter().find_map(|tag| by_tag.get(tag.as_str()))?;
        Some(Arrival { rule: index as u32 + 1, delay_s: span_s(rules[index].delay), cost: rules[index].cost })
    };
    let arrivals = nodes.iter().take_while(|_| !by_tag.is_empty()).map(|node| arrival(node).unwrap_or_default());
    let others = rules.iter().zip(0..).filter(|(rule, index)| by_tag.get(&*rule.dst_tag) != Some(index));
    (arrivals.collect(), others.map(|(rule, _)| rule).collect())
}

impl<'a> Transitions<'a> {
    pub(super) fn new(rules: &'a [pb::TransitionAttributes], nodes: &[Node]) -> Self {
        let (is_empty, (arrivals, rules)) = (rules.is_empty(), take_arrivals(rules, nodes));
        let (offsets, bits, addresses) = Default::default();
        let mut transitions =
            Self { rules: rules.clone(), offsets, bits, arrivals, addresses, address_price: 0.0, is_empty };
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
        self.is_empty
    }

    pub(super) fn price_addresses(&mut self, addresses: Vec<u32>, price: f64) {
        self.is_empty &= addresses.is_empty();
        (self.addresses, self.address_price) = (addresses, price);
    }

    /// It steers the search, and is in no response.
    #[inline]
    pub fn address_price(&self, from: NodeId, to: NodeId) -> f64 {
        let is_arrival = self.addresses.get(to.index()).is_some_and(|&own| own > 0 && own != self.addresses[from]);
        if is_arrival { self.address_price } else { 0.0 }
    }

    /// The delay and the cost of a transition that is `meters` long.
    #[inline]
    pub fn between(&self, from: NodeId, to: NodeId, meters: f64) -> (i32, f64) {
        let arrival = self.arrivals.get(to.index()).filter(|own| own.rule != self.arrivals[from].rule);
        let Arrival { delay_s, cost, .. } = arrival.copied().unwrap_or_default();
        if self.rules.is_empty() { (delay_s, cost) } else { self.add_rules(from, to, meters, delay_s.into(), cost) }
    }

    fn add_rules(&self, from: NodeId, to: NodeId, meters: f64, mut delay_s: i64, mut cost: f64) -> (i32, f64) {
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
