//! Best times for one route when only neighbouring points are tied together.
//!
//! Less the gaps before it, each point's time must not fall below the previous one's. The cheapest way to reach
//! a point by a given time is then a convex, falling function, kept as the points at which its slope changes.

use super::TimePoint;

/// A price too small to matter, relative to the others, that settles ties in favour of leaving later.
const TIE_BREAK_SHARE: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Chain {
    buffer: Vec<(i32, f64)>,
}

impl Chain {
    /// Fills `times_s`, or returns the first point that cannot be reached in time. Among the cheapest timetables
    /// it takes the earliest of those with the least time from the start to point `tight_until`.
    #[inline(never)]
    pub fn solve(
        &mut self,
        points: &[TimePoint],
        per_s: f64,
        tight_until: usize,
        times_s: &mut [i32],
    ) -> Result<(), usize> {
        // Prices are never NaN, and `f64::max` takes several instructions to allow for that.
        let higher = |a: f64, b: f64| if a > b { a } else { b };
        let prices = points.iter().map(|point| higher(point.window.early_per_s, point.window.late_per_s));
        let dearest = prices.fold(per_s, higher);
        let tie_break = if dearest > 0.0 { dearest * TIE_BREAK_SHARE } else { 1.0 };
        // Each point adds at most two kinks, and the start one more.
        self.buffer.resize(self.buffer.len().max(2 * points.len() + 2), (i32::MIN, f64::INFINITY));
        let mut kinks = Kinks { all: &mut self.buffer, last: 0, crumb: tie_break * 1e-3 };
        kinks.add(points[0].window.close_s - points[0].gap_s, per_s + tie_break);
        let (mut offset_s, mut floor_s, last) = (0, i32::MIN, points.len() - 1);
        for (index, (TimePoint { window, gap_s, .. }, time_s)) in points.iter().zip(times_s.iter_mut()).enumerate() {
            offset_s += gap_s;
            floor_s = floor_s.max(window.open_s - offset_s);
            let ceiling_s = window.close_s - offset_s;
            if floor_s > ceiling_s {
                return Err(index);
            }
            if window.early_s - offset_s > floor_s && window.early_per_s > 0.0 {
                kinks.add(window.early_s - offset_s, window.early_per_s);
            }
            if kinks.latest() > window.late_s - offset_s && window.late_per_s > 0.0 {
                kinks.add(window.late_s - offset_s, window.late_per_s);
                kinks.flatten(window.late_per_s);
            }
            if index == tight_until {
                kinks.flatten(tie_break);
            }
            if index == last {
                kinks.flatten(per_s);
            }
            kinks.cap(ceiling_s);
            *time_s = kinks.latest().max(floor_s) + offset_s;
        }
        let mut latest_s = i32::MAX;
        for (point, time_s) in points.iter().zip(times_s).rev() {
            *time_s = latest_s.min(*time_s);
            latest_s = *time_s - point.gap_s;
        }
        Ok(())
    }
}

/// Ascending times, each with the price per second of being earlier than it. The first is too early and too dear to go.
struct Kinks<'a> {
    all: &'a mut [(i32, f64)],
    last: usize,
    /// What is left of a kink below this price is rounding.
    crumb: f64,
}

impl Kinks<'_> {
    /// From here on, being later saves nothing.
    #[inline(always)]
    fn latest(&self) -> i32 {
        self.all[self.last].0
    }

    #[inline(always)]
    fn add(&mut self, at_s: i32, price: f64) {
        let mut index = self.last;
        self.last += 1;
        while self.all[index].0 > at_s {
            self.all[index + 1] = self.all[index];
            index -= 1;
        }
        self.all[index + 1] = (at_s, price);
    }

    /// Adds a rising slope and forgets where the sum rises.
    #[inline(always)]
    fn flatten(&mut self, mut price: f64) {
        while self.all[self.last].1 <= price + self.crumb {
            price -= self.all[self.last].1;
            self.last -= 1;
        }
        self.all[self.last].1 -= if price > 0.0 { price } else { 0.0 };
    }

    #[inline(always)]
    fn cap(&mut self, ceiling_s: i32) {
        if self.latest() > ceiling_s {
            let mut price = 0.0;
            while self.latest() >= ceiling_s {
                price += self.all[self.last].1;
                self.last -= 1;
            }
            self.last += 1;
            self.all[self.last] = (ceiling_s, price);
        }
    }
}
