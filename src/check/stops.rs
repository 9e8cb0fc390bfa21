//! A route's start, visits and end, with the rules that concern one stop alone.

use std::fmt;

use super::costs::{Costs, Key};
use super::{Case, Faults, MadeVisit, MadeVisits, Named, clock, hours, when_s};
use crate::api::pb;
use crate::api::pb::shipment::VisitRequest;
use crate::api::time::{seconds, unix_s};
use crate::travel::Place;

/// A vehicle's start, a visit, or its end.
pub struct CheckedStop<'a> {
    /// The start is 0.
    pub position: usize,
    pub time_s: i64,
    pub duration_s: i64,
    pub arrival: Place<'a>,
    pub departure: Place<'a>,
    /// It has happened, so its windows and the way to it are not judged.
    pub is_fact: bool,
    pub work: Option<Work<'a>>,
}

/// What a visit does.
#[derive(Clone, Copy)]
pub struct Work<'a> {
    pub index: usize,
    pub shipment: &'a pb::Shipment,
    pub asked: &'a VisitRequest,
    pub is_pickup: bool,
    /// The position of the shipment's other visit, if that comes earlier on this route.
    pub earlier: Option<usize>,
}

impl CheckedStop<'_> {
    pub fn leaves_s(&self) -> i64 {
        self.time_s + self.duration_s
    }
}

impl fmt::Display for CheckedStop<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.work {
            Some(work) => Named("visit", self.position - 1, &work.shipment.label).fmt(out),
            None => out.write_str(if self.position == 0 { "the start" } else { "the end" }),
        }
    }
}

/// The visits among `stops`.
pub fn visits<'s, 'a>(
    stops: &'s [CheckedStop<'a>],
) -> impl Iterator<Item = (&'s CheckedStop<'a>, &'s Work<'a>)> + Clone {
    stops.iter().filter_map(|stop| Some((stop, stop.work.as_ref()?)))
}

/// `None` if a visit names something that the request does not have.
pub fn read<'a>(
    faults: &mut Faults,
    case: &Case<'a>,
    index: usize,
    route: &pb::ShipmentRoute,
    made: &mut [MadeVisits],
) -> Option<Vec<CheckedStop<'a>>> {
    let vehicle = &case.model.vehicles[index];
    let injected = case.injected[index].as_ref().filter(|_| case.reading.history);
    let (facts, end_is_fact) = injected.map_or((0, false), |injected| injected.frozen());
    let terminal = |position, time, place, is_fact| CheckedStop {
        position,
        time_s: when_s(time),
        duration_s: 0,
        arrival: place,
        departure: place,
        is_fact,
        work: None,
    };
    let mut stops = Vec::with_capacity(route.visits.len() + 2);
    stops.push(terminal(0, route.vehicle_start_time, Place::start(vehicle), facts > 0));
    for (position, visit) in (1..).zip(&route.visits) {
        let Some(mut work) = work_of(case.model, visit) else {
            faults.add(format_args!("visit {} is no pickup or delivery of the request", position - 1));
            continue;
        };
        let (side, time_s, asked) = (usize::from(!work.is_pickup), when_s(visit.start_time), work.asked);
        let repeats = made[work.index][side].replace(MadeVisit { route: index, stop: position, time_s }).is_some();
        work.earlier = made[work.index][1 - side].filter(|other| other.route == index).map(|other| other.stop);
        let extras = asked.visit_types.iter().filter_map(|kind| vehicle.extra_visit_duration_for_visit_type.get(kind));
        let stop = CheckedStop {
            position,
            time_s,
            duration_s: seconds(asked.duration) + extras.map(|extra| extra.seconds).sum::<i64>(),
            arrival: Place::arrival(asked),
            departure: Place::departure(asked),
            is_fact: position < facts,
            work: Some(work),
        };
        faults.require(!repeats, format_args!("{stop} is made twice"));
        let label = &visit.shipment_label;
        faults.require(*label == work.shipment.label, format_args!("{stop} has the wrong shipmentLabel, {label:?}"));
        stops.push(stop);
    }
    stops.push(terminal(route.visits.len() + 1, route.vehicle_end_time, Place::end(vehicle), end_is_fact));
    (stops.len() == route.visits.len() + 2).then_some(stops)
}

fn work_of<'a>(model: &'a pb::ShipmentModel, visit: &pb::shipment_route::Visit) -> Option<Work<'a>> {
    let index = usize::try_from(visit.shipment_index).ok()?;
    let shipment = model.shipments.get(index)?;
    let alternatives = if visit.is_pickup { &shipment.pickups } else { &shipment.deliveries };
    let asked = alternatives.get(usize::try_from(visit.visit_request_index).ok()?)?;
    Some(Work { index, shipment, asked, is_pickup: visit.is_pickup, earlier: None })
}

/// Windows, allowed vehicles, and the costs of visits.
pub fn check(faults: &mut Faults, case: &Case, index: usize, stops: &[CheckedStop], costs: &mut Costs) {
    let vehicle = &case.model.vehicles[index];
    for stop in stops {
        let (given, keys) = match stop.work {
            Some(work) if work.is_pickup => (&work.asked.time_windows, [Key::PickupEarly, Key::PickupLate]),
            Some(work) => (&work.asked.time_windows, [Key::DeliveryEarly, Key::DeliveryLate]),
            None if stop.position == 0 => (&vehicle.start_time_windows, [Key::StartEarly, Key::StartLate]),
            None => (&vehicle.end_time_windows, [Key::EndEarly, Key::EndLate]),
        };
        windows(faults, case, stop, given, keys, costs);
    }
    for (stop, work) in visits(stops) {
        let (shipment, allowed) = (work.shipment, &work.shipment.allowed_vehicle_indices);
        let may_carry = allowed.is_empty() || allowed.contains(&(index as i32)) || stop.is_fact;
        faults.require(may_carry, format_args!("{stop} is not allowed on this vehicle"));
        faults.require(!shipment.ignore, format_args!("{stop} belongs to an ignored shipment"));
        costs.add(if work.is_pickup { Key::Pickup } else { Key::Delivery }, work.asked.cost);
        if work.earlier.is_none() {
            let owners = &shipment.costs_per_vehicle_indices;
            let own = if owners.is_empty() { Some(index) } else { owners.iter().position(|&o| o as usize == index) };
            costs.add(Key::PerVehicle, own.and_then(|own| shipment.costs_per_vehicle.get(own)).copied().unwrap_or(0.0));
        }
    }
}

fn windows(
    faults: &mut Faults,
    case: &Case,
    stop: &CheckedStop,
    given: &[pb::TimeWindow],
    keys: [Key; 2],
    costs: &mut Costs,
) {
    let (time_s, (first_s, last_s)) = (stop.time_s, case.horizon_s);
    let holds = |window: &&pb::TimeWindow| {
        (unix_s(window.start_time).unwrap_or(first_s)..=unix_s(window.end_time).unwrap_or(last_s)).contains(&time_s)
    };
    let window = given.iter().find(holds);
    if !(first_s..=last_s).contains(&time_s) {
        faults.require(stop.is_fact, format_args!("{stop} at {} is outside the model's time span", clock(time_s)));
    } else if let Some(window) = window {
        let early_s = unix_s(window.soft_start_time).map_or(0, |soft_s| soft_s - time_s).max(0);
        let late_s = unix_s(window.soft_end_time).map_or(0, |soft_s| time_s - soft_s).max(0);
        costs.add(keys[0], hours(early_s) * window.cost_per_hour_before_soft_start_time());
        costs.add(keys[1], hours(late_s) * window.cost_per_hour_after_soft_end_time());
    } else {
        let is_free = given.is_empty() || stop.is_fact;
        faults.require(is_free, format_args!("{stop} at {} is outside its time windows", clock(time_s)));
    }
}
