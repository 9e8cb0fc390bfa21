//! Where an order's goods have been and what is left to do, worked out from its reports.

use super::event::{Outcome, VisitKind};
use super::order::{Order, Report};
use super::state::Day;
use super::vehicle::Departure;

/// The goods' time on one vehicle. Numbers are indices into the order's reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ride {
    pub vehicle: usize,
    pub boarding: Boarding,
    pub ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boarding {
    /// On board from the start; or a job, which has no goods.
    AtStart,
    /// At the order's call at a depot.
    AtDepot,
    Reported(usize),
    /// Nobody reported it, but this report shows that it took place.
    InferredFrom(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Delivered(usize),
    /// Another vehicle had the goods at this time.
    HandedOver(i64),
    /// At the order's call at a depot.
    Unloaded,
    StillAboard,
}

/// What an order still asks of the plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Nothing,
    /// All of it.
    Whole,
    /// The delivery, by the vehicle that has the goods.
    Deliver {
        vehicle: usize,
    },
    /// A pickup from a vehicle that has stopped, and the delivery unless the goods only ride back.
    Fetch {
        from: usize,
        delivers: bool,
    },
}

pub struct Journey {
    pub rides: Vec<Ride>,
    pub task: Task,
    /// A visit has failed, and is tried again from this time.
    pub retry: Option<(VisitKind, i64)>,
    /// A visit has failed and is not tried again, or goods on board are now wanted on another day.
    pub is_given_up: bool,
}

impl Journey {
    pub fn of(day: &Day, order: &Order) -> Self {
        let rides = rides(day, order);
        let carrier = rides.last().filter(|ride| ride.ending == Ending::StillAboard).map(|ride| ride.vehicle);
        let last = order.reports.last().filter(|report| report.event > order.renewed_at_event);
        // A failed pickup says nothing about goods that a working vehicle has since turned out to carry.
        let stands = |report: &&Report| {
            report.kind == VisitKind::Delivery || carrier.is_none_or(|vehicle| day.vehicles[vehicle].halted().is_some())
        };
        let failure = last.filter(stands).and_then(|report| match report.outcome {
            Outcome::Failed { retry_s } => Some((report.kind, retry_s)),
            _ => None,
        });
        let last_carrier =
            carrier.or(rides.last().filter(|ride| ride.ending == Ending::Unloaded).map(|ride| ride.vehicle));
        let latest_s = last_carrier.map_or(day.opening.horizon_s.1, |vehicle| day.shift_end_s(vehicle));
        let retry = failure.and_then(|(kind, retry_s)| Some((kind, retry_s.filter(|&retry_s| retry_s <= latest_s)?)));
        let is_postponed = last_carrier.is_some() && order.opens_s() > Some(day.opening.horizon_s.1);
        let is_given_up = is_postponed || (failure.is_some() && retry.is_none() && !is_delivered(&rides));
        let is_wanted = !order.is_cancelled && !is_given_up;
        let delivers = is_wanted && order.has(VisitKind::Delivery);
        let task = match (carrier, carrier.and_then(|vehicle| day.vehicles[vehicle].halted())) {
            (None, _) if rides.is_empty() && is_wanted && order.parts.is_empty() => Task::Whole,
            (Some(vehicle), None) if delivers => Task::Deliver { vehicle },
            (Some(from), Some(halt)) => {
                let is_out_of_reach = is_given_up && failure.is_some_and(|(kind, _)| kind == VisitKind::Pickup);
                let rides_back = halt.is_breakdown && order.has_load() && !is_out_of_reach;
                if delivers || rides_back { Task::Fetch { from, delivers } } else { Task::Nothing }
            }
            _ => Task::Nothing,
        };
        Self { rides, task, retry, is_given_up }
    }

    /// The vehicle that has the goods.
    pub fn carrier(&self) -> Option<usize> {
        self.rides.last().filter(|ride| ride.ending == Ending::StillAboard).map(|ride| ride.vehicle)
    }

    /// Its goods ride on this vehicle with no visit left to make, so they can be unloaded at a depot.
    pub fn only_rides_on(&self, order: &Order, vehicle: usize) -> bool {
        self.task == Task::Nothing && self.carrier() == Some(vehicle) && order.has_load()
    }

    /// The customer has been served, or is being served.
    pub fn is_served(&self, order: &Order) -> bool {
        is_delivered(&self.rides) || (!order.has(VisitKind::Delivery) && !self.rides.is_empty())
    }

    pub fn is_back_at_depot(&self) -> bool {
        self.rides.last().is_some_and(|ride| ride.ending == Ending::Unloaded)
    }

    /// Whether such a visit is still to be made, given that a plan has it.
    pub fn awaits(&self, order: &Order, kind: VisitKind) -> bool {
        match (self.task, kind) {
            (Task::Whole, VisitKind::Pickup) => order.has(VisitKind::Pickup) || order.is_depot_load(),
            (Task::Whole, VisitKind::Delivery) => order.has(VisitKind::Delivery),
            (Task::Deliver { .. }, VisitKind::Delivery) | (Task::Fetch { .. }, VisitKind::Pickup) => true,
            (Task::Fetch { delivers, .. }, VisitKind::Delivery) => delivers,
            _ => false,
        }
    }
}

/// A visit that was made to no effect. A delivery that is cancelled at the door is one.
pub fn is_in_vain(order: &Order, report: &Report) -> bool {
    report.has_failed()
        || (order.is_cancelled && report.kind == VisitKind::Delivery && report.outcome == Outcome::Started)
}

fn is_delivered(rides: &[Ride]) -> bool {
    rides.last().is_some_and(|ride| matches!(ride.ending, Ending::Delivered(_)))
}

fn rides(day: &Day, order: &Order) -> Vec<Ride> {
    let aboard = |vehicle, boarding| Ride { vehicle, boarding, ending: Ending::StillAboard };
    let [loading, unloading] = &order.depot_calls;
    let loaded_later = loading.as_ref().map(|call| aboard(call.vehicle, Boarding::AtDepot));
    let mut rides = Vec::from_iter(order.loaded_on.map(|vehicle| aboard(vehicle, Boarding::AtStart)).or(loaded_later));
    for (index, report) in order.reports.iter().enumerate() {
        let (is_in_vain, is_job) = (is_in_vain(order, report), !order.has(VisitKind::Pickup) && !order.has_load());
        if is_delivered(&rides) || (is_in_vain && (report.kind == VisitKind::Pickup || is_job)) {
            continue;
        }
        if report.kind == VisitKind::Pickup || rides.last().is_none_or(|ride| ride.vehicle != report.vehicle) {
            // What a vehicle left with is only presumed, and yields to a report, unless it came to a halt with it.
            let is_disproved = |ride: &mut Ride| {
                let boarded_s = loading.as_ref().filter(|_| ride.boarding == Boarding::AtDepot).map(|call| call.time_s);
                let halted_s = day.vehicles[ride.vehicle].halt.as_ref().map(|halt| halt.time_s);
                let has_halted = halted_s.is_some_and(|own| boarded_s <= Some(own) && own <= report.time_s());
                matches!(ride.boarding, Boarding::AtStart | Boarding::AtDepot)
                    && (ride.vehicle == report.vehicle || !has_halted)
            };
            rides.pop_if(is_disproved);
            let boarding = match report.kind {
                VisitKind::Pickup => Boarding::Reported(index),
                _ if rides.is_empty() && (is_job || may_have_left_with(day, order, report.vehicle)) => {
                    Boarding::AtStart
                }
                _ => Boarding::InferredFrom(index),
            };
            if let Some(earlier) = rides.last_mut() {
                earlier.ending = Ending::HandedOver(report.time_s());
            }
            rides.push(aboard(report.vehicle, boarding));
        }
        if let Some(ride) = rides.last_mut().filter(|_| report.kind == VisitKind::Delivery && !is_in_vain) {
            ride.ending = Ending::Delivered(index);
        }
    }
    // A report from after the unloading shows that the goods were still on the road.
    let last_s = order.reports.iter().map(Report::time_s).chain(loading.as_ref().map(|call| call.time_s)).max();
    if let Some((ride, call)) = rides.last_mut().zip(unloading.as_ref())
        && *ride == aboard(call.vehicle, ride.boarding)
        && last_s < Some(call.time_s)
    {
        ride.ending = Ending::Unloaded;
    }
    rides
}

fn may_have_left_with(day: &Day, order: &Order, vehicle: usize) -> bool {
    let left_s = match day.vehicles[vehicle].departure {
        Some(Departure::Reported(time_s) | Departure::Presumed(time_s)) => Some(time_s),
        _ => day.vehicles[vehicle].reported_s.map(|(first_s, _)| first_s),
    };
    !order.has(VisitKind::Pickup) && order.added_s <= left_s
}

impl Day {
    /// Its loading has failed, and is not to be tried until after `time_s`. So no vehicle can simply leave with it.
    pub fn is_held_back(&self, order: &Order, time_s: i64) -> bool {
        let retry = order.reports.last().and_then(|_| Journey::of(self, order).retry);
        retry.is_some_and(|(kind, retry_s)| kind == VisitKind::Pickup && retry_s > time_s)
    }

    /// Its goods are waiting to be loaded.
    pub fn is_at_depot(&self, order: usize) -> bool {
        let order = &self.orders[order];
        order.is_depot_load() && !order.shipment.ignore && Journey::of(self, order).task == Task::Whole
    }
}
