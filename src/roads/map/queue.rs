//! The states that a search has yet to look at, roughly by weight.
//!
//! Within one bucket they come in any order, so a state may come again with a lower weight. That is cheaper than a heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const BUCKET_WEIGHT: f32 = 2.0;
const BUCKETS: usize = 256;

pub struct Queue {
    /// The bucket that is being emptied, counted from weight 0.
    current: usize,
    /// A ring that begins with it. An entry is the bits of a weight, which order as the weight does, and a state.
    near: [Vec<(u32, u32)>; BUCKETS],
    near_count: usize,
    /// What was beyond the ring when it came.
    far: BinaryHeap<Reverse<(u32, u32)>>,
}

fn bucket(bits: u32) -> usize {
    (f32::from_bits(bits) / BUCKET_WEIGHT) as usize
}

impl Queue {
    pub fn new() -> Self {
        Self { current: 0, near: [const { Vec::new() }; BUCKETS], near_count: 0, far: BinaryHeap::new() }
    }

    pub fn clear(&mut self) {
        self.near.iter_mut().for_each(Vec::clear);
        self.far.clear();
        (self.current, self.near_count) = (0, 0);
    }

    /// Nothing that is still to come weighs less.
    pub fn least_weight(&self) -> f32 {
        self.current as f32 * BUCKET_WEIGHT
    }

    /// `weight` is no less than [`Self::least_weight`].
    #[inline]
    pub fn push(&mut self, weight: f32, state: u32) {
        let bits = weight.to_bits();
        if bucket(bits) - self.current < BUCKETS {
            self.near[bucket(bits) % BUCKETS].push((bits, state));
            self.near_count += 1;
        } else {
            self.far.push(Reverse((bits, state)));
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(f32, u32)> {
        loop {
            if let Some((bits, state)) = self.near[self.current % BUCKETS].pop() {
                self.near_count -= 1;
                return Some((f32::from_bits(bits), state));
            }
            self.current = if self.near_count > 0 { self.current + 1 } else { bucket(self.far.peek()?.0.0) };
            while let Some(&Reverse((bits, state))) = self.far.peek().filter(|own| bucket(own.0.0) == self.current) {
                self.far.pop();
                self.push(f32::from_bits(bits), state);
            }
        }
    }
}
