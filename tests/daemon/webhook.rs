//! The webhook, against a receiver whose every answer the test gives.

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ring::digest::{SHA256, digest};
use rustix::process::Signal;
use serde_json::{Value, json};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::common::{DAY_START_S, Depot, PATIENCE, REPLAN, order, town_day, wait_for, wait_until};
use crate::tls::{crypto_provider, issue, refusal};

const SECRET: &[u8; 32] = b"thirty-two bytes that sign posts";

struct Receiver(TcpListener);

/// A request that waits for its answer.
struct Post<S> {
    stream: BufReader<S>,
    line: String,
    headers: HashMap<String, String>,
    body: String,
}

impl Receiver {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    fn port(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }

    /// With no search, each event makes one version.
    fn config(&self, more: &str) -> String {
        let url = format!("http://shop:hush%2Fword@127.0.0.1:{}/hush?key=hush", self.port());
        let search = "search = { first_plan = '0s', improve = '0s' }";
        format!("{search}\nwebhook.url = '{url}'\nwebhook.secret_file = 'secret'\n{more}")
    }

    fn accept(&self) -> TcpStream {
        let (stream, _) = wait_for("a post", || self.0.accept().ok());
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    fn next(&self) -> Post<TcpStream> {
        Post::read(self.accept())
    }

    /// Takes posts up to that of `last`, and returns their versions.
    fn take_until(&self, last: u64) -> Vec<u64> {
        let mut versions = Vec::new();
        while versions.last() != Some(&last) {
            versions.push(self.next().answer(204));
        }
        versions
    }
}

impl<S: Read + Write> Post<S> {
    fn read(stream: S) -> Self {
        let mut stream = BufReader::new(stream);
        let mut lines = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let line = lines.next().unwrap();
        let split = |line: String| line.split_once(": ").map(|(name, value)| (name.to_owned(), value.to_owned()));
        let headers: HashMap<_, _> = lines.filter_map(split).collect();
        let mut body = vec![0; headers["content-length"].parse().unwrap()];
        stream.read_exact(&mut body).unwrap();
        Self { stream, line, headers, body: String::from_utf8(body).unwrap() }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// Returns the post's version.
    fn answer(mut self, code: u16) -> u64 {
        let head = format!("HTTP/1.1 {code} X\r\nlocation: /moved\r\ncontent-length: 0\r\nconnection: close\r\n\r\n");
        self.stream.get_mut().write_all(head.as_bytes()).unwrap();
        self.json()["version"].as_u64().unwrap()
    }
}

fn prepare(config: &str) -> Depot {
    let depot = Depot::prepare(config);
    fs::write(depot.path("secret"), format!("whsec_{}\n", BASE64_STANDARD.encode(SECRET))).unwrap();
    depot
}

/// With a day as version 1.
fn start(config: &str) -> Depot {
    let mut depot = prepare(config);
    depot.resume();
    assert_eq!(depot.apply(&town_day(DAY_START_S, 2, 4))["version"], 1);
    depot
}

/// Returns the version that it makes.
fn add_order(depot: &Depot, number: u64) -> u64 {
    depot.apply(&json!({"type": "shipment_added", "shipment": order(number)}))["version"].as_u64().unwrap()
}

fn reload(depot: &Depot, config: &str) {
    let reloads = || depot.log().matches("has been reloaded").count();
    let before = reloads();
    depot.configure(config);
    depot.signal(Signal::HUP);
    wait_until("the reload", || reloads() > before);
}

fn wait_for_metric(depot: &Depot, sample: &str) {
    wait_until(sample, || depot.exchange("GET", "/metrics", b"").unwrap().1.contains(&format!("\nreplan_{sample}\n")));
}

/// HMAC-SHA256 from its definition.
fn signature(message: &str) -> String {
    let hash = |pad: u8, rest: &[u8]| {
        let key = SECRET.iter().chain(&[0; 32]).map(|byte| byte ^ pad);
        digest(&SHA256, &key.chain(rest.iter().copied()).collect::<Vec<_>>())
    };
    format!("v1,{}", BASE64_STANDARD.encode(hash(0x5c, hash(0x36, message.as_bytes()).as_ref())))
}

#[test]
fn each_version_is_posted_in_order_and_signed() {
    let (receiver, began_s) = (Receiver::new(), jiff::Timestamp::now().as_second());
    let depot = start(&receiver.config(""));
    assert_eq!([4, 5, 6].map(|number| add_order(&depot, number)), [2, 3, 4]);
    let mut changes = Vec::new();
    for version in 1..=4 {
        let post = receiver.next();
        let [id, time_s] = ["webhook-id", "webhook-timestamp"].map(|name| &post.headers[name]);
        assert_eq!(post.headers["webhook-signature"], signature(&format!("{id}.{time_s}.{}", post.body)));
        assert!((began_s..=jiff::Timestamp::now().as_second()).contains(&time_s.parse().unwrap()));
        assert!(id.starts_with(&format!("plan_{version}_")), "{id}");
        assert_eq!(post.line, "POST /hush?key=hush HTTP/1.1");
        assert_eq!(post.headers["authorization"], format!("Basic {}", BASE64_STANDARD.encode("shop:hush/word")));
        changes.extend(post.json()["changes"].as_array().unwrap().clone());
        assert_eq!(post.answer(200), version);
    }
    assert_eq!(depot.get("/v1/changes?since=0")["changes"], json!(changes));
    wait_for_metric(&depot, "webhook_posts_total{status=\"delivered\"} 4");
}

#[test]
fn a_receiver_that_fails_is_a_problem_until_it_recovers_and_its_credentials_stay_hidden() {
    let receiver = Receiver::new();
    let depot = start(&receiver.config("log.level = 'debug'"));
    add_order(&depot, 4);
    let mut ids = Vec::new();
    for code in [307, 404, 500] {
        let post = receiver.next();
        assert!(post.line.starts_with("POST /hush"), "{}", post.line);
        ids.push(post.headers["webhook-id"].clone());
        assert_eq!(post.answer(code), 1);
    }
    assert!(ids.iter().all(|id| *id == ids[0]), "{ids:?}");
    depot.wait_for_problem("does not take version 1: it answers 500");
    wait_for_metric(&depot, "webhook_backlog 2");
    let status = depot.get("/v1/status");
    assert_eq!(receiver.take_until(2), [1, 2]);
    wait_until("the problem to go", || depot.get("/v1/status")["problems"] == json!([]));

    let check = Command::new(REPLAN).args(["config", "check"]).arg(depot.path("replan.toml")).output().unwrap();
    for text in [depot.log(), status.to_string(), String::from_utf8(check.stdout).unwrap()] {
        assert!(text.contains(&format!("http://127.0.0.1:{}/", receiver.port())) && !text.contains("hush"), "{text}");
    }
}

#[test]
fn a_receiver_that_hangs_holds_up_neither_plans_nor_a_stop_and_times_out() {
    let receiver = Receiver::new();
    let mut depot = start(&receiver.config("webhook.timeout = '10m'"));
    let _unanswered = receiver.next();
    assert_eq!([4, 5].map(|number| add_order(&depot, number)), [2, 3]);
    assert!(depot.end(Signal::TERM).success());
    depot.configure(&receiver.config("webhook.timeout = '50ms'"));
    depot.resume();
    depot.wait_for_problem("does not take version 1: it gives no answer within 50ms");
}

#[test]
fn a_kill_loses_no_version_and_a_stop_repeats_none() {
    let receiver = Receiver::new();
    let mut depot = start(&receiver.config("webhook.timeout = '10m'"));
    assert_eq!(receiver.next().answer(200), 1);
    wait_for_metric(&depot, "webhook_backlog 0");
    assert_eq!([4, 5].map(|number| add_order(&depot, number)), [2, 3]);
    let cut_off = receiver.next();
    depot.end(Signal::KILL);
    depot.resume();
    let again = receiver.next();
    assert_eq!((&again.headers["webhook-id"], &again.body), (&cut_off.headers["webhook-id"], &cut_off.body));
    assert_eq!((again.answer(200), receiver.next().answer(200)), (2, 3));
    wait_for_metric(&depot, "webhook_backlog 0");
    depot.end(Signal::TERM);
    depot.resume();
    assert_eq!(receiver.take_until(add_order(&depot, 6)), [4]);
}

#[test]
fn a_reload_switches_it_on_from_the_present_moves_it_and_switches_it_off() {
    let (first, second, off) = (Receiver::new(), Receiver::new(), "search = { first_plan = '0s', improve = '0s' }");
    let depot = start(off);
    reload(&depot, &first.config(""));
    assert_eq!((add_order(&depot, 4), first.next().answer(503)), (2, 2));
    reload(&depot, &second.config(""));
    // A retry may be waiting there for an answer.
    drop(first);
    assert_eq!(second.take_until(add_order(&depot, 5)), [2, 3]);
    reload(&depot, off);
    add_order(&depot, 6);
    reload(&depot, &second.config(""));
    assert_eq!(second.take_until(add_order(&depot, 7)), [5]);
}

#[test]
fn undelivered_versions_outlast_retention_up_to_a_bound_and_then_the_loss_is_a_problem() {
    let receiver = Receiver::new();
    let config = receiver.config("store.keep_days = 0\nwebhook.keep_versions = 3\nwebhook.timeout = '10m'");
    let depot = start(&config);
    let first = receiver.next();
    for day in 1..=5 {
        assert_eq!(depot.apply(&town_day(DAY_START_S + day * 86_400, 2, 4))["version"], day + 1);
    }
    assert_eq!(first.answer(200), 1);
    assert_eq!(receiver.take_until(6), [4, 5, 6]);
    depot.wait_for_problem("missed versions from 2 to 3");
    reload(&depot, &config);
    wait_until("the problem to go", || depot.get("/v1/status")["problems"] == json!([]));
}

#[test]
fn https_needs_a_certificate_from_a_trusted_authority() {
    let receiver = Receiver::new();
    let config = format!("webhook.url = 'https://localhost:{}'\nwebhook.secret_file = 'secret'", receiver.port());
    let depot = start("search = { first_plan = '0s', improve = '0s' }");
    issue(&depot);
    let chain = vec![CertificateDer::from_pem_file(depot.path("cert.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(depot.path("key.pem")).unwrap();
    let builder = ServerConfig::builder_with_provider(crypto_provider());
    let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let server = Arc::new(builder.with_single_cert(chain, key).unwrap());
    let accept = || StreamOwned::new(ServerConnection::new(Arc::clone(&server)).unwrap(), receiver.accept());

    reload(&depot, &config);
    add_order(&depot, 4);
    assert!(accept().read(&mut [0]).is_err());
    wait_until("the remedy", || depot.log().contains("unknown authority; name that in webhook.ca_file"));
    reload(&depot, &format!("{config}\nwebhook.ca_file = 'cert.pem'"));
    // A retry may have begun before the reload.
    let trusted = wait_for("a handshake", || {
        let mut stream = accept();
        stream.conn.complete_io(&mut stream.sock).ok().map(|_| stream)
    });
    assert_eq!(Post::read(trusted).answer(200), 2);
    wait_for_metric(&depot, "webhook_posts_total{status=\"delivered\"} 1");
}

#[test]
fn a_url_without_a_sound_secret_is_refused_with_the_remedy() {
    let depot = prepare("");
    fs::write(depot.path("short"), "whsec_c2hvcnQ=").unwrap();
    for (more, cause) in [
        ("", "webhook.url: needs webhook.secret_file, to sign with; make one with: echo whsec_"),
        ("secret_file = 'none'", "none: No such file"),
        ("secret_file = 'short'", "short: must hold 24 or more bytes"),
        ("secret_file = 'secret'\nca_file = 'short'", "short: holds no certificate"),
    ] {
        let said = refusal(&depot, &format!("[webhook]\nurl = 'https://localhost:1'\n{more}"));
        assert!(said.contains(cause), "{said}");
    }
}
