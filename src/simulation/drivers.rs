//! Drivers, and their phones.

use std::collections::{HashSet, VecDeque};

use super::{Simulator, reported};
use crate::api::pb;
use crate::api::time::{DAY_S, HOUR_S, break_span_s, seconds, unix_s};
use crate::day::{Body, Outcome, Site, Visit, VisitKind};
use crate::travel::Place;

#[derive(Default)]
pub(super) struct Driver {
    pub vehicle: pb::Vehicle,
    pub has_left: bool,
    /// Broken down, or off duty.
    pub has_stopped: bool,
    /// When the latest plan has it back.
    pub home_s: i64,
    /// The open stops of the last plan that reached its phone.
    pub sheet: VecDeque<SheetLine>,
    pub offline_until_s: i64,
    /// Where it last stood, if its order says.
    pub place: Option<Site>,
    errand: Option<Errand>,
    leaves_s: Option<i64>,
    free_s: i64,
    visited: HashSet<(String, VisitKind)>,
    breaks: Vec<(i64, i64)>,
}

/// A line of a driver's sheet.
#[derive(Clone)]
pub(super) struct SheetLine {
    pub shipment: String,
    pub kind: VisitKind,
    start_s: i64,
    service_s: i64,
    travel_s: i64,
    /// The plan has the vehicle wait for it, so it cannot be early.
    is_awaited: bool,
}

/// The stop that a driver is making or heading for.
struct Errand {
    entry: SheetLine,
    start_s: i64,
    has_arrived: bool,
    /// It is not the plan's next stop, so no new plan changes the driver's mind.
    is_own_idea: bool,
}

impl Driver {
    pub fn new(vehicle: &pb::Vehicle) -> Self {
        Self { vehicle: vehicle.clone(), ..Self::default() }
    }

    pub fn is_out(&self) -> bool {
        self.has_left && !self.has_stopped
    }

    pub fn is_at_a_stop(&self) -> bool {
        self.errand.as_ref().is_some_and(|errand| errand.has_arrived)
    }

    pub fn break_down(&mut self) {
        (self.has_stopped, self.errand) = (true, None);
        self.sheet.clear();
    }

    /// When it next does something.
    pub fn due_s(&self) -> Option<i64> {
        match &self.errand {
            _ if self.has_stopped => None,
            _ if !self.has_left => self.leaves_s,
            Some(errand) => Some(errand.start_s + if errand.has_arrived { errand.entry.service_s } else { 0 }),
            None => (!self.sheet.is_empty()).then_some(self.free_s),
        }
    }
}

impl Simulator {
    /// Hands a driver the current plan, if the phone is online.
    pub(super) fn brief(&mut self, index: usize, route: &pb::ShipmentRoute) {
        let (now_s, lag_s) = (self.now_s, (self.mix.pace * 900.0 * self.random.unit()) as i64);
        for label in route.visits.iter().map(|visit| &visit.shipment_label) {
            // The part of a split order is a parcel of its own.
            let whole = label.rsplit_once('.').filter(|_| !self.orders.contains_key(label));
            if let Some(whole) = whole.and_then(|(whole, _)| self.orders.get(whole)) {
                let shipment = pb::Shipment { label: label.clone(), ..whole.shipment.clone() };
                self.orders.insert(label.clone(), super::Parcel { shipment, holder: None, is_served: false });
            }
        }
        let driver = &mut self.drivers[index];
        if driver.offline_until_s > now_s || driver.has_stopped {
            return;
        }
        let serving = driver.errand.as_ref().filter(|own| own.has_arrived || own.is_own_idea).map(|own| &own.entry);
        let entries = route.visits.iter().zip(route.transitions.windows(2)).filter_map(|(visit, legs)| {
            let (start_s, kind) = (unix_s(visit.start_time)?, VisitKind::of(visit));
            let fetched = visit.shipment_label.strip_prefix("~return:").filter(|_| start_s >= now_s);
            let shipment = fetched.unwrap_or(&visit.shipment_label).to_owned();
            let parcel = self.orders.get(&shipment).filter(|parcel| !parcel.is_served || kind == VisitKind::Pickup)?;
            // Unloading at the depot goes unreported.
            let is_unloading =
                kind == VisitKind::Delivery && (fetched.is_some() || parcel.shipment.deliveries.is_empty());
            let is_had = is_unloading || (kind == VisitKind::Pickup && parcel.holder == Some(index));
            let is_serving = serving.is_some_and(|own| (&own.shipment, own.kind) == (&shipment, kind));
            let is_open = !is_had && !is_serving && !driver.visited.contains(&(shipment.clone(), kind));
            let (service_s, travel_s) = (unix_s(legs[1].start_time)? - start_s, seconds(legs[0].travel_duration));
            let is_awaited = seconds(legs[0].total_duration) > travel_s;
            is_open.then_some(SheetLine { shipment, kind, start_s, service_s, travel_s, is_awaited })
        });
        driver.sheet = entries.collect();
        driver.breaks = route.breaks.iter().filter_map(break_span_s).collect();
        driver.home_s = unix_s(route.vehicle_end_time).unwrap_or(now_s);
        if let Some(errand) = driver.errand.as_ref().filter(|own| !own.has_arrived && !own.is_own_idea) {
            let is_same = |next: &SheetLine| (&next.shipment, next.kind) == (&errand.entry.shipment, errand.entry.kind);
            if driver.sheet.pop_front_if(|next| is_same(next)).is_none() {
                driver.errand = None;
            }
        }
        if !driver.has_left {
            let planned_s = unix_s(route.vehicle_start_time).filter(|_| !driver.sheet.is_empty());
            driver.leaves_s =
                planned_s.map(|planned_s| driver.leaves_s.filter(|&own| own >= planned_s).unwrap_or(planned_s + lag_s));
        }
    }

    /// Does what is due for a driver now.
    pub(super) fn act(&mut self, index: usize) {
        let driver = &mut self.drivers[index];
        match driver.errand.take() {
            _ if !driver.has_left => self.leave(index),
            None => self.set_off(index),
            Some(errand) if errand.has_arrived => self.finish_visit(index, &errand),
            Some(errand) => self.arrive(index, errand),
        }
    }

    fn leave(&mut self, index: usize) {
        let driver = &mut self.drivers[index];
        (driver.has_left, driver.free_s) = (true, self.now_s);
        for entry in &driver.sheet {
            let is_collected =
                driver.sheet.iter().any(|own| own.kind == VisitKind::Pickup && own.shipment == entry.shipment);
            let parcel = self.orders.get_mut(&entry.shipment).filter(|parcel| parcel.has_goods() && !is_collected);
            parcel.into_iter().for_each(|parcel| parcel.holder = Some(index));
        }
        let vehicle = driver.vehicle.label.clone();
        self.announce(Body::VehicleDeparted { vehicle });
    }

    fn set_off(&mut self, index: usize) {
        let strays = self.random.chance(self.mix.detours);
        let other = if self.random.chance(0.3) { self.random.below(self.drivers.len()) } else { index };
        let stray = self.drivers[other].sheet.get(1).filter(|entry| strays && self.can_make(index, entry)).cloned();
        let is_own_idea = stray.is_some();
        let Some(entry) = stray.or_else(|| self.drivers[index].sheet.pop_front()) else { return };
        let noise_s = (self.mix.pace * entry.travel_s as f64 * (1.6 * self.random.unit() - 0.6)) as i64;
        let planned_s =
            if is_own_idea { 0 } else { entry.start_s + if entry.is_awaited { noise_s.max(0) } else { noise_s } };
        let mut start_s = planned_s.max(self.now_s + entry.travel_s + noise_s.min(0));
        if entry.travel_s > 0 && self.random.chance(self.mix.delays) {
            let (vehicle, delay_s) = (self.drivers[index].vehicle.label.clone(), self.between(300, HOUR_S));
            self.phone(index, Body::VehicleDelayed { vehicle, delay_s });
            start_s += delay_s;
        }
        self.drivers[index].errand = Some(Errand { entry, start_s, has_arrived: false, is_own_idea });
    }

    /// Whether the goods are where this visit needs them.
    fn can_make(&self, index: usize, entry: &SheetLine) -> bool {
        let parcel = &self.orders[&entry.shipment];
        let is_being_made = self.drivers.iter().filter_map(|driver| driver.errand.as_ref());
        let mut is_being_made = is_being_made.filter(|own| own.has_arrived).map(|own| &own.entry.shipment);
        let is_possible = match (entry.kind, parcel.holder) {
            (VisitKind::Pickup, Some(holder)) => holder != index && self.drivers[holder].has_stopped,
            (VisitKind::Pickup, None) => !parcel.is_served,
            (VisitKind::Delivery, holder) => !parcel.is_served && (holder == Some(index) || !parcel.has_goods()),
        };
        // Nobody drives on for ever, whatever the plan says.
        is_possible && !is_being_made.any(|label| *label == entry.shipment) && self.now_s < self.horizon_s.1 + DAY_S / 4
    }

    fn arrive(&mut self, index: usize, errand: Errand) {
        let (now_s, driver) = (self.now_s, &mut self.drivers[index]);
        let (vehicle, free_s) = (driver.vehicle.label.clone(), std::mem::replace(&mut driver.free_s, now_s));
        let pause = driver.breaks.iter().copied().find(|pause| free_s <= pause.0 && pause.1 <= now_s);
        if let Some((start_s, end_s)) = pause.filter(|_| self.random.chance(0.7)) {
            self.now_s = end_s;
            let event = self.event(Body::BreakTaken { vehicle: vehicle.clone(), start_s: Some(start_s) });
            self.now_s = now_s;
            self.outbox.push((now_s.max(self.drivers[index].offline_until_s), event));
        }
        let SheetLine { shipment, kind, .. } = errand.entry.clone();
        // A delivery is made even if the daemon was wrong about what left with this vehicle.
        if let Some(parcel) = self.orders.get_mut(&shipment).filter(|own| own.has_goods() && !errand.is_own_idea)
            && (parcel.shipment.pickups.is_empty() && kind == VisitKind::Delivery)
        {
            parcel.holder = Some(index);
        }
        if !self.can_make(index, &errand.entry) {
            self.drivers[index].visited.insert((shipment, kind));
            return;
        }
        // Some drivers load at the depot without a word.
        let parcel =
            self.orders.get_mut(&shipment).filter(|own| own.holder.is_none() && own.shipment.pickups.is_empty());
        if let Some(parcel) = parcel.filter(|_| kind == VisitKind::Pickup && index % 2 == 1) {
            parcel.holder = Some(index);
            self.drivers[index].visited.insert((shipment, kind));
            return;
        }
        if self.random.chance(0.3) {
            let visit = Visit { kind: Some(kind), ..Visit::new(&vehicle, &shipment, Outcome::Started) };
            self.phone(index, Body::Visit(visit));
        }
        self.drivers[index].errand = Some(Errand { has_arrived: true, ..errand });
    }

    fn finish_visit(&mut self, index: usize, Errand { entry, start_s, .. }: &Errand) {
        let (shipment, kind) = (entry.shipment.clone(), entry.kind);
        let has_failed = entry.travel_s > 0 && self.random.chance(self.mix.failures);
        let retry_s = Some(self.now_s + self.between(600, HOUR_S)).filter(|_| self.random.chance(0.5));
        let (driver, Some(parcel)) = (&mut self.drivers[index], self.orders.get_mut(&shipment)) else { return };
        driver.free_s = self.now_s;
        driver.sheet.retain(|own| own.shipment != shipment || (own.kind != kind && !has_failed));
        let own =
            kind.visits(&parcel.shipment).first().filter(|_| parcel.holder.is_none() || kind == VisitKind::Delivery);
        driver.place = own.and_then(|visit| reported(Site::of(Place::departure(visit))));
        if !has_failed {
            parcel.holder = (kind == VisitKind::Pickup).then_some(index);
            parcel.is_served |= kind == VisitKind::Delivery || parcel.shipment.deliveries.is_empty();
            driver.visited.insert((shipment.clone(), kind));
        }
        let (vehicle, place) = (driver.vehicle.label.clone(), driver.place.clone());
        let outcome = if has_failed { Outcome::Failed { retry_s } } else { Outcome::Completed };
        let start_s = Some(*start_s).filter(|_| self.random.chance(0.5));
        let visit = Visit { kind: Some(kind), start_s, ..Visit::new(&vehicle, &shipment, outcome) };
        self.phone(index, Body::Visit(visit));
        if let Some(site) = place.filter(|_| self.random.chance(self.mix.pace / 3.0)) {
            self.now_s += 1;
            self.phone(index, Body::VehiclePosition { vehicle, site });
        }
    }

    /// Sends a driver's report, now or when the phone is online again.
    fn phone(&mut self, index: usize, body: Body) {
        let event = self.event(body);
        if self.drivers[index].offline_until_s <= self.now_s && self.random.chance(self.mix.outages) {
            self.drivers[index].offline_until_s = self.now_s + self.between(600, HOUR_S);
        }
        let online_s = self.drivers[index].offline_until_s;
        if online_s <= self.now_s {
            return self.outbox.push((self.now_s, event));
        }
        for _ in 0..if self.random.chance(0.3) { 2 } else { 1 } {
            let at = self.random.below(self.outbox.len() + 1);
            self.outbox.insert(at, (online_s, event.clone()));
        }
    }
}

impl super::Parcel {
    fn has_goods(&self) -> bool {
        let loads =
            self.shipment.deliveries.iter().map(|visit| &visit.load_demands).chain([&self.shipment.load_demands]);
        !self.shipment.pickups.is_empty() || loads.flat_map(|loads| loads.values()).any(|load| load.amount != 0)
    }
}
