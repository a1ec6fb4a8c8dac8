//! The routes that submit jobs, follow them and steer them.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use tokio::time::Instant;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{JsonBody, Path, Query};
use super::{DaemonState, run_blocking};
use crate::error::Error;
use crate::job;
use crate::job::json::JobJson;
use crate::job::{Ending, Job};
use crate::operator::Control;
use crate::range::in_range;
use crate::server::error::ApiResult;
use crate::server::job_queue::{IfBusy, JobUpdate};
use crate::server::{Daemon, JobRecord, admission};

/// The longest that a request for events may wait. Proxies and clients usually wait longer.
const MAX_WAIT_SECONDS: f64 = 50.0;

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(list_jobs, submit))
        .routes(routes!(estimate))
        .routes(routes!(show_job))
        .routes(routes!(events))
        .routes(routes!(pause))
        .routes(routes!(resume))
        .routes(routes!(cancel))
        .routes(routes!(confirm))
        .routes(routes!(control))
}

/// The jobs that the daemon remembers, the newest first
#[utoipa::path(get, path = "/api/jobs", responses((status = OK, description = "The jobs", body = [JobRecord])))]
async fn list_jobs(State(daemon): DaemonState) -> Json<Vec<JobRecord>> {
    Json(daemon.queue.list())
}

/// Add a job to the queue
#[utoipa::path(post, path = "/api/jobs", request_body = JobJson,
    responses((status = ACCEPTED, description = "The job, queued", body = JobRecord)))]
async fn submit(
    State(daemon): DaemonState,
    JsonBody(job_json): JsonBody<JobJson>,
) -> ApiResult<(StatusCode, Json<JobRecord>)> {
    enqueue(daemon, job_json, IfBusy::Wait).await
}

/// Admits a job, queues it, and responds once its record is on the disk.
pub async fn enqueue(
    daemon: Arc<Daemon>,
    job_json: JobJson,
    if_busy: IfBusy,
) -> ApiResult<(StatusCode, Json<JobRecord>)> {
    let record = run_blocking(daemon, move |daemon| {
        admission::admit(&job_json, &daemon.data_folder)?;
        let record = daemon.queue.submit(job_json, if_busy)?;
        daemon.queue.save();
        Ok(record)
    })
    .await?;
    Ok((StatusCode::ACCEPTED, Json(record)))
}

/// What a `measure` job would take, without waiting for the queue
#[utoipa::path(post, path = "/api/estimate", request_body = JobJson,
    responses((status = OK, description = "The ending of `measure --dry-run`", body = Ending)))]
async fn estimate(
    State(daemon): DaemonState,
    JsonBody(job_json): JsonBody<JobJson>,
) -> ApiResult<Json<Ending>> {
    run_blocking(daemon, move |daemon| {
        let Job::Measure(request) = admission::admit(&job_json, &daemon.data_folder)? else {
            return Err(Error::input("only `measure` has an estimate").into());
        };
        Ok(Json(Ending::of(job::measure::estimate(&request))))
    })
    .await
}

/// One job, with its result once it has ended
#[utoipa::path(get, path = "/api/jobs/{id}", params(("id" = u64, Path)),
    responses((status = OK, description = "The job", body = JobRecord)))]
async fn show_job(State(daemon): DaemonState, Path(id): Path<u64>) -> ApiResult<Json<JobRecord>> {
    daemon.queue.record(id).map(Json)
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct EventsQuery {
    /// The value of `next` in the last response.
    after: u64,
    /// Seconds to wait for something new, up to 50.
    wait: f64,
}

/// A job's events, as soon as there are any or the job changes
#[utoipa::path(get, path = "/api/jobs/{id}/events", params(("id" = u64, Path), EventsQuery),
    responses((status = OK, description = "The job and its events", body = JobUpdate)))]
async fn events(
    State(daemon): DaemonState,
    Path(id): Path<u64>,
    Query(query): Query<EventsQuery>,
) -> ApiResult<Json<JobUpdate>> {
    let wait = in_range("`wait`", query.wait, 0.0..=MAX_WAIT_SECONDS)?;
    let deadline = Instant::now() + Duration::from_secs_f64(wait);
    loop {
        let polled = daemon.queue.poll_job(id, query.after)?;
        if polled.is_worth_sending || Instant::now() >= deadline {
            return Ok(Json(polled.update));
        }
        daemon.ticker.next_tick().await;
    }
}

/// Pause a job once its take or move is over; playback pauses at once
#[utoipa::path(post, path = "/api/jobs/{id}/pause", params(("id" = u64, Path)),
    responses((status = OK, description = "The job", body = JobRecord)))]
async fn pause(State(daemon): DaemonState, Path(id): Path<u64>) -> ApiResult<Json<JobRecord>> {
    daemon.queue.pause(id).map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Resumption)]
struct ResumeBody {
    /// The yaw at which the turntable stands now, for when aurig cannot know it.
    table_at: Option<f64>,
}

/// Go on with a job that is paused, or that is `resumable`
#[utoipa::path(post, path = "/api/jobs/{id}/resume", params(("id" = u64, Path)), request_body = Option<ResumeBody>,
    responses((status = OK, description = "The job", body = JobRecord)))]
async fn resume(
    State(daemon): DaemonState,
    Path(id): Path<u64>,
    JsonBody(body): JsonBody<ResumeBody>,
) -> ApiResult<Json<JobRecord>> {
    let record = daemon.queue.resume(id, body.table_at)?;
    respond_when_saved(daemon, record).await
}

/// End a job in good order, take it from the queue, or dismiss one that was interrupted
#[utoipa::path(post, path = "/api/jobs/{id}/cancel", params(("id" = u64, Path)),
    responses((status = OK, description = "The job", body = JobRecord)))]
async fn cancel(State(daemon): DaemonState, Path(id): Path<u64>) -> ApiResult<Json<JobRecord>> {
    let record = daemon.queue.cancel(id)?;
    respond_when_saved(daemon, record).await
}

async fn respond_when_saved(daemon: Arc<Daemon>, record: JobRecord) -> ApiResult<Json<JobRecord>> {
    run_blocking(daemon, |daemon| {
        daemon.queue.save();
        Ok(Json(record))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Confirmation)]
struct ConfirmBody {
    /// The number of the prompt that is confirmed.
    number: u64,
}

/// Say that what the job's `prompt` asks for has been done
#[utoipa::path(post, path = "/api/jobs/{id}/confirm", params(("id" = u64, Path)), request_body = ConfirmBody,
    responses((status = OK, description = "The job", body = JobRecord)))]
async fn confirm(
    State(daemon): DaemonState,
    Path(id): Path<u64>,
    JsonBody(body): JsonBody<ConfirmBody>,
) -> ApiResult<Json<JobRecord>> {
    daemon.queue.confirm(id, body.number).map(Json)
}

/// Switch the route, the sound or the position, with one of the job's `controls`, or move the source with one of its `moves`
#[utoipa::path(post, path = "/api/jobs/{id}/control", params(("id" = u64, Path)), request_body = Control,
    responses((status = OK, description = "The job, before the control has taken effect", body = JobRecord)))]
async fn control(
    State(daemon): DaemonState,
    Path(id): Path<u64>,
    JsonBody(control): JsonBody<Control>,
) -> ApiResult<Json<JobRecord>> {
    daemon.queue.send_control(id, control).map(Json)
}
