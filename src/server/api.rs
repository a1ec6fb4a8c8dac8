//! The daemon's HTTP routes, and the middleware that every request passes on its way to them.
//!
//! The OpenAPI document is generated from the routes. A handler's name is its operation id there,
//! and its doc comment is its summary.

mod document;
mod extract;
mod jobs;
mod listener;
mod results;
mod rig_description;
mod room;

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::{Extension, Json, Router};
use serde_json::Value;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use listener::Invitation;
pub use rig_description::RigDescription;
pub use room::Stopped;

use super::error::{ApiError, ApiResult};
use super::{Daemon, auth, body_limit, console};
use crate::error::Error;

type DaemonState = State<Arc<Daemon>>;

/// All routes. A request passes the layers from the last to the first: the check of Host and
/// Origin, then the token, and only then the reading of its body.
pub fn router(daemon: &Arc<Daemon>) -> Router {
    let (api, generated_document) = OpenApiRouter::with_openapi(document::base())
        .merge(room::routes())
        .merge(jobs::routes())
        .merge(listener::routes())
        .merge(results::routes())
        .routes(routes!(openapi))
        .split_for_parts();
    let api = api
        .method_not_allowed_fallback(wrong_method)
        .fallback(async || ApiError::not_found("such route"))
        .layer(Extension(Arc::new(document::complete(&generated_document))))
        .layer(from_fn(body_limit::enforce))
        .layer(from_fn_with_state(Arc::clone(daemon), auth::require_token))
        .with_state(Arc::clone(daemon));
    console::routes().merge(api).layer(from_fn_with_state(
        Arc::clone(daemon),
        auth::require_known_site,
    ))
}

async fn wrong_method() -> ApiError {
    let error = Error::input("this route takes another method");
    ApiError::new(StatusCode::METHOD_NOT_ALLOWED, error)
}

/// This document
#[utoipa::path(get, path = "/api/openapi.json", responses((status = OK, description = "OpenAPI 3.1", body = Object)))]
async fn openapi(Extension(document): Extension<Arc<Value>>) -> Json<Arc<Value>> {
    Json(document)
}

/// Runs `work` on another thread. Everything that touches the disk goes through here, so that a
/// request to stop never has to wait for the disk.
async fn run_blocking<T: Send + 'static>(
    daemon: Arc<Daemon>,
    work: impl FnOnce(&Daemon) -> ApiResult<T> + Send + 'static,
) -> ApiResult<T> {
    let joined = tokio::task::spawn_blocking(move || work(&daemon)).await;
    joined.map_err(Error::daemon)?
}

/// Starts to save the jobs' records, and does not wait for the disk.
fn save_in_background(daemon: Arc<Daemon>) {
    tokio::task::spawn_blocking(move || daemon.queue.save());
}
