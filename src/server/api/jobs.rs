//! Submitting jobs, following them and steering them.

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

use super::extract::{Path, Query, Sent};
use super::{News, Shared, aside};
use crate::error::Error;
use crate::job;
use crate::job::json::Form;
use crate::job::{Ending, Job};
use crate::operator::Control;
use crate::server::error::Answer;
use crate::server::{Daemon, Record, admission};

/// In seconds: less than proxies and clients usually wait for an answer.
const LONGEST_WAIT: f64 = 50.0;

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
#[utoipa::path(get, path = "/api/jobs", responses((status = OK, description = "The jobs", body = [Record])))]
async fn list_jobs(State(daemon): Shared) -> Json<Vec<Record>> {
    Json(daemon.board.list())
}

/// Add a job to the queue
#[utoipa::path(post, path = "/api/jobs", request_body = Form,
    responses((status = ACCEPTED, description = "The job, queued", body = Record)))]
async fn submit(
    State(daemon): Shared,
    Sent(form): Sent<Form>,
) -> Answer<(StatusCode, Json<Record>)> {
    enqueue(daemon, form, false).await
}

pub async fn enqueue(
    daemon: Arc<Daemon>,
    form: Form,
    now: bool,
) -> Answer<(StatusCode, Json<Record>)> {
    let record = aside(daemon, move |daemon| {
        admission::admit(&form, &daemon.data)?;
        let record = daemon.board.submit(form, now)?;
        daemon.board.save();
        Ok(record)
    });
    Ok((StatusCode::ACCEPTED, Json(record.await?)))
}

/// What a `measure` job would take, without waiting for the queue
#[utoipa::path(post, path = "/api/estimate", request_body = Form,
    responses((status = OK, description = "As `measure --dry-run` ends", body = Ending)))]
async fn estimate(State(daemon): Shared, Sent(form): Sent<Form>) -> Answer<Json<Ending>> {
    aside(daemon, move |daemon| {
        let Job::Measure(request) = admission::admit(&form, &daemon.data)? else {
            return Err(Error::input("only `measure` has an estimate").into());
        };
        Ok(Json(Ending::of(job::measure::estimate(&request))))
    })
    .await
}

/// One job, with its result once it has ended
#[utoipa::path(get, path = "/api/jobs/{id}", params(("id" = u64, Path)),
    responses((status = OK, description = "The job", body = Record)))]
async fn show_job(State(daemon): Shared, Path(id): Path<u64>) -> Answer<Json<Record>> {
    daemon.board.record(id).map(Json)
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Since {
    /// The `next` of the last answer.
    after: u64,
    /// Seconds to wait for something new, up to 50.
    wait: f64,
}

/// A job's events, as soon as there are any or the job changes
#[utoipa::path(get, path = "/api/jobs/{id}/events", params(("id" = u64, Path), Since),
    responses((status = OK, description = "The job and its events", body = News)))]
async fn events(
    State(daemon): Shared,
    Path(id): Path<u64>,
    Query(since): Query<Since>,
) -> Answer<Json<News>> {
    let wait = crate::range::in_range("`wait`", since.wait, 0.0..=LONGEST_WAIT)?;
    let deadline = Instant::now() + Duration::from_secs_f64(wait);
    loop {
        let (news, is_new) = daemon.board.news(id, since.after)?;
        if is_new || Instant::now() >= deadline {
            return Ok(Json(news));
        }
        daemon.live.next_beat().await;
    }
}

/// Pause a job once its take or move is over; playback pauses at once
#[utoipa::path(post, path = "/api/jobs/{id}/pause", params(("id" = u64, Path)),
    responses((status = OK, description = "The job", body = Record)))]
async fn pause(State(daemon): Shared, Path(id): Path<u64>) -> Answer<Json<Record>> {
    daemon.board.pause(id).map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Resumption {
    /// The yaw at which the turntable stands now, for when aurig cannot know it.
    table_at: Option<f64>,
}

/// Go on with a job that is paused, or that is `resumable`
#[utoipa::path(post, path = "/api/jobs/{id}/resume", params(("id" = u64, Path)), request_body = Option<Resumption>,
    responses((status = OK, description = "The job", body = Record)))]
async fn resume(
    State(daemon): Shared,
    Path(id): Path<u64>,
    Sent(sent): Sent<Resumption>,
) -> Answer<Json<Record>> {
    let record = daemon.board.resume(id, sent.table_at)?;
    saved(daemon, record).await
}

/// End a job in good order, take it from the queue, or dismiss one that was interrupted
#[utoipa::path(post, path = "/api/jobs/{id}/cancel", params(("id" = u64, Path)),
    responses((status = OK, description = "The job", body = Record)))]
async fn cancel(State(daemon): Shared, Path(id): Path<u64>) -> Answer<Json<Record>> {
    let record = daemon.board.cancel(id)?;
    saved(daemon, record).await
}

async fn saved(daemon: Arc<Daemon>, record: Record) -> Answer<Json<Record>> {
    aside(daemon, |daemon| {
        daemon.board.save();
        Ok(Json(record))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Confirmation {
    /// The prompt's.
    number: u64,
}

/// Say that what the job's `prompt` asks for has been done
#[utoipa::path(post, path = "/api/jobs/{id}/confirm", params(("id" = u64, Path)), request_body = Confirmation,
    responses((status = OK, description = "The job", body = Record)))]
async fn confirm(
    State(daemon): Shared,
    Path(id): Path<u64>,
    Sent(sent): Sent<Confirmation>,
) -> Answer<Json<Record>> {
    daemon.board.confirm(id, sent.number).map(Json)
}

/// Switch the route, the sound or the position, with one of the job's `controls`
#[utoipa::path(post, path = "/api/jobs/{id}/control", params(("id" = u64, Path)), request_body = Control,
    responses((status = OK, description = "The job, before the control has taken effect", body = Record)))]
async fn control(
    State(daemon): Shared,
    Path(id): Path<u64>,
    Sent(control): Sent<Control>,
) -> Answer<Json<Record>> {
    daemon.board.control(id, control).map(Json)
}
