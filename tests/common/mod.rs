//! The real binary in a scratch folder, and days to feed it. Include it with `#[path = "../common/mod.rs"] pub mod common;`.

mod depot;
pub mod map_file;
mod town;

use std::thread;
use std::time::{Duration, Instant};

pub use depot::{Depot, REPLAN};
use serde_json::Value;
pub use town::{DAY_START_S, Dice, SERVICE_S, order, position, town_day};

/// Long enough for a machine that is very busy.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `probe` gives something.
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep((began.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(50)));
    }
}

/// Polls until `holds`.
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// The size of a long run: small, unless the environment says otherwise.
pub fn size_from(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |size| size.parse().expect("a number"))
}

/// The items of a JSON array, which may have been left out for being empty.
pub fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

/// Unix seconds as RFC 3339.
pub fn time(unix_s: i64) -> String {
    jiff::Timestamp::from_second(unix_s).unwrap().to_string()
}

/// RFC 3339 as Unix seconds.
pub fn seconds(time: &Value) -> i64 {
    time.as_str().unwrap_or_else(|| panic!("{time} is no time")).parse::<jiff::Timestamp>().unwrap().as_second()
}
