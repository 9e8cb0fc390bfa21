//! The places with the lowest estimates, in order.

use super::random::Random;
use crate::schedule::{Collector, Placement};

/// The scan overlooks this share of the places that it finds, which varies the result.
const BLINK_RATE: f64 = 0.003;

pub struct Shortlist {
    pub places: Vec<Placement>,
    length: usize,
    bound: f64,
    /// A place whose estimate is this much above the lowest is not worth keeping.
    pub margin: f64,
    /// Some place is missing for lack of room.
    pub is_cut_short: bool,
    pub blinks: Option<Random>,
}

impl Shortlist {
    pub fn new() -> Self {
        Self { places: Vec::new(), length: 0, bound: 0.0, margin: f64::INFINITY, is_cut_short: false, blinks: None }
    }

    pub fn reset(&mut self, length: usize, bound: f64) {
        self.places.clear();
        (self.length, self.bound, self.is_cut_short) = (length, bound, false);
    }
}

impl Collector for Shortlist {
    #[inline]
    fn bound(&self) -> f64 {
        self.bound
    }

    #[inline]
    fn is_hasty(&self) -> bool {
        self.blinks.is_some()
    }

    #[inline]
    fn offer(&mut self, placement: Placement) {
        if self.blinks.as_mut().is_some_and(|random| random.chance(BLINK_RATE)) {
            return;
        }
        if self.places.len() == self.length {
            self.places.pop();
        }
        let at = self.places.iter().rposition(|other| other.estimate <= placement.estimate).map_or(0, |last| last + 1);
        self.places.insert(at, placement);
        self.bound = self.bound.min(self.places[0].estimate + self.margin);
        if self.places.len() == self.length {
            (self.bound, self.is_cut_short) = (self.bound.min(self.places[self.length - 1].estimate), true);
        }
    }
}
