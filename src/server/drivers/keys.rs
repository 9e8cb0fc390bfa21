//! The keys in drivers' links. None is stored: each follows from a secret, a day, a vehicle and its revocations.

use std::sync::{Mutex, MutexGuard, PoisonError};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::civil::{self, Date};
use ring::rand::SystemRandom;
use subtle::ConstantTimeEq;
use tonic::Code;

use crate::day::calendar::days_between;
use crate::server::failure::Failure;
use crate::store::Store;

const SECRET_COUNTERS: [&str; 2] = ["drivers.secret.0", "drivers.secret.1"];
/// Beyond this many, a revocation takes the place of one whose date has passed.
const MOST_REVOCATIONS: usize = 4096;
/// With the date above them, they fill one counter of the store.
const VEHICLE_BITS: u32 = 44;
/// In place of a day's first event, for a key that is made before its day has one.
pub const DRAFT: u64 = 0;

/// One vehicle on one date. It is the part of a key that is no secret.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Holder {
    pub date: Date,
    /// A hash, so that a long label makes no long link.
    vehicle_hash: u64,
}

impl Holder {
    pub fn new(date: Date, vehicle: &str) -> Self {
        let bytes = *blake3::hash(vehicle.as_bytes()).as_bytes().first_chunk().expect("a hash has 32 bytes");
        Self { date, vehicle_hash: u64::from_le_bytes(bytes) >> (64 - VEHICLE_BITS) }
    }

    /// Whom a key claims to be for.
    pub fn named_in(key: &str) -> Option<Self> {
        let mut parts = key.split('.');
        Some(Self { date: parts.next()?.parse().ok()?, vehicle_hash: u64::from_str_radix(parts.next()?, 16).ok()? })
    }

    /// Never zero, and greater for a later date.
    fn number(self) -> u64 {
        (days_between(civil::date(1900, 1, 1), self.date).max(1) as u64) << VEHICLE_BITS | self.vehicle_hash
    }
}

pub struct Keys {
    secret: [u8; 32],
    /// By place in the store: the number of the holder, once for each of its links that was revoked.
    revocations: Mutex<Vec<u64>>,
}

impl Keys {
    /// Makes the secret if the store has none.
    pub fn load(store: &Store) -> Result<Self, Failure> {
        let mut secret = blake3::Hasher::new();
        for name in SECRET_COUNTERS {
            if store.counter(name)? == 0 {
                let random = ring::rand::generate(&SystemRandom::new()).map_err(|_| Failure::crashed())?;
                store.set_counter(name, u64::from_le_bytes(random.expose()))?;
            }
            secret.update(&store.counter(name)?.to_le_bytes());
        }
        let mut revocations = Vec::new();
        while let number @ 1.. = store.counter(&revocation_counter(revocations.len()))? {
            revocations.push(number);
        }
        Ok(Self { secret: secret.finalize().into(), revocations: Mutex::new(revocations) })
    }

    /// `DATE.VEHICLE.SIGNATURE`, for the day that starts with `first_event`.
    pub fn key(&self, holder: Holder, first_event: u64) -> String {
        let number = holder.number();
        let generation = self.revocations().iter().filter(|&&revoked| revoked == number).count();
        let named = format!("{}.{:x}", holder.date, holder.vehicle_hash);
        format!("{named}.{}", self.sign(&format!("key {named} {first_event} {generation}")))
    }

    pub fn accepts(&self, key: &str, holder: Holder, first_event: u64) -> bool {
        [first_event, DRAFT].into_iter().any(|own| is_same(&self.key(holder, own), key))
    }

    pub fn revoke(&self, store: &Store, holder: Holder, today: Date) -> Result<(), Failure> {
        let mut revocations = self.revocations();
        let place = if revocations.len() < MOST_REVOCATIONS {
            revocations.len()
        } else {
            let first_in_force = Holder { date: today, vehicle_hash: 0 }.number();
            let oldest = revocations.iter().enumerate().min_by_key(|(_, number)| **number);
            let full = format!("at most {MOST_REVOCATIONS} links of today and later dates can be revoked");
            oldest
                .filter(|(_, number)| **number < first_in_force)
                .ok_or(Failure::new(Code::FailedPrecondition, full))?
                .0
        };
        store.set_counter(&revocation_counter(place), holder.number())?;
        match revocations.get_mut(place) {
            Some(oldest) => *oldest = holder.number(),
            None => revocations.push(holder.number()),
        }
        Ok(())
    }

    /// 128 bits that only this store's daemon can make for a text.
    pub fn sign(&self, text: &str) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(&blake3::keyed_hash(&self.secret, text.as_bytes()).as_bytes()[..16])
    }

    fn revocations(&self) -> MutexGuard<'_, Vec<u64>> {
        self.revocations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes as long wherever the two differ.
pub fn is_same(signed: &str, offered: &str) -> bool {
    signed.as_bytes().ct_eq(offered.as_bytes()).into()
}

fn revocation_counter(place: usize) -> String {
    format!("drivers.revoked.{place}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_list_of_revocations_forgets_only_dates_that_have_passed() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("store")).unwrap();
        store.allow_writes().unwrap();
        let [monday, tuesday] = [1, 2].map(|day| Holder::new(civil::date(2027, 3, day), "van"));
        let keys = Keys::load(&store).unwrap();
        *keys.revocations() = vec![tuesday.number(); MOST_REVOCATIONS];
        keys.revocations()[7] = monday.number();
        let key = keys.key(tuesday, DRAFT);

        assert!(keys.revoke(&store, tuesday, monday.date).is_err() && keys.accepts(&key, tuesday, 1));
        assert!(keys.revoke(&store, tuesday, tuesday.date).is_ok() && !keys.accepts(&key, tuesday, 1));
        assert_eq!(*keys.revocations(), [tuesday.number(); MOST_REVOCATIONS]);
        assert_eq!(store.counter(&revocation_counter(7)).unwrap(), tuesday.number());
    }
}
