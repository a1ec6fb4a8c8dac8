//! The listener's routes, which the listener's token opens too, and the link that carries it.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use qrcode::{Color, QrCode};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Shared;
use super::extract::{Query, Sent};
use crate::error::Error;
use crate::operator::Reply;
use crate::server::Daemon;
use crate::server::error::Answer;
use crate::server::job_queue::Shown;

/// Short, so that the page soon knows when its link is down.
const WAIT: Duration = Duration::from_secs(2);

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(invitation))
        .routes(routes!(screen))
        .routes(routes!(reply))
        .routes(routes!(stop_sitting))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Whereabouts {
    /// Under which the tablet reaches the daemon.
    #[serde(default)]
    url: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Invitation {
    token: String,
    pub link: String,
    /// The link as a QR code: rows of `0` for light and `1` for dark.
    code: Vec<String>,
}

/// The link of the listener's page
#[utoipa::path(post, path = "/api/invitation", request_body = Whereabouts,
    responses((status = OK, description = "It holds for as long as the daemon runs", body = Invitation)))]
async fn invitation(
    State(daemon): Shared,
    Sent(sent): Sent<Whereabouts>,
) -> Answer<Json<Invitation>> {
    let token = daemon.guard.listener_token.clone();
    let link = format!("{}/listener#token={token}", sent.url.trim_end_matches('/'));
    let code = QrCode::new(&link).map_err(|_| Error::input("`url` is too long"))?;
    let row = |row: &[Color]| row.iter().map(|own| own.select('1', '0')).collect();
    let code = code.to_colors().chunks(code.width()).map(row).collect();
    Ok(Json(Invitation { token, link, code }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Known {
    /// Wait up to two seconds for another version than this.
    version: Option<u64>,
}

/// What the listener sees
#[utoipa::path(get, path = "/api/listener/screen", params(Known),
    responses((status = OK, description = "It names no condition", body = Shown)))]
async fn screen(State(daemon): Shared, Query(known): Query<Known>) -> Json<Shown> {
    let end = Instant::now() + WAIT;
    while Some(daemon.board.shown().version) == known.version && Instant::now() < end {
        daemon.live.next_beat().await;
    }
    Json(daemon.board.shown())
}

/// Play a sound, or answer
#[utoipa::path(post, path = "/api/listener/reply", request_body = Reply,
    responses((status = NO_CONTENT, description = "It is passed on")))]
async fn reply(State(daemon): Shared, Sent(reply): Sent<Reply>) -> Answer<StatusCode> {
    daemon.board.reply(reply).map(|()| StatusCode::NO_CONTENT)
}

/// Stop the sitting, which can be resumed
#[utoipa::path(post, path = "/api/listener/stop", responses((status = NO_CONTENT, description = "The outputs are silent")))]
async fn stop_sitting(State(daemon): Shared) -> Answer<StatusCode> {
    daemon.board.stop_sitting()?;
    tokio::task::spawn_blocking(move || daemon.board.save());
    Ok(StatusCode::NO_CONTENT)
}
