//! An order, a vehicle or a draft that is in no day. It is stored, so its field numbers are for good.

use std::collections::BTreeMap;

use jiff::civil::Date;
use prost_types::Timestamp;

use super::assignment::Assignment;
use super::calendar::{self, Calendar, WorkingHours, days_between};
use super::event::Details;
use super::windows::{clip, open_from, times_mut};
use crate::api::pb;
use crate::api::time::{DAY_S, horizon_s, unix_s};

/// An empty one cancels a weekly one for one date.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Booking {
    /// It names no vehicle by index, since each day has its own.
    #[prost(message, optional, tag = "1")]
    pub shipment: Option<pb::Shipment>,
    #[prost(message, optional, tag = "2")]
    pub vehicle: Option<pb::Vehicle>,
    #[prost(string, repeated, tag = "3")]
    pub allowed_vehicles: Vec<String>,
    /// In step with the shipment's `costs_per_vehicle`.
    #[prost(string, repeated, tag = "4")]
    pub priced_vehicles: Vec<String>,
    #[prost(double, tag = "5")]
    pub cost_on_other_vehicles: f64,
    /// The date for which its times are written; empty if it has none.
    #[prost(string, tag = "6")]
    pub date: String,
    /// A weekly one holds from that date on only.
    #[prost(bool, tag = "7")]
    pub starts_on_date: bool,
    /// After a failed visit, the earliest time to try again.
    #[prost(int64, optional, tag = "8")]
    pub retry_s: Option<i64>,
    /// A draft's routes, a lock or a pin.
    #[prost(message, repeated, tag = "9")]
    pub assignments: Vec<Assignment>,
    /// How many orders a draft had at its last search with change free; none before that is over.
    #[prost(uint64, tag = "10")]
    pub searched_orders: u64,
    #[prost(message, optional, tag = "11")]
    pub details: Option<Details>,
    /// Of an address.
    #[prost(message, optional, tag = "12")]
    pub location: Option<crate::api::LatLng>,
}

/// A plan gets another search with change free once it has a fifth more orders than the last one saw.
pub fn has_outgrown(orders: u64, searched_orders: u64) -> bool {
    orders > searched_orders && 5 * orders >= 6 * searched_orders
}

impl Booking {
    /// The shipment's vehicle indices are into `fleet`.
    pub fn of_order(
        mut shipment: pb::Shipment,
        details: &Details,
        fleet: &[pb::Vehicle],
        cost_on_other_vehicles: f64,
    ) -> Self {
        let labels =
            |indices: &mut Vec<i32>| indices.drain(..).map(|index| fleet[index as usize].label.clone()).collect();
        let allowed_vehicles = labels(&mut shipment.allowed_vehicle_indices);
        let priced_vehicles = labels(&mut shipment.costs_per_vehicle_indices);
        let details = (*details != Details::default()).then(|| details.clone());
        Self {
            shipment: Some(shipment),
            details,
            allowed_vehicles,
            priced_vehicles,
            cost_on_other_vehicles,
            ..Self::default()
        }
    }

    pub fn is_cancellation(&self) -> bool {
        self.shipment.is_none() && self.vehicle.is_none() && self.assignments.is_empty()
    }

    pub fn opens_s(&self) -> Option<i64> {
        let own_s = self.shipment.as_ref().and_then(calendar::opens_s);
        own_s.or_else(|| calendar::shift_start_s(self.vehicle.as_ref()?)).max(self.retry_s)
    }

    pub fn times_mut(&mut self) -> impl Iterator<Item = &mut Timestamp> {
        let visits = self.shipment.iter_mut().flat_map(|own| own.pickups.iter_mut().chain(&mut own.deliveries));
        let of_vehicle = self.vehicle.iter_mut().flat_map(|own| {
            let breaks = own.break_rule.iter_mut().flat_map(|rule| &mut rule.break_requests);
            let of_breaks = breaks.flat_map(|own| [&mut own.earliest_start_time, &mut own.latest_start_time]).flatten();
            times_mut(&mut own.start_time_windows).chain(times_mut(&mut own.end_time_windows)).chain(of_breaks)
        });
        visits.flat_map(|visit| times_mut(&mut visit.time_windows)).chain(of_vehicle)
    }

    /// At the same times of day on another date.
    pub fn moved_to(mut self, date: Date, calendar: Calendar) -> Self {
        let days = self.date.parse().map_or(0, |own| days_between(own, date));
        self.times_mut().for_each(|time| time.seconds = calendar.days_on_s(time.seconds, days));
        Self { date: date.to_string(), starts_on_date: false, retry_s: None, ..self }
    }

    /// Its order as a shipment of a day with this horizon and fleet, or why it cannot be one.
    pub fn shipment_in(
        &self,
        day: &pb::ShipmentModel,
        hours: WorkingHours,
        calendar: Calendar,
    ) -> Result<pb::Shipment, String> {
        let mut shipment = self.shipment.clone().unwrap_or_default();
        let index = |label: &String| day.vehicles.iter().position(|own| own.label == *label).map(|index| index as i32);
        shipment.allowed_vehicle_indices = self.allowed_vehicles.iter().filter_map(index).collect();
        if shipment.allowed_vehicle_indices.is_empty() && !self.allowed_vehicles.is_empty() {
            return Err("none of the vehicles that it allows is in this day".into());
        }
        let others = (0..day.vehicles.len() as i32).filter(|_| self.cost_on_other_vehicles > 0.0);
        let mut costs: BTreeMap<i32, f64> = others.map(|vehicle| (vehicle, self.cost_on_other_vehicles)).collect();
        let given = self.priced_vehicles.iter().zip(&shipment.costs_per_vehicle);
        costs.extend(given.filter_map(|(label, &cost)| Some((index(label)?, cost))));
        (shipment.costs_per_vehicle_indices, shipment.costs_per_vehicle) = costs.into_iter().unzip();
        let (first_s, last_s) = horizon_s(day);
        for visit in shipment.pickups.iter_mut().chain(&mut shipment.deliveries) {
            let windows = &mut visit.time_windows;
            let days = days_to_wait(windows, first_s, hours, calendar);
            times_mut(windows).for_each(|time| time.seconds = calendar.days_on_s(time.seconds, days));
            if !clip(windows, first_s, last_s) {
                return Err("its time windows lie outside this day".into());
            }
            // The time for another try outranks windows that close before it.
            if let Some(retry_s) = self.retry_s.filter(|retry_s| (first_s..=last_s).contains(retry_s))
                && !open_from(windows, retry_s)
            {
                windows[0].end_time = None;
            }
        }
        Ok(shipment)
    }
}

/// Windows that have passed hold again at the same time of day. In a night shift, the small hours are the next date's.
fn days_to_wait(windows: &[pb::TimeWindow], first_s: i64, hours: WorkingHours, calendar: Calendar) -> i64 {
    let Some(closes_s) = windows.last().and_then(|last| unix_s(last.end_time.or(last.soft_end_time))) else { return 0 };
    let mut days = (first_s - closes_s).max(0) / DAY_S;
    while calendar.days_on_s(closes_s, days) < first_s {
        days += 1;
    }
    let next_opens_s = unix_s(windows[0].start_time).map(|opens_s| calendar.days_on_s(opens_s, days + 1));
    let is_before_work = calendar.days_on_s(closes_s, days) < hours.first_start_s;
    days + i64::from(is_before_work && next_opens_s.is_some_and(|opens_s| opens_s < hours.last_end_s))
}
