//! Drivers' links and keys, on a loopback listener that asks everyone else for a token.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, items, seconds, time, town_day};
use crate::guard::{JSON, TOKEN, ask, listening, send};

const HOUR_S: i64 = 3600;

fn depot() -> Depot {
    let depot = listening("token_file = 'token'\nlog.level = 'debug'");
    depot.apply(&town_day(DAY_START_S, 2, 16));
    depot
}

fn tick(depot: &Depot, after_start_s: i64) {
    depot.apply(&json!({"type": "tick", "time": time(DAY_START_S + after_start_s)}));
}

fn log(depot: &Depot) -> Vec<Value> {
    let (_, lines) = depot.exchange("GET", "/v1/events", b"").unwrap();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

struct Phone(String);

impl Phone {
    fn with(link: &Value) -> Self {
        Self(link["url"].as_str().unwrap().split_once("/driver#").unwrap().1.to_owned())
    }

    fn of(depot: &Depot, vehicle: &str) -> Self {
        Self::with(&depot.get(&format!("/v1/drivers/{vehicle}/link")))
    }

    fn call(&self, depot: &Depot, line: &str, body: &str) -> (u16, Value) {
        let answer = send(depot, line, &[JSON, &format!("Authorization: Bearer {}", self.0)], body);
        (answer[9..12].parse().unwrap(), serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap())
    }

    fn today(&self, depot: &Depot) -> Value {
        self.call(depot, "GET /driver/route", "").1
    }

    fn works(&self, depot: &Depot) -> bool {
        let codes = ["GET /driver/route", "POST /driver/taps"].map(|line| self.call(depot, line, "{}").0);
        assert!(matches!(codes, [200, 400] | [403, 403]), "{codes:?}");
        codes[0] == 200
    }

    fn tap(&self, depot: &Depot, id: &str, age_s: i64, action: Value) -> (u16, Value) {
        let tap = json!({"id": id, "day": self.today(depot)["day"], "ageSeconds": age_s, "action": action});
        self.call(depot, "POST /driver/taps", &tap.to_string())
    }

    fn report(&self, depot: &Depot, id: &str, age_s: i64, action: Value) {
        let (code, answer) = self.tap(depot, id, age_s, action);
        assert_eq!((code, &answer["refusals"]), (200, &json!([])), "{answer}");
    }

    /// Its first delivery of goods from the depot, as a tap names it.
    fn delivery(&self, depot: &Depot) -> Value {
        let route = &self.today(depot)["route"];
        let shipment = &route["trips"][0]["loading"][0]["shipment"];
        let stop = items(&route["stops"]).iter().find(|stop| stop["shipment"] == *shipment).unwrap();
        json!({"shipment": shipment, "kind": stop["kind"], "proof": stop["proof"]})
    }
}

#[test]
fn a_link_begins_with_the_setting_or_the_callers_address_or_the_listeners() {
    let mut depot = depot();
    let (link, listen) = (depot.get("/v1/drivers/van-1/link"), depot.get("/v1/status")["listen"].clone());
    assert!(link["url"].as_str().unwrap().starts_with(&format!("http://{}/driver#", listen.as_str().unwrap())));
    assert!(link["warning"].as_str().unwrap().contains("board.url"));
    assert!(link["qr"]["path"].as_str().unwrap().starts_with("M4 4h7v1h-7z"), "a finder pattern, after the margin");
    assert_eq!(depot.get("/v1/drivers")["drivers"][1], link);

    let headers = ["Host: plan.test:8470", &format!("Authorization: Bearer {TOKEN}")];
    let answer = ask(&depot, "GET /v1/drivers/van-1/link", &headers);
    assert!(answer.contains("\"http://plan.test:8470/driver#") && !answer.contains("warning"), "{answer}");

    let mut restarted = |config| {
        depot.end(Signal::TERM);
        depot.configure(config);
        depot.resume();
        depot.call("GET", "/v1/drivers/van-1/link", "")
    };
    let (_, own) = restarted("listen = '127.0.0.1:0'\nboard.url = 'https://plan.test/depot/'");
    assert_eq!(own["url"], format!("https://plan.test/depot/driver#{}", Phone::with(&link).0));
    let (code, refusal) = restarted("");
    assert!(code == 400 && refusal.to_string().contains("set listen"), "{refusal}");
}

#[test]
fn an_address_that_makes_no_link_is_refused_in_the_config() {
    let long = format!("https://plan.test/{}", "a".repeat(200));
    for url in ["plan.test", "ftp://plan.test", "https://", "https://plan.test/#a", "https://me@plan.test", &long] {
        let output = Depot::prepare(&format!("board.url = '{url}'")).command().output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("expected an address"), "{url}: {output:?}");
    }
}

#[test]
fn any_label_has_a_link() {
    let (depot, mut day) = (listening(""), town_day(DAY_START_S, 3, 4));
    let labels = [("..", "link?label=.."), ("a/link", "a%2Flink/link"), ("<é> #1?", "%3C%C3%A9%3E%20%231%3F/link")];
    labels.iter().enumerate().for_each(|(index, own)| day["model"]["vehicles"][index]["label"] = own.0.into());
    depot.apply(&day);
    for (label, path) in labels {
        assert_eq!(Phone::with(&depot.get(&format!("/v1/drivers/{path}"))).today(&depot)["route"]["vehicle"], label);
    }
    for path in ["van-9/link", "a%2Flink/other", "link"] {
        assert_eq!(depot.call("DELETE", &format!("/v1/drivers/{path}"), "").0, 404, "{path}");
    }
}

#[test]
fn a_key_opens_its_own_route_and_nothing_else() {
    let depot = depot();
    let (phone, other) = (Phone::of(&depot, "van-0"), Phone::of(&depot, "van-1"));
    let today = phone.today(&depot);
    assert!(today["route"]["vehicle"] == "van-0" && !today.to_string().contains("van-1"), "{today}");
    for path in ["/", "/metrics", "/v1/routes/van-0", "/v1/events", "/v1/backup", "/v1/drivers", "/drivers"] {
        assert_eq!(phone.call(&depot, &format!("GET {path}"), "").0, 401, "{path}");
    }
    for line in ["POST /v1/events", "POST /v1/projects/p:optimizeTours", "DELETE /v1/drivers/van-0/link"] {
        assert_eq!(phone.call(&depot, line, r#"{"type": "plan_renewed"}"#).0, 401, "{line}");
    }
    assert_eq!(phone.call(&depot, "GET /driver/../v1/status", "").0, 404);
    assert_eq!(phone.call(&depot, "GET /driver/route?label=van-1", "").0, 400);
    let mixed = format!("{}.{}", other.0.rsplit_once('.').unwrap().0, phone.0.rsplit_once('.').unwrap().1);
    for key in [&mixed, &phone.0[..phone.0.len() - 1], TOKEN, ""] {
        assert!(!Phone(key.to_owned()).works(&depot), "{key}");
    }
    for action in [
        json!({"type": "done", "visits": [other.delivery(&depot)]}),
        json!({"type": "depart", "vehicle": "van-1"}),
        json!({"type": "plan_renewed"}),
        json!({"type": "done", "visits": []}),
        json!({"type": "done", "visits": vec![phone.delivery(&depot); 1001]}),
    ] {
        assert_eq!(phone.tap(&depot, "a", 0, action).0, 400);
    }
    assert_eq!(phone.tap(&depot, "../van-1/a", 0, json!({"type": "depart"})).0, 400);
    assert_eq!(depot.last_event(), 1);
    let page = ask(&depot, "GET /driver", &[]);
    assert!(page.contains(" 200 ") && page.contains("require-trusted-types-for"), "{page}");
}

#[test]
fn a_tap_counts_once_at_the_time_that_it_was_made() {
    let depot = depot();
    let phone = Phone::of(&depot, "van-0");
    let done = json!({"type": "done", "visits": [phone.delivery(&depot)]});
    tick(&depot, HOUR_S);
    phone.report(&depot, "a", 3000, json!({"type": "depart"}));
    phone.report(&depot, "b", 1200, done.clone());
    phone.report(&depot, "b", 1100, done.clone());
    phone.report(&depot, "c", 300, json!({"type": "break", "seconds": 600}));
    let overtaken = json!({"id": "d", "day": 1, "ageSeconds": 305, "notBefore": time(DAY_START_S + 3300),
        "action": {"type": "delay", "seconds": 600}});
    assert_eq!(phone.call(&depot, "POST /driver/taps", &overtaken.to_string()).0, 200);

    let log = log(&depot);
    let told: Vec<_> =
        log[2..].iter().map(|own| (own["type"].as_str().unwrap(), seconds(&own["time"]) - DAY_START_S)).collect();
    assert_eq!(
        told,
        [("vehicle_departed", 600), ("visit_completed", 2400), ("break_taken", 3300), ("vehicle_delayed", 3300)]
    );
    assert_eq!(log[4]["startTime"], time(DAY_START_S + 2700));
    let (_, again) = phone.tap(&depot, "e", 0, done);
    assert!(again["refusals"][0].as_str().unwrap().contains("contradicts"), "{again}");
}

#[test]
fn a_late_tap_is_a_fact_although_its_stop_has_gone_to_another_van() {
    let depot = depot();
    let phone = Phone::of(&depot, "van-0");
    let visit = phone.delivery(&depot);
    let shipment = visit["shipment"].as_str().unwrap();
    depot.apply(&json!({"type": "shipment_pinned", "shipment": shipment, "vehicle": "van-1"}));
    assert!(!phone.today(&depot).to_string().contains(&visit["shipment"].to_string()));
    tick(&depot, HOUR_S);
    phone.report(&depot, "a", 600, json!({"type": "done", "visits": [visit]}));
    let order = depot.get(&format!("/v1/shipments/{shipment}"));
    assert_eq!((&order["state"], &order["vehicle"]), (&json!("done"), &json!("van-0")));
}

#[test]
fn undo_reaches_only_the_drivers_own_taps() {
    let depot = depot();
    let (phone, other) = (Phone::of(&depot, "van-0"), Phone::of(&depot, "van-1"));
    let visit = phone.delivery(&depot);
    let state = || depot.get(&format!("/v1/shipments/{}", visit["shipment"].as_str().unwrap()))["state"].clone();
    tick(&depot, HOUR_S);
    phone.report(&depot, "a", 0, json!({"type": "fail", "visits": [visit], "reason": "=1+1 <b>"}));
    assert_eq!(log(&depot)[2]["reason"], "=1+1 <b>");
    let failed = state();
    for tap in ["a", "3", "../van-0/a"] {
        assert_eq!(other.tap(&depot, "b", 0, json!({"type": "undo", "tap": tap})).0, 400, "{tap}");
    }
    assert_eq!(state(), failed);
    for _ in 0..2 {
        phone.report(&depot, "b", 0, json!({"type": "undo", "tap": "a"}));
    }
    assert!(state() != failed && depot.last_event() == 4);
}

#[test]
fn a_revoked_key_stays_revoked_and_no_key_is_in_a_log() {
    let mut depot = depot();
    let (old, other) = (Phone::of(&depot, "van-0"), Phone::of(&depot, "van-1"));
    let visit = old.delivery(&depot);
    old.report(&depot, "a", 0, json!({"type": "depart"}));
    let new = Phone::with(&depot.call("DELETE", "/v1/drivers/van-0/link", "").1);
    for _ in 0..2 {
        assert_eq!([&old, &new, &other].map(|phone| phone.works(&depot)), [false, true, true]);
        assert_eq!(Phone::of(&depot, "van-0").0, new.0);
        depot.end(Signal::KILL);
        depot.resume();
    }
    new.report(&depot, "b", 0, json!({"type": "done", "visits": [visit]}));

    let paths = ["/v1/events", "/v1/changes", "/v1/status", "/v1/routes", "/v1/files", "/metrics"];
    let mut written = paths.map(|path| depot.exchange("GET", path, b"").unwrap().1).concat();
    depot.end(Signal::TERM);
    written += &(depot.log() + &String::from_utf8_lossy(&std::fs::read(depot.path("replan.redb")).unwrap()));
    assert!(written.contains("driver/1/van-0/b.0") && written.contains("is revoked"));
    assert!([old, new, other].iter().all(|phone| !written.contains(phone.0.rsplit_once('.').unwrap().1)));
}

#[test]
fn a_key_ends_with_its_day() {
    let depot = depot();
    let first = Phone::of(&depot, "van-0");
    depot.apply(&town_day(DAY_START_S, 2, 3));
    let second = Phone::of(&depot, "van-0");
    assert!(!first.works(&depot) && second.works(&depot), "two days of one date are two days");
    let stale = json!({"id": "a", "day": 1, "ageSeconds": 0, "action": {"type": "depart"}});
    assert_eq!(second.call(&depot, "POST /driver/taps", &stale.to_string()).0, 400);
    tick(&depot, 24 * HOUR_S);
    assert!(second.works(&depot));
    tick(&depot, 24 * HOUR_S + 1);
    assert!(!second.works(&depot), "it is over 12 hours since the last shift, though no day has followed");
    assert_eq!(depot.call("GET", "/v1/drivers", "").0, 400);
}

#[test]
fn a_drafts_key_works_on_its_date_and_only_then() {
    let depot = depot();
    let van = &town_day(DAY_START_S, 1, 0)["model"]["vehicles"][0];
    depot.apply(&json!({"type": "vehicle_added", "date": "2027-03-02", "days": "Tue|Wed", "vehicle": van}));
    let draft = Phone::with(&depot.get("/v1/drivers?date=2027-03-02")["drivers"][0]);
    assert!(draft.today(&depot)["error"]["message"].as_str().unwrap().contains("2027-03-02"));
    let today = Phone::with(&depot.call("DELETE", "/v1/drivers/van-0/link", "").1);
    for (path, code) in [("?date=2027-03-04", 404), ("/van-1/link?date=2027-03-02", 404), ("?date=2027-02-28", 400)] {
        assert_eq!(depot.call("GET", &format!("/v1/drivers{path}"), "").0, code, "{path}");
    }
    assert!(!draft.works(&depot) && today.works(&depot));
    tick(&depot, 22 * HOUR_S);
    assert!(draft.works(&depot) && !today.works(&depot));
    tick(&depot, 46 * HOUR_S);
    assert!(!draft.works(&depot) && Phone::of(&depot, "van-0").works(&depot));
}
