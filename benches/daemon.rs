//! Measures what watching the daemon's live stream costs playback.
//!
//! The daemon plays the scene of `render.rs` on JACK, with no watchers and with 50, one of which
//! never reads. `scripts/bench` runs this.

#[path = "common/goal.rs"]
mod goal;
#[path = "common/programs.rs"]
mod programs;
#[path = "common/razor.rs"]
mod razor;
#[path = "common/scene.rs"]
mod scene;

use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::process::ExitCode;
use std::thread::{self, JoinHandle, sleep};
use std::time::{Duration, Instant};

use jack::PortFlags;
use programs::{Process, sorted};
use serde_json::{Value, json};

const PERIOD: usize = 128;
const WATCHERS: usize = 50;
const ROUNDS: usize = 3;
const MEASURED_TIME: Duration = Duration::from_secs(10);

/// How long memory is watched, once the buffers of the watcher that never reads have filled.
const MEMORY_TEST_TIME: Duration = Duration::from_secs(45);
const MEMORY_GROWTH_LIMIT_MIB: f64 = 1.0;

/// Watchers may lengthen the mean callback by this factor. Runs differ by that much anyway.
const SLOWDOWN_LIMIT: f64 = 1.25;

struct Daemon {
    process: Process,
    address: String,
    token: String,
}

impl Daemon {
    fn start(folder: &Path) -> Self {
        let mut process =
            Process::start("aurig serve rig.toml --listen 127.0.0.1:0 --json", folder);
        let mut announcement = String::new();
        BufReader::new(process.take_stdout())
            .read_line(&mut announcement)
            .expect("the daemon prints a line");
        let serving: Value = serde_json::from_str(&announcement).expect("the daemon starts");
        let link = serving["link"].as_str().expect("the daemon gives its link");
        let (address, token) = link["http://".len()..]
            .split_once("/#token=")
            .expect("the link has a token");
        Self {
            address: address.into(),
            token: token.into(),
            process,
        }
    }

    /// Sends a GET request, or a POST request if there is a body, and returns the answer.
    fn call(&self, route: &str, body: Option<Value>) -> Value {
        let url = format!("http://{}/api/{route}", self.address);
        let bearer = format!("Bearer {}", self.token);
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .build()
            .new_agent();
        let answer = match body {
            None => agent.get(url).header("Authorization", bearer).call(),
            Some(body) => agent
                .post(url)
                .header("Authorization", bearer)
                .content_type("application/json")
                .send(body.to_string()),
        };
        let body = answer.expect("the daemon accepts the request").into_body();
        serde_json::from_reader(body.into_reader()).expect("the answer is JSON")
    }

    fn open_live_stream(&self) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).expect("the daemon listens");
        let Self { address, token, .. } = self;
        let request = format!(
            "GET /api/stream HTTP/1.1\r\nHost: {address}\r\nAuthorization: Bearer {token}\r\n\r\n"
        );
        stream
            .write_all(request.as_bytes())
            .expect("the daemon reads the request");
        stream
    }
}

/// Counts the meter readings on a thread of its own, until the stream is shut down.
fn count_readings(stream: &TcpStream) -> JoinHandle<usize> {
    let reader = BufReader::new(stream.try_clone().expect("the socket can be shared"));
    thread::spawn(|| {
        reader
            .lines()
            .map_while(Result::ok)
            .filter(|line| line == "event: meters")
            .count()
    })
}

/// The figures of one playback job.
struct Run {
    /// The callback times that the job reported.
    load: Value,
    /// The share of one core that the daemon used.
    cpu_percent: f64,
    memory_before_mib: f64,
    memory_after_mib: f64,
    /// The readings per second of the watcher that got the fewest.
    lowest_reading_rate: Option<f64>,
}

fn play(daemon: &Daemon, watchers: usize, measured_time: Duration) -> Run {
    let request = json!({"job": "play", "dataset": "room.sofa", "sound": "noise.wav", "loop": true, "mixing_time": 50});
    let job_route = format!("jobs/{}", daemon.call("jobs", Some(request))["id"]);
    programs::wait_for_ports(
        &programs::connect_to_jack(),
        "aurig:out",
        PortFlags::IS_OUTPUT,
        scene::SPEAKERS,
    );

    // The first watcher gets no reader.
    let streams: Vec<TcpStream> = (0..watchers).map(|_| daemon.open_live_stream()).collect();
    let watching_since = Instant::now();
    let readers: Vec<_> = streams.iter().skip(1).map(count_readings).collect();
    sleep(measured_time / 5);

    let process = &daemon.process;
    let cpu_before = process.cpu_time();
    let memory_before_mib = process.memory_mib("VmRSS");
    let start = Instant::now();
    sleep(measured_time);
    let cpu_percent = 100.0 * (process.cpu_time() - cpu_before).div_duration_f64(start.elapsed());
    let memory_after_mib = process.memory_mib("VmRSS");
    assert_eq!(daemon.call("status", None)["watchers"], watchers);

    let watched_seconds = watching_since.elapsed().as_secs_f64();
    for stream in streams {
        stream.shutdown(Shutdown::Both).expect("the stream is open");
    }
    let stop = json!({"control": "stop"});
    daemon.call(&format!("{job_route}/control"), Some(stop));
    let mut ending = programs::wait_for("the job's end", || {
        let ending = daemon.call(&job_route, None)["ending"].take();
        ending.is_object().then_some(ending)
    });
    let fewest_readings = readers
        .into_iter()
        .map(|reader| reader.join().expect("the reader ends"))
        .min();
    Run {
        load: ending["result"]["load"].take(),
        cpu_percent,
        memory_before_mib,
        memory_after_mib,
        lowest_reading_rate: fewest_readings.map(|count| count as f64 / watched_seconds),
    }
}

/// Prints the runs' figures, and returns the median of their mean callback times.
fn summarise(watchers: usize, runs: &[Run]) -> f64 {
    let cpu_percent = sorted(runs.iter().map(|run| run.cpu_percent));
    println!("       {watchers} watchers: {cpu_percent:.1?}% of a core");
    let loads: Vec<&Value> = runs.iter().map(|run| &run.load).collect();
    programs::print_callback_times("wall clock", &loads);
    programs::sorted_field(&loads, "mean_percent")[ROUNDS / 2]
}

fn main() -> ExitCode {
    programs::name_jack_server();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder");
    let razor = razor::Razor::plug_in();
    scene::write(folder.path()).expect("the disk has space");
    scene::write_rig(folder.path(), &razor.port);
    let _server = programs::start_jack_server(PERIOD, folder.path());
    drop(programs::connect_to_jack());
    let daemon = Daemon::start(folder.path());

    let mut unwatched_runs = Vec::new();
    let mut watched_runs = Vec::new();
    for _ in 0..ROUNDS {
        unwatched_runs.push(play(&daemon, 0, MEASURED_TIME));
        watched_runs.push(play(&daemon, WATCHERS, MEASURED_TIME));
    }
    assert!(razor.is_streaming(), "the head did not turn");
    let unwatched_callback = summarise(0, &unwatched_runs);
    let watched_callback = summarise(WATCHERS, &watched_runs);
    let slowdown = watched_callback / unwatched_callback;

    let long_run = play(&daemon, WATCHERS, MEMORY_TEST_TIME);
    let before = long_run.memory_before_mib;
    let after = long_run.memory_after_mib;
    let reading_rate = long_run.lowest_reading_rate.expect("some watchers read");
    goal::exit_code(&[
        goal::report(
            slowdown < SLOWDOWN_LIMIT,
            &format!("with watchers the mean callback takes {slowdown:.2} times as long"),
        ),
        goal::report(
            after - before < MEMORY_GROWTH_LIMIT_MIB,
            &format!("memory over {MEMORY_TEST_TIME:?}: {before:.1} to {after:.1} MiB"),
        ),
        goal::report(
            reading_rate > 19.0,
            &format!("the slowest reader got {reading_rate:.1} of 20 readings a second"),
        ),
    ])
}
