//! Best times for one route when only neighbouring points are tied together.
//!
//! Less the gaps before it, each point's time must not fall below the previous one's. The cheapest way to reach
//! a point by a given time is then a convex, falling function, kept as the points at which its slope changes.

use super::TimePoint;

/// A price too small to matter, relative to the others, that settles ties in favour of leaving later.
const TIE_BREAK_SHARE: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Chain {
    /// Ascending times, each with the price per second of being earlier than it.
    kinks: Vec<(i32, f64)>,
}

impl Chain {
    /// Fills `times_s`, or returns the first point that cannot be reached in time. Among the cheapest timetables
    /// it takes the earliest of those with the least time from the start to point `tight_until`.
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
        let crumb = tie_break * 1e-3;
        let last = points.len() - 1;
        let (mut offset_s, mut floor_s) = (0, i32::MIN);
        self.kinks.clear();
        for (index, (TimePoint { window, gap_s, .. }, time_s)) in points.iter().zip(times_s.iter_mut()).enumerate() {
            offset_s += gap_s;
            floor_s = floor_s.max(window.open_s - offset_s);
            let ceiling_s = window.close_s - offset_s;
            if floor_s > ceiling_s {
                return Err(index);
            }
            if index == 0 {
                self.kinks.push((ceiling_s, per_s + tie_break));
            }
            if window.early_per_s > 0.0 && window.early_s - offset_s > floor_s {
                self.add(window.early_s - offset_s, window.early_per_s);
            }
            if window.late_per_s > 0.0 && self.latest() > window.late_s - offset_s {
                self.add(window.late_s - offset_s, window.late_per_s);
                self.flatten(window.late_per_s, crumb);
            }
            if index == tight_until {
                self.flatten(tie_break, crumb);
            }
            if index == last {
                self.flatten(per_s, crumb);
            }
            self.cap(ceiling_s);
            *time_s = self.latest().max(floor_s) + offset_s;
        }
        let mut latest_s = i32::MAX;
        for (point, time_s) in points.iter().zip(times_s).rev() {
            *time_s = latest_s.min(*time_s);
            latest_s = *time_s - point.gap_s;
        }
        Ok(())
    }

    /// From here on, being later saves nothing.
    #[inline]
    fn latest(&self) -> i32 {
        self.kinks.last().map_or(i32::MIN, |kink| kink.0)
    }

    #[inline]
    fn add(&mut self, at_s: i32, price: f64) {
        let mut index = self.kinks.len();
        self.kinks.push((at_s, price));
        while index > 0 && self.kinks[index - 1].0 > at_s {
            self.kinks.swap(index - 1, index);
            index -= 1;
        }
    }

    /// Adds a rising slope and forgets where the sum rises. What is left of a kink below `crumb` is rounding.
    #[inline]
    fn flatten(&mut self, mut price: f64, crumb: f64) {
        while let Some(kink) = self.kinks.last_mut() {
            if kink.1 > price + crumb {
                kink.1 -= price.max(0.0);
                return;
            }
            price -= kink.1;
            self.kinks.pop();
        }
    }

    #[inline]
    fn cap(&mut self, ceiling_s: i32) {
        if self.latest() > ceiling_s {
            let mut price = 0.0;
            while let Some(kink) = self.kinks.pop_if(|kink| kink.0 >= ceiling_s) {
                price += kink.1;
            }
            self.kinks.push((ceiling_s, price));
        }
    }
}
