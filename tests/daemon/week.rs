//! Orders and fleets over several days. The depot is in Amsterdam, where the clock goes forward on 28 March 2027.

use std::collections::BTreeMap;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{Depot, Dice, items, seconds, size_from};

const ZONE: &str = "time_zone = 'Europe/Amsterdam'";
const ROSTER: &str = "vehicle,lat,lng,days,shift start,shift end\nvan,52.09,5.12,Mon-Fri,08:00,16:00\n";

impl Depot {
    fn table(&self, text: &str) -> Vec<String> {
        let (_, receipt) = self.call("POST", "/v1/events?name=table.csv", text);
        let said = |result: &Value| result["reason"].as_str().unwrap_or("applied").to_owned();
        items(&receipt["results"]).iter().map(said).collect()
    }

    fn take(&self, text: &str) {
        assert_eq!(self.table(text).into_iter().find(|said| said != "applied"), None, "{text}");
    }

    fn tell(&self, event: &Value) {
        let (_, receipt) = self.call("POST", "/v1/events", &event.to_string());
        assert_eq!(receipt["results"][0]["status"], "applied", "{receipt}");
    }

    /// `time` is as in `03-01 06:00`.
    fn tick(&self, time: &str) {
        self.tell(&json!({"type": "tick", "time": format!("2027-{time}")}));
    }

    fn fleet(&self, date: &str, shift: &str) {
        self.take(&format!(
            "vehicle,lat,lng,date,shift start,shift end,new day\nvan,52.09,5.12,2027-{date},{shift},yes\n"
        ));
    }

    /// As in `a 03-01 planned`.
    fn orders(&self, query: &str) -> Vec<String> {
        let line = |own: &Value| {
            let when = own["date"].as_str().map(|date| &date[5..]).or(own["days"].as_str()).unwrap_or("next");
            format!("{} {when} {}", own["shipment"].as_str().unwrap(), own["state"].as_str().unwrap())
        };
        items(&self.get(&format!("/v1/orders{query}"))["orders"]).iter().map(line).collect()
    }

    /// In UTC, as in `03-01T08:00`.
    fn eta(&self, label: &str) -> String {
        self.get(&format!("/v1/shipments/{label}"))["eta"].as_str().unwrap()[5..16].to_owned()
    }
}

#[test]
fn the_week_of_the_manual_runs() {
    let (depot, page) = (Depot::start(ZONE), include_str!("../../docs/week.md"));
    let blocks = |kind: &str| {
        page.split(&format!("```{kind}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect::<Vec<_>>()
    };
    let run = |block: &str| {
        block.lines().map(|line| depot.output_of(&line.split(' ').skip(1).collect::<Vec<_>>())).collect::<String>()
    };
    depot.tick("03-01 06:00");
    blocks("csv").into_iter().for_each(|table| depot.take(table));
    assert!(run(blocks("sh")[0]).matches("A-19").count() >= 2);
    depot.tick("03-02 06:00");
    assert_eq!(depot.get("/v1/status")["leftBehind"], 1);
    assert!(depot.output_of(&["status"]).contains("Left behind"));
    assert_eq!(run(blocks("sh")[1]).matches("A-18").count(), 2);
    let mut days = Vec::new();
    for date in ["03-02", "03-03", "03-04", "03-05", "03-08"] {
        depot.tick(&format!("{date} 07:00"));
        days.push((
            depot.orders(&format!("?date=2027-{date}")).join(", "),
            depot.get("/v1/status")["day"]["vehicles"].clone(),
        ));
    }
    let expected = [
        ("A-19 03-02 planned", 1),
        ("A-18 03-03 planned", 1),
        ("", 2),
        ("A-20 03-05 planned", 2),
        ("S-1 03-08 planned", 1),
    ];
    assert_eq!(days, expected.map(|(orders, vehicles)| (orders.to_owned(), json!(vehicles))));
}

#[test]
fn orders_wait_for_a_fleet_and_for_their_dates_through_a_kill() {
    let mut depot = Depot::start(ZONE);
    depot.take("order,lat,lng,date,earliest\na,52.1,5.1,2027-03-01,\nb,52.1,5.1,2027-03-02,10:00\nc,52.1,5.1,,\n");
    depot.end(Signal::KILL);
    depot.resume();
    assert_eq!(depot.orders(""), ["a 03-01 unplanned", "b 03-02 unplanned", "c next unplanned"]);
    depot.fleet("03-01", "08:00,16:00");
    assert_eq!(depot.orders(""), ["a 03-01 planned", "c 03-01 planned", "b 03-02 unplanned"]);
    assert_eq!(
        (depot.get("/v1/status")["unplanned"].clone(), depot.get("/v1/shipments/b")["date"].clone()),
        (json!(0), json!("2027-03-02"))
    );
    depot.take(
        "order,lat,lng,date,earliest\nb,52.1,5.1,2027-03-02,11:00\na,52.1,5.1,2027-03-02,\nc,52.1,5.1,2027-03-02,\n",
    );
    depot.take("order,action,date\nc,cancel,2027-03-02\n");
    depot.fleet("03-02", "08:00,16:00");
    assert_eq!(depot.orders(""), ["a 03-01 left_behind", "c 03-01 left_behind", "a 03-02 planned", "b 03-02 planned"]);
    assert_eq!(depot.eta("b"), "03-02T10:00");
    let booked = |north| {
        let shipment = json!({"label": "x", "deliveries": [{"arrivalLocation": {"latitude": north, "longitude": 5}}]});
        let event = json!({"type": "shipment_added", "date": "2027-03-09", "shipment": shipment});
        depot.call("POST", "/v1/events", &event.to_string()).1["results"][0]["status"].clone()
    };
    assert_eq!([52, 53].map(booked), ["applied", "rejected"]);
    assert!(depot.table("order,lat,lng,date\nfar,52.1,5.1,2028-03-04\n")[0].contains("more than a year after today"));
}

#[test]
fn a_failed_order_waits_for_the_time_of_its_next_try() {
    let depot = Depot::start(ZONE);
    depot.fleet("03-01", "08:00,16:00");
    depot.take("order,lat,lng,earliest,latest\na,52.1,5.1,09:00,10:00\n");
    depot.take("order,vehicle,completed at,status,retry after\na,van,2027-03-01 09:05,failed,2027-03-03 14:00\n");
    depot.fleet("03-02", "08:00,16:00");
    assert_eq!(depot.orders(""), ["a 03-03 unplanned"]);
    depot.fleet("03-03", "08:00,16:00");
    assert_eq!(depot.eta("a"), "03-03T13:00");
}

#[test]
fn a_night_shift_takes_times_of_day_on_both_sides_of_midnight() {
    let depot = Depot::start(ZONE);
    depot.fleet("03-01", "22:00,06:00");
    depot.take("order,lat,lng,earliest,latest\na,52.1,5.1,23:00,01:00\nb,52.1,5.2,02:00,03:00\n");
    depot.take("order,lat,lng,date,earliest,latest\nc,52.1,5.1,2027-03-03,02:00,03:00\n");
    assert_eq!([depot.eta("a"), depot.eta("b")], ["03-02T00:00", "03-02T01:00"]);
    depot.take(&ROSTER.replace("08:00,16:00", "22:00,06:00"));
    let day_at = |time| (depot.tick(time), depot.get("/v1/status")["day"]["label"].clone()).1;
    assert_eq!(["03-02 05:00", "03-02 06:00", "03-05 01:00"].map(day_at), ["", "2027-03-02", "2027-03-04"]);
}

#[test]
fn an_undated_table_counts_once_in_each_day_and_a_fleet_sent_again_leaves_the_day_alone() {
    let (depot, standing) = (Depot::start(ZONE), "order,lat,lng\nbakery,52.1,5.1\n");
    for date in ["03-01", "03-02"] {
        depot.fleet(date, "08:00,16:00");
        depot.take(standing);
        assert!(
            depot.table(standing)[0].contains(&format!("it was applied as event {}, at 2027-", depot.last_event()))
        );
        depot.take(&format!("order,vehicle,completed at\nbakery,van,2027-{date} 09:00\n"));
    }
    depot.fleet("03-02", "08:00,17:00");
    assert_eq!((depot.orders(""), items(&depot.get("/v1/days")["days"]).len()), (vec!["bakery 03-02 done".into()], 2));
}

#[test]
fn a_roster_keeps_its_times_of_day_over_a_weekend_with_a_clock_change() {
    let depot = Depot::start(ZONE);
    depot.tick("03-26 06:00");
    depot.take(ROSTER);
    depot.take("order,lat,lng,days,earliest,latest\na,52.1,5.1,Mon|Fri,10:00,11:00\n");
    assert_eq!(depot.eta("a"), "03-26T09:00");
    let day_at = |time| (depot.tick(time), depot.get("/v1/status")["day"]["label"].clone()).1;
    assert_eq!(["03-28 12:00", "03-29 02:59", "03-29 03:00"].map(day_at), ["2027-03-26", "2027-03-26", "2027-03-29"]);
    assert_eq!(depot.eta("a"), "03-29T08:00");
    depot.take("order,action\na,cancel\n");
    assert_eq!(depot.orders(""), ["a 03-26 left_behind", "a 03-29 cancelled"]);
}

/// Monday runs, and Tuesday has two vans and 30 orders.
fn depot_with_tomorrow() -> Depot {
    let (depot, mut dice) = (Depot::start(ZONE), Dice::new(1));
    depot.fleet("03-01", "08:00,16:00");
    depot.take("vehicle,lat,lng,date,shift start,shift end\nv1,52.09,5.12,2027-03-02,09:00,17:00\nv2,52.09,5.12,2027-03-02,09:00,17:00\n");
    let rows =
        (0..30).map(|order| format!("o{order},52.{:03},5.{:03},2027-03-02,20\n", dice.below(150), dice.below(200)));
    depot.take(&format!("order,lat,lng,date,minutes\n{}", rows.collect::<String>()));
    depot
}

#[test]
fn a_draft_leaves_today_alone_and_becomes_the_first_plan_of_its_day_through_a_kill() {
    let mut depot = depot_with_tomorrow();
    let draft = depot.get("/v1/plan?date=2027-03-02&settled=true");
    assert_eq!(depot.get("/v1/status")["day"]["shipments"], 0);
    assert_eq!(depot.call("GET", "/v1/routes?date=2027-03-03", "").0, 404);
    depot.tick("03-01 20:00");
    depot.end(Signal::KILL);
    depot.resume();
    depot.tick("03-02 03:00");
    let first = depot.get(&format!("/v1/plan?version={}", depot.get("/v1/days")["days"][1]["firstVersion"]));
    assert_eq!(first["response"]["routes"], draft["response"]["routes"]);
    assert!(seconds(&first["response"]["metrics"]["earliestVehicleStartTime"]) > seconds(&first["time"]));
}

#[test]
fn locks_and_pins_for_a_later_date_hold_in_its_draft_and_in_its_day() {
    let (depot, lock) =
        (depot_with_tomorrow(), json!({"type": "route_locked", "date": "2027-03-02", "level": "sequence"}));
    let refusal = depot.call("POST", "/v1/events", &lock.to_string()).1["results"][0]["cause"].clone();
    assert!(refusal.as_str().unwrap().starts_with("2027-03-02 has no draft to lock yet"), "{refusal}");
    depot.tell(&json!({"type": "shipment_pinned", "shipment": "o7", "vehicle": "v2"}));
    let stops = |query: &str| -> Vec<Vec<Value>> {
        let of_route = |route: &Value| items(&route["stops"]).iter().map(|stop| stop["shipment"].clone()).collect();
        items(&depot.get(&format!("/v1/routes?settled=true{query}"))["routes"]).iter().map(of_route).collect()
    };
    let printed = stops("&date=2027-03-02");
    assert!(printed[1].contains(&json!("o7")), "{printed:?}");
    depot.tell(&lock);
    // So many more that the day is searched afresh.
    let rows = (0..20).map(|order| format!("n{order},52.{:03},5.1,2027-03-02\n", 7 * order));
    depot.take(&format!("order,lat,lng,date\n{}", rows.collect::<String>()));
    assert_eq!(stops("&date=2027-03-02"), printed);
    depot.take("vehicle,lat,lng,date,shift start,shift end,new day\nv3,52.09,5.12,2027-03-02,09:00,17:00,yes\n");
    let day = stops("");
    assert_eq!((day[0].len(), &day[1..]), (20, &printed[..]));
    assert_eq!(depot.get("/v1/shipments/o7")["pinnedTo"], "v2");
}

#[test]
fn times_of_day_stay_the_same_when_the_clock_goes_back_and_a_night_has_its_extra_hour() {
    let depot = Depot::start(ZONE);
    depot.tick("10-29 12:00");
    depot.take("vehicle,lat,lng,days,shift start,shift end\nvan,52.09,5.12,daily,22:00,06:00\n");
    depot.take("order,lat,lng,days,earliest,latest\na,52.1,5.1,daily,23:00,23:30\n");
    let night = |time| {
        depot.tick(time);
        let model = depot.get("/v1/plan/request")["model"].clone();
        (depot.eta("a"), model["vehicles"][0]["endTimeWindows"][0]["endTime"].as_str().unwrap()[5..16].to_owned())
    };
    let expected = [("10-30T21:00", "10-31T05:00"), ("10-31T22:00", "11-01T05:00")];
    assert_eq!(["10-30 12:00", "10-31 12:00"].map(night), expected.map(|(eta, end)| (eta.to_owned(), end.to_owned())));
}

#[test]
fn a_restored_backup_has_the_book_and_knows_the_files_of_its_day() {
    let (mut depot, table) = (depot_with_tomorrow(), "order,lat,lng\na,52.1,5.1\n");
    depot.take(table);
    depot.take("order,lat,lng,date\nb,52.1,5.1,2027-03-09\nc,52.1,5.1,2027-03-09\n");
    let before = (depot.orders(""), depot.last_event());
    depot.output_of(&["backup", "copy.redb"]);
    depot.end(Signal::KILL);
    std::fs::rename(depot.path("copy.redb"), depot.path("replan.redb")).unwrap();
    depot.resume();
    assert!(depot.table(table)[0].starts_with("it was applied as event"));
    assert_eq!((depot.orders(""), depot.last_event()), before);
}

/// `REPLAN_WEEKS_SEEDS=20` plays more.
#[test]
fn four_weeks_account_for_every_order_at_every_step() {
    for seed in 0..size_from("REPLAN_WEEKS_SEEDS", 1) {
        let (mut depot, mut dice) =
            (Depot::start(&format!("{ZONE}\nday.carry_over = {}", seed % 2 == 1)), Dice::new(seed));
        let date = |day: u64| format!("{:02}-{:02}", 3 + (day + 7) / 31, 1 + (day + 7) % 31);
        let mut open: BTreeMap<String, String> = BTreeMap::new();
        depot.tick("03-08 01:00");
        depot.take(ROSTER);
        for (day, step) in (0..28).flat_map(|day| (0..6).map(move |step| (day, step))) {
            let (now, label) = (format!("{} {:02}:00", date(day), 7 + 2 * step), format!("o{day}-{step}"));
            depot.tick(&now);
            let states = |state: &str| {
                depot.orders(&format!("?state={state}")).pop().map(|line| line.split(' ').next().unwrap().to_owned())
            };
            let (due, later) =
                (states("on_board").or(states("planned")).filter(|_| day % 7 < 5), date(day + 1 + dice.below(9)));
            match (dice.below(8), due, states("left_behind")) {
                (0, ..) => (depot.end(Signal::KILL), depot.resume()).1,
                (1 | 2, Some(label), _) => {
                    depot.tell(&json!({"type": "visit_completed", "vehicle": "van", "shipment": label}));
                    open.remove(&label);
                }
                (3, Some(label), _) => depot.tell(&json!({"type": "visit_failed", "vehicle": "van", "shipment": label, "retryAfter": format!("2027-{later} 12:00")})),
                (4, _, Some(label)) => {
                    depot.tell(&json!({"type": "shipment_moved", "shipment": label, "date": format!("2027-{later}")}));
                    open.insert(label, later);
                }
                _ => {
                    let wanted = date(day + dice.below(2) * dice.below(9));
                    depot.take(&format!("order,lat,lng,date\n{label},52.1,5.1{step},2027-{wanted}\n"));
                    open.insert(label, wanted);
                }
            }
            let mut listed: Vec<_> = depot.orders("").into_iter().filter(|line| !line.ends_with("done")).collect();
            listed.sort();
            let labels: Vec<_> = listed.iter().map(|line| line.split(' ').next().unwrap()).collect();
            assert_eq!(labels, open.keys().collect::<Vec<_>>(), "seed {seed}, {now}");
            for (line, wanted) in listed.iter().zip(open.values()) {
                assert!(line.split(' ').nth(1) >= Some(wanted), "seed {seed}, {now}: {line} is early");
            }
        }
    }
}

#[test]
fn a_store_of_format_3_opens_with_its_book() {
    let mut depot = Depot::prepare(ZONE);
    std::fs::write(depot.path("replan.redb"), include_bytes!("format-3.redb")).unwrap();
    depot.resume();
    assert_eq!(depot.orders(""), ["left 03-01 left_behind", "later 03-03 unplanned", "weekly Wed unplanned"]);
    depot.tick("03-03 06:00");
    assert_eq!(depot.orders("?date=2027-03-03"), ["later 03-03 planned", "weekly 03-03 planned"]);
    assert_eq!(depot.eta("weekly"), "03-03T09:00");
}
