//! The routes that describe and watch the room, turn its table, and stop everything in it.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::JsonBody;
use super::rig_description::RigDescription;
use super::{DaemonState, jobs, run_blocking, save_in_background};
use crate::job::json::JobJson;
use crate::rig::calibration::overview::{self, CalibrationStatus};
use crate::server::error::ApiResult;
use crate::server::job_queue::IfBusy;
use crate::server::live::{self, Status};
use crate::server::{Daemon, JobRecord};

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(status))
        .routes(routes!(stream))
        .routes(routes!(stop))
        .routes(routes!(turn_table))
        .routes(routes!(rig))
        .routes(routes!(calibrations))
}

/// What is running, what waits, and what was interrupted
#[utoipa::path(get, path = "/api/status", responses((status = OK, description = "The status", body = Status)))]
async fn status(State(daemon): DaemonState) -> Json<Status> {
    Json(Status::of(&daemon))
}

/// Watch the room
///
/// Server-sent events: `status` (a Status) at first and at each change, `event` (a Notice) for each
/// event of a job, and `meters` (Readings) 20 times a second.
#[utoipa::path(get, path = "/api/stream",
    responses((status = OK, description = "A stream that does not end", body = String, content_type = "text/event-stream")))]
async fn stream(State(daemon): DaemonState) -> ApiResult<impl IntoResponse> {
    let headers = [(header::CONTENT_TYPE, "text/event-stream")];
    Ok((headers, live::stream(daemon)?))
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Stopped {
    /// The ids of the job that had the rig, and of those that waited.
    pub cancelled: Vec<u64>,
}

/// Silence the outputs, halt the table, and cancel the job and the queue
#[utoipa::path(post, path = "/api/stop", responses((status = OK, description = "The jobs that were cancelled", body = Stopped)))]
async fn stop(State(daemon): DaemonState) -> Json<Stopped> {
    let cancelled = daemon.queue.stop();
    save_in_background(daemon);
    Json(Stopped { cancelled })
}

/// The options of `aurig turn`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Move)]
struct TurnBody {
    /// Turn to this yaw.
    yaw: Option<f64>,
    /// Turn by this many degrees to the left.
    by: Option<f64>,
    /// Make the direction in which the table ends up the new yaw 0.
    zero: Option<bool>,
    /// The yaw at which the table stands now, for when aurig cannot know it.
    table_at: Option<f64>,
}

/// Turn the table now
///
/// The request is refused while a job has the rig, so that no move comes later by surprise.
#[utoipa::path(post, path = "/api/table", request_body = TurnBody,
    responses((status = ACCEPTED, description = "The job that turns the table", body = JobRecord)))]
async fn turn_table(
    State(daemon): DaemonState,
    JsonBody(body): JsonBody<TurnBody>,
) -> ApiResult<(StatusCode, Json<JobRecord>)> {
    let options = [
        ("yaw", json!(body.yaw)),
        ("by", json!(body.by)),
        ("zero", json!(body.zero)),
        ("table_at", json!(body.table_at)),
    ];
    let mut job_json = JobJson::new("turn");
    for (key, value) in options {
        if !value.is_null() {
            job_json.set(key, value);
        }
    }
    jobs::enqueue(daemon, job_json, IfBusy::Refuse).await
}

/// The rig, as its file is now
#[utoipa::path(get, path = "/api/rig", responses((status = OK, description = "The rig", body = RigDescription)))]
async fn rig(State(daemon): DaemonState) -> ApiResult<Json<RigDescription>> {
    run_blocking(daemon, |daemon| {
        let rig = daemon.data_folder.load_rig()?;
        Ok(Json(RigDescription::new(&rig, &daemon.data_folder)))
    })
    .await
}

/// Each kind of calibration, and whether it has been made and still holds
#[utoipa::path(get, path = "/api/calibrations",
    responses((status = OK, description = "The calibrations, in the order in which they are best made", body = [CalibrationStatus])))]
async fn calibrations(State(daemon): DaemonState) -> ApiResult<Json<Vec<CalibrationStatus>>> {
    run_blocking(daemon, |daemon| {
        let rig = daemon.data_folder.load_rig()?;
        Ok(Json(overview::all(&rig)))
    })
    .await
}
