//! Shipments with both a pickup and a delivery: their order, the unloading policy and the time between them.

use std::collections::BTreeSet;

use super::legs::drive;
use super::route::CheckedRoute;
use super::stops::{CheckedStop, visits};
use super::{Case, Faults, limit_s};
use crate::api::pb;
use crate::api::pb::vehicle::UnloadingPolicy;

pub fn check(faults: &mut Faults, case: &Case, route: &CheckedRoute) {
    // The positions of the pickups whose deliveries are still to come.
    let mut on_board = BTreeSet::new();
    for (stop, work) in visits(&route.stops) {
        if work.shipment.pickups.is_empty() || work.shipment.deliveries.is_empty() {
            continue;
        }
        if work.is_pickup {
            on_board.insert(stop.position);
            continue;
        }
        let policy = route.vehicle.unloading_policy();
        let due = match policy {
            UnloadingPolicy::Unspecified => work.earlier,
            UnloadingPolicy::LastInFirstOut => on_board.last().copied(),
            UnloadingPolicy::FirstInFirstOut => on_board.first().copied(),
        };
        let Some(pickup) = work.earlier.filter(|position| on_board.remove(position)) else {
            faults.add(format_args!("{stop} delivers what this vehicle has not picked up"));
            continue;
        };
        if !stop.is_fact {
            faults.require(due == Some(pickup), format_args!("{stop} is against {}", policy.as_str_name()));
            ride(faults, case, route.vehicle, work.shipment, &route.stops[pickup], stop);
        }
    }
    for position in on_board {
        faults.add(format_args!("{} picks up what this vehicle does not deliver", route.stops[position]));
    }
}

fn ride(
    faults: &mut Faults,
    case: &Case,
    vehicle: &pb::Vehicle,
    shipment: &pb::Shipment,
    pickup: &CheckedStop,
    stop: &CheckedStop,
) {
    let ride_s = stop.time_s - pickup.time_s;
    let mut at_most = |field: &str, most_s: i64| {
        faults.require(
            ride_s <= most_s,
            format_args!("{stop} is {ride_s} s after its pickup; {field} allows {most_s} s"),
        );
    };
    at_most("pickupToDeliveryTimeLimit", limit_s(shipment.pickup_to_delivery_time_limit));
    let absolute = shipment.pickup_to_delivery_absolute_detour_limit;
    let relative = shipment.pickup_to_delivery_relative_detour_limit;
    if (absolute.is_some() || relative.is_some())
        && let Some(direct) = drive(case, vehicle, pickup, stop)
    {
        let direct_s = direct.seconds + direct.slack_s;
        at_most("pickupToDeliveryAbsoluteDetourLimit", direct_s + limit_s(absolute));
        if let Some(share) = relative {
            at_most("pickupToDeliveryRelativeDetourLimit", (direct_s as f64 * (1.0 + share)).ceil() as i64);
        }
    }
}
