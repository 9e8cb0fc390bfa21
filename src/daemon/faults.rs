//! Faults that no input can cause, for the tests of a debug build. A release build has none of this.
//!
//! `REPLAN_TEST_FAULTS` names a file, read anew each time, with lines such as `panic search` or `clock -3600`.

use crate::api::{Reading, pb};
use crate::check::{self, Violation};
use crate::travel::Travel;

fn orders() -> String {
    let file = if cfg!(debug_assertions) { std::env::var_os("REPLAN_TEST_FAULTS") } else { None };
    file.and_then(|file| std::fs::read_to_string(file).ok()).unwrap_or_default()
}

/// Panics, aborts or hangs if that is ordered for `place`: `repair`, `search`, or an event's id.
pub fn reach(place: &str) {
    for line in orders().lines() {
        match line.split_once(' ') {
            Some(("panic", at)) if at == place => panic!("a fault ordered at {place}"),
            Some(("abort", at)) if at == place => std::process::abort(),
            Some(("hang", at)) if at == place => {
                tracing::error!("a hang ordered at {place}");
                loop {
                    std::thread::park();
                }
            }
            _ => {}
        }
    }
}

/// The checker. Under the order `refuse limits` it also refuses every route that has a load limit.
pub fn check(
    request: &pb::OptimizeToursRequest,
    travel: &Travel,
    reading: Reading,
    response: &pb::OptimizeToursResponse,
) -> Vec<Violation> {
    let mut violations = check::check(request, travel, reading, response);
    if orders().lines().any(|line| line == "refuse limits") {
        let vehicles = request.model.iter().flat_map(|model| &model.vehicles).enumerate();
        let limited = vehicles.filter(|(_, vehicle)| !vehicle.load_limits.is_empty());
        violations.extend(
            limited.map(|(index, _)| Violation { route: Some(index), message: "a refusal that was ordered".into() }),
        );
    }
    violations
}

pub fn clock_offset_s() -> i64 {
    orders().lines().find_map(|line| line.strip_prefix("clock ")?.parse().ok()).unwrap_or(0)
}
