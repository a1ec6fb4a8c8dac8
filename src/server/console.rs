//! The console's files, built into the program. They hold nothing of the rig, so they need no token.

use axum::Router;
use axum::http::header;
use axum::routing::get;

macro_rules! built_in {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("console/", $name)))),*]
    };
}

pub fn routes() -> Router {
    let files = built_in![
        "activity.js",
        "calibrate.js",
        "check.js",
        "controls.css",
        "daemon.js",
        "displays.css",
        "experiment.js",
        "fields.js",
        "frame.css",
        "icon.svg",
        "index.html",
        "lab.js",
        "latency.js",
        "listen.js",
        "listener.css",
        "listener.html",
        "listener.js",
        "main.js",
        "map.js",
        "measure.js",
        "meters.js",
        "outcome.js",
        "page.js",
        "plot.js",
        "results.js",
        "room.js",
        "run.js",
        "units.js",
    ];
    files
        .into_iter()
        .fold(Router::new(), |router, (name, text)| {
            let (path, kind) = match name.rsplit('.').next() {
                Some("html") => (
                    name.trim_end_matches(".html").trim_end_matches("index"),
                    "text/html; charset=utf-8",
                ),
                Some("css") => (name, "text/css; charset=utf-8"),
                Some("svg") => (name, "image/svg+xml"),
                _ => (name, "text/javascript; charset=utf-8"),
            };
            let serve = async move || ([(header::CONTENT_TYPE, kind)], text);
            router.route(&format!("/{path}"), get(serve))
        })
}
