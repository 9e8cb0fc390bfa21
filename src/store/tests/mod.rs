mod damage;
mod history;
mod power_loss;

use super::*;

const KEEP_ALL: Retention = Retention { archived_days: u32::MAX, versions: u32::MAX };

/// Bytes that depend on the seed alone and do not repeat.
fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof().fill(&mut bytes);
    bytes
}

/// Each version differs from the others in one stretch, of a length and at a place of its own.
fn plan_bytes(version: u64) -> Vec<u8> {
    let mut bytes = noise(0, 20_000);
    let at = version as usize * 977 % 19_000;
    bytes.splice(at..at + 100, noise(version, version as usize % 300));
    bytes
}

/// Event `number` with plan version `number`; a day has `day_length` of each.
fn step(number: u64, day_length: u64) -> Commit {
    let day = (number - 1) / day_length * day_length + 1;
    let starts_day = (number == day).then(|| (0, String::new()));
    let event = NewEvent { number, identity: number.into(), is_booked: false, starts_day, entry: noise(number, 80) };
    let chunks = plan_bytes(number).chunks(3_000).map(|chunk| chunk.to_vec().into()).collect();
    let plan = NewPlan { version: number, day, chunks, changes: number.to_string() };
    Commit { events: vec![event], plan: Some(plan), progress: Progress::default(), ..Commit::default() }
}

fn writable(path: &Path) -> Store {
    let store = Store::open(path).unwrap();
    store.allow_writes().unwrap();
    store
}

/// Asserts that the store holds whole steps from the first on, and says how many.
fn whole_steps(store: &Store) -> u64 {
    let last = store.last_event().unwrap();
    let mut entries = Vec::new();
    let collect = |number, entry: &[u8]| {
        entries.push((number, entry.to_vec()));
        Ok(())
    };
    store.each_event(0..=u64::MAX, collect).unwrap();
    assert_eq!(entries, (1..=last).map(|number| (number, noise(number, 80))).collect::<Vec<_>>());
    assert_eq!(store.versions().unwrap(), (last > 0).then_some(1..=last));
    for number in 1..=last {
        assert_eq!(store.event_with(number.into()).unwrap(), Some(number));
        assert!(store.plan(number).unwrap().unwrap() == plan_bytes(number), "version {number}");
    }
    assert_eq!(store.event_with((last + 1).into()).unwrap(), None);
    last
}
