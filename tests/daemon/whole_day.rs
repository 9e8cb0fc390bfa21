//! A day driven through the inbox to its last delivery. The rules are asserted from what was reported, not from the
//! request that the daemon builds.

use std::collections::{BTreeMap, BTreeSet};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, Dice, SERVICE_S, items, order, seconds, time, town_day};

const ORDERS: u64 = 40;
const KNOWN_AT_DAWN: u64 = ORDERS * 4 / 5;

#[derive(Clone, Debug, PartialEq)]
struct Stop {
    order: String,
    is_pickup: bool,
    start_s: i64,
}

/// What the drivers know.
#[derive(Default)]
struct Fleet {
    now_s: i64,
    /// By each van that has left.
    reported: BTreeMap<String, Vec<Stop>>,
    van_by_parcel: BTreeMap<String, String>,
    delivered: BTreeSet<String>,
    /// By van: the stop that it is on its way to.
    heading_for: BTreeMap<String, (String, bool)>,
}

/// Each van's stops without the helpers, and its start.
fn routes(plan: &Value) -> BTreeMap<String, (Vec<Stop>, i64)> {
    let text = |label: &Value| label.as_str().unwrap().to_owned();
    let stop = |visit: &Value| Stop {
        order: text(&visit["shipmentLabel"]),
        is_pickup: visit["isPickup"] == true,
        start_s: seconds(&visit["startTime"]),
    };
    let used = items(&plan["response"]["routes"]).iter().filter(|route| !items(&route["visits"]).is_empty());
    used.map(|route| {
        let stops = items(&route["visits"]).iter().map(stop).filter(|stop| !stop.order.starts_with('~'));
        (text(&route["vehicleLabel"]), (stops.collect(), seconds(&route["vehicleStartTime"])))
    })
    .collect()
}

fn is_fetched(stops: &[Stop], order: &str) -> bool {
    stops.iter().take_while(|stop| stop.order != order || stop.is_pickup).any(|stop| stop.order == order)
}

impl Fleet {
    fn assert_rules(&mut self, plan: &Value, orders: u64) {
        let routes = routes(plan);
        for (van, reported) in self.reported.iter().filter(|(_, reported)| !reported.is_empty()) {
            assert_eq!(routes[van].0[..reported.len()], reported[..], "rule 1 on {van}");
        }
        for (parcel, van) in &self.van_by_parcel {
            assert!(
                routes[van].0.iter().any(|stop| stop.order == *parcel && !stop.is_pickup),
                "rule 3: {parcel} on {van}"
            );
        }
        for (van, (stops, start_s)) in &routes {
            let reported = self.reported.get(van);
            assert!(reported.is_some() || *start_s >= self.now_s, "rule 2: {van} leaves in the past");
            let open = &stops[reported.map_or(0, Vec::len)..];
            for (position, stop) in open.iter().enumerate() {
                let earliest_s = self.now_s - if position == 0 && reported.is_some() { SERVICE_S } else { 0 };
                assert!(stop.start_s >= earliest_s, "rule 2: {stop:?} on {van} at {}", self.now_s);
                let is_loaded = self.van_by_parcel.get(&stop.order) == Some(van) || reported.is_none();
                assert!(stop.is_pickup || is_loaded || is_fetched(open, &stop.order), "rule 4: {stop:?} on {van}");
            }
            if let Some(next) = open.first().filter(|_| reported.is_some()) {
                let next = (next.order.clone(), next.is_pickup);
                assert_eq!(*self.heading_for.entry(van.clone()).or_insert(next.clone()), next, "rule 2: {van} turns");
            }
        }
        let deliveries = routes.values().flat_map(|(stops, _)| stops).filter(|stop| !stop.is_pickup);
        assert_eq!(deliveries.count() as u64, orders, "every order is delivered once");
    }

    /// What the drivers do next, up to two minutes early or six late; nothing once all is done.
    fn next_report(&mut self, plan: &Value, dice: &mut Dice) -> Option<Value> {
        let routes = routes(plan);
        let next_moves = routes.iter().filter_map(|(van, (stops, start_s))| match self.reported.get(van) {
            None => Some((*start_s, van, None)),
            Some(reported) => stops.get(reported.len()).map(|stop| (stop.start_s + SERVICE_S, van, Some(stop))),
        });
        let (planned_s, van, stop) = next_moves.min_by_key(|&(planned_s, ..)| planned_s)?;
        let Some(stop) = stop else {
            self.now_s = self.now_s.max(planned_s);
            self.reported.insert(van.clone(), Vec::new());
            let stops = &routes[van].0;
            let loaded = stops.iter().filter(|stop| !stop.is_pickup && !is_fetched(stops, &stop.order));
            self.van_by_parcel.extend(loaded.map(|stop| (stop.order.clone(), van.clone())));
            return Some(json!({"type": "vehicle_departed", "time": time(self.now_s), "vehicle": van}));
        };
        let reported = self.reported.get_mut(van).unwrap();
        let free_s = reported.last().map_or(self.now_s, |last| last.start_s + SERVICE_S);
        let start_s = (stop.start_s - 120 + dice.below(480) as i64).max(free_s).max(self.now_s - SERVICE_S);
        self.now_s = start_s + SERVICE_S;
        reported.push(Stop { start_s, ..stop.clone() });
        self.heading_for.remove(van);
        self.van_by_parcel.insert(stop.order.clone(), van.clone());
        if !stop.is_pickup {
            self.delivered.insert(stop.order.clone());
        }
        Some(json!({
            "type": "visit_completed", "time": time(self.now_s), "startTime": time(start_s),
            "vehicle": van, "shipment": stop.order, "kind": if stop.is_pickup { "pickup" } else { "delivery" },
        }))
    }
}

#[test]
fn a_day_runs_to_its_last_delivery_through_new_orders_and_a_kill() {
    let mut depot = Depot::start("");
    let (mut fleet, mut dice) = (Fleet { now_s: DAY_START_S, ..Fleet::default() }, Dice::new(1));
    let (mut event, mut orders) = (town_day(DAY_START_S, 4, KNOWN_AT_DAWN), KNOWN_AT_DAWN);
    for number in 1.. {
        depot.drop_file(&format!("{number:03}.json"), event.to_string());
        if number == 25 {
            depot.end(Signal::KILL);
            depot.resume();
        }
        let plan = depot.get(&format!("/v1/plan?event={number}&settled=true&timeout=100s"));
        assert_eq!(plan["lastEvent"], number);
        fleet.assert_rules(&plan, orders);
        if number % 5 == 0 && orders < ORDERS {
            event = json!({"type": "shipment_added", "time": time(fleet.now_s), "shipment": order(orders)});
            orders += 1;
        } else if let Some(report) = fleet.next_report(&plan, &mut dice) {
            event = report;
        } else {
            break;
        }
    }
    assert_eq!(fleet.delivered.len() as u64, ORDERS);
    assert_eq!(depot.names_in("rejected"), [""; 0]);
    assert!(!depot.log().contains("ERROR"));
}

#[test]
fn under_the_system_clock_vans_leave_and_etas_slide_without_any_event() {
    let depot = Depot::start("clock = 'system'\ndepartures = 'planned'\nday.refresh = '1s'");
    let mut day = town_day(jiff::Timestamp::now().as_second() - 60, 1, 1);
    let model = &mut day["model"];
    model["shipments"][0]["deliveries"] = json!([{"arrivalLocation": model["vehicles"][0]["startLocation"]}]);
    let eta_s = |plan: &Value| routes(plan)["van-0"].0[0].start_s;
    let first = depot.apply(&day);
    crate::common::wait_until("the ETA to slide", || eta_s(&depot.get("/v1/plan")) > eta_s(&first));
    assert_eq!(depot.last_event(), 1);
}
