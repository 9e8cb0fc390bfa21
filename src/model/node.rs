//! A place and time at which a route may stop.

use super::{Clock, HOUR_S, JobId, NodeId, span_s};
use crate::api::pb;
use crate::travel::{Place, Position, Travel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Start,
    Pickup,
    Delivery,
    End,
}

/// When something may start, and what it costs to start before `early_s` or after `late_s`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Window {
    pub open_s: i32,
    pub close_s: i32,
    pub early_s: i32,
    pub late_s: i32,
    pub early_per_s: f64,
    pub late_per_s: f64,
}

impl Window {
    pub fn hard(open_s: i32, close_s: i32) -> Self {
        Self { open_s, close_s, early_s: open_s, late_s: close_s, early_per_s: 0.0, late_per_s: 0.0 }
    }

    fn new(window: &pb::TimeWindow, clock: Clock) -> Self {
        let open_s = clock.read(window.start_time).unwrap_or(0).max(0);
        let close_s = clock.read(window.end_time).unwrap_or(clock.horizon_s).min(clock.horizon_s);
        let soft = |time, per_hour: f64, otherwise_s| match clock.read(time) {
            Some(time_s) if per_hour > 0.0 => (time_s, per_hour / HOUR_S),
            _ => (otherwise_s, 0.0),
        };
        let (early_s, early_per_s) =
            soft(window.soft_start_time, window.cost_per_hour_before_soft_start_time(), open_s);
        let (late_s, late_per_s) = soft(window.soft_end_time, window.cost_per_hour_after_soft_end_time(), close_s);
        Self { open_s, close_s, early_s, late_s, early_per_s, late_per_s }
    }

    #[inline]
    pub fn is_soft(&self) -> bool {
        self.early_per_s > 0.0 || self.late_per_s > 0.0
    }

    #[inline]
    pub fn contains(&self, time_s: i32) -> bool {
        self.open_s <= time_s && time_s <= self.close_s
    }

    #[inline]
    pub fn early_cost(&self, time_s: i32) -> f64 {
        f64::from((self.early_s - time_s).max(0)) * self.early_per_s
    }

    #[inline]
    pub fn late_cost(&self, time_s: i32) -> f64 {
        f64::from((time_s - self.late_s).max(0)) * self.late_per_s
    }

    #[inline]
    pub fn cost(&self, time_s: i32) -> f64 {
        self.early_cost(time_s) + self.late_cost(time_s)
    }

    #[inline]
    pub fn narrow(&mut self, open_s: i32, close_s: i32) {
        self.open_s = self.open_s.max(open_s);
        self.close_s = self.close_s.min(close_s);
    }
}

#[derive(Clone, Debug)]
pub struct Node<'a> {
    /// Meaningless for a start or an end.
    pub job: JobId,
    pub kind: NodeKind,
    /// Its shipment has both a pickup and a delivery.
    pub paired: bool,
    /// Where it is left from and arrived at, in the travel tables.
    pub row: u32,
    pub column: u32,
    pub service_s: i32,
    /// Its only window, or the unpriced hull of several. It closes before it opens if no time is possible.
    pub window: Window,
    /// In order; empty unless there are several.
    pub windows: Vec<Window>,
    pub cost: f64,
    /// Its shipment's visit is this far into the injected route, counting from 1; 0 if it is not injected.
    pub order: u32,
    /// Its start in the injected plan, where moving that has a price.
    pub eta_s: Option<i32>,
    pub tags: &'a [String],
    pub visit_types: &'a [String],
}

impl Node<'_> {
    #[inline]
    pub fn all_windows(&self) -> &[Window] {
        if self.windows.is_empty() { std::slice::from_ref(&self.window) } else { &self.windows }
    }

    /// The first window that has not closed by `time_s`, else the last.
    #[inline]
    pub fn window_at(&self, time_s: i32) -> &Window {
        match self.windows.last() {
            None => &self.window,
            Some(last) => self.windows.iter().find(|window| time_s <= window.close_s).unwrap_or(last),
        }
    }

    /// The first time from `time_s` on that is not before or between its windows.
    #[inline]
    pub fn earliest_from(&self, time_s: i32) -> i32 {
        time_s.max(self.window_at(time_s).open_s)
    }

    /// The last time up to `time_s` that is not after or between its windows.
    #[inline]
    pub fn latest_until(&self, time_s: i32) -> i32 {
        let window = self.windows.iter().rfind(|window| window.open_s <= time_s).unwrap_or(&self.window);
        time_s.min(window.close_s)
    }

    pub fn narrow(&mut self, open_s: i32, close_s: i32) {
        self.window.narrow(open_s, close_s);
        if !self.windows.is_empty() {
            let mut windows = std::mem::take(&mut self.windows);
            windows.iter_mut().for_each(|window| window.narrow(open_s, close_s));
            self.set_windows(windows);
        }
    }

    /// It happened at `time_s`, whatever its windows say. Inside one, that window's prices still apply.
    pub(super) fn record(&mut self, time_s: i32) {
        self.narrow(time_s, time_s);
        if !self.window.contains(time_s) {
            self.window = Window::hard(time_s, time_s);
        }
    }

    /// Moves the end of its last window.
    pub fn extend(&mut self, by_s: i32) {
        self.window.close_s += by_s;
        self.windows.last_mut().into_iter().for_each(|last| last.close_s += by_s);
    }

    /// Puts a price on each second of the last `extension_s` in which it may start.
    pub fn price_extension(&mut self, extension_s: i32, late_per_s: f64) {
        let mut windows = if self.windows.is_empty() { vec![self.window] } else { std::mem::take(&mut self.windows) };
        let Some(last) = windows.pop() else { return };
        let late_s = last.close_s - extension_s;
        if last.late_per_s > 0.0 {
            // A window has one soft end, so the extension becomes a window of its own.
            windows.push(Window { close_s: late_s, ..last });
            windows.push(Window { late_s, late_per_s, ..Window::hard(last.open_s.max(late_s + 1), last.close_s) });
        } else {
            windows.push(Window { late_s, late_per_s, ..last });
        }
        self.set_windows(windows);
    }

    pub(super) fn set_windows(&mut self, mut windows: Vec<Window>) {
        let last = windows[windows.len() - 1];
        windows.retain(|window| window.open_s <= window.close_s);
        (self.window, self.windows) = match windows[..] {
            [] => (last, Vec::new()),
            [only] => (only, Vec::new()),
            [first, .., last] => (Window::hard(first.open_s, last.close_s), windows),
        };
    }
}

/// Numbers the nodes and finds their places in the travel tables.
pub(super) struct NodeBuilder<'a> {
    pub clock: Clock,
    pub travel: &'a Travel,
    nodes: Vec<Node<'a>>,
    positions: Vec<Position>,
}

impl<'a> NodeBuilder<'a> {
    pub fn new(clock: Clock, travel: &'a Travel, source: &pb::ShipmentModel) -> Self {
        let likely = source.shipments.len() * 5 / 4 + 2 * source.vehicles.len();
        Self { clock, travel, nodes: Vec::with_capacity(likely), positions: Vec::new() }
    }

    pub fn finish(self) -> (Vec<Node<'a>>, Vec<Position>) {
        (self.nodes, self.positions)
    }

    pub fn next_id(&self) -> u32 {
        self.nodes.len() as u32
    }

    pub fn visit(&mut self, job: JobId, kind: NodeKind, paired: bool, visit: &'a pb::shipment::VisitRequest) {
        let node = self.node(kind, Place::arrival(visit), Place::departure(visit), &visit.time_windows);
        let service_s = span_s(visit.duration);
        self.nodes.push(Node { job, paired, service_s, cost: visit.cost, visit_types: &visit.visit_types, ..node });
    }

    pub fn terminal(&mut self, kind: NodeKind, place: Place<'a>, windows: &[pb::TimeWindow]) -> NodeId {
        let node = self.node(kind, place, place, windows);
        self.nodes.push(node);
        NodeId(self.next_id() - 1)
    }

    fn node(&mut self, kind: NodeKind, arrival: Place<'a>, departure: Place, windows: &[pb::TimeWindow]) -> Node<'a> {
        let (row, column) = match self.travel {
            Travel::Matrices(matrices) => (matrices.row(departure), matrices.column(arrival)),
            Travel::Roads(roads) => (roads.index(departure), roads.index(arrival)),
            Travel::Straight(_) => {
                let column = self.positions.len() as u32;
                self.positions.push(Position::of(arrival.point));
                if departure.point != arrival.point {
                    self.positions.push(Position::of(departure.point));
                }
                (self.positions.len() as u32 - 1, column)
            }
        };
        let mut node = Node {
            job: JobId::default(),
            kind,
            paired: false,
            row,
            column,
            service_s: 0,
            window: Window::hard(0, self.clock.horizon_s),
            windows: Vec::new(),
            cost: 0.0,
            order: 0,
            eta_s: None,
            tags: arrival.tags,
            visit_types: &[],
        };
        match windows {
            [] => {}
            [only] => node.window = Window::new(only, self.clock),
            several => node.set_windows(several.iter().map(|window| Window::new(window, self.clock)).collect()),
        }
        node
    }
}
