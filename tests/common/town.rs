//! Generated days.

use serde_json::{Value, json};

use super::time;

/// 2027-03-01T08:00:00Z.
pub const DAY_START_S: i64 = 1_803_888_000;
/// How long every visit takes.
pub const SERVICE_S: i64 = 300;

/// Numbers that depend on the seed alone.
pub struct Dice(blake3::OutputReader);

impl Dice {
    /// The same seed gives the same numbers.
    pub fn new(seed: u64) -> Self {
        Self(blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof())
    }

    /// From 0 to `bound` - 1.
    pub fn below(&mut self, bound: u64) -> u64 {
        let mut bytes = [0; 8];
        self.0.fill(&mut bytes);
        u64::from_le_bytes(bytes) % bound
    }

    fn place(&mut self) -> Value {
        json!({"latitude": 51.95 + self.below(1000) as f64 / 1e4, "longitude": 4.92 + self.below(1600) as f64 / 1e4})
    }
}

/// The shipment `order-NUMBER`: a parcel from the depot or, for every fourth, from one address to another.
pub fn order(number: u64) -> Value {
    let mut dice = Dice::new(number);
    let mut visit = || json!([{"arrivalLocation": dice.place(), "duration": format!("{SERVICE_S}s")}]);
    let load = json!({"kg": {"amount": 5 + number % 10}});
    let mut order = json!({"label": format!("order-{number}"), "deliveries": visit(), "loadDemands": load});
    if number % 4 == 3 {
        order["pickups"] = visit();
    }
    order
}

/// A request for twelve hours from `start_s`, with `van-0`… and `order-0`…. A van holds about ten orders.
pub fn town_day(start_s: i64, vans: u64, orders: u64) -> Value {
    let depot = json!({"latitude": 52.0, "longitude": 5.0});
    let van = |number| {
        json!({
            "label": format!("van-{number}"), "startLocation": depot, "endLocation": depot,
            "loadLimits": {"kg": {"maxLoad": 100}}, "costPerKilometer": 1, "costPerHour": 20,
        })
    };
    json!({
        "label": "town", "useGeodesicDistances": true, "geodesicMetersPerSecond": 8,
        "model": {
            "globalStartTime": time(start_s), "globalEndTime": time(start_s + 12 * 3600),
            "vehicles": (0..vans).map(van).collect::<Vec<_>>(), "shipments": (0..orders).map(order).collect::<Vec<_>>(),
        },
    })
}

/// An event that any town day accepts at any time, with the id `e-NUMBER`.
pub fn position(number: u64) -> Value {
    json!({"type": "vehicle_position", "id": format!("e-{number}"), "vehicle": "van-0", "location": Dice::new(number).place()})
}
