//! `replan run`: the daemon's loop on this thread, the server on others, and the signals that reach both.

use std::io;
use std::path::PathBuf;

use tokio::signal::unix::{SignalKind, signal};

use super::{Failure, Outcome, log};
use crate::config::Origin;
use crate::daemon::{Daemon, Handle, Setup, memory};
use crate::server::{self, Guard, Listeners};

const EXAMPLES: &str = "\
Examples:
  replan run --dir depot    Needs nothing else: makes depot/inbox, done, rejected, replan.sock and replan.redb
  replan run --config /etc/replan/replan.toml

TERM and INT stop it cleanly. HUP reloads the config.";

/// Run the daemon: watch the inbox, keep the plan, and answer on the socket
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The config; `replan config sample` prints one
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The folder for inbox, store and socket [default: that of the config, else the current one]
    #[arg(long)]
    dir: Option<PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let listeners = Listeners::inherited().map_err(Failure::Failed)?;
    serve(Origin { file: args.config, dir: args.dir }, listeners)
}

/// Returns once a signal has stopped the daemon.
pub fn serve(origin: Origin, mut listeners: Listeners) -> Outcome {
    memory::release_without_delay();
    let setup = Setup::load(&origin).map_err(Failure::Invalid)?;
    let config = setup.config.clone();
    let secrets = config.read_secrets().map_err(Failure::Invalid)?;
    // Before anything is bound. A socket that systemd has passed is judged by its own address.
    config.listen.map(|address| Guard::new(address, &config)).transpose().map_err(Failure::Invalid)?;
    log::start(config.log);

    let cannot_start = |error: io::Error| Failure::Failed(format!("cannot start: {error}"));
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().map_err(cannot_start)?;
    let entered = runtime.enter();
    // A limit on file size then fails a write, as a full disk does, where it would kill.
    drop(signal(SignalKind::from_raw(signal_hook::consts::SIGXFSZ)).map_err(cannot_start)?);
    // The store's lock comes before the socket, so that a second daemon disturbs nothing.
    let (daemon, handle) = Daemon::open(origin, setup, secrets).map_err(Failure::Failed)?;
    obey_signals(&handle).map_err(cannot_start)?;
    listeners.bind(&config, handle.tls.clone()).map_err(Failure::Failed)?;
    let listen = listeners.tcp_address().map(tracing::field::display);
    if listen.is_none() && config.tls_cert.is_some() {
        tracing::warn!("tls_cert has no effect, since there is no TCP listener; set listen");
    }
    let socket = listeners.own_socket().map(|path| tracing::field::display(path.display().to_string()));
    let (paths, version, event) = (config.paths(), handle.snapshot().plan_version(), handle.snapshot().day.last_event);
    let serving = server::serve(&mut listeners, handle).map_err(Failure::Invalid)?;
    tracing::info!(socket, listen, event, plan = version, "watching {}", paths.inbox.display());
    drop(entered);

    let ended = daemon.run(|config| log::set_level(config.log.level));
    drop(listeners);
    runtime.block_on(serving.join_all());
    runtime.shutdown_background();
    ended.map_err(Failure::Failed)
}

fn obey_signals(daemon: &Handle) -> io::Result<()> {
    let on_interrupt = daemon.clone();
    ctrlc::set_handler(move || on_interrupt.stop()).map_err(io::Error::other)?;
    let orders = [(SignalKind::terminate(), Handle::stop as fn(&Handle)), (SignalKind::hangup(), Handle::reload)];
    for (kind, order) in orders {
        let (mut signals, daemon) = (signal(kind)?, daemon.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                tokio::task::block_in_place(|| order(&daemon));
            }
        });
    }
    Ok(())
}
