//! How an order becomes a shipment of the request.
//!
//! From one re-plan to the next, nearly every order has the same recipe. It then gets the very same shipment, which is
//! neither copied nor encoded again.

use std::sync::{Arc, Mutex};
use std::{fmt, mem};

use super::event::Kind::{self, Delivery, Pickup};
use super::site::Site;
use super::state::{Order, Report};
use super::windows;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::duration;
use crate::api::{Map, Shared, pb, prefetch};

/// All that a shipment depends on, besides its order.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Recipe {
    pub horizon_s: (i64, i64),
    /// In place of the order's own.
    pub label: Option<String>,
    /// It is served even if the order says `ignore`.
    pub is_heeded: bool,
    pub is_mandatory: bool,
    pub only_van: Option<i32>,
    /// Of the vehicles that it allows, only these are left.
    pub among_vans: Option<Arc<[i32]>>,
    /// The visits' loads go to the shipment, so that a visit of the planner's own moves all of the goods.
    pub is_one_load: bool,
    pub has_no_ride_limits: bool,
    /// In place of the order's own pickups, unless there are none.
    pub helper_pickups: Vec<Site>,
    /// By kind.
    pub visits: [Visits; 2],
    /// Open visits may be late, at this price for an hour.
    pub lateness_cost_per_hour: Option<f64>,
    /// The open visit of this kind has failed, and is tried again from this time.
    pub retry: Option<(Kind, i64)>,
}

/// What becomes of an order's pickups, or of its deliveries.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Visits {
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

#[derive(Clone)]
pub(super) struct Made {
    pub shipment: Shared<pb::Shipment>,
    /// Its open visits have a window left today.
    pub is_possible: bool,
}

/// An order's latest recipe and its result. It is no part of the order's value, and is forgotten when that changes.
#[derive(Default)]
pub(super) struct LastMade(Mutex<Option<(Recipe, Made)>>);

impl Clone for LastMade {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl PartialEq for LastMade {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for LastMade {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("..")
    }
}

impl LastMade {
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}

impl Order {
    /// Asks memory for what it takes to find its journey and its shipment.
    pub fn prefetch_parts(&self) {
        prefetch::slice(&self.reports);
        if let Ok(last) = self.last_made.0.try_lock() {
            last.iter().for_each(|(_, made)| made.shipment.prefetch_head());
        }
    }
}

impl Recipe {
    /// Like [`Self::make`], but from memory if it can.
    pub fn shipment_of(self, order: &Order) -> Made {
        // The search may hold the lock, and it runs at a low priority.
        let Ok(mut last) = order.last_made.0.try_lock() else { return self.make(order) };
        match &*last {
            Some((recipe, made)) if *recipe == self => {
                debug_assert_eq!(made.shipment, self.make(order).shipment);
                made.clone()
            }
            _ => {
                let made = self.make(order);
                last.insert((self, made)).1.clone()
            }
        }
    }

    fn make(&self, order: &Order) -> Made {
        let mut shipment = pb::Shipment::clone(&order.shipment);
        self.label.iter().for_each(|label| shipment.label.clone_from(label));
        shipment.ignore &= !self.is_heeded;
        shipment.penalty_cost.take_if(|_| self.is_mandatory);
        let allowed = &mut shipment.allowed_vehicle_indices;
        self.only_van.into_iter().for_each(|van| *allowed = vec![van]);
        if let Some(vans) = &self.among_vans {
            *allowed = vans.iter().copied().filter(|van| allowed.is_empty() || allowed.contains(van)).collect();
        }

        if let Visits::Reported(report) = self.visits[Pickup as usize] {
            self.put_reported(&mut shipment, order, report);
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
                Visits::Reported(report) => duration(order.reports[report].length_s()),
                _ => duration(0),
            };
            shipment.pickups =
                self.helper_pickups.iter().map(|site| VisitRequest { duration, ..site.visit() }).collect();
        }
        match self.visits[Delivery as usize] {
            Visits::Open | Visits::Presumed => {}
            Visits::Reported(report) => self.put_reported(&mut shipment, order, report),
            Visits::Handover => shipment.deliveries = vec![VisitRequest::default()],
            Visits::Dropped => shipment.deliveries.clear(),
        }

        let mut is_possible = true;
        for kind in [Pickup, Delivery].into_iter().filter(|&kind| self.visits[kind as usize] == Visits::Open) {
            is_possible &= self.fit_to_day(kind, kind.visits_mut(&mut shipment));
        }
        Made {
            shipment: if shipment == *order.shipment { order.shipment.clone() } else { shipment.into() },
            is_possible,
        }
    }

    /// Puts a visit into the shipment as it stood when it was made.
    fn put_reported(&self, shipment: &mut pb::Shipment, order: &Order, report: usize) {
        let report = &order.reports[report];
        let Some(alternative) = report.alternative_in(order) else { return };
        let (visits, mut visit) = (report.kind.visits_mut(shipment), report.visit.clone());
        if report.kind == Delivery && !self.helper_pickups.is_empty() {
            visit.load_demands.clear();
        }
        visits.splice(alternative..visits.len().min(alternative + 1), [visit]);
        make_fact(visits, alternative, report.length_s(), self.horizon_s);
    }

    /// Cuts windows to the day, and to the time after a failed attempt. False if none is left.
    fn fit_to_day(&self, kind: Kind, visits: &mut [VisitRequest]) -> bool {
        let (first_s, last_s) = self.horizon_s;
        let retry_s = self.retry.filter(|retry| retry.0 == kind).map(|retry| retry.1.max(first_s));
        let mut is_open = visits.is_empty();
        for windows in visits.iter_mut().map(|visit| &mut visit.time_windows) {
            self.lateness_cost_per_hour.into_iter().for_each(|cost| windows::soften(windows, cost));
            let is_today = windows::clip(windows, first_s, last_s);
            if !is_today {
                windows::extend(windows, first_s);
            }
            is_open |= retry_s.is_none_or(|retry_s| windows::open_from(windows, retry_s)) && is_today;
        }
        is_open
    }
}

impl Report {
    /// Its place among the order's visits, which may have become fewer since. `None` for a pickup of the planner's.
    pub fn alternative_in(&self, order: &Order) -> Option<usize> {
        Some(self.alternative?.min(if self.kind == Pickup { order.gist.pickups } else { order.gist.deliveries }))
    }

    /// How long it took, unless the reports around it show otherwise.
    fn length_s(&self) -> i64 {
        self.start_s.zip(self.end_s).map_or(self.planned_s, |(start_s, end_s)| end_s - start_s)
    }
}

/// Whether [`make_fact`] would change nothing.
pub(super) fn is_fact(visits: &[VisitRequest], made: usize, length_s: i64, (first_s, last_s): (i64, i64)) -> bool {
    visits[made].duration == duration(length_s)
        && visits[made].visit_types.is_empty()
        && visits.iter().all(|visit| windows::are_within(&visit.time_windows, first_s, last_s))
}

/// The alternative that was made takes `length_s` on any vehicle, and no window lies outside the day.
pub(super) fn make_fact(visits: &mut [VisitRequest], made: usize, length_s: i64, (first_s, last_s): (i64, i64)) {
    visits[made].duration = duration(length_s);
    visits[made].visit_types.clear();
    visits.iter_mut().for_each(|visit| _ = windows::clip(&mut visit.time_windows, first_s, last_s));
}

fn make_one_load(shipment: &mut pb::Shipment) {
    let mut most = Map::<i64>::default();
    for visit in shipment.pickups.iter_mut().chain(&mut shipment.deliveries) {
        for (name, load) in &mem::take(&mut visit.load_demands) {
            most.insert(name, most.get(name).map_or(load.amount, |&amount| amount.max(load.amount)));
        }
    }
    most.iter().for_each(|(name, amount)| shipment.load_demands.or_default(name).amount += amount);
}

/// They count from the order's own pickup to its own delivery.
pub(super) fn clear_ride_limits(shipment: &mut pb::Shipment) {
    shipment.pickup_to_delivery_time_limit = None;
    shipment.pickup_to_delivery_absolute_detour_limit = None;
    shipment.pickup_to_delivery_relative_detour_limit = None;
}
