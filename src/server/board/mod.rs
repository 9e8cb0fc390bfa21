//! The dispatcher's board: a page of static files that uses the daemon as any client does.

use axum::Router;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;
use serde_json::json;

use super::App;
use super::reply::{self, Reply};

macro_rules! files {
    ($content_type:literal: $($name:literal),+) => {
        &[$((concat!("/board/", $name), $content_type, include_str!(concat!("page/", $name)))),+]
    };
}

const FILES: [&[(&str, &str, &str)]; 3] = [
    files!("image/svg+xml": "icon.svg"),
    files!("text/css; charset=utf-8": "board.css", "dialog.css", "print.css"),
    files!("text/javascript; charset=utf-8": "actions.js", "camera.js", "changes.js", "daemon.js", "dialog.js",
        "dom.js", "feed.js", "links.js", "lists.js", "locating.js", "main.js", "map.js", "model.js", "moving.js", "ordering.js",
        "printing.js", "report.js", "sheets.js", "streets.js", "tiles.js", "timeline.js", "upload.js", "words.js"),
];

/// With trusted types required, the browser refuses to parse any string as markup, whatever a script may try.
pub const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'";

pub fn routes() -> Router<App> {
    let router = Router::new().route("/", get(page)).route("/board/settings", get(settings));
    FILES.into_iter().flatten().fold(router, |router, &(path, content_type, text)| {
        router.route(path, get(async move || reply::typed(content_type, text)))
    })
}

async fn page(State(app): State<App>) -> impl IntoResponse {
    let setup = &app.daemon.snapshot().setup;
    let tiles = setup.config.board.tiles.as_ref().map_or("", |tiles| tiles.origin());
    let policy = [(header::CONTENT_SECURITY_POLICY, format!("{POLICY}; img-src 'self' {tiles}"))];
    (policy, reply::typed("text/html; charset=utf-8", include_str!("page/index.html")))
}

async fn settings(State(app): State<App>) -> Reply {
    let setup = &app.daemon.snapshot().setup;
    let board = &setup.config.board;
    reply::json(
        &json!({"tiles": board.tiles, "attribution": board.attribution, "mapCredit": setup.source.map().map(|_| crate::roads::CREDIT), "hasRoads": setup.source.has_roads(), "readOnly": board.read_only}),
    )
}
