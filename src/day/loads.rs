//! Loads with fractions. Google's amounts are whole, so such a load is counted in millionths, as the type
//! `kg/1000000`. Once a day has one, its request counts every load of that type so, and views divide again.

use std::sync::Arc;

use serde_json::Number;

use super::rejection::{Rejection, quoted, reject};
use super::state::Day;
use crate::api::validate::MAX_AMOUNT;
use crate::api::{Map, pb};

const MILLIONTHS: &str = "/1000000";
const MILLION: i64 = 1_000_000;

/// The type and the amount that stand for `amount` of `load_type`, to the nearest millionth.
pub fn counted(load_type: &str, amount: f64) -> (String, i64) {
    let millionths = (amount * MILLION as f64).round();
    match amount.fract() == 0.0 || millionths % MILLION as f64 == 0.0 {
        true => (load_type.into(), amount.round() as i64),
        false => (format!("{load_type}{MILLIONTHS}"), millionths as i64),
    }
}

/// A type as its users know it.
pub fn base_type(load_type: &str) -> &str {
    load_type.strip_suffix(MILLIONTHS).unwrap_or(load_type)
}

/// Undoes [`counted`].
pub fn shown(load_type: &str, amount: i64) -> (String, Number) {
    let number = match load_type.ends_with(MILLIONTHS) {
        false => amount.into(),
        true if amount % MILLION == 0 => (amount / MILLION).into(),
        true => Number::from_f64(amount as f64 / MILLION as f64).expect("it is finite"),
    };
    (base_type(load_type).into(), number)
}

fn demands(shipment: &pb::Shipment) -> impl Iterator<Item = (&str, &pb::shipment::Load)> {
    let visits = shipment.pickups.iter().chain(&shipment.deliveries);
    shipment.load_demands.iter().chain(visits.flat_map(|visit| &visit.load_demands))
}

impl Day {
    pub(super) fn note_fractions_of_order(&mut self, shipment: &pb::Shipment) {
        self.note_fractions(demands(shipment).map(|(load_type, _)| load_type));
    }

    pub(super) fn note_fractions<'a>(&mut self, load_types: impl Iterator<Item = &'a str>) {
        for base in load_types.filter_map(|load_type| load_type.strip_suffix(MILLIONTHS)) {
            if !self.fractional_types.contains(base) {
                Arc::make_mut(&mut self.fractional_types).insert(base.into());
                self.recounted_event = self.last_event;
            }
        }
    }

    /// Refuses an order with which some load could not be counted in millionths.
    pub(super) fn require_countable(&self, shipment: &pb::Shipment) -> Result<(), Rejection> {
        const MOST: i64 = MAX_AMOUNT / MILLION;
        let has_huge =
            |own: &pb::Shipment, base: &str| demands(own).any(|(name, load)| name == base && load.amount > MOST);
        for (load_type, _) in demands(shipment) {
            let base = base_type(load_type);
            let clashes = match self.fractional_types.contains(base) {
                true => has_huge(shipment, base),
                false => base != load_type && self.orders.iter().any(|order| has_huge(&order.shipment, base)),
            };
            if clashes {
                reject!("shipment", "a day cannot have both fractions of {} and a load of over {MOST}", quoted(base));
            }
        }
        Ok(())
    }

    fn recount<V: Clone>(&self, loads: &mut Map<V>, scale: impl Fn(&mut V)) {
        for base in self.fractional_types.iter() {
            if let Some(mut load) = loads.get(base).cloned() {
                scale(&mut load);
                loads.remove(base);
                loads.insert(&format!("{base}{MILLIONTHS}"), load);
            }
        }
    }

    pub fn recount_demands(&self, shipment: &mut pb::Shipment) {
        let visits = shipment.pickups.iter_mut().chain(&mut shipment.deliveries);
        for loads in visits.map(|visit| &mut visit.load_demands).chain([&mut shipment.load_demands]) {
            self.recount(loads, |load| load.amount = load.amount.saturating_mul(MILLION).min(MAX_AMOUNT));
        }
    }

    /// A vehicle as the request has it.
    pub fn recounted_vehicle(&self, id: usize) -> pb::Vehicle {
        let mut vehicle = self.model.vehicles[id].clone();
        self.recount(&mut vehicle.load_limits, |limit| {
            let (mut amounts, mut prices) =
                (vec![&mut limit.soft_max_load], vec![&mut limit.cost_per_unit_above_soft_max]);
            amounts.extend(&mut limit.max_load);
            for interval in [&mut limit.start_load_interval, &mut limit.end_load_interval].into_iter().flatten() {
                amounts.extend(interval.max.iter_mut().chain([&mut interval.min]));
            }
            for cost in [&mut limit.cost_per_kilometer, &mut limit.cost_per_traveled_hour].into_iter().flatten() {
                amounts.extend(&mut cost.load_threshold);
                prices.extend(
                    cost.cost_per_unit_below_threshold.iter_mut().chain(&mut cost.cost_per_unit_above_threshold),
                );
            }
            amounts.into_iter().for_each(|amount| *amount = amount.saturating_mul(MILLION));
            prices.into_iter().for_each(|price| *price /= MILLION as f64);
        });
        vehicle
    }
}

/// Moves the loads of its visits to the shipment, taking the largest of each type.
pub fn make_one_load(shipment: &mut pb::Shipment) {
    let mut most = Map::<i64>::default();
    for visit in shipment.pickups.iter_mut().chain(&mut shipment.deliveries) {
        for (name, load) in &std::mem::take(&mut visit.load_demands) {
            most.insert(name, most.get(name).map_or(load.amount, |&amount| amount.max(load.amount)));
        }
    }
    most.iter().for_each(|(name, amount)| shipment.load_demands.or_default(name).amount += amount);
}
