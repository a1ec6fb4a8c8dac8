//! Checks who sends a request, by its Host, its Origin and its token.
//!
//! The token keeps out whoever else can reach the port. The checks of Host and Origin keep out a
//! foreign page in the user's browser, even a page whose name has been made to resolve to this
//! computer (DNS rebinding).

use std::env::{self, VarError};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::Daemon;
use super::connections::LocalAddress;
use super::error::{ApiError, ApiResult};
use crate::error::{Error, Result};

/// The environment variable that holds a token of the user's choice.
pub const TOKEN_VARIABLE: &str = "AURIG_TOKEN";

/// The listener's token opens only the routes whose paths begin like this.
const LISTENER_ROUTES: &str = "/api/listener/";

/// A daemon that listens beyond loopback refuses a shorter token, which could be guessed.
const MIN_TOKEN_LENGTH: usize = 16;

/// With these headers the console runs only the daemon's files, and no other page may frame it.
const SECURITY_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

pub struct Auth {
    token: String,
    /// Whether aurig has made the token, because the user has chosen none.
    is_token_generated: bool,
    /// This token opens only the listener's routes. It is valid for as long as the daemon runs.
    pub listener_token: String,
    /// The names from `--allow-host`, in lower case.
    allowed_hosts: Vec<String>,
}

impl Auth {
    /// `address` is the address on which the daemon listens.
    pub fn new(allowed_hosts: &[String], address: SocketAddr) -> Result<Self> {
        let is_loopback = address.ip().is_loopback();
        let chosen_token = token_from_environment();
        if let Some(token) = &chosen_token {
            check_chosen_token(token, is_loopback)?;
        }
        if !is_loopback {
            tracing::warn!(
                "on {address} the token travels unencrypted: use a network that you trust"
            );
        }
        Ok(Self {
            is_token_generated: chosen_token.is_none(),
            token: match chosen_token {
                Some(token) => token,
                None => generate_token()?,
            },
            listener_token: generate_token()?,
            allowed_hosts: allowed_hosts
                .iter()
                .map(|text| parse_allowed_host(text))
                .collect::<Result<_>>()?,
        })
    }

    /// The link that opens the console. The token follows a `#`, so a browser does not send it as
    /// part of the address. A token that the user has chosen may stay in use for a long time, so it
    /// is left out of the link, and thus out of logs.
    pub fn console_link(&self, url: &str) -> String {
        if self.is_token_generated {
            format!("{url}/#token={}", self.token)
        } else {
            format!("{url}/")
        }
    }

    /// `local_ip` is this computer's address on the request's connection.
    fn check_host_and_origin(
        &self,
        headers: &HeaderMap,
        local_ip: Option<IpAddr>,
    ) -> ApiResult<()> {
        let host = single_header(headers, header::HOST).unwrap_or_default();
        if !self.is_this_computer(host, local_ip) {
            let error = Error::input(format!(
                "this daemon does not answer to the host {host:.100}"
            ));
            return Err(ApiError::forbidden(
                error.help("name it with `aurig serve --allow-host`"),
            ));
        }
        if !headers.contains_key(header::ORIGIN) {
            return Ok(());
        }
        let origin = single_header(headers, header::ORIGIN).unwrap_or_default();
        if !self.is_trusted_origin(origin, host) {
            return Err(ApiError::forbidden(Error::input(format!(
                "a page from {origin:.100} may not use this daemon"
            ))));
        }
        Ok(())
    }

    fn is_this_computer(&self, host: &str, local_ip: Option<IpAddr>) -> bool {
        let Some(name) = host_name(host) else {
            return false;
        };
        if let Ok(ip) = name.trim_matches(['[', ']']).parse::<IpAddr>()
            && (ip.is_loopback() || Some(ip) == local_ip)
        {
            return true;
        }
        name == "localhost" || self.allowed_hosts.contains(&name)
    }

    /// Whether a page from `origin` was served by this daemon, which the request calls `host`.
    fn is_trusted_origin(&self, origin: &str, host: &str) -> bool {
        match origin.split_once("://") {
            Some(("http" | "https", site)) if site.eq_ignore_ascii_case(host) => true,
            // A proxy that adds TLS may replace the Host, which then differs from the Origin.
            Some(("https", site)) => {
                host_name(site).is_some_and(|name| self.allowed_hosts.contains(&name))
            }
            _ => false,
        }
    }

    fn check_token(&self, headers: &HeaderMap, path: &str) -> ApiResult<()> {
        let why = match bearer_token(headers) {
            Some(token) if self.opens(token, path) => return Ok(()),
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

    /// Whether `token` gives access to the route with this `path`.
    fn opens(&self, token: &str, path: &str) -> bool {
        is_same_token(token, &self.token)
            || (path.starts_with(LISTENER_ROUTES) && is_same_token(token, &self.listener_token))
    }
}

/// The middleware for every request. It also adds the security headers to every response.
pub async fn require_known_site(
    State(daemon): State<Arc<Daemon>>,
    request: Request,
    next: Next,
) -> Response {
    let local_address = request.extensions().get::<LocalAddress>();
    let local_ip = local_address.map(|address| address.0);
    let checked = daemon
        .auth
        .check_host_and_origin(request.headers(), local_ip);
    let mut response = match checked {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in SECURITY_HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

/// The middleware for every request except those for the console's files.
pub async fn require_token(
    State(daemon): State<Arc<Daemon>>,
    request: Request,
    next: Next,
) -> ApiResult<Response> {
    daemon
        .auth
        .check_token(request.headers(), request.uri().path())?;
    Ok(next.run(request).await)
}

fn token_from_environment() -> Option<String> {
    match env::var(TOKEN_VARIABLE) {
        Ok(text) if text.trim().is_empty() => None,
        Ok(text) => Some(text.trim().to_owned()),
        Err(VarError::NotPresent) => None,
        Err(VarError::NotUnicode(text)) => Some(text.to_string_lossy().into_owned()),
    }
}

fn check_chosen_token(token: &str, is_loopback: bool) -> Result<()> {
    let why = if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        "may hold only ASCII letters, digits and signs, without spaces".to_owned()
    } else if !is_loopback && token.len() < MIN_TOKEN_LENGTH {
        format!("needs {MIN_TOKEN_LENGTH} characters beyond loopback")
    } else {
        return Ok(());
    };
    let error = Error::input(format!("{TOKEN_VARIABLE} {why}"));
    Err(error.help("unset it, and aurig makes a token"))
}

/// A token of 128 random bits, in hexadecimal digits.
fn generate_token() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|why| Error::daemon(format!("cannot make a token: {why}")))?;
    Ok(format!("{:032x}", u128::from_ne_bytes(bytes)))
}

/// Compares in constant time, so that the time does not tell how much of a guess was right.
fn is_same_token(offered: &str, expected: &str) -> bool {
    offered.as_bytes().ct_eq(expected.as_bytes()).into()
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = single_header(headers, header::AUTHORIZATION)?.split_once(' ')?;
    scheme
        .eq_ignore_ascii_case("bearer")
        .then_some(token.trim())
}

/// The value of a header. A header that occurs more than once counts as missing.
fn single_header(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    let mut values = headers.get_all(name).iter();
    let first = values.next()?;
    if values.next().is_some() {
        return None;
    }
    first.to_str().ok()
}

fn parse_allowed_host(text: &str) -> Result<String> {
    host_name(text).ok_or_else(|| {
        Error::input(format!(
            "--allow-host takes a name such as lab.example, not {text}"
        ))
    })
}

/// The host in `host:port`, in lower case. The port is ignored, because a tunnel changes it.
fn host_name(text: &str) -> Option<String> {
    if text.contains('@') {
        return None;
    }
    let authority: Authority = text.parse().ok()?;
    Some(authority.host().to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_computers_names_and_pages_pass() {
        let auth = Auth {
            token: String::new(),
            is_token_generated: true,
            listener_token: String::new(),
            allowed_hosts: vec!["lab.example".into()],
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
            if let Some(origin) = origin {
                headers.insert(header::ORIGIN, origin.parse().unwrap());
            }
            let checked = auth.check_host_and_origin(&headers, "192.0.2.7".parse().ok());
            assert_eq!(checked.is_ok(), passes, "{host} {origin:?}");
        }
    }
}
