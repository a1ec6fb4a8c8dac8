//! Extractors for the parts of a request. Unlike those of axum, they fail with an [`ApiError`].

use axum::body::Bytes;
use axum::extract::{self, FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use crate::error::Error;
use crate::server::error::{ApiError, ApiResult};

/// Some editors and shells put this mark at the start of UTF-8 text.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// A body that is read as JSON, whatever its Content-Type. An empty body counts as `{}`.
pub struct JsonBody<T>(pub T);

/// The parameters after the `?` of the address.
pub struct Query<T>(pub T);

/// The parameters in the path of the address.
pub struct Path<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for JsonBody<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> ApiResult<Self> {
        let bytes = Bytes::from_request(request, state)
            .await
            .map_err(Error::input)?;
        let text = bytes
            .strip_prefix(BYTE_ORDER_MARK.as_bytes())
            .unwrap_or(&bytes)
            .trim_ascii();
        let json = if text.is_empty() { b"{}" } else { text };
        if !json.starts_with(b"{") {
            return Err(Error::input("the request's body must be a JSON object, in UTF-8").into());
        }
        let value = serde_json::from_slice(json).map_err(invalid_body)?;
        Ok(Self(value))
    }
}

fn invalid_body(why: serde_json::Error) -> Error {
    let fault = if why.is_data() {
        "does not fit this route"
    } else {
        "is not JSON"
    };
    Error::input(format!(
        "the request's body {fault}: {:.300}",
        why.to_string()
    ))
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> ApiResult<Self> {
        match extract::Query::from_request_parts(parts, state).await {
            Ok(extract::Query(value)) => Ok(Self(value)),
            Err(why) => Err(Error::input(why.body_text()).into()),
        }
    }
}

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> ApiResult<Self> {
        match extract::Path::from_request_parts(parts, state).await {
            Ok(extract::Path(value)) => Ok(Self(value)),
            Err(why) => Err(Error::input(why.body_text()).into()),
        }
    }
}
