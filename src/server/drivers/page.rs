//! The static files of the driver's page.

use axum::Router;
use axum::routing::get;

use crate::server::board::POLICY;
use crate::server::{App, reply};

macro_rules! scripts {
    ($($name:literal),+) => {
        [$((concat!("/driver/", $name), "text/javascript; charset=utf-8", include_str!(concat!("page/", $name)))),+]
    };
}

pub fn routes() -> Router<App> {
    let files = [
        ("/driver", "text/html; charset=utf-8", include_str!("page/index.html")),
        ("/driver/driver.css", "text/css; charset=utf-8", include_str!("page/driver.css")),
        ("/driver/icon.svg", "image/svg+xml", include_str!("../board/page/icon.svg")),
    ];
    let scripts = scripts![
        "cards.js",
        "changes.js",
        "dialogs.js",
        "dom.js",
        "main.js",
        "position.js",
        "saved.js",
        "stops.js",
        "sync.js",
        "words.js",
        "worker.js"
    ];
    // The page lies beside its worker's folder, so the worker needs leave to serve it.
    let headers = [("content-security-policy", POLICY), ("service-worker-allowed", "../driver")];
    files.into_iter().chain(scripts).fold(Router::new(), |router, (path, content_type, text)| {
        router.route(path, get(async move || (headers, reply::typed(content_type, text))))
    })
}
