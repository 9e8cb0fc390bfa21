//! How an order becomes a shipment of the request.

use super::route::Sources;
use crate::day::loads::make_one_load;

use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{duration, seconds, unix_s};
use crate::api::{Shared, pb};
use crate::day::VisitKind::{self, Delivery, Pickup};
use crate::day::{Order, Report, Site, clear_ride_limits, windows};

/// Raising a penalty must not take it out of the range that a request may have.
const MOST_RAISED_PENALTY: f64 = 1e12;

/// How a shipment differs from its order.
#[derive(Default)]
pub struct Edits {
    /// In place of the order's own.
    pub label: Option<String>,
    /// It is served even if the order says `ignore`.
    pub is_heeded: bool,
    pub is_mandatory: bool,
    pub only_vehicle: Option<usize>,
    /// The visits' loads go to the shipment, so that a visit of the planner's own moves all of the goods.
    pub is_one_load: bool,
    pub has_no_ride_limits: bool,
    /// In place of the order's own pickups, unless there are none.
    pub helper_pickups: Vec<Site>,
    /// In place of its deliveries, likewise.
    pub helper_deliveries: Vec<Site>,
    /// By kind.
    pub visits: [Visits; 2],
    /// The open visit of this kind has failed, and is tried again from this time.
    pub retry: Option<(VisitKind, i64)>,
}

/// What becomes of an order's pickups, or of its deliveries.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Visits {
    /// One is still to be made.
    #[default]
    Open,
    /// One has been made, as the order's report with this index tells.
    Reported(usize),
    /// One has been made that nobody reported, or there never were any.
    Presumed,
    /// The goods leave the vehicle at a place that its history settles.
    Handover,
    Dropped,
}

impl Edits {
    /// Also says whether its open visits have a window left today.
    pub fn shipment_of(
        &self,
        Sources { day, settings, now_s, prices, learned, .. }: Sources,
        order: &Order,
    ) -> (Shared<pb::Shipment>, bool) {
        let horizon_s = day.opening.horizon_s;
        let mut shipment = pb::Shipment::clone(&order.shipment);
        self.label.iter().for_each(|label| shipment.label.clone_from(label));
        shipment.ignore &= !self.is_heeded;
        let penalty = shipment.penalty_cost.filter(|_| !self.is_mandatory);
        shipment.penalty_cost = penalty.map(|own| own.max((own * prices.penalty_multiple).min(MOST_RAISED_PENALTY)));
        self.only_vehicle.into_iter().for_each(|vehicle| shipment.allowed_vehicle_indices = vec![vehicle as i32]);
        let on_new_vehicle = order.cost_on_new_vehicle();
        for vehicle in (shipment.costs_per_vehicle.len()..day.vehicles.len()).filter(|_| on_new_vehicle > 0.0) {
            shipment.costs_per_vehicle_indices.push(vehicle as i32);
            shipment.costs_per_vehicle.push(on_new_vehicle);
        }
        if let Visits::Reported(report) = self.visits[Pickup as usize] {
            self.put_reported(&mut shipment, order, report, horizon_s);
        }
        if self.is_one_load {
            make_one_load(&mut shipment);
        }
        if self.is_one_load || self.has_no_ride_limits {
            clear_ride_limits(&mut shipment);
        }
        if !self.helper_pickups.is_empty() {
            let duration = match self.visits[Pickup as usize] {
                Visits::Open => None,
                Visits::Reported(report) => duration(length_s(&order.reports[report])),
                _ => duration(0),
            };
            shipment.pickups =
                self.helper_pickups.iter().map(|site| VisitRequest { duration, ..site.visit() }).collect();
        }
        match self.visits[Delivery as usize] {
            Visits::Open | Visits::Presumed => {}
            Visits::Reported(report) => self.put_reported(&mut shipment, order, report, horizon_s),
            Visits::Handover => shipment.deliveries = vec![VisitRequest::default()],
            Visits::Dropped => shipment.deliveries.clear(),
        }

        if !self.helper_deliveries.is_empty() {
            shipment.deliveries = self.helper_deliveries.iter().map(Site::visit).collect();
        }
        let is_own =
            [self.helper_pickups.is_empty(), self.helper_deliveries.is_empty() && self.visits[1] != Visits::Handover];
        for kind in [Pickup, Delivery].into_iter().filter(|&kind| is_own[kind as usize]) {
            for visit in kind.visits_mut(&mut shipment) {
                if day.has_stop_times(settings) {
                    day.tag_stop(visit, settings);
                }
                if let Some(lessons) = learned.service.filter(|_| self.visits[kind as usize] == Visits::Open) {
                    let length_s = lessons.service_s(day, visit, seconds(visit.duration));
                    visit.duration =
                        if length_s == seconds(visit.duration) { visit.duration } else { duration(length_s) };
                }
                if let Some(until_s) = order.promise_s(kind).filter(|_| self.visits[kind as usize] == Visits::Open) {
                    keep_promise(&mut visit.time_windows, until_s, now_s);
                }
            }
        }
        day.recount_demands(&mut shipment);
        let mut is_possible = true;
        for kind in [Pickup, Delivery].into_iter().filter(|&kind| self.visits[kind as usize] == Visits::Open) {
            is_possible &= self.fit_to_day(kind, kind.visits_mut(&mut shipment), horizon_s);
        }
        (if shipment == *order.shipment { order.shipment.clone() } else { shipment.into() }, is_possible)
    }

    /// Puts a visit into the shipment as it stood when it was made.
    fn put_reported(&self, shipment: &mut pb::Shipment, order: &Order, report: usize, horizon_s: (i64, i64)) {
        let report = &order.reports[report];
        let Some(alternative) = alternative_in(order, report) else { return };
        let (visits, mut visit) = (report.kind.visits_mut(shipment), report.visit.clone());
        if report.kind == Delivery && !self.helper_pickups.is_empty() {
            visit.load_demands.clear();
        }
        visits.splice(alternative..visits.len().min(alternative + 1), [visit]);
        make_fact(visits, alternative, length_s(report), horizon_s);
    }

    /// Cuts windows to the day, and to the time after a failed attempt. False if none is left.
    fn fit_to_day(&self, kind: VisitKind, visits: &mut [VisitRequest], (first_s, last_s): (i64, i64)) -> bool {
        let retry_s = self.retry.filter(|retry| retry.0 == kind).map(|retry| retry.1.max(first_s));
        let mut is_open = visits.is_empty();
        for windows in visits.iter_mut().map(|visit| &mut visit.time_windows) {
            let is_today = windows::clip(windows, first_s, last_s);
            if !is_today {
                windows::extend(windows, first_s);
            }
            is_open |= retry_s.is_none_or(|retry_s| windows::open_from(windows, retry_s)) && is_today;
        }
        is_open
    }
}

/// Closes windows at `until_s`. Once the window that was promised is over, the opening of the next stands for the promise.
fn keep_promise(windows: &mut Vec<pb::TimeWindow>, until_s: i64, now_s: i64) {
    let next = windows.iter().find(|own| unix_s(own.end_time).is_none_or(|end_s| end_s >= now_s)).or(windows.last());
    let until_s = next.and_then(|own| unix_s(own.start_time)).map_or(until_s, |opens_s| opens_s.max(until_s));
    windows::clip(windows, i64::MIN, until_s);
    windows::extend(windows, windows::last_second(windows).unwrap_or(until_s));
}

/// A report's place among the order's visits, which may have become fewer since. `None` for a pickup of the planner's.
pub fn alternative_in(order: &Order, report: &Report) -> Option<usize> {
    Some(report.alternative?.min(report.kind.visits(&order.shipment).len()))
}

/// How long a visit took, unless the reports around it show otherwise.
fn length_s(report: &Report) -> i64 {
    report.start_s.zip(report.end_s).map_or(report.planned_s, |(start_s, end_s)| end_s - start_s)
}

/// Whether [`make_fact`] would change nothing.
pub fn is_fact(visits: &[VisitRequest], made: usize, length_s: i64, (first_s, last_s): (i64, i64)) -> bool {
    visits[made].duration == duration(length_s)
        && visits[made].visit_types.is_empty()
        && visits.iter().all(|visit| windows::are_within(&visit.time_windows, first_s, last_s))
}

/// The alternative that was made takes `length_s` on any vehicle, and no window lies outside the day.
pub fn make_fact(visits: &mut [VisitRequest], made: usize, length_s: i64, (first_s, last_s): (i64, i64)) {
    visits[made].duration = duration(length_s);
    visits[made].visit_types.clear();
    visits.iter_mut().for_each(|visit| _ = windows::clip(&mut visit.time_windows, first_s, last_s));
}
