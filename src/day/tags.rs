//! The tags by which orders, vehicles and the planner say what Google's model has no field for. All begin with `~`.

/// On an order's visit, as in `~stop:600s`: the time to stop at its place. The planner appends `:` and the place.
pub const STOP: &str = "~stop:";
/// On a vehicle's end, as in `~trips:2`.
pub const TRIPS: &str = "~trips:";
/// With a place: goods are loaded there, unloaded there, and either of these or the end of a route is there.
pub const LOADING: &str = "~loading-";
pub const UNLOADING: &str = "~unloading-";
pub const DEPOT: &str = "~depot-";
/// With a vehicle: the two ends of a drive that is under way.
pub const LEAVING: &str = "~leaving:";
pub const NEXT: &str = "~next:";

pub fn is_own(tag: &str) -> bool {
    [STOP, TRIPS, LOADING, UNLOADING, DEPOT, LEAVING, NEXT].iter().any(|own| tag.starts_with(own))
}

pub fn stop(length_s: i64) -> String {
    format!("{STOP}{length_s}s")
}

/// The time that a tag of [`STOP`] states, and its place if it has one.
pub fn read_stop(tag: &str) -> Option<(i64, Option<&str>)> {
    let (length_s, place) = tag.strip_prefix(STOP)?.split_once('s')?;
    Some((length_s.parse().ok().filter(|own| (0..=86_400).contains(own))?, place.strip_prefix(':')))
}

pub fn read_trips(tag: &str) -> Option<u32> {
    tag.strip_prefix(TRIPS)?.parse::<u16>().ok().filter(|&count| count > 0).map(u32::from)
}

/// Why one of the tags that users may write cannot be read.
pub fn fault<'a>(mut tags: impl Iterator<Item = &'a String>) -> Option<&'static str> {
    tags.find_map(|tag| match () {
        () if tag.starts_with(STOP) && read_stop(tag).is_none() => {
            Some("a time to stop is written ~stop:600s, and is a day at most")
        }
        () if tag.starts_with(TRIPS) && read_trips(tag).is_none() => {
            Some("a limit on trips is written ~trips:2, and is at least 1")
        }
        () => None,
    })
}
