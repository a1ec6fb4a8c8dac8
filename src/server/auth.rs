//! What every request must pass: its Host, its Origin, the token, and the size of its body.
//!
//! The token stops whoever can reach the port. Host and Origin stop a foreign page in the user's
//! own browser, also one whose name has been made to resolve to this computer.

use std::env::{self, VarError};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use subtle::ConstantTimeEq;

use super::Daemon;
use super::connections::Reached;
use super::error::{Answer, ApiError};
use crate::error::{Error, Result};

pub const TOKEN_VARIABLE: &str = "AURIG_TOKEN";

const LISTENER_ROUTES: &str = "/api/listener/";

/// In bytes. A list of the most yaws that a run may have takes half of it.
pub const LARGEST_BODY: usize = 64 << 10;

/// A body must arrive within this time. One that is too large is read to its end for as long, since
/// a client that is still sending would not see the refusal.
const BODY_PATIENCE: Duration = Duration::from_secs(10);

/// Beyond loopback, a shorter token could be guessed.
const SHORTEST_TOKEN: usize = 16;

/// The console runs only its own files, and no other page may frame it.
const HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

pub struct Guard {
    token: String,
    is_generated: bool,
    /// Opens the listener's routes alone. It lasts as long as the daemon.
    pub listener_token: String,
    names: Vec<String>,
}

impl Guard {
    pub fn new(names: &[String], address: SocketAddr) -> Result<Self> {
        let given = match env::var(TOKEN_VARIABLE) {
            Ok(text) => Some(text.trim().to_owned()).filter(|own| !own.is_empty()),
            Err(VarError::NotPresent) => None,
            Err(VarError::NotUnicode(text)) => Some(text.to_string_lossy().into_owned()),
        };
        let refuse = |why: &str| {
            let error = Error::input(format!("{TOKEN_VARIABLE} {why}"));
            Err(error.help("unset it, and aurig makes a token"))
        };
        match &given {
            Some(token) if !token.bytes().all(|own| own.is_ascii_graphic()) => {
                return refuse("may hold only ASCII letters, digits and signs, without spaces");
            }
            Some(token) if !address.ip().is_loopback() && token.len() < SHORTEST_TOKEN => {
                return refuse(&format!(
                    "needs {SHORTEST_TOKEN} characters beyond loopback"
                ));
            }
            _ => {}
        }
        if !address.ip().is_loopback() {
            tracing::warn!(
                "on {address} the token travels unencrypted: use a network that you trust"
            );
        }

        let name = |text: &String| {
            host_name(text).ok_or_else(|| {
                Error::input(format!(
                    "--allow-host takes a name such as lab.example, not {text}"
                ))
            })
        };
        Ok(Self {
            is_generated: given.is_none(),
            token: given.map_or_else(generate, Ok)?,
            listener_token: generate()?,
            names: names.iter().map(name).collect::<Result<_>>()?,
        })
    }

    /// A browser does not send what follows the `#`. A token that the user has chosen may serve
    /// for long, so it is kept out of logs.
    pub fn link(&self, url: &str) -> String {
        match self.is_generated {
            true => format!("{url}/#token={}", self.token),
            false => format!("{url}/"),
        }
    }

    /// `reached` is this computer's address on the connection.
    fn check_site(&self, headers: &HeaderMap, reached: Option<IpAddr>) -> Answer<()> {
        let host = single(headers, header::HOST).unwrap_or_default();
        let is_ours = |name: String| match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) if ip.is_loopback() || Some(ip) == reached => true,
            _ => name == "localhost" || self.names.contains(&name),
        };
        if !host_name(host).is_some_and(is_ours) {
            let error = Error::input(format!(
                "this daemon does not answer to the host {host:.100}"
            ));
            return Err(ApiError::forbidden(
                error.help("name it with `aurig serve --allow-host`"),
            ));
        } else if !headers.contains_key(header::ORIGIN) {
            return Ok(());
        }

        let origin = single(headers, header::ORIGIN).unwrap_or_default();
        match origin.split_once("://") {
            Some(("http" | "https", site)) if site.eq_ignore_ascii_case(host) => Ok(()),
            // A proxy that adds TLS may pass on a Host of its own.
            Some(("https", site))
                if host_name(site).is_some_and(|own| self.names.contains(&own)) =>
            {
                Ok(())
            }
            _ => Err(ApiError::forbidden(Error::input(format!(
                "a page from {origin:.100} may not use this daemon"
            )))),
        }
    }

    fn check_token(&self, headers: &HeaderMap, path: &str) -> Answer<()> {
        let is_listeners = |token: &[u8]| {
            path.starts_with(LISTENER_ROUTES) && token.ct_eq(self.listener_token.as_bytes()).into()
        };
        let offered = single(headers, header::AUTHORIZATION).and_then(|own| own.split_once(' '));
        let offered = offered.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let why = match offered.map(|(_, token)| token.trim().as_bytes()) {
            Some(token) if token.ct_eq(self.token.as_bytes()).into() => return Ok(()),
            Some(token) if is_listeners(token) => return Ok(()),
            Some(_) => "the token is wrong",
            None => "the token is missing",
        };
        let advice = format!(
            "use the link that `aurig serve` printed, or its {TOKEN_VARIABLE}; over HTTP it goes in `Authorization: Bearer`"
        );
        Err(ApiError::new(
            StatusCode::UNAUTHORIZED,
            Error::input(why).help(advice),
        ))
    }
}

fn generate() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|why| Error::daemon(format!("cannot make a token: {why}")))?;
    Ok(format!("{:032x}", u128::from_ne_bytes(bytes)))
}

/// A header that comes twice counts as not there.
fn single(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    let mut values = headers.get_all(name).iter();
    values
        .next()
        .filter(|_| values.next().is_none())?
        .to_str()
        .ok()
}

/// Without the port, which a tunnel changes.
fn host_name(text: &str) -> Option<String> {
    let authority: Authority = text.parse().ok().filter(|_| !text.contains('@'))?;
    Some(authority.host().to_ascii_lowercase())
}

/// For every request.
pub async fn site(State(daemon): State<Arc<Daemon>>, request: Request, next: Next) -> Response {
    let reached = request.extensions().get::<Reached>().map(|own| own.0);
    let mut response = match daemon.guard.check_site(request.headers(), reached) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

/// For every request but those for the console's own files.
pub async fn api(
    State(daemon): State<Arc<Daemon>>,
    request: Request,
    next: Next,
) -> Answer<Response> {
    daemon
        .guard
        .check_token(request.headers(), request.uri().path())?;

    let (head, body) = request.into_parts();
    let (mut chunks, mut kept) = (body.into_data_stream(), Vec::new());
    let read = tokio::time::timeout(BODY_PATIENCE, async {
        while let Some(chunk) = chunks.next().await {
            let room = (LARGEST_BODY + 1).saturating_sub(kept.len());
            kept.extend(chunk?.iter().take(room));
        }
        Ok::<(), axum::Error>(())
    });
    let (status, why) = match read.await {
        _ if kept.len() > LARGEST_BODY => (
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("is larger than the limit of {} KiB", LARGEST_BODY >> 10),
        ),
        Ok(Ok(())) => return Ok(next.run(Request::from_parts(head, Body::from(kept))).await),
        Ok(Err(_)) => (StatusCode::BAD_REQUEST, "breaks off".into()),
        Err(_) => (StatusCode::REQUEST_TIMEOUT, "does not arrive".into()),
    };
    Err(ApiError::new(
        status,
        Error::input(format!("the request's body {why}")),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_computers_names_and_pages_pass() {
        let guard = Guard {
            token: String::new(),
            is_generated: true,
            listener_token: String::new(),
            names: vec!["lab.example".into()],
        };
        for (host, origin, passes) in [
            ("127.0.0.1:8440", None, true),
            ("[::1]:8440", Some("http://[::1]:8440"), true),
            ("LocalHost:9000", Some("http://localhost:9000"), true),
            ("192.0.2.7:8440", None, true),
            ("127.0.0.1:8440", Some("https://lab.example"), true),
            ("192.0.2.8:8440", None, false),
            ("other.example", Some("http://other.example"), false),
            ("localhost.other.example", None, false),
            ("other.example@localhost", None, false),
            ("", None, false),
            ("localhost:8440", Some("http://localhost:8000"), false),
            ("lab.example:8440", Some("http://lab.example"), false),
            ("localhost:8440", Some("null"), false),
        ] {
            let mut headers = HeaderMap::new();
            headers.insert(header::HOST, host.parse().unwrap());
            headers.extend(origin.map(|own| (header::ORIGIN, own.parse().unwrap())));
            let checked = guard.check_site(&headers, "192.0.2.7".parse().ok());
            assert_eq!(checked.is_ok(), passes, "{host} {origin:?}");
        }
    }
}
