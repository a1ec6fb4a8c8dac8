//! The errors of the HTTP API. Each has an HTTP status, and a JSON body that explains it.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Cause, Error};

pub type ApiResult<T> = Result<T, ApiError>;

#[derive(Debug)]
pub struct ApiError {
    pub status: StatusCode,
    pub error: Error,
}

/// The body of every error response. The option `--json` prints an error in the same form.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = Complaint)]
pub struct ErrorBody {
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

    /// The request is valid, but does not fit what the daemon is doing now.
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
        let body = Json(ErrorBody { error: self.error });
        if self.status == StatusCode::UNAUTHORIZED {
            let challenge = [(header::WWW_AUTHENTICATE, "Bearer")];
            return (self.status, challenge, body).into_response();
        }
        (self.status, body).into_response()
    }
}
