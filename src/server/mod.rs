//! HTTP/1.1 and HTTP/2 on the Unix socket and on TCP. Every answer comes from a snapshot or from the store.

mod board;
mod drivers;
mod events;
mod failure;
mod google;
mod guard;
mod history;
mod listeners;
mod map;
mod plans;
mod records;
mod reply;
mod status;
mod upload;
mod views;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{Method, Uri};
use axum::routing::{get, post};
use tokio::sync::{OnceCell, Semaphore};
use tokio::task::JoinSet;
use tonic::Code;

use self::failure::Failure;
pub use self::guard::Guard;
pub use self::listeners::{Listeners, with_short_path};
use self::upload::Uploads;
use crate::daemon::Handle;

/// How many answers that take real work are made at once. The rest wait their turn.
const WORKERS: usize = 4;
/// How long such an answer waits for the road server before it makes do with straight lines.
const WAIT_FOR_ROADS: Duration = Duration::from_secs(3);

/// What the routes share.
#[derive(Clone)]
struct App {
    daemon: Handle,
    listen: Option<SocketAddr>,
    uploads: Arc<Uploads>,
    workers: Arc<Semaphore>,
    /// Read from the store when they are first needed.
    driver_keys: Arc<OnceCell<Arc<drivers::Keys>>>,
}

impl App {
    /// Runs `work` off the threads that serve connections, so that quick answers stay quick.
    async fn work<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let turn = Arc::clone(&self.workers).acquire_owned().await;
        let done = tokio::task::spawn_blocking(move || (work(), turn).0).await;
        done.unwrap_or_else(|_| Err(Failure::crashed()))
    }
}

/// Starts to serve, within the runtime. The tasks end when the daemon has stopped and its answers are out.
pub fn serve(listeners: &mut Listeners, daemon: Handle) -> Result<JoinSet<()>, String> {
    let (uploads, workers) = (Arc::new(Uploads::new()), Arc::new(Semaphore::new(WORKERS)));
    let (listen, driver_keys) = (listeners.tcp_address(), Arc::default());
    let router = router(App { daemon: daemon.clone(), listen, uploads, workers, driver_keys });
    let for_tcp = |address| Ok(Guard::new(address, &daemon.snapshot().setup.config)?.protect(router.clone()));
    listeners.accept(&router, for_tcp, daemon.snapshots())
}

fn router(app: App) -> Router {
    let unknown = async |uri: Uri| Failure::new(Code::NotFound, format!("there is no route {}", uri.path()));
    let wrong_method =
        async |method: Method| Failure::new(Code::Unimplemented, format!("this route takes no {method}"));
    Router::new()
        .route("/v1/status", get(status::status))
        .route("/v1/rejected", get(status::rejected))
        .route("/v1/files", get(status::files))
        .route("/metrics", get(status::metrics))
        .route("/v1/events", post(events::post).get(events::export))
        .route("/v1/plan", get(plans::plan))
        .route("/v1/plan/request", get(plans::request))
        .route("/v1/routes", get(views::routes))
        .route("/v1/routes/{*vehicle}", get(views::routes))
        .route("/v1/shipments/{*label}", get(views::shipment))
        .route("/v1/shipments", get(views::shipment))
        .route("/v1/orders", get(views::orders))
        .route("/v1/quote", post(views::quote))
        .route("/v1/changes", get(history::changes))
        .route("/v1/watch", get(history::watch))
        .route("/v1/days", get(history::days))
        .route("/v1/backup", get(history::backup))
        .merge(google::router(app.daemon.clone()))
        .merge(records::routes())
        .merge(map::routes())
        .merge(board::routes())
        .merge(drivers::routes())
        .method_not_allowed_fallback(wrong_method)
        .fallback(unknown)
        .with_state(app)
}
