//! Files as they arrive: broken, slow, strange, repeated, and in floods.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::{Depot, order, position, wait_until};
use crate::depot_with_day;

fn lines(events: impl IntoIterator<Item = Value>) -> String {
    events.into_iter().map(|event| format!("{event}\n")).collect()
}

fn wait_until_seen(depot: &Depot, files: u64) {
    wait_until("the daemon to see the files", || depot.get("/v1/status")["inboxFiles"] == files);
}

#[test]
fn a_broken_file_is_rejected_with_line_field_and_cause_and_changes_nothing() {
    let depot = depot_with_day("");
    let before = depot.get("/v1/plan");
    depot.drop_file("a.json", "\n{\"type\": \"vehicle_departed\", \"vehicle\": \"van-11\"}");
    depot.drop_file("b.json", "{\"type\": \"vehicle_departed\",\n\n  \"vehicle\" \"van-1\"}");
    depot.drop_file("c.json", [0x89, b'P', b'N', b'G', 0, 0, 0, 13, 1, 2, 3]);
    depot.drop_file("d.json", "");
    depot.wait_for_file("rejected/d.json");

    let unknown = depot.report_on("a.json");
    assert_eq!((&unknown["line"], &unknown["field"]), (&json!(2), &json!("vehicle")));
    assert!(unknown["cause"].as_str().unwrap().contains("the nearest is \"van-1\""), "{unknown}");
    assert_eq!(depot.report_on("b.json")["line"], 3);
    assert_eq!(depot.names_in("rejected").len(), 8);
    assert_eq!(depot.get("/v1/rejected")["rejected"][0], unknown);
    assert_eq!(depot.get("/v1/plan"), before);
}

#[test]
fn one_bad_event_is_reported_and_the_rest_apply() {
    let mut depot = depot_with_day("");
    depot.drop_file("a.jsonl", lines([position(1), json!({"type": "van_left"}), position(2)]));
    depot.wait_for_file("done/a.jsonl");
    let report = depot.report_on("a.jsonl");
    assert_eq!([&report["line"], &report["applied"], &report["rejected"]], [2, 2, 1]);
    assert_eq!(depot.logged_ids(), ["e-1", "e-2"]);
    depot.end(Signal::TERM);
    depot.resume();
    assert_eq!(depot.get("/v1/rejected")["rejected"], json!([report]));
}

#[test]
fn an_event_is_known_by_its_id_or_else_by_its_file_and_place() {
    let depot = depot_with_day("");
    let delay = json!({"type": "vehicle_delayed", "vehicle": "van-0", "delay": "60s"});
    let files = [
        ("a.json", lines([position(1), position(1)]), 2),
        ("b.json", lines([position(1)]), 2),
        ("c.json", lines([delay.clone(), delay.clone()]), 4),
        ("c.json", lines([delay.clone(), delay.clone()]), 4),
        ("c.json", lines([delay.clone()]), 5),
        ("d.json", lines([delay]), 6),
    ];
    for (count, (name, text, last_event)) in (1..).zip(files) {
        depot.drop_file(name, text);
        wait_until("the file to be done", || depot.names_in("done").len() == count);
        assert_eq!(depot.last_event(), last_event, "file {count}");
    }
}

#[test]
fn files_as_people_save_them_give_the_same_event() {
    let depot = depot_with_day("time_zone = 'Europe/Amsterdam'");
    let added = |number: u64, time: &str| {
        let mut shipment = order(100);
        shipment["label"] = json!(format!("café-{number}"));
        serde_json::to_string_pretty(&json!({"type": "shipment_added", "time": time, "shipment": shipment})).unwrap()
    };
    let utc = "2027-03-01T08:05:00Z";
    let forms = [
        added(0, utc).into_bytes(),
        format!("\u{feff}{}", added(1, utc)).into_bytes(),
        format!("\u{feff}{}", added(2, utc)).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&added(3, utc)).0.into_owned(),
        format!("\n\n{}\n\n", added(4, utc)).replace('\n', "\r\n").into_bytes(),
        added(5, "2027-03-01T09:05:00.250+01:00").into_bytes(),
        added(6, "2027-03-01 09:05:00").into_bytes(),
    ];
    (0..).zip(forms).for_each(|(number, bytes)| depot.drop_file(&format!("{number}.JSON"), bytes));
    depot.wait_for_file("done/6.JSON");
    let log = depot.output_of(&["export"]);
    let entries: Vec<_> =
        (0..).zip(log.lines().skip(1)).map(|(at, line)| line.replace(&format!("café-{at}"), "")).collect();
    assert_eq!(entries, vec![entries[0].clone(); 7]);
}

#[test]
fn a_file_that_is_still_open_is_waited_for_even_at_the_end_of_a_line() {
    let depot = depot_with_day("inbox.patience = '0s'\ninbox.settle = '1h'");
    let mut slow = File::create(depot.path("inbox/b.jsonl")).unwrap();
    slow.write_all(lines([position(2)]).as_bytes()).unwrap();
    depot.drop_file("a.json", lines([position(1)]));
    depot.wait_for_file("done/a.json");
    wait_until_seen(&depot, 1);
    slow.write_all(lines([position(3)]).as_bytes()).unwrap();
    assert_eq!(depot.last_event(), 2);
    drop(slow);
    depot.wait_for_file("done/b.jsonl");
    assert_eq!(depot.logged_ids(), ["e-1", "e-2", "e-3"]);
}

#[test]
fn a_half_written_file_is_waited_for_until_patience_runs_out() {
    let depot = depot_with_day("inbox.patience = '1h'");
    let text = lines([position(1), position(2)]);
    let (head, tail) = text.split_at(text.len() - 20);
    fs::write(depot.path("inbox/a.jsonl"), head).unwrap();
    fs::write(depot.path("inbox/b.json"), &head[..20]).unwrap();
    wait_until_seen(&depot, 2);
    assert_eq!(depot.last_event(), 1);
    File::options().append(true).open(depot.path("inbox/a.jsonl")).unwrap().write_all(tail.as_bytes()).unwrap();
    depot.wait_for_file("done/a.jsonl");
    assert_eq!(depot.logged_ids(), ["e-1", "e-2"]);

    depot.configure("inbox.patience = '10ms'");
    depot.signal(Signal::HUP);
    depot.wait_for_file("rejected/b.json");
}

#[test]
fn links_pipes_and_huge_files_are_rejected_unread() {
    let depot = depot_with_day("");
    fs::write(depot.path("outside.json"), lines([position(1)])).unwrap();
    symlink(depot.path("outside.json"), depot.path("inbox/link.json")).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, depot.path("inbox/pipe.json"), 0o644.into()).unwrap();
    File::create(depot.path("inbox/huge.json")).unwrap().set_len(1 << 30).unwrap();
    depot.drop_file("deep.json", "[".repeat(100_000));
    depot.drop_file("many.jsonl", "{}\n".repeat(100_001));
    let causes = [
        ("link.json", "link"),
        ("pipe.json", "pipe"),
        ("huge.json", "256 MiB"),
        ("deep.json", ""),
        ("many.jsonl", "100"),
    ];
    for (name, cause) in causes {
        depot.wait_for_file(&format!("rejected/{name}"));
        assert!(depot.report_on(name)["cause"].as_str().unwrap().contains(cause), "{}", depot.report_on(name));
    }
    assert_eq!(depot.last_event(), 1);
    assert!(depot.path("outside.json").exists());
}

#[test]
fn an_inbox_that_is_deleted_is_watched_again_whoever_makes_it() {
    // Without a working watch, no file would settle.
    let depot = depot_with_day("inbox.settle = '1h'");
    for (number, is_remade_by_hand) in [(1, true), (2, false)] {
        fs::remove_dir(depot.path("inbox")).unwrap();
        if is_remade_by_hand {
            fs::create_dir_all(depot.path("inbox")).unwrap();
        }
        depot.wait_for_file("inbox");
        wait_until("a file to be announced", || {
            depot.drop_file("a.json", lines([position(number)]));
            depot.last_event() == number + 1
        });
        wait_until("an empty inbox", || depot.names_in("inbox").is_empty());
    }
}

#[test]
fn a_folder_without_notifications_is_read_on_a_timer() {
    let depot = depot_with_day("inbox.notifications = false");
    depot.drop_file("a.json", lines([position(1)]));
    depot.wait_for_file("done/a.json");
    assert_eq!(depot.logged_ids(), ["e-1"]);
}

#[test]
fn a_flood_whose_notifications_overflow_is_read_in_order_and_in_batches() {
    let depot = depot_with_day("");
    let queue = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").ok();
    let queue = queue.and_then(|length| length.trim().parse().ok()).unwrap_or(0).min(100_000);
    depot.signal(Signal::STOP);
    let mut drafts = [".a", ".b"].map(|name| File::create(depot.path("inbox").join(name)).unwrap());
    (0..queue + 100).for_each(|write: usize| drafts[write % 2].write_all(b".").unwrap());
    (0..300).for_each(|number| depot.drop_file(&format!("{number:03}.json"), lines([position(number)])));
    depot.signal(Signal::CONT);
    depot.wait_for_file("done/299.json");
    assert_eq!(depot.logged_ids(), (0..300).map(|number| format!("e-{number}")).collect::<Vec<_>>());
    assert!(depot.get("/v1/status")["planVersion"].as_u64().unwrap() < 200);
}

#[test]
fn a_copy_whose_time_is_set_after_closing_is_read() {
    let depot = depot_with_day("");
    // Held, so that it hears of the close and of the time together.
    depot.signal(Signal::STOP);
    fs::write(depot.path("inbox/a.json"), lines([position(1)])).unwrap();
    File::open(depot.path("inbox/a.json")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    depot.signal(Signal::CONT);
    depot.wait_for_file("done/a.json");
    assert_eq!(depot.logged_ids(), ["e-1"]);
}
