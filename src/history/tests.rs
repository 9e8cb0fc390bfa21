//! Made-up records, whose truth is known.

use super::record::Step;
use super::*;
use crate::search::Random;

const DOORS: u32 = 40;

/// How the town really is.
#[derive(Clone, Copy)]
struct Town {
    /// At 08:00, and at other hours.
    paces: [f64; 2],
    /// Every second door takes this much longer.
    slow_door_s: f64,
    has_starts: bool,
    nonsense: f64,
}

const SLOW: Town = Town { paces: [1.8, 1.3], slow_door_s: 600.0, has_starts: true, nonsense: 0.0 };
const AS_STATED: Town = Town { paces: [1.0; 2], slow_door_s: 0.0, ..SLOW };

fn day(town: Town, random: &mut Random) -> DayRecord {
    let step = |door: u32| {
        let (hour, stated_drive_s) = (8 + random.below(4), 60 + random.below(900) as i32);
        let drive_s = f64::from(stated_drive_s) * town.paces[usize::from(hour > 8)] * (0.9 + 0.2 * random.unit());
        let service_s = (300.0 + f64::from(door % 2) * town.slow_door_s) * (0.85 + 0.3 * random.unit());
        let off_s = if random.chance(town.nonsense) { 1800.0 * random.unit() - 300.0 } else { 0.0 };
        let (real_s, real_drive_s) =
            ((drive_s + service_s + off_s) as i32, town.has_starts.then_some((drive_s + off_s) as i32));
        let (hour_of_week, begins_run) = (hour as u32, door.is_multiple_of(20));
        Step { door, hour_of_week, stated_drive_s, stated_service_s: 300, visits: 1, real_s, real_drive_s, begins_run }
    };
    let steps = (0..DOORS).map(step).collect();
    DayRecord { doors: (0..DOORS).map(|door| format!("d{door}")).collect(), steps, ..DayRecord::default() }
}

/// So many days of each town, oldest first.
fn history(towns: &[(Town, usize)], seed: u64) -> History {
    let mut random = Random::new(seed);
    let days = towns.iter().flat_map(|&(town, count)| std::iter::repeat_n(town, count));
    History::new((1..).zip(days.map(|town| Arc::new(day(town, &mut random)))).collect(), String::new())
}

#[test]
fn hours_and_doors_are_told_apart_also_from_completions_alone() {
    for has_starts in [true, false] {
        let history = history(&[(Town { has_starts, ..SLOW }, 10)], 1);
        let (lessons, errors) = (history.lessons(), history.summary().eta_error_seconds.as_ref().unwrap());
        for (hour, pace) in [(8, 1.8), (10, 1.3)] {
            assert!((lessons.pace_at(hour) - pace).abs() < 0.1, "{has_starts} {hour}: {}", lessons.pace_at(hour));
        }
        for (door, extra_s) in [("d4", 0.0), ("d5", 600.0)] {
            assert!((lessons.extra_at_s(lessons.door(door)) - extra_s).abs() < 90.0, "{has_starts} {door}");
        }
        assert!(10 * errors.both < errors.stated && errors.both < errors.pace.min(errors.service), "{errors:?}");
    }
}

#[test]
fn nothing_is_learned_where_there_is_nothing_to_learn_or_only_nonsense() {
    for (seed, days, nonsense, has_starts) in
        (0..40).map(|n| (n, 1 + n as usize % 10, 0.2 * (n / 20) as f64, n % 20 < 10))
    {
        let history = history(&[(Town { nonsense, has_starts, ..AS_STATED }, days)], seed);
        let Summary { pace, extra_seconds, doors, .. } = history.summary();
        assert_eq!(
            (*pace, *extra_seconds, &doors[..], history.lessons().factors),
            (1.0, 0, &[][..], None),
            "seed {seed}"
        );
    }
}

#[test]
fn a_fifth_of_nonsense_does_not_hide_what_there_is_to_learn() {
    let history = history(&[(Town { nonsense: 0.2, ..SLOW }, 10)], 2);
    let lessons = history.lessons();
    let off_s = |door: u32| (lessons.extra_at_s(lessons.door(&format!("d{door}"))) - f64::from(door % 2) * 600.0).abs();
    assert!((0..DOORS).map(off_s).sum::<f64>() / f64::from(DOORS) < 60.0);
    assert!((lessons.pace_at(10) - 1.3).abs() < 0.1);
}

#[test]
fn old_days_fade_and_then_go() {
    let steady = Town { paces: [1.2; 2], ..AS_STATED };
    let multiple = history(&[(AS_STATED, 10), (steady, 10)], 3).lessons().multiple();
    assert!((1.11..1.2).contains(&multiple), "{multiple} is not above the plain mean, 1.1");
    let long = history(&[(SLOW, 5), (AS_STATED, MOST_DAYS)], 3);
    assert_eq!((long.records.len(), long.lessons().multiple()), (MOST_DAYS, 1.0));
    assert_eq!(History::new(history(&[(SLOW, 5)], 3).records, "map".into()).lessons().multiple(), 1.0);
}

#[test]
fn late_taps_that_the_next_report_makes_up_for_teach_nothing() {
    let mut random = Random::new(4);
    let mut late_taps = || {
        let mut day = day(Town { has_starts: false, ..AS_STATED }, &mut random);
        for pair in day.steps.chunks_mut(2) {
            let late_s = if random.chance(0.4) { pair[1].stated_drive_s * 2 / 3 } else { 0 };
            (pair[0].real_s, pair[1].real_s) = (pair[0].real_s + late_s, pair[1].real_s - late_s);
        }
        Arc::new(day)
    };
    let history = History::new((1..20).map(|event| (event, late_taps())).collect(), String::new());
    assert_eq!(history.summary().pace, 1.0);
}
