//! Drivers' links, for the dispatcher: giving them out and revoking them.

use std::fmt::Write;
use std::net::IpAddr;

use axum::Extension;
use axum::extract::State;
use axum::http::{Method, Uri};
use jiff::civil::Date;
use qrcode::{Color, QrCode};
use serde::Deserialize;
use serde_json::{Value, json};
use tonic::Code;

use super::keys::{DRAFT, Holder, Keys};
use super::{keys, open_date};
use crate::daemon::read_book;
use crate::day::{List, Rejection};
use crate::server::App;
use crate::server::failure::Failure;
use crate::server::guard::Host;
use crate::server::reply::{self, Label, Params, Reply};

/// The empty margin that a QR code needs, in modules.
const QUIET_ZONE: usize = 4;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wanted {
    /// By default that of the running day.
    date: Option<Date>,
    /// In place of the label in the path, where clients take `.` and `..` for folders.
    label: Option<String>,
}

pub async fn all(State(app): State<App>, host: Option<Extension<Host>>, Params(wanted): Params<Wanted>) -> Reply {
    let (base, keys) = (base(&app, host)?, keys(&app).await?);
    let own = app.clone();
    app.work(move || {
        let fleet = Fleet::find(&own, wanted.date, wanted.label)?;
        let links = fleet.vehicles.iter().map(|vehicle| fleet.link(&base, &keys, vehicle));
        reply::json(&json!({"drivers": links.collect::<Result<Vec<_>, _>>()?}))
    })
    .await
}

/// `DELETE` revokes the link, and answers with the one that replaces it.
pub async fn one(
    State(app): State<App>,
    method: Method,
    host: Option<Extension<Host>>,
    Label(path): Label,
    Params(Wanted { date, label }): Params<Wanted>,
) -> Reply {
    let path = path.unwrap_or_default();
    let vehicle = match (path.strip_suffix("/link"), label) {
        (Some(vehicle), None) => vehicle.to_owned(),
        (None, Some(vehicle)) if path == "link" => vehicle,
        _ => return Err(Failure::new(Code::NotFound, "ask for /v1/drivers/VEHICLE/link or /v1/drivers/link?label=")),
    };
    let (base, keys) = (base(&app, host)?, keys(&app).await?);
    let own = app.clone();
    app.work(move || {
        let fleet = Fleet::find(&own, date, Some(vehicle.clone()))?;
        if method == Method::DELETE {
            keys.revoke(&own.daemon.store, Holder::new(fleet.date, &vehicle), fleet.today.unwrap_or(Date::MIN))?;
            tracing::info!("the link of {vehicle:?} for {} is revoked", fleet.date);
        }
        reply::json(&fleet.link(&base, &keys, &vehicle)?)
    })
    .await
}

/// The vehicles of the running day or of a later date.
struct Fleet {
    date: Date,
    today: Option<Date>,
    first_event: u64,
    vehicles: Vec<String>,
}

impl Fleet {
    fn find(app: &App, date: Option<Date>, only: Option<String>) -> Result<Self, Failure> {
        let snapshot = app.daemon.snapshot();
        let (day, calendar) = (&snapshot.day, snapshot.setup.calendar());
        let today = day.hours(calendar).map(|hours| hours.date);
        let missing = |cause: String| Failure::new(Code::NotFound, cause);
        let date = date.or(today).ok_or_else(|| missing("no day has started; give the date of a draft".into()))?;
        let (first_event, mut vehicles): (_, Vec<_>) = if Some(date) == open_date(&snapshot) {
            (day.first_event, day.vehicle_ids().map(|id| day.vehicle_label(id).to_owned()).collect())
        } else if Some(date) > today {
            let booked = read_book(&app.daemon.store, |book| book.on(List::Fleet, date, calendar))?;
            (DRAFT, booked.into_values().filter_map(|own| Some(own.vehicle?.label)).collect())
        } else {
            return Err(Failure::new(Code::FailedPrecondition, format!("the day of {date} is over, and has no links")));
        };
        if vehicles.is_empty() && first_event == DRAFT {
            return Err(missing(format!("{date} has no fleet")));
        } else if let Some(only) = only {
            if !vehicles.contains(&only) {
                return Err(missing(
                    Rejection::unknown("", "vehicle", &only, vehicles.iter().map(String::as_str)).cause,
                ));
            }
            vehicles = vec![only];
        }
        Ok(Self { date, today, first_event, vehicles })
    }

    /// A browser never sends what follows `#`, so the key reaches no proxy's log.
    fn link(&self, base: &str, keys: &Keys, vehicle: &str) -> Result<Value, Failure> {
        let url = format!("{base}/driver#{}", keys.key(Holder::new(self.date, vehicle), self.first_event));
        let mut link = json!({"vehicle": vehicle, "date": self.date, "qr": qr_code(&url)?, "url": url});
        if is_loopback(base) {
            link["warning"] = "a phone cannot open this address; set listen and board.url in the config".into();
        }
        Ok(link)
    }
}

/// What a link begins with.
fn base(app: &App, host: Option<Extension<Host>>) -> Result<String, Failure> {
    let config = &app.daemon.snapshot().setup.config;
    let refuse = |remedy| Err(Failure::new(Code::FailedPrecondition, remedy));
    let scheme = if config.tls_cert.is_some() { "https" } else { "http" };
    match (app.listen, &config.board.url, host) {
        (None, ..) => refuse("drivers' phones need a TCP listener; set listen in the config"),
        (_, Some(url), _) => Ok(url.as_str().to_owned()),
        (_, _, Some(Extension(Host(host)))) => Ok(format!("{scheme}://{host}")),
        (Some(address), ..) if address.ip().is_unspecified() => {
            refuse("the address at which phones reach the daemon is not known; set board.url in the config")
        }
        (Some(address), ..) => Ok(format!("{scheme}://{address}")),
    }
}

fn is_loopback(base: &str) -> bool {
    let uri = base.parse::<Uri>().unwrap_or_default();
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// The dark modules as SVG path data, with one rectangle for each run in a row.
fn qr_code(url: &str) -> Result<Value, Failure> {
    let code = QrCode::new(url).map_err(|_| Failure::invalid("Host", "it is too long for a QR code"))?;
    let mut path = String::new();
    for (row, y) in code.to_colors().chunks(code.width()).zip(QUIET_ZONE..) {
        let mut x = QUIET_ZONE;
        for run in row.chunk_by(|left, right| left == right) {
            if run[0] == Color::Dark {
                write!(path, "M{x} {y}h{0}v1h-{0}z", run.len()).expect("a string takes any text");
            }
            x += run.len();
        }
    }
    Ok(json!({"size": code.width() + 2 * QUIET_ZONE, "path": path}))
}
