//! Drives that take longer at some hours. Each part of a drive goes at the pace of its own hour, so leaving later never
//! means arriving earlier.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::UNREACHABLE_S;

/// By weekday, from Monday, and by hour: how many times as long a drive takes.
pub type Factors = [[f64; 24]; 7];

#[derive(Clone, Copy, Debug)]
pub struct Traffic<'a> {
    pub factors: &'a Factors,
    /// By default UTC.
    pub zone: Option<&'a TimeZone>,
}

/// Every zone's hours begin on a quarter of an hour.
const SLOT_S: i32 = 900;
/// Progress is counted in whole numbers, so that the two directions agree exactly. This is a second's at the best hour.
const PROGRESS_PER_S: i64 = 1 << 30;
/// A drive ends this much early, lest rounding add a second to it.
const TOLERANCE: i64 = PROGRESS_PER_S / 256;
/// Work that is late may run past its horizon.
const OVERRUN_S: i32 = 86_400;

/// Traffic over one horizon. Times are seconds from its start, and a drive is given as it is at the best hour.
#[derive(Debug)]
pub struct Pace {
    /// The factor of the best hour.
    pub least_factor: f64,
    /// How long before the horizon the first slot begins.
    lead_s: i32,
    /// By slot: the progress at its start, and that of each second in it. The first and the last have no ends.
    slots: Vec<(i64, i64)>,
    /// By slot: from its start until this time, nothing slows a drive. Most drives are over by then.
    free_until_s: Vec<i32>,
}

impl Pace {
    pub fn new(traffic: Traffic, start_unix_s: i64, horizon_s: i32) -> Self {
        let least_factor = traffic.factors.as_flattened().iter().copied().fold(1.0, f64::min);
        let (lead_s, mut progress) = (start_unix_s.rem_euclid(SLOT_S.into()) as i32, 0);
        let slot = |index: i32| {
            let moment = Timestamp::from_second(start_unix_s + i64::from(index * SLOT_S - lead_s)).unwrap_or_default();
            let local = traffic.zone.unwrap_or(&TimeZone::UTC).to_datetime(moment);
            let factor = traffic.factors[local.weekday().to_monday_zero_offset() as usize][local.hour() as usize];
            let rate = (PROGRESS_PER_S as f64 * least_factor / factor).round() as i64;
            progress += rate * i64::from(SLOT_S);
            (progress - rate * i64::from(SLOT_S), rate)
        };
        let slots: Vec<_> = (0..=(horizon_s.max(0) + OVERRUN_S) / SLOT_S).map(slot).collect();
        let mut free_until_s = Vec::new();
        for run in slots.chunk_by(|a, b| a.1 == b.1) {
            let end = free_until_s.len() + run.len();
            free_until_s.resize(end, if run[0].1 == PROGRESS_PER_S { end as i32 * SLOT_S - lead_s } else { i32::MIN });
        }
        Self { least_factor, lead_s, slots, free_until_s }
    }

    #[inline(always)]
    fn is_free(&self, leave_s: i32, arrival_s: i32) -> bool {
        let slot = (leave_s + self.lead_s) as u32 / SLOT_S as u32;
        self.free_until_s.get(slot as usize).is_some_and(|&until_s| arrival_s < until_s)
    }

    #[inline]
    fn progress_at(&self, time_s: i32) -> (usize, i64) {
        let index = ((time_s + self.lead_s).max(0) / SLOT_S).min(self.slots.len() as i32 - 1);
        let (progress, rate) = self.slots[index as usize];
        (index as usize, progress + rate * i64::from(time_s + self.lead_s - index * SLOT_S))
    }

    /// The last second at which there is no more than so much progress, which is in slot `index`.
    #[inline]
    fn time_s(&self, index: usize, progress: i64) -> i64 {
        let (first, rate) = self.slots[index];
        (progress - first).div_euclid(rate) + i64::from(index as i32 * SLOT_S - self.lead_s)
    }

    #[inline(always)]
    pub fn arrival_s(&self, leave_s: i32, drive_s: i32) -> i32 {
        if self.is_free(leave_s, leave_s + drive_s) { leave_s + drive_s } else { self.slow_arrival_s(leave_s, drive_s) }
    }

    fn slow_arrival_s(&self, leave_s: i32, drive_s: i32) -> i32 {
        if drive_s == 0 || drive_s >= UNREACHABLE_S {
            return leave_s + drive_s;
        }
        let (mut index, progress) = self.progress_at(leave_s);
        let short = progress + i64::from(drive_s) * PROGRESS_PER_S - TOLERANCE - 1;
        while self.slots.get(index + 1).is_some_and(|next| next.0 <= short) {
            index += 1;
        }
        (self.time_s(index, short) + 1).min((leave_s + UNREACHABLE_S).into()) as i32
    }

    /// The latest time to leave at, in order to arrive by `arrival_s`.
    #[inline(always)]
    pub fn departure_s(&self, arrival_s: i32, drive_s: i32) -> i32 {
        let leave_s = arrival_s - drive_s;
        if self.is_free(leave_s, arrival_s) { leave_s } else { self.slow_departure_s(arrival_s, drive_s) }
    }

    fn slow_departure_s(&self, arrival_s: i32, drive_s: i32) -> i32 {
        if drive_s == 0 || drive_s >= UNREACHABLE_S {
            return arrival_s - drive_s;
        }
        let (mut index, progress) = self.progress_at(arrival_s);
        let start = progress - i64::from(drive_s) * PROGRESS_PER_S + TOLERANCE;
        while index > 0 && self.slots[index].0 > start {
            index -= 1;
        }
        self.time_s(index, start).max((arrival_s - UNREACHABLE_S).into()) as i32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From a Monday at 07:10, when 08:00 takes 1.3 times as long and 09:00 three times.
    fn monday() -> Pace {
        let mut factors = [[1.0; 24]; 7];
        (factors[0][8], factors[0][9]) = (1.3, 3.0);
        Pace::new(Traffic { factors: &factors, zone: None }, 4 * 86_400 + 7 * 3600 + 600, 86_400)
    }

    #[test]
    fn each_part_of_a_drive_goes_at_the_pace_of_its_hour_and_weekday() {
        let drive_s = |leave_s, free_s| monday().arrival_s(leave_s, free_s) - leave_s;
        assert_eq!([drive_s(0, 3000), drive_s(3000, 1000), drive_s(2400, 1600)], [3000, 1300, 1900]);
        assert_eq!([drive_s(6600, 1800), drive_s(86_400 + 3000, 1000)], [3600 + 600, 1000]);
    }

    #[test]
    fn leaving_later_never_arrives_earlier_and_the_latest_departure_is_exact() {
        let pace = monday();
        for (time_s, drive_s) in (-50..12_000).flat_map(|time_s| [1, 7, 2345].map(|drive_s| (time_s, drive_s))) {
            assert!(pace.arrival_s(time_s, drive_s) <= pace.arrival_s(time_s + 1, drive_s));
            let leave_s = pace.departure_s(time_s, drive_s);
            assert!(pace.arrival_s(leave_s, drive_s) <= time_s && pace.arrival_s(leave_s + 1, drive_s) > time_s);
        }
    }
}
