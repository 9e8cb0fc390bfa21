use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, items, seconds, time, town_day};

/// Starts a day, and drives the first `stops` of its one route, each drive `pace` times as long as on the map.
/// The route is set by hand, since what is learned from a searched one would depend on how fast the machine is.
fn drive(depot: &Depot, date: i64, pace: f64, stops: usize) {
    let mut now_s = DAY_START_S + 86_400 * date;
    depot.apply(&town_day(now_s, 1, 20));
    let shipments = Vec::from_iter((0..20).map(|number| format!("order-{number}")));
    depot.apply(&json!({"type": "route_set", "vehicle": "van-0", "shipments": shipments, "time": time(now_s)}));
    depot.apply(&json!({"type": "vehicle_departed", "vehicle": "van-0", "time": time(now_s)}));
    let (route, planned_pace) = (depot.get("/v1/routes/van-0"), multiple(depot));
    for stop in &items(&route["stops"])[..stops] {
        let start_s = now_s + (stop["travelSeconds"].as_f64().unwrap() / planned_pace * pace) as i64;
        now_s = start_s + seconds(&stop["endTime"]) - seconds(&stop["eta"]);
        let (shipment, [start, end]) = (&stop["shipment"], [start_s, now_s].map(time));
        depot.apply(&json!({"type": "visit_completed", "vehicle": "van-0", "shipment": shipment, "startTime": start, "time": end}));
    }
}

fn multiple(depot: &Depot) -> f64 {
    depot.get("/v1/plan/request")["model"]["vehicles"][0]["travelDurationMultiple"].as_f64().unwrap_or(1.0)
}

#[test]
fn what_is_learned_is_measured_while_off_outlives_its_days_and_can_be_reset() {
    let mut depot = Depot::start("[store]\nkeep_days = 0");
    (0..4).for_each(|date| drive(&depot, date, 1.5, if date < 3 { 20 } else { 0 }));
    let learned = depot.get("/v1/learned");
    let error_s = |with: &str| learned["etaErrorSeconds"][with].as_i64().unwrap();
    assert!(learned["days"] == 3 && learned["stops"] == 60, "{learned}");
    assert_eq!((error_s("stated"), error_s("pace")), (4142, 946));
    assert_eq!((multiple(&depot), items(&depot.get("/v1/days")["days"]).len()), (1.0, 1));
    assert!(depot.output_of(&["learned"]).contains("times as long as stated; learn.pace is off."));

    depot.end(rustix::process::Signal::KILL);
    depot.configure("[learn]\npace = true");
    depot.resume();
    depot.apply(&json!({"type": "tick", "time": time(DAY_START_S + 3 * 86_400 + 1)}));
    assert!((1.4..1.5).contains(&multiple(&depot)), "{}", multiple(&depot));
    assert!(depot.output_of(&["learned", "--reset"]).starts_with("Nothing has been learned yet."));
    assert_eq!((multiple(&depot), &depot.get("/v1/learned")["etaErrorSeconds"]), (1.0, &Value::Null));
}

#[test]
fn the_rest_of_a_slow_day_is_planned_slower_and_the_next_is_not() {
    let depot = Depot::start("[learn]\npace = true");
    drive(&depot, 0, 2.0, 15);
    assert!((1.3..2.0).contains(&multiple(&depot)), "{}", multiple(&depot));
    drive(&depot, 1, 1.0, 0);
    assert_eq!(depot.get("/v1/learned")["todayPace"], 1.0);
}
