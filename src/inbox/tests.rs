//! Notifications are switched off and fed in by hand, and time is handed in, so nothing here waits.

use std::path::Path;

use notify::event::{AccessKind, AccessMode, CreateKind, DataChange, Flag, ModifyKind, RenameMode};
use notify::{Event, EventKind};

use super::*;
use crate::config::Config;

const WRITING: EventKind = EventKind::Modify(ModifyKind::Data(DataChange::Any));
const CLOSED: EventKind = EventKind::Access(AccessKind::Close(AccessMode::Write));
const MOVED_IN: EventKind = EventKind::Modify(ModifyKind::Name(RenameMode::To));
const NONE: [&str; 0] = [];

struct Desk {
    inbox: Inbox,
    paths: Paths,
    start: Instant,
    _folder: tempfile::TempDir,
}

impl Desk {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let paths = Config { dir: Some(folder.path().into()), ..Config::default() }.paths();
        fs::create_dir(&paths.inbox).unwrap();
        let inbox = Inbox::new(&paths, &config::Inbox { notifications: false, ..Default::default() }, || ());
        let mut desk = Self { inbox, paths, start: Instant::now(), _folder: folder };
        desk.scan(0.0);
        desk
    }

    fn write(&self, name: &str, text: &str, heard: Option<EventKind>) {
        let path = self.paths.inbox.join(name);
        fs::write(&path, text).unwrap();
        heard.inspect(|&kind| self.inbox.watch.hear(Event::new(kind).add_path(path)));
    }

    fn scan(&mut self, at_s: f64) -> Vec<OsString> {
        self.inbox.scan(self.start + Duration::from_secs_f64(at_s))
    }
}

fn texts(folder: &Path) -> Vec<String> {
    let mut texts: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
    texts.sort();
    texts
}

#[test]
fn announced_files_are_read_at_once_in_name_order_and_drafts_never() {
    let mut desk = Desk::new();
    desk.write("b.JSON", "b", Some(CLOSED));
    desk.write("a.json", "a", Some(MOVED_IN));
    for name in [".hidden", "c.tmp", "c.TMP", "d.part", "e.json~", "f.csv.partial", "g.filepart", "h.crdownload"] {
        desk.write(name, "x", Some(CLOSED));
    }
    fs::create_dir(desk.paths.inbox.join("0-folder")).unwrap();
    assert_eq!(desk.scan(0.0), ["a.json", "b.JSON"]);
    assert_eq!(desk.scan(9999.0), ["a.json", "b.JSON"]);
    assert_eq!(desk.inbox.read("a.json".as_ref()), Contents::Bytes(b"a".into()));
}

#[test]
fn an_unannounced_file_must_stop_changing() {
    let mut desk = Desk::new();
    desk.write("a", "1", None);
    assert_eq!(desk.scan(0.0), NONE);
    desk.write("a", "12", None);
    assert_eq!([desk.scan(1.0), desk.scan(1.9)], [NONE, NONE]);
    assert_eq!(desk.inbox.next_scan(), desk.start + Duration::from_secs(2));
    assert_eq!(desk.scan(2.0), ["a"]);
}

#[test]
fn an_open_file_is_waited_for_and_holds_others_back_only_briefly() {
    let mut desk = Desk::new();
    desk.write("a", "1", Some(WRITING));
    desk.write("b", "2", Some(CLOSED));
    assert_eq!(desk.scan(0.0), NONE);
    assert_eq!([desk.scan(2.0), desk.scan(300.0)], [["b"], ["b"]]);
    desk.write("a", "11", Some(CLOSED));
    assert_eq!(desk.scan(300.0), ["a", "b"]);
}

#[test]
fn a_time_that_is_set_after_closing_is_no_write() {
    let mut desk = Desk::new();
    for (name, last_heard) in [("closed", CLOSED), ("moved", MOVED_IN), ("open", WRITING)] {
        desk.write(name, "1", Some(last_heard));
        let path = desk.paths.inbox.join(name);
        fs::File::open(&path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        desk.inbox.watch.hear(Event::new(WRITING).add_path(path));
    }
    desk.write("reopened", "1", Some(CLOSED));
    desk.write("reopened", "12", Some(WRITING));
    assert_eq!([desk.scan(0.0), desk.scan(0.9)], [NONE, NONE]);
    assert_eq!([desk.scan(1.0), desk.scan(300.0)], [["closed", "moved"], ["closed", "moved"]]);
}

#[test]
fn a_file_that_waits_long_is_a_problem_until_it_is_ready() {
    let mut desk = Desk::new();
    desk.write("a", "1", Some(WRITING));
    for second in 0..=31 {
        assert_eq!(desk.inbox.problem(), None);
        desk.write("b", &"1".repeat(second + 1), None);
        desk.scan(second as f64);
    }
    assert_eq!(desk.inbox.problem().unwrap(), "a has waited in the inbox for over 31 s: its writer has not closed it");
    desk.write("a", "1", Some(CLOSED));
    desk.scan(31.0);
    assert_eq!(desk.inbox.problem().unwrap(), "b has waited in the inbox for over 31 s: it keeps changing");
    assert_eq!((desk.scan(32.0).len(), desk.inbox.problem()), (2, None));
}

#[test]
fn a_new_file_waits_for_its_first_byte_and_a_hard_link_only_settles() {
    let mut desk = Desk::new();
    desk.write("link", "1", Some(EventKind::Create(CreateKind::File)));
    desk.write("query", "", Some(EventKind::Create(CreateKind::File)));
    assert_eq!(desk.scan(0.0), NONE);
    assert_eq!(desk.scan(300.0), ["link"]);
}

#[test]
fn after_an_overflow_a_close_that_was_lost_is_not_waited_for() {
    let mut desk = Desk::new();
    desk.write("a", "1", Some(WRITING));
    assert_eq!(desk.scan(0.0), NONE);
    desk.write("b", "2", None);
    desk.inbox.watch.hear(Event::new(EventKind::Other).set_flag(Flag::Rescan));
    assert_eq!(desk.scan(1.0), ["a"]);
    assert_eq!(desk.scan(2.0), ["a", "b"]);
}

#[test]
fn a_file_that_stops_short_gets_patience_unless_it_was_moved_in() {
    let mut desk = Desk::new();
    desk.write("a", "{", Some(CLOSED));
    desk.write("b", "{", Some(MOVED_IN));
    desk.scan(0.0);
    assert_eq!(["a", "b"].map(|name| desk.inbox.waits_for(name.as_ref())), [true, false]);
    assert_eq!(desk.scan(4.9), ["b"]);
    assert_eq!(desk.scan(5.0), ["a", "b"]);
    assert!(!desk.inbox.waits_for("a".as_ref()));
}

#[test]
fn a_file_that_changes_after_it_was_read_stays() {
    let mut desk = Desk::new();
    desk.write("a", "1", Some(CLOSED));
    desk.scan(0.0);
    desk.write("a", "22", Some(CLOSED));
    assert_eq!(desk.inbox.read("a".as_ref()), Contents::Changed);
    desk.inbox.dispose("a".as_ref(), Disposal::default());
    assert_eq!(desk.scan(0.0), ["a"]);
}

#[test]
fn files_of_one_name_are_all_kept_however_long_it_is() {
    let mut desk = Desk::new();
    let report = |text: &str| Some(Rejection { file: text.to_owned(), ..Rejection::default() });
    for name in ["a.json", &"n".repeat(255)] {
        for text in ["1", "2", "3", "4"] {
            desk.write(name, text, Some(CLOSED));
            desk.scan(0.0);
            let is_rejected = text > "2";
            desk.inbox.dispose(name.as_ref(), Disposal { is_rejected, report: report(text).filter(|_| is_rejected) });
        }
    }
    assert_eq!(texts(&desk.paths.done), ["1", "1", "2", "2"]);
    assert_eq!(texts(&desk.paths.rejected)[..4], ["3", "3", "4", "4"]);
    assert_eq!(recent_rejections(&desk.paths.rejected, 9).len(), 4);
    assert_eq!(fs::read(desk.paths.done.join("a.json")).unwrap(), b"1");
}

#[test]
fn a_move_that_fails_is_reported_and_retried_without_reading_again() {
    let mut desk = Desk::new();
    fs::write(&desk.paths.done, "a file where the folder should be").unwrap();
    desk.write("a", "1", Some(CLOSED));
    desk.scan(0.0);
    desk.inbox.dispose("a".as_ref(), Disposal::default());
    assert_eq!(desk.scan(1.0), NONE);
    assert!(desk.inbox.problem().unwrap().starts_with("cannot move a out of the inbox"));
    fs::remove_file(&desk.paths.done).unwrap();
    assert_eq!(desk.scan(2.0), NONE);
    assert_eq!((desk.inbox.problem(), texts(&desk.paths.done)), (None, vec!["1".to_owned()]));
}
