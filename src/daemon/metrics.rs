//! What the daemon counts since its start, and Prometheus's text form of it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::{Published, Snapshot};

const BUCKETS_S: [f64; 12] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];

#[derive(Default)]
pub struct Metrics {
    pub(super) events_applied: Counter,
    pub(super) events_duplicate: Counter,
    pub(super) events_rejected: Counter,
    pub(super) files_done: Counter,
    pub(super) files_rejected: Counter,
    pub(super) plans_withheld: Counter,
    pub(super) store_failures: Counter,
    pub(super) webhook_delivered: Counter,
    pub(super) webhook_failed: Counter,
    pub(super) webhook_backlog: Counter,
    pub(super) event_to_plan: Histogram,
    pub(super) repair: Histogram,
    pub(super) commit: Histogram,
}

#[derive(Default)]
pub(super) struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }

    pub fn set(&self, value: u64) {
        self.0.store(value, Ordering::Relaxed);
    }

    fn value(&self) -> f64 {
        self.0.load(Ordering::Relaxed) as f64
    }
}

#[derive(Default)]
pub(super) struct Histogram {
    /// By the first of [`BUCKETS_S`] that a time does not exceed, then those beyond all.
    counts: [Counter; BUCKETS_S.len() + 1],
    sum_us: Counter,
}

impl Histogram {
    pub fn observe(&self, time: Duration) {
        self.counts[BUCKETS_S.partition_point(|&bound| bound < time.as_secs_f64())].add(1);
        self.sum_us.add(time.as_micros() as u64);
    }

    fn samples(&self) -> Vec<(String, f64)> {
        let bounds = BUCKETS_S.iter().map(f64::to_string).chain(["+Inf".to_owned()]);
        let (mut samples, mut count) = (Vec::new(), 0.0);
        for (bound, within) in bounds.zip(&self.counts) {
            count += within.value();
            samples.push((format!("_bucket{{le=\"{bound}\"}}"), count));
        }
        samples.extend([("_sum".to_owned(), self.sum_us.value() / 1e6), ("_count".to_owned(), count)]);
        samples
    }
}

impl Metrics {
    pub fn text(&self, snapshot: &Snapshot, store_bytes: u64) -> String {
        let mut text = String::new();
        let mut family = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
            text += &format!("# HELP replan_{name} {help}\n# TYPE replan_{name} {kind}\n");
            text.extend(samples.iter().map(|(suffix, value)| format!("replan_{name}{suffix} {value}\n")));
        };
        let one = |value: f64| vec![(String::new(), value)];
        let by_status = |counters: &[(&str, &Counter)]| {
            counters.iter().map(|(status, counter)| (format!("{{status=\"{status}\"}}"), counter.value())).collect()
        };

        let events = [
            ("applied", &self.events_applied),
            ("duplicate", &self.events_duplicate),
            ("rejected", &self.events_rejected),
        ];
        family("events_total", "counter", "Events received.", by_status(&events));
        let files = [("done", &self.files_done), ("rejected", &self.files_rejected)];
        family("files_total", "counter", "Files taken from the inbox.", by_status(&files));
        let posts = [("delivered", &self.webhook_delivered), ("failed", &self.webhook_failed)];
        family("webhook_posts_total", "counter", "Posts to the webhook.", by_status(&posts));
        family(
            "plans_withheld_total",
            "counter",
            "Repairs and searches that failed.",
            one(self.plans_withheld.value()),
        );
        family(
            "store_failures_total",
            "counter",
            "Failed attempts to write the store.",
            one(self.store_failures.value()),
        );
        family(
            "event_to_plan_seconds",
            "histogram",
            "From taking up a batch to its plan.",
            self.event_to_plan.samples(),
        );
        family("repair_seconds", "histogram", "One repair, with its check.", self.repair.samples());
        family("commit_seconds", "histogram", "One commit to the store.", self.commit.samples());

        let published = snapshot.published.as_deref();
        let gauges = [
            ("problems", "Entries under problems in the status.", snapshot.problems.len() as f64),
            ("solving", "1 while a search runs.", snapshot.is_solving.into()),
            ("last_event", "The number of the last event on disk.", snapshot.day.last_event as f64),
            ("planned_event", "The last event that the plan takes into account.", snapshot.planned_event() as f64),
            ("plan_version", "The version of the plan.", snapshot.plan_version() as f64),
            ("plan_cost", "The total cost of the plan.", published.map_or(0.0, Published::cost)),
            ("vehicles", "Vehicles of the day.", snapshot.day.vehicles.len() as f64),
            ("shipments", "Shipments of the day.", snapshot.day.order_count() as f64),
            (
                "late",
                "Entries under late in the plan.",
                published.map_or(0, |published| published.plan.late().count()) as f64,
            ),
            ("unplanned", "Shipments without a place.", published.map_or(0, Published::unplanned_count) as f64),
            ("inbox_files", "Files waiting in the inbox.", snapshot.inbox_files as f64),
            ("webhook_backlog", "Versions that the webhook has yet to take.", self.webhook_backlog.value()),
            ("store_bytes", "The size of the store's file.", store_bytes as f64),
        ];
        gauges.into_iter().for_each(|(name, help, value)| family(name, "gauge", help, one(value)));
        text
    }
}
