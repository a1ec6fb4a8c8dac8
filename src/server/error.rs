//! An error with the HTTP status that it is sent with.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Cause, Error};

pub type Answer<T> = Result<T, ApiError>;

#[derive(Debug)]
pub struct ApiError {
    pub status: StatusCode,
    pub error: Error,
}

/// The body of every refusal, as `--json` prints an error.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Complaint {
    pub error: Error,
}

impl ApiError {
    pub fn new(status: StatusCode, error: Error) -> Self {
        Self { status, error }
    }

    pub fn forbidden(error: Error) -> Self {
        Self::new(StatusCode::FORBIDDEN, error)
    }

    pub fn not_found(what: impl std::fmt::Display) -> Self {
        Self::new(
            StatusCode::NOT_FOUND,
            Error::input(format!("there is no {what}")),
        )
    }

    /// The request is sound, and does not fit what is going on.
    pub fn conflict(why: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::CONFLICT, Error::daemon(why))
    }

    pub fn too_many(why: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::TOO_MANY_REQUESTS, Error::daemon(why))
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let status = match error.cause {
            Cause::Input => StatusCode::BAD_REQUEST,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self { status, error }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let is_unknown = self.status == StatusCode::UNAUTHORIZED;
        let challenge = is_unknown.then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (
            self.status,
            challenge,
            Json(Complaint { error: self.error }),
        )
            .into_response()
    }
}
