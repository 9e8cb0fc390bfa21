//! Open orders of one day as orders of the next.

use std::collections::{BTreeMap, HashSet};

use crate::api::fault::describe;
use crate::api::pb;
use crate::api::time::{DAY_S, horizon_s, unix_s};
use crate::api::validate::validate_shipment;
use crate::day::journey::Journey;
use crate::day::order::{Order, clear_ride_limits};
use crate::day::rejection::quoted;
use crate::day::state::Day;
use crate::day::windows::{clip, shift};
use crate::travel::Travel;

/// Adds every order that was neither served nor cancelled, unless the request has its label. Goods that were on
/// board have come back, so they start from the depot.
pub fn add_open_orders(old: &Day, request: &mut pb::OptimizeToursRequest, notes: &mut Vec<String>) {
    let travel = Travel::take_from(request);
    let model = request.model.get_or_insert_default();
    let known: HashSet<&str> = model.shipments.iter().map(|shipment| shipment.label.as_str()).collect();
    // Validation of one shipment looks at all that the model has, so it gets a model with few.
    let shipments = model.shipments.first().cloned().into_iter().collect();
    let frame = pb::ShipmentModel { shipments, ..model.clone() };
    let mut carried = Vec::new();
    for order in old.orders.iter().filter(|order| !order.is_cancelled && !known.contains(order.label())) {
        let journey = Journey::of(old, order);
        if journey.is_served(order) {
            continue;
        }
        let shipment = renewed(old, order, &journey, &frame).and_then(|shipment| {
            let found = validate_shipment(&frame, travel.as_ref().and_then(Travel::matrix_tags), &shipment, None);
            found.errors.first().map_or(Ok(shipment), |error| Err(describe(error)))
        });
        match shipment {
            Ok(shipment) => carried.push(shipment.into()),
            Err(cause) => notes.push(format!("{} is not carried over: {cause}", quoted(order.label()))),
        }
    }
    if !carried.is_empty() {
        notes.push(format!("{} open orders are carried over", carried.len()));
    }
    model.shipments.append(&mut carried);
    travel.inspect(|travel| travel.restore_to(request));
}

fn renewed(old: &Day, order: &Order, journey: &Journey, model: &pb::ShipmentModel) -> Result<pb::Shipment, String> {
    let mut shipment = pb::Shipment::clone(&order.shipment);
    if !journey.rides.is_empty() {
        shipment.pickups.clear();
        clear_ride_limits(&mut shipment);
    }
    let today = |&vehicle: &i32| {
        let label = old.vehicle_label(vehicle as usize);
        model.vehicles.iter().position(|vehicle| vehicle.label == label).map(|vehicle| vehicle as i32)
    };
    shipment.allowed_vehicle_indices = order.shipment.allowed_vehicle_indices.iter().filter_map(today).collect();
    if shipment.allowed_vehicle_indices.is_empty() && !order.shipment.allowed_vehicle_indices.is_empty() {
        return Err("none of the vehicles that it allows is in this day".into());
    }
    let costs = order.shipment.costs_per_vehicle_indices.iter().zip(&order.shipment.costs_per_vehicle);
    let mut costs: BTreeMap<i32, f64> = costs.filter_map(|(vehicle, &cost)| Some((today(vehicle)?, cost))).collect();
    for vehicle in (0..model.vehicles.len() as i32).filter(|_| order.cost_on_new_vehicle() > 0.0) {
        costs.entry(vehicle).or_insert(order.cost_on_new_vehicle());
    }
    (shipment.costs_per_vehicle_indices, shipment.costs_per_vehicle) = costs.into_iter().unzip();
    let (first_s, last_s) = horizon_s(model);
    for visit in shipment.pickups.iter_mut().chain(&mut shipment.deliveries) {
        let windows = &mut visit.time_windows;
        // Windows that have passed hold again at the same time of day.
        let closed_s = windows.last().and_then(|last| unix_s(last.end_time.or(last.soft_end_time)));
        let shift_s = closed_s.map_or(0, |closed_s| (first_s - closed_s + DAY_S - 1).max(0) / DAY_S * DAY_S);
        shift(windows, shift_s);
        if !clip(windows, first_s, last_s) {
            return Err("its time windows lie outside this day".into());
        }
    }
    Ok(shipment)
}
