//! The command line's HTTP client for a daemon. An error that the daemon sends is returned as it
//! is.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use ureq::http::{Response, Uri};
use ureq::{Agent, Body};

use crate::error::{Error, Result};
use crate::server::{ErrorBody, TOKEN_VARIABLE};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);

/// An idle connection is reused for this long. The daemon closes it after twice this time.
const MAX_IDLE_TIME: Duration = Duration::from_secs(5);

const MAX_RESPONSE_BYTES: u64 = 64 << 20;

#[derive(Clone)]
pub struct DaemonClient {
    /// The daemon's address. It does not contain the token, so it can be shown.
    pub url: String,
    /// The value of the `Authorization` header, which contains the token.
    authorization: String,
    agent: Agent,
}

impl DaemonClient {
    /// `link` is an address, or the link with a token that the daemon has printed.
    pub fn new(link: &str) -> Result<Self> {
        let link = link.trim();
        let (address, fragment) = link.split_once('#').unwrap_or((link, ""));
        let url = base_url(address)?;
        let token = find_token(fragment)?;

        // The token must not reach a proxy, or the target of a redirection.
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .max_idle_age(MAX_IDLE_TIME)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(REQUEST_TIMEOUT));
        Ok(Self {
            url,
            authorization: format!("Bearer {token}"),
            agent: config.build().into(),
        })
    }

    /// `route` is the part of the path after `/api/`.
    pub fn get<T: DeserializeOwned>(&self, route: &str) -> Result<T> {
        let response = self
            .agent
            .get(format!("{}/api/{route}", self.url))
            .header("Authorization", &self.authorization)
            .call()
            .map_err(|why| self.unreachable(why))?;
        self.decode(response)
    }

    pub fn post<T: DeserializeOwned>(&self, route: &str, body: &impl Serialize) -> Result<T> {
        let json = serde_json::to_vec(body).map_err(Error::input)?;
        let response = self
            .agent
            .post(format!("{}/api/{route}", self.url))
            .header("Authorization", &self.authorization)
            .content_type("application/json")
            .send(json)
            .map_err(|why| self.unreachable(why))?;
        self.decode(response)
    }

    fn decode<T: DeserializeOwned>(&self, mut response: Response<Body>) -> Result<T> {
        let status = response.status();
        let body = response.body_mut().with_config().limit(MAX_RESPONSE_BYTES);
        let bytes = body.read_to_vec().map_err(|why| self.unreachable(why))?;
        let not_a_daemon = |_| {
            Error::daemon(format!(
                "what answers at {} ({status}) is no daemon of this aurig",
                self.url
            ))
        };
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(not_a_daemon);
        }
        let refusal: ErrorBody = serde_json::from_slice(&bytes).map_err(not_a_daemon)?;
        Err(refusal.error)
    }

    fn unreachable(&self, why: ureq::Error) -> Error {
        Error::daemon(format!(
            "cannot reach a daemon at {}: {}",
            self.url,
            why.to_string().trim_start_matches("io: ")
        ))
    }
}

/// The address with `http://` before it, and without a slash after it.
fn base_url(address: &str) -> Result<String> {
    let (scheme, rest) = address.split_once("://").unwrap_or(("http", address));
    if scheme.eq_ignore_ascii_case("https") {
        return Err(Error::input("--daemon does not speak HTTPS").help("use an SSH tunnel"));
    }
    let url = format!("http://{}", rest.trim_end_matches('/'));
    if !scheme.eq_ignore_ascii_case("http") || !is_usable_url(&url) {
        let error = Error::input(format!("--daemon cannot reach `{address}`"));
        return Err(error.help("give an address such as http://127.0.0.1:8440"));
    }
    Ok(url)
}

fn is_usable_url(url: &str) -> bool {
    let Ok(uri) = url.parse::<Uri>() else {
        return false;
    };
    // A bare number is meant as a port, but would be taken for a host.
    let host = uri.host().unwrap_or_default();
    let is_bare_number = host.bytes().all(|byte| byte.is_ascii_digit());
    !is_bare_number && uri.query().is_none()
}

/// Takes the token from the part of the link after `#`, or else from the environment.
fn find_token(fragment: &str) -> Result<String> {
    let token = match fragment.strip_prefix("token=") {
        Some(token) => token.to_owned(),
        None => std::env::var(TOKEN_VARIABLE).unwrap_or_default(),
    };
    let token = token.trim();
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        let error = Error::input("the daemon's token is missing, or is not a token");
        return Err(error.help(format!(
            "set {TOKEN_VARIABLE}, or give --daemon the whole link that `aurig serve` printed"
        )));
    }
    Ok(token.to_owned())
}
