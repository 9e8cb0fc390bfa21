//! The map fields of messages.
//!
//! Every visit and transition has a map of loads, nearly always with one or two short keys. As a tree, each would take
//! 400 bytes in two allocations, and making, reading and freeing those would be a third of an event's time.

use std::collections::{BTreeMap, btree_map};
use std::{fmt, mem, ops, slice};

use compact_str::CompactString;

/// Values by name, in the order of their names, so that equal messages encode to equal bytes.
#[derive(Clone, PartialEq)]
pub struct Map<V> {
    /// The entries with the least keys. No vacancy comes before an entry, here or in `rest`.
    first: [Option<(CompactString, V)>; 2],
    rest: BTreeMap<CompactString, V>,
}

impl<V> Map<V> {
    pub fn is_empty(&self) -> bool {
        self.first[0].is_none()
    }

    pub fn len(&self) -> usize {
        self.first.iter().flatten().count() + self.rest.len()
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&V> {
        for slot in &self.first {
            let (own, value) = slot.as_ref()?;
            if own == key {
                return Some(value);
            }
        }
        self.rest.get(key)
    }

    /// The value of `key`, which is first set to the default if there is none.
    pub fn or_default(&mut self, key: &str) -> &mut V
    where
        V: Default,
    {
        if self.get(key).is_none() {
            self.insert(key, V::default());
        }
        let first = self.first.iter_mut().flatten().find(|(own, _)| own == key).map(|(_, value)| value);
        first.or_else(|| self.rest.get_mut(key)).expect("it has just been inserted")
    }

    #[inline]
    pub fn insert(&mut self, key: &str, value: V) {
        let mut entry = (CompactString::new(key), value);
        for slot in &mut self.first {
            match slot {
                Some(own) if own.0 < entry.0 => {}
                Some(own) if own.0 > entry.0 => mem::swap(own, &mut entry),
                _ => return *slot = Some(entry),
            }
        }
        self.rest.insert(entry.0, entry.1);
    }

    pub fn remove(&mut self, key: &str) {
        match self.first.iter().position(|slot| slot.as_ref().is_some_and(|(own, _)| own == key)) {
            Some(at) => {
                self.first[at] = self.rest.pop_first();
                self.first[at..].rotate_left(1);
            }
            None => drop(self.rest.remove(key)),
        }
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }

    #[inline]
    pub fn iter(&self) -> Iter<'_, V> {
        Iter { first: self.first.iter(), rest: self.rest.iter() }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut V)> {
        let first = self.first.iter_mut().flatten().map(|(key, value)| (&*key, value));
        first.chain(&mut self.rest).map(|(key, value)| (key.as_str(), value))
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }
}

pub struct Iter<'a, V> {
    first: slice::Iter<'a, Option<(CompactString, V)>>,
    rest: btree_map::Iter<'a, CompactString, V>,
}

impl<'a, V> Iterator for Iter<'a, V> {
    type Item = (&'a str, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        match self.first.next() {
            Some(slot) => slot.as_ref().map(|(key, value)| (key.as_str(), value)),
            None => self.rest.next().map(|(key, value)| (key.as_str(), value)),
        }
    }
}

impl<'a, V> IntoIterator for &'a Map<V> {
    type Item = (&'a str, &'a V);
    type IntoIter = Iter<'a, V>;

    #[inline]
    fn into_iter(self) -> Iter<'a, V> {
        self.iter()
    }
}

impl<V> Default for Map<V> {
    fn default() -> Self {
        Self { first: [None, None], rest: BTreeMap::new() }
    }
}

impl<V> ops::Index<&str> for Map<V> {
    type Output = V;

    fn index(&self, key: &str) -> &V {
        self.get(key).expect("the key is in the map")
    }
}

impl<K: AsRef<str>, V> Extend<(K, V)> for Map<V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, value)| self.insert(key.as_ref(), value));
    }
}

impl<K: AsRef<str>, V> FromIterator<(K, V)> for Map<V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::default();
        map.extend(entries);
        map
    }
}

impl<V: fmt::Debug> fmt::Debug for Map<V> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_map().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behaves_like_a_tree() {
        let keys = ["", "kg", "m3", "pallets", "a name that is too long to be kept in place"];
        let mut random = fastrand::Rng::with_seed(1);
        let (mut map, mut tree) = (Map::default(), BTreeMap::new());
        for step in 0..2_000 {
            let key = keys[random.usize(..keys.len())];
            match random.u8(..4) {
                0 => {
                    map.insert(key, step);
                    tree.insert(key, step);
                }
                1 => assert_eq!(map.or_default(key), tree.entry(key).or_default()),
                _ => {
                    map.remove(key);
                    tree.remove(key);
                }
            }
            assert!(map.iter().eq(tree.iter().map(|(&key, value)| (key, value))), "{map:?} is not {tree:?}");
            assert!(map.iter_mut().map(|(key, _)| key).eq(tree.keys().copied()));
            assert_eq!((map.len(), map.is_empty()), (tree.len(), tree.is_empty()));
            assert!(keys.iter().all(|key| map.get(key) == tree.get(key)));
            assert_eq!(map, tree.iter().rev().map(|(key, &value)| (key, value)).collect());
        }
    }
}
