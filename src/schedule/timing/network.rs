//! Best times under any bounds on their differences, with convex costs.
//!
//! Such a problem is L-natural convex: times are optimal once no set of them gains by moving one second together.
//! A minimum cut finds such a set, and a line search says how far to move it.

use crate::model::{DurationLimit, Window};

/// No real timetable comes near this many moves; it bounds the work on one that zigzags.
const MOST_ROUNDS: usize = 2000;

#[derive(Default)]
pub(super) struct Network {
    /// Each time's bounds and soft costs, and a price for each second that it is later.
    variables: Vec<(Window, f64)>,
    times_s: Vec<i32>,
    /// `(from, to, least_s)`: `to` is at least that much after `from`.
    gaps: Vec<(usize, usize, i32)>,
    /// A soft limit on the time between two variables.
    spans: Vec<(usize, usize, DurationLimit)>,
    cut: Cut,
}

impl Network {
    pub fn clear(&mut self) {
        self.variables.clear();
        self.times_s.clear();
        self.gaps.clear();
        self.spans.clear();
    }

    pub fn len(&self) -> usize {
        self.variables.len()
    }

    pub fn times_s(&self) -> &[i32] {
        &self.times_s
    }

    /// The search starts from `guess_s`.
    pub fn variable(&mut self, window: Window, per_s: f64, guess_s: i32) -> usize {
        self.variables.push((window, per_s));
        self.times_s.push(guess_s.max(window.open_s));
        self.len() - 1
    }

    pub fn keep_apart(&mut self, from: usize, to: usize, least_s: i32) {
        self.gaps.push((from, to, least_s));
    }

    pub fn price_span(&mut self, from: usize, to: usize, limit: DurationLimit) {
        self.spans.push((from, to, limit));
    }

    /// Finds times that keep every bound, near the guesses if it can. False if there are none.
    pub fn settle(&mut self) -> bool {
        self.push_up() || {
            self.times_s.iter_mut().zip(&self.variables).for_each(|(time_s, (window, _))| *time_s = window.open_s);
            self.push_up()
        }
    }

    /// Longest paths. A simple path needs one more pass for each gap that it takes against the order of the list.
    fn push_up(&mut self) -> bool {
        let turns = self.gaps.windows(2).filter(|pair| pair[0].1 != pair[1].0).count();
        for _ in 0..turns.min(self.len()) + 3 {
            let mut moved = false;
            for &(from, to, least_s) in &self.gaps {
                let earliest_s = self.times_s[from] + least_s;
                if earliest_s > self.times_s[to] {
                    if earliest_s > self.variables[to].0.close_s {
                        return false;
                    }
                    (self.times_s[to], moved) = (earliest_s, true);
                }
            }
            if !moved {
                return self.variables.iter().zip(&self.times_s).all(|((window, _), &time_s)| window.contains(time_s));
            }
        }
        false
    }

    /// Moves settled times to their optimum.
    pub fn descend(&mut self) {
        let prices =
            self.variables.iter().map(|(window, per_s)| per_s.abs().max(window.early_per_s).max(window.late_per_s));
        let span_prices = self.spans.iter().map(|&(from, to, limit)| {
            let span_s = self.times_s[to] - self.times_s[from];
            limit.cost(span_s + 1) - limit.cost(span_s)
        });
        let negligible = 1e-11 * prices.chain(span_prices).fold(f64::MIN_POSITIVE, f64::max);
        let mut idle_rounds = 0;
        for direction in [-1, 1].into_iter().cycle().take(MOST_ROUNDS) {
            idle_rounds = if self.move_sets(direction, negligible) { 0 } else { idle_rounds + 1 };
            if idle_rounds == 2 {
                return;
            }
        }
    }

    /// Makes a route's start as late as the other times allow, short of making it late.
    pub fn postpone(&mut self, start: usize) {
        let window = &self.variables[start].0;
        let leads_s = self.gaps.iter().filter(|gap| gap.0 == start).map(|&(_, to, least_s)| self.times_s[to] - least_s);
        self.times_s[start] = leads_s.fold(window.close_s.min(window.late_s), i32::min).max(self.times_s[start]);
    }

    fn move_sets(&mut self, direction: i32, negligible: f64) -> bool {
        let mut cut = std::mem::take(&mut self.cut);
        cut.reset((0..self.len()).map(|index| self.slope(index, direction, 0)));
        for &(from, to, least_s) in &self.gaps {
            if self.times_s[to] - self.times_s[from] == least_s {
                let (leader, follower) = if direction > 0 { (from, to) } else { (to, from) };
                cut.connect(leader, follower, f64::INFINITY);
            }
        }
        for &(from, to, limit) in &self.spans {
            let span_s = self.times_s[to] - self.times_s[from];
            let [to_alone, from_alone] =
                [direction, -direction].map(|step_s| limit.cost(span_s + step_s) - limit.cost(span_s));
            cut.prices[to] += to_alone;
            cut.prices[from] -= to_alone;
            cut.connect(from, to, to_alone + from_alone);
        }
        let mut moved = false;
        for index in 0..self.len() {
            if cut.prices[index] < -negligible && cut.drain(index, negligible) {
                moved |= self.slide(&cut, direction, negligible);
            }
        }
        self.cut = cut;
        moved
    }

    /// What the next second costs once a variable has moved `moved_s`.
    fn slope(&self, index: usize, direction: i32, moved_s: i32) -> f64 {
        let (window, per_s) = &self.variables[index];
        let from_s = self.times_s[index] + direction * moved_s;
        if !window.contains(from_s + direction) {
            return f64::INFINITY;
        }
        let earlier_s = from_s.min(from_s + direction);
        let early = if earlier_s < window.early_s { window.early_per_s } else { 0.0 };
        let late = if earlier_s >= window.late_s { window.late_per_s } else { 0.0 };
        f64::from(direction) * (per_s + late - early)
    }

    /// Moves the set that the cut last reached for as long as that gains.
    fn slide(&mut self, cut: &Cut, direction: i32, negligible: f64) -> bool {
        let step = |index: usize| direction * i32::from(cut.was_reached(index));
        let closing = self.gaps.iter().filter(|&&(from, to, _)| step(from) > step(to));
        let gaps_s = closing.map(|&(from, to, least_s)| self.times_s[to] - self.times_s[from] - least_s);
        let bounds_s = cut.reached.iter().map(|&index| {
            let window = &self.variables[index].0;
            direction * (if direction > 0 { window.close_s } else { window.open_s } - self.times_s[index])
        });
        let gains = |moved_s: i32| {
            let spans = self.spans.iter().map(|&(from, to, limit)| {
                let (span_s, growth) = (self.times_s[to] - self.times_s[from], step(to) - step(from));
                limit.cost(span_s + growth * (moved_s + 1)) - limit.cost(span_s + growth * moved_s)
            });
            cut.reached.iter().map(|&index| self.slope(index, direction, moved_s)).chain(spans).sum::<f64>()
                < -negligible
        };
        let (mut least_s, mut most_s) = (0, gaps_s.chain(bounds_s).min().unwrap_or(0));
        if most_s > 0 && gains(most_s - 1) {
            least_s = most_s;
        }
        while least_s < most_s {
            let middle_s = least_s.midpoint(most_s);
            if gains(middle_s) { least_s = middle_s + 1 } else { most_s = middle_s }
        }
        cut.reached.iter().for_each(|&index| self.times_s[index] += direction * least_s);
        least_s > 0
    }
}

/// Maximum flow from the variables that gain by moving to those that lose.
#[derive(Default)]
struct Cut {
    /// What moving each variable costs, less the flow so far.
    prices: Vec<f64>,
    first_edge: Vec<usize>,
    /// `(to, next edge, capacity)`; edge `i ^ 1` runs the other way.
    edges: Vec<(usize, usize, f64)>,
    /// The last search, and for each variable the number of the search that reached it and by which edge.
    reached: Vec<usize>,
    marks: Vec<(u32, usize)>,
    searches: u32,
}

const NO_EDGE: usize = usize::MAX;

impl Cut {
    fn reset(&mut self, prices: impl Iterator<Item = f64>) {
        self.prices.clear();
        self.prices.extend(prices);
        self.first_edge.clear();
        self.first_edge.resize(self.prices.len(), NO_EDGE);
        self.marks.clear();
        self.marks.resize(self.prices.len(), (0, NO_EDGE));
        self.edges.clear();
        self.searches = 0;
    }

    /// Moving `leader` without `follower` costs `price`.
    fn connect(&mut self, leader: usize, follower: usize, price: f64) {
        for (from, to, capacity) in [(leader, follower, price), (follower, leader, 0.0)] {
            let next = std::mem::replace(&mut self.first_edge[from], self.edges.len());
            self.edges.push((to, next, capacity));
        }
    }

    fn was_reached(&self, index: usize) -> bool {
        self.marks[index].0 == self.searches
    }

    /// Passes a variable's gain on to losers. If some is left, all that it still reaches gains by moving together.
    fn drain(&mut self, source: usize, negligible: f64) -> bool {
        while self.prices[source] < -negligible {
            let Some(sink) = self.find_loser(source, negligible) else { return true };
            let mut flow = self.prices[sink].min(-self.prices[source]);
            let mut at = sink;
            while at != source {
                flow = flow.min(self.edges[self.marks[at].1].2);
                at = self.edges[self.marks[at].1 ^ 1].0;
            }
            at = sink;
            while at != source {
                let edge = self.marks[at].1;
                self.edges[edge].2 -= flow;
                self.edges[edge ^ 1].2 += flow;
                at = self.edges[edge ^ 1].0;
            }
            self.prices[source] += flow;
            self.prices[sink] -= flow;
        }
        false
    }

    fn find_loser(&mut self, source: usize, negligible: f64) -> Option<usize> {
        self.searches += 1;
        self.reached.clear();
        self.reached.push(source);
        self.marks[source] = (self.searches, NO_EDGE);
        let mut done = 0;
        while let Some(&from) = self.reached.get(done) {
            done += 1;
            let mut edge = self.first_edge[from];
            while let Some(&(to, next, capacity)) = self.edges.get(edge) {
                if capacity > negligible && !self.was_reached(to) {
                    self.marks[to] = (self.searches, edge);
                    if self.prices[to] > negligible {
                        return Some(to);
                    }
                    self.reached.push(to);
                }
                edge = next;
            }
        }
        None
    }
}
