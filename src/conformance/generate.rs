//! Seeded requests that mix every rule. Their days last seconds, so that every timing can be tried.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{Request, Response, brute};
use crate::api::pb::injected_solution_constraint::ConstraintRelaxation;
use crate::api::pb::injected_solution_constraint::constraint_relaxation::Relaxation;
use crate::api::time::{timestamp, unix_s};
use crate::api::{json, pb};

pub const DAWN_S: i64 = 1_800_000_000;
const KINDS: [&str; 3] = ["red", "green", "blue"];

#[derive(Clone, Copy)]
pub struct Size {
    pub stops: usize,
    pub vehicles: usize,
    pub horizon_s: i64,
}

struct Dice<'a> {
    rng: &'a mut Rng,
    size: Size,
    places: usize,
    /// The rules that this request may use, a bit for each: few in some requests, nearly all in others.
    rules: u64,
}

/// A request that is valid but for Google's modelling limits, which a running day is not held to either.
pub fn request(rng: &mut Rng, size: Size) -> Request {
    let share = [0.03, 0.1, 0.2, 0.3, 0.45, 0.7][rng.usize(..6)];
    let rules = (0..64).fold(0, |rules, bit| rules | u64::from(rng.f64() < share) << bit);
    let model = Dice { rng, size, places: size.stops + 1, rules }.model();
    let mut request: Request = json::read(&json!({"model": model}).to_string()).unwrap();
    for index in 0..size.vehicles {
        let vehicle = &mut request.model.as_mut().unwrap().vehicles[index];
        let latest_start = vehicle.start_time_windows.last().and_then(|window| unix_s(window.end_time));
        let shortest_s =
            unix_s(vehicle.end_time_windows[0].start_time).zip(latest_start).map(|(end, start)| end - start);
        if let Some(limit) = vehicle.route_duration_limit.as_mut().and_then(|limit| limit.max_duration.as_mut()) {
            limit.seconds = limit.seconds.max(shortest_s.unwrap_or(0));
        }
        if request.model.as_ref().unwrap().vehicles[index].used_if_route_is_empty
            && !brute::can_run_empty(&request, index)
        {
            request.model.as_mut().unwrap().vehicles[index].used_if_route_is_empty = false;
        }
    }
    request
}

/// A plan's used routes as a constraint, with random thresholds for all vehicles and perhaps others for the first.
pub fn constraint(rng: &mut Rng, plan: &Response, size: Size) -> pb::InjectedSolutionConstraint {
    let group = |rng: &mut Rng, vehicle_indices| {
        let count = rng.usize(..4);
        let relaxation = |_| Relaxation {
            level: rng.i32(1..=3),
            threshold_time: timestamp(DAWN_S + rng.i64(0..size.horizon_s)).filter(|_| rng.bool()),
            threshold_visit_count: if rng.bool() { rng.i32(0..5) } else { 0 },
        };
        ConstraintRelaxation { relaxations: (0..count).map(relaxation).collect(), vehicle_indices }
    };
    let mut constraint_relaxations = vec![group(rng, vec![])];
    if rng.u8(..4) == 0 {
        constraint_relaxations.push(group(rng, vec![0]));
    }
    pb::InjectedSolutionConstraint {
        routes: plan.routes.iter().filter(|route| !route.transitions.is_empty()).cloned().collect(),
        skipped_shipments: plan.skipped_shipments.iter().filter(|_| rng.u8(..6) == 0).cloned().collect(),
        constraint_relaxations,
    }
}

fn time(offset_s: i64) -> Value {
    json!({"seconds": DAWN_S + offset_s})
}

fn span(seconds: i64) -> Value {
    json!({"seconds": seconds})
}

impl Dice<'_> {
    /// Whether rule number `rule` applies here.
    fn uses(&mut self, rule: u8) -> bool {
        self.rules >> rule & 1 == 1 && self.rng.u8(..3) > 0
    }

    /// A value made by `make` if the rule applies here, else null.
    fn maybe<T: Into<Value>>(&mut self, rule: u8, make: impl FnOnce(&mut Self) -> T) -> Value {
        if self.uses(rule) { make(self).into() } else { Value::Null }
    }

    fn upto(&mut self, most: i64) -> i64 {
        self.rng.i64(0..=most)
    }

    fn per_hour(&mut self) -> i64 {
        self.rng.i64(1..=6) * 1800
    }

    fn place(&mut self) -> String {
        format!("p{}", self.rng.usize(..self.places))
    }

    fn tags(&mut self) -> Vec<String> {
        let mut tags = vec![self.place()];
        tags.extend(["gate", "yard"].into_iter().filter(|_| self.rng.u8(..3) == 0).map(String::from));
        tags
    }

    fn model(&mut self) -> Value {
        let (mut shipments, mut stops) = (Vec::new(), 0);
        while stops < self.size.stops {
            let is_pair = stops + 1 < self.size.stops && (self.uses(0) || self.uses(1) || self.uses(2));
            shipments.push(self.shipment(shipments.len(), is_pair));
            stops += 1 + usize::from(is_pair);
        }
        let selectors: &[&str] = if self.uses(3) { &["fast", "slow"] } else { &[""] };
        let tags: Vec<String> = (0..self.places).map(|place| format!("p{place}")).collect();
        json!({
            "globalStartTime": time(0), "globalEndTime": time(self.size.horizon_s),
            "vehicles": (0..self.size.vehicles).map(|index| self.vehicle(index, selectors)).collect::<Value>(),
            "durationDistanceMatrixSrcTags": tags, "durationDistanceMatrixDstTags": tags,
            "durationDistanceMatrices": selectors.iter().map(|selector| self.matrix(selector)).collect::<Value>(),
            "maxActiveVehicles": self.maybe(4, |dice| dice.rng.usize(1..=dice.size.vehicles)),
            "globalDurationCostPerHour": self.maybe(5, Self::per_hour),
            "transitionAttributes": self.maybe(6, Self::attributes),
            "shipmentTypeIncompatibilities": self.maybe(7, |dice| json!([{"types": KINDS[..dice.rng.usize(2..=3)],
                "incompatibilityMode": dice.rng.u8(1..=2)}])),
            "shipmentTypeRequirements": self.maybe(8, |dice| json!([{"dependentShipmentTypes": [KINDS[2]],
                "requiredShipmentTypeAlternatives": KINDS[..dice.rng.usize(1..=2)], "requirementMode": dice.rng.u8(1..=3)}])),
            "precedenceRules": self.maybe(9, |dice| dice.precedences(&shipments)),
            "shipments": shipments,
        })
    }

    /// Neither symmetric nor bound by the triangle inequality.
    fn matrix(&mut self, selector: &str) -> Value {
        let places = self.places;
        let row = |from| {
            let seconds: Vec<i64> = (0..places).map(|to| if to == from { 0 } else { 1 + self.upto(2) }).collect();
            let meters: Vec<i64> = seconds.iter().map(|&leg| leg * (500 + 125 * self.upto(8))).collect();
            json!({"durations": seconds.into_iter().map(span).collect::<Value>(), "meters": meters})
        };
        json!({"vehicleStartTag": selector, "rows": (0..places).map(row).collect::<Value>()})
    }

    fn attributes(&mut self) -> Value {
        let sides = [
            ("srcTag", "dstTag"),
            ("excludedSrcTag", "dstTag"),
            ("srcTag", "excludedDstTag"),
            ("excludedSrcTag", "excludedDstTag"),
        ];
        let first = self.rng.usize(..3);
        let rule = |&(source, destination): &(&str, &str)| {
            json!({source: "gate", destination: (["gate", "yard"][self.rng.usize(..2)]), "cost": self.upto(3),
                "costPerKilometer": self.upto(1), "delay": span(self.upto(2)),
                "distanceLimit": self.maybe(10, |dice| json!({"softMaxMeters": dice.upto(3000),
                    "costPerKilometerBelowSoftMax": dice.upto(2), "costPerKilometerAboveSoftMax": dice.upto(4)}))})
        };
        sides[first..first + 2].iter().map(rule).collect()
    }

    fn precedences(&mut self, shipments: &[Value]) -> Value {
        let mut rules = Vec::new();
        for _ in 0..self.rng.usize(1..=2.max(shipments.len() / 4)) {
            let [first, second] = [(); 2].map(|()| {
                let index = self.rng.usize(..shipments.len());
                let (no_pickup, no_delivery) =
                    (shipments[index]["pickups"].is_null(), shipments[index]["deliveries"].is_null());
                (index, no_pickup || (!no_delivery && self.rng.bool()))
            });
            if first != second {
                rules.push(json!({"firstIndex": first.0, "firstIsDelivery": first.1, "secondIndex": second.0,
                    "secondIsDelivery": second.1, "offsetDuration": span(self.upto(10) - 4)}));
            }
        }
        rules.into()
    }

    fn shipment(&mut self, index: usize, is_pair: bool) -> Value {
        let is_pickup = self.rng.u8(..3) == 0;
        let (vehicles, limits) = (self.size.vehicles, is_pair && self.rng.bool());
        let mut shipment = json!({
            "label": format!("s{index}"),
            "pickups": (is_pair || is_pickup).then(|| self.alternatives()),
            "deliveries": (is_pair || !is_pickup).then(|| self.alternatives()),
            "loadDemands": {"kg": {"amount": self.upto(4)}, "m3": self.maybe(11, |dice| json!({"amount": dice.upto(3)}))},
            "penaltyCost": self.maybe(12, |dice| dice.upto(8) * 10),
            "allowedVehicleIndices": self.maybe(13, |dice| vec![dice.rng.usize(..vehicles)]),
            "shipmentType": (self.rng.u8(..4) > 0).then(|| KINDS[self.rng.usize(..3)]),
            "pickupToDeliveryTimeLimit": limits.then(|| self.maybe(14, |dice| span(2 + dice.upto(8)))),
            "pickupToDeliveryAbsoluteDetourLimit": limits.then(|| self.maybe(15, |dice| span(dice.upto(6)))),
            "pickupToDeliveryRelativeDetourLimit": limits.then(|| self.maybe(16, |dice| dice.upto(10) as f64 / 4.0)),
            "ignore": self.uses(17) && self.rng.u8(..4) == 0,
        });
        if self.uses(18) && self.rng.bool() {
            shipment["costsPerVehicle"] = (0..vehicles).map(|_| self.upto(8)).collect();
        } else if self.uses(18) {
            shipment["costsPerVehicle"] = json!([self.upto(8)]);
            shipment["costsPerVehicleIndices"] = json!([self.rng.usize(..vehicles)]);
        }
        shipment
    }

    fn alternatives(&mut self) -> Value {
        let count = 1 + usize::from(self.uses(19) && self.rng.bool());
        let visit = |_| {
            json!({"tags": self.tags(), "duration": span(self.upto(2)), "timeWindows": self.windows(20, 0, self.size.horizon_s),
                "cost": self.maybe(24, |dice| dice.upto(5)), "visitTypes": self.maybe(25, |_| vec!["heavy"]),
                "loadDemands": self.maybe(26, |dice| json!({"kg": {"amount": dice.upto(2)}}))})
        };
        (0..count).map(visit).collect()
    }

    /// Uses four rules from number `rule` on: hard, several, soft start and soft end.
    fn windows(&mut self, rule: u8, first_s: i64, last_s: i64) -> Value {
        let mut marks = [(); 4].map(|()| self.rng.i64(first_s..=last_s));
        marks.sort_unstable();
        if self.uses(rule + 1) && marks[1] < marks[2] {
            return marks.chunks(2).map(|pair| json!({"startTime": time(pair[0]), "endTime": time(pair[1])})).collect();
        }
        let mut window =
            if self.uses(rule) { json!({"startTime": time(marks[0]), "endTime": time(marks[3])}) } else { json!({}) };
        if self.rng.u8(..5) == 0 {
            marks.swap(1, 2);
        }
        if self.uses(rule + 2) {
            window["softStartTime"] = time(marks[1]);
            window["costPerHourBeforeSoftStartTime"] = self.per_hour().into();
        }
        if self.uses(rule + 3) {
            window["softEndTime"] = time(marks[2]);
            window["costPerHourAfterSoftEndTime"] = self.per_hour().into();
        }
        json!([window])
    }

    fn vehicle(&mut self, index: usize, selectors: &[&str]) -> Value {
        let horizon_s = self.size.horizon_s;
        let mut start_tags = if self.uses(27) { Vec::new() } else { self.tags() };
        start_tags.extend(Some(selectors[index % selectors.len()].to_owned()).filter(|tag| !tag.is_empty()));
        let ignore = self.uses(28) && self.rng.u8(..4) == 0;
        json!({
            "label": format!("v{index}"), "startTags": start_tags, "endTags": (!self.uses(29)).then(|| self.tags()),
            "startTimeWindows": self.windows(30, 0, horizon_s / 3),
            "endTimeWindows": self.windows(34, horizon_s * 2 / 3, horizon_s),
            "costPerKilometer": self.upto(3), "costPerHour": self.rng.bool().then(|| self.per_hour()),
            "costPerTraveledHour": self.maybe(38, Self::per_hour), "fixedCost": self.maybe(39, |dice| dice.upto(15)),
            "travelDurationMultiple": self.maybe(40, |dice| [0.5, 1.25, 1.5][dice.rng.usize(..3)]),
            "unloadingPolicy": self.maybe(41, |dice| dice.rng.u8(1..=2)),
            "usedIfRouteIsEmpty": !ignore && self.uses(42), "ignore": ignore,
            "loadLimits": {"kg": self.load_limit(), "m3": self.maybe(11, Self::load_limit)},
            "routeDurationLimit": self.duration_limit(48, horizon_s / 2),
            "travelDurationLimit": self.duration_limit(51, horizon_s / 4),
            "routeDistanceLimit": self.distance_limit(),
            "extraVisitDurationForVisitType": self.maybe(25, |dice| json!({"heavy": span(dice.upto(2))})),
            "breakRule": self.maybe(56, Self::breaks),
        })
    }

    fn load_limit(&mut self) -> Value {
        let most = 3 + self.upto(self.size.stops as i64);
        let interval = |dice: &mut Self| json!({"min": dice.upto(1) * dice.upto(2), "max": dice.rng.i64(2..=most)});
        let price = |dice: &mut Self, unit: i64| {
            json!({"loadThreshold": dice.upto(4), "costPerUnitBelowThreshold": dice.upto(2) * unit,
                "costPerUnitAboveThreshold": dice.upto(2) * unit})
        };
        let mut limit = json!({
            "maxLoad": (self.rng.u8(..4) > 0).then_some(most),
            "startLoadInterval": self.maybe(43, interval), "endLoadInterval": self.maybe(44, interval),
            "costPerKilometer": self.maybe(45, |dice| price(dice, 1)),
            "costPerTraveledHour": self.maybe(46, |dice| price(dice, 900)),
        });
        if self.uses(47) {
            limit["softMaxLoad"] = self.rng.i64(1..=most).into();
            limit["costPerUnitAboveSoftMax"] = self.rng.i64(1..=5).into();
        }
        limit
    }

    /// Uses three rules from number `rule` on: hard, soft and quadratic.
    fn duration_limit(&mut self, rule: u8, least_s: i64) -> Value {
        let most_s = least_s + self.upto(least_s);
        let mut limit = json!({"maxDuration": self.maybe(rule, |_| span(most_s))});
        if self.uses(rule + 1) {
            limit["softMaxDuration"] = span(self.upto(most_s));
            limit["costPerHourAfterSoftMax"] = self.per_hour().into();
        }
        if self.uses(rule + 2) {
            limit["maxDuration"] = span(most_s);
            limit["quadraticSoftMaxDuration"] = span(self.upto(most_s));
            limit["costPerSquareHourAfterQuadraticSoftMax"] = (self.per_hour() * 900).into();
        }
        limit
    }

    fn distance_limit(&mut self) -> Value {
        let most = self.size.horizon_s * self.rng.i64(200..600);
        let mut limit = json!({"maxMeters": self.maybe(54, |_| most)});
        if self.uses(55) {
            limit["softMaxMeters"] = self.upto(most).into();
            limit["costPerKilometerAboveSoftMax"] = self.upto(5).into();
        }
        limit
    }

    fn breaks(&mut self) -> Value {
        let (count, horizon_s) = (self.rng.i64(1..=2), self.size.horizon_s);
        let slot_s = (horizon_s - 3) / count;
        let request = |number: i64| {
            let earliest_s = number * slot_s + self.upto(slot_s - 4);
            let latest_s = (earliest_s + self.upto(slot_s)).min(horizon_s - 3);
            json!({"earliestStartTime": time(earliest_s), "latestStartTime": time(latest_s), "minDuration": span(1 + self.upto(2))})
        };
        let requests: Value = (0..count).map(request).collect();
        let frequency = |dice: &mut Self| json!({"minBreakDuration": span(dice.upto(3)), "maxInterBreakDuration": span(horizon_s / 5 + dice.upto(horizon_s / 3))});
        let frequencies: Value =
            [57, 58].into_iter().map(|rule| self.maybe(rule, frequency)).filter(Value::is_object).collect();
        json!({"breakRequests": requests, "frequencyConstraints": frequencies})
    }
}
