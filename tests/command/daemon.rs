//! Starts `aurig serve` on a free port of the loopback address, and is a client for it. The tests
//! are in the modules below.

mod examples;
mod guards;
mod lifetime;
mod listener;
mod moves;
mod playback;
mod queue;
mod remote;
mod results;
mod stream;

use std::io::{BufRead, BufReader};
use std::process::Child;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use ureq::http::{Request, Response, request};
use ureq::{Agent, Body};

use crate::emulator::lt360::Lt360;
use crate::fixtures::sandbox::{Finished, RIG, Sandbox, finish, signal, wait_until};
use crate::fixtures::table_rig::TableRig;

/// This timeout only ends a test that would otherwise hang.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(120);

pub struct Daemon {
    process: Option<Child>,
    url: String,
    token: String,
}

struct HttpResponse {
    status: u16,
    bytes: Vec<u8>,
}

/// One message of the live stream.
#[derive(Debug)]
pub struct StreamMessage {
    name: String,
    data: Value,
}

impl Daemon {
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut process = sandbox.spawn_script(&format!(
            "unset AURIG_TOKEN; exec \"$AURIG\" serve {arguments} --listen 127.0.0.1:0 --json"
        ));
        let mut line = String::new();
        let mut out = BufReader::new(process.stdout.as_mut().unwrap());
        out.read_line(&mut line).unwrap();
        let Ok(serving) = serde_json::from_str::<Value>(&line) else {
            panic!("the daemon has not started: {}", finish(process).stderr);
        };
        let link = serving["link"].as_str().unwrap();
        Self {
            process: Some(process),
            url: serving["url"].as_str().unwrap().into(),
            token: link.split_once("#token=").unwrap().1.into(),
        }
    }

    /// Starts a daemon for the test rig, with `extra_toml` appended to the rig file.
    fn with_rig(extra_toml: &str) -> (Sandbox, Self) {
        let sandbox = Sandbox::with_rig(&format!("{RIG}{extra_toml}"));
        let daemon = Self::start(&sandbox, "rig.toml");
        (sandbox, daemon)
    }

    /// Each status of the live stream. While a client watches, the daemon runs its card between jobs.
    pub fn statuses(&self) -> impl Iterator<Item = Value> + use<> {
        let statuses = self.watch().filter(|message| message.name == "status");
        statuses.map(|message| message.data)
    }

    pub fn process_id(&self) -> u32 {
        self.process.as_ref().unwrap().id()
    }

    fn end(&mut self, how: Signal) -> Finished {
        let process = self.process.take().unwrap();
        signal(&process, how);
        finish(process)
    }

    /// The option that sends a command to this daemon.
    fn option(&self) -> String {
        format!("--daemon '{}/#token={}'", self.url, self.token)
    }

    /// A request that has no token.
    fn anonymous(&self, method: &str, path: &str) -> request::Builder {
        let uri = format!("{}{path}", self.url);
        Request::builder().method(method).uri(uri)
    }

    /// A request to a route below `/api`, with the daemon's token.
    fn request(&self, method: &str, route: &str) -> request::Builder {
        self.anonymous(method, &format!("/api/{route}"))
            .header("Authorization", format!("Bearer {}", self.token))
    }

    fn fetch(&self, route: &str) -> HttpResponse {
        send(self.request("GET", route), "")
    }

    #[track_caller]
    pub fn get(&self, route: &str) -> Value {
        self.fetch(route).assert_status(200, "")
    }

    fn post(&self, route: &str, body: Value) -> HttpResponse {
        send(self.request("POST", route), &body.to_string())
    }

    /// Queues a job, and returns its id.
    #[track_caller]
    pub fn submit(&self, form: Value) -> u64 {
        let job = self.post("jobs", form).assert_status(202, "");
        job["id"].as_u64().unwrap()
    }

    /// Pauses, resumes or cancels a job, as `verb` says.
    #[track_caller]
    pub fn act_on(&self, id: u64, verb: &str) -> Value {
        let route = format!("jobs/{id}/{verb}");
        self.post(&route, json!({})).assert_status(200, "")
    }

    #[track_caller]
    fn job(&self, id: u64) -> Value {
        self.get(&format!("jobs/{id}"))
    }

    /// Waits until a job meets `condition`, and returns the job. Fails if the job ends without
    /// that.
    #[track_caller]
    fn job_when(&self, id: u64, condition: impl Fn(&Value) -> bool) -> Value {
        let mut job = Value::Null;
        wait_until(|| {
            job = self.job(id);
            condition(&job) || !job["ending"].is_null()
        });
        assert!(condition(&job), "{job:#}");
        job
    }

    #[track_caller]
    pub fn wait_for(&self, id: u64, state: &str) -> Value {
        self.job_when(id, |job| job["state"] == state)
    }

    #[track_caller]
    fn prompt(&self, id: u64) -> Value {
        self.job_when(id, |job| job["prompt"].is_object())["prompt"].take()
    }

    /// Runs a job, asserts that it succeeds, and returns its result.
    #[track_caller]
    fn run(&self, form: Value) -> Value {
        self.wait_for(self.submit(form), "done")["ending"]["result"].take()
    }

    /// The messages of the live stream. Nothing is read from the socket until a message is asked
    /// for.
    pub fn watch(&self) -> impl Iterator<Item = StreamMessage> + use<> {
        let body = open(self.request("GET", "stream"), "").into_body();
        let lines = BufReader::new(body.into_reader()).lines();
        let mut lines = lines.map_while(Result::ok).filter(|line| !line.is_empty());
        std::iter::from_fn(move || {
            let name = lines.next()?.strip_prefix("event: ")?.to_owned();
            let data = serde_json::from_str(lines.next()?.strip_prefix("data: ")?).ok()?;
            Some(StreamMessage { name, data })
        })
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if self.process.is_some() {
            eprint!("{}", self.end(Signal::SIGKILL).stderr);
        }
    }
}

impl HttpResponse {
    /// Asserts the HTTP status and that the body contains `words`, and returns the body as JSON.
    #[track_caller]
    fn assert_status(self, status: u16, words: &str) -> Value {
        let text = String::from_utf8_lossy(&self.bytes);
        let is_as_wanted = self.status == status && text.contains(words);
        assert!(
            is_as_wanted,
            "wanted {status} and {words:?}, got {}: {text:.2000}",
            self.status
        );
        serde_json::from_str(&text).unwrap()
    }
}

fn open(request: request::Builder, body: &str) -> Response<Body> {
    let config = Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .timeout_global(Some(REQUEST_TIMEOUT));
    let agent = Agent::from(config.build());
    if body.is_empty() {
        agent.run(request.body(()).unwrap()).unwrap()
    } else {
        agent.run(request.body(body).unwrap()).unwrap()
    }
}

fn send(request: request::Builder, body: &str) -> HttpResponse {
    let mut response = open(request, body);
    HttpResponse {
        status: response.status().as_u16(),
        bytes: response.body_mut().read_to_vec().unwrap(),
    }
}

/// One field of each item of a list.
fn field_of_each(list: &Value, key: &str) -> Value {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[key].clone()).collect()
}

const SIMULATED_TABLE: &str = "[turntable]\nkind = 'sim'\n";

/// A table that a person turns. It holds a job up for as long as nobody confirms the turn.
const MANUAL_TABLE: &str = "[turntable]\nkind = 'manual'\n";

/// A job that needs no device.
fn quick_job() -> Value {
    json!({"job": "pan", "speakers": [30, -30], "azimuth": 0})
}

/// A rig with an emulated table, and its daemon. The table's timeout is so long that it can be
/// held.
fn with_emulated_table() -> (TableRig, Daemon) {
    let rig = TableRig::new(Lt360::default(), "kind = 'lt360'; timeout = 300");
    rig.connect();
    let daemon = Daemon::start(&rig.sandbox, "rig.toml");
    (rig, daemon)
}

/// Starts a run, and returns when it has two takes and the table is half-way from yaw 20 to 40.
fn start_and_hold(rig: &TableRig, daemon: &Daemon) -> u64 {
    rig.table.machine().platter.obstacle = Some(30.0);
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": "0:20:60"}));
    daemon.job_when(id, |_| rig.table.machine().platter.angle == 30.0);
    rig.table.take_goals();
    id
}
