//! A disk that fails at a chosen operation, and then forgets some or all of what was not synced.

use std::sync::Mutex;

use redb::{BackendError, StorageBackend};

use super::*;

#[derive(Clone, Debug, Default)]
pub struct ForgetfulDisk(Arc<Mutex<Platter>>);

#[derive(Clone, Debug, Default)]
struct Platter {
    visible: Vec<u8>,
    /// Writes since the last sync: the offset, and the bytes that were there before.
    unsynced: Vec<(usize, Vec<u8>)>,
    synced_length: usize,
    operations_until_failure: Option<u32>,
}

impl ForgetfulDisk {
    pub fn formatted() -> Self {
        let disk = Self::default();
        format(disk.clone()).unwrap();
        disk
    }

    fn fail_after(&self, operations: Option<u32>) {
        self.0.lock().unwrap().operations_until_failure = operations;
    }

    /// The disk as the next boot finds it. `survives` says which unsynced writes got there all the same.
    fn after_power_loss(&self, survives: impl Fn(usize) -> bool) -> Self {
        let platter = self.0.lock().unwrap();
        let mut visible = platter.visible.clone();
        for (_, (offset, before)) in platter.unsynced.iter().enumerate().rev().filter(|(index, _)| !survives(*index)) {
            visible.resize(visible.len().max(offset + before.len()), 0);
            visible[*offset..][..before.len()].copy_from_slice(before);
        }
        if !survives(usize::MAX) {
            visible.resize(platter.synced_length, 0);
        }
        Self(Arc::new(Mutex::new(Platter { synced_length: visible.len(), visible, ..Platter::default() })))
    }

    fn operate(&self, operation: impl FnOnce(&mut Platter)) -> std::result::Result<(), BackendError> {
        let mut platter = self.0.lock().unwrap();
        match &mut platter.operations_until_failure {
            Some(0) => return Err(io::Error::from(io::ErrorKind::StorageFull).into()),
            Some(left) => *left -= 1,
            None => {}
        }
        operation(&mut platter);
        Ok(())
    }
}

impl StorageBackend for ForgetfulDisk {
    fn len(&self) -> std::result::Result<u64, BackendError> {
        Ok(self.0.lock().unwrap().visible.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> std::result::Result<(), BackendError> {
        out.copy_from_slice(&self.0.lock().unwrap().visible[offset as usize..][..out.len()]);
        Ok(())
    }

    fn set_len(&self, length: u64) -> std::result::Result<(), BackendError> {
        self.operate(|platter| {
            let cut_off = platter.visible.get(length as usize..).unwrap_or_default().to_vec();
            platter.unsynced.push((length as usize, cut_off));
            platter.visible.resize(length as usize, 0);
        })
    }

    fn sync_data(&self) -> std::result::Result<(), BackendError> {
        self.operate(|platter| {
            platter.unsynced.clear();
            platter.synced_length = platter.visible.len();
        })
    }

    fn write(&self, offset: u64, data: &[u8]) -> std::result::Result<(), BackendError> {
        self.operate(|platter| {
            let target = &mut platter.visible[offset as usize..][..data.len()];
            platter.unsynced.push((offset as usize, target.to_vec()));
            target.copy_from_slice(data);
        })
    }
}

impl Medium for ForgetfulDisk {
    fn disk(&self) -> Result<Arc<dyn StorageBackend>> {
        Ok(Arc::new(self.clone()))
    }
}

const STEPS: u64 = 6;

/// Opens the store and commits steps until the disk fails. Says how many were acknowledged.
fn run_until_failure(disk: &ForgetfulDisk, operations: u32) -> (Store, u64) {
    disk.fail_after(Some(operations));
    let store = Store::on(Box::new(disk.clone())).unwrap();
    let mut journal = Journal::new(store.clone());
    let is_open = store.allow_writes().is_ok();
    let acknowledged = (1..=STEPS).take_while(|&number| is_open && journal.commit(step(number, 4), KEEP_ALL).is_ok());
    let count = acknowledged.count() as u64;
    (store, count)
}

#[test]
fn power_loss_at_each_write_keeps_every_acknowledged_commit() {
    for operations in 0.. {
        let disk = ForgetfulDisk::formatted();
        let (_store, acknowledged) = run_until_failure(&disk, operations);
        let survivals: [fn(usize) -> bool; 4] = [|_| false, |_| true, |index| index % 2 == 0, |index| index % 3 != 1];
        for survives in survivals {
            let rebooted = Store::on(Box::new(disk.after_power_loss(survives))).unwrap();
            let found = whole_steps(&rebooted);
            assert!(found == acknowledged || found == acknowledged + 1, "{operations}: {acknowledged}, {found}");
        }
        if acknowledged == STEPS {
            assert!(operations > 40, "each commit takes several writes");
            break;
        }
    }
}

/// `REPLAN_FAULTS=10000` makes more.
#[test]
fn one_fault_after_another_loses_and_repeats_nothing() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut disk, mut stored, mut acknowledged) = (ForgetfulDisk::formatted(), 0, 0);
    for fault in 0..std::env::var("REPLAN_FAULTS").map_or(100, |count| count.parse().unwrap()) {
        if stored > 40 {
            (disk, stored, acknowledged) = (ForgetfulDisk::formatted(), 0, 0);
        }
        // The first operations are those of the recovery from the fault before.
        disk.fail_after(Some(rng.u32(..80)));
        let store = Store::on(Box::new(disk.clone())).unwrap();
        let (mut journal, is_open) = (Journal::new(store.clone()), store.allow_writes().is_ok());
        let commits = (stored + 1..).take_while(|&number| is_open && journal.commit(step(number, 4), KEEP_ALL).is_ok());
        // A commit that a kill left unsynced is vouched for only once the store has taken writes again.
        acknowledged = if is_open { stored + commits.count() as u64 } else { acknowledged };
        let luck = rng.u64(..);
        disk = match rng.u8(..3) {
            // A kill leaves what is unsynced in the system's cache, where the next power cut may find it.
            0 => ForgetfulDisk(Arc::new(Mutex::new(disk.0.lock().unwrap().clone()))),
            1 => disk.after_power_loss(|index| luck >> (index % 64) & 1 == 1),
            // A full disk, on which the store is closed in good order.
            _ => disk.clone(),
        };
        drop((journal, store));
        stored = whole_steps(&Store::on(Box::new(disk.clone())).unwrap());
        assert!(stored == acknowledged || stored == acknowledged + 1, "{fault}: {acknowledged}, {stored}");
    }
}

#[test]
fn a_disk_that_fills_at_each_write_stays_readable_and_recovers() {
    for operations in 0.. {
        let disk = ForgetfulDisk::formatted();
        let (store, acknowledged) = run_until_failure(&disk, operations);
        if acknowledged == STEPS {
            break;
        }
        store.reopen().unwrap();
        assert!(store.allow_writes().is_err());
        assert!(whole_steps(&store) >= acknowledged);

        disk.fail_after(None);
        store.reopen().unwrap();
        store.allow_writes().unwrap();
        let next = whole_steps(&store) + 1;
        Journal::new(store.clone()).commit(step(next, 4), KEEP_ALL).unwrap();
        assert_eq!(whole_steps(&Store::on(Box::new(disk.after_power_loss(|_| false))).unwrap()), next);
    }
}
