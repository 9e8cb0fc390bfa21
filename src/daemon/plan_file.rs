//! The current plan as a file. A thread of its own writes it, so a slow folder holds up no event.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use super::{Published, Snapshot};

const RETRY: Duration = Duration::from_secs(2);

pub struct PlanFile {
    shared: Arc<(Mutex<Desk>, Condvar)>,
    /// The path and version last handed over.
    ordered: Option<(PathBuf, u64)>,
}

#[derive(Default)]
struct Desk {
    /// Only the newest plan waits here.
    next: Option<(PathBuf, Arc<Published>)>,
    problem: Option<String>,
}

impl PlanFile {
    /// `wake` is called when [`Self::problem`] changes.
    pub fn start(wake: impl Fn() + Send + 'static) -> Self {
        let shared = Arc::new((Mutex::default(), Condvar::new()));
        let own = Arc::clone(&shared);
        let work = move || {
            loop {
                let next = own
                    .1
                    .wait_while(lock(&own.0), |desk| desk.next.is_none())
                    .ok()
                    .and_then(|mut desk| desk.next.take());
                let Some((path, published)) = next else { return };
                let problem = replace(&path, &published.json()).err();
                let problem = problem.map(|error| format!("cannot write the plan to {}: {error}", path.display()));
                if std::mem::replace(&mut lock(&own.0).problem, problem.clone()) != problem {
                    problem.iter().for_each(|problem| tracing::error!("{problem}"));
                    wake();
                }
                if problem.is_some() {
                    lock(&own.0).next.get_or_insert((path, published));
                    thread::sleep(RETRY);
                }
            }
        };
        thread::Builder::new().name("plan-file".to_owned()).spawn(work).expect("a thread can be started");
        Self { shared, ordered: None }
    }

    pub fn follow(&mut self, snapshot: &Snapshot) {
        let next = snapshot.setup.config.plan_file.clone().zip(snapshot.published.clone());
        let ordered = next.as_ref().map(|(path, published)| (path.clone(), published.plan.version));
        if ordered != self.ordered {
            self.ordered = ordered;
            lock(&self.shared.0).next = next;
            self.shared.1.notify_one();
        }
    }

    pub fn problem(&self) -> Option<String> {
        self.ordered.as_ref().and_then(|_| lock(&self.shared.0).problem.clone())
    }
}

fn lock(desk: &Mutex<Desk>) -> MutexGuard<'_, Desk> {
    desk.lock().expect("nothing panics with the lock held")
}

/// A reader sees the old plan or the new one, also after a power cut.
fn replace(path: &Path, json: &[u8]) -> io::Result<()> {
    let draft = path.with_file_name(format!(".{}.tmp", path.file_name().unwrap_or_default().display()));
    // Made anew each time, so that a link left under its name is never followed.
    let _ = fs::remove_file(&draft);
    let mut file = File::create_new(&draft)?;
    file.write_all(json)?;
    file.sync_data()?;
    fs::rename(draft, path)
}
