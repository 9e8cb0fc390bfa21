//! An invented town, and one day's work in it. Every date gets the same orders.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::api::time::time_text;
use crate::search::Random;

pub const VANS: usize = 6;
pub const URGENT: &str = "urgent-1";
const CENTRE: (f64, f64) = (52.0, 5.0);
const KM_PER_DEGREE: (f64, f64) = (111.2, 68.5);
/// Kilometres east and north of the centre.
const DEPOT_KM: (f64, f64) = (1.6, -1.9);

struct Quarter {
    street: &'static str,
    centre_km: (f64, f64),
    radius_km: f64,
    orders: usize,
    /// The share of its orders that go to a business.
    businesses: f64,
}

const QUARTERS: [Quarter; 7] = [
    Quarter { street: "Market Street", centre_km: (0.0, 0.0), radius_km: 1.2, orders: 20, businesses: 0.7 },
    Quarter { street: "Mill Lane", centre_km: (-3.6, 1.3), radius_km: 1.5, orders: 15, businesses: 0.1 },
    Quarter { street: "Orchard Road", centre_km: (0.9, 2.5), radius_km: 1.4, orders: 14, businesses: 0.1 },
    Quarter { street: "Harbour Way", centre_km: (5.2, -1.3), radius_km: 1.4, orders: 13, businesses: 0.6 },
    Quarter { street: "Church Green", centre_km: (-3.0, -2.0), radius_km: 1.3, orders: 14, businesses: 0.2 },
    Quarter { street: "Heath Drive", centre_km: (5.4, 2.1), radius_km: 1.5, orders: 14, businesses: 0.1 },
    Quarter { street: "Ferry End", centre_km: (-7.0, -0.6), radius_km: 1.1, orders: 10, businesses: 0.2 },
];
const BUSINESSES: [&str; 9] =
    ["Bakery", "Bookshop", "Café", "Cycle shop", "Dentist", "Florist", "Grocer", "Hotel", "School"];

pub struct Town {
    pub midnight_s: i64,
}

impl Town {
    pub fn at(&self, hour: i64, minute: i64) -> i64 {
        self.midnight_s + hour * 3600 + minute * 60
    }

    pub fn request(&self) -> Value {
        let mut random = Random::new(7);
        let quarters = QUARTERS.iter().flat_map(|quarter| std::iter::repeat_n(quarter, quarter.orders));
        let mut quarters: Vec<&Quarter> = quarters.collect();
        random.shuffle(&mut quarters);
        let orders = quarters.into_iter().zip(1..).map(|(quarter, number)| self.order(number, quarter, &mut random));
        json!({
            "label": "A town day",
            "useGeodesicDistances": true,
            // As the crow flies, which is about 22 km/h on the streets.
            "geodesicMetersPerSecond": 4.5,
            "model": {
                "globalStartTime": time_text(self.at(7, 0)),
                "globalEndTime": time_text(self.at(19, 0)),
                "shipments": orders.collect::<Vec<_>>(),
                "vehicles": (1..=VANS).map(|number| self.van(number)).collect::<Vec<_>>(),
            },
        })
    }

    /// Medicine, to be fetched in the centre and taken across town before noon.
    pub fn urgent_order(&self) -> Value {
        json!({
            "label": URGENT,
            "displayName": "Care home",
            "loadDemands": {"kg": {"amount": 2}},
            "pickups": [{"label": "Pharmacy, 3 Market Street", "arrivalLocation": place((0.3, 0.2)), "duration": "180s"}],
            "deliveries": [{
                "label": "40 Orchard Road", "arrivalLocation": place((1.4, 2.9)), "duration": "300s",
                "timeWindows": [{"endTime": time_text(self.at(11, 30))}],
            }],
        })
    }

    fn van(&self, number: usize) -> Value {
        let lunch = json!({
            "earliestStartTime": time_text(self.at(11, 45)), "latestStartTime": time_text(self.at(13, 0)),
            "minDuration": "1800s",
        });
        json!({
            "label": format!("van-{number}"),
            "startLocation": place(DEPOT_KM),
            "endLocation": place(DEPOT_KM),
            "startTimeWindows": [{"startTime": time_text(self.at(8, 0)), "endTime": time_text(self.at(8, 15))}],
            "endTimeWindows": [{"endTime": time_text(self.at(16, 30))}],
            "breakRule": {"breakRequests": [lunch]},
            "loadLimits": {"kg": {"maxLoad": 700}, "crates": {"maxLoad": 18}},
            "costPerHour": 28,
            "costPerKilometer": 0.6,
        })
    }

    /// Businesses want a morning delivery; half of the homes have booked a slot of two hours.
    fn order(&self, number: usize, quarter: &Quarter, random: &mut Random) -> Value {
        let (angle, km) = (random.unit() * TAU, random.unit().sqrt() * quarter.radius_km);
        let location = place((quarter.centre_km.0 + km * angle.cos(), quarter.centre_km.1 + km * angle.sin()));
        let (name, kg, minutes, hours) = if random.chance(quarter.businesses) {
            (BUSINESSES[random.below(BUSINESSES.len())], 25 + random.below(50), 10 + random.below(6), Some((8, 12)))
        } else {
            let slot = 8 + random.below(5) as i64;
            ("", 4 + random.below(24), 6 + random.below(5), random.chance(0.5).then_some((slot, slot + 2)))
        };
        let window =
            |(from, to)| json!({"startTime": time_text(self.at(from, 0)), "endTime": time_text(self.at(to, 0))});
        json!({
            "label": format!("order-{number}"),
            "displayName": name,
            "loadDemands": {"kg": {"amount": kg}, "crates": {"amount": 1}},
            "deliveries": [{
                "label": format!("{} {}", 1 + random.below(120), quarter.street),
                "arrivalLocation": location,
                "duration": format!("{}s", minutes * 60),
                "timeWindows": hours.map(window).into_iter().collect::<Vec<_>>(),
            }],
        })
    }
}

fn place((east_km, north_km): (f64, f64)) -> Value {
    let rounded = |degrees: f64| (degrees * 1e5).round() / 1e5;
    json!({
        "latitude": rounded(CENTRE.0 + north_km / KM_PER_DEGREE.0),
        "longitude": rounded(CENTRE.1 + east_km / KM_PER_DEGREE.1),
    })
}
