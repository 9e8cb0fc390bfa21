//! The entries of the running day, kept so that it can be played again without one of them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cause::Cause;

/// A stretch is also as long as the day has orders, so that the copies of the day take room in step with the entries.
const SHORTEST_STRETCH: usize = 1024;

/// `D` is the day. A clone shares all.
#[derive(Clone, Debug, Default)]
pub struct Log<D> {
    stretches: Vec<Arc<Stretch<D>>>,
    /// The number of each retraction, with that of the event that it names.
    pub retractions: Vec<(u64, u64)>,
}

#[derive(Clone, Debug)]
struct Stretch<D> {
    /// Without a log of its own.
    before: Arc<D>,
    room: usize,
    /// Never empty.
    entries: Vec<Arc<Entry>>,
}

/// An event of the running day, other than its first.
#[derive(Debug)]
pub struct Entry {
    pub number: u64,
    pub cause: Cause,
    pub text: Box<str>,
    pub edits_book: bool,
}

impl<D: Clone> Log<D> {
    /// `before` copies the day as it is without `entry`.
    pub fn push(&mut self, entry: Arc<Entry>, order_count: usize, before: impl FnOnce() -> D) {
        match self.stretches.last_mut().filter(|last| last.entries.len() < last.room) {
            Some(last) => Arc::make_mut(last).entries.push(entry),
            None => {
                let (before, room) = (Arc::new(before()), order_count.max(SHORTEST_STRETCH));
                self.stretches.push(Arc::new(Stretch { before, room, entries: vec![entry] }));
            }
        }
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = &Entry> {
        self.stretches.iter().flat_map(|stretch| &stretch.entries).map(|entry| &**entry)
    }

    /// The events that do not count. A retraction that is itself retracted has no effect.
    pub fn retracted(&self) -> BTreeSet<u64> {
        let mut retracted = BTreeSet::new();
        for (number, named) in self.retractions.iter().rev() {
            if !retracted.contains(number) {
                retracted.insert(*named);
            }
        }
        retracted
    }

    /// Cuts the log before all that its latest retraction can change. Returns the day as it was there, and what is cut off.
    pub fn rewind(&mut self) -> (Arc<D>, Vec<Arc<Entry>>) {
        let mut first = self.stretches.len() - 1;
        // What a retracted event showed is handed on to later ones, so no replay starts between it and its retraction.
        for &(number, named) in self.retractions.iter().rev() {
            if number >= self.stretches[first].entries[0].number {
                first =
                    self.stretches[..=first].partition_point(|own| own.entries[0].number <= named).saturating_sub(1);
            }
        }
        let cut = self.stretches.split_off(first);
        (Arc::clone(&cut[0].before), cut.iter().flat_map(|stretch| &stretch.entries).cloned().collect())
    }
}
