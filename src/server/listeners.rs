//! The sockets, from systemd or our own, and the connections on them.

use std::fs::{self, File, Permissions};
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::{Listener, ListenerExt};
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::{Notify, Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use crate::config::{Config, Paths};
use crate::daemon::{Snapshot, Tls};

/// For each listener, so that TCP cannot shut out the socket.
const MAX_CONNECTIONS: u64 = 2000;
/// File descriptors kept for the store, the inbox and the road server.
const SPARE_FILES: u64 = 128;
/// A connection that starts no request for this long is closed.
const MAX_IDLE: Duration = Duration::from_secs(30);
const MAX_HANDSHAKE: Duration = Duration::from_secs(10);
const TIME_TO_FINISH: Duration = Duration::from_secs(1);
const TOO_MANY: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\nconnection: close\r\n\r\n\
    {\"error\":{\"code\":503,\"status\":\"UNAVAILABLE\",\"message\":\"too many connections\",\"details\":[]}}\n";
const NOT_TLS: &[u8] = b"HTTP/1.1 400 Bad Request\r\ncontent-type: application/json\r\nconnection: close\r\n\r\n\
    {\"error\":{\"code\":400,\"status\":\"INVALID_ARGUMENT\",\
    \"message\":\"this port speaks HTTPS; begin the address with https://\",\"details\":[]}}\n";

type Snapshots = watch::Receiver<Arc<Snapshot>>;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin + 'static> Stream for T {}

#[derive(Default)]
pub struct Listeners {
    unix: Vec<UnixListener>,
    tcp: Vec<TcpListener>,
    tls: Option<Tls>,
    /// The socket that we made, and so remove.
    own_socket: Option<PathBuf>,
}

impl Listeners {
    /// Those that systemd has passed. To be called before any thread starts, since it edits the environment.
    pub fn inherited() -> Result<Self, String> {
        let (mut passed, mut listeners) = (listenfd::ListenFd::from_env(), Self::default());
        for index in 0..passed.len() {
            match passed.take_unix_listener(index) {
                Ok(unix) => listeners.unix.extend(unix),
                Err(_) => {
                    listeners.tcp.extend(passed.take_tcp_listener(index).map_err(|error| {
                        format!("a passed socket is neither a Unix nor a TCP stream socket: {error}")
                    })?)
                }
            }
        }
        Ok(listeners)
    }

    /// Makes those of the config that were not passed. `tls` applies to all TCP, passed or not.
    pub fn bind(&mut self, config: &Config, tls: Tls) -> Result<(), String> {
        self.tls = Some(tls);
        if let Some(address) = config.listen.filter(|_| self.tcp.is_empty()) {
            self.tcp.push(TcpListener::bind(address).map_err(|error| format!("cannot listen on {address}: {error}"))?);
        }
        if let Err(error) = self.note_passed_socket(&config.paths()) {
            tracing::warn!("cannot write {}: {error}", config.paths().passed_socket_note().display());
        }
        if self.unix.is_empty() {
            let path = config.paths().socket;
            self.unix
                .push(bind_socket(&path).map_err(|error| format!("cannot listen on {}: {error}", path.display()))?);
            self.own_socket = Some(path);
        }
        Ok(())
    }

    /// For clients that know only the folder or the config. The note outlives the daemon, as the socket does.
    fn note_passed_socket(&self, paths: &Paths) -> io::Result<()> {
        let passed = self.unix.iter().find_map(|unix| std::path::absolute(unix.local_addr().ok()?.as_pathname()?).ok());
        match passed.filter(|passed| *passed != paths.socket) {
            Some(passed) => fs::write(paths.passed_socket_note(), passed.as_os_str().as_bytes()),
            None if paths.passed_socket_note().exists() => fs::remove_file(paths.passed_socket_note()),
            None => Ok(()),
        }
    }

    /// Nothing if it was passed.
    pub fn own_socket(&self) -> Option<&Path> {
        self.own_socket.as_deref()
    }

    pub fn tcp_address(&self) -> Option<SocketAddr> {
        self.tcp.first()?.local_addr().ok()
    }

    pub(super) fn accept<F: Fn(SocketAddr) -> Result<Router, String>>(
        &mut self,
        for_unix: &Router,
        for_tcp: F,
        snapshots: Snapshots,
    ) -> Result<JoinSet<()>, String> {
        let most = connections_allowed((self.unix.len() + self.tcp.len()) as u64);
        let cannot = |error: io::Error| format!("cannot listen: {error}");
        let mut tasks = JoinSet::new();
        for tcp in self.tcp.drain(..) {
            let router = for_tcp(tcp.local_addr().map_err(cannot)?)?;
            let tcp =
                tcp.set_nonblocking(true).and_then(|()| tokio::net::TcpListener::from_std(tcp)).map_err(cannot)?;
            let tcp = tcp.tap_io(|stream| drop(stream.set_nodelay(true)));
            tasks.spawn(accept(tcp, self.tls.clone(), router, most, snapshots.clone()));
        }
        for unix in self.unix.drain(..) {
            let unix = unix.set_nonblocking(true).and_then(|()| tokio::net::UnixListener::from_std(unix));
            tasks.spawn(accept(unix.map_err(cannot)?, None, for_unix.clone(), most, snapshots.clone()));
        }
        Ok(tasks)
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        // One that stays is found stale at the next start.
        self.own_socket.iter().for_each(|path| drop(fs::remove_file(path)));
    }
}

/// A socket's address holds about 100 bytes. A longer path is reached through a descriptor of its folder.
pub fn with_short_path<T>(path: &Path, use_path: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    match path.parent().zip(path.file_name()).filter(|_| path.as_os_str().len() > 100) {
        Some((folder, name)) => {
            let folder = File::open(folder)?;
            use_path(&Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name))
        }
        None => use_path(path),
    }
}

fn bind_socket(path: &Path) -> io::Result<UnixListener> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    if let Ok(found) = fs::symlink_metadata(path) {
        if !found.file_type().is_socket() {
            return Err(io::Error::other("something that is no socket has that name"));
        }
        match with_short_path(path, |path| UnixStream::connect(path)) {
            Ok(_) => return Err(io::Error::other("another daemon is listening there")),
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => fs::remove_file(path)?,
            Err(error) => return Err(error),
        }
    }
    let listener = with_short_path(path, |path| UnixListener::bind(path))?;
    fs::set_permissions(path, Permissions::from_mode(0o660))?;
    Ok(listener)
}

/// Asks for enough file descriptors, and makes do with what there is: clients must never take the last.
fn connections_allowed(listeners: u64) -> usize {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = (listeners * MAX_CONNECTIONS + SPARE_FILES).min(maximum.unwrap_or(u64::MAX));
    let too_few = current.filter(|&files| files < wanted);
    let files = too_few.filter(|_| setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_err());
    (files.unwrap_or(wanted).saturating_sub(SPARE_FILES) / listeners.max(1)).max(8) as usize
}

async fn stopped(mut snapshots: Snapshots) {
    while snapshots.changed().await.is_ok() {}
}

async fn accept(mut listener: impl Listener, tls: Option<Tls>, router: Router, most: usize, snapshots: Snapshots) {
    let places = Arc::new(Semaphore::new(most));
    let (stopping, stop) = watch::channel(());
    let mut stopped = std::pin::pin!(stopped(snapshots));
    loop {
        let (mut stream, _) = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stopped => break,
        };
        let acceptor = tls.as_ref().and_then(|tls| tls.borrow().clone()).map(TlsAcceptor::from);
        let Ok(place) = Arc::clone(&places).try_acquire_owned() else {
            if acceptor.is_none() {
                // A new connection's buffer is empty, so this does not wait.
                let _ = timeout(Duration::from_millis(10), stream.write_all(TOO_MANY)).await;
            }
            continue;
        };
        let (router, mut stop) = (router.clone(), stop.clone());
        tokio::spawn(async move {
            let opened = tokio::select! {
                opened = timeout(MAX_HANDSHAKE, open(stream, acceptor)) => opened,
                _ = stop.changed() => return,
            };
            match opened {
                Ok(Ok(stream)) => converse(stream, router, stop).await,
                Ok(Err(error)) => tracing::debug!("a TLS handshake failed: {error}"),
                Err(_) => tracing::debug!("a TLS handshake took too long"),
            }
            drop(place);
        });
    }
    drop((listener, stopping));
    let _ = timeout(TIME_TO_FINISH, places.acquire_many(most as u32)).await;
}

/// Shakes hands, if there is a certificate.
async fn open(stream: impl Stream, acceptor: Option<TlsAcceptor>) -> io::Result<Box<dyn Stream>> {
    let Some(acceptor) = acceptor else { return Ok(Box::new(stream)) };
    let mut stream = BufReader::new(stream);
    // HTTP begins with the name of a method, and TLS with a control character.
    if stream.fill_buf().await?.first().is_some_and(u8::is_ascii_alphabetic) {
        stream.write_all(NOT_TLS).await?;
        stream.shutdown().await?;
        // Closing with the request unread would reset the connection, and the client might never see the answer.
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await?;
        return Err(io::Error::other("the client speaks plain HTTP"));
    }
    Ok(Box::new(acceptor.accept(stream).await?))
}

async fn converse(stream: Box<dyn Stream>, router: Router, mut stop: watch::Receiver<()>) {
    let (routes, has_spoken) = (TowerToHyperService::new(router), Arc::new(Notify::new()));
    let on_request = Arc::clone(&has_spoken);
    let service = service_fn(move |request| {
        on_request.notify_one();
        routes.call(request)
    });
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).header_read_timeout(MAX_IDLE);
    let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        _ = &mut connection => {}
        Err(_) = timeout(MAX_IDLE, has_spoken.notified()) => {}
        _ = stop.changed() => {
            connection.as_mut().graceful_shutdown();
            // How a client's connection ends is no concern of the daemon's.
            let _ = connection.await;
        }
    }
}
