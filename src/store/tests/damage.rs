//! Stores that must be refused, and records that must not panic.

use std::fs;
use std::path::PathBuf;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::record::{EventRecord, PlanRecord};
use super::*;

fn store_of_five_steps() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store");
    let mut journal = Journal::new(writable(&path));
    (1..=5).for_each(|number| journal.commit(step(number, 3), KEEP_ALL).unwrap());
    (folder, path)
}

#[test]
fn damage_is_reported_and_the_file_is_left_alone() {
    let (_folder, path) = store_of_five_steps();
    let sound = fs::read(&path).unwrap();
    let mut flipped = sound.clone();
    let entry = noise(2, 80);
    for at in (0..sound.len()).filter(|&at| sound[at..].starts_with(&entry)) {
        flipped[at] ^= 1;
    }
    let headless = [&[0; 4096], &sound[4096..]].concat();
    for damaged in [flipped, headless, sound[..8192].to_vec(), sound[..100].to_vec(), noise(1, 50_000), Vec::new()] {
        fs::write(&path, &damaged).unwrap();
        let error = Store::open(&path).err();
        assert!(matches!(error, Some(Error::Damaged(_))), "{} bytes: {error:?}", damaged.len());
        assert!(fs::read(&path).unwrap() == damaged);
    }
}

#[test]
fn a_large_store_is_read_at_once_and_its_damage_is_found_before_any_write() {
    let (_folder, path) = store_of_five_steps();
    let (mut commit, row) = (step(6, 3), noise(9, 80));
    commit.book.extend((0..300).map(|key| (key.to_string(), Some([row.clone(), vec![0; 60_000]].concat()))));
    Journal::new(writable(&path)).commit(commit, KEEP_ALL).unwrap();
    let mut damaged = fs::read(&path).unwrap();
    let at = damaged.windows(row.len()).position(|bytes| bytes == row).unwrap();
    damaged[at] ^= 1;
    fs::write(&path, &damaged).unwrap();
    let store = Store::open(&path).unwrap();
    assert_eq!((store.is_verified(), store.last_event().unwrap()), (false, 6));
    assert!(matches!(store.allow_writes(), Err(Error::Damaged(_))));
    drop(store);
    assert!(fs::read(&path).unwrap() == damaged);
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let (_folder, path) = store_of_five_steps();
    let raise = |to: &mut WriteTransaction| Ok(to.open_table(tables::COUNTERS)?.insert(tables::FORMAT, 4).map(drop)?);
    writable(&path).write(raise).unwrap();
    let before = fs::read(&path).unwrap();
    let message = Store::open(&path).err().unwrap().to_string();
    assert_eq!(message, "the store has format 4, and this release reads formats up to 3; upgrade replan");
    assert!(fs::read(&path).unwrap() == before);
}

#[test]
fn the_lock_holds_across_reopening() {
    let (_folder, path) = store_of_five_steps();
    let store = writable(&path);
    store.reopen().unwrap();
    assert!(matches!(Store::open(&path), Err(Error::InUse)));
    drop(store);
    assert_eq!(whole_steps(&Store::open(&path).unwrap()), 5);
}

#[test]
fn a_deleted_store_acknowledges_nothing_and_can_still_be_read() {
    let (_folder, path) = store_of_five_steps();
    let store = writable(&path);
    fs::remove_file(&path).unwrap();
    let error = Journal::new(store.clone()).commit(step(6, 3), KEEP_ALL).unwrap_err();
    assert_eq!(error.to_string(), "the store cannot be used: its file was deleted");
    store.reopen().unwrap();
    assert!(store.allow_writes().is_err());
    assert!(whole_steps(&store) >= 5);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_mangled_record_is_refused_or_stays_within_its_bytes(
        edits in prop::collection::vec((0..140_usize, any::<u8>()), 1..5),
        cut in 0..3_usize,
    ) {
        let (base, plan) = (plan_bytes(1), plan_bytes(2));
        let mut bytes = record::encode(&PlanRecord { pieces: delta::difference(&plan, &base) });
        let length = bytes.len();
        edits.into_iter().for_each(|(at, byte)| bytes[at % length] = byte);
        bytes.truncate(length - cut);
        if let Ok(event) = record::decode::<EventRecord>(&bytes) {
            prop_assert!(event.entry.len() < bytes.len());
        }
        if let Ok(PlanRecord { pieces }) = record::decode(&bytes) {
            let size = delta::assemble(&base, &pieces).map_or(0, |bytes| bytes.len());
            prop_assert!(size <= bytes.len() + pieces.len() * base.len());
        }
    }

    #[test]
    fn any_bytes_are_rebuilt_from_any_base(
        base in prop::collection::vec(0..4_u8, 0..3000),
        inserted in prop::collection::vec(any::<u8>(), 0..300),
        cut in (0..3000_usize, 0..3000_usize),
    ) {
        let bytes = [&base[..cut.0.min(base.len())], &inserted, &base[cut.1.min(base.len())..]].concat();
        prop_assert_eq!(delta::assemble(&base, &delta::difference(&bytes, &base)).unwrap(), bytes);
    }
}
