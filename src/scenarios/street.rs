//! A town of one street, on which every time can be worked out by hand.
//!
//! Places `p0` to `p9` lie ten minutes and five kilometres apart. The depot is `p0`, the day runs from 08:00 to
//! 18:00, and a visit takes five minutes.

use serde_json::{Value, json};

use super::depot::Depot;
use super::rules::seen;
use crate::api::pb;
use crate::api::time::{parse_timestamp, time_text};
use crate::day::{Rejection, read};
use crate::model::{Commitments, Model};
use crate::planner::READING;
use crate::travel::Travel;
use crate::views::ShipmentView;

/// `"09:30"` on the day.
pub fn at(clock: &str) -> String {
    format!("2027-03-01T{clock}{}Z", if clock.len() == 5 { ":00" } else { "" })
}

pub fn unix_s(clock: &str) -> i64 {
    parse_timestamp(&at(clock), None).unwrap().seconds
}

pub fn clock(unix_s: i64) -> String {
    let text = time_text(unix_s);
    text[11..19].strip_suffix(":00").unwrap_or(&text[11..19]).to_owned()
}

/// `base` with the members of `more`.
pub fn with(mut base: Value, more: Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    base
}

pub fn stop(place: usize) -> Value {
    json!([{"tags": [format!("p{place}")], "duration": "300s"}])
}

pub fn window(opens: &str, closes: &str) -> Value {
    json!({"startTime": at(opens), "endTime": at(closes)})
}

/// A shipment whose last visit has this window.
pub fn between(mut shipment: Value, opens: &str, closes: &str) -> Value {
    let side = if shipment["deliveries"].is_array() { "deliveries" } else { "pickups" };
    shipment[side][0]["timeWindows"] = json!([window(opens, closes)]);
    shipment
}

pub fn job(label: &str, place: usize) -> Value {
    json!({"label": label, "deliveries": stop(place)})
}

pub fn load(units: i64) -> Value {
    json!({"loadDemands": {"units": {"amount": units}}})
}

pub fn parcel(label: &str, place: usize, units: i64) -> Value {
    with(job(label, place), load(units))
}

pub fn collection(label: &str, place: usize, units: i64) -> Value {
    with(json!({"label": label, "pickups": stop(place)}), load(units))
}

pub fn pair(label: &str, from: usize, to: usize) -> Value {
    with(parcel(label, to, 1), json!({"pickups": stop(from)}))
}

/// It holds seven units, and costs 1 a kilometre.
pub fn van(label: &str) -> Value {
    json!({"label": label, "startTags": ["p0"], "endTags": ["p0"], "costPerKilometer": 1, "loadLimits": {"units": {"maxLoad": 7}}})
}

/// A van that costs 100 to use at all.
pub fn spare(label: &str) -> Value {
    with(van(label), json!({"fixedCost": 100}))
}

pub fn trips(most: u32) -> Value {
    json!({"endTags": ["p0", format!("~trips:{most}")]})
}

pub fn lunch() -> Value {
    json!({"breakRule": {"breakRequests": [{"earliestStartTime": at("12:00"), "latestStartTime": at("13:00"), "minDuration": "1800s"}]}})
}

pub fn request(vehicles: &[Value], shipments: &[Value]) -> Value {
    let tags: Vec<String> = (0..10).map(|place| format!("p{place}")).collect();
    let row = |from: i64| {
        let steps = || (0..10).map(move |to: i64| (to - from).abs());
        let durations: Vec<String> = steps().map(|steps| format!("{}s", 600 * steps)).collect();
        json!({"durations": durations, "meters": steps().map(|steps| 5_000 * steps).collect::<Vec<_>>()})
    };
    json!({"model": {
        "globalStartTime": at("08:00"),
        "globalEndTime": at("18:00"),
        "vehicles": vehicles,
        "shipments": shipments,
        "durationDistanceMatrixSrcTags": tags,
        "durationDistanceMatrixDstTags": tags,
        "durationDistanceMatrices": [{"rows": (0..10).map(row).collect::<Vec<_>>()}],
    }})
}

/// Lends the model of a request, which is read as the daemon reads it.
pub fn with_model<T>(request: Value, act: impl FnOnce(&mut Model) -> T) -> T {
    let mut request: pb::OptimizeToursRequest = crate::api::json::read(&request.to_string()).unwrap();
    let travel = Travel::take_from(&mut request).unwrap();
    act(&mut Model::new(&request, request.model.as_ref().unwrap(), &travel, None, READING, &Commitments::default()))
}

/// The request with these routes as its starting plan. A label stands for the shipment's next visit.
pub fn starting_with(mut request: Value, routes: &[(&str, &[&str])]) -> Value {
    let shipments = request["model"]["shipments"].as_array().unwrap().clone();
    let route = |&(vehicle, labels): &(&str, &[&str])| {
        let visit = |(position, label): (usize, &&str)| {
            let has_pickup = shipments.iter().any(|own| own["label"] == *label && own["pickups"].is_array());
            json!({"shipmentLabel": label, "isPickup": has_pickup && !labels[..position].contains(label)})
        };
        json!({"vehicleLabel": vehicle, "visits": labels.iter().enumerate().map(visit).collect::<Vec<_>>()})
    };
    request["injectedFirstSolutionRoutes"] = routes.iter().map(route).collect();
    with(request, json!({"interpretInjectedSolutionsUsingLabels": true}))
}

/// A day that starts from the given routes.
pub fn day(vehicles: &[Value], shipments: &[Value], routes: &[(&str, &[&str])]) -> Depot {
    Depot::default().starting(starting_with(request(vehicles, shipments), routes))
}

/// All of the work is on `van`: parcels for p1 and p2, a job at p3, and a pair from p4 to p5.
pub fn two_vans() -> Depot {
    let shipments = [parcel("a", 1, 1), parcel("b", 2, 1), job("c", 3), pair("d", 4, 5)];
    day(&[van("van"), spare("spare")], &shipments, &[("van", &["a", "b", "c", "d", "d"])])
}

impl Depot {
    pub fn starting(mut self, request: Value) -> Self {
        self.send(request);
        self
    }

    /// Whether the event was news.
    pub fn try_send(&mut self, event: Value) -> Result<bool, Rejection> {
        let is_news = self.accept(read(&event.to_string(), None).events.remove(0)?)?;
        if is_news {
            self.repair();
        }
        Ok(is_news)
    }

    pub fn send(&mut self, event: Value) {
        assert_eq!(self.try_send(event), Ok(true));
    }

    /// An event of a type, at a time of day, with its own fields.
    pub fn tell(&mut self, kind: &str, clock: &str, fields: Value) {
        self.send(with(json!({"type": kind, "time": at(clock)}), fields));
    }

    pub fn refusal(&mut self, kind: &str, clock: &str, fields: Value) -> String {
        self.try_send(with(json!({"type": kind, "time": at(clock)}), fields)).unwrap_err().to_string()
    }

    pub fn complete(&mut self, clock: &str, vehicle: &str, shipment: &str) {
        self.tell("visit_completed", clock, json!({"vehicle": vehicle, "shipment": shipment}));
    }

    pub fn order(&mut self, clock: &str, shipment: Value) {
        self.tell("shipment_added", clock, json!({"shipment": shipment}));
    }

    pub fn cancel(&mut self, clock: &str, shipment: &str) {
        self.tell("shipment_cancelled", clock, json!({"shipment": shipment}));
    }

    /// Lets the system clock reach a time of day.
    pub fn wait_until(&mut self, clock: &str) {
        self.wall_s = Some(unix_s(clock));
        self.repair();
    }

    /// A route's visits with their starts, as in `[+a 08:10] a 08:25`: a pickup has a plus, and brackets mean frozen.
    /// Stops that only say where the vehicle is are left out.
    pub fn sheet(&self, van: usize) -> String {
        let stops =
            seen(&self.plan, van).into_iter().filter(|stop| self.day.order_indices.contains_key(stop.order.as_str()));
        let words = stops.map(|stop| {
            let text = format!(
                "{}{} {}",
                if stop.kind == crate::day::VisitKind::Pickup { "+" } else { "" },
                stop.label,
                clock(stop.start_s)
            );
            if stop.is_frozen { format!("[{text}]") } else { text }
        });
        words.collect::<Vec<_>>().join(" ")
    }

    /// The late list, as in `a delivery 300`.
    pub fn late(&self) -> Vec<String> {
        let line = |late: &crate::planner::Late| {
            format!(
                "{} {} {}",
                late.shipment.as_ref().unwrap_or(&late.vehicle),
                late.rule,
                late.amount.unwrap_or(late.seconds)
            )
        };
        self.plan.late().map(line).collect()
    }

    pub fn breaks(&self, van: usize) -> Vec<String> {
        let routes = crate::views::routes(&self.day, &self.plan);
        routes[van].breaks.iter().map(|pause| format!("{}-{}", clock(pause.start_s), clock(pause.end_s))).collect()
    }

    pub fn view(&self, label: &str) -> ShipmentView {
        self.with_planner(|planner| crate::views::shipment(planner, &self.plan, label)).unwrap()
    }
}
