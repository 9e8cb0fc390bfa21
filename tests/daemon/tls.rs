//! HTTPS on the TCP listener.

use std::fs;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::process::Command;
use std::sync::Arc;

use http_body_util::Empty;
use hyper_util::rt::{TokioExecutor, TokioIo};
use rustix::process::Signal;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::common::{Depot, PATIENCE, REPLAN, wait_until};

const FILES: &str = "tls_cert = 'cert.pem'\ntls_key = 'key.pem'";
const REQUEST: &[u8] = b"GET /v1/status HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";

#[expect(deprecated, reason = "ring is the only provider that is built")]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

/// Writes a new `cert.pem` and `key.pem` for localhost, and returns a client that trusts only those.
pub fn issue(depot: &Depot) -> ClientConfig {
    let issued = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    fs::write(depot.path("cert.pem"), issued.cert.pem()).unwrap();
    fs::write(depot.path("key.pem"), issued.signing_key.serialize_pem()).unwrap();
    let mut roots = RootCertStore::empty();
    roots.add(issued.cert.der().clone()).unwrap();
    let builder = ClientConfig::builder_with_provider(crypto_provider());
    builder.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth()
}

/// What the config check says against a config. The daemon must refuse to start with the same words.
pub fn refusal(depot: &Depot, config: &str) -> String {
    depot.configure(config);
    let check = Command::new(REPLAN).args(["config", "check"]).arg(depot.path("replan.toml")).output().unwrap();
    assert_eq!(check.status.code(), Some(2), "{config}");
    let run = depot.command().output().unwrap();
    assert_eq!((run.status.code(), &run.stderr), (Some(2), &check.stderr));
    String::from_utf8(check.stderr).unwrap()
}

fn secure_depot() -> (Depot, ClientConfig, String) {
    let mut depot = Depot::prepare(&format!("listen = '127.0.0.1:0'\n{FILES}"));
    let client = issue(&depot);
    depot.resume();
    let address = depot.get("/v1/status")["listen"].as_str().unwrap().to_owned();
    (depot, client, address)
}

fn connect(address: &str) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

fn status_on(mut stream: impl Read + Write) -> io::Result<String> {
    stream.write_all(REQUEST)?;
    io::read_to_string(stream)
}

fn is_served(client: &ClientConfig, address: &str) -> bool {
    let session = ClientConnection::new(Arc::new(client.clone()), "localhost".try_into().unwrap()).unwrap();
    let answer = status_on(StreamOwned::new(session, connect(address)));
    answer.is_ok_and(|answer| answer.starts_with("HTTP/1.1 200") && answer.contains("\"tls\":true"))
}

#[tokio::test]
async fn both_versions_of_http_are_offered() {
    let (_depot, mut client, address) = secure_depot();
    client.alpn_protocols = vec![b"http/1.1".to_vec()];
    assert!(is_served(&client, &address));

    client.alpn_protocols.push(b"h2".to_vec());
    let stream = tokio::net::TcpStream::connect(&address).await.unwrap();
    let connector = tokio_rustls::TlsConnector::from(Arc::new(client));
    let stream = connector.connect("localhost".try_into().unwrap(), stream).await.unwrap();
    assert_eq!(stream.get_ref().1.alpn_protocol(), Some(&b"h2"[..]));
    let (mut sender, connection) =
        hyper::client::conn::http2::handshake(TokioExecutor::new(), TokioIo::new(stream)).await.unwrap();
    tokio::spawn(connection);
    let request = hyper::Request::get("https://localhost/v1/status").body(Empty::<&[u8]>::new()).unwrap();
    assert_eq!(sender.send_request(request).await.unwrap().status(), 200);
}

#[test]
fn stalled_handshakes_hold_up_nobody_and_plain_http_is_told_why() {
    let (mut depot, client, address) = secure_depot();
    let mut stalled: Vec<_> = (0..8).map(|_| connect(&address)).collect();
    stalled[..4].iter_mut().for_each(|stream| stream.write_all(&[0x16, 3, 1]).unwrap());
    assert!(is_served(&client, &address));
    for stream in &mut stalled {
        stream.set_nonblocking(true).unwrap();
        assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::WouldBlock);
    }
    let answer = status_on(connect(&address)).unwrap();
    assert!(answer.starts_with("HTTP/1.1 400") && answer.contains("this port speaks HTTPS"), "{answer}");
    assert!(depot.end(Signal::TERM).success());
}

#[test]
fn a_reload_takes_a_renewed_certificate_and_keeps_the_last_good_one() {
    let (depot, first, address) = secure_depot();
    let second = issue(&depot);
    assert!(!is_served(&second, &address));
    depot.signal(Signal::HUP);
    wait_until("the new certificate", || is_served(&second, &address));
    assert!(!is_served(&first, &address));
    fs::write(depot.path("key.pem"), "").unwrap();
    depot.signal(Signal::HUP);
    depot.wait_for_problem("not reloaded: tls_key");
    assert!(is_served(&second, &address));
}

#[test]
fn a_passed_socket_speaks_https() {
    let mut depot = Depot::prepare(FILES);
    let (client, listener) = (issue(&depot), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap().to_string();
    let mut command = depot.command_after("exec 3<&0 0</dev/null; export LISTEN_PID=$$ LISTEN_FDS=1");
    depot.spawn(command.stdin(OwnedFd::from(listener)));
    assert!(is_served(&client, &address));
}

#[test]
fn unusable_files_are_refused_with_key_and_cause() {
    let depot = Depot::prepare("");
    issue(&depot);
    fs::rename(depot.path("key.pem"), depot.path("old.pem")).unwrap();
    issue(&depot);
    for (cert, key, field, cause) in [
        ("none.pem", "key.pem", "tls_cert", "none.pem: No such file"),
        ("cert.pem", "none.pem", "tls_key", "none.pem: No such file"),
        ("key.pem", "key.pem", "tls_cert", "holds no certificate"),
        ("cert.pem", "cert.pem", "tls_key", "holds no private key"),
        ("cert.pem", "old.pem", "tls_key", "is not the key of the first certificate"),
    ] {
        let said = refusal(&depot, &format!("tls_cert = '{cert}'\ntls_key = '{key}'"));
        assert!(said.contains(&format!("{field} /")) && said.contains(cause), "{said}");
    }
}
