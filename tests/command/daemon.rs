//! `aurig serve` on a free port of the loopback address, and a client for it.

mod examples;
mod guards;
mod lifetime;
mod listener;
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
use crate::shell::{Ended, RIG, Shell, finish, signal, wait_until};
use crate::turntables::Stand;

/// It only ends a test that would otherwise hang.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Daemon {
    process: Option<Child>,
    url: String,
    token: String,
}

struct Answer {
    status: u16,
    bytes: Vec<u8>,
}

impl Daemon {
    pub fn start(shell: &Shell, words: &str) -> Self {
        let mut process = shell.script(&format!(
            "unset AURIG_TOKEN; exec \"$AURIG\" serve {words} --listen 127.0.0.1:0 --json"
        ));
        let mut line = String::new();
        let mut out = BufReader::new(process.stdout.as_mut().unwrap());
        out.read_line(&mut line).unwrap();
        let Ok(serving) = serde_json::from_str::<Value>(&line) else {
            panic!("the daemon has not started: {}", finish(process).err);
        };
        let link = serving["link"].as_str().unwrap();
        Self {
            process: Some(process),
            url: serving["url"].as_str().unwrap().into(),
            token: link.split_once("#token=").unwrap().1.into(),
        }
    }

    /// On the test rig with `more` appended.
    fn with_rig(more: &str) -> (Shell, Self) {
        let shell = Shell::with_rig(&format!("{RIG}{more}"));
        let daemon = Self::start(&shell, "rig.toml");
        (shell, daemon)
    }

    fn end(&mut self, by: Signal) -> Ended {
        let process = self.process.take().unwrap();
        signal(&process, by);
        finish(process)
    }

    /// The option that sends a command here.
    fn option(&self) -> String {
        format!("--daemon '{}/#token={}'", self.url, self.token)
    }

    fn anonymous(&self, method: &str, path: &str) -> request::Builder {
        let uri = format!("{}{path}", self.url);
        Request::builder().method(method).uri(uri)
    }

    fn request(&self, method: &str, route: &str) -> request::Builder {
        self.anonymous(method, &format!("/api/{route}"))
            .header("Authorization", format!("Bearer {}", self.token))
    }

    fn fetch(&self, route: &str) -> Answer {
        send(self.request("GET", route), "")
    }

    #[track_caller]
    pub fn get(&self, route: &str) -> Value {
        self.fetch(route).expect(200, "")
    }

    fn post(&self, route: &str, body: Value) -> Answer {
        send(self.request("POST", route), &body.to_string())
    }

    #[track_caller]
    pub fn submit(&self, form: Value) -> u64 {
        let job = self.post("jobs", form).expect(202, "");
        job["id"].as_u64().unwrap()
    }

    #[track_caller]
    pub fn steer(&self, id: u64, verb: &str) -> Value {
        let route = format!("jobs/{id}/{verb}");
        self.post(&route, json!({})).expect(200, "")
    }

    #[track_caller]
    fn job(&self, id: u64) -> Value {
        self.get(&format!("jobs/{id}"))
    }

    /// Waits for a job to be so, and fails as soon as it has ended otherwise.
    #[track_caller]
    fn job_when(&self, id: u64, is_so: impl Fn(&Value) -> bool) -> Value {
        let mut job = Value::Null;
        wait_until(|| {
            job = self.job(id);
            is_so(&job) || !job["ending"].is_null()
        });
        assert!(is_so(&job), "{job:#}");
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

    /// Runs a job to its good end, and returns its result.
    #[track_caller]
    fn run(&self, form: Value) -> Value {
        self.wait_for(self.submit(form), "done")["ending"]["result"].take()
    }

    /// The name and the data of each message of the live stream. Nothing is read until asked for.
    fn watch(&self) -> impl Iterator<Item = (String, Value)> + use<> {
        let body = open(self.request("GET", "stream"), "").into_body();
        let lines = BufReader::new(body.into_reader()).lines();
        let mut lines = lines.map_while(Result::ok).filter(|own| !own.is_empty());
        std::iter::from_fn(move || {
            let name = lines.next()?.strip_prefix("event: ")?.to_owned();
            let data = serde_json::from_str(lines.next()?.strip_prefix("data: ")?);
            Some((name, data.ok()?))
        })
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if self.process.is_some() {
            eprint!("{}", self.end(Signal::SIGKILL).err);
        }
    }
}

impl Answer {
    /// Asserts the status, and that the body has `words`.
    #[track_caller]
    fn expect(self, status: u16, words: &str) -> Value {
        let text = String::from_utf8_lossy(&self.bytes);
        assert!(
            self.status == status && text.contains(words),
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
        .timeout_global(Some(PATIENCE));
    let agent = Agent::from(config.build());
    match body {
        "" => agent.run(request.body(()).unwrap()),
        _ => agent.run(request.body(body).unwrap()),
    }
    .unwrap()
}

fn send(request: request::Builder, body: &str) -> Answer {
    let mut response = open(request, body);
    Answer {
        status: response.status().as_u16(),
        bytes: response.body_mut().read_to_vec().unwrap(),
    }
}

/// One field of each item of a list.
fn each(list: &Value, key: &str) -> Value {
    let items = list.as_array().unwrap().iter();
    items.map(|own| own[key].clone()).collect()
}

const SIMULATED_TABLE: &str = "[turntable]\nkind = 'sim'\n";

/// It holds a job for as long as nobody confirms.
const MANUAL_TABLE: &str = "[turntable]\nkind = 'manual'\n";

/// A job that needs no device.
fn errand() -> Value {
    json!({"job": "pan", "speakers": [30, -30], "azimuth": 0})
}

/// An emulated table that never counts as stuck, and its daemon.
fn motorised() -> (Stand, Daemon) {
    let stand = Stand::new(Lt360::default(), "kind = 'lt360'; timeout = 300");
    stand.connect();
    let daemon = Daemon::start(&stand.shell, "rig.toml");
    (stand, daemon)
}

/// Starts a run, and returns when it has two takes and the table is half-way from yaw 20 to 40.
fn start_and_hold(stand: &Stand, daemon: &Daemon) -> u64 {
    stand.table.machine().platter.obstacle = Some(30.0);
    let id = daemon.submit(json!({"job": "measure", "out": "run", "yaw": "0:20:60"}));
    daemon.job_when(id, |_| stand.table.machine().platter.angle == 30.0);
    stand.table.goals();
    id
}
