//! Playback through the daemon on JACK, with nobody watching and with 50 clients of the live stream,
//! one of which never reads. The scene is that of `render.rs`. `scripts/bench` runs this.

#[path = "render/head.rs"]
mod head;
#[path = "render/scene.rs"]
mod scene;
#[path = "render/studio.rs"]
mod studio;

use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::process::ExitCode;
use std::thread::{self, JoinHandle, sleep};
use std::time::{Duration, Instant};

use jack::PortFlags;
use serde_json::{Value, json};
use studio::{Running, sorted};

const PERIOD: usize = 128;
const WATCHERS: usize = 50;
const ROUNDS: usize = 3;
const MEASURED: Duration = Duration::from_secs(10);

/// Memory is watched for so long, once the stalled client's buffers have had time to fill.
const SOAK: Duration = Duration::from_secs(45);
const LEVEL_MIB: f64 = 1.0;

/// Watchers may lengthen the mean callback by this factor, which is how much turns differ anyway.
const SLOWER: f64 = 1.25;

struct Daemon {
    process: Running,
    address: String,
    token: String,
}

impl Daemon {
    fn start(folder: &Path) -> Self {
        let line = "aurig serve rig.toml --listen 127.0.0.1:0 --json";
        let mut process = Running::start(line, folder);
        let line = BufReader::new(process.output()).lines().next();
        let serving: Value =
            serde_json::from_str(&line.expect("it starts").expect("a line")).expect("JSON");
        let link = serving["link"].as_str().expect("a link");
        let (address, token) = link["http://".len()..]
            .split_once("/#token=")
            .expect("a token");
        Self {
            address: address.into(),
            token: token.into(),
            process,
        }
    }

    fn call(&self, path: &str, body: Option<Value>) -> Value {
        let url = format!("http://{}/api/{path}", self.address);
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
        serde_json::from_reader(answer.expect("it agrees").into_body().into_reader()).expect("JSON")
    }

    fn watch(&self) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).expect("it listens");
        let Self { address, token, .. } = self;
        let head = format!(
            "GET /api/stream HTTP/1.1\r\nHost: {address}\r\nAuthorization: Bearer {token}\r\n\r\n"
        );
        stream.write_all(head.as_bytes()).expect("it reads");
        stream
    }
}

/// Counts the readings until the stream is shut.
fn count_readings(stream: &TcpStream) -> JoinHandle<usize> {
    let lines = BufReader::new(stream.try_clone().expect("a socket")).lines();
    thread::spawn(|| {
        lines
            .map_while(Result::ok)
            .filter(|own| own == "event: meters")
            .count()
    })
}

struct Turn {
    load: Value,
    /// Of one core, in percent.
    share: f64,
    /// In MiB, when the measured time began and ended.
    memory: [f64; 2],
    /// Readings a second, for the client that got the fewest.
    slowest: Option<f64>,
}

fn play(daemon: &Daemon, watchers: usize, time: Duration) -> Turn {
    let form = json!({"job": "play", "dataset": "room.sofa", "sound": "noise.wav", "loop": true, "mixing_time": 50});
    let job = format!("jobs/{}", daemon.call("jobs", Some(form))["id"]);
    studio::ports(
        &studio::connect(),
        "aurig:out",
        PortFlags::IS_OUTPUT,
        scene::SPEAKERS,
    );

    let (streams, joined): (Vec<_>, _) = (
        (0..watchers).map(|_| daemon.watch()).collect(),
        Instant::now(),
    );
    let readers: Vec<_> = streams.iter().skip(1).map(count_readings).collect();
    sleep(time / 5);
    let process = &daemon.process;
    let (used, memory, start) = (process.cpu_time(), process.mib("VmRSS"), Instant::now());
    sleep(time);
    let share = 100.0 * (process.cpu_time() - used).div_duration_f64(start.elapsed());
    let memory = [memory, process.mib("VmRSS")];
    assert_eq!(daemon.call("status", None)["watchers"], watchers);

    let seconds = joined.elapsed().as_secs_f64();
    for stream in streams {
        stream.shutdown(Shutdown::Both).expect("it is open");
    }
    daemon.call(&format!("{job}/control"), Some(json!({"control": "stop"})));
    let ended = || Some(daemon.call(&job, None)["ending"].take()).filter(Value::is_object);
    let counts = readers.into_iter().map(|own| own.join().expect("it ends"));
    Turn {
        load: studio::wait_for("the end", ended).0["result"]["load"].take(),
        slowest: counts.min().map(|own| own as f64 / seconds),
        share,
        memory,
    }
}

fn verdict(met: bool, text: String) -> bool {
    println!("{} {text}", if met { "met   " } else { "MISSED" });
    met
}

fn main() -> ExitCode {
    studio::prepare();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
    let razor = head::Razor::plug_in();
    scene::write(folder.path()).expect("the disk has space");
    scene::write_rig(folder.path(), &razor.port);
    let _server = studio::jackd(PERIOD, folder.path());
    drop(studio::connect());
    let daemon = Daemon::start(folder.path());

    let counts = [0, WATCHERS];
    let round = |_| counts.map(|watchers| play(&daemon, watchers, MEASURED));
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    assert!(razor.is_read(), "the head did not turn");
    let [alone, watched] = [0, 1].map(|n| {
        let turns = || rounds.iter().map(|own| &own[n]);
        let [mean, high, worst] = ["mean_percent", "p999_percent", "worst_percent"]
            .map(|field| sorted(turns().filter_map(|own| own.load[field].as_f64())));
        let shares = sorted(turns().map(|own| own.share));
        println!("       {} watchers: {shares:.1?}% of a core", counts[n]);
        println!("         callbacks in % of the period: mean {mean:?}, 99.9th percentile {high:?}, worst {worst:?}");
        mean[ROUNDS / 2]
    });

    let Turn {
        memory: [before, after],
        slowest,
        ..
    } = play(&daemon, WATCHERS, SOAK);
    let (ratio, slowest) = (watched / alone, slowest.expect("some read"));
    let met = [
        verdict(
            ratio < SLOWER,
            format!("with watchers the mean callback takes {ratio:.2} times as long"),
        ),
        verdict(
            after - before < LEVEL_MIB,
            format!("memory over {SOAK:?}: {before:.1} to {after:.1} MiB"),
        ),
        verdict(
            slowest > 19.0,
            format!("the slowest reader got {slowest:.1} of 20 readings a second"),
        ),
    ];
    ExitCode::from(u8::from(met.contains(&false)))
}
