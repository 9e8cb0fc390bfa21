//! Positions as trackers send them, and starts that cannot have been.

use jiff::SignedDuration;
use serde_json::{Value, json};

use super::depot::Depot;
use super::street::*;
use crate::day::{Departures, Settings, read};
use crate::planner::Tracker;
use crate::planner::Verdict::{self, Doubtful, Known, News};
use crate::views::routes;

/// So many kilometres north of the depot. A van drives 600 m a minute.
fn spot(km: f64) -> Value {
    json!({"latitude": 50.0 + km / 111.195_08, "longitude": 8.0})
}

fn door(label: &str, km: f64, minutes: i64) -> Value {
    let visit = json!({"arrivalLocation": spot(km), "duration": format!("{}s", 60 * minutes)});
    with(json!({"label": label, "deliveries": [visit]}), load(4))
}

struct Van {
    depot: Depot,
    tracker: Tracker,
}

impl Van {
    fn new(settings: Settings, rules: Value, orders: &[Value]) -> Self {
        let van = json!({"label": "van", "startLocation": spot(0.0), "endLocation": spot(0.0), "costPerKilometer": 1});
        let model = json!({"globalStartTime": at("08:00"), "globalEndTime": at("18:00"), "vehicles": [with(van, rules)], "shipments": orders});
        let request = json!({"model": model, "useGeodesicDistances": true, "geodesicMetersPerSecond": 10});
        let mut depot = Depot { settings, departures: Departures::Reported, ..Depot::default() }.starting(request);
        depot.improve(200);
        Self { depot, tracker: Tracker::default() }
    }

    fn on_the_road(settings: Settings, rules: Value, orders: &[Value]) -> Self {
        let mut van = Self::new(settings, rules, orders);
        van.depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
        van
    }

    /// As the daemon takes a position.
    fn ping(&mut self, clock: &str, km: f64) -> Verdict {
        let event = json!({"type": "vehicle_position", "time": at(clock), "vehicle": "van", "location": spot(km)});
        let read = read(&event.to_string(), None).events.remove(0).unwrap();
        let verdict = self.tracker.judge(&read, &self.depot.day, &self.depot.plan, self.depot.context());
        if verdict == News {
            self.depot.send(event);
        }
        self.depot.wait_until(clock);
        self.depot.wall_s = None;
        verdict
    }

    fn pings<const N: usize>(&mut self, fixes: [(&str, f64); N]) -> [Verdict; N] {
        fixes.map(|(clock, km)| self.ping(clock, km))
    }
}

fn a_then_b(minutes: i64) -> [Value; 2] {
    [between(door("a", 6.0, minutes), "08:00", "08:25"), door("b", 12.0, 5)]
}

#[test]
fn arriving_is_seen_and_pings_from_the_door_do_not_restart_the_service() {
    let mut van = Van::on_the_road(Settings::default(), json!({}), &a_then_b(30));
    assert_eq!(
        van.pings([("08:12", 6.0), ("08:20", 6.03), ("08:30", 5.95), ("08:40", 6.0)]),
        [News, Known, Known, Known]
    );
    assert_eq!(van.depot.sheet(0), "a 08:12 b 08:52");
    assert_eq!(routes(&van.depot.day, &van.depot.plan)[0].stops[0].arrived_s, Some(unix_s("08:12")));
    assert_eq!((van.ping("08:50", 6.0), van.depot.sheet(0).as_str()), (Known, "a 08:20 b 09:00"));
}

#[test]
fn pings_while_parking_do_not_restart_it() {
    let settings = Settings { stop_time: SignedDuration::from_mins(10), ..Settings::default() };
    let mut van = Van::on_the_road(settings, json!({}), &a_then_b(5));
    assert_eq!(van.pings([("08:10", 6.0), ("08:15", 6.0), ("08:19", 6.0)]), [News, Known, Known]);
    assert_eq!(van.depot.sheet(0), "a 08:20 b 08:45");
}

#[test]
fn standing_counts_as_the_planned_break_and_then_as_a_delay() {
    let pause = json!({"earliestStartTime": at("08:10"), "latestStartTime": at("08:15"), "minDuration": "1800s"});
    let mut van = Van::on_the_road(Settings::default(), json!({"breakRule": {"breakRequests": [pause]}}), &a_then_b(0));
    van.depot.complete("08:10", "van", "a");
    assert_eq!(van.pings([("08:11", 6.0), ("08:20", 6.0), ("08:38", 6.0)]), [Known; 3]);
    assert_eq!(van.depot.sheet(0), "[a 08:10] b 08:50");
    assert_eq!((van.ping("08:43", 6.0), van.depot.sheet(0).as_str()), (News, "[a 08:10] b 08:53"));
    assert_eq!(van.depot.breaks(0), ["08:10-08:40"]);
}

#[test]
fn a_van_on_schedule_is_seldom_news_and_one_in_a_jam_is() {
    let mut van = Van::on_the_road(Settings::default(), json!({}), &a_then_b(5));
    assert_eq!(
        van.pings([("08:01", 0.6), ("08:02", 1.2), ("08:03", 1.8), ("08:03:30", 1.8)]),
        [Known, Known, News, Known]
    );
    assert_eq!((van.ping("08:05", 1.8), van.depot.sheet(0).as_str()), (News, "a 08:12 b 08:27"));
    assert_eq!(van.ping("08:04", 1.8), Known);
}

#[test]
fn a_fix_out_of_reach_counts_only_once_another_confirms_it() {
    let mut van = Van::new(Settings::default(), json!({}), &a_then_b(5));
    assert_eq!(van.pings([("08:00", 0.0), ("08:00:10", 0.3), ("08:00:20", 0.0)]), [Known, Doubtful, Known]);
    assert!(!van.depot.day.has_any_left());
    assert_eq!(van.pings([("08:01", 0.3), ("08:01:10", 0.4)]), [Doubtful, News]);
    assert!(van.depot.day.has_any_left());
    assert_eq!(
        van.pings([("08:01:20", 5.0), ("08:01:30", 0.6), ("08:01:40", 4.0), ("08:01:50", 4.1)]),
        [Doubtful, Known, Doubtful, News]
    );
}

#[test]
fn a_van_that_is_seen_to_call_at_the_depot_and_leave_has_loaded() {
    let settings = Settings { loading_time: SignedDuration::from_mins(20), ..Settings::default() };
    let mut van = Van::on_the_road(settings, json!({"loadLimits": {"units": {"maxLoad": 4}}}), &a_then_b(5));
    van.depot.complete("08:15", "van", "a");
    assert_eq!(van.pings([("08:25", 0.0), ("08:35", 0.0), ("08:44", 0.0), ("08:47", 1.2)]), [News, Known, Known, News]);
    assert_eq!((van.depot.sheet(0).as_str(), van.depot.view("b").state), ("[a 08:10] [+b 08:25] b 09:05", "on_board"));
}

fn near_and_far() -> Depot {
    let orders = [between(parcel("near", 1, 1), "08:00", "08:30"), parcel("far", 9, 1)];
    let mut depot = day(&[van("van"), spare("other")], &orders, &[("van", &["near", "far"])]);
    depot.tell("vehicle_departed", "08:00", json!({"vehicle": "van"}));
    depot
}

fn start(depot: &mut Depot, clock: &str, vehicle: &str, shipment: &str) {
    depot.tell("visit_started", clock, json!({"vehicle": vehicle, "shipment": shipment}));
}

#[test]
fn a_start_out_of_reach_is_void_unless_it_is_completed() {
    let mut depot = near_and_far();
    start(&mut depot, "08:06", "van", "far");
    assert_eq!(depot.sheet(0), "near 08:10 far 09:35");
    assert!(depot.notes[0].contains("does not count"), "{:?}", depot.notes);
    let mut completed = depot.clone();
    completed.complete("08:20", "van", "far");
    assert!(completed.sheet(0).starts_with("[far 08:06]"), "{}", completed.sheet(0));
    depot.complete("08:15", "van", "near");
    depot.complete("09:40", "van", "far");
    assert_eq!(depot.sheet(0), "[near 08:10] [far 09:35]");
}

#[test]
fn a_completion_outranks_a_start() {
    let mut depot = near_and_far();
    start(&mut depot, "09:30", "van", "far");
    assert!(depot.sheet(0).starts_with("[far 09:30]"));
    let mut by_another = depot.clone();
    depot.complete("09:35", "van", "near");
    assert_eq!((depot.sheet(0).as_str(), depot.view("far").state), ("[near 09:30] far 10:55", "on_board"));
    by_another.complete("09:40", "other", "far");
    assert_eq!(by_another.view("far").vehicle.as_deref(), Some("other"));
}

#[test]
fn neither_days_nor_positions_pile_up() {
    let mut depot = Depot::default();
    let mut sizes = Vec::new();
    for _ in 0..3 {
        depot.send(json!({"type": "day_started", "time": at("08:00"), "request": request(&[van("van")], &[parcel("a", 9, 1)])}));
        for minute in 1..40 {
            depot.tell("vehicle_position", &format!("08:{minute:02}"), json!({"vehicle": "van", "tag": "p1"}));
            sizes.push((
                depot.plan.request().model.unwrap().shipments.len(),
                depot.day.orders.len(),
                depot.day.orders[0].history.len(),
            ));
        }
    }
    sizes.dedup();
    assert_eq!(sizes, [(2, 1, 0)]);
}
