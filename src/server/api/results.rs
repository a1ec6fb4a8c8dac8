//! The files in the data folder, and views of its runs.

use std::path::PathBuf;
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::header;
use axum::response::IntoResponse;
use serde::Deserialize;
use tokio::sync::Mutex;
use tower_http::services::ServeFile;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Path, Query};
use super::{Shared, aside};
use crate::error::{Error, Result};
use crate::geometry::Position;
use crate::measure::preview::{self, QualityMap, Response};
use crate::range::in_range;
use crate::server::Daemon;
use crate::server::data::Listing;
use crate::server::error::{Answer, ApiError};

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_files))
        .routes(routes!(download))
        // OpenAPI has no parameter with slashes in it, and people write paths with them.
        .route(
            "/api/files/{folder}/{*rest}",
            axum::routing::get(download_below),
        )
        .routes(routes!(quality_map))
        .routes(routes!(response))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Within {
    /// Only the files in this folder and below it.
    folder: Option<String>,
}

/// The files in the data folder
#[utoipa::path(get, path = "/api/files", params(Within),
    responses((status = OK, description = "The files", body = Listing)))]
async fn list_files(State(daemon): Shared, Query(within): Query<Within>) -> Answer<Json<Listing>> {
    aside(daemon, move |daemon| {
        let folder = match &within.folder {
            Some(name) => existing(daemon, name, "folder", |own| own.is_dir())?,
            None => daemon.data.root.clone(),
        };
        Ok(Json(daemon.data.list(&folder)))
    })
    .await
}

fn existing(
    daemon: &Daemon,
    name: &str,
    kind: &str,
    is_one: fn(&PathBuf) -> bool,
) -> Answer<PathBuf> {
    let path = Some(daemon.data.confine(name.as_ref())?).filter(is_one);
    path.ok_or_else(|| ApiError::not_found(format!("{kind} {name}")))
}

/// Download a file, or a range of it
#[utoipa::path(get, path = "/api/files/{path}",
    params(("path" = String, Path, description = "As it is listed. Its slashes may be escaped or not.")),
    responses((status = OK, description = "The file", content_type = "application/octet-stream")))]
async fn download(
    State(daemon): Shared,
    Path(name): Path<String>,
    request: Request,
) -> Answer<impl IntoResponse> {
    let path = aside(daemon, move |own| {
        existing(own, &name, "file", |own| own.is_file())
    })
    .await?;
    let served = ServeFile::new(&path).try_call(request).await;
    let response = served.map_err(|why| Error::unreadable(&path, why))?;
    // A browser saves it and does not show it, whatever is in it.
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::CONTENT_DISPOSITION, "attachment"),
    ];
    Ok((headers, response.map(Body::new)))
}

async fn download_below(
    daemon: Shared,
    Path((folder, rest)): Path<(String, String)>,
    request: Request,
) -> Answer<impl IntoResponse> {
    download(daemon, Path(format!("{folder}/{rest}")), request).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Run {
    /// The run folder.
    folder: String,
    /// X,Y in metres; without it, the run's first.
    position: Option<String>,
}

fn position(text: &str) -> Result<Position> {
    text.parse()
        .map_err(|why| Error::input(format!("`position`: {why}")))
}

/// The quality of each response of a run, also while it is measured
#[utoipa::path(get, path = "/api/runs/map", params(Run),
    responses((status = OK, description = "Loudspeakers by yaws", body = QualityMap)))]
async fn quality_map(State(daemon): Shared, Query(run): Query<Run>) -> Answer<Json<QualityMap>> {
    aside(daemon, move |daemon| {
        let folder = existing(daemon, &run.folder, "folder", |own| own.is_dir())?;
        let position = run.position.as_deref().map(position).transpose()?;
        Ok(Json(preview::map(&folder, position)?))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Cell {
    /// The run folder.
    folder: String,
    /// X,Y in metres; without it, the centre.
    position: Option<String>,
    yaw: f64,
    /// Counted from 1.
    speaker: usize,
}

/// One response of a run in time and frequency, also while the run is measured
#[utoipa::path(get, path = "/api/runs/response", params(Cell),
    responses((status = OK, description = "A trace for each microphone", body = Response)))]
async fn response(State(daemon): Shared, Query(cell): Query<Cell>) -> Answer<Json<Response>> {
    // Deconvolving takes a core, and the job needs the others.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());
    let turn = ONE_AT_A_TIME.lock().await;
    aside(daemon, move |daemon| {
        let _turn = turn;
        let folder = existing(daemon, &cell.folder, "folder", |own| own.is_dir())?;
        let position = cell.position.as_deref().map(position).transpose()?;
        let yaw = in_range("`yaw`", cell.yaw, -1e6..=1e6)?.into();
        Ok(Json(preview::response(
            &folder,
            position.unwrap_or_default(),
            yaw,
            cell.speaker,
        )?))
    })
    .await
}
