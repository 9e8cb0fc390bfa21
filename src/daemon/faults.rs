//! Faults that no input can cause, for the tests of a debug build. A release build has none of this.
//!
//! `REPLAN_TEST_FAULTS` names a file, read anew each time, with lines such as `panic search` or `clock -3600`.

fn orders() -> String {
    let file = if cfg!(debug_assertions) { std::env::var_os("REPLAN_TEST_FAULTS") } else { None };
    file.and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default()
}

/// Panics or aborts if that is ordered for `place`: `repair`, `search`, or an event's id.
pub fn reach(place: &str) {
    for line in orders().lines() {
        match line.split_once(' ') {
            Some(("panic", at)) if at == place => panic!("a fault ordered at {place}"),
            Some(("abort", at)) if at == place => std::process::abort(),
            _ => {}
        }
    }
}

pub fn clock_offset_s() -> i64 {
    orders().lines().find_map(|line| line.strip_prefix("clock ")?.parse().ok()).unwrap_or(0)
}
