//! Who is calling with a driver's key, and the one route that they may read.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use jiff::civil::Date;
use serde_json::{Value, json};
use tonic::Code;

use super::keys::{Holder, Keys};
use super::{keys, open_date};
use crate::daemon::Snapshot;
use crate::day::Departure;
use crate::server::App;
use crate::server::failure::Failure;
use crate::server::reply::{self, Nothing, Params, Reply};
use crate::views;

/// The bearer of a key that opens a vehicle of the running day.
pub struct Driver {
    pub snapshot: Arc<Snapshot>,
    vehicle: usize,
    date: Date,
    keys: Arc<Keys>,
}

impl FromRequestParts<App> for Driver {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Failure> {
        let refusal = |cause: &str| Failure::new(Code::PermissionDenied, cause);
        let key = parts.headers.get(header::AUTHORIZATION).and_then(|own| own.to_str().ok()?.strip_prefix("Bearer "));
        let named = key.and_then(|key| Some((key, Holder::named_in(key)?)));
        let (key, holder) = named.ok_or_else(|| refusal("This link is not complete. Scan the code again."))?;
        let (keys, snapshot) = (keys(app).await?, app.daemon.snapshot());
        let (day, date) = (&snapshot.day, holder.date);
        if !keys.accepts(key, holder, day.first_event) {
            return Err(refusal("This link is no longer valid. Ask the dispatcher for a new one."));
        } else if Some(date) != open_date(&snapshot) {
            return Err(refusal(&format!("This link is for {date}, and works only on that day.")));
        }
        let vehicle = day.vehicle_ids().find(|&id| Holder::new(date, day.vehicle_label(id)) == holder);
        let vehicle = vehicle.ok_or_else(|| refusal("This link's vehicle is not in today's fleet."))?;
        Ok(Self { snapshot, vehicle, date, keys })
    }
}

impl Driver {
    pub fn vehicle(&self) -> &str {
        self.snapshot.day.vehicle_label(self.vehicle)
    }

    /// Shows later that a visit was on this route, also once it has gone to another or the link has been replaced.
    pub fn proof(&self, shipment: &str, kind: &str) -> String {
        self.keys.sign(&json!(["visit", self.snapshot.day.first_event, self.vehicle(), shipment, kind]).to_string())
    }
}

/// Phones ask every few seconds, so an answer that they have already is not sent again.
pub async fn route(driver: Driver, _: Params<Nothing>, headers: HeaderMap) -> Reply {
    let Snapshot { day, published, setup, .. } = &*driver.snapshot;
    let published = published.as_ref().filter(|own| own.day.first_event == day.first_event);
    let route = published.and_then(|own| views::route(&own.day, &own.plan, driver.vehicle()).ok());
    let mut route =
        json!(route.ok_or_else(|| Failure::new(Code::Unavailable, "there is no plan for this vehicle yet"))?);
    for stop in route["stops"].as_array_mut().into_iter().flatten() {
        let [shipment, kind] = ["shipment", "kind"].map(|field| stop[field].as_str().unwrap_or_default());
        stop["proof"] = Value::from(driver.proof(shipment, kind));
    }
    let state = &day.vehicles[driver.vehicle];
    let body = json!({
        "day": day.first_event,
        "date": driver.date,
        "timeZone": setup.config.time_zone.as_ref().and_then(|zone| zone.iana_name()),
        // A departure that is only presumed is still for the driver to report.
        "hasLeft": state.reported_s.is_some() || matches!(state.departure, Some(Departure::Reported(_) | Departure::Inferred)),
        "takesPositions": day.matrix_tags().is_none(),
        "attribution": published.and_then(|own| own.attribution()),
        "route": route,
    });
    let body = body.to_string();
    let tag = format!("\"{}\"", &blake3::hash(body.as_bytes()).to_hex()[..32]);
    if headers.get(header::IF_NONE_MATCH).is_some_and(|known| *known == tag) {
        return Ok(StatusCode::NOT_MODIFIED.into_response());
    }
    Ok(([(header::ETAG, tag)], reply::json_text(body)).into_response())
}
