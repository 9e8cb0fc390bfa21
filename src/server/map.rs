//! What the map file has: addresses, and streets to draw.

use axum::Router;
use axum::extract::State;
use axum::routing::get;
use serde::{Deserialize, Serialize};
use tonic::Code;

use super::App;
use super::failure::Failure;
use super::reply::{self, Params, Reply};
use crate::daemon::{Setup, look_up, read_book};
use crate::day::AddressMatch;
use crate::roads::{CREDIT, Map};

pub fn routes() -> Router<App> {
    Router::new().route("/v1/locate", get(locate)).route("/board/streets", get(streets))
}

fn map_of(setup: &Setup) -> Result<&Map, Failure> {
    setup.source.map().ok_or_else(|| Failure::new(Code::NotFound, "there is no map; set travel.map in the config"))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WantedAddress {
    address: String,
}

async fn locate(State(app): State<App>, Params(WantedAddress { address }): Params<WantedAddress>) -> Reply {
    #[derive(Serialize)]
    struct Credited {
        #[serde(flatten)]
        found: AddressMatch,
        attribution: &'static str,
    }
    let (snapshot, store) = (app.daemon.snapshot(), app.daemon.store.clone());
    app.work(move || {
        let map = map_of(&snapshot.setup)?;
        reply::json(&Credited { found: read_book(&store, |book| look_up(map, book, &address))?, attribution: CREDIT })
    })
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Square {
    zoom: u8,
    x: u32,
    y: u32,
}

async fn streets(State(app): State<App>, Params(Square { zoom, x, y }): Params<Square>) -> Reply {
    let snapshot = app.daemon.snapshot();
    app.work(move || reply::json(&map_of(&snapshot.setup)?.streets(zoom, [x, y]))).await
}
