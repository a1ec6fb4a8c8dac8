//! The routes that list and download the files in the data folder, and that look into a run.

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
use super::{DaemonState, run_blocking};
use crate::error::{Error, Result};
use crate::geometry::Position;
use crate::measure::preview::{self, QualityMap, Response};
use crate::range::in_range;
use crate::server::Daemon;
use crate::server::data_folder::Listing;
use crate::server::error::{ApiError, ApiResult};

/// The largest yaw in degrees that a client may ask for. The limit keeps out infinity and NaN.
const MAX_YAW: f64 = 1e6;

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_files))
        .routes(routes!(download))
        // People write paths with slashes, but an OpenAPI parameter cannot contain a slash. So this
        // route does the same as `download`, and is left out of the document.
        .route(
            "/api/files/{folder}/{*rest}",
            axum::routing::get(download_nested),
        )
        .routes(routes!(quality_map))
        .routes(routes!(response))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct FilesQuery {
    /// List only the files in this folder and below it.
    folder: Option<String>,
}

/// The files in the data folder
#[utoipa::path(get, path = "/api/files", params(FilesQuery),
    responses((status = OK, description = "The files", body = Listing)))]
async fn list_files(
    State(daemon): DaemonState,
    Query(query): Query<FilesQuery>,
) -> ApiResult<Json<Listing>> {
    run_blocking(daemon, move |daemon| {
        let folder = match &query.folder {
            Some(name) => existing_folder(daemon, name)?,
            None => daemon.data_folder.root.clone(),
        };
        Ok(Json(daemon.data_folder.list(&folder)))
    })
    .await
}

fn existing_folder(daemon: &Daemon, name: &str) -> ApiResult<PathBuf> {
    let path = daemon.data_folder.confine(name.as_ref())?;
    if !path.is_dir() {
        return Err(ApiError::not_found(format!("folder {name}")));
    }
    Ok(path)
}

fn existing_file(daemon: &Daemon, name: &str) -> ApiResult<PathBuf> {
    let path = daemon.data_folder.confine(name.as_ref())?;
    if !path.is_file() {
        return Err(ApiError::not_found(format!("file {name}")));
    }
    Ok(path)
}

/// Download a file, or a range of it
#[utoipa::path(get, path = "/api/files/{path}",
    params(("path" = String, Path, description = "The path as it is listed. Its slashes may be escaped or not.")),
    responses((status = OK, description = "The file", content_type = "application/octet-stream")))]
async fn download(
    State(daemon): DaemonState,
    Path(name): Path<String>,
    request: Request,
) -> ApiResult<impl IntoResponse> {
    let path = run_blocking(daemon, move |daemon| existing_file(daemon, &name)).await?;
    let served = ServeFile::new(&path).try_call(request).await;
    let response = served.map_err(|why| Error::unreadable(&path, why))?;
    // With these headers a browser saves the file and never shows it, whatever the file contains.
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::CONTENT_DISPOSITION, "attachment"),
    ];
    Ok((headers, response.map(Body::new)))
}

async fn download_nested(
    daemon: DaemonState,
    Path((folder, rest)): Path<(String, String)>,
    request: Request,
) -> ApiResult<impl IntoResponse> {
    download(daemon, Path(format!("{folder}/{rest}")), request).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct MapQuery {
    /// The run folder.
    folder: String,
    /// The position as X,Y in metres. The default is the run's first position.
    position: Option<String>,
}

fn parse_position(text: Option<&str>) -> Result<Option<Position>> {
    let Some(text) = text else {
        return Ok(None);
    };
    match text.parse() {
        Ok(position) => Ok(Some(position)),
        Err(why) => Err(Error::input(format!("`position`: {why}"))),
    }
}

/// The quality of each response of a run, also while it is measured
#[utoipa::path(get, path = "/api/runs/map", params(MapQuery),
    responses((status = OK, description = "Loudspeakers by yaws", body = QualityMap)))]
async fn quality_map(
    State(daemon): DaemonState,
    Query(query): Query<MapQuery>,
) -> ApiResult<Json<QualityMap>> {
    run_blocking(daemon, move |daemon| {
        let folder = existing_folder(daemon, &query.folder)?;
        let position = parse_position(query.position.as_deref())?;
        Ok(Json(preview::quality_map(&folder, position)?))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ResponseQuery {
    /// The run folder.
    folder: String,
    /// The position as X,Y in metres. The default is the centre.
    position: Option<String>,
    yaw: f64,
    /// The loudspeaker's number, counted from 1.
    speaker: usize,
}

/// One response of a run in time and frequency, also while the run is measured
#[utoipa::path(get, path = "/api/runs/response", params(ResponseQuery),
    responses((status = OK, description = "A trace for each microphone", body = Response)))]
async fn response(
    State(daemon): DaemonState,
    Query(query): Query<ResponseQuery>,
) -> ApiResult<Json<Response>> {
    // One deconvolution takes a whole core, and the running job needs the other cores.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());
    let permit = ONE_AT_A_TIME.lock().await;
    run_blocking(daemon, move |daemon| {
        // The work holds the lock until it ends, even if the client has gone by then.
        let _permit = permit;
        let folder = existing_folder(daemon, &query.folder)?;
        let position = parse_position(query.position.as_deref())?;
        let yaw = in_range("`yaw`", query.yaw, -MAX_YAW..=MAX_YAW)?.into();
        let response =
            preview::speaker_response(&folder, position.unwrap_or_default(), yaw, query.speaker)?;
        Ok(Json(response))
    })
    .await
}
