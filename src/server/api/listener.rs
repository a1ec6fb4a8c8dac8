//! The routes of the listener's page, and the route that gives the operator a link to that page.
//!
//! The link carries the listener's token, which opens only the routes under `/api/listener/`.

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

use super::extract::{JsonBody, Query};
use super::{DaemonState, save_in_background};
use crate::error::Error;
use crate::operator::Reply;
use crate::server::Daemon;
use crate::server::error::ApiResult;
use crate::server::job_queue::VersionedScreen;

/// The longest that a request waits for a new screen. It is short, so that the page soon notices
/// a lost connection.
const SCREEN_WAIT: Duration = Duration::from_secs(2);

pub fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(invitation))
        .routes(routes!(screen))
        .routes(routes!(reply))
        .routes(routes!(stop_sitting))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Whereabouts)]
struct InvitationBody {
    /// The address under which the listener's tablet reaches the daemon.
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
#[utoipa::path(post, path = "/api/invitation", request_body = InvitationBody,
    responses((status = OK, description = "The link, which is valid for as long as the daemon runs", body = Invitation)))]
async fn invitation(
    State(daemon): DaemonState,
    JsonBody(body): JsonBody<InvitationBody>,
) -> ApiResult<Json<Invitation>> {
    let token = daemon.auth.listener_token.clone();
    let link = format!("{}/listener#token={token}", body.url.trim_end_matches('/'));
    let code = qr_code_rows(&link)?;
    Ok(Json(Invitation { token, link, code }))
}

fn qr_code_rows(link: &str) -> ApiResult<Vec<String>> {
    let code = QrCode::new(link).map_err(|_| Error::input("`url` is too long"))?;
    let digits = |row: &[Color]| row.iter().map(|color| color.select('1', '0')).collect();
    Ok(code.to_colors().chunks(code.width()).map(digits).collect())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ScreenQuery {
    /// Wait up to two seconds for a screen with another version than this one.
    version: Option<u64>,
}

/// What the listener sees
#[utoipa::path(get, path = "/api/listener/screen", params(ScreenQuery),
    responses((status = OK, description = "The screen, which names no condition", body = VersionedScreen)))]
async fn screen(
    State(daemon): DaemonState,
    Query(query): Query<ScreenQuery>,
) -> Json<VersionedScreen> {
    let deadline = Instant::now() + SCREEN_WAIT;
    while Some(daemon.queue.listener_screen().version) == query.version && Instant::now() < deadline
    {
        daemon.ticker.next_tick().await;
    }
    Json(daemon.queue.listener_screen())
}

/// Play a sound, or answer
#[utoipa::path(post, path = "/api/listener/reply", request_body = Reply,
    responses((status = NO_CONTENT, description = "The reply has been passed on to the sitting")))]
async fn reply(
    State(daemon): DaemonState,
    JsonBody(reply): JsonBody<Reply>,
) -> ApiResult<StatusCode> {
    daemon.queue.add_reply(reply)?;
    Ok(StatusCode::NO_CONTENT)
}

/// Stop the sitting, which can be resumed
#[utoipa::path(post, path = "/api/listener/stop", responses((status = NO_CONTENT, description = "The outputs are silent")))]
async fn stop_sitting(State(daemon): DaemonState) -> ApiResult<StatusCode> {
    daemon.queue.stop_sitting()?;
    save_in_background(daemon);
    Ok(StatusCode::NO_CONTENT)
}
