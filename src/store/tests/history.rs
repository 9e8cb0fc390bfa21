//! Versions, expiry and backups.

use std::collections::BTreeMap;
use std::fs::File;

use super::power_loss::ForgetfulDisk;
use super::*;

fn in_memory() -> Store {
    let store = Store::on(Box::new(ForgetfulDisk::formatted())).unwrap();
    store.allow_writes().unwrap();
    store
}

fn first_events(store: &Store) -> Vec<u64> {
    store.days().unwrap().iter().map(|day| day.first_event).collect()
}

#[test]
fn every_version_reads_back_across_whole_plans_and_days() {
    let store = in_memory();
    let mut journal = Journal::new(store.clone());
    (1..=200).for_each(|number| journal.commit(step(number, 150), KEEP_ALL).unwrap());
    assert_eq!(whole_steps(&store), 200);
    assert_eq!(first_events(&store), [1, 151]);
    assert_eq!(store.plan(201).unwrap(), None);
    assert_eq!(store.changes(198, 300, 100).unwrap(), [(199, "199".to_owned()), (200, "200".to_owned())]);
    assert_eq!(
        [(0, 5, 100), (0, 200, 2)].map(|(since, last, bytes)| store.changes(since, last, bytes).unwrap().len()),
        [5, 3]
    );
}

#[test]
fn changes_take_little_room_whether_or_not_they_move_the_rest() {
    let base = plan_bytes(1);
    let mut renumbered = plan_bytes(9);
    renumbered.iter_mut().step_by(100).for_each(|byte| *byte ^= 1);
    for (bytes, most_bytes) in [(plan_bytes(9), 200), (renumbered, 1200)] {
        let pieces = delta::difference(&bytes, &base);
        assert!(record::encode(&pieces).len() <= most_bytes, "{}", record::encode(&pieces).len());
        assert!(delta::assemble(&base, &pieces).unwrap() == bytes);
    }
}

#[test]
fn a_long_entry_reads_back_and_expires_whole() {
    let store = in_memory();
    let mut journal = Journal::new(store.clone());
    for number in 1..=40 {
        let (mut commit, entry) = (step(number, 1), noise(number, 300_000));
        commit.events[0].entry.clone_from(&entry);
        journal.commit(commit, Retention { archived_days: 0, versions: 1 }).unwrap();
        let mut found = Vec::new();
        let collect = |_, entry: &[u8]| {
            found.push(entry.to_vec());
            Ok(())
        };
        store.each_event(1..=number, collect).unwrap();
        assert!(found == [entry]);
    }
    assert!(store.size_bytes() < 5 << 20, "{}", store.size_bytes());
}

#[test]
fn old_days_expire_with_their_identities_and_plans() {
    let store = in_memory();
    let mut journal = Journal::new(store.clone());
    let retention = Retention { archived_days: 1, versions: 1000 };
    (1..=35).for_each(|number| journal.commit(step(number, 10), retention).unwrap());
    assert_eq!(first_events(&store), [21, 31]);
    assert_eq!(store.versions().unwrap(), Some(21..=35));
    assert_eq!([20, 21].map(|identity| store.event_with(identity).unwrap()), [None, Some(21)]);
    assert!(store.plan(21).unwrap().unwrap() == plan_bytes(21));
}

#[test]
fn old_versions_expire_but_never_the_wanted_ones() {
    let store = in_memory();
    let mut journal = Journal::new(store.clone());
    for number in 1..=300 {
        journal.commit(step(number, 1000), Retention { archived_days: 0, versions: 20 }).unwrap();
        let oldest = *store.versions().unwrap().unwrap().start();
        assert!((20.min(number)..20 + 128).contains(&(number + 1 - oldest)), "{oldest}..={number}");
    }
    assert!(store.plan(281).unwrap().unwrap() == plan_bytes(281));
    assert_eq!(store.event_with(1).unwrap(), Some(1));
}

#[test]
fn undelivered_versions_and_their_days_are_held_up_to_a_bound() {
    let store = in_memory();
    let mut journal = Journal::new(store.clone());
    let mut kept_after = |numbers: std::ops::RangeInclusive<u64>, first_version| {
        journal.undelivered = Undelivered { first_version, most_versions: 30 };
        let retention = Retention { archived_days: 0, versions: 1 };
        numbers.for_each(|number| journal.commit(step(number, 10), retention).unwrap());
        assert_eq!(store.first_undelivered().unwrap(), first_version);
        (*store.versions().unwrap().unwrap().start(), first_events(&store))
    };
    assert_eq!(kept_after(1..=35, 15), (11, vec![11, 21, 31]));
    assert_eq!(kept_after(36..=55, 15), (21, vec![21, 31, 41, 51]));
    assert_eq!(kept_after(56..=56, 45), (41, vec![41, 51]));
    assert_eq!(kept_after(57..=57, 0), (51, vec![51]));
    for (first_version, saved) in [(99, 0), (100, 100)] {
        journal.undelivered.first_version = first_version;
        journal.save_deliveries().unwrap();
        assert_eq!(store.first_undelivered().unwrap(), saved);
    }
}

#[test]
fn a_day_without_a_plan_keeps_the_last_plan_and_its_day() {
    let store = in_memory();
    let mut journal = Journal::new(store.clone());
    let retention = Retention { archived_days: 0, versions: 1 };
    journal.commit(step(1, 1), retention).unwrap();
    journal.commit(Commit { plan: None, ..step(2, 1) }, retention).unwrap();
    assert_eq!((store.versions().unwrap(), first_events(&store)), (Some(1..=1), vec![1, 2]));
}

#[test]
fn a_backup_is_a_store_with_the_same_contents() {
    let folder = tempfile::tempdir().unwrap();
    let store = writable(&folder.path().join("store"));
    let mut journal = Journal::new(store.clone());
    (1..=5).for_each(|number| journal.commit(step(number, 3), KEEP_ALL).unwrap());
    store.back_up(File::create_new(folder.path().join("copy")).unwrap()).unwrap();
    journal.commit(step(6, 3), KEEP_ALL).unwrap();
    assert_eq!(whole_steps(&Store::open(&folder.path().join("copy")).unwrap()), 5);
}

#[test]
fn runs_of_new_changed_and_removed_rows_all_reach_the_book() {
    let (store, mut rng, mut expected) = (in_memory(), fastrand::Rng::with_seed(1), BTreeMap::new());
    let mut journal = Journal::new(store.clone());
    for count in [2000, 1, 300, 2000] {
        let row = |_| (format!("{:04}", rng.u32(..3000)), (rng.u8(..10) > 0).then(|| vec![rng.u8(..); 100]));
        let book = BTreeMap::from_iter((0..count).map(row));
        expected.extend(book.clone());
        journal.commit(Commit { book, ..Commit::default() }, KEEP_ALL).unwrap();
        expected.retain(|_, value| value.is_some());
        let found = store.book_rows("0", "9", usize::MAX, |key, value| (key.to_owned(), Some(value.to_vec())));
        assert_eq!(BTreeMap::from_iter(found.unwrap()), expected);
    }
}
