//! A driver's and a dispatcher's answers from the current plan.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use tonic::Code;

use super::failure::Failure;
use super::plans::Wanted;
use super::reply::{self, Label, Params, Reply};
use super::{App, WAIT_FOR_ROADS};
use crate::api::time::time_text;
use crate::api::{json, pb, text};
use crate::daemon::{Published, Setup, read_book};
use crate::day::Rejection;
use crate::planner::Planner;
use crate::roads::{Feed, Supply};
use crate::travel::Travel;
use crate::views::{self, RouteView, UnplannedView};

/// Says which plan an answer is from.
fn stamped(published: &Published, view: impl Serialize) -> Reply {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Stamped<T> {
        version: u64,
        time: String,
        last_event: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        attribution: Option<&'static str>,
        #[serde(flatten)]
        view: T,
    }
    let (plan, attribution) = (&published.plan, published.attribution());
    reply::json(&Stamped {
        version: plan.version,
        time: time_text(plan.time_s),
        last_event: plan.last_event,
        attribution,
        view,
    })
}

fn not_found(rejection: Rejection) -> Failure {
    Failure::new(Code::NotFound, rejection.cause)
}

pub async fn routes(State(app): State<App>, Label(vehicle): Label, Params(wanted): Params<Wanted>) -> Reply {
    #[derive(Serialize)]
    struct Fleet {
        routes: Vec<RouteView>,
        unplanned: Vec<UnplannedView>,
    }
    let (published, _) = wanted.current(&app).await?;
    if let Some(vehicle) = vehicle.or(wanted.label) {
        // One route is little work, and is answered on the spot.
        return stamped(&published, views::route(&published.day, &published.plan, &vehicle).map_err(not_found)?);
    }
    app.work(move || {
        let Published { day, plan, .. } = &*published;
        stamped(&published, Fleet { routes: views::routes(day, plan), unplanned: views::unplanned(day, plan) })
    })
    .await
}

/// An order of the day, or else of the book.
pub async fn shipment(State(app): State<App>, Label(label): Label, Params(wanted): Params<Wanted>) -> Reply {
    let label = label
        .or(wanted.label.clone())
        .ok_or_else(|| Failure::invalid("label", "name an order; /v1/orders lists them"))?;
    let (current, store) = (wanted.current(&app).await, app.daemon.store.clone());
    app.work(move || {
        let published = current.as_ref().ok().map(|(published, _)| Arc::clone(published));
        let in_day = current.and_then(|(published, setup)| {
            stamped(&published, views::shipment(published.planner(&setup), &published.plan, &label).map_err(not_found)?)
        });
        if !in_day.as_ref().is_err_and(|failure| failure.code == Code::NotFound) {
            return in_day;
        }
        match (read_book(&store, |book| views::booked_order(book, &label))?, published) {
            (Some(view), Some(published)) => stamped(&published, view),
            (Some(view), None) => reply::json(&view),
            (None, _) => in_day,
        }
    })
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WantedOrders {
    date: Option<Date>,
    state: Option<String>,
}

pub async fn orders(State(app): State<App>, Params(WantedOrders { date, state }): Params<WantedOrders>) -> Reply {
    if state.as_deref().is_some_and(|state| !views::ORDER_STATES.contains(&state)) {
        return Err(Failure::invalid("state", format!("expected one of {}", views::ORDER_STATES.join(", "))));
    }
    let (snapshot, store) = (app.daemon.snapshot(), app.daemon.store.clone());
    app.work(move || {
        let published = snapshot.published.as_deref();
        let day = published.map(|own| own.planner(&snapshot.setup).departed(Some(&own.plan), own.plan.time_s));
        let (current, calendar) = (day.as_deref().zip(published.map(|own| &own.plan)), snapshot.setup.calendar());
        let mut orders = read_book(&store, |book| views::orders(current, book, date, calendar))?;
        orders.retain(|order| state.as_deref().is_none_or(|state| state == order.state));
        reply::json(&BTreeMap::from([("orders", orders)]))
    })
    .await
}

pub async fn quote(State(app): State<App>, Params(wanted): Params<Wanted>, body: Body) -> Reply {
    let upload = app.uploads.receive(body).await?;
    let (published, setup) = wanted.current(&app).await?;
    app.work(move || {
        let text =
            text::decode(&upload.bytes).map_err(|error| Failure::new(Code::InvalidArgument, error.to_string()))?;
        let mut shipment: pb::Shipment = json::read_in(&text, setup.config.time_zone.as_ref())?;
        let unknown_places = setup.source.place_ids().locate_shipment(&mut shipment, &[]);
        if !unknown_places.is_empty() {
            return Err(unknown_places.into());
        }
        let supply = roads_to(&shipment, &published, &setup);
        let travel = supply.as_ref().map_or(&published.travel, |supply| &supply.travel);
        let quote = views::quote(
            Planner { travel, ..published.planner(&setup) },
            &published.plan,
            &json::write(&shipment),
            None,
        );
        let refusal = |rejection: Rejection| Failure {
            message: rejection.to_string(),
            ..Failure::invalid(rejection.field, rejection.cause)
        };
        let estimated = supply.is_some_and(|supply| supply.estimated);
        stamped(&published, Marked { quote: quote.map_err(refusal)?, estimated })
    })
    .await
}

/// A quote, and whether it rests on straight lines for want of the road server.
#[derive(Serialize)]
struct Marked<T> {
    #[serde(flatten)]
    quote: T,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    estimated: bool,
}

/// The day's road tables with the places of one more shipment; nothing if the day is not on roads.
fn roads_to(shipment: &pb::Shipment, published: &Published, setup: &Setup) -> Option<Supply> {
    let Travel::Roads(roads) = &published.travel else { return None };
    let mut needs = published.day.coverage(&setup.config.day);
    needs.add_shipment(shipment);
    Some(Feed::supply_beyond(&setup.source, roads, &needs, WAIT_FOR_ROADS))
}
