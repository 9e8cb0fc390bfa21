//! Drivers' links, and the page that they open. A link's key reads and reports for one vehicle on one day.

mod driver;
mod keys;
mod links;
mod page;
mod taps;

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};
use jiff::civil::Date;

pub use self::keys::Keys;
use super::App;
use super::failure::Failure;
use crate::api::time::HOUR_S;
use crate::daemon::Snapshot;

/// How long keys outlast the day's last shift, for overtime and for taps that still wait for a signal.
const GRACE_S: i64 = 12 * HOUR_S;

pub fn routes() -> Router<App> {
    page::routes()
        .route("/v1/drivers", get(links::all))
        .route("/v1/drivers/{*path}", get(links::one).delete(links::one))
        .route("/driver/route", get(driver::route))
        .route("/driver/taps", post(taps::post))
}

/// Whether a path is the page's own. These need no token: each is a static file, or asks for a driver's key.
pub fn is_for_drivers(path: &str) -> bool {
    path == "/driver" || path.starts_with("/driver/")
}

async fn keys(app: &App) -> Result<Arc<Keys>, Failure> {
    let store = app.daemon.store.clone();
    app.driver_keys.get_or_try_init(|| app.work(move || Keys::load(&store).map(Arc::new))).await.cloned()
}

/// The date whose keys work now.
fn open_date(snapshot: &Snapshot) -> Option<Date> {
    let hours = snapshot.day.hours(snapshot.setup.calendar())?;
    (snapshot.now_s() <= hours.last_end_s + GRACE_S).then_some(hours.date)
}
