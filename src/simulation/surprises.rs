//! What customers, engines and dispatchers do to a day.

use super::Simulator;
use crate::api::pb;
use crate::api::time::{HOUR_S, duration, seconds, unix_s};
use crate::day::windows::{last_second, times_mut};
use crate::day::{Body, LockLevel, Terms};

pub(super) enum Surprise {
    Order(Box<pb::Shipment>),
    Cancellation,
    Change,
    Breakdown,
    Repair(usize),
    Intervention,
}

impl Simulator {
    /// Spreads them over the working hours of the first plan. An order comes while it can still be served.
    pub(super) fn draw_surprises(&mut self, plan: &pb::OptimizeToursResponse) -> Vec<(i64, Surprise)> {
        let metrics = plan.metrics.clone().unwrap_or_default();
        let first_s = unix_s(metrics.earliest_vehicle_start_time).unwrap_or(self.now_s);
        let last_s = unix_s(metrics.latest_vehicle_end_time).unwrap_or(first_s + HOUR_S);
        let mut all = Vec::new();
        for shipment in std::mem::take(&mut self.unannounced) {
            let visits = shipment.pickups.iter().chain(&shipment.deliveries);
            let closes_s = visits.filter_map(|visit| last_second(&visit.time_windows)).fold(last_s, i64::min);
            let time_s = self.between(first_s, first_s + (closes_s - first_s) * 3 / 5);
            all.push((time_s, Surprise::Order(Box::new(shipment))));
        }
        let (orders, vehicles) = (self.orders.len() as f64, f64::from(metrics.used_vehicle_count));
        let expected: [(f64, fn() -> Surprise); 4] = [
            (orders * self.mix.cancellations, || Surprise::Cancellation),
            (orders * self.mix.changes, || Surprise::Change),
            (vehicles * self.mix.breakdowns, || Surprise::Breakdown),
            (vehicles * self.mix.interventions, || Surprise::Intervention),
        ];
        for (count, surprise) in expected {
            for _ in 0..(count + self.random.unit()) as usize {
                all.push((self.between(first_s, last_s - (last_s - first_s) / 4), surprise()));
            }
        }
        all.sort_by_key(|own| std::cmp::Reverse(own.0));
        all
    }

    /// Springs the next surprise, if there is anybody for it to happen to.
    pub(super) fn spring(&mut self, plan: &pb::OptimizeToursResponse) {
        let Some((_, surprise)) = self.surprises.as_mut().and_then(Vec::pop) else { return };
        let busy =
            (0..self.drivers.len().min(plan.routes.len())).filter(|&index| !self.drivers[index].sheet.is_empty());
        let busy: Vec<usize> = busy.collect();
        let index = busy.get(self.random.below(busy.len())).copied();
        let order = index
            .map(|index| &self.drivers[index].sheet)
            .map(|sheet| sheet[self.random.below(sheet.len())].shipment.clone());
        let body = match (surprise, index.zip(order)) {
            (Surprise::Order(shipment), _) => Body::ShipmentAdded(Terms { shipment, ..Terms::default() }),
            (Surprise::Repair(index), _) => {
                self.drivers[index].has_stopped = false;
                Body::VehicleChanged(Box::new(self.drivers[index].vehicle.clone()))
            }
            (_, None) => return,
            (Surprise::Cancellation, Some((_, shipment))) => Body::ShipmentCancelled { shipment },
            (Surprise::Change, Some((_, shipment))) => self.change(&shipment),
            (Surprise::Breakdown, Some((index, _))) => return self.break_down(index),
            (Surprise::Intervention, Some((index, shipment))) => self.intervene(index, shipment),
        };
        self.announce(body);
    }

    /// The customer needs longer, and is in half an hour earlier or later.
    fn change(&mut self, label: &str) -> Body {
        let (shift_s, (first_s, last_s)) = (if self.random.chance(0.5) { 1_800 } else { -1_800 }, self.horizon_s);
        let mut shipment = Box::new(self.orders[label].shipment.clone());
        for visit in &mut shipment.deliveries {
            visit.duration = duration((seconds(visit.duration) + 120).min(last_s - first_s));
            times_mut(&mut visit.time_windows).for_each(|time| time.seconds = (time.seconds + shift_s).max(0));
        }
        Body::ShipmentChanged(Terms { shipment, ..Terms::default() })
    }

    /// Every other vehicle is repaired. One that is at a stop or out of touch holds out a little longer.
    fn break_down(&mut self, index: usize) {
        let driver = &self.drivers[index];
        let is_put_off = driver.is_at_a_stop() || driver.offline_until_s > self.now_s || !driver.has_left;
        let repaired_s = self.between(self.now_s + 600, self.now_s + 2 * HOUR_S);
        let next =
            if is_put_off { (self.now_s + 300, Surprise::Breakdown) } else { (repaired_s, Surprise::Repair(index)) };
        if let Some(surprises) = self.surprises.as_mut().filter(|_| is_put_off || self.random.chance(0.5)) {
            surprises.insert(surprises.partition_point(|later| later.0 > next.0), next);
        }
        if !is_put_off {
            self.drivers[index].break_down();
            let (vehicle, site) = (self.drivers[index].vehicle.label.clone(), self.drivers[index].place.clone());
            self.announce(Body::VehicleBrokeDown { vehicle, site });
        }
    }

    fn intervene(&mut self, index: usize, shipment: String) -> Body {
        if self.random.chance(0.3) {
            let chosen =
                if self.orders[&shipment].holder.is_some() { index } else { self.random.below(self.drivers.len()) };
            return Body::ShipmentPinned { shipment, vehicle: Some(self.drivers[chosen].vehicle.label.clone()) };
        }
        let level = [LockLevel::Sequence, LockLevel::Order, LockLevel::Vehicle, LockLevel::None][self.random.below(4)];
        let visits = Some(1 + self.random.below(5)).filter(|_| self.random.chance(0.5));
        Body::RouteLocked { vehicle: Some(self.drivers[index].vehicle.label.clone()), level, visits }
    }
}
