//! Serves the files of the web console, which are built into the program.
//!
//! The files contain nothing about the rig, so they need no token.

use axum::Router;
use axum::http::header;
use axum::routing::get;

/// Pairs the name of each file in the folder `console` with the file's text.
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
        "move.js",
        "outcome.js",
        "page.js",
        "plot.js",
        "results.js",
        "room.js",
        "run.js",
        "units.js",
    ];
    let mut router = Router::new();
    for (name, text) in files {
        let headers = [(header::CONTENT_TYPE, content_type(name))];
        router = router.route(&url_path(name), get(async move || (headers, text)));
    }
    router
}

/// A page is served without its `.html`, and `index.html` is served at `/`.
fn url_path(file_name: &str) -> String {
    match file_name {
        "index.html" => "/".to_owned(),
        _ => format!("/{}", file_name.trim_end_matches(".html")),
    }
}

fn content_type(file_name: &str) -> &'static str {
    match file_name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}
