use std::fs;

use super::*;

const SAMPLE: &str = include_str!("../../config/replan.toml");

fn load(text: &str) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("replan.toml");
    fs::write(&file, text).unwrap();
    Origin { file: Some(file), dir: None }.load()
}

/// The sample with the lines of one kind switched on: `#key = …` is a default, `#key = … # example` is not.
fn sample_with(examples: bool) -> Config {
    let lines = SAMPLE.lines().map(|line| match line.strip_prefix('#') {
        Some(setting) if setting.starts_with(char::is_alphanumeric) && (examples || !line.ends_with("# example")) => {
            setting
        }
        _ => line,
    });
    read::parse(lines.collect::<Vec<_>>().join("\n").as_bytes()).unwrap()
}

#[test]
fn the_settings_that_the_manual_shows_are_read() {
    let pages = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap().map(|entry| entry.unwrap().path());
    let texts: Vec<_> = pages.filter_map(|page| fs::read_to_string(page).ok()).collect();
    let blocks = texts.iter().flat_map(|text| text.split("```toml\n").skip(1));
    let read = blocks.map(|rest| rest.split("```").next().unwrap()).map(|own| read::parse(own.as_bytes()).expect(own));
    assert!(read.filter(|config| *config != Config::default()).count() > 10);
}

#[test]
fn the_sample_states_the_defaults() {
    assert_eq!(read::parse(SAMPLE.as_bytes()).unwrap(), Config::default());
    assert_eq!(sample_with(false), Config::default());
}

#[test]
fn the_sample_shows_every_key() {
    let mut table = serde_json::to_value(Config::default()).unwrap();
    let mut missing = Vec::new();
    for section in SAMPLE.split("\n[") {
        let name = section.split(']').next().filter(|name| table.get(name).is_some());
        let keys = name.map_or(&table, |name| &table[name]).as_object().unwrap();
        let is_shown = |key: &str| section.contains(&format!("\n#{key} = ")) || SAMPLE.contains(&format!("\n[{key}]"));
        missing.extend(keys.keys().filter(|key| !is_shown(key)).cloned());
        name.map(|name| table.as_object_mut().unwrap().remove(name));
    }
    assert_eq!(missing, Vec::<String>::new());
    sample_with(true).check().unwrap();
}

#[test]
fn mistakes_are_named_with_line_key_and_remedy() {
    let cases = [
        ("clok = \"events\"", "line 1: clok: unknown key; did you mean clock?"),
        ("\n[search]\nimprov = \"1s\"", "line 3: search.improv: unknown key; did you mean improve?"),
        ("[serach]", "did you mean search?"),
        ("clock = \"event\"", "clock: \"event\" is not a choice; did you mean events?"),
        ("[search]\nimprove = 5", "line 2: search.improve: expected a duration such as"),
        ("[search]\nimprove = \"soon\"", "line 2: search.improve: expected a duration such as"),
        ("[search]\nimprove = \"-5s\"", "search.improve: must be from 0 to 86400 seconds, not -5"),
        ("[search]\nthreads = 0", "search.threads: must be from 1 to 256, not 0"),
        ("listen = \"8470\"", "listen: expected an address and port"),
        ("time_zone = \"Europe/Atlantis\"", "Europe/Atlantis"),
        ("tls_cert = 'a.pem'", "tls_cert: needs tls_key"),
        ("tls_key = 'a.pem'", "tls_key: needs tls_cert"),
        ("webhook = 'http://localhost'", "line 1: webhook: expected a table of keys"),
        ("webhook.url = 'localhost/hook'", "line 1: webhook.url: expected an address"),
        ("webhook.url = 'ftp://localhost'", "webhook.url: expected an address"),
        ("webhook.url = 'http://localhost:99999'", "webhook.url: expected an address"),
        ("webhook.url = 'http://user:pass/word@localhost'", "webhook.url: expected an address"),
        ("webhook.url = 'http://localhost/a#b'", "webhook.url: expected an address"),
        ("webhook.timeout = '0s'", "webhook.timeout: must be from 0.01"),
        ("clock = events", "line 1: "),
        ("plan_file = \"inbox/plan.json\"", "plan_file: must lie outside the inbox"),
        ("[inbox]\ndone = \"./inbox/\"", "inbox.done: must lie outside the inbox"),
    ];
    for (text, expected) in cases {
        let message = load(text).unwrap_err();
        assert!(message.contains("replan.toml: ") && message.contains(expected), "{text:?} gave {message:?}");
    }
}

#[test]
fn a_config_reads_the_same_however_it_was_saved() {
    let text = "# Dépôt\nclock = \"events\"\n\n[search]\nimprove = \"0.25s\"\n";
    let clean = read::parse(text.as_bytes()).unwrap();
    assert_eq!((clean.clock, clean.search.improve), (Clock::Events, SignedDuration::from_millis(250)));
    let forms = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
    ];
    for bytes in forms {
        assert_eq!(read::parse(&bytes).unwrap(), clean);
    }
}

#[test]
fn numbers_as_strings_labels_as_numbers_and_choices_in_capitals_are_read() {
    let clean = "clock = 'events'\nsearch.threads = 3\ntravel.speed_kmh = 30.5\ninbox.notifications = false\nday.depot.tag = '7'";
    let typed = "clock = 'EVENTS'\nsearch.threads = ' 3'\ntravel.speed_kmh = \"30.5\"\ninbox.notifications = 'false'\nday.depot.tag = 7";
    assert_eq!(read::parse(typed.as_bytes()).unwrap(), read::parse(clean.as_bytes()).unwrap());
    assert!(load("search.threads = 'two'").unwrap_err().contains("line 1: search.threads: invalid type"));
}

#[test]
fn paths_are_relative_to_the_file_and_dir_can_be_overridden() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("replan.toml");
    fs::write(&file, "dir = \"data\"\nsocket = \"run/s\"").unwrap();
    let paths = Origin { file: Some(file.clone()), dir: None }.load().unwrap().paths();
    assert_eq!((paths.inbox, paths.socket), (folder.path().join("data/inbox"), folder.path().join("run/s")));
    let paths = Origin { file: Some(file), dir: Some("/depot".into()) }.load().unwrap().paths();
    assert_eq!((paths.store, paths.socket), ("/depot/replan.redb".into(), folder.path().join("run/s")));
}
