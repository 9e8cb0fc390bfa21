//! What the daemon counts since its start, and Prometheus's text form of it.

use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Metric, Registry};

use super::{Published, Snapshot};

const PREFIX: &str = "replan";
const BUCKETS_S: [f64; 12] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];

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
    pub(super) webhook_backlog: Gauge,
    pub(super) event_to_plan_s: Histogram,
    pub(super) repair_s: Histogram,
    pub(super) commit_s: Histogram,
    registry: Registry,
}

impl Default for Metrics {
    /// The registry adds `_total` to the name of a counter, and a full stop to each help text.
    fn default() -> Self {
        let mut registry = Registry::with_prefix(PREFIX);
        let [events_applied, events_duplicate, events_rejected] =
            by_status(&mut registry, "events", "Events received", ["applied", "duplicate", "rejected"]);
        let [files_done, files_rejected] =
            by_status(&mut registry, "files", "Files taken from the inbox", ["done", "rejected"]);
        let [webhook_delivered, webhook_failed] =
            by_status(&mut registry, "webhook_posts", "Posts to the webhook", ["delivered", "failed"]);
        let times = || Histogram::new(BUCKETS_S);
        Self {
            events_applied,
            events_duplicate,
            events_rejected,
            files_done,
            files_rejected,
            webhook_delivered,
            webhook_failed,
            plans_withheld: add(
                &mut registry,
                "plans_withheld",
                "Repairs and searches that failed",
                Counter::default(),
            ),
            store_failures: add(
                &mut registry,
                "store_failures",
                "Failed attempts to write the store",
                Counter::default(),
            ),
            webhook_backlog: add(
                &mut registry,
                "webhook_backlog",
                "Versions that the webhook has yet to take",
                Gauge::default(),
            ),
            event_to_plan_s: add(&mut registry, "event_to_plan_seconds", "From taking up a batch to its plan", times()),
            repair_s: add(&mut registry, "repair_seconds", "One repair, with its check", times()),
            commit_s: add(&mut registry, "commit_seconds", "One commit to the store", times()),
            registry,
        }
    }
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

fn by_status<const N: usize>(
    registry: &mut Registry,
    name: &str,
    help: &str,
    statuses: [&'static str; N],
) -> [Counter; N] {
    let family = add(registry, name, help, Family::<[(&str, &str); 1], Counter>::default());
    statuses.map(|status| family.get_or_create_owned(&[("status", status)]))
}

impl Metrics {
    pub fn text(&self, snapshot: &Snapshot, store_bytes: u64) -> String {
        let (published, mut present) = (snapshot.published.as_deref(), Registry::with_prefix(PREFIX));
        let late = published.map_or(0, |published| published.plan.late().count());
        let gauges = [
            ("problems", "Entries under problems in the status", snapshot.problems.len() as u64),
            ("solving", "1 while a search runs", snapshot.is_solving.into()),
            ("last_event", "The number of the last event on disk", snapshot.day.last_event),
            ("planned_event", "The last event that the plan takes into account", snapshot.planned_event()),
            ("plan_version", "The version of the plan", snapshot.plan_version()),
            ("vehicles", "Vehicles of the day", snapshot.day.vehicles.len() as u64),
            ("shipments", "Shipments of the day", snapshot.day.order_count() as u64),
            ("late", "Entries under late in the plan", late as u64),
            ("unplanned", "Shipments without a place", published.map_or(0, Published::unplanned_count) as u64),
            ("inbox_files", "Files waiting in the inbox", snapshot.inbox_files as u64),
            ("store_bytes", "The size of the store's file", store_bytes),
        ];
        gauges.into_iter().for_each(|(name, help, value)| present.register(name, help, ConstGauge::new(value)));
        let cost = published.map_or(0.0, Published::cost);
        present.register("plan_cost", "The total cost of the plan", ConstGauge::new(cost));

        let mut text = String::new();
        for registry in [&self.registry, &present] {
            prometheus_text::encode(&mut text, registry).expect("a string takes any text");
        }
        // The library writes a whole bound as `1.0`. To Prometheus 2 that would be another series than `le="1"`.
        text.replace(".0\"}", "\"}")
    }
}
