//! The command line's connection to a daemon.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use ureq::http::{Response, Uri};
use ureq::{Agent, Body};

use crate::error::{Error, Result};
use crate::server::{Complaint, TOKEN_VARIABLE};

const CONNECTING: Duration = Duration::from_secs(5);
const ANSWERING: Duration = Duration::from_secs(30);

/// The daemon closes a connection that has been idle for twice as long.
const IDLE: Duration = Duration::from_secs(5);

const LARGEST_ANSWER: u64 = 64 << 20;

#[derive(Clone)]
pub struct Link {
    /// Without the token, so that it can be shown.
    pub url: String,
    token: String,
    agent: Agent,
}

impl Link {
    /// `text` is an address, or the link that the daemon printed.
    pub fn new(text: &str) -> Result<Self> {
        let (address, fragment) = text.trim().split_once('#').unwrap_or((text.trim(), ""));
        let (scheme, rest) = address.split_once("://").unwrap_or(("http", address));
        let url = format!("http://{}", rest.trim_end_matches('/'));
        if scheme.eq_ignore_ascii_case("https") {
            return Err(Error::input("--daemon does not speak HTTPS").help("use an SSH tunnel"));
        } else if !scheme.eq_ignore_ascii_case("http") || !url.parse::<Uri>().is_ok_and(is_address)
        {
            let error = Error::input(format!("--daemon cannot reach `{address}`"));
            return Err(error.help("give an address such as http://127.0.0.1:8440"));
        }

        let linked = fragment.strip_prefix("token=").map(str::to_owned);
        let token = linked
            .or_else(|| std::env::var(TOKEN_VARIABLE).ok())
            .unwrap_or_default();
        if token.trim().is_empty() || !token.trim().bytes().all(|own| own.is_ascii_graphic()) {
            return Err(Error::input("the daemon's token is missing, or is not a token").help(format!(
                "set {TOKEN_VARIABLE}, or give --daemon the whole link that `aurig serve` printed"
            )));
        }
        // The token goes to no proxy, and follows no redirection.
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .max_idle_age(IDLE)
            .timeout_connect(Some(CONNECTING))
            .timeout_global(Some(ANSWERING));
        Ok(Self {
            token: format!("Bearer {}", token.trim()),
            agent: config.build().into(),
            url,
        })
    }

    pub fn get<T: DeserializeOwned>(&self, route: &str) -> Result<T> {
        let request = self.agent.get(format!("{}/api/{route}", self.url));
        self.read(request.header("Authorization", &self.token).call())
    }

    pub fn post<T: DeserializeOwned>(&self, route: &str, body: &impl Serialize) -> Result<T> {
        let json = serde_json::to_vec(body).map_err(Error::input)?;
        let request = self.agent.post(format!("{}/api/{route}", self.url));
        let request = request.header("Authorization", &self.token);
        self.read(request.content_type("application/json").send(json))
    }

    fn read<T: DeserializeOwned>(
        &self,
        answer: std::result::Result<Response<Body>, ureq::Error>,
    ) -> Result<T> {
        let lost = |why: ureq::Error| {
            let why = why.to_string();
            Error::daemon(format!(
                "cannot reach a daemon at {}: {}",
                self.url,
                why.trim_start_matches("io: ")
            ))
        };
        let mut response = answer.map_err(lost)?;
        let body = response.body_mut().with_config().limit(LARGEST_ANSWER);
        let (bytes, status) = (body.read_to_vec().map_err(lost)?, response.status());
        let foreign = |_| {
            Error::daemon(format!(
                "what answers at {} ({status}) is no daemon of this aurig",
                self.url
            ))
        };
        match status.is_success() {
            true => serde_json::from_slice(&bytes).map_err(foreign),
            false => Err(serde_json::from_slice::<Complaint>(&bytes)
                .map_err(foreign)?
                .error),
        }
    }
}

/// A bare number would be taken for a host.
fn is_address(uri: Uri) -> bool {
    let host = uri.host().unwrap_or_default();
    !host.bytes().all(|own| own.is_ascii_digit()) && uri.query().is_none()
}
