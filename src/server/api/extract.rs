//! The parts of a request, with refusals in the same form as all others.

use axum::body::Bytes;
use axum::extract::{self, FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use crate::error::Error;
use crate::server::error::{Answer, ApiError};

/// A body of JSON, whatever type it claims to have. An empty one is an empty object.
pub struct Sent<T>(pub T);

pub struct Query<T>(pub T);

pub struct Path<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Sent<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Answer<Self> {
        let bytes = Bytes::from_request(request, state)
            .await
            .map_err(Error::input)?;
        let text = bytes
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&bytes)
            .trim_ascii();
        let json = if text.is_empty() { b"{}" } else { text };
        if !json.starts_with(b"{") {
            return Err(Error::input("the request's body must be a JSON object, in UTF-8").into());
        }
        let value = serde_json::from_slice(json).map_err(|why| {
            let what = if why.is_data() {
                "does not fit this route"
            } else {
                "is not JSON"
            };
            Error::input(format!(
                "the request's body {what}: {:.300}",
                why.to_string()
            ))
        })?;
        Ok(Self(value))
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Answer<Self> {
        let query = extract::Query::from_request_parts(parts, state).await;
        Ok(Self(query.map_err(|why| Error::input(why.body_text()))?.0))
    }
}

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Answer<Self> {
        let path = extract::Path::from_request_parts(parts, state).await;
        Ok(Self(path.map_err(|why| Error::input(why.body_text()))?.0))
    }
}
