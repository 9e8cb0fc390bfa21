use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::common::REPLAN;

fn demo(scratch: &tempfile::TempDir) -> Command {
    let mut command = Command::new(REPLAN);
    command.args(["demo", "--fast"]).env("TMPDIR", scratch.path()).current_dir(scratch.path());
    command
}

fn numbers(line: &str) -> Vec<usize> {
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn the_past_stays_put_while_the_rest_moves() {
    let scratch = tempfile::tempdir().unwrap();
    let output = demo(&scratch).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{text}{}", String::from_utf8_lossy(&output.stderr));
    for news in ["100 orders for 6 vans", "An urgent order", "is stuck in traffic", "breaks down"] {
        assert!(text.contains(news), "{text}");
    }
    let figures = |name: &str| text.lines().filter(|line| line.contains(name)).map(numbers).collect::<Vec<_>>();
    let (past, ahead) = (figures("Past:"), figures("Ahead:"));
    assert!(past.len() == 3 && past.iter().all(|counts| counts[0] == counts[1] && counts[0] > 5), "{text}");
    assert!(ahead[1][0] > 0, "the delay moves times\n{text}");
    assert!(ahead[2][1] > 0, "the breakdown moves orders\n{text}");
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0, "the scratch folder is left behind");
}

#[test]
fn the_board_and_a_drivers_page_are_kept_open_until_a_signal() {
    for signal in [Signal::INT, Signal::HUP] {
        let scratch = tempfile::tempdir().unwrap();
        let mut child = demo(&scratch).arg("--keep").stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let last = lines.find(|line| line.contains("until Ctrl-C")).unwrap();
        let address = last.split('/').nth(2).unwrap();
        let link = lines.next().unwrap();
        let key = link.split_once(&format!("http://{address}/driver#")).unwrap_or_default().1;
        let fetch = |path: &str, answer: &mut String| {
            let mut stream = TcpStream::connect(address)?;
            write!(stream, "GET {path} HTTP/1.0\r\nHost: {address}\r\nAuthorization: Bearer {key}\r\n\r\n")?;
            stream.read_to_string(answer)
        };
        let (mut page, mut route) = (String::new(), String::new());
        let fetched = fetch("/", &mut page).and(fetch("/driver/route", &mut route));
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert!(child.wait().unwrap().success());
        assert!(
            fetched.is_ok() && address.starts_with("127.0.0.1:") && page.contains("<title>replan</title>"),
            "{page}"
        );
        assert!(route.contains(r#""state":"free""#), "{link}\n{route}");
        assert_eq!(scratch.path().read_dir().unwrap().count(), 0, "the scratch folder is left behind");
    }
}
