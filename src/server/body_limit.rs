//! Limits the size of a request's body, and the time that the body may take to arrive.

use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::Response;
use futures_util::StreamExt;

use super::error::{ApiError, ApiResult};
use crate::error::Error;

/// A list of the most yaws that a run may have takes half of this size.
pub const MAX_BODY_BYTES: usize = 64 << 10;

const BODY_TIMEOUT: Duration = Duration::from_secs(10);

/// The middleware that passes a request on only when its whole body has arrived within the limits.
pub async fn enforce(request: Request, next: Next) -> ApiResult<Response> {
    let (head, body) = request.into_parts();
    let mut bytes = Vec::new();
    let reading = tokio::time::timeout(BODY_TIMEOUT, read_to_end(body, &mut bytes)).await;

    if bytes.len() > MAX_BODY_BYTES {
        let why = format!("is larger than the limit of {} KiB", MAX_BODY_BYTES >> 10);
        return Err(refusal(StatusCode::PAYLOAD_TOO_LARGE, &why));
    }
    match reading {
        Ok(Ok(())) => Ok(next.run(Request::from_parts(head, Body::from(bytes))).await),
        Ok(Err(_)) => Err(refusal(StatusCode::BAD_REQUEST, "breaks off")),
        Err(_) => Err(refusal(StatusCode::REQUEST_TIMEOUT, "does not arrive")),
    }
}

/// Keeps at most one byte more than the limit. The rest of a body that is too large is read and
/// discarded, because a client that is still sending would not see the refusal.
async fn read_to_end(body: Body, kept: &mut Vec<u8>) -> Result<(), axum::Error> {
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        let room = (MAX_BODY_BYTES + 1).saturating_sub(kept.len());
        kept.extend(chunk?.iter().take(room));
    }
    Ok(())
}

fn refusal(status: StatusCode, why: &str) -> ApiError {
    ApiError::new(status, Error::input(format!("the request's body {why}")))
}
