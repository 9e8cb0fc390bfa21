//! Random faults and a soak. `REPLAN_KILLS=10000` and `REPLAN_SOAK_EVENTS=100000` give them their full size.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, thread};

use rustix::process::{Resource, Rlimit, Signal, getrlimit, kill_process, prlimit};
use serde_json::{Value, json};

use crate::common::{DAY_START_S, Depot, Dice, order, position, size_from, time, town_day, wait_until};

/// Applying it twice would show: it is never taken for a repeated fact.
fn delay(id: &str) -> String {
    json!({"type": "vehicle_delayed", "id": id, "vehicle": "van-0", "delay": "1s"}).to_string()
}

#[cfg(target_os = "linux")]
#[test]
fn random_kills_power_cuts_and_full_disks_lose_and_repeat_nothing() {
    // Each round reads the whole log, so a depot has only so many.
    const ROUNDS_A_DEPOT: u64 = 30;
    // Most of a round is waiting.
    const DEPOTS_AT_ONCE: u64 = 4;
    let rounds = size_from("REPLAN_KILLS", 9);
    thread::scope(|scope| {
        for lane in 0..DEPOTS_AT_ONCE {
            let firsts = (lane * ROUNDS_A_DEPOT..rounds).step_by((DEPOTS_AT_ONCE * ROUNDS_A_DEPOT) as usize);
            scope.spawn(move || firsts.for_each(|first| meet_faults(first..rounds.min(first + ROUNDS_A_DEPOT))));
        }
    });
}

/// Every round ends in a kill. In a third of them the disk fills first, and in a third it stands for a power cut.
#[cfg(target_os = "linux")]
fn meet_faults(rounds: Range<u64>) {
    let mut depot = crate::depot_with_day("inbox.settle = '0s'");
    let (mut dice, mut acknowledged, mut served_version) = (Dice::new(7 + rounds.start), BTreeSet::new(), 0);
    let mut files = 0;
    for round in rounds {
        let (pid, done_before, is_killed) = (depot.pid(), depot.names_in("done"), AtomicBool::new(false));
        let pauses = [0; 3].map(|_| Duration::from_micros(dice.below(20_000)));
        // Writes beyond this offset fail, so a commit may get any part of the way.
        let room = Some(dice.below(fs::metadata(depot.path("replan.redb")).unwrap().len())).filter(|_| round % 3 == 1);
        thread::scope(|scope| {
            scope.spawn(|| {
                let usual = getrlimit(Resource::Fsize);
                for (pause, current) in pauses.into_iter().zip([usual.current, room.or(usual.current), usual.current]) {
                    prlimit(Some(pid), Resource::Fsize, Rlimit { current, ..usual }).unwrap();
                    thread::sleep(pause);
                }
                kill_process(pid, Signal::KILL).unwrap();
                is_killed.store(true, Ordering::Relaxed);
            });
            for step in (0..20).take_while(|_| !is_killed.load(Ordering::Relaxed)) {
                // The second event has no id, so it is known by its file alone.
                let nameless = json!({"type": "vehicle_delayed", "vehicle": "van-1", "delay": "1s"});
                depot.drop_file(&format!("f-{files:06}"), format!("{}\n{nameless}", delay(&format!("f-{files:06}"))));
                files += 1;
                let id = format!("p-{round}-{step}");
                if let Ok((200, _)) = depot.exchange("POST", "/v1/events", delay(&id).as_bytes()) {
                    acknowledged.insert(id);
                }
                let status = depot.exchange("GET", "/v1/status", b"").ok();
                let status = status.and_then(|(_, body)| serde_json::from_str::<Value>(&body).ok());
                served_version = status.map_or(served_version, |status| status["planVersion"].as_u64().unwrap());
            }
        });
        depot.wait_for_end();
        let done = depot.names_in("done");
        // Moves are not synced, so a power cut undoes any of the latest. The store's own tests cut its writes.
        for name in done.iter().filter(|name| round % 3 == 2 && !done_before.contains(name) && dice.below(2) == 0) {
            fs::rename(depot.path(&format!("done/{name}")), depot.path(&format!("inbox/{name}"))).unwrap();
        }
        if round % 4 == 3 {
            // While it recovers from the kill before.
            depot.spawn(&mut depot.command());
            thread::sleep(Duration::from_micros(dice.below(20_000)));
            depot.end(Signal::KILL);
        }
        depot.resume();
        assert!(depot.get("/v1/plan")["version"].as_u64().unwrap() >= served_version, "round {round}");
        let logged = BTreeSet::from_iter(depot.logged_ids());
        assert!(acknowledged.iter().chain(&done).all(|id| logged.contains(id)), "round {round}");
    }
    wait_until("an empty inbox", || depot.names_in("inbox").is_empty());
    let ids = depot.logged_ids();
    assert_eq!(BTreeSet::from_iter(&ids).len(), ids.len());
    assert_eq!((ids.iter().filter(|id| id.starts_with('f')).count(), depot.names_in("done").len()), (files, files));
    assert_eq!(depot.last_event() as usize, 1 + ids.len() + files);
    println!("{files} files and {} acknowledged posts", acknowledged.len());
}

#[cfg(target_os = "linux")]
#[test]
fn over_many_days_memory_is_flat_and_the_store_bounded() {
    const EVENTS_A_POST: u64 = 5;
    let events = size_from("REPLAN_SOAK_EVENTS", 2000);
    let events_a_day = (events / 40).min(500);
    let depot = Depot::start("store = { keep_days = 2, keep_versions = 50 }\nlog.level = 'error'");
    let resident_kb = || {
        let status = fs::read_to_string(format!("/proc/{}/status", depot.pid().as_raw_pid())).unwrap();
        status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok())
    };
    let (mut memory_kb, mut store_kb) = (Vec::new(), Vec::new());
    for day in 0..events / events_a_day {
        let dawn_s = DAY_START_S + day as i64 * 86_400;
        depot.apply(&json!({"type": "day_started", "time": time(dawn_s), "request": town_day(dawn_s, 3, 20)}));
        for first in (day * events_a_day..(day + 1) * events_a_day).step_by(EVENTS_A_POST as usize) {
            let (label, added) = (format!("order-{}", 100 + first), order(100 + first));
            let mut post = vec![json!({"type": "shipment_added", "shipment": added})];
            post.extend((first + 1..first + EVENTS_A_POST - 1).map(position));
            post.push(json!({"type": "shipment_cancelled", "shipment": label}));
            assert_eq!(depot.call("POST", "/v1/events", &json!(post).to_string()).0, 200);
        }
        memory_kb.push(resident_kb().unwrap());
        store_kb.push(fs::metadata(depot.path("replan.redb")).unwrap().len() >> 10);
    }
    assert_eq!(depot.last_event(), events + memory_kb.len() as u64);
    assert_eq!(depot.log(), "");
    let peaks =
        |sizes: &[u64]| [0, 1].map(|half| *sizes[half * sizes.len() / 2..][..sizes.len() / 2].iter().max().unwrap());
    let ([memory_early, memory_late], [store_early, store_late]) = (peaks(&memory_kb), peaks(&store_kb));
    println!("peaks by half: memory {memory_early} and {memory_late} kB, store {store_early} and {store_late} kB");
    // The page cache may still be filling, and the file grows by doubling.
    assert!(memory_late <= memory_early + 4096, "{memory_kb:?}");
    assert!(store_late <= 2 * store_early && store_late < 32 << 10, "{store_kb:?}");
}

#[test]
fn with_bookings_and_orders_left_behind_the_store_levels_off() {
    let depot =
        Depot::start("store = { keep_days = 2, keep_versions = 20 }\nlog.level = 'error'\nsearch.first_plan = '0s'");
    let van = json!({"label": "van", "startLocation": order(0)["deliveries"][0]["arrivalLocation"]});
    depot.call("POST", "/v1/events", &json!({"type": "vehicle_added", "days": "daily", "vehicle": van}).to_string());
    // Nothing is ever served, so every order stays listed for its year. Ten days pass at each step.
    let sizes = (0..120).map(|step| {
        let (now_s, first) = (DAY_START_S + 864_000 * step as i64, 20 * step);
        let book =
            |own| json!({"type": "shipment_added", "date": time(now_s + 3 * 86_400)[..10], "shipment": order(own)});
        let mut post = vec![json!({"type": "tick", "time": time(now_s)})];
        post.extend((first..first + 20).map(book));
        assert_eq!(depot.call("POST", "/v1/events", &json!(post).to_string()).0, 200);
        (
            depot.get("/v1/status")["leftBehind"].as_u64().unwrap(),
            fs::metadata(depot.path("replan.redb")).unwrap().len(),
        )
    });
    let (listed, bytes): (Vec<_>, Vec<_>) = sizes.unzip();
    assert_eq!([listed[40], listed[119]], [20 * 36; 2]);
    assert!(bytes[80..].iter().max() <= bytes[..80].iter().max(), "{bytes:?}");
}
