//! The routes, and the OpenAPI document that is made from them.

mod extract;
mod jobs;
mod listener;
mod results;
mod room;

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json, Router, middleware};
use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use super::job_queue::News;
pub use listener::Invitation;
pub use room::{Layout, Stopped};

use super::error::{Answer, ApiError, Complaint};
use super::{Daemon, admission, auth, console, live};
use crate::error::Error;
use crate::job::json::Form;

type Shared = State<Arc<Daemon>>;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "aurig",
        description = "Runs the jobs of one binaural listening room."
    ),
    components(schemas(Complaint, live::Readings))
)]
struct Document;

pub fn router(daemon: &Arc<Daemon>) -> Router {
    let (api, described) = OpenApiRouter::with_openapi(Document::openapi())
        .merge(room::routes())
        .merge(jobs::routes())
        .merge(listener::routes())
        .merge(results::routes())
        .routes(routes!(openapi))
        .split_for_parts();
    let wrong_method = async || {
        let error = Error::input("this route takes another method");
        ApiError::new(StatusCode::METHOD_NOT_ALLOWED, error)
    };
    let api = api
        .method_not_allowed_fallback(wrong_method)
        .fallback(async || ApiError::not_found("such route"))
        .layer(Extension(Arc::new(complete(json!(described)))))
        .layer(middleware::from_fn_with_state(
            Arc::clone(daemon),
            auth::api,
        ))
        .with_state(Arc::clone(daemon));
    console::routes()
        .merge(api)
        .layer(middleware::from_fn_with_state(
            Arc::clone(daemon),
            auth::site,
        ))
}

/// Adds what holds for every route, and the jobs' forms as the command line defines them.
fn complete(mut document: Value) -> Value {
    let reference = |name: &str| json!({"$ref": format!("#/components/schemas/{name}")});
    let mut forms = Vec::new();
    for (name, schema) in Form::schemas() {
        if name != admission::LOCAL_ONLY {
            let name = format!("form.{}", name.replace(' ', "-"));
            forms.push(reference(&name));
            document["components"]["schemas"][name] = schema;
        }
    }
    document["components"]["schemas"]["Form"] = json!({
        "description": "A command with its arguments. `rig` may be left out. Paths are relative to the data folder.",
        "oneOf": forms,
    });

    document["components"]["securitySchemes"] =
        json!({"token": {"type": "http", "scheme": "bearer"}});
    document["security"] = json!([{"token": []}]);
    document["info"]
        .as_object_mut()
        .map(|own| own.remove("license"));
    let refusal = json!({
        "description": "400 bad input, 401 no token or a wrong one, 403 out of bounds, 404 not there, \
                        409 not now, 413 too large, 429 too many, 503 shutting down",
        "content": {"application/json": {"schema": reference("Complaint")}},
    });
    let paths = document["paths"]
        .as_object_mut()
        .into_iter()
        .flat_map(|own| own.values_mut());
    for operation in paths
        .filter_map(Value::as_object_mut)
        .flat_map(|own| own.values_mut())
    {
        operation["responses"]["default"] = refusal.clone();
    }
    document
}

/// This document
#[utoipa::path(get, path = "/api/openapi.json", responses((status = OK, description = "OpenAPI 3.1", body = Object)))]
async fn openapi(Extension(document): Extension<Arc<Value>>) -> Json<Arc<Value>> {
    Json(document)
}

/// Whatever touches the disk runs aside, so that a stop never waits for it.
async fn aside<T: Send + 'static>(
    daemon: Arc<Daemon>,
    work: impl FnOnce(&Daemon) -> Answer<T> + Send + 'static,
) -> Answer<T> {
    let done = tokio::task::spawn_blocking(move || work(&daemon)).await;
    done.map_err(Error::daemon)?
}
