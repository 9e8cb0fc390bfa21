//! Cached road legs, within a bound. The oldest go first.

use redb::{Durability, ReadableTable, TableError};

use super::tables::{self, COUNTERS, ROAD_BYTES, ROAD_ORDER, ROAD_SURVEYS};
use super::{Result, Store};
use crate::roads;

/// The store as the road tables' cache. Its failures cost only a fetch, so they are logged and passed over.
pub struct RoadCache {
    pub store: Store,
    pub max_bytes: u64,
}

impl roads::Cache for RoadCache {
    fn get(&self, key: u128) -> Option<Vec<u8>> {
        let found = self.store.read(|transaction| match transaction.open_table(ROAD_SURVEYS) {
            Err(TableError::TableDoesNotExist(_)) => Ok(None),
            surveys => Ok(surveys?.get(key)?.map(|row| row.value().1.to_vec())),
        });
        found.inspect_err(|error| tracing::debug!(%error, "cannot read cached roads")).ok()?
    }

    fn put(&self, entries: Vec<(u128, Vec<u8>)>) {
        // Small commits, so that an event's never waits long behind one.
        const ENTRIES_PER_COMMIT: usize = 16;
        if let Err(error) = entries.chunks(ENTRIES_PER_COMMIT).try_for_each(|entries| self.insert(entries)) {
            tracing::debug!(%error, "cannot cache roads");
        }
    }
}

impl RoadCache {
    fn insert(&self, entries: &[(u128, Vec<u8>)]) -> Result<()> {
        self.store.write(|transaction| {
            // They reach the disk with the next plan.
            transaction.set_durability(Durability::None)?;
            let mut surveys = transaction.open_table(ROAD_SURVEYS)?;
            let mut order = transaction.open_table(ROAD_ORDER)?;
            let mut counters = transaction.open_table(COUNTERS)?;
            let mut bytes = tables::counter(&counters, ROAD_BYTES)?;
            let first_serial = order.last()?.map_or(0, |(serial, _)| serial.value() + 1);
            for (serial, (key, survey)) in (first_serial..).zip(entries) {
                if let Some(replaced) = surveys.insert(key, (serial, &survey[..]))? {
                    order.remove(replaced.value().0)?;
                    bytes = bytes.saturating_sub(room_bytes(replaced.value().1));
                }
                order.insert(serial, key)?;
                bytes += room_bytes(survey);
            }
            while bytes > self.max_bytes {
                let Some((_, oldest)) = order.pop_first()? else { break };
                bytes =
                    bytes.saturating_sub(surveys.remove(oldest.value())?.map_or(0, |row| room_bytes(row.value().1)));
            }
            counters.insert(ROAD_BYTES, bytes)?;
            Ok(())
        })
    }
}

/// What a row takes in the file: pages come in powers of two.
fn room_bytes(survey: &[u8]) -> u64 {
    const ROW_OVERHEAD_BYTES: u64 = 64;
    (survey.len() as u64 + ROW_OVERHEAD_BYTES).next_power_of_two()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::roads::Cache;

    #[test]
    fn the_oldest_go_once_the_bound_is_reached_and_rewriting_renews() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("store")).unwrap();
        store.allow_writes().unwrap();
        let cache = RoadCache { store, max_bytes: 3 * 1024 };
        for key in [1, 2, 3, 1, 1, 4] {
            cache.put(vec![(key, vec![key as u8; 900])]);
        }
        assert_eq!([1, 2, 3, 4].map(|key| cache.get(key).map(|bytes| bytes[0])), [Some(1), None, Some(3), Some(4)]);

        cache.put((10..2000).map(|key| (key, vec![0; 900])).collect());
        assert_eq!((10..2000).filter(|&key| cache.get(key).is_some()).collect::<Vec<_>>(), [1997, 1998, 1999]);
    }
}
