//! Splits places into two districts.

/// Sorts `places` along the line between two that lie far apart, and splits them in the middle.
pub fn halves<T: Copy>(places: &mut [T], apart_s: impl Fn(T, T) -> i32) -> [&mut [T]; 2] {
    if let Some(&any) = places.first() {
        let farthest = |from: T| places.iter().copied().max_by_key(|&to| apart_s(from, to)).unwrap_or(from);
        let one_end = farthest(any);
        let other_end = farthest(one_end);
        places.sort_by_cached_key(|&place| apart_s(one_end, place) - apart_s(other_end, place));
    }
    places.split_at_mut(places.len() / 2).into()
}
