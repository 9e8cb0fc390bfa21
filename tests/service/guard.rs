//! The TCP listener, on loopback.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::common::{DAY_START_S, Depot, REPLAN, town_day};

pub const TOKEN: &str = "0123456789abcdef";
const OPTIMIZE: &str = "POST /v1/projects/p:optimizeTours";
pub const JSON: &str = "Content-Type: application/json";

pub fn listening(config: &str) -> Depot {
    let mut depot = Depot::prepare(&format!("listen = '127.0.0.1:0'\n{config}"));
    fs::write(depot.path("token"), format!("{TOKEN}\r\n")).unwrap();
    depot.resume();
    depot
}

pub fn ask(depot: &Depot, line: &str, headers: &[&str]) -> String {
    send(depot, line, headers, "{}")
}

/// The whole answer. `Host` is `localhost:1` unless given.
pub fn send(depot: &Depot, line: &str, headers: &[&str], body: &str) -> String {
    let mut stream = TcpStream::connect(depot.get("/v1/status")["listen"].as_str().unwrap()).unwrap();
    let host = (!headers.iter().any(|header| header.starts_with("Host"))).then_some("Host: localhost:1");
    let headers: String = headers.iter().copied().chain(host).map(|header| format!("{header}\r\n")).collect();
    let request = format!("{line} HTTP/1.0\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len());
    stream.write_all(request.as_bytes()).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

fn assert_codes(depot: &Depot, cases: &[(&str, &[&str], u16)]) {
    for (line, headers, code) in cases {
        let answer = ask(depot, line, headers);
        assert_eq!(answer[9..12], code.to_string(), "{line} {headers:?}: {answer}");
        assert!(!answer.contains("access-control-allow") && answer.contains("x-frame-options: DENY"), "{answer}");
    }
}

#[test]
fn tcp_is_off_by_default() {
    assert!(Depot::start("").get("/v1/status")["listen"].is_null());
}

#[test]
fn a_page_from_another_origin_can_neither_read_nor_post() {
    let (depot, status) = (listening("allowed_hosts = ['plan.test']"), "GET /v1/status");
    assert_codes(
        &depot,
        &[
            (status, &[], 200),
            (status, &["Host: 127.0.0.1:8470"], 200),
            (status, &["Host: [::1]:8470"], 200),
            (status, &["Host: Plan.test:443", "Origin: https://plan.test:443"], 200),
            (status, &["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"], 200),
            (OPTIMIZE, &["Content-Type: application/json; charset=utf-8", "Origin: http://localhost:1"], 200),
            (status, &["Host: other.test"], 403),
            (status, &["Host: localhost.other.test"], 403),
            (status, &["Origin: http://other.test"], 403),
            (status, &["Origin: http://localhost:2"], 403),
            (status, &["Origin: null"], 403),
            (status, &["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: script"], 403),
            ("GET /nowhere", &["Host: other.test"], 403),
            ("OPTIONS /v1/events", &["Origin: http://other.test"], 403),
            (OPTIMIZE, &[JSON, "Origin: http://other.test"], 403),
            (OPTIMIZE, &[], 403),
            ("POST /v1/events", &["Content-Type: text/plain; note=application/json"], 403),
            ("POST /v1/events", &["Content-Type: application/x-www-form-urlencoded"], 403),
        ],
    );
}

#[test]
fn another_sites_page_changes_nothing_even_on_loopback_with_no_token() {
    let (depot, event) = (listening(""), r#"{"type": "plan_renewed"}"#);
    depot.apply(&town_day(DAY_START_S, 1, 1));
    let link = depot.get("/v1/drivers/van-0/link");
    let key = format!("Authorization: Bearer {}", link["url"].as_str().unwrap().split_once('#').unwrap().1);
    let tap = r#"{"id": "a", "day": 1, "ageSeconds": 0, "action": {"type": "depart"}}"#;
    let calls = [("POST /v1/events", event), ("POST /driver/taps", tap), ("DELETE /v1/drivers/van-0/link", "")];
    let signs: [&[&str]; 5] = [
        &["Origin: http://other.test"],
        &["Origin: http://localhost:2"],
        &["Origin: null"],
        &["Sec-Fetch-Site: same-site", "Sec-Fetch-Dest: document"],
        &["Host: other.test", "Origin: http://other.test"],
    ];
    for (line, body) in calls {
        for sign in signs {
            assert_eq!(&send(&depot, line, &[&[JSON, &key], sign].concat(), body)[9..12], "403", "{line} {sign:?}");
        }
    }
    assert_eq!((depot.last_event(), depot.get("/v1/drivers/van-0/link")), (1, link));
    for (line, body) in calls {
        assert_eq!(&send(&depot, line, &[JSON, &key, "Origin: http://localhost:1"], body)[9..12], "200", "{line}");
    }
    assert_eq!(depot.last_event(), 3);
}

#[test]
fn a_token_is_needed_on_tcp_and_not_on_the_socket() {
    let (depot, bearer) = (listening("token_file = 'token'"), &*format!("Authorization: Bearer {TOKEN}"));
    assert_codes(
        &depot,
        &[
            (OPTIMIZE, &[JSON, bearer], 200),
            ("GET /metrics", &[bearer, "Host: balancer.test"], 200),
            ("GET /metrics", &["Authorization: Basic bWU6MDEyMzQ1Njc4OWFiY2RlZg=="], 200),
            ("GET /metrics", &[], 401),
            ("GET /metrics", &[&bearer[..bearer.len() - 1]], 401),
            ("GET /metrics", &["Authorization: Bearer"], 401),
            (OPTIMIZE, &[JSON, bearer, "Origin: http://other.test"], 403),
        ],
    );
    let as_grpc = ask(&depot, "POST /google.longrunning.Operations/GetOperation", &["Content-Type: application/grpc"]);
    assert!(as_grpc.contains("grpc-status: 16"), "{as_grpc}");
    assert!(!depot.log().contains(TOKEN));
}

#[test]
fn a_config_that_would_be_open_to_the_network_is_refused() {
    for (config, cause) in [
        ("listen = '0.0.0.0:8470'", "needs token_file"),
        ("listen = '127.0.0.1:8470'\ntoken_file = 'none'", "No such file"),
        ("listen = '127.0.0.1:8470'\ntoken_file = 'short'", "at least 16"),
    ] {
        let depot = Depot::prepare(config);
        fs::write(depot.path("short"), "\n").unwrap();
        let output = Command::new(REPLAN).args(["config", "check"]).arg(depot.path("replan.toml")).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    }
}
