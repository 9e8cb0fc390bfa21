//! Seeded requests that mix every rule of the model.

use serde_json::{Value, json};

use crate::api::time::time_text;
use crate::api::{json, pb};
use crate::search::Random;

/// 2027-03-01T08:00:00Z.
pub const EIGHT_S: i64 = 1_803_888_000;

const TYPES: [&str; 4] = ["fish", "flowers", "tool", "boiler"];

struct Maker {
    random: Random,
    /// How likely each rule is, so that plain days and knotty ones both occur.
    richness: f64,
    /// The places of a matrix; none on a day with coordinates.
    places: usize,
}

pub fn request(seed: u64) -> pb::OptimizeToursRequest {
    let mut random = Random::new(seed);
    let (richness, places) = ([0.0, 0.15, 0.35][random.below(3)], [0, 12][random.below(2)]);
    let mut maker = Maker { random, richness, places };
    let vehicles = 2 + if maker.random.chance(0.25) { maker.random.below(11) } else { maker.random.below(3) };
    let orders = 8 + maker.random.below(18.max(4 * vehicles));
    let depot = maker.place();
    let mut model = json!({
        "globalStartTime": at(0),
        "globalEndTime": at(480),
        "vehicles": (0..vehicles).map(|van| maker.vehicle(van, &depot)).collect::<Vec<_>>(),
        "shipments": (0..orders).map(|order| maker.shipment(order, vehicles)).collect::<Vec<_>>(),
    });
    maker.add_rules(&mut model, orders, vehicles);
    let mut request = json!({"model": model, "useGeodesicDistances": true, "geodesicMetersPerSecond": 8});
    if places > 0 {
        maker.add_matrix(&mut request);
    }
    json::read(&request.to_string()).unwrap()
}

fn at(minutes: usize) -> String {
    time_text(EIGHT_S + 60 * minutes as i64)
}

fn lasting(minutes: usize) -> String {
    format!("{}s", 60 * minutes)
}

impl Maker {
    fn has_rule(&mut self) -> bool {
        self.random.chance(self.richness)
    }

    fn maybe(&mut self, value: impl FnOnce(&mut Self) -> Value) -> Value {
        if self.has_rule() { value(self) } else { Value::Null }
    }

    fn within(&mut self, least: usize, most: usize) -> usize {
        least + self.random.below(most - least + 1)
    }

    /// A location and tags.
    fn place(&mut self) -> (Value, Vec<String>) {
        if self.places > 0 {
            return (Value::Null, vec![format!("p{}", self.random.below(self.places))]);
        }
        (json!({"latitude": 50.0 + 0.07 * self.random.unit(), "longitude": 8.0 + 0.1 * self.random.unit()}), Vec::new())
    }

    fn visit(&mut self, earliest: usize) -> Value {
        let (location, mut tags) = self.place();
        tags.extend(self.has_rule().then(|| "gated".to_owned()));
        let opens = self.within(earliest, earliest + 180);
        let closes = opens + self.within(20, 120);
        let windows = match self.random.below(4) {
            0 => json!([]),
            _ if self.has_rule() => {
                json!([{"startTime": at(opens), "endTime": at(closes)}, {"startTime": at(closes + 60)}])
            }
            _ if self.has_rule() => {
                json!([{"startTime": at(opens), "softEndTime": at(closes), "costPerHourAfterSoftEndTime": 40}])
            }
            _ => json!([{"startTime": at(opens), "endTime": at(closes)}]),
        };
        json!({
            "arrivalLocation": location,
            "departureLocation": self.maybe(|maker| maker.place().0),
            "tags": tags,
            "timeWindows": windows,
            "duration": lasting(self.within(0, 10)),
            "visitTypes": self.maybe(|_| json!(["stairs"])),
        })
    }

    fn visits(&mut self, earliest: usize) -> Value {
        (0..1 + usize::from(self.has_rule())).map(|_| self.visit(earliest)).collect()
    }

    fn shipment(&mut self, index: usize, vehicles: usize) -> Value {
        let mut shipment = json!({
            "label": format!("order-{index}"),
            "loadDemands": {"kg": {"amount": self.within(1, 4)}},
            "penaltyCost": self.maybe(|maker| json!(maker.within(5, 200))),
            "allowedVehicleIndices": self.maybe(|maker| json!([maker.random.below(vehicles)])),
            "costsPerVehicle": self.maybe(|maker| (0..vehicles).map(|_| maker.within(0, 5)).collect()),
            "shipmentType": self.maybe(|maker| json!(TYPES[maker.random.below(4)])),
        });
        match self.random.below(6) {
            0 => (shipment["deliveries"], shipment["loadDemands"]) = (self.visits(0), Value::Null),
            1 => shipment["pickups"] = self.visits(0),
            2 | 3 => {
                (shipment["pickups"], shipment["deliveries"]) = (self.visits(0), self.visits(100));
                shipment["pickupToDeliveryTimeLimit"] = self.maybe(|maker| json!(lasting(maker.within(30, 150))));
                shipment["pickupToDeliveryAbsoluteDetourLimit"] =
                    self.maybe(|maker| json!(lasting(maker.within(30, 150))));
            }
            _ => {
                shipment["deliveries"] = self.visits(0);
                shipment["deliveries"][0]["loadDemands"] = self.maybe(|_| json!({"crates": {"amount": 1}}));
            }
        }
        shipment
    }

    fn vehicle(&mut self, index: usize, depot: &(Value, Vec<String>)) -> Value {
        let (start, is_open_ended) = (if self.has_rule() { self.place() } else { depot.clone() }, self.has_rule());
        let mut vehicle = json!({
            "label": format!("van-{index}"),
            "startLocation": start.0,
            "startTags": start.1,
            "startTimeWindows": self.maybe(|maker| json!([{"startTime": at(maker.within(0, 90)), "endTime": at(90)}])),
            "endTimeWindows": self.maybe(|maker| json!([{"endTime": at(maker.within(240, 420))}])),
            "loadLimits": {"kg": {"maxLoad": self.within(8, 25)}, "crates": {"maxLoad": 3}},
            "costPerKilometer": 1,
            "costPerHour": self.within(0, 1) * 30,
            "fixedCost": self.within(0, 1) * 20,
            "usedIfRouteIsEmpty": self.has_rule() && self.has_rule(),
            "travelDurationMultiple": self.maybe(|_| json!(1.3)),
            "unloadingPolicy": self.maybe(|maker| json!(maker.within(1, 2))),
            "routeDurationLimit": self.maybe(|maker| json!({"maxDuration": lasting(maker.within(180, 400))})),
            "travelDurationLimit": self.maybe(|maker| json!({"maxDuration": lasting(maker.within(80, 200))})),
            "routeDistanceLimit": self.maybe(|maker| json!({"maxMeters": maker.within(30_000, 80_000)})),
            "breakRule": self.maybe(Self::breaks),
        });
        vehicle["loadLimits"]["kg"]["endLoadInterval"] = self.maybe(|_| json!({"max": 6}));
        if !is_open_ended {
            (vehicle["endLocation"], vehicle["endTags"]) = (depot.0.clone(), json!(depot.1));
        }
        vehicle
    }

    fn breaks(&mut self) -> Value {
        let pause =
            |from, to| json!({"earliestStartTime": at(from), "latestStartTime": at(to), "minDuration": lasting(20)});
        let pauses = [pause(90, 170), pause(220, 300)];
        let (count, interval) = (self.within(1, 2), lasting(self.within(150, 240)));
        json!({
            "breakRequests": pauses[..count],
            "frequencyConstraints": self.maybe(|_| json!([{"minBreakDuration": lasting(15), "maxInterBreakDuration": interval}])),
        })
    }

    fn add_rules(&mut self, model: &mut Value, orders: usize, vehicles: usize) {
        model["maxActiveVehicles"] = self.maybe(|_| json!(vehicles - 1));
        model["globalDurationCostPerHour"] = self.maybe(|_| json!(10));
        model["transitionAttributes"] =
            self.maybe(|_| json!([{"excludedSrcTag": "gated", "dstTag": "gated", "delay": "240s", "cost": 1}]));
        model["shipmentTypeIncompatibilities"] =
            self.maybe(|maker| json!([{"types": ["fish", "flowers"], "incompatibilityMode": maker.within(1, 2)}]));
        model["shipmentTypeRequirements"] = self.maybe(|maker| {
            json!([{"requiredShipmentTypeAlternatives": ["tool"], "dependentShipmentTypes": ["boiler"], "requirementMode": maker.within(1, 3)}])
        });
        let rule = |first: usize, maker: &mut Self| {
            let has_delivery = |order: usize| model["shipments"][order]["deliveries"].is_array();
            json!({
                "firstIndex": first, "firstIsDelivery": has_delivery(first),
                "secondIndex": first + 1, "secondIsDelivery": has_delivery(first + 1),
                "offsetDuration": format!("{}s", 600 * maker.within(0, 3) as i64 - 600),
            })
        };
        let rules = self.maybe(|maker| (0..orders / 4).map(|first| rule(first, maker)).collect());
        model["precedenceRules"] = rules;
        // Google's model keeps these apart.
        if model.to_string().contains("DetourLimit\":\"") {
            (0..vehicles).for_each(|van| model["vehicles"][van]["travelDurationMultiple"] = Value::Null);
        } else {
            model["vehicles"][0]["extraVisitDurationForVisitType"] = json!({"stairs": "180s"});
        }
        if model["shipmentTypeRequirements"].is_array() {
            (model["shipments"][0]["shipmentType"], model["shipments"][1]["shipmentType"]) =
                (json!("tool"), json!("boiler"));
        }
    }

    /// One-way streets and short cuts: neither symmetric nor within the triangle inequality.
    fn add_matrix(&mut self, request: &mut Value) {
        let tags: Vec<String> = (0..self.places).map(|place| format!("p{place}")).collect();
        let row = |from: usize| {
            let seconds: Vec<usize> =
                (0..tags.len()).map(|to| if from == to { 0 } else { self.within(200, 1_200) }).collect();
            let durations: Vec<String> = seconds.iter().map(|seconds| format!("{seconds}s")).collect();
            json!({"durations": durations, "meters": seconds.iter().map(|seconds| seconds * 8).collect::<Vec<_>>()})
        };
        let rows: Vec<Value> = (0..tags.len()).map(row).collect();
        let mut model = request["model"].take();
        model["durationDistanceMatrices"] = json!([{"rows": rows}]);
        (model["durationDistanceMatrixSrcTags"], model["durationDistanceMatrixDstTags"]) = (json!(tags), json!(tags));
        *request = json!({"model": model});
    }
}
