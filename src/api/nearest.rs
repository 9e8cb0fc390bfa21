//! The known name that a mistyped one was most likely meant to be.

/// An edit distance to each of 10,000 labels would let a file of stale events hold up the day, so only so many get one.
const CANDIDATES: usize = 32;

/// The nearest of `known`, and how many letters must change to reach it. Letter case and underscores do not count.
pub fn nearest<'a>(given: &str, known: impl Iterator<Item = &'a str>) -> Option<(&'a str, usize)> {
    let mut candidates: Vec<_> = known.map(|known| (unlike_middle(given, known), known)).collect();
    if candidates.len() > CANDIDATES {
        candidates.select_nth_unstable(CANDIDATES);
    }
    let given = folded(given);
    let measured = candidates
        .into_iter()
        .take(CANDIDATES)
        .map(|(unlike, known)| (strsim::osa_distance(&given, &folded(known)), unlike, known));
    measured.min().map(|(distance, _, known)| (known, distance))
}

/// A name as it is compared: the first 100 letters, in lower case and without underscores.
pub fn folded(name: &str) -> String {
    name.chars().take(100).filter(|&letter| letter != '_').flat_map(char::to_lowercase).collect()
}

/// How much of the longer name is left without the beginning and the end that the two share.
fn unlike_middle(a: &str, b: &str) -> usize {
    let is_alike = |(a, b): &(u8, u8)| a.eq_ignore_ascii_case(b);
    let front = a.bytes().zip(b.bytes()).take_while(is_alike).count();
    let back = a.bytes().rev().zip(b.bytes().rev()).take_while(is_alike).count();
    a.len().max(b.len()) - (front + back).min(a.len().min(b.len()))
}
