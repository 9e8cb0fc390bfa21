//! A break in a given gap is a longer gap and tighter windows on both sides of it.

use super::{TimePoint, TimedBreak};
use crate::model::{Break, Model};

/// Makes room in one route's points for its first so many breaks. False if they cannot follow one another.
pub(super) fn apply(asked: &[Break], placed: &[TimedBreak], points: &mut [TimePoint]) -> bool {
    let mut free_from_s = i32::MIN;
    // The gap of the last break, and the length of all the breaks in it so far.
    let mut shared = (u32::MAX, 0);
    for (asked, rest) in asked.iter().zip(placed) {
        let start_s = asked.earliest_s.max(free_from_s);
        if start_s > asked.latest_s {
            return false;
        }
        free_from_s = start_s + rest.duration_s;
        let ahead_s = if shared.0 == rest.before { shared.1 } else { 0 };
        shared = (rest.before, ahead_s + rest.duration_s);
        let next = rest.before as usize;
        if let Some(before) = next.checked_sub(1).map(|index| &mut points[index]) {
            before.window.narrow(i32::MIN, asked.latest_s - before.service_s - ahead_s);
        }
        if let Some(after) = points.get_mut(next) {
            after.window.narrow(free_from_s + after.delay_s, i32::MAX);
            after.gap_s += if next > 0 { rest.duration_s } else { 0 };
        }
    }
    true
}

/// Starts each break as soon as it may, unless it has a later start already.
pub(super) fn start_early(asked: &[Break], points: &[TimePoint], times_s: &[i32], rests: &mut [TimedBreak]) {
    let mut free_from_s = i32::MIN;
    for (asked, rest) in asked.iter().zip(rests) {
        let left_s =
            (rest.before as usize).checked_sub(1).map_or(i32::MIN, |stop| times_s[stop] + points[stop].service_s);
        rest.start_s = rest.start_s.max(asked.earliest_s).max(free_from_s).max(left_s);
        free_from_s = rest.start_s + rest.duration_s;
    }
}

/// Finds gaps for a route's breaks whenever hard windows allow any.
#[derive(Default)]
pub(super) struct Earliest {
    /// By point, then number of breaks before it: its earliest start, and that number for the previous point.
    table: Vec<(i32, usize)>,
}

impl Earliest {
    /// Appends the gaps with which the route ends soonest to `rests`, or returns a point that is out of reach.
    pub fn place(
        &mut self,
        model: &Model,
        asked: &[Break],
        points: &[TimePoint],
        rests: &mut Vec<TimedBreak>,
    ) -> Result<(), usize> {
        const NEVER: i32 = i32::MAX;
        let width = asked.len() + 1;
        self.table.clear();
        self.table.resize((points.len() + 1) * width, (NEVER, 0));
        // The row after the last point stands for the time after the end.
        for index in 0..=points.len() {
            for taken in 0..if index == 0 { 1 } else { width } {
                let previous =
                    index.checked_sub(1).map(|previous| (self.table[previous * width + taken].0, &points[previous]));
                let (mut free_s, mut arrival_s) = match previous {
                    Some((NEVER, _)) => continue,
                    Some((at_s, before)) => (at_s + before.service_s, at_s),
                    None => (i32::MIN / 2, i32::MIN / 2),
                };
                for now_taken in taken..width {
                    if now_taken > taken {
                        let next = &asked[now_taken - 1];
                        if free_s.max(next.earliest_s) > next.latest_s {
                            break;
                        }
                        free_s = free_s.max(next.earliest_s) + next.duration_s;
                        arrival_s += next.duration_s;
                    }
                    let at_s = points.get(index).map_or(arrival_s, |point| {
                        let ready_s = (arrival_s + point.gap_s).max(free_s + point.delay_s).max(point.window.open_s);
                        Some(model.nodes[point.node].earliest_from(ready_s))
                            .filter(|&at_s| at_s <= point.window.close_s)
                            .unwrap_or(NEVER)
                    });
                    let cell = &mut self.table[index * width + now_taken];
                    if at_s < cell.0 {
                        *cell = (at_s, taken);
                    }
                }
            }
            if self.table[index * width..][..width].iter().all(|cell| cell.0 == NEVER) {
                return Err(index);
            }
        }
        let mut taken = asked.len();
        if self.table[points.len() * width + taken].0 == NEVER {
            return Err(points.len() - 1);
        }
        let first = rests.len();
        for index in (0..=points.len()).rev() {
            let before = self.table[index * width + taken].1;
            let here = asked[before..taken].iter().rev();
            rests.extend(here.map(|asked| TimedBreak {
                before: index as u32,
                start_s: 0,
                duration_s: asked.duration_s,
            }));
            taken = before;
        }
        rests[first..].reverse();
        Ok(())
    }
}
