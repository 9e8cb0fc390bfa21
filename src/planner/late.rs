//! By how much a route breaks the rules as they were ordered.
//!
//! Most entries are the excess that the engine found. Windows and rides are measured against the order itself, because
//! they count for visits that have been made, and the request may have cut or dropped them.

use super::inputs::Planner;
use super::part::{Entry, Late, Part, Role};
use crate::api::pb;
use crate::api::pb::shipment_route::Visit;
use crate::api::time::unix_s;
use crate::day::windows::last_second;
use crate::day::{Day, Order, VisitKind};
use crate::engine::{Excess, Purpose, RideLimits, Rule};
use crate::travel::{Place, Travel};

impl Entry {
    /// Its order, if the visit is one of that order's own.
    fn ordered<'d>(&self, day: &'d Day, visit: &Visit) -> Option<&'d Order> {
        let is_own = self.purpose(visit) == Purpose::Work && !(visit.is_pickup && self.note.has_helper_pickup);
        self.order().filter(|_| is_own).map(|order| &*day.orders[order])
    }

    pub fn promised_s(&self, day: &Day, visit: &Visit) -> Option<i64> {
        self.ordered(day, visit)
            .filter(|_| !(visit.is_pickup && self.note.is_pickup_inferred))?
            .promise_s(VisitKind::of(visit))
    }

    /// The windows that the order gives for a visit; none for a visit of the planner's own or one made in vain.
    pub fn ordered_windows<'d>(&self, day: &'d Day, visit: &Visit) -> &'d [pb::TimeWindow] {
        let order = self.ordered(day, visit).map(|order| &order.shipment);
        let asked = order.and_then(|order| VisitKind::of(visit).visits(order).get(visit.visit_request_index as usize));
        asked.map_or(&[], |asked| &asked.time_windows)
    }

    /// By how much a visit starts after the order's last window, and after the soft end of the window that it is in.
    pub fn lateness_s(&self, day: &Day, visit: &Visit) -> (i64, i64) {
        let counts = self.note.role() != Role::Failed && !(visit.is_pickup && self.note.is_pickup_inferred);
        let (windows, start_s) =
            (if counts { self.ordered_windows(day, visit) } else { &[] }, unix_s(visit.start_time));
        let own = windows.iter().rfind(|window| unix_s(window.start_time) <= start_s);
        (after_s(start_s, last_second(windows)), after_s(start_s, own.and_then(|window| unix_s(window.soft_end_time))))
    }
}

fn after_s(time_s: Option<i64>, due_s: Option<i64>) -> i64 {
    time_s.zip(due_s).map_or(0, |(time_s, due_s)| (time_s - due_s).max(0))
}

/// `excess` is that of this vehicle, and `load_types` names its indices.
pub fn list(planner: Planner, id: usize, part: &Part, excess: &[&Excess], load_types: &[String]) -> Vec<Late> {
    let Planner { day, travel, .. } = planner;
    let mut all = Vec::new();
    let entry = |rule: &str, stop: usize, seconds: i64| {
        let order = stop.checked_sub(1).and_then(|position| part.visits().nth(position)?.1.order());
        let (vehicle, shipment) = (part.vehicle.label.clone(), order.map(|order| day.orders[order].label().into()));
        let done = (1..=part.note.facts as usize).contains(&stop);
        Late { vehicle, shipment, seconds, rule: rule.into(), done, ..Late::default() }
    };
    let mut add_seconds = |rule, stop, seconds| all.extend((seconds > 0).then(|| entry(rule, stop, seconds)));
    for ((visit, own), stop) in part.visits().zip(1..) {
        add_seconds(VisitKind::of(visit).name(), stop, own.lateness_s(day, visit).0);
        add_seconds("promise", stop, after_s(unix_s(visit.start_time), own.promised_s(day, visit)));
        add_seconds("rideTime", stop, long_ride_s(day, travel, part, visit).unwrap_or(0));
    }
    let latest_start_s = last_second(&day.model.vehicles[id].start_time_windows);
    add_seconds("shiftStart", 0, after_s(unix_s(part.route.vehicle_start_time), latest_start_s));
    add_seconds("shiftEnd", 0, after_s(unix_s(part.route.vehicle_end_time), Some(day.shift_end_s(id))));
    for &&Excess { rule, stop, index, amount, .. } in excess {
        all.push(match rule {
            Rule::TimeWindow | Rule::RideTime | Rule::Pairing | Rule::Trips => continue,
            Rule::Break => entry("break", stop, amount),
            Rule::BreakFrequency => entry("breakFrequency", stop, amount),
            // Such a limit is only there for the price of balance.
            Rule::RouteDuration
                if day.model.vehicles[id].route_duration_limit.is_none_or(|own| own.max_duration.is_none()) =>
            {
                continue;
            }
            Rule::RouteDuration => entry("routeDuration", stop, amount),
            Rule::TravelDuration => entry("travelDuration", stop, amount),
            Rule::Precedence => entry("precedence", stop, amount),
            Rule::Distance => Late { amount: Some(amount), ..entry("distance", stop, 0) },
            Rule::Capacity | Rule::LoadInterval => {
                Late { amount: Some(amount), load_type: Some(load_types[index].clone()), ..entry("load", stop, 0) }
            }
            Rule::UnloadingPolicy => entry("unloading", stop, 0),
            Rule::Incompatibility | Rule::Requirement => entry("shipmentType", stop, 0),
        });
    }
    all
}

/// A ride counts from the order's own pickup, on whichever vehicle that was.
fn long_ride_s(day: &Day, travel: &Travel, part: &Part, delivery: &Visit) -> Option<i64> {
    let entry = &part.entries[delivery.shipment_index as usize];
    let is_own = !delivery.is_pickup && entry.note.role() == Role::Order && !entry.note.is_pickup_inferred;
    let order = &day.orders[entry.order().filter(|_| is_own)?];
    let limits = RideLimits::of(&order.shipment)?;
    let (pickup, boarded_s) = if entry.note.has_helper_pickup {
        let first = order.reports.iter().find(|report| report.kind == VisitKind::Pickup && !report.has_failed())?;
        (&first.visit, first.start_s.unwrap_or(first.time_s() - first.planned_s))
    } else {
        let is_pickup = |visit: &&Visit| visit.is_pickup && visit.shipment_index == delivery.shipment_index;
        let own = part.route.visits.iter().find(is_pickup)?;
        (entry.asked(own), unix_s(own.start_time)?)
    };
    let direct = travel.leg(&part.vehicle, Place::departure(pickup), Place::arrival(entry.asked(delivery)));
    Some(unix_s(delivery.start_time)? - boarded_s - i64::from(limits.longest_s(direct.seconds)))
}
